"""Every call of a kernel is made exactly once, whoever makes it."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from cslcheck.numerics import threads
from cslcheck.numerics.compiled import Kernel

COMPILED = 10**9


@Kernel
def count_up(counts, turns):
    for turn in range(turns):
        counts[turn % len(counts)] += 1


def counted(parts, rounds, turns=1):
    counts = np.zeros((parts, 8), np.int64)
    run = count_up.bound(COMPILED, [(own, turns * at + 1) for at, own in enumerate(counts)])
    for done in range(1, rounds + 1):
        run()
        assert counts.sum(axis=1).tolist() == [done * (turns * at + 1) for at in range(parts)]


@pytest.fixture
def crew_of_three(monkeypatch):
    monkeypatch.setenv("CSLCHECK_THREADS", "3")
    crew = threads._Crew(os.getpid())
    monkeypatch.setattr(threads, "_crew", lambda _: crew)
    return crew


@pytest.mark.parametrize("parts", [1, 2, 3, 7])
@pytest.mark.parametrize(("rounds", "turns"), [(2_000, 1), (200, 5_000), (2, 5_000_000)])
def test_each_call_is_made_once_before_the_caller_goes_on(crew_of_three, parts, rounds, turns):
    counted(parts, rounds, turns)


def test_callers_may_share_the_crew(crew_of_three):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(counted, [3, 2, 3], [500] * 3, [1_000] * 3))


def test_an_idle_crew_goes_to_sleep(crew_of_three):
    counted(3, 10)
    while any(crew_of_three._desks._words[3::16]):
        time.sleep(0.01)


def test_a_forked_process_has_a_crew_of_its_own():
    script = """
import os
from tests.numerics.test_threads import counted
counted(2, 100)
child = os.fork()
counted(2, 100)
raise SystemExit(child and os.waitpid(child, 0)[1] != 0)
"""
    environment = os.environ | {"CSLCHECK_THREADS": "2"}
    root = os.path.join(os.path.dirname(__file__), "..", "..")
    assert subprocess.run([sys.executable, "-c", script], env=environment, cwd=root).returncode == 0
