"""Sum a product of local weights over a set of states, by one walk of its diagram."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

from cslcheck.monitor import pulse, require
from cslcheck.productform import wide
from cslcheck.productform.region import Positions, Region
from cslcheck.productform.wide import Weights
from cslcheck.symbolic.manager import Bdd

_BYTES_A_CELL = 40
_BYTES_AN_EDGE = 300


class Walk:
    """Some subsets of the region as shared layers of edges, one layer for each unit.

    An edge is a local state, and a path from a set's root through all the layers is a member of
    it. At least one of the sets has a member. Only sums and products of positive numbers occur.
    """

    def __init__(self, region: Region, sets: Sequence[Bdd], weights: Sequence[Weights]) -> None:
        self._weights = weights
        self._edges: list[tuple[Positions, Positions, Positions]] = []
        table, nodes = region.table(*sets)
        widths = [len(sets)]
        for unit in region.units:
            require(_BYTES_A_CELL * len(nodes) * len(unit), "weighing the reachable states")
            below = unit.descend(table, nodes)
            parents, local = np.nonzero(below)
            require(_BYTES_AN_EDGE * len(parents), "weighing the reachable states")
            nodes, children = np.unique(below[parents, local], return_inverse=True)
            self._edges.append((parents, local, children))
            widths.append(len(nodes))
        self._widths = widths
        self._below = [wide.weights([wide.WHOLE])]
        for unit_index in reversed(range(len(weights))):
            self._below.append(self._up(unit_index, weights[unit_index], self._below[-1]))
        self._below.reverse()
        self._above = [wide.weights([wide.WHOLE])]
        self._marginals: dict[int, Weights] = {}

    def weigh_each(self, factors: Mapping[int, Weights]) -> Weights:
        """For each set, the sum of its weights times a further factor for each of some units."""
        return self._weighed_below(0, factors)

    def weigh(self, factors: Mapping[int, Weights]) -> Decimal:
        """The same for a walk of one set. Only the layers between the factors are walked again."""
        first = min(factors, default=0)
        if len(factors) == 1:
            return Decimal((self.marginal(first) * factors[first]).sum())
        return Decimal((self._weighed_below(first, factors) * self._reaching(first)).sum())

    def _weighed_below(self, first: int, factors: Mapping[int, Weights]) -> Weights:
        last = max(factors, default=-1)
        sums = self._below[last + 1]
        for unit in range(last, first - 1, -1):
            own = self._weights[unit]
            sums = self._up(unit, own * factors[unit] if unit in factors else own, sums)
        return sums

    def _up(self, unit: int, weights: Weights, below: Weights) -> Weights:
        pulse()
        parents, local, children = self._edges[unit]
        return wide.gathered(self._widths[unit], parents, weights[local] * below[children])

    def _reaching(self, unit: int) -> Weights:
        """The weight of the paths from the root to each node above a unit's layer."""
        for layer in range(len(self._above) - 1, unit):
            pulse()
            parents, local, children = self._edges[layer]
            flows = self._above[layer][parents] * self._weights[layer][local]
            self._above.append(wide.gathered(self._widths[layer + 1], children, flows))
        return self._above[unit]

    def marginal(self, unit: int) -> Weights:
        """For a walk of one set, the weight of its members with each of a unit's local states."""
        if unit not in self._marginals:
            parents, local, children = self._edges[unit]
            around = self._reaching(unit)[parents] * self._below[unit + 1][children]
            own = self._weights[unit]
            self._marginals[unit] = wide.gathered(len(own), local, around) * own
        return self._marginals[unit]
