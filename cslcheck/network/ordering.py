"""Choose the order of the variables in the diagrams, which is also the order of the states."""

from __future__ import annotations

import numpy as np

from cslcheck.network.model import Network
from cslcheck.network.pieces import pieces
from cslcheck.network.states import Layout

_FEW_BITS = 24
_ROUNDS = 30
_HUB = 4
_WORTH_CHANGING = 0.75


def layout_for(network: Network) -> Layout:
    """The declared order, unless the model is large and another one is clearly better.

    Diagrams are small when the variables of each piece stand close together. The search is FORCE
    (Aloul, Markov and Sakallah, 2003): move each variable to the mean centre of its pieces, and
    repeat. Variables that most pieces touch, or several times as many as is usual, cannot be close
    to all, and are best on top.
    """
    declared = Layout(network.variables)
    supports = (
        [piece.support for piece in pieces(network)] if len(declared.bits) > _FEW_BITS else []
    )
    if len(supports) < 3:
        return declared
    members = np.array([index for support in supports for index in support], np.intp)
    owners = np.repeat(np.arange(len(supports)), [len(support) for support in supports])
    count = len(network.variables)
    touched = np.bincount(members, minlength=count)
    hubs = touched > max(4, min(len(supports) / 2, _HUB * max(np.median(touched), 1)))
    members, owners = members[~hubs[members]], owners[~hubs[members]]
    if not len(members):
        return declared
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    sizes = np.diff(np.append(firsts, len(members)))
    pulls = np.bincount(members, minlength=count) + 1e-3

    order, tried = np.argsort(~hubs, kind="stable"), []
    for _ in range(_ROUNDS):
        position = np.argsort(order)
        at = position[members]
        span = np.maximum.reduceat(at, firsts) - np.minimum.reduceat(at, firsts)
        tried.append((int(span.sum()), order))
        centres = np.repeat(np.add.reduceat(at, firsts) / sizes, sizes)
        wanted = (np.bincount(members, centres, count) + 1e-3 * position) / pulls
        order = np.lexsort((wanted, ~hubs))
    best, order = min(tried, key=lambda pair: pair[0])
    if best >= _WORTH_CHANGING * tried[0][0]:
        return declared
    return Layout(network.variables, order.tolist())
