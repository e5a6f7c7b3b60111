"""The product-form engine: `S`, `R [ S ]` and `steady`, with no chain."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cslcheck.checking.answer import Answer
from cslcheck.checking.estimator import Averages, Figure
from cslcheck.checking.outermost import Outermost, refusal, sole_initial
from cslcheck.checking.plan import (
    Apply,
    BoundProperty,
    LongRun,
    Measure,
    Plan,
    Reward,
    Threshold,
    Timing,
    steps_of,
)
from cslcheck.engines import APPROXIMATE, CERTIFIED, PRODUCT_FORM
from cslcheck.monitor import phase
from cslcheck.network.model import Network, RewardItem
from cslcheck.network.terms import ONE, TRUE, Term
from cslcheck.numerics.enclosure import (
    NARROW_ENOUGH,
    TINY,
    TINY_NOTE,
    TINY_VALUE,
    Enclosure,
    Goal,
    down,
)
from cslcheck.productform import wide
from cslcheck.productform.measures import Mean, Measures
from cslcheck.productform.notes import notes_on
from cslcheck.productform.solution import solve
from cslcheck.symbolic.encoding import UnsuitedError
from cslcheck.syntax.diagnostics import Notice

_METHOD = "product form"
_ONLY = "it answers only S and R [ S ]; use the default engine, or --engine simulation"
_HORIZONS = {"I": "R [ I=t ]", "C": "R [ C ]", "F": "R [ F ]"}
_LINES_OF_RATES = 8


class ProductForm:
    """Making it solves the model, and raises `InputError` unless a product form is verified.

    An answer is certified if the conditions hold in exact arithmetic: `conditions` has the proof
    that the product is then the long-run distribution, and `measures` bounds the rounding.
    """

    def __init__(self, network: Network, precision: float) -> None:
        self._network, self._precision = network, precision
        sole_initial(network, PRODUCT_FORM)
        with wide.arithmetic():
            self._solution = solve(network)
            with phase("normalising"):
                self._measures = Measures(self._solution)
        self._guarantee = CERTIFIED if self._solution.proved else APPROXIMATE
        self._known: dict[Measure, Mean] = {}

    @property
    def states(self) -> int:
        return self._solution.region.space.size

    @property
    def warnings(self) -> Sequence[Notice]:
        region = self._solution.region
        if self._solution.firings:
            return ()
        state = region.shown(region.sample(region.states))
        return (Notice(f"every run ends in the deadlock {state}", self._network.name),)

    def answer(self, entry: BoundProperty) -> Answer:
        outermost = Outermost(entry, self._network, PRODUCT_FORM)
        if not outermost.measures:
            return outermost.answer({}, self._precision, CERTIFIED)
        with wide.arithmetic(), phase("measuring"):
            means = {measure: self._mean(measure) for measure in outermost.measures}
            notes = notes_on(self._solution, _LINES_OF_RATES)
        spreads = {measure: mean.spread.by(_METHOD) for measure, mean in means.items()}
        numbers = spreads
        if self._guarantee == APPROXIMATE:
            numbers = {m: Enclosure.exact(mean.value, _METHOD) for m, mean in means.items()}
        answer = outermost.answer(numbers, self._precision, self._guarantee)
        if answer.verdict is not None:
            sharpened = _sharpened(entry.plan, spreads)
            judged = outermost.answer(sharpened, self._precision, self._guarantee)
            answer = replace(answer, verdict=judged.verdict, precise=judged.precise)
        elif not answer.precise and _tiny_but_narrow(answer):
            answer = replace(answer, precise=True, notes=(*answer.notes, TINY_NOTE))
        return replace(answer, notes=(*answer.notes, *notes))

    def averages(self, times: Sequence[float] | None) -> list[Averages]:
        network = self._network
        if times is not None:
            raise refusal(PRODUCT_FORM, "for a given time", network.name, _ONLY)

        def throughput(action: str) -> Mean:
            return self._measures.reward([RewardItem(TRUE, ONE, action)], network.name)

        with wide.arithmetic(), phase("measuring"):
            tables = (
                {action: throughput(action) for action in network.actions},
                self._measures.populations(),
            )
            notes = notes_on(self._solution)
        throughputs, populations = ({n: self._figure(m) for n, m in t.items()} for t in tables)
        met = (Goal(self._precision).met_by(m.spread) for t in tables for m in t.values())
        precise = self._guarantee == APPROXIMATE or all(met)
        return [Averages(throughputs, populations, self._guarantee, precise, notes)]

    def _figure(self, mean: Mean) -> Figure:
        if self._guarantee == APPROXIMATE:
            return Figure(mean.value)
        return Figure(mean.value, float(mean.spread.lower), float(mean.spread.upper))

    def _mean(self, measure: Measure) -> Mean:
        question, place = measure.question, measure.place
        if measure in self._known:
            return self._known[measure]
        try:
            match question, measure.operands:
                case LongRun(), (Term() as condition,):
                    found = self._measures.probability(condition, place)
                case Reward(rewards, "S"), _:
                    found = self._measures.reward(rewards.items, place)
                case Reward(_, horizon), _:
                    raise refusal(PRODUCT_FORM, _HORIZONS[horizon], place, _ONLY)
                case _:
                    what = "a passage" if isinstance(question, Timing) else "P"
                    raise refusal(PRODUCT_FORM, what, place, _ONLY)
        except UnsuitedError as error:
            hint = "write it as a sum of simpler parts, or use --engine simulation"
            raise refusal(PRODUCT_FORM, f"this, since {error}", place, hint) from None
        self._known[measure] = found
        return found


def _sharpened(plan: Plan, spreads: Mapping[Measure, Enclosure]) -> dict[Measure, Enclosure]:
    """Stand-ins that settle the thresholds 0 and 1: a probability equals either only if exact."""
    steps = list(steps_of(plan))
    used = {operand for step in steps if isinstance(step, Apply) for operand in step.operands}
    used |= {s.measure for s in steps if isinstance(s, Threshold) and s.bound not in (0, 1)}
    return {
        measure: spread.clip(TINY, down(np.float64(1)))
        if isinstance(measure.question, LongRun) and spread.width and measure not in used
        else spread
        for measure, spread in spreads.items()
    }


def _tiny_but_narrow(answer: Answer) -> bool:
    if answer.lower is None or answer.upper is None:
        return False
    return answer.upper - answer.lower < NARROW_ENOUGH and abs(answer.upper) < TINY_VALUE
