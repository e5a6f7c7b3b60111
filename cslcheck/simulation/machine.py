"""The machine that runs a network: cells, the instructions that keep them true, and moves.

Every term and every total rate has a cell in one array of `values`, where the variables come first.
A model is only data to this machine, so nothing is compiled for it, and none of its names reach
any code. These functions are parts of the kernel in `walk`.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cslcheck.numerics.compiled import Array, helper, large_helper

signed: Any = np.int64
"""Indices are stored unsigned, so that none is tested for being negative."""

WIDTH = 6
"""An instruction is an operation, the cell for its result, and four operands."""
SUM, TABLE, JOINT, IF, TIMES, LESS, AT_MOST, EQUAL, UNEQUAL, MINUS, OVER, MIN, MAX = range(13)
POWER, MODULO, FLOOR, CEIL, ROUND, EXP, LN = range(13, 20)

CHOICE, SYNC, COMMAND, LISTED = range(4)
"""A node is a record that starts with its kind, and with 1 + its event, or 0. Then comes:

CHOICE   the cells of four options' rates, and then their nodes
SYNC     a stretch; the number of parts; and for each the cell of its rate, and its node
COMMAND  a stretch; the number of updates; and for each a variable, and two cells to add up for it
LISTED   a stretch; a variable; and where its rows start in `rows`

A stretch is where the instructions that its updates call for start and end in `order`. That of a
SYNC serves for all its parts, unless it ends at 0.
"""


@helper
def compute(code: Array, order: Array, first: int, last: int, tables: Array, values: Array) -> None:
    """Carry out a stretch of `order`. The operations mean what `network.operations` says."""
    for position in range(first, last):
        at = order[position]
        op = code[at]
        a = values[code[at + 2]]
        b = values[code[at + 3]]
        if op == SUM:
            result = (a + b) + (values[code[at + 4]] + values[code[at + 5]])
        elif op == TABLE:
            result = tables[np.uint64(code[at + 4] + signed(a - b))]
        elif op == JOINT:
            result = 0.0 if (a == 0) | (b == 0) else a * b
        elif op == IF:
            result = values[code[at + 4 - signed(a != 0)]]
        elif op == TIMES:
            result = a * b
        elif op == LESS:
            result = 1.0 * (a < b)
        else:
            result = _seldom(op, a, b)
        values[code[at + 1]] = result


@helper
def _seldom(op: int, a: float, b: float) -> float:
    if op == AT_MOST:
        return 1.0 * (a <= b)
    if op == EQUAL:
        return 1.0 * (a == b)
    if op == UNEQUAL:
        return 1.0 * (a != b)
    if op == MINUS:
        return a - b
    if a != a or b != b:
        return math.nan
    if op == OVER:
        return a / b if b != 0 else math.nan
    if op == MIN:
        return min(a, b)
    if op == MAX:
        return max(a, b)
    if op == POWER:
        return math.nan if a == 0 and b < 0 else np.float64(a) ** b
    if op == MODULO:
        return np.float64(a) % b if b > 0 else math.nan
    if op == EXP:
        return np.float64(np.exp(a))
    if op == LN:
        return math.log(a) if a > 0 else math.nan
    below = np.float64(np.floor(a))
    return below + ((op == CEIL and a > below) or (op == ROUND and a - below >= 0.5))


@helper
def sow(state: Array, key: Array, run: int) -> None:
    """Start the random stream of one run, as the author of SFC64 does from three words."""
    state[0], state[1], state[2], state[3] = key[0], key[1], np.uint64(run), np.uint64(1)
    for _ in range(12):
        uniform(state)


@helper
def uniform(state: Array) -> float:
    """A number from 0 up to but not including 1, as numpy's SFC64 gives it."""
    a, b, c = state[0], state[1], state[2]
    drawn = a + b + state[3]
    state[0] = b ^ (b >> np.uint64(11))
    state[1] = c + (c << np.uint64(3))
    state[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + drawn
    state[3] += np.uint64(1)
    return np.float64(signed(drawn >> np.uint64(11))) * 2.0**-53


@helper
def choose(
    tree: Array, node: int, total: float, values: Array, random: Array, work: Array
) -> tuple[int, int, int]:
    """Draw one move of a tree, each in proportion to its rate. Nothing is changed yet.

    Gives its event, its number of updates, which are in `written` and `fresh`, and the number of
    nodes whose stretches are to run, which are in `leaves`.
    """
    nodes, rows, entries, weights, ranges = tree
    stack, leaves, written, fresh = work
    event = updates = taken = depth = 0
    share, alone, served = uniform(random) * total, True, False
    while True:
        kind = nodes[node]
        event = max(event, signed(nodes[node + 1]))
        if kind == CHOICE:
            one = values[nodes[node + 2]]
            two = one + values[nodes[node + 3]]
            three = two + values[nodes[node + 4]]
            option = signed(share >= one) + signed(share >= two) + signed(share >= three)
            share -= max(max(one * (share >= one), two * (share >= two)), three * (share >= three))
            while values[nodes[node + 2 + option]] == 0:  # Rounding has carried it too far.
                option -= 1
            node = signed(nodes[node + 6 + option])
            continue
        if kind == SYNC:
            for part in range(signed(nodes[node + 4])):
                stack[depth] = node + 5 + 2 * part
                depth += 1
        elif kind == COMMAND:
            for at in range(node + 5, node + 5 + 3 * signed(nodes[node + 4]), 3):
                written[updates] = nodes[at]
                fresh[updates] = values[nodes[at + 1]] + values[nodes[at + 2]]
                updates += 1
        else:
            variable = nodes[node + 4]
            row = nodes[node + 5] + signed(values[variable] - ranges[2 * variable])
            entry, last = signed(rows[row]), signed(rows[row + 1]) - 1
            while entry < last and share >= weights[entry]:
                share -= weights[entry]
                entry += 1
            event = max(event, signed(entries[2 * entry + 1]))
            written[updates] = variable
            fresh[updates] = ranges[2 * variable] + entries[2 * entry]
            updates += 1
        if not served and nodes[node + 3] != 0:
            leaves[taken] = node
            served, taken = alone, taken + 1
        alone = False
        if depth == 0:
            return event - 1, updates, taken
        depth -= 1
        share = uniform(random) * values[nodes[stack[depth]]]
        node = signed(nodes[stack[depth] + 1])


@large_helper
def slowest(
    tree: Array,
    node: int,
    total: float,
    values: Array,
    signals: Array,
    work: Array,
    census: Array,
    stay: float,
) -> float:
    """The least rate at which some command changes this state, or signals; else infinity.

    Each such command is entered in the `census`, if there is one, with its rate times `stay`.
    """
    nodes, rows, entries, weights, ranges = tree
    stack, _, _, flows = work
    least, depth = math.inf, 1
    stack[0], flows[0], flows[1] = node, total, total
    while depth:
        depth -= 1
        node, flow, own = stack[depth], flows[2 * depth], flows[2 * depth + 1]
        kind, moving = nodes[node], _signalling(signals, nodes[node + 1])
        if kind in (CHOICE, SYNC):
            for part in range(4 if kind == CHOICE else signed(nodes[node + 4])):
                at = node + 2 + part if kind == CHOICE else node + 5 + 2 * part
                rate = values[nodes[at]]
                if rate > 0:
                    stack[depth] = nodes[at + 4 if kind == CHOICE else at + 1]
                    flows[2 * depth] = flow * (rate / own) if kind == CHOICE else flow
                    flows[2 * depth + 1] = rate
                    depth += 1
        elif kind == COMMAND:
            for at in range(node + 5, node + 5 + 3 * signed(nodes[node + 4]), 3):
                moving |= values[nodes[at + 1]] + values[nodes[at + 2]] != values[nodes[at]]
        else:
            value = signed(values[nodes[node + 4]] - ranges[2 * nodes[node + 4]])
            row = nodes[node + 5] + value
            for entry in range(signed(rows[row]), signed(rows[row + 1])):
                if entries[2 * entry] != value or _signalling(signals, entries[2 * entry + 1]):
                    least = min(least, flow * (weights[entry] / own))
                    _enter(census, nodes.size + entry, flow * stay * (weights[entry] / own))
        if moving:
            least = min(least, flow)
            _enter(census, node, flow * stay)
    return least


@helper
def _enter(census: Array, move: int, chance: float) -> None:
    """A census has two sums for each move: how often it was on offer, and its chances then."""
    if census.size:
        at = 2 * (signed(move) % (census.size // 2))
        census[at] += 1
        census[at + 1] += chance


@helper
def _signalling(signals: Array, event: int) -> bool:
    return signals.size > 0 and event > 0 and signals[event - 1] != 0
