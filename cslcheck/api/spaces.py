"""A parsed model with its settings, and the state spaces built from it so far."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from cslcheck.api.engines import counts_copies, estimator_for
from cslcheck.chain.chain import Chain
from cslcheck.chain.survey import Survey, survey, survey_chain
from cslcheck.checking.binding import Bound, bind
from cslcheck.checking.estimator import Estimator, Sampling
from cslcheck.checking.reuse import Neighbours
from cslcheck.csl.formulas import PropertyFile
from cslcheck.engines import WITH_A_CHAIN
from cslcheck.network.model import Description, Lowering, Network
from cslcheck.syntax.diagnostics import InputError, Notice
from cslcheck.syntax.tree import Value


@dataclass
class Lowered:
    """A network, and its chain or its estimators once they are needed."""

    network: Network
    engine: str = "auto"
    neighbours: Neighbours | None = None
    role: Hashable = None
    sampling: Sampling = field(default_factory=Sampling)
    estimators: dict[float, Estimator] = field(default_factory=dict)

    def estimator(self, precision: float) -> Estimator:
        if precision not in self.estimators:
            made = estimator_for(self.engine, self.network, precision, self.sampling)
            self.estimators[precision] = made
        return self.estimators[precision]

    @cached_property
    def chain(self) -> Chain:
        if self.engine not in WITH_A_CHAIN:
            cause = f"this needs the state space, which the {self.engine} engine does not build"
            raise InputError(cause, self.network.name, "leave out the choice of engine")
        return (self.neighbours or Neighbours()).chain(self.role, self.network, self.engine)

    def survey(self) -> Survey:
        return survey_chain(self.chain) if self.network.explicit else survey(self.network)


@dataclass
class Spaces:
    """A property that names one of several identical components needs a space of its own.

    In a sweep, each chain is built from its counterpart among the `neighbours`.
    """

    name: str
    description: Description
    constants: Mapping[str, Value]
    reduce: bool
    engine: str = "auto"
    neighbours: Neighbours | None = None
    sampling: Sampling = field(default_factory=Sampling)
    _built: dict[frozenset[str], Lowered] = field(default_factory=dict)
    _advice: dict[str, None] = field(default_factory=dict)

    @property
    def has_chain(self) -> bool:
        return self.engine in WITH_A_CHAIN

    def at(self, constants: Mapping[str, Value], neighbours: Neighbours | None = None) -> Spaces:
        """The same model and settings, with other constants and nothing built."""
        return replace(self, constants=constants, neighbours=neighbours, _built={}, _advice={})

    def space(self, mentioned: frozenset[str] = frozenset()) -> Lowered:
        """The space in which properties that use the `mentioned` names can be answered."""
        key = self.description.singled_out(mentioned)
        if key not in self._built:
            lowering = Lowering(self.constants, counts_copies(self.engine, self.reduce), mentioned)
            network = self.description.lower(lowering)
            self._built[key] = Lowered(network, self.engine, self.neighbours, key, self.sampling)
        return self._built[key]

    def bind(
        self, file: PropertyFile, constants: Mapping[str, Value], only: Sequence[int] | None = None
    ) -> Bound:
        """Bind a file to `space(file.mentioned)`, and each of its probes to the space it needs."""
        network = self.space(file.mentioned).network
        bound = bind(file, network, constants, only, lambda names: self.space(names).network)
        return self.heed(bound)

    def heed(self, bound: Bound) -> Bound:
        """Add its warnings to the model's."""
        self._advice.update(dict.fromkeys(map(str, bound.warnings)))
        return bound

    def warnings(self, search: bool = True) -> tuple[str, ...]:
        """What is doubtful in the model, as far as it has been explored, and in its probes.

        Without `search`, no time is spent on finding the trace to a deadlock.
        """
        found: list[Notice] = []
        for space in self._built.values():
            found.extend(space.network.warnings)
            found.extend(notice for it in space.estimators.values() for notice in it.warnings)
            if "chain" in vars(space) and (search or "warnings" in vars(space.chain)):
                found.extend(space.chain.warnings)
        return tuple(dict.fromkeys([*map(str, found), *self._advice]))
