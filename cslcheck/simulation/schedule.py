"""How many runs to make, without spoiling the confidence.

An interval holds at its level only for a number of runs that is fixed beforehand. Looking after
each run and stopping at a good moment would miss more often than it says. So every interval that
could be reported has its own share of the risk, and the shares add up to no more than the whole:

- A verdict is looked at whenever the runs have doubled, and each look has a 64th of the risk. It
  stops at the first look that decides it, which makes this a sequential test.
- For a query, such looks have a tenth of that, and say how many runs the precision needs. That many
  are then made afresh, with 0.8 of the risk. Should they fall short, each further round has a
  tenth of the one before.

The measures of one property share each of these risks equally.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from cslcheck.checking.estimator import Sampling
from cslcheck.monitor import TimeIsUpError, fits
from cslcheck.simulation.intervals import FEWEST_RUNS, Interval
from cslcheck.simulation.quantities import Quantity
from cslcheck.simulation.tally import Tally

STEPS = 10**9
"""What a property may take, unless the user says otherwise."""

_STEPS_IN_VAIN = 5 * 10**7
"""What it takes once its aim is plainly beyond those."""
_LOOKS = 64
_STEPS_FOR_A_RUN, _STEPS_FOR_A_DURATION, _NUMBERS_IN_A_STEP = 4, 40, 32
_BYTES_FOR_A_DURATION = 120
"""With the copies that an interval is worked out from."""


class Aim(Protocol):
    def shortfall(self, found: Sequence[Interval]) -> float:
        """How many times too wide the intervals are. They will do at 1 or less."""


class Test(Protocol):
    def over(self, found: Sequence[Interval]) -> bool:
        """Whether there is a verdict, or else a tie that more runs should not try to break."""

    def within_reach(self, found: Sequence[Interval], growth: float) -> bool:
        """Whether this many times the runs could give a verdict."""


@dataclass(frozen=True)
class Outcome:
    intervals: Sequence[Interval]
    runs: int
    notes: tuple[str, ...] = ()


class _LengthenedError(Exception):
    """The runs so far were too short, so all begins again."""


class _FullError(Exception):
    """More runs would keep more than the memory holds."""


class Schedule:
    """For one property. What it does depends on the seed, and never on the clock or the workers.

    A limit of time or memory can only end it early.
    """

    def __init__(self, quantities: Sequence[Quantity], sampling: Sampling) -> None:
        self._quantities = quantities
        self._risk = (1 - sampling.confidence) / len(quantities)
        self._budget = sampling.max_steps or STEPS
        self._in_vain = sampling.max_steps or _STEPS_IN_VAIN
        self._spent = 0.0
        self._looks = self._rounds = self._streams = 0
        self._tallies: list[Tally] = []
        self._costs = [float(quantity.length.fewest_steps) for quantity in quantities]
        self._kept: Outcome | None = None

    def verdict(self, test: Test) -> Outcome:
        return self._persist(lambda: self._test(test))

    def query(self, aim: Aim) -> Outcome:
        return self._persist(lambda: self._estimate(aim))

    def _persist(self, work: Callable[[], Outcome]) -> Outcome:
        while True:
            try:
                return work()
            except _LengthenedError:
                continue
            except TimeIsUpError:
                if self._kept is None:
                    raise
                return replace(self._kept, notes=("the time limit ended the runs early",))
            except _FullError:
                assert self._kept is not None
                return replace(self._kept, notes=("more runs need a higher --max-memory",))

    def _test(self, test: Test) -> Outcome:
        self._open()
        while True:
            found = self._look(1.0)
            if test.over(found.intervals):
                return found
            hopeful = test.within_reach(found.intervals, 1 + self._growth(self._budget))
            growth = self._growth(self._budget if hopeful else self._in_vain)
            if growth < 1 or self._looks >= _LOOKS:
                return replace(found, notes=(self._stopped(),))
            self._grow(2)

    def _estimate(self, aim: Aim) -> Outcome:
        self._open()
        best = self._look(0.1)
        while aim.shortfall(best.intervals) > 1:
            risk = 0.8 * 0.1**self._rounds * self._risk
            fewest = min(tally.runs for tally in self._tallies)
            shortfall = min(aim.shortfall(self._outcome(risk).intervals), 1e100)
            needed = shortfall**2 * (1.05 + 4 / math.sqrt(fewest))
            enough = needed <= self._growth(self._budget)
            growth = needed if enough else self._growth(self._in_vain)
            hasty = not enough and fewest < 4 * FEWEST_RUNS and self._growth(self._budget) > 8
            hasty &= self._looks < _LOOKS  # A few runs can look far more erratic than they are.
            if growth < 1 and not (enough or hasty):
                return replace(best, notes=(self._stopped(needed),))
            if hasty or (growth > 12 and self._looks < _LOOKS):
                self._grow(2)
                best = self._look(0.1)
                continue
            fresh = self._round(growth, risk)
            best = min(fresh, best, key=lambda found: aim.shortfall(found.intervals))
            self._kept = best
        return best

    def _open(self) -> None:
        """Begin a sample. Cheap runs are made in greater numbers."""
        self._afresh([FEWEST_RUNS] * len(self._quantities))
        wanted = (min(it.length.fewest_steps, self._budget / 16) for it in self._quantities)
        self._extend(
            [math.ceil(steps / cost) for steps, cost in zip(wanted, self._costs, strict=True)]
        )
        self._check_lengths()

    def _round(self, growth: float, risk: float) -> Outcome:
        """Fresh runs. If the time runs out, the last look at a part of them stands."""
        counts = [max(FEWEST_RUNS, int(tally.runs * growth)) for tally in self._tallies]
        self._require(growth)
        self._rounds += 1
        self._afresh([max(FEWEST_RUNS, count // 2) for count in counts])
        if growth > 2 and self._looks < _LOOKS:
            self._check_lengths()
            self._look(0.1)
        self._extend(counts)
        self._check_lengths()
        return self._outcome(risk)

    def _afresh(self, counts: Sequence[int]) -> None:
        self._streams += 1
        self._tallies = []
        self._extend(counts)

    def _require(self, growth: float) -> None:
        kept = sum(tally.kept for tally in self._tallies)
        if kept and not fits(_BYTES_FOR_A_DURATION * kept * growth):
            raise _FullError

    def _grow(self, factor: int) -> None:
        self._require(factor)
        self._extend([tally.runs * factor for tally in self._tallies])
        self._check_lengths()

    def _extend(self, counts: Sequence[int]) -> None:
        for at, (quantity, count) in enumerate(zip(self._quantities, counts, strict=True)):
            earlier = self._tallies[at : at + 1]
            runs = range(earlier[0].runs if earlier else 0, count)
            if runs:
                stream = (self._streams, at)
                more = quantity.length.runner.tally(
                    quantity.experiment, stream, runs, self._costs[at]
                )
                self._spent += _cost(quantity, more)
                self._tallies[at : at + 1] = [earlier[0] + more if earlier else more]
                self._costs[at] = _cost(quantity, self._tallies[at]) / count

    def _check_lengths(self) -> None:
        room = (self._budget - self._spent) / FEWEST_RUNS / len(self._quantities) / 2
        pairs = list(zip(self._quantities, self._tallies, strict=True))
        unknown = [it.unknown(tally) for it, tally in pairs]
        if self._looks < _LOOKS and [it for it, tally in pairs if it.length.lengthen(tally, room)]:
            self._kept = Outcome(unknown, sum(tally.runs for tally in self._tallies))
            raise _LengthenedError

    def _look(self, share: float) -> Outcome:
        self._looks += 1
        self._kept = self._outcome(share * self._risk / _LOOKS)
        return self._kept

    def _outcome(self, risk: float) -> Outcome:
        pairs = zip(self._quantities, self._tallies, strict=True)
        intervals = [quantity.interval(tally, risk) for quantity, tally in pairs]
        return Outcome(intervals, sum(tally.runs for tally in self._tallies))

    def _growth(self, budget: float) -> float:
        """How many times the present sample is left in a budget."""
        return max(0.0, budget - self._spent) / self._size

    @property
    def _size(self) -> float:
        return sum(cost * it.runs for cost, it in zip(self._costs, self._tallies, strict=True))

    def _stopped(self, needed: float = math.inf) -> str:
        note = f"stopped after {self._spent:.2g} steps"
        if needed < 1e100 and not any(it.notes for it in self._outcome(self._risk).intervals):
            return f"{note}; --max-steps {2 * needed * self._size:.0e} should reach the precision"
        return f"{note}; --max-steps allows more"


def _cost(quantity: Quantity, tally: Tally) -> float:
    """In steps, with an allowance for starting the runs and for keeping what they found."""
    experiment = quantity.experiment
    each = _STEPS_FOR_A_RUN + (experiment.program.cells + experiment.numbers) / _NUMBERS_IN_A_STEP
    return tally.steps + each * tally.runs + _STEPS_FOR_A_DURATION * tally.kept
