"""Sums for kernels, above all in pairs of doubles, which together carry about 32 digits.

Kernels may take helpers only from here, `lanes` and their own module: the cache watches just those.
"""

from __future__ import annotations

from cslcheck.numerics.compiled import Array, Kernel, helper
from cslcheck.numerics.enclosure import TINY, UNIT


@helper
def two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded sum and its exact error (Knuth)."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@helper
def add_product(total: Array, lost: Array, a: Array, b: Array, low: Array) -> tuple[Array, Array]:
    """total + lost + a * (b + low). The product a * b is split exactly (Dekker)."""
    term = a * b
    a1 = 134217729.0 * a
    a1 -= a1 - a
    b1 = 134217729.0 * b
    b1 -= b1 - b
    a2 = a - a1
    b2 = b - b1
    rest = a2 * b2 - (((term - a1 * b1) - a2 * b1) - a1 * b2)
    total, error = two_sum(total, term)
    return total, lost + (error + (rest + a * low))


@helper
def dot(a: Array, b: Array) -> Array:
    """The product of a with the start of b, in four sums that do not wait for each other."""
    s0 = s1 = s2 = s3 = 0.0
    for quarter in range(len(a) // 4):
        i = 4 * quarter
        s0 += a[i] * b[i]
        s1 += a[i + 1] * b[i + 1]
        s2 += a[i + 2] * b[i + 2]
        s3 += a[i + 3] * b[i + 3]
    for i in range(len(a) // 4 * 4, len(a)):
        s0 += a[i] * b[i]
    return (s0 + s1) + (s2 + s3)


def sum_error(terms: int) -> tuple[float, float]:
    """(e, t) such that a sum of products by `add_product` errs by at most e * S + t.

    S is the sum of the terms' sizes, u is UNIT, and low parts are at most u times their high parts.
    `total` and the errors of its additions are exact. `lost` collects one item of at most u S for
    each of n terms, and three more kinds (product errors, and the low parts of either factor) that
    come to at most 3 u S. Each item meets at most 2 n + 3 roundings, so the error is under
    (2 n + 3)(n + 3) u^2 S, and products of two low parts add u^2 S. A factor that is itself a sum
    of n doubles held as a pair adds (n u)^2 S. All of it is under 4 (n + 3)^2 u^2 S, with room for
    the rounding of S. Underflow costs each of a term's multiplications less than TINY. Overflow
    gives NaN.
    """
    return 4 * (terms + 3) ** 2 * UNIT**2, 16 * (terms + 1) * TINY


@Kernel
def add_into(
    first: int, last: int, high: Array, low: Array, change: Array, scale: float, plain: int
) -> None:
    """high + low += scale * change, nearly, and normalised. If `plain`, low is left alone."""
    highs, lows, changes = high[first:last], low[first:], change[first:]
    if plain:
        for i in range(len(highs)):
            highs[i] += scale * float(changes[i])
    else:
        for i in range(len(highs)):
            total, error = two_sum(highs[i], scale * float(changes[i]))
            highs[i], lows[i] = two_sum(total, lows[i] + error)


@Kernel
def multiply_add(
    first: int,
    last: int,
    inner: int,
    width: int,
    a_high: Array,
    a_low: Array,
    b_high: Array,
    b_low: Array,
    high: Array,
    low: Array,
) -> None:
    """Add the product A B to some rows of a matrix. All three are pairs, stored row by row."""
    for row in range(first, last):
        totals = high[row * width : (row + 1) * width]
        losses = low[row * width : (row + 1) * width]
        for k in range(inner):
            a = a_high[row * inner + k]
            small = a_low[row * inner + k]
            if a != 0.0:
                highs = b_high[k * width : (k + 1) * width]
                lows = b_low[k * width : (k + 1) * width]
                for j in range(width):
                    totals[j], lost = add_product(totals[j], losses[j], a, highs[j], lows[j])
                    losses[j] = lost + small * highs[j]
        for j in range(width):
            totals[j], losses[j] = two_sum(totals[j], losses[j])
