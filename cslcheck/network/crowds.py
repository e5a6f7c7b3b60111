"""A quick lower bound on the states of a model with large arrays, whose diagrams are slow."""

from __future__ import annotations

import math

from cslcheck.network import terms
from cslcheck.network.model import Command, Network
from cslcheck.network.moves import alternatives
from cslcheck.network.terms import ZERO


def fewest_states(network: Network) -> int:
    """The ways to spread each counted group over the local states that it can reach unaided.

    A move that needs no partner and has a constant rate can be made by any member at any time, so
    all of those states are reachable.
    """
    if not isinstance(network.initial, tuple) or network.has_immediate:
        return 1
    onward: dict[int, set[int]] = {}
    for event in network.events:
        for option in alternatives(event.tree):
            if isinstance(option, Command) and (move := _free_move(option)):
                onward.setdefault(move[0], set()).add(move[1])
    fewest = 1
    for group in (component for component in network.components if component.size > 1):
        reached = {index for index in group.variables if network.initial[index]}
        fresh = set(reached)
        while fresh := {b for a in fresh for b in onward.get(a, ())} - reached:
            reached |= fresh
        fewest *= math.comb(group.size + len(reached) - 1, len(reached) - 1)
    return fewest


def _free_move(command: Command) -> tuple[int, int] | None:
    """The counters that a member leaves and joins."""
    changes = {value.op: index for index, value in command.updates}
    if len(command.updates) != 2 or changes.keys() != {"-", "+"}:
        return None
    count, rate = terms.variable(changes["-"]), command.rate
    steady = rate is count or (rate.op == "*" and rate.args[0] is count and rate.args[1].value)
    free = steady and command.guard is terms.apply(">", count, ZERO)
    return (changes["-"], changes["+"]) if free else None
