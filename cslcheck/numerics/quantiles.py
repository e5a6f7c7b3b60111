"""Bracket the time at which a rising function, known only within bounds, reaches zero."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from cslcheck.numerics.enclosure import GRAPH, Enclosure, Goal

_LONGEST = 1e300
_SHORTEST = 1e-301


def least_time(excess: Callable[[float, Goal], Enclosure], first: float, goal: Goal) -> Enclosure:
    """Enclose the least time at which `excess` is not negative; infinity if there is none.

    The function rises strictly or is constant, so a time with a proved negative value is a lower
    bound, and one with a proved non-negative value an upper bound. `first` is a short time.
    """
    search = _Search(excess, goal)
    if search.sign(0.0) > 0:
        return Enclosure.exact(0.0, search.method)
    limit = search.sign(math.inf)
    if limit < 0:
        return Enclosure.exact(math.inf, search.method)
    # Small steps cost little, but overshooting a long pass would cost as much again.
    time, doubts = first, 0
    while search.upper == math.inf and time < _LONGEST and doubts < 8:
        doubts += search.sign(time) == 0
        time *= 2 if time < 64 * first or time > 1e7 * first else 1.25
    if search.upper < math.inf:
        search.narrow()
    return Enclosure(np.asarray(search.lower), np.asarray(search.upper), search.method)


class _Search:
    def __init__(self, excess: Callable[[float, Goal], Enclosure], goal: Goal) -> None:
        self._excess, self._goal = excess, goal
        self.lower, self.upper, self.method = 0.0, math.inf, GRAPH
        self._tighter = [Goal(goal.relative * share) for share in (1e-2, 1e-5, 0.0)]

    def sign(self, time: float, efforts: int = 3) -> int:
        """-1 or 1 if that is proved, and then the bracket moves; otherwise 0."""
        for inner in self._tighter[:efforts]:
            found = self._excess(time, inner)
            self.method = self.method if found.method in ("", GRAPH) else found.method
            if found.upper < 0:
                self.lower = max(self.lower, time)
                return -1
            if found.lower >= 0:
                self.upper = min(self.upper, time)
                return 1
        return 0

    def narrow(self) -> None:
        while self.upper > _SHORTEST:
            allowed = float(self._goal.allowed(self.lower))
            middle = (self.lower + self.upper) / 2 if self.lower else self.upper / 64
            if self.upper - self.lower <= allowed:
                return
            if self.sign(middle, 1) == 0:
                self._close_in(middle, max(allowed, 1e-15 * middle) / 2)
                return

    def _close_in(self, time: float, step: float) -> None:
        """Near the crossing no sign shows, so step away on either side until one does."""
        while time - step > self.lower or time + step < self.upper:
            before = self.upper - self.lower
            for side in (time - step, time + step):
                if self.lower < side < self.upper:
                    self.sign(side)
            if not self.lower <= time <= self.upper and self.upper - self.lower < before:
                self.narrow()
                return
            step *= 4
