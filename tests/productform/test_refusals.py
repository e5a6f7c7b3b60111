"""What has no product form, or is not for this engine, is refused by name."""

from dataclasses import replace

import numpy as np
import pytest

import cslcheck
from cslcheck.monitor import Monitor, TimeIsUpError, watching
from tests.productform.support import ENGINE, Queues, line, load, mean, refusal, ring

SINK = "B0 = (go, T).B1; B1 = (go, T).B1 + (leave, 3).B0;"
SOURCE = "A0 = (arrive, 1).A1; A1 = (go, 2).A0 + (go, 1).A1;"
CYCLE = "P = (a, 1).P1; P1 = (a, 2).P;"


def test_a_missing_active_self_loop_is_named_with_the_rate_that_it_needs(command, tmp_path):
    path = tmp_path / "cut.pepa"
    path.write_text(f"A0 = (arrive, 1).A1;\nA1 = (go, 2).A0;\n{SINK} A0 <go> B0")
    run = command(path, "--engine", ENGINE, "-p", "S=? [ A0 ]")
    assert (run.code, run.out) == (2, "")
    assert "cut.pepa:2:6: error" in run.err
    assert "action go is 0 in local state A1 of component A0, but 1 in A0" in run.err
    assert "self-loop at A1 with the rate 1 " in run.err
    assert "--engine simulation" in run.err


@pytest.mark.parametrize("error", [1e-6, -1e-6, 1e-8])
@pytest.mark.parametrize("size", [3, 200])
def test_a_near_miss_is_refused_however_unlikely_its_state(error, size):
    # The full queue of 200 has a probability of 1e-400.
    message = refusal(line(2, size, 1, 100).pepa(error))
    assert f"action move0_1 is {1 + error:.12g} in local state Q0_{size} " in message
    assert "but 1 in Q0_" in message
    assert message.startswith(f"<model>:{size + 1}:")


def all_but_closed(slow, size=3):
    """Jobs circle fast. Each leaves B at the rate `slow`, at which new ones come too."""
    return f"""ctmc const int K = {size};
        module A a : [0..K]; [] a<K -> {slow} : (a'=a+1); [back] true -> (a'=min(a+1, K));
            [go] a>0 -> 2 : (a'=a-1); [go] a=K -> 1 : true; endmodule
        module B b : [0..K]; [] b>0 -> {slow}*b : (b'=b-1); [go] true -> (b'=min(b+1, K));
            [back] b>0 -> 2 : (b'=b-1); [back] b=K -> 1 : true; endmodule"""


@pytest.mark.parametrize("slow", [1e-11, 1e-18, 1e-45, 1e-300])
@pytest.mark.parametrize("size", [3, 40])
def test_a_mismatch_as_large_as_the_slow_flows_is_refused(slow, size):
    # Half the jobs are at B, so with room enough their number is Poisson with the mean 2. The
    # network is then empty with a probability of exp(-2), where the product would give 1/4.
    assert "no product form was found" in refusal(all_but_closed(slow, size), "prism")


def test_rates_far_apart_widen_the_doubt_about_a_verdict():
    # The first queue has the load 1, so it is empty half the time.
    queues = Queues([1, 1], {(0, 1): 1}, {0: 1}, {1: 1e-5})
    model = load(queues.pepa(1e-12))
    result = model.check("S>=0.49999999 [ Q0_0 ]")
    assert result.verdict == "undecided"
    assert "far apart may magnify" in result.notes[-1]
    assert model.check("S>=0.4999 [ Q0_0 ]").verdict is True
    assert "too coarse for rates so far apart" in refusal(queues.pepa(1e-10))


def test_a_miss_within_the_tolerance_is_not_certified():
    result = load(line(2, 3).pepa(1e-13)).check("S=? [ Q0_0 ]")
    assert result.guarantee == "approximate"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            SOURCE + "B0 = (go, T).B1; B1 = (leave, 3).B0; A0 <go> B0",
            "action go is not enabled in local state B1 of component B0",
        ),
        (replace(ring([1, 2, 3], 3), sizes=[3, 2, 3]).pepa(), "local state Q1_2"),
        (
            SOURCE + SINK + "A0 <go> B0 <go> B0",
            "action go moves 3 components at once (A0, B0, B0_2)",
        ),
        (
            CYCLE + "S = (a, 3).S + (c, 1).S1; S1 = (a, 1/2).S1 + (c, 1).S; P <a> S",
            "the rate of action a depends on the state of another component",
        ),
        (
            SINK + "On = (go, 2).On + (flip, 1).Off; Off = (go, 1).Off + (flip, 1).On; On <go> B0",
            "component On gives action go is 1 in local state Off, but 2 in On",
        ),
        (
            "P = (a, 1).P1; P1 = (c, 2).P; Q = (a, T).Q + (b, 1).Q1; Q1 = (b, 1).Q; P <a> Q",
            "action a is held back when component Q is in local state Q1",
        ),
        (
            CYCLE + "Q = (b, 1 + P1).Q1; Q1 = (c, 1).Q; P || Q",
            "the factor 1 when component P is in local state P\n  but 2 when",
        ),
        (
            "P = (a, 1).Q + (b, 1).R; Q = (c, 1).Q; R = Stop; P",
            "more than one closed set of states",
        ),
        ("P = (a, 1).Q; Q = b.P; P", "<model>:1:19: error: action b is immediate"),
        (CYCLE + "P[1000000]", "--engine fluid"),
        ("P = (a, 1).Q; Q = (b, T).P; P", "passive action b has no active partner"),
    ],
)
def test_a_pepa_model_is_refused(text, words):
    assert words in refusal(text)


def test_the_flows_through_a_boundary_state_must_balance():
    # Nothing blocks and both reversed rates are constant, but B is passive in all that it does.
    message = refusal("""
        A0 = (go, 1).A1; A1 = (up, 2).A0;
        B0 = (go, T).B1; B1 = (up, T).B0;
        A0 <go, up> B0""")
    assert "action go is not enabled in local state B1 of component B0, and the flows" in message
    assert "reversed rates of 2 in all, and the active ones that do not enter it 0" in message


@pytest.mark.parametrize(
    ("commands", "words"),
    [
        ("[] x<2 -> y : (x'=x+1); [] x>0 -> (x'=0);", "depends on the state of another"),
        ("[] true -> (x'=y);", "gives x a value that depends on another component"),
        ("[] true -> (x'=x+1);", "sets x to 3, out of its range"),
        ("[] true -> 1-x*x : (x'=2-x);", "this rate is negative"),
        ("[] true -> 1/y : (x'=2-x);", "this rate is undefined"),
    ],
)
def test_a_prism_model_is_refused(commands, words):
    text = f"""ctmc module X x : [0..2]; {commands} endmodule
        module Y y : [0..2]; [] true -> (y'=mod(y+1, 3)); endmodule"""
    assert words in refusal(text, "prism")


@pytest.mark.parametrize("small", [1e-100, 1e-161, 1e-200])
@pytest.mark.parametrize(
    "rates",
    [
        ["small * (b>0 ? 1/small : 0) * small * (b>0 ? 1/small : 0)"],
        ["small * (b>0 ? 1/small : 0) * small / small"],
        ["(1/small) * (b>0 ? small : 0) * (b>0 ? small : 0) / small"],
        ["small", "b / small", "small * (1 - a)", "(1 - a) / small"],
    ],
)
def test_regrouped_factors_never_lose_digits(rates, small):
    # The factors multiply to 1 where b is 1, so by symmetry a is 1 half the time.
    own, *others = rates
    partners = (f"module M{i} [go] true -> {r} : true; endmodule" for i, r in enumerate(others))
    text = f"""ctmc const double small = {small};
        module A a : [0..1]; [go] a=0 -> {own} : (a'=1); [] a=1 & b>0 -> (a'=0); endmodule
        module B b : [0..1]; [] true -> (b'=1-b); endmodule {" ".join(partners)}"""
    if small < 1e-154:
        assert "must not overflow or underflow" in refusal(text, "prism")
    else:
        result = load(text, "prism").check("S=? [ a=1 ]")
        assert result.lower <= 0.5 <= result.upper


@pytest.mark.parametrize("other", ["", "[] a=0 & b>0 -> (a'=1);"])
def test_a_rate_that_underflows_as_written_is_not_revived(other):
    # From left to right the rate is 0 in doubles, so the other engines see no such move.
    text = f"""ctmc module B b : [0..1]; [] true -> (b'=1-b); endmodule
        module A a : [0..1]; [] a=1 & b>0 -> (a'=0); {other}
            [] a=0 -> 1e-200 * (b>0 ? 1e-200 : 0) * 1e300 * 1e100 : (a'=1); endmodule"""
    assert "must not overflow or underflow" in refusal(text, "prism")


def test_other_kinds_of_model_are_refused(command, tmp_path):
    many = "ctmc module X x : [0..2]; [] true -> (x'=0); endmodule init x>0 endinit"
    assert "2 initial states" in refusal(many, "prism")
    path = tmp_path / "chain.tra"
    path.write_text("2 2\n0 1 1\n1 0 2\n")
    run = command(path, "--engine", ENGINE, "-p", "S=? [ x=0 ]")
    assert run.code == 2
    assert "an explicit chain has no components" in run.err
    long = "ctmc module X x : [0..99999]; [] x<99999 -> (x'=x+1); [] true -> (x'=0); endmodule"
    assert "X has too many local states" in refusal(long, "prism")


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("P=? [ F P1 ]", "cannot answer P"),
        ('R{"a"}=? [ C<=1 ]', "cannot answer R [ C ]"),
        ("S=? [ P>0.5 [ X P1 ] ]", "a nested P"),
        ("filter(max, S=? [ P1 ])", "filter(max"),
        ("S=? [ 1 / #P1 > 0 ]", "no finite value in the state (P)"),
        ('passage t = from "P" to "P1"; mean(t)', "a passage"),
    ],
)
def test_a_property_is_refused(formula, words):
    with pytest.raises(cslcheck.InputError) as caught:
        load(CYCLE + "P").check(formula)
    assert words in str(caught.value)


def test_a_time_is_refused():
    with pytest.raises(cslcheck.InputError, match="for a given time"):
        load(CYCLE + "P").transient(1.0)


def test_an_undefined_reward_is_refused_only_where_it_is_earned():
    queues = line(2, 1)
    model, ratio = load(queues.pepa()), f"{queues.jobs(0)} / {queues.all_jobs()}"
    with pytest.raises(cslcheck.InputError, match=r"no finite value in the state \(Q0_0, Q1_0\)"):
        mean(model, ratio)
    # Each queue is busy a third of the time: 2/9 * 1 + 1/9 * 1/2.
    assert np.isclose(mean(model, ratio, "Q0_1 | Q1_1").value, 5 / 18, rtol=1e-12, atol=0)


def test_a_spent_time_limit_stops_the_engine():
    model = load(Queues([2, 2], {(0, 1): 1}, {0: 1}, {1: 1}).pepa())
    with watching(Monitor(timeout=0.0)), pytest.raises(TimeIsUpError):
        model.steady_state()
