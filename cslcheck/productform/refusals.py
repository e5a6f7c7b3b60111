"""The errors by which the engine turns a model down."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction

from cslcheck.productform import wide
from cslcheck.syntax.diagnostics import InputError, Place

TOLERANCE = 1e-9
"""Two rates that a condition needs equal may differ by this fraction of the larger."""

OTHER_ENGINES = "use the default engine, or --engine simulation if the model is too large for it"

Number = Fraction | Decimal


def refusal(cause: str, place: Place | str | None, *advice: str) -> InputError:
    return InputError(cause, place, "\n".join([*filter(None, advice), OTHER_ENGINES]))


def unmet(cause: str, place: Place | str | None, *advice: str) -> InputError:
    """A condition fails. The conditions are sufficient only, so this claims no more than that."""
    return refusal(f"no product form was found: {cause}", place, *advice)


def figure(value: Number | float, digits: int = 12) -> str:
    """A rate, by default in enough digits to show a difference beyond the tolerance."""
    number = wide.decimal(value) if isinstance(value, Fraction) else Decimal(value)
    ordinary = not number.is_finite() or not number or abs(number.adjusted()) < 300
    return f"{float(number):.{digits}g}" if ordinary else f"{number:.{digits - 1}e}"
