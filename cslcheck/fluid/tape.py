"""Arithmetic on the coordinates, recorded as numbered nodes. Equal nodes are one."""

from __future__ import annotations

from collections.abc import Container, Iterable
from functools import reduce

from cslcheck.fluid.linear import Linear
from cslcheck.fluid.operations import OPERATIONS
from cslcheck.monitor import pulse

Node = int
ZERO, ONE = 0, 1

_PULSE_EVERY = 4096


class Tape:
    """A node is a constant, an input or an operation, and comes after its operands."""

    def __init__(self) -> None:
        self.constants: dict[Node, float] = {}
        self.inputs: dict[Node, Linear] = {}
        self.operations: dict[Node, tuple[str, Node, Node]] = {}
        self._nodes: dict[object, Node] = {}
        self._non_negative: set[Node] = set()
        self._zeros: dict[Node, frozenset[Node]] = {}
        self._units: dict[Node, Node] = {}
        self.constant(0.0)
        self.constant(1.0)

    def constant(self, value: float) -> Node:
        value = float(value) + 0.0
        node = self._node(repr(value))
        self.constants[node] = value
        if value >= 0:
            self._non_negative.add(node)
        return node

    def coordinate(self, index: int) -> Node:
        return self.positive(self._input(Linear.of(index)))

    def linear(self, form: Linear) -> Node:
        """A difference is an input of its own, so that the solver can keep its digits."""
        if form.cancels:
            size, rest = form.normalised()
            return self.times(self.constant(size), self._input(rest))
        parts = (self.times(self.constant(w), self.coordinate(i)) for i, w in form.weights)
        return self.total([*parts, self.constant(form.offset)])

    def apply(self, op: str, a: Node, b: Node = ZERO) -> Node:
        if a in self.constants and b in self.constants:
            return self.constant(OPERATIONS[op].value(self.constants[a], self.constants[b]))
        if op in ("+", "*") and a > b:
            a, b = b, a
        simpler = self._simplified(op, a, b)
        if simpler is not None:
            return simpler
        node = self._node((op, a, b))
        self.operations[node] = op, a, b
        signs = a in self._non_negative, b in self._non_negative
        if op in ("positive", "exp") or (op not in ("-", "ln") and all(signs)):
            self._non_negative.add(node)
        return node

    def times(self, *factors: Node) -> Node:
        return reduce(lambda a, b: self.apply("*", a, b), factors, ONE)

    def total(self, parts: Iterable[Node]) -> Node:
        """Added in pairs, so that the gradients of the partial sums stay short."""
        nodes = list(parts)
        while len(nodes) > 1:
            pairs = zip(nodes[::2], [*nodes[1::2], ZERO], strict=False)
            nodes = [self.apply("+", a, b) for a, b in pairs]
        return nodes[0] if nodes else ZERO

    def least(self, nodes: Iterable[Node]) -> Node:
        return reduce(lambda a, b: self.apply("min", a, b), nodes)

    def positive(self, node: Node) -> Node:
        return self.apply("positive", node)

    def gate(self, node: Node) -> Node:
        """The node, clipped to lie between 0 and 1."""
        return self.apply("min", self.positive(node), ONE)

    def size(self, node: Node) -> Node:
        if node in self._non_negative:
            return node
        return self.positive(self.apply("max", node, self.apply("-", ZERO, node)))

    def needed(self, roots: Iterable[Node], known: Container[Node] = ()) -> list[Node]:
        """The nodes that the roots are computed from, in order, without those that are known."""
        found: set[Node] = set()
        pending = list(roots)
        while pending:
            node = pending.pop()
            if node not in found and node not in known:
                found.add(node)
                pending.extend(self.operations.get(node, ("",))[1:])
        return sorted(found)

    def zeros(self, root: Node) -> frozenset[Node]:
        """Nodes that cannot be 0 unless this one is 0 or less: its factors, in a wide sense."""
        for node in self.needed([root], self._zeros):
            op, a, b = self.operations.get(node, ("", node, node))
            found: frozenset[Node] = frozenset()
            if op in ("*", "gated", "min"):
                found = self._zeros[a] | self._zeros[b]
            elif op in ("+", "-", "max"):
                found = self._zeros[a] if b == ZERO else self._zeros[a] & self._zeros[b]
            elif op in ("/", "positive") or (op == "pow" and self.constants.get(b, 0) > 0):
                found = self._zeros[a]
            self._zeros[node] = found if node in self.constants else found | {node}
        return self._zeros[root]

    def unscaled(self, node: Node) -> Node:
        """The node without its constant factors."""
        op, a, b = self.operations.get(node, ("", node, node))
        if op == "*" and a in self.constants:
            return self.unscaled(b)
        return self.unscaled(a) if op in ("*", "/") and b in self.constants else node

    def unit(self, root: Node) -> Node:
        """About how far the node moves when a population changes by one."""
        for node in self.needed([root], self._units):
            if node not in self.operations:
                self._units[node] = ONE if node in self.inputs else ZERO
                continue
            op, a, b = self.operations[node]
            da, db = self._units[a], self._units[b]
            if op in ("*", "gated"):
                da, db = self.times(da, self.size(b)), self.times(db, self.size(a))
            elif op == "/" and db == ZERO:
                da = self.apply("/", da, self.size(b))
            elif op not in ("+", "-", "min", "max", "positive"):
                moved = (self.apply("+", a, da), b), (a, self.apply("+", b, db))
                da, db = (self.size(self.apply("-", self.apply(op, *m), node)) for m in moved)
            self._units[node] = self.apply("max", da, db)
        return self._units[root]

    def _input(self, form: Linear) -> Node:
        node = self._node(form)
        self.inputs[node] = form
        return node

    def _node(self, key: object) -> Node:
        if len(self._nodes) % _PULSE_EVERY == 0:
            pulse()
        return self._nodes.setdefault(key, len(self._nodes))

    def _simplified(self, op: str, a: Node, b: Node) -> Node | None:
        if op in ("*", "gated"):
            return ZERO if ZERO in (a, b) else b if a == ONE else a if b == ONE else None
        if (op, a) == ("+", ZERO):
            return b
        if (op, b) in (("-", ZERO), ("/", ONE), ("pow", ONE)):
            return a
        if a == b and op != "positive":
            return {"min": a, "max": a, "-": ZERO, "share": ONE}.get(op)
        if op in ("max", "positive") and ZERO in (a, b) and a + b in self._non_negative:
            return a + b
        return None
