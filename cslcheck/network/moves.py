"""The moves of a tree of commands from a whole batch of states: the meaning of a network."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from cslcheck.network.model import Choice, Command, Jumps, Sync, Tree
from cslcheck.network.states import Keys, States
from cslcheck.network.terms import ONE, Term

Rows = NDArray[np.intp]

_FEW_OPTIONS = 8


@dataclass(frozen=True)
class Moves:
    """For each move: its source's position in the batch, its rate, and what it adds to the key.

    A faulty move, with a bad rate or update, has the rate NaN and changes nothing.
    """

    source: Rows
    rate: NDArray[np.float64]
    change: Keys

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, rows: Rows | NDArray[np.bool_]) -> Moves:
        return Moves(self.source[rows], self.rate[rows], self.change[rows])

    def within(self, rows: Rows) -> Moves:
        """The same moves, where their batch was the `rows` of a larger one."""
        return Moves(rows[self.source], self.rate, self.change)

    def targets(self, states: States) -> Keys:
        return states.keys[self.source] + self.change


def fire(tree: Tree, states: States) -> Moves:
    if isinstance(tree, Command):
        return _fire_command(tree, states)
    if isinstance(tree, Jumps):
        return _fire_jumps(tree, states)
    with np.errstate(all="ignore"):
        return _fire_sync(tree, states) if isinstance(tree, Sync) else _fire_choice(tree, states)


def can_move(tree: Tree, state: States) -> bool:
    """Whether a tree has a move in one state. Unlike `fire`, this multiplies nothing out."""
    known: dict[Tree, bool] = {}

    def ready(tree: Tree) -> bool:
        if tree not in known:
            if isinstance(tree, Sync):
                known[tree] = all(map(ready, tree.parts))
            elif isinstance(tree, Choice):
                known[tree] = any(map(ready, tree.options))
            else:
                known[tree] = len(fire(tree, state)) > 0
        return known[tree]

    return ready(tree)


def _none(states: States) -> Moves:
    return Moves(np.empty(0, np.intp), np.empty(0), np.empty((0, states.layout.words), np.int64))


def _fire_command(command: Command, states: States) -> Moves:
    rows = np.flatnonzero(states.holds(command.guard))
    if not len(rows):
        return _none(states)
    states = states.take(rows)
    rate = states.evaluate(command.rate)
    if not rate.all():
        moving = np.flatnonzero(rate)
        rows, rate, states = rows[moving], rate[moving], states.take(moving)
    layout = states.layout
    valid = (rate > 0) & (rate < np.inf)
    change = np.zeros((len(rows), layout.words), np.int64)
    for index, update in command.updates:
        variable, value = layout.variables[index], states.evaluate(update)
        valid &= (value >= variable.low) & (value <= variable.high) & (value == np.floor(value))
        word, shift = layout.slots[index]
        step = np.where(valid, value - states.column(index), 0).astype(np.int64)
        change[:, word] += step << shift
    if not valid.all():
        rate = np.where(valid, rate, np.nan)
        change[~valid] = 0
    return Moves(rows, rate, change)


def _fire_jumps(jumps: Jumps, states: States) -> Moves:
    values = states.column(jumps.variable).astype(np.int32)
    first = np.searchsorted(jumps.sources, values)
    counts = np.searchsorted(jumps.sources, values, side="right") - first
    rows = np.repeat(np.arange(len(states)), counts)
    entries = (first - (np.cumsum(counts) - counts))[rows] + np.arange(len(rows))
    change = np.zeros((len(rows), states.layout.words), np.int64)
    word, shift = states.layout.slots[jumps.variable]
    change[:, word] = (jumps.targets[entries] - values[rows]).astype(np.int64) << shift
    return Moves(rows, jumps.rates[entries], change)


def _fire_choice(choice: Choice, states: States) -> Moves:
    found = [moves for moves in _fire_options(choice, states) if len(moves)]
    if len(found) < 2:
        return found[0] if found else _none(states)
    return Moves(
        np.concatenate([moves.source for moves in found]),
        np.concatenate([moves.rate for moves in found]),
        np.concatenate([moves.change for moves in found]),
    )


def _fire_options(choice: Choice, states: States) -> Iterator[Moves]:
    """Options that need `variable = value` see only those states, so thousands stay cheap."""
    free, pinned = _dispatch(choice)
    for option in free:
        yield fire(option, states)
    for index, by_value in pinned.items():
        column = states.column(index)
        order = np.argsort(column, kind="stable")
        values, starts = np.unique(column[order], return_index=True)
        for value, rows in zip(values.tolist(), np.split(order, starts[1:]), strict=False):
            if value in by_value:
                there = states.take(rows)
                for option in by_value[value]:
                    yield fire(option, there).within(rows)


_Dispatch = tuple[list[Tree], dict[int, dict[int, list[Tree]]]]
_dispatches: WeakKeyDictionary[Choice, _Dispatch] = WeakKeyDictionary()


def _dispatch(choice: Choice) -> _Dispatch:
    if choice not in _dispatches:
        free: list[Tree] = []
        pinned: dict[int, dict[int, list[Tree]]] = {}
        for option in alternatives(choice):
            pin = _pin(option)
            if pin is None:
                free.append(option)
            else:
                pinned.setdefault(pin[0], {}).setdefault(pin[1], []).append(option)
        for index in [index for index, by in pinned.items() if len(by) <= _FEW_OPTIONS]:
            free.extend(option for options in pinned.pop(index).values() for option in options)
        _dispatches[choice] = free, pinned
    return _dispatches[choice]


def alternatives(tree: Tree) -> Iterator[Command | Jumps | Sync]:
    """The options of a tree, with choices inside choices opened."""
    pending = [tree]
    while pending:
        option = pending.pop()
        if isinstance(option, Choice):
            pending.extend(reversed(option.options))
        else:
            yield option


def _pin(tree: Tree) -> tuple[int, int] | None:
    """A variable, and the value that it must have for the tree to move."""
    if isinstance(tree, Sync):
        return next(filter(None, map(_pin, tree.parts)), None)
    conjuncts: list[Term] = [tree.guard] if isinstance(tree, Command) else []
    seen = set()
    while conjuncts:
        term = conjuncts.pop()
        if term.op == "&" and term not in seen:
            seen.add(term)
            conjuncts.extend(reversed(term.args))
        elif term.op == "=" and term.args[0].op == "variable":
            value = term.args[1].value
            if isinstance(value, int):
                return term.args[0].data, value
    return None


def _fire_sync(sync: Sync, states: States) -> Moves:
    # Find the states where every part can move before forming any product.
    alive = np.arange(len(states))
    found = []
    for part in sync.parts:
        moves = fire(part, states.take(alive)).within(alive)
        if not len(moves):
            return _none(states)
        found.append(moves)
        able = np.zeros(len(states), np.bool_)
        able[moves.source] = True
        alive = np.flatnonzero(able)
    joint = found[0][able[found[0].source]]
    for moves in found[1:]:
        joint = _product(joint, moves, len(states))
    rate = joint.rate
    if sync.divisor is not ONE or sync.factor is not ONE:
        there, position = states.take(alive), (np.cumsum(able) - 1)[joint.source]
        rate = rate / there.evaluate(sync.divisor)[position] * there.evaluate(sync.factor)[position]
    return Moves(joint.source, np.where((rate > 0) & (rate < np.inf), rate, np.nan), joint.change)


def _product(left: Moves, right: Moves, size: int) -> Moves:
    """Every pair of a left and a right move from the same state."""
    order = np.argsort(right.source, kind="stable")
    counts = np.bincount(right.source, minlength=size)
    partners = counts[left.source]
    first = np.repeat(np.arange(len(left)), partners)
    starts = (np.cumsum(counts) - counts)[left.source] - (np.cumsum(partners) - partners)
    second = order[starts[first] + np.arange(len(first))]
    return Moves(
        left.source[first],
        left.rate[first] * right.rate[second],
        left.change[first] + right.change[second],
    )
