"""Properties for an engine that knows a measure only from the start, not in every state.

Such a property is arithmetic and logic over measures whose operands are plain terms.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cslcheck.chain.frontier import initial_keys
from cslcheck.checking.answer import Answer, verdict_of
from cslcheck.checking.atoms import assuming
from cslcheck.checking.names import DEADLOCK, INITIAL
from cslcheck.checking.opening import begins_at_once
from cslcheck.checking.plan import (
    Apply,
    BoundProperty,
    Filter,
    Measure,
    Plan,
    Refusal,
    Spanned,
    Threshold,
    Timing,
    steps_of,
)
from cslcheck.engines import APPROXIMATE
from cslcheck.network.doubts import Doubts
from cslcheck.network.model import Network
from cslcheck.network.moves import can_move
from cslcheck.network.states import Layout, States
from cslcheck.network.terms import TRUE, Term, literal
from cslcheck.numerics.arithmetic import OPERATIONS, credit
from cslcheck.numerics.enclosure import Enclosure, Goal
from cslcheck.syntax.diagnostics import InputError, Place

_WITH_A_CHAIN = "this needs the state space, so leave out --engine"


def refusal(engine: str, what: str, place: Place | str | None, hint: str = "") -> InputError:
    """`engine` is as `--engine` names it."""
    return InputError(f"the {engine} engine cannot answer {what}", place, hint or _WITH_A_CHAIN)


def measures_in(entry: BoundProperty, engine: str) -> list[Measure]:
    """The measures that a property needs. Raises for a filter or a nested operator."""
    if entry.filters:
        raise refusal(engine, f"filter({entry.filters[0].operator}, ...)", entry.filters[0].place)
    found = []
    for step in steps_of(entry.plan):
        if isinstance(step, Refusal):
            raise InputError(step.error.cause, step.error.place, step.error.hint)
        if isinstance(step, Filter):
            raise refusal(engine, f"filter({step.operator}, ...)", step.place)
        if isinstance(step, Measure):
            for operand in _operands(step):
                _refuse_nested(operand, step.place, engine)
            found.append(step)
    return found


def sole_initial(network: Network, engine: str) -> tuple[int, ...]:
    """The values of the variables at the start. Raises if there are several initial states."""
    if isinstance(network.initial, tuple):
        return network.initial
    layout = Layout(network.variables)
    keys = initial_keys(network, layout)
    if len(keys) > 1:
        what = f"for a model with {len(keys):,} initial states"
        raise refusal(engine, what, network.name, "give it just one, or leave out --engine")
    return layout.unpack(keys[0])


class Outermost:
    """The part of a property that stands outside its `measures`."""

    def __init__(self, entry: BoundProperty, network: Network, engine: str) -> None:
        self.measures = measures_in(entry, engine)
        self._entry, self._network, self._engine = entry, network, engine
        self._terms: dict[Plan, Enclosure] = {}
        plan = entry.plan
        self.number: Plan | None = plan.measure if isinstance(plan, Threshold) else plan
        """What the report gives a value for."""
        if self.number.kind == "bool":
            self.number = None

    def values(self, found: Mapping[Measure, Enclosure]) -> dict[Plan, Enclosure]:
        """Every step's value by interval arithmetic, from a single number for each measure."""
        values: dict[Plan, Enclosure] = {}

        def value(plan: Plan) -> Enclosure:
            return self._at_the_start(plan) if isinstance(plan, Term) else values[plan]

        for step in steps_of(self._entry.plan):
            if isinstance(step, Measure):
                values[step] = found[step]
            elif isinstance(step, Threshold):
                compare = OPERATIONS[step.relation]
                values[step] = compare(values[step.measure], Enclosure.exact(step.bound))
            elif isinstance(step, Apply):
                result = OPERATIONS[step.operator](*map(value, step.operands))
                values[step] = result.clip(0, 1) if step.kind == "bool" else result
        values[self._entry.plan] = value(self._entry.plan)
        return values

    def answer(
        self, found: Mapping[Measure, Enclosure], precision: float, guarantee: str
    ) -> Answer:
        """For an approximate answer, give exact enclosures. It then has a value and no bounds."""
        plan, values = self._entry.plan, self.values(found)
        if np.isnan(values[plan].lower) or np.isnan(values[plan].upper):
            hint = "look for a division by zero, or a function outside its domain"
            raise InputError("a value in this formula is undefined", self._entry.place, hint)
        method = credit(*found.values()) or "direct evaluation"
        answer = Answer(method=method, guarantee=guarantee, notes=self._entry.notes)
        if self.number is not None:
            number = values[self.number]
            answer = replace(answer, value=float(number.middle) + 0.0)
            if guarantee != APPROXIMATE:
                met = Goal(precision).met_by(number)
                lower, upper = float(number.lower) + 0.0, float(number.upper) + 0.0
                answer = replace(answer, lower=lower, upper=upper, precise=met)
        if plan.kind != "bool":
            return answer
        verdict = verdict_of(values[plan])
        threshold = (plan.relation, plan.bound) if isinstance(plan, Threshold) else None
        return replace(answer, verdict=verdict, precise=verdict != "undecided", threshold=threshold)

    def _at_the_start(self, term: Term) -> Enclosure:
        if term.value is not None:
            return Enclosure.exact(term.value)
        if term not in self._terms:
            network = self._network
            if begins_at_once(network):
                what = "a bare state formula in a model that begins with immediate actions"
                raise refusal(self._engine, what, self._entry.place)
            layout, start = Layout(network.variables), sole_initial(network, self._engine)
            here = States(layout, layout.pack(dict(enumerate(start)), 1))
            stuck = not any(can_move(event.tree, here) for event in network.events)
            plain = assuming(assuming(term, DEADLOCK, literal(stuck)), INITIAL, TRUE)
            doubtful = here.holds(Doubts(network.variables).of(plain))[0]
            self._terms[term] = Enclosure.exact(np.nan if doubtful else here.evaluate(plain)[0])
        return self._terms[term]


def _operands(measure: Measure) -> tuple[Plan, ...]:
    question = measure.question
    if isinstance(question, Timing) and isinstance(question.passage, Spanned):
        return question.passage.sources, question.passage.targets
    return measure.operands


def _refuse_nested(operand: Plan, place: Place, engine: str) -> None:
    if isinstance(operand, Term):
        return
    for step in steps_of(operand):
        if isinstance(step, Refusal):
            raise InputError(step.error.cause, step.error.place, step.error.hint)
        if isinstance(step, Filter):
            raise refusal(engine, f"filter({step.operator}, ...)", step.place)
        if isinstance(step, Measure):
            name = step.place.text.lstrip()[:1]
            what = f"a nested {name}" if name in ("P", "S", "R") else "a nested operator"
            raise refusal(engine, what, step.place)
    raise InputError("a value in this formula is undefined", place, "look for a division by zero")
