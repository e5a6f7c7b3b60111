"""Lanes give the same bits compiled as in plain Python, and stay inside their arrays."""

import numpy as np
import pytest

from cslcheck.numerics import lanes
from cslcheck.numerics.compiled import Kernel
from cslcheck.numerics.pairs import add_product

COMPILED = 10**9


def mix(at, source, test, into, sums):
    taken, rates = lanes.load(source, at), lanes.get(test, 0)
    lanes.fetch(source, at + 10**6)
    high, low = add_product(lanes.splat(0.1), 0.0, rates, lanes.where_nonzero(rates, taken), rates)
    high -= 3.0 * low
    lanes.put(sums, 0, lanes.where_at_least(abs(high), 0.2, high))
    lanes.store(into, max(at, 0), high + 1.0)
    sums[8] = lanes.lane_sum(high)


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_compiled_lanes_are_the_plain_ones(kind):
    kernel, draw = Kernel(mix), np.random.default_rng(0)
    test = draw.normal(size=8) * [1, 0, 1, 1, 0, 1, 1, 1]
    for size in (0, 3, 8, 13):
        fenced = np.pad(draw.normal(size=size), 16, constant_values=np.nan).astype(kind)
        for at in range(-9, size + 2):
            found = []
            for run in (mix, lambda *args: kernel(COMPILED, *args)):
                into, sums = fenced.copy(), np.zeros(9)
                run(at, fenced[16:-16], test, into[16:-16], sums)
                assert np.isfinite(sums).all() and np.isnan(into).sum() == 32
                found.append((into.tobytes(), sums.tobytes()))
            assert found[0] == found[1]


def test_room_is_whole_lanes_on_lines_of_the_cache():
    for size in (1, 8, 9, 1000):
        room = lanes.room(size)
        assert size <= len(room) < size + 8 and len(room) % 8 == 0
        assert room.ctypes.data % 64 == 0 and not room.any()
