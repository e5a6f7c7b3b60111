"""The arithmetic of weights: decimals of 38 digits whose exponents do not run out.

A product of hundreds of small probabilities is far below any double, and so is the last state of
one long queue, where the conditions must hold all the same.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import AbstractContextManager
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_EVEN, Context, Decimal, localcontext
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

Weights = NDArray[np.object_]
"""An array of decimals."""

NOUGHT, WHOLE = Decimal(0), Decimal(1)


def arithmetic() -> AbstractContextManager[Context]:
    """The context in which all weights are computed."""
    return localcontext(Context(38, ROUND_HALF_EVEN, MIN_EMIN, MAX_EMAX))


def decimal(value: Fraction) -> Decimal:
    return Decimal(value.numerator) / value.denominator


def weights(values: Iterable[Decimal]) -> Weights:
    return np.array(list(values), np.object_)


def gathered(size: int, positions: NDArray[np.intp], values: Weights) -> Weights:
    """For each position, the sum of the values given for it."""
    sums = np.full(size, NOUGHT, np.object_)
    np.add.at(sums, positions, values)
    return sums
