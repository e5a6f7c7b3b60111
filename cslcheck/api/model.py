"""The Python interface: load a model, then ask it questions."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal, SupportsFloat, overload

from cslcheck.api.answers import Answers
from cslcheck.api.arguments import (
    checked_constants,
    checked_engine,
    checked_precision,
    checked_sampling,
    checked_text,
    checked_times,
    checked_workers,
)
from cslcheck.api.distributions import distributions
from cslcheck.api.languages import is_explicit, read_model, read_model_file, read_model_source
from cslcheck.api.passage_text import read_passage, without_opening
from cslcheck.api.passages import Passage, passage_time
from cslcheck.api.properties import one_property, read_property_file
from cslcheck.api.spaces import Spaces
from cslcheck.checking.estimator import Sampling
from cslcheck.csl.formulas import PropertyFile
from cslcheck.engines import SIMULATION
from cslcheck.network.model import Description
from cslcheck.report.distribution import Distribution
from cslcheck.report.results import Result, Results
from cslcheck.syntax.diagnostics import InputError, Source
from cslcheck.syntax.nesting import deep_stack
from cslcheck.syntax.source import make_source, read_source

Constants = Mapping[str, bool | int | float]
Grouping = Literal["left", "right"]
Engine = Literal["auto", "sparse", "mtbdd", "simulation", "fluid", "product-form"]


@deep_stack()
def load(
    path: str | os.PathLike[str],
    constants: Constants | None = None,
    *,
    language: str | None = None,
    reduce: bool = True,
    grouping: Grouping = "left",
    engine: Engine = "auto",
    seed: int | None = None,
    confidence: float | None = None,
    max_steps: int | None = None,
    path_length: int | None = None,
    jobs: int | None = None,
    executor: Any = None,
) -> Model:
    """Read a model from a file.

    `constants` set or override its constants and rates. With `reduce`, identical parallel
    components are counted together. `grouping` says how an unbracketed chain of cooperations is
    read. The language follows the file's ending, unless it is given. The `engine` "sparse" writes
    the rate matrix out, and "mtbdd" keeps it compressed; the bounds are certified with each.
    "simulation", "fluid" and "product-form" need no state space, and each result has its
    `guarantee`.

    The other options are for simulation. `max_steps` is for each property, and `path_length` for
    each path. The runs are shared among `jobs` threads, or through an `executor` or a Dask client.
    """
    name = os.fspath(_checked_path(path, "loads"))
    sampling = _sampling(engine, seed, confidence, max_steps, path_length, jobs, executor)
    if is_explicit(name, language):
        description = read_model_file(name, language, grouping)
        return _model(name, description, constants, reduce, engine, sampling)
    source = read_model_source(name, language)
    return _of_text(source, language, constants, reduce, grouping, engine, sampling)


@deep_stack()
def loads(
    text: str,
    language: str = "pepa",
    constants: Constants | None = None,
    *,
    reduce: bool = True,
    grouping: Grouping = "left",
    engine: Engine = "auto",
    seed: int | None = None,
    confidence: float | None = None,
    max_steps: int | None = None,
    path_length: int | None = None,
    jobs: int | None = None,
    executor: Any = None,
) -> Model:
    """Read a model from a string. The options are those of `load`."""
    source = make_source(checked_text(text, "the model"), "<model>")
    sampling = _sampling(engine, seed, confidence, max_steps, path_length, jobs, executor)
    return _of_text(source, language, constants, reduce, grouping, engine, sampling)


def from_generator(
    matrix: Any,
    labels: Mapping[str, Any] | None = None,
    rewards: Mapping[str, Any] | None = None,
    initial: Any = 0,
) -> Model:
    """A chain from its generator, or from its rates with an empty diagonal, dense or sparse.

    Row i holds the rates out of state i, which properties call `x=i`. Each of the `labels`, and
    `initial`, is a state's number, several numbers, or a Boolean for each state. Each of the
    `rewards` is a number for each state, earned per unit of time, or a matrix of what each
    transition earns.
    """
    from cslcheck.explicit.arrays import chain_of

    description = chain_of(matrix, labels, rewards, initial)
    return _model(description.name, description, None, False, "auto", Sampling())


class Model:
    """A model with its constants fixed, made by `load`, `loads` or `from_generator`.

    Its states are explored at the first question, and kept for the later ones. Everywhere,
    `precision` is the relative half-width that the bounds should reach: by default 1e-6, or 1e-2
    for simulation.
    """

    def __init__(self, spaces: Spaces) -> None:
        self._spaces = spaces
        self._written: tuple[str | None, str | None, str] = None, None, "left"
        """Its text, language and grouping, from which a worker can read it again."""

    @property
    @deep_stack()
    def warnings(self) -> tuple[str, ...]:
        """What is doubtful in the model. A deadlock shows once the states have been explored."""
        return tuple(map(without_opening, self._spaces.warnings()))

    @deep_stack()
    def check(
        self,
        property: str,
        constants: Constants | None = None,
        *,
        precision: float | None = None,
    ) -> Result:
        """Answer one property, or raise. Definitions may precede it, and `constants` set them."""
        source = make_source(checked_text(property, "the property"), "<property>")
        file = one_property(source, "check them one at a time, or use check_file")
        (result,) = self._answers(file, constants, precision)
        if result.error is not None:
            raise result.error
        return result

    @deep_stack()
    def check_file(
        self,
        path: str | os.PathLike[str],
        constants: Constants | None = None,
        *,
        precision: float | None = None,
    ) -> Results:
        """Answer the properties of a file, whose own constants `constants` set.

        A property that cannot be answered has an `error` in its result; the rest are answered.
        """
        file = read_property_file(read_source(_checked_path(path, "check")))
        return Results(self._answers(file, constants, precision))

    @deep_stack()
    def passage(
        self,
        text: str,
        constants: Constants | None = None,
        *,
        precision: float | None = None,
    ) -> Passage:
        """The time of a probe, such as `Client :: request:start, reply:stop`, or `from A to B`.

        Either may begin with `first`. The text may also be declarations, as in a property file,
        whose constants `constants` set; their last probe or passage is the one that is meant.
        """
        file, name = read_passage(make_source(checked_text(text, "the passage"), "<passage>"))
        given, precision = self._own_constants(file, constants), self._precision(precision)
        return Passage(passage_time(self._spaces, file, name, given, precision), text, precision)

    @deep_stack()
    def steady_state(
        self, *, states: bool | str = True, precision: float | None = None
    ) -> Distribution:
        """The long-run distribution, with throughputs and populations.

        `states` may be a state formula, to list only some states, or False, to list none. An
        engine with no state space lists none.
        """
        return distributions(self._spaces, None, states, self._precision(precision))[1][0]

    @overload
    def transient(
        self, time: float, *, states: bool | str = ..., precision: float | None = ...
    ) -> Distribution: ...

    @overload
    def transient(
        self,
        time: Iterable[SupportsFloat],
        *,
        states: bool | str = ...,
        precision: float | None = ...,
    ) -> list[Distribution]: ...

    @deep_stack()
    def transient(
        self,
        time: float | Iterable[SupportsFloat],
        *,
        states: bool | str = True,
        precision: float | None = None,
    ) -> Distribution | list[Distribution]:
        """As `steady_state`, at one time; or a list of distributions for several times."""
        several = isinstance(time, Iterable) and not isinstance(time, str)
        times = checked_times(time if isinstance(time, Iterable) and several else [time])
        if not times:
            return []
        _, series = distributions(self._spaces, times, states, self._precision(precision))
        return series if several else series[0]

    @deep_stack()
    def generator(self) -> Any:
        """The generator Q as a new `scipy.sparse.csr_array`, in the order of `states()`."""
        from scipy import sparse

        rates = self._spaces.space().chain.rates
        return sparse.csr_array(rates.matrix - sparse.diags_array(rates.exit))

    @deep_stack()
    def states(self) -> list[str]:
        """The readable name of every reachable state."""
        chain = self._spaces.space().chain
        return [chain.describe(state) for state in range(chain.size)]

    def __repr__(self) -> str:
        given = "".join(f", {name}={value}" for name, value in self._spaces.constants.items())
        return f"<cslcheck.Model {self._spaces.name!r}{given}>"

    def _precision(self, given: float | None) -> float:
        return checked_precision(given, self._spaces.engine)

    def _answers(
        self, file: PropertyFile, given: Constants | None, precision: float | None
    ) -> Answers:
        constants = self._own_constants(file, given)
        return Answers(self._spaces, file, constants, self._precision(precision))

    def _own_constants(self, file: PropertyFile, given: Constants | None) -> Constants:
        for name in given if isinstance(given, Mapping) else ():
            if name not in file.constants and name in self._spaces.description.constants:
                hint = "give it to load or loads instead"
                raise InputError(f"{name} is a constant of the model", None, hint)
        return checked_constants(given, file.constants, "the properties")


def _sampling(
    engine: object,
    seed: object,
    confidence: object,
    max_steps: object,
    path_length: object,
    jobs: object,
    executor: object,
) -> Sampling:
    sampling = checked_sampling(checked_engine(engine), seed, confidence, max_steps, path_length)
    if engine != SIMULATION and (jobs is not None or executor is not None):
        hint = 'add engine="simulation", or give them to sweep'
        raise InputError("jobs and executor are only for simulation here", None, hint)
    return replace(sampling, jobs=checked_workers(jobs, executor), executor=executor)


def _of_text(
    source: Source,
    language: str | None,
    given: Constants | None,
    reduce: bool,
    grouping: Grouping,
    engine: Engine,
    sampling: Sampling,
) -> Model:
    description = read_model(source, language, grouping)
    model = _model(source.name, description, given, reduce, engine, sampling)
    model._written = source.text, language, grouping
    return model


def _model(
    name: str,
    description: Description,
    given: Constants | None,
    reduce: bool,
    engine: Engine,
    sampling: Sampling,
) -> Model:
    constants = checked_constants(given, description.constants, "the model")
    spaces = Spaces(name, description, constants, reduce, engine, sampling=sampling)
    spaces.space()  # Lowering finds the faults that depend on constants, so they show at once.
    return Model(spaces)


def _checked_path(path: object, for_text: str) -> str | os.PathLike[str]:
    if not isinstance(path, str | os.PathLike) or "\n" in str(path):
        raise InputError("expected the path of a file", None, f"for a text, use {for_text}")
    return path
