"""Long-run probabilities and rewards under a solution, each with bounds for its arithmetic."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cslcheck.checking.atoms import assuming
from cslcheck.checking.names import DEADLOCK
from cslcheck.monitor import pulse
from cslcheck.network import terms
from cslcheck.network.doubts import Doubts
from cslcheck.network.model import RewardItem
from cslcheck.network.terms import FALSE, TRUE, Term
from cslcheck.numerics.enclosure import Enclosure, down, roundings, up
from cslcheck.productform import wide
from cslcheck.productform.polynomials import Monomial, Polynomial, Polynomials
from cslcheck.productform.solution import Solution
from cslcheck.productform.walk import Walk
from cslcheck.symbolic.manager import Bdd
from cslcheck.syntax.diagnostics import InputError, Place

_ROUNDINGS_A_STATE = 4


class Mean(NamedTuple):
    """A long-run average. Its `spread` holds the truth if the solution is proved.

    If not, the spread is what the tolerance might hide: no verdict should rest on less.
    """

    value: float
    spread: Enclosure

    @staticmethod
    def exact(value: float) -> Mean:
        return Mean(value, Enclosure.exact(value))


class Measures:
    """Use it within `wide.arithmetic`.

    A weight is a sum of products of positive numbers, after a GTH elimination of bounded size.
    All that counts as fewer than 1e17 roundings of 5e-38 each, less than one rounding of a double,
    and nothing underflows. The gains and the losses of a reward are averaged apart, so each has
    that relative error, and their difference is rounded outwards. The bounds are then widened by
    what two roundings of each local rate could change: by the Markov chain tree theorem, twice
    as many for each local state.
    """

    def __init__(self, solution: Solution) -> None:
        self._solution, self._region = solution, solution.region
        self._polynomials = Polynomials(solution.region, solution.sets)
        self._doubts = Doubts(solution.region.network.variables)
        self._weights = [solution.weights[unit] for unit in range(len(solution.weights))]
        self._whole = Walk(self._region, [self._region.states], self._weights)
        self._total = self._whole.weigh({})
        size = 1 + sum(map(len, self._weights))
        self._roundings = _ROUNDINGS_A_STATE * size
        self._doubt = solution.doubt * size

    def probability(self, condition: Term, place: Place | str) -> Mean:
        """Its spread is exactly 0 or 1 if, and only if, that is the truth."""
        region = self._region
        self._require_defined(self._doubtful(condition), "this formula", place)
        holds = self._condition(condition)
        for value, others in ((0.0, holds), (1.0, ~holds)):
            if region.empty(region.states & others):
                return Mean.exact(value)
        value, spread = self._average(self._polynomials.indicator(holds), place)
        return Mean(value, spread.clip(0.0, 1.0))

    def reward(self, items: Sequence[RewardItem], place: Place | str) -> Mean:
        """The reward per unit of time, from states and from actions."""
        return self._average(self._polynomials.total(self._earned(i, place) for i in items), place)

    def populations(self) -> dict[str, Mean]:
        """The mean number of components in each local state."""
        region = self._region
        sums = dict.fromkeys(region.network.local_states, wide.NOUGHT)
        for component in (c for c in region.network.components if c.states):
            for state, variable in zip(component.states, component.variables, strict=False):
                pulse()
                unit = region.owner[variable]
                column = region.units[unit].states.column(variable).tolist()
                for held, weight in zip(column, self._whole.marginal(unit), strict=True):
                    if component.counted:
                        sums[state] += held * weight
                    else:
                        sums[component.states[held]] += weight
        name = region.network.name
        return {state: self._mean(sum_, wide.NOUGHT, 0, name) for state, sum_ in sums.items()}

    def _earned(self, item: RewardItem, place: Place | str) -> Polynomial:
        polynomials, guard = self._polynomials, self._condition(item.guard)
        value = polynomials.within(guard, self._value(item.amount))
        bad = value.undefined | self._doubtful(item.guard) | (guard & self._doubtful(item.amount))
        if item.action is not None:
            bad &= self._region.manager.union(self._where.get(item.action, ()))
            value = polynomials.product(value, self._rate(item.action))
        self._require_defined(bad, "this reward", item.place or place)
        return value

    @cached_property
    def _where(self) -> dict[str, list[Bdd]]:
        found: dict[str, list[Bdd]] = {}
        for firing in self._solution.firings:
            found.setdefault(firing.action, []).append(firing.where)
        return found

    def _rate(self, action: str) -> Polynomial:
        firings = (firing for firing in self._solution.firings if firing.action == action)
        return self._polynomials.total(map(self._polynomials.rate, firings))

    def _condition(self, term: Term) -> Bdd:
        if DEADLOCK not in terms.postorder([term]):
            return self._solution.sets.condition(term)
        stuck, live = (self._condition(assuming(term, DEADLOCK, case)) for case in (TRUE, FALSE))
        return self._region.manager.ite(self._region.space.deadlocks, stuck, live)

    def _value(self, term: Term) -> Polynomial:
        if DEADLOCK not in terms.postorder([term]):
            return self._polynomials.of(term)
        # A closed class with a deadlock in it is that one state.
        stuck = not self._region.empty(self._region.states & self._region.space.deadlocks)
        return self._value(assuming(term, DEADLOCK, TRUE if stuck else FALSE))

    def _doubtful(self, term: Term) -> Bdd:
        return self._condition(self._doubts.of(term))

    def _require_defined(self, undefined: Bdd, what: str, place: Place | str) -> None:
        region = self._region
        if not region.empty(bad := undefined & region.states):
            state = region.shown(region.sample(bad))
            hint = "look for a division by zero, or a function outside its domain"
            raise InputError(f"{what} has no finite value in the state {state}", place, hint)

    def _average(self, polynomial: Polynomial, place: Place | str) -> Mean:
        sums = [wide.NOUGHT, wide.NOUGHT]
        for monomial, weight in self._weighed(list(polynomial.monomials.values())):
            pulse()
            sums[monomial.negated] += monomial.scale * weight
        return self._mean(sums[0], sums[1], polynomial.roundings, place)

    def _weighed(self, monomials: list[Monomial]) -> Iterator[tuple[Monomial, Decimal]]:
        """Each gate has a walk, unless many gates share few factors: then one walk has them all."""
        region = self._region
        by_gate: dict[int, list[Monomial]] = {}
        by_factors: dict[tuple[tuple[int, int], ...], list[Monomial]] = {}
        for monomial in monomials:
            by_gate.setdefault(int(monomial.gate), []).append(monomial)
            key = tuple((unit, id(factor)) for unit, factor in monomial.factors.items())
            by_factors.setdefault(key, []).append(monomial)
        sets = {gate: region.states & group[0].gate for gate, group in by_gate.items()}
        sets = {gate: states for gate, states in sets.items() if not region.empty(states)}
        if len(sets) > len(by_factors):
            walk = Walk(region, list(sets.values()), self._weights)
            for group in by_factors.values():
                weights = dict(zip(sets, walk.weigh_each(group[0].factors), strict=True))
                yield from ((m, weights.get(int(m.gate), wide.NOUGHT)) for m in group)
            return
        for gate, states in sets.items():
            walk = self._whole if states == region.states else Walk(region, [states], self._weights)
            yield from ((monomial, walk.weigh(monomial.factors)) for monomial in by_gate[gate])

    def _mean(self, gains: Decimal, losses: Decimal, steps: int, place: Place | str) -> Mean:
        """From weights that are not yet normalised. `steps` counts the roundings of a reward."""
        gains, losses = gains / self._total, losses / self._total
        if not gains and not losses:
            return Mean.exact(0.0)
        relative = roundings(self._roundings + steps) + self._doubt
        error = (gains + losses) * Decimal(relative)
        lower, upper = down(float(gains - losses - error)), up(float(gains - losses + error))
        if not math.isfinite(lower) or not math.isfinite(upper):
            raise InputError("this reward is too large for a double", place, "use larger units")
        found = Enclosure(np.asarray(lower), np.asarray(upper))
        signs = -math.inf if losses else 0.0, math.inf if gains else 0.0
        return Mean(float(gains - losses), found.clip(*signs))
