"""Turn the conditions that hold to a tolerance into ones that hold exactly, in fractions."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import chain

from cslcheck.productform.channels import Channel, Cluster
from cslcheck.productform.conditions import uneven_boundaries, uneven_rates
from cslcheck.productform.local import LocalChains, Ordering
from cslcheck.productform.region import Region

_MOST_WORK = 50_000
"""Updates times states, for one unit: the fractions grow longer with each state."""
_LARGEST_DENOMINATOR = 10**10
_SAME = Fraction(1, 10**26)


def exact_rates(
    cluster: Cluster,
    orders: Mapping[int, Ordering],
    rates: Mapping[Channel, Decimal],
    region: Region,
) -> dict[Channel, Fraction] | None:
    """Fractions near the rates for which conditions 2 and 4 hold exactly, if some are found."""
    exact = {link: near for link, rate in rates.items() if (near := _recognised(rate))}
    if len(exact) < len(rates) or not all(channel.exact for channel in cluster.channels):
        return None
    if not rates:
        return exact
    chains = LocalChains(cluster, orders, Fraction)
    active = [unit for unit, links in chains.driven.items() if links]
    if any(orders[unit].updates * orders[unit].size > _MOST_WORK for unit in active):
        return None
    weights = {unit: chains.solve(unit, exact) for unit in active}
    cases = chain(uneven_rates(chains, exact, weights), uneven_boundaries(chains, exact, region))
    return None if any(case.size for case in cases) else exact


def _recognised(rate: Decimal) -> Fraction | None:
    """The double or the simple fraction that a rate seems to be."""
    if abs(rate.adjusted()) > 300:
        return None
    value = Fraction(rate)
    candidates = Fraction(float(rate)), value.limit_denominator(_LARGEST_DENOMINATOR)
    return next((near for near in candidates if abs(near - value) <= _SAME * value), None)
