"""The BDD manager: `dd`'s two back ends behind the few operations that we need."""

from __future__ import annotations

import atexit
import ctypes
import importlib
import sys
from collections.abc import Iterable
from typing import Any

Bdd = Any
"""A `Function` of either back end."""

NOW, NEXT, SPARE = range(3)
"""Each bit has three copies, side by side: before a move, after it, and one for composing."""


def default_backend() -> str:
    """The compiled back end where `dd` ships it, and the pure Python one elsewhere."""
    try:
        importlib.import_module("dd.cudd")
    except ImportError:
        return "autoref"
    return "cudd"


_managers: list[Any] = []
"""`dd` objects if a manager is finalised before its nodes, as may happen when the collector frees
both at once. So managers are held here until no node refers to them, and past the exit."""
atexit.register(ctypes.pythonapi.Py_IncRef, ctypes.py_object(_managers))


def _new_manager(module: Any) -> Any:
    fresh = [module.BDD()]
    unused = sys.getrefcount(fresh[0])
    _managers[:] = [
        _managers[i] for i in range(len(_managers)) if sys.getrefcount(_managers[i]) > unused
    ]
    _managers.extend(fresh)
    return fresh[0]


def _branches(node: Bdd) -> tuple[int, Bdd, Bdd]:
    low, high = (~node.low, ~node.high) if node.negated else (node.low, node.high)
    return node.level, low, high


class Manager:
    def __init__(self, bits: int, backend: str | None = None) -> None:
        self.backend = backend or default_backend()
        self._module = importlib.import_module(f"dd.{self.backend}")
        self._bdd = _new_manager(self._module)
        self._bdd.configure(reordering=False)
        self.bits = bits
        self._names = [f"b{level}" for level in range(3 * bits)]
        self._bdd.declare(*self._names)

    @property
    def true(self) -> Bdd:
        return self._bdd.true

    @property
    def false(self) -> Bdd:
        return self._bdd.false

    def bit(self, level: int, copy: int = NOW) -> Bdd:
        return self._bdd.var(self._names[3 * level + copy])

    def ite(self, test: Bdd, then: Bdd, otherwise: Bdd) -> Bdd:
        return self._bdd.ite(test, then, otherwise)

    def differ(self, a: Bdd, b: Bdd) -> Bdd:
        return self._bdd.ite(a, ~b, b)

    def names(self, levels: Iterable[int], copy: int) -> list[str]:
        return [self._names[3 * level + copy] for level in levels]

    def exists(self, names: list[str], a: Bdd) -> Bdd:
        return self._bdd.exist(names, a) if names else a

    def and_exists(self, names: list[str], a: Bdd, b: Bdd) -> Bdd:
        if self.backend == "cudd" and names:
            return self._module.and_exists(a, b, names)
        return self.exists(names, a & b)

    def rename(self, a: Bdd, old: list[str], new: list[str]) -> Bdd:
        return self._bdd.let(dict(zip(old, new, strict=True)), a) if old else a

    def union(self, sets: Iterable[Bdd]) -> Bdd:
        """Joined in a balanced tree, so that the large results are few."""
        layer = list(sets) or [self.false]
        while len(layer) > 1:
            odd = layer[-1:] if len(layer) % 2 else []
            layer = [a | b for a, b in zip(layer[::2], layer[1::2], strict=False)] + odd
        return layer[0]

    def first(self, states: Bdd) -> tuple[Bdd, set[int]]:
        """The least member of a non-empty set, as a set and as the levels of its ones."""
        ones = set()
        while states != self.true:
            level, low, high = _branches(states)
            if low == self.false:
                ones.add(level // 3)
            states = high if low == self.false else low
        for level in reversed(range(self.bits)):
            states &= self.bit(level) if level in ones else ~self.bit(level)
        return states, ones

    def nodes(self, root: Bdd) -> list[tuple[int, int, int]]:
        """The position, low child and high child of each node, without complemented edges.

        A position is 3 * level + copy. Node 0 is false and 1 is true; if `root` is neither, it is
        node 2. Children are given by their number.
        """
        return self.forest([root])[0]

    def forest(self, roots: Iterable[Bdd]) -> tuple[list[tuple[int, int, int]], list[int]]:
        """The `nodes` of several diagrams, each once, and the number of each root."""
        table = [(3 * self.bits, 0, 0), (3 * self.bits, 1, 1)]
        order = [self.false, self.true]
        numbers = {int(node): number for number, node in enumerate(order)}

        def number(node: Bdd) -> int:
            found = numbers.setdefault(int(node), len(order))
            if found == len(order):
                order.append(node)
            return found

        tops = [number(root) for root in roots]
        while len(table) < len(order):
            position, low, high = _branches(order[len(table)])
            table.append((position, number(low), number(high)))
        return table, tops

    def count(self, root: Bdd, copies: int = 1) -> int:
        """How many states (or, with two copies, pairs of states) satisfy `root`, exactly."""
        table = self.nodes(root)
        depth = [position // 3 * copies + position % 3 for position, _, _ in table]
        counts = [0, 1] + [0] * (len(table) - 2)
        for node in sorted(range(2, len(table)), key=depth.__getitem__, reverse=True):
            counts[node] = sum(counts[c] << (depth[c] - depth[node] - 1) for c in table[node][1:])
        top = 2 if len(table) > 2 else int(root == self.true)
        return counts[top] << depth[top]
