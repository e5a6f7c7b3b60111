"""How long a run is: until a time, until it is decided, or long enough to forget its start."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cslcheck.simulation import walk
from cslcheck.simulation.experiment import Experiment
from cslcheck.simulation.intervals import FEWEST_RUNS
from cslcheck.simulation.runner import Runner
from cslcheck.simulation.tally import Tally

_TRIAL = (0,)
"""The stream of the runs that only set a length."""
_TRIAL_RUNS = 16
_TRIAL_STEPS = 1_000_000
_FIRST_STEPS = 1024
_LOOKS, _WARM_UP_LOOKS = 32, 8
_MOST_CORRELATION = 0.2
_MOST_DRIFT = 4.5
_OFTEN = 0.01
_FEWEST_SIGHTINGS, _FEWEST_DUE = 8, 10
_CENSUS_MARGIN = 3
"""A Poisson count of 8 or more is under a third of its mean less than once in 5,000 times."""


class Length:
    """Runs that end at a fixed time. `steps` is the most that one may take."""

    fewest_steps = 20_000
    """What the first runs should come to, together."""

    def __init__(self, experiment: Experiment, runner: Runner, steps: int) -> None:
        self.runner = runner
        self.experiment, self.steps = replace(experiment, limit=steps), steps

    @property
    def span(self) -> float:
        """The time in which rewards are earned."""
        return self.experiment.end - self.experiment.settled

    @property
    def unit(self) -> float:
        """What a run's sums are divided by."""
        return 1.0

    def lengthen(self, tally: Tally, room: float) -> bool:
        """Make the runs longer, if these were too short and one may take `room` steps."""
        return False

    def doubt(self, tally: Tally) -> str | None:
        """Why these runs say nothing, if that is so."""
        return None

    def overlooked(self, tally: Tally, kept: float = 1.0) -> float:
        """The chance that a run makes a move that is often on offer, but too rare for this sample.

        The spread of the runs says nothing of what such a move does to a mean. The sample is the
        share `kept` of what the runs came upon.
        """
        offered, due = tally.census.sum(axis=0)
        often = offered >= max(tally.runs / 10, _FEWEST_SIGHTINGS * self.experiment.stride)
        return min(
            1.0, _CENSUS_MARGIN * float(due[often & (kept * due < _FEWEST_DUE)].sum()) / tally.runs
        )


class UntilDecided(Length):
    """Runs with no end in time. They are cut off far beyond the longest that was decided.

    A run may circle for ever among states from which it cannot be decided, and those runs should
    cost little.
    """

    def __init__(self, experiment: Experiment, runner: Runner, most: int) -> None:
        steps = min(_TRIAL_STEPS, most)
        trial = runner.tally(replace(experiment, limit=steps), _TRIAL, range(_TRIAL_RUNS), steps)
        if trial.cut < trial.runs:
            steps = min(max(steps // (100 if trial.cut else 10), 100 * trial.longest, 1), most)
        super().__init__(experiment, runner, steps)

    def lengthen(self, tally: Tally, room: float) -> bool:
        if not tally.cut or tally.longest < self.steps / 10 or 10 * self.steps > room:
            return False
        self.steps *= 10
        self.experiment = replace(self.experiment, limit=self.steps)
        return True


class LongRun(Length):
    """Replications, each with a warm-up of a fifth of its time. They are independent.

    No test can prove a warm-up long enough. This one looks at every variable 32 times in each run,
    and is not satisfied while

    - a variable is correlated with its value one look earlier (von Neumann's ratio),
    - a variable drifts from the first looks to the last,
    - one run in a hundred ends where some move is too slow to be expected once in a run, or
    - a move that is on offer at one step in a hundred is not expected once in a run.

    A correlation under 0.2 at one look leaves about 0.2^8 of the start after the warm-up.
    """

    fewest_steps = 500_000

    def __init__(
        self,
        experiment: Experiment,
        runner: Runner,
        most: int,
        tail: int | None,
        names: Sequence[str],
    ) -> None:
        self._names, self._tail = names, tail
        bare = Experiment(experiment.program, experiment.conditions, limit=min(_FIRST_STEPS, most))
        trial = runner.runs(bare, _TRIAL, _TRIAL_RUNS)
        moving = trial.clocks[trial.endings == walk.CUT]
        watched = np.arange(len(names), dtype=np.uint32)
        watchful = replace(experiment, watched=watched, mixing=True, census=True)
        super().__init__(watchful, runner, most)
        self.steps = tail or 10 * _FIRST_STEPS
        self._last(float(np.median(moving) if moving.size else 10 * trial.clocks.max()) or 1.0)

    @property
    def unit(self) -> float:
        return self.span

    def lengthen(self, tally: Tally, room: float) -> bool:
        end, unfinished = self.experiment.end, tally.cut > 0 and self._tail is None
        if 4 * tally.steps / tally.runs > room or end > 1e300 or tally.overran:
            return False
        # A passage that outlasts the run's tail may be slow, or may never end.
        if self.doubt(tally) is None and not (unfinished and self.steps < _TRIAL_STEPS / 10):
            return False
        self.steps = self._tail or 4 * self.steps
        self._last(4 * end)
        return True

    def doubt(self, tally: Tally) -> str | None:
        mixing, why = tally.mixing, None
        if mixing is None or tally.certain:
            return None
        with np.errstate(all="ignore"):
            correlation = 1 - mixing.jumps / (2 * mixing.spread)
            drift = np.abs(mixing.drift.mean) * tally.runs / np.sqrt(mixing.drift.squares)
        slow = (correlation > _MOST_CORRELATION) | (drift > _MOST_DRIFT)
        offered, due = tally.census[1]
        neglected = (offered > _OFTEN * tally.steps) & (due < tally.runs)
        if tally.overran or tally.runs < FEWEST_RUNS:
            why = "the runs could not be finished"
        elif mixing.stalled >= _OFTEN * tally.runs or neglected.any():
            why = "some move is too rare to be seen in a run"
        elif slow.any():
            why = f"{self._names[int(slow.argmax())]} changes too slowly"
        return why and (
            f"the long run was not reached by time {self.experiment.end:.3g}: {why};"
            " --max-steps allows longer runs"
        )

    def _last(self, end: float) -> None:
        end = min(end, 1e301)
        looks = np.linspace(0, end, _WARM_UP_LOOKS + _LOOKS + 1)[_WARM_UP_LOOKS:]
        self.experiment = replace(
            self.experiment, end=end, settled=float(looks[0]), times=looks[1:], tail=self.steps
        )
