"""The size and the deadlocks of a model, with no numerics and, where possible, no matrix."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cslcheck.chain.build import build_chain
from cslcheck.chain.chain import Chain, deadlock_notice
from cslcheck.chain.frontier import listed_chain
from cslcheck.monitor import phase
from cslcheck.network.faults import fault_at, trace_lines
from cslcheck.network.model import Network
from cslcheck.network.ordering import layout_for
from cslcheck.symbolic.encoding import UnsuitedError
from cslcheck.symbolic.space import FaultyStateError, Space
from cslcheck.syntax.diagnostics import Notice

_MOST_TABLE_ROWS = 2_000_000
_MOST_LISTED = 20_000_000
_SECONDS_FOR_A_TRACE = 5.0


@dataclass(frozen=True)
class Survey:
    """Exact counts. A diagram's size is `None` if that diagram was not built."""

    states: int
    transitions: int
    deadlocks: int
    trace: tuple[str, ...]
    warnings: tuple[Notice, ...]
    bdd_nodes: int | None = None
    mtbdd_nodes: int | None = None
    mtbdd_leaves: int | None = None


def survey(network: Network, backend: str | None = None) -> Survey:
    if network.explicit or network.has_immediate:
        return survey_chain(build_chain(network, backend))
    layout = layout_for(network)
    with suppress(UnsuitedError, FaultyStateError), phase("exploring"):
        space = Space(network, layout, backend)
        if space.size:
            return _survey_diagrams(space)
    return survey_chain(listed_chain(network, layout))


def survey_chain(chain: Chain) -> Survey:
    deadlocks = int(np.count_nonzero(chain.deadlocks))
    trace = chain.deadlock_trace
    nodes = None if chain.space is None else len(chain.space.reached)
    return Survey(chain.size, chain.transitions, deadlocks, trace, chain.warnings, nodes)


def _survey_diagrams(space: Space) -> Survey:
    network, manager = space.network, space.manager
    if space.reached & space.faulty != manager.false:
        raise fault_at(network, space.layout, space.shortest_path(space.faulty))
    warnings = []
    nodes = leaves = None
    try:
        matrix = space.rate_matrix(_MOST_TABLE_ROWS)
        nodes, leaves = len(matrix.level), len(matrix.leaves)
    except UnsuitedError:
        if space.size <= _MOST_LISTED:
            return survey_chain(build_chain(network, manager.backend))
        cause = (
            "the rates read too much of the state to be built as an MTBDD, or checked for faults"
        )
        warnings.append(Notice(cause, network.name))
    deadlocks = manager.count(space.deadlocks)
    trace: tuple[str, ...] = ()
    if deadlocks:
        path = space.shortest_path(space.deadlocks, _SECONDS_FOR_A_TRACE)
        if not path and space.size <= _MOST_LISTED:
            trace = build_chain(network, manager.backend).deadlock_trace
        elif path:
            trace = trace_lines(network, space.layout, path)
        warnings.append(deadlock_notice(network, deadlocks, trace))
    counts = (space.size, space.count_transitions(), deadlocks)
    return Survey(*counts, trace, tuple(warnings), len(space.reached), nodes, leaves)
