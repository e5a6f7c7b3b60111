"""The solution of the ODEs from the initial state, followed as far as it is asked for and kept.

The steps do not depend on what is asked, or in which order, so neither does any answer.
"""

from __future__ import annotations

import copy
from bisect import bisect_left

import numpy as np

from cslcheck.errors import BudgetError, Error
from cslcheck.fluid.equations import Equations
from cslcheck.fluid.faults import OutOfRangeError, Watch
from cslcheck.fluid.settling import fixed_point_near, focus_near, repels
from cslcheck.fluid.stepping import Step, Stepper
from cslcheck.fluid.swings import Swings
from cslcheck.fluid.trust import FEW
from cslcheck.monitor import TimeIsUpError, phase, pulse
from cslcheck.numerics.enclosure import Vector

_FIRST_LOOK, _LAST_LOOK = 4000, 64_000
"""The long run looks for lasting swings after this many steps, and after each doubling."""
_MOST_STEPS = 300_000
_PULSE_EVERY = 8
_MOST_RESTS = 12
_TEST_EVERY = 200
_STILL = 1e-3
_STALLED = 40
"""A solver that takes more steps than this to double the time at rest is held up by rounding."""


class NoFixedPointError(BudgetError):
    """The ODEs do not settle, so they say nothing about the long run."""

    def __init__(self, why: str) -> None:
        hint = "ask about a time instead, as with `transient --plot`, or try --engine simulation"
        super().__init__(f"the ODEs reach no fixed point: {why}\n  {hint}")

    def __reduce__(self) -> tuple[type[BudgetError], tuple[str]]:
        return BudgetError, (str(self),)


class Trajectory:
    """After its `steps`, the solution stays at `rest`, if that is known."""

    def __init__(self, equations: Equations, precision: float) -> None:
        self._equations, self.watch = equations, Watch(equations)
        tolerance = min(max(precision * 1e-4, 1e-13), 1e-8)
        self._distance = 100 * tolerance
        self._stepper = Stepper(equations, tolerance)
        self.steps: list[Step] = []
        self.rest: Vector | None = None
        self.peaks = np.abs(equations.start)
        """The largest size that each part of the state has had."""
        self.troughs = np.full(len(equations.start), np.inf)
        """The least that each has had since it was first 1 or more, before it was many."""
        self._lows = np.full(len(equations.start), np.inf)
        self._ends = [0.0]
        self._failure: Error | None = None
        self._limit: Vector | None = None
        self._unstable, self._rests, self._next_test = False, 0, 0.0
        self._look = _FIRST_LOOK
        self.watch.inspect_rates(equations.start, 0.0)
        if not equations.derivative(equations.start).any():
            self.rest = equations.start
            self._unstable = repels(equations, self.rest, self.peaks)

    @property
    def end(self) -> float:
        return self._ends[-1]

    def reach(self, time: float) -> None:
        with phase("solving the ODEs"):
            while self.rest is None and self.end < time:
                if len(self.steps) >= _MOST_STEPS:
                    raise BudgetError(
                        f"after {_MOST_STEPS:,} steps the ODEs are only at time {self.end:.6g}"
                        "\n  they keep moving, so ask about an earlier time"
                    )
                self._advance()

    def at(self, time: float) -> Vector:
        if time <= 0:
            return self._equations.start
        self.reach(time)
        if self.rest is not None and time > self.end:
            return self.rest
        step = self.steps[bisect_left(self._ends, time) - 1]
        state = step.curve(min(max(time - step.origin, step.first), step.last))
        return self._equations.cleaned(state)

    def fixed_point(self) -> Vector:
        """Where the solution settles. Raises `NoFixedPointError` if it does not."""
        try:
            with phase("looking for a fixed point of the ODEs"):
                while self._limit is None:
                    self._seek()
        except OutOfRangeError as error:
            if not error.growth:
                raise
            raise NoFixedPointError(error.growth) from None
        return self._limit

    def _seek(self) -> None:
        if len(self.steps) >= self._look:
            self._judge_swings()
        elif self.rest is None:
            self._advance()
        elif self._unstable:
            why = (
                "they come to a balance that is unstable, which the least chance event would upset"
            )
            raise NoFixedPointError(f"{why}, and so to none that lasts")
        else:
            self._limit = self.rest

    def _judge_swings(self) -> None:
        """Give up on swings that last. Those that die too slowly to follow end at their focus."""
        equations, steps = self._equations, self.steps[: self._look]
        swings, time = Swings(steps, equations.coordinates), steps[-1].end
        if swings.fading:
            focus = focus_near(equations, steps[-1].state, time, self._distance)
            near = focus is not None and swings.closely_around(focus)
            if near and focus is not None and not repels(equations, focus, self.peaks):
                self._limit = focus
                return
        if swings.lasting or self._look >= _LAST_LOOK:
            raise NoFixedPointError(f"at time {time:.3g}, {swings}")
        self._look *= 2

    def _advance(self) -> None:
        if self._failure:
            raise copy.copy(self._failure)
        if len(self.steps) % _PULSE_EVERY == 0:
            pulse(f"time {self.end:.3g}")
        try:
            step = self._checked_step()
        except Error as error:
            if not isinstance(error, TimeIsUpError):
                self._failure = error
            raise
        self.steps.append(step)
        self._ends.append(step.end)
        np.maximum(self.peaks, np.abs(step.state), out=self.peaks)
        np.minimum(self._lows, step.state, out=self._lows, where=self.peaks >= 1)
        np.copyto(self.troughs, self._lows, where=step.state >= FEW)
        if step.end >= self._next_test:
            self._next_test = 2 * step.end
            self._test_for_rest(step, max(bisect_left(self._ends, step.end / 2) - 1, 0))
        elif len(self.steps) % _TEST_EVERY == 0:
            # At a fixed point BDF's corrections are all rounding, and it may take only tiny steps.
            self._test_for_rest(step, len(self.steps) - _STALLED)

    def _checked_step(self) -> Step:
        try:
            step = self._stepper.step()
        except BudgetError:
            self.watch.inspect_rates(self._stepper.last_miss, self.end)
            raise
        self.watch.inspect(step.state, step.end)
        return step

    def _test_for_rest(self, step: Step, since: int) -> None:
        """Only a state that has all but stood still `since` an earlier step is worth the test."""
        moved = (np.abs(step.state - self.steps[since].state) / (np.abs(step.state) + 1)).max()
        if moved > _STILL:
            return
        stalled = len(self.steps) - since > _STALLED and moved < self._distance / 100
        point = fixed_point_near(self._equations, step.state, step.end, self._distance, stalled)
        if point is not None:
            self._rests += 1
            self._unstable = repels(self._equations, point, self.peaks)
            if not self._unstable or self._rests >= _MOST_RESTS:
                self.rest = point
