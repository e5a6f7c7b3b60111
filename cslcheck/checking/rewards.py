"""Expected rewards, and the states where the graph alone gives their sign."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cslcheck.chain.chain import Chain
from cslcheck.checking.atoms import values_of
from cslcheck.checking.opening import lasting
from cslcheck.checking.plan import Reward
from cslcheck.checking.problem import Problem, overlaid
from cslcheck.checking.reuse import can_reach
from cslcheck.network.model import RewardItem
from cslcheck.numerics import longrun, transient, unbounded
from cslcheck.numerics.arithmetic import credit, subtract
from cslcheck.numerics.enclosure import GRAPH, Enclosure, Goal, Indices, Mask, Vector, roundings
from cslcheck.numerics.rates import Rates
from cslcheck.syntax.diagnostics import InputError

if TYPE_CHECKING:
    from cslcheck.chain.instants import LastingChain


def reward_rates(chain: Chain, question: Reward) -> Enclosure:
    """What each state earns per unit of time: its own reward, and each move's times its rate.

    A state also earns what the immediate actions do that its moves set off.
    """
    instants = lasting(chain)

    def parts(item: RewardItem) -> list[Vector]:
        if item.action is not None and instants:
            return list(map(instants.folded, _by_sign(_earned_in_full(instants, item))))
        return [_earned(chain, item)]

    timed = question.horizon != "I"
    items = [item for item in question.rewards.items if timed or item.action is None]
    total = _Total(chain.size)
    for item in items:
        with np.errstate(all="ignore"):
            for part in parts(item):
                total.add(part)
            _require_finite(total.gains + total.losses, chain, item)
    return total.enclosure()


def earned_at_once(chain: Chain, question: Reward) -> Enclosure:
    """What the immediate actions at the very start of a run add to an expected reward."""
    total, instants = _Total(1), lasting(chain)
    if instants and question.horizon in ("C", "F"):
        for item in question.rewards.items:
            for part in (
                _by_sign(_earned_in_full(instants, item)) if item.action is not None else ()
            ):
                total.add(np.array([instants.opening(part)]))
    return total.enclosure()[0]


class _Total:
    """A sum of rewards. Where all have one sign it is a computed double, like a sum of rates.

    Where gains and losses meet, they may cancel to less than their own rounding, so that is kept.
    """

    def __init__(self, size: int) -> None:
        self.gains, self.losses, self._terms = np.zeros(size), np.zeros(size), 0

    def add(self, part: Vector) -> None:
        if not part.min() >= 0:
            part, loss = _by_sign(part)
            self.losses -= loss
        self.gains += part
        self._terms += 1

    def enclosure(self) -> Enclosure:
        if not self.losses.any():
            return Enclosure.exact(self.gains)
        error = np.where((self.gains > 0) & (self.losses > 0), roundings(self._terms + 2), 0.0)
        return Enclosure.around(self.gains - self.losses, 0.0, error * (self.gains + self.losses))


def _by_sign(values: Vector) -> tuple[Vector, Vector]:
    return np.maximum(values, 0), np.minimum(values, 0)


def _earned(chain: Chain, item: RewardItem, initial: Indices | None = None) -> Vector:
    guard, amount = (
        values_of(chain, term, initial) if term.value is None else np.float64(term.value)
        for term in (item.guard, item.amount)
    )
    earned = np.where(guard == 0, 0.0, guard * amount)
    if item.action is None:
        return np.broadcast_to(earned, chain.size)
    rate = chain.action_rate(item.action)
    return np.multiply(rate, earned, out=rate, where=rate > 0)


def _earned_in_full(chain: LastingChain, item: RewardItem) -> Vector:
    """An action's reward reads the state that it leaves, even if no time passes there."""
    with np.errstate(all="ignore"):
        earned = _earned(chain.full, item, chain.removal.lasting[chain.initial])
    _require_finite(earned, chain.full, item)
    return earned


def _require_finite(earned: Vector, chain: Chain, item: RewardItem) -> None:
    if not (finite := np.isfinite(earned)).all():
        state = chain.describe(int(finite.argmin()))
        cause = f"this reward is undefined or infinite in the state {state}"
        raise InputError(cause, item.place, "exclude that state with the reward's guard")


class Earning:
    """An expected reward. `counted` are the states whose rewards count towards it.

    Those are the bottom states for `S`, the states outside the targets for `F`, and otherwise
    all. Each of them that a path can reach adds its reward with a positive weight, unless the
    time is 0. So the signs of the rewards within reach give the sign of the value, if they agree.
    For `F`, the value is infinite wherever a path can put the targets out of reach.
    """

    def __init__(self, rates: Rates, question: Reward, reward: Enclosure, counted: Mask) -> None:
        self._rates, self._question, self._reward, self._counted = rates, question, reward, counted
        through = counted if question.horizon == "F" else np.ones_like(counted)

        def ahead(states: Mask) -> Mask:
            if question.time == 0 or not states.any():
                return states & (question.horizon == "I")
            return can_reach(rates, states & counted, through)

        def least_sign(below: Mask, above: Mask) -> Indices:
            return np.where(ahead(below), np.int8(-1), ahead(above).view(np.int8))

        self._least = self._most = least_sign(reward.lower < 0, reward.lower > 0)
        if reward.lower.min() < 0 or reward.lower is not reward.upper:
            self._most = -least_sign(reward.upper > 0, reward.upper < 0)
        self._endless = np.zeros_like(counted)
        if question.horizon == "F":
            self._endless = ahead(~can_reach(rates, ~counted, counted))

    def outline(self, focus: Indices) -> Enclosure:
        endless = self._endless[focus]
        lower, upper = (np.where(endless, np.inf, s[focus]) for s in (self._least, self._most))
        return Enclosure(lower, upper, GRAPH)

    def solve(self, focus: Indices, goal: Goal) -> Enclosure:
        signs = self.outline(focus)
        unknown = ~self._endless[focus] & ((signs.lower != 0) | (signs.upper != 0))
        if not unknown.any():
            return signs
        least = np.where(signs.lower[unknown] < 0, -np.inf, 0.0)
        most = np.where(signs.upper[unknown] > 0, np.inf, 0.0)
        return overlaid(signs, unknown, self._compute(focus[unknown], goal).clip(least, most))

    def _compute(self, focus: Indices, goal: Goal) -> Enclosure:
        """The result is monotone in the rewards, so each end of theirs gives one of its own."""
        reward, question = self._reward, self._question
        if question.horizon == "I":
            moving = (self._least != 0) | (self._most != 0)
            return transient.expected_at(self._rates, moving, reward, question.time, focus, goal)
        if np.array_equal(reward.lower, reward.upper):
            return self._expected(reward.lower, focus, goal)
        low, high = (self._expected(end, focus, goal) for end in (reward.lower, reward.upper))
        return Enclosure(low.lower, high.upper, credit(low, high))

    def _expected(self, reward: Vector, focus: Indices, goal: Goal) -> Enclosure:
        rates, question = self._rates, self._question
        if question.horizon == "S":
            return longrun.long_run_average(rates, reward, focus, goal)
        if question.horizon == "F":
            return unbounded.reward_until(rates, reward, ~self._counted, focus, goal)
        if math.isinf(question.time):
            return unbounded.total_reward(rates, reward, focus, goal)
        return transient.accumulated(rates, reward, question.time, focus, goal)


@dataclass(frozen=True)
class Balance:
    """The gains less the losses until a target, which is infinite if the target may be missed."""

    gains: Problem
    losses: Problem

    def outline(self, focus: Indices) -> Enclosure:
        return Enclosure(np.full(focus.size, -1.0), np.full(focus.size, 1.0), GRAPH)

    def solve(self, focus: Indices, goal: Goal) -> Enclosure:
        gains, losses = self.gains.solve(focus, goal), self.losses.solve(focus, goal)
        endless = np.isinf(gains.lower)
        return overlaid(gains, ~endless, subtract(gains[~endless], losses[~endless]))
