"""A move that the runs hardly ever make can still decide the answer."""

import math

import pytest

import cslcheck

SEEDS = range(3)


def check(text, question, seed, steps):
    return cslcheck.loads(text, engine="simulation", seed=seed, max_steps=steps).check(question)


@pytest.mark.parametrize(
    "way_out",
    [
        "B = (b, 1).C; C = (c, 1).A + (leak, 1e-9).Stop",
        "B = (b, 1e9).A + (leak, 1).Stop",
        "B = (b, immediate:1e9).A + (leak, immediate:1).Stop",
    ],
)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_leak_from_a_cycle_is_not_taken_for_the_long_run(way_out, seed):
    """Every run stops in the end, so the long-run probability of A is 0."""
    found = check(f"A = (a, 1).B; {way_out}; A", 'S=? [ "A" ]', seed, 2_000_000)
    assert found.lower == 0 and "too rare" in found.notes[0]


@pytest.mark.parametrize(
    ("back", "measure"),
    [
        ("Stop", 'R{"time"}=? [ F "Z" ]'),
        ("Stop", 'passage p = first from "A" to "Z"; mean(p)'),
        ("(z, 1).A", 'passage p = from "A" to "Z"; mean(p)'),
    ],
)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_rare_long_detour_gives_no_wrong_verdict(back, measure, seed):
    """One passage in 10,001 takes a further 10,000, so the mean is 2 / 1.0001."""
    text = f"A = (a, 1).Z + (slip, 1e-4).Slow; Slow = (s, 1e-4).Z; Z = {back}; A"
    found = check(text, f"{measure} > 1.5", seed, 5_000_000)
    assert found.verdict is not False


@pytest.mark.parametrize("seed", SEEDS)
def test_small_noise_does_not_hide_a_rare_loss(seed):
    """The unit is up at time t with probability exp(-t / 1000), and the switch is on for half."""
    text = "Up = (fail, 1e-3).Stop; On = (off, 500).Off; Off = (on, 500).On; Up || On"
    question = 'rewards "r" "Up" : 100; "Up" & "On" : 1; endrewards R{"r"}=? [ C<=10 ]'
    found = check(text, question, seed, 2_000_000)
    assert found.lower < 100.5 * 1000 * (1 - math.exp(-0.01)) < found.upper


def test_a_rare_move_before_any_step_is_allowed_for():
    """B is reached at rate 1 and left at 1e-7, so C holds for about 41e-7 of the first 10."""
    text = "A = (a, 1).B; B = (b, 1e-7).C; C = Stop; A"
    question = 'rewards "r" "A" : 1; "C" : 1e6; endrewards R{"r"}=? [ C<=10 ]'
    found = check(text, question, 1, 1_000_000)
    assert found.lower < 1 + 4.1 < found.upper


def test_a_rare_move_with_a_bounded_effect_costs_nothing():
    """The cycle has two steps of rate 5, so a is done 25 + 1/4 times by time 10."""
    text = "Up = (fail, 1e-12).Stop; A = (a, 5).(b, 5).A; Up || A"
    found = check(text, 'R{"a"}=? [ C<=10 ]', 1, 1_000_000)
    assert found.precise and not found.notes and found.lower < 25.25 < found.upper


@pytest.mark.parametrize("seed", [3, 4])
def test_a_rare_turn_in_the_warm_up_is_allowed_for(seed):
    """One run in 1,001 earns 1,000 for ever, and the others earn 1/2."""
    text = "S = (l, 1).A + (r, 1e-3).C; A = (a, 1).(b, 1).A; C = (c, 1).C; S"
    question = 'rewards "r" "A" : 1; "C" : 1000; endrewards R{"r"}=? [ S ]'
    found = check(text, question, seed, 10_000_000)
    assert found.lower < 1500 / 1001 < found.upper
