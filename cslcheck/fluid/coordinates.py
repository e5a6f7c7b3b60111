"""What each variable of a network becomes in the ODEs.

A *population* only ever changes by constants, and becomes one real number. A *mode* is the local
state of a single component, and becomes a population of one that is spread over its values. A
variable that nothing updates keeps its first value.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from cslcheck.engines import FLUID
from cslcheck.fluid.linear import Linear
from cslcheck.network import terms
from cslcheck.network.faults import first_place
from cslcheck.network.model import Choice, Command, Network, Sync, Tree
from cslcheck.network.terms import Term
from cslcheck.syntax.diagnostics import InputError, Place

OTHER_ENGINES = "leave out --engine, or try --engine simulation"

_FEW_VALUES = 8
_MOST_PHASES = 64
_MOST_VALUES = 1000
_MOST_COORDINATES = 20_000


def meaningless(what: str, place: Place | str | None, hint: str = "") -> InputError:
    hint = f"{hint}\notherwise {OTHER_ENGINES}" if hint else OTHER_ENGINES
    return InputError(f"the {FLUID} engine has no meaning for {what}", place, hint)


class Coordinates:
    """`populations` has each one's coordinate, which holds how far it is above its lowest value.

    `modes` has a coordinate for each value. `names` and `start` are by coordinate.
    """

    def __init__(self, network: Network, initial: Sequence[int]) -> None:
        self.network = network
        self.populations: dict[int, int] = {}
        self.modes: dict[int, dict[int, int]] = {}
        self.fixed: dict[int, int] = {}
        self.names: list[str] = []
        self.start: list[float] = []
        self.owners = {
            variable: position
            for position, component in enumerate(network.components)
            for variable in component.variables
            if component.states
        }
        """The sequential process, or the group of them, that a variable belongs to."""
        self.updaters: dict[int, list[tuple[Command, Term]]] = defaultdict(list)
        for command in commands_of(Choice(tuple(event.tree for event in network.events))):
            for index, value in command.updates:
                if shift(index, value) != 0:
                    self.updaters[index].append((command, value))
        for index, value_at_start in enumerate(initial):
            self._add(index, value_at_start)
        for index in self.modes:
            for command, value in self.updaters[index]:
                if not terms.support([value]).isdisjoint(self.populations):
                    raise self._bad_update(index, command)
        if len(self.start) > _MOST_COORDINATES:
            cause = f"the ODEs have {len(self.start):,} unknowns, past the limit of"
            raise InputError(f"{cause} {_MOST_COORDINATES:,}", network.name, OTHER_ENGINES)

    def form(self, variable: int) -> Linear:
        return Linear.of(self.populations[variable], self.network.variables[variable].low)

    def _add(self, index: int, first: int) -> None:
        variable, owner = self.network.variables[index], self.owners.get(index)
        component = None if owner is None else self.network.components[owner]
        if not self.updaters[index]:
            self.fixed[index] = first
        elif not component.counted if component else self._is_mode(index):
            values = self._values(index, first)
            self.modes[index] = {value: len(self.start) + k for k, value in enumerate(values)}
            self.start += [float(value == first) for value in values]
            self.names += (
                component.states[v] if component else f"{variable.name}={v}" for v in values
            )
        else:
            self.populations[index] = len(self.start)
            self.start.append(float(first - variable.low))
            self.names.append(
                component.states[index - component.variables[0]] if component else variable.name
            )

    def _values(self, index: int, first: int) -> Sequence[int]:
        """A mode that is only ever set to constants has no other values."""
        variable = self.network.variables[index]
        values = range(variable.low, variable.high + 1)
        targets = {first, *(value.value for _, value in self.updaters[index])}
        return values if None in targets else [value for value in values if value in targets]

    def _is_mode(self, index: int) -> bool:
        variable, updaters = self.network.variables[index], self.updaters[index]
        size = variable.high - variable.low + 1
        others = [command for command, value in updaters if shift(index, value) is None]
        steps_through_values = all(
            value.value is not None or index in pins(command.guard) for command, value in updaters
        )
        if size <= (_MOST_VALUES if others else _MOST_PHASES) and steps_through_values:
            return True
        if others and size > _FEW_VALUES:
            raise self._bad_update(index, others[0])
        return bool(others)

    def _bad_update(self, index: int, command: Command) -> InputError:
        name = self.network.variables[index].name
        hint = f"a population changes by a constant, as in ({name}'={name}+1), within a guard"
        return meaningless(f"this update of {name}", command.place, hint)


def refuse_unless_timed(network: Network) -> None:
    """Raises for a model that is not made of timed commands."""
    if network.explicit or network.counts or network.shown:
        hint = "it needs populations: give it the model in PEPA or the PRISM language"
        raise meaningless("an explicit chain", network.name, hint)
    for event in network.events:
        if event.priority:
            what = f"the immediate action {event.action}"
            raise meaningless(what, first_place(event.tree), "give it a large rate")


def commands_of(root: Tree) -> Iterator[Command]:
    """The commands as they were written, before any became a share of an apparent rate."""
    pending = [root]
    while pending:
        tree = pending.pop()
        if isinstance(tree, Command):
            yield tree
        elif isinstance(tree, Choice):
            pending.extend(reversed(tree.options))
        elif isinstance(tree, Sync):
            sides = [moves for side in tree.sides for moves in side if moves]
            pending.extend(reversed(sides or tree.parts))


def conjuncts(guard: Term) -> list[Term]:
    """The distinct conditions that a guard joins with `&`, from left to right."""
    seen: dict[Term, None] = {}
    pending = [guard]
    while pending:
        term = pending.pop()
        if term not in seen:
            seen[term] = None
            pending.extend(reversed(term.args) if term.op == "&" else ())
    return [term for term in seen if term.op != "&"]


def pins(guard: Term) -> dict[int, int]:
    """The variables that must have one value for the guard to hold."""
    found: dict[int, int] = {}
    for term in conjuncts(guard):
        for variable, other in (term.args, term.args[::-1]) if term.op == "=" else ():
            if variable.op == "variable" and isinstance(other.value, int):
                found.setdefault(variable.data, int(other.value))
    return found


def shift(index: int, value: Term) -> float | None:
    """The constant that an update adds to its variable, if that is what it does."""
    offset = 0.0
    while value.op in ("+", "-") and value.value is None:
        left, right = value.args
        if right.value is not None:
            offset, value = offset + (right.value if value.op == "+" else -right.value), left
        elif left.value is not None and value.op == "+":
            offset, value = offset + left.value, right
        else:
            return None
    return offset if value.op == "variable" and value.data == index else None
