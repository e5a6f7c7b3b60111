"""Time-bounded reachability that stops once the chance of arriving has a steady rate of decay."""

from __future__ import annotations

import math
from array import array

import numpy as np

from cslcheck.monitor import pulse
from cslcheck.numerics.backward import batch_size
from cslcheck.numerics.distribution import compound
from cslcheck.numerics.enclosure import TINY, UNIT, Enclosure, Goal, Vector, dot, roundings
from cslcheck.numerics.poisson import Weights
from cslcheck.numerics.uniformised import METHOD, Stepper, Uniformised

_SERIES_ERROR = 1e-10


class Decay:
    """Encloses the weighted sum of P^k values at one state. No value is negative, those of the
    moving states are 0, and the weights are not cumulative.

    Let M be P among the moving states, and d_k = P^(k+1) values - P^k values. Then d_0 is what one
    step gains, and d_(k+1) = M d_k, so nothing is subtracted. M has no negative entry. So if a
    positive vector d has a d <= M d <= b d in every entry, then a^i d <= M^i d <= b^i d for every i
    (Collatz and Wielandt), and the gains of all the steps not taken lie between two geometric
    series. a and b meet once the chain has mixed, however slowly it is absorbed.
    """

    def __init__(self, chain: Uniformised, values: Vector, state: int) -> None:
        self._chain, self._values, self._state = chain, values, state
        self._most = float(values.max())
        self._stepper: Stepper | None = None
        self.done = 0

    def at(self, weights: Weights, goal: Goal, limit: int) -> Enclosure:
        # A pass that was interrupted may have lost a term, so it is kept only once all is well.
        chain, stepper, self._stepper = self._chain, self._stepper, None
        if stepper is None:
            first = chain.rates.multiply(self._values) * chain.scale
            stepper = Stepper(chain, np.where(chain.moving, first, 0.0), False, limit)
            self.done, self._gains, self._factors = 0, array("d"), (0.0, math.inf)
        while True:
            pulse(f"step {self.done:,} of about {weights.mean:,.0f}")
            found = self._enclose(weights, float(stepper.x[self._state]))
            if goal.met_by(found) or self.done >= min(limit, weights.right):
                self._stepper = stepper
                return found
            self._advance(stepper, min(batch_size(chain, self.done, weights), limit - self.done))

    def _advance(self, stepper: Stepper, steps: int) -> None:
        """Take some steps, and from the last find a and b.

        They hold for the computed vector d before that step, and so for M d. The true vector is
        within a relative error of either, provided that underflow is under one rounding of each
        entry. That error is one of scale, so it does not grow with the steps not taken.
        """
        chain = self._chain
        for left in range(steps, 0, -1):
            if left == 1:
                before = stepper.x[chain.moving]
            self._gains.append(stepper.x[self._state])
            stepper.advance()
        self.done += steps
        after, self._factors = stepper.x[chain.moving], (0.0, math.inf)
        if self._underflow() <= UNIT * min(before.min(), after.min()) < math.inf:
            ratios = after / before
            error = compound(chain.relative(1, False), roundings(6))
            self._factors = float(ratios.min()) * (1 - error), float(ratios.max()) * (1 + error)

    def _underflow(self) -> float:
        """A bound for each gain so far. The first costs no more than a step."""
        return 2 * self._chain.absolute(self.done + 1, False, self._most)

    def _enclose(self, weights: Weights, next_gain: float) -> Enclosure:
        most, done = self._most, min(self.done, weights.right)
        terms = np.cumsum(np.append(self._values[self._state], self._gains[:done]))
        rest = weights.rest(done)
        known = dot(weights.block(0, done), terms[:-1]) + rest * terms[-1]
        least_to_come, most_to_come = 0.0, rest * most
        if self.done <= weights.left // 2:
            a, b = self._factors
            if a >= 0.5:
                least_to_come = next_gain * _series(min(a, 1.0), done, weights.mean)
            if b <= 2:
                b = max(b, 0.5, math.exp(-400 / done))
                most_to_come = min(most_to_come, next_gain * _series(b, done, weights.mean))
        # One step more for the first gain, and one to relate d to the computed M d.
        steps, sums = self._chain.relative(done + 2, False), roundings(2 * done + 12)
        error = compound(steps, weights.relative(done), sums)
        lost = done * self._underflow() + weights.absolute * most + 2 * (done + 2) * TINY
        lower = Enclosure.around(known + least_to_come * (1 - _SERIES_ERROR), error, 2 * lost).lower
        upper = Enclosure.around(known + most_to_come * (1 + _SERIES_ERROR), error, 2 * lost).upper
        return Enclosure(lower[None], upper[None], METHOD).clip(0, np.inf)


def _series(factor: float, done: int, mean: float) -> float:
    """The mean of 1 + f + ... + f^(N - done - 1), for N Poisson and f from 1/2 to 2.

    The sum is (f^(N - done) - 1) / (f - 1), and the mean of f^N is exp(mean (f - 1)). Where N is
    under `done`, the formula is negative in place of 0, so the result is a lower bound. That has a
    chance under exp(-722), and if f^-done <= exp(400) it takes off less than done exp(-322), from a
    result of at least 1/2. f - 1 is exact. `done` is at most half of the mean, so the subtraction
    magnifies errors under 6 times, and the exponential under 701 times: `_SERIES_ERROR` covers all
    this, with room for 200 roundings.
    """
    change = factor - 1
    if change == 0:
        return mean - done
    exponent = mean * change - done * math.log1p(change)
    return math.expm1(exponent) / change if exponent < 700 else math.inf
