"""A model, its properties and their constants, from whatever form a Python caller has them in."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass

from cslcheck.api.answers import select
from cslcheck.api.arguments import checked_constants
from cslcheck.api.languages import PROPERTY_ENDINGS, ending, read_model_file
from cslcheck.api.model import Constants, Model
from cslcheck.api.properties import no_properties, read_property_file
from cslcheck.api.spaces import Spaces
from cslcheck.csl.formulas import PropertyFile
from cslcheck.syntax.diagnostics import InputError, Source
from cslcheck.syntax.source import make_source, read_source
from cslcheck.syntax.tree import Value

FileName = str | os.PathLike[str]
Picks = str | int | Iterable[str | int]


@dataclass(frozen=True)
class Question:
    """`spaces` has the model's constants, and `constants` are those of the properties."""

    spaces: Spaces
    file: PropertyFile
    constants: dict[str, Value]
    only: list[int] | None


def posed(
    model: Model | FileName, properties: FileName, constants: Constants | None, only: Picks | None
) -> Question:
    """A loaded model keeps its settings, and its chain too unless one of its constants changes."""
    spaces = _spaces(model)
    source = source_of(properties)
    file = read_property_file(source)
    if not file.properties:
        raise no_properties(source.name)
    description = spaces.description
    known = description.constants | file.constants
    given = checked_constants(constants, known, "the model or the properties")
    if own := {name: given.pop(name) for name in list(given) if name in description.constants}:
        spaces = spaces.at({**spaces.constants, **own})
    return Question(spaces, file, given, None if only is None else _picked(file, only))


def _spaces(model: object) -> Spaces:
    if isinstance(model, Model):
        return model._spaces
    if not isinstance(model, str | os.PathLike) or "\n" in str(model):
        hint = "for a model's text, pass cslcheck.loads(text)"
        raise InputError("expected a model, or the path of its file", None, hint)
    name = os.fspath(model)
    return Spaces(name, read_model_file(name), {}, reduce=True)


def source_of(properties: object) -> Source:
    if isinstance(properties, os.PathLike):
        return read_source(properties)
    if not isinstance(properties, str):
        cause = f"the properties must be a path or a text, not {type(properties).__name__}"
        raise InputError(cause, None, "part several properties with semicolons")
    named = "\n" not in properties and ending(properties) in PROPERTY_ENDINGS
    if named or os.path.isfile(properties):
        return read_source(properties)
    return make_source(properties, "<property>")


def _picked(file: PropertyFile, only: Picks) -> list[int]:
    several = isinstance(only, Iterable) and not isinstance(only, str)
    words = list(map(str, only)) if isinstance(only, Iterable) and several else [str(only)]
    if not words:
        raise InputError("only picks no property", None, "name one, or leave it out")
    return select(file, words)
