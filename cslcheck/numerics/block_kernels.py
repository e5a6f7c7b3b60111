"""Loops over a matrix of shared blocks. Each works on the bands `first` up to `last`.

`links`, `entries` and `strips` are the tuples of arrays that `Blocks` prepares. The loops compute
what their namesakes in `sparse_kernels` do. A lane with no entry adds an exact 0, so a row meets no
more roundings than it has entries. `total` and its like are `room` for one band, full of zeros.
"""

from __future__ import annotations

import numpy as np

from cslcheck.numerics.compiled import Array, Kernel, helper
from cslcheck.numerics.lanes import (
    WIDTH,
    Lanes,
    Place,
    fetch,
    get,
    lane_sum,
    load,
    put,
    splat,
    store,
    where_at_least,
    where_nonzero,
)
from cslcheck.numerics.pairs import add_product, two_sum

_AHEAD = 512
"""How far ahead a vector is fetched. Bands are too short for the processor to guess this."""


@helper
def _strip(strips: Array, number: Place) -> tuple[int, int, Lanes]:
    """A strip's first row, its first column and its rates."""
    places, at = strips[1], np.uint64(3 * number)
    rates = get(strips[2], places[at + np.uint64(2)])
    return places[at], places[at + np.uint64(1)], rates


@helper
def _times(pattern: Lanes, x: Array, column: Place) -> Lanes:
    fetch(x, column + _AHEAD)
    return pattern * where_nonzero(pattern, get(x, column))


@helper
def _gather(links: Array, strips: Array, begin: int, end: int, x: Array, total: Array) -> None:
    """Add to `total` the products of some of a band's links with x."""
    bands, _, link_column, link_block = links
    strip_starts, _, _, run_starts, lengths, starts, rows, columns, rates = strips
    for link in range(begin, end):
        block, left = link_block[link], np.int64(bands[link_column[link]])
        first, last = np.int64(strip_starts[block]), np.int64(strip_starts[block + 1])
        inside = WIDTH <= left <= len(x) - len(total) - WIDTH
        for run in range(run_starts[block], run_starts[block + int(inside)]):
            row, column, pattern = _strip(strips, first)
            for at in range(row, row + WIDTH * lengths[run], WIDTH):
                put(total, at, get(total, at) + _times(pattern, x, left + column - row + at))
            first += lengths[run]
        while inside and first < last:
            row, column, pattern = _strip(strips, first)
            sums = get(total, row) + _times(pattern, x, left + column)
            first += 1
            while first < last and _strip(strips, first)[0] == row:
                _, column, pattern = _strip(strips, first)
                sums += _times(pattern, x, left + column)
                first += 1
            put(total, row, sums)
        for strip in range(first, last):
            row, column, pattern = _strip(strips, strip)
            put(
                total,
                row,
                get(total, row) + pattern * where_nonzero(pattern, load(x, left + column)),
            )
        for k in range(starts[block], starts[block + 1]):
            total[rows[k]] += rates[k] * x[np.uint64(left) + columns[k]]


@helper
def _link_at(links: Array, band: int, column: int) -> int:
    """A band's first link whose column band is at least `column`."""
    link = int(links[1][band])
    while link < links[1][band + 1] and links[2][link] < column:
        link += 1
    return link


@helper
def _taken(total: Array, at: int) -> Lanes:
    """Some sums, whose room is cleared for the next band."""
    sums = get(total, at)
    put(total, at, splat(0.0))
    return sums


@Kernel
def product(
    first: int, last: int, links: Array, strips: Array, vectors: Array, rooms: Array
) -> None:
    bands, link_starts = links[:2]
    (x, y), (total,) = vectors, rooms
    y = y[: bands[last]]  # What spills over the end of a band is overwritten by the next.
    for band in range(first, last):
        top = np.int64(bands[band])
        _gather(links, strips, int(link_starts[band]), int(link_starts[band + 1]), x, total)
        for at in range(0, bands[band + 1] - top, WIDTH):
            fetch(y, top + at + _AHEAD)
            store(y, top + at, _taken(total, at))


@Kernel
def step(
    order: Array,
    links: Array,
    strips: Array,
    twins: Array,
    total: Array,
    stay: Array,
    scale: Array,
    floor: float,
    x: Array,
    y: Array,
    watched: Array,
    record: Array,
) -> None:
    """Work on the bands in `order`. `twins` holds `Blocks.twins` of `stay`, `scale` and each
    watched vector in turn."""
    bands, link_starts = links[:2]
    count = len(bands) - 1
    for column in range(len(record)):
        record[column] = 0.0
    for band in order:
        top = np.int64(bands[band])
        size, out = bands[band + 1] - top, y[: bands[band + 1]]
        _gather(links, strips, int(link_starts[band]), int(link_starts[band + 1]), x, total)
        stays, scales = twins[band], twins[count + band]
        for at in range(0, size, WIDTH):
            fetch(y, top + at + _AHEAD)
            value = load(stay, stays + at) * load(x, top + at)
            value += load(scale, scales + at) * _taken(total, at)
            store(out, top + at, where_at_least(value, floor, value))
        for column in range(len(record)):
            begin = column * len(x) + twins[(column + 2) * count + band]
            weights, sums = watched[begin : begin + size], splat(0.0)
            for at in range(0, size, WIDTH):
                sums += load(weights, at) * load(x[: top + size], top + at)
            record[column] += lane_sum(sums)


@Kernel
def check_twins(bands: Array, values: Array, twins: Array) -> None:
    """Make a band its own twin unless it has the same values as those that begin at its twin."""
    for band in range(len(twins)):
        own, other = values[bands[band] : bands[band + 1]], values[twins[band] :]
        differences = 0
        for i in range(len(own)):
            differences += int(own[i] != other[i])
        if differences:
            twins[band] = bands[band]


@Kernel
def sweep_up(
    first: int,
    last: int,
    links: Array,
    strips: Array,
    upper: Array,
    inverse: Array,
    v: Array,
    t: Array,
    total: Array,
) -> None:
    bands, _, _, link_block = links
    starts, rows, columns, rates = upper
    for band in range(last - 1, first - 1, -1):
        top = np.int64(bands[band])
        out, scale = t[top : bands[band + 1]], inverse[top:]
        own, after = _link_at(links, band, band), _link_at(links, band, band + 1)
        _gather(links, strips, after, _link_at(links, band, last), t, total)
        for at in range(0, len(out), WIDTH):
            store(out, at, load(v, top + at) + load(scale, at) * _taken(total, at))
        if own < after:
            block = link_block[own]
            k, begin = np.uint64(starts[block + 1]), starts[block]
            while k > begin:
                k -= np.uint64(1)
                out[rows[k]] += scale[rows[k]] * rates[k] * out[columns[k]]


@Kernel
def sweep_down(
    first: int,
    last: int,
    links: Array,
    strips: Array,
    lower: Array,
    inverse: Array,
    v: Array,
    t: Array,
    timed: float,
    even: float,
    s: Array,
    total: Array,
    outside: Array,
) -> None:
    bands, link_starts, _, link_block = links
    starts, rows, columns, rates = lower
    for band in range(first, last):
        top = np.int64(bands[band])
        out, scale = s[top : bands[last]], inverse[top:]
        inside, own = _link_at(links, band, first), _link_at(links, band, band)
        after, end = _link_at(links, band, last), int(link_starts[band + 1])
        for part in range(3):  # One call, since each is compiled on its own.
            begin = int(link_starts[band]) if part == 0 else after if part == 1 else inside
            stop = inside if part == 0 else end if part == 1 else own
            _gather(
                links, strips, begin, stop, t if part < 2 else s, outside if part < 2 else total
            )
        for at in range(0, bands[band + 1] - top, WIDTH):
            factor, sums = load(scale, at), timed - _taken(outside, at) + _taken(total, at)
            value = load(v, top + at) - load(t, top + at) + even + factor * sums
            store(out, at, where_nonzero(factor, value))
        if own < _link_at(links, band, band + 1):
            block = link_block[own]
            for k in range(starts[block], starts[block + 1]):
                out[rows[k]] += scale[rows[k]] * rates[k] * out[columns[k]]


@Kernel
def row_sums(
    first: int,
    last: int,
    links: Array,
    strips: Array,
    high: Array,
    low: Array,
    total: Array,
    lost: Array,
) -> None:
    bands, link_starts, _, link_block = links
    strip_starts, _, _, _, _, starts, rows, _, rates = strips
    high, low = high[: bands[last]], low[: bands[last]]
    for band in range(first, last):
        for link in range(link_starts[band], link_starts[band + 1]):
            block = link_block[link]
            for strip in range(strip_starts[block], strip_starts[block + 1]):
                row, _, pattern = _strip(strips, strip)
                sums, errors = two_sum(get(total, row), pattern)
                put(total, row, sums)
                put(lost, row, get(lost, row) + errors)
            for k in range(starts[block], starts[block + 1]):
                total[rows[k]], error = two_sum(total[rows[k]], rates[k])
                lost[rows[k]] += error
        top = np.int64(bands[band])
        for at in range(0, bands[band + 1] - top, WIDTH):
            sums, errors = two_sum(_taken(total, at), _taken(lost, at))
            store(high, top + at, sums)
            store(low, top + at, errors)


@Kernel
def residual(
    first: int,
    last: int,
    links: Array,
    strips: Array,
    exit_high: Array,
    exit_low: Array,
    b: Array,
    high: Array,
    low: Array,
    result: Array,
    size: Array,
    total: Array,
    lost: Array,
    sizes: Array,
) -> None:
    bands, link_starts, link_column, link_block = links
    strip_starts, _, _, _, _, starts, rows, columns, rates = strips
    result, size = result[: bands[last]], size[: bands[last]]
    for band in range(first, last):
        top = np.int64(bands[band])
        for at in range(0, bands[band + 1] - top, WIDTH):
            given, exits, xs = load(b, top + at), load(exit_high, top + at), load(high, top + at)
            sums, losses = add_product(given, 0.0, 0.0 - exits, xs, load(low, top + at))
            put(total, at, sums)
            put(lost, at, losses - load(exit_low, top + at) * xs)
            put(sizes, at, abs(given) + exits * abs(xs))
        for link in range(link_starts[band], link_starts[band + 1]):
            block, left = link_block[link], bands[link_column[link]]
            for strip in range(strip_starts[block], strip_starts[block + 1]):
                at, column, pattern = _strip(strips, strip)
                xs = where_nonzero(pattern, load(high, np.int64(left) + column))
                ys = where_nonzero(pattern, load(low, np.int64(left) + column))
                sums, losses = add_product(get(total, at), get(lost, at), pattern, xs, ys)
                put(total, at, sums)
                put(lost, at, losses)
                put(sizes, at, get(sizes, at) + pattern * abs(xs))
            for k in range(starts[block], starts[block + 1]):
                row, x, y = rows[k], high[left + columns[k]], low[left + columns[k]]
                total[row], lost[row] = add_product(total[row], lost[row], rates[k], x, y)
                sizes[row] += rates[k] * abs(x)
        for at in range(0, bands[band + 1] - top, WIDTH):
            store(result, top + at, get(total, at) + get(lost, at))
            store(size, top + at, get(sizes, at))


@Kernel
def expand(
    first: int,
    last: int,
    links: Array,
    entries: Array,
    band_entries: Array,
    row_ends: Array,
    all_columns: Array,
    all_rates: Array,
) -> None:
    """Write the matrix in compressed rows. `row_ends` starts as zeros."""
    bands, link_starts, link_column, link_block = links
    starts, rows, columns, rates = entries
    for band in range(first, last):
        cursor = row_ends[bands[band] : bands[band + 1]]
        for link in range(link_starts[band], link_starts[band + 1]):
            for k in range(starts[link_block[link]], starts[link_block[link] + 1]):
                cursor[rows[k]] += 1
        position = int(band_entries[band])
        for i in range(len(cursor)):
            count = int(cursor[i])
            cursor[i] = position
            position += count
        for link in range(link_starts[band], link_starts[band + 1]):
            left = bands[link_column[link]]
            for k in range(starts[link_block[link]], starts[link_block[link] + 1]):
                place = cursor[rows[k]]
                cursor[rows[k]] = place + 1
                all_columns[place] = left + columns[k]
                all_rates[place] = rates[k]


@Kernel
def spread_back(
    links: Array,
    entries: Array,
    joins: Array,
    passes: Array,
    found: Array,
    changed: Array,
    turn: int,
) -> None:
    """Mark each state that `joins` and has an edge to a marked one that `passes`: one sweep.

    Odd turns go up the bands and even ones down. `changed` holds the last turn in which each band
    gained a state, or a negative number; links to bands with no news are skipped.
    """
    bands, link_starts, link_column, link_block = links
    starts, rows, columns, _ = entries
    for count in range(len(changed)):
        band = count if turn % 2 else len(changed) - 1 - count
        own, able = found[bands[band] : bands[band + 1]], joins[bands[band] :]
        missing = 0
        for i in range(len(own)):
            missing += int(able[i] > own[i])
        again = missing > 0
        links_done = False
        while again:
            for link in range(link_starts[band], link_starts[band + 1]):
                other = link_column[link]
                if changed[other] < turn - 1 or (links_done and other != band):
                    continue
                marked, open_ = found[bands[other] :], passes[bands[other] :]
                begin, end = starts[link_block[link]], starts[link_block[link] + 1]
                for k in range(begin, end):
                    own[rows[k]] |= able[rows[k]] & marked[columns[k]] & open_[columns[k]]
                for k in range(int(end) - 1, int(begin) - 1 if other == band else int(end), -1):
                    own[rows[k]] |= able[rows[k]] & marked[columns[k]] & open_[columns[k]]
            left = 0
            for i in range(len(own)):
                left += int(able[i] > own[i])
            if left < missing:
                changed[band] = turn
            again, missing, links_done = 0 < left < missing, left, True
