"""The order in which points are worked on, and how they are shared out."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from itertools import groupby

from cslcheck.errors import Error
from cslcheck.network.model import Lowering
from cslcheck.sweeps.points import Point
from cslcheck.sweeps.task import Parsed
from cslcheck.sweeps.walker import Run

_LONGEST_RUN = 32
"""In chains. An executor gives the rows of a run together, so a crash can cost this many."""


def route(parsed: Parsed, points: Run) -> list[Run]:
    """The points in groups that share a chain, with groups that share a state space side by side.

    Within a group the properties' constants fall, so the longest time bound comes first.
    """
    if not points:
        return []
    first = points[0][1]
    varying = [name for name in first if any(point[name] != first[name] for _, point in points)]
    own = [name for name in varying if name in parsed.description.constants]
    others = [name for name in varying if name not in own]
    if len(own) > 1:
        own.sort(key=lambda name: not _reshapes(parsed, points, name))

    def chain_of(item: tuple[int, Point]) -> list[float]:
        return [item[1][name] for name in own]

    ordered = sorted(points, key=lambda item: (chain_of(item), [-item[1][name] for name in others]))
    return [list(group) for _, group in groupby(ordered, chain_of)]


def _reshapes(parsed: Parsed, points: Run, name: str) -> bool:
    """Whether a constant seems to change the states, and not just rates. Only speed rests on it."""
    shapes = []
    for value in sorted({point[name] for _, point in points})[-2:]:
        try:
            lowering = Lowering(points[-1][1] | {name: value}, parsed.task.reduce)
            network = parsed.description.lower(lowering)
        except Error:
            return True
        shapes.append((network.variables, network.initial))
    return shapes[0] != shapes[1]


def runs(groups: Sequence[Run], workers: int) -> list[Run]:
    """Runs that grow shorter, so that the workers end together.

    A group is split only if some workers would otherwise have nothing to do.
    """
    if len(groups) < workers:
        parts = workers // max(len(groups), 1)
        sized = ((group, math.ceil(len(group) / parts)) for group in groups)
        return [group[at : at + size] for group, size in sized for at in range(0, len(group), size)]
    found: list[Run] = []
    taken = 0
    while taken < len(groups):
        length = min(_LONGEST_RUN, math.ceil((len(groups) - taken) / (2 * workers)))
        found.append([item for group in groups[taken : taken + length] for item in group])
        taken += length
    return found


class Stretches:
    """One unbroken stretch of the route for each worker, since a jump loses the warm start.

    A worker that has finished its stretch takes over the far half of the longest that is left.
    """

    def __init__(self, groups: Sequence[Run], workers: int) -> None:
        parts = list(groups) if len(groups) >= workers else runs(groups, workers)
        self.count = min(workers, len(parts))
        self._left = [
            deque(parts[len(parts) * at // self.count : len(parts) * (at + 1) // self.count])
            for at in range(self.count)
        ]

    def __bool__(self) -> bool:
        return any(self._left)

    def take(self, worker: int) -> Run:
        """A worker's next run. It is short enough to leave most of the stretch open to others."""
        own = self._left[worker]
        if not own:
            longest = max(self._left, key=len)
            own.extendleft([longest.pop() for _ in range(math.ceil(len(longest) / 2))])
        length = min(_LONGEST_RUN, math.ceil(len(own) / 8))
        return [item for _ in range(length) for item in own.popleft()]

    def give_back(self, worker: int, run: Run) -> None:
        self._left[worker].appendleft(run)
