"""The curves of the passages that a file asks about, with the points that its properties name."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cslcheck.api.answers import Answers
from cslcheck.api.passages import measured
from cslcheck.checking.answer import Answer
from cslcheck.csl import passages
from cslcheck.csl.formulas import PropertyFile
from cslcheck.monitor import phase
from cslcheck.numerics.enclosure import Goal, Vector
from cslcheck.report.estimates import Estimates
from cslcheck.report.plots import Curve, Mark
from cslcheck.report.results import Result
from cslcheck.syntax.diagnostics import InputError
from cslcheck.syntax.tree import Name, walk

if TYPE_CHECKING:
    from cslcheck.numerics.passage import PassageTime

MOST_PASSAGES = 12

_POINTS = 160
_RARE = 0.01
_SHARP = Goal(1e-3)
_ROUGH = Goal(1e-2)
_WIDEST_LINEAR = 60
"""The longest time axis, in medians, that is not drawn on a logarithmic scale."""


def passages_to_plot(file: PropertyFile, only: Sequence[int] | None) -> list[str]:
    """Those that the chosen properties name, or else all that can be measured."""
    ends = {passages.START, passages.STOP}
    declared = [
        item.name
        for item in file.declarations
        if isinstance(item, passages.Passage)
        or (isinstance(item, passages.Probe) and ends <= item.labels)
    ]
    chosen = file.properties if only is None else [file.properties[index] for index in only]
    nodes = (node for entry in chosen for node in walk(entry))
    named = {node.name for node in nodes if isinstance(node, Name | passages.Word)}
    names = [name for name in declared if name in named] or declared
    if not names:
        hint = "declare one, as in: probe response = request:start, reply:stop;"
        raise InputError("there is no probe or passage to plot", "--plot", hint)
    if len(names) > MOST_PASSAGES:
        cause = f"{len(names)} passages are too many for one picture: the limit is {MOST_PASSAGES}"
        raise InputError(cause, "--plot", "pick some of the properties with --only")
    return names


class PlottedAnswers(Answers):
    """Answers that remember their points on the CDFs, and share their passes with the curves."""

    @cached_property
    def _points(self) -> dict[str, list[tuple[Result, float | None, float | None]]]:
        return {}

    def curve(self, name: str) -> Curve:
        """Raises if the passage cannot be measured."""
        time = self._checker.passage(name)
        with phase("plotting"):
            found = (_mark(time, *point) for point in self._points.get(name, ()))
            marks = [mark for mark in found if mark is not None]
            times, logarithmic = _axis(time, marks)
            cdf = measured(time.cdf, times, _SHARP)
            unseen = 1e-4 * float(cdf.lower[-1] / times[-1])
            density = measured(time.density, times, Goal(_SHARP.relative, unseen))
        lines = (Estimates(line.middle, line.lower, line.upper) for line in (cdf, density))
        return Curve(name, times, next(lines), next(lines), logarithmic, marks, time.surely_ends)

    def _filled(self, result: Result, answer: Answer) -> Result:
        result = super()._filled(result, answer)
        if answer.passage is not None:
            name, when, share = answer.passage
            self._points.setdefault(name, []).append((result, when, share))
        return result


def _mark(
    time: PassageTime, result: Result, when: float | None, share: float | None
) -> Mark | None:
    """A query names only one coordinate, and the curve gives the other."""
    if when is None and share is not None:
        when = result.value
    if when is None or not 0 <= when < math.inf:
        return None
    if share is None:
        share = float(time.cdf(when, _SHARP).middle)
    return Mark(when, share, result) if 0 <= share <= 1 else None


def _axis(time: PassageTime, marks: Sequence[Mark]) -> tuple[Vector, bool]:
    """Times that cover the marks and nearly all of the curve's rise, and whether they are uneven.

    Points lie closer over the first part of the rise, which may be a small part of the axis. If
    the marks are about a rare early end, the rise is too far off to show with them, or to reach.
    """
    marked = [mark.time for mark in marks]
    latest = min(1.12 * max(marked, default=0.0), 1e300)
    rare = latest and all(mark.probability < _RARE for mark in marks)
    if rare and time.cdf(latest, _ROUGH).upper < _RARE:
        return np.linspace(0, 2 * latest, _POINTS), False
    at_once, ever = (float(time.cdf(end, Goal(1e-6)).middle) for end in (0.0, math.inf))
    shares = at_once + (ever - at_once) * np.array([0.005, 0.5, 0.995])
    early = median = late = 0.0
    if ever - at_once > 1e-4 * ever:
        early, median, late = measured(time.quantile, shares, _ROUGH).middle.tolist()
    if not 0 < early <= late < math.inf:
        return np.linspace(0, latest or 1, _POINTS), False
    end = max(late, latest)
    if end > _WIDEST_LINEAR * median and 0 not in marked:
        start = min([early, *(when / 1.5 for when in marked)])
        parts = [np.geomspace(start, end, _POINTS), np.geomspace(early, late, _POINTS // 2)]
        return np.unique(np.concatenate([*parts, marked])), True
    parts = [np.linspace(0, end, _POINTS), np.geomspace(early, min(2 * median, end), _POINTS // 2)]
    return np.unique(np.concatenate([*parts, marked])), False
