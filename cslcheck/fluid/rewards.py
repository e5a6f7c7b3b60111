"""A reward structure as a rate in the fluid limit."""

from __future__ import annotations

from functools import partial

from cslcheck.fluid.equations import Equations
from cslcheck.fluid.softening import Softener
from cslcheck.fluid.tape import ZERO, Node
from cslcheck.network import terms
from cslcheck.network.model import RewardItem, Rewards
from cslcheck.network.terms import Term
from cslcheck.syntax.diagnostics import Place


def reward_rate(equations: Equations, items: list[RewardItem], place: Place) -> Node:
    """What the items earn in a unit of time. `place` stands in for an item that has none."""
    tape, parts = equations.tape, []
    for item in items:
        if item.action is None:
            parts.append(equations.softener.mean(item.guard, item.amount, item.place or place))
        else:
            weight = partial(_share_of_moves, equations, item.action)
            softener = Softener(tape, equations.coordinates, weight)
            each = softener.mean(item.guard, item.amount, item.place or place)
            parts.append(tape.apply("gated", equations.flows.throughputs[item.action], each))
    return tape.total(parts)


def _share_of_moves(equations: Equations, action: str, mode: int, value: int) -> Node:
    """How many of an action's moves find a mode at a value: not its share of the time."""
    tape, flows, values = equations.tape, equations.flows, equations.coordinates.modes[mode]
    tied = {k: flows.by_mode.get((action, mode, k), ZERO) for k in values}
    throughput, in_time = flows.throughputs[action], tape.coordinate(values[value])
    if not any(tied.values()):
        return in_time
    free = tape.positive(tape.apply("-", throughput, tape.total(tied.values())))
    return tape.apply("share", tape.apply("+", tied[value], tape.times(free, in_time)), throughput)


def read_at_the_mean(equations: Equations, rewards: Rewards, items: list[RewardItem]) -> str | None:
    """A note, if the mean of the reward need not be the reward of the mean populations."""
    changing = _Changing(equations)
    if any(changing.degree(item.guard) > 1 for item in items):
        trait = "has a guard"
    elif any(
        changing.degree(item.amount) > 1
        or (changing.degree(item.amount) and changing.degree(item.guard))
        or (item.action is not None and changing.reads_population(item.amount))
        for item in items
    ):
        trait = "is not linear in the populations"
    else:
        return None
    name = f'the reward "{rewards.name}"' if rewards.name else "the reward"
    return f"{name} {trait}, and is read at the mean populations: it ignores their spread"


class _Changing:
    def __init__(self, equations: Equations) -> None:
        self._coordinates = equations.coordinates

    def reads_population(self, term: Term) -> bool:
        return not terms.support([term]).isdisjoint(self._coordinates.populations)

    def degree(self, root: Term) -> int:
        """0 for a constant, 1 if it is linear in the coordinates, and 2 for any other."""
        degrees: dict[Term, int] = {}
        modes: dict[Term, int | None] = {}  # The one mode that a term reads, if it reads no more.
        for term in terms.postorder([root]):
            args = [arg for arg in term.args if degrees.get(arg)] if term.value is None else []
            read = {modes[arg] for arg in args}
            modes[term] = read.pop() if len(read) == 1 else None
            if term.op == "variable":
                degrees[term] = int(term.data not in self._coordinates.fixed)
                modes[term] = term.data if term.data in self._coordinates.modes else None
            elif not args or modes[term] is not None:
                degrees[term] = int(bool(args))
            else:
                scales = len(args) == 1 and (term.op, args[0]) in (
                    ("*", args[0]),
                    ("/", term.args[0]),
                )
                linear = scales or term.op in ("+", "-", "neg")
                degrees[term] = max(degrees[arg] for arg in args) if linear else 2
        return degrees[root]
