"""A network: bounded variables, and events that are trees of guarded commands.

A tree denotes, in each state, a bag of moves, each with a rate and a set of updates. `Choice` is
the union of bags and `Sync` their product. Trees are never multiplied out, which would be
exponential in the number of partners, and they may share subtrees.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from cslcheck.network import terms
from cslcheck.network.terms import ONE, Term
from cslcheck.syntax.diagnostics import Notice, Place
from cslcheck.syntax.tree import Value


@dataclass(frozen=True)
class Variable:
    """An integer from `low` to `high`. The order of variables is the order of the diagrams."""

    name: str
    low: int
    high: int
    boolean: bool = False


@dataclass(frozen=True, eq=False)
class Command:
    """Where `guard` holds and `rate` is not zero, one move. Updates read the state before it.

    A bad rate or an update out of range is reported at `place`, if the move is ever taken.
    `component` indexes the network's components, or is -1 for a command that is only a guard.
    A `passive` command has a weight for a rate; that changes no move, but names its role.
    """

    guard: Term
    rate: Term
    updates: tuple[tuple[int, Term], ...] = ()
    component: int = -1
    place: Place | None = None
    passive: bool = False


@dataclass(frozen=True, eq=False)
class Jumps:
    """Listed moves: where `variable` is `sources[i]`, it becomes `targets[i]` at `rates[i]`.

    The pairs are sorted and distinct, and the rates positive and finite. Diagrams cannot hold
    such a list, so a network that has one is explored as arrays.
    """

    variable: int
    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    rates: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Choice:
    """The moves of all the options."""

    options: tuple[Tree, ...]


@dataclass(frozen=True, eq=False)
class Sync:
    """One move of every part, together, at the product of their rates / `divisor` * `factor`.

    The parts update different variables. `divisor` and `factor` are positive wherever all the
    parts can move. A `Sync` of one part rescales it. A `divisor` is at least the parts' total
    rate, and so turns their rates into shares.

    If it stands for a cooperation by apparent rates, `sides` has each partner's active and passive
    moves at their own rates. They change no move, but say what it means for a part of a component.
    """

    parts: tuple[Tree, ...]
    factor: Term = ONE
    divisor: Term = ONE
    sides: tuple[tuple[Tree | None, Tree | None], ...] = ()


Tree = Command | Jumps | Choice | Sync


@dataclass(frozen=True, eq=False)
class Event:
    """Moves that the outside sees as `action`. Several events may have one action.

    An event with a `priority` above 0 is immediate: it takes no time, and its rates are weights.
    `signals` are what a probe says, in order, when one of the moves is made.
    """

    action: str
    tree: Tree
    priority: int = 0
    signals: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Fault:
    """An error of the model, if a state where `condition` holds is reachable."""

    condition: Term
    cause: str
    place: Place | None
    hint: str


@dataclass(frozen=True)
class Component:
    """A sequential process, or `size` identical ones counted together.

    A single process has one variable, which indexes `states`. A counted group has one for each
    of `states`, which holds how many are there. `process` is the name that it starts as.
    """

    name: str
    process: str
    variables: tuple[int, ...]
    states: tuple[str, ...] = ()
    size: int = 1

    @property
    def counted(self) -> bool:
        return self.size != 1


@dataclass(frozen=True)
class RewardItem:
    """`amount` per unit of time where `guard` holds; with an action, per move from there."""

    guard: Term
    amount: Term
    action: str | None = None
    place: Place | None = None


@dataclass(frozen=True)
class Rewards:
    name: str | None
    items: tuple[RewardItem, ...]


@dataclass(frozen=True, eq=False)
class Network:
    """A model, with its constants fixed.

    `initial` gives each variable's first value, or is a condition that the initial states meet.
    `names` holds what a property may say bare: constants, formulas and variables. `actions` may
    hold more than the events do, since an action that is blocked for good is still known.

    In an explicit chain, the first variable is the state's number. `shown` then holds what names
    a state in place of that number, and `counts` the populations of its local states.
    """

    name: str
    variables: tuple[Variable, ...]
    initial: tuple[int, ...] | Term
    events: tuple[Event, ...]
    components: tuple[Component, ...] = ()
    actions: tuple[str, ...] = ()
    names: Mapping[str, Term] = field(default_factory=dict)
    labels: Mapping[str, Term] = field(default_factory=dict)
    rewards: tuple[Rewards, ...] = ()
    faults: tuple[Fault, ...] = ()
    warnings: tuple[Notice, ...] = ()
    shown: Mapping[str, Term] = field(default_factory=dict)
    counts: Mapping[str, Term] = field(default_factory=dict)

    @cached_property
    def explicit(self) -> bool:
        """Whether some of its moves are `Jumps`."""
        pending = [event.tree for event in self.events]
        seen = set()
        while pending:
            tree = pending.pop()
            if isinstance(tree, Jumps):
                return True
            if not isinstance(tree, Command) and tree not in seen:
                seen.add(tree)
                pending.extend(tree.parts if isinstance(tree, Sync) else tree.options)
        return False

    @property
    def has_immediate(self) -> bool:
        return any(event.priority for event in self.events)

    @cached_property
    def local_states(self) -> dict[str, list[tuple[Component, int]]]:
        """For each local state, the components that have it, and its position in each."""
        found: dict[str, list[tuple[Component, int]]] = {state: [] for state in self.counts}
        for component in self.components:
            for position, state in enumerate(component.states):
                found.setdefault(state, []).append((component, position))
        return found

    def population(self, state: str) -> Term:
        """How many components are in a local state."""

        def count(component: Component, position: int) -> Term:
            if component.counted:
                return terms.variable(component.variables[position])
            return terms.select(terms.variable(component.variables[0]), {position: ONE})

        if state in self.counts:
            return self.counts[state]
        return terms.total(count(*where) for where in self.local_states.get(state, ()))

    def is_initial(self) -> Term:
        if isinstance(self.initial, Term):
            return self.initial
        return terms.all_of(terms.equals(terms.variable(i), v) for i, v in enumerate(self.initial))

    def describe(self, values: Sequence[int]) -> str:
        """A state in the model's own words: `(Idle, {Think[2], Wait})` or `(x=1, up=true)`."""
        words = []
        covered: set[int] = {0} if self.shown else set()
        for name, term in self.shown.items():
            value = term.data.values[values[0]] if term.op == "lookup" else values[0]
            words.append(f"{name}={str(value).lower()}")
        for component in (c for c in self.components if c.states):
            covered.update(component.variables)
            held = [values[index] for index in component.variables]
            if component.counted:
                pairs = zip(component.states, held, strict=True)
                members = (state if n == 1 else f"{state}[{n}]" for state, n in pairs if n)
                words.append("{" + ", ".join(members) + "}")
            else:
                words.append(component.states[held[0]])
        for index, variable in enumerate(self.variables):
            if index not in covered:
                shown = str(bool(values[index])).lower() if variable.boolean else values[index]
                words.append(f"{variable.name}={shown}")
        return "(" + ", ".join(words) + ")"


@dataclass(frozen=True)
class Lowering:
    """What a parsed model needs in order to become a network.

    `constants` override the model's own; names that it does not declare are ignored. `mentioned`
    holds the bare names that the properties use, so that a front end can keep apart, and name,
    the components that they single out.
    """

    constants: Mapping[str, Value] = field(default_factory=dict)
    reduce: bool = True
    mentioned: frozenset[str] = frozenset()


class Description(Protocol):
    """A parsed and statically checked model, in any language."""

    @property
    def constants(self) -> frozenset[str]:
        """The names that a user may set."""

    def singled_out(self, mentioned: frozenset[str]) -> frozenset[str]:
        """Those of the mentioned names that make a difference to `lower`."""

    def lower(self, lowering: Lowering) -> Network: ...
