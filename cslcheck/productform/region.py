"""A set of global states, seen as a subset of the product of its units' local states."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cslcheck.monitor import pulse
from cslcheck.network import terms
from cslcheck.network.model import Component, Network
from cslcheck.network.ordering import layout_for
from cslcheck.network.states import Keys, Layout, States, sortable
from cslcheck.network.terms import Term
from cslcheck.numerics.enclosure import Mask
from cslcheck.symbolic.manager import NOW, Bdd
from cslcheck.symbolic.space import Space, list_states

Positions = NDArray[np.intp]

MOST_LOCAL_STATES = 20_000
NO_UNIT, SEVERAL = -1, -2

_MOST_NAMED = 6


class TooLargeError(Exception):
    """A unit is too large to be solved alone."""

    def __init__(self, component: Component) -> None:
        super().__init__(component.name)
        self.component = component


@dataclass(frozen=True, eq=False)
class Unit:
    """What gets one factor of the product: a component, or one variable of a large one.

    `states` are its local states in the region, in order, and `bits` their bits on `levels`.
    """

    component: Component
    levels: list[int]
    states: States
    bits: NDArray[np.int64]

    @property
    def name(self) -> str:
        return self.component.name

    def __len__(self) -> int:
        return len(self.states)

    def positions(self, keys: Keys) -> Positions:
        return np.searchsorted(sortable(self.states.keys), sortable(keys))

    def describe(self, position: int) -> str:
        layout, component = self.states.layout, self.component
        values = layout.unpack(self.states.keys[position])
        held = [values[index] for index in component.variables]
        if component.counted:
            pairs = zip(component.states, held, strict=True)
            return "{" + ", ".join(f"{state}[{n}]" for state, n in pairs if n) + "}"
        if component.states:
            return component.states[held[0]]
        variables = (layout.variables[index] for index in component.variables)
        shown = (
            f"{v.name}={str(bool(value)).lower() if v.boolean else value}"
            for v, value in zip(variables, held, strict=True)
        )
        return f"({', '.join(shown)})"

    def where(self, position: int) -> str:
        return f"component {self.name} is in local state {self.describe(position)}"

    def descend(self, table: NDArray[np.int64], nodes: NDArray[np.int64]) -> NDArray[np.int64]:
        """The node of a BDD that each local state leads to, from each of some nodes above it."""
        reached = np.repeat(nodes[:, None], len(self), axis=1)
        for level, bits in zip(self.levels, self.bits, strict=True):
            pulse()
            reached = np.where(table[reached, 0] == 3 * level, table[reached, 1 + bits], reached)
        return reached


def contiguous_layout(network: Network) -> Layout:
    """The usual order of the variables, but with those of each component side by side."""
    usual = layout_for(network)
    place = [float(levels.start) for levels in usual.levels]
    keys = [(at, index, at) for index, at in enumerate(place)]
    for component in (c for c in network.components if c.variables):
        centre = float(np.mean([place[index] for index in component.variables]))
        for index in component.variables:
            keys[index] = centre, component.variables[0], place[index]
    return Layout(network.variables, sorted(range(len(keys)), key=keys.__getitem__))


class Region:
    """`units` are in the diagram's order. Each variable of a `split` component is a unit."""

    def __init__(self, space: Space, states: Bdd, split: Collection[Component]) -> None:
        self.space, self.states = space, states
        self.network, self.manager, self.layout = space.network, space.manager, space.layout
        whole = [c for c in self.network.components if c.variables and c not in split]
        covered = {index for component in whole for index in component.variables}
        alone = (
            Component(variable.name, variable.name, (index,))
            for index, variable in enumerate(self.network.variables)
            if index not in covered
        )
        units = map(self._unit, [*whole, *alone])
        self.units = sorted(units, key=lambda unit: unit.levels[:1])
        self.owner = {v: k for k, unit in enumerate(self.units) for v in unit.component.variables}
        self._subsets: dict[tuple[int, bytes], Bdd] = {}
        self._readers: dict[Term, int] = {}

    def _unit(self, component: Component) -> Unit:
        pulse()
        levels = self.space.encoding.levels(frozenset(component.variables))
        own = self._only(self.states, levels)
        if self.manager.count(own) >> (self.manager.bits - len(levels)) > MOST_LOCAL_STATES:
            raise TooLargeError(component)
        keys = list_states(self.space.encoding, own, levels)
        slots = (self.layout.bits[level] for level in levels)
        bits = np.array([keys[:, word] >> shift & 1 for word, shift in slots], np.int64)
        return Unit(component, levels, States(self.layout, keys), bits.reshape(-1, len(keys)))

    @cached_property
    def _names(self) -> list[str]:
        return self.manager.names(range(self.manager.bits), NOW)

    def _only(self, states: Bdd, levels: Sequence[int]) -> Bdd:
        first, last = (levels[0], levels[-1] + 1) if levels else (0, 0)
        return self.manager.exists(self._names[:first] + self._names[last:], states)

    def without(self, states: Bdd, units: Iterable[int]) -> Bdd:
        """A set with the given units left free."""
        names = [self._names[level] for k in units for level in self.units[k].levels]
        return self.manager.exists(names, states)

    def table(self, *sets: Bdd) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The nodes of some BDDs as rows of position, low and high, and their roots."""
        table, roots = self.manager.forest(sets)
        return np.array(table, np.int64), np.array(roots, np.int64)

    def project(self, states: Bdd, unit: int) -> Mask:
        """The local states that a unit has in some of the states."""
        own = self.units[unit]
        found: Mask = own.descend(*self.table(self._only(states, own.levels)))[0] == 1
        return found

    def subset(self, unit: int, chosen: Mask) -> Bdd:
        """Where a unit is in one of the chosen local states. It is meant only within the region."""
        key, manager = (unit, chosen.tobytes()), self.manager
        if chosen.all():
            return manager.true
        if key not in self._subsets:
            own = self.units[unit]
            nodes = dict.fromkeys(map(tuple, own.bits.T[chosen].tolist()), manager.true)
            for level in reversed(own.levels):
                pulse()
                bit, none = manager.bit(level), manager.false
                nodes = {
                    top: manager.ite(bit, nodes.get((*top, 1), none), nodes.get((*top, 0), none))
                    for top in {path[:-1] for path in nodes}
                }
            self._subsets[key] = nodes.get((), manager.false)
        return self._subsets[key]

    def local_states(self, unit: int) -> Bdd:
        return self._only(self.states, self.units[unit].levels)

    def among(self, unit: int, positions: Iterable[int]) -> Bdd:
        chosen = np.zeros(len(self.units[unit]), np.bool_)
        chosen[list(positions)] = True
        return self.subset(unit, chosen)

    def empty(self, states: Bdd) -> bool:
        return bool(states == self.manager.false)

    def reader(self, root: Term) -> int:
        """The unit that a term reads, or `NO_UNIT` or `SEVERAL`."""
        for term in terms.postorder([root], self._readers):
            if term.op == "variable":
                self._readers[term] = self.owner[term.data]
            else:
                read = {self._readers.get(arg, NO_UNIT) for arg in term.args} - {NO_UNIT}
                self._readers[term] = SEVERAL if len(read) > 1 else min(read, default=NO_UNIT)
        return self._readers[root]

    def read_by(self, *roots: Term) -> list[int]:
        return sorted({self.owner[index] for index in terms.support(roots)})

    def sample(self, states: Bdd) -> States:
        """One member of a set, to show in a message."""
        key = np.zeros((1, self.layout.words), np.int64)
        for level in self.manager.first(states)[1]:
            word, shift = self.layout.bits[level]
            key[0, word] |= 1 << shift
        return States(self.layout, key)

    def position(self, sample: States, unit: int) -> int:
        own = self.units[unit]
        columns = {index: sample.column(index) for index in own.component.variables}
        return int(own.positions(self.layout.pack(columns, 1))[0])

    def shown(self, sample: States) -> str:
        return self.network.describe(self.layout.unpack(sample.keys[0]))

    def describe(self, sample: States, units: Sequence[int]) -> str:
        """As in `A is in local state A1 and B is in local state B0`."""
        words = [self.units[k].where(self.position(sample, k)) for k in units[:_MOST_NAMED]]
        return " and ".join(words) + (", among others" if len(units) > _MOST_NAMED else "")
