"""Long-run and transient distributions, with states named as the model names them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from cslcheck.api.properties import one_property
from cslcheck.api.spaces import Spaces
from cslcheck.chain.chain import Chain
from cslcheck.chain.measures import Measures, steady_measures, transient_measures
from cslcheck.checking.binding import bind
from cslcheck.checking.checker import Checker
from cslcheck.numerics.enclosure import Enclosure, Indices, Vector
from cslcheck.report.digits import digits_for
from cslcheck.report.distribution import Distribution, Estimate
from cslcheck.syntax.source import make_source

Size = tuple[int | None, int | None]
"""States and transitions, where they are known."""


def distributions(
    spaces: Spaces, times: Sequence[float] | None, states: bool | str, precision: float
) -> tuple[Size, list[Distribution]]:
    """The distribution at each time, or the long-run one for None, after the model's size.

    `states` says whether to give the states' own probabilities, or is a formula that picks some.
    """
    if not spaces.has_chain and not isinstance(states, str):
        return _without_states(spaces, times, precision)
    chain, chosen = _chosen_states(spaces, states, precision)
    wanted, digits = chosen.size > 0, digits_for(precision)

    def present(time: float | None, found: Measures) -> Distribution:
        listed: Mapping[str, Estimate] = {}
        if found.probabilities is not None:
            listed = _Probabilities(names, found.probabilities[chosen], digits)
        throughputs = {name: _estimate(it, digits) for name, it in found.throughputs.items()}
        populations = {name: _estimate(it, digits) for name, it in found.populations.items()}
        return Distribution(time, throughputs, populations, listed, found.precise)

    names, size = _Names(chain, chosen), (chain.size, chain.transitions)
    if times is None:
        return size, [present(None, steady_measures(chain, precision, wanted))]
    series = transient_measures(chain, times, precision, wanted)
    return size, [present(time, found) for time, found in zip(times, series, strict=True)]


def _without_states(
    spaces: Spaces, times: Sequence[float] | None, precision: float
) -> tuple[Size, list[Distribution]]:
    estimator, digits = spaces.space().estimator(precision), digits_for(precision)
    moments: Sequence[float | None] = [None] if times is None else times
    series = []
    for time, found in zip(moments, estimator.averages(times), strict=True):
        throughputs, populations = (
            {name: Estimate(*figure, digits, found.guarantee) for name, figure in table.items()}
            for table in (found.throughputs, found.populations)
        )
        remarks = found.guarantee, found.notes
        series.append(Distribution(time, throughputs, populations, {}, found.precise, *remarks))
    return (estimator.states, None), series


def _chosen_states(spaces: Spaces, states: bool | str, precision: float) -> tuple[Chain, Indices]:
    if not isinstance(states, str):
        chain = spaces.space().chain
        return chain, np.arange(chain.size if states else 0)
    file = one_property(make_source(states, "<states>"), "join the two with & or |")
    space = spaces.space(file.mentioned)
    bound = bind(file, space.network, spaces.constants)
    return space.chain, np.flatnonzero(Checker(space.chain, bound, precision).states_where(0))


def _estimate(number: Enclosure, digits: int) -> Estimate:
    return Estimate(float(number.middle), float(number.lower), float(number.upper), digits)


class _Names:
    """The names of some states. A chain may have millions, so each is spelt only on demand."""

    def __init__(self, chain: Chain, states: Indices) -> None:
        self._chain, self._states = chain, states
        self._met: dict[str, int] = {}

    def __iter__(self) -> Iterator[str]:
        for position, state in enumerate(self._states):
            name = self._chain.describe(int(state))
            self._met[name] = position
            yield name

    def position(self, name: str) -> int:
        if name not in self._met and len(self._met) < self._states.size:
            self._met = {name: position for position, name in enumerate(self)}
        return self._met[name]


class _Probabilities(Mapping[str, Estimate]):
    def __init__(self, names: _Names, found: Enclosure, digits: int) -> None:
        self._names, self._found, self._digits = names, found, digits

    @cached_property
    def _middle(self) -> Vector:
        return self._found.middle

    def __getitem__(self, name: str) -> Estimate:
        at = self._names.position(name)
        return Estimate(
            self._middle[at], self._found.lower[at], self._found.upper[at], self._digits
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return self._found.lower.size
