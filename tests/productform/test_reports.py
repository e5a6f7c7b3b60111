"""The reversed rates reach each kind of report, and do not swamp it."""

from pathlib import Path

import pytest

from tests.productform.support import ENGINE, line

QUERIES = "-p", "S=? [ Q0_0 ]", "-p", "S=? [ Q1_0 ]", "-p", "1 + 1", "--engine", ENGINE
TANDEM = """
arrival = 1;
Q0_0 = (arrive, arrival).Q0_1; Q0_1 = (go, 2).Q0_0 + (go, arrival).Q0_1;
Q1_0 = (go, T).Q1_1; Q1_1 = (go, T).Q1_1 + (leave, 3).Q1_0;
Q0_0 <go> Q1_0
"""


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "tandem.pepa"
    path.write_text(TANDEM)
    return path


def test_a_table_gives_the_rates_once_and_json_with_each_result(command, model):
    assert command(model, *QUERIES).out.count("reversed rates: go = 1") == 1
    results = command(model, *QUERIES, "--format", "json").json["results"]
    assert [result["notes"] for result in results] == [["reversed rates: go = 1"]] * 2 + [[]]


def test_a_sweep_gives_the_rates_once_a_point(command, model):
    lines = command(model, *QUERIES, "-c", "arrival=1:3").out.splitlines()
    assert [text.split()[-1] for text in lines if "reversed" in text] == ["1", "2", "3"]


def test_solve_finds_a_rate(command, model, tmp_path):
    # The second queue is empty 3 / (3 + arrival) of the time.
    (tmp_path / "idle.csl").write_text("S>=0.6 [ Q1_0 ]")
    options = "--for", "arrival=1:5", "--engine", ENGINE, "--format", "json"
    run = command("solve", model, tmp_path / "idle.csl", *options)
    assert run.code == 0
    assert run.json["value"] == pytest.approx(2, rel=1e-5, abs=0)


def test_many_rates_are_cut_short_except_by_steady(command, tmp_path):
    path = tmp_path / "line.pepa"
    path.write_text(line(45, 1).pepa())
    table, steady = command(path, *QUERIES).out, command("steady", path, "--engine", ENGINE).out
    assert "more, which `cslcheck steady` lists" in table
    assert "move43_44 = 1" not in table
    assert all(f"move{i}_{i + 1} = 1" in steady for i in range(44))


def test_a_vast_number_of_states_is_rounded_only_in_the_table(command, tmp_path):
    path = tmp_path / "array.pepa"
    path.write_text("A = (a, 1).B; B = (b, 2).A; A[100]")
    call = "steady", path, "--engine", ENGINE, "--no-reduce"
    assert "about 1.27e30 states" in command(*call).out
    assert command(*call, "--format", "json").json["states"] == 2**100


def test_the_example_meets_its_closed_forms(command):
    root = Path(__file__).parents[2]
    files = root / "models/packet-line.pepa", root / "properties/packet-line.csl"
    run = command(*files, "--engine", ENGINE, "--test", "--format", "json")
    assert run.code == 0, run.err + run.out
    assert {result["guarantee"] for result in run.json["results"]} == {"certified"}
