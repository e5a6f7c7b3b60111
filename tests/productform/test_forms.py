"""The families that have a product form, against their closed forms."""

import math
from fractions import Fraction
from itertools import product

import pytest

from cslcheck.network.operations import OPERATIONS
from tests.productform.support import (
    Queues,
    assert_agrees,
    competitors,
    exactly,
    line,
    load,
    mean,
    ring,
    value,
)


def geometric(ratio, size):
    weights = [Fraction(ratio) ** n for n in range(size + 1)]
    return [weight / sum(weights) for weight in weights]


def assert_proved(result, truth):
    assert result.guarantee == "certified"
    assert Fraction(result.lower) <= truth <= Fraction(result.upper)
    assert result.upper - result.lower <= 1e-11 * truth


def test_a_jackson_network_with_feedback_is_a_product_of_geometrics():
    # The traffic equations give flows of 2 and 2 at service rates 4 and 8.
    queues = Queues([4, 3], {(0, 1): 4, (1, 0): 4}, {0: 1}, {1: 4})
    queues.loads = lambda: [0.5, 0.25]
    result = load(queues.pepa()).check("S=? [ Q0_1 & Q1_2 ]")
    assert_proved(result, geometric(0.5, 4)[1] * geometric(0.25, 3)[2])
    assert result.notes == ("reversed rates: move0_1 = 2, move1_0 = 1",)


def test_heavy_feedback_converges():
    # One job in a million leaves, so both queues see a flow of 1 and have the load 1/2.
    queues = Queues([3, 3], {(0, 1): 2, (1, 0): 2 - 2**-19}, {0: 2**-20}, {1: 2**-19})
    queues.loads = lambda: [0.5, 0.5]
    assert_proved(load(queues.pepa()).check("S=? [ Q0_0 & Q1_0 ]"), geometric(0.5, 3)[0] ** 2)


def test_negative_customers_have_gelenbes_irrational_load():
    # The load r solves r = 1 / (2 + 2 r).
    queues = Queues([4, 4], {}, {0: 1, 1: 1}, kills={(0, 1): 2, (1, 0): 2})
    result = load(queues.pepa()).check("S=? [ Q0_0 & Q1_0 ]")
    assert result.value == exactly(geometric((math.sqrt(3) - 1) / 2, 4)[0] ** 2)
    assert (result.guarantee, result.lower, result.upper) == ("approximate", None, None)
    assert "tolerance of 1e-9" in result.notes[-1]


def test_a_catastrophe_empties_a_queue():
    # With catastrophes at the reversed rate 1, B's balance equations give 5 : 2 : 1.
    model = load("""
        A0 = (arrive, 1).A1;
        A1 = (flush, 3).A0 + (flush, 1).A1;
        B0 = (join, 1).B1 + (flush, T).B0;
        B1 = (join, 1).B2 + (serve, 1).B0 + (flush, T).B0;
        B2 = (serve, 1).B1 + (flush, T).B0;
        A0 <flush> B0""")
    assert_proved(model.check("S=? [ A1 & B2 ]"), Fraction(1, 4) * Fraction(1, 8))


def test_several_active_moves_into_one_state_add_up():
    # A is uniform, and `go` enters each state at the rate 3: A0 by two moves.
    found = assert_agrees("""
        A0 = (go, 1).A0 + (go, 3).A1;
        A1 = (go, 2).A0 + (back, 1).A0;
        B0 = (go, 2*T).B1 + (go, T).B2;
        B1 = (go, T).B2 + (go, 4*T).B1 + (rest, 1).B0;
        B2 = (go, T).B0;
        A0 <go> B0""")
    assert found.notes[0] == "reversed rates: go = 3"


@pytest.mark.parametrize("rates", [[1, 3], [1, 1], [2, 5, 3], [1e-6, 1, 1e6, 7]])
@pytest.mark.parametrize("size", [4, 6])
def test_a_closed_ring_has_gordon_and_newells_form(rates, size):
    states = [s for s in product(range(5), repeat=len(rates)) if sum(s) == 4]
    weights = [math.prod(Fraction(r) ** -n for r, n in zip(rates, s, strict=True)) for s in states]
    truth = sum(w for w, s in zip(weights, states, strict=True) if s[1] == 4) / sum(weights)
    result = load(ring(rates, 4, size).pepa()).check("S=? [ Q1_4 ]")
    assert_proved(result, truth)
    assert result.states == len(states)
    assert "up to a factor" in result.notes[-1]


def test_a_central_server_agrees_with_mean_value_analysis():
    moves = {(0, 1): 3.0, (0, 2): 7.0, (1, 0): 2.5, (2, 0): 9.0}
    queues = Queues([25] * 3, moves, start=[25, 0, 0])
    demands, lengths = [1 / 10, 0.3 / 2.5, 0.7 / 9], [0.0] * 3
    for jobs in range(1, 26):
        times = [demand * (1 + length) for demand, length in zip(demands, lengths, strict=True)]
        lengths = [jobs * time / sum(times) for time in times]
    model = load(queues.pepa())
    assert [mean(model, queues.jobs(i)).value for i in range(3)] == list(map(exactly, lengths))


def test_an_array_of_clients_is_the_machine_repair_model():
    # k of 3 machines are down with a weight of 3! / (3 - k)! / 4^k: 32, 24, 12 and 3.
    model = load("""
        Up = (fail, 1).Down; Down = (mend, T).Up;
        Q0 = (fail, T).Q1; Q1 = (fail, T).Q2 + (mend, 4).Q0;
        Q2 = (fail, T).Q3 + (mend, 4).Q1; Q3 = (mend, 4).Q2;
        Up[3] <fail, mend> Q0""")
    assert_proved(model.check("S=? [ #Down = 2 ]"), Fraction(12, 71))


def test_three_processes_freeze_each_other():
    # Boucherie: each state weighs its holding times, and at most one process is in its state 1.
    cycles = [[1, 2], [3, 5, 7], [1, 4]]
    text = competitors(cycles, [{1}] * 3, [[1, 2], [0, 2], [0, 1]])
    weights = {
        state: math.prod(Fraction(1, cycles[i][n]) for i, n in enumerate(state))
        for state in product(range(2), range(3), range(2))
        if state.count(1) <= 1
    }
    truth = sum(weight for state, weight in weights.items() if state[1] == 1)
    assert_proved(load(text).check("S=? [ P1_1 ]"), truth / sum(weights.values()))
    assert_agrees(text)


def test_a_whole_network_can_be_frozen():
    text = line(2, 2).pepa() + " <arrive0, move0_1, leave1> On"
    text = "On = (arrive0, T).On + (move0_1, T).On + (leave1, T).On + (stop, 1).Off;" + text
    text = "Off = (start, 3).On;" + text
    assert_proved(load(text).check("S=? [ Off & Q1_0 ]"), geometric(0.5, 2)[0] / 4)
    assert_agrees(text)


def test_thirty_queues_in_a_line():
    queues, each = line(30, 9), geometric(0.5, 9)
    model, jobs = load(queues.pepa()), queues.all_jobs()
    first, second = (sum(n**power * p for n, p in enumerate(each)) for power in (1, 2))
    assert_proved(mean(model, jobs), 30 * first)
    assert_proved(mean(model, f"{jobs} * {jobs}"), 30 * second + 30 * 29 * first**2)
    assert_proved(mean(model, queues.jobs(3), "Q0_0 & Q29_9"), first * each[0] * each[9])
    assert_proved(model.check(f"S=? [ {jobs} / 30 > 8.98 ]"), each[9] ** 30)
    # The generating function of a sum is the product of its terms'.
    halves = sum(p / 2**n for n, p in enumerate(each))
    assert_proved(mean(model, f"pow(0.5, {jobs})"), halves**30)
    steady = model.steady_state()
    assert steady.throughputs["move17_18"] == exactly(1)
    assert steady.populations["Q29_9"] == exactly(each[9])
    assert model.check("S=? [ Q0_0 ]").states == 10**30


def test_hundreds_of_components_do_not_underflow():
    # Whichever local state has the weight 1, the total is beyond the range of a double.
    text = "A = (a, 1).B; B = (b, 1e6).A; C = (c, 1e6).D; D = (d, 1).C; A[100] || C[100]"
    model, rare = load(text, reduce=False), Fraction(1, 1_000_001)
    assert_proved(model.check("S=? [ #B = 1 ]"), 100 * rare * (1 - rare) ** 99)
    assert_proved(model.check("S=? [ #C = 40 ]"), math.comb(100, 40) * rare**40 * (1 - rare) ** 60)
    assert model.check("S>0 [ #B = 100 ]").verdict is True
    assert model.check("S<1 [ #B < 100 ]").verdict is True


@pytest.mark.parametrize("relation", ["<", "<=", "=", "!=", ">", ">="])
def test_a_sum_over_many_components_is_compared(relation):
    # The two counts are independent and binomial, with the chances 1/3 and 1/2.
    text = "A = (a, 1).B; B = (b, 2).A; C = (c, 1).D; D = (d, 1).C; A[9] || C[9]"
    model, compare = load(text, reduce=False), OPERATIONS[relation.replace(">", "<")]
    for bound in (-19, -18, -3, 0, 9, 10):
        truth = sum(
            Fraction(math.comb(9, b) * 2 ** (9 - b) * math.comb(9, d), 6**9)
            for b, d in product(range(10), repeat=2)
            if compare(*(b - d, bound + d)[:: -1 if ">" in relation else 1])
        )
        assert value(model, f"S=? [ #B - #D {relation} {bound} + #D ]") == exactly(truth)


def test_a_large_array_is_solved_counter_by_counter():
    # The copies are independent, and each is in state n with a weight of 1 / rate.
    text = "".join(f"P{n} = (a, {n + 1}).P{(n + 1) % 8};" for n in range(8)) + "P0[20]"
    share = 1 / sum(Fraction(1, n + 1) for n in range(8))
    truth = math.comb(20, 5) * share**5 * (1 - share) ** 15
    assert value(load(text), "S=? [ #P0 = 5 ]") == exactly(truth)


def test_a_tiny_probability_has_relative_accuracy():
    result = load(line(2, 60, 1, 100).pepa()).check("S=? [ Q0_60 & Q1_60 ]")
    assert result.value == exactly(geometric(Fraction(1, 100), 60)[60] ** 2)
