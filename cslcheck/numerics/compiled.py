"""Kernels: loops that run as plain Python on tiny inputs, and compiled and threaded on large ones.

A kernel takes numbers and contiguous one-dimensional arrays, allocates nothing and returns
nothing. It is compiled without `fastmath`, so both ways give the same bits.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

import numpy as np

from cslcheck.monitor import phase
from cslcheck.numerics import machine_code
from cslcheck.numerics.machine_code import Binder, Signature, signature_of
from cslcheck.numerics.threads import side_by_side

Array = Any
_Helper = TypeVar("_Helper", bound=Callable[..., Any])

_LOADING_WORK = 20_000
"""Loop iterations that a kernel may run as plain Python before a look in the cache pays."""
_COMPILING_WORK = 400_000
"""Loop iterations that all kernels together may run as plain Python before compiling pays."""

_unregistered: list[tuple[Callable[..., Any], bool]] = []
_compiling = threading.Lock()


def helper(function: _Helper) -> _Helper:
    """Mark a function that kernels may call."""
    _unregistered.append((function, True))
    return function


def large_helper(function: _Helper) -> _Helper:
    """As `helper`, for one that is too long to compile again at each of its calls."""
    _unregistered.append((function, False))
    return function


class Kernel:
    _all_plain_work = 0

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function
        self._routines: dict[Signature, Binder | None] = {}
        self._plain_work = 0

    def __call__(self, work: int, *args: Any) -> None:
        """Run once. `work` is about the number of times that the innermost loop will turn."""
        self.each(work, [args])

    def each(self, work: int, calls: Sequence[tuple[Any, ...]]) -> None:
        """Run once for each tuple of arguments, side by side. The calls must be independent."""
        self.bound(work, calls)()

    def bound(self, work: int, calls: Sequence[tuple[Any, ...]]) -> Callable[[], None]:
        """As `each`, but prepared once, to be run again and again. `work` is for all the runs."""
        function = self._routine(work, signature_of(calls[0]))
        if function is not None:
            return partial(side_by_side, function(calls))

        def plain() -> None:
            with np.errstate(all="ignore"):
                for args in calls:
                    self._function(*args)

        return plain

    def _routine(self, work: int, signature: Signature) -> Binder | None:
        """The machine code for these arguments, unless plain Python is quicker for now."""
        if (found := self._routines.get(signature)) is not None:
            return found
        self._plain_work += work
        if self._plain_work > _LOADING_WORK and signature not in self._routines:
            found = self._routines[signature] = machine_code.stored(self._function, signature)
        if found is None and self._plain_work > _LOADING_WORK:
            Kernel._all_plain_work += work
            if Kernel._all_plain_work > _COMPILING_WORK:
                found = self._routines[signature] = self._compile(signature)
        return found

    def _compile(self, signature: Signature) -> Binder:
        with phase("compiling, once for this install"), _compiling:
            from numba.extending import register_jitable

            import_module("cslcheck.numerics.lane_code")
            while _unregistered:
                function, inline = _unregistered.pop()
                options = {"error_model": "numpy", "no_cfunc_wrapper": True}
                register_jitable(forceinline=inline, **options)(function)
            return machine_code.compiled(self._function, signature)
