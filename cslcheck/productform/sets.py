"""Conditions as sets of states, also where they compare real numbers over many units."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np

from cslcheck.monitor import pulse
from cslcheck.network import terms
from cslcheck.network.operations import OPERATIONS
from cslcheck.network.terms import Term
from cslcheck.productform.region import NO_UNIT, SEVERAL, Region
from cslcheck.productform.thresholds import compared_with_zero
from cslcheck.symbolic.encoding import UnsuitedError
from cslcheck.symbolic.manager import Bdd

Cases = dict[float, Bdd]
"""Where a term has each of its values."""

_MOST_COMBINATIONS = 100_000
_FEW_BITS = 16
_EXACT = 2**40
_COMPARISONS = ("<", "<=", "=", "!=")


@dataclass(frozen=True)
class Leaves:
    """The terms below which `postorder` need not look."""

    test: Callable[[Term], bool]

    def __contains__(self, term: object) -> bool:
        return isinstance(term, Term) and self.test(term)


class Sets:
    """The sets are meant only within the region. Too many values raise `UnsuitedError`."""

    def __init__(self, region: Region) -> None:
        self._region, self._manager = region, region.manager
        self._conditions: dict[Term, Bdd] = {}
        self._cases: dict[Term, Cases] = {}

    def condition(self, root: Term) -> Bdd:
        def plain(term: Term) -> bool:
            logic = term.op in ("&", "|", "!") and self._region.reader(term) == SEVERAL
            return not logic or term in self._conditions

        for term in terms.postorder([root], Leaves(plain)):
            a, b = self._atom(term.args[0]), self._atom(term.args[-1])
            self._conditions[term] = ~a if term.op == "!" else a & b if term.op == "&" else a | b
        return self._atom(root)

    def _atom(self, term: Term) -> Bdd:
        if term not in self._conditions:
            pulse()
            region, unit = self._region, self._region.reader(term)
            if unit == NO_UNIT:
                found = self._manager.true if term.value else self._manager.false
            elif unit == SEVERAL:
                found = self._comparison(term)
            else:
                found = region.subset(unit, region.units[unit].states.holds(term))
            self._conditions[term] = found
        return self._conditions[term]

    def _comparison(self, term: Term) -> Bdd:
        encoding = self._region.space.encoding
        narrow = len(encoding.levels(frozenset(terms.support([term])))) <= _FEW_BITS
        if not narrow and term.op in _COMPARISONS and all(arg.kind == "int" for arg in term.args):
            with suppress(UnsuitedError):
                return self._threshold(term)
        if narrow or all(arg.kind != "real" for arg in term.args):
            with suppress(UnsuitedError):
                return encoding.condition(term)
        with suppress(UnsuitedError):
            return self.cases(term).get(1.0, self._manager.false)
        return encoding.condition(term)

    def _threshold(self, term: Term) -> Bdd:
        left, right = term.args
        summands = self._summands(terms.apply("-", left, right))
        if not all(abs(value) < _EXACT for cases in summands for value in cases):
            raise UnsuitedError("a sum over several components has a part that is no integer")
        whole = [{int(value): where for value, where in cases.items()} for cases in summands]
        return compared_with_zero(self._manager, whole, term.op)

    def cases(self, root: Term) -> Cases:
        """The values are the doubles that evaluation in each state would give."""

        def whole(term: Term) -> bool:
            return term in self._cases or self._region.reader(term) != SEVERAL or self._is_sum(term)

        for term in terms.postorder([root], Leaves(whole)):
            self._cases[term] = self._combined(term.op, [self._whole(arg) for arg in term.args])
        return self._whole(root)

    def _is_sum(self, term: Term) -> bool:
        return term.op in ("+", "-") and term.kind == "int" and self._region.reader(term) == SEVERAL

    def _summands(self, root: Term) -> list[Cases]:
        """The parts of a sum of integers, which add up in any order: one a unit, in their order."""
        by_unit: dict[int, list[Term]] = {}
        pending, opened = [(root, False)], set()
        while pending:
            term, negated = pending.pop()
            if self._is_sum(term) and term not in opened:
                opened.add(term)
                pending += [(term.args[0], negated), (term.args[1], negated != (term.op == "-"))]
            else:
                signed = terms.apply("neg", term) if negated else term
                by_unit.setdefault(self._region.reader(term), []).append(signed)
        several = by_unit.pop(SEVERAL, [])
        local = (terms.total(by_unit[unit]) for unit in sorted(by_unit))
        return [self.cases(term) for term in (*several, *local)]

    def _sum(self, root: Term) -> Cases:
        """From the last unit to the first, so that no diagram is copied."""
        found = {0.0: self._manager.true}
        for cases in reversed(self._summands(root)):
            found = self._combined("+", [found, cases])
        return found

    def _whole(self, term: Term) -> Cases:
        if term.value is not None:
            return {_key(term.value): self._manager.true}
        if term not in self._cases and self._is_sum(term):
            self._cases[term] = self._sum(term)
        if term not in self._cases:
            unit = self._region.reader(term)
            values = self._region.units[unit].states.evaluate(term)
            distinct, kinds = np.unique(values, return_inverse=True)
            self._cases[term] = {
                _key(value): self._region.subset(unit, kinds == kind)
                for kind, value in enumerate(distinct)
            }
        return self._cases[term]

    def _combined(self, op: str, operands: list[Cases]) -> Cases:
        if math.prod(map(len, operands)) > _MOST_COMBINATIONS:
            raise UnsuitedError("an expression over several components has too many values")
        columns = np.array(list(product(*operands))).T
        with np.errstate(all="ignore"):
            results = OPERATIONS[op](*columns).tolist()
        found: dict[float, list[Bdd]] = {}
        for value, sets in zip(results, product(*(c.values() for c in operands)), strict=True):
            pulse()
            if not self._region.empty(common := self._meet(sets)):
                found.setdefault(_key(value), []).append(common)
        return {value: self._manager.union(sets) for value, sets in found.items()}

    def _meet(self, sets: Iterable[Bdd]) -> Bdd:
        common = self._manager.true
        for states in sets:
            common &= states
        return common


def _key(value: float) -> float:
    """A dictionary finds a NaN only as the same object."""
    return math.nan if math.isnan(value) else float(value)
