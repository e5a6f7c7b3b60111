"""Probabilities and expected rewards with no time bound. The graph settles what it can first."""

from __future__ import annotations

import numpy as np

from cslcheck.monitor import phase
from cslcheck.numerics import graph
from cslcheck.numerics.absorption import expected_payoff
from cslcheck.numerics.distribution import difference
from cslcheck.numerics.enclosure import GRAPH, Enclosure, Goal, Indices, Mask, Vector
from cslcheck.numerics.rates import Rates
from cslcheck.numerics.system import System


def settle(
    rates: Rates, open_: Mask, reward: Vector, known: Vector, focus: Indices, goal: Goal
) -> Enclosure:
    """The `known` value outside the open states, and inside them the expected payoff.

    Every open state must be able to leave the open states, and only for finite known values.
    """
    lower, upper = known[focus], known[focus]
    wanted = open_[focus]
    if not wanted.any():
        return Enclosure(lower, upper, GRAPH)
    members = open_ & graph.reachable_from(rates, graph.mask_of(rates.size, focus[wanted]), open_)
    final = np.where(np.isfinite(known), known, 0.0)
    with phase("solving"):
        found = expected_payoff(System(rates, members), reward, final, focus[wanted], goal)
    lower[wanted], upper[wanted] = found.lower, found.upper
    return Enclosure(lower, upper, found.method)


def reach_probability(
    rates: Rates, through: Mask, targets: Mask, focus: Indices, goal: Goal
) -> Enclosure:
    """The probability of reaching a target while staying in `through` until then."""
    never = ~graph.can_reach(rates, targets, through)
    surely = ~graph.can_reach(rates, never, through & ~targets)
    known = surely.astype(np.float64)
    return settle(rates, ~never & ~surely, np.zeros(rates.size), known, focus, goal).clip(0, 1)


def reward_until(
    rates: Rates, reward: Vector, targets: Mask, focus: Indices, goal: Goal
) -> Enclosure:
    """The reward earned before the first target: infinite wherever the targets may be missed."""
    never = ~graph.can_reach(rates, targets, ~targets)
    may_miss = graph.can_reach(rates, never, ~targets)
    before = ~targets & ~may_miss
    earning = graph.can_reach(rates, before & (reward != 0), before)
    found = settle(rates, earning, reward, np.where(may_miss, np.inf, 0.0), focus, goal)
    return found.clip(0 if reward.min() >= 0 else -np.inf, np.inf)


def total_reward(rates: Rates, reward: Vector, focus: Indices, goal: Goal) -> Enclosure:
    """The reward earned for ever: infinite wherever a bottom component that earns can be reached.

    If both gains and losses are infinite, nothing is known: the enclosure is the whole line.
    """
    if reward.min() < 0:
        parts = (total_reward(rates, np.maximum(s * reward, 0), focus, goal) for s in (1, -1))
        found = difference(*parts)
        # Rounding outwards must not turn an exact infinity into a huge number.
        gain, loss = (np.isinf(total_known(rates, s * reward > 0)[focus]) for s in (1, -1))
        lower = np.where(loss, -np.inf, np.where(gain, np.inf, found.lower))
        upper = np.where(gain, np.inf, np.where(loss, -np.inf, found.upper))
        return Enclosure(lower, upper, found.method)
    known = total_known(rates, reward > 0)
    finite = known == 0
    earning = graph.can_reach(rates, finite & (reward > 0), finite)
    return settle(rates, earning, reward, known, focus, goal).clip(0, np.inf)


def total_known(rates: Rates, earns: Mask) -> Vector:
    """Infinity where a recurrent state that earns can be reached, and 0 elsewhere."""
    recurrent = graph.bottom_components(rates) >= 0
    endless = graph.can_reach(rates, earns & recurrent, np.ones(rates.size, np.bool_))
    return np.where(endless, np.inf, 0.0)
