"""The probabilities of X, of U and of the long run, and the states where they are 0 or 1.

A negated path is computed directly, never as 1 - p, so a tiny probability keeps its digits.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from fractions import Fraction

import numpy as np

from cslcheck.chain.chain import Chain
from cslcheck.checking.plan import Next, Until, Window
from cslcheck.checking.problem import overlaid
from cslcheck.checking.reuse import can_reach
from cslcheck.numerics import longrun, transient, unbounded
from cslcheck.numerics.arithmetic import add, credit, divide, exp, expm1, multiply, negate, subtract
from cslcheck.numerics.enclosure import GRAPH, Enclosure, Goal, Indices, Mask, roundings
from cslcheck.numerics.rates import Rates

_FIRST_GUESS = 1e-4
"""Until a probability has shown itself smaller, it is taken to be at least this."""


class _Probability(ABC):
    """A probability that is 0 exactly in the states `_zero`, and 1 exactly in `_one`."""

    def __init__(self, zero: Mask, one: Mask, negated: bool = False) -> None:
        self._zero, self._one = (one, zero) if negated else (zero, one)

    def outline(self, focus: Indices) -> Enclosure:
        between = np.where(self._one[focus], 1.0, 0.5)
        return Enclosure.exact(np.where(self._zero[focus], 0.0, between), GRAPH)

    def solve(self, focus: Indices, goal: Goal) -> Enclosure:
        known = self.outline(focus)
        between = known.lower == 0.5
        if not between.any():
            return known
        return overlaid(known, between, self._compute(focus[between], goal).clip(0, 1))

    @abstractmethod
    def _compute(self, focus: Indices, goal: Goal) -> Enclosure:
        """The values in states where they are strictly between 0 and 1."""

    @property
    def _unknown(self) -> Mask:
        return ~(self._zero | self._one)


class Reaching(_Probability):
    """`through U<=time targets`, for a time from 0 to infinity.

    Every finite path has a positive probability of being taken within any positive time, so the
    probability is positive just where such a path leads to a target. With a finite time there is
    always a chance of not moving, so it is 1 only in the targets. With an infinite time it is 1
    where no path leads to a state of probability 0.

    States whose value is 0 or 1 keep it for every remaining time, so they may be made absorbing.
    The value is then the chance of being in a target at `time`, and for the negation, of being
    elsewhere. With an infinite time almost every path leaves the unknown states, and the value
    is the chance of leaving them for a state of value 1.
    """

    def __init__(
        self, rates: Rates, through: Mask, targets: Mask, time: float | Fraction, negated: bool
    ) -> None:
        moving = through & ~targets
        zero = ~can_reach(rates, targets, moving) if time > 0 else ~targets
        one = ~can_reach(rates, zero, moving) if math.isinf(time) else targets
        super().__init__(zero, one, negated)
        self._rates, self._time = rates, time
        self._counted = ~targets if negated else targets

    def _compute(self, focus: Indices, goal: Goal) -> Enclosure:
        if math.isinf(self._time):
            return unbounded.reach_probability(self._rates, self._unknown, self._one, focus, goal)
        values = Enclosure.exact(self._counted)
        return transient.expected_at(self._rates, self._unknown, values, self._time, focus, goal)


class Delayed(_Probability):
    """`through U[start,end] targets`, where time 0 lies outside the window.

    The path must stay in `through` up to the start, where almost surely it makes no jump, and
    from there satisfy the until for the rest of the window. So the value is the expectation at
    the start of that second probability, taken as failed outside `through`, where paths stop.
    Every state that can be reached has a positive probability at any positive time, so the
    expectation is 0 or 1 just where all of them have that value.
    """

    def __init__(self, rates: Rates, through: Mask, targets: Mask, until: Until) -> None:
        window, negated = until.window, until.negated
        self._rates, self._start, self._through = rates, window.start, through
        self._failed = float(negated)
        length: float | Fraction = window.end
        if math.isfinite(window.end):
            length = Fraction(window.end) - Fraction(window.start)
        self._rest = Reaching(rates, through, targets, length, negated)
        later = np.where(through, self._rest.outline(np.arange(rates.size)).lower, self._failed)
        may_succeed, may_fail = later > 0, later < 1
        if window.start > 0:
            may_succeed = can_reach(rates, may_succeed, through)
            may_fail = can_reach(rates, may_fail, through)
        super().__init__(~may_succeed, ~may_fail)

    def _compute(self, focus: Indices, goal: Goal) -> Enclosure:
        """An absolute error in the second phase adds at most itself to the expectation."""
        if self._start == 0:
            return self._rest.solve(focus, goal)
        slack = goal.absolute + goal.relative * _FIRST_GUESS
        found, rough = self._both_phases(focus, goal, slack)
        needed = goal.absolute + goal.relative * float(found.lower.min())
        if rough and needed < slack and not goal.met_by(found):
            found = found.meet(self._both_phases(focus, goal, needed)[0])
        return found

    def _both_phases(self, focus: Indices, goal: Goal, slack: float) -> tuple[Enclosure, bool]:
        """The enclosure, and whether the second phase made any use of its `slack`."""
        inside = np.flatnonzero(self._through)
        rest = self._rest.solve(inside, Goal(goal.relative, slack).share(0.25))
        failed = Enclosure.exact(np.full(self._rates.size, self._failed))
        values = overlaid(failed, self._through, rest)
        found = transient.expected_at(self._rates, self._unknown, values, self._start, focus, goal)
        method = found.method if rest.method == GRAPH else credit(found, rest)
        return found.by(method), not Goal(goal.relative / 4).met_by(rest)


class Stepping(_Probability):
    """`X[start,end] targets`: the first transition, self-loops included, is timely and on target.

    Where and when it goes are independent. With total rate E it is on target with probability
    (rate into the targets) / E, and timely with probability exp(-E start) - exp(-E end). With no
    time bound, a deadlock is its own successor. With one, it never makes a transition in time.
    """

    def __init__(self, chain: Chain, targets: Mask, step: Next) -> None:
        self._window, self._negated = step.window, step.negated
        self._hit, self._miss = (_rate_into(chain, states) for states in (targets, ~targets))
        hits, misses = self._hit.upper > 0, self._miss.upper > 0
        if step.window.start == 0 and math.isinf(step.window.end):
            zero = np.where(chain.deadlocks, ~targets, ~hits)
            one = np.where(chain.deadlocks, targets, ~misses)
        else:
            zero, one = ~hits | (step.window.start == step.window.end), np.zeros_like(hits)
        super().__init__(zero, one, step.negated)

    def _compute(self, focus: Indices, goal: Goal) -> Enclosure:
        hit, miss = self._hit[focus], self._miss[focus]
        rate = add(hit, miss)
        timely, untimely = _timeliness(rate, self._window)
        found = multiply(timely, divide(miss if self._negated else hit, rate))
        return (add(found, untimely) if self._negated else found).by("closed form")


class Occupying(_Probability):
    """The long-run probability of `states`.

    Almost every path ends in a bottom component, and spends a positive share of time in each of
    its states. So only the bottom states within reach decide whether the value is 0 or 1.
    """

    def __init__(self, rates: Rates, states: Mask, recurrent: Mask) -> None:
        anywhere = np.ones(rates.size, dtype=bool)
        zero, one = (~can_reach(rates, recurrent & side, anywhere) for side in (states, ~states))
        super().__init__(zero, one)
        self._rates, self._states = rates, states

    def _compute(self, focus: Indices, goal: Goal) -> Enclosure:
        return longrun.long_run_average(self._rates, self._states.astype(np.float64), focus, goal)


def _rate_into(chain: Chain, states: Mask) -> Enclosure:
    """A sum of at most `degree` rates and a self-loop. It is 0 only if it has no terms."""
    rate = chain.rates.multiply(states.astype(np.float64)) + np.where(states, chain.loops, 0.0)
    return Enclosure.around(rate, roundings(chain.rates.degree + 1)).clip(0, np.inf)


def _timeliness(rate: Enclosure, window: Window) -> tuple[Enclosure, Enclosure]:
    """The chances that an exponential delay ends inside the window, and outside it."""
    start, end = Enclosure.exact(window.start), Enclosure.exact(window.end)
    times = (start, subtract(end, start), end)
    before, within, after = (negate(multiply(rate, time)) for time in times)
    inside = multiply(exp(before), negate(expm1(within)))
    return inside, add(negate(expm1(before)), exp(after))
