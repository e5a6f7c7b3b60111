"""Whether a state of the ODEs is at a fixed point, and whether that point attracts.

A small derivative proves nothing, since a slow mode has one all the way. The test is on the
distance instead: Newton's step, which divides each mode's speed by its rate.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from cslcheck.fluid.equations import Equations
from cslcheck.fluid.operations import NOTHING
from cslcheck.numerics.enclosure import Mask, Vector

_FIRMEST, _SLACKEST = 1e-7, 1e-15
_SLOW_MODES = 30
_LARGEST_SPECTRUM = 1200
_NEUTRAL = 1e-7
_NEWTON_STEPS = 8
_LONG = 100
_PUSH = 1e-8


def fixed_point_near(
    equations: Equations, state: Vector, time: float, distance: float, stalled: bool = False
) -> Vector | None:
    """The fixed point that lies within a relative `distance` of the state, if there is one.

    Conserved sums make the Jacobian singular, so each coordinate is tied to its place by a spring
    that is weaker than its own flows, by more than the slowest flow is weaker than the fastest.
    Rounding can keep so weak a spring from holding. A firmer one will do once the `time` is past
    that in which the slowest flow would have drained the largest population, or once rounding has
    `stalled` the solver too.
    """
    state = equations.cleaned(state)
    rates = np.array(equations.rates(state))
    felt = rates[(rates > 0) & (abs(equations.changes).T @ (state == 0) == 0)]
    spring = _FIRMEST
    if len(felt) and not stalled and time * felt.min() < _SLOW_MODES * np.abs(state).max():
        spring = min(max(felt.min() / felt.max() / _SLOW_MODES, _SLACKEST), _FIRMEST)
    if not _close(state + _newton_step(equations, state, spring), state, distance):
        return None
    point = _relaxed(equations, state, time)
    return equations.cleaned(point if _close(point, state, distance) else state)


def focus_near(equations: Equations, state: Vector, time: float, distance: float) -> Vector | None:
    """The fixed point that Newton's method finds from the state, if every swing about it dies."""
    for _ in range(_NEWTON_STEPS):
        state = _relaxed(equations, state, time)
        if not np.isfinite(state).all():
            return None
    point = fixed_point_near(equations, state, time, distance)
    if point is None or len(point) > _LARGEST_SPECTRUM:
        return None
    rates = np.linalg.eigvals(equations.jacobian(point).toarray())
    swings = rates[np.abs(rates.imag) > _NEUTRAL * np.abs(rates).max()]
    return point if len(swings) and (swings.real < -1e-5 * np.abs(swings)).all() else None


def repels(equations: Equations, point: Vector, peaks: Vector) -> bool:
    """Whether a small push would grow. A coordinate that has never held anything is not pushed.

    Those that have died out are also looked at alone, where no fast mode can hide their return.
    """
    jacobian, reached = equations.jacobian(point), peaks > _PUSH
    for among in (reached, reached & (point == 0)):
        if 0 < among.sum() <= _LARGEST_SPECTRUM:
            rates, modes = np.linalg.eig(jacobian[among][:, among].toarray())
            for mode in modes.T[rates.real > _NEUTRAL * np.abs(rates).max()]:
                push = np.zeros(len(point))
                push[among] = mode.real
                push *= _PUSH / (np.abs(push) / np.maximum(np.abs(point), 1)).max()
                if any(_follows(equations, point, p, jacobian @ p, among) for p in (push, -push)):
                    return True
    return False


def _follows(equations: Equations, point: Vector, push: Vector, slope: Vector, among: Mask) -> bool:
    """Whether a push does what the Jacobian says. At a kink of `min`, that holds on one side."""
    change = equations.derivative(point + push) - equations.derivative(point)
    return bool(np.abs(change - slope)[among].max() <= np.abs(slope[among]).max() / 10)


def _relaxed(equations: Equations, state: Vector, time: float) -> Vector:
    """One long step of the implicit Euler method, linearised. It keeps every conserved sum."""
    matrix = sparse.eye_array(len(state)) / (_LONG * time) - equations.jacobian(state)
    return state + _solve(matrix, equations.derivative(state))


def _solve(matrix: Any, right: Vector) -> Vector:
    """NaN if the matrix is singular."""
    with warnings.catch_warnings(action="ignore"):
        return np.asarray(spsolve(matrix.tocsc(), right))


def _newton_step(equations: Equations, state: Vector, spring: float) -> Vector:
    derivative = equations.derivative(state)
    if not derivative.any():
        return derivative
    size = np.maximum(np.abs(state), NOTHING)
    gross = abs(equations.changes) @ np.abs(equations.rates(state))
    jacobian = equations.jacobian(state) @ sparse.diags_array(size)
    # A coordinate with no flow yet is held by the flows that its neighbours' moves would start.
    gross = np.where(gross > 0, gross, abs(jacobian).sum(axis=1))
    rows = 1 / np.where(gross > 1e-280, gross, 1.0)
    matrix = spring * sparse.eye_array(len(state)) - sparse.diags_array(rows) @ jacobian
    return size * _solve(matrix, rows * derivative)


def _close(a: Vector, b: Vector, distance: float) -> bool:
    return bool((np.abs(a - b) <= distance * np.abs(b) + NOTHING).all())
