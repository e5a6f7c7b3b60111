"""What the plots of sweeps and of times share: panels, curves with their bounds, and keys."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from cslcheck.report.estimates import Floats
from cslcheck.report.plots import VERDICTS, one_line, picture

MOST_IN_KEY = 12
_MOST_DOTTED = 40


class _Picture(Figure):  # type: ignore[misc, unused-ignore]
    """A notebook shows it even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return picture(self, "png")


def panelled(count: int, title: str) -> tuple[Any, list[Any]]:
    across = min(count, 2)
    down = math.ceil(count / across)
    figure = _Picture(figsize=(1 + 6.5 * across, 0.5 + 4 * down), layout="constrained")
    figure.suptitle(one_line(title), x=0.015, ha="left", color=VERDICTS[None], fontsize=10)
    return figure, [figure.add_subplot(down, across, at + 1) for at in range(count)]


def banded_curve(axes: Any, xs: Floats, numbers: Floats, colour: Any) -> Any:
    """The band between the bounds shows only where they are wide."""
    value, lower, upper = numbers.T
    axes.set_axisbelow(True)
    axes.fill_between(xs, lower, upper, color=colour, alpha=0.25, linewidth=0)
    marker = "o" if len(xs) <= _MOST_DOTTED else ""
    return axes.plot(xs, value, color=colour, linewidth=1.8, marker=marker, markersize=3.5)[0]


def add_key(axes: Any, lines: Sequence[Any], labels: Sequence[str]) -> None:
    if lines:
        key = axes.legend(lines, ["x"] * len(lines), loc="upper left", bbox_to_anchor=(1, 1))
        key.set_frame_on(False)
        # Set afterwards, since a legend passes over labels that begin with an underscore.
        for text, label in zip(key.get_texts(), labels, strict=True):
            text.set_text(one_line(label, 36))
