"""The answers to properties."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, overload

from cslcheck.engines import APPROXIMATE, STATISTICAL
from cslcheck.errors import Error
from cslcheck.report.digits import enclosed, printed
from cslcheck.report.layout import Row, columns
from cslcheck.syntax.diagnostics import InputError, did_you_mean
from cslcheck.syntax.tree import Value

Verdict = bool | Literal["undecided"] | None


@dataclass(frozen=True, repr=False, kw_only=True)
class Result:
    """The answer to one property.

    `verdict` is True, False, "undecided", or None for a query. A Boolean property has numbers only
    if it is a single threshold. If the `guarantee` is "certified", the true number lies between
    `lower` and `upper`. If it is "statistical", they are an interval at that `confidence`, which
    the `seed` reproduces. If it is "approximate", they are None.

    A number that varies over several states has a `span`, its least and greatest value, and the
    bounds hold all of it. `precise` is false for a query whose bounds miss the precision, and for
    an undecided verdict. If the property could not be answered, `error` holds the reason. The
    sizes are None if no chain was built.
    """

    name: str | None
    property: str
    position: int
    constants: Mapping[str, Value] = field(default_factory=dict)
    verdict: Verdict = None
    value: float | None = None
    lower: float | None = None
    upper: float | None = None
    span: tuple[float, float] | None = None
    guarantee: str | None = None
    method: str | None = None
    precise: bool = False
    notes: tuple[str, ...] = ()
    error: Error | None = None
    states: int | None = None
    transitions: int | None = None
    solved_states: int | None = None
    seconds: float = 0.0
    seed: int | None = None
    confidence: float | None = None
    _digits: int = 7
    _threshold: tuple[str, float] | None = None

    def __bool__(self) -> bool:
        if self.error is not None:
            raise self.error
        if self.verdict is None:
            hint = "compare its .lower or .upper, or give the property a threshold"
            raise InputError(f"{self.property} is a query, neither true nor false", None, hint)
        if self.verdict == "undecided":
            hint = "its bounds allow both answers: test .verdict to handle this case"
            raise InputError(f"{self.property} is undecided", None, hint)
        return self.verdict

    def __float__(self) -> float:
        if self.error is not None:
            raise self.error
        if self.span is not None:
            raise InputError(f"{self.property} is a range of numbers", None, "read its .span")
        if self.value is None:
            raise InputError(f"{self.property} has no number", None, "read its .verdict")
        return self.value

    def __repr__(self) -> str:
        return "\n  ".join([f"{titled(self)}: {_outcome(self)}", *self.notes])


class Results(Sequence[Result]):
    """The results of a property file, by index (from 0) or by name. They print as a table."""

    def __init__(self, results: Iterable[Result]) -> None:
        self._results = tuple(results)

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, key: int | str) -> Result: ...

    @overload
    def __getitem__(self, key: slice) -> Results: ...

    def __getitem__(self, key: int | str | slice) -> Result | Results:
        if isinstance(key, slice):
            return Results(self._results[key])
        if not isinstance(key, str):
            return self._results[key]
        named = {result.name: result for result in self._results if result.name}
        if key not in named:
            raise UnknownName("property", key, named)
        return named[key]

    def __contains__(self, item: object) -> bool:
        return any(item in (result, result.name) for result in self._results)

    def __repr__(self) -> str:
        return results_table(self._results)


class UnknownName(InputError, KeyError):
    """A failed look-up, which both `except cslcheck.Error` and `except KeyError` catch."""

    def __init__(self, kind: str, name: object, known: Iterable[str]) -> None:
        super().__init__(f"there is no {kind} {name}", None, did_you_mean(str(name), known))


@dataclass(frozen=True)
class Comparison:
    """How a result compares with the `// RESULT` comment above its property."""

    outcome: Literal["pass", "fail", "undecided", "skipped", "error"]
    expected: str | None
    remark: str = ""


def _outcome(result: Result) -> str:
    """The verdict and the number in a few words."""
    if result.error is not None:
        return f"error: {cause_of(result.error)}"
    words = [] if result.verdict is None else [str(result.verdict).lower()]
    value, between = numbers_of(result)
    words += [enclosed("a range" if result.span else value, between), worth(result)]
    return ", ".join(filter(None, words))


def numbers_of(result: Result) -> tuple[str, str]:
    """The value and the bounds, as they are printed. Either may be empty."""
    if result.value is None:
        return "", ""
    numbers = result.value, result.lower, result.upper
    value, between = printed(*numbers, result._digits, result.guarantee)
    return "range" if result.span else value, between


def worth(result: Result) -> str:
    """What an answer that is not certified is worth."""
    if result.guarantee == STATISTICAL and result.confidence is not None:
        return simulated(result.seed, result.confidence)
    return APPROXIMATE if result.guarantee == APPROXIMATE else ""


def simulated(seed: int | None, confidence: float) -> str:
    return f"{STATISTICAL}, at {100 * confidence:.12g}% confidence, with seed {seed}"


def cause_of(error: Error) -> str:
    return error.cause if isinstance(error, InputError) else str(error).partition("\n")[0]


def results_table(results: Sequence[Result], tests: Sequence[Comparison] = ()) -> str:
    """A row for each result. The property comes last, since it alone can be long."""
    rows = [result_row(result, tests[i] if tests else None) for i, result in enumerate(results)]
    headings = "#", "test", "verdict", "value", "bounds", "property"
    return columns(headings, rows, shared_notes(results))


def shared_notes(results: Sequence[Result]) -> list[str]:
    """The notes that all of several solved results have, which a table need give only once."""
    solved = [r for r in results if r.error is None and r.method != "direct evaluation"]
    notes = solved[0].notes if len(solved) > 1 else ()
    return [note for note in notes if all(note in result.notes for result in solved)]


def result_row(result: Result, test: Comparison | None) -> Row:
    verdict = "" if result.verdict is None else str(result.verdict).lower()
    value, proved = numbers_of(result)
    remarks = list(result.notes)
    if result.error is not None:
        verdict = "error"
        remarks.append(cause_of(result.error))
    if test is not None and test.remark:
        remarks.append(test.remark)
    tested = test.outcome if test else ""
    return Row((str(result.position), tested, verdict, value, proved, titled(result)), remarks)


def titled(result: Result) -> str:
    text = " ".join(result.property.split())
    return f'"{result.name}": {text}' if result.name else text
