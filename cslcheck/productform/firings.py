"""What each way does in a region: its units' local moves, and the states where it happens."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cslcheck.monitor import pulse
from cslcheck.network import terms
from cslcheck.network.faults import fault_at
from cslcheck.network.model import Choice, Sync, Tree
from cslcheck.network.moves import Moves, alternatives, fire
from cslcheck.network.states import States
from cslcheck.network.terms import ONE, ZERO, Term
from cslcheck.productform.refusals import figure, refusal, unmet
from cslcheck.productform.region import Region
from cslcheck.productform.sets import Sets
from cslcheck.productform.ways import LEAST_NORMAL, Way, action_named, times, ways_of
from cslcheck.symbolic.manager import Bdd
from cslcheck.syntax.diagnostics import InputError, Place

_TRACE_SECONDS = 5.0


class Arc(NamedTuple):
    """A move between two local states of a unit."""

    source: int
    target: int
    rate: Fraction


@dataclass(frozen=True, eq=False)
class Firing:
    """In the states `where`, one of each unit's `arcs`, at their rates' product times `constant`.

    Only arcs that are taken somewhere in the region are listed. If the rate is no such product,
    `objection` says why.
    """

    action: str
    way: Way
    where: Bdd
    arcs: dict[int, list[Arc]]
    constant: Fraction
    objection: InputError | None
    place: Place | str

    @property
    def named(self) -> str:
        return action_named(self.action)


def totals(arcs: list[Arc]) -> dict[int, Fraction]:
    """The sum of the rates out of each local state that has some."""
    sums: dict[int, Fraction] = {}
    for source, _, rate in arcs:
        sums[source] = sums[source] + rate if source in sums else rate
    return sums


def firings_in(region: Region, sets: Sets) -> Iterator[Firing]:
    """Raises the model's own error if the region has a faulty state."""
    _refuse_faults(region, region.space.faulty, region.network.name)
    for event in region.network.events:
        for way in ways_of(event, region):
            pulse()
            if firing := _firing(event.action, way, region, sets):
                yield firing


def _firing(action: str, way: Way, region: Region, sets: Sets) -> Firing | None:
    place, where = way.place or region.network.name, sets.condition(way.guard)
    local = {unit: _local_moves(way, unit, region) for unit in way.parts}
    bad = region.manager.false
    for unit, (moves, _) in sorted(local.items(), reverse=True):
        where &= region.among(unit, moves.source.tolist())
        bad |= region.among(unit, moves.source[np.isnan(moves.rate)].tolist())
    where &= region.states
    if region.empty(where):
        return None
    context = ONE
    for term, power in way.factors:
        if region.reader(term) not in way.parts:
            context = times(context, (term, power))
    where &= sets.condition(terms.apply("!=", context, ZERO))
    if region.empty(where):
        return None
    for rate, used in way.regrouped:  # The model's own order of factors may underflow to no move.
        pulse()
        bad |= sets.condition(used) & ~region.space.encoding.nonzero(rate)
    _refuse_faults(region, where & bad, place)
    constant, objection = _constant(action, context, where, region, sets, place)
    arcs = {}
    for unit, (moves, factors) in local.items():
        own = region.units[unit]
        taken = moves[region.project(where, unit)[moves.source]]
        columns = taken.source, own.positions(taken.targets(own.states)), taken.rate
        arcs[unit] = [
            Arc(s, t, math.prod((Fraction(f[s]) ** p for f, p in factors), start=Fraction(rate)))
            for s, t, rate in zip(*(column.tolist() for column in columns), strict=True)
        ]
    return Firing(action, way, where, arcs, constant, objection, place)


def _local_moves(
    way: Way, unit: int, region: Region
) -> tuple[Moves, list[tuple[list[float], int]]]:
    """A part's moves, with NaN for a bad rate, and the values of the factors that read its unit."""
    states, factors = region.units[unit].states, []
    moves = fire(way.parts[unit], states)
    lost = np.isin(moves.source, list(_underflowing(way.parts[unit], states)))
    moves = Moves(moves.source, np.where(lost, np.nan, moves.rate), moves.change)
    for term, power in way.factors:
        if region.reader(term) == unit:
            values = states.evaluate(term)
            factors.append((values.tolist(), power))
            if power > 0:
                moves = moves[values[moves.source] != 0]
            usable = ((values > 0) & (values < np.inf))[moves.source]
            moves = Moves(moves.source, np.where(usable, moves.rate, np.nan), moves.change)
    return moves, factors


def _underflowing(part: Tree, states: States) -> Iterator[int]:
    """The local states where partners within one unit have rates whose product loses digits."""
    pending = [part]
    while pending:
        for option in alternatives(pending.pop()):
            if isinstance(option, Sync):
                pulse()
                moves = fire(option, states)
                yield from moves.source[moves.rate < LEAST_NORMAL].tolist()
                pending += option.parts


def _constant(
    action: str, context: Term, where: Bdd, region: Region, sets: Sets, place: Place | str
) -> tuple[Fraction, InputError | None]:
    """The value of what a rate reads beyond its own parts, which must have just one."""
    first, other = None, region.manager.false
    if context.value is None:
        first = region.sample(where)
    value = float(context.value or 0) if first is None else float(first.evaluate(context)[0])
    if not 0 < value < math.inf:
        _refuse_faults(region, where, place)
    if first is not None:
        other = where & sets.condition(terms.apply("!=", context, terms.literal(value)))
    if first is None or region.empty(other):
        return Fraction(value), None
    usable = terms.apply("<", ZERO, context), terms.apply("<", context, terms.literal(math.inf))
    _refuse_faults(region, other & ~sets.condition(terms.all_of(usable)), place)
    second, units = region.sample(other), region.read_by(context)
    return Fraction(value), unmet(
        f"the rate of {action_named(action)} depends on the state of another component",
        place,
        f"it has the factor {figure(value)} when {region.describe(first, units)}",
        f"but {figure(float(second.evaluate(context)[0]))} when {region.describe(second, units)}",
    )


def _refuse_faults(region: Region, suspects: Bdd, place: Place | str) -> None:
    """Report a fault as the other engines do, if there is any state in which to suspect one."""
    suspects, network = suspects & region.states, region.network
    if region.empty(suspects):
        return
    path = region.space.shortest_path(suspects, _TRACE_SECONDS)
    here = region.sample(suspects)
    if path:
        here = States(region.layout, path[-1][None])
    everything = Choice(tuple(event.tree for event in network.events))
    if not (
        any(here.holds(fault.condition)[0] for fault in network.faults)
        or np.isnan(fire(everything, here).rate).any()
    ):
        cause = "the product-form engine needs each factor of this rate positive"
        raise refusal(cause, place, "a product of some of them must not overflow or underflow")
    error = fault_at(network, region.layout, path or [here.keys[0]])
    if path:
        raise error
    state = region.shown(here)
    hint = f"it happens in the reachable state {state}\n{error.hint.splitlines()[-1]}"
    raise InputError(error.cause, error.place, hint)
