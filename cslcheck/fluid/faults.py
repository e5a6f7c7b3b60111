"""The faults of a model, as far as they show along the solution of its ODEs."""

from __future__ import annotations

import math

import numpy as np

from cslcheck.fluid.coordinates import commands_of
from cslcheck.fluid.equations import Equations, Gauge
from cslcheck.network import terms
from cslcheck.network.faults import fault_at
from cslcheck.network.model import Choice, Command, Fault, Network, Tree
from cslcheck.network.moves import fire
from cslcheck.network.states import Layout, States
from cslcheck.numerics.enclosure import Vector
from cslcheck.syntax.diagnostics import InputError, Notice

_SURE, _POSSIBLE, _TRACE = 0.999, 1e-3, 1e-12
_OVERSHOOT, _DRIFT = 0.5, 1e-9


class OutOfRangeError(InputError):
    """A population has left its range. `growth` says how, if it has done so by growing."""

    growth = ""


def refuse_faulty_start(network: Network, initial: tuple[int, ...]) -> None:
    """The initial state is a state of the chain, so it is judged exactly."""
    layout = Layout(network.variables)
    here = States(layout, layout.pack(dict(enumerate(initial)), 1))

    def misfires(tree: Tree) -> bool:
        return bool(np.isnan(fire(tree, here).rate).any())

    # Firing a whole tree lists its moves, so it is done only to confirm a command's fault.
    trees = (event.tree for event in network.events if not network.local_states)
    faulty = here.holds(terms.any_of(fault.condition for fault in network.faults))[0]
    if faulty or any(any(map(misfires, commands_of(tree))) and misfires(tree) for tree in trees):
        raise fault_at(network, layout, [here.keys[0]])


class Watch:
    """A fault is an error where its condition holds in full, or holds of one component at all.

    The ODEs take components to be independent, so a condition on several that holds only in part
    may be out of the chain's reach. That is one of the `warnings`.
    """

    def __init__(self, equations: Equations) -> None:
        self._equations, coordinates = equations, equations.coordinates
        self.warnings: dict[Fault, Notice] = {}
        self._faults: list[tuple[Fault, float, float]] = []
        nodes = []
        negative = self._negative_rates()
        for fault in (*coordinates.network.faults, *negative):
            read = terms.support([fault.condition]) - coordinates.fixed.keys()
            counted = fault.condition.op == "<" and fault.condition.args[0] is terms.ZERO
            alone = len(read) == 1 and (counted or read <= coordinates.modes.keys())
            doubt = math.inf if fault in negative else _POSSIBLE
            self._faults.append((fault, _TRACE if alone else _SURE, doubt))
            nodes.append(equations.softener.mean(fault.condition, terms.ONE, fault.place))
        for rate, mode, command in equations.flows.strays:
            cause, hint = self._out_of_range(mode)
            self._faults.append((Fault(terms.TRUE, cause, command.place, hint), _TRACE, math.inf))
            nodes.append(rate)
        self._degrees = Gauge(equations, nodes)
        self._lowest = np.full(len(equations.start), -np.inf)
        self._highest = np.full(len(equations.start), np.inf)
        for index, coordinate in coordinates.populations.items():
            variable = coordinates.network.variables[index]
            if index not in coordinates.owners:
                span = variable.high - variable.low
                margin = _OVERSHOOT + _DRIFT * span
                self._lowest[coordinate], self._highest[coordinate] = -_OVERSHOOT, span + margin

    def inspect(self, state: Vector, time: float) -> None:
        degrees = self._degrees(state) if self._faults else []
        for (fault, sure, possible), degree in zip(self._faults, degrees, strict=True):
            if degree > sure:
                raise InputError(fault.cause, fault.place, _by(time, fault.hint))
            if degree > possible and fault not in self.warnings:
                cause = f"the ODEs cannot rule out that {fault.cause}"
                hint = "check a small instance with `cslcheck info`"
                self.warnings[fault] = Notice(cause, fault.place, hint)
        outside = (state < self._lowest) | (state > self._highest)
        if outside.any():
            raise self._escape(int(outside.argmax()), state, time)

    def inspect_rates(self, state: Vector, time: float) -> None:
        equations = self._equations
        for flow, rate in zip(equations.moving, equations.rates(state), strict=True):
            if not math.isfinite(rate):
                cause = f"this rate is {'undefined' if math.isnan(rate) else 'infinite'}"
                hint = "it must have a value for populations that are not whole numbers too"
                raise InputError(cause, flow.command.place, _by(time, hint))

    def _negative_rates(self) -> list[Fault]:
        """Those of commands that move alone. Processes have such faults already."""
        network, ranges = self._equations.coordinates.network, self._equations.softener.ranges
        found = []
        pending = [] if network.local_states else [event.tree for event in network.events]
        while pending:
            tree = pending.pop()
            if isinstance(tree, Choice):
                pending.extend(tree.options)
            elif isinstance(tree, Command) and ranges.of(tree.rate)[0] < 0:
                condition = terms.apply("&", tree.guard, terms.apply("<", tree.rate, terms.ZERO))
                hint = "a rate must be a finite number, zero or more"
                found.append(Fault(condition, "this rate is negative", tree.place, hint))
        return found

    def _out_of_range(self, index: int) -> tuple[str, str]:
        variable = self._equations.coordinates.network.variables[index]
        limits = f"[{variable.low}..{variable.high}]"
        cause = f"this update takes {variable.name} out of its range {limits}"
        return cause, "strengthen the guard, or widen the range"

    def _escape(self, coordinate: int, state: Vector, time: float) -> OutOfRangeError:
        equations, sign = self._equations, np.sign(state[coordinate])
        index = next(i for i, c in equations.coordinates.populations.items() if c == coordinate)
        pushes = sign * equations.changes[[coordinate]].toarray()[0] * equations.rates(state)
        cause, hint = self._out_of_range(index)
        error = OutOfRangeError(cause, equations.moving[pushes.argmax()].command.place, hint)
        if sign > 0:
            variable = equations.coordinates.network.variables[index]
            error.growth = f"{variable.name} grows past its upper bound, {variable.high:,}"
        return error


def _by(time: float, hint: str) -> str:
    return f"the ODEs get there by time {time:.3g}\n{hint}"
