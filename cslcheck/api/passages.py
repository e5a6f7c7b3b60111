"""A passage time, as a distribution that can be asked for numbers and for curves."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, SupportsFloat, overload

import numpy as np

from cslcheck.api.passage_text import without_opening
from cslcheck.api.spaces import Spaces
from cslcheck.checking import plan
from cslcheck.checking.checker import Checker
from cslcheck.checking.estimator import Estimator
from cslcheck.checking.outermost import refusal
from cslcheck.csl.formulas import PropertyFile
from cslcheck.engines import CERTIFIED, SIMULATION, STATISTICAL
from cslcheck.numerics.enclosure import (
    NARROW_ENOUGH,
    TINY_VALUE,
    Enclosure,
    Goal,
    Vector,
)
from cslcheck.report.digits import digits_for
from cslcheck.report.distribution import Estimate
from cslcheck.report.estimates import Estimates
from cslcheck.syntax.diagnostics import InputError
from cslcheck.syntax.tree import Value

if TYPE_CHECKING:
    from cslcheck.numerics.passage import PassageTime

Numbers = Iterable[SupportsFloat]
Measure = Callable[[float, Goal], Enclosure]


def passage_time(
    spaces: Spaces, file: PropertyFile, name: str, given: Mapping[str, Value], precision: float
) -> PassageTime | _Estimated:
    try:
        bound, space = (
            spaces.bind(file, {**spaces.constants, **given}),
            spaces.space(file.mentioned),
        )
        if spaces.has_chain:
            return Checker(space.chain, bound, precision).passage(name)
        if spaces.engine != SIMULATION:
            hint = 'use engine="simulation", or leave out the engine'
            raise refusal(spaces.engine, "a passage", None, hint)
        return _Estimated(space.estimator(precision), bound.passage(name))
    except InputError as error:
        raise InputError(error.cause, error.place, without_opening(error.hint)) from None


class _Estimated:
    """A passage time, each of whose measures is simulated as a property would be."""

    def __init__(self, estimator: Estimator, passage: plan.Passage) -> None:
        self._estimator, self._passage = estimator, passage
        self.cdf, self.tail, self.density, self.quantile = (
            partial(self._measure, name) for name in ("cdf", "tail", "density", "quantile")
        )
        self.mean, self.variance = (partial(self._measure, it, 0.0) for it in ("mean", "variance"))

    def _measure(self, measure: str, argument: float, goal: Goal) -> Enclosure:
        place, question = self._passage.written.place, plan.Timing(self._passage, measure, argument)
        entry = plan.BoundProperty(plan.Measure("real", question, (), place), place)
        answer = self._estimator.answer(entry)
        return Enclosure(np.asarray(answer.lower), np.asarray(answer.upper))


def measured(measure: Measure, points: Vector, goal: Goal) -> Enclosure:
    """A measure at each point. The largest goes first, since its pass serves the rest."""
    distinct, positions = np.unique(points, return_inverse=True)
    found = [measure(point, goal) for point in distinct[::-1].tolist()][::-1]
    ends = np.array([(each.lower, each.upper) for each in found], np.float64).reshape(-1, 2)
    lower, upper = (end[positions].reshape(points.shape) for end in ends.T)
    return Enclosure(lower, upper)


class Passage:
    """The time from a start to the next stop, made by `Model.passage`.

    A number gives an `Estimate`, and an array of numbers gives `Estimates` of the same shape.
    Bounds that stay wider than the precision come with a `RuntimeWarning`.
    """

    def __init__(self, time: PassageTime | _Estimated, text: str, precision: float) -> None:
        self._guarantee = STATISTICAL if isinstance(time, _Estimated) else CERTIFIED
        self._time, self._text, self._precision = time, text, precision
        self._goal = Goal(precision / 2)

    @overload
    def cdf(self, time: float) -> Estimate: ...

    @overload
    def cdf(self, time: Numbers) -> Estimates: ...

    def cdf(self, time: float | Numbers) -> Estimate | Estimates:
        """The probability that the passage has ended by this time."""
        return self._reported(measured(self._time.cdf, _times(time), self._goal))

    @overload
    def tail(self, time: float) -> Estimate: ...

    @overload
    def tail(self, time: Numbers) -> Estimates: ...

    def tail(self, time: float | Numbers) -> Estimate | Estimates:
        """The probability that it takes longer, with a small relative error however far out."""
        return self._reported(measured(self._time.tail, _times(time), self._goal))

    @overload
    def pdf(self, time: float) -> Estimate: ...

    @overload
    def pdf(self, time: Numbers) -> Estimates: ...

    def pdf(self, time: float | Numbers) -> Estimate | Estimates:
        """The density. It leaves out the chance of taking no time at all, which is `cdf(0)`."""
        return self._reported(measured(self._time.density, _times(time), self._goal))

    @overload
    def quantile(self, probability: float) -> Estimate: ...

    @overload
    def quantile(self, probability: Numbers) -> Estimates: ...

    def quantile(self, probability: float | Numbers) -> Estimate | Estimates:
        """The least time at which the CDF reaches this probability; infinite if it never does."""
        hint = "give a number from 0 to 1, such as 0.95 for the 95th percentile"
        shares = _numbers(probability, "a probability", hint, 0, 1)
        return self._reported(measured(self._time.quantile, shares, self._goal))

    def mean(self) -> Estimate:
        """Infinite if the passage may never end."""
        return Estimate(*self._parts(self._time.mean(self._goal), 3))

    def variance(self) -> Estimate:
        return Estimate(*self._parts(self._time.variance(self._goal), 3))

    def __repr__(self) -> str:
        return f"<cslcheck.Passage {' '.join(self._text.split())!r}>"

    def _reported(self, found: Enclosure) -> Estimate | Estimates:
        return (Estimates if found.lower.ndim else Estimate)(*self._parts(found, 4))

    def _parts(self, found: Enclosure, caller: int) -> tuple[Any, Any, Any, int, str]:
        excused = (found.width < NARROW_ENOUGH) & (found.upper < TINY_VALUE)
        if not (Goal(self._precision).met(found) | excused).all():
            cause = f"some bounds are wider than the precision {self._precision:g}"
            warnings.warn(f"{cause}: read .lower and .upper", RuntimeWarning, stacklevel=caller)
        numbers = found.middle + 0.0, found.lower + 0.0, found.upper + 0.0
        return *numbers, digits_for(self._precision), self._guarantee


def _times(given: object) -> Vector:
    return _numbers(given, "a time", "give a number, or an array of numbers", -np.inf, np.inf)


def _numbers(given: Any, what: str, hint: str, least: float, most: float) -> Vector:
    if isinstance(given, Iterable) and not isinstance(given, str | bytes | np.ndarray):
        given = list(given)
    try:
        array = np.asarray(given)
        numeric = array.dtype.kind in "iuf" or (
            array.dtype.kind == "O" and all(isinstance(item, Real) for item in array.flat)
        )
        numbers = array.astype(np.float64) if numeric else None
    except (ValueError, OverflowError):
        numbers = None
    if numbers is None:
        raise InputError(f"{given!r:.40} is not {what}", None, hint)
    wrong = numbers[~((least <= numbers) & (numbers <= most))]
    if wrong.size:
        raise InputError(f"{wrong[0]:g} is not {what}", None, hint)
    return numbers
