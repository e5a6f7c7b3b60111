"""Where a verdict flips as a constant changes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from cslcheck.errors import Error
from cslcheck.report.digits import exactly
from cslcheck.report.layout import Row, columns
from cslcheck.report.results import Results, cause_of, numbers_of, titled
from cslcheck.syntax.diagnostics import InputError
from cslcheck.syntax.tree import Value

Outcome = Literal["flips", "holds", "fails", "undecided"]


@dataclass(frozen=True, repr=False, kw_only=True)
class Solution:
    """What `solve` found out about the constant `name`.

    If the `outcome` is "flips", the verdict is true at one of `lower` and `upper`, which is
    `value`, and false at the other. Otherwise these are None: the verdict "holds" or "fails" at
    both ends of the range, or is "undecided" at one. `results` has the evidence, at the ends of the
    bracket or else of the range, and their `guarantee` is the solution's. `precise` is false if the
    search fell short, and `error` is the budget that stopped it, if one did.
    """

    name: str
    outcome: Outcome
    whole: bool
    low: float
    high: float
    results: Results
    value: float | None = None
    lower: float | None = None
    upper: float | None = None
    precise: bool = False
    evaluations: int = 0
    constants: Mapping[str, Value] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    error: Error | None = None
    seconds: float = 0.0

    def __float__(self) -> float:
        if self.value is None:
            raise InputError(finding(self), None, "test .outcome first, or widen the range")
        return float(self.value)

    def __repr__(self) -> str:
        return "\n".join([finding(self), *(f"  {note}" for note in self.notes)])


def finding(found: Solution) -> str:
    """The answer in a sentence."""
    name = found.name
    if found.value is None or found.lower is None or found.upper is None:
        low, high = f"{name}={exactly(found.low)}", f"{name}={exactly(found.high)}"
        if found.outcome == "undecided":
            return f"an end of the range, {low} to {high}, has no verdict"
        verdict = "true" if found.outcome == "holds" else "false"
        return f"both ends have the same verdict: {verdict} at {low} and at {high}"
    rising = found.value == found.upper
    value, other = exactly(found.value), exactly(found.lower if rising else found.upper)
    if found.whole and found.precise:
        which = "least" if rising else "greatest"
        return f"{name}={value} is the {which} value that passes; {other} fails"
    between = f"between {exactly(found.lower)} and {exactly(found.upper)}"
    return f"the verdict flips {between}: {name}={value} passes; {other} fails"


def evidence_table(found: Solution) -> str:
    rows = []
    for result in found.results:
        verdict, remarks = str(result.verdict).lower(), []
        if result.error is not None:
            verdict, remarks = "error", [cause_of(result.error)]
        at = exactly(result.constants[found.name])
        rows.append(Row((at, verdict, *numbers_of(result), titled(result)), remarks))
    return columns((found.name, "verdict", "value", "bounds", "property"), rows)
