"""The ODEs of a network, and functions of their state.

The state holds the coordinates, and after them each difference of coordinates that a rate reads.
Beside a queue of 1e9, the room that is left in it would otherwise have no digits to gate by.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from cslcheck.fluid.coordinates import Coordinates
from cslcheck.fluid.flows import Flows
from cslcheck.fluid.linear import Linear
from cslcheck.fluid.operations import NOTHING
from cslcheck.fluid.program import Program
from cslcheck.fluid.softening import Softener
from cslcheck.fluid.tape import Node, Tape
from cslcheck.numerics.enclosure import Vector

_ROUNDING = 1e-12


class Equations:
    """The state's derivative is `changes @ flows(state)`."""

    def __init__(self, coordinates: Coordinates) -> None:
        self.coordinates, self.tape = coordinates, Tape()
        self.softener = Softener(self.tape, coordinates)
        self.flows = Flows(self.softener)
        self.moving = [flow for flow in self.flows.flows if flow.changes]
        self._program = Program(self.tape, [flow.rate for flow in self.moving])
        self.columns = {Linear.of(i): i for i in range(len(coordinates.start))}
        self._reads = [self.columns.setdefault(f, len(self.columns)) for f in self._program.inputs]
        gated = {a for op, a, _ in self.tape.operations.values() if op == "positive"}
        forms = (form for node, form in self.tape.inputs.items() if node in gated and form.cancels)
        self.thresholds = [self.columns[form] for form in forms if form in self.columns]
        """The differences whose sign a rate depends on."""
        touching = defaultdict(list)
        for position, flow in enumerate(self.moving):
            for coordinate, change in flow.changes:
                touching[coordinate].append((position, change))
        self._rows = []
        for form in self.columns:
            row: dict[int, float] = defaultdict(float)
            for coordinate, weight in form.weights:
                for position, change in touching[coordinate]:
                    row[position] += weight * change
            self._rows.append([pair for pair in row.items() if pair[1]])
        self.changes = _matrix([dict(row) for row in self._rows], len(self.moving))
        self.start = np.array([_value(form, coordinates.start) for form in self.columns])

    def rates(self, state: Vector) -> list[float]:
        """Those of the flows that are `moving`."""
        values = state.tolist()
        return self._program([values[column] for column in self._reads])

    def derivative(self, state: Vector) -> Vector:
        """Each sum is exact, so what one population loses another gains, to the last digit."""
        rates = self.rates(state)
        try:
            return np.array([math.fsum([rates[k] * by for k, by in row]) for row in self._rows])
        except (ValueError, OverflowError):
            return np.full(len(state), np.nan)

    def cleaned(self, state: Vector) -> Vector:
        """With 0 for what is only the solver's error."""
        sizes, count = np.abs(state), len(self.coordinates.start)
        sizes[:count] = state[:count]
        return np.where(sizes > NOTHING, state, 0.0)

    def jacobian(self, state: Vector) -> Any:
        """As a sparse array."""
        gradients = self._program.gradients(state[self._reads].tolist(), self._reads)
        slopes = _matrix(gradients, len(state))
        slopes.data[~np.isfinite(slopes.data)] = 0.0
        return self.changes @ slopes


class Gauge:
    """Some nodes of the tape, as a function of the state."""

    def __init__(self, equations: Equations, nodes: Sequence[Node]) -> None:
        self._program = Program(equations.tape, nodes)
        self._reads = [(equations.columns.get(form), form) for form in self._program.inputs]

    def __call__(self, state: Vector) -> list[float]:
        values = state.tolist()
        return self._program(
            [_value(form, values) if at is None else values[at] for at, form in self._reads]
        )


def _value(form: Linear, coordinates: Sequence[float]) -> float:
    """A difference that is all rounding error is 0."""
    parts = [form.offset, *(weight * coordinates[i] for i, weight in form.weights)]
    value = math.fsum(parts)
    whole = value == round(value)
    return value if whole or abs(value) > _ROUNDING * max(map(abs, parts)) else 0.0


def _matrix(rows: Sequence[dict[int, float]], width: int) -> Any:
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.array([column for row in rows for column in row], np.intp)
    entries = np.array([entry for row in rows for entry in row.values()], np.float64)
    return sparse.csr_array((entries, columns, starts), shape=(len(rows), width))
