"""A model that begins with immediate actions starts from a distribution, not from one state."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from cslcheck.chain.chain import Chain
from cslcheck.checking.plan import Apply, Measure, Plan, Threshold, steps_of
from cslcheck.checking.problem import Problem
from cslcheck.network.model import Choice, Network
from cslcheck.network.moves import can_move
from cslcheck.network.states import Layout, States
from cslcheck.numerics.arithmetic import add
from cslcheck.numerics.enclosure import GRAPH, Enclosure, Goal, Indices, Vector

if TYPE_CHECKING:
    from cslcheck.chain.instants import LastingChain


def lasting(chain: Chain) -> LastingChain | None:
    """The chain, if immediate actions have been removed from it. Only then is scipy loaded."""
    if not chain.network.has_immediate:
        return None
    from cslcheck.chain.instants import LastingChain

    return chain if isinstance(chain, LastingChain) else None


def begins_at_once(network: Network) -> bool:
    """Whether an immediate action is enabled in the initial state."""
    immediate = tuple(event.tree for event in network.events if event.priority)
    if not immediate or not isinstance(network.initial, tuple):
        return False
    layout = Layout(network.variables)
    start = States(layout, layout.pack(dict(enumerate(network.initial)), 1))
    return can_move(Choice(immediate), start)


def from_start(root: Plan) -> Plan:
    """The plan with its outermost `P`, `S` and `R` taken from the start distribution."""
    changed: dict[Plan, Plan] = {}
    for step in steps_of(root):
        if isinstance(step, Measure):
            changed[step] = replace(step, from_start=True)
        elif isinstance(step, Threshold):
            changed[step] = replace(step, measure=replace(step.measure, from_start=True))
        elif isinstance(step, Apply):
            changed[step] = replace(step, operands=tuple(changed.get(x, x) for x in step.operands))
    return changed.get(root, root)


@dataclass(frozen=True)
class Mixture:
    """A problem with one state: another's mean at the start, plus what is `earned` before that."""

    problem: Problem
    chain: Chain
    earned: Enclosure
    is_probability: bool

    def outline(self, focus: Indices) -> Enclosure:
        """Every initial state has a positive chance, so each one has a say."""
        each = self.problem.outline(self.chain.initial)
        if self.is_probability:
            lower, upper = (_unanimous(end) for end in (each.lower, each.upper))
        else:
            lower = _sign(np.append(each.lower, np.sign(self.earned.lower)), -1)
            upper = _sign(np.append(each.upper, np.sign(self.earned.upper)), 1)
        return Enclosure(np.array([lower]), np.array([upper]), GRAPH)

    def solve(self, focus: Indices, goal: Goal) -> Enclosure:
        each = self.problem.solve(self.chain.initial, goal)
        found = add(self.chain.from_start(each), self.earned)
        return Enclosure(np.reshape(found.lower, 1), np.reshape(found.upper, 1), each.method)


def _unanimous(stand_ins: Vector) -> float:
    return float(stand_ins[0]) if stand_ins.min() == stand_ins.max() else 0.5


def _sign(signs: Vector, in_doubt: float) -> float:
    """The sign of a sum of terms with these signs, or `in_doubt` if they disagree."""
    if signs.max() == np.inf:
        return np.inf
    return in_doubt if signs.min() < 0 < signs.max() else float(np.sign(signs.sum()))
