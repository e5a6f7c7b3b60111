"""Read the files, properties and constants that the command line names."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

from cslcheck.api.arguments import checked_constants, checked_sampling
from cslcheck.api.languages import read_model, read_model_file
from cslcheck.api.properties import no_properties, read_property_file
from cslcheck.api.spaces import Spaces
from cslcheck.checking.estimator import Sampling
from cslcheck.cli.constants import single_values
from cslcheck.cli.options import Options
from cslcheck.csl.formulas import PropertyFile
from cslcheck.csl.reader import merge, read_properties
from cslcheck.network.model import Description
from cslcheck.syntax.diagnostics import InputError, Source
from cslcheck.syntax.source import make_source, read_source
from cslcheck.syntax.tree import Value

_LOOKS_LIKE_A_PROPERTY = re.compile(r"[=<>].*\[")


@dataclass(frozen=True)
class Inputs:
    spaces: Spaces
    file: PropertyFile | None


def sampling_of(options: Options) -> Sampling:
    given = options.seed, options.confidence, options.max_steps, options.path_length
    return checked_sampling(options.engine, *given)


def read_inputs(options: Options, sampling: Sampling) -> Inputs:
    properties = None if options.properties is None else property_source(options.properties)
    description = _description(options.model, properties, options.grouping)
    asks = options.command in ("check", "solve")
    file = _all_properties(properties, options.texts) if asks else None
    known = {*description.constants, *(file.constants if file else ())}
    owner = "the model or the properties" if file else "the model"
    constants = checked_constants(single_values(options.constants), known, owner)
    spaces = Spaces(
        options.model, description, constants, options.reduce, options.engine, sampling=sampling
    )
    return Inputs(spaces, file)


def read_questions(options: Options) -> tuple[PropertyFile, dict[str, Value]]:
    """The properties and the constants, without the model."""
    source = None if options.properties is None else property_source(options.properties)
    return _all_properties(source, options.texts), single_values(options.constants)


def property_source(name: str) -> Source:
    if _LOOKS_LIKE_A_PROPERTY.search(name) and not os.path.exists(name):
        raise InputError("there is no such file", name, "to check a property, put -p before it")
    return read_source(name)


def _description(model: str, properties: Source | None, grouping: str) -> Description:
    try:
        return read_model_file(model, None, grouping)
    except InputError:
        if properties is None or not os.path.exists(model) or not _is_model(properties):
            raise
    hint = f"the model comes first: cslcheck {properties.name} {model}"
    raise InputError("the two files seem to be swapped", model, hint)


def _is_model(source: Source) -> bool:
    try:
        read_model(source)
    except InputError:
        return False
    return True


def _all_properties(source: Source | None, texts: Sequence[str]) -> PropertyFile:
    files = [] if source is None else [read_property_file(source)]
    for number, text in enumerate(texts, 1):
        name = f"<property {number}>" if len(texts) > 1 else "<property>"
        files.append(read_properties(make_source(text, name)))
    file = merge(files)
    if not file.properties:
        raise no_properties(source.name if source else "<property>")
    return file
