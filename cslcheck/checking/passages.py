"""Passage times: each passage is built once, and then serves every question about it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from cslcheck.chain.chain import Chain
from cslcheck.checking.plan import Passage, Plan, Timing, Watched
from cslcheck.checking.reuse import Neighbours, Recent
from cslcheck.numerics.enclosure import GRAPH, Enclosure, Goal, Indices, Mask
from cslcheck.syntax.diagnostics import InputError, Place

if TYPE_CHECKING:
    from cslcheck.numerics.passage import PassageTime


class Passages:
    """`states_where` gives the states of `chain` in which a condition holds, or raises."""

    def __init__(
        self,
        chain: Chain,
        states_where: Callable[[Plan, Place], Mask],
        neighbours: Neighbours | None,
    ) -> None:
        self._chain, self._states_where = chain, states_where
        self._neighbours = neighbours
        self._built: Recent[PassageTime | InputError] = Recent()

    def next_point(self) -> None:
        self._built.next_point()

    def time_of(self, passage: Passage) -> PassageTime:
        found = self._built.get(passage, lambda: self._attempt(passage))
        if isinstance(found, InputError):
            raise InputError(found.cause, found.place, found.hint)
        return found

    def size_of(self, passage: Passage) -> int:
        """The number of states that the passage runs through, or 0 if it has not been built."""
        found = self._built.peek(passage)
        return 0 if found is None or isinstance(found, InputError) else found.rates.size

    def _attempt(self, passage: Passage) -> PassageTime | InputError:
        try:
            return self._build(passage)
        except InputError as error:
            return error.with_traceback(None)

    def _build(self, passage: Passage) -> PassageTime:
        # This loads scipy, which a check with no passage can do without.
        from cslcheck.chain.passages import between, between_signals

        if isinstance(passage, Watched):
            probe = passage.written
            if isinstance(passage.network, InputError):
                raise passage.network
            neighbours = self._neighbours or Neighbours()
            joined = neighbours.chain(probe.name, passage.network, self._chain.engine)
            found = between_signals(joined, probe.first)
            cause = f"the probe {probe.name} never signals start"
            check = "check that the actions before :start can happen, in that order"
            opening = f"probe {probe.name} = first"
        else:
            written = passage.written
            sources = self._states_where(passage.sources, written.sources.place)
            targets = self._states_where(passage.targets, written.targets.place)
            found = between(self._chain, sources, targets, written.first)
            cause = f"the passage {written.name} never starts"
            check = "check that the model can reach a state where the formula after from holds"
            opening = f"passage {written.name} = first from"
        if found is not None:
            return found
        if passage.written.first:
            raise InputError(cause, passage.written.place, check)
        hint = f"if it starts only early in a run, ask for the first passage: {opening} ..."
        raise InputError(f"{cause} in the long run", passage.written.place, f"{hint}\nelse {check}")


class Timed:
    """A measure of a passage, as a problem with one state."""

    def __init__(self, time: PassageTime, question: Timing) -> None:
        self._time, self._question = time, question

    def outline(self, focus: Indices) -> Enclosure:
        """Within any positive time, every finite path has a chance, and so has standing still."""
        time, question = self._time, self._question
        if question.measure in ("cdf", "tail"):
            possible = time.may_end if question.argument > 0 else time.may_take_no_time
            ended = 0.0 if not possible or self._before_zero else 0.5 if time.may_take_time else 1.0
            return Enclosure.exact([ended if question.measure == "cdf" else 1 - ended], GRAPH)
        if question.measure in ("mean", "variance"):
            return Enclosure.exact([time.may_take_time], GRAPH)
        return Enclosure(np.zeros(1), np.ones(1), GRAPH)

    def solve(self, focus: Indices, goal: Goal) -> Enclosure:
        time, question = self._time, self._question
        if self._before_zero:
            return self.outline(focus)
        if question.measure in ("mean", "variance"):
            found = time.mean(goal) if question.measure == "mean" else time.variance(goal)
        else:
            curves = {"cdf": time.cdf, "tail": time.tail, "density": time.density}
            found = curves.get(question.measure, time.quantile)(question.argument, goal)
        return Enclosure(np.reshape(found.lower, 1), np.reshape(found.upper, 1), found.method)

    @property
    def _before_zero(self) -> bool:
        return self._question.open_end and self._question.argument == 0
