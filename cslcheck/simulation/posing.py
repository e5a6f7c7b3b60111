"""From a measure to the quantity that estimates it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cslcheck.checking.estimator import Sampling
from cslcheck.checking.names import INITIAL
from cslcheck.checking.outermost import refusal, sole_initial
from cslcheck.checking.plan import LongRun, Measure, Next, Plan, Reward, Spanned, Timing, Until
from cslcheck.csl.passages import START, STOP
from cslcheck.engines import SIMULATION
from cslcheck.network import terms
from cslcheck.network.doubts import Doubts
from cslcheck.network.model import Network, RewardItem
from cslcheck.network.terms import FALSE, ONE, TRUE, Term
from cslcheck.numerics.enclosure import TINY
from cslcheck.simulation import lengths, walk
from cslcheck.simulation.durations import MOMENTS, Timed
from cslcheck.simulation.experiment import Conditions, Experiment
from cslcheck.simulation.halts import halt_error
from cslcheck.simulation.intervals import FEWEST_RUNS
from cslcheck.simulation.outputs import Outputs
from cslcheck.simulation.program import Assembler
from cslcheck.simulation.quantities import Chance, Mean, Quantity
from cslcheck.simulation.runner import Runner
from cslcheck.simulation.schedule import STEPS
from cslcheck.syntax.diagnostics import InputError, Place

Rewards = Sequence[Sequence[RewardItem]]

_SLOTS = 256


def network_for(measure: Measure, network: Network) -> Network:
    """The network that is run: the model's own, or a copy that a probe has joined."""
    question = measure.question
    if not isinstance(question, Timing) or isinstance(question.passage, Spanned):
        return network
    if isinstance(question.passage.network, InputError):
        raise question.passage.network
    return question.passage.network


class Poser:
    """Makes one quantity. `place` is where to report a fault of the property."""

    def __init__(self, network: Network, place: Place | str, sampling: Sampling) -> None:
        self._network, self._place = network, place
        self.runner = Runner(sampling, partial(halt_error, network, place))
        self._path_length = sampling.path_length
        self._most = max(1, (sampling.max_steps or STEPS) // FEWEST_RUNS)
        self.initial = sole_initial(network, SIMULATION)
        self._assembler = Assembler(network, self.initial)

    def quantity(self, measure: Measure) -> Quantity:
        question, operands = measure.question, _terms(measure.operands)
        match question:
            case Next(window=window):
                experiment = self._experiment(
                    TRUE, operands[0], mode=walk.NEXT, opens=window.start, end=window.end
                )
                return Chance(lengths.Length(experiment, self.runner, self._most), question.negated)
            case Until(window=window):
                (hold, goal), opens = operands, TINY if window.open_start else window.start
                experiment = self._experiment(hold, goal, traps=True, opens=opens, end=window.end)
                return Chance(self._length(experiment), question.negated)
            case LongRun():
                return self.long_run([[RewardItem(operands[0], ONE)]], is_probability=True)
            case Reward():
                return self._reward(question, operands)
        return self._passage(question)

    def long_run(self, rewards: Rewards, is_probability: bool = False) -> Mean:
        outputs, read = self._outputs(rewards)
        experiment = self._experiment(read=read, **outputs.earnings())
        return Mean(self._long(experiment), outputs.ranges, self._place, False, is_probability)

    def at_times(self, rewards: Rewards, times: Sequence[float]) -> Mean:
        """The rates of earning, for each of the rising times in turn."""
        outputs, read = self._outputs(rewards)
        experiment = self._observing(outputs.rates(), times, read)
        least, most = (np.tile(end, len(times)) for end in outputs.ranges(None))
        return Mean(
            self._length(replace(experiment, census=True)), lambda _: (least, most), self._place
        )

    def watching(self, shown: Sequence[Term], times: Sequence[float]) -> Experiment:
        """A run up to the last of the rising times, which notes the terms at each."""
        return self._observing([self._assembler.cell(term) for term in shown], times, ())

    def _observing(
        self, cells: Sequence[int], times: Sequence[float], read: Sequence[Term]
    ) -> Experiment:
        watched, moments = np.array(cells, np.uint32), np.array(times, np.float64)
        return self._experiment(read=read, end=times[-1], times=moments, watched=watched)

    def _reward(self, question: Reward, operands: Sequence[Term]) -> Mean:
        items = question.rewards.items
        if question.horizon == "S":
            return self.long_run([items])
        if question.horizon == "I":
            return self.at_times([[it for it in items if it.action is None]], [question.time])
        outputs, read = self._outputs([items])
        earnings, until_goal = outputs.earnings(), question.horizon == "F"
        goal = operands[0] if until_goal else FALSE
        experiment = self._experiment(TRUE, goal, read, end=question.time, census=True, **earnings)
        if question.time == math.inf:
            # A state whose self-loops still earn is no end of a total, so they signal.
            paid = (np.diff(earnings["paying"]) > 0) & (not until_goal)
            experiment = replace(experiment, traps=True, signals=paid * _digits([STOP]))
        return Mean(self._length(experiment), outputs.ranges, self._place, until_goal)

    def _passage(self, question: Timing) -> Timed:
        if question.measure == "density":
            hint = "ask for the probability of ending by two nearby times, or leave out --engine"
            raise refusal(SIMULATION, "density(...)", self._place, hint)
        passage = question.passage
        ends = (
            (passage.sources, passage.targets) if isinstance(passage, Spanned) else (FALSE, FALSE)
        )
        source, target = _terms(ends)
        signals = np.array([_digits(event.signals) for event in self._network.events], np.int64)
        experiment = self._experiment(source=source, target=target, signals=signals)
        if passage.written.first:
            experiment = replace(experiment, mode=walk.FIRST_PASSAGE, slots=1, traps=True)
            experiment = replace(experiment, census=question.measure in MOMENTS)
            return Timed(self._length(experiment), question)
        return Timed(self._long(replace(experiment, mode=walk.PASSAGES, slots=_SLOTS)), question)

    def _outputs(self, rewards: Rewards) -> tuple[Outputs, list[Term]]:
        """Also gives the terms that are read in every state."""
        items = [item for items in rewards for item in items]
        self._refuse_initial(term for item in items for term in (item.guard, item.amount))
        read = [item.guard for item in items if item.action is None]
        return Outputs(rewards, self._network.events, self._assembler), read

    def _experiment(
        self,
        hold: Term = TRUE,
        goal: Term = FALSE,
        read: Sequence[Term] = (),
        source: Term = FALSE,
        target: Term = FALSE,
        **settings: Any,
    ) -> Experiment:
        assembler, named = self._assembler, (hold, goal, source, target)
        self._refuse_initial(named)
        doubt = terms.any_of(map(Doubts(self._network.variables).of, (*named, *read)))
        cells = Conditions(assembler.fault, *map(assembler.cell, (doubt, *named)))
        return Experiment(assembler.finish(), cells, **settings)

    def _length(self, experiment: Experiment) -> lengths.Length:
        if self._path_length is None and experiment.end == math.inf:
            return lengths.UntilDecided(experiment, self.runner, self._most)
        return lengths.Length(experiment, self.runner, self._path_length or self._most)

    def _long(self, experiment: Experiment) -> lengths.LongRun:
        names = [variable.name for variable in self._network.variables]
        return lengths.LongRun(experiment, self.runner, self._most, self._path_length, names)

    def _refuse_initial(self, read: Iterable[Term]) -> None:
        if INITIAL in terms.postorder(read):
            what = '"init" in a model that begins with immediate actions'
            raise refusal(SIMULATION, what, self._place)


def _terms(operands: Sequence[Plan]) -> list[Term]:
    """Nested operators have been refused, so each operand is a term."""
    return [operand for operand in operands if isinstance(operand, Term)]


def _digits(signals: Sequence[str]) -> int:
    last_stop = max((at for at, signal in enumerate(signals) if signal == STOP), default=-1)
    before, after = signals[: last_stop + 1].count(START), signals[last_stop + 1 :].count(START)
    return before + walk.SIGNAL_BASE * ((last_stop >= 0) + walk.SIGNAL_BASE * after)
