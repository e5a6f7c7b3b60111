"""The early stop by a rate of decay, against matrix exponentials in 60 digits."""

import mpmath
import numpy as np
import pytest
from scipy import sparse

from cslcheck.numerics import transient
from cslcheck.numerics.decay import Decay
from cslcheck.numerics.enclosure import Enclosure, Goal
from cslcheck.numerics.poisson import Weights
from cslcheck.numerics.rates import Rates
from cslcheck.numerics.uniformised import Uniformised
from tests.numerics.test_large_chains import FIRST, GOAL, independent, queue


def at_time(dense, time):
    """The first row of exp(Q time)."""
    generator = mpmath.matrix(dense.tolist())
    for i, row in enumerate(dense.tolist()):
        generator[i, i] = -mpmath.fsum(row)
    return mpmath.expm(generator * time)[0, :]


def assert_holds(found, truth):
    assert mpmath.mpf(float(found.lower[0])) <= truth <= mpmath.mpf(float(found.upper[0]))


@pytest.mark.parametrize("shape", ["mixing", "one way", "two sinks"])
@pytest.mark.parametrize("leak", [1.0, 1e-4, 1e-12, 1e-305])
@mpmath.workdps(60)
def test_every_early_stop_encloses_the_truth(shape, leak):
    dense = np.random.default_rng(0).random((7, 7)) ** 4 * (1 - np.eye(7))
    dense[5:] = 0
    dense[:, 5:] *= leak, leak * (shape == "two sinks")
    if shape == "one way":
        dense[2:, :2] = 0
    values = np.array([0, 0, 0, 0, 0, 2.5, 0])
    chain = Uniformised(Rates.from_matrix(sparse.csr_array(dense)), np.arange(7) < 5)
    for time in (3.0, 3e3, 1e5, 1e13):
        truth, decay = 2.5 * at_time(dense, time)[5], Decay(chain, values, 0)
        weights = Weights(time, chain.step)
        for limit in (0, 1, 3, 10, 30, 100, 1_000):
            found = decay.at(weights, Goal(0), limit)
            assert_holds(found, truth)
        if shape != "one way" and leak > 1e-300 and time == 1e5:
            assert GOAL.met_by(found)


@mpmath.workdps(60)
def test_a_rare_failure_is_answered_long_before_its_time():
    """Switches that have no bearing on the failure make the chain too large for squaring."""
    failing = queue(6, 0.05, 1.0).tolil()
    failing[5, 4] = 0
    rates = independent([failing.tocsr(), *[queue(2, 1.0, 3.0)] * 10])
    failed = np.arange(rates.size) >= 5 * 2**10
    for time in (1e6, 2e5):
        found = transient.expected_at(rates, ~failed, Enclosure.exact(failed), time, FIRST, GOAL)
        assert_holds(found, at_time(failing.toarray(), time)[5])
        assert GOAL.met_by(found)
    (subject,) = rates.memo["subjects"]
    assert sum(subject.steps_taken()) < 20_000


@mpmath.workdps(60)
def test_an_integral_is_not_mistaken_for_a_chance(monkeypatch):
    """The same pass may serve both. The time spent failed by t is t - (1 - exp(-f t)) / f."""
    monkeypatch.setattr(transient, "_LONG_SECONDS", 0.0)
    rates = independent([queue(2, 1e-6, 0.0), *[queue(2, 1.0, 3.0)] * 11]).matrix.tolil()
    failed, time = np.arange(2**12) >= 2**11, 200.0
    rates[failed] = 0
    rates, everywhere = Rates.from_matrix(rates), np.ones(2**12, bool)
    found = transient.expected_at(rates, everywhere, Enclosure.exact(failed), time, FIRST, GOAL)
    assert_holds(found, -mpmath.expm1(-mpmath.mpf(1e-6) * time))
    found = transient.accumulated(rates, failed * 1.0, time, FIRST, GOAL)
    assert_holds(found, time + mpmath.expm1(-mpmath.mpf(1e-6) * time) / 1e-6)
    (subject,) = rates.memo["subjects"]
    assert subject.steps_taken()[2] and GOAL.met_by(found)
