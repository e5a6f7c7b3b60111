"""The states in which the model ends up, found on the diagrams."""

from __future__ import annotations

import random
from dataclasses import dataclass

from cslcheck.productform.refusals import refusal
from cslcheck.productform.region import Region
from cslcheck.symbolic.manager import Bdd, Manager
from cslcheck.symbolic.reachability import reachable
from cslcheck.symbolic.relations import Relation


@dataclass(frozen=True)
class _Backward(Relation):
    """A relation followed against its direction, `within` a set that no move leaves."""

    within: Bdd = None

    def image(self, states: Bdd) -> Bdd:
        return self.preimage(states) & self.within

    def squared(self) -> Relation:
        return _backward(super().squared(), self.within)


def _backward(relation: Relation, within: Bdd) -> Relation:
    options = tuple(_backward(option, within) for option in relation.options)
    return _Backward(
        relation.encoding, relation.pairs, relation.written, relation.guard, options, within
    )


def recurrent_states(region: Region) -> Bdd:
    """The one closed class that every reachable state leads to. Raises if there are several.

    The long run from the initial state is then the stationary distribution of that class.
    """
    space, manager, chance = region.space, region.manager, random.Random(0)

    def leading_to(goal: Bdd, within: Bdd) -> Bdd:
        return reachable(manager, goal, [_backward(r, within) for r in space.relations], True)

    start, ahead = space.initial, space.reached
    while not region.empty(beyond := ahead & ~leading_to(start, ahead)):
        start = _any_member(manager, beyond, chance)
        ahead = reachable(manager, start, space.relations, True)
    if ahead != space.reached:
        elsewhere = space.reached & ~leading_to(ahead, space.reached)
        if not region.empty(elsewhere):
            here, there = region.sample(ahead), region.sample(elsewhere)
            units = range(len(region.units))
            differing = [k for k in units if region.position(here, k) != region.position(there, k)]
            raise refusal(
                "the model can end up in more than one closed set of states, and the product-form"
                " engine needs a single one",
                region.network.name,
                f"in one state {region.describe(here, differing)}",
                f"in another {region.describe(there, differing)}, and neither leads to the other",
            )
    return ahead


def _any_member(manager: Manager, states: Bdd, chance: random.Random) -> Bdd:
    """Picked at random, so that the search halves a long line of transient states each time."""
    for level in range(manager.bits):
        wanted = manager.bit(level) if chance.random() < 0.5 else ~manager.bit(level)
        if (narrower := states & wanted) != manager.false:
            states = narrower
    return states
