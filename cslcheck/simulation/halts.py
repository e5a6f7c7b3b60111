"""Explain the state in which a run had to stop."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cslcheck.errors import BudgetError, Error
from cslcheck.monitor import pulse
from cslcheck.network.faults import diagnosis, first_place
from cslcheck.network.model import Choice, Network
from cslcheck.network.moves import can_move, fire
from cslcheck.network.states import Layout, States, sortable
from cslcheck.simulation import walk
from cslcheck.syntax.diagnostics import InputError, Place

_MOST_EXPLORED = 20_000


def halt_error(network: Network, place: Place | str, ending: int, values: Sequence[int]) -> Error:
    """`place` is that of the property, and `values` are the variables'."""
    layout = Layout(network.variables)
    here = States(layout, layout.pack(dict(enumerate(values)), 1))
    state = network.describe(values)
    if ending == walk.UNDEFINED:
        hint = "look for a division by zero, or a function outside its domain"
        return InputError(f"a value in this formula is undefined in {state}", place, hint)
    if ending == walk.FAULTY:
        cause, where, hint = diagnosis(network, here)
        return InputError(cause, where or network.name, f"a run met this in {state}\n{hint}")
    event = next(it for it in network.events if it.priority and can_move(it.tree, here))
    hint = "give one action of the loop a rate, or give the loop a way out"
    if _endless(network, here):
        cause = f"immediate actions such as {event.action} can go on for ever, so time stops"
        where = first_place(event.tree)
        return InputError(cause, where or network.name, f"a run met this in {state}\n{hint}")
    cause = f"{walk.MOST_INSTANTS:,} immediate actions such as {event.action} came in a row"
    return BudgetError(f"{cause}, in {state}\n  {hint}")


def _endless(network: Network, here: States) -> bool:
    """Whether a search shows that only immediate actions can follow."""
    immediate = Choice(tuple(event.tree for event in network.events if event.priority))
    seen = sortable(here.keys)
    while len(here) and len(seen) < _MOST_EXPLORED:
        pulse()
        moves = fire(immediate, here)
        if len(np.unique(moves.source)) < len(here):
            return False
        targets = moves.targets(here)
        keys, rows = np.unique(sortable(targets), return_index=True)
        here = States(here.layout, targets[rows[~np.isin(keys, seen)]])
        seen = np.union1d(seen, keys)
    return not len(here)
