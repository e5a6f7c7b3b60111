"""From a network to the verified weights of its units, or to the reason why there are none."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from cslcheck.monitor import phase
from cslcheck.network.faults import first_place
from cslcheck.network.model import Component, Network
from cslcheck.productform import conditions, wide
from cslcheck.productform.channels import Channel, Cluster, clusters_of
from cslcheck.productform.conditions import Mismatch
from cslcheck.productform.firings import Firing, firings_in
from cslcheck.productform.inap import find_rates
from cslcheck.productform.local import LocalChains, orderings
from cslcheck.productform.proof import exact_rates
from cslcheck.productform.recurrence import recurrent_states
from cslcheck.productform.refusals import TOLERANCE, refusal
from cslcheck.productform.region import MOST_LOCAL_STATES, Region, TooLargeError, contiguous_layout
from cslcheck.productform.sets import Sets
from cslcheck.productform.stiffness import doubt_from
from cslcheck.productform.wide import Weights
from cslcheck.symbolic.encoding import UnsuitedError
from cslcheck.symbolic.manager import Bdd
from cslcheck.symbolic.space import Space
from cslcheck.syntax.diagnostics import InputError


@dataclass
class Solution:
    """The long-run distribution: on the region, in proportion to the product of the `weights`.

    `rates` are the reversed rates, `mismatch` is their worst relative error, and `scaled` says that
    some are fixed only up to a factor. `doubt` estimates the relative error of a local state's
    weight, and is 0 only if every condition holds exactly.
    """

    region: Region
    sets: Sets
    firings: list[Firing]
    weights: dict[int, Weights] = field(default_factory=dict)
    rates: dict[Channel, Decimal] = field(default_factory=dict)
    scaled: bool = False
    mismatch: float = 0.0
    doubt: float = 0.0

    @property
    def proved(self) -> bool:
        return not self.doubt


def solve(network: Network) -> Solution:
    """Call it within `wide.arithmetic`. A component too large to solve is split by variable."""
    _refuse_other_kinds(network)
    try:
        with phase("exploring"):
            space = Space(network, contiguous_layout(network), patient=True)
        split: list[Component] = []
        while True:
            try:
                return _solve(space, split)
            except TooLargeError as error:
                if len(error.component.variables) == 1:
                    cause = f"{error.component.name} has too many local states to be solved alone"
                    raise refusal(f"{cause} by the product-form engine", network.name) from None
                split.append(error.component)
            except InputError as error:
                raise _explained(error, split) from None
    except UnsuitedError as error:
        cause = f"the product-form engine cannot hold this model in diagrams: {error}"
        raise refusal(cause, network.name) from None


def _refuse_other_kinds(network: Network) -> None:
    if network.explicit:
        cause = "an explicit chain has no components, so the product-form engine cannot solve it"
        raise InputError(cause, network.name, "use the default engine")
    for component in network.components:
        if component.size >= MOST_LOCAL_STATES:
            cause = f"{component.size:,} copies of {component.process} are too many"
            advice = "--engine fluid suits large populations"
            raise refusal(f"{cause} for the product-form engine", network.name, advice)
    for event in network.events:
        if event.priority:
            cause = f"action {event.action} is immediate, and the product-form engine takes none"
            raise refusal(cause, first_place(event.tree) or network.name)


def _explained(error: InputError, split: list[Component]) -> InputError:
    if not split:
        return error
    advice = f"{split[0].name} is too large to solve whole, so each of its variables is a component"
    if split[0].counted:
        advice += "; --no-reduce takes each of its copies as one instead"
    return InputError(error.cause, error.place, f"{advice}\n{error.hint}")


def _solve(space: Space, split: list[Component]) -> Solution:
    with phase("finding the components' moves"):
        solution = _unsolved(space, space.reached, split)
        recurrent = recurrent_states(solution.region)
        if recurrent != space.reached:
            solution = _unsolved(space, recurrent, split)
        clusters = clusters_of(solution.firings, solution.region)
    with phase("checking the product form"):
        free = [conditions.free_states(cluster, solution.region) for cluster in clusters]
        for cluster, states in zip(clusters, free, strict=True):
            _solve_cluster(cluster, states, solution)
    return solution


def _unsolved(space: Space, states: Bdd, split: list[Component]) -> Solution:
    region = Region(space, states, split)
    sets = Sets(region)
    return Solution(region, sets, list(firings_in(region, sets)))


def _solve_cluster(cluster: Cluster, free: Bdd, solution: Solution) -> None:
    region = solution.region

    def require(
        cases: Iterable[Mismatch], error: Callable[[Mismatch, Region], InputError]
    ) -> float:
        worst = max(cases, key=lambda case: float(case.size), default=None)
        if worst and float(worst.size) > TOLERANCE:
            raise error(worst, region)
        return float(worst.size) if worst else 0.0

    orders = orderings(cluster, region.units)
    chains = LocalChains(cluster, orders, wide.decimal)
    rates, scaled = find_rates(chains)
    weights = chains.solve_all(rates)
    within = require(conditions.uneven_rates(chains, rates, weights), conditions.uneven_rate_error)
    conditions.require_entries(cluster, free, rates, region)
    boundaries = conditions.uneven_boundaries(chains, rates, region)
    mismatch = max(within, require(boundaries, conditions.uneven_boundary_error))
    conditions.require_predecessors(cluster, free, region)
    exact = exact_rates(cluster, orders, rates, region)
    if exact is None:
        solution.doubt = max(solution.doubt, doubt_from(mismatch, cluster))
    elif exact:
        rates = {link: wide.decimal(rate) for link, rate in exact.items()}
        weights = chains.solve_all(rates)
    solution.weights |= {unit: wide.weights(own) for unit, own in weights.items()}
    solution.rates |= rates
    solution.scaled |= scaled
    solution.mismatch = max(solution.mismatch, mismatch)
