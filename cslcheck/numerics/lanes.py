"""Eight doubles side by side, for kernels whose stretches are too short for a loop to vectorise.

Lanes add, subtract and multiply with each other and with a float, and have `abs`. Each lane is
rounded as a double on its own would be. These are the definitions for plain Python, and `lane_code`
has the same ones as vector instructions.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from cslcheck.numerics.enclosure import Vector

WIDTH = 8
Lanes = Any
Place = int | np.integer[Any]


def room(size: int) -> Vector:
    """Zeros for at least `size` doubles, in whole lanes that each fill one line of the cache."""
    size += -size % WIDTH
    spare = np.zeros(size + WIDTH)
    first = -spare.ctypes.data // 8 % WIDTH
    return spare[first : first + size]


def splat(value: float) -> Lanes:
    return np.full(WIDTH, value, np.float64)


def get(array: Vector, at: Place) -> Lanes:
    """The doubles from `at` on, which must all be there."""
    return array[at : at + WIDTH].copy()


def put(array: Vector, at: Place, values: Lanes) -> None:
    """The reverse of `get`."""
    array[at : at + WIDTH] = values


def load(array: Any, at: Place) -> Lanes:
    """The floats from `at` on, with 0 for those that lie before or after the array."""
    values, first = np.zeros(WIDTH), max(0, -at)
    inside = array[at + first : max(0, at + WIDTH)]
    values[first : first + len(inside)] = inside
    return values


def store(array: Any, at: Place, values: Lanes) -> None:
    """Write floats from `at` on, which is not negative, as far as the array goes."""
    inside = array[at : at + WIDTH]
    inside[:] = values[: len(inside)]


def fetch(array: Any, at: Place) -> None:
    """A hint that this part of an array will soon be wanted. It may lie outside the array."""


def where_nonzero(test: Lanes, values: Lanes) -> Lanes:
    """The values, but 0 wherever the test is 0, even in place of a NaN."""
    return np.where(test != 0, values, 0.0)


def where_at_least(test: Lanes, least: float, values: Lanes) -> Lanes:
    """The values wherever the test reaches `least`, and 0 elsewhere."""
    return np.where(test >= least, values, 0.0)


def lane_sum(values: Lanes) -> float:
    """Added from the first lane to the last."""
    return float(np.cumsum(values)[-1])
