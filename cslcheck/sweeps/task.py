"""What is asked at every point of a sweep, as plain data that can travel to another machine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from cslcheck.api.answers import select
from cslcheck.api.languages import is_explicit, read_model, read_model_file, read_model_source
from cslcheck.api.properties import no_properties, read_property_file
from cslcheck.checking.estimator import Sampling
from cslcheck.csl.formulas import PropertyFile
from cslcheck.csl.reader import merge
from cslcheck.network.model import Description
from cslcheck.syntax.diagnostics import Source
from cslcheck.syntax.source import make_source


@dataclass(frozen=True, kw_only=True)
class Task:
    """`text` is the model's. An explicit chain has none, and is answered where it was read.

    `properties` has the name and the text of each source. `only` holds positions or names.
    """

    model: str
    text: str | None = None
    properties: tuple[tuple[str, str], ...]
    only: tuple[str, ...]
    precision: float
    reduce: bool
    grouping: str
    engine: str
    language: str | None = None
    test: bool = False
    sampling: Sampling = field(default_factory=Sampling)

    def with_text(self) -> Task:
        if is_explicit(self.model, self.language):
            return self
        return replace(self, text=read_model_source(self.model, self.language).text)


class Parsed:
    """A task with its texts parsed. `indices` are those of the chosen properties, from 0."""

    def __init__(self, task: Task, description: Description | None = None) -> None:
        self.task = task
        self.description: Description = description or (
            read_model_file(task.model, task.language, task.grouping)
            if task.text is None
            else read_model(Source(task.model, task.text), task.language, task.grouping)
        )
        self.file: PropertyFile = merge(read_property_file(Source(*it)) for it in task.properties)
        if not self.file.properties:
            raise no_properties(task.properties[0][0] if task.properties else "<property>")
        self.only = select(self.file, task.only) if task.only else None
        self.indices = self.only or range(len(self.file.properties))
        self.constants = self.description.constants | self.file.constants


def named_texts(file: Source | None, texts: Sequence[str]) -> tuple[tuple[str, str], ...]:
    """A file of properties and further ones, in the form that a task holds."""
    sources = [] if file is None else [file]
    for number, text in enumerate(texts, 1):
        sources.append(make_source(text, f"<property {number}>" if texts[1:] else "<property>"))
    return tuple((source.name, source.text) for source in sources)
