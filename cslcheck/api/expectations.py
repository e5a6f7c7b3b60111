"""Compare results with `// RESULT` comments, by PRISM's rules."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Literal

from cslcheck.api.arguments import evaluate
from cslcheck.report.results import Comparison, Result, cause_of
from cslcheck.syntax.diagnostics import InputError
from cslcheck.syntax.tree import Value

TOLERANCE = 1e-5
"""Expected values often come from another tool, so they are trusted to this relative error."""

_COMMENT = re.compile(r"\bRESULT[ \t]*(?:\(([^)\n]*)\))?[ \t]*:(.*)")
_REMARK = re.compile(r"//.*|\*/.*")
_INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE)
_RANGE = re.compile(r"\[([^,]*),([^,]*)\]")
_ERROR = re.compile(r"error\b\s*(?::(.*))?|(nan)\b")
# PRISM reads one word and ignores the rest. Here an expression may go on after a space.
_FIRST_WORD = re.compile(r"(\S+)\s+(?:[^-+*/^\s]|-\s+[^\W\d]+\s+[^\W\d]).*")
_EQUATION = re.compile(r"([-+\d.][\d.eE/+-]*)\s+=.*")


def has_expectation(comments: str) -> bool:
    return _COMMENT.search(comments) is not None


def compare(result: Result, comments: str, constants: Mapping[str, Value]) -> Comparison:
    """Test a result against the first `RESULT` whose conditions the constants meet."""
    expected = None
    try:
        expected = _expected(comments, constants)
        if expected.startswith("?"):
            return Comparison("skipped", expected)
        outcome = _judge(result, expected, constants)
    except InputError as error:
        return Comparison("error", expected, f"{error.cause}: {error.hint}")
    return Comparison(outcome, expected, "" if outcome == "pass" else f"expected {expected}")


def _expected(comments: str, constants: Mapping[str, Value]) -> str:
    found = _COMMENT.findall(comments)
    for conditions, expected in found:
        if all(_holds(part, constants) for part in conditions.split(",") if part.strip()):
            return _REMARK.sub("", expected).strip()
    cause = "no RESULT comment fits these constants" if found else "there is no RESULT comment"
    raise InputError(cause, None, "write // RESULT: value above the property, or ? to skip it")


def _holds(condition: str, constants: Mapping[str, Value]) -> bool:
    name, equals, text = (part.strip() for part in condition.partition("="))
    if not equals:
        raise InputError(f"cannot read the condition {name}", None, "write it as (N=2,T=0.5)")
    return name in constants and math.isclose(constants[name], _value(text, {}), rel_tol=1e-10)


def _judge(
    result: Result, expected: str, constants: Mapping[str, Value]
) -> Literal["pass", "fail", "undecided", "error"]:
    if refusal := _ERROR.match(expected.casefold()):
        words = "undefined" if refusal[2] else refusal[1] or ""
        if not isinstance(result.error, InputError):
            return "fail" if result.error is None else "undecided"
        cause = cause_of(result.error).casefold()
        return "pass" if all(word.strip() in cause for word in words.split(",")) else "fail"
    if result.error is not None:
        return "error" if isinstance(result.error, InputError) else "undecided"
    if ends := _RANGE.match(expected):
        low, high = (_value(end.strip(), constants) for end in ends.groups())
        if result.span is None:
            return _overlap(result, low, high, TOLERANCE)
        pairs = zip(result.span, (low, high), strict=True)
        close = (math.isclose(a, b, rel_tol=TOLERANCE) for a, b in pairs)
        return "undecided" if not result.precise else "pass" if all(close) else "fail"
    wanted = "undecided" if expected.casefold() == "undecided" else _value(expected, constants)
    if isinstance(wanted, bool | str):
        if result.verdict == wanted:
            return "pass"
        return "undecided" if result.verdict == "undecided" else "fail"
    exact = result.lower is not None and result.lower == result.upper and result.lower % 1 == 0
    counted = exact and isinstance(wanted, int) and not expected.startswith("~")
    return _overlap(result, wanted, wanted, 0.0 if counted else TOLERANCE)


def _overlap(
    result: Result, low: float, high: float, tolerance: float
) -> Literal["pass", "fail", "undecided"]:
    """Whether the result is a number whose bounds come close enough to an interval."""
    least, most = (result.value if end is None else end for end in (result.lower, result.upper))
    if result.verdict is not None or result.span or least is None or most is None:
        return "fail"
    below, above = (tolerance * abs(end) if math.isfinite(end) else 0.0 for end in (low, high))
    if most < low - below or least > high + above:
        return "fail"
    return "pass" if result.precise else "undecided"


def _value(text: str, constants: Mapping[str, Value]) -> Value:
    """A number, a truth value or an expression. Words after a plain value are a remark."""
    text = text.removeprefix("~")
    if equation := _EQUATION.fullmatch(text):
        text = equation[1]
    if _INFINITY.fullmatch(text):
        return float(text)
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return evaluate(text, "RESULT", constants)
    except InputError as error:
        if remarked := _FIRST_WORD.fullmatch(text):
            return _value(remarked[1], constants)
        raise InputError(f"cannot read the expected value '{text}'", None, error.cause) from None
