"""Answer properties: tighten until the number is precise and the verdict clear, then report."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cslcheck.chain.chain import Chain
from cslcheck.checking.answer import Answer, verdict_of
from cslcheck.checking.deadlines import marked_point, shortfall, timing_of
from cslcheck.checking.evaluation import Evaluator
from cslcheck.checking.opening import begins_at_once, from_start
from cslcheck.checking.plan import (
    Bound,
    BoundProperty,
    Filter,
    Measure,
    Plan,
    Threshold,
    Timing,
    same_everywhere,
    steps_of,
)
from cslcheck.checking.reuse import Neighbours
from cslcheck.errors import BudgetError
from cslcheck.numerics.arithmetic import OPERATIONS
from cslcheck.numerics.enclosure import (
    GRAPH,
    NARROW_ENOUGH,
    NEGLIGIBLE,
    TINY_NOTE,
    TINY_VALUE,
    UNIT,
    Enclosure,
    Goal,
    Indices,
    Mask,
)
from cslcheck.syntax.diagnostics import InputError, Place

if TYPE_CHECKING:
    from cslcheck.numerics.passage import PassageTime

_MOST_PRINTED = 10_000
_NO_NUMERICS = "direct evaluation"


class Checker:
    """Answers the bound properties on one chain. What one has solved, the others reuse.

    The chains of probes are built from their `neighbours`, if there are any.
    """

    def __init__(
        self, chain: Chain, bound: Bound, precision: float, neighbours: Neighbours | None = None
    ) -> None:
        self._chain, self._bound, self._precision = chain, bound, precision
        self._evaluator = Evaluator(chain, precision, neighbours)
        self._initial = np.sort(np.asarray(chain.initial, dtype=np.int64))
        self._mixed = begins_at_once(chain.network)

    def move_to(self, bound: Bound) -> None:
        """Go on to the same file under other constants, with what still applies."""
        self._bound = bound
        self._evaluator.next_point()

    def answer(self, position: int) -> Answer:
        """The answer in the initial state, to the property at `position` in the file (from 0).

        With several initial states, a verdict is true if it holds in all of them, and a number
        has a span. But if immediate actions lead to them, `P`, `S` and `R` weigh them by their
        chances. Raises `InputError` if the property cannot be answered.
        """
        entry = self._bound.properties[position]
        if self._mixed:
            entry = replace(entry, plan=from_start(entry.plan))
        try:
            answer = self._assess(entry) if entry.plan.kind == "bool" else self._query(entry)
            answer = self._with_passages(answer, entry.plan)
            notes = (*entry.notes, *answer.notes, *self._filter_notes(entry))
            printing = [step for step in entry.filters if step.operator.startswith("print")]
            printed = tuple(line for step in printing for line in self._listing(step))
        finally:
            self._evaluator.forget_bulky()
        method = answer.method or _NO_NUMERICS
        return replace(answer, method=method, notes=tuple(dict.fromkeys(notes)), printed=printed)

    def states_where(self, position: int) -> Mask:
        """The states that satisfy a Boolean property. Raises if one of them stays undecided."""
        entry = self._bound.properties[position]
        if entry.plan.kind != "bool":
            hint = "compare it with something, as in x > 0"
            raise InputError("expected a condition, but this is a number", entry.place, hint)
        try:
            return self._evaluator.states_where(entry.plan, entry.place)
        finally:
            self._evaluator.forget_bulky()

    def passage(self, name: str) -> PassageTime:
        """The time of a probe or a passage of the file, which the properties share."""
        return self._evaluator.passages.time_of(self._bound.passage(name))

    def _with_passages(self, answer: Answer, plan: Plan) -> Answer:
        """Add which passage the property is about, how large it is, and how far it misses."""
        passages = self._evaluator.passages
        asked = [step.question for step in steps_of(plan) if isinstance(step, Measure)]
        if not any(isinstance(question, Timing) for question in asked):
            return answer
        sizes = (
            passages.size_of(question.passage) if isinstance(question, Timing) else self._chain.size
            for question in asked
        )
        answer = replace(answer, solved_states=max(sizes))
        timing = timing_of(plan)
        if timing is None:
            return answer
        notes, time = [], passages.time_of(timing.passage)
        if isinstance(plan, Threshold) and answer.verdict is False:
            with suppress(BudgetError):  # The verdict stands without its note.
                notes = shortfall(plan, timing, time, Goal(self._precision / 2), self._digits)
        if not time.surely_ends:
            ending = "may never end" if time.may_end else "never ends"
            notes.append(f"{timing.passage.written.name} {ending} once it has started")
        return replace(answer, passage=marked_point(plan, timing), notes=(*notes, *answer.notes))

    def _query(self, entry: BoundProperty) -> Answer:
        plan = entry.plan
        if not (isinstance(plan, Filter) and plan.operator == "range"):
            return self._number(plan, entry.place)
        ends = (replace(plan, operator=operator) for operator in ("min", "max"))
        least, most = (self._settled(end, self._initial[:1], entry.place) for end in ends)
        return self._spanning(least[0], most[0], "the filter's states")

    def _number(self, plan: Plan, place: Place, first: int = 0) -> Answer:
        values = self._settled(plan, self._initial, place, first)
        least = Enclosure(values.lower.min(), values.upper.min(), values.method)
        most = Enclosure(values.lower.max(), values.upper.max(), values.method)
        whole = Enclosure(least.lower, most.upper, values.method)
        if self._precise(whole) or (least.lower, least.upper) == (most.lower, most.upper):
            return self._reported(whole, whole)
        return self._spanning(least, most, f"the {self._initial.size} initial states")

    def _assess(self, entry: BoundProperty) -> Answer:
        plan, evaluator = entry.plan, self._evaluator
        answer = Answer()
        if isinstance(plan, Threshold):
            # The verdict asks less of the number than the precision does, so it reuses this.
            self._settled(plan.measure, self._initial, entry.place)
        for effort in evaluator.efforts:
            truth = evaluator.evaluate(plan, self._initial, effort)
            verdict = verdict_of(evaluator.defined(truth, self._initial, entry.place))
            if verdict != "undecided":
                break
        notes = []
        if isinstance(plan, Threshold):
            answer = self._number(plan.measure, entry.place, effort)
            answer = replace(answer, threshold=(plan.relation, plan.bound))
            if not answer.precise and verdict != "undecided":
                notes.append("the verdict is proved, though its number misses the precision")
            bounds = Enclosure(np.asarray(answer.lower), np.asarray(answer.upper))
            visible = OPERATIONS[plan.relation](bounds, Enclosure.exact(plan.bound))
            if truth.method == GRAPH and verdict_of(visible) == "undecided" != verdict:
                notes.append("the verdict comes from the graph, which is exact")
        if verdict == "undecided":
            notes.append("a comparison falls within the narrowest bounds that could be proved")
        if self._initial.size > 1 and not same_everywhere(plan):
            notes.append(f"true means true in all {self._initial.size} initial states")
        return replace(
            answer,
            verdict=verdict,
            method=answer.method or truth.method,
            precise=verdict != "undecided",
            notes=(*answer.notes, *notes),
        )

    def _settled(self, plan: Plan, focus: Indices, place: Place, first: int = 0) -> Enclosure:
        """The values, at the least effort from `first` on that makes them all precise."""
        best = None
        for effort in self._evaluator.efforts[first:]:
            found = self._evaluator.evaluate(plan, focus, effort)
            found = self._evaluator.defined(found, focus, place)
            best = found if best is None else found.meet(best)
            if self._precise(best) if plan.kind != "bool" else not best.width.any():
                break
        return best or found

    def _precise(self, found: Enclosure) -> bool:
        with np.errstate(all="ignore"):
            narrow = found.width <= 2 * self._precision * np.abs(found.middle)
        vanishing = np.maximum(np.abs(found.lower), np.abs(found.upper)) <= NEGLIGIBLE
        return bool(np.all((narrow & np.isfinite(found.width)) | vanishing))

    def _reported(self, shown: Enclosure, *parts: Enclosure) -> Answer:
        """The number `shown`, which is precise if its `parts` are, after all has been tried."""
        missed = [part for part in parts if not self._precise(part)]
        excused = all(p.width < NARROW_ENOUGH and abs(p.middle) < TINY_VALUE for p in missed)
        notes = []
        if missed and excused:
            notes.append(TINY_NOTE)
        if shown.lower == -np.inf and shown.upper == np.inf:
            notes.append(
                "the value may not exist: a divisor may be 0, or two infinities may cancel"
            )
        return Answer(
            value=float(shown.middle) + 0.0,
            lower=float(shown.lower) + 0.0,
            upper=float(shown.upper) + 0.0,
            method=shown.method,
            precise=excused,
            notes=tuple(notes),
        )

    def _spanning(self, least: Enclosure, most: Enclosure, where: str) -> Answer:
        whole = Enclosure(least.lower, most.upper, most.method)
        answer = self._reported(whole, least, most)
        note = f"the value ranges from {self._digits(least)} to {self._digits(most)} over {where}"
        span = (float(least.middle), float(most.middle))
        return replace(answer, span=span, notes=(note, *answer.notes))

    def _filter_notes(self, entry: BoundProperty) -> list[str]:
        notes = []
        evaluator = self._evaluator
        merged = any(component.counted for component in self._chain.network.components)
        for step in entry.filters:
            if merged and step.operator in ("count", "sum", "avg"):
                notes.append(
                    f"filter({step.operator}) takes states that differ only in the order of"
                    " identical components as one; --no-reduce keeps them apart"
                )
            if step.operator == "forall":
                member = evaluator.evaluate(step.states, evaluator.everywhere, 0)
                if not member.upper.any():
                    notes.append("filter(forall) holds vacuously: no state is in its set")
        return notes

    def _listing(self, step: Filter) -> list[str]:
        """The lines of a `print` filter, which leaves out zero and false, or of a `printall`."""
        member = self._settled(step.states, self._evaluator.everywhere, step.place)
        states = np.flatnonzero(member.upper)
        values = self._settled(step.operand, states, step.place)
        wanted = (values.lower != 0) | (values.upper != 0) | (step.operator == "printall")
        shown = np.flatnonzero(wanted)
        lines = []
        for index in shown[:_MOST_PRINTED]:
            state, value = int(states[index]), values[index]
            text = (
                str(verdict_of(value)).lower()
                if step.operand.kind == "bool"
                else self._digits(value)
            )
            doubt = "" if member.lower[state] else " (perhaps outside the set)"
            lines.append(f"{self._chain.describe(state)}: {text}{doubt}")
        if shown.size > _MOST_PRINTED:
            lines.append(f"and {shown.size - _MOST_PRINTED} more states")
        return lines

    def _digits(self, value: Enclosure) -> str:
        """The digits that both ends round to, or the ends themselves if those are too few."""
        lower, upper = float(value.lower), float(value.upper)
        if lower == upper:
            return repr(lower).removesuffix(".0").replace("inf", "Infinity")
        wanted = 1 - math.floor(math.log10(max(self._precision, UNIT)))
        for digits in range(max(wanted, 3), 2, -1):
            if (text := f"{lower:#.{digits}g}") == f"{upper:#.{digits}g}":
                return text.removesuffix(".")
        return f"[{lower!r}, {upper!r}]"
