"""What `--engine fluid` reports, warns of and refuses."""

import subprocess
import sys

import pytest

import cslcheck
from cslcheck import monitor
from tests.fluid.models import mean, pepa, prism, reactions
from tests.fluid.test_long_run import rock_paper_scissors
from tests.fluid.test_processes import CLIENTS, close

FLUID = "--engine", "fluid", "--format", "json"
MILLION = "-c", "clients=1000000"
X = {"x": "[0..1000] init 500"}
LOADED = """
import sys
from cslcheck.cli import main
main(sys.argv[1:])
print("loaded:", sorted({"numba", "dd", "llvmlite"} & sys.modules.keys()))
"""


def test_a_million_clients_are_served_as_fast_as_the_working_servers_can(command):
    run = command(CLIENTS, "-p", 'R{"request"}>80000 [ S ]', *MILLION, *FLUID)
    (result,) = run.json["results"]
    assert (run.code, run.json["warnings"], result["verdict"]) == (0, [], True)
    assert result["value"] == close(100_000 * 0.9 * 0.9)
    assert [result[key] for key in ("guarantee", "lower", "upper")] == ["approximate", None, None]


def test_no_compiler_or_diagram_is_loaded():
    call = [sys.executable, "-c", LOADED, "steady", CLIENTS, *MILLION, *FLUID]
    assert subprocess.run(call, capture_output=True, text=True).stdout.endswith("loaded: []\n")


def test_an_answer_does_not_depend_on_what_was_asked_before():
    fresh, used = (cslcheck.load(CLIENTS, {"clients": 10**5}, engine="fluid") for _ in range(2))
    mean(used, "Up"), mean(used, "Waiting", "C<=90")
    for horizon in ("I=7", "C<=7"):
        assert mean(fresh, "Waiting", horizon) == mean(used, "Waiting", horizon)


def test_small_populations_are_named(command):
    (warning,) = command("steady", CLIENTS, "-c", "clients=500", *FLUID).json["warnings"]
    assert "too small" in warning and "Up has 50" in warning and "Thinking" not in warning


def test_a_wide_range_does_not_hide_a_small_population():
    model = prism({"x": "[0..100000]"}, "[] x<100000 -> 1 : (x'=x+1)", "[] x>0 -> 2 : (x'=x-1)")
    mean(model, "x")
    assert "x stays below 10" in model.warnings[0]


def test_a_population_that_returns_from_less_than_one_is_named():
    model = prism(
        {"s": "[0..1000000] init 99000", "i": "[0..1000000] init 1000"},
        "[] s>0 & i>0 -> 5e-5*s*i : (s'=s-1) & (i'=i+1)",
        "[] true -> 500 : (s'=s+1) + 0.005*s : (s'=s-1) + i : (i'=i-1)",
    )
    assert mean(model, "s") == close(1 / 5e-5)
    assert any("i falls to" in warning for warning in model.warnings)


@pytest.mark.parametrize(
    ("asked", "named"),
    [
        ('P=? [ F<=1 "Down" ]', "cannot answer P"),
        ('S=? [ "Down" ]', "cannot answer S"),
        ('R{"time"}=? [ F "Down" ]', "R [ F ]"),
        ("probe p = fail:start, repair:stop; mean(p)", "a passage"),
        ('filter(max, R{"Up"}=? [ S ])', "filter"),
        ('rewards "r" "deadlock" : 1; endrewards R{"r"}=? [ S ]', "deadlock"),
    ],
)
def test_a_question_about_paths_or_states_is_refused_by_name(asked, named, command):
    run = command(CLIENTS, "-p", asked, *FLUID)
    assert run.code == 2 and named in run.err and "--engine" in run.err


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("m.sm", reactions(X, "[] x>0 -> 1 : (x'=x-1) + 1 : (x'=0)"), "this update of x"),
        ("m.sm", reactions(X, "[] x<500 -> 1 : (x'=2*x)"), "this update of x"),
        ("m.sm", reactions(X, "[] mod(x, 2)=0 -> 1 : (x'=x-1)"), "mod of a population"),
        ("m.sm", reactions(X, "[] true -> 1 : (x'=x-1)"), "takes x out of its range"),
        ("m.sm", reactions(X, "[] x>0 -> 1/(x-500) : (x'=x-1)"), "undefined"),
        ("m.sm", reactions(X, "[] x>0 -> pow(x-400, 0.5) + 1 : (x'=x-1)"), "undefined"),
        ("m.sm", reactions(X, "[] x>0 -> 1 : (x'=x-1) + x-400 : true"), "negative"),
        ("m.sm", reactions({"s": "[0..1]"}, "[] s=0 -> (s'=1)", "[] s=1 -> (s'=s+1)"), "range"),
        ("m.pepa", "P = (a, 1).Q; Q = b.P; P[500]", "the immediate action b"),
        ("m.pepa", "P = (a, 1).Q; Q = (b, infty).P; P[500]", "b has no active partner"),
        ("m.tra", "2 2\n0 1 1\n1 0 1\n", "an explicit chain"),
    ],
)
def test_a_model_with_no_fluid_meaning_is_refused_at_its_place(
    name, text, cause, command, tmp_path
):
    (tmp_path / name).write_text(text)
    run = command("steady", tmp_path / name, *FLUID)
    assert run.code == 2 and cause in run.err and run.err.startswith(str(tmp_path / name))


def test_the_time_limit_stops_the_solver_and_the_work_can_go_on():
    model, text = pepa(rock_paper_scissors(500, 300, 200)), rock_paper_scissors(500, 300, 200)
    watcher = monitor.Monitor()

    def run_out(line):
        if line.startswith("solving the ODEs: time") and float(line.split()[-1]) > 5:
            watcher.timeout = 0.0

    watcher.show = run_out
    with monitor.watching(watcher), pytest.raises(monitor.TimeIsUpError):
        mean(model, "R", "I=1e9")
    assert mean(model, "R", "I=20") == mean(pepa(text), "R", "I=20")


def test_the_variables_of_a_reaction_network_are_its_populations(command, tmp_path):
    (tmp_path / "m.sm").write_text(
        reactions(X, "[] x>0 -> x : (x'=x-1)", "[] x<999 -> 300 : (x'=x+1)")
    )
    run = command("steady", tmp_path / "m.sm", "--engine", "fluid")
    assert (run.code, run.out.split()[-3:]) == (0, ["population", "x", "~300.0000"])
