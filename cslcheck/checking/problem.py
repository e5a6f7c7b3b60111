"""A problem is a question with its sets of states fixed: what is left for the numerics."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cslcheck.numerics.arithmetic import credit
from cslcheck.numerics.enclosure import GRAPH, Enclosure, Goal, Indices, Mask


class Problem(Protocol):
    def outline(self, focus: Indices) -> Enclosure:
        """Stand-ins, found on the graph alone, that compare with 0 as the true values do.

        For a probability they also compare with 1 as the true values do.
        """

    def solve(self, focus: Indices, goal: Goal) -> Enclosure:
        """Enclose the values in the states of `focus`."""


def overlaid(known: Enclosure, where: Mask, found: Enclosure) -> Enclosure:
    """`known`, with the entries of `found` at the places `where`."""
    lower, upper = known.lower.copy(), known.upper.copy()
    lower[where], upper[where] = found.lower, found.upper
    return Enclosure(lower, upper, found.method)


@dataclass(frozen=True)
class Between:
    """A value that is at least that of one problem and at most that of another."""

    least: Problem
    most: Problem

    def outline(self, focus: Indices) -> Enclosure:
        return Enclosure(self.least.outline(focus).lower, self.most.outline(focus).upper, GRAPH)

    def solve(self, focus: Indices, goal: Goal) -> Enclosure:
        low, high = self.least.solve(focus, goal), self.most.solve(focus, goal)
        return Enclosure(low.lower, high.upper, credit(low, high))


class Uniform:
    """A value that is the same in every state, from a problem that has just one."""

    def __init__(self, single: Problem) -> None:
        self._single, self._only = Remembered(single, 1), np.zeros(1, np.int64)

    def outline(self, focus: Indices) -> Enclosure:
        return self._single.outline(self._only)[np.zeros_like(focus)]

    def solve(self, focus: Indices, goal: Goal) -> Enclosure:
        return self._single.solve(self._only, goal)[np.zeros_like(focus)]


@dataclass(frozen=True)
class _Attempt:
    """`stuck` marks the entries that a tighter goal failed to narrow."""

    found: Enclosure
    goal: Goal
    stuck: Mask


class Remembered:
    """A problem that keeps its solutions, and solves again only where that may gain something."""

    def __init__(self, problem: Problem, size: int) -> None:
        self._problem, self._size = problem, size
        self._attempts: dict[bytes | None, _Attempt] = {}

    def outline(self, focus: Indices) -> Enclosure:
        return self._problem.outline(focus)

    def solve(self, focus: Indices, goal: Goal) -> Enclosure:
        key = focus_key(focus, self._size)
        last = self._attempts.get(key)
        if last is None and (whole := self._attempts.get(None)) is not None:
            last = _Attempt(whole.found[focus], whole.goal, whole.stuck[focus])
        if last is None:
            last = _Attempt(self._problem.solve(focus, goal), goal, np.zeros(focus.size, bool))
        elif goal.relative < last.goal.relative or goal.absolute < last.goal.absolute:
            last = self._tightened(last, focus, goal)
        self._attempts[key] = last
        return last.found

    def _tightened(self, last: _Attempt, focus: Indices, goal: Goal) -> _Attempt:
        wanting = ~(goal.met(last.found) | last.stuck)
        if not wanting.any():
            return last
        before, fresh = last.found[wanting], self._problem.solve(focus[wanting], goal)
        stuck = last.stuck.copy()
        stuck[wanting] = ~goal.met(fresh) & (fresh.width >= before.width)
        both = before.meet(fresh)
        if (both.lower > both.upper).any():
            raise ArithmeticError(f"{before.method} and {fresh.method} contradict each other")
        return _Attempt(overlaid(last.found, wanting, both), goal, stuck)


def focus_key(focus: Indices, size: int) -> bytes | None:
    """A dictionary key for a focus. It is None for all the states."""
    return None if focus.size == size else focus.astype(np.int64).tobytes()
