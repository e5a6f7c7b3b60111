"""Linear combinations of the coordinates of the ODEs."""

from __future__ import annotations

from typing import NamedTuple

_ROUNDING = 4e-16


class Linear(NamedTuple):
    """`offset` plus the sum of weight * coordinate. `weights` is sorted, and holds no zero."""

    weights: tuple[tuple[int, float], ...] = ()
    offset: float = 0.0

    @staticmethod
    def of(coordinate: int, offset: float = 0.0) -> Linear:
        return Linear(((coordinate, 1.0),), offset)

    def plus(self, other: Linear, times: float = 1.0) -> Linear:
        weights = dict(self.weights)
        for coordinate, weight in other.weights:
            weights[coordinate] = weights.get(coordinate, 0.0) + times * weight
        kept = tuple(sorted(pair for pair in weights.items() if pair[1]))
        return Linear(kept, self.offset + times * other.offset)

    def scaled(self, factor: float) -> Linear:
        return Linear().plus(self, factor)

    @property
    def cancels(self) -> bool:
        """Whether it is a difference, which may be far smaller than its parts."""
        parts = [self.offset, *(weight for _, weight in self.weights)]
        return min(parts) < 0 < max(parts)

    def normalised(self) -> tuple[float, Linear]:
        """A positive factor, and the rest with 1 for its largest weight: `1 - x/N` is `N - x`."""
        size = max(abs(weight) for _, weight in self.weights)
        weights = tuple((coordinate, weight / size) for coordinate, weight in self.weights)
        offset = self.offset / size
        if abs(offset) < 2**53 and abs(offset - round(offset)) <= _ROUNDING * abs(offset):
            offset = float(round(offset))
        return size, Linear(weights, offset)
