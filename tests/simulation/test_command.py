"""What a user of simulation sees: reports, exit codes, refusals, workers and traces."""

import csv
import io
import math
from concurrent.futures import ThreadPoolExecutor

import pytest

import cslcheck

# Down in the long run with probability 2/5, and first down by time t with 1 - exp(-2 t).
MACHINE = "failure = 2; n = 1; Up = (fail, failure).Down; Down = (mend, 3).Up; Up[n]"
SOON = 'P=? [ F<=0.25 "Down" ]'
MIXED = ("-p", SOON, "-p", 'S=? [ "Down" ]', "-p", "probe p = fail:start, mend:stop; mean(p)")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "m.pepa").write_text(MACHINE)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def simulate(command, folder):
    def run(*arguments, text=None, name="other.pepa"):
        if text is not None:
            (folder / name).write_text(text)
        return command(name if text else "m.pepa", "--engine", "simulation", *arguments)

    return run


def numbers(run):
    return [(row["value"], row["lower"], row["upper"]) for row in run.json["results"]]


def test_the_default_precision_is_a_hundredth_and_the_report_holds_the_seed(simulate):
    first = simulate("-p", SOON, "--format", "json")
    (row,) = first.json["results"]
    assert (first.code, row["guarantee"], row["states"]) == (0, "statistical", None)
    assert 0.005 * row["value"] < row["upper"] - row["lower"] <= 0.02 * row["value"]
    assert (row["seed"], row["confidence"]) == (first.json["seed"], 0.99)
    assert numbers(simulate("-p", SOON, "--format", "json", "--seed", row["seed"])) == numbers(
        first
    )
    assert numbers(simulate("-p", SOON, "--format", "json")) != numbers(first)


@pytest.mark.parametrize("form", ["table", "csv", "junit"])
def test_every_format_holds_the_seed(simulate, form):
    assert "987654" in simulate("-p", SOON, "--format", form, "--seed", 987654).out


def test_the_workers_and_the_other_properties_change_nothing(simulate):
    asked = "--seed", 3, "--format", "json"
    alone = numbers(simulate(*MIXED, *asked, "--jobs", 1))
    assert numbers(simulate(*MIXED, *asked, "--jobs", 3)) == alone
    assert numbers(simulate(*MIXED, *asked, "--only", 3)) == alone[2:]
    with ThreadPoolExecutor(2) as pool:
        found = cslcheck.load("m.pepa", engine="simulation", seed=3, executor=pool).check(SOON)
    assert (found.value, found.lower, found.upper) == alone[0]
    swept = "-p", SOON, "-c", "failure=1:3", *asked
    assert numbers(simulate(*swept, "--jobs", 2))[1] == alone[0] == numbers(simulate(*swept))[1]


def test_dask_gives_the_same_answers(simulate, folder):
    from distributed import LocalCluster

    asked = *MIXED, "--seed", 3, "--format", "json"
    place = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(folder)}
    place["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **place) as cluster:
        shared = simulate(*asked, "--scheduler", cluster.scheduler_address)
    assert shared.code == 0, shared.err
    assert numbers(shared) == numbers(simulate(*asked))


@pytest.mark.parametrize(("bound", "code"), [(0.3, 0), (0.5, 1)])
def test_a_clear_threshold_is_decided_from_few_runs(simulate, bound, code):
    run = simulate("-p", f'P>={bound} [ F<=0.25 "Down" ]', "--seed", 1, "--format", "json")
    (row,) = run.json["results"]
    assert (run.code, row["verdict"]) == (code, not code)
    assert row["upper"] - row["lower"] > 0.02 * row["value"]


@pytest.mark.parametrize(
    "question", ['P=? [ F<=1 "Down" ]', 'R{"Down"}=? [ I=1 ]', 'R{"fail"}=? [ C<=1 ]']
)
def test_what_is_never_seen_has_an_upper_bound(simulate, question):
    asked = "-p", question, "-c", "failure=1e-12", "--seed", 1, "--max-steps", "1e6"
    run = simulate(*asked, "--format", "json")
    (row,) = run.json["results"]
    assert run.code == 3 and row["lower"] == 0 < row["value"] and 1e-12 < row["upper"] < 0.01
    assert "no run saw this" in row["notes"][0]
    assert "?  " in simulate(*asked).out


def test_a_path_that_is_cut_off_counts_for_neither_side(simulate):
    """A quarter of the runs win, a quarter lose, and half circle for ever."""
    text = "S = (w, 1).Won + (l, 1).Stop + (c, 2).A; Won = Stop; A = (a, 1).(b, 1).A; S"
    asked = "-p", 'P=? [ F "Won" ]', "--seed", 1, "--path-length", 10, "--max-steps", "1e6"
    run = simulate(*asked, "--format", "json", text=text)
    (row,) = run.json["results"]
    assert run.code == 3 and 0.23 < row["lower"] < 0.25 and 0.75 < row["upper"] < 0.77
    assert "cut off" in row["notes"][0]


def test_paths_are_followed_for_as_long_as_they_need(simulate):
    """The walk takes 40,000 steps on average, and ends at either end with the same chance."""
    text = """ctmc module m x : [0..400] init 200;
    [] x>0 & x<400 -> 1 : (x'=x+1) + 1 : (x'=x-1); endmodule"""
    run = simulate("-p", "P>0.1 [ F x=400 ]", "--seed", 1, text=text, name="walk.sm")
    assert run.code == 0 and "cut off" not in run.out


def test_a_set_that_no_run_leaves_has_a_note(simulate):
    """The walk is drawn to its two ends, and would cross once in about 1e19 steps."""
    text = """ctmc module m x : [0..41]; [] x<41 -> (x<21 ? 1 : 9) : (x'=x+1);
    [] x>0 -> (x<21 ? 9 : 1) : (x'=x-1); endmodule"""
    assert "no run left" in simulate("-p", "S=? [ x<21 ]", "--seed", 1, text=text, name="w.sm").out


def test_a_slow_part_is_waited_for_or_owned_up_to(simulate):
    """By symmetry the switch is on for half of the time, however slow it is."""
    text = "r = 1; Off = (on, r).On; On = (off, r).Off; P = (a, 1).(b, 1).P; Off || P"
    asked = "-p", 'S=? [ "On" ]', "--seed", 1, "--precision", 0.1, "--format", "json"
    waited = simulate(*asked, "-c", "r=1e-3", text=text)
    assert waited.code == 0 and numbers(waited)[0][1] < 0.5 < numbers(waited)[0][2]
    hopeless = simulate(*asked, "-c", "r=1e-12", "--max-steps", "1e7", text=text)
    assert hopeless.code == 3 and numbers(hopeless)[0][1:] == (0, 1)
    assert "the long run was not reached" in hopeless.out


def test_a_time_limit_before_the_long_run_says_how_far_the_runs_got(simulate):
    simulate("-p", SOON, "--precision", 0.5)  # The kernel is compiled outside the limit.
    run = simulate("-p", 'R{"Down"}=? [ S ]', "-c", "n=1000000", "--timeout", 1, "--format", "json")
    assert run.code == 3 and numbers(run)[0][1:] == (0, 1_000_000)
    assert "the long run was not reached" in run.out and "time limit" in run.out


def test_the_memory_limit_keeps_what_was_found(monkeypatch):
    """The median of an exponential time is log(2) over its rate."""
    monkeypatch.setattr("cslcheck.simulation.schedule.fits", lambda further: further < 1e6)
    model = cslcheck.load("m.pepa", engine="simulation", seed=1)
    found = model.check("probe p = first fail:start, mend:stop; quantile(p, 0.5)")
    assert not found.precise and "--max-memory" in found.notes[-1]
    assert 0.2 < found.lower < math.log(2) / 3 < found.upper < 0.27


def test_many_partners_are_never_multiplied_out(simulate):
    """Forty partners with two ways each have 2^40 moves between them."""
    text = "P = (a, 1).P + (a, 2).Q; Q = (a, 1).P; P[40][a]"
    assert simulate("-p", '!"deadlock"', text=text).code == 0
    faulty = text.replace("P[40][a]", "R = (a, 1 - Q).R; P[40][a] <a> R")
    assert "negative" in simulate("-p", 'S=? [ "Q" ]', text=faulty).err
    # After its immediate choice, each is in Q with probability 1/2.
    hasty = "P = a.Q + a.R; Q = (b, 1).Q; R = (b, 1).R; P[40][a]"
    asked = "-p", 'R{"Q"}=? [ I=1 ]', "--seed", 1, "--format", "json"
    ((_, lower, upper),) = numbers(simulate(*asked, text=hasty))
    assert lower < 20 < upper


def test_a_model_with_too_many_states_is_pointed_to_the_engines_and_simulated(command, simulate):
    """Each of 100 machines is down in the long run with probability 2/5. They have 1e30 states."""
    asked = "-p", 'R{"Down"}=? [ S ]', "-c", "n=100", "--no-reduce"
    refused = command("m.pepa", *asked)
    assert refused.code == 3
    assert all(f"--engine {it}" in refused.err for it in ("simulation", "fluid", "product-form"))
    ((_, lower, upper),) = numbers(simulate(*asked, "--seed", 1, "--format", "json"))
    assert lower < 40 < upper


def test_the_time_limit_keeps_what_was_found(simulate):
    simulate("-p", SOON, "--precision", 0.5)  # The kernel is compiled outside the limit.
    asked = "-p", SOON, "--precision", 1e-6, "--max-steps", "1e15", "--seed", 1, "--timeout", 2
    run = simulate(*asked, "--format", "json")
    (row,) = run.json["results"]
    assert run.code == 3 and row["lower"] < 1 - math.exp(-0.5) < row["upper"]
    assert "time limit" in row["notes"][0]


@pytest.mark.parametrize(
    ("question", "named"),
    [
        ('P=? [ F<=1 P>0.5 [ X "Up" ] ]', "a nested P"),
        ('S=? [ S>0.5 [ "Up" ] ]', "a nested S"),
        ('filter(max, S=? [ "Up" ])', "filter(max, ...)"),
        ('passage p = from "Up" to "Down"; density(p, 1)', "density"),
    ],
)
def test_what_it_cannot_answer_is_refused_by_name_and_the_rest_is_answered(
    simulate, question, named
):
    run = simulate("-p", question, "-p", SOON, "--format", "json")
    refused, answered = run.json["results"]
    assert run.code == 2 and named in refused["error"] and answered["precise"]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        (
            "m.sm",
            "ctmc module m x : [0..2]; y : bool; [] !y -> 1 : (x'=x+1); endmodule",
            "sets x to 3",
        ),
        ("m.sm", "ctmc module m x : [0..2]; [] x<2 -> 1-2*x : (x'=x+1); endmodule", "negative"),
        ("m.sm", "ctmc module m x : [0..2]; endmodule init true endinit", "3 initial states"),
        ("p.pepa", "P = (a, 1).(b, infty).P; P", "no active partner"),
        ("p.pepa", "P = (a, 1).Q; Q = b.c.Q; P", "can go on for ever"),
    ],
)
def test_a_fault_that_a_run_meets_is_an_input_error(simulate, name, text, words):
    run = simulate("-p", 'P=? [ F<=100 "deadlock" ]', text=text, name=name)
    assert run.code == 2 and words in run.err and name in run.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("m.pepa", "-p", SOON, "--seed", "1"), "only for simulation"),
        (("m.pepa", "-p", SOON, "--engine", "simulation", "--seed=-1"), "whole number"),
        (("m.pepa", "-p", SOON, "--engine", "simulation", "--confidence", "99"), "0.99"),
        (("m.pepa", "-p", SOON, "--engine", "simulation", "--max-steps", "0"), "from 1 up"),
        (("steady", "m.pepa", "--engine", "simulation", "--states"), "state space"),
        (("info", "m.pepa", "--engine", "simulation"), "does not apply"),
        (("simulate", "m.pepa"), "one time"),
        (("simulate", "m.pepa", "--time", "1", "--engine", "fluid"), "does not apply"),
    ],
)
def test_options_that_do_not_fit_are_refused(command, arguments, words):
    run = command(*arguments)
    assert run.code == 2 and words in run.err


def test_a_resumed_sweep_keeps_its_seed(simulate, folder, monkeypatch):
    from cslcheck.sweeps.journal import Journal

    monkeypatch.setattr(Journal, "discard", lambda self: None)
    asked = "-p", SOON, "-c", "failure=1:2", "-o", "out.csv"
    simulate(*asked)
    first = (folder / "out.csv").read_text()
    assert simulate(*asked, "--resume").code == 0 and (folder / "out.csv").read_text() == first
    assert "--seed" in simulate(*asked, "--resume", "--seed", "1e10").err


def test_a_passage_and_an_explicit_chain_from_python(command):
    model = cslcheck.load("m.pepa", engine="simulation", seed=1)
    curve = model.passage("fail:start, mend:stop", precision=0.05).cdf([0.2, 1])
    assert curve.guarantee == "statistical"
    assert all(
        it.lower < 1 - math.exp(-3 * t) < it.upper for it, t in zip(curve, (0.2, 1), strict=True)
    )
    command("export", "m.pepa", "-o", "m.tra")
    found = cslcheck.load("m.tra", engine="simulation", seed=1).check('S=? [ "init" ]')
    assert found.precise and found.lower < 3 / 5 < found.upper
    with pytest.raises(cslcheck.InputError, match="needs the state space"):
        model.generator()


def test_a_trace_has_times_actions_and_readable_states(command, folder):
    run = command(
        "simulate", "m.pepa", "--time", 500, "--seed", 1, "-o", "t.csv", "--plot", "t.svg"
    )
    start, *steps = csv.DictReader(io.StringIO((folder / "t.csv").read_text()))
    assert run.code == 0 and (start["time"], start["state"], start["seed"]) == ("0.0", "(Up)", "1")
    assert {(it["action"], it["state"]) for it in steps[::2]} == {("fail", "(Down)")}
    # A cycle takes 1/2 + 1/3 on average, so there are 1,200 moves, give or take 35.
    assert abs(len(steps) - 1200) < 140 and 495 < float(steps[-1]["time"]) <= 500
    assert "Down" in (folder / "t.svg").read_text()


def test_a_trace_says_how_it_ends(command, folder):
    cut = command("simulate", "m.pepa", "--time", 1e9, "--path-length", 5, "--format", "json")
    assert cut.code == 3 and len(cut.json["trace"]) == 6 and not cut.json["complete"]
    (folder / "ends.pepa").write_text("P = now.(later, 1).Stop; P")
    ended = command("simulate", "ends.pepa", "--time", 1e9, "--format", "json").json
    assert [it["action"] for it in ended["trace"]] == [None, "now", "later"] and ended["deadlock"]
    assert ended["trace"][1]["time"] == 0 < ended["trace"][2]["time"]
