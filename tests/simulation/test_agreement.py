"""Simulation against the exact cases of the logic, and against the naive evaluator."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cslcheck
from tests.oracle import evaluator
from tests.oracle.formulas import Formulas
from tests.oracle.models import explored, models

LOGIC = Path(__file__).parents[2] / "logic"
SURE = {"engine": "simulation", "seed": 1, "confidence": 1 - 1e-6, "max_steps": 1_000_000}


def assert_covers(found, expected):
    slack = 1e-9 * (1 + abs(expected)) if np.isfinite(expected) else 0
    assert found.lower - slack <= expected <= found.upper + slack


@pytest.mark.parametrize("name", sorted(path.stem for path in LOGIC.glob("*.pepa")))
def test_the_cases_of_the_logic_are_covered_or_refused_by_name(name):
    """The certified results are held to each case's closed form by the tests of the logic."""
    model, properties = LOGIC / f"{name}.pepa", LOGIC / f"{name}.csl"
    exact = cslcheck.load(model).check_file(properties)
    simulated = cslcheck.load(model, **SURE).check_file(properties, precision=0.05)
    for truth, found in zip(exact, simulated, strict=True):
        if found.error is not None:
            assert truth.error or "the simulation engine cannot answer" in str(found.error)
        elif truth.error is None:
            assert found.verdict in (truth.verdict, "undecided"), found
            if truth.value is not None:
                assert found.lower <= truth.upper and truth.lower <= found.upper, found


@settings(max_examples=40)
@given(model=models(), reduce=st.booleans(), data=st.data())
def test_random_queries_are_covered(model, reduce, data):
    formulas = Formulas(data.draw, model, explored(model))
    loaded = cslcheck.loads(repr(model), reduce=reduce, **SURE)
    for query in (formulas.query(0), formulas.query(0)):
        assert_covers(loaded.check(query.text.replace("{}", "=?"), precision=0.1), query.values[0])


@settings(max_examples=20)
@given(model=models())
def test_throughputs_and_populations_are_covered(model):
    chain, loaded = explored(model), cslcheck.loads(repr(model), **SURE)
    series = [loaded.steady_state(precision=0.1), *loaded.transient([0.5, 0], precision=0.1)]
    truths = [evaluator.limit(chain), evaluator.evolve(chain, 0.5), evaluator.evolve(chain, 0)]
    for found, rows in zip(series, truths, strict=True):
        for action, number in found.throughputs.items():
            assert_covers(number, rows[0] @ chain.frequency(action))
        for name in model.definitions.keys() & found.populations.keys():
            assert_covers(found.populations[name], rows[0] @ chain.population(name))
