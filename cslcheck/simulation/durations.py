"""The measures of a passage, from the durations that the runs have kept."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from cslcheck.checking.plan import Timing
from cslcheck.numerics.enclosure import Enclosure, Mask, Vector
from cslcheck.simulation import walk
from cslcheck.simulation.intervals import Interval, binomial, mean_of
from cslcheck.simulation.lengths import Length
from cslcheck.simulation.quantities import UNSEEN, Quantity
from cslcheck.simulation.tally import Moments, Tally

MOMENTS = ("mean", "variance")
_STEPS_FOR_A_CENSUS = 200_000
"""Keeping a duration counts as many steps, of which few would be real ones."""


class Timed(Quantity):
    def __init__(self, length: Length, question: Timing) -> None:
        super().__init__(length)
        self._question, self.is_probability = question, question.is_probability
        self._unbounded = question.measure in MOMENTS
        if self._unbounded:
            length.fewest_steps = max(length.fewest_steps, _STEPS_FOR_A_CENSUS)

    def _overlooked(self, tally: Tally) -> float:
        """One rare passage can move a moment any distance, but a share only by its own weight."""
        if not self._unbounded:
            return 0.0
        begun = sum(int(counts.sum()) for counts, _ in tally.passages)
        return self.length.overlooked(tally, tally.kept / max(begun, 1))

    def _interval(self, tally: Tally, risk: float) -> Interval:
        question, name = self._question, self._question.passage.written.name
        sample = _Sample(tally, self.experiment.slots, self.experiment.mode == walk.FIRST_PASSAGE)
        if not sample.times.size:
            note = f"{name} did not start in any run"
            if not question.passage.written.first:
                note += ", after the warm-up; if it starts only early, ask for the first passage"
            return self._anything().noting(note)
        times, cut, unknown = sample.times, sample.cut, sample.cut
        if question.is_probability:
            early = times < question.argument if question.open_end else times <= question.argument
            early &= np.isfinite(times)
            unknown = cut & early
            sure = early & ~cut if question.measure == "cdf" else ~early
            found = sample.chance(sure, sure | unknown, risk)
            found = found if sure.any() else found.noting(UNSEEN)
        elif question.measure == "quantile":
            found = sample.quantile(question.argument, risk)
            unknown = cut & (times < found.bounds.upper)
        elif np.isinf(times).any():
            return Interval.exact(np.inf, f"{name} may never end once it has started")
        elif question.measure == "mean":
            found = sample.mean(times, np.inf, risk)
            found = found.up_to(self._anything()) if cut.any() else found
        else:
            deviations = times - sample.average(times)
            found = self._anything() if cut.any() else sample.mean(deviations**2, np.inf, risk)
        return found.noting(*self._cut_off(int(unknown.sum()), times.size, "passages"))

    def _anything(self) -> Interval:
        return Interval.unknown(0, 1 if self.is_probability else np.inf)


class _Sample:
    """The `times` of passages, which are only the times so far where they were `cut` off.

    First passages are independent. Those of one long run are not, so there the unit is the run: a
    measure is the ratio of the runs' mean total to their mean number of passages, and its interval
    is that of the ratio's linear part. Each passage that was kept stands for those that were not.
    """

    def __init__(self, tally: Tally, slots: int, independent: bool) -> None:
        begun, durations = map(np.concatenate, zip(*tally.passages, strict=True))
        self.times, self.cut = np.abs(durations), np.signbit(durations)
        self._independent, kept = independent, np.minimum(begun, slots)
        self._firsts, self._kept = np.cumsum(kept) - kept, kept
        self._weights = begun / max(begun.sum(), 1) * len(begun)

    def average(self, values: Vector) -> float:
        return float((self._by_run(values) * self._weights).mean())

    def mean(self, values: Vector, most: float, risk: float) -> Interval:
        ratio = self.average(values)
        linear = ratio + (self._by_run(values) - ratio) * self._weights
        return mean_of(Moments.of(linear[:, None]), 0.0, most, risk, self._weights.max())

    def chance(self, sure: Mask, possible: Mask, risk: float) -> Interval:
        if self._independent:
            return binomial(int(sure.sum()), int(possible.sum()), sure.size, risk)
        low = self.mean(sure.astype(np.float64), 1.0, risk)
        if np.array_equal(sure, possible):
            return low
        return low.up_to(self.mean(possible.astype(np.float64), 1.0, risk))

    def quantile(self, share: float, risk: float) -> Interval:
        """The times at which the interval for the CDF holds the share (Woodruff's method)."""
        candidates = np.unique(np.concatenate([[0.0], self.times, [np.inf]]))

        def least_time(reached: Callable[[Interval], Vector]) -> float:
            def enough(time: float) -> bool:
                early = self.times <= time
                return bool(reached(self.chance(early & ~self.cut, early, risk))[0] >= share)

            return float(
                candidates[bisect_left(candidates, True, hi=len(candidates) - 1, key=enough)]
            )

        lower, upper = least_time(lambda f: f.bounds.upper), least_time(lambda f: f.bounds.lower)
        soonest = latest = least_time(lambda found: found.estimate.upper)
        if self.cut.any():
            latest = least_time(lambda found: found.estimate.lower)
        ends = np.array([[lower], [upper], [soonest], [latest]])
        return Interval(Enclosure(*ends[:2]), Enclosure(*ends[2:]))

    def _by_run(self, values: Vector) -> Vector:
        return values if self._independent else np.add.reduceat(values, self._firsts) / self._kept
