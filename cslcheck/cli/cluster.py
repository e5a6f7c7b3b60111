"""The `--scheduler` option."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cslcheck.cli.progress import Console


@contextmanager
def cluster(address: str, console: Console) -> Iterator[Any]:
    from cslcheck.sweeps.executors import connected

    with connected(address) as client:
        if not client.nthreads():
            console.say("warning: the scheduler has no workers; waiting for one to join")
        yield client
