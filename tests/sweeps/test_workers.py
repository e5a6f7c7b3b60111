"""Processes, executors and a real Dask cluster. Values are the closed forms in `support`."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import pairwise, product
from multiprocessing import get_context
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import cslcheck
from cslcheck.sweeps import processes
from cslcheck.sweeps.route import Stretches, runs
from tests.sweeps.support import assert_right

GRID = {"failure": [0.5, 1, 2, 4], "machines": [1, 2, 3], "T": [0.25, 1]}
LONG = {"failure": [step / 8 for step in range(1, 121)], "machines": [3]}


def points_of(grid):
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_jobs_give_the_rows_and_the_errors_of_a_serial_run():
    assert_right(cslcheck.sweep("m.pepa", "m.csl", GRID, jobs=2), points_of(GRID))
    serial, shared = (
        cslcheck.sweep("m.pepa", "m.csl", {"repair": [-1, 0]}, jobs=n) for n in (1, 2)
    )
    assert [str(row.error) for row in shared] == [str(row.error) for row in serial]
    assert shared.warnings == serial.warnings != () and shared[0].error is not None


def test_jobs_need_no_main_guard():
    call = "cslcheck.sweep('m.pepa', 'm.csl', {'failure': [1, 2]}, jobs=2)"
    Path("script.py").write_text(f"import cslcheck\nprint('once', len({call}))\n")
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("once 6\n", "")


def test_a_killed_process_loses_and_doubles_no_row(calls):
    started, told = calls(processes._Worker, "greet"), []

    def kill(finished, total):
        told.append(finished)
        if finished == 3:
            next(worker for (worker,) in started if worker.pending)._process.kill()

    assert_right(cslcheck.sweep("m.pepa", "m.csl", LONG, jobs=2, progress=kill), points_of(LONG))
    assert told == list(range(1, 121))
    assert all(worker._process.poll() is not None for (worker,) in started)


def test_a_point_that_kills_every_worker_gets_an_error(monkeypatch):
    give = processes._Worker.give

    def fatal(worker, run):
        if run[0][1] == {"failure": 1}:
            worker._process.kill()
        give(worker, run)

    monkeypatch.setattr(processes._Worker, "give", fatal)
    table = cslcheck.sweep("m.pepa", "m.csl", {"failure": [1, 2]}, jobs=2)
    assert isinstance(table[0].error, cslcheck.BudgetError) and "died" in str(table[0].error)
    assert_right(table[3:], [{"failure": 2}])


def test_any_executor_will_do():
    for pool in (ThreadPoolExecutor(3), ProcessPoolExecutor(1, get_context("spawn"))):
        with pool:
            assert_right(cslcheck.sweep("m.pepa", "m.csl", GRID, executor=pool), points_of(GRID))
        with pytest.raises(cslcheck.Error, match="executor stopped working"):
            cslcheck.sweep("m.pepa", "m.csl", GRID, executor=pool)


def test_dask_workers_need_no_files(client):
    model = cslcheck.load("m.pepa")
    Path("m.pepa").unlink()
    assert_right(cslcheck.sweep(model, "m.csl", GRID, executor=client), points_of(GRID))


def test_the_command_joins_a_scheduler(client, command):
    call = "m.pepa", "m.csl", "-c", "failure=1:4,machines=1:2", "--format", "json"
    serial, shared = command(*call), command(*call, "--scheduler", client.scheduler.address)
    assert shared.code == serial.code == 1
    for one, other in zip(serial.json["results"], shared.json["results"], strict=True):
        assert all(one[key] == other[key] for key in ("constants", "name", "verdict", "states"))
        assert max(one["lower"], other["lower"]) <= min(one["upper"], other["upper"])


def test_a_killed_dask_worker_loses_and_doubles_no_row(client):
    workers, told = client.run(os.getpid), []

    def kill(finished, total):
        told.append(finished)
        if finished == 1:
            busy = [address for address, tasks in client.processing().items() if tasks]
            os.kill(workers[busy[0]], signal.SIGKILL)

    table = cslcheck.sweep("m.pepa", "m.csl", LONG, executor=client, progress=kill)
    assert_right(table, points_of(LONG))
    assert told == list(range(1, 121))


@pytest.mark.parametrize(("chains", "workers"), [(0, 2), (1, 4), (3, 4), (7, 2), (500, 3)])
def test_runs_hold_each_point_once_and_in_order(chains, workers):
    groups = [[(5 * chain + at, {}) for at in range(5)] for chain in range(chains)]
    found = runs(groups, workers)
    assert [number for run in found for number, _ in run] == list(range(5 * chains))
    assert chains < workers or all(len(run) % 5 == 0 for run in found)


@pytest.mark.parametrize("turns", [(0, 1), (0, 0, 0, 1), (1,)])
def test_workers_share_every_point_once_and_seldom_jump(turns):
    stretches = Stretches([[(number, {})] for number in range(100)], 2)
    given = [], []
    for worker in turns * 100:
        given[worker].extend(number for number, _ in stretches.take(worker))
    assert not stretches
    assert sorted(given[0] + given[1]) == list(range(100))
    jumps = sum(b != a + 1 for own in given for a, b in pairwise(own))
    assert jumps <= (0 if turns == (0, 1) else 7)
