"""The operations of the ODEs' right-hand sides, on Python floats, with their partial derivatives.

Each takes two operands, and one that needs a single operand ignores the second. None raises: an
undefined result is NaN.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

NOTHING = 1e-18
"""A population below this is within the solver's error of none at all."""

_EMPTY = 1e-150
_LEEWAY = 1e-14


class Operation(NamedTuple):
    """`slopes` takes both operands and the result. At a kink it gives one side's derivative."""

    value: Callable[[float, float], float]
    slopes: Callable[[float, float, float], tuple[float, float]]


def _quotient(a: float, b: float) -> float:
    return a / b if b else math.nan


def _positive(a: float, _: float) -> float:
    """The positive part, with its kink moved a little below 0, where no population rests.

    An empty population that the solver's error has made negative is then pulled back smoothly.
    """
    if a < -_LEEWAY:
        return 0.0 if a < -2 * _LEEWAY else -2 * _LEEWAY - a
    return a


def _positive_slopes(a: float, b: float, value: float) -> tuple[float, float]:
    return 1.0 if a >= -_LEEWAY else -1.0 if value else 0.0, 0.0


def _power(a: float, b: float) -> float:
    try:
        return math.pow(a, b)
    except ValueError:
        return 0.0 if a > -(_LEEWAY**0.5) and b > 0 else math.nan
    except OverflowError:
        return math.inf


def _power_slopes(a: float, b: float, value: float) -> tuple[float, float]:
    return b * _power(a or NOTHING, b - 1), value * math.log(a) if a > 0 else 0.0


OPERATIONS = {
    "+": Operation(operator.add, lambda a, b, _: (1.0, 1.0)),
    "-": Operation(operator.sub, lambda a, b, _: (1.0, -1.0)),
    "*": Operation(operator.mul, lambda a, b, _: (b, a)),
    "/": Operation(_quotient, lambda a, b, v: (1 / b, -v / b) if b else (0.0, 0.0)),
    "pow": Operation(_power, _power_slopes),
    "min": Operation(
        lambda a, b: b if b < a or b != b else a,
        lambda a, b, _: (0.0, 1.0) if b < a else (1.0, 0.0),
    ),
    "max": Operation(
        lambda a, b: b if b > a or b != b else a,
        lambda a, b, _: (0.0, 1.0) if b > a else (1.0, 0.0),
    ),
    "exp": Operation(lambda a, _: math.inf if a > 709 else math.exp(a), lambda a, _, v: (v, 0.0)),
    "ln": Operation(
        lambda a, _: math.log(a) if a > 0 else math.nan,
        lambda a, _, v: (1 / a if a > 0 else 0.0, 0.0),
    ),
    "positive": Operation(_positive, _positive_slopes),
    # 1 wherever a gate is open at all. It only ever scales what fades as the gate closes.
    "open": Operation(lambda a, _: float(a > 0), lambda a, _, v: (0.0, 0.0)),
    # A product that is 0 wherever its first factor is, even if the second is undefined there.
    "gated": Operation(
        lambda a, b: a * b if a else 0.0, lambda a, b, _: (b if math.isfinite(b) else 0.0, a)
    ),
    # A quotient of amounts that vanish together. It only ever scales what has vanished with them.
    "share": Operation(
        lambda a, b: a / b if b > _EMPTY else 1.0,
        lambda a, b, v: (1 / b, -v / b) if b > _EMPTY else (0.0, 0.0),
    ),
}
