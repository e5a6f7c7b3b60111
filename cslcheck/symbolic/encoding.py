"""Terms as BDDs over the bits of a state.

Logic and linear integer arithmetic are built from their structure. Anything else is evaluated on
every combination of the values that it reads, by the same code that evaluates rates. The BDDs
mean nothing on bit patterns outside the variables' ranges.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from cslcheck.monitor import pulse
from cslcheck.network import terms
from cslcheck.network.ranges import Ranges
from cslcheck.network.states import Layout, States
from cslcheck.network.terms import Term
from cslcheck.symbolic import words
from cslcheck.symbolic.manager import NEXT, NOW, Bdd, Manager
from cslcheck.symbolic.words import Word

_MOST_TABLE_BITS = 21
_EXACT = 2**53
_SAFE_FROM_UNDERFLOW = 1e-300
_LINEAR = frozenset({"+", "-", "neg", "min", "max", "if", "*"})


class UnsuitedError(Exception):
    """Diagrams are the wrong tool for this model or formula; work on arrays of states instead."""


class Encoding:
    def __init__(self, layout: Layout, backend: str | None = None) -> None:
        self.layout = layout
        self.manager = Manager(len(layout.bits), backend)
        self._ranges = Ranges(layout.variables)
        self._conditions: dict[Term, Bdd] = {}
        self._words: dict[Term, Word] = {}
        self._nonzero: dict[Term, Term] = {}
        self._whole: dict[Term, bool] = {}

    def levels(self, variables: frozenset[int]) -> list[int]:
        return sorted(level for index in variables for level in self.layout.levels[index])

    def condition(self, root: Term) -> Bdd:
        self._encode(root)
        return self._conditions[root]

    def nonzero(self, root: Term) -> Bdd:
        """Where a rate is not zero. Where it is undefined, either answer may be given."""
        for term in terms.postorder([root], self._nonzero):
            self._nonzero[term] = self._nonzero_test(term)
        return self.condition(self._nonzero[root])

    def in_range(self, index: int, copy: int = NOW) -> Bdd:
        variable = self.layout.variables[index]
        beyond = words.constant(self.manager, variable.high - variable.low + 1)
        return words.less(self.manager, self._stored(index, copy), beyond)

    def assignment(self, index: int, value: Term) -> Bdd:
        """The relation in which a variable's next value is `value`, and in range."""
        self._encode(value)
        same = words.equal(self.manager, self._variable(index, NEXT), self._word(value))
        return same & self.in_range(index, NEXT)

    def unchanged(self, variables: frozenset[int]) -> Bdd:
        result = self.manager.true
        for level in reversed(self.levels(variables)):
            result &= ~self.manager.differ(self.manager.bit(level), self.manager.bit(level, NEXT))
        return result

    def _nonzero_test(self, term: Term) -> Term:
        if term.value is not None:
            return terms.literal(term.value != 0)
        if term.kind == "bool":
            return term
        low, high = self._ranges.of(term)
        if low > 0 or high < 0:
            return terms.TRUE
        inner = [self._nonzero.get(arg, terms.TRUE) for arg in term.args]
        if term.op in ("*", "/") and self._ranges.least_size(term) < _SAFE_FROM_UNDERFLOW:
            return terms.apply("!=", term, terms.ZERO)
        if term.op in ("/", "neg"):
            return inner[0]
        if term.op == "if":
            return terms.apply("if", *inner)
        signless = all(self._ranges.of(arg)[0] >= 0 for arg in term.args)
        if term.op == "*" or (term.op == "min" and signless):
            return terms.all_of(inner)
        if term.op in ("+", "max") and signless:
            return terms.any_of(inner)
        return terms.apply("!=", term, terms.ZERO)

    def _encode(self, root: Term) -> None:
        for term in terms.postorder([root], self._whole):
            self._whole[term] = self._is_whole(term)
        pending = [root]
        while pending:
            pulse()
            term = pending[-1]
            if term in self._conditions or term in self._words:
                pending.pop()
                continue
            structural = self._is_structural(term)
            inner = term.args if structural and term.value is None else ()
            missing = [a for a in inner if a not in self._conditions and a not in self._words]
            if missing:
                pending.extend(missing)
            elif term.kind == "bool":
                self._conditions[term] = self._logic(term) if structural else self._table(term)[0]
            else:
                self._words[term] = self._arithmetic(term) if structural else self._table(term)

    def _is_whole(self, term: Term) -> bool:
        """Whether a term is always defined, and an integer that doubles hold exactly."""
        if term.kind == "bool" or term.op == "variable":
            return True
        if term.value is not None:
            return isinstance(term.value, int)
        low, high = self._ranges.of(term)
        if term.kind != "int" or not -_EXACT < low <= high < _EXACT:
            return False
        return term.op == "table" or (term.op in _LINEAR and all(map(self._whole.get, term.args)))

    def _is_structural(self, term: Term) -> bool:
        if term.op == "variable" or (term.value is not None and self._whole[term]):
            return True
        if term.kind == "bool":
            return term.op != "lookup" and all(self._whole[arg] for arg in term.args)
        if term.op == "*" and all(arg.value is None for arg in term.args):
            return False
        return self._whole[term] and term.op in _LINEAR

    def _stored(self, index: int, copy: int) -> Word:
        bits = [self.manager.bit(level, copy) for level in reversed(self.layout.levels[index])]
        return [*bits, self.manager.false]

    def _variable(self, index: int, copy: int) -> Word:
        low, stored = self.layout.variables[index].low, self._stored(index, copy)
        if low == 0:
            return stored
        width = words.width_for(low, low + 2 ** self.layout.widths[index])
        return words.add(self.manager, stored, words.constant(self.manager, low), width)

    def _word(self, term: Term) -> Word:
        if term.kind == "bool":
            return [self._conditions[term], self.manager.false]
        return self._words[term]

    def _logic(self, term: Term) -> Bdd:
        manager = self.manager
        if term.value is not None:
            return manager.true if term.value else manager.false
        if term.op == "variable":
            return self._variable(term.data, NOW)[0]
        a, b = self._word(term.args[0]), self._word(term.args[-1])
        match term.op:
            case "!":
                return ~a[0]
            case "&":
                return a[0] & b[0]
            case "|":
                return a[0] | b[0]
            case "if":
                return manager.ite(a[0], self._conditions[term.args[1]], b[0])
            case "<":
                return words.less(manager, a, b)
            case "<=":
                return ~words.less(manager, b, a)
        same = words.equal(manager, a, b)
        return same if term.op == "=" else ~same

    def _arithmetic(self, term: Term) -> Word:
        manager = self.manager
        if term.value is not None:
            return words.constant(manager, int(term.value))
        if term.op == "variable":
            return self._variable(term.data, NOW)
        low, high = self._ranges.of(term)
        width = words.width_for(math.floor(low), math.ceil(high))
        first, last = term.args[0], term.args[-1]
        a, b = self._word(first), self._word(last)
        match term.op:
            case "+" | "-":
                return words.add(manager, a, b, width, term.op == "-")
            case "neg":
                return words.scale(manager, a, -1, width)
            case "*" if first.value is not None:
                return words.scale(manager, b, int(first.value), width)
            case "*":
                return words.scale(manager, a, int(last.value or 0), width)
            case "if":
                return words.choose(manager, a[0], self._word(term.args[1]), b)
        smaller = words.less(manager, a, b)
        return words.choose(manager, smaller if term.op == "min" else ~smaller, a, b)

    def _table(self, term: Term) -> Word:
        """A term's bits, from its values. What is no exact integer becomes one out of any range."""
        levels = self.levels(frozenset(terms.support([term])))
        if len(levels) > _MOST_TABLE_BITS:
            raise UnsuitedError("an expression is not linear and reads too many values")
        patterns = np.arange(2 ** len(levels))
        keys = np.zeros((len(patterns), self.layout.words), np.int64)
        for position, level in enumerate(reversed(levels)):
            word, shift = self.layout.bits[level]
            keys[:, word] |= (patterns >> position & 1) << shift
        values = States(self.layout, keys).evaluate(term)
        usable = (np.abs(values) <= _EXACT) & (values == np.floor(values))
        whole = np.where(usable, values, 2 * _EXACT).astype(np.int64)
        width = words.width_for(int(whole.min()), int(whole.max()))
        return [self._from_truth_table(whole >> bit & 1, levels) for bit in range(width)]

    def _from_truth_table(self, table: NDArray[np.int64], levels: list[int]) -> Bdd:
        nodes = [self.manager.false, self.manager.true]
        for level in reversed(levels):
            size, bit = len(nodes), self.manager.bit(level)
            pairs, table = np.unique(table[1::2] * size + table[::2], return_inverse=True)
            nodes = [
                self.manager.ite(bit, nodes[pair // size], nodes[pair % size])
                for pair in pairs.tolist()
            ]
        return nodes[table[0]]
