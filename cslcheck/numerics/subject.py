"""All of a time-bounded question but its time. It is kept, so one pass serves many times."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from cslcheck.monitor import fits
from cslcheck.numerics import graph
from cslcheck.numerics.backward import Backward
from cslcheck.numerics.decay import Decay
from cslcheck.numerics.distribution import Distribution
from cslcheck.numerics.enclosure import GRAPH, Enclosure, Indices, Mask, Vector, extremes
from cslcheck.numerics.forward import Curves
from cslcheck.numerics.rates import Rates
from cslcheck.numerics.uniformised import Uniformised

_CHEAP_GRAPH = 2_000_000
_STEPS_WORTH_PRUNING = 2_000
_MOST_KEPT = 6


def subject_of(
    rates: Rates, moving: Mask, values: Enclosure, focus: Indices, time: float
) -> Subject:
    """A subject that was asked about lately, or else a new one."""
    kept: list[Subject] = rates.memo.setdefault("subjects", [])
    prune = rates.work < _CHEAP_GRAPH or float(rates.exit.max()) * time > _STEPS_WORTH_PRUNING
    for subject in kept:
        if subject.pruned >= prune and subject.is_about(moving, values, focus):
            return subject
    del kept[: -_MOST_KEPT if fits(400 * rates.size) else None]
    kept.append(Subject(rates, moving, values, focus, prune))
    return kept[-1]


class Subject:
    """Values that are not negative, the states that move, and the states to answer for.

    Pruning stops the states that cannot matter, so that they do not raise the uniformisation rate.
    """

    def __init__(
        self, rates: Rates, moving: Mask, values: Enclosure, focus: Indices, pruned: bool
    ) -> None:
        # Copies, since this outlives the call.
        lower = values.lower.copy()
        self.values = Enclosure(
            lower, lower if values.upper is values.lower else values.upper.copy()
        )
        self.rates, self.focus, self.pruned = rates, focus.copy(), pruned
        self._asked_to_move = moving.copy()
        self.moving = moving & (rates.exit > 0)
        self.relevant = np.ones(rates.size, np.bool_)
        if pruned:
            self.moving &= graph.can_reach(rates, values.upper > 0, self.moving)
            self.relevant = graph.reachable_from(
                rates, graph.mask_of(rates.size, focus), self.moving
            )
            self.moving &= self.relevant
        self.size = int(np.count_nonzero(self.relevant))
        self.absorbs = np.count_nonzero(self.moving) < self.size
        self.bounded = bool(values.upper.max() < np.inf)

    def is_about(self, moving: Mask, values: Enclosure, focus: Indices) -> bool:
        mine = self.focus, self._asked_to_move, self.values.lower, self.values.upper
        theirs = focus, moving, values.lower, values.upper
        return all(map(np.array_equal, mine, theirs))

    @cached_property
    def outline(self) -> Enclosure:
        """An average lies between the extremes, and a state that stays put keeps its value."""
        values, moves = self.values, self.moving[self.focus]
        lower = np.where(moves, extremes(values.lower, self.relevant)[0], values.lower[self.focus])
        upper = np.where(moves, extremes(values.upper, self.relevant)[1], values.upper[self.focus])
        return Enclosure(lower, upper, GRAPH)

    @cached_property
    def chain(self) -> Uniformised:
        return Uniformised(self.rates, self.moving)

    @cached_property
    def ends(self) -> list[Vector]:
        lower, upper = self.values.lower, self.values.upper
        ends = [lower] if np.array_equal(lower, upper) else [lower, upper]
        return ends if self.relevant.all() else [np.where(self.relevant, end, 0.0) for end in ends]

    @cached_property
    def curves(self) -> Curves:
        """For a focus of one state."""
        start = Distribution.point(self.rates.size, int(self.focus[0]))
        return Curves(self.chain, start, self.ends)

    @cached_property
    def backward(self) -> list[Backward]:
        return [Backward(self.chain, end, self.relevant, self.focus) for end in self.ends]

    @cached_property
    def decays(self) -> list[Decay]:
        """For a focus of one state, and values that are 0 on the moving states."""
        return [Decay(self.chain, end, int(self.focus[0])) for end in self.ends]

    def steps_taken(self) -> tuple[int, int, int]:
        """So far: backward, forward, and in search of a rate of decay."""
        started = vars(self)
        backward = self.backward[0].done if "backward" in started else 0
        decay = self.decays[0].done if "decays" in started else 0
        return backward, self.curves.done if "curves" in started else 0, decay
