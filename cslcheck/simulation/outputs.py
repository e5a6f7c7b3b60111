"""Rewards as the outputs of an experiment, and the range that each can come to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from cslcheck.network import terms
from cslcheck.network.model import Choice, Command, Event, Jumps, RewardItem, Tree
from cslcheck.network.ranges import Range, Ranges
from cslcheck.network.terms import ONE, ZERO, Term
from cslcheck.numerics.enclosure import Vector
from cslcheck.simulation.experiment import Cells
from cslcheck.simulation.program import Assembler


class Earnings(TypedDict):
    outputs: int
    earning: Cells
    paying: Cells
    payments: Cells


def amount_of(item: RewardItem) -> Term:
    return terms.apply("if", item.guard, item.amount, ZERO)


def state_reward(items: Sequence[RewardItem]) -> Term:
    return terms.total(amount_of(item) for item in items if item.action is None)


class Outputs:
    """One sum for each list of reward items."""

    def __init__(
        self, rewards: Sequence[Sequence[RewardItem]], events: Sequence[Event], into: Assembler
    ) -> None:
        self._into, self._events = into, events
        self._states = [state_reward(items) for items in rewards]
        self._actions: dict[str, dict[int, Term]] = {}
        for output, items in enumerate(rewards):
            for item in items:
                if item.action is not None:
                    amounts = self._actions.setdefault(item.action, {})
                    amounts[output] = terms.apply("+", amounts.get(output, ZERO), amount_of(item))
        self._fastest: dict[str, float] = {}
        known: dict[Tree, float] = {}
        for event in (event for event in events if event.action in self._actions):
            most = math.inf if event.priority else _fastest(event.tree, into.ranges, known)
            self._fastest[event.action] = self._fastest.get(event.action, 0.0) + most

    def earnings(self) -> Earnings:
        cell = self._into.cell
        earning = [(cell(term), at) for at, term in enumerate(self._states) if term.value != 0]
        paid = [self._actions.get(event.action, {}) for event in self._events]
        payments = [(cell(term), at) for amounts in paid for at, term in amounts.items()]
        return {
            "outputs": len(self._states),
            "earning": np.array(earning, np.uint32).ravel(),
            "paying": np.cumsum([0, *(2 * len(amounts) for amounts in paid)]).astype(np.uint32),
            "payments": np.array(payments, np.uint32).ravel(),
        }

    def rates(self) -> list[int]:
        """The cell with each output's rate of earning. Immediate actions have no part in it."""
        into = self._into
        parts = [[into.cell(term)] for term in self._states]
        for event in (event for event in self._events if not event.priority):
            for output, term in self._actions.get(event.action, {}).items():
                parts[output].append(into.cells.joint([into.rate_of(event.tree), into.cell(term)]))
        return [into.cells.total(cells) for cells in parts]

    def ranges(self, time: float | None) -> tuple[Vector, Vector]:
        """The least and the most in this time; or, for None, of the rates.

        A count has no limit, but is under a Poisson count at the action's highest rate. That
        passes its mean m by 10 sqrt(m) + 40 less often than once in 1e20 (Bernstein's inequality).
        """
        of = self._into.ranges.of
        ends = np.array([_scaled(of(term), 1.0 if time is None else time) for term in self._states])
        if time == math.inf:
            ends = np.column_stack([np.minimum(ends[:, 0], 0), np.maximum(ends[:, 1], 0)])
        for action, most in self._fastest.items():
            if time is not None and 0 < most < math.inf:
                most = most * time + 10 * math.sqrt(most * time) + 40
            for output, term in self._actions[action].items():
                low, high = _scaled(of(term), most)
                ends[output] += min(low, 0), max(high, 0)
        return ends[:, 0], ends[:, 1]


def _scaled(ends: Range, factor: float) -> Range:
    low, high = (end * factor if end and factor else 0.0 for end in ends)
    return low, high


def _fastest(tree: Tree, ranges: Ranges, known: dict[Tree, float]) -> float:
    """A bound on a tree's total rate. A divisor turns rates into shares, which add up to 1."""
    if tree not in known:
        if isinstance(tree, Command):
            most = max(ranges.of(tree.rate)[1], 0.0)
        elif isinstance(tree, Jumps):
            most = float(np.bincount(tree.sources, tree.rates).max(initial=0))
        elif isinstance(tree, Choice):
            most = sum(_fastest(option, ranges, known) for option in tree.options)
        else:
            parts = [_fastest(part, ranges, known) for part in tree.parts]
            parts = [*(parts if tree.divisor is ONE else ()), ranges.of(tree.factor)[1]]
            most = math.prod(parts) if all(parts) else 0.0
        known[tree] = most
    return known[tree]
