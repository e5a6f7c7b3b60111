"""A network's state space as diagrams."""

from __future__ import annotations

import math
import time
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cslcheck.monitor import pulse
from cslcheck.network import terms
from cslcheck.network.model import Network
from cslcheck.network.moves import fire
from cslcheck.network.pieces import Piece, independent_parts, pieces
from cslcheck.network.states import Keys, Layout, States
from cslcheck.symbolic.encoding import Encoding, UnsuitedError
from cslcheck.symbolic.manager import NOW, Bdd
from cslcheck.symbolic.mtbdd import Mtbdd, Product, Table, build_mtbdd
from cslcheck.symbolic.numbering import Numbering
from cslcheck.symbolic.reachability import reachable
from cslcheck.symbolic.relations import relations_of

_FEW_ROWS = 5_000


class FaultyStateError(Exception):
    """A reachable state is faulty. Whoever catches this searches for the nearest one."""


def initial_set(network: Network, encoding: Encoding) -> Bdd:
    states = encoding.manager.true
    for index in reversed(range(len(network.variables))):
        pulse()
        states &= encoding.in_range(index)
    return states & encoding.condition(network.is_initial())


def list_states(encoding: Encoding, states: Bdd, levels: list[int] | None = None) -> Keys:
    """The members of a set that reads only the given levels; by default, any."""
    if states == encoding.manager.false:
        return np.empty((0, encoding.layout.words), np.int64)
    levels = list(range(encoding.manager.bits)) if levels is None else levels
    numbering = Numbering(encoding.manager, states, encoding.layout, levels)
    return numbering.keys(0, numbering.size)


class Space:
    """The reachable states of a network. Raises `UnsuitedError` if diagrams do not suit it."""

    def __init__(
        self,
        network: Network,
        layout: Layout,
        backend: str | None = None,
        patient: bool = False,
        similar: Space | None = None,
        most: float = math.inf,
    ) -> None:
        """`similar` has the same layout. If its relations are the same too, so are its states."""
        self.network, self.layout = network, layout
        self.encoding: Encoding = similar.encoding if similar else Encoding(layout, backend)
        self.manager = self.encoding.manager
        self.pieces = pieces(network)
        self.relations = relations_of([piece.tree for piece in self.pieces], self.encoding)
        self.initial = initial_set(network, self.encoding)
        self.faulty = self.manager.union(
            self.encoding.condition(fault.condition) for fault in network.faults
        )
        self.reached: Bdd
        self.size: int
        if similar and similar._graph == self._graph:
            self.reached, self.size, self.numbering = (
                similar.reached,
                similar.size,
                similar.numbering,
            )
        else:
            self.reached = reachable(self.manager, self.initial, self.relations, patient, most)
            self.size = self.manager.count(self.reached)

    @property
    def _graph(self) -> list[object]:
        return [self.initial, *((relation.written, relation.pairs) for relation in self.relations)]

    @cached_property
    def numbering(self) -> Numbering:
        return Numbering(self.manager, self.reached, self.layout, list(range(self.manager.bits)))

    @cached_property
    def deadlocks(self) -> Bdd:
        stuck = self.reached
        for relation in self.relations:
            stuck &= ~relation.preimage(self.manager.true)
        return stuck

    def count_transitions(self) -> int:
        """The ordered pairs of states with a rate between them, self-loops included."""
        everything = frozenset(range(len(self.network.variables)))
        pairs = (relation.widened(everything) & self.reached for relation in self.relations)
        return self.manager.count(self.manager.union(pairs), copies=2)

    def rate_matrix(self, most_rows: int) -> Mtbdd:
        """The rates from reachable states.

        Each piece is evaluated only on the values that its variables take together in reachable
        states. Raises `UnsuitedError` if those number more than `most_rows` in all.
        """
        if self.reached & self.faulty != self.manager.false:
            raise FaultyStateError
        self._rows_left = most_rows
        tables, products = [], []
        for piece, relation in zip(self.pieces, self.relations, strict=True):
            states = self._project(self.reached, relation.guard, piece.support)
            groups = independent_parts(piece)
            if (
                len(groups[0]) > 1
                and self.manager.count(states) >> self._free_bits(piece) < _FEW_ROWS
            ):
                groups = [[piece]]
            for group in groups:
                found = [self._table(part, states, group) for part in group]
                if len(found) > 1:
                    products.append(Product(found))
                else:
                    tables.extend(found)
        matrix = build_mtbdd(self.layout, tables, products)
        if np.isnan(matrix.leaves).any():
            raise UnsuitedError("a product of rates is beyond doubles")
        return matrix

    def _free_bits(self, piece: Piece) -> int:
        return self.manager.bits - len(self.encoding.levels(piece.support))

    def _project(self, states: Bdd, guard: Bdd, support: frozenset[int]) -> Bdd:
        others = frozenset(range(len(self.network.variables))) - support
        return self.manager.and_exists(
            self.manager.names(self.encoding.levels(others), NOW), states, guard
        )

    def _table(self, piece: Piece, states: Bdd, group: list[Piece]) -> Table:
        """The moves of a piece from those of the states where all of its group might move."""
        pulse()
        levels, guard = self.encoding.levels(piece.support), self.manager.true
        if len(group) > 1:
            for relation in relations_of([part.tree for part in group], self.encoding):
                guard &= relation.guard
            states = self._project(states, guard, piece.support)
        self._rows_left -= self.manager.count(states) >> self._free_bits(piece)
        if self._rows_left < 0:
            raise UnsuitedError("the rates read too much of the state")
        batch = States(self.layout, list_states(self.encoding, states, levels))
        moves = fire(piece.tree, batch)
        if np.isnan(moves.rate).any():
            raise FaultyStateError
        sources = batch.keys[moves.source]
        return Table(levels, sources, sources + moves.change, moves.rate)

    def shortest_path(self, goal: Bdd, seconds: float = math.inf) -> list[Keys]:
        """The states of a shortest run into `goal`, or none if the time runs out."""
        false, deadline = self.manager.false, time.perf_counter() + seconds
        rings, seen = [self.initial], self.initial
        while rings[-1] & goal == false:
            pulse(f"depth {len(rings):,}")
            if time.perf_counter() > deadline:
                return []
            ring = self.manager.union(relation.image(rings[-1]) for relation in self.relations)
            rings.append(ring & ~seen)
            seen |= ring
        path = []
        while rings:
            pulse()
            key, state = self._first(rings.pop() & goal)
            path.append(key)
            goal = self.manager.union(relation.preimage(state) for relation in self.relations)
        return path[::-1]

    def _first(self, states: Bdd) -> tuple[Keys, Bdd]:
        key = np.zeros(self.layout.words, np.int64)
        state, ones = self.manager.first(states)
        for level in ones:
            word, shift = self.layout.bits[level]
            key[word] |= 1 << shift
        return key, state

    def members(self, condition: terms.Term) -> NDArray[np.bool_]:
        """For each numbered state, whether a condition holds: the label's BDD, spelt out."""
        return self.numbering.members_in(self.manager, self.encoding.condition(condition))
