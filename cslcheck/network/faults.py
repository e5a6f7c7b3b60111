"""Say what is wrong with a model in one state, and how a run gets there."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cslcheck.network.model import Choice, Command, Jumps, Network, Sync, Tree
from cslcheck.network.moves import can_move, fire
from cslcheck.network.states import Keys, Layout, States
from cslcheck.syntax.diagnostics import InputError, Place

_TRACE_END = 12


def trace_lines(network: Network, layout: Layout, path: Sequence[Keys]) -> tuple[str, ...]:
    """A run through the given states, a step a line. The middle of a long one is left out."""

    def step(pair: tuple[Keys, Keys]) -> str:
        here = States(layout, pair[0][None])
        for event in network.events:
            if (fire(event.tree, here).targets(here) == pair[1]).all(axis=1).any():
                return f"--{event.action or '[]'}--> {network.describe(layout.unpack(pair[1]))}"
        raise ValueError("the path takes a step that the network cannot")

    steps = list(pairwise(path))
    start = network.describe(layout.unpack(path[0]))
    if len(steps) <= 3 * _TRACE_END:
        return (start, *map(step, steps))
    gap = f"... {len(steps) - 2 * _TRACE_END:,} more steps ..."
    return (start, *map(step, steps[:_TRACE_END]), gap, *map(step, steps[-_TRACE_END:]))


def with_trace(hint: str, lines: Sequence[str]) -> str:
    if not lines:
        return f"no trace was found in the time allowed for one\n{hint}"
    if len(lines) == 1:
        return f"it happens in the initial state, {lines[0]}\n{hint}"
    return "\n".join(["a shortest trace that leads there:", *(f"  {x}" for x in lines), hint])


def fault_at(network: Network, layout: Layout, path: Sequence[Keys]) -> InputError:
    """The error for a path whose last state is faulty."""
    cause, place, hint = diagnosis(network, States(layout, path[-1][None]))
    lines = trace_lines(network, layout, path)
    return InputError(cause, place or network.name, with_trace(hint, lines))


def diagnosis(network: Network, here: States) -> tuple[str, Place | None, str]:
    """The cause, the place and the hint for one faulty state."""
    for fault in network.faults:
        if here.holds(fault.condition)[0]:
            return fault.cause, fault.place, fault.hint
    return _blame(Choice(tuple(event.tree for event in network.events)), here)


def _blame(tree: Tree, here: States) -> tuple[str, Place | None, str]:
    while not isinstance(tree, Command):
        overflowing = (t for t in _inner(tree) if np.isnan(fire(t, here).rate).any())
        culprit = next((t for t in _inner(tree) if _unsound(t, here)), None)
        culprit = culprit or next(overflowing, None)
        if culprit is None:
            cause = "the rate of this synchronisation is too large or too small for a double"
            return cause, first_place(tree), "change the unit of time"
        tree = culprit
    rate = float(here.evaluate(tree.rate)[0])
    if math.isnan(rate):
        cause = (
            "this rate is undefined: it has a division by zero, or a function outside its domain"
        )
        return cause, tree.place, "guard against that case"
    if not 0 < rate < math.inf:
        cause = f"this rate is {'negative' if rate < 0 else 'infinite'} ({rate:g})"
        return cause, tree.place, "a rate must be a finite number, zero or more"
    for index, update in tree.updates:
        variable, value = here.layout.variables[index], float(here.evaluate(update)[0])
        if math.isnan(value):
            cause = f"the new value of {variable.name} is undefined, as after a division by zero"
            return cause, tree.place, "guard against that case"
        if not (variable.low <= value <= variable.high and value == int(value)):
            limits = f"[{variable.low}..{variable.high}]"
            cause = f"this update sets {variable.name} to {value:.15g}, out of its range {limits}"
            return cause, tree.place, "strengthen the guard, or widen the range"
    raise ValueError("the state is not faulty")


def _unsound(tree: Tree, here: States) -> bool:
    """Whether a faulty command takes part in a move. Nothing is multiplied out."""
    if isinstance(tree, Command):
        return bool(np.isnan(fire(tree, here).rate).any())
    return can_move(tree, here) and any(_unsound(inner, here) for inner in _inner(tree))


def first_place(tree: Tree) -> Place | None:
    if isinstance(tree, Command):
        return tree.place
    return next(filter(None, map(first_place, _inner(tree))), None)


def _inner(tree: Jumps | Choice | Sync) -> tuple[Tree, ...]:
    if isinstance(tree, Jumps):
        return ()
    return tree.parts if isinstance(tree, Sync) else tree.options
