"""The conditions under which the product of the units' weights balances every state of a region.

Take a state s of the region and a cluster. Let w_k solve unit k's own chain, in which the passive
side of each link a moves at the rate x_a.

0. The cluster is wholly free in s or wholly frozen, and which does not depend on its own units.
   A frozen cluster has no flow into s or out of it (Boucherie). For a free one:
1. If the active side of a can move in s, so can the passive side.
2. In each local state that the active side leads to, its inflow divided by w_k is x_a.
3. If the passive side leads to its local state in s, so does the active side.
4. Let M(k, s) sum x_a over the links that k is passive in and cannot take from s, and let N(k, s)
   sum it over those that k is active in and cannot enter s by. Then M(k, s) = N(k, s).
5. Every state from which a channel leads to s is in the region.

Divide the cluster's flows at s by the product of the weights. By 1, the flow out is the sum of the
units' own active rates. By 2, 3 and 5, the flow in by a link is its passive unit's own inflow at
the rate x_a. Subtract each unit's own balance equation, and inflow less outflow is the sum over
the units of N - M, which is 0 by 4. So the product is stationary, and the region is one closed
class, so it is the long-run distribution.

In an open network M and N are empty sums, and this is GRCAT. In a closed one they are the flows
through a station that holds every job, where 1 and 3 ask nothing because the others are empty.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cslcheck.monitor import pulse
from cslcheck.network.faults import first_place
from cslcheck.network.moves import alternatives, fire
from cslcheck.productform.channels import Channel, Cluster, Side
from cslcheck.productform.firings import totals
from cslcheck.productform.local import LocalChains, N
from cslcheck.productform.refusals import Number, figure, unmet
from cslcheck.productform.region import Region
from cslcheck.symbolic.manager import Bdd
from cslcheck.symbolic.relations import relations_of
from cslcheck.syntax.diagnostics import InputError, Place


class Mismatch(NamedTuple):
    """Two rates that should be equal in a local state of a side, and their relative difference."""

    size: Number
    link: Channel
    side: Side
    state: int
    found: Number
    wanted: Number
    other_state: int | None = None


def free_states(cluster: Cluster, region: Region) -> Bdd:
    """Where the cluster is not frozen. Raises unless conditions 0 and 1 hold."""
    ready = {channel: channel.ready(region) for channel in cluster.channels}
    moving = {channel: channel.firing.where & own for channel, own in ready.items()}
    free = region.states & region.without(region.manager.union(moving.values()), cluster.units)
    for channel in cluster.channels:
        pulse()
        if not region.empty(held := free & ready[channel] & ~moving[channel]):
            raise _partly_frozen(channel, held, moving, cluster, region)
    for link, passive in cluster.links:
        pulse()
        blocked = free & link.active.sources(region) & ~passive.sources(region)
        if not region.empty(blocked):
            raise _blocked(link, passive, blocked, region)
    return free


def uneven_rates(
    chains: LocalChains[N], rates: Mapping[Channel, N], weights: Mapping[int, Sequence[N]]
) -> Iterator[Mismatch]:
    """For each link, the worst case of condition 2."""
    for link, rate in rates.items():
        pulse()
        found = chains.reversed_rates(link, weights[link.active.unit])
        ranked = sorted(found, key=found.__getitem__)
        low, usual, high = ranked[0], ranked[len(ranked) // 2], ranked[-1]
        odd = high if found[high] * found[low] > found[usual] ** 2 else low
        size = max(_apart(found[low], rate), _apart(found[high], rate))
        if _apart(found[odd], found[usual]) * 4 > size:
            yield Mismatch(size, link, link.active, odd, found[odd], found[usual], usual)
        else:
            yield Mismatch(size, link, link.active, odd, found[odd], rate)


def uneven_rate_error(mismatch: Mismatch, region: Region) -> InputError:
    unit = region.units[mismatch.side.unit]
    cause = (
        f"the reversed rate of {mismatch.link.firing.named} is {figure(mismatch.found)} in local"
        f" state {unit.describe(mismatch.state)} of component {unit.name}, but"
        f" {figure(mismatch.wanted)}"
    )
    place = _way_into(mismatch, region)
    if mismatch.other_state is None:
        advice = "no reversed rates were found on which all the components agree"
        return unmet(f"{cause} for its passive partner", place, advice)
    advice = "its flow into a state, over that state's probability, must be the same in all states"
    return unmet(f"{cause} in {unit.describe(mismatch.other_state)}", place, advice)


def _way_into(mismatch: Mismatch, region: Region) -> Place | str:
    """The place of an active move into the state at fault."""
    side = mismatch.side
    unit = region.units[side.unit]
    sources = sorted({arc.source for arc in side.arcs if arc.target == mismatch.state})
    before = unit.states.take(np.array(sources))
    for option in alternatives(mismatch.link.firing.way.parts[side.unit]):
        pulse()
        if mismatch.state in unit.positions(fire(option, before).targets(before)):
            return first_place(option) or side.place
    return side.place


def require_entries(
    cluster: Cluster, free: Bdd, rates: Mapping[Channel, N], region: Region
) -> None:
    """Condition 3."""
    for link, passive in cluster.links:
        pulse()
        missed = free & passive.targets(region) & ~link.active.targets(region)
        if not region.empty(missed):
            unit, rate = region.units[link.active.unit], figure(rates[link])
            state = unit.describe(region.position(region.sample(missed), link.active.unit))
            entered = unit.describe(link.active.arcs[0].target)
            raise unmet(
                f"the reversed rate of {link.firing.named} is 0 in local state {state} of"
                f" component {unit.name}, but {rate} in {entered}",
                link.active.place,
                f"it must lead into every local state; a self-loop at {state} with the rate {rate}"
                " would do that, but it changes the model",
            )


def uneven_boundaries(
    chains: LocalChains[N], rates: Mapping[Channel, N], region: Region
) -> Iterator[Mismatch]:
    """The cases of condition 4 that have something to sum."""
    missing: dict[tuple[int, int], list[tuple[Channel, Side]]] = {}
    for link, passive in chains.cluster.links:
        pulse()
        entered = {arc.target for arc in link.active.arcs}
        for side, present in ((passive, set(totals(passive.arcs))), (link.active, entered)):
            for state in sorted(set(range(len(region.units[side.unit]))) - present):
                missing.setdefault((side.unit, state), []).append((link, side))
    for (_, state), absent in missing.items():
        barred = sum((rates[link] for link, side in absent if side is link.passive), chains.zero)
        unfed = sum((rates[link] for link, side in absent if side is link.active), chains.zero)
        yield Mismatch(_apart(barred, unfed), *absent[0], state, barred, unfed)


def uneven_boundary_error(mismatch: Mismatch, region: Region) -> InputError:
    unit = region.units[mismatch.side.unit]
    fails = "is not enabled in" if mismatch.side is mismatch.link.passive else "does not lead into"
    return unmet(
        f"{mismatch.link.firing.named} {fails} local state {unit.describe(mismatch.state)} of"
        f" component {unit.name}, and the flows there do not balance",
        mismatch.side.place,
        f"the passive actions that it lacks have reversed rates of {figure(mismatch.found)} in all,"
        f" and the active ones that do not enter it {figure(mismatch.wanted)}",
    )


def require_predecessors(cluster: Cluster, free: Bdd, region: Region) -> None:
    """Condition 5. A unit with no links meets it, since it can reach all its local states."""
    for channel in cluster.channels if cluster.links else ():
        pulse()
        before, parts = free, channel.firing.way.parts
        for side in channel.sides:
            (relation,) = relations_of([parts[side.unit]], region.space.encoding)
            taken = replace(relation, pairs=relation.pairs & _exactly(side, region))
            before = taken.preimage(before)
        if not region.empty(outside := before & ~region.states):
            units = [side.unit for side in channel.sides]
            raise unmet(
                f"{channel.firing.named} would bring in flow from a state that the model is never"
                f" in, where {region.describe(region.sample(outside), units)}",
                channel.active.place,
            )


def _exactly(side: Side, region: Region) -> Bdd:
    """The side's sources, as a set that is right outside the region too."""
    return side.sources(region) & region.local_states(side.unit)


def _apart(a: N, b: N) -> N:
    return abs(a - b) / max(a, b)


def _blocked(link: Channel, passive: Side, blocked: Bdd, region: Region) -> InputError:
    sample, unit = region.sample(blocked), region.units[passive.unit]
    state = unit.describe(region.position(sample, passive.unit))
    rate = totals(link.active.arcs)[region.position(sample, link.active.unit)]
    return unmet(
        f"{link.firing.named} is not enabled in local state {state} of component {unit.name},"
        " which is passive in it",
        passive.place,
        f"so it has the rate 0 there, not {figure(rate)}, when"
        f" {region.describe(sample, [link.active.unit])}",
        f"a passive self-loop at {state} would lose the action rather than block it, but it"
        " changes the model",
    )


def _partly_frozen(
    channel: Channel, held: Bdd, moving: Mapping[Channel, Bdd], cluster: Cluster, region: Region
) -> InputError:
    sample, firing = region.sample(held), channel.firing
    surroundings = region.without(region.manager.first(held)[0], cluster.units)
    other = next(c for c, where in moving.items() if not region.empty(where & surroundings))
    holders = [
        unit
        for unit, arcs in firing.arcs.items()
        if region.position(sample, unit) not in totals(arcs)
    ]
    outside = [term for term, _ in firing.way.factors if region.reader(term) not in firing.arcs]
    holders = holders or region.read_by(firing.way.guard, *outside)
    rate = totals(channel.active.arcs)[region.position(sample, channel.active.unit)]
    mover = region.units[other.active.unit].name
    return unmet(
        f"{firing.named} is held back when {region.describe(sample, holders)}",
        channel.active.place,
        f"it has the rate 0 then, not {figure(rate)}, though"
        f" {region.describe(sample, [channel.active.unit])}; yet {mover} is not frozen, as it can"
        f" move by {other.firing.named}",
        "components that move one another must be wholly free or wholly frozen",
    )
