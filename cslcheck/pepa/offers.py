"""Hillston's apparent rates, as trees of commands.

A side's apparent rate for an action is the sum of the rates at which it can do it. When sides
cooperate, each picks one of its moves with probability rate / apparent rate, and together they go
at the least apparent rate among the active sides. If all are passive, so is the result, and the
same rule gives its weight. The rule is associative, so it is applied to any number of sides at
once (Hillston, A Compositional Approach to Performance Modelling, 1996, chapter 3).

Immediate actions follow the same rule, with weights for rates. Each side puts forward only the
moves of its highest priority, and the result has the highest priority among the sides.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import NamedTuple

from cslcheck.network import terms
from cslcheck.network.model import Choice, Command, Fault, Sync, Tree
from cslcheck.network.terms import FALSE, ONE, TRUE, ZERO, Term
from cslcheck.syntax.diagnostics import Place


@dataclass(frozen=True, eq=False)
class Moves:
    """A side's moves for one action that are of one kind: timed, passive, or of one priority.

    `ready` holds where there is a move. There, `apparent` is the sum of the rates of `tree`, and
    `shares` has the same moves at rates that sum to 1. `total` is `apparent` there and 0
    elsewhere. `origins` splits `ready` by the activity to blame.
    """

    tree: Tree
    shares: Tree
    ready: Term
    apparent: Term
    total: Term
    origins: tuple[tuple[Term, Place], ...]


class Flaw(NamedTuple):
    """A fault that an immediate action excuses by pre-empting it, except where it is `urgent`."""

    fault: Fault
    urgent: Term = FALSE


@dataclass(frozen=True, eq=False)
class Offer:
    """What a side can do for one action. `mixed` holds where it is timed and passive at once.

    `immediate` is by priority. `flaws` are bad rates, which matter only if no partner blocks them.
    """

    active: Moves | None
    passive: Moves | None
    mixed: Term = FALSE
    immediate: Mapping[int, Moves] = field(default_factory=dict)
    flaws: tuple[Flaw, ...] = ()

    @property
    def kinds(self) -> list[Moves]:
        return [moves for moves in (self.active, self.passive, *self.immediate.values()) if moves]

    @property
    def urgent(self) -> Term:
        """Where it has an immediate move."""
        return terms.any_of(moves.ready for moves in self.immediate.values())

    @property
    def ready(self) -> Term:
        return terms.any_of(moves.ready for moves in self.kinds)

    @property
    def shares(self) -> Tree:
        """Its moves as probabilities, wherever it is not mixed."""
        return choice(moves.shares for moves in self.kinds)


def choice(trees: Iterable[Tree]) -> Tree:
    """A flat choice."""
    options = tuple(o for t in trees for o in (t.options if isinstance(t, Choice) else (t,)))
    return options[0] if len(options) == 1 else Choice(options)


def either(offers: Sequence[Offer]) -> Offer:
    """The offer of sides that do not cooperate on the action."""
    if len(offers) == 1:
        return offers[0]
    active = _added([offer.active for offer in offers if offer.active])
    passive = _added([offer.passive for offer in offers if offer.passive])
    mixed = terms.apply("&", active.ready, passive.ready) if active and passive else FALSE
    immediate = {
        level: moves
        for level in _levels(offers)
        if (moves := _added([o.immediate[level] for o in offers if level in o.immediate]))
    }
    return Offer(active, passive, mixed, immediate, tuple(f for o in offers for f in o.flaws))


def together(offers: Sequence[Offer]) -> Offer:
    """The offer of sides that cooperate on the action.

    It is right wherever no side is both active and passive, and no timed one meets an immediate.
    """
    if len(offers) == 1:
        return offers[0]
    active = passive = None
    waiting = [offer.passive for offer in offers if offer.passive]
    if len(waiting) == len(offers):
        shares = [moves.shares for moves in waiting]
        ready = terms.all_of(moves.ready for moves in waiting)
        sides = [Offer(None, moves) for moves in waiting]
        passive = _joint(sides, shares, ready, _least(waiting), waiting[0])
    if any(offer.active for offer in offers) and all(o.active or o.passive for o in offers):
        active = _driven([Offer(o.active, o.passive) if o.immediate else o for o in offers])
    return Offer(active, passive, FALSE, _immediate(offers), _joint_flaws(offers))


def _levels(offers: Sequence[Offer]) -> list[int]:
    return sorted({level for offer in offers for level in offer.immediate})


def _immediate(offers: Sequence[Offer]) -> dict[int, Moves]:
    """The joint moves of each priority: some side leads with that one, and none with a higher."""
    levels = _levels(offers)
    leading = [_leading(offer) for offer in offers] if levels else []
    found = {}
    for level in levels:
        sides = [
            Offer(_added([moves for own, moves in lead.items() if own <= level]), offer.passive)
            for offer, lead in zip(offers, leading, strict=True)
        ]
        if all(side.kinds for side in sides):
            reached = terms.any_of(lead[level].ready for lead in leading if level in lead)
            found[level] = _only_where(_driven(sides), TRUE if level == levels[0] else reached)
    return found


def _leading(offer: Offer) -> dict[int, Moves]:
    """A side's immediate moves of each priority, where it has none of a higher."""
    found, higher = {}, FALSE
    for level, moves in sorted(offer.immediate.items(), reverse=True):
        found[level] = _only_where(moves, terms.apply("!", higher))
        higher = terms.apply("|", higher, moves.ready)
    return found


def _only_where(moves: Moves, condition: Term) -> Moves:
    if condition.value:
        return moves
    gate = Command(condition, ONE)
    return replace(
        moves,
        tree=Sync((moves.tree, gate)),
        shares=Sync((moves.shares, gate)),
        ready=terms.apply("&", moves.ready, condition),
        total=terms.apply("if", condition, moves.total, ZERO),
    )


def _joint_flaws(offers: Sequence[Offer]) -> tuple[Flaw, ...]:
    flaws = [flaw for offer in offers for flaw in offer.flaws]
    if not flaws:
        return ()
    ready = terms.all_of(offer.ready for offer in offers)
    urgent = terms.any_of(offer.urgent for offer in offers)
    return tuple(
        Flaw(
            replace(fault, condition=terms.apply("&", fault.condition, ready)),
            terms.apply("|", own, urgent),
        )
        for fault, own in flaws
    )


def _added(sides: Sequence[Moves]) -> Moves | None:
    if len(sides) <= 1:
        return sides[0] if sides else None
    tree = choice(moves.tree for moves in sides)
    total = terms.total(moves.total for moves in sides)
    ready = terms.any_of(moves.ready for moves in sides)
    origins = tuple(origin for moves in sides for origin in moves.origins)
    return Moves(tree, Sync((tree,), divisor=total), ready, total, total, origins)


def _driven(offers: Sequence[Offer]) -> Moves:
    """The joint moves in which some side is active."""
    steady = [offer.active for offer in offers if offer.active and not offer.passive]
    changing = [offer.active for offer in offers if offer.active and offer.passive]
    shares = [offer.shares for offer in offers]
    ready = terms.all_of(offer.ready for offer in offers)
    if len(steady) == 1 and not changing:
        # The one active side keeps its own rates, and the passive ones only split them.
        parts = tuple(steady[0].tree if offer.active else offer.shares for offer in offers)
        return _joint(offers, shares, ready, steady[0].apparent, steady[0], Sync(parts))
    if steady:
        driven, least = TRUE, _least(steady)
    else:
        driven, least = changing[0].ready, changing[0].apparent
    for moves in changing[0 if steady else 1 :]:
        lesser = terms.apply(
            "if", driven, terms.apply("min", least, moves.apparent), moves.apparent
        )
        least = terms.apply("if", moves.ready, lesser, least)
        driven = terms.apply("|", driven, moves.ready)
    if driven is not TRUE:
        shares.append(Command(driven, ONE))
    return _joint(offers, shares, terms.apply("&", ready, driven), least, (steady or changing)[0])


def _least(sides: Sequence[Moves]) -> Term:
    distinct = dict.fromkeys(moves.apparent for moves in sides)
    return reduce(lambda a, b: terms.apply("min", a, b), distinct)


def _joint(
    offers: Sequence[Offer],
    shares: Sequence[Tree],
    ready: Term,
    apparent: Term,
    first: Moves,
    tree: Sync | None = None,
) -> Moves:
    parts = tuple(shares)
    total = terms.apply("if", ready, apparent, ZERO)
    origins = ((ready, first.origins[0][1]),)
    sides = tuple(
        (o.active.tree if o.active else None, o.passive.tree if o.passive else None) for o in offers
    )
    tree = replace(tree or Sync(parts, factor=apparent), sides=sides)
    return Moves(tree, Sync(parts), ready, apparent, total, origins)
