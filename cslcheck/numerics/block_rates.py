"""The rate operator that multiplies straight from shared blocks, and so needs little memory."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import count, pairwise
from typing import Any

import numpy as np

from cslcheck.errors import BudgetError
from cslcheck.monitor import pulse, require
from cslcheck.numerics import block_kernels as kernels
from cslcheck.numerics.blocks import Blocks
from cslcheck.numerics.compiled import Kernel
from cslcheck.numerics.enclosure import Mask, Vector
from cslcheck.numerics.lanes import room
from cslcheck.numerics.machine_code import Bundle
from cslcheck.numerics.rates import Rates
from cslcheck.numerics.threads import shares

_SWEEPS_BEFORE_SEARCHING = 40
_STRETCH = 2**16


class BlockRates(Rates):
    """Compressed rows are written out only for the methods that cannot do without them.

    If `lean`, methods that would merely be quicker with them do without.
    """

    def __init__(self, blocks: Blocks, lean: bool, frugal: bool = False) -> None:
        self._blocks, self.lean, self.frugal = blocks, lean, frugal
        self._spare: list[list[Bundle]] = []
        self._set_sizes(int(blocks.bands[-1]), int(blocks.band_entries[-1]))

    @cached_property
    def rows(self) -> Rates:
        if self.entries >= 2**31:
            raise BudgetError(f"{self.entries:,} transitions are too many to write out")
        require(12 * self.work, f"writing out the matrix of {self.size:,} states")
        blocks = self._blocks
        starts = np.zeros(self.size + 1, np.uint32)
        columns, values = np.empty(self.entries, np.uint32), np.empty(self.entries)
        arrays = (blocks.entries, blocks.band_entries, starts[1:], columns, values)
        self._each(kernels.expand, *arrays)
        return Rates(starts, columns, values)

    @cached_property
    def transposed(self) -> Rates:
        flipped = BlockRates(self._blocks.transposed(), self.lean, self.frugal)
        flipped.transposed = self
        return flipped

    @cached_property
    def degree(self) -> int:
        return self._blocks.degree(self._blocks.entry_row, self._blocks.link_row)

    @cached_property
    def in_degree(self) -> int:
        return self._blocks.degree(self._blocks.entry_column, self._blocks.link_column)

    @cached_property
    def cuts(self) -> list[tuple[int, int]]:
        """Ranges of bands with equal work, one for each thread."""
        work = self._blocks.band_entries + 2 * self._blocks.bands
        inner = np.searchsorted(work, np.linspace(0, work[-1], shares(self.work) + 1)[1:-1])
        return list(pairwise([0, *inner.tolist(), len(work) - 1]))

    @cached_property
    def exit_pair(self) -> tuple[Vector, Vector]:
        high, low = np.empty(self.size), np.empty(self.size)
        self._each(kernels.row_sums, self._blocks.strips, high, low, rooms=2)
        return high, np.zeros(self.size) if self.frugal else low  # Untouched zeros take no memory.

    def multiply(self, x: Vector) -> Vector:
        y = np.empty(self.size)
        vectors = Bundle((np.ascontiguousarray(x, np.float64), y))
        # A caller takes the rooms while it uses them, since another thread may multiply too.
        try:
            rooms = self._spare.pop()
        except IndexError:
            rooms = [Bundle(self._rooms(1)) for _ in self.cuts]
        shared = self._blocks.links, self._blocks.strips, vectors
        calls = [(*cut, *shared, own) for cut, own in zip(self.cuts, rooms, strict=True)]
        kernels.product.each(self.work, calls)
        self._spare.append(rooms)
        return y

    def residual(
        self, exits: tuple[Vector, Vector], b: Vector, high: Vector, low: Vector
    ) -> tuple[Vector, Vector]:
        blocks, result, size = self._blocks, np.empty(self.size), np.empty(self.size)
        arguments = (blocks.links, blocks.strips, *exits, b, high, low, result, size)
        calls = [(*cut, *arguments, *self._rooms(3)) for cut in self.cuts]
        kernels.residual.each(4 * self.work, calls)
        return result, size

    def sweep_up(self, inverse: Vector, v: Vector, t: Vector) -> None:
        self._each(
            kernels.sweep_up, self._blocks.strips, self._blocks.triangles[1], inverse, v, t, rooms=1
        )

    def sweep_down(
        self, inverse: Vector, v: Vector, t: Vector, timed: float, even: float, s: Vector
    ) -> None:
        arrays = (self._blocks.strips, self._blocks.triangles[0])
        self._each(kernels.sweep_down, *arrays, inverse, v, t, timed, even, s, rooms=2)

    def _step_kernel(
        self, vectors: Sequence[Vector], returning: bool
    ) -> tuple[Kernel, list[tuple[Any, ...]]]:
        blocks = self._blocks
        twins = np.concatenate([blocks.twins(vector) for vector in vectors])
        orders = [np.arange(*cut) for cut in self.cuts]
        if returning:  # Long stretches still go upwards, which is the way that they are fetched.
            stretches = (blocks.bands // _STRETCH).astype(np.int64)
            orders = [own[np.argsort(-stretches[own], kind="stable")] for own in orders]
        shared = blocks.links, blocks.strips, twins
        return kernels.step, [(order, *shared, *self._rooms(1)) for order in orders]

    def ancestors(self, targets: Mask, joins: Mask, passes: Mask) -> Mask:
        blocks, found = self._blocks, targets.astype(np.uint8)
        changed = np.where(np.maximum.reduceat(found, blocks.bands[:-1]), 0, -2).astype(np.int32)
        masks = [np.array(mask).view(np.uint8) for mask in (joins, passes)]
        for turn in count(1):
            pulse()
            kernels.spread_back(
                self.work, blocks.links, blocks.entries, *masks, found, changed, turn
            )
            if changed.max() < turn:
                break
            if turn == _SWEEPS_BEFORE_SEARCHING and not self.lean:
                return self.transposed.distances(found.view(np.bool_), passes, joins) >= 0
        return found.view(np.bool_)

    def descendants(self, sources: Mask, leave: Mask, enter: Mask) -> Mask:
        return self.transposed.ancestors(sources, enter, leave)

    def _each(self, kernel: Kernel, *args: Any, rooms: int = 0) -> None:
        links = self._blocks.links
        kernel.each(self.work, [(*cut, links, *args, *self._rooms(rooms)) for cut in self.cuts])

    def _rooms(self, count: int) -> list[Vector]:
        return [room(self._blocks.height) for _ in range(count)]
