"""How the populations have moved over the latest stretch of a solution."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cslcheck.fluid.coordinates import Coordinates
from cslcheck.fluid.stepping import Step
from cslcheck.numerics.enclosure import Vector

_TURNS = 8
_STEADY = 1e-3
_NOISE = 1e-6
_SMALL = 0.1


class Swings:
    """Compares the last quarter of the steps with the second, for the population that swings most.

    Its swings are `lasting` if they neither shrink nor move, and `fading` if they shrink.
    """

    def __init__(self, steps: Sequence[Step], coordinates: Coordinates) -> None:
        quarter, count = len(steps) // 4, len(coordinates.start)
        early = np.array([step.state for step in steps[quarter : 2 * quarter]])
        late = np.array([step.state for step in steps[-quarter:]])
        self._low, self._high = late.min(axis=0), late.max(axis=0)
        middle = (self._low + self._high) / 2
        span = self._high - self._low
        crossings = np.count_nonzero(np.diff(late > middle, axis=0), axis=0)
        swinging = (crossings >= _TURNS) & (span > _NOISE * np.maximum(np.abs(middle), 1))
        self._swings = bool(swinging[:count].any())
        k = self._widest = int((span * swinging if self._swings else span)[:count].argmax())
        shrunk = 1 - span[k] / max(np.ptp(early[:, k]), 1e-300)
        moved = np.abs(middle - (early.min(axis=0) + early.max(axis=0)) / 2)
        drifts = moved > _STEADY * span + (span / 4 + _NOISE) * swinging + _NOISE
        self.fading = self._swings and shrunk > _STEADY
        self.lasting = self._swings and abs(shrunk) <= _STEADY and not drifts[:count].any()
        lowest = {at: coordinates.form(i).offset for i, at in coordinates.populations.items()}
        self._name, self._offset = coordinates.names[k], lowest.get(k, 0.0)

    def closely_around(self, point: Vector) -> bool:
        """Whether the swings enclose the point, and are small enough for its linearisation."""
        slack = _NOISE * np.maximum(np.abs(point), 1)
        inside = (self._low - slack <= point) & (point <= self._high + slack)
        return bool((inside & (self._high - self._low <= _SMALL * np.abs(point) + slack)).all())

    def __str__(self) -> str:
        low, high = (max(end[self._widest], 0) + self._offset for end in (self._low, self._high))
        verb = "oscillates" if self._swings else "moves"
        return f"{self._name} still {verb} between {low:.6g} and {high:.6g}"
