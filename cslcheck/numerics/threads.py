"""Run calls side by side, with little enough delay to share out a tenth of a millisecond."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from queue import SimpleQueue

from cslcheck.numerics import handover
from cslcheck.numerics.machine_code import Batch, Call

_THREAD_WORK = 150_000
"""Loop iterations below which a further thread costs more than it saves."""


def thread_count() -> int:
    """The cores that this process may use, or `CSLCHECK_THREADS` if that is set."""
    wanted = os.environ.get("CSLCHECK_THREADS", "")
    if wanted.isdecimal() and int(wanted) > 0:
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def shares(work: int) -> int:
    """Into how many parts work of this size is best split."""
    return max(1, min(thread_count(), work // _THREAD_WORK))


def even_cuts(size: int, work: int | None = None) -> list[tuple[int, int]]:
    """Ranges that split `size` items of equal cost among the threads."""
    parts = shares(size if work is None else work)
    return [(size * part // parts, size * (part + 1) // parts) for part in range(parts)]


def side_by_side(calls: Batch | Sequence[Call]) -> None:
    """Make every call. One that no thread has taken yet, as on a busy machine, is made here."""
    if isinstance(calls, Batch):
        if calls.count == 1:
            calls.function(calls.arguments)
            return
        if _crew(os.getpid()).hand_over(calls):
            return
        calls = calls.calls()
    if len(calls) == 1:
        calls[0]()
        return
    waiting = list(calls)
    finished: SimpleQueue[BaseException | None] = SimpleQueue()
    for _ in calls[1:]:
        _crew(os.getpid()).offers.put(partial(_take, waiting, finished))
    while _take(waiting, finished):
        pass
    for error in [finished.get() for _ in calls]:
        if error is not None:
            raise error


def _take(waiting: list[Call], finished: SimpleQueue[BaseException | None]) -> bool:
    try:
        call = waiting.pop()
    except IndexError:
        return False
    try:
        call()
    except BaseException as error:
        finished.put(error)
    else:
        finished.put(None)
    return True


class _Crew:
    """Threads that make whatever calls are put among the `offers`."""

    def __init__(self, process: int) -> None:
        self.offers: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._size, self._sharing = thread_count(), threading.Lock()
        for _ in range(self._size - 1):
            threading.Thread(target=self._serve, name=f"cslcheck-{process}", daemon=True).start()

    def hand_over(self, batch: Batch) -> bool:
        """Make the calls the quick way, if there is a thread for each."""
        if batch.count > self._size or not handover.POSSIBLE or self._sharing.locked():
            return False
        with self._sharing:
            self._desks.share(batch, self.offers.put)
        return True

    @cached_property
    def _desks(self) -> handover.Desks:
        return handover.Desks(self._size)

    def _serve(self) -> None:
        while True:
            self.offers.get()()


_crew = cache(_Crew)
"""One crew for each process, since threads do not survive a fork."""
