"""Sweeps from the command line, and resuming them. Values are the closed forms in `support`."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from cslcheck import monitor
from cslcheck.cli.progress import Console
from cslcheck.sweeps.journal import Journal
from tests.sweeps.support import MACHINES, QUESTIONS, expected

SWEEP = ("m.pepa", "m.csl", "--only", "down", "-c", "failure=1:6", "-o", "out.json")
JOURNAL = Path("out.json.journal")
KILLED_AT_THE_FOURTH = """\
import os, signal, sys
from cslcheck.cli import main
from cslcheck.sweeps.walker import Walker

visit = Walker.visit
Walker.visit = lambda *it: os.kill(os.getpid(), signal.SIGKILL) if it[1] == 3 else visit(*it)
main(sys.argv[1:])
"""


def assert_complete():
    rows = json.loads(Path("out.json").read_text())["results"]
    assert [row["constants"] for row in rows] == [{"failure": rate} for rate in range(1, 7)]
    for row in rows:
        assert row["value"] == pytest.approx(expected("down", **row["constants"]), rel=1e-6)
    assert not JOURNAL.exists()


def stopped(command, monkeypatch, stop):
    """Run the sweep, and call `stop` once three points are kept."""
    keep = Journal.keep

    def keeping(journal, record):
        keep(journal, record)
        if journal.kept == 3:
            stop()

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "keep", keeping)
        return command(*SWEEP)


@pytest.fixture
def interrupted(command, monkeypatch):
    return stopped(command, monkeypatch, lambda: signal.default_int_handler(signal.SIGINT, None))


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("1:3", [1, 2, 3]),
        ("1:2:6", [1, 3, 5]),
        ("0:0.1:0.3", [0.0, 0.1, 0.2, 0.3]),
        ("0.5:2", [0.5, 1.5]),
        ("0:1/3:1", [0.0, 1 / 3, 2 / 3, 1.0]),
        ("2:2", [2]),
        ("true ? 1 : 2", [1]),
    ],
)
def test_ranges(command, written, values):
    run = command("m.pepa", "m.csl", "--only", "1", "-c", f"T={written}", "--format", "json")
    assert repr([row["constants"]["T"] for row in run.json["results"]]) == repr(values)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-c T=3:1", "does not rise"),
        ("-c T=0:0:1", "does not rise"),
        ("-c T=1:", "not a range"),
        ("-c T=1:2:3:4", "not a range"),
        ("-c T=false:true", "not a range"),
        ("-c T=0:1e-9:1", "limit of 1,000,000"),
        ("-c U=1:2", "no constant U"),
        ("-c T=1:2 --jobs 0", "from 1"),
        ("-c T=1:2 --jobs 2 --scheduler x", "cannot be combined"),
        ("-c T=1:2 --scheduler nonsense://127.0.0.1:1", "cannot reach"),
        ("-c T=1:2 --resume", "same -o FILE"),
        ("-c T=1:1 --plot p.png", "several values"),
        ("--resume", "needs a sweep"),
    ],
)
def test_mistakes(command, arguments, message):
    run = command("m.pepa", "m.csl", *arguments.split())
    assert (run.code, run.out) == (2, "") and message in run.err


def test_the_gravest_row_sets_the_exit_code_and_an_error_is_told_once(command):
    asked = "m.pepa", "m.csl", "-c"
    assert [command(*asked, f"failure={span}").code for span in ("1:2", "1:9")] == [0, 1]
    run = command(*asked, "failure=-1:10:9,T=1:2")
    assert run.code == 2 and run.err.count("error:") == 1 and "at failure=-1, T=1" in run.err
    assert "false" in run.out


def test_each_point_is_tested_against_its_own_comment(command):
    asked = '// RESULT (failure=2): 0.5\n// RESULT: failure / (failure + 3)\nS=? [ "Down" ]'
    run = command("m.pepa", "-p", asked, "-c", "failure=1:3", "--test", "--format", "json")
    assert run.code == 1
    assert [row["test"] for row in run.json["results"]] == ["pass", "fail", "pass"]


def test_progress_counts_the_points(command, calls):
    shown = calls(Console, "status")
    command(*SWEEP)
    assert "5 of 6 points done" in [line for _, line in shown]


def test_resuming_after_a_kill_computes_only_what_is_missing_or_torn(command, visits):
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_THE_FOURTH, *SWEEP])
    assert killed.returncode == -signal.SIGKILL and not Path("out.json").exists()
    JOURNAL.write_bytes(JOURNAL.read_bytes()[:-20])
    run = command(*SWEEP, "--resume")
    assert run.code == 0 and "2 of 6" in run.err
    assert [number for _, number, _ in visits] == [2, 3, 4, 5]
    assert_complete()


def test_rows_with_no_seed_or_confidence_are_resumed(interrupted, command, visits):
    """Format 1 does not require those fields."""
    head, *records = map(json.loads, JOURNAL.read_text().splitlines())
    for row in (row for record in records for row in record["rows"]):
        del row["seed"], row["confidence"]
    JOURNAL.write_text("".join(f"{json.dumps(item)}\n" for item in (head, *records)))
    assert "--seed" not in head and command(*SWEEP, "--resume").code == 0
    assert [number for _, number, _ in visits] == [3, 4, 5]
    assert_complete()


def test_an_interrupt_reports_and_keeps_the_finished_points(interrupted, command, visits):
    assert interrupted.code == 130 and "--resume" in interrupted.err
    assert len(json.loads(Path("out.json").read_text())["results"]) == 3
    head, first, _, third = JOURNAL.read_text().splitlines(keepends=True)
    JOURNAL.write_text(head + first + '{"point": 1, "rows": [{}]}\n' + third + first)
    assert command(*SWEEP, "--resume", "--timeout", "1000").code == 0
    assert [number for _, number, _ in visits] == [1, 3, 4, 5]
    assert_complete()


def test_points_that_ran_out_of_time_are_computed_on_resuming(command, monkeypatch):
    run = stopped(command, monkeypatch, lambda: setattr(monitor.current(), "timeout", 1e-9))
    rows = json.loads(Path("out.json").read_text())["results"]
    assert run.code == 3 and [row["error"] is None for row in rows] == [True] * 3 + [False] * 3
    assert command(*SWEEP, "--resume").code == 0
    assert_complete()


@pytest.mark.parametrize(
    ("name", "text", "more", "message"),
    [
        ("m.pepa", MACHINES.replace("3", "4"), "", "change to the model"),
        ("m.csl", QUESTIONS.replace("Down", "Up"), "", "change to the properties"),
        ("m.csl", QUESTIONS, "--precision 1e-9", "change to --precision"),
        ("m.csl", QUESTIONS, "-c repair=1", "change to --const"),
        ("m.csl", QUESTIONS, "--only 2 --no-reduce", "change to --only and --no-reduce"),
        (JOURNAL, '{"cslcheck journal": 2}\n', "", "has format 2"),
        (JOURNAL, "my notes\n", "", "in the way"),
    ],
    ids=["model", "properties", "precision", "constants", "two", "format", "foreign"],
)
def test_resuming_refuses_a_change(interrupted, command, name, text, more, message):
    Path(name).write_text(text)
    before = JOURNAL.read_bytes(), Path("out.json").read_bytes()
    run = command(*SWEEP, "--resume", *more.split())
    assert run.code == 2 and message in run.err
    assert (JOURNAL.read_bytes(), Path("out.json").read_bytes()) == before


def test_without_resume_it_starts_afresh(interrupted, command, visits):
    assert "is replaced" in command(*SWEEP).err and len(visits) == 6
    assert_complete()


def test_two_sweeps_cannot_share_a_journal(command, monkeypatch):
    second = []
    stopped(command, monkeypatch, lambda: second.append(command(*SWEEP, "--resume")))
    assert second[0].code == 2 and "another sweep" in second[0].err
    assert_complete()
