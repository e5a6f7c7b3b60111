"""Print an enclosure without claiming a digit that it does not prove."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from cslcheck.engines import CERTIFIED

NO_DIGIT = "?"


def digits_for(precision: float) -> int:
    """How many significant digits are worth showing at a relative precision."""
    return min(17, max(3, round(-math.log10(precision)) + 1))


def sure_digits(lower: float, upper: float, most: int) -> str:
    """The true value, correctly rounded to as many digits as the bounds settle, up to `most`.

    Rounding is monotone, so if both bounds round to one number, so does all that lies between.
    """
    if lower == upper:
        return exactly(lower)
    if math.isfinite(lower) and math.isfinite(upper):
        for digits in range(most, 0, -1):
            rounded = _round(lower, digits, ROUND_HALF_EVEN)
            if rounded == _round(upper, digits, ROUND_HALF_EVEN):
                return _spell(rounded, digits)
    return NO_DIGIT


def bounds(lower: float, upper: float, digits: int) -> str:
    """`[lower, upper]`, rounded outwards, or the word `exact`."""
    if lower == upper:
        return "exact"
    return f"[{_end(lower, digits, ROUND_FLOOR)}, {_end(upper, digits, ROUND_CEILING)}]"


def printed(
    value: float, lower: float | None, upper: float | None, digits: int, guarantee: str | None
) -> tuple[str, str]:
    """A number and its bounds. Digits that are not proved come after a `~`.

    An estimate is left out if its interval is so wide that it would mislead.
    """
    if lower is not None and upper is not None and (guarantee == CERTIFIED or lower == upper):
        return sure_digits(lower, upper, digits), bounds(lower, upper, digits)
    if lower is None or upper is None:
        return NO_DIGIT if math.isnan(value) else f"~{_end(value, digits, ROUND_HALF_EVEN)}", ""
    width = upper - lower
    if width < math.inf and 0 < abs(value) < math.inf:
        # Enough to show the width, as for a probability that is close to 1.
        digits = min(17, max(digits, 2 + math.ceil(math.log10(abs(value)) - math.log10(width))))
    vague = not width < 2 * abs(value)
    guess = NO_DIGIT if vague else f"~{_end(value, digits, ROUND_HALF_EVEN)}"
    return guess, bounds(lower, upper, digits)


def enclosed(value: str, between: str) -> str:
    """What `printed` gives, for use in a sentence."""
    return value if between in ("", "exact") else f"{value} in {between}"


def exactly(value: float) -> str:
    """The shortest text that reads back as this very number."""
    if math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return str(int(value)) if abs(value) < 2**53 and value == int(value) else repr(float(value))


def _end(value: float, digits: int, rounding: str) -> str:
    if math.isinf(value) or value == 0:
        return exactly(value)
    return _spell(_round(value, digits, rounding), digits)


def _round(value: float, digits: int, rounding: str) -> Decimal:
    return Context(prec=digits, rounding=rounding).create_decimal_from_float(float(value))


def _spell(number: Decimal, digits: int) -> str:
    """Exactly `digits` significant digits: a trailing zero is one that holds."""
    exponent = number.adjusted()
    if -4 <= exponent < digits:
        return f"{number:.{digits - 1 - exponent}f}"
    return f"{number:.{digits - 1}e}"
