"""From a network to its chain, by diagrams where they suit it and by frontiers where not."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from cslcheck.chain.chain import Chain
from cslcheck.chain.expansion import best_grid, expanded_rates, shared_blocks
from cslcheck.chain.frontier import listed_chain
from cslcheck.chain.given import given_chain
from cslcheck.chain.listing import Listing, UnlistedStateError, fired_rates
from cslcheck.monitor import fits, phase, require, too_many_states
from cslcheck.network.crowds import fewest_states
from cslcheck.network.model import Network
from cslcheck.network.ordering import layout_for
from cslcheck.numerics.block_rates import BlockRates
from cslcheck.numerics.enclosure import Vector
from cslcheck.numerics.rates import Rates
from cslcheck.symbolic.encoding import UnsuitedError
from cslcheck.symbolic.offsets import OffsetMatrix
from cslcheck.symbolic.space import FaultyStateError, Space
from cslcheck.syntax.diagnostics import InputError

MOST_RATE = 1e305
_MOST_STATES = 2**31 - 1
_MANY_STATES = 4_000_000
_BYTES_A_STATE, _FRUGAL_BYTES_A_STATE = 160, 84
"""What the vectors of a long-run solve take."""
_BYTES_TO_LIST = 100
"""What an entry takes at the peak, while the diagram is spelt out."""
_FEW_ENTRIES = 100_000
_SMALL_TABLES = 300_000


def build_chain(
    network: Network,
    backend: str | None = None,
    engine: str = "auto",
    previous: Chain | None = None,
) -> Chain:
    """The reachable chain. Raises `InputError`, with a shortest trace, if the model is faulty.

    The "sparse" engine writes the matrix out, and "mtbdd" multiplies from the diagram's blocks and
    saves all the memory that it can. "auto" takes the quicker form, and saves memory if it must.

    `previous` may be any chain. If it differs only in its rates, its states are not explored again,
    and its solutions are the solvers' first guesses.
    """
    if network.has_immediate:
        from cslcheck.chain.instants import LastingChain

        full = previous.full if isinstance(previous, LastingChain) else None
        chain: Chain = LastingChain(_every_state(network, backend, "auto", full))
    elif network.explicit:
        chain = given_chain(network)
    else:
        chain = _every_state(network, backend, engine, previous)
    _refuse_overflow(chain)
    chain.engine = engine
    if previous is not None:
        chain.rates.guesses = list(previous.rates.solutions)
    return chain


def _refuse_overflow(chain: Chain) -> None:
    if not chain.rates.exit.max() <= MOST_RATE:
        state = chain.describe(int(np.argmin(chain.rates.exit <= MOST_RATE)))
        cause = f"the rates out of the state {state} add up to more than the limit of {MOST_RATE:g}"
        raise InputError(cause, chain.network.name, "change the unit of time")


def _every_state(
    network: Network, backend: str | None, engine: str, previous: Chain | None
) -> Chain:
    if previous and (previous.network.variables, previous.network.initial) != (
        network.variables,
        network.initial,
    ):
        previous = None
    similar = previous.space if previous else None
    small = previous is not None and previous.rates.entries < _FEW_ENTRIES and engine != "mtbdd"
    if previous and (small or not similar) and (chain := _with_new_rates(previous, network)):
        return chain
    if fewest_states(network) > _MOST_STATES:
        raise too_many_states(_MOST_STATES)
    layout = similar.layout if similar else layout_for(network)
    with suppress(UnsuitedError, FaultyStateError):
        with phase("exploring"):
            space = Space(network, layout, backend, similar=similar, most=_MOST_STATES)
        if space.size:
            with phase("building the matrix"):
                rates, loops = _from_diagrams(space, engine)
            return Chain(network, space.numbering, rates, loops, space)
    return listed_chain(network, layout)


def _with_new_rates(previous: Chain, network: Network) -> Chain | None:
    """Fire the network on another's states. If it joins the same pairs, they are its own."""
    if previous.network.explicit or previous.network.has_immediate != network.has_immediate:
        return None
    listing = previous.index
    if not isinstance(listing, Listing):
        listing = Listing(listing.layout, listing.keys(0, listing.size))
    with suppress(FaultyStateError, UnlistedStateError), phase("building the matrix"):
        old, (new, loops) = previous.rates, fired_rates(network, listing)
        if np.array_equal(old.starts, new.starts) and np.array_equal(old.columns, new.columns):
            return Chain(network, listing, new, loops, None)
    return None


def _from_diagrams(space: Space, engine: str) -> tuple[Rates, Vector]:
    size, work = space.size, f"a model of {space.size:,} states"
    frugal = size > _MANY_STATES and engine != "sparse"
    frugal = frugal and (engine == "mtbdd" or not fits(min(size, 10**200) * _BYTES_A_STATE))
    vectors = min(size, 10**200) * (_FRUGAL_BYTES_A_STATE if frugal else _BYTES_A_STATE)
    require(vectors, work)
    if size > _MOST_STATES:
        raise too_many_states(_MOST_STATES)
    try:
        diagram = space.rate_matrix(
            max(_SMALL_TABLES, size * (20 if engine == "mtbdd" else 1) // 4)
        )
    except UnsuitedError:
        # The tables would be about as long as the matrix, so a diagram would save nothing.
        require(vectors + 24 * space.count_transitions(), work)
        return fired_rates(space.network, Listing(space.layout, space.numbering.keys(0, size)))
    matrix = OffsetMatrix(diagram, space.numbering)
    entries = int(matrix.entries[0].sum())
    grid = None
    if engine == "mtbdd" or entries >= _FEW_ENTRIES:
        grid = best_grid(matrix, math.inf if engine == "mtbdd" else entries / 2)
    if grid is None:
        require(max(vectors + 24 * entries, _BYTES_TO_LIST * entries), work)
        return expanded_rates(matrix)
    written = 24 * entries if engine == "sparse" else 0
    require(vectors + written + _BYTES_TO_LIST * grid.cost, work)
    blocks, loops = shared_blocks(matrix, space.numbering, grid)
    rates = BlockRates(blocks, lean=frugal or engine == "mtbdd", frugal=frugal)
    return rates.rows if engine == "sparse" else rates, loops
