"""How fast each command of a network runs in the fluid limit.

A tree is never multiplied out. Going up, each subtree gets the total rate that it offers. Going
down, it learns how much of that it gets, and passes this on to its parts.

Partners that cooperate by apparent rates run at the least total among the active ones, times
min(1, population) for each passive one, and each splits that flow among its moves by their rates.
Other partners multiply their rates.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from cslcheck.fluid.coordinates import commands_of, conjuncts, meaningless, pins, shift
from cslcheck.fluid.softening import Given, Softener
from cslcheck.fluid.tape import ONE, ZERO, Node
from cslcheck.network import terms
from cslcheck.network.model import Choice, Command, Jumps, Sync, Tree
from cslcheck.network.terms import TRUE, Term


@dataclass(eq=False)
class _Offer:
    """A subtree that would run at `total`. Each of its `parts` then runs at factor * its own.

    The parts of a `joint` offer all have its flow. One that is passive has the populations that
    are `waiting` for it, by where they wait. `fixes` has the modes that it is conditioned on.
    """

    total: Node
    parts: Sequence[tuple[_Offer, Node]] = ()
    joint: bool = False
    waiting: dict[object, Node] = field(default_factory=dict)
    changes: Sequence[tuple[int, float]] = ()
    fixes: Given = field(default_factory=dict)
    command: Command | None = None


@dataclass(frozen=True)
class Flow:
    """A command's moves in a unit of time, and what each adds to the coordinates."""

    rate: Node
    changes: Sequence[tuple[int, float]]
    command: Command


class Flows:
    """`by_mode` has the part of an action's throughput that needs a mode to have a value.

    `strays` has the moves that would take a mode out of its range: their rates, and the mode.
    """

    def __init__(self, softener: Softener) -> None:
        self._softener, self._tape = softener, softener.tape
        self._coordinates = softener.coordinates
        self._made: list[_Offer] = []
        self.flows: list[Flow] = []
        self.throughputs: dict[str, Node] = defaultdict(lambda: ZERO)
        self.by_mode: dict[tuple[str, int, int], Node] = defaultdict(lambda: ZERO)
        self.strays: list[tuple[Node, int, Command]] = []
        for event in self._coordinates.network.events:
            self._made.clear()
            self._distribute(event.action, self._offer(event.tree, {}, frozenset()))

    def _distribute(self, action: str, root: _Offer) -> None:
        tape = self._tape
        self.throughputs[action] = tape.apply("+", self.throughputs[action], root.total)
        granted: dict[_Offer, list[tuple[Node, Node]]] = defaultdict(list)
        granted[root].append((ONE, root.total))
        for offer in reversed(self._made):
            scale = tape.total(scale for scale, _ in granted[offer])
            flow = tape.total(flow for _, flow in granted[offer])
            for part, factor in offer.parts:
                own = tape.times(scale, factor)
                whole = offer.joint or len(offer.parts) == 1
                granted[part].append((own, flow if whole else tape.times(own, part.total)))
            for mode, value in offer.fixes.items():
                key = action, mode, value
                self.by_mode[key] = tape.apply("+", self.by_mode[key], flow)
            if offer.command and flow != ZERO:
                self.flows.append(Flow(flow, offer.changes, offer.command))

    def _keep(self, offer: _Offer) -> _Offer:
        self._made.append(offer)
        return offer

    def _offer(
        self, tree: Tree, given: Given, zeros: frozenset[Node], passive: bool = False
    ) -> _Offer:
        """`zeros` are the factors of the partners' rates, which need no gate here."""
        if isinstance(tree, Command):
            return self._command(tree, given, zeros, passive)
        if isinstance(tree, Choice):
            return self._either([self._offer(o, given, zeros, passive) for o in tree.options])
        if isinstance(tree, Jumps):
            raise meaningless("an explicit chain", self._coordinates.network.name)
        return self._cooperation(tree, passive) if tree.sides else self._product(tree, given, zeros)

    def _either(self, options: Sequence[_Offer]) -> _Offer:
        tape = self._tape
        offer = _Offer(tape.total(o.total for o in options), [(o, ONE) for o in options])
        for option in options:
            for where, population in option.waiting.items():
                offer.waiting[where] = tape.apply("max", offer.waiting.get(where, ZERO), population)
        return self._keep(offer)

    def _weighted(self, offer: _Offer, weight: Node, fixes: Given) -> _Offer:
        total = self._tape.times(weight, offer.total)
        return self._keep(_Offer(total, [(offer, weight)], fixes=fixes))

    def _command(
        self, command: Command, given: Given, zeros: frozenset[Node], passive: bool
    ) -> _Offer:
        softener, tape, coordinates = self._softener, self._tape, self._coordinates
        guard, place = command.guard, command.place
        moved = [(index, value) for index, value in command.updates if index in coordinates.modes]
        needed = softener.modes_in(value for _, value in moved) | {index for index, _ in moved}
        read = softener.modes_in([guard, command.rate])
        options = []
        for weight, case in softener.cases(given, pins(guard), needed, read, place):
            known = {**given, **case}
            if softener.gate(guard, known, place, ()) == ZERO:
                continue
            rate = tape.positive(softener.value(command.rate, guard, known, place))
            gate = softener.gate(guard, known, place, zeros | tape.zeros(rate))
            total = tape.apply("gated", tape.times(weight, gate), rate)
            changes = list(self._changes(command, known, total))
            owners, me = coordinates.owners, command.component
            own = {mode: value for mode, value in case.items() if owners.get(mode, me) == me}
            options.append(self._keep(_Offer(total, changes=changes, fixes=own, command=command)))
        offer = self._either(options)
        if passive:
            source, *conditions = conjuncts(guard)
            if source.op == "<":
                ready = softener.mean(terms.all_of(conditions), terms.ONE, place)
                population = tape.times(softener.mean(TRUE, source.args[1], place), ready)
            else:
                population = softener.mean(guard, terms.ONE, place)
            offer.waiting[source] = population
        return offer

    def _changes(self, command: Command, given: Given, rate: Node) -> Iterable[tuple[int, float]]:
        coordinates = self._coordinates
        for index, value in command.updates:
            if index in coordinates.populations:
                yield coordinates.populations[index], shift(index, value) or 0.0
            elif index in coordinates.modes:
                values = coordinates.modes[index]
                target = self._tape.constants[
                    self._softener.value(value, TRUE, given, command.place)
                ]
                if target in values:
                    yield from ((values[given[index]], -1.0), (values[int(target)], 1.0))
                else:
                    self.strays.append((rate, index, command))

    def _product(self, sync: Sync, given: Given, zeros: frozenset[Node]) -> _Offer:
        """A mode that several parts read has the same value for all of them."""
        softener, tape = self._softener, self._tape
        readers = Counter(mode for part in sync.parts for mode in self._modes_of(part))
        shared = [mode for mode, count in readers.items() if count > 1]
        options = []
        for weight, case in softener.cases(given, {}, (), shared, None):
            known = {**given, **case}
            factors = zeros.union(*(self._factors(part, known) for part in sync.parts))
            parts = [self._offer(part, known, factors) for part in sync.parts]
            totals = [part.total for part in parts]
            others = list(zip(parts, self._products_of_others(totals), strict=True))
            joint = self._keep(_Offer(tape.times(*totals), others, joint=True))
            options.append(self._weighted(joint, weight, case))
        return self._either(options)

    def _modes_of(self, tree: Tree) -> set[int]:
        touched: list[Term] = []
        for command in commands_of(tree):
            touched += [command.guard, command.rate]
            touched += [t for i, value in command.updates for t in (terms.variable(i), value)]
        return self._softener.modes_in(touched)

    def _factors(self, tree: Tree, given: Given) -> frozenset[Node]:
        """What all the rates of a tree vanish with, before any gate."""
        if isinstance(tree, Command):
            if not terms.support([tree.rate]).isdisjoint(self._coordinates.modes.keys() - given):
                return frozenset()
            return self._tape.zeros(self._softener.value(tree.rate, tree.guard, given, tree.place))
        if isinstance(tree, Choice) and tree.options:
            return frozenset.intersection(*(self._factors(o, given) for o in tree.options))
        parts = tree.parts if isinstance(tree, Sync) else ()
        return frozenset().union(*(self._factors(part, given) for part in parts))

    def _products_of_others(self, factors: Sequence[Node]) -> list[Node]:
        times = self._tape.times
        before = accumulate(factors, times, initial=ONE)
        after = list(accumulate(reversed(factors[1:]), times, initial=ONE))
        return [times(a, b) for a, b in zip(before, reversed(after), strict=False)]

    def _cooperation(self, sync: Sync, passive: bool) -> _Offer:
        """A side that is active in some states and passive in others joins in each way in turn."""
        leaders: list[_Offer] = []
        followers: list[_Offer] = []
        mixed = []
        for side in sync.sides:
            active, waiting = (
                tree and self._offer(tree, {}, frozenset(), bool(k)) for k, tree in enumerate(side)
            )
            if active and waiting:
                mixed.append((active, waiting))
            else:
                (leaders if active else followers).append(active or waiting or _Offer(ZERO))
        led = [self._joint(leaders, followers)] if leaders else []
        unled = [self._joint([], followers)] if followers and not leaders else []
        if not (led or unled):
            led, unled = ([offer] for offer in mixed.pop())
        for active, waiting in mixed:
            ways = [self._joint([offer, active], []) for offer in led]
            ways += [self._joint([offer], [waiting]) for offer in led]
            ways += [self._joint([active], [offer]) for offer in unled]
            led, unled = [self._either(ways)], [self._joint([], [o, waiting]) for o in unled]
        return (unled if passive else led)[0]

    def _joint(self, leaders: Sequence[_Offer], followers: Sequence[_Offer]) -> _Offer:
        tape = self._tape
        populations = [tape.total(offer.waiting.values()) for offer in followers]
        gates = [tape.gate(population) for population in populations]
        # A follower's weight over its gate, which does not vanish as its population does.
        weights = [
            tape.times(tape.apply("max", population, ONE), tape.apply("share", o.total, population))
            for o, population in zip(followers, populations, strict=True)
        ]
        pace, gate = tape.least([o.total for o in leaders] or weights), tape.times(*gates)
        parts = [(o, tape.times(gate, tape.apply("share", pace, o.total))) for o in leaders]
        others = self._products_of_others(gates)
        for offer, weight, rest in zip(followers, weights, others, strict=False):
            parts.append((offer, tape.apply("share", tape.times(pace, rest), weight)))
        joint = _Offer(tape.times(pace, gate), parts, joint=True)
        if not leaders:
            joint.waiting[joint] = gate
        return self._keep(joint)
