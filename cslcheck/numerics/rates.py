"""The rate operator: the matrix R of rates between distinct states, in compressed rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from cslcheck.monitor import attended, require
from cslcheck.numerics import sparse_kernels as kernels
from cslcheck.numerics.compiled import Kernel
from cslcheck.numerics.enclosure import Indices, Mask, Vector
from cslcheck.numerics.threads import shares

_SCIPY_ENTRIES = 100_000
_MANY_TIMES = 100_000


def _unsigned(indices: Indices) -> Indices:
    """Kernels index faster with numbers that cannot be negative."""
    if indices.dtype.itemsize != 4:
        indices = indices.astype(np.uint32)
    return np.ascontiguousarray(indices).view(np.uint32)


class Rates:
    """Positive rates with sorted columns, no repeats and nothing on the diagonal."""

    lean = False
    """Whether to do without compressed rows wherever that is possible."""
    frugal = False
    """Whether to halve the vectors too: solvers work in single precision, and keep no pairs."""

    def __init__(self, starts: Indices, columns: Indices, values: Vector) -> None:
        self._arrays = _unsigned(starts), _unsigned(columns), values
        self._set_sizes(len(starts) - 1, len(values))

    def _set_sizes(self, size: int, entries: int) -> None:
        self.size, self.entries, self.work = size, entries, size + entries
        self.memo: dict[Any, Any] = {}
        """What solvers have found out about this matrix, for the next question."""
        self.guesses: list[Vector] = []
        """Rough solutions for a similar matrix, in the order in which it was asked."""
        self.solutions: list[Vector] = []
        """The first few solutions for this matrix, as guesses for a similar one."""

    @cached_property
    def rows(self) -> Rates:
        """The same matrix in compressed rows."""
        return self

    @property
    def starts(self) -> Indices:
        return self.rows._arrays[0]

    @property
    def columns(self) -> Indices:
        return self.rows._arrays[1]

    @property
    def values(self) -> Vector:
        return self.rows._arrays[2]

    @staticmethod
    def from_matrix(matrix: Any) -> Rates:
        """From a scipy sparse array with an empty diagonal."""
        matrix = matrix.tocsr()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return Rates(matrix.indptr, matrix.indices, np.asarray(matrix.data, np.float64))

    @cached_property
    def matrix(self) -> Any:
        """The same arrays as a scipy sparse array. Do not change it."""
        from scipy.sparse import csr_array

        arrays = (self.values, self.columns.view(np.int32), self.starts.view(np.int32))
        return csr_array(arrays, shape=(self.size, self.size))

    @cached_property
    def transposed(self) -> Rates:
        require(12 * self.work, f"reversing the transitions of {self.size:,} states")
        flipped = (
            attended(self.matrix.T.tocsr) if self.entries > 5_000_000 else self.matrix.T.tocsr()
        )
        return Rates(flipped.indptr, flipped.indices, flipped.data)

    def among(self, states: Indices) -> Rates:
        """The rates among the given states, in increasing order."""
        if len(states) == self.size:
            return self
        return Rates.from_matrix(self.matrix[states][:, states])

    @cached_property
    def degree(self) -> int:
        """At least the most entries in one row."""
        return int(np.diff(self.starts).max(initial=0))

    @cached_property
    def in_degree(self) -> int:
        """At least the most entries in one column."""
        counts = np.zeros(self.size, np.int64)
        for part in np.array_split(self.columns, 4):
            counts += np.bincount(part, minlength=self.size)
        return int(counts.max())

    @cached_property
    def cuts(self) -> list[tuple[int, int]]:
        """Ranges of rows with equal work, one for each thread."""
        inner = np.linspace(0, self.entries, shares(self.work) + 1)[1:-1].astype(np.uint32)
        return list(pairwise([0, *np.searchsorted(self.starts, inner).tolist(), self.size]))

    @cached_property
    def exit_pair(self) -> tuple[Vector, Vector]:
        """Row sums as high + low, within (degree * UNIT)^2 of the truth, relatively."""
        high, low = np.empty(self.size), np.empty(self.size)
        self._run(kernels.row_sums, self.starts, self.values, high, low)
        return high, low

    @property
    def exit(self) -> Vector:
        """Row sums, within two roundings."""
        return self.exit_pair[0]

    def multiply(self, x: Vector) -> Vector:
        x = np.ascontiguousarray(x, np.float64)
        if self.entries < _SCIPY_ENTRIES:
            return np.asarray(self.matrix @ x)
        y = np.empty(self.size)
        self._run(kernels.product, *self._arrays, x, y)
        return y

    def residual(
        self, exits: tuple[Vector, Vector], b: Vector, high: Vector, low: Vector
    ) -> tuple[Vector, Vector]:
        """b + R x - exits * x, summed in pairs of doubles, and the sum of its terms' sizes."""
        result, size = np.empty(self.size), np.empty(self.size)
        arguments = (*self._arrays, *exits, b, high, low, result, size)
        kernels.residual.each(4 * self.work, [(*cut, *arguments) for cut in self.cuts])
        return result, size

    def sweep_up(self, inverse: Vector, v: Vector, t: Vector) -> None:
        self._run(kernels.sweep_up, self._marks, self.columns, self.values, inverse, v, t)

    def sweep_down(
        self, inverse: Vector, v: Vector, t: Vector, timed: float, even: float, s: Vector
    ) -> None:
        arrays = (self.starts, self._marks, self.columns, self.values)
        self._run(kernels.sweep_down, *arrays, inverse, v, t, timed, even, s)

    def stepping(
        self,
        stay: Vector,
        scale: Vector,
        floor: float,
        x: Vector,
        y: Vector,
        watched: Vector,
        returning: bool = False,
    ) -> tuple[Callable[[], None], Vector]:
        """A call, to be made many times, for y = stay * x + scale * R x, or 0 if under `floor`.

        After each call, the rows of the array that comes with it add up to `watched` times x.
        A call that is `returning` may begin at the last states, which the cache holds after one
        that is not.
        """
        records = np.empty((len(self.cuts), len(watched)))
        kernel, parts = self._step_kernel((stay, scale, *watched), returning)
        arguments = (stay, scale, floor, x, y, watched.ravel())
        calls = [(*part, *arguments, out) for part, out in zip(parts, records, strict=True)]
        return kernel.bound(_MANY_TIMES * self.work, calls), records

    def _step_kernel(
        self, vectors: Sequence[Vector], returning: bool
    ) -> tuple[Kernel, list[tuple[Any, ...]]]:
        """The kernel for steps with these fixed vectors, and each thread's first arguments."""
        return kernels.step, [(*cut, *self._arrays) for cut in self.cuts]

    def distances(self, sources: Mask, leave: Mask, enter: Mask) -> Indices:
        """The fewest steps from a source, along edges from `leave` to `enter`; -1 if none do."""
        queue = np.empty(self.size, np.uint32)
        first = np.flatnonzero(sources)
        queue[: len(first)] = first
        found = sources.astype(np.int32)
        masks = (np.array(leave), np.array(enter))
        kernels.search(self.work, self.starts, self.columns, *masks, queue, len(first), found)
        return found - 1

    def ancestors(self, targets: Mask, joins: Mask, passes: Mask) -> Mask:
        """The targets, and the states with a path to one by edges from `joins` to `passes`."""
        return self.transposed.descendants(targets, passes, joins)

    def descendants(self, sources: Mask, leave: Mask, enter: Mask) -> Mask:
        """The sources, and the states that they reach by edges from `leave` to `enter`."""
        return self.distances(sources, leave, enter) >= 0

    @cached_property
    def _marks(self) -> Indices:
        marks = np.empty(3 * self.size, np.uint32)
        self._run(kernels.find_marks, self.starts, self.columns, marks)
        return marks

    def _run(self, kernel: Kernel, *args: Any) -> None:
        kernel.each(self.work, [(*cut, *args) for cut in self.cuts])
