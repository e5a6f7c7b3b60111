"""A fixed point is reported only where the solution settles. Expected values are closed forms."""

import math

import pytest
from pytest import approx

import cslcheck
from tests.fluid.models import mean, pepa, prism, reactions
from tests.fluid.test_processes import close

BIG = "[0..1000000000]"


def rock_paper_scissors(r, p, s, mutation=0):
    return (
        f"R = (a, P / 1000).P + (m, {mutation}).P; P = (b, S / 1000).S + (m, {mutation}).S;"
        f"S = (c, R / 1000).R + (m, {mutation}).R; R[{r}] || P[{p}] || S[{s}]"
    )


def majority(x, y):
    return reactions(
        {"x": f"{BIG} init {x}", "y": f"{BIG} init {y}", "b": BIG},
        "[] x>0 & y>0 -> x*y : (x'=x-1) & (b'=b+1) + x*y : (y'=y-1) & (b'=b+1)",
        "[] b>0 -> x*b : (x'=x+1) & (b'=b-1) + y*b : (y'=y+1) & (b'=b-1)",
    )


BRUSSELATOR = reactions(
    {"x": f"{BIG} init 1000", "y": f"{BIG} init 1000"},
    "[] true -> 1000 : (x'=x+1)",
    "[] x>0 & y>0 -> x*x*y/1e6 : (x'=x+1) & (y'=y-1)",
    "[] x>0 -> 3*x : (x'=x-1) & (y'=y+1) + x : (x'=x-1)",
)
UNSETTLED = {
    "neutral.pepa": (rock_paper_scissors(500, 300, 200), "oscillates"),
    "slight.pepa": (rock_paper_scissors(100001, 100000, 100000), "oscillates"),
    "cycle.sm": (BRUSSELATOR, "oscillates"),
    "growth.sm": (reactions({"x": f"{BIG} init 500"}, "[] true -> x : (x'=x+1)"), "x grows past"),
    "tie.sm": (majority(5000, 5000), "unstable"),
}


@pytest.mark.parametrize("name", UNSETTLED)
def test_no_fixed_point_gives_no_number(name, command, tmp_path):
    text, why = UNSETTLED[name]
    (tmp_path / name).write_text(text)
    asked = ["-p", 'R{"time"}=? [ S ]', "-p", 'R{"time"}=? [ C<=2 ]', "--format", "json"]
    run = command(tmp_path / name, *asked, "--engine", "fluid")
    long_run, bounded = run.json["results"]
    assert run.code == 3 and long_run["value"] is None and bounded["value"] == close(2)
    assert "no fixed point" in long_run["error"] and why in long_run["error"]


def test_neutral_swings_keep_their_invariant():
    model = pepa(rock_paper_scissors(500, 300, 200))
    assert math.prod(mean(model, name, "I=300") for name in "RPS") == close(500 * 300 * 200)


@pytest.mark.parametrize("mutation", [0.02, 0.0005])
def test_swings_that_die_end_at_the_centre(mutation):
    assert mean(pepa(rock_paper_scissors(400, 300, 200, mutation)), "R") == close(300)


def test_the_initial_state_picks_among_stable_points():
    model = cslcheck.loads(majority(5000, 5001), language="prism", engine="fluid")
    assert (mean(model, "x"), mean(model, "y")) == close((0, 10001))


@pytest.mark.parametrize("slow", [1e-4, 1e-9, 1e-12])
def test_a_slow_mode_is_followed_to_its_end(slow):
    model = pepa(
        f"A = (f, 1000).B; B = (f, 1000).A + (leak, {slow}).C; C = (back, {slow}).A; A[3000000]"
    )
    assert mean(model, "C") == close(10**6)


def test_so_is_one_that_only_moves_large_populations():
    model = pepa(
        "A = (f, 100).B; B = (f, 100).A + (x, 1e-10).C;"
        "C = (f, 100).D; D = (f, 100).C + (x, 3e-10).A; A[2000] || C[2000]"
    )
    assert mean(model, "A") == close(1500)


def test_a_slight_imbalance_fills_a_queue():
    model = prism(
        {"x": "[0..1000000] init 500000"},
        "[] x<1000000 -> 1.000001 : (x'=x+1)",
        "[] x>0 -> 1 : (x'=x-1)",
    )
    assert mean(model, "x") == approx(10**6 - 1, abs=1e-3)


def test_a_total_is_finite_only_if_its_tail_is_thin():
    model = prism({"x": f"{BIG} init 1000"}, "[go] x>0 -> x*x : (x'=x-1)")
    assert mean(model, "go", "C") == close(1000)
    assert mean(model, "time", "C") == math.inf
    assert not model.check('R{"x"}=? [ C ]').precise  # x is about 1 / t.


def test_a_model_that_never_moves_rests_where_it_starts():
    model = pepa("A = (spin, 2).A; A[500]")
    assert (mean(model, "A"), mean(model, "spin", "C<=3")) == close((500, 3000))


def test_a_deadlock_among_empty_populations_is_a_stable_end():
    model = pepa(
        "P0 = (c, 6).P1; P1 = (b, 1).P2; P2 = (x, 3).P1 + (a, 1).P0;"
        "Q0 = (b, 1).Q1; Q1 = (c, 8).Q2; Q2 = (a, infty).Q0;"
        "R0 = (x, 0.2).R1; R1 = (c, infty).R2; R2 = (b, 0.3).R0;"
        "P0[1000000] <a, b, c> (Q0[1000000000] <a, b, c> R0[1000000000])"
    )
    assert (mean(model, "R1"), mean(model, "c")) == close((10**9, 0))


def test_rest_is_found_where_rounding_holds_the_solver_back():
    model = pepa(
        "P0 = (x, 1210).P1 + (c, 86.3).P2; P1 = (a, 5490).P2; P2 = (c, 0.00153).P0;"
        "Q0 = (c, 19600).Q1; Q1 = (y, 0.000149).Q2; Q2 = (a, 14200).Q0 + (c, 0.874).Q1;"
        "P0 <a, c> Q0"
    )
    assert mean(model, "a") == close(mean(model, "x"))  # The flows into and out of P1 balance.
    assert mean(model, "y") == approx(0.000149, rel=1e-5)  # Q1 is by far the slowest stage.
