"""Uniformisation forward from a start distribution: one pass answers for every time."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from cslcheck.monitor import fits, pulse
from cslcheck.numerics import sparse_kernels
from cslcheck.numerics.backward import batch_size
from cslcheck.numerics.distribution import Distribution, compound
from cslcheck.numerics.enclosure import TINY, Enclosure, Goal, Vector, dot, roundings
from cslcheck.numerics.poisson import Weights
from cslcheck.numerics.uniformised import FLOOR, METHOD, Stepper, Uniformised, step_seconds

_THIN_SHARE = 0.06
_THIN_FROM = 5_000
_STEADY, _FADED = 0.01, 16
"""Changes in the logarithm of a gain: one too small to count, and one that leaves nothing."""
_THRIFT = (0.02, 1e-7, 0.0)
"""The share of the allowed error that may go on dropped mass, in successive attempts."""


def _worth_thinning(chain: Uniformised, steps: int) -> bool:
    rates = chain.rates
    return (
        not rates.lean
        and rates.size >= _THIN_FROM
        and steps * step_seconds(rates) > 0.5
        and fits(40 * rates.work)
    )


class Walk:
    """Steps a distribution over the moving states, and records its product with some vectors.

    While few states hold mass, only they are touched, and entries under a cut are dropped.
    """

    def __init__(self, chain: Uniformised, start: Vector, watched: Vector, steps: int) -> None:
        self._chain, self._watched, self._steps = chain, watched, steps
        self.x = np.where(chain.moving, start, 0.0)
        self.thin = _worth_thinning(chain, steps)
        if not self.thin:
            self._stepper = Stepper(chain, self.x, True, steps, watched)
            return
        rates, holding = chain.rates, np.flatnonzero(self.x)
        self._count, self._cut = np.array([len(holding)]), np.zeros(1)
        self._record = np.zeros(len(watched) + 1)
        self._holding = np.empty(rates.size + 1, np.uint32)
        self._holding[: len(holding)] = holding
        sides = (self.x, self._holding), (np.zeros(rates.size), np.empty_like(self._holding))
        fixed = rates.starts, rates.columns, rates.values, chain.stay, chain.scale, watched.ravel()
        shared = self._cut, self._count, self._record
        self._turns = cycle(
            [
                (into, sparse_kernels.spread.bound(10**9, [(*fixed, *source, *into, *shared)]))
                for source, into in (sides, sides[::-1])
            ]
        )

    def mass(self) -> float:
        """What the moving states hold."""
        if not self.thin:
            return float(self.x.sum())
        holding = self._holding[: self._count[0]]
        return dot(self.x[holding], self._chain.moving[holding].astype(np.float64))

    def advance(self, steps: int, allowance: float) -> Vector:
        """A row for each step: the products before it, and last the mass dropped before it."""
        chain, records = self._chain, np.zeros((steps, len(self._watched) + 1))
        for record in records:
            if self.thin and (holding := int(self._count[0])) > _THIN_SHARE * chain.rates.size:
                self.x *= chain.moving
                self._stepper = Stepper(chain, self.x, True, self._steps, self._watched)
                self.thin = False
                del self._turns
            if self.thin:
                self._cut[0] = max(allowance / max(holding, 1), FLOOR)
                (self.x, self._holding), spread = next(self._turns)
                spread()
                record[:] = self._record
            else:
                self._stepper.advance(record[:-1])
                self.x = self._stepper.x
        return records


class Curves:
    """The expected value of each of some non-negative vectors, at any time or up to it.

    Term k of a series is the value on the moving states after k steps, plus all that has been
    absorbed until then. Dropped mass is missing from both, so the computed terms are lower bounds,
    and adding that mass times the largest value gives upper bounds. Every later term lies between
    what is absorbed now, and that plus the mass still moving times the largest value.
    """

    def __init__(self, chain: Uniformised, start: Distribution, values: Sequence[Vector]) -> None:
        self._chain, self._start = chain, start
        self._most = [float(vector.max()) for vector in values]
        self._absorbed = [dot(start.weights, np.where(chain.moving, 0, v)) for v in values]
        columns: list[Vector] = []
        self._where: list[list[int | None]] = []
        for vector in values:
            fixed = np.where(chain.moving, 0.0, vector)
            gain = chain.rates.multiply(fixed) * chain.scale if fixed.any() else fixed
            self._where.append([])
            for part in (vector - fixed, gain):
                self._where[-1].append(len(columns) if part.any() else None)
                columns += [part] if part.any() else []
        self._watched = np.array(columns).reshape(len(columns), chain.rates.size)
        self._attempt = 0
        self._restart()

    def _restart(self) -> None:
        self._walk: Walk | None = None
        self._records = np.zeros((0, len(self._watched) + 1))
        self._series: dict[int, tuple[Vector, Vector]] = {}
        self._live = float(self._start.weights.sum(where=self._chain.moving))
        self.done = 0

    @property
    def thin(self) -> bool:
        """Whether the steps still touch only some of the states."""
        return self._walk is not None and self._walk.thin

    def at(self, which: int, weights: Weights, goal: Goal, limit: int) -> Enclosure:
        """Enclose one series under the weights, taking more steps only if the goal needs them."""
        most = self._most[which]
        while True:
            pulse(f"step {self.done:,} of about {weights.mean:,.0f}")
            found, value, unseen, dropped = self._enclose(which, weights)
            if goal.met_by(found) or self.done >= limit:
                return found
            allowed = max(float(goal.allowed(value)), 1e-301)
            if unseen > allowed / 16 and self.done < weights.right:
                steps = max(batch_size(self._chain, self.done, weights), self._stride(weights))
                try:
                    self._advance(which, min(steps, limit - self.done), weights, goal, most)
                except BaseException:
                    self._restart()  # An interrupted batch has moved mass without recording it.
                    raise
            elif dropped > allowed / 4 and self._attempt + 1 < len(_THRIFT):
                self._attempt += 1
                self._restart()
            else:
                return found

    def steps_to_fade(self) -> float:
        """If the last vector gains only by absorption, and its gains now fall at a steady rate,
        about how many more steps they will matter for. Otherwise 0.

        The number is only a guess. But `Decay` is sound only for such a vector, and is chosen
        only if this is not 0.
        """
        now, gain = self._where[-1]
        if now is not None or gain is None or self.done < 8:
            return 0.0
        gap = self.done // 4
        gains = self._records[self.done - 1 - gap * np.arange(3), gain]
        if not gains.min() > 0:
            return 0.0
        late, early = np.diff(np.log(gains)).tolist()
        if abs(late - early) > _STEADY:
            return 0.0
        return _FADED * gap / late if late > 0 else np.inf

    def _stride(self, weights: Weights) -> int:
        """Enclosing reads the whole series, so long runs of cheap steps go in longer batches."""
        ahead = min(self.done // 16, max(0, weights.left - self.done))
        return min(ahead, int(1 / step_seconds(self._chain.rates)))

    def _advance(self, which: int, steps: int, weights: Weights, goal: Goal, most: float) -> None:
        if self._walk is None:
            expected = min(weights.right, 10**12)
            self._walk = Walk(self._chain, self._start.weights, self._watched, expected)
        terms = self._terms(which)[0]
        level = float(terms.mean() if weights.cumulative else terms[-1]) if self.done else 0.0
        allowance = goal.relative * level / most / max(weights.mean, self.done, 1)
        records = self._walk.advance(steps, allowance * _THRIFT[self._attempt])
        if self.done + steps > len(self._records):
            spare = np.zeros((max(steps, self.done), records.shape[1]))
            self._records = np.concatenate([self._records, spare])
        self._records[self.done : self.done + steps] = records
        self._live = self._walk.mass()
        self._series.clear()
        self.done += steps

    def _terms(self, which: int) -> tuple[Vector, Vector]:
        """The terms so far; and what is absorbed, then dropped, after the last step."""
        if which not in self._series:
            records = self._records[: self.done]
            now, gain = (
                np.zeros(self.done) if column is None else records[:, column]
                for column in self._where[which]
            )
            absorbed = np.cumsum(np.append(self._absorbed[which], gain))
            ends = np.array([absorbed[-1], records[:, -1].sum()])
            self._series[which] = now + absorbed[:-1], ends
        return self._series[which]

    def _enclose(self, which: int, weights: Weights) -> tuple[Enclosure, float, float, float]:
        """The enclosure, its lower end before rounding, and the two parts of the gap above it."""
        chain, most = self._chain, self._most[which]
        terms, (absorbed, all_dropped) = self._terms(which)
        done = min(self.done, weights.right)
        first = 0 if weights.cumulative else min(weights.left, done)
        block, rest = weights.block(first, done), weights.rest(done)
        value = dot(block, terms[first:done]) + rest * absorbed
        unseen = rest * self._live * most
        dropped = rest * all_dropped * most
        if all_dropped:
            dropped += most * dot(block, np.cumsum(self._records[:done, -1])[first:])
        sums = roundings(chain.rates.size + chain.rates.degree + 3 * self.done + 12)
        steps = chain.relative(self.done, True)
        error = compound(steps, weights.relative(done), sums, self._start.relative)
        underflow = chain.absolute(self.done + 1, True) * max(most, 1.0) * 2
        lost = weights.total * (self._start.slack * most + underflow) + weights.absolute * most
        lost = (lost + 2 * (done + 2) * TINY) * (1 + error)
        lower = Enclosure.around(value, error, lost).lower
        upper = Enclosure.around(value + unseen + dropped, error, lost).upper
        return Enclosure(lower, upper, METHOD).clip(0, np.inf), value, unseen, dropped
