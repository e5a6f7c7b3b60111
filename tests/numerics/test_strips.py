"""The compiled kernels on ragged blocks, against scipy on the same entries."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from cslcheck.numerics.block_rates import BlockRates
from cslcheck.numerics.blocks import Blocks


def ragged(seed):
    """Bands of 1 to 150 states, with full diagonals, broken ones and stray entries."""
    draw = np.random.default_rng(seed)
    bands = np.append(0, np.cumsum(draw.integers(1, 151, 1_000)))
    size, offsets = bands[-1], [-700, -9, -1, 1, 3, 50]
    lines = [draw.integers(0, 3, size - abs(at)) + (at % 2) * draw.random() for at in offsets]
    lines[2][:] = 0.7
    strays = sparse.random_array((size, size), density=0.1 / size, rng=draw)
    matrix = sparse.diags_array(lines, offsets=offsets) + sparse.triu(strays, 1)
    entries = sparse.coo_array(matrix)
    entries.eliminate_zeros()
    entries.sum_duplicates()
    row, column = (np.searchsorted(bands, at, "right") - 1 for at in entries.coords)
    links, block = np.unique(row * len(bands) + column, return_inverse=True)
    inside = entries.row - bands[row], entries.col - bands[column], entries.data
    order = np.argsort(block, kind="stable")
    listed = (part[order] for part in (block, *inside))
    blocks = Blocks(
        bands, *np.divmod(links, len(bands)), np.arange(len(links)), *listed, len(links)
    )
    return BlockRates(blocks, lean=True), matrix.tocsr()


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-13, atol=0)


@pytest.mark.parametrize("threads", ["1", "3"])
@pytest.mark.parametrize("returning", [False, True])
def test_products_steps_and_residuals(monkeypatch, threads, returning):
    monkeypatch.setenv("CSLCHECK_THREADS", threads)
    rates, matrix = ragged(0)
    assert len(rates.cuts) == int(threads)
    x, y = np.random.default_rng(1).random((2, rates.size))
    assert_close(rates.multiply(x), matrix @ x)
    assert_close(rates.exit, matrix.sum(axis=1))
    value, size = rates.residual(rates.exit_pair, y, x, 0 * x)
    assert_close(size, y + matrix @ x + rates.exit * x)
    assert (np.abs(value - (y + matrix @ x - rates.exit * x)) <= 1e-15 * size).all()
    # Many bands hold the same values in another order, and so only seem to be twins.
    stay, scale, *watched = np.random.default_rng(2).integers(0, 2, (4, rates.size)) * 0.5
    step, records = rates.stepping(stay, scale, 0.3, x, y, np.array(watched), returning)
    step()
    expected = stay * x + scale * (matrix @ x)
    assert_close(y, np.where(expected >= 0.3, expected, 0))
    assert_close(records.sum(axis=0), np.array(watched) @ x)


def test_an_infinity_reaches_only_the_rows_that_lead_to_it():
    rates, matrix = ragged(3)
    x = np.where(np.arange(rates.size) % 17, 1.0, np.inf)
    assert_close(rates.multiply(x), matrix @ x)


def test_sweeps_ignore_what_their_output_held(monkeypatch):
    monkeypatch.setenv("CSLCHECK_THREADS", "1")
    rates, matrix = ragged(4)
    v, scale = np.random.default_rng(5).random((2, rates.size))
    scale /= 20
    t, s = np.full((2, rates.size), np.nan)
    rates.sweep_up(scale, v, t)
    rates.sweep_down(scale, v, t, 2.0, 3.0, s)
    whole = (sparse.eye_array(rates.size) - sparse.diags_array(scale) @ matrix).tocsr()
    assert_close(t, spsolve_triangular(sparse.triu(whole, format="csr"), v, lower=False))
    assert_close(s, spsolve_triangular(sparse.tril(whole, format="csr"), v - t + 3 + 2 * scale))
