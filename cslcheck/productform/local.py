"""One unit alone, with a rate in place of each passive action, solved by GTH.

GTH never subtracts, so the least probability is as accurate as the greatest. It is written for any
kind of number: decimals in the search, and fractions in the proof.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Generic, TypeVar

from cslcheck.monitor import pulse
from cslcheck.productform.channels import Channel, Cluster, Side
from cslcheck.productform.region import TooLargeError, Unit

N = TypeVar("N", Decimal, Fraction)

MOST_UPDATES = 2_000_000

_PULSE_EVERY = 64


class Ordering:
    """An order of elimination that adds few arcs (Markowitz), and the `updates` that it takes.

    `steps` has each state but the last, with those that lead to it when its turn comes.
    """

    def __init__(self, unit: Unit, sides: Sequence[Side]) -> None:
        after: list[set[int]] = [set() for _ in range(len(unit))]
        before: list[set[int]] = [set() for _ in range(len(unit))]
        for source, target, _ in (arc for side in sides for arc in side.arcs):
            if source != target:
                after[source].add(target)
                before[target].add(source)
        costs = {state: len(after[state]) * len(before[state]) for state in range(len(unit))}
        heap = sorted((cost, state) for state, cost in costs.items())
        self.steps: list[tuple[int, list[int]]] = []
        self.updates = 0
        while len(costs) > 1:
            cost, state = heapq.heappop(heap)
            if costs.get(state) != cost:
                continue
            pulse()
            del costs[state]
            self.updates += cost
            if self.updates > MOST_UPDATES:
                raise TooLargeError(unit.component)
            self.steps.append((state, sorted(before[state])))
            for near, far in ((after, before), (before, after)):
                for other in far[state]:
                    near[other] |= near[state]
                    near[other] -= {state, other}
            for other in after[state] | before[state]:
                costs[other] = len(after[other]) * len(before[other])
                heapq.heappush(heap, (costs[other], other))
        self.size = len(unit)


def orderings(cluster: Cluster, units: Sequence[Unit]) -> dict[int, Ordering]:
    sides: dict[int, list[Side]] = {unit: [] for unit in cluster.units}
    for channel in cluster.channels:
        for side in channel.sides:
            sides[side.unit].append(side)
    return {unit: Ordering(units[unit], own) for unit, own in sides.items()}


class LocalChains(Generic[N]):
    """The chains of a cluster's units, which are irreducible because the region is.

    `rates` always gives the rate x of each link, at which its passive side is taken to move.
    """

    def __init__(
        self, cluster: Cluster, orders: Mapping[int, Ordering], number: Callable[[Fraction], N]
    ) -> None:
        self.cluster, self._orders = cluster, orders
        self.zero: N = number(Fraction(0))
        self._arcs: dict[Side, list[tuple[int, int, N]]] = {}
        self._sides: dict[int, list[tuple[Side, Channel | None]]] = {k: [] for k in cluster.units}
        self.driven: dict[int, list[Channel]] = {unit: [] for unit in cluster.units}
        """The links in which each unit is active."""
        for channel in cluster.channels:
            for side in channel.sides:
                self._arcs[side] = [(s, t, number(rate)) for s, t, rate in side.arcs]
                self._sides[side.unit].append((side, None if side is channel.active else channel))
            if channel.passive:
                self.driven[channel.active.unit].append(channel)

    def solve(self, unit: int, rates: Mapping[Channel, N]) -> list[N]:
        """The unit's stationary distribution, up to a factor."""
        order, zero = self._orders[unit], self.zero
        rows: list[dict[int, N]] = [{} for _ in range(order.size)]
        for side, link in self._sides[unit]:
            for source, target, rate in self._arcs[side]:
                if source != target:
                    scaled = rate * rates[link] if link else rate
                    rows[source][target] = rows[source].get(target, zero) + scaled
        inward = []
        for count, (state, sources) in enumerate(order.steps):
            if count % _PULSE_EVERY == 0 or len(sources) > _PULSE_EVERY:
                pulse()
            onward, leaving = rows[state].items(), sum(rows[state].values(), zero)
            shares = [(source, rows[source].pop(state) / leaving) for source in sources]
            for source, share in shares:
                row = rows[source]
                for target, rate in onward:
                    if target != source:
                        row[target] = row.get(target, zero) + share * rate
            inward.append((state, shares))
        weights = [zero + 1] * order.size
        for state, shares in reversed(inward):
            weights[state] = sum((weights[source] * share for source, share in shares), zero)
        return weights

    def solve_all(self, rates: Mapping[Channel, N]) -> dict[int, list[N]]:
        return {unit: self.solve(unit, rates) for unit in self.cluster.units}

    def inflows(self, link: Channel, weights: Sequence[N]) -> dict[int, N]:
        """The flow of a link's active side into each local state that it leads to."""
        flows: dict[int, N] = {}
        for source, target, rate in self._arcs[link.active]:
            flows[target] = flows.get(target, self.zero) + weights[source] * rate
        return flows

    def reversed_rates(self, link: Channel, weights: Sequence[N]) -> dict[int, N]:
        return {state: flow / weights[state] for state, flow in self.inflows(link, weights).items()}
