"""What an engine does that answers from the network alone, with no chain."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from cslcheck.checking.answer import Answer
from cslcheck.checking.plan import BoundProperty
from cslcheck.syntax.diagnostics import Notice


@dataclass(frozen=True)
class Sampling:
    """How to simulate. No answer depends on `jobs`, a number of threads, or on the `executor`.

    `max_steps` is for each property and `path_length` for each path. None leaves them to the
    simulator.
    """

    seed: int = 0
    confidence: float = 0.99
    max_steps: int | None = None
    path_length: int | None = None
    jobs: int | None = None
    executor: Any = field(default=None, compare=False)


class Figure(NamedTuple):
    """A number, with bounds unless it is approximate."""

    value: float
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class Averages:
    """The throughput of each action and the population of each local state, at one time."""

    throughputs: Mapping[str, Figure]
    populations: Mapping[str, Figure]
    guarantee: str
    precise: bool = True
    notes: tuple[str, ...] = ()


class Estimator(Protocol):
    """It is made for one network and one precision, and keeps what later questions can use."""

    @property
    def warnings(self) -> Sequence[Notice]:
        """What it has found doubtful so far."""

    @property
    def states(self) -> int | None:
        """How many states are reachable, if it knows."""

    def answer(self, entry: BoundProperty) -> Answer:
        """Raises `InputError`, naming the part, if the property is not for this engine."""

    def averages(self, times: Sequence[float] | None) -> list[Averages]:
        """One for each time, in the order given; or, for None, just the long run's."""
