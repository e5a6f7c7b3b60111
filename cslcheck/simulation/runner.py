"""Make batches of runs on threads, or on other machines. Who makes one has no effect on it."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from functools import partial, reduce
from importlib import import_module
from itertools import islice
from operator import add
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from cslcheck.checking.estimator import Sampling
from cslcheck.errors import BudgetError, Error
from cslcheck.monitor import pulse
from cslcheck.numerics.threads import thread_count
from cslcheck.simulation.experiment import Experiment, HaltedError, Runs, Whole, prepared
from cslcheck.simulation.tally import Tally
from cslcheck.syntax.diagnostics import InputError

_Found = TypeVar("_Found")

_FEWEST_STEPS, _MOST_STEPS = 100_000, 4_000_000
_MOST_NUMBERS = 1_000_000
_BATCHES = 16
_PULSE_SECONDS = 0.1
_AHEAD_ELSEWHERE = 256


class Runner:
    """A stream is a tuple of whole numbers. Runs are independent unless stream and number agree."""

    def __init__(self, sampling: Sampling, explain: Callable[[int, list[int]], Error]) -> None:
        """`explain` gives the error for a run that had to stop, as `HaltedError` tells of it."""
        self._sampling, self._explain = sampling, explain
        self.steps = 0

    def tally(
        self, experiment: Experiment, stream: tuple[int, ...], runs: range, cost: float
    ) -> Tally:
        """`cost` is about the steps in one run. Only it and the runs decide where batches part."""
        steps = min(max(len(runs) * cost / _BATCHES, _FEWEST_STEPS), _MOST_STEPS)
        size = max(1, min(int(steps / cost), _MOST_NUMBERS // experiment.numbers))
        key, halt = self._key(stream), np.zeros(1, np.int64)
        batches = ((first, min(size, runs.stop - first)) for first in runs[::size])
        calls: Iterator[Callable[[], Tally]]
        if self._sampling.executor is None:
            made = (prepared(experiment, key, *batch, halt) for batch in batches)
            calls = (partial(_tallied, experiment, call) for call in made)
        else:
            job = _version(), experiment, key
            calls = (partial(_elsewhere, *job, *batch) for batch in batches)
        with closing(self._results(calls, halt, self._sampling.executor)) as tallies:
            return reduce(add, map(self._counted, tallies))

    def runs(self, experiment: Experiment, stream: tuple[int, ...], count: int) -> Runs:
        """A few runs in full, made here."""
        halt = np.zeros(1, np.int64)
        (found,) = self._results([prepared(experiment, self._key(stream), 0, count, halt)], halt)
        return found

    def _key(self, stream: tuple[int, ...]) -> NDArray[np.uint64]:
        sequence = np.random.SeedSequence(self._sampling.seed, spawn_key=stream)
        return np.asarray(sequence.generate_state(2, np.uint64), np.uint64)

    def _counted(self, tally: Tally) -> Tally:
        self.steps += tally.steps
        return tally

    def _results(
        self, calls: Iterable[Callable[[], _Found]], halt: Whole, executor: Any = None
    ) -> Generator[_Found]:
        """In order. This thread only waits, so that it hears a time limit or Ctrl-C at once."""
        running: deque[Any] = deque()
        with ExitStack() as stack:
            ahead, outside = _AHEAD_ELSEWHERE, executor is not None
            if not outside:
                threads = self._sampling.jobs or thread_count()
                executor, ahead = stack.enter_context(ThreadPoolExecutor(threads)), 2 * threads
            stack.callback(_abandon, running, halt)
            options = {"pure": False} if hasattr(executor, "scheduler_info") else {}
            waiting, news = iter(calls), threading.Event()
            try:
                while True:
                    for call in islice(waiting, ahead - len(running)):
                        running.append(executor.submit(call, **options))
                        running[-1].add_done_callback(lambda _: news.set())
                    if not running:
                        return
                    pulse(f"{self.steps:,} steps")
                    news.clear()
                    if running[0].done():
                        yield running.popleft().result()
                    else:
                        news.wait(_PULSE_SECONDS)
            except HaltedError as halted:
                raise self._explain(*halted.args) from None
            except Exception as fault:
                if not outside or isinstance(fault, Error):
                    raise
                cause = f"the workers failed ({type(fault).__name__}: {fault!s:.200})"
                hint = "check that each has cslcheck installed, and keep the executor open"
                raise BudgetError(f"{cause}\n  {hint}") from None


def _version() -> str:
    """Looked up, not imported, since the package's front stands above this layer."""
    return str(import_module("cslcheck").__version__)


def _abandon(running: Iterable[Any], halt: Whole) -> None:
    halt[0] = 1
    for future in running:
        with suppress(Exception):  # The executor may be gone.
            future.cancel()


def _tallied(experiment: Experiment, call: Callable[[], Runs]) -> Tally:
    return Tally.of(experiment, call())


def _elsewhere(
    version: str, experiment: Experiment, key: NDArray[np.uint64], first: int, count: int
) -> Tally:
    if version != _version():
        cause = f"a worker has cslcheck {_version()}, but the simulation needs {version}"
        raise InputError(cause, None, "install the same version on every machine")
    return _tallied(experiment, prepared(experiment, key, first, count, np.zeros(1, np.int64)))
