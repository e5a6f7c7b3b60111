"""The report of `cslcheck solve`."""

from __future__ import annotations

from dataclasses import dataclass

from cslcheck.engines import CERTIFIED
from cslcheck.report.cells import headed
from cslcheck.report.documents import CheckReport, Subject
from cslcheck.report.junit import Case, Outcome
from cslcheck.report.margins import settings
from cslcheck.report.results import worth
from cslcheck.report.solution import Solution, evidence_table, finding


@dataclass(frozen=True)
class SolveReport:
    subject: Subject
    found: Solution

    def text(self) -> str:
        """The table under the model's name. Each value tried has a size of its own."""
        given = f" with {settings(self.found.constants)}" if self.found.constants else ""
        return f"{self.subject.model}{given}: {self.table()}\n"

    def table(self) -> str:
        caveats = dict.fromkeys(filter(None, map(worth, self.found.results)))
        remarks = *self.found.notes, *(f"each verdict is {caveat}" for caveat in caveats)
        notes = "".join(f"\n{note}" for note in remarks)
        return f"{finding(self.found)}\n\n{evidence_table(self.found)}\n{notes}".rstrip()

    def fields(self) -> dict[str, object]:
        found = self.found
        return {
            **{name: getattr(found, name) for name in _FIELDS},
            "guarantee": None if found.outcome == "undecided" else _guarantee(found),
            "message": finding(found),
            "error": None if found.error is None else str(found.error),
            **CheckReport(self.subject, found.results).fields(),
        }

    def rows(self) -> list[list[object]]:
        found = self.found
        names = ("name", "value", "lower", "upper", "outcome", "precise")
        return [
            headed(found.constants, (*names, "error")),
            [*found.constants.values(), *(getattr(found, name) for name in names), found.error],
        ]

    def cases(self) -> list[Case]:
        """One test, which passes if a value that passes was found, as precisely as was asked."""
        found = self.found
        outcome: Outcome = "failure" if found.outcome == "fails" else "passed"
        name, message = f"solve for {found.name}", finding(found)
        return [
            Case(name, outcome if found.precise else "error", message, self.table(), found.seconds)
        ]


def _guarantee(found: Solution) -> str:
    weaker = (result.guarantee for result in found.results if result.guarantee != CERTIFIED)
    return next(filter(None, weaker), CERTIFIED)


_FIELDS = (
    *("name", "low", "high", "whole", "constants", "outcome", "value", "lower", "upper"),
    *("precise", "notes", "evaluations", "seconds"),
)
