"""What one point gave, as plain data: the form that workers send and that a journal stores."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields
from typing import Any

from cslcheck.errors import BudgetError, Error
from cslcheck.monitor import TimeIsUpError
from cslcheck.report.results import Comparison, Result
from cslcheck.syntax.diagnostics import InputError

Record = dict[str, Any]

_FIELDS = tuple(field.name for field in fields(Result))
_OPTIONAL = ("seed", "confidence")
_KINDS: dict[str, type[Error]] = {"time": TimeIsUpError, "budget": BudgetError, "other": Error}


@dataclass(frozen=True)
class Row:
    result: Result
    test: Comparison | None = None


class _ReportedInputError(InputError):
    """An error that was raised elsewhere. It keeps its excerpt, though the source is not here."""

    text = ""

    def __str__(self) -> str:
        return self.text


def record_of(point: int, rows: Iterable[Row], warnings: Iterable[str] = ()) -> Record:
    """`point` counts from 0, in the order of the table."""
    return {"point": point, "rows": list(map(_plain, rows)), "warnings": list(warnings)}


def rows_of(record: Record) -> list[Row]:
    return list(map(_row, record["rows"]))


def is_final(record: Record) -> bool:
    """Whether a second try would give the same. With more time or memory, it might not."""
    return all(row["error"] is None or row["error"]["kind"] == "input" for row in record["rows"])


def _plain(row: Row) -> Record:
    plain = {name: getattr(row.result, name) for name in _FIELDS}
    error = row.result.error
    if isinstance(error, InputError):
        place = error.place and str(error.place)
        plain["error"] = {"kind": "input", "text": str(error)}
        plain["error"] |= {"cause": error.cause, "place": place, "hint": error.hint}
    elif error is not None:
        kind = next(name for name, kind in _KINDS.items() if isinstance(error, kind))
        plain["error"] = {"kind": kind, "text": str(error)}
    return plain | {"test": row.test and astuple(row.test)}


def _row(plain: Record) -> Row:
    given = {
        name: _frozen(plain[name]) for name in _FIELDS if name in plain or name not in _OPTIONAL
    }
    given["error"] = plain["error"] and _error(plain["error"])
    return Row(Result(**given), plain["test"] and Comparison(*plain["test"]))


def _frozen(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


def _error(plain: Record) -> Error:
    if plain["kind"] != "input":
        return _KINDS[plain["kind"]](plain["text"])
    error = _ReportedInputError(plain["cause"], plain["place"], plain["hint"])
    error.text = plain["text"]
    return error
