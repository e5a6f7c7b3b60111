"""What a report says about a solution: what it is worth, and its reversed rates."""

from __future__ import annotations

from collections import Counter

from cslcheck.productform.refusals import TOLERANCE, figure
from cslcheck.productform.solution import Solution

_LEAD = "reversed rates: "
_WIDTH = 90
_DIGITS = 10
_UNSEEN = 1e-16


def notes_on(solution: Solution, most_lines: int | None = None) -> tuple[str, ...]:
    """`most_lines` limits the lines of reversed rates."""
    lines: list[list[str]] = []
    for entry in _entries(solution):
        if not lines or len(_LEAD + ", ".join([*lines[-1], entry])) > _WIDTH:
            lines.append([])
        lines[-1].append(entry)
    notes = [_LEAD + ", ".join(line) for line in lines[:most_lines]]
    if more := sum(map(len, lines[len(notes) :])):
        notes.append(f"{_LEAD}{more:,} more, which `cslcheck steady` lists")
    if not lines:
        notes.append("there are no reversed rates, since no action moves two components at once")
    if solution.scaled:
        notes.append("a closed network's reversed rates are fixed up to a factor; its largest is 1")
    if not solution.proved:
        worst = max(solution.mismatch, _UNSEEN)
        notes.append(
            f"the conditions were checked to a relative tolerance of {_power(TOLERANCE)}, not"
            f" proved; the reversed rates agree to {_power(worst)}"
        )
    if solution.doubt > 10 * TOLERANCE:
        notes.append(f"rates that are far apart may magnify that to {_power(solution.doubt)}")
    return tuple(notes)


def _entries(solution: Solution) -> list[str]:
    """A link goes by its action, and by its two components too where that alone is not enough."""
    uses, units = Counter(link.firing.action for link in solution.rates), solution.region.units
    entries = []
    for link, rate in solution.rates.items():
        name = link.firing.action
        if not name or uses[name] > 1:
            name = f"{name} ({' to '.join(units[side.unit].name for side in link.sides)})".lstrip()
        entries.append(f"{name} = {figure(rate, _DIGITS)}")
    return entries


def _power(small: float) -> str:
    return f"{small:.0e}".replace("e-0", "e-")
