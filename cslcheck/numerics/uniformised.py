"""The uniformised chain P = I + step * Q, and the error of stepping through it."""

from __future__ import annotations

from functools import cached_property
from itertools import cycle

import numpy as np

from cslcheck.numerics.enclosure import TINY, Mask, Vector, roundings
from cslcheck.numerics.rates import Rates

METHOD = "uniformisation"
FLOOR = 2.0**-1022
"""Smaller entries are set to 0, since subnormal numbers are slow."""

_MARGIN = 1.02
_LIBRARY_SECONDS = 0.5


def step_seconds(rates: Rates) -> float:
    """About the time that one step takes."""
    return 8e-6 + 1e-9 * rates.work


class Uniformised:
    """Only the `moving` states move, and at least one of them has a rate.

    `step` is a double a little under one over the largest exit rate, and defines P exactly. The
    margin keeps P aperiodic. No entry of P or of a vector is negative, so every rounding is
    relative. The one subtraction, in `stay`, takes the exit rates as pairs of doubles.
    """

    def __init__(self, rates: Rates, moving: Mask) -> None:
        self.rates, self.moving = rates, moving
        self.step = 1 / (_MARGIN * max(float((rates.exit * moving).max()), 1e-300))
        self.scale = np.where(moving, self.step, 0.0)

    @cached_property
    def stay(self) -> Vector:
        """1 - step * exit, within `_stay_roundings`; 0 for the states that do not move."""
        high, low = self.rates.exit_pair
        if np.finfo(np.longdouble).eps > 1e-18 or self.rates.size > 200_000 or self.rates.frugal:
            stay = 1 - self.scale * high
        else:
            stay = (1 - self.scale * (high.astype(np.longdouble) + low)).astype(np.float64)
        return np.where(self.moving, stay, 0.0)

    @cached_property
    def _stay_roundings(self) -> int:
        # In doubles, three roundings of step * exit are magnified by at most 1 / (margin - 1).
        return (
            160
            if np.finfo(np.longdouble).eps > 1e-18 or self.rates.size > 200_000 or self.rates.frugal
            else 2
        )

    def relative(self, steps: int, forward: bool) -> float:
        """A bound on each entry's relative error after some steps."""
        degree = self.rates.in_degree if forward else self.rates.degree
        return roundings(steps * (max(degree + 2, self._stay_roundings) + 3))

    def absolute(self, steps: int, forward: bool, most: float = 1.0) -> float:
        """A bound on what underflow adds: to the 1-norm going forward, else to the largest entry.

        P does not increase these norms, so the losses of the steps add up.
        """
        each = TINY * max(1.0, self.step) * max(1.0, most)
        if forward:
            return steps * (self.rates.size * FLOOR + 4 * self.rates.work * each)
        return steps * (FLOOR + 4 * (self.rates.degree + 1) * each)


class Stepper:
    """Takes `x` to P x or, going forward, to x P on the moving states.

    `steps` is about how many will be taken: a short run is not worth compiling for.
    """

    def __init__(
        self,
        chain: Uniformised,
        x: Vector,
        forward: bool,
        steps: int,
        watched: Vector | None = None,
    ) -> None:
        self.x, self._watched = x, np.empty((0, len(x))) if watched is None else watched
        rates = chain.rates.transposed if forward else chain.rates
        stay = chain.stay if forward else np.where(chain.moving, chain.stay, 1.0)
        self._matrix = None
        if steps * step_seconds(rates) < _LIBRARY_SECONDS and len(x) < 100_000:
            from scipy.sparse import diags_array

            self._matrix = (diags_array(chain.scale) @ rates.matrix + diags_array(stay)).tocsr()
        else:
            spare, fixed = np.empty(len(x)), (stay, chain.scale, FLOOR)
            self._turns = cycle(
                [
                    (into, *rates.stepping(*fixed, source, into, self._watched, into is x))
                    for source, into in ((x, spare), (spare, x))
                ]
            )

    def advance(self, record: Vector | None = None) -> None:
        """Take a step. `record` becomes the product of each watched row with x as it was before."""
        if self._matrix is not None:
            if record is not None:
                np.einsum("ij,j->i", self._watched, self.x, out=record)
            self.x = self._matrix @ self.x
        else:
            self.x, step, parts = next(self._turns)
            step()
            if record is not None:
                np.add.reduce(parts, out=record)
