"""Sweeps from Python."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from cslcheck.api.arguments import (
    checked_engine,
    checked_precision,
    checked_sampling,
    checked_text,
    checked_workers,
)
from cslcheck.api.model import Constants, Engine, Grouping, Model
from cslcheck.api.passage_text import without_opening
from cslcheck.api.questions import Picks, source_of
from cslcheck.sweeps.points import checked_points
from cslcheck.sweeps.sweep import Sweep
from cslcheck.sweeps.table import Table
from cslcheck.sweeps.task import Parsed, Task, named_texts
from cslcheck.syntax.diagnostics import InputError
from cslcheck.syntax.nesting import deep_stack


def sweep(
    model: Model | str | os.PathLike[str],
    properties: str | os.PathLike[str] | Iterable[str],
    points: Mapping[str, Any] | Iterable[Constants],
    *,
    only: Picks | None = None,
    jobs: int = 1,
    executor: Any = None,
    progress: Callable[[int, int], object] | None = None,
    precision: float | None = None,
    language: str | None = None,
    reduce: bool = True,
    grouping: Grouping = "left",
    engine: Engine = "auto",
    seed: int | None = None,
    confidence: float | None = None,
    max_steps: int | None = None,
    path_length: int | None = None,
) -> Table:
    """Answer the properties at each point. One that fails has an `error` in its own rows.

    `model` is a file or a `Model`. `properties` is a file, a text, or a list of texts, and
    `only` picks among them by name or by position (from 1). `points` is a grid, which maps each
    constant to a value or to several, or else a list of mappings.

    `jobs` is a number of local processes. `executor` is a `concurrent.futures.Executor` or a Dask
    client, and is left open. `progress(finished, total)` is called after each point. The other
    options are those of `load` and `check`; a `Model` keeps those that it was loaded with.
    """
    if not isinstance(model, Model | str | os.PathLike) or "\n" in str(model):
        raise InputError("expected a model, or the path of one", None, "for a text, use loads")
    jobs = checked_workers(jobs, executor) or 1
    options = seed, confidence, max_steps, path_length
    if isinstance(model, Model):
        _refuse_options((language, reduce, grouping, engine), options)
        reduce, chosen = model._spaces.reduce, model._spaces.engine
        sampling = replace(model._spaces.sampling, jobs=None, executor=None)
    else:
        chosen = checked_engine(engine)
        sampling = checked_sampling(chosen, *options)
    task = Task(
        model=model._spaces.name if isinstance(model, Model) else os.fspath(model),
        properties=_texts(properties),
        only=tuple(map(str, _picks(only))),
        precision=checked_precision(precision, chosen),
        reduce=reduce,
        grouping=grouping,
        engine=chosen,
        sampling=sampling,
        language=language,
    )
    with deep_stack():
        parsed = _loaded(model, task) if isinstance(model, Model) else Parsed(task.with_text())
    fixed = dict(model._spaces.constants) if isinstance(model, Model) else {}
    work = Sweep(parsed, [fixed | point for point in checked_points(points, parsed.constants)])

    def tell(_: object) -> None:
        if progress is not None:
            progress(work.finished, len(work.points))

    work.run(jobs, executor, tell)
    results = [row.result for row in work.rows()]
    return Table(task.model, results, tuple(map(without_opening, work.warnings())))


def _picks(only: Picks | None) -> Iterable[object]:
    if only is None:
        return ()
    picks = list(only) if isinstance(only, Iterable) and not isinstance(only, str) else [only]
    if not picks:
        raise InputError("only picks no property", None, "name one, or leave it out")
    return picks


def _refuse_options(reading: tuple[object, ...], sampling: tuple[object, ...]) -> None:
    if reading != (None, True, "left", "auto") or any(given is not None for given in sampling):
        hint = "give language, reduce, grouping, engine and its settings to load or loads instead"
        raise InputError("a loaded model keeps its own options", None, hint)


def _loaded(model: Model, task: Task) -> Parsed:
    text, language, grouping = model._written
    task = replace(task, text=text, language=language, grouping=grouping)
    return Parsed(task, model._spaces.description)


def _texts(properties: object) -> tuple[tuple[str, str], ...]:
    if isinstance(properties, Iterable) and not isinstance(properties, str):
        return named_texts(None, [checked_text(text, "a property") for text in properties])
    return named_texts(source_of(properties), [])
