"""The reachable set, by chaining: each piece runs to its own fixed point before the next.

Rounds go down the variable order and up again. Within a piece, the steps are 1, 2, 4, ... moves
long, by squaring its relation, so that a line of n states takes about log n steps.
"""

from __future__ import annotations

import math
import time

from cslcheck.errors import BudgetError
from cslcheck.monitor import WITHOUT_STATES, pulse, too_many_states
from cslcheck.symbolic.encoding import UnsuitedError
from cslcheck.symbolic.manager import Bdd, Manager
from cslcheck.symbolic.relations import Relation

_FEW_OPTIONS = 8
_LARGEST_SQUARE = 1_000
_FIRST_REVIEW_SECONDS = 1.0
_LISTED_STATES_PER_SECOND = 200_000
_FRONTIER_SECONDS = 2e-4
_SMALL_DIAGRAM = 20_000
_MOST_NODES = 5_000_000


def reachable(
    manager: Manager, initial: Bdd, relations: list[Relation], patient: bool, most: float = math.inf
) -> Bdd:
    """Every state that the relations lead to.

    Unless `patient`, this raises `UnsuitedError` once listing the states would have been quicker.
    A long search is given up once it has found more than `most` states.
    """
    moving = [[relation] for whole in relations for relation in _opened(whole) if relation.written]
    moving.sort(key=lambda powers: powers[0].encoding.levels(powers[0].written)[:1])
    review = _Review(manager, patient, most)
    reached, before = initial, None
    while reached != before:
        before = reached
        for powers in moving:
            reached = _closure(reached, powers, review)
        moving.reverse()
    return reached


def _opened(relation: Relation) -> tuple[Relation, ...]:
    """Moves back and forth between counters have large powers together, and small ones apart."""
    few = 0 < len(relation.options) <= _FEW_OPTIONS
    return relation.options if few and len(relation.written) > 1 else (relation,)


def _closure(states: Bdd, powers: list[Relation], review: _Review) -> Bdd:
    """Close a set under a relation, given its powers 1, 2, 4, ... so far.

    Before the step of 2^j moves, the set holds the ends of all shorter paths. So if that step adds
    nothing, however often it has been taken, no path does.
    """
    power = 0
    while (larger := states | powers[power].image(states)) != states:
        states = larger
        review.check(states, 2**power)
        if power + 1 == len(powers) and len(powers[power].pairs) < _LARGEST_SQUARE:
            powers.append(powers[power].squared())
        power = min(power + 1, len(powers) - 1)
    return states


class _Review:
    """Judges, at doubling intervals, whether the diagrams have stalled."""

    def __init__(self, manager: Manager, patient: bool, most: float) -> None:
        self._manager, self._patient, self._most = manager, patient, most
        self._started = time.perf_counter()
        self._due = _FIRST_REVIEW_SECONDS
        self._detail, self._frontiers = "", 0

    def check(self, reached: Bdd, moves: int) -> None:
        """`moves` is the length of the step just taken: about as many frontiers as it saved."""
        self._frontiers += moves
        pulse(self._detail)
        spent = time.perf_counter() - self._started
        if spent < self._due:
            return
        self._due = 2 * spent
        count = self._manager.count(reached)
        self._detail = f"{count:,} states so far" if count < 10**18 else "over 1e18 states so far"
        if count > self._most:
            raise too_many_states(self._most)
        # A small compiled diagram is slow only because the model is deep, which hurts lists more.
        laboured = self._manager.backend != "cudd" or len(reached) > _SMALL_DIAGRAM
        listing = min(count, 10**18) / _LISTED_STATES_PER_SECOND
        if not self._patient and laboured and listing + self._frontiers * _FRONTIER_SECONDS < spent:
            raise UnsuitedError("the diagrams grow faster than the set that they hold")
        if len(reached) > _MOST_NODES:
            cause = (
                f"the model has over {count:,} states, and their diagram over {_MOST_NODES:,} nodes"
            )
            raise BudgetError(f"{cause}\n  make the model smaller\n  {WITHOUT_STATES}")
