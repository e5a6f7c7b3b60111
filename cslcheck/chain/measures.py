"""Every throughput and population at once, in the long run or at given times."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cslcheck.chain.chain import Chain
from cslcheck.chain.listing import batches
from cslcheck.monitor import phase
from cslcheck.network.model import Component
from cslcheck.numerics import graph
from cslcheck.numerics.distribution import Distribution
from cslcheck.numerics.enclosure import NARROW_ENOUGH, Enclosure, Goal, Indices, Mask, Vector
from cslcheck.numerics.evolution import distributions_at
from cslcheck.numerics.longrun import long_run_average, long_run_distribution

_FEW_MEASURES = 4


@dataclass(frozen=True)
class Measures:
    throughputs: dict[str, Enclosure]
    populations: dict[str, Enclosure]
    probabilities: Enclosure | None
    precise: bool


def steady_measures(chain: Chain, precision: float, states: bool = False) -> Measures:
    start, goal, rates = chain.start, Goal(precision), chain.rates
    possible = graph.bottom_components(rates) >= 0
    slack = precision * 1e-4
    found = _measure(chain, long_run_distribution(rates, start, slack), possible, goal, states)
    if len(_wide(found, goal)) > _FEW_MEASURES or not _states_met(found, goal):
        slack = _slack_needed(found, goal, slack)
        found = _measure(chain, long_run_distribution(rates, start, slack), possible, goal, states)
    # A measure too small for the distribution's bound gets a solve of its own.
    for table, name in _wide(found, goal):
        if table is found.throughputs:
            reward = chain.action_rate(name)
        else:
            reward = chain.evaluate(chain.network.population(name))
        own = chain.from_start(long_run_average(rates, reward, chain.initial, goal))
        table[name] = table[name].meet(own)
    return _judged(found, goal)


def transient_measures(
    chain: Chain, times: Sequence[float], precision: float, states: bool = False
) -> list[Measures]:
    start, goal, rising = chain.start, Goal(precision), sorted(set(times))
    for slack in (precision * 1e-14, 1e-302):
        found = {}
        distributions = distributions_at(chain.rates, start, rising, precision / 4, slack)
        for time, distribution in zip(rising, distributions, strict=True):
            possible = np.ones(chain.size, np.bool_) if time else distribution.weights > 0
            found[time] = _measure(chain, distribution, possible, goal, states)
        if not any(_wide(each, goal) or not _states_met(each, goal) for each in found.values()):
            break
    return [_judged(found[time], goal) for time in times]


def _measure(
    chain: Chain, distribution: Distribution, possible: Mask, goal: Goal, states: bool
) -> Measures:
    """`possible` holds every state whose probability is not known to be 0."""
    with phase("measuring"):
        throughputs = {
            action: distribution.expect(chain.action_rate(action) * possible)
            for action in chain.network.actions
        }
        populations = dict(_populations(chain, distribution, possible))
    probabilities = distribution.entries().clip(0, possible) if states else None
    return Measures(throughputs, populations, probabilities, False)


def _populations(
    chain: Chain, distribution: Distribution, possible: Mask
) -> Iterator[tuple[str, Enclosure]]:
    network = chain.network
    components = [component for component in network.components if component.states]
    sums = {component: np.zeros((2, len(component.states))) for component in components}
    for rows, batch in batches(chain.index) if components else ():
        both = np.stack([distribution.weights[rows], possible[rows]])
        for component in components:
            sums[component] += _occupancy(component, batch.column, both)
    for name, holders in network.local_states.items():
        if name in network.counts:
            yield name, distribution.expect(chain.evaluate(network.counts[name]) * possible)
            continue
        value, support = sum((sums[holder][:, at] for holder, at in holders), np.zeros(2))
        most = sum(holder.size for holder, _ in holders)
        terms = chain.size + len(holders) if support else 0
        yield name, distribution.enclose(value, terms, most).clip(0, most)


def _occupancy(component: Component, column: Callable[[int], Indices], weights: Vector) -> Vector:
    """For each row of weights, the weighted count in each of a component's local states."""
    if component.counted:
        return np.column_stack([weights @ column(index) for index in component.variables])
    where = column(component.variables[0]).astype(np.intp)
    return np.stack([np.bincount(where, row, len(component.states)) for row in weights])


def _wide(found: Measures, goal: Goal) -> list[tuple[dict[str, Enclosure], str]]:
    tables = (found.throughputs, found.populations)
    return [(table, name) for table in tables for name in table if not goal.met_by(table[name])]


def _states_met(found: Measures, goal: Goal) -> bool:
    return found.probabilities is None or goal.met_by(found.probabilities)


def _enclosures(found: Measures) -> list[Enclosure]:
    states = [] if found.probabilities is None else [found.probabilities]
    return [*found.throughputs.values(), *found.populations.values(), *states]


def _slack_needed(found: Measures, goal: Goal, slack: float) -> float:
    """The slack at which everything would be narrow enough, if the present guesses are right."""
    shortfalls = [
        float((e.width / np.maximum(goal.allowed(e.lower), 1e-18))[~goal.met(e)].max(initial=1))
        for e in _enclosures(found)
    ]
    return slack / max(shortfalls) / 10


def _judged(found: Measures, goal: Goal) -> Measures:
    tiny = NARROW_ENOUGH / 2 / max(goal.relative, NARROW_ENOUGH**0.5)
    precise = all(
        (goal.met(e) | ((e.width < NARROW_ENOUGH) & (e.upper < tiny))).all()
        for e in _enclosures(found)
    )
    return Measures(found.throughputs, found.populations, found.probabilities, precise)
