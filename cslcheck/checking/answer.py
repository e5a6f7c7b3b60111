"""What the checker says about one property."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from cslcheck.engines import CERTIFIED
from cslcheck.numerics.enclosure import Enclosure

Verdict = bool | Literal["undecided"]


@dataclass(frozen=True)
class Answer:
    """A verdict for a Boolean property, a number for a query, and both for a single threshold.

    The true number lies between `lower` and `upper`, as surely as the `guarantee` says. `precise`
    is false only for a query that misses the precision, and for an undecided verdict. `threshold`
    is the relation and the bound that the number was compared with.

    A number that varies over several states has a `span`: its least and its greatest value.
    Then `lower` and `upper` hold all those values, and `value` is the middle of the span.

    For one measure of a passage, or a threshold on one, `passage` has the passage's name and the
    time and the probability that the property names on its CDF. A property that asks about
    passages has the size of the largest chain that was solved for it in `solved_states`.
    """

    verdict: Verdict | None = None
    value: float | None = None
    lower: float | None = None
    upper: float | None = None
    method: str = ""
    precise: bool = True
    notes: tuple[str, ...] = ()
    threshold: tuple[str, float] | None = None
    span: tuple[float, float] | None = None
    printed: tuple[str, ...] = ()
    passage: tuple[str, float | None, float | None] | None = None
    solved_states: int | None = None
    guarantee: str = CERTIFIED


def verdict_of(truth: Enclosure) -> Verdict:
    """Whether all the entries are true."""
    if truth.lower.all():
        return True
    return "undecided" if truth.upper.all() else False
