"""Answer the properties of a file, each on its own."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from cslcheck.api.arguments import choices_hint
from cslcheck.api.expectations import compare
from cslcheck.api.spaces import Spaces
from cslcheck.checking.answer import Answer
from cslcheck.checking.checker import Checker
from cslcheck.checking.outermost import Outermost
from cslcheck.csl.formulas import PropertyFile
from cslcheck.csl.reader import merge, read_properties
from cslcheck.engines import CERTIFIED, SIMULATION
from cslcheck.errors import Error
from cslcheck.report.digits import digits_for
from cslcheck.report.layout import counted
from cslcheck.report.results import Comparison, Result
from cslcheck.syntax.diagnostics import InputError, Source
from cslcheck.syntax.nesting import deep_stack
from cslcheck.syntax.tree import Value


def select(file: PropertyFile, wanted: Sequence[str]) -> list[int]:
    """The indices, in file order, of the properties with these names or positions (from 1)."""
    named = {item.name: index for index, item in enumerate(file.properties) if item.name}
    count = len(file.properties)
    numbered = {str(index + 1): index for index in range(count)}
    known = numbered | named
    for word in wanted:
        if word not in known:
            hint = f"positions run from 1 to {count}"
            if named and not word.isdigit():
                hint = choices_hint(word, list(named), "named properties")
            among = counted(count, "property", "properties")
            raise InputError(f"there is no property {word} among the {among}", None, hint)
    return sorted({known[word] for word in wanted})


def unanswered(
    file: PropertyFile, only: Sequence[int] | None, constants: Mapping[str, Value], error: Error
) -> Iterator[Result]:
    """The results of a run that was stopped before it had a chain."""
    for index in range(len(file.properties)) if only is None else only:
        yield replace(_blank(file, index, constants), error=error)


def _blank(file: PropertyFile, index: int, constants: Mapping[str, Value]) -> Result:
    entry = file.properties[index]
    return Result(
        name=entry.name, property=entry.text, position=index + 1, constants=dict(constants)
    )


class Answers:
    """Making this explores the model, and raises for a fault of the model or an unknown name.

    Iterating gives the results as they are found. One that cannot be found carries its error.
    """

    def __init__(
        self,
        spaces: Spaces,
        file: PropertyFile,
        constants: Mapping[str, Value],
        precision: float,
        only: Sequence[int] | None = None,
    ) -> None:
        self._file, self._precision = file, precision
        self._declared = spaces.description.constants | file.constants
        self._indices = range(len(file.properties)) if only is None else only
        self._constants = {**spaces.constants, **constants}
        self._spaces = spaces
        self._bound = spaces.bind(file, self._constants, only)
        self._space = space = spaces.space(file.mentioned)
        self.states: int | None
        self.transitions: int | None = None
        if spaces.has_chain:
            self.states, self.transitions = space.chain.size, space.chain.transitions
            self._checker = Checker(space.chain, self._bound, precision, spaces.neighbours)
        else:
            self.states = space.estimator(precision).states

    def move_to(self, constants: Mapping[str, Value]) -> None:
        """Give other values to the file's constants, and keep all that does not depend on them."""
        self._constants = {**self._constants, **constants}
        self._bound = self._spaces.heed(self._bound.again(self._constants))
        if self._spaces.has_chain:
            self._checker.move_to(self._bound)

    def __iter__(self) -> Iterator[Result]:
        return map(self._result, self._indices)

    def test(self, result: Result) -> Comparison:
        """Compare a result with the `// RESULT` comment above its property."""
        comments = self._file.properties[result.position - 1].comments
        constants = dict(self._constants)
        for name in self._declared.intersection(re.findall(r"\w+", comments)) - constants.keys():
            with suppress(InputError):
                constants[name] = self._value_of(name)
        return compare(result, comments, constants)

    def _value_of(self, constant: str) -> Value:
        """A constant may be defined by others, in either file, so ask for it as a property."""
        file = merge([self._file, read_properties(Source(constant, constant))])
        last = len(self._file.properties)
        bound = self._spaces.bind(file, self._constants, [last])
        outermost = Outermost(bound.properties[last], self._space.network, self._spaces.engine)
        answer = outermost.answer({}, self._precision, CERTIFIED)
        return answer.verdict is True if answer.value is None else answer.value

    def _result(self, index: int) -> Result:
        result = replace(
            _blank(self._file, index, self._constants),
            states=self.states,
            transitions=self.transitions,
            solved_states=self.states if self._spaces.has_chain else None,
            _digits=digits_for(self._precision),
        )
        if self._spaces.engine == SIMULATION:
            sampling = self._spaces.sampling
            result = replace(result, seed=sampling.seed, confidence=sampling.confidence)
        started = time.perf_counter()
        try:
            with deep_stack():
                result = self._filled(result, self._answer(index))
        except Error as error:
            result = replace(result, error=error.with_traceback(None))
        return replace(result, seconds=round(time.perf_counter() - started, 6))

    def _answer(self, index: int) -> Answer:
        if self._spaces.has_chain:
            return self._checker.answer(index)
        return self._space.estimator(self._precision).answer(self._bound.properties[index])

    def _filled(self, result: Result, answer: Answer) -> Result:
        return replace(
            result,
            verdict=answer.verdict,
            value=answer.value,
            lower=answer.lower,
            upper=answer.upper,
            guarantee=answer.guarantee,
            method=answer.method or None,
            precise=answer.precise,
            notes=(*answer.notes, *answer.printed),
            span=answer.span,
            _threshold=answer.threshold,
            solved_states=answer.solved_states or result.solved_states,
        )
