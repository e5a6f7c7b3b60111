"""Draw `transient` over a range of times, and a simulated run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator

from cslcheck.report.distribution import Distribution, figures
from cslcheck.report.estimates import Floats
from cslcheck.report.panels import MOST_IN_KEY, add_key, banded_curve, panelled
from cslcheck.syntax.diagnostics import InputError

_MEASURES = {
    "throughput": "actions per unit of time",
    "population": "mean number of components",
    "probability": "probability",
}


def transient_figure(series: Sequence[Distribution], title: str) -> Any:
    """A panel for each kind of measure, with the curves that rise highest if there are many."""
    ordered = sorted(series, key=lambda found: found.time or 0.0)
    panels: dict[str, dict[str, list[tuple[float, float, float]]]] = {}
    for found in ordered:
        for measure, name, number in figures(found):
            curve = panels.setdefault(measure, {}).setdefault(name, [])
            curve.append((number.value, number.lower, number.upper))
    if not panels:
        raise InputError("there is nothing to plot", "--plot", "pick some states with --states")
    times = np.array([found.time for found in ordered], float)
    figure, grid = panelled(len(panels), title)
    for axes, (measure, curves) in zip(grid, panels.items(), strict=True):
        _over_time(axes, times, {name: np.array(it) for name, it in curves.items()}, measure)
        axes.set_ylabel(_MEASURES[measure])
        axes.set_ylim(bottom=0)
    return figure


def run_figure(times: Floats, counts: Mapping[str, Floats], title: str) -> Any:
    """The populations, or the variables, on one simulated run."""
    figure, (axes,) = panelled(1, title)
    curves = {name: np.column_stack([values] * 3) for name, values in counts.items()}
    for line in _over_time(axes, times, curves, "populations"):
        line.set(drawstyle="steps-post", linewidth=1.1)
    axes.set_ylabel("number")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    return figure


def _over_time(axes: Any, times: Floats, curves: Mapping[str, Floats], title: str) -> list[Any]:
    """Each curve has a value and its bounds for each time. Gives the lines that were drawn."""
    peaks = {name: np.fmax.reduce(curve[:, 0], initial=-np.inf) for name, curve in curves.items()}
    highest = set(sorted(peaks, key=lambda name: -peaks[name])[:MOST_IN_KEY])
    names = [name for name in curves if name in highest]
    colours = colormaps["tab10" if len(names) <= 10 else "tab20"](np.arange(len(names)))
    lines = [banded_curve(axes, times, curves[n], c) for n, c in zip(names, colours, strict=True)]
    some = f": the {len(names)} highest of {len(curves):,}" if curves.keys() - highest else ""
    axes.set(title=f"{title}{some}", xlabel="time")
    add_key(axes, lines, names)
    return lines
