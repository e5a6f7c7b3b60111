"""Numeric terms as sums of products of local functions, which a walk can average."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal

import numpy as np

from cslcheck.monitor import pulse
from cslcheck.network import terms
from cslcheck.network.terms import ONE, Term
from cslcheck.productform import wide
from cslcheck.productform.firings import Firing, totals
from cslcheck.productform.region import NO_UNIT, SEVERAL, Region
from cslcheck.productform.sets import Leaves, Sets
from cslcheck.productform.wide import Weights
from cslcheck.symbolic.encoding import UnsuitedError
from cslcheck.symbolic.manager import Bdd

_MOST_MONOMIALS = 20_000
_EXPANDED = frozenset({"+", "-", "neg", "*", "/", "if", "min", "max", "pow"})
_SMALL_POWERS = (2, 3)


@dataclass(frozen=True)
class Monomial:
    """In the states of `gate`, `scale` times a factor for each of some units. None is negative."""

    gate: Bdd
    negated: bool = False
    scale: Decimal = wide.WHOLE
    factors: dict[int, Weights] = field(default_factory=dict)


@dataclass(frozen=True)
class Polynomial:
    """A sum of monomials, except where it is `undefined`. Those that could merge have one key.

    Evaluating the term in doubles would take at most `roundings` roundings on any one monomial.
    """

    monomials: dict[object, Monomial]
    undefined: Bdd
    roundings: int = 0


class Polynomials:
    """Raises `UnsuitedError` for a term with too many products or values."""

    def __init__(self, region: Region, sets: Sets) -> None:
        self._region, self._sets = region, sets
        self._true, self._false = region.manager.true, region.manager.false

    def of(self, root: Term) -> Polynomial:
        done: dict[Term, Polynomial] = {}

        def operand(term: Term) -> Polynomial:
            if term not in done:
                done[term] = self._leaf(term)
            return done[term]

        for term in terms.postorder([root], Leaves(self._is_leaf)):
            pulse()
            first, last = term.args[0], term.args[-1]
            match term.op:
                case "+":
                    found = self.total([operand(first), operand(last)])
                case "-":
                    found = self.total([operand(first), _negated(operand(last))])
                case "neg":
                    found = _negated(operand(first))
                case "*":
                    found = self.product(operand(first), operand(last))
                case "/":
                    found = self.product(operand(first), operand(terms.apply("/", ONE, last)))
                case "pow":
                    found = self.product(operand(first), operand(first))
                    found = self.product(found, operand(first)) if last.value == 3 else found
                case "if":
                    found = self.either(first, operand(term.args[1]), operand(last))
                case _:
                    a, b = operand(first), operand(last)
                    test = terms.apply("<=" if term.op == "min" else ">=", first, last)
                    found = replace(self.either(test, a, b), undefined=a.undefined | b.undefined)
            done[term] = found
        return operand(root)

    def _is_leaf(self, term: Term) -> bool:
        return (
            self._region.reader(term) != SEVERAL
            or term.kind == "bool"
            or term.op not in _EXPANDED
            or (term.op == "/" and term.args[0] is ONE)
            or (term.op == "pow" and term.args[1].value not in _SMALL_POWERS)
        )

    def _leaf(self, term: Term) -> Polynomial:
        region, unit = self._region, self._region.reader(term)
        if unit == SEVERAL and term.kind == "bool":
            return self.indicator(self._sets.condition(term))
        if unit in (SEVERAL, NO_UNIT):
            cases = self._sets.cases(term)
            bad = region.manager.union(s for v, s in cases.items() if not math.isfinite(v))
            usable = ((v, s) for v, s in cases.items() if v and math.isfinite(v))
            return _collected((Monomial(s, v < 0, Decimal(abs(v))) for v, s in usable), bad, 0)
        values = region.units[unit].states.evaluate(term)
        finite, monomials = np.isfinite(values), []
        for negated, signed in ((False, values), (True, -values)):
            part = np.where(finite & (signed > 0), signed, 0.0)
            if part.any():
                factor = wide.weights(map(Decimal, part.tolist()))
                monomials.append(Monomial(self._true, negated, factors={unit: factor}))
        return _collected(monomials, region.subset(unit, ~finite), 0)

    def indicator(self, states: Bdd) -> Polynomial:
        return _collected([Monomial(states)], self._false, 0)

    def rate(self, firing: Firing) -> Polynomial:
        """The rate of a firing in each state. It needs no gate if one unit decides where it is."""
        region, gate, scale = self._region, firing.where, firing.constant
        factors = {}
        for unit, arcs in firing.arcs.items():
            sums = totals(arcs)
            decides = gate != self._true and region.states & region.among(unit, sums) == gate
            if decides or len(set(sums.values())) > 1:
                values = wide.weights(map(wide.decimal, sums.values()))
                factors[unit] = wide.gathered(len(region.units[unit]), np.array([*sums]), values)
                gate = self._true if decides else gate
            else:
                scale *= sums[arcs[0].source]
        return _collected([Monomial(gate, False, wide.decimal(scale), factors)], self._false, 1)

    def total(self, parts: Iterable[Polynomial]) -> Polynomial:
        monomials: dict[object, Monomial] = {}
        undefined, roundings = self._false, 0
        for part in parts:
            pulse()
            if monomials:
                for monomial in part.monomials.values():
                    _add(monomials, monomial)
            else:
                monomials = dict(part.monomials)
            undefined, roundings = undefined | part.undefined, max(roundings, part.roundings) + 1
        if len(monomials) > _MOST_MONOMIALS:
            raise UnsuitedError("an expression over several components has too many products")
        return Polynomial(monomials, undefined, roundings)

    def product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        if len(left.monomials) * len(right.monomials) > 2 * _MOST_MONOMIALS:
            raise UnsuitedError("an expression over several components has too many products")
        monomials = (
            _times(a, b) for a in left.monomials.values() for b in right.monomials.values()
        )
        possible = (monomial for monomial in monomials if monomial.gate != self._false)
        roundings = left.roundings + right.roundings + 2
        return _collected(possible, left.undefined | right.undefined, roundings)

    def within(self, states: Bdd, value: Polynomial) -> Polynomial:
        """The value in some states, and 0 in the others, where it need not be defined."""
        found = self.product(self.indicator(states), value)
        return replace(found, undefined=value.undefined & states)

    def either(self, test: Term, then: Polynomial, otherwise: Polynomial) -> Polynomial:
        holds = self._sets.condition(test)
        return self.total([self.within(holds, then), self.within(~holds, otherwise)])


def _collected(monomials: Iterable[Monomial], undefined: Bdd, roundings: int) -> Polynomial:
    found: dict[object, Monomial] = {}
    for monomial in monomials:
        pulse()
        _add(found, monomial)
    return Polynomial(found, undefined, roundings)


def _add(monomials: dict[object, Monomial], new: Monomial) -> None:
    """Monomials of one sign merge if they read the same single unit, so a long sum stays short."""
    key = (int(new.gate), new.negated, *new.factors) if len(new.factors) < 2 else object()
    old = monomials.get(key)
    if old is None:
        monomials[key] = new
    elif new.factors:
        factors = {k: old.factors[k] * old.scale + f * new.scale for k, f in new.factors.items()}
        monomials[key] = Monomial(new.gate, new.negated, wide.WHOLE, factors)
    else:
        monomials[key] = Monomial(new.gate, new.negated, old.scale + new.scale)


def _times(a: Monomial, b: Monomial) -> Monomial:
    shared = {unit: a.factors[unit] * b.factors[unit] for unit in a.factors.keys() & b.factors}
    factors = a.factors | b.factors | shared
    return Monomial(a.gate & b.gate, a.negated != b.negated, a.scale * b.scale, factors)


def _negated(value: Polynomial) -> Polynomial:
    flipped = (replace(m, negated=not m.negated) for m in value.monomials.values())
    return _collected(flipped, value.undefined, value.roundings)
