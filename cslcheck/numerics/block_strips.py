"""Cut the entries of blocks into strips: what one diagonal has in eight neighbouring rows."""

from __future__ import annotations

import numpy as np

from cslcheck.numerics.compiled import Array, Kernel, helper
from cslcheck.numerics.enclosure import Indices
from cslcheck.numerics.lanes import WIDTH, Place, room
from cslcheck.numerics.machine_code import Bundle

_MIXER = 1_000_003
_PRIME = 2**31 - 1


def cut_into_strips(entries: Bundle, height: int) -> tuple[Bundle, Indices]:
    """The strips that hold two entries or more, and the entries that are left over.

    The bundle has each block's first strip; three numbers for each strip, which are its first row,
    its first column and where its pattern begins; and the patterns. A pattern is eight rates, with
    0 for no entry, and is shared. A first row is a multiple of eight. A column may be negative.
    """
    starts, rows, columns, rates = entries
    most = len(rates) // 2 + 1
    # Only as much of these takes memory as is written to.
    strip_starts, strips = np.zeros(len(starts), np.uint32), np.empty(3 * most, np.int32)
    patterns, alone = np.empty(WIDTH * most), np.zeros(len(rates), np.uint8)
    diagonals = 2 * height + WIDTH
    scratch = np.zeros(diagonals, np.int32), np.zeros(diagonals * WIDTH), np.zeros(2**14, np.int32)
    used = np.zeros(1, np.int64)
    made = strip_starts, strips, patterns, alone, used
    _cut(4 * len(rates), starts, rows, columns, rates, *scratch, scratch[1].view(np.uint32), *made)
    kept = room(int(used[0]))
    kept[:] = patterns[: len(kept)]
    found = strips[: 3 * int(strip_starts[-1])].reshape(-1, 3)
    # Along diagonals, no strip has to wait for the sums of the one before.
    blocks = np.repeat(np.arange(len(starts) - 1), np.diff(strip_starts))
    order = np.argsort(blocks * diagonals + (found[:, 1] - found[:, 0]), kind="stable")
    return Bundle((strip_starts, found.take(order, axis=0).ravel(), kept)), np.flatnonzero(alone)


@helper
def _shared(
    drafts: Array, bits: Array, at: Place, seen: Array, patterns: Array, used: Array
) -> Place:
    """Where a drafted pattern stands, once added if need be. `seen` has the last for each hash."""
    code = np.int64(0)
    for word in range(2 * at, 2 * (at + WIDTH)):
        code = (code * 31 + np.int64(bits[word])) & (2**56 - 1)
    code = code % _PRIME * _MIXER % _PRIME % len(seen)
    place = np.int64(seen[code])
    same = place < used[0]
    for lane in range(WIDTH):
        same = same and patterns[place + lane] == drafts[at + lane]
    if not same:
        place = seen[code] = used[0]
        used[0] += WIDTH
        for lane in range(WIDTH):
            patterns[place + lane] = drafts[at + lane]
    return place


@Kernel
def _cut(
    starts: Array,
    rows: Array,
    columns: Array,
    rates: Array,
    counts: Array,
    drafts: Array,
    seen: Array,
    bits: Array,
    strip_starts: Array,
    strips: Array,
    patterns: Array,
    alone: Array,
    used: Array,
) -> None:
    """For each diagonal, `counts` and `drafts` gather the entries in the eight rows at hand."""
    made, middle = 0, len(counts) // 2
    for block in range(len(starts) - 1):
        end = np.int64(starts[block])
        while end < starts[block + 1]:
            begin, top = end, np.int64(rows[end]) // WIDTH * WIDTH
            while end < starts[block + 1] and rows[end] < top + WIDTH:
                diagonal = middle + np.int64(columns[end]) - np.int64(rows[end])
                counts[diagonal] += 1
                drafts[diagonal * WIDTH + rows[end] - top] = rates[end]
                end += 1
            for k in range(begin, end):
                diagonal = middle + np.int64(columns[k]) - np.int64(rows[k])
                alone[k] = counts[diagonal] == 1
                if counts[diagonal] > 1:
                    strips[3 * made], strips[3 * made + 1] = top, top + diagonal - middle
                    strips[3 * made + 2] = _shared(
                        drafts, bits, diagonal * WIDTH, seen, patterns, used
                    )
                    made += 1
                counts[diagonal] = 0
                drafts[diagonal * WIDTH + rows[k] - top] = 0.0
        strip_starts[block + 1] = made
