"""What to note on each run, and a batch of runs. All is plain data, which can travel."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cslcheck.numerics.enclosure import Vector
from cslcheck.numerics.machine_code import Bundle
from cslcheck.simulation import walk
from cslcheck.simulation.program import Program

Cells = NDArray[np.uint32]
Whole = NDArray[np.int64]

LONGEST = 2**62
_WORTH_COMPILING = 10**9
_MOST_COUNTED = 65_521


def _none() -> Cells:
    return np.zeros(0, np.uint32)


class Conditions(NamedTuple):
    """Cells. A run goes on while `hold` does, until `goal`. Passages go from `source` to `target`.

    The model is at fault where `fault` holds, and the property where `doubt` does.
    """

    fault: int
    doubt: int
    hold: int
    goal: int
    source: int
    target: int


@dataclass(frozen=True)
class Experiment:
    """A run lasts until `end`, and its goal counts from `opens`. It is cut off after `limit` steps.

    From the time `settled` to the end, it adds up `outputs` sums. `earning` has a cell and an
    output for each reward per unit of time, and `payments` the same for each reward per move, with
    each event's starting at `paying`. At the `times`, it notes the `watched` cells. With `mixing`,
    those are the variables, and serve to judge whether the run is long enough.

    Of the passages that start in that same period, it keeps a sample of `slots`, and follows them
    for `tail` further steps. With `traps`, a state that has only self-loops ends the run.
    """

    program: Program
    conditions: Conditions
    mode: int = walk.PLAIN
    opens: float = 0.0
    end: float = math.inf
    settled: float = 0.0
    limit: int = LONGEST
    traps: bool = False
    outputs: int = 0
    earning: Cells = field(default_factory=_none)
    paying: Cells = field(default_factory=_none)
    payments: Cells = field(default_factory=_none)
    times: Vector = field(default_factory=lambda: np.zeros(0))
    watched: Cells = field(default_factory=_none)
    mixing: bool = False
    census: bool = False
    signals: Whole = field(default_factory=lambda: np.zeros(0, np.int64))
    slots: int = 0
    tail: int = LONGEST
    logged: int = 0

    @property
    def stride(self) -> int:
        """With `census`, the moves on offer are noted at one step in this many."""
        return 32 + self.program.tree[0].size // 4

    @property
    def counted(self) -> int:
        """The places in that census. In a vast model, moves have to share them."""
        nodes, _, _, weights, _ = self.program.tree
        return self.census * min(nodes.size + weights.size, _MOST_COUNTED)

    @property
    def numbers(self) -> int:
        """How many numbers a run fills in."""
        return 5 + self.outputs + self.times.size * self.watched.size + self.slots


class Runs(NamedTuple):
    """The kernel's outputs. A run in which chance played no part has the length -1.

    A duration is infinite if the passage can never end, and minus the time so far if it was cut
    off. `rarest` is the slowest rate of change in the last state. The `census` is of all the runs.
    `log` has the time, the event and the variables after each step.
    """

    endings: Whole
    lengths: Whole
    clocks: Vector
    sums: Vector
    observed: Vector
    begun: Whole
    durations: Vector
    rarest: Vector
    census: Vector
    log: Vector


class HaltedError(Exception):
    """Its arguments are the ending that stopped a batch, and the variables' values there."""


def prepared(
    experiment: Experiment, key: NDArray[np.uint64], first: int, count: int, halt: Whole
) -> Callable[[], Runs]:
    """A call for any thread. A run depends on the key and its own number, and on nothing else.

    Setting `halt[0]` ends the call within a step.
    """
    it, program = experiment, experiment.program
    runs = Runs(
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
        np.zeros(count),
        np.zeros(count * it.outputs),
        np.zeros(count * it.times.size * it.watched.size),
        np.zeros(count, np.int64),
        np.zeros(count * it.slots),
        np.zeros(count * it.mixing),
        np.zeros(4 * it.counted),
        np.zeros(it.logged * (program.variables + 2)),
    )
    limits = min(it.limit, LONGEST), min(it.tail, LONGEST)
    question = (
        np.array(it.conditions, np.uint32),
        np.array([it.mode, *limits, it.traps, it.outputs, it.stride]),
        np.array([it.opens, it.end, it.settled], np.float64),
        *(it.earning, it.paying, it.payments, it.signals, it.times, it.watched),
    )
    values, start = _apart(program.cells, np.float64), np.zeros(program.cells)
    scratch = values, start, _apart(4, np.uint64), key, _apart(it.slots, np.int64), halt
    room = program.room + 1
    work = (*(_apart(room, np.int64) for _ in range(3)), _apart(2 * room, np.float64))
    bundles = map(Bundle, (program.arrays, program.tree, question, scratch, work, runs))
    call = walk.walk.bound(_WORTH_COMPILING, [(*bundles, first)])

    def run() -> Runs:
        call()
        if (ending := int(runs.endings.max())) >= walk.FAULTY:
            raise HaltedError(ending, [int(value) for value in values[: program.variables]])
        return runs

    return run


def _apart(size: int, kind: Any) -> NDArray[Any]:
    """Zeros that share no cache line with another thread's."""
    return np.zeros(size + 32, kind)[16 : 16 + size]
