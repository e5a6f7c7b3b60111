"""Some nodes of a tape, put in order once and then evaluated many times, with exact gradients."""

from __future__ import annotations

from collections.abc import Sequence

from cslcheck.errors import BudgetError
from cslcheck.fluid.operations import OPERATIONS
from cslcheck.fluid.tape import Node, Tape

Gradient = dict[int, float]

_MOST_SLOPES = 5_000_000


class Program:
    """`inputs` are the linear forms whose values it takes, in that order."""

    def __init__(self, tape: Tape, outputs: Sequence[Node]) -> None:
        nodes = tape.needed(outputs)
        inputs = [node for node in nodes if node in tape.inputs]
        constants = [node for node in nodes if node in tape.constants]
        computed = [node for node in nodes if node in tape.operations]
        slot = {node: k for k, node in enumerate([*inputs, *constants, *computed])}
        steps = [tape.operations[node] for node in computed]
        self.inputs = [tape.inputs[node] for node in inputs]
        self._constants = [tape.constants[node] for node in constants]
        self._steps = [(OPERATIONS[op].value, slot[a], slot[b]) for op, a, b in steps]
        self._slopes = [(OPERATIONS[op].slopes, slot[a], slot[b]) for op, a, b in steps]
        self._outputs = [slot[node] for node in outputs]

    def __call__(self, inputs: list[float]) -> list[float]:
        values = self._values(inputs)
        return [values[slot] for slot in self._outputs]

    def gradients(self, inputs: list[float], columns: Sequence[int]) -> list[Gradient]:
        """Each output's derivatives, by the `columns` that the inputs stand in."""
        values = self._values(inputs)
        found: list[Gradient] = [{column: 1.0} for column in columns]
        found += [{}] * len(self._constants)
        work = 0
        for slopes, a, b in self._slopes:
            by_a, by_b = slopes(values[a], values[b], values[len(found)])
            gradient = {k: by_a * slope for k, slope in found[a].items()} if by_a else {}
            for k, slope in found[b].items() if by_b else ():
                gradient[k] = gradient.get(k, 0.0) + by_b * slope
            found.append(gradient)
            work += len(gradient)
            if work > _MOST_SLOPES:
                raise BudgetError(
                    f"the ODEs have more than {_MOST_SLOPES:,} dependencies between their terms\n"
                    "  use fewer local states and cooperating copies, or try --engine simulation"
                )
        return [found[slot] for slot in self._outputs]

    def _values(self, inputs: list[float]) -> list[float]:
        values = inputs + self._constants
        record = values.append
        for operation, a, b in self._steps:
            record(operation(values[a], values[b]))
        return values
