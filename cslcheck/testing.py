"""Assertions about models, for pytest, unittest and Hypothesis."""

from __future__ import annotations

from collections.abc import Sequence

from cslcheck.api.answers import Answers
from cslcheck.api.arguments import checked_precision
from cslcheck.api.model import Constants, Model
from cslcheck.api.questions import FileName, Picks, posed
from cslcheck.api.verdicts import with_verdicts
from cslcheck.report.margins import complaint, explanation
from cslcheck.report.results import Result
from cslcheck.syntax.diagnostics import InputError
from cslcheck.syntax.nesting import deep_stack

__all__ = ["assert_holds"]


def assert_holds(
    model: Model | FileName | Result,
    properties: FileName | None = None,
    constants: Constants | None = None,
    *,
    only: Picks | None = None,
    precision: float | None = None,
) -> None:
    """Raise `AssertionError`, with the value, its enclosure and the margin, unless proved true.

    `properties` is a file or a text. All its Boolean properties must hold, or those that `only`
    picks by name or position (from 1). `constants` may be the model's or the properties'. A result
    that is already at hand may be given alone. A fault in the input raises `cslcheck.Error`.
    """
    __tracebackhide__ = True
    if isinstance(model, Result):
        if any(given is not None for given in (properties, constants, only)):
            raise InputError("a result is already checked", None, "pass it alone, or pass a model")
        results: Sequence[Result] = [model]
    elif properties is None:
        raise InputError("no property was given", None, "write assert_holds(model, properties)")
    else:
        results = _checked(model, properties, constants, only, precision)
    for result in results:
        if result.error is not None or result.verdict is None:
            bool(result)  # This raises the error, or says that a query has no verdict.
    failed = [result for result in results if result.verdict is not True]
    if failed:
        raise AssertionError("\n".join(f"{complaint(r)}\n{explanation(r)}" for r in failed))


@deep_stack()
def _checked(
    model: Model | FileName,
    properties: FileName,
    constants: Constants | None,
    only: Picks | None,
    precision: float | None,
) -> list[Result]:
    asked = posed(model, properties, constants, only)
    precision = checked_precision(precision, asked.spaces.engine)
    indices = with_verdicts(asked.spaces, asked.file, asked.constants, asked.only)
    return list(Answers(asked.spaces, asked.file, asked.constants, precision, indices))
