"""The kernel that makes runs, by Gillespie's direct method, and notes what an experiment asks."""

from __future__ import annotations

import math

import numpy as np

from cslcheck.numerics.compiled import Array, Kernel, helper
from cslcheck.simulation.machine import WIDTH, choose, compute, signed, slowest, sow, uniform

REACHED, FAILED, EXPIRED, STUCK, CUT = range(5)
"""How a run ends: in its goal; outside its way; at its end; where nothing can change; undecided."""
FAULTY, UNDEFINED, SPINNING, ABANDONED = range(5, 9)
"""What ends a whole batch. The state in which it happened is left in `values`."""

PLAIN, NEXT, PASSAGES, FIRST_PASSAGE = range(4)
MOST_INSTANTS = 1_000_000
SIGNAL_BASE = 1 << 20
"""An event's signals are three digits in this base: starts, whether it then stops, more starts."""

_WORDS_FOR_A_SELF_LOOP = 200
"""A search for a way out waits for as many self-loops in a row as pay for it."""


def _walk(
    program: Array,
    tree: Array,
    question: Array,
    scratch: Array,
    work: Array,
    out: Array,
    first: int,
) -> None:
    """Make a run for each entry of the outputs, numbered from `first`."""
    code, order, tables, origin, _, _ = program
    values, start, random, key, _, halt = scratch
    for cell in range(origin.size):
        start[cell] = origin[cell]
    compute(code, order, 0, code.size // WIDTH, tables, start)
    endings = out[0]
    for run in range(endings.size):
        for cell in range(start.size):
            values[cell] = start[cell]
        sow(random, key, first + run)
        endings[run] = (
            ABANDONED if halt[0] else _run(program, tree, question, scratch, work, out, run)
        )
        if endings[run] >= FAULTY:
            return


@helper
def _run(
    program: Array, tree: Array, question: Array, scratch: Array, work: Array, out: Array, run: int
) -> int:
    code, order, tables, _, roots, salts = program
    nodes, ranges = tree[0], tree[4]
    cells, counts, window, earning, paying, payments, signals, times, watched = question
    values, _, random, _, pending, halt = scratch
    _, leaves, written, fresh = work
    _, lengths, clocks, sums, observed, begun, durations, rarest, census, log = out
    fault, doubt, hold, goal = cells[0], cells[1], cells[2], cells[3]
    source, target = cells[4], cells[5]
    mode, limit, tail, traps, outputs = counts[0], counts[1], counts[2], counts[3], counts[4]
    opens, end, settled = window[0], window[1], window[2]
    earned = sums[run * outputs : (run + 1) * outputs]
    slots = durations[run * pending.size : (run + 1) * pending.size]

    time = total = 0.0
    steps = instants = idle = looked = waiting = starts = jumps = level = 0
    mark, last_mark = np.uint64(1), np.uint64(0)
    stride, uncounted = counts[5], census[:0]
    early, late = census[: census.size // 2], census[census.size // 2 :]
    due = _gap(random, stride) if census.size else -1
    while True:
        level = 0
        while level + 2 < roots.size and values[roots[level]] == 0:
            level += 2
        total = values[roots[level]]
        if not total < math.inf or values[fault] != 0:
            return FAULTY
        if level + 2 < roots.size:
            instants += 1
            if instants > MOST_INSTANTS:
                return SPINNING
        else:
            if values[doubt] != 0:
                return UNDEFINED
            instants, idle, last_mark = 0, (idle + 1) * (mark == last_mark), mark
            if mode >= PASSAGES and idle == 0:
                if values[target] != 0:
                    waiting = _close(slots, pending, waiting, time)
                if values[source] != 0 and settled <= time <= end:
                    waiting = _begin(slots, pending, waiting, starts, time, random)
                    starts += 1
            if mode == FIRST_PASSAGE and starts:
                end = -1.0
            if idle == 1 + nodes.size // _WORDS_FOR_A_SELF_LOOP and (traps or time > end):
                root = signed(roots[level + 1])
                alive = slowest(tree, root, total, values, signals, work, uncounted, 0.0)
                total *= alive < math.inf
            leave = time - math.log(1.0 - uniform(random)) / total if total > 0 else math.inf

            ending = -1
            if mode == NEXT:
                if jumps or (total == 0 and opens == 0 and end == math.inf):
                    ending = REACHED if values[goal] != 0 else FAILED
                elif total == 0 or not opens <= leave <= end:
                    ending = FAILED
                jumps = 1
            elif values[goal] != 0 and (time >= opens or (values[hold] != 0 and leave > opens)):
                ending = REACHED
            elif values[hold] == 0:
                ending = FAILED
            else:
                stay = min(leave, end) - max(time, settled)
                for at in range(0, earning.size if stay > 0 else 0, 2):
                    rate = values[earning[at]]
                    earned[earning[at + 1]] += rate * stay if rate != 0 else 0.0
                while looked < times.size and times[looked] < leave:
                    for at in range(watched.size):
                        place = (run * times.size + looked) * watched.size + at
                        observed[place] = values[watched[at]]
                    looked += 1
                if leave > end and waiting == 0:
                    ending = EXPIRED
                elif leave == math.inf:
                    ending = STUCK
                elif leave > end:
                    limit = min(limit, steps + tail)
            if ending >= 0:
                break
            time = leave
        if steps >= limit:
            ending = CUT
            break
        if halt[0]:
            return ABANDONED
        if steps == due:
            due += 1 + _gap(random, stride)
            if time <= window[1]:
                root, sheet = signed(roots[level + 1]), early if time < settled else late
                slowest(tree, root, total, values, signals, work, sheet, 1 / total)

        event, updates, taken = choose(tree, signed(roots[level + 1]), total, values, random, work)
        for at in range(updates):
            variable, value = written[at], fresh[at]
            if not ranges[2 * variable] <= value <= ranges[2 * variable + 1] or value != int(value):
                return FAULTY
        if payments.size and settled <= time <= end:
            for at in range(signed(paying[event]), signed(paying[event + 1]), 2):
                earned[payments[at + 1]] += values[payments[at]]
        for at in range(updates):
            variable = written[at]
            mark += salts[variable] * np.uint64(signed(fresh[at] - values[variable]))
            values[variable] = fresh[at]
        for at in range(taken):
            leaf = leaves[at]
            compute(code, order, signed(nodes[leaf + 2]), signed(nodes[leaf + 3]), tables, values)
        if signals.size and signals[event]:
            for digit in range(3):
                said = signals[event] // SIGNAL_BASE**digit % SIGNAL_BASE
                if digit == 1 and said:
                    waiting = _close(slots, pending, waiting, time)
                for _ in range(said if digit != 1 else 0):
                    if settled <= time <= end and not (mode == FIRST_PASSAGE and starts):
                        waiting = _begin(slots, pending, waiting, starts, time, random)
                        starts += 1
        if (steps + 1) * (salts.size + 2) <= log.size:
            place = steps * (salts.size + 2)
            log[place], log[place + 1] = time, event
            for at in range(salts.size):
                log[place + 2 + at] = values[at]
        steps += 1

    for at in range(waiting):
        slots[pending[at]] = math.inf if ending == STUCK else -(time + slots[pending[at]])
    root = signed(roots[level + 1])
    if rarest.size:
        rarest[run] = slowest(tree, root, total, values, signals, work, uncounted, 0.0)
    elif steps == due and ending == EXPIRED and time < end < math.inf:
        slowest(tree, root, total, values, signals, work, late, end - time)
    by_chance = steps > 0 or (
        total > 0 and (mode == NEXT or opens > 0 or (ending > FAILED and end > 0))
    )
    lengths[run], clocks[run], begun[run] = steps if by_chance else -1, time, starts
    return ending


@helper
def _gap(random: Array, stride: int) -> int:
    """Steps to pass over, so that about one in `stride` is left. The stream does not advance."""
    return int(-stride * math.log(1.0 - signed(random[0] >> np.uint64(11)) * 2.0**-53))


@helper
def _begin(
    slots: Array, pending: Array, waiting: int, earlier: int, time: float, random: Array
) -> int:
    """Keep a uniform sample of a run's passages (Vitter's algorithm R). Gives how many are open.

    A slot holds a duration, or, while it is open, its start with a minus sign.
    """
    slot = earlier if earlier < slots.size else signed(uniform(random) * (earlier + 1))
    if slot < slots.size:
        if math.copysign(1.0, slots[slot]) > 0:
            pending[waiting] = slot
            waiting += 1
        slots[slot] = -time
    return waiting


@helper
def _close(slots: Array, pending: Array, waiting: int, time: float) -> int:
    for at in range(waiting):
        slots[pending[at]] += time
    return 0


walk = Kernel(_walk)
