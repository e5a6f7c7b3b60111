"""Plain text in columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One cell for each heading, and remarks to print beneath them."""

    cells: Sequence[str]
    remarks: Sequence[str] = ()


def columns(headings: Sequence[str], rows: Sequence[Row], shared: Sequence[str] = ()) -> str:
    """The rows under their headings. A column with nothing in it is left out.

    The `shared` remarks are printed once, after all the rows.
    """
    used = [i for i in range(len(headings)) if any(row.cells[i] for row in rows)]
    rows = [Row(headings), *rows]
    widths = [max(len(row.cells[i]) for row in rows) for i in used]
    lines = []
    for row in rows:
        padded = (row.cells[i].ljust(width) for i, width in zip(used, widths, strict=True))
        lines.append("  ".join(padded).rstrip())
        lines.extend(f"     {remark}" for remark in row.remarks if remark not in shared)
    return "\n".join([*lines, "", *shared] if shared else lines)


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {plural or noun + 's'}"
