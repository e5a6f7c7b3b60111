"""One run of a network, step by step, and its populations over time."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cslcheck.checking.estimator import Sampling
from cslcheck.checking.names import DEADLOCK
from cslcheck.monitor import phase, require
from cslcheck.network import terms
from cslcheck.network.model import Network
from cslcheck.numerics.enclosure import Vector
from cslcheck.simulation import walk
from cslcheck.simulation.posing import Poser
from cslcheck.simulation.schedule import STEPS

_STREAM = (0,)
_LISTED_STEPS = 100_000
_LISTED_NUMBERS = 10_000_000
_POINTS = 2000


@dataclass(frozen=True)
class Run:
    """For each step: its time, its event, and the variables after it.

    It is `cut` if it was not followed to its end, and `stuck` if nothing can follow it.
    """

    start: tuple[int, ...]
    times: Vector
    events: NDArray[np.int64]
    values: NDArray[np.int64]
    cut: bool
    stuck: bool


class Tracer:
    """Both views are of the same run, since what is noted has no effect on the random stream."""

    def __init__(self, network: Network, end: float, sampling: Sampling) -> None:
        self._network, self._end, self._sampling = network, end, sampling
        self._poser = Poser(network, network.name, sampling)

    def steps(self) -> Run:
        width = len(self._network.variables) + 2
        most = self._sampling.path_length or max(1, min(_LISTED_STEPS, _LISTED_NUMBERS // width))
        require(300 * most if most > _LISTED_STEPS else 0, f"a trace of {most:,} steps")
        with phase("simulating"):
            experiment = self._poser.watching([DEADLOCK], [self._end])
            found = self._poser.runner.runs(
                replace(experiment, limit=most, logged=most), _STREAM, 1
            )
        rows = found.log.reshape(most, width)[: max(0, found.lengths[0])]
        whole, cut = rows[:, 1:].astype(np.int64), found.endings[0] == walk.CUT
        stuck = bool(found.observed[0])
        return Run(self._poser.initial, rows[:, 0], whole[:, 0], whole[:, 1:], bool(cut), stuck)

    def populations(self) -> tuple[Vector, dict[str, Vector]]:
        """At even times, up to where the steps ran out. With no local states, the variables."""
        network = self._network
        shown = {name: network.population(name) for name in network.local_states} or dict(
            network.shown
            or {it.name: terms.variable(at) for at, it in enumerate(network.variables)}
        )
        times = np.linspace(0, self._end, _POINTS + 1)
        with phase("simulating"):
            experiment = self._poser.watching(list(shown.values()), times.tolist())
            limited = replace(experiment, limit=self._sampling.max_steps or STEPS)
            found = self._poser.runner.runs(limited, _STREAM, 1)
        reached = times < found.clocks[0] if found.endings[0] == walk.CUT else times >= 0
        columns = found.observed.reshape(len(times), len(shown))[reached].T
        return times[reached], dict(zip(shown, columns, strict=True))
