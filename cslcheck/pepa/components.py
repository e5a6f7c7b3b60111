"""A sequential process, alone or counted, as variables and commands."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from cslcheck.network import terms
from cslcheck.network.model import Command, Component, Sync, Variable
from cslcheck.network.terms import FALSE, ONE, TRUE, ZERO, Term
from cslcheck.pepa.counts import Counts, nonzero
from cslcheck.pepa.local import Automaton, Move
from cslcheck.pepa.offers import Flaw, Moves, Offer, choice
from cslcheck.pepa.rates import require_usable

STATE_SUFFIX = "_STATE"


@dataclass(frozen=True)
class Encoding:
    """`size` copies of an automaton, as component `index`, with variables from `first` on."""

    name: str
    automaton: Automaton
    size: int
    index: int
    first: int

    @property
    def counted(self) -> bool:
        return self.size != 1

    def component(self) -> Component:
        states = self.automaton.states
        variables = tuple(range(self.first, self.first + (len(states) if self.counted else 1)))
        return Component(self.name, states[self.automaton.initial], variables, states, self.size)

    def variables(self) -> list[tuple[Variable, int]]:
        """The variables, each with its initial value."""
        states, initial = self.automaton.states, self.automaton.initial
        if not self.counted:
            return [(Variable(self.name + STATE_SUFFIX, 0, len(states) - 1), initial)]
        return [
            (Variable(f"{self.name}#{state}", 0, self.size), self.size if k == initial else 0)
            for k, state in enumerate(states)
        ]

    def population(self, state: int) -> Term:
        if self.counted:
            return self._count(state)
        return terms.select(terms.variable(self.first), {state: ONE})

    def offers(self, counts: Counts) -> dict[str, Offer]:
        """The offer for each action that has a move."""
        by_action: dict[str, list[Move]] = defaultdict(list)
        flaws: dict[Move, list[Flaw]] = {}
        for written in self.automaton.moves if self.size else ():
            move = written
            if written.varies:
                rate = written.rate._replace(term=counts.filled(written.rate.term))
                move = written._replace(rate=rate, when=counts.filled(written.when))
                flaws[move] = self._flaws(move, counts)
            by_action[move.action].append(move)
        return {action: self._offer(moves, flaws) for action, moves in by_action.items()}

    def _flaws(self, move: Move, counts: Counts) -> list[Flaw]:
        subject = f"the {move.rate.word} of action {move.action}"
        here, urgent = self._in(move.source), TRUE if move.rate.priority else FALSE
        return [
            Flaw(replace(fault, condition=terms.apply("&", here, fault.condition)), urgent)
            for fault in counts.faults(move.when, move.rate.term, subject, move.place)
        ]

    def _offer(self, moves: Sequence[Move], varying: Mapping[Move, list[Flaw]]) -> Offer:
        """`varying` has the moves that depend on counts, each with what may go wrong."""
        levels: dict[int, list[Move]] = defaultdict(list)
        passive: list[Move] = []
        for move in moves:
            (passive if move.rate.passive else levels[move.rate.priority]).append(move)
        active = levels.pop(0, [])
        sources = [{move.source for move in kind} for kind in (active, passive)]
        # The first passive activity takes the blame, so lead with one that has an active rival.
        passive.sort(key=lambda move: move.source not in sources[0])
        timed, waiting = (
            self._moves(kind, varying) if kind else None for kind in (active, passive)
        )
        if not (timed and waiting):
            mixed = FALSE
        elif self.counted or varying:
            mixed = terms.apply("&", timed.ready, waiting.ready)
        else:
            mixed = self._in_any(sources[0] & sources[1])
        immediate = {level: self._moves(kind, varying) for level, kind in levels.items()}
        flaws = tuple(flaw for move in moves if varying for flaw in varying.get(move, ()))
        return Offer(timed, waiting, mixed, immediate, flaws)

    def _moves(self, moves: Sequence[Move], varying: Mapping[Move, list[Flaw]]) -> Moves:
        sums: dict[int, Term] = {}
        commands, steady, conditional, doubtful = [], set(), [], set()
        for move in moves:
            command, amount = self._command(move), move.rate.term
            if varying and move in varying:
                offered = terms.apply("&", move.when, nonzero(amount))
                command = replace(command, guard=terms.apply("&", command.guard, offered))
                amount = terms.apply("if", move.when, amount, ZERO)
                # An activity in doubt counts as offered, or two such would excuse each other.
                doubts = () if offered is TRUE else (flaw.fault.condition for flaw in varying[move])
                conditional += [command.guard, *doubts]
                if varying[move]:
                    doubtful.add(move.source)
            else:
                steady.add(move.source)
            commands.append(command)
            sums[move.source] = terms.apply("+", sums.get(move.source, ZERO), amount)
            if not conditional:
                require_usable(move.rate._replace(term=sums[move.source]), move.action, move.place)
        tree = choice(commands)
        apparent, total = self._apparent(sums, doubtful)
        if self.counted and len(sums) > 1:
            shares = choice([Sync((tree,), divisor=total)])
        else:
            pairs = zip(commands, moves, strict=True)
            shares = choice(_share(c, move.rate.term, sums[move.source]) for c, move in pairs)
        origins = tuple((c.guard, move.place) for c, move in zip(commands, moves, strict=True))
        ready = terms.any_of([self._in_any(steady), *conditional])
        return Moves(tree, shares, ready, apparent, total, origins)

    def _command(self, move: Move) -> Command:
        rate = move.rate.term
        updates: tuple[tuple[int, Term], ...]
        if self.counted:
            rate = terms.apply("*", self._count(move.source), rate)
            updates = tuple(
                (self.first + state, terms.apply(change, self._count(state), ONE))
                for state, change in sorted(((move.source, "-"), (move.target, "+")))
            )
        else:
            updates = ((self.first, terms.literal(move.target)),)
        if move.source == move.target:
            updates = ()
        guard = self._in(move.source)
        return Command(guard, rate, updates, self.index, move.place, move.rate.passive)

    def _apparent(self, sums: Mapping[int, Term], doubtful: Collection[int]) -> tuple[Term, Term]:
        """The apparent rate where there is a move, and the same with 0 elsewhere.

        The sums of the `doubtful` states may be undefined while no component is in them.
        """
        if self.counted:
            parts = {k: terms.apply("*", self._count(k), rate) for k, rate in sums.items()}
            parts |= {k: terms.apply("if", self._in(k), parts[k], ZERO) for k in doubtful}
            total = terms.total(parts.values())
            return total, total
        total = terms.select(terms.variable(self.first), sums)
        first, *others = dict.fromkeys(sums.values())
        if others:
            return total, total
        return first, first if len(sums) == len(self.automaton.states) else total

    def _count(self, state: int) -> Term:
        return terms.variable(self.first + state)

    def _in(self, state: int) -> Term:
        if self.counted:
            return terms.apply(">", self._count(state), ZERO)
        return terms.equals(terms.variable(self.first), state)

    def _in_any(self, states: Collection[int]) -> Term:
        if len(states) in (0, len(self.automaton.states)):
            return TRUE if states else FALSE
        if self.counted or len(states) == 1:
            return terms.any_of(map(self._in, sorted(states)))
        table = terms.select(terms.variable(self.first), dict.fromkeys(states, ONE))
        return terms.apply(">", table, ZERO)


def _share(command: Command, rate: Term, out_of: Term) -> Command:
    """The command at the probability that its state picks it."""
    share = ONE if rate is out_of else terms.apply("/", rate, out_of)
    if share is command.rate:
        return command
    return replace(command, rate=share)
