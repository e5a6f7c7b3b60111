"""A matrix as a coarse grid of small shared blocks: a decision diagram cut at one level."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cslcheck.numerics.block_kernels import check_twins
from cslcheck.numerics.block_strips import cut_into_strips
from cslcheck.numerics.enclosure import Indices, Vector
from cslcheck.numerics.machine_code import Bundle


def starts_of(owners: Indices, count: int) -> Indices:
    """Where each owner's items begin, for items that are sorted by owner."""
    return np.append(0, np.cumsum(np.bincount(owners, minlength=count))).astype(np.uint32)


def _small(array: Indices) -> Indices:
    return np.ascontiguousarray(array, np.uint32)


@dataclass(frozen=True)
class Blocks:
    """The states fall into bands, which begin at `bands`. A link places a block between two bands.

    Links are sorted by row band and column band, and entries by block, row and column. Neither
    repeats, and no entry lies on the diagonal of the whole matrix.
    """

    bands: Indices
    link_row: Indices
    link_column: Indices
    link_block: Indices
    entry_block: Indices
    entry_row: Indices
    entry_column: Indices
    entry_rate: Vector
    count: int

    def transposed(self) -> Blocks:
        links = np.argsort(self.link_column, kind="stable")
        entries = np.argsort(self._codes(self.entry_column), kind="stable")
        return Blocks(
            self.bands,
            self.link_column[links],
            self.link_row[links],
            self.link_block[links],
            self.entry_block[entries],
            self.entry_column[entries],
            self.entry_row[entries],
            self.entry_rate[entries],
            self.count,
        )

    @cached_property
    def height(self) -> int:
        """The most states in one band."""
        return int(np.diff(self.bands).max())

    @cached_property
    def band_entries(self) -> Indices:
        """How many of the matrix's entries come before each band."""
        sizes = np.bincount(self.entry_block, minlength=self.count)[self.link_block]
        return np.asarray(np.append(0, np.cumsum(sizes))[self.links[1]])

    def degree(self, lines: Indices, link_lines: Indices) -> int:
        """An upper bound on the entries in one row or column, given those of entries and links."""
        codes, counts = np.unique(self._codes(lines), return_counts=True)
        longest = np.zeros(self.count)
        np.maximum.at(longest, codes // (2 * self.height), counts.astype(np.float64))
        return int(np.bincount(link_lines, longest[self.link_block]).max(initial=0))

    @cached_property
    def links(self) -> Bundle:
        """For kernels: band starts, each band's first link, and each link's column and block."""
        starts = starts_of(self.link_row, len(self.bands) - 1)
        return Bundle(
            (_small(self.bands), starts, _small(self.link_column), _small(self.link_block))
        )

    @cached_property
    def entries(self) -> Bundle:
        """For kernels: each block's first entry, and each entry's row, column and rate."""
        return self._listed(slice(None))

    @cached_property
    def triangles(self) -> tuple[Bundle, Bundle]:
        """As `entries`, for the parts of the diagonal blocks below and above the diagonal."""
        diagonal = np.zeros(self.count, np.bool_)
        diagonal[self.link_block[self.link_row == self.link_column]] = True
        inside, below = diagonal[self.entry_block], self.entry_column < self.entry_row
        lower, upper = np.flatnonzero(inside & below), np.flatnonzero(inside & ~below)
        return self._listed(lower), self._listed(upper)

    @cached_property
    def strips(self) -> Bundle:
        """For kernels: the arrays of `cut_into_strips`, then as in `entries` for the rest."""
        strips, rest = cut_into_strips(self._listed(slice(None)), self.height)
        return Bundle((*strips, *self._listed(rest)))

    def twins(self, values: Vector) -> Indices:
        """For each band, where the same values begin as it has: in an earlier band, if possible.

        Reading them there keeps a vector that repeats itself from crowding the cache.
        """
        bands = self.links[0]
        sums = np.add.reduceat(values.view(np.uint64), bands[:-1])
        codes = sums * np.uint64(2 * self.height + 1) + np.diff(bands)
        _, first, which = np.unique(codes, return_index=True, return_inverse=True)
        twins: Indices = bands[first[which]].astype(np.int64)
        check_twins(len(values), bands, values, twins)
        return twins

    def _codes(self, lines: Indices) -> Indices:
        return self.entry_block.astype(np.int64) * (2 * self.height) + lines

    def _listed(self, chosen: Indices | slice) -> Bundle:
        starts = starts_of(self.entry_block[chosen], self.count)
        rows, columns = _small(self.entry_row[chosen]), _small(self.entry_column[chosen])
        return Bundle((starts, rows, columns, self.entry_rate[chosen]))
