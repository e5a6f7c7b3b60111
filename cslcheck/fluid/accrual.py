"""The integral of a reward rate along a trajectory."""

from __future__ import annotations

from bisect import bisect_left

import numpy as np

from cslcheck.fluid.equations import Gauge
from cslcheck.fluid.stepping import Step
from cslcheck.fluid.trajectory import Trajectory
from cslcheck.monitor import phase, pulse

# Lobatto's rule on five points, and Simpson's on three of them. Both see the ends of a step.
_POINTS = (1 + np.array([-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1])) / 2
_FINE = np.array([9, 49, 64, 49, 9]) / 180
_COARSE = np.array([1, 0, 4, 0, 1]) / 6
_DEEPEST = 30
_MOST_PIECES = 400


class Accrual:
    """Keeps the integral up to each step. A step is halved where the reward has a kink in it."""

    def __init__(self, trajectory: Trajectory, rate: Gauge, precision: float) -> None:
        self._trajectory, self.rate, self._precision = trajectory, rate, max(precision / 10, 1e-12)
        self._sums = [0.0]

    def until(self, time: float) -> float:
        trajectory = self._trajectory
        trajectory.reach(time)
        steps, whole = trajectory.steps, bisect_left(trajectory.steps, time, key=lambda s: s.end)
        with phase("integrating a reward"):
            for step in steps[len(self._sums) - 1 : whole]:
                pulse()
                self._sums.append(self._sums[-1] + self._over(step, step.last, self._sums[-1]))
        total = self._sums[whole]
        if whole < len(steps):
            return total + self._over(steps[whole], time - steps[whole].origin, total)
        return total + self.rate(trajectory.at(time))[0] * (time - trajectory.end)

    def _over(self, step: Step, last: float, before: float) -> float:
        total, pending, pieces = 0.0, [(step.first, last, 0)], 0
        while pending:
            a, b, depth = pending.pop()
            states = step.curve(a + (b - a) * _POINTS).T
            rates = (b - a) * np.array([self.rate(state)[0] for state in states])
            with np.errstate(all="ignore"):
                fine, error = float(_FINE @ rates), abs(float((_FINE - _COARSE) @ rates))
            pieces += 1
            allowed = self._precision * (abs(fine) + abs(before + total) / 1000)
            if error > allowed and depth < _DEEPEST and pieces < _MOST_PIECES:
                pending += [((a + b) / 2, b, depth + 1), (a, (a + b) / 2, depth + 1)]
            else:
                total += fine
        return total
