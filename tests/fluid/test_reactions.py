"""The ODEs of models in the PRISM language, against closed forms."""

import math

import pytest
from pytest import approx
from scipy.special import lambertw

import cslcheck
from tests.fluid.models import mean, prism
from tests.fluid.test_processes import close


@pytest.mark.parametrize(("size", "seed"), [(1000, 10), (10**9, 1)])
def test_an_epidemic_has_its_final_size(size, seed):
    model = prism(
        {"s": f"[0..{size}] init {size - seed}", "i": f"[0..{size}] init {seed}"},
        f"[catch] s>0 & i>0 & i<{size} -> 2*s*i/{size} : (s'=s-1) & (i'=i+1)",
        "[cure] i>0 -> i : (i'=i-1)",
    )
    spared = -lambertw(-2 * (1 - seed / size) * math.exp(-2)).real / 2
    assert mean(model, "s") == close(size * spared)
    assert mean(model, "i", "C") == close(size * (1 - spared))
    assert any("multiplies" in warning for warning in model.warnings) == (seed == 1)


@pytest.mark.parametrize("guard", ["x>0", "x>=1", "x!=0", "!(x=0)", "!(x<=0)", "0.5*x>0", "true"])
def test_a_guard_does_not_slow_a_rate_that_fades_by_itself(guard):
    model = prism({"x": "[0..5000] init 5000"}, f"[] {guard} -> 2*x : (x'=x-1)")
    assert mean(model, "x", "I=8") == close(5000 * math.exp(-16))


def test_nor_does_a_guard_whose_rate_is_in_another_module():
    model = prism(
        {"x": "[0..5000] init 5000"},
        "[decay] x>0 -> (x'=x-1)",
        rest="module rates [decay] true -> 2*x : true; endmodule",
    )
    assert mean(model, "x", "I=8") == close(5000 * math.exp(-16))


@pytest.mark.parametrize("size", [200, 10**9])
@pytest.mark.parametrize("guard", ["x<N", "x!=N", "x/N<1", "x+1<=N"])
def test_an_overloaded_queue_fills_and_then_admits_what_it_serves(size, guard):
    model = prism(
        {"x": "[0..N]"},
        f"[in] {guard} -> 4 : (x'=x+1)",
        "[out] x>0 -> 1 : (x'=x-1)",
        rest=f'const int N = {size}; rewards "room" true : N - x; endrewards',
    )
    assert (mean(model, "in"), mean(model, "room")) == close((1, 0.25))


@pytest.mark.parametrize(
    "guard", ["x<600000", "x!=600000", "x*x<3.6e11", "pow(x, 0.5)<pow(600000, 0.5)"]
)
def test_a_population_slides_along_a_threshold(guard):
    model = prism(
        {"x": "[0..1000000]"}, f"[in] {guard} -> 1e6 : (x'=x+1)", "[] x>0 -> x : (x'=x-1)"
    )
    assert mean(model, "x") == approx(600_000, abs=1)
    assert mean(model, "in") == close(mean(model, "x"))


def test_pairs_are_used_up_two_at_a_time():
    model = prism({"x": "[0..100000] init 100000"}, "[] x>=2 -> 1e-4*x*(x-1)/2 : (x'=x-2)")
    assert mean(model, "x", "I=5") == close(1 / (1 - (1 - 1e-5) * math.exp(-5e-4)))
    assert mean(model, "x") == close(1)


def test_a_variable_may_be_negative():
    model = prism({"x": "[-500..500] init 400"}, "[] x>-300 -> x+300 : (x'=x-1)")
    assert mean(model, "x", "I=2") == close(700 * math.exp(-2) - 300)


def test_a_gene_that_switches_has_the_means_of_the_telegraph_model():
    model = prism(
        {"on": "bool", "m": "[0..1000000]"},
        "[flip] true -> (on ? 3 : 1) : (on'=!on)",
        "[make] on & m<1000000 -> 8000 : (m'=m+1)",
        "[] m>0 -> 2*m : (m'=m-1)",
        rest='rewards "offs" [flip] on : 1; [make] !on : 1; endrewards',
    )
    assert (mean(model, "m"), model.check("S=? [ on ]").value) == close((1000, 0.25))
    assert mean(model, "offs") == close(0.75)


def test_a_lone_switch_agrees_with_its_chain_when_two_modules_read_it():
    text = """ctmc
    module a s : [0..2]; [go] s<2 -> s+1 : (s'=s+1); [] s=2 -> 5 : (s'=0); endmodule
    module b [go] s=0 | s=1 -> 3-s : true; endmodule
    rewards "r" [go] s=1 : 7; s>0 : s*s; endrewards"""
    exact, fluid = (cslcheck.loads(text, language="prism", engine=e) for e in ("auto", "fluid"))
    for horizon in ("S", "I=0.3", "C<=2"):
        assert mean(fluid, "r", horizon) == approx(mean(exact, "r", horizon), rel=2e-6)


def test_a_guarded_reward_is_integrated_across_its_kink_and_noted():
    model = prism(
        {"x": "[0..1000000]"},
        "[] x<1000000 -> 100 : (x'=x+1)",
        rest='rewards "late" x>30000 : 1; endrewards rewards "square" true : x*x; endrewards',
    )
    late, square = (model.check(f'R{{"{name}"}}=? [ C<=1000 ]') for name in ("late", "square"))
    assert (late.value, square.value) == close((700 - 0.005, 1e13 / 3))
    assert "has a guard" in late.notes[0] and "not linear" in square.notes[0]
    assert model.check('R{"x"}=? [ I=1 ]').notes == ()


def test_a_narrow_window_is_not_stepped_over():
    model = prism(
        {"x": "[0..1000000]", "seen": "[0..1000000]"},
        "[] x<1000000 -> 1 : (x'=x+1)",
        "[] x>=500000 & x<500010 -> 3 : (seen'=seen+1)",
    )
    assert mean(model, "seen") == close(30)


def test_a_level_that_is_set_to_constants_is_spread_over_just_those():
    model = prism({"v": "[0..900] init 50"}, "[] v=50 -> 1 : (v'=900)", "[] v>50 -> 4 : (v'=50)")
    assert (mean(model, "v"), model.check("S=? [ v=7 ]").value) == close((0.8 * 50 + 0.2 * 900, 0))
