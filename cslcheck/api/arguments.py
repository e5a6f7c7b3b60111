"""Check the values that a caller gives, before any work is done with them."""

from __future__ import annotations

import math
import secrets
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from numbers import Integral, Real

import numpy as np
import pyparsing as pp

from cslcheck.checking.estimator import Sampling
from cslcheck.engines import ENGINES, SIMULATION, default_precision
from cslcheck.network.resolve import resolve
from cslcheck.network.terms import Term, literal
from cslcheck.syntax import tree
from cslcheck.syntax.diagnostics import InputError, did_you_mean
from cslcheck.syntax.expressions import identifier, standard_expression
from cslcheck.syntax.parsing import parse
from cslcheck.syntax.source import make_source
from cslcheck.syntax.tree import Value

_MOST_LISTED = 12


def checked_constants(
    constants: Mapping[str, object] | None, known: Collection[str], owner: str
) -> dict[str, Value]:
    """The constants as plain Python values. A name that is not `known` is refused."""
    if not isinstance(constants, Mapping | None):
        raise InputError("the constants must be a mapping", None, 'write {"servers": 3}')
    checked = {}
    for name, value in (constants or {}).items():
        if name not in known:
            cause = f"there is no constant {name} in {owner}"
            raise InputError(cause, None, choices_hint(str(name), sorted(known), "constants"))
        checked[name] = _plain(name, value)
    return checked


def choices_hint(name: str, known: list[str], plural: str) -> str:
    """Suggest the closest name, or else list some."""
    listed = ", ".join(known[:_MOST_LISTED]) + (", ..." if len(known) > _MOST_LISTED else "")
    otherwise = f"the {plural} are {listed}" if known else f"there are no {plural}: leave it out"
    return did_you_mean(name, known, otherwise)


def checked_precision(precision: object, engine: str) -> float:
    if precision is None:
        return default_precision(engine)
    if not isinstance(precision, Real) or not 0 < float(precision) < 1:
        cause = f"the precision must be a number between 0 and 1, not {precision!r}"
        raise InputError(cause, None, "it is a relative half-width, such as 1e-6")
    return float(precision)


def checked_engine(engine: object) -> str:
    if not isinstance(engine, str) or engine not in ENGINES:
        hint = choices_hint(str(engine), list(ENGINES), "engines")
        raise InputError(f"there is no engine {engine!r}", None, hint)
    return engine


def checked_sampling(
    engine: str,
    seed: object = None,
    confidence: object = None,
    max_steps: object = None,
    path_length: object = None,
) -> Sampling:
    """The settings of a simulation, with a fresh seed if none is given."""
    given = {"seed": seed, "confidence": confidence}
    given |= {"max_steps": max_steps, "path_length": path_length}
    if engine != SIMULATION:
        for name in (name for name, value in given.items() if value is not None):
            hint = 'add engine="simulation", or leave it out'
            raise InputError(f"{name} is only for simulation", None, hint)
        return Sampling()
    confidence = Sampling.confidence if confidence is None else confidence
    if not isinstance(confidence, Real) or not 0 < float(confidence) < 1:
        cause = f"the confidence must be a number between 0 and 1, not {confidence!r:.40}"
        raise InputError(cause, None, "write 99% as 0.99")
    return Sampling(
        secrets.randbits(32) if seed is None else checked_whole(seed, "the seed", 0),
        float(confidence),
        None if max_steps is None else checked_whole(max_steps, "the number of steps", 1),
        None if path_length is None else checked_whole(path_length, "the path length", 1),
    )


def checked_whole(number: object, what: str, least: int) -> int:
    if isinstance(number, float) and number.is_integer():
        number = int(number)
    if not isinstance(number, Integral) or not least <= int(number) < 2**64:
        hint = f"give a whole number from {least} up, and under 2^64"
        raise InputError(f"{what} cannot be {number!r:.40}", None, hint)
    return int(number)


def checked_workers(jobs: object, executor: object) -> int | None:
    count = None if jobs is None else checked_whole(jobs, "jobs", 1)
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        hint = "give a concurrent.futures.Executor, or a distributed.Client"
        raise InputError(f"{executor!r:.60} is not an executor", None, hint)
    if executor is not None and (count or 1) > 1:
        raise InputError("jobs cannot be combined with an executor", None, "leave out one of them")
    return count


def checked_times(times: Iterable[object]) -> list[float]:
    checked = []
    for time in times:
        if not isinstance(time, Real) or not 0 <= float(time) < math.inf:
            hint = "give a finite number from 0 up; for the long run, ask for the steady state"
            raise InputError(f"{time!r} is not a time", None, hint)
        checked.append(float(time))
    return checked


def checked_text(text: object, what: str) -> str:
    if not isinstance(text, str):
        cause = f"{what} must be a string, not {type(text).__name__}"
        raise InputError(cause, None, "for a file, use load or check_file")
    return text


def evaluate(text: str, origin: str, constants: Mapping[str, Value]) -> Value:
    """The value of an expression over `constants`, such as `1/3` or `1 - exp(-T)`."""

    def scope(node: tree.Expression) -> Term:
        name = node.place.text
        if name not in constants:
            hint = did_you_mean(name, constants, "write a number, true or false")
            raise InputError(f"{name} has no value here", node.place, hint)
        return literal(constants[name])

    source = make_source(text, origin)
    (node,) = parse(_expression(), source, source.text)
    value = resolve(node, scope).value
    if value is None or math.isnan(value):
        raise InputError("this has no value", node.place, "write a number, true or false")
    return value


@cache
def _expression() -> pp.ParserElement:
    return standard_expression(identifier())


def _plain(name: str, value: object) -> Value:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral) and abs(int(value)) <= 2**53:
        return int(value)
    try:
        if isinstance(value, Real) and math.isfinite(value):
            return float(value)
    except OverflowError:
        pass
    hint = "give it one finite number, or true or false"
    raise InputError(f"the constant {name} cannot be {value!r:.40}", None, hint)
