"""Share a sweep among processes on this machine.

They are plain subprocesses. Unlike those of `multiprocessing`, they neither import the caller's
script nor inherit its threads, and one that dies takes no other with it.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from collections import Counter, deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from cslcheck import monitor
from cslcheck.errors import BudgetError, Error
from cslcheck.numerics.threads import thread_count
from cslcheck.sweeps.records import Record
from cslcheck.sweeps.route import Stretches
from cslcheck.sweeps.task import Parsed, Task
from cslcheck.sweeps.walker import Run, failed

_THREAD_SETTINGS = (
    *("CSLCHECK_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"),
    *("MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"),
)
_TRIES = 2
_PULSE_SECONDS = 0.1


class _Worker:
    """`pending` are the points that it was given and has not answered; the first is in hand."""

    def __init__(self, task: Task, workers: int, news: SimpleQueue[tuple[_Worker, Any]]) -> None:
        threads = str(max(1, thread_count() // workers))
        settings = dict.fromkeys(_THREAD_SETTINGS, threads) | {"OPENBLAS_THREAD_TIMEOUT": "16"}
        settings["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "cslcheck.sweeps.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | settings,
                start_new_session=True,  # Ctrl-C is for the parent to deal with.
            )
        except OSError as error:
            raise _no_start(str(error)) from None
        self.ready = False
        self.pending: deque[tuple[int, Any]] = deque()
        self._listener = threading.Thread(target=self._listen, args=(news,), daemon=True)
        self._listener.start()
        self._greeting = task, monitor.current().budget // workers

    def greet(self) -> None:
        self._send(self._greeting)

    def give(self, run: Run) -> None:
        self.pending.extend(run)
        self._send(run)

    def stop(self) -> int:
        """End the process if it still runs, and give its exit code."""
        self._process.kill()
        code = self._process.wait()
        self._listener.join()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()
        return code

    def _send(self, message: object) -> None:
        if (pipe := self._process.stdin) is not None:
            with suppress(OSError):  # The listener tells of its death.
                pickle.dump(message, pipe)
                pipe.flush()

    def _listen(self, news: SimpleQueue[tuple[_Worker, Any]]) -> None:
        try:
            with suppress(EOFError, OSError, pickle.UnpicklingError):
                while self._process.stdout is not None:
                    news.put((self, pickle.load(self._process.stdout)))
        finally:
            news.put((self, None))


def in_processes(parsed: Parsed, groups: Sequence[Run], jobs: int) -> Generator[Record]:
    """A record for each point, as it is finished. A worker that dies is replaced."""
    waiting = Stretches(groups, jobs)
    count = waiting.count
    news: SimpleQueue[tuple[_Worker, Any]] = SimpleQueue()
    deaths: Counter[int | None] = Counter()
    crew: dict[_Worker, int] = {}
    try:
        crew.update((_Worker(parsed.task, count, news), place) for place in range(count))
        for worker in crew:
            worker.greet()
        while waiting or any(worker.pending for worker in crew):
            for worker, place in crew.items():
                if waiting and worker.ready and not worker.pending:
                    worker.give(waiting.take(place))
            monitor.pulse()
            try:
                worker, message = news.get(timeout=_PULSE_SECONDS)
            except Empty:
                continue
            if message == "ready":
                worker.ready = True
            elif message is not None:
                worker.pending.popleft()
                yield message
            else:
                place = crew.pop(worker)
                yield from _after_death(worker, parsed, deaths, count)
                if worker.pending:
                    waiting.give_back(place, list(worker.pending))
                if waiting:
                    worker = _Worker(parsed.task, count, news)
                    crew[worker] = place
                    worker.greet()
    finally:
        for worker in crew:
            worker.stop()


def _after_death(
    worker: _Worker, parsed: Parsed, deaths: Counter[int | None], workers: int
) -> Generator[Record]:
    """Give up on a point that has been the death of every worker that tried it."""
    code = worker.stop()
    how = f"signal {-code}" if code < 0 else f"exit code {code}"
    if not worker.ready:
        deaths[None] += 1
        if deaths[None] >= _TRIES * workers:
            raise _no_start(f"it ended with {how}")
    elif worker.pending:
        deaths[worker.pending[0][0]] += 1
        if deaths[worker.pending[0][0]] >= _TRIES:
            cause = f"{_TRIES} workers died at this point, the last with {how}"
            error = BudgetError(f"{cause}\n  the memory may have run out: try fewer --jobs")
            yield failed(parsed, *worker.pending.popleft(), error)


def _no_start(why: str) -> Error:
    return Error(f"cannot start a worker with {sys.executable}: {why}\n  run with one job instead")
