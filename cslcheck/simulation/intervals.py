"""Confidence intervals. `risk` is the chance that is allowed for one to miss the truth."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from cslcheck.numerics.enclosure import Enclosure, Vector
from cslcheck.simulation.tally import Moments

FEWEST_RUNS = 32

_RUNS_FOR_SKEWNESS = 40
_CHANCE_SKEWNESS = 30
"""Over the number of runs, a squared skewness that normal values show by chance."""
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Interval:
    """Intervals for some numbers, and the estimate of each.

    An estimate is itself a range if paths were cut off, and more runs would not narrow that.
    """

    bounds: Enclosure
    estimate: Enclosure
    notes: tuple[str, ...] = ()

    @staticmethod
    def exact(values: Any, *notes: str) -> Interval:
        known = Enclosure.exact(np.atleast_1d(values))
        return Interval(known, known, notes)

    @staticmethod
    def unknown(least: Any, most: Any, *notes: str) -> Interval:
        anything = Enclosure(np.atleast_1d(least) + 0.0, np.atleast_1d(most) + 0.0)
        return Interval(anything, anything, notes)

    @property
    def value(self) -> Vector:
        """The estimate, except that 0 is never given for what has merely not been seen."""
        guess = self.estimate.middle
        return np.where(guess == 0, self.bounds.middle, guess)

    def noting(self, *notes: str) -> Interval:
        return replace(self, notes=(*self.notes, *notes))

    def up_to(self, other: Interval) -> Interval:
        """From this one's lower ends to the other's upper ends."""
        bounds = Enclosure(self.bounds.lower, other.bounds.upper)
        return Interval(bounds, Enclosure(self.estimate.lower, other.estimate.upper), self.notes)


def binomial(sure: int, possible: int, trials: int, risk: float) -> Interval:
    """The exact interval of Clopper and Pearson (Biometrika 26, 1934), for a fixed `trials`.

    Successes number at least `sure` and at most `possible`. Both ends rise with the successes, so
    this holds the interval that the true number would have given.
    """
    lower = special.betaincinv(sure, trials - sure + 1, risk / 2) if sure else 0.0
    failures = trials - possible
    upper = special.betainccinv(possible + 1, failures, risk / 2) if failures else 1.0
    shares = np.array([[sure], [possible]]) / max(trials, 1)
    return Interval(Enclosure(np.array([lower]), np.array([upper])), Enclosure(*shares))


def mean_of(moments: Moments, least: Any, most: Any, risk: float, stretch: float = 1.0) -> Interval:
    """For means of independent values from `least` to `most`, or in a range `stretch` times that.

    Student's interval holds only in the limit. So it is widened by the first term of its Edgeworth
    series, and used only with 40 runs for each unit of squared skewness, which for a rare event
    means that 40 runs saw it. Otherwise the empirical Bernstein bound of Maurer and Pontil (COLT
    2009, theorem 4) is used. It holds for any number of runs, but is infinite if the range is.
    If all the values are the same, the chance of another is at most log(2 / risk) / n on each side,
    and only the room on that side matters.
    """
    n, mean = moments.count, moments.mean
    least, most = np.broadcast_to(least, mean.shape), np.broadcast_to(most, mean.shape)
    if n < 2:
        return Interval.unknown(least, most)
    with np.errstate(all="ignore"):
        error = np.sqrt(moments.squares / (n - 1) / n)
        skewness = np.abs(moments.cubes / n) / (moments.squares / n) ** 1.5
        t = -special.stdtrit(n - 1, risk / 2)
        student = error * (t + skewness * (2 * t * t + 1) / (6 * math.sqrt(n)))
        trusted = (n >= FEWEST_RUNS) & (
            n >= _RUNS_FOR_SKEWNESS * (skewness**2 - _CHANCE_SKEWNESS / n)
        )
        same = error * math.sqrt(n) <= _ROUNDING * np.abs(mean)
        log = math.log(4 / risk)
        for_each_unit = 7 * log / (3 * (n - 1)) * stretch
        bernstein = error * math.sqrt(2 * log) + for_each_unit * (most - least)
        below, above = (
            np.where(same, for_each_unit * room, np.where(trusted, student, bernstein))
            for room in (mean - least, most - mean)
        )
        mean = np.clip(mean, least, most)
        slack = _ROUNDING * np.abs(mean)
        lower = np.fmax(mean - below - slack, least)
        upper = np.fmin(mean + above + slack, most)
    return Interval(Enclosure(lower, upper), Enclosure.exact(mean))


def mixed(known: Interval, share: Interval, least: Any, most: Any) -> Interval:
    """A mean, given that of the runs that were finished, and the `share` that was not."""

    def ends(found: Enclosure, rest: Vector) -> Enclosure:
        with np.errstate(invalid="ignore"):
            lower = np.fmax((1 - rest) * found.lower + rest * least, least)
            return Enclosure(lower, np.fmin((1 - rest) * found.upper + rest * most, most))

    return Interval(
        ends(known.bounds, share.bounds.upper), ends(known.estimate, share.estimate.upper)
    )
