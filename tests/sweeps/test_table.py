"""The table of a sweep, and its pictures. Expected values are the closed forms in `support`."""

import csv
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import cslcheck
from cslcheck.report import time_plots
from tests.sweeps.support import expected

COLUMNS = ["name", "value", "lower", "upper", "verdict", "error"]


def test_pandas_and_csv_have_the_same_cells(command):
    table = cslcheck.sweep("m.pepa", "m.csl", {"failure": [-1, 1], "machines": 2})
    frame = table.to_pandas()
    assert list(frame.columns) == ["failure", "machines", *COLUMNS]
    assert list(frame["value"].isna()) == list(frame["error"].notna()) == [True] * 3 + [False] * 3
    assert frame["value"][3] == pytest.approx(expected("down", 1, 3, 2), rel=1e-6)
    assert frame["verdict"][5] is True
    table.to_csv("t.csv")
    text = Path("t.csv").read_text()
    rows = list(csv.DictReader(text.splitlines()))
    assert [float(row["upper"]) for row in rows[3:]] == list(frame["upper"][3:])
    run = command("m.pepa", "m.csl", "-c", "failure=-1:2:1,machines=2", "--format", "csv")
    assert text == table.to_csv() == run.out


def test_a_constant_may_be_named_like_a_column():
    table = cslcheck.sweep("m.pepa", "const double value; 2 * value", {"value": [1, 2]})
    frame = table.to_pandas()
    assert (list(frame["const value"]), list(frame["value"])) == ([1, 2], [2, 4])


def test_names_stay_text():
    name = "=<b>$x^$</b>&"
    table = cslcheck.sweep("m.pepa", f'"{name}": S=? [ "Up" ]', {"failure": [1, 2]})
    assert list(csv.reader(table.to_csv().splitlines()))[1][1] == f"'{name}"
    cell = ElementTree.fromstring(table._repr_html_()).find("tbody/tr")[1]
    assert "".join(cell.itertext()) == name and cell.find("b") is None
    table.plot("p.svg")
    assert name in "".join(ElementTree.parse("p.svg").getroot().itertext())


def test_without_pandas_it_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(cslcheck.Error, match=r"cslcheck\[pandas\]"):
        cslcheck.sweep("m.pepa", "m.csl", {"T": [1]}).to_pandas()


def test_there_is_a_curve_for_each_series_and_a_line_at_the_threshold():
    grid = {"failure": [3, 1, 2], "machines": [1, 2]}
    (axes,) = cslcheck.sweep("m.pepa", "m.csl", grid, only="steady").plot().axes
    *curves, threshold = axes.lines
    assert axes.get_xlabel() == "failure" and list(threshold.get_ydata()) == [0.3, 0.3]
    for machines, curve in zip((1, 2), curves, strict=True):
        values = [expected("steady", failure, 3, machines) for failure in (1, 2, 3)]
        assert list(curve.get_ydata()) == pytest.approx(values, rel=1e-6)


def test_two_constants_with_many_values_make_a_heat_map_with_a_contour():
    """r / (f + r) is 0.3 along the line r = 3 f / 7."""
    grid = {"repair": range(1, 10), "failure": range(1, 11)}
    axes = cslcheck.sweep("m.pepa", "m.csl", grid, only="steady").plot().axes[0]
    mesh, *_, contour = axes.collections
    values = [[expected("steady", f, r) for f in grid["failure"]] for r in grid["repair"]]
    np.testing.assert_allclose(mesh.get_array(), values, rtol=1e-6)
    failure, repair = contour.get_paths()[0].vertices.T
    np.testing.assert_allclose(repair, 3 * failure / 7, rtol=0.06)


def test_transient_is_drawn_over_a_range(command, calls):
    """A machine is down at time t with probability 2/5 (1 - exp(-5 t))."""
    drawn = calls(time_plots, "banded_curve")
    assert command("transient", "m.pepa", "--time", "0:0.25:1", "--plot", "t.png").code == 0
    assert Path("t.png").read_bytes().startswith(b"\x89PNG")
    down = -0.4 * np.expm1(-5 * np.linspace(0, 1, 5))
    assert sum(np.allclose(numbers[:, 0], down, 2e-6, 0) for _, _, numbers, _ in drawn) == 1
