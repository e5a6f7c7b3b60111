"""What is kept of a batch of runs. Tallies add up, in a fixed order so that rounding repeats."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cslcheck.numerics.enclosure import Vector
from cslcheck.simulation import walk
from cslcheck.simulation.experiment import Experiment, Runs, Whole


@dataclass(frozen=True)
class Moments:
    """For each column: the mean, and the sums of squared and of cubed deviations from it."""

    count: int
    mean: Vector
    squares: Vector
    cubes: Vector

    @staticmethod
    def of(rows: Vector) -> Moments:
        with np.errstate(all="ignore"):
            # Taken from the first row, so that the mean of equal rows is exact.
            first = np.nan_to_num(rows[:1], nan=0, posinf=0, neginf=0).sum(axis=0)
            mean = first + (rows - first).sum(axis=0) / max(len(rows), 1)
            deviation = rows - mean
            squared = deviation * deviation
            return Moments(len(rows), mean, squared.sum(axis=0), (squared * deviation).sum(axis=0))

    def __add__(self, other: Moments) -> Moments:
        """By Pebay's formulas (Sandia report SAND2008-6212), in which nothing large cancels."""
        a, b = self.count, other.count
        if not (a and b):
            return self if a else other
        n = a + b
        with np.errstate(all="ignore"):
            gap = other.mean - self.mean
            squares = self.squares + other.squares + gap**2 * (a * b / n)
            cubes = self.cubes + other.cubes + gap**3 * (a * b * (a - b) / n**2)
            cubes += 3 * gap * (a * other.squares - b * self.squares) / n
            mean = np.where(np.isfinite(gap), self.mean + gap * (b / n), self.mean + other.mean)
            return Moments(n, mean, squares, cubes)


@dataclass(frozen=True)
class Mixing:
    """Signs that runs are too short, from the variables at even times.

    `spread` sums squared deviations from each run's own mean, and `jumps` squared differences
    between neighbours. `drift` is the last quarter less the first. `stalled` counts the runs that
    end where some move is too slow to be expected even once.
    """

    spread: Vector
    jumps: Vector
    drift: Moments
    stalled: int

    @staticmethod
    def of(seen: Vector, stalled: int) -> Mixing:
        quarter = seen.shape[1] // 4
        spread = np.square(seen - seen.mean(axis=1, keepdims=True)).sum(axis=(0, 1))
        jumps = np.square(np.diff(seen, axis=1)).sum(axis=(0, 1))
        drift = seen[:, -quarter:].mean(axis=1) - seen[:, :quarter].mean(axis=1)
        return Mixing(spread, jumps, Moments.of(drift), stalled)

    def __add__(self, other: Mixing) -> Mixing:
        sums = self.spread + other.spread, self.jumps + other.jumps, self.drift + other.drift
        return Mixing(*sums, self.stalled + other.stalled)


@dataclass(frozen=True)
class Tally:
    """`endings` counts the runs by how they ended, and `longest` is of those that were not cut.

    `moments` are of those same runs' sums and observations. Runs are `certain` if chance played no
    part, and `overran` if one was cut before its end. `passages` has, for each batch, how many
    began on each run that had any, and the durations that were kept.

    For the warm-up and for the time after it, `census` estimates at how many steps each move was on
    offer, and how often it was due.
    """

    endings: Whole
    steps: int
    longest: int
    certain: bool
    overran: bool
    moments: Moments
    mixing: Mixing | None
    census: Vector
    passages: tuple[tuple[Whole, Vector], ...]

    @property
    def runs(self) -> int:
        return int(self.endings.sum())

    @property
    def cut(self) -> int:
        return int(self.endings[walk.CUT])

    @property
    def kept(self) -> int:
        return sum(durations.size for _, durations in self.passages)

    @staticmethod
    def of(experiment: Experiment, runs: Runs) -> Tally:
        count, whole = len(runs.endings), runs.endings != walk.CUT
        rows = runs.sums.reshape(count, experiment.outputs)
        seen = runs.observed.reshape(count, experiment.times.size, experiment.watched.size)
        mixing = None
        if experiment.mixing:
            mixing = Mixing.of(seen, int(np.count_nonzero(runs.rarest < 1 / experiment.end)))
        elif seen.size:
            rows = seen.reshape(count, -1)
        return Tally(
            np.bincount(runs.endings, minlength=walk.FAULTY),
            int(np.maximum(runs.lengths, 0).sum()),
            int(runs.lengths.max(initial=0, where=whole)),
            bool((runs.lengths < 0).all()),
            bool((runs.clocks[~whole] <= experiment.end).any()),
            Moments.of(rows if whole.all() else rows[whole]),
            mixing,
            experiment.stride * runs.census.reshape(2, -1, 2).swapaxes(1, 2),
            (_passages(experiment, runs),) if experiment.slots else (),
        )

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            self.endings + other.endings,
            self.steps + other.steps,
            max(self.longest, other.longest),
            self.certain and other.certain,
            self.overran or other.overran,
            self.moments + other.moments,
            self.mixing and other.mixing and self.mixing + other.mixing,
            self.census + other.census,
            self.passages + other.passages,
        )


def _passages(experiment: Experiment, runs: Runs) -> tuple[Whole, Vector]:
    begun, durations = runs.begun, runs.durations.reshape(-1, experiment.slots)
    if experiment.mode == walk.FIRST_PASSAGE:
        # A run that was cut off before its start may yet have a passage, of any length.
        unknown = (begun == 0) & (runs.endings == walk.CUT)
        begun, durations = begun + unknown, np.where(unknown[:, None], -0.0, durations)
    return begun[begun > 0], durations[np.arange(experiment.slots) < begun[:, None]]
