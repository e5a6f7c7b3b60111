"""Where a model is and what it does, at one time or in the long run."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Self

from cslcheck.engines import CERTIFIED
from cslcheck.report.digits import enclosed, exactly, printed
from cslcheck.report.layout import Row, columns
from cslcheck.report.results import UnknownName

_STATES_IN_REPR = 20


class Estimate(float):
    """A float whose true value lies between `lower` and `upper`, as surely as `guarantee` says.

    An approximate one has NaN for both. Arithmetic on it gives plain floats, with no bounds.
    """

    __slots__ = ("_digits", "guarantee", "lower", "upper")
    lower: float
    upper: float
    guarantee: str
    _digits: int

    def __new__(
        cls,
        value: float,
        lower: float | None,
        upper: float | None,
        digits: int = 7,
        guarantee: str = CERTIFIED,
    ) -> Self:
        self = super().__new__(cls, value)
        self.lower, self.upper = (math.nan if end is None else float(end) for end in (lower, upper))
        self._digits, self.guarantee = digits, guarantee
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[float, float, float, int, str]]:
        return type(self), (self.value, self.lower, self.upper, self._digits, self.guarantee)

    @property
    def value(self) -> float:
        return float(self)

    def __str__(self) -> str:
        return _printed(self)[0]

    def __repr__(self) -> str:
        return enclosed(*_printed(self))


def ends_of(number: Estimate) -> tuple[float | None, float | None]:
    return (None, None) if math.isnan(number.lower) else (number.lower, number.upper)


def _printed(number: Estimate) -> tuple[str, str]:
    return printed(number.value, *ends_of(number), number._digits, number.guarantee)


class Distribution(Mapping[str, Estimate]):
    """The probability of each state, by its readable name, and the averages over all states.

    `throughputs` holds how often each action happens per unit of time, and `populations` the mean
    number of components in each local state. `time` is None for the long run. `precise` says
    whether all the bounds are as narrow as was asked, and `guarantee` what they are worth.
    """

    def __init__(
        self,
        time: float | None,
        throughputs: Mapping[str, Estimate],
        populations: Mapping[str, Estimate],
        probabilities: Mapping[str, Estimate],
        precise: bool,
        guarantee: str = CERTIFIED,
        notes: tuple[str, ...] = (),
    ) -> None:
        self.guarantee, self.notes = guarantee, notes
        self.time, self.precise = time, precise
        self.throughputs, self.populations = throughputs, populations
        self._probabilities = probabilities

    def __getitem__(self, state: str) -> Estimate:
        try:
            return self._probabilities[state]
        except KeyError:
            raise UnknownName("state", state, self._probabilities) from None

    def __contains__(self, state: object) -> bool:
        return state in self._probabilities

    def __iter__(self) -> Iterator[str]:
        return iter(self._probabilities)

    def __len__(self) -> int:
        return len(self._probabilities)

    def __repr__(self) -> str:
        hidden = len(self) - _STATES_IN_REPR
        table = distributions_table([self], _STATES_IN_REPR)
        return f"{table}\n... and {hidden:,} more" if hidden > 0 else table


def figures(
    found: Distribution, most_states: int | None = None
) -> Iterator[tuple[str, str, Estimate]]:
    """Each number of a distribution, after its kind of measure and its name."""
    yield from (("throughput", *item) for item in found.throughputs.items())
    yield from (("population", *item) for item in found.populations.items())
    yield from (("probability", *item) for item in islice(found.items(), most_states))


def distributions_table(series: Sequence[Distribution], most_states: int | None = None) -> str:
    rows = []
    for found in series:
        time = "" if found.time is None else exactly(found.time)
        for measure, name, number in figures(found, most_states):
            rows.append(Row((time, measure, name, *_printed(number))))
    table = columns(("time", "measure", "of", "value", "bounds"), rows)
    return "\n\n".join(filter(None, [table, "\n".join(notes_of(series))]))


def notes_of(series: Sequence[Distribution]) -> list[str]:
    return list(dict.fromkeys(note for found in series for note in found.notes))
