"""Find the reversed rates of a cluster's links. Nothing here is trusted: `conditions` tests them.

INAP solves each unit with the present rates x, and takes for the next x_a the mean reversed rate of
a, which we call F_a(x). The mean is over the states that a leads to. Over all states it would be
the throughput, which in a closed network falls short of x_a, so that the rates would collapse.
Repeating F oscillates on a cycle and crawls under heavy feedback, so its fixed point is found by
Newton's method on the logarithms, with damped INAP steps wherever that stalls.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from cslcheck.monitor import pulse
from cslcheck.productform import wide
from cslcheck.productform.channels import Channel
from cslcheck.productform.local import LocalChains

Rates = dict[Channel, Decimal]

_SETTLED = 1e-31
_NUDGE = Decimal("1e-18")
_MOST_ROUNDS = 60
_MOST_STALLS = 3
_DAMPED_STEPS = 10
_LONGEST_STEP = 4.0
_HALVINGS = 8


def find_rates(chains: LocalChains[Decimal]) -> tuple[Rates, bool]:
    """The rates, and whether any multiple of them would do as well. The largest is then 1."""
    rates = {link: _first_guess(link) for link, _ in chains.cluster.links}
    if not rates:
        return rates, False
    means, stalls = _means(chains, rates), 0
    for _ in range(_MOST_ROUNDS):
        gap = _gap(rates, means)
        pulse(f"reversed rates within {gap:.0e}")
        if gap < _SETTLED or stalls == _MOST_STALLS:
            break
        rates, means = _newton_step(chains, rates, means)
        if _gap(rates, means) > 0.99 * gap:
            stalls += 1
            for _ in range(_DAMPED_STEPS):
                rates = {link: (rate + means[link]) / 2 for link, rate in rates.items()}
                means = _means(chains, rates)
    doubled = _means(chains, {link: 2 * rate for link, rate in rates.items()})
    if _gap({link: 2 * mean for link, mean in means.items()}, doubled) < 100 * _SETTLED:
        largest = max(rates.values())
        return {link: rate / largest for link, rate in rates.items()}, True
    return rates, False


def _first_guess(link: Channel) -> Decimal:
    """Where a self-loop is the only way into a state, its rate is the reversed rate."""
    arcs = link.active.arcs
    entries = Counter(arc.target for arc in arcs)
    loops = (arc for arc in arcs if arc.source == arc.target and entries[arc.target] == 1)
    return wide.decimal(next(loops, arcs[0]).rate)


def _means(chains: LocalChains[Decimal], rates: Rates) -> Rates:
    found: Rates = {}
    for unit in chains.cluster.units:
        found |= _own_means(chains, unit, rates)
    return found


def _own_means(chains: LocalChains[Decimal], unit: int, rates: Rates) -> Rates:
    weights, found = chains.solve(unit, rates) if chains.driven[unit] else [], {}
    for link in chains.driven[unit]:
        flows = chains.inflows(link, weights)
        found[link] = sum(flows.values(), wide.NOUGHT) / sum(weights[state] for state in flows)
    return found


def _log_ratio(a: Decimal, b: Decimal) -> float:
    excess = a / b - 1
    return float(np.log1p(float(excess)) if abs(excess) < 0.5 else (a / b).ln())


def _gap(rates: Rates, means: Mapping[Channel, Decimal]) -> float:
    return float(np.linalg.norm([_log_ratio(means[link], rate) for link, rate in rates.items()]))


def _newton_step(chains: LocalChains[Decimal], rates: Rates, means: Rates) -> tuple[Rates, Rates]:
    """Rates with a smaller gap and their means, or else the same ones.

    The step is the shortest that solves the linear equations, so it leaves a free scale alone.
    """
    index = {link: position for position, link in enumerate(rates)}
    slopes = np.zeros((len(rates), len(rates)))
    for link, passive in chains.cluster.links:
        nudged = rates | {link: rates[link] * (1 + _NUDGE)}
        for other, mean in _own_means(chains, passive.unit, nudged).items():
            slopes[index[other], index[link]] = float((mean / means[other] - 1) / _NUDGE)
    gaps = np.array([_log_ratio(means[link], rate) for link, rate in rates.items()])
    step = np.linalg.lstsq(np.eye(len(rates)) - slopes, gaps, rcond=1e-14)[0]
    longest = max(_LONGEST_STEP, float(np.abs(gaps).max()))
    step *= longest / max(longest, float(np.abs(step).max()))
    for _ in range(_HALVINGS):
        changes = zip(rates.items(), step.tolist(), strict=True)
        tried = {link: rate * Decimal(change).exp() for (link, rate), change in changes}
        outcome = _means(chains, tried)
        if _gap(tried, outcome) < _gap(rates, means):
            return tried, outcome
        step /= 2
    return rates, means
