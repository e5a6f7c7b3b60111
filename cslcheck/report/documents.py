"""Whole reports, as a table for people or as strict JSON, CSV or JUnit XML for programs."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Protocol

from cslcheck.engines import FLUID, PRODUCT_FORM, SIMULATION
from cslcheck.report.cells import csv_text, headed
from cslcheck.report.columns import cells, headings
from cslcheck.report.distribution import (
    Distribution,
    distributions_table,
    ends_of,
    figures,
    notes_of,
)
from cslcheck.report.layout import counted
from cslcheck.report.results import Comparison, Result, results_table, simulated
from cslcheck.syntax.tree import Value

if TYPE_CHECKING:
    from cslcheck.checking.estimator import Sampling
    from cslcheck.report.junit import Case

SCHEMA = 1


@dataclass(frozen=True)
class Subject:
    """The model that a report is about."""

    model: str
    constants: Mapping[str, Value]
    warnings: Sequence[str]
    states: int | None = None
    transitions: int | None = None
    engine: str = "auto"
    sampling: Sampling | None = None

    def headline(self) -> str:
        if self.engine == PRODUCT_FORM and self.states and self.states >= 10**18:
            return self._headed(f"about {Decimal(self.states):.2e} states".replace("e+", "e"))
        sizes = zip((self.states, self.transitions), ("state", "transition"), strict=True)
        return self._headed(", ".join(counted(n, noun) for n, noun in sizes if n is not None))

    def _headed(self, size: str, with_method: bool = True) -> str:
        method = {FLUID: "fluid limit, approximate", PRODUCT_FORM: "product form"}.get(self.engine)
        if self.engine == SIMULATION and self.sampling is not None:
            method = f"simulation, {simulated(self.sampling.seed, self.sampling.confidence)}"
        about = (
            "; ".join(filter(None, (size, method if with_method else None)))
            or "the chain was not built"
        )
        given = ", ".join(f"{name}={str(value).lower()}" for name, value in self.constants.items())
        return f"{self.model} with {given}: {about}" if given else f"{self.model}: {about}"

    def drawn(self) -> dict[str, object]:
        """What a report of a simulation adds."""
        if self.engine != SIMULATION or self.sampling is None:
            return {}
        return {"seed": self.sampling.seed, "confidence": self.sampling.confidence}

    def size(self) -> dict[str, object]:
        return {"constants": self.constants, "states": self.states, "transitions": self.transitions}


class Report(Protocol):
    @property
    def subject(self) -> Subject: ...

    def table(self) -> str: ...

    def fields(self) -> dict[str, object]: ...

    def rows(self) -> list[list[object]]:
        """The headings and then the rows, for CSV."""

    def cases(self) -> list[Case]:
        """The tests, for JUnit XML. A report with no verdicts has none."""


def render(report: Report, form: str) -> str:
    """The report in the format `table`, `json`, `csv` or `junit`."""
    subject = report.subject
    if form == "table":
        return f"{subject.headline()}\n\n{report.table()}\n"
    if form == "csv":
        first, *rows = report.rows()
        drawn = subject.drawn()
        return csv_text([[*first, *drawn], *([*row, *drawn.values()] for row in rows)])
    if form == "junit":
        from cslcheck.report.junit import junit_text

        return junit_text(subject.model, report.cases(), subject.warnings)
    head = {"schema": SCHEMA, "model": subject.model, "warnings": subject.warnings}
    return (
        json.dumps(_strict(head | subject.drawn() | report.fields()), indent=2, allow_nan=False)
        + "\n"
    )


@dataclass(frozen=True)
class CheckReport:
    """`tests` is empty, or has one entry for each result."""

    subject: Subject
    results: Sequence[Result]
    tests: Sequence[Comparison] = ()

    def table(self) -> str:
        if not self.results:
            return "no property was finished"
        table = self._results_table()
        if not self.tests:
            return table
        passed = sum(test.outcome == "pass" for test in self.tests)
        tested = sum(test.outcome != "skipped" for test in self.tests)
        return f"{table}\n\n{passed} of {counted(tested, 'test')} passed"

    def _results_table(self) -> str:
        return results_table(self.results, self.tests)

    def fields(self) -> dict[str, object]:
        rows = [_result_fields(result) for result in self.results]
        for row, test in zip(rows, self.tests, strict=False):
            row.update(test=test.outcome, expected=test.expected)
        return {"results": rows}

    def rows(self) -> list[list[object]]:
        rows = [list(cells(result)) for result in self.results]
        for row, test in zip(rows, self.tests, strict=False):
            row += [test.outcome, test.expected]
        tested = ("test", "expected") if self.tests else ()
        return [headings(self.results, tested), *rows]

    def cases(self) -> list[Case]:
        from cslcheck.report.junit import result_cases

        return result_cases(self.results, self.tests)


@dataclass(frozen=True)
class DistributionReport:
    subject: Subject
    series: Sequence[Distribution]

    def table(self) -> str:
        return distributions_table(self.series)

    def fields(self) -> dict[str, object]:
        rows = [
            {"time": found.time, "measure": measure, "name": name, "value": number.value}
            | dict(zip(("lower", "upper"), ends_of(number), strict=True))
            | {"guarantee": number.guarantee}
            for found in self.series
            for measure, name, number in figures(found)
        ]
        precise = all(found.precise for found in self.series)
        return self.subject.size() | {
            "precise": precise,
            "notes": notes_of(self.series),
            "results": rows,
        }

    def rows(self) -> list[list[object]]:
        given = self.subject.constants
        rows = [headed(given, ("time", "measure", "name", "value", "lower", "upper"))]
        rows.extend(
            [*given.values(), found.time, measure, name, number.value, *ends_of(number)]
            for found in self.series
            for measure, name, number in figures(found)
        )
        return rows

    def cases(self) -> list[Case]:
        return []


@dataclass(frozen=True)
class InfoReport:
    """`trace` leads to a deadlock. A size is None if that diagram was not built."""

    subject: Subject
    deadlocks: int
    trace: Sequence[str]
    bdd_nodes: int | None
    mtbdd_nodes: int | None
    mtbdd_leaves: int | None

    def table(self) -> str:
        reachable = rates = "not built"
        if self.bdd_nodes is not None:
            reachable = counted(self.bdd_nodes, "node")
        if self.mtbdd_nodes is not None and self.mtbdd_leaves is not None:
            leaves = counted(self.mtbdd_leaves, "leaf", "leaves")
            rates = f"{counted(self.mtbdd_nodes, 'node')}, {leaves}"
        lines = [
            f"deadlocks            {self.deadlocks:,}",
            f"reachable set (BDD)  {reachable}",
            f"rate matrix (MTBDD)  {rates}",
        ]
        if self.trace:
            lines += ["", "a shortest trace to a deadlock:", *(f"  {step}" for step in self.trace)]
        return "\n".join(lines)

    def fields(self) -> dict[str, object]:
        names = ("deadlocks", "trace", "bdd_nodes", "mtbdd_nodes", "mtbdd_leaves")
        return self.subject.size() | {name: getattr(self, name) for name in names}

    def rows(self) -> list[list[object]]:
        given, fields = self.subject.constants, self.fields()
        names = [name for name in fields if name not in ("constants", "trace")]
        return [headed(given, names), [*given.values(), *map(fields.get, names)]]

    def cases(self) -> list[Case]:
        return []


_RESULT_FIELDS = (
    *("name", "property", "position", "constants", "verdict", "value", "lower", "upper"),
    *("span", "guarantee", "method", "precise", "notes", "error"),
    *("states", "transitions", "solved_states", "seconds"),
)


def _result_fields(result: Result) -> dict[str, object]:
    row = {name: getattr(result, name) for name in _RESULT_FIELDS}
    if result.seed is not None:
        row |= {"seed": result.seed, "confidence": result.confidence}
    return row | {"error": None if result.error is None else str(result.error)}


def _strict(item: object) -> object:
    """JSON has no infinity, so spell it as a string. A number that is not known is null."""
    if isinstance(item, float) and math.isnan(item):
        return None
    if isinstance(item, float) and math.isinf(item):
        return "Infinity" if item > 0 else "-Infinity"
    if isinstance(item, Mapping):
        return {key: _strict(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_strict(value) for value in item]
    return item
