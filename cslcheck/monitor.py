"""How long work reports its progress, and how it learns that its time or memory is spent.

The engines call `phase`, `pulse` and `require`. Whoever starts the work installs a `Monitor`
with `watching`. Compiled loops return to Python often enough to call `pulse` between batches.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

from cslcheck import memory
from cslcheck.errors import BudgetError

_Result = TypeVar("_Result")

_LOOK_EVERY_SECONDS = 0.05
WITHOUT_STATES = (
    "with no state space, --engine simulation estimates most properties, --engine fluid"
    " approximates large populations, and --engine product-form solves some queueing networks"
)
_WAYS_OUT = (
    "raise --max-memory, try --engine mtbdd, or make the model smaller:"
    f" lower its constants, or write identical components as an array\n  {WITHOUT_STATES}"
)


class TimeIsUpError(BudgetError):
    """The time allowed has passed."""


@dataclass
class Monitor:
    """`show` receives one line about the work in hand, as often as the engines pulse.

    `max_memory` is in bytes, for the whole process. Without it, the machine sets the budget.
    """

    show: Callable[[str], None] | None = None
    timeout: float | None = None
    max_memory: int | None = None
    started: float = field(default_factory=time.perf_counter)
    phases: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)
    """The time spent in each phase, less the phases inside it."""
    next_look: float = 0.0

    @property
    def budget(self) -> int:
        return self.max_memory or memory.default_budget()

    @property
    def seconds_left(self) -> float | None:
        if self.timeout is None:
            return None
        return max(0.0, self.started + self.timeout - time.perf_counter())


_UNWATCHED = Monitor()
_current: ContextVar[Monitor] = ContextVar("monitor", default=_UNWATCHED)


def current() -> Monitor:
    return _current.get()


@contextmanager
def watching(monitor: Monitor) -> Iterator[Monitor]:
    token = _current.set(monitor)
    try:
        yield monitor
    finally:
        _current.reset(token)


@contextmanager
def phase(name: str) -> Iterator[None]:
    """Name a stretch of work, such as "exploring"."""
    monitor = Monitor() if _current.get() is _UNWATCHED else _current.get()
    monitor.phases.append(name)
    started = time.perf_counter()
    try:
        pulse()
        yield
    except MemoryError:
        raise BudgetError(f"the memory ran out while {name}\n  {_WAYS_OUT}") from None
    finally:
        spent = time.perf_counter() - started
        monitor.phases.pop()
        monitor.seconds[name] = monitor.seconds.get(name, 0.0) + spent
        if monitor.phases:
            outer = monitor.phases[-1]
            monitor.seconds[outer] = monitor.seconds.get(outer, 0.0) - spent


def pulse(detail: str = "") -> None:
    """Say that the work goes on. Raises `BudgetError` if it may not."""
    monitor, now = _current.get(), time.perf_counter()
    doing = monitor.phases[-1] if monitor.phases else "working"
    if monitor.timeout is not None and now - monitor.started > monitor.timeout:
        cause = f"the time limit of {monitor.timeout:g} s passed while {doing}"
        raise TimeIsUpError(f"{cause}\n  raise --timeout, or ask for less --precision")
    if now >= monitor.next_look:
        monitor.next_look = now + _LOOK_EVERY_SECONDS
        require(0, f"{doing} ({detail})" if detail else doing)
    if monitor.show is not None and monitor.phases:
        monitor.show(f"{doing}: {detail}" if detail else doing)


def fits(further_bytes: float) -> bool:
    """Whether the process may grow by this much."""
    return memory.in_use() + further_bytes <= _current.get().budget


def require(further_bytes: float, work: str) -> None:
    """Call before allocating. `work` says what for, with the number of states."""
    if not fits(further_bytes):
        need, budget = memory.in_use() + further_bytes, _current.get().budget
        amount = f"about {memory.in_words(need)} of memory" if further_bytes else "more memory"
        cause = f"{work} needs {amount}, and the budget is {memory.in_words(budget)}"
        raise BudgetError(f"{cause}\n  {_WAYS_OUT}")


def too_many_states(limit: float) -> BudgetError:
    cause = f"the model has more states than the limit of {limit:,} for a certified answer"
    return BudgetError(f"{cause}\n  {WITHOUT_STATES}")


def attended(work: Callable[[], _Result]) -> _Result:
    """Run a long library call that cannot pulse, on a thread that is abandoned if need be."""
    results: list[_Result] = []
    errors: list[BaseException] = []

    def run() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    while thread.is_alive():
        pulse()
        thread.join(_LOOK_EVERY_SECONDS)
    if errors:
        raise errors[0]
    return results[0]
