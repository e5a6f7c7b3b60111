"""The simulation engine: estimate a property's measures together, until its answer will do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cslcheck.checking.answer import Answer, verdict_of
from cslcheck.checking.estimator import Averages, Figure, Sampling
from cslcheck.checking.outermost import Outermost
from cslcheck.checking.plan import BoundProperty, Measure, Plan
from cslcheck.engines import CERTIFIED, SIMULATION, STATISTICAL
from cslcheck.monitor import phase
from cslcheck.network.model import Network, RewardItem
from cslcheck.network.terms import ONE, TRUE
from cslcheck.numerics.enclosure import Enclosure, Vector
from cslcheck.simulation.intervals import Interval
from cslcheck.simulation.posing import Poser, network_for
from cslcheck.simulation.quantities import Quantity
from cslcheck.simulation.schedule import Schedule
from cslcheck.syntax.diagnostics import Notice

_TIE = 0.1
"""A verdict stays undecided once its intervals are this much narrower than the precision."""


class Simulator:
    """Every property draws on the same random streams, whatever else is asked beside it."""

    states = None
    warnings: Sequence[Notice] = ()

    def __init__(self, network: Network, precision: float, sampling: Sampling) -> None:
        self._network, self._precision, self._sampling = network, precision, sampling

    def answer(self, entry: BoundProperty) -> Answer:
        outermost = Outermost(entry, self._network, SIMULATION)
        if not outermost.measures:
            return outermost.answer({}, self._precision, CERTIFIED)
        quantities = []
        with phase("simulating"):
            for measure in outermost.measures:
                network = network_for(measure, self._network)
                quantities.append(Poser(network, measure.place, self._sampling).quantity(measure))
            judge = _Judge(outermost, entry.plan, quantities, self._precision)
            schedule = Schedule(quantities, self._sampling)
            found = schedule.verdict(judge) if entry.plan.kind == "bool" else schedule.query(judge)
        answer = judge.answer(found.intervals)
        notes = [*answer.notes, *(note for it in found.intervals for note in it.notes)]
        if answer.verdict == "undecided":
            notes.append("the confidence interval allows both verdicts")
        notes += () if answer.precise else found.notes
        method = f"simulation of {found.runs:,} runs"
        return replace(answer, method=method, notes=tuple(dict.fromkeys(notes)))

    def averages(self, times: Sequence[float] | None) -> list[Averages]:
        if times is None:
            return self._averages(None)
        found: dict[float, Averages] = {}
        # Time 0 goes alone, since chance may play no part in it.
        for rising in (sorted({t for t in times if t == 0}), sorted({t for t in times if t > 0})):
            found.update(zip(rising, self._averages(rising) if rising else (), strict=True))
        return [found[time] for time in times]

    def _averages(self, rising: Sequence[float] | None) -> list[Averages]:
        network, notes = self._network, []
        actions, states = list(network.actions), list(network.local_states)
        if rising and (instant := {event.action for event in network.events if event.priority}):
            actions = [action for action in actions if action not in instant]
            notes.append("immediate actions are left out, since a run has no rate for them")
        rewards = [[RewardItem(TRUE, ONE, action)] for action in actions]
        rewards += ([RewardItem(TRUE, network.population(state))] for state in states)
        with phase("simulating"):
            poser = Poser(network, network.name, self._sampling)
            quantity = poser.at_times(rewards, rising) if rising else poser.long_run(rewards)
            outcome = Schedule([quantity], self._sampling).query(_EveryNumber(self._precision))
        (found,) = outcome.intervals
        precise = _shortfall(found.bounds, found.value, self._precision) <= 1
        notes += (*found.notes, *(() if precise else outcome.notes))
        numbers = np.column_stack([found.value, found.bounds.lower, found.bounds.upper])
        series = []
        for rows in np.split(numbers, len(rising) if rising else 1):
            figures = [Figure(*row) for row in rows.tolist()]
            throughputs = dict(zip(actions, figures, strict=False))
            populations = dict(zip(states, figures[len(actions) :], strict=True))
            series.append(Averages(throughputs, populations, STATISTICAL, precise, tuple(notes)))
        return series


class _EveryNumber:
    """Those that no run has seen cannot become precise, so they do not hold the others up."""

    def __init__(self, precision: float) -> None:
        self._precision = precision

    def shortfall(self, found: Sequence[Interval]) -> float:
        (numbers,) = found
        seen = numbers.estimate.width + np.abs(numbers.estimate.middle) != 0
        return _shortfall(numbers.bounds[seen], numbers.value[seen], self._precision)


class _Judge:
    """What a property makes of intervals for its measures."""

    def __init__(
        self, outermost: Outermost, plan: Plan, quantities: Sequence[Quantity], precision: float
    ) -> None:
        self._outermost, self._plan = outermost, plan
        self._quantities, self._precision = quantities, precision

    def answer(self, found: Sequence[Interval]) -> Answer:
        bounds = self._named([it.bounds for it in found])
        answer = self._outermost.answer(bounds, self._precision, STATISTICAL)
        if self._outermost.number is not None:
            answer = replace(answer, value=float(self._number(found)[1]) + 0.0)
        if answer.verdict is None:
            answer = replace(answer, precise=self.shortfall(found) <= 1)
        return answer

    def shortfall(self, found: Sequence[Interval]) -> float:
        return _shortfall(*self._number(found), self._precision)

    def over(self, found: Sequence[Interval]) -> bool:
        if self._decided([it.bounds for it in found]):
            return True
        for quantity, it in zip(self._quantities, found, strict=True):
            size = np.minimum(it.value, 1 - it.value) if quantity.is_probability else it.value
            if _shortfall(it.bounds, size, _TIE * self._precision) > 1:
                return False
        return True

    def within_reach(self, found: Sequence[Interval], growth: float) -> bool:
        """No interval shrinks faster than in proportion to the runs."""

        def shrunk(end: Vector, towards: Vector) -> Vector:
            with np.errstate(invalid="ignore"):
                return np.where(np.isfinite(end), towards + (end - towards) / growth, end)

        pairs = ((it.bounds, it.estimate) for it in found)
        return self._decided(
            [Enclosure(shrunk(a.lower, b.lower), shrunk(a.upper, b.upper)) for a, b in pairs]
        )

    def _decided(self, bounds: Sequence[Enclosure]) -> bool:
        truth = self._outermost.values(self._named(bounds))[self._plan]
        return bool(np.isnan(truth.lower)) or verdict_of(truth) != "undecided"

    def _number(self, found: Sequence[Interval]) -> tuple[Enclosure, Vector]:
        """The property's own interval, and its estimate."""
        number = self._outermost.number or self._plan
        bounds = self._outermost.values(self._named([it.bounds for it in found]))[number]
        points = self._named([Enclosure.exact(it.value) for it in found])
        guess = self._outermost.values(points)[number].middle
        return bounds, np.where(
            (bounds.lower <= guess) & (guess <= bounds.upper), guess, bounds.middle
        )

    def _named(self, found: Sequence[Enclosure]) -> dict[Measure, Enclosure]:
        return {step: it[0] for step, it in zip(self._outermost.measures, found, strict=True)}


def _shortfall(bounds: Enclosure, value: Vector, precision: float) -> float:
    with np.errstate(all="ignore"):
        ratios = np.where(bounds.width > 0, bounds.width / (2 * precision * np.abs(value)), 0.0)
    return float(np.where(np.isnan(ratios), np.inf, ratios).max(initial=0))
