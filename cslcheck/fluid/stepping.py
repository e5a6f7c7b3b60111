"""The steps of scipy's stiff solvers through the ODEs, from the initial state on for ever."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import BDF, LSODA

from cslcheck.errors import BudgetError
from cslcheck.fluid.equations import Equations
from cslcheck.fluid.operations import NOTHING
from cslcheck.numerics.enclosure import Vector

_LARGEST_DENSE = 1200
_END_OF_TIME = 1e300
_LOOK_EVERY = 250
_MOST_RESTARTS, _MOST_MISSES = 50, 200
_SHORT, _HALVINGS = 0.25, 50
_SHORTEST_STEP = 1e-10
"""As a share of the solver's clock. Below it, the clock is set back to 0 to regain its digits."""


class Step(NamedTuple):
    """From `origin + first` to `origin + last`. `curve` takes times since the origin."""

    origin: float
    first: float
    last: float
    curve: Callable[[Any], Vector]
    state: Vector

    @property
    def end(self) -> float:
        return self.origin + self.last


class Stepper:
    """LSODA is compiled, and so goes first. BDF takes a large system, or one that LSODA fails on.

    The tolerance is relative down to a tiny fraction of an individual, since a server that is idle
    for 1e-12 of the time may still gate a flow of any size.
    """

    def __init__(self, equations: Equations, tolerance: float) -> None:
        self._equations, self._tolerance = equations, tolerance
        self._origin, self._clock, self._state = 0.0, 0.0, equations.start
        self._compiled = len(equations.start) <= _LARGEST_DENSE
        self._solver: Any = None
        self._steps = self._jacobians = self._restarts = 0
        self._misses = 0
        self.last_miss = equations.start
        """The last state tried at which the derivative had no value, if there has been one."""

    def step(self) -> Step:
        """If this is interrupted, the next call goes on from the last step that it gave."""
        while True:
            solver, self._solver = self._solver, None
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                solver = solver or self._restart()
                if _advances(solver) and self._misses <= _MOST_MISSES:
                    break
            self._compiled, self._restarts = False, self._restarts + 1
            if self._restarts > _MOST_RESTARTS:
                raise BudgetError(
                    f"the ODE solver is stuck at time {self._origin + self._clock:.6g}\n"
                    "  look for a rate that jumps or has no bound, or try --engine simulation"
                )
        step = Step(self._origin, self._clock, solver.t, solver.dense_output(), solver.y.copy())
        step = self._short_of_any_gate(step)
        self._clock, self._state, self._steps = step.last, step.state, self._steps + 1
        if self._compiled and self._steps % _LOOK_EVERY == 0 and self._misses_stiffness(solver):
            self._compiled = False
        elif step.last == solver.t and step.last - step.first > _SHORTEST_STEP * step.last:
            self._solver = solver
        return step

    def _short_of_any_gate(self, step: Step) -> Step:
        """Cut a step that leaps over a threshold: a gate one individual wide may stand there."""
        for column in self._equations.thresholds:
            before, after = self._state[column], step.state[column]
            if before * after < 0 and abs(before) > 2 * _SHORT and abs(before - after) > 1:
                near, far = step.first, step.last
                for _ in range(_HALVINGS):
                    middle = (near + far) / 2
                    short = step.curve(middle)[column] * np.sign(before) > _SHORT
                    near, far = (middle, far) if short else (near, middle)
                step = step._replace(last=far, state=step.curve(far))
        return step

    def _restart(self) -> Any:
        equations, state, dense = self._equations, self._state, len(self._state) <= _LARGEST_DENSE

        def derivative(_: float, state: Vector) -> Vector:
            found = equations.derivative(state)
            if not math.isfinite(found.sum()) and np.isfinite(state).all():
                self._misses, self.last_miss = self._misses + 1, state.copy()
            return found

        def jacobian(_: float, state: Vector) -> Any:
            matrix = equations.jacobian(state)
            return matrix.toarray() if dense else matrix.tocsc()

        self._origin, self._clock, self._jacobians = self._origin + self._clock, 0.0, 0
        speed = np.abs(equations.derivative(state)) / np.maximum(np.abs(state), 1.0)
        fastest = max(speed.max(), abs(equations.jacobian(state)).max(), 1 / _END_OF_TIME**0.5)
        return (LSODA if self._compiled else BDF)(
            derivative,
            0.0,
            state.copy(),
            _END_OF_TIME,
            first_step=self._tolerance / min(fastest, _END_OF_TIME),
            rtol=self._tolerance,
            atol=NOTHING / 100,
            jac=jacobian,
        )

    def _misses_stiffness(self, solver: Any) -> bool:
        """Whether LSODA keeps to its explicit method, though only stability limits the steps."""
        before, self._jacobians = self._jacobians, int(solver.njev)
        if before != self._jacobians:
            return False
        fastest = np.abs(self._equations.jacobian(self._state).diagonal()).max()
        return bool(solver.step_size * fastest > 0.25)


def _advances(solver: Any) -> bool:
    before = solver.t
    try:
        solver.step()
    except (RuntimeError, ValueError):
        # A matrix is singular or not finite, or another LSODA has taken over scipy's one workspace.
        return False
    return bool(solver.status == "running" and solver.t > before and np.isfinite(solver.y).all())
