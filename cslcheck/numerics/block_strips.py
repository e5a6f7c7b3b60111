"""Cut the entries of blocks into strips: what one diagonal has in eight neighbouring rows."""

from __future__ import annotations

import numpy as np

from cslcheck.numerics.compiled import Array, Kernel, helper
from cslcheck.numerics.enclosure import Indices
from cslcheck.numerics.lanes import WIDTH, Place, room
from cslcheck.numerics.machine_code import Bundle

_SHORTEST_RUN = 8
_HASHES = 2**14
_MIXER = 1_000_003
_PRIME = 2**31 - 1


def cut_into_strips(entries: Bundle, height: int) -> tuple[Bundle, Indices]:
    """The strips that hold two entries or more, and the entries that are left over.

    The bundle has each block's first strip; three numbers for each strip, which are its first row,
    its first column and where its pattern begins; the patterns; and the two arrays of `_in_runs`.
    A pattern is eight rates, with 0 for no entry, and is shared. A first row is a multiple of
    eight. A column may be negative.
    """
    starts, rates = entries[0], entries[3]
    most = len(rates) // 2 + 1
    # Only as much of these takes memory as is written to.
    strip_starts, strips = np.zeros(len(starts), np.uint32), np.empty(3 * most, np.int32)
    patterns, alone = np.empty(WIDTH * most), np.zeros(len(rates), np.uint8)
    diagonals, used = 2 * height + WIDTH, np.zeros(1, np.int64)
    counts, drafts = np.zeros(diagonals, np.int32), np.zeros(diagonals * WIDTH)
    scratch = counts, drafts, np.zeros(_HASHES, np.int32), drafts.view(np.uint32)
    _cut(4 * len(rates), *entries, *scratch, strip_starts, strips, patterns, alone, used)
    kept = room(int(used[0]))
    kept[:] = patterns[: len(kept)]
    found = strips[: 3 * int(strip_starts[-1])].reshape(-1, 3)
    blocks = np.repeat(np.arange(len(starts) - 1), np.diff(strip_starts))
    ordered, *runs = _in_runs(found, blocks, len(starts) - 1, diagonals)
    return Bundle((strip_starts, ordered.ravel(), kept, *runs)), np.flatnonzero(alone)


def _in_runs(
    strips: Indices, blocks: Indices, count: int, diagonals: int
) -> tuple[Indices, Indices, Indices]:
    """Move to the front of each block the runs: many strips of one pattern along a diagonal.

    The rest stay in the order of their rows. With the strips come each block's first run, and how
    many strips each run has.
    """
    along = np.argsort(blocks * diagonals + (strips[:, 1] - strips[:, 0]), kind="stable")
    goes_on = np.diff(blocks) == 0
    for column, gap in zip(strips.T, (WIDTH, WIDTH, 0), strict=True):
        goes_on &= np.diff(column[along]) == gap
    firsts = np.flatnonzero(np.append(True, ~goes_on)[: len(strips)])
    lengths = np.diff(np.append(firsts, len(strips)))
    long = lengths >= _SHORTEST_RUN
    within = np.repeat(long, lengths)
    order = np.append(along[within], np.sort(along[~within]))
    order = order[np.argsort(blocks[order], kind="stable")]
    run_starts = np.searchsorted(blocks[firsts[long]], np.arange(count + 1))
    return strips.take(order, axis=0), run_starts.astype(np.uint32), lengths[long].astype(np.uint32)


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
