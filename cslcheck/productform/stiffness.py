"""How far a mismatch within the tolerance may move the answer.

A mismatch puts a fraction of a link's flow in the wrong state. If the model has moves as slow as
that stray flow, it competes with them: a network that jobs seldom enter or leave is all but closed,
and meets the conditions closely whatever its slow rates are. This is an estimate, not a bound.
"""

from __future__ import annotations

from fractions import Fraction

from cslcheck.productform.channels import Channel, Cluster
from cslcheck.productform.refusals import TOLERANCE, figure, unmet

_MOST_DOUBT = 1e-6
_UNSEEN = 1e-35
"""The decimals may hide a mismatch of this size."""


def doubt_from(mismatch: float, cluster: Cluster) -> float:
    """The relative error to allow for in an unproved cluster. Raises if that is too large."""
    if not cluster.links:
        return TOLERANCE
    fast = max((link for link, _ in cluster.links), key=_fastest)
    slow = min(cluster.channels, key=_slowest)
    mismatch = max(mismatch, _UNSEEN)
    doubt = Fraction(mismatch) * _fastest(fast) / _slowest(slow)
    if doubt > _MOST_DOUBT:
        raise unmet(
            f"the conditions hold only to a relative {figure(mismatch, 1)}, which is too coarse"
            " for rates so far apart",
            slow.active.place,
            f"{slow.firing.named} has the rate {figure(_slowest(slow))}, and {fast.firing.named}"
            f" the rate {figure(_fastest(fast))}",
            "if a self-loop's rate is rounded, give it more digits",
        )
    return max(float(doubt), TOLERANCE)


def _fastest(channel: Channel) -> Fraction:
    return max(arc.rate for arc in channel.active.arcs)


def _slowest(channel: Channel) -> Fraction:
    least = min(arc.rate for arc in channel.active.arcs)
    return least * min(arc.rate for arc in channel.passive.arcs) if channel.passive else least
