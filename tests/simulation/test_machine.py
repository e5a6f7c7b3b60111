"""The machine's parts, each against numpy or against the engines that fire whole arrays."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cslcheck.api.languages import read_model
from cslcheck.checking.estimator import Sampling
from cslcheck.network import terms
from cslcheck.network.model import Lowering, Network, Variable
from cslcheck.network.moves import fire
from cslcheck.network.operations import OPERATIONS
from cslcheck.network.states import Layout, States
from cslcheck.simulation import machine
from cslcheck.simulation.intervals import binomial
from cslcheck.simulation.posing import Poser
from cslcheck.simulation.program import Assembler
from cslcheck.simulation.tally import Moments
from cslcheck.simulation.trace import Tracer
from cslcheck.syntax.source import make_source
from tests.oracle.models import explored, models

UNARY = ("neg", "floor", "ceil", "round", "exp", "ln", "!")


def network_of(text, name="m.pepa", reduce=True):
    return read_model(make_source(text, name)).lower(Lowering(reduce=reduce))


def test_the_random_numbers_are_those_of_numpy():
    state, generator = np.zeros(4, np.uint64), np.random.SFC64()
    generator.state = generator.state | {"state": {"state": np.array([5, 2**63, 7, 1], np.uint64)}}
    with np.errstate(over="ignore"):
        machine.sow(state, np.array([5, 2**63], np.uint64), 7)
        ours = [machine.uniform(state) for _ in range(100)]
    assert ours == np.random.Generator(generator).random(112)[12:].tolist()


@pytest.mark.parametrize("op", OPERATIONS)
def test_each_operation_means_what_it_does_on_arrays(op):
    variables = (Variable("x", -(10**6), 10**6), Variable("y", -(10**6), 10**6))
    x, y = (terms.apply("/", terms.variable(at), terms.literal(2)) for at in (0, 1))
    undefined = terms.apply("/", x, y)
    low, high = terms.apply("<", x, y), terms.apply("<", terms.ZERO, y)
    if op in "&|!":
        asked = [terms.apply(op, *(low, high)[: 1 if op == "!" else 2])]
    elif op == "if":
        asked = [terms.apply(op, low, x, undefined)]
    else:
        pairs = ((x, y), (undefined, x), (x, undefined))
        asked = [terms.apply(op, *pair[: 1 if op in UNARY else 2]) for pair in pairs]
    layout = Layout(variables)
    for start in ((-3, 0), (0, 0), (0, -2), (5, 3), (-5, 4), (4, 4), (-4, -1), (1, -3)):
        poser = Poser(Network("n", variables, start, ()), "n", Sampling())
        found = poser.runner.runs(poser.watching(asked, [0.0]), (0,), 1).observed
        here = States(layout, layout.pack(dict(enumerate(start)), 1))
        expected = [here.evaluate(term)[0] for term in asked]
        assert found == pytest.approx(expected, rel=1e-14, nan_ok=True), start


@given(model=models(), reduce=st.booleans())
def test_every_step_of_a_trace_is_a_move_of_the_network(model, reduce):
    explored(model)
    network = network_of(repr(model), reduce=reduce)
    run = Tracer(network, 1e9, Sampling(path_length=40)).steps()
    layout = Layout(network.variables)
    keys = layout.pack(dict(enumerate(np.vstack([run.start, run.values]).T)), len(run.times) + 1)
    for at, event in enumerate(run.events):
        here = States(layout, keys[at : at + 1])
        assert (
            keys[at + 1].tolist() in fire(network.events[event].tree, here).targets(here).tolist()
        )
    last = States(layout, keys[-1:])
    assert (
        run.stuck == (not any(len(fire(event.tree, last)) for event in network.events)) or run.cut
    )
    assert (np.diff(run.times) > 0).all()


def line(queues):
    variables = "".join(f"q{q} : [0..9];" for q in range(queues))
    moves = "".join(
        f"[] q{q}>0 & q{q + 1}<9 -> 2 : (q{q}'=q{q}-1) & (q{q + 1}'=q{q + 1}+1);"
        for q in range(queues - 1)
    )
    return network_of(f"ctmc module m {variables} {moves} endmodule", "m.sm")


def test_a_step_touches_only_what_depends_on_it():
    def instructions(queues):
        cells = Assembler(line(queues), (0,) * queues).cells
        cells.of(terms.total(map(terms.variable, range(queues))))
        return len(cells.affected([4, 5]))

    assert instructions(1000) <= instructions(10) + 3 * math.log(100, 4)


def test_moments_add_up():
    rows = np.random.default_rng(0).exponential(size=(500, 2)) + 1e6
    total = Moments.of(rows[:0]) + Moments.of(rows[:130]) + Moments.of(rows[130:])
    assert total.mean == pytest.approx(rows.mean(axis=0), rel=1e-14)
    assert total.squares / 500 == pytest.approx(stats.moment(rows, 2), rel=1e-8)
    assert total.cubes / 500 == pytest.approx(stats.moment(rows, 3), rel=1e-7)


@pytest.mark.parametrize("successes", [0, 1, 17, 50])
def test_the_binomial_interval_is_scipys_exact_one(successes):
    expected = stats.binomtest(successes, 50).proportion_ci(0.99, "exact")
    found = binomial(successes, successes, 50, 0.01).bounds
    assert (found.lower[0], found.upper[0]) == pytest.approx(tuple(expected), abs=1e-10)
