"""Keep each finished point on disk, so that a sweep can go on after a crash.

A journal is lines of JSON. The first names the format and what is being computed, and each of the
others is the record of a point. Lines are only ever appended, so a crash can tear only the last.
"""

from __future__ import annotations

import hashlib
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from cslcheck import __version__
from cslcheck.engines import SIMULATION
from cslcheck.sweeps.records import Record, is_final, rows_of
from cslcheck.sweeps.sweep import Sweep
from cslcheck.syntax.diagnostics import InputError

FORMAT = 1
"""Raise it when the first line or a record changes its meaning."""

_MARK = "cslcheck journal"
_SYNC_SECONDS = 1.0
_AFRESH = "to start afresh, leave out --resume"


class Journal:
    """Opening it locks it, since two sweeps that shared one would mix their rows."""

    def __init__(self, name: str, sweep: Sweep) -> None:
        self.name, self._sweep = name, sweep
        self.kept = 0
        self._synced = time.monotonic()
        with self._explained():
            self._identity = _identity(sweep)
            self._file = open(name, "a+b", buffering=0)  # noqa: SIM115
        try:
            with suppress(ImportError):
                import fcntl

                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._file.close()
            hint = "wait for it to end, or name another file with -o"
            raise InputError("another sweep is writing this journal", name, hint) from None
        except OSError:
            pass  # Some network file systems have no locks.

    def begin(self, resume: bool) -> bool:
        """Take over what it holds, or else empty it. Say whether it held an earlier sweep."""
        with self._explained(), open(self.name, "rb") as lines:
            first = lines.readline()
            head = _parsed(first)
            ours = first.startswith(f'{{"{_MARK}"'.encode()[: len(first)])
            if not ours:
                hint = "move it away, or name another file with -o"
                raise InputError("this file is in the way of the sweep's journal", self.name, hint)
            if head is None or not resume:
                self._file.truncate(0)
                self._append({_MARK: FORMAT} | self._identity)
                return head is not None
            self._refuse_changes(head)
            whole = len(first)
            for line in lines:
                whole += len(line) * line.endswith(b"\n")
                self._take(_parsed(line))
            self._file.truncate(whole)
        self.kept = self._sweep.finished
        return True

    def keep(self, record: Record) -> None:
        if is_final(record):
            with self._explained():
                self._append(record)
            self.kept += 1

    def close(self) -> None:
        with suppress(OSError):
            os.fsync(self._file.fileno())
        self._file.close()

    def discard(self) -> None:
        with suppress(OSError):
            os.remove(self.name)

    def _append(self, item: Record) -> None:
        line = memoryview(f"{json.dumps(item)}\n".encode())
        while line:
            line = line[self._file.write(line) :]
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def _take(self, record: Record | None) -> None:
        """A damaged line is passed over, so its point is computed again."""
        sweep = self._sweep
        with suppress(LookupError, TypeError, ValueError):
            if record is not None and record["point"] >= 0:
                point = sweep.points[record["point"]]
                found = [(row.result.position - 1, row.result.constants) for row in rows_of(record)]
                if found == [(index, point) for index in sweep.parsed.indices]:
                    sweep.add(record)

    def _refuse_changes(self, head: Record) -> None:
        if head.get(_MARK) != FORMAT:
            cause = f"this journal has format {head.get(_MARK)}, and this cslcheck reads {FORMAT}"
            raise InputError(cause, self.name, f"use the cslcheck that wrote it; {_AFRESH}")
        changed = [what for what, now in self._identity.items() if head.get(what) != now]
        if changed:
            cause = f"cannot resume after a change to {' and '.join(changed)}"
            raise InputError(cause, self.name, f"undo the change; or, {_AFRESH}")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = f"cannot keep the sweep's journal: {error.strerror or error}"
            raise InputError(cause, self.name, "check the free space and the permissions") from None


def seed_in(name: str) -> int | None:
    """The seed of the simulation that a journal holds, if there is one."""
    with suppress(OSError), open(name, "rb") as lines:
        seed = (_parsed(lines.readline()) or {}).get("--seed")
        return seed if isinstance(seed, int) else None
    return None


def _parsed(line: bytes) -> Record | None:
    with suppress(ValueError, RecursionError):
        item = json.loads(line)
        if isinstance(item, dict) and line.endswith(b"\n"):
            return item
    return None


def _identity(sweep: Sweep) -> Record:
    """All that the rows depend on, under the names that a refusal gives. Budgets may change."""
    task = sweep.parsed.task
    names = ("seed", "confidence", "max_steps", "path_length") if task.engine == SIMULATION else ()
    return {
        "the version of cslcheck": __version__,
        "the model": _digest(_chain_files(task.model) if task.text is None else task.text),
        "the properties": _digest([text for _, text in task.properties]),
        "--const": _digest(sweep.points),
        "--only": sweep.parsed.only,
        "--precision": task.precision,
        "--no-reduce": not task.reduce,
        "--grouping": task.grouping,
        "--engine": task.engine,
        "--test": task.test,
        **{f"--{name.replace('_', '-')}": getattr(task.sampling, name) for name in names},
    }


def _digest(item: object) -> str:
    return hashlib.sha256(json.dumps(item).encode()).hexdigest()


def _chain_files(name: str) -> list[str]:
    from cslcheck.explicit.companions import Companions

    beside = Companions(name)
    rewards = (file for pair in beside.rewards() for file in pair)
    digests = []
    for path in filter(None, (name, beside.find(".sta"), beside.find(".lab"), *rewards)):
        with open(path, "rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return digests
