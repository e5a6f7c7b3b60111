"""Draw a sweep as curves or heat maps."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from cslcheck.report.estimates import Floats
from cslcheck.report.panels import MOST_IN_KEY, add_key, banded_curve, panelled
from cslcheck.report.plots import CURVE, VERDICTS, one_line
from cslcheck.report.results import Result
from cslcheck.report.sweeps import spelt, swept
from cslcheck.syntax.diagnostics import InputError
from cslcheck.syntax.tree import Value

MOST_PANELS = 12

_MOST_CURVES = 8
"""Two constants that both have more values than this make a heat map."""
_THRESHOLD: dict[str, Any] = {"color": VERDICTS[False], "linestyle": "--", "linewidth": 1.3}


@dataclass(frozen=True)
class _Dot:
    """NaN stands for what is missing or infinite, which leaves a gap."""

    point: Mapping[str, Value]
    value: float
    lower: float
    upper: float
    threshold: float


def require_plottable(properties: int, constants: int) -> None:
    if not constants:
        raise InputError("no constant has several values to plot", None, "give one a range")
    if properties > MOST_PANELS:
        cause = f"{properties} properties are too many for one picture: the limit is {MOST_PANELS}"
        raise InputError(cause, None, "pick some of them with --only, or only= in Python")


def sweep_figure(results: Sequence[Result], title: str) -> Any:
    """A panel for each property. The constant with the most values runs along the x axis."""
    values = swept(results)
    panels: dict[int, list[Result]] = {}
    for result in results:
        panels.setdefault(result.position, []).append(result)
    require_plottable(len(panels), len(values))
    along = max(reversed(values), key=lambda name: len(values[name]))
    others = [name for name in values if name != along]
    mapped = len(others) == 1 and len(values[others[0]]) > _MOST_CURVES
    figure, grid = panelled(len(panels), title)
    for axes, rows in zip(grid, panels.values(), strict=True):
        first = rows[0]
        logical = all(result.value is None for result in rows)
        dots = [_dot(result, logical) for result in rows]
        named = f'"{first.name}": {first.property}' if first.name else first.property
        axes.set_title(one_line(named, 60))
        _scale(axes, "x", along, values[along])
        if mapped:
            _scale(axes, "y", others[0], values[others[0]])
            _heat_map(axes, dots, {name: values[name] for name in (along, *others)}, logical)
        else:
            _curves(axes, dots, along, others, logical)
        if missing := sum(math.isnan(dot.value) for dot in dots):
            gaps = f"{missing:,} of {len(dots):,} points have no finite value"
            axes.set_xlabel(f"{axes.get_xlabel()}   ({gaps})")
    return figure


def _dot(result: Result, logical: bool) -> _Dot:
    numbers = [
        result.value,
        result.lower,
        result.upper,
        result._threshold[1] if result._threshold else None,
    ]
    if logical and isinstance(result.verdict, bool):
        numbers[:3] = [float(result.verdict)] * 3
    finite = (math.nan if it is None or math.isinf(it) else it for it in numbers)
    return _Dot(result.constants, *finite)


def _scale(axes: Any, which: str, name: str, values: Sequence[Value]) -> None:
    """Logarithmic if the values span decades, and most of them crowd at the low end."""
    axis = getattr(axes, f"{which}axis")
    axis.set_label_text(one_line(name, 32))
    if isinstance(values[0], bool):
        axis.set_ticks([0, 1], ["false", "true"])
    elif 0 < 100 * values[0] <= values[-1] and values[len(values) // 2] < values[-1] / 5:
        axes.set(**{f"{which}scale": "log"})
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
    elif all(isinstance(value, int) for value in values):
        axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def _curves(
    axes: Any, dots: Sequence[_Dot], along: str, others: Sequence[str], logical: bool
) -> None:
    series: dict[tuple[Value, ...], list[_Dot]] = {}
    for dot in sorted(dots, key=lambda dot: [dot.point[name] for name in (*others, along)]):
        series.setdefault(tuple(dot.point[name] for name in others), []).append(dot)
    colours = colormaps["viridis"](np.linspace(0, 0.88, len(series))) if others else [CURVE]
    lines, labels = [], []
    every = math.ceil(len(series) / MOST_IN_KEY)
    for at, (key, members) in enumerate(series.items()):
        xs = np.array([dot.point[along] for dot in members], float)
        numbers = np.array([(dot.value, dot.lower, dot.upper) for dot in members])
        line = banded_curve(axes, xs, numbers, colours[at])
        if logical:
            line.set_drawstyle("steps-mid")
        if others and at % every == 0:
            lines.append(line)
            labels.append(", ".join(f"{n}={spelt(v)}" for n, v in zip(others, key, strict=True)))
    levels = {dot.threshold for dot in dots if not math.isnan(dot.threshold)}
    if len(levels) == 1:
        axes.axhline(min(levels), **_THRESHOLD)
    for members in series.values() if len(levels) > 1 else ():
        places = [dot.point[along] for dot in members]
        axes.plot(places, [dot.threshold for dot in members], **_THRESHOLD)
    if levels:
        lines.append(Line2D([], [], **_THRESHOLD))
        labels.append(_threshold_label(levels))
    if logical:
        axes.set_yticks([0, 1], ["false", "true"])
        axes.set_ylim(-0.15, 1.15)
    add_key(axes, lines, labels)


def _threshold_label(levels: set[float]) -> str:
    return f"threshold {min(levels):g}" if len(levels) == 1 else "threshold"


def _heat_map(
    axes: Any, dots: Sequence[_Dot], values: Mapping[str, Sequence[Value]], logical: bool
) -> None:
    (across, xs), (up, ys) = values.items()
    column, row = ({value: at for at, value in enumerate(axis)} for axis in (xs, ys))
    heights, excess = np.full((2, len(ys), len(xs)), np.nan)
    for dot in dots:
        cell = row[dot.point[up]], column[dot.point[across]]
        heights[cell], excess[cell] = dot.value, dot.value - dot.threshold
    look: dict[str, Any] = {"cmap": "viridis"}
    if logical:
        two_colours = ListedColormap([VERDICTS[False], VERDICTS[True]])
        look = {"cmap": two_colours, "vmin": -0.5, "vmax": 1.5}
    axes.grid(False)
    edges = _edges(xs, axes.get_xscale()), _edges(ys, axes.get_yscale())
    mesh = axes.pcolormesh(*edges, np.ma.masked_invalid(heights), rasterized=True, **look)
    bar = axes.figure.colorbar(mesh, ax=axes)
    if logical:
        bar.set_ticks([0, 1], labels=["false", "true"])
    if levels := {dot.threshold for dot in dots if not math.isnan(dot.threshold)}:
        if (excess < 0).any() and (excess > 0).any():
            for colour, width, style in (("white", 3.5, "-"), (VERDICTS[False], 1.6, "--")):
                line = {"colors": colour, "linewidths": width, "linestyles": style}
                axes.contour(xs, ys, np.ma.masked_invalid(excess), [0], **line)
            if len(levels) == 1:
                bar.ax.axhline(min(levels), **_THRESHOLD)
            bar.set_label(f"dashed: {_threshold_label(levels)}")
        else:
            bar.set_label(f"{_threshold_label(levels)}: not crossed")


def _edges(values: Sequence[Value], scale: str) -> Floats:
    """Of cells that meet halfway between the values."""
    middles = np.log(np.array(values, float)) if scale == "log" else np.array(values, float)
    inner = (middles[1:] + middles[:-1]) / 2
    edges = np.concatenate([[2 * middles[0] - inner[0]], inner, [2 * middles[-1] - inner[-1]]])
    return np.exp(edges) if scale == "log" else edges
