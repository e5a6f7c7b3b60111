"""Give each unit its role in each firing, and group the units that move one another."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction

from cslcheck.monitor import pulse
from cslcheck.network.faults import first_place
from cslcheck.productform.firings import Arc, Firing, totals
from cslcheck.productform.refusals import TOLERANCE, figure, unmet
from cslcheck.productform.region import Region
from cslcheck.symbolic.manager import Bdd
from cslcheck.syntax.diagnostics import Place

_MOST_NAMED = 4


@dataclass(frozen=True, eq=False)
class Side:
    """The moves of one unit in a channel."""

    unit: int
    arcs: list[Arc]
    place: Place | str

    def sources(self, region: Region) -> Bdd:
        return region.among(self.unit, (arc.source for arc in self.arcs))

    def targets(self, region: Region) -> Bdd:
        return region.among(self.unit, (arc.target for arc in self.arcs))


@dataclass(frozen=True, eq=False)
class Channel:
    """A firing that changes the state. It is a *link* if it has a `passive` side.

    The active side has the whole rate, and the passive side's rates are probabilities. A partner
    with only self-loops is neither: it just decides where the firing happens. `exact` says that
    no sum of weights was taken for constant on the strength of the tolerance.
    """

    firing: Firing
    active: Side
    passive: Side | None
    exact: bool

    @property
    def sides(self) -> list[Side]:
        return [self.active, self.passive] if self.passive else [self.active]

    def ready(self, region: Region) -> Bdd:
        """Where its sides have a move, whatever the other units say."""
        ready = self.active.sources(region)
        return ready & self.passive.sources(region) if self.passive else ready


@dataclass
class Cluster:
    """Units that are joined by links, with every channel that moves one of them."""

    units: list[int]
    channels: list[Channel] = field(default_factory=list)

    @property
    def links(self) -> list[tuple[Channel, Side]]:
        """Each link, with its passive side."""
        return [(channel, channel.passive) for channel in self.channels if channel.passive]


def clusters_of(firings: Iterable[Firing], region: Region) -> list[Cluster]:
    channels = [channel for firing in firings if (channel := _channel(firing, region))]
    channels.sort(key=lambda c: [region.units[s.unit].component.variables[0] for s in c.sides])
    homes = [Cluster([unit]) for unit in range(len(region.units))]
    for channel in channels:
        joined = (homes[side.unit] for side in (channel.active, channel.sides[-1]))
        small, large = sorted(joined, key=lambda cluster: len(cluster.units))
        if small is not large:
            large.units += small.units
            for unit in small.units:
                homes[unit] = large
    for channel in channels:
        homes[channel.active.unit].channels.append(channel)
    return [cluster for unit, cluster in enumerate(homes) if cluster.units[0] == unit]


def _channel(firing: Firing, region: Region) -> Channel | None:
    pulse()
    if firing.objection:
        raise firing.objection
    movers = [k for k, arcs in firing.arcs.items() if any(a.source != a.target for a in arcs)]
    if not movers:
        return None
    if len(movers) > 2:
        names = ", ".join(region.units[unit].name for unit in movers[:_MOST_NAMED])
        names += ", ..." * (len(movers) > _MOST_NAMED)
        raise unmet(
            f"{firing.named} moves {len(movers)} components at once ({names})",
            firing.place,
            "an action may move one active and one passive component, and no more",
        )
    if len(movers) == 2:
        one, other = movers
        if _passivity(firing, one, other, region) > _passivity(firing, other, one, region):
            movers.reverse()
    scale, exact = firing.constant, True
    for unit in firing.arcs.keys() - movers[:1]:
        weight, same = _weight(firing, unit, region)
        scale, exact = scale * weight, exact and same
    linked = len(movers) == 2
    arcs = [
        Arc(source, target, rate * scale)
        for source, target, rate in firing.arcs[movers[0]]
        if linked or source != target
    ]
    active, passive = Side(movers[0], arcs, _place(firing, movers[0])), None
    if linked:
        sums = totals(firing.arcs[movers[1]])
        shares = [Arc(s, t, rate / sums[s]) for s, t, rate in firing.arcs[movers[1]]]
        passive = Side(movers[1], shares, _place(firing, movers[1]))
    return Channel(firing, active, passive, exact)


def _place(firing: Firing, unit: int) -> Place | str:
    return first_place(firing.way.parts[unit]) or firing.place


def _passivity(firing: Firing, unit: int, partner: int, region: Region) -> tuple[bool, ...]:
    """How well a side suits the passive role. The choice is a guess: the conditions test it."""
    arcs, sums = firing.arcs[unit], totals(firing.arcs[unit])
    if (unit in firing.way.passive) != (partner in firing.way.passive):
        return (unit in firing.way.passive,)
    offered = region.states & region.among(partner, totals(firing.arcs[partner]))
    return (
        _level(sums),
        region.empty(offered & ~region.among(unit, sums)),
        unit in firing.way.unrated,
        all(arc.source <= arc.target for arc in arcs),
    )


def _level(sums: dict[int, Fraction]) -> bool:
    return min(sums.values()) / max(sums.values()) >= 1 - TOLERANCE


def _weight(firing: Firing, unit: int, region: Region) -> tuple[Fraction, bool]:
    """What a side that sets no pace adds up to in every state, and whether exactly so."""
    sums, own = totals(firing.arcs[unit]), region.units[unit]
    low, high = min(sums, key=sums.__getitem__), max(sums, key=sums.__getitem__)
    if not _level(sums):
        raise unmet(
            f"the rate that component {own.name} gives {firing.named} is {figure(sums[low])} in"
            f" local state {own.describe(low)}, but {figure(sums[high])} in {own.describe(high)}",
            _place(firing, unit),
            "a partner that is passive, or that never moves, must give the same rate throughout",
        )
    return sums[high], sums[low] == sums[high]
