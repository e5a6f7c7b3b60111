"""A network's terms as continuous functions of the coordinates.

A condition becomes a degree from 0 to 1. A comparison of populations changes from false to true
over one individual, so `x > 0` is min(1, x), and is exact wherever they are whole numbers. A term
that reads modes is averaged over their values, taking the modes to be independent.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from cslcheck.fluid.coordinates import Coordinates, conjuncts, meaningless, pins
from cslcheck.fluid.linear import Linear
from cslcheck.fluid.tape import ONE, ZERO, Node, Tape
from cslcheck.network import terms
from cslcheck.network.operations import OPERATIONS
from cslcheck.network.ranges import Ranges
from cslcheck.network.terms import Term
from cslcheck.syntax.diagnostics import Place

Given = Mapping[int, int]
"""A value for some of the modes."""

_MOST_CASES = 64
_MOST_NEEDED_CASES = 100_000
_SMALLEST_UNIT = 1e-150


class Soft(NamedTuple):
    """A term's value. A condition also has the degree of its `opposite`, free of cancellation.

    A comparison fails where its `margin` is 0. A number that is linear has its `form`.
    """

    node: Node
    opposite: Node = ZERO
    margin: Node | None = None
    opposite_margin: Node | None = None
    form: Linear | None = None

    def negated(self) -> Soft:
        return Soft(self.opposite, self.node, self.opposite_margin, self.margin)

    def fades_with(self, tape: Tape, zeros: Collection[Node]) -> bool:
        """Whether the condition fails only where one of the `zeros` is 0."""
        return self.margin is not None and tape.unscaled(self.margin) in zeros


class Softener:
    """`weight` gives the share of a mode that has a value; by default, that is its coordinate."""

    def __init__(
        self, tape: Tape, coordinates: Coordinates, weight: Callable[[int, int], Node] | None = None
    ) -> None:
        self.tape, self.coordinates = tape, coordinates
        self.weight = weight or (lambda mode, k: tape.coordinate(coordinates.modes[mode][k]))
        self.ranges = Ranges(coordinates.network.variables)

    def modes_in(self, roots: Iterable[Term]) -> set[int]:
        return {index for index in terms.support(roots) if index in self.coordinates.modes}

    def cases(
        self,
        given: Given,
        pinned: Given,
        needed: Collection[int],
        wanted: Collection[int],
        place: Place | None,
    ) -> Iterator[tuple[Node, dict[int, int]]]:
        """Each way to fix further modes, with its weight. The `wanted` are fixed if few."""
        modes = self.coordinates.modes
        values: dict[int, Collection[int]] = {mode: modes[mode] for mode in sorted(needed)}
        values |= {m: [k] if k in modes[m] else [] for m, k in pinned.items() if m in modes}
        values = {mode: held for mode, held in values.items() if mode not in given}
        count = math.prod(map(len, values.values()))
        if count > _MOST_NEEDED_CASES:
            raise meaningless(f"a command with {count:,} cases of local states", place)
        further = {m: modes[m] for m in sorted(wanted) if m not in values and m not in given}
        if len(further) == 1 or count * math.prod(map(len, further.values())) <= _MOST_CASES:
            values |= further
        for chosen in itertools.product(*values.values()):
            case = dict(zip(values, chosen, strict=True))
            yield self.tape.times(*(self.weight(*pair) for pair in case.items())), case

    def mean(self, guard: Term, amount: Term, place: Place | None) -> Node:
        """The amount where the guard holds, and 0 elsewhere."""
        tape, parts = self.tape, []
        for addend in _addends(amount) if guard.value else [amount]:
            read = self.modes_in([guard, addend])
            for weight, case in self.cases({}, pins(guard), (), read, place):
                value = self.value(addend, guard, case, place)
                gate = self.gate(guard, case, place, tape.zeros(value))
                parts.append(tape.apply("gated", tape.times(weight, gate), value))
        return tape.total(parts)

    def value(self, term: Term, guard: Term, given: Given, place: Place | None) -> Node:
        """A term as it is read where the guard holds."""
        assumed = {condition: Soft(ONE) for condition in conjuncts(guard) if not condition.value}
        return _Reading(self, given, place, assumed).of(term).node

    def gate(self, guard: Term, given: Given, place: Place | None, zeros: Collection[Node]) -> Node:
        """The degree of a guard, without the conditions that only keep one of `zeros` above 0.

        The rate `r * x` fades with x by itself. To gate it by `x > 0` too would square it.
        """
        known: dict[Term, Soft] = {}
        reading, degrees = _Reading(self, given, place, known), []
        for condition in conjuncts(guard):
            soft = reading.of(condition)
            if not soft.fades_with(self.tape, zeros):
                degrees.append(soft.node)
            known[condition] = Soft(ONE)
        return self.tape.times(*degrees)


def _addends(root: Term) -> Iterator[Term]:
    """The parts of a long sum, which is nested to the left."""
    while root.op == "+" and root.value is None:
        root, last = root.args
        yield last
    yield root


class _Reading:
    """Terms where some modes are given. Any other mode is read as its mean."""

    def __init__(
        self, softener: Softener, given: Given, place: Place | None, known: dict[Term, Soft]
    ) -> None:
        self._softener, self._tape, self._coordinates = (
            softener,
            softener.tape,
            softener.coordinates,
        )
        self._given, self._place, self._known = given, place, known

    def of(self, root: Term) -> Soft:
        for term in terms.postorder([root], self._known):
            self._known[term] = self._soften(term)
        return self._known[root]

    def _soften(self, term: Term) -> Soft:
        if term.value is not None:
            return self._constant(term.value)
        if term.op == "variable":
            if term.data < 0:
                raise meaningless('the label "deadlock"', self._place)
            if term.data in self._coordinates.populations:
                return self._linear(self._coordinates.form(term.data))
            return self._tabulated(term, term.data, float)
        if term.op == "table":
            entries = dict(zip(term.data, term.args[1:], strict=True))
            return self._tabulated(
                term, term.args[0].data, lambda k: entries.get(k, terms.ZERO).value or 0
            )
        args = [self._known[arg] for arg in term.args]
        numbers = [self._tape.constants.get(arg.node) for arg in args]
        if None not in numbers:
            return self._constant(terms.apply(term.op, *map(_literal, term.args, numbers)).value)
        if term.op == "if":
            return self._chosen(*args)
        if term.kind != "bool":
            return self._arithmetic(term, args[0], args[-1])
        if term.args[0].kind == "bool":
            return self._logic(term.op, args[0], args[-1])
        left = term.args[0]
        if (
            left.op == "variable"
            and left.data in self._coordinates.modes
            and numbers[1] is not None
        ):
            return self._tabulated(term, left.data, lambda k: OPERATIONS[term.op](k, numbers[1]))
        return self._comparison(term, args[0], args[1])

    def _constant(self, value: float | None) -> Soft:
        number = float(value or 0)
        form = Linear((), number) if math.isfinite(number) else None
        return Soft(self._tape.constant(number), ZERO if number else ONE, form=form)

    def _linear(self, form: Linear) -> Soft:
        return Soft(self._tape.linear(form), form=form)

    def _tabulated(self, term: Term, variable: int, entry: Callable[[int], float]) -> Soft:
        """The mean of a term that is a function of one variable, which is not a population."""
        value = self._given.get(variable, self._coordinates.fixed.get(variable))
        if value is not None:
            return self._constant(entry(value))
        tape, weight = self._tape, self._softener.weight
        entries = {k: entry(k) for k in self._coordinates.modes[variable]}
        parts = (tape.times(weight(variable, k), tape.constant(x)) for k, x in entries.items() if x)
        fails = (weight(variable, k) for k, x in entries.items() if term.kind == "bool" and not x)
        return Soft(tape.total(parts), tape.total(fails))

    def _chosen(self, condition: Soft, first: Soft, second: Soft) -> Soft:
        if condition.node in (ZERO, ONE):
            return first if condition.node == ONE else second
        tape = self._tape

        def blend(a: Node, b: Node) -> Node:
            if b == ZERO and condition.fades_with(tape, tape.zeros(a)):
                return tape.apply("gated", tape.apply("open", condition.node), a)
            parts = (
                tape.apply("gated", condition.node, a),
                tape.apply("gated", condition.opposite, b),
            )
            return tape.total(parts)

        return Soft(blend(first.node, second.node), blend(first.opposite, second.opposite))

    def _logic(self, op: str, a: Soft, b: Soft) -> Soft:
        tape = self._tape
        if op == "!":
            return a.negated()
        if op == "&":
            fails = tape.apply("+", a.opposite, tape.times(a.node, b.opposite))
            return Soft(tape.times(a.node, b.node), fails)
        if op == "|":
            holds = tape.gate(tape.apply("+", a.node, b.node))
            return Soft(holds, tape.gate(tape.apply("-", a.opposite, b.node)))
        same = self._chosen(a, b, b.negated())
        return same if op == "=" else same.negated()

    def _comparison(self, term: Term, a: Soft, b: Soft) -> Soft:
        whole = all(arg.kind == "int" for arg in term.args)
        below, above, tape = self._less(a, b, whole), self._less(b, a, whole), self._tape
        if term.op in ("<", "<="):
            return below if term.op == "<" else above.negated()
        left, right = map(self._softener.ranges.of, term.args)
        if left[1] <= right[0] or right[1] <= left[0]:
            differ = below if left[1] <= right[0] else above
        else:
            same = tape.apply("min", below.opposite, above.opposite)
            differ = Soft(tape.apply("+", below.node, above.node), same, above.margin)
        return differ if term.op == "!=" else differ.negated()

    def _less(self, a: Soft, b: Soft, whole: bool) -> Soft:
        tape = self._tape
        holds, fails = self._excess(a, b, whole, 0.0, 1.0), self._excess(a, b, whole, 1.0, -1.0)
        margin = holds if a.form and b.form else tape.apply("-", b.node, a.node)
        return Soft(tape.gate(holds), tape.gate(fails), margin, fails)

    def _excess(self, a: Soft, b: Soft, whole: bool, offset: float, sign: float) -> Node:
        """`offset + sign * (b - a)`, with the difference counted in individuals."""
        tape = self._tape
        if a.form and b.form:
            form = b.form.plus(a.form, -1.0)
            if not form.weights:
                return tape.constant(offset + sign * (form.offset > 0))
            return tape.linear(
                Linear((), offset).plus(form if whole else form.normalised()[1], sign)
            )
        difference = tape.apply("-", b.node, a.node)
        unit = tape.apply("max", tape.unit(difference), tape.constant(whole or _SMALLEST_UNIT))
        counted = tape.apply("/", difference, unit)
        return tape.apply("+" if sign > 0 else "-", tape.constant(offset), counted)

    def _arithmetic(self, term: Term, a: Soft, b: Soft) -> Soft:
        op, tape = term.op, self._tape
        if op == "neg":
            op, a = "-", self._constant(0.0)
        if op in ("floor", "ceil", "round") and term.args[0].kind == "int":
            return a
        if op in ("floor", "ceil", "round", "mod"):
            hint = "it jumps as the population changes, so write a smooth expression"
            raise meaningless(f"{op} of a population", self._place, hint)
        if a.form and b.form:
            if op in ("+", "-"):
                return self._linear(a.form.plus(b.form, 1.0 if op == "+" else -1.0))
            if op == "*" and not (a.form.weights and b.form.weights):
                form, factor = (a.form, b.form) if a.form.weights else (b.form, a.form)
                return Soft(tape.times(a.node, b.node), form=form.scaled(factor.offset))
            if op == "/" and not b.form.weights and b.form.offset:
                return Soft(tape.apply(op, a.node, b.node), form=a.form.scaled(1 / b.form.offset))
        if op == "/" and b.node not in tape.constants:
            return Soft(tape.apply(op, a.node, self._away_from_zero(term.args[1], b.node)))
        if op == "ln":
            return Soft(tape.apply(op, self._away_from_zero(term.args[0], a.node)))
        return Soft(tape.apply(op, a.node, b.node if len(term.args) > 1 else ZERO))

    def _away_from_zero(self, term: Term, node: Node) -> Node:
        """A count that is not 0 is at least 1, so `x / (x + y)` fades as both run out."""
        ranges, tape = self._softener.ranges, self._tape
        if ranges.of(term)[0] < 0:
            return node
        return tape.apply("max", node, tape.constant(ranges.least_size(term)))


def _literal(term: Term, number: float | None) -> Term:
    return terms.literal(bool(number) if term.kind == "bool" else float(number or 0))
