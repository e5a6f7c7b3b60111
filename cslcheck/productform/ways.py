"""Multiply an event out into ways of happening, each a product of trees local to one unit."""

from __future__ import annotations

import math
import sys
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import reduce

from cslcheck.monitor import pulse
from cslcheck.network import terms
from cslcheck.network.faults import first_place
from cslcheck.network.model import Choice, Command, Event, Sync, Tree
from cslcheck.network.moves import alternatives
from cslcheck.network.terms import ONE, TRUE, ZERO, Term
from cslcheck.productform.refusals import refusal, unmet
from cslcheck.productform.region import NO_UNIT, Region
from cslcheck.syntax.diagnostics import Place

Factor = tuple[Term, int]
"""A term and its power, 1 or -1."""

LEAST_NORMAL = sys.float_info.min
"""A product below this loses digits, which the model's own order of factors might have kept."""

_MOST_WAYS = 20_000


@dataclass(frozen=True)
class Way:
    """Where `guard` holds, one move of each unit's part, at their rates' product times `factors`.

    `passive` has the units whose parts are declared passive, and `unrated` those written at rate 1.
    `regrouped` has each rate that was taken apart, with the condition under which it is used.
    """

    parts: dict[int, Tree] = field(default_factory=dict)
    guard: Term = TRUE
    factors: tuple[Factor, ...] = ()
    passive: frozenset[int] = frozenset()
    unrated: frozenset[int] = frozenset()
    place: Place | None = None
    regrouped: tuple[tuple[Term, Term], ...] = ()


def action_named(action: str) -> str:
    return f"action {action}" if action else "an unlabelled command"


def times(product: Term, factor: Factor) -> Term:
    """One more factor in a product that is being regrouped. It is NaN where that underflows."""
    term, power = factor
    result = terms.apply("*" if power > 0 else "/", product, term)
    if product is ONE or result.kind != "real":
        return result
    lost = (
        terms.apply("<", terms.literal(-LEAST_NORMAL), result),
        terms.apply("<", result, terms.literal(LEAST_NORMAL)),
        terms.apply("!=", product, ZERO),
        terms.apply("!=", term, ZERO),
    )
    return terms.apply("if", terms.all_of(lost), terms.literal(math.nan), result)


def ways_of(event: Event, region: Region) -> list[Way]:
    """Ways whose moves together are the event's."""
    return _Splitter(event, region).split(event.tree)


class _Splitter:
    def __init__(self, event: Event, region: Region) -> None:
        self._action, self._region = action_named(event.action), region
        self._done: dict[Tree, list[Way]] = {}

    def split(self, tree: Tree) -> list[Way]:
        if tree not in self._done:
            pulse()
            if isinstance(tree, Command):
                self._done[tree] = [self._command(tree)]
            elif isinstance(tree, Sync):
                self._done[tree] = self._sync(tree)
            else:
                options = alternatives(tree)
                self._done[tree] = _merged([way for o in options for way in self.split(o)])
        return self._done[tree]

    def _sync(self, sync: Sync) -> list[Way]:
        found = [Way(factors=(*_factors(sync.factor, 1), *_factors(sync.divisor, -1)))]
        for part in sync.parts:
            options = self.split(part)
            if len(found) * len(options) > _MOST_WAYS:
                cause = f"{self._action} has over {_MOST_WAYS:,} combinations of partners"
                raise refusal(f"{cause}, too many for the product-form engine", first_place(sync))
            found = [_joined(way, option) for way in found for option in options]
        return found

    def _command(self, command: Command) -> Way:
        """Each conjunct of the guard and each factor of the rate goes to the unit that it reads."""
        region = self._region
        updates: dict[int, tuple[tuple[int, Term], ...]] = {}
        for index, value in command.updates:
            unit = region.owner[index]
            if region.reader(value) not in (unit, NO_UNIT):
                name = region.network.variables[index].name
                cause = f"{self._action} gives {name} a value that depends on another component"
                raise unmet(cause, command.place)
            updates[unit] = (*updates.get(unit, ()), (index, value))
        updates = updates or dict.fromkeys(self._home(command), ())
        guards = _sorted_out([(c, region.reader(c)) for c in _conjuncts(command.guard)], updates)
        rates: dict[int, Term] = {}
        foreign: list[Factor] = []
        if len(updates) == 1 and region.reader(command.rate) in (NO_UNIT, *updates):
            rates = dict.fromkeys(updates, command.rate)
        else:
            for term, power in _factors(command.rate, 1):
                unit = min(updates) if len(updates) == 1 else NO_UNIT
                if unit != NO_UNIT and region.reader(term) in (unit, NO_UNIT):
                    rates[unit] = times(rates.get(unit, ONE), (term, power))
                else:
                    foreign.append((term, power))
        parts: dict[int, Tree] = {
            unit: replace(command, guard=guards[unit], rate=rates.get(unit, ONE), updates=own)
            for unit, own in updates.items()
        }
        passive = frozenset(parts if command.passive and len(parts) == 1 else ())
        unrated = frozenset(parts if command.rate is ONE else ())
        way = Way(parts, guards[NO_UNIT], tuple(foreign), passive, unrated, command.place)
        if not foreign:
            return way
        used = terms.all_of([command.guard, *(terms.apply("!=", r, ZERO) for r in rates.values())])
        return replace(way, regrouped=((command.rate, used),))

    def _home(self, command: Command) -> list[int]:
        """The unit that a self-loop belongs to, if there is just one."""
        region = self._region
        own = region.network.components[command.component] if command.component >= 0 else None
        units = sorted({region.owner[index] for index in own.variables} if own else ())
        if len(units) != 1:
            units = region.read_by(command.guard, command.rate)
        return units if len(units) == 1 else []


def _sorted_out(conjuncts: list[tuple[Term, int]], units: Collection[int]) -> dict[int, Term]:
    """The guard of each unit, and under `NO_UNIT` what is left."""
    return {
        unit: terms.all_of(c for c, k in conjuncts if (k if k in units else NO_UNIT) == unit)
        for unit in (*units, NO_UNIT)
    }


def _conjuncts(guard: Term) -> Iterator[Term]:
    pending, seen = [guard], set()
    while pending:
        term = pending.pop()
        if term not in seen:
            seen.add(term)
            if term.op == "&":
                pending.extend(reversed(term.args))
            else:
                yield term


def _factors(root: Term, sign: int) -> Iterator[Factor]:
    """A part that is used twice stays whole the second time, so that the work is linear."""
    pending, seen = [(root, sign)], set()
    while pending:
        term, power = pending.pop()
        if term.value is None and term.op in ("*", "/") and power > 0 and term not in seen:
            seen.add(term)
            pending += [(term.args[1], 1 if term.op == "*" else -1), (term.args[0], 1)]
        elif term is not ONE:
            yield term, power


def _joined(one: Way, other: Way) -> Way:
    parts = dict(one.parts)
    for unit, tree in other.parts.items():
        parts[unit] = Sync((parts[unit], tree)) if unit in parts else tree
    leads = one.place is not None and not (one.parts and one.passive >= one.parts.keys())
    return Way(
        parts,
        terms.apply("&", one.guard, other.guard),
        one.factors + other.factors,
        one.passive | other.passive,
        one.unrated | other.unrated,
        one.place if leads else other.place or one.place,
        one.regrouped + other.regrouped,
    )


def _merged(ways: list[Way]) -> list[Way]:
    """Ways of one unit under the same outside conditions become one, as GRCAT sums over them."""
    groups: dict[object, list[Way]] = {}
    for position, way in enumerate(ways):
        key = (*way.parts, way.guard, way.factors, way.passive) if len(way.parts) == 1 else position
        groups.setdefault(key, []).append(way)
    return [
        replace(
            group[0],
            parts={k: Choice(tuple(way.parts[k] for way in group)) for k in group[0].parts},
            unrated=reduce(frozenset.intersection, (way.unrated for way in group)),
            regrouped=tuple(entry for way in group for entry in way.regrouped),
        )
        if len(group) > 1
        else group[0]
        for group in groups.values()
    ]
