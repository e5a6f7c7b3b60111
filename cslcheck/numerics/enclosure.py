"""Enclosures of numbers and of vectors, and the precision that is asked of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]

UNIT = 2.0**-53
"""A rounded operation errs by at most this fraction of its result, unless it underflows."""
TINY = 2.0**-1074
"""A product or quotient that underflows errs by less than this. Sums do not underflow."""
NEGLIGIBLE = 1e-300
"""An enclosure within this distance of zero meets every precision."""
NARROW_ENOUGH = 1e-12
"""A width that will do for a value so small that the relative precision is out of reach."""
TINY_VALUE = 1e-6
"""The size under which that width will do."""
TINY_NOTE = "the value is too small for the precision, but is known to within 1e-12"
GRAPH = "graph analysis"
"""The method of a value that needs no numerics."""


def down(values: Any) -> Any:
    """A lower bound on the exact result of the one rounded operation that gave `values`."""
    return np.nextafter(values, -np.inf)


def up(values: Any) -> Any:
    """An upper bound on the exact result of the one rounded operation that gave `values`."""
    return np.nextafter(values, np.inf)


def dot(a: Vector, b: Vector) -> float:
    """a . b, without BLAS, whose idle threads would spin on the cores that the kernels need."""
    return float(np.einsum("i,i->", a, b))


def extremes(values: Vector, among: Mask) -> tuple[float, float]:
    """The least and the greatest of some entries, of which there is at least one."""
    chosen = values if among.all() else values[among]
    return float(chosen.min()), float(chosen.max())


def roundings(count: float, unit: float = UNIT) -> float:
    """A bound e such that `count` factors (1 + d)^(+-1), |d| <= unit, multiply to within 1 +- e.

    The product lies between exp(-x) and exp(x) for x = count * unit / (1 - unit). The margin of
    one part in a million covers that denominator and the rounding of this formula.
    """
    exponent = count * unit * (1 + 1e-6)
    return float(np.expm1(exponent)) if exponent < 700 else float("inf")


@dataclass(frozen=True)
class Enclosure:
    """Arrays of one shape with `lower <= truth <= upper` in every entry, and how they were found.

    A single number has shape (). An exact infinity has both ends infinite.
    """

    lower: Vector
    upper: Vector
    method: str = ""

    @staticmethod
    def exact(values: Any, method: str = "") -> Enclosure:
        array = np.asarray(values, dtype=np.float64)
        return Enclosure(array, array, method)

    @staticmethod
    def around(values: Any, relative: Any, absolute: Any = 0.0, method: str = "") -> Enclosure:
        """`values` give or take `relative * |values| + absolute`, rounded outwards.

        An entry with no error stays exact, and so does a zero with only a relative one.
        """
        values = np.asarray(values, dtype=np.float64)
        with np.errstate(all="ignore"):
            share = np.where((values == 0) | (relative == 0), 0.0, up(np.abs(values) * relative))
            radius = share + absolute
            lower = np.where(radius == 0, values, down(values - up(radius)))
            upper = np.where(radius == 0, values, up(values + up(radius)))
        lower, upper = np.where(np.isnan(lower), -np.inf, lower), np.fmin(upper, np.inf)
        return Enclosure(lower, upper, method)

    @property
    def middle(self) -> Vector:
        """The best single guess: the midpoint, or the finite end if there is just one."""
        with np.errstate(all="ignore"):
            middle = np.clip(self.lower / 2 + self.upper / 2, self.lower, self.upper)
        finite_end = np.where(np.isfinite(self.lower), self.lower, self.upper)
        guess = np.where(np.isfinite(middle), middle, np.where(np.isinf(finite_end), 0, finite_end))
        return np.where(self.lower == self.upper, self.lower, guess)

    @property
    def width(self) -> Vector:
        with np.errstate(all="ignore"):
            return np.where(self.lower == self.upper, 0.0, self.upper - self.lower)

    def __getitem__(self, index: Any) -> Enclosure:
        return Enclosure(np.asarray(self.lower[index]), np.asarray(self.upper[index]), self.method)

    def by(self, method: str) -> Enclosure:
        return replace(self, method=method)

    def clip(self, least: Any, most: Any) -> Enclosure:
        """Narrowed by the knowledge that the truth lies between `least` and `most`."""
        lower, upper = np.clip(self.lower, least, most), np.clip(self.upper, least, most)
        return Enclosure(np.asarray(lower), np.asarray(upper), self.method)

    def meet(self, other: Enclosure) -> Enclosure:
        """What two enclosures of one truth say together, credited to the narrower one."""
        with np.errstate(all="ignore"):
            mine = np.sum(self.width < other.width) > np.sum(other.width < self.width)
        lower, upper = np.fmax(self.lower, other.lower), np.fmin(self.upper, other.upper)
        return Enclosure(np.asarray(lower), np.asarray(upper), (self if mine else other).method)


@dataclass(frozen=True)
class Goal:
    """When a solver may stop: once each half-width is within `relative * |value| + absolute`.

    A goal is a wish, never a condition of soundness. A solver that cannot meet it returns the
    narrowest enclosure that it could prove. `Goal(0)` asks for all that the arithmetic allows.
    """

    relative: float
    absolute: float = 0.0

    def allowed(self, magnitude: Any) -> Any:
        """The half-width that is good enough for a value of this size."""
        return max(self.relative, 4 * UNIT) * magnitude + self.absolute

    def met(self, found: Enclosure) -> Mask:
        """For each entry, whether it is narrow enough."""
        with np.errstate(all="ignore"):
            narrow = found.width / 2 <= self.allowed(np.abs(found.middle))
        vanishing = np.maximum(np.abs(found.lower), np.abs(found.upper)) <= NEGLIGIBLE
        return np.asarray(narrow | vanishing | (found.lower == found.upper))

    def met_by(self, found: Enclosure) -> bool:
        return bool(self.met(found).all())

    def share(self, fraction: float) -> Goal:
        return Goal(self.relative * fraction, self.absolute * fraction)
