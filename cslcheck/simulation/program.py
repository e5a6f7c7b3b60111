"""Translate a network's trees into the nodes that the machine draws moves from."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cslcheck.checking.names import DEADLOCK
from cslcheck.monitor import pulse, require
from cslcheck.network import terms
from cslcheck.network.model import Choice, Command, Jumps, Network, Sync, Tree
from cslcheck.network.moves import alternatives, fire
from cslcheck.network.priorities import Preemption
from cslcheck.network.ranges import Ranges
from cslcheck.network.terms import ZERO, Term
from cslcheck.simulation import machine
from cslcheck.simulation.cells import MOST_TABULATED, SEVERAL, Cells, common

Arrays = tuple[NDArray[Any], ...]

_UNDEFINED = terms.literal(math.nan)
_VALUES_FOR_A_COMMAND = 16
_FEW_VARIABLES = 4


@dataclass(frozen=True)
class Program:
    """Plain arrays, in the order that the kernel takes them. `room` is for a move's parts."""

    arrays: Arrays
    tree: Arrays
    room: int

    @property
    def cells(self) -> int:
        return len(self.arrays[3])

    @property
    def variables(self) -> int:
        return len(self.arrays[5])


class _Node(NamedTuple):
    """The cell with a tree's total rate, and its record. `room` bounds its parts and updates.

    `written` are the variables that it may change.
    """

    cell: int
    at: int
    room: int = 1
    written: frozenset[int] = frozenset()


class _Shape(NamedTuple):
    variable: int
    commands: float


class Assembler:
    """Ask `cells` for the terms that an experiment reads, and then `finish`.

    All the moves that touch just one variable are listed for each of its values, so a component
    with a thousand local states costs no more than one with two. Each priority has its own root,
    which does the work of the guards that pre-empt lower ones.
    """

    def __init__(self, network: Network, initial: Sequence[int]) -> None:
        self.cells, self.ranges = Cells(network.variables), Ranges(network.variables)
        self.cells.origin[: len(initial)] = map(float, initial)
        self._network = network
        self._records: list[int] = []
        self._leaves: list[tuple[int, frozenset[int]]] = []
        self._listed: list[tuple[NDArray[Any], ...]] = []
        self._rows = self._entries = 0
        self._nodes: dict[Tree, _Node] = {}
        self._shapes: dict[Tree, _Shape] = {}
        levels: dict[int, list[tuple[Tree, int]]] = {0: []}
        for number, event in enumerate(network.events, 1):
            options = ((option, number) for option in _options(event.tree))
            levels.setdefault(event.priority, []).extend(options)
        self._roots = [self._choice(levels[level]) for level in sorted(levels, reverse=True)]
        self.fault = self.cells.of(terms.any_of(fault.condition for fault in network.faults))
        self._deadlock_is_defined = False

    def cell(self, term: Term) -> int:
        """As `cells.of`, for a term that may also read the label "deadlock"."""
        if not self._deadlock_is_defined and DEADLOCK in terms.postorder([term]):
            everything = self.cells.total([root.cell for root in self._roots])
            self.cells.define(DEADLOCK, self.cells.instruction(machine.EQUAL, everything))
            self._deadlock_is_defined = True
        return self.cells.of(term)

    def rate_of(self, tree: Tree) -> int:
        """The cell with the total rate of a tree's moves."""
        return self._node(tree).cell

    def finish(self) -> Program:
        cells, variables = self.cells, self._network.variables
        order, stretches = [np.arange(len(cells.code))], {}
        length = len(cells.code)
        for at, written in self._leaves:
            if written not in stretches:
                pulse()
                affected = cells.affected(written)
                stretches[written] = [length, length + len(affected)]
                order.append(np.array(affected, np.int64))
                length += len(affected)
            self._records[at + 2 : at + 4] = stretches[written]
        require(16 * (length + self._entries), "the simulator's tables")
        arrays = (
            np.array(cells.code, np.uint32).ravel(),
            (machine.WIDTH * np.concatenate(order)).astype(np.uint32),
            np.concatenate(cells.tables, dtype=np.float64),
            np.array(cells.origin),
            np.array([(root.cell, root.at) for root in self._roots], np.uint32).ravel(),
            np.random.SFC64(0).random_raw(len(variables)) | np.uint64(1),
        )
        rows, entries, weights = zip((np.zeros(0),) * 3, *self._listed, strict=True)
        tree = (
            np.array(self._records, np.uint32),
            *(np.concatenate(parts).astype(np.uint32) for parts in (rows, entries)),
            np.concatenate(weights),
            np.array([(it.low, it.high) for it in variables], np.float64).ravel(),
        )
        return Program(arrays, tree, max(root.room for root in self._roots))

    def _node(self, tree: Tree) -> _Node:
        if tree not in self._nodes:
            self._nodes[tree] = self._choice([(option, 0) for option in _options(tree)])
        return self._nodes[tree]

    def _choice(self, options: Sequence[tuple[Tree, int]]) -> _Node:
        """Each option comes with 1 + its event, or with 0."""
        slots: list[list[tuple[Tree, int]]] = []
        local: dict[int, list[tuple[Tree, int]]] = {}
        for option in options:
            variable = self._shape(option[0]).variable
            if variable < 0 or variable not in local:
                slots.append([])
                local[variable] = slots[-1]
            local[variable].append(option)
        nodes = []
        for slot in slots:
            variable = self._shape(slot[0][0]).variable
            commands = sum(self._shape(tree).commands for tree, _ in slot)
            most = max(MOST_TABULATED, _VALUES_FOR_A_COMMAND * commands)
            if variable >= 0 and self.cells.size_of(variable) <= most:
                nodes.append(self._listing(variable, slot))
            else:
                nodes.extend(self._single(tree, event) for tree, event in slot)
        while len(nodes) != 1:
            nodes = [self._either(nodes[at : at + 4]) for at in range(0, len(nodes) or 1, 4)]
        return nodes[0]

    def _either(self, options: Sequence[_Node]) -> _Node:
        if len(options) == 1:
            return options[0]
        padded = [*options, *[_Node(self.cells.zero, 0)] * (4 - len(options))]
        at = self._record(machine.CHOICE, 0, *(it.cell for it in padded), *(it.at for it in padded))
        cell = self.cells.total([option.cell for option in options])
        room = 4 + max(option.room for option in padded)
        return _Node(cell, at, room, frozenset().union(*(option.written for option in options)))

    def _single(self, tree: Tree, event: int) -> _Node:
        if isinstance(tree, Command):
            return self._command(tree, event)
        if not isinstance(tree, Sync):
            raise TypeError("a choice is opened, and jumps are listed")
        parts = [self._node(part) for part in tree.parts if not isinstance(part, Preemption)]
        scale = self.cells.of(terms.apply("/", tree.factor, tree.divisor))
        cell = self.cells.joint([*(part.cell for part in parts), scale])
        moving = [part for part in parts if part.written]
        fields = (field for part in moving for field in (part.cell, part.at))
        at = self._record(machine.SYNC, event, 0, 0, len(moving), *fields)
        written = frozenset().union(*(part.written for part in moving))
        if event and len(written) <= _FEW_VARIABLES:
            self._leaves.append((at, written))
        return _Node(cell, at, 1 + sum(1 + part.room for part in moving), written)

    def _command(self, command: Command, event: int) -> _Node:
        rate = command.rate
        if self.ranges.of(rate)[0] < 0:
            rate = terms.apply("if", terms.apply("<", rate, ZERO), _UNDEFINED, rate)
        cell = self.cells.of(terms.apply("if", command.guard, rate, ZERO))
        updates = command.updates
        fields = (field for index, value in updates for field in (index, *self._addends(value)))
        at = self._record(machine.COMMAND, event, 0, 0, len(updates), *fields)
        written = frozenset(index for index, _ in updates)
        self._leaves.append((at, written))
        return _Node(cell, at, 1 + len(updates), written)

    def _addends(self, value: Term) -> tuple[int, int]:
        """Most updates add a constant, and that needs no cell to be kept up to date."""
        if value.op in ("+", "-") and (step := value.args[1].value) is not None:
            step = step if value.op == "+" else -step
            return self.cells.of(value.args[0]), self.cells.constant(step)
        return self.cells.of(value), self.cells.zero

    def _listing(self, variable: int, options: Sequence[tuple[Tree, int]]) -> _Node:
        cells, found = self.cells, []
        states = cells.every_value(variable)
        for event, trees in _grouped(options).items():
            pulse()
            moves = fire(Choice(tuple(trees)), states)
            targets = cells.layout.column(moves.targets(states), variable)
            targets -= self._network.variables[variable].low
            found.append((moves.source, targets, np.full(len(moves), event), moves.rate))
        sources, targets, events, rates = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(sources, kind="stable")
        rows = self._entries + np.searchsorted(sources[order], np.arange(len(states) + 1))
        self._listed.append((rows, np.column_stack([targets, events])[order].ravel(), rates[order]))
        at = self._record(machine.LISTED, 0, 0, 0, variable, self._rows)
        self._leaves.append((at, frozenset([variable])))
        self._rows, self._entries = self._rows + len(rows), self._entries + len(order)
        cell = cells.table(variable, np.bincount(sources, rates, len(states)))
        return _Node(cell, at, 1, frozenset([variable] if (sources != targets).any() else []))

    def _record(self, *fields: int) -> int:
        self._records += fields
        return len(self._records) - len(fields)

    def _shape(self, tree: Tree) -> _Shape:
        if tree not in self._shapes:
            reads = self.cells.reads
            if isinstance(tree, Jumps):
                shape = _Shape(tree.variable, math.inf)
            elif isinstance(tree, Command):
                touched = [reads(tree.guard), reads(tree.rate)]
                touched += (it for index, value in tree.updates for it in (index, reads(value)))
                shape = _Shape(SEVERAL if isinstance(tree, Preemption) else common(touched), 1)
            else:
                joint = isinstance(tree, Sync)
                inner = [*map(self._shape, tree.parts if isinstance(tree, Sync) else tree.options)]
                scale = [reads(tree.factor), reads(tree.divisor)] if isinstance(tree, Sync) else []
                variable = common([*scale, *(part.variable for part in inner)])
                counts = (part.commands for part in inner)
                shape = _Shape(variable, max(counts, default=0) if joint else sum(counts))
            self._shapes[tree] = shape
        return self._shapes[tree]


def _options(tree: Tree) -> Iterable[Tree]:
    """The alternatives of a tree, less a guard that only lets higher priorities go first."""
    while isinstance(tree, Sync) and len(tree.parts) == 2 and isinstance(tree.parts[1], Preemption):
        tree = tree.parts[0]
    return alternatives(tree)


def _grouped(options: Sequence[tuple[Tree, int]]) -> dict[int, list[Tree]]:
    groups: dict[int, list[Tree]] = {}
    for tree, event in options:
        groups.setdefault(event, []).append(tree)
    return groups
