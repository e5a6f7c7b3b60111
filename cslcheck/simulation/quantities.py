"""A quantity is an experiment, and the way from its tally to an interval."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cslcheck.numerics.enclosure import Enclosure, Vector
from cslcheck.simulation import walk
from cslcheck.simulation.experiment import Experiment
from cslcheck.simulation.intervals import Interval, binomial, mean_of, mixed
from cslcheck.simulation.lengths import Length
from cslcheck.simulation.tally import Tally
from cslcheck.syntax.diagnostics import InputError, Place

Ranges = Callable[[float | None], tuple[Vector, Vector]]
"""The least and the most that each output can come to in a given time; for None, its rate."""

UNSEEN = "no run saw this, so only a bound is known"
_OVERLOOKED = "some move is too rare for these runs to show its effect, which widens the interval"


class Quantity(ABC):
    """`length` says how long the runs are."""

    is_probability = False

    def __init__(self, length: Length) -> None:
        self.length = length

    @property
    def experiment(self) -> Experiment:
        return self.length.experiment

    def interval(self, tally: Tally, risk: float) -> Interval:
        found = self._interval(tally, risk)
        doubt = self.length.doubt(tally)
        if doubt is not None:
            return replace(self._anything(), estimate=found.estimate, notes=(doubt,))
        share = self._overlooked(tally)
        if not share or np.isinf(found.estimate.lower).all():
            return found
        anything = self._anything().bounds
        wider = mixed(found, Interval.exact(share), anything.lower, anything.upper).bounds
        if (wider.width > 2 * found.bounds.width).any():
            found = found.noting(_OVERLOOKED)
        return replace(found, bounds=wider)

    def unknown(self, tally: Tally) -> Interval:
        """What stands while runs that were too short are made again."""
        doubt = self.length.doubt(tally)
        return self._anything().noting(*([doubt] if doubt else []))

    def _overlooked(self, tally: Tally) -> float:
        return self.length.overlooked(tally)

    def _cut_off(self, count: int, among: int, what: str = "paths") -> tuple[str, ...]:
        if not count:
            return ()
        return (
            f"{count:,} of {among:,} {what} were cut off undecided, after {self.length.steps:,}"
            " steps, which widens the interval; --path-length allows more",
        )

    @abstractmethod
    def _interval(self, tally: Tally, risk: float) -> Interval: ...

    @abstractmethod
    def _anything(self) -> Interval:
        """What is known without a run."""


class Chance(Quantity):
    """The probability that a run reaches its goal, or that it does not."""

    is_probability = True

    def __init__(self, length: Length, negated: bool) -> None:
        super().__init__(length)
        self._negated = negated

    def _interval(self, tally: Tally, risk: float) -> Interval:
        runs, cut, sure = tally.runs, tally.cut, int(tally.endings[walk.REACHED])
        sure = runs - cut - sure if self._negated else sure
        if tally.certain:
            return Interval.exact(sure / runs)
        found = binomial(sure, sure + cut, runs, risk).noting(*self._cut_off(cut, runs))
        return found if sure else found.noting(UNSEEN)

    def _anything(self) -> Interval:
        return Interval.unknown(0, 1)


class Mean(Quantity):
    """The means of a run's outputs. With `until_goal`, a run that cannot get there is infinite."""

    def __init__(
        self,
        length: Length,
        ranges: Ranges,
        place: Place | str,
        until_goal: bool = False,
        is_probability: bool = False,
    ) -> None:
        super().__init__(length)
        self._ranges, self._place, self._until_goal = ranges, place, until_goal
        self.is_probability = is_probability

    def _interval(self, tally: Tally, risk: float) -> Interval:
        if self._until_goal and tally.endings[walk.STUCK]:
            return Interval.exact(np.inf, "a run ended where the target is out of reach for ever")
        moments, unit = tally.moments, self.length.unit
        endless = np.isinf(moments.mean).all() and tally.endings[walk.STUCK]
        if not (endless or np.isfinite(moments.mean).all()):
            hint = "exclude those states with the reward's guard"
            raise InputError("a reward is undefined or infinite on some run", self._place, hint)
        if tally.certain or endless:
            return Interval.exact(moments.mean / unit)
        least, most = self._ranges(self.length.span)
        found = mean_of(moments, least, most, risk / (2 if tally.cut else 1))
        if tally.cut:
            share = binomial(tally.cut, tally.cut, tally.runs, risk / 2)
            found = mixed(found, share, least, np.inf if self._until_goal else most)
        ends = (Enclosure(e.lower / unit, e.upper / unit) for e in (found.bounds, found.estimate))
        notes = self._cut_off(tally.cut, tally.runs)
        unseen = (moments.mean == 0) & (moments.squares == 0) & (most > least)
        if moments.count and unseen.any():
            notes += (UNSEEN if unseen.size == 1 else "what no run saw has only a bound",)
        elif self.is_probability and np.allclose(moments.mean, unit, rtol=1e-12, atol=0):
            notes += ("no run left this set; a way out that is too hard to find would go unseen",)
        elif not notes and np.isinf(found.bounds.width).any():
            notes += ("too few runs differ from the rest to bound a reward that has no limit",)
        return Interval(next(ends), next(ends), notes)

    def _anything(self) -> Interval:
        return Interval.unknown(*self._ranges(None if self.experiment.mixing else self.length.span))
