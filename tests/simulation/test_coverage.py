"""Each kind of interval covers a known truth as often as it says, over 200 seeds.

The models are small enough for closed forms, which the comments give.
"""

import math
import statistics

import pytest
from scipy import stats

import cslcheck

SEEDS, CONFIDENCE = 200, 0.9

# Down at time t with probability 2/5 (1 - exp(-5 t)). Each repair takes an exponential time.
MACHINE = "Up = (fail, 2).Down; Down = (mend, 3).Up; Up"
# M/M/1/9 at load 0.8: n jobs have the weight 0.8^n. It forgets its empty start slowly.
QUEUE = """ctmc module q n : [0..9]; [come] n<9 -> 0.8 : (n'=n+1); [go] n>0 -> 1 : (n'=n-1);
endmodule rewards "jobs" true : n; endrewards"""
WEIGHTS = [0.8**n / sum(0.8**k for k in range(10)) for n in range(10)]
# One run in four ends in the first of two cycles, and is then in A for 2/3 of the time.
FORK = """S = (l, 1).A + (r, 3).C; A = (a, 1).B; B = (b, 2).A; C = (c, 1).D; D = (d, 1).C; S"""
# After each arrival, an immediate choice sends one job in four to the slow way.
ROUTER = """Idle = (come, 1).Pick; Pick = (quick, immediate:3).Fast + (slow, immediate:1).Slow;
Fast = (done, 4).Idle; Slow = (done, 1).Idle; Idle"""
REPAIR = "probe p = fail:start, mend:stop;"

CASES = {
    "bounded until": (MACHINE, 'P=? [ F<=0.25 "Down" ]', 1 - math.exp(-0.5)),
    "unbounded until": (FORK, 'P=? [ !"C" U "A" ]', 1 / 4),
    "next": (FORK, 'P=? [ X<=0.5 "C" ]', 3 / 4 * (1 - math.exp(-2))),
    "reward at a time": (MACHINE, 'R{"Down"}=? [ I=0.2 ]', 0.4 * (1 - math.exp(-1))),
    "reward up to a time": (MACHINE, 'R{"mend"}=? [ C<=1 ]', 1.2 * (1 - (1 - math.exp(-5)) / 5)),
    "reward to a target": (QUEUE, 'R{"come"}=? [ F n=2 ]', 2 + 1 / 0.8),
    "long-run probability": (QUEUE, "S=? [ n>=5 ]", sum(WEIGHTS[5:])),
    "long-run reward": (QUEUE, 'R{"jobs"}=? [ S ]', sum(n * w for n, w in enumerate(WEIGHTS))),
    "long run of a reducible chain": (FORK, 'S=? [ "A" | "C" ]', 1 / 6 + 3 / 8),
    "immediate actions": (ROUTER, 'R{"slow"}=? [ S ]', 1 / 4 / (1 + 3 / 16 + 1 / 4)),
    "passage": (MACHINE, f"{REPAIR} P=? [ p <= 0.2 ]", 1 - math.exp(-0.6)),
    "mean": (ROUTER, "probe p = come:start, done:stop; mean(p)", 3 / 16 + 1 / 4),
    "variance": (MACHINE, f"{REPAIR} variance(p)", 1 / 9),
    "quantile": (MACHINE, f"{REPAIR} quantile(p, 0.9)", math.log(10) / 3),
    "first passage": (MACHINE, 'passage p = first from "Up" to "Up"; mean(p)', 1 / 2 + 1 / 3),
    "first quantile": (
        MACHINE,
        "probe p = first fail:start, mend:stop; quantile(p, 0.5)",
        math.log(2) / 3,
    ),
    "ratio": (MACHINE, 'P=? [ F<=1 "Down" ] / R{"time"}=? [ F "Down" ]', 2 * (1 - math.exp(-2))),
}


def simulated(text, seed, **options):
    language = "prism" if text.startswith("ctmc") else "pepa"
    return cslcheck.loads(text, language, engine="simulation", seed=seed, jobs=1, **options)


def allowed_misses(risk):
    """More than this many come less than once in a thousand, if the risk is as stated."""
    return stats.binom.ppf(0.999, SEEDS, risk)


@pytest.mark.parametrize("case", CASES)
def test_an_interval_covers_the_truth(case):
    """The steps are few and the precision is beyond them, so the runs are as short as can be."""
    text, question, truth = CASES[case]
    # A passage that is kept counts as many steps.
    many = "probe" in question and "first" not in question
    options = {"confidence": CONFIDENCE, "max_steps": 2_000_000 if many else 400_000}
    found = [
        simulated(text, seed, **options).check(question, precision=1e-4) for seed in range(SEEDS)
    ]
    assert statistics.median(it.upper - it.lower for it in found) < 0.2 * truth
    misses = sum(not it.lower <= truth <= it.upper for it in found)
    assert misses <= allowed_misses(1 - CONFIDENCE)
    # Nor is it needlessly wide, except that a quotient takes the worst of two intervals.
    assert misses or case == "ratio"


def test_stopping_at_the_precision_keeps_the_confidence():
    text, question, truth = CASES["bounded until"]
    found = [
        simulated(text, seed, confidence=CONFIDENCE).check(question, precision=0.02)
        for seed in range(SEEDS)
    ]
    assert all(it.precise and it.upper - it.lower <= 0.04 * it.value for it in found)
    assert sum(not it.lower <= truth <= it.upper for it in found) <= allowed_misses(1 - CONFIDENCE)


def test_a_verdict_at_a_near_tie_is_seldom_wrong():
    truth = 1 - math.exp(-0.5)
    question = f'P>={truth + 1e-9} [ F<=0.25 "Down" ]'
    models = (simulated(MACHINE, seed, confidence=CONFIDENCE) for seed in range(SEEDS))
    verdicts = [model.check(question, precision=0.2).verdict for model in models]
    assert verdicts.count(True) <= allowed_misses(1 - CONFIDENCE)
    assert verdicts.count("undecided") > SEEDS / 2
