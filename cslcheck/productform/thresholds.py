"""Compare a sum over many units with zero, without building the sum.

The diagram has a node only for a partial sum that leaves the outcome open, so `#Down > 0` over a
thousand components is as small as their number.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate

from cslcheck.monitor import pulse
from cslcheck.symbolic.encoding import UnsuitedError
from cslcheck.symbolic.manager import Bdd, Manager

_MOST_EDGES = 2_000_000


def compared_with_zero(manager: Manager, summands: Sequence[Mapping[int, Bdd]], op: str) -> Bdd:
    """Where the sum is `<`, `<=`, `=` or `!=` 0. A summand says where it has each value."""
    if op == "!=":
        return ~compared_with_zero(manager, summands, "=")
    least, most = (
        list(accumulate(map(end, reversed(summands)), initial=0))[::-1] for end in (min, max)
    )

    def settled(layer: int, partial: int) -> Bdd | None:
        low, high = partial + least[layer], partial + most[layer]
        if low > 0 or (low == 0 and op == "<") or (high < 0 and op == "="):
            return manager.false
        return manager.true if high < 0 or (high == 0 and (op == "<=" or low == 0)) else None

    open_sums, edges = [{0}], 0
    for layer, values in enumerate(summands):
        pulse()
        edges += len(open_sums[-1]) * len(values)
        if edges > _MOST_EDGES:
            raise UnsuitedError("a sum over several components has too many values")
        sums = {partial + value for partial in open_sums[-1] for value in values}
        open_sums.append({partial for partial in sums if settled(layer + 1, partial) is None})
    nodes: dict[int, Bdd] = {}
    for layer in reversed(range(len(summands))):
        below, nodes = nodes, {}
        for partial in open_sums[layer]:
            pulse()
            nodes[partial] = manager.union(
                where & below.get(partial + value, settled(layer + 1, partial + value))
                for value, where in summands[layer].items()
            )
    return nodes[0]
