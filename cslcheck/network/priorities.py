"""Immediate actions pre-empt timed ones, and those of a higher priority pre-empt the rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from cslcheck.network import terms
from cslcheck.network.model import Choice, Command, Event, Sync, Tree
from cslcheck.network.terms import FALSE, ONE, ZERO, Term


class Preemption(Command):
    """The guard that holds an event back while one of a higher priority can move."""


def enabled(tree: Tree, known: dict[Tree, Term] | None = None) -> Term:
    """Where a tree of commands has a move."""
    known = {} if known is None else known
    if tree not in known:
        if isinstance(tree, Command):
            known[tree] = terms.apply("&", tree.guard, terms.apply("!=", tree.rate, ZERO))
        elif isinstance(tree, Choice):
            known[tree] = terms.any_of(enabled(option, known) for option in tree.options)
        elif isinstance(tree, Sync):
            known[tree] = terms.all_of(enabled(part, known) for part in tree.parts)
    return known[tree]


def preempted(events: Sequence[Event]) -> tuple[tuple[Event, ...], Term]:
    """The events, each held back wherever one of a higher priority can move.

    Also gives the condition that some immediate event can. A network's events must have been
    through here, since the engines fire every event that has a move.
    """
    known: dict[Tree, Term] = {}
    above, blocked = FALSE, {}
    for priority in sorted({event.priority for event in events} | {0}, reverse=True):
        blocked[priority] = above
        if priority:
            ready = (enabled(event.tree, known) for event in events if event.priority == priority)
            above = terms.any_of([above, *ready])
    free = {
        p: Preemption(terms.apply("!", term), ONE)
        for p, term in blocked.items()
        if term is not FALSE
    }
    return tuple(
        replace(event, tree=Sync((event.tree, free[event.priority])))
        if event.priority in free
        else event
        for event in events
    ), above
