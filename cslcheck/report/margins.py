"""Say why a property did not pass: its value, its enclosure, and how far it is from its target."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction

from cslcheck.report.digits import NO_DIGIT, bounds, exactly, sure_digits
from cslcheck.report.results import Comparison, Result, cause_of, numbers_of, titled, worth
from cslcheck.syntax.tree import Value

_MARGIN_DIGITS = 3


def title(result: Result) -> str:
    """The property's name, or else its position and its text."""
    return result.name or f"{result.position}: {' '.join(result.property.split())}"


def complaint(result: Result, test: Comparison | None = None) -> str | None:
    """What is wrong in one line, or None if the result passes. A `test` overrules the verdict."""
    if test is not None and test.outcome in ("pass", "skipped"):
        return None
    if result.error is not None:
        return cause_of(result.error)
    if test is not None and test.outcome == "error":
        return test.remark
    if test is not None and test.outcome == "fail":
        return f"the result differs from its RESULT comment: {test.remark}"
    if result.verdict == "undecided":
        return "the verdict is undecided"
    if test is not None:
        return f"the bounds are too wide to compare with {test.expected}"
    if result.verdict is False:
        margin = _margin(result)
        return f"the verdict is false: {margin}" if margin else "the verdict is false"
    return None if result.verdict or result.precise else "the bounds miss the precision"


def explanation(result: Result, test: Comparison | None = None) -> str:
    """The property, and beneath it all that is known about its result."""
    facts: dict[str, str | None] = {"constants": settings(result.constants)}
    if result.verdict is not None:
        facts["verdict"] = str(result.verdict).lower()
    value, between = numbers_of(result)
    facts |= {"value": "a range" if result.span else value, "enclosure": between}
    facts["guarantee"] = worth(result)
    facts["margin"] = _margin(result)
    facts["expected"] = test.expected if test else None
    lines = [titled(result)]
    lines += [f"  {name:<9}  {fact}" for name, fact in facts.items() if fact]
    lines += [f"  {note}" for note in result.notes]
    return "\n".join(lines if result.error is None else [*lines, str(result.error)])


def settings(constants: Mapping[str, Value]) -> str:
    return ", ".join(f"{name}={str(value).lower()}" for name, value in constants.items())


def _margin(result: Result) -> str | None:
    """The distance from the threshold, in digits that hold. Only a single threshold has one."""
    if result._threshold is None or result.value is None:
        return None
    bound = result._threshold[1]
    target = f"the threshold {exactly(bound)}"
    if result.lower is None or result.upper is None:
        gap = result.value - bound
        return f"about {abs(gap):.{_MARGIN_DIGITS}g} {'above' if gap > 0 else 'below'} {target}"
    if result.lower == bound == result.upper:
        return f"exactly at {target}"
    if result.lower <= bound <= result.upper:
        return f"the enclosure contains {target}"
    side = "above" if result.lower > bound else "below"
    if not all(map(math.isfinite, (result.lower, result.upper, bound))):
        return f"{side} {target}"
    near, far = sorted(abs(Fraction(end) - Fraction(bound)) for end in (result.lower, result.upper))
    try:
        low, high = math.nextafter(float(near), 0), math.nextafter(float(far), math.inf)
    except OverflowError:
        return f"{side} {target}"
    distance = sure_digits(low, high, _MARGIN_DIGITS)
    if distance == NO_DIGIT:
        distance = bounds(low, high, _MARGIN_DIGITS)
    return f"{distance} {side} {target}"
