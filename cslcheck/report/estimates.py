"""An array of numbers with bounds."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cslcheck.engines import CERTIFIED
from cslcheck.report.distribution import Estimate

Floats = NDArray[np.float64]


class Estimates(np.ndarray[Any, np.dtype[np.float64]]):
    """A read-only numpy array whose true values lie between those of `lower` and `upper`.

    An entry is an `Estimate`, and a slice keeps its bounds. Any other array that is made from it
    has none.
    """

    lower: Floats
    upper: Floats
    guarantee: str
    _digits: int

    def __new__(
        cls,
        value: Floats,
        lower: Floats,
        upper: Floats,
        digits: int = 7,
        guarantee: str = CERTIFIED,
    ) -> Estimates:
        self = np.array(value, np.float64).view(cls)
        self.lower, self.upper, self._digits = np.array(lower), np.array(upper), digits
        self.guarantee = guarantee
        self.flags.writeable = False
        return self

    @property
    def value(self) -> Floats:
        return np.asarray(self)

    def __getitem__(self, index: Any) -> Any:
        if not self._bounded:
            return self.value[index]
        parts = self.value[index], self.lower[index], self.upper[index]
        return (Estimates if np.ndim(parts[0]) else Estimate)(*parts, self._digits, self.guarantee)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()] if return_scalar else np.asarray(array)

    def __reduce_ex__(self, protocol: object) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        if not self._bounded:
            return np.array, (self.value,)
        return Estimates, (self.value, self.lower, self.upper, self._digits, self.guarantee)

    def __repr__(self) -> str:
        """Only the digits that hold."""
        if not self._bounded:
            return repr(self.value)
        positions = np.arange(self.size).reshape(self.shape)

        def digits(position: Any) -> str:
            return str(self[np.unravel_index(position, self.shape)])

        return np.array2string(positions, separator=", ", formatter={"int": digits})

    def __str__(self) -> str:
        return repr(self) if self._bounded else str(self.value)

    @property
    def _bounded(self) -> bool:
        """Copies and views that numpy makes have this class too, but not its attributes."""
        return "lower" in vars(self)
