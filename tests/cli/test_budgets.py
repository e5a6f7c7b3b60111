"""Time, memory, interrupts and broken outputs end a run in good order.

Time is counted in pulses here, so that no test depends on the speed of the machine.
"""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import cslcheck
from cslcheck import monitor
from cslcheck.checking import reuse
from cslcheck.checking.checker import Checker
from cslcheck.cli.options import parse_options
from cslcheck.csl.reader import read_properties
from cslcheck.prism.reader import read_prism
from cslcheck.syntax.source import make_source

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")
CSLCHECK = [sys.executable, "-m", "cslcheck"]
LATE = "P=? [ F<=2 Down ]"


@pytest.fixture
def clock(monkeypatch):
    """Once `clock.after` more pulses have come, an hour has passed."""

    class Clock:
        after = float("inf")

        def perf_counter(self):
            self.after -= 1
            return monitor._current.get().started + (3600 if self.after < 0 else 0)

    monkeypatch.setattr(monitor, "time", Clock())
    return monitor.time


def test_a_crowd_is_refused_before_its_diagram_is_built(command, folder):
    """Each array spreads over two local states unaided, so there are 1e12 states or more."""
    text = "A = (a, 2).B; B = (s, 1).A; C = (c, 1).D; D = (s, infty).C; A[1e6] <s> C[1e6]"
    (folder / "crowd.pepa").write_text(text)
    run = command("crowd.pepa", "--timeout", 20)
    assert run.code == 3 and "more states than the limit" in run.err and "--engine fluid" in run.err


def test_a_timeout_keeps_what_is_finished(command, clock, monkeypatch):
    def answer(checker, position, answer=Checker.answer):
        if position == 3:
            clock.after = 0
        return answer(checker, position)

    monkeypatch.setattr(Checker, "answer", answer)
    run = command("m.pepa", "m.csl", "-p", LATE, "-p", LATE, "--timeout", 60, "--format", "json")
    first, *_, fourth, fifth = run.json["results"]
    assert run.code == 3 and run.err.count("time limit of 60 s") == 1
    assert (first["value"], first["error"]) == (pytest.approx(2 / 5, rel=2e-6), None)
    for late in (fourth, fifth):
        assert "time limit" in late["error"] and (late["value"], late["states"]) == (None, 2)


@pytest.mark.parametrize("test", [(), ("--test",)])
def test_wherever_the_time_runs_out_every_property_has_a_result(command, clock, monkeypatch, test):
    monkeypatch.setattr("cslcheck.cli.commands._SECONDS_OF_GRACE", None)
    Path("m.pepa").write_text("Up = (fail, 2).Down + (burn, 1).Stop; Down = (mend, 3).Up; Up")
    Path("m.csl").write_text("// RESULT: 2/3\nP=? [ X Down ];\n// RESULT: 2/3\nP=? [ F Down ]")
    sizes = set()
    for pulses in range(0, 10_000, 7):
        clock.after = pulses
        run = command("m.pepa", "m.csl", "--timeout", 60, "--format", "json", *test)
        assert len(run.json["results"]) == 2
        for result in run.json["results"]:
            assert result["value"] == pytest.approx(2 / 3) or "time limit" in result["error"]
            sizes.add(result["states"])
        if run.code != 3:
            break
    assert (run.code, sizes) == (0, {None, 3})


@pytest.mark.parametrize(
    "read",
    [
        lambda: cslcheck.loads("P = " + "(a, 1)." * 500 + "P; P"),
        lambda: read_prism(make_source(f"ctmc formula f = {'1+' * 500}1;", "m")),
        lambda: read_properties(make_source("true;" * 500, "m")),
    ],
    ids=["pepa", "prism", "properties"],
)
def test_a_time_limit_reaches_the_readers(clock, read):
    clock.after = 200
    with monitor.watching(monitor.Monitor(timeout=60)), pytest.raises(monitor.TimeIsUpError):
        read()


@pytest.mark.parametrize("call", [("m.csl", "--format", "json"), ()], ids=["check", "steady"])
def test_past_the_memory_budget_come_the_size_the_need_and_the_ways_out(command, call):
    run = command("m.pepa", *call, "-c", "machines=30", "--no-reduce", "--max-memory", "16G")
    assert run.code == 3
    for words in ("1,073,741,824 states needs about", "budget is 16 GB", "--engine mtbdd"):
        assert words in run.err
        assert not call or all(words in result["error"] for result in run.json["results"])


@pytest.mark.parametrize(
    ("text", "size"), [("8G", 2**33), ("512mb", 2**29), ("1.5 GiB", 3 * 2**29), ("1T", 2**40)]
)
def test_sizes_of_memory(text, size):
    assert parse_options(["m.pepa", "--max-memory", text]).max_memory == size


@pytest.mark.parametrize(
    "option",
    ["--max-memory=8", "--max-memory=0G", "--timeout=0", "--timeout=nan", "--engine=dense"],
)
def test_a_senseless_budget_is_refused(command, option):
    run = command("m.pepa", option)
    assert run.code == 2 and all(part in run.err for part in option.split("="))


@pytest.mark.parametrize("engine", ["auto", "sparse", "mtbdd"])
def test_the_engine_reaches_the_chain(command, monkeypatch, engine):
    def build_chain(network, engine, previous, build=reuse.build_chain):
        used.append(engine)
        return build(network, engine=engine)

    used = []
    monkeypatch.setattr(reuse, "build_chain", build_chain)
    run = command("m.pepa", "m.csl", "--engine", engine, "--format", "json")
    models = (
        cslcheck.load("m.pepa", engine=engine),
        cslcheck.loads(Path("m.pepa").read_text(), engine=engine),
    )
    values = [run.json["results"][0]["value"], *(m.check("S=? [ Down ]").value for m in models)]
    assert (values, used) == (pytest.approx([2 / 5] * 3, rel=2e-6), [engine] * 3)


def test_an_unknown_engine_is_refused_in_python():
    with pytest.raises(cslcheck.InputError, match="did you mean sparse"):
        cslcheck.load("m.pepa", engine="spars")


@posix
def test_a_real_interrupt_keeps_what_is_finished():
    """The second property fails, and its message says that the endless third is next."""
    walk = "[] x<20000 -> 1e3 : (x'=x+1); [] x>0 -> 1e3 : (x'=x-1);"
    Path("m.sm").write_text(f"ctmc module m x : [0..20000]; {walk} endmodule")
    asked = ("x + 20000", "0/0", "P=? [ F<=1e5 x=20000 ]")
    line = [*CSLCHECK, "m.sm", *(f"-p{text}" for text in asked)]
    with subprocess.Popen(
        line,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        assert "undefined" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert process.returncode == 130 and "interrupted" in err
    assert "20000  exact" in out and "F<=" not in out


def one_line(*arguments, **options):
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONUNBUFFERED"}
    options |= {"stderr": subprocess.PIPE, "text": True, "env": environment}
    done = subprocess.run([*CSLCHECK, *arguments], check=False, **options)
    (line,) = done.stderr.splitlines()
    return done.returncode, line


@posix
def test_a_closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    code, line = one_line("info", "m.pepa", stdout=writer)
    os.close(writer)
    assert code == 141 and "pipe was closed" in line


@posix
def test_a_closed_standard_output():
    code, line = one_line("info", "m.pepa", preexec_fn=lambda: os.close(1))
    assert code == 2 and "standard output" in line


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("call", [("m.pepa",), ("m.pepa", "-o", "/dev/full"), ("--version",)])
def test_a_full_disk(call):
    with open("/dev/full", "w") as full:
        code, line = one_line(*call, stdout=full)
    assert code == 2 and "No space left" in line


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_log_does_not_cost_the_report():
    Path("m.pepa").write_text("unused = 1; P = (a, 1).P; P")
    with open("/dev/full", "w") as full:
        line = [*CSLCHECK, "m.pepa"]
        done = subprocess.run(line, stdout=subprocess.PIPE, stderr=full, check=False)
    assert done.returncode == 0 and b"1 state" in done.stdout


@pytest.mark.parametrize("locked", ["old.txt", "."])
def test_an_unwritable_output(command, monkeypatch, locked):
    Path("old.txt").write_text("old")
    monkeypatch.setattr(os, "access", lambda path, mode: not os.path.samefile(path, locked))
    run = command("m.pepa", "-o", "old.txt")
    assert (run.code, run.err.count("\n"), Path("old.txt").read_text()) == (2, 1, "old")
    assert "read-only" in run.err
