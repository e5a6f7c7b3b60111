"""Answer one point after another, keeping from each what the next can use."""

from __future__ import annotations

import gc
from collections.abc import Sequence
from contextlib import suppress

from cslcheck.api.answers import Answers, unanswered
from cslcheck.api.expectations import compare
from cslcheck.api.spaces import Spaces
from cslcheck.checking.reuse import Neighbours
from cslcheck.errors import BudgetError, Error
from cslcheck.monitor import Monitor, fits, watching
from cslcheck.sweeps.points import Point
from cslcheck.sweeps.records import Record, Row, record_of
from cslcheck.sweeps.task import Parsed
from cslcheck.syntax.diagnostics import InputError
from cslcheck.syntax.nesting import deep_stack

Run = Sequence[tuple[int, Point]]
"""Neighbouring points, each after its number in the table."""

_MOST_LITTER = 3_000_000
_LITTER_OF_ANY_CHAIN = 10_000
_BYTES_OF_LITTER = 100
"""Chains hold cycles, so only the collector frees them. Litter is counted in transitions."""


class Walker:
    def __init__(self, parsed: Parsed) -> None:
        self._parsed = parsed
        self._neighbours = Neighbours()
        self._spaces: Spaces | None = None
        self._answers: Answers | None = None
        self._litter = 0

    def visit(self, number: int, point: Point) -> Record:
        """The rows of a point. Whatever goes wrong there is their error."""
        try:
            with deep_stack():
                rows = self._rows(point)
                record = record_of(number, rows, self._warnings())
            spent = any(isinstance(row.result.error, BudgetError) for row in rows)
        except Exception as fault:
            record = failed(self._parsed, number, point, _as_error(fault))
            spent = not isinstance(fault, InputError)
        if spent:
            self.release()
        return record

    def release(self) -> None:
        """Give up every chain."""
        self._neighbours = Neighbours()
        self._leave()

    def _rows(self, point: Point) -> list[Row]:
        parsed, task = self._parsed, self._parsed.task
        own = {name: point[name] for name in point if name in parsed.description.constants}
        if self._spaces is None or repr(self._spaces.constants) != repr(own):
            self._leave()
            self._neighbours.place = tuple(map(float, own.values()))
            self._spaces = Spaces(
                task.model,
                parsed.description,
                own,
                task.reduce,
                task.engine,
                self._neighbours,
                task.sampling,
            )
        if self._answers is None:
            self._litter += _LITTER_OF_ANY_CHAIN
            self._answers = Answers(self._spaces, parsed.file, point, task.precision, parsed.only)
            self._litter += self._answers.transitions or 0
        else:
            self._answers.move_to(point)
        results = list(self._answers)
        with watching(Monitor()):  # A comment is read even when the time is up.
            return [Row(it, self._answers.test(it) if task.test else None) for it in results]

    def _warnings(self) -> tuple[str, ...]:
        if self._spaces is not None:
            with suppress(BudgetError):  # The rows stand without the trace to a deadlock.
                return self._spaces.warnings()
        return ()

    def _leave(self) -> None:
        self._spaces = self._answers = None
        if self._litter > _MOST_LITTER or not fits(_BYTES_OF_LITTER * self._litter):
            self._litter = 0
            gc.collect()


def failed(parsed: Parsed, number: int, point: Point, error: Error) -> Record:
    """The record of a point at which no property could be answered."""
    rows = []
    with watching(Monitor()):
        for result in unanswered(parsed.file, parsed.only, point, error):
            comments = parsed.file.properties[result.position - 1].comments
            rows.append(Row(result, compare(result, comments, point) if parsed.task.test else None))
    return record_of(number, rows)


def _as_error(fault: Exception) -> Error:
    if isinstance(fault, Error):
        return fault
    if isinstance(fault, MemoryError):
        return BudgetError("the memory ran out\n  try a smaller model")
    cause = f"a fault in cslcheck itself ({type(fault).__name__}: {fault})"
    return Error(f"{cause}\n  please report it with your files and this point's constants")
