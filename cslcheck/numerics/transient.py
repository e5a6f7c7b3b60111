"""Time-bounded expectations: choose among squaring and the two directions of uniformisation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from cslcheck.monitor import phase
from cslcheck.numerics import squaring
from cslcheck.numerics.backward import Backward, most_steps
from cslcheck.numerics.decay import Decay
from cslcheck.numerics.distribution import difference
from cslcheck.numerics.enclosure import GRAPH, TINY, UNIT, Enclosure, Goal, Indices, Mask, Vector
from cslcheck.numerics.poisson import Weights
from cslcheck.numerics.rates import Rates
from cslcheck.numerics.subject import Subject, subject_of
from cslcheck.numerics.uniformised import step_seconds

_LONG_SECONDS = 3.0
_FIRST_STEPS = 500
_THIN_SAVING = 20
_MOST_SQUARING_SECONDS = 300.0


def expected_at(
    rates: Rates,
    moving: Mask,
    values: Enclosure,
    time: float | Fraction,
    focus: Indices,
    goal: Goal,
) -> Enclosure:
    """Enclose the expected value at a time, with the states outside `moving` made absorbing."""
    if time == 0:
        return values[focus].by(GRAPH)
    return _signed(rates, moving, values, Fraction(time), False, focus, goal)


def accumulated(
    rates: Rates, reward: Vector, time: float | Fraction, focus: Indices, goal: Goal
) -> Enclosure:
    """Enclose the expected integral of a reward rate up to a time."""
    if time == 0:
        return Enclosure.exact(np.zeros(len(focus)), GRAPH)
    everywhere = np.ones(rates.size, np.bool_)
    return _signed(rates, everywhere, Enclosure.exact(reward), Fraction(time), True, focus, goal)


def _signed(
    rates: Rates,
    moving: Mask,
    values: Enclosure,
    time: Fraction,
    cumulative: bool,
    focus: Indices,
    goal: Goal,
) -> Enclosure:
    def solve(part: Enclosure) -> Enclosure:
        most = float(part.upper.max())
        if 1 < most < math.inf and most * float(rates.exit.max()) > 1e300:
            exponent = math.frexp(most)[1]  # A rate times a value must not overflow.
            return _scaled(solve(_scaled(part, -exponent).clip(0, 1)), exponent)
        subject = subject_of(rates, moving, part, focus, float(time))
        return _Question(subject, time, cumulative).answer(goal)

    with phase("solving"), np.errstate(all="ignore"):
        if values.lower.min() >= 0:
            return solve(values)
        parts = values, Enclosure(-values.upper, -values.lower)
        return difference(*(solve(part.clip(0, np.inf)) for part in parts))


class _Question:
    """A subject at one time, or up to it."""

    def __init__(self, subject: Subject, time: Fraction, cumulative: bool) -> None:
        self._subject, self._time, self._cumulative = subject, time, cumulative

    def answer(self, goal: Goal) -> Enclosure:
        best = self._from_the_graph()
        if goal.met_by(best) or not self._subject.bounded:
            return best
        for found in self._attempts(goal):
            best = found.meet(best)
            if goal.met_by(best):
                break
        return best

    def _from_the_graph(self) -> Enclosure:
        outline = self._subject.outline
        if not self._cumulative:
            return Enclosure(outline.lower.copy(), outline.upper.copy(), GRAPH)
        time = float(self._time)

        def integral(end: Vector) -> Enclosure:
            rounded = (end != 0) & ((end != 1) | (time != self._time))
            return Enclosure.around(time * end, 3 * UNIT * rounded, TINY * rounded)

        return Enclosure(integral(outline.lower).lower, integral(outline.upper).upper, GRAPH)

    def _attempts(self, goal: Goal) -> Iterator[Enclosure]:
        subject, weights = self._subject, self._weights
        size, each = subject.size, step_seconds(subject.rates)
        stepping, limit = weights.mean * each, most_steps(subject.rates, weights)
        *taken, decayed = subject.steps_taken()
        for ask, done in zip((self._backward, self._forward), taken, strict=True):
            if done and len(subject.focus) == 1:
                yield ask(goal, 0)  # What an earlier pass recorded may be enough.
        if decayed and not self._cumulative:
            yield self._decay(goal, limit if weights.right < 3 * decayed else 0)
        affordable = size <= squaring.MOST_STATES
        if affordable and squaring.squaring_seconds(size, weights.mean, False) < stepping / 2:
            yield from self._squarings(goal, False)
            paired = squaring.squaring_seconds(size, weights.mean, True)
            if paired < min(stepping, _MOST_SQUARING_SECONDS):
                if paired > 1:
                    yield self._backward(goal, min(limit, int(paired / each / 4)))
                yield from self._squarings(goal, True)
                return
        if len(subject.focus) > 1:
            yield self._backward(goal, limit)
        elif stepping < _LONG_SECONDS or weights.mean < 10 * _FIRST_STEPS:
            yield self._forward(goal, limit)
        else:
            yield from self._both_ways(goal, limit)
        if affordable and squaring.squaring_seconds(size, weights.mean, True) < 1:
            yield from self._squarings(goal, True)

    def _both_ways(self, goal: Goal, limit: int) -> Iterator[Enclosure]:
        """Forward steps are far cheaper while few states hold mass, but only backward ones can
        prove that a chain has mixed. Go forward while that is cheap, with a look back at times.
        Gains that fall slowly and steadily are a sign that it has mixed, short of absorption.
        """
        steps = _FIRST_STEPS
        while steps < min(self._weights.mean, limit) / 4:
            yield self._forward(goal, steps)
            if not self._subject.curves.thin and not self._subject.absorbs:
                yield self._backward(goal, limit)
                return
            ahead = min(self._subject.curves.steps_to_fade(), self._weights.right)
            ahead /= _THIN_SAVING if self._subject.curves.thin else 1
            if ahead > 8 * steps and not self._cumulative:
                yield self._decay(goal, int(min(ahead, limit)))
                if ahead >= limit:
                    return
                break
            if self._weights.mean > 200 * steps:
                yield self._backward(goal, steps)
            steps *= 4
        yield self._forward(goal, limit)

    @cached_property
    def _weights(self) -> Weights:
        return Weights(float(self._time), self._subject.chain.step, self._cumulative)

    def _forward(self, goal: Goal, limit: int) -> Enclosure:
        curves, count = self._subject.curves, len(self._subject.ends)
        ends = [curves.at(i, self._weights, goal.share(1 / count**2), limit) for i in range(count)]
        return Enclosure(ends[0].lower[None], ends[-1].upper[None], ends[0].method)

    def _backward(self, goal: Goal, limit: int) -> Enclosure:
        return self._between(self._subject.backward, goal, limit)

    def _decay(self, goal: Goal, limit: int) -> Enclosure:
        return self._between(self._subject.decays, goal, limit)

    def _between(self, passes: Sequence[Backward | Decay], goal: Goal, limit: int) -> Enclosure:
        ends = [one.at(self._weights, goal.share(1 / len(passes) ** 2), limit) for one in passes]
        return Enclosure(ends[0].lower, ends[-1].upper, ends[0].method)

    def _squarings(self, goal: Goal, paired: bool) -> Iterator[Enclosure]:
        subject = self._subject
        states = np.flatnonzero(subject.relevant)
        rates, moving = subject.rates.among(states), subject.moving[states]
        focus, values = np.searchsorted(states, subject.focus), subject.values[states]
        exponent = math.frexp(float(values.upper.max()))[1]
        scaled = _scaled(values, -exponent).clip(0, 1)
        share = Goal(goal.relative, math.ldexp(goal.absolute, -exponent))
        for truncation in (1e-45, 1e-310):
            found = squaring.by_squaring(
                rates,
                moving,
                scaled,
                self._time,
                self._cumulative,
                focus,
                share,
                paired,
                truncation,
            )
            yield _scaled(found, exponent)
            if found.lower.min() > 1e-25 * self._weights.total:
                return


def _scaled(values: Enclosure, exponent: int) -> Enclosure:
    """Times a power of two, which is exact unless it underflows or overflows."""
    lower, upper = np.ldexp(values.lower, exponent), np.ldexp(values.upper, exponent)
    lower = np.where(
        np.ldexp(lower, -exponent) == values.lower, lower, np.nextafter(lower, -np.inf)
    )
    upper = np.where(np.ldexp(upper, -exponent) == values.upper, upper, np.nextafter(upper, np.inf))
    return Enclosure(lower, upper, values.method)
