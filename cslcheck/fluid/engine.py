"""The fluid engine: rewards, throughputs and populations, read off the solution of the ODEs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from cslcheck.checking.answer import Answer
from cslcheck.checking.estimator import Averages, Figure
from cslcheck.checking.outermost import Outermost, refusal, sole_initial
from cslcheck.checking.plan import BoundProperty, LongRun, Measure, Reward, Timing
from cslcheck.engines import APPROXIMATE, FLUID
from cslcheck.fluid.accrual import Accrual
from cslcheck.fluid.coordinates import OTHER_ENGINES, Coordinates, refuse_unless_timed
from cslcheck.fluid.equations import Equations, Gauge
from cslcheck.fluid.faults import refuse_faulty_start
from cslcheck.fluid.rewards import read_at_the_mean, reward_rate
from cslcheck.fluid.tape import Node
from cslcheck.fluid.trajectory import Trajectory
from cslcheck.fluid.trust import Waiters, deep_troughs, small_populations, small_seeds
from cslcheck.monitor import phase, pulse
from cslcheck.network import terms
from cslcheck.network.model import Network, RewardItem, Rewards
from cslcheck.network.terms import TRUE, Term
from cslcheck.numerics.enclosure import Enclosure, Vector
from cslcheck.syntax.diagnostics import InputError, Notice, Place
from cslcheck.syntax.nesting import deep_stack

_METHOD = "fluid limit"


class _Found(NamedTuple):
    value: float
    note: str | None = None
    precise: bool = True


class Fluid:
    """Making one raises for a model that has no fluid meaning. `precision` is for the solver."""

    states = None

    def __init__(self, network: Network, precision: float) -> None:
        self._network, self._precision = network, precision
        with phase("deriving the ODEs"), deep_stack(network.name):
            refuse_unless_timed(network)
            initial = sole_initial(network, FLUID)
            refuse_faulty_start(network, initial)
            self._equations = Equations(Coordinates(network, initial))
            self._trajectory = Trajectory(self._equations, precision)
            self._seeds = list(small_seeds(self._equations))
            self._waiters = Waiters(self._equations)
        self._accruals: dict[Node, Accrual] = {}

    @property
    def warnings(self) -> list[Notice]:
        trajectory = self._trajectory
        peaks = None if trajectory.rest is None else trajectory.peaks
        small = small_populations(self._equations, peaks)
        latest = trajectory.steps[-1].state if trajectory.steps else self._equations.start
        troughs = deep_troughs(self._equations, trajectory.troughs, latest)
        return [*small, *self._seeds, *troughs, *trajectory.watch.warnings.values()]

    def answer(self, entry: BoundProperty) -> Answer:
        outermost = Outermost(entry, self._network, FLUID)
        questions = {measure: self._as_reward(measure) for measure in outermost.measures}
        found, notes = {}, []
        for measure, question in questions.items():
            items = [
                i for i in question.rewards.items if i.action is None or question.horizon != "I"
            ]
            found[measure] = self._reward(question, items, measure.place)
            notes += [
                read_at_the_mean(self._equations, question.rewards, items),
                found[measure].note,
            ]
        values = {measure: Enclosure.exact(it.value, _METHOD) for measure, it in found.items()}
        answer = outermost.answer(values, self._precision, APPROXIMATE)
        answer = replace(answer, notes=(*answer.notes, *dict.fromkeys(filter(None, notes))))
        if all(it.precise for it in found.values()):
            return answer
        return replace(
            answer, precise=False, verdict=None if answer.verdict is None else "undecided"
        )

    def averages(self, times: Sequence[float] | None) -> list[Averages]:
        if times is None:
            return [self._averages(self._trajectory.fixed_point())]
        return [self._averages(self._trajectory.at(time)) for time in times]

    def _averages(self, state: Vector) -> Averages:
        pulse()
        actions, figures = self._network.actions, [Figure(x + 0.0) for x in self._table(state)]
        throughputs = dict(zip(actions, figures, strict=False))
        populations = dict(zip(self._populations, figures[len(actions) :], strict=True))
        note = self._waiters.note(state)
        return Averages(throughputs, populations, APPROXIMATE, notes=(note,) if note else ())

    @cached_property
    def _populations(self) -> dict[str, Term]:
        """A model with no local states shows the mean of each variable."""
        network = self._network
        if network.local_states:
            return {name: network.population(name) for name in network.local_states}
        return {variable.name: terms.variable(k) for k, variable in enumerate(network.variables)}

    @cached_property
    def _table(self) -> Gauge:
        equations = self._equations
        nodes = [equations.flows.throughputs[action] for action in self._network.actions]
        nodes += [equations.softener.mean(TRUE, term, None) for term in self._populations.values()]
        return Gauge(equations, nodes)

    def _as_reward(self, measure: Measure) -> Reward:
        """Raises for a measure that is no average."""
        question, place = measure.question, measure.place
        if isinstance(question, Reward):
            if question.horizon == "F":
                raise refusal(FLUID, "R [ F ], which needs paths", place, OTHER_ENGINES)
            return question
        if isinstance(question, LongRun):
            condition, coordinates = measure.operands[0], self._equations.coordinates
            if isinstance(condition, Term):
                read = terms.support([condition]) - coordinates.fixed.keys()
                if len(read) <= 1 and read <= coordinates.modes.keys():
                    return Reward(Rewards(None, (RewardItem(condition, terms.ONE),)), "S")
            hint = f"ask for a mean population with R [ S ]\notherwise {OTHER_ENGINES}"
            raise refusal(FLUID, "S, except of a single component's local state", place, hint)
        what = "a passage" if isinstance(question, Timing) else "P"
        raise refusal(FLUID, f"{what}, which needs paths", place, OTHER_ENGINES)

    def _reward(self, question: Reward, items: list[RewardItem], place: Place) -> _Found:
        trajectory, node = self._trajectory, reward_rate(self._equations, items, place)
        if node not in self._accruals:
            rate = Gauge(self._equations, [node])
            self._accruals[node] = Accrual(trajectory, rate, self._precision)
        accrual = self._accruals[node]
        read = terms.support(term for item in items for term in (item.guard, item.amount))
        if question.horizon in ("S", "I"):
            at_rest = question.horizon == "S"
            state = trajectory.fixed_point() if at_rest else trajectory.at(question.time)
            found = _Found(accrual.rate(state)[0], self._waiters.note(state, read))
        elif math.isfinite(question.time):
            total = accrual.until(question.time)
            found = _Found(total, self._waiters.note(trajectory.at(question.time), read))
        else:
            found = self._for_ever(accrual)
        if math.isnan(found.value):
            hint = "look for a division by zero, or a function outside its domain"
            raise InputError("this reward is undefined on the solution of the ODEs", place, hint)
        return found

    def _for_ever(self, accrual: Accrual) -> _Found:
        """It is finite only if nothing is earned at the fixed point, and the tail is thin."""
        trajectory = self._trajectory
        rate = accrual.rate(trajectory.fixed_point())[0]
        if rate:
            note = "it is still earned at the fixed point, which the chain may leave in the end"
            return _Found(rate * math.inf, f"the reward has no bound in the fluid limit: {note}")
        total, tail = accrual.until(trajectory.end), accrual.until(trajectory.end / 2)
        if abs(total - tail) <= self._precision * abs(total):
            return _Found(total)
        note = "the reward dies away too slowly to add up: this is its total to time"
        return _Found(total, f"{note} {trajectory.end:.3g}", precise=False)
