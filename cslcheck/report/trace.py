"""The report of `cslcheck simulate`: one timed trace."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from cslcheck.report.documents import Subject
from cslcheck.report.layout import Row, columns

if TYPE_CHECKING:
    from cslcheck.report.junit import Case


class Step(NamedTuple):
    """A move, and the state after it. The first has no action, and is the initial state."""

    time: float
    action: str | None
    state: str


@dataclass(frozen=True)
class TraceSubject(Subject):
    def headline(self) -> str:
        return self._headed(f"one run, with seed {self.drawn()['seed']}", with_method=False)

    def drawn(self) -> dict[str, object]:
        return {"seed": super().drawn()["seed"]}


@dataclass(frozen=True)
class TraceReport:
    """It is `complete` if it has every move up to `time`."""

    subject: Subject
    time: float
    steps: Sequence[Step]
    complete: bool
    deadlock: bool

    def table(self) -> str:
        rows = [
            Row((f"{time:.7g}", "" if action is None else action or "[]", state))
            for time, action, state in self.steps
        ]
        table = columns(("time", "action", "state"), rows)
        return f"{table}\n\nthe last state is a deadlock" if self.deadlock else table

    def fields(self) -> dict[str, object]:
        ending = {"time": self.time, "complete": self.complete, "deadlock": self.deadlock}
        trace = [step._asdict() for step in self.steps]
        return {"constants": self.subject.constants, **ending, "trace": trace}

    def rows(self) -> list[list[object]]:
        return [[*row] for row in (Step._fields, *self.steps)]

    def cases(self) -> list[Case]:
        return []
