"""`cslcheck.solve`: the value of a constant at which a verdict flips."""

from __future__ import annotations

from dataclasses import replace

from cslcheck.api.arguments import checked_precision
from cslcheck.api.model import Constants, Model
from cslcheck.api.questions import FileName, Picks, posed
from cslcheck.api.search import Search
from cslcheck.report.solution import Solution
from cslcheck.syntax.diagnostics import InputError
from cslcheck.syntax.nesting import deep_stack


@deep_stack()
def solve(
    model: Model | FileName,
    properties: FileName,
    name: str,
    low: float,
    high: float,
    *,
    constants: Constants | None = None,
    only: Picks | None = None,
    whole: bool | None = None,
    precision: float | None = None,
) -> Solution:
    """Bracket a value of the constant `name`, from `low` to `high`, at which the verdict flips.

    `properties` is a file or a text. The verdict is true if all its Boolean properties hold, or
    those that `only` picks by name or position (from 1). `constants` set the other constants.
    Unless `whole` says otherwise, the search is over whole numbers if the files accept no others.
    If the verdict flips several times, one of the crossings is found.
    """
    question = posed(model, properties, constants, only)
    if not isinstance(name, str):
        hint = 'write solve(model, properties, "servers", 1, 8)'
        raise InputError("the constant to solve for must be given by its name", None, hint)
    if name in (constants or {}):
        raise InputError(f"{name} is both set and solved for", None, "take it out of constants")
    base = question.spaces
    others = {key: value for key, value in base.constants.items() if key != name}
    spaces = replace(base, constants=others | question.constants, _advice={})
    search = Search(
        spaces, question.file, question.only, name, checked_precision(precision, base.engine)
    )
    return search.run(low, high, whole)
