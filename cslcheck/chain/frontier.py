"""The second explorer: breadth-first search over whole frontiers, as arrays.

It takes over where the diagrams stall, and it finds the shortest trace to a fault.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cslcheck.chain.chain import Chain
from cslcheck.chain.listing import BATCH, Listing, Stepper, fired_rates
from cslcheck.monitor import phase, pulse, require
from cslcheck.network.faults import fault_at
from cslcheck.network.model import Network
from cslcheck.network.states import Keys, Layout, States, sortable
from cslcheck.symbolic.encoding import Encoding, UnsuitedError
from cslcheck.symbolic.space import initial_set, list_states
from cslcheck.syntax.diagnostics import InputError


def listed_chain(network: Network, layout: Layout) -> Chain:
    """The same chain, with the same numbering, found by the frontier explorer."""
    with phase("exploring"):
        listing = _explore(network, layout, initial_keys(network, layout))
    with phase("building the matrix"):
        return Chain(network, listing, *fired_rates(network, listing), None)


def initial_keys(network: Network, layout: Layout) -> Keys:
    if isinstance(network.initial, tuple):
        return layout.pack(dict(enumerate(network.initial)), 1)
    encoding = Encoding(layout)
    try:
        keys = list_states(encoding, initial_set(network, encoding))
    except UnsuitedError as reason:
        cause = f"the initial states cannot be listed: {reason}"
        raise InputError(cause, network.name, "describe them by simpler conditions") from None
    if not len(keys):
        cause = "no state meets the initial condition"
        raise InputError(cause, network.name, "check it against the ranges of the variables")
    return keys


def _explore(network: Network, layout: Layout, initial: Keys) -> Listing:
    """All reachable states, or an `InputError` for a faulty state that is nearest the start."""
    stepper, seen = Stepper(network), _Seen()
    rings = [initial]
    parents: list[NDArray[np.intp]] = []
    seen.add(sortable(initial))
    while len(rings[-1]):
        found, origins = [], []
        for start in range(0, len(rings[-1]), BATCH):
            pulse(f"{seen.size:,} states so far")
            if seen.size > BATCH:
                require(seen.size * 24 * layout.words, f"a model of over {seen.size:,} states")
            states = States(layout, rings[-1][start : start + BATCH])
            moves, faulty = stepper.step(states)
            if faulty.any():
                raise fault_at(network, layout, _path(rings, parents, start + faulty.argmax()))
            targets = moves.targets(states)
            new = seen.add(sortable(targets))
            found.append(targets[new])
            origins.append(start + moves.source[new])
        rings.append(np.concatenate(found))
        parents.append(np.concatenate(origins))
    require(seen.size * (160 + 24 * layout.words), f"a model of {seen.size:,} states")
    keys = np.concatenate(rings)
    return Listing(layout, keys[np.argsort(sortable(keys), kind="stable")])


def _path(rings: list[Keys], parents: list[NDArray[np.intp]], position: Any) -> list[Keys]:
    path = [rings[-1][position]]
    for ring, parent in zip(rings[-2::-1], parents[::-1], strict=True):
        position = parent[position]
        path.append(ring[position])
    return path[::-1]


class _Seen:
    """A set as sorted runs of falling sizes, so that adding to it never re-sorts everything."""

    def __init__(self) -> None:
        self._runs: list[NDArray[Any]] = []
        self.size = 0

    def add(self, items: NDArray[Any]) -> NDArray[np.intp]:
        """Add items, and give one position for each that is new."""
        items, positions = np.unique(items, return_index=True)
        for run in self._runs:
            new = run[np.minimum(np.searchsorted(run, items), len(run) - 1)] != items
            items, positions = items[new], positions[new]
        self.size += len(items)
        if len(items):
            while self._runs and len(self._runs[-1]) <= 4 * len(items):
                items = np.sort(np.concatenate([self._runs.pop(), items]), kind="stable")
            self._runs.append(items)
        return positions
