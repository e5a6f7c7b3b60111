"""Warnings that a model's populations are too small for its fluid limit to be trusted."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from cslcheck.fluid.coordinates import OTHER_ENGINES, commands_of, conjuncts
from cslcheck.fluid.equations import Equations
from cslcheck.network import terms
from cslcheck.network.model import Choice
from cslcheck.numerics.enclosure import Vector
from cslcheck.syntax.diagnostics import Notice

FEW = 100
"""The relative spread of a population is about one over its root: a tenth, at this size."""

_HANDFUL = 10
_MOST_LISTED = 5
_TRACE = 1e-9


def small_populations(equations: Equations, peaks: Vector | None) -> Iterator[Notice]:
    """`peaks` has the most that each coordinate ever holds, if that is known."""
    coordinates = equations.coordinates
    network = coordinates.network
    small: dict[str, None] = {}
    for index in sorted((*coordinates.populations, *coordinates.modes)):
        variable = network.variables[index]
        if index in coordinates.owners:
            group = network.components[coordinates.owners[index]]
            if group.size < FEW:
                small[f"{group.process} has {group.size}"] = None
        elif index in coordinates.modes:
            small[f"{variable.name} is a single switch"] = None
        elif variable.high - variable.low < FEW:
            small[f"{variable.name} is at most {variable.high}"] = None
        elif peaks is not None and 0 < peaks[coordinates.populations[index]] < _HANDFUL:
            small[f"{variable.name} stays below {variable.low + _HANDFUL}"] = None
    if small:
        cause = f"some populations are too small to trust the fluid limit: {_listed(list(small))}"
        hint = f"it ignores chance, which matters below about {FEW}\nto compare, {OTHER_ENGINES}"
        yield Notice(cause, network.name, hint)


def small_seeds(equations: Equations) -> Iterator[Notice]:
    """A handful that multiplies, as at the start of an epidemic, keeps its luck for good."""
    coordinates, start = equations.coordinates, equations.start
    few = [at for at in coordinates.populations.values() if 0 < start[at] < _HANDFUL]
    growth = equations.jacobian(start).diagonal() if few else start
    seeds = [f"{coordinates.names[at]} starts at {start[at]:g}" for at in few if growth[at] > 0]
    if seeds:
        cause = f"a population that multiplies starts too small to trust: {_listed(seeds)}"
        hint = "by chance it may die out or take off late, which the fluid limit ignores"
        yield Notice(cause, coordinates.network.name, hint)


def deep_troughs(equations: Equations, troughs: Vector, later: Vector) -> Iterator[Notice]:
    """A population that comes back from less than one by multiplying would have died out."""
    coordinates, phrases = equations.coordinates, []
    for at in coordinates.populations.values():
        if troughs[at] < 1:
            without = later.copy()
            without[at] = 0.0
            if not equations.derivative(without)[at]:
                phrases.append(f"{coordinates.names[at]} falls to {max(troughs[at], 0):.2g}")
    if phrases:
        cause = f"a population gets too small to trust before it recovers: {_listed(phrases)}"
        hint = "in the chain it would probably die out for good"
        yield Notice(cause, coordinates.network.name, hint)


class Waiters:
    """The populations that wait for an active partner. Under 1, the gate alone sets their size."""

    def __init__(self, equations: Equations) -> None:
        self._coordinates = coordinates = equations.coordinates
        commands = commands_of(Choice(tuple(event.tree for event in coordinates.network.events)))
        sources = (conjuncts(command.guard)[0] for command in commands if command.passive)
        self._variables = terms.support(sources) & coordinates.populations.keys()

    def note(self, state: Vector, read: Iterable[int] | None = None) -> str | None:
        """For a number that comes from the variables `read`; or, for None, for each population."""
        places, names = self._coordinates.populations, self._coordinates.names
        chosen = places.keys() if read is None else places.keys() & set(read)
        if read is not None and sum(state[places[index]] for index in chosen) >= FEW:
            return None
        waiting = sorted(places[index] for index in chosen & self._variables)
        scarce = list(dict.fromkeys(names[at] for at in waiting if _TRACE < state[at] < 1))
        if not scarce:
            return None
        return (
            f"fewer than one wait for a partner in {_listed(scarce)}: chance sets the length of"
            " such a queue, and it may be many times this"
        )


def _listed(phrases: Sequence[str]) -> str:
    more = f", and {len(phrases) - _MOST_LISTED} more" if len(phrases) > _MOST_LISTED else ""
    return ", ".join(phrases[:_MOST_LISTED]) + more
