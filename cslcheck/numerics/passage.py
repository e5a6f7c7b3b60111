"""The time that a chain takes from a start distribution to its last state."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from cslcheck.monitor import phase
from cslcheck.numerics import arithmetic, graph, squaring, transient, unbounded
from cslcheck.numerics.backward import most_steps
from cslcheck.numerics.distribution import Distribution
from cslcheck.numerics.enclosure import GRAPH, Enclosure, Goal, Indices, Mask, Vector
from cslcheck.numerics.forward import Curves
from cslcheck.numerics.poisson import Weights
from cslcheck.numerics.quantiles import least_time
from cslcheck.numerics.rates import Rates
from cslcheck.numerics.uniformised import Uniformised, step_seconds

_ENDED, _RUNNING, _ENDING = range(3)
_START_SHARES = (1e-3, 1e-9, 1e-18)
"""The slack of the start distribution, as a share of the precision, in successive attempts."""


class PassageTime:
    """The last state of `rates` is the end, and has no way out.

    `start(slack)` gives the start distribution, within that slack if it can be proved. Its true
    support is exactly `possible`. Every measure is an expectation over it, so its error is inside
    every enclosure. One forward pass is kept for the whole curve and all its quantiles.
    """

    def __init__(
        self, rates: Rates, possible: Mask, start: Callable[[float], Distribution]
    ) -> None:
        self.rates, self._find_start = rates, start
        self._sources: Indices = np.flatnonzero(possible)
        self._end = graph.mask_of(rates.size, rates.size - 1)
        everywhere = np.ones(rates.size, np.bool_)
        hopeful = graph.can_reach(rates, self._end, everywhere)
        self._moving = hopeful & ~self._end
        self.may_end = bool(hopeful[possible].any())
        self.surely_ends = not graph.can_reach(rates, ~hopeful, everywhere)[possible].any()
        self.may_take_no_time = bool(possible[-1])
        self.may_take_time = bool(possible[:-1].any())
        self._start, self._asked = Distribution.unknown(rates.size), math.inf
        self._curves: Curves | None = None

    def cdf(self, time: float, goal: Goal) -> Enclosure:
        """The probability of having ended by a time, which may be infinite."""
        if math.isinf(time) and self.may_end and not self.surely_ends:
            return self._refined(lambda: self._eventually(self._end, goal), goal).clip(0, 1)
        known = self._known_cdf(time)
        return self._at(_ENDED, time, goal).clip(0, 1) if known is None else _exact(known)

    def tail(self, time: float, goal: Goal) -> Enclosure:
        """One less the CDF, computed without that subtraction."""
        if math.isinf(time) and self.may_end and not self.surely_ends:
            lost = ~self._moving & ~self._end
            return self._refined(lambda: self._eventually(lost, goal), goal).clip(0, 1)
        known = self._known_cdf(time)
        return self._at(_RUNNING, time, goal).clip(0, 1) if known is None else _exact(1 - known)

    def density(self, time: float, goal: Goal) -> Enclosure:
        """The CDF's derivative from the right: the expected rate into the end."""
        flux = self._values[_ENDING]
        if not 0 <= time < math.inf or not self._moving[self._sources].any():
            return _exact(0.0)
        if time == 0 and not flux[self._sources].any():
            return _exact(0.0)
        return self._at(_ENDING, time, goal)

    def mean(self, goal: Goal) -> Enclosure:
        if not self.surely_ends:
            return _exact(math.inf)
        times = self._until_end(np.ones(self.rates.size), self._sources, goal.share(0.5))
        return self._refined(lambda: self._expect(times), goal)

    def variance(self, goal: Goal) -> Enclosure:
        """The second moment is the reward until the end at twice the mean time still to go.

        That is monotone in the reward, so the ends of the means' enclosure give the ends of its.
        """
        if not self.surely_ends:
            return _exact(math.inf)
        inner, everywhere = goal.share(1e-3), np.arange(self.rates.size)
        means = self._until_end(np.ones(self.rates.size), everywhere, inner)
        means = means.clip(0, np.where(np.isinf(means.lower), 0, np.inf))  # Those are out of reach.
        if not means.upper.max() < 1e300:
            return Enclosure(np.asarray(0.0), np.asarray(np.inf), means.method)
        low, high = (
            self._until_end(2 * end, self._sources, inner) for end in (means.lower, means.upper)
        )

        def variance() -> Enclosure:
            mean = self._expect(means[self._sources])
            second = self._expect(Enclosure(low.lower, high.upper, high.method))
            return arithmetic.subtract(second, arithmetic.multiply(mean, mean)).by(second.method)

        return self._refined(variance, goal).clip(0, np.inf)

    def quantile(self, share: float, goal: Goal) -> Enclosure:
        """The least time at which the CDF reaches `share`; infinite if there is none."""
        if share <= 0 or not self.may_take_time:
            return _exact(0.0)
        if share >= 1 or not self.may_end:
            return _exact(math.inf)

        def excess(time: float, inner: Goal) -> Enclosure:
            """Has the sign of the CDF less the share. From a half up, 1 - share is exact."""
            if share < 0.5:
                return arithmetic.subtract(self.cdf(time, inner), Enclosure.exact(share))
            return arithmetic.subtract(Enclosure.exact(1 - share), self.tail(time, inner))

        first = 1 / float(self.rates.exit.max(where=self._moving, initial=1e-300))
        return least_time(excess, first, goal)

    def _known_cdf(self, time: float) -> float | None:
        if time < 0 or not self.may_end or (time == 0 and not self.may_take_no_time):
            return 0.0
        return 1.0 if math.isinf(time) or not self.may_take_time else None

    @cached_property
    def _values(self) -> list[Vector]:
        ended = self._end.astype(np.float64)
        return [ended, 1 - ended, self.rates.multiply(ended)]

    @cached_property
    def _chain(self) -> Uniformised:
        return Uniformised(self.rates, self._moving)

    def _at(self, which: int, time: float, goal: Goal) -> Enclosure:
        values, rates = self._values[which], self.rates
        if time == 0 or not self._moving.any():
            return self._refined(lambda: self._expect(Enclosure.exact(values[self._sources])), goal)
        weights = Weights(time, self._chain.step)
        squarable = rates.size <= squaring.MOST_STATES
        seconds = squaring.squaring_seconds(rates.size, weights.mean, False)
        # A pass serves every later question too, so it is worth several squarings.
        if squarable and weights.mean * step_seconds(rates) > max(1.0, 30 * seconds):
            exact, inner = Enclosure.exact(values), goal.share(0.5)
            each = transient.expected_at(rates, self._moving, exact, time, self._sources, inner)
            return self._refined(lambda: self._expect(each), goal)

        def forward() -> Enclosure:
            if self._curves is None:
                self._curves = Curves(self._chain, self._start, self._values)
            with phase("solving"), np.errstate(all="ignore"):
                return self._curves.at(which, weights, goal, most_steps(rates, weights))

        return self._refined(forward, goal)

    def _refined(self, compute: Callable[[], Enclosure], goal: Goal) -> Enclosure:
        """Compute from the start distribution, which is improved while that may be what helps."""
        found = None
        for share in _START_SHARES:
            slack = max(goal.relative, 1e-9) * share
            if slack < self._asked and self._start.slack > slack:
                better, self._asked = self._find_start(slack), slack
                if better.slack < self._start.slack:
                    self._start, self._curves = better, None
            elif found is not None:
                continue
            found = compute() if found is None else compute().meet(found)
            if goal.met_by(found):
                break
        return found or compute()

    def _expect(self, each: Enclosure) -> Enclosure:
        """The expectation of a non-negative value that is given for each possible start."""
        start = self._start
        among = Distribution(start.weights[self._sources], start.relative, start.slack)
        lower = among.expect(np.maximum(each.lower, 0)).lower
        upper = among.expect(each.upper).upper if each.upper.max() < np.inf else np.asarray(np.inf)
        method = start.method if each.method in ("", GRAPH) else each.method
        return Enclosure(lower, upper, method or GRAPH).clip(each.lower.min(), each.upper.max())

    def _eventually(self, targets: Mask, goal: Goal) -> Enclosure:
        through, inner = self._moving, goal.share(0.5)
        return self._expect(
            unbounded.reach_probability(self.rates, through, targets, self._sources, inner)
        )

    def _until_end(self, reward: Vector, focus: Indices, goal: Goal) -> Enclosure:
        return unbounded.reward_until(self.rates, reward, self._end, focus, goal)


def _exact(value: float) -> Enclosure:
    return Enclosure.exact(value, GRAPH)
