"""The results of a sweep: a column for each constant, then what was found."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from itertools import groupby, zip_longest

from cslcheck.report.columns import headings, name_of
from cslcheck.report.documents import CheckReport, Subject
from cslcheck.report.layout import Row, columns, counted
from cslcheck.report.results import (
    Comparison,
    Result,
    cause_of,
    numbers_of,
    result_row,
    shared_notes,
)
from cslcheck.syntax.tree import Value


def spelt(value: Value) -> str:
    return str(value).lower()


def swept(results: Sequence[Result]) -> dict[str, list[Value]]:
    """The constants that have several values, with those in rising order."""
    names = results[0].constants if results else ()
    values = {name: sorted({result.constants[name] for result in results}) for name in names}
    return {name: found for name, found in values.items() if len(found) > 1}


def sweep_table(
    results: Sequence[Result], tests: Sequence[Comparison] = (), most: int | None = None
) -> str:
    """The usual table of results, after a column for each constant that varies."""
    names = list(swept(results))
    rows = []
    pairs = zip_longest(results[:most], tests[:most])
    for _, group in groupby(pairs, lambda pair: pair[0].constants):
        at_point = list(group)
        shared = shared_notes([result for result, _ in at_point])
        for result, test in at_point:
            row = result_row(result, test)
            point = (spelt(result.constants[name]) for name in names)
            remarks = [remark for remark in row.remarks if remark not in shared]
            remarks += shared if result is at_point[-1][0] else []
            rows.append(Row((*point, *row.cells[1:-1], name_of(result)), remarks))
    headings = *names, "test", "verdict", "value", "bounds", "property"
    return columns(headings, rows, shared_notes(results[:most]))


def html_table(results: Sequence[Result], most: int) -> str:
    """The first rows, with only the digits that hold. All text is escaped."""

    def line(tag: str, texts: Sequence[str]) -> str:
        # A notebook would typeset what stands between two dollar signs, but not across elements.
        safe = (escape(text).replace("$", "<span>$</span>") for text in texts)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in safe) + "</tr>"

    body = "\n".join(line("td", _shown(result)) for result in results[:most])
    head = line("th", list(map(str, headings(results))))
    rest = f"\n<p>and {counted(len(results) - most, 'more row')}</p>" if results[most:] else ""
    return f"<table>\n<thead>{head}</thead>\n<tbody>\n{body}\n</tbody>\n</table>{rest}"


def _shown(result: Result) -> list[str]:
    value, between = numbers_of(result)
    ends = [value] * 2 if between == "exact" else between.strip("[]").partition(", ")[::2]
    verdict = "" if result.verdict is None else str(result.verdict).lower()
    error = "" if result.error is None else cause_of(result.error)
    return [*map(spelt, result.constants.values()), name_of(result), value, *ends, verdict, error]


@dataclass(frozen=True)
class SweepSubject(Subject):
    """`constants` are those that stay fixed."""

    points: int = 0
    finished: int = 0

    def headline(self) -> str:
        points = counted(self.points, "point")
        size = points if self.finished == self.points else f"{self.finished:,} of {points}"
        return self._headed(size)


@dataclass(frozen=True)
class SweepReport(CheckReport):
    def _results_table(self) -> str:
        return sweep_table(self.results, self.tests)
