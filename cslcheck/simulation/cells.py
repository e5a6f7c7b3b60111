"""Give each term a cell, and find the instructions that a change of variables calls for."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cslcheck.monitor import pulse
from cslcheck.network.model import Variable
from cslcheck.network.states import Layout, States
from cslcheck.network.terms import Term, postorder
from cslcheck.simulation import machine

NO_VARIABLE, SEVERAL = -1, -2
MOST_TABULATED = 4096

_OPERATIONS = {
    "-": machine.MINUS,
    "*": machine.TIMES,
    "/": machine.OVER,
    "pow": machine.POWER,
    "mod": machine.MODULO,
    "min": machine.MIN,
    "max": machine.MAX,
    "floor": machine.FLOOR,
    "ceil": machine.CEIL,
    "round": machine.ROUND,
    "exp": machine.EXP,
    "ln": machine.LN,
    "=": machine.EQUAL,
    "!=": machine.UNEQUAL,
    "<": machine.LESS,
    "<=": machine.AT_MOST,
    "&": machine.TIMES,
    "|": machine.MAX,
    "!": machine.EQUAL,
    "if": machine.IF,
}
_ASSOCIATIVE = frozenset({"+", "&", "|", "min", "max"})
_LONG_CHAIN = 8


def common(variables: Iterable[int]) -> int:
    """The one variable that several things read, given the one that each of them reads."""
    distinct = set(variables) - {NO_VARIABLE}
    return SEVERAL if len(distinct) > 1 else next(iter(distinct), NO_VARIABLE)


class Cells:
    """A term that reads one variable of a small range becomes a single look in a table.

    A long chain such as a + b + c + ... becomes a balanced tree, so that a change in one of its
    operands costs a logarithm of its length.
    """

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.layout = Layout(variables)
        self.origin = [0.0] * len(variables)
        self.code: list[tuple[int, ...]] = []
        self.tables: list[NDArray[Any]] = [np.zeros(0)]
        self._tabulated = 0
        self._of: dict[Term, int] = {}
        self._constants: dict[str, int] = {}
        self._made: dict[tuple[int, ...], int] = {}
        self._reads: dict[Term, int] = {}
        self._users: dict[int, list[int]] = {}
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def constant(self, value: float) -> int:
        if (key := repr(float(value))) not in self._constants:
            self._constants[key] = len(self.origin)
            self.origin.append(float(value))
        return self._constants[key]

    def define(self, term: Term, cell: int) -> None:
        """Give a meaning to a term that stands for more than the variables say."""
        self._of[term], self._reads[term] = cell, SEVERAL

    def of(self, root: Term) -> int:
        self.reads(root)
        pending: list[tuple[Term, Sequence[Term] | None]] = [(root, None)]
        while pending:
            term, operands = pending.pop()
            if operands is not None:
                self._of[term] = self._applied(term, [self._of[operand] for operand in operands])
            elif term in self._of:
                continue
            elif (cell := self._directly(term)) is not None:
                self._of[term] = cell
            else:
                operands = self._operands(term)
                pending += [(term, operands), *((operand, None) for operand in operands)]
        return self._of[root]

    def reads(self, root: Term) -> int:
        """The one variable that a term reads, or `NO_VARIABLE`, or `SEVERAL`."""
        for term in postorder([root], self._reads):
            inner = () if term.value is not None else term.args[: 1 if term.op == "table" else None]
            own = [term.data] if term.op == "variable" else []
            self._reads[term] = common([*own, *(self._reads[arg] for arg in inner)])
        return self._reads[root]

    def size_of(self, variable: int) -> int:
        return self.layout.variables[variable].high - self.layout.variables[variable].low + 1

    def every_value(self, variable: int) -> States:
        size = self.size_of(variable)
        column = self.layout.variables[variable].low + np.arange(size)
        return States(self.layout, self.layout.pack({variable: column}, size))

    def table(self, variable: int, entries: NDArray[Any]) -> int:
        """The cell that holds the entry for the variable's present value."""
        if (entries == entries[0]).all():
            return self.constant(entries[0])
        low = self.constant(self.layout.variables[variable].low)
        cell = self.instruction(machine.TABLE, variable, low, self._tabulated)
        self.tables.append(entries)
        self._tabulated += len(entries)
        return cell

    def instruction(self, op: int, *operands: int) -> int:
        key = (op, *operands, *[self.zero] * (4 - len(operands)))
        if key not in self._made:
            pulse()
            self._made[key] = len(self.origin)
            for cell in operands[: 1 if op == machine.TABLE else None]:
                self._users.setdefault(cell, []).append(len(self.code))
            self.code.append((op, len(self.origin), *key[1:]))
            self.origin.append(0.0)
        return self._made[key]

    def total(self, cells: Sequence[int]) -> int:
        return self._balanced(machine.SUM, [cell for cell in cells if cell != self.zero], 4)

    def joint(self, cells: Sequence[int]) -> int:
        """The product, which is 0 if a factor is, even where another is undefined."""
        factors = [cell for cell in cells if cell != self.one]
        return self._balanced(machine.JOINT, factors or [self.one], 2)

    def affected(self, variables: Iterable[int]) -> list[int]:
        """The instructions whose results depend on the variables, in an order that they can run."""
        found: set[int] = set()
        pending = list(variables)
        while pending:
            fresh = set(self._users.get(pending.pop(), ())).difference(found)
            found |= fresh
            pending += (self.code[number][1] for number in fresh)
        return sorted(found)

    def _directly(self, term: Term) -> int | None:
        if term.value is not None:
            return self.constant(term.value)
        if term.op == "variable":
            return int(term.data)
        variable = self._reads[term]
        if term.op in ("table", "lookup") or (
            variable >= 0 and self.size_of(variable) <= MOST_TABULATED
        ):
            return self.table(variable, self.every_value(variable).evaluate(term))
        return None

    def _operands(self, term: Term) -> Sequence[Term]:
        chain, first = [], term
        while first.op == term.op and term.op in _ASSOCIATIVE and self._reads[first] == SEVERAL:
            if first in self._of:
                break
            chain.append(first.args[1])
            first = first.args[0]
        return [first, *chain[::-1]] if len(chain) >= _LONG_CHAIN else term.args

    def _applied(self, term: Term, cells: list[int]) -> int:
        if term.op == "+":
            return self.total(cells)
        if term.op == "neg":
            return self.instruction(machine.MINUS, self.zero, *cells)
        if term.op in _ASSOCIATIVE:
            return self._balanced(_OPERATIONS[term.op], cells, 2)
        return self.instruction(_OPERATIONS[term.op], *cells)

    def _balanced(self, op: int, cells: Sequence[int], width: int) -> int:
        while len(cells) > 1:
            groups = (cells[at : at + width] for at in range(0, len(cells), width))
            cells = [self.instruction(op, *group) if group[1:] else group[0] for group in groups]
        return cells[0] if cells else self.zero
