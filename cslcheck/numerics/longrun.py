"""The long run of any chain: its bottom components, weighted by the chance of ending in each."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from cslcheck.monitor import phase
from cslcheck.numerics import graph
from cslcheck.numerics.absorption import first_entry
from cslcheck.numerics.distribution import Distribution, compound, difference
from cslcheck.numerics.enclosure import (
    GRAPH,
    TINY,
    Enclosure,
    Goal,
    Indices,
    Mask,
    Vector,
    extremes,
    roundings,
)
from cslcheck.numerics.rates import Rates
from cslcheck.numerics.stationary import Component, eliminated_distributions
from cslcheck.numerics.unbounded import settle

_TINY_COMPONENT = 60
_MANY_COMPONENTS = 8


def long_run_average(rates: Rates, reward: Vector, focus: Indices, goal: Goal) -> Enclosure:
    """Enclose the long-run average of a reward rate from each state of the focus."""
    with phase("solving"):
        bottom = _bottom(rates)
        if bottom.count == 1:
            only = bottom.averages(reward, np.ones(1, np.bool_), goal)
            return only[np.zeros(len(focus), np.intp)]
        reached = bottom.reached_from(focus)
        averages = bottom.averages(reward, reached, goal.share(0.3))
        # The value of a transient state rises with every component's, so solve for both ends.
        lower = bottom.mixed(averages.lower, focus, goal.share(0.3))
        upper = lower
        if (averages.lower != averages.upper).any():
            upper = bottom.mixed(averages.upper, focus, goal.share(0.3))
        found = Enclosure(lower.lower, upper.upper, averages.method)
        found = found.by(lower.method) if averages.method == GRAPH else found
        return found.clip(averages.lower[reached].min(), averages.upper[reached].max())


def long_run_distribution(rates: Rates, start: Vector, slack: float) -> Distribution:
    """The long-run distribution from `start`, within `slack` in the 1-norm if that can be proved.

    Each component's own distribution errs by at most its slack, and the chances of ending in them
    sum to 1, so the mixture errs by the largest of those slacks plus the error of the chances.
    """
    with phase("solving"):
        bottom = _bottom(rates)
        reached = bottom.reached_from(np.flatnonzero(start))
        if np.count_nonzero(reached) == 1:
            return bottom.distributions(reached, slack)
        within = bottom.distributions(reached, slack / 3)
        entry = first_entry(rates, start, bottom.labels >= 0, slack / 3)
        chances = bottom.sums(entry.weights)
        weights = within.weights * np.append(chances, 0)[bottom.labels]
        relative = compound(within.relative, entry.relative, roundings(bottom.sizes.max() + 2))
        total = (within.slack + entry.slack * (1 + within.slack)) * (1 + relative) ** 2 * 1.001
        method = (within.method == GRAPH and entry.method) or within.method
        return Distribution(weights, relative, total + 2 * rates.size * TINY, method)


def _bottom(rates: Rates) -> _Bottom:
    if "long run" not in rates.memo:
        rates.memo["long run"] = _Bottom(rates)
    bottom: _Bottom = rates.memo["long run"]
    return bottom


class _Bottom:
    """A chain's bottom components. Where there are many, the tiny ones are solved together."""

    def __init__(self, rates: Rates) -> None:
        self._rates = rates
        self.labels = graph.bottom_components(rates)
        self.count = int(self.labels.max()) + 1
        self._recurrent = self.labels >= 0
        self.sizes = np.array([np.count_nonzero(self._recurrent)])
        if self.count > 1:
            self.sizes = np.bincount(self.labels[self._recurrent])
        self._components: dict[int, tuple[Indices | slice, Component]] = {}

    def reached_from(self, states: Indices) -> Mask:
        if self.count == 1:
            return np.ones(1, np.bool_)
        sources = graph.mask_of(self._rates.size, states)
        reached = graph.reachable_from(self._rates, sources, ~self._recurrent)
        return graph.mask_of(self.count, self.labels[reached & self._recurrent])

    def sums(self, values: Vector) -> Vector:
        inside = self._recurrent
        return np.bincount(self.labels[inside], values[inside], self.count).astype(np.float64)

    def averages(self, reward: Vector, wanted: Mask, goal: Goal) -> Enclosure:
        """The average within each wanted component, and 0 for the others."""
        lower, upper = self._extremes(reward)
        lower[~wanted] = upper[~wanted] = 0
        open_, method = lower < upper, GRAPH
        if np.count_nonzero(open_) > _MANY_COMPONENTS and (together := self._together) is not None:
            terms, most = int(self.sizes.max()), float(np.abs(reward).max())
            gain, loss = (
                together.enclose(
                    self.sums(together.weights * np.maximum(s * reward, 0)), terms, most
                )
                for s in (1, -1)
            )
            found, tiny = difference(gain, loss).clip(lower, upper), self.sizes <= _TINY_COMPONENT
            lower[tiny], upper[tiny], method = found.lower[tiny], found.upper[tiny], found.method
            open_ &= ~tiny
        for label in np.flatnonzero(open_).tolist():
            states, component = self._component(label)
            found = component.average(reward[states], goal)
            lower[label], upper[label], method = found.lower, found.upper, found.method
        return Enclosure(lower, upper, method)

    def distributions(self, wanted: Mask, slack: float) -> Distribution:
        """The wanted components' distributions side by side, with errors that hold for each."""
        open_ = wanted & (self.sizes > 1)
        weights = np.append(wanted & ~open_, False)[self.labels].astype(np.float64)
        parts = [Distribution(weights, method=GRAPH)]
        if np.count_nonzero(open_) > _MANY_COMPONENTS and (together := self._together) is not None:
            tiny = open_ & (self.sizes <= _TINY_COMPONENT)
            weights += together.weights * np.append(tiny, False)[self.labels]
            parts.append(together)
            open_ &= ~tiny
        for label in np.flatnonzero(open_).tolist():
            states, component = self._component(label)
            parts.append(component.distribution(slack))
            weights[states] += parts[-1].weights
        relative, slack = max(p.relative for p in parts), max(p.slack for p in parts)
        return Distribution(weights, relative, slack, parts[-1].method)

    def mixed(self, values: Vector, focus: Indices, goal: Goal) -> Enclosure:
        """The expected value of the component in which the chain ends."""
        rates, transient = self._rates, ~self._recurrent
        known = np.append(values, 0.0)[self.labels]
        # A state that can end only in components of the greatest value, or of the value 0, is done.
        most = values.max()
        for value in {0.0, most}:
            other = graph.can_reach(rates, self._recurrent & (known != value), ~self._recurrent)
            known[transient & ~other] = value
            transient = transient & other
        return settle(rates, transient, np.zeros(rates.size), known, focus, goal)

    def _extremes(self, reward: Vector) -> tuple[Vector, Vector]:
        if self.count == 1:
            least, most = extremes(reward, self._recurrent)
            return np.array([least]), np.array([most])
        inside = reward[self._recurrent]
        lower, upper = np.full(self.count, np.inf), np.full(self.count, -np.inf)
        np.minimum.at(lower, self.labels[self._recurrent], inside)
        np.maximum.at(upper, self.labels[self._recurrent], inside)
        return lower, upper

    @cached_property
    def _together(self) -> Distribution | None:
        tiny = np.append(self.sizes <= _TINY_COMPONENT, False)[self.labels]
        if not tiny.any():
            return None
        return eliminated_distributions(self._rates, np.where(tiny, self.labels, -1))

    def _component(self, label: int) -> tuple[Indices | slice, Component]:
        if label not in self._components:
            members = self.labels == label
            if 2 * self.sizes[label] > self._rates.size:
                self._components[label] = slice(None), Component(self._rates, members)
            else:
                states = np.flatnonzero(members)
                alone = Component(self._rates.among(states), members[states])
                self._components[label] = states, alone
        return self._components[label]
