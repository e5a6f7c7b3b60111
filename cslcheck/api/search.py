"""Search a range for the value of a constant at which a verdict flips."""

from __future__ import annotations

import gc
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from cslcheck.api.answers import Answers, unanswered
from cslcheck.api.arguments import checked_constants
from cslcheck.api.bracket import Bracket
from cslcheck.api.spaces import Spaces
from cslcheck.api.verdicts import with_verdicts
from cslcheck.checking.reuse import Neighbours
from cslcheck.csl.formulas import PropertyFile
from cslcheck.errors import BudgetError, Error
from cslcheck.monitor import TimeIsUpError, phase
from cslcheck.report.digits import exactly
from cslcheck.report.layout import counted
from cslcheck.report.results import Result, Results, cause_of
from cslcheck.report.solution import Solution
from cslcheck.syntax.diagnostics import InputError
from cslcheck.syntax.tree import Value

_ONE_CROSSING = "this is one crossing; if the verdict flips more than once, there are others"
_NO_CROSSING = "the verdict may still flip and flip back between them; a sweep would show that"
_MANY_TRANSITIONS = 200_000
_AWKWARD_FRACTION = 0.3819660112501051


@dataclass(frozen=True)
class _Trial:
    """The results at one value of the constant."""

    results: Sequence[Result]
    warnings: Sequence[str] = ()

    @property
    def verdict(self) -> bool | None:
        """Whether all the properties hold. One that is false settles it, whatever the rest are."""
        if any(result.verdict is False for result in self.results):
            return False
        return True if all(result.verdict is True for result in self.results) else None

    @property
    def errors(self) -> list[Error]:
        return [result.error for result in self.results if result.error is not None]

    @property
    def obstacle(self) -> str:
        return cause_of(self.errors[0]) if self.errors else "the verdict is undecided"


class Search:
    """`spaces` holds the model and the other constants. `only` picks properties, from 0."""

    def __init__(
        self,
        spaces: Spaces,
        file: PropertyFile,
        only: Sequence[int] | None,
        name: str,
        precision: float,
    ) -> None:
        self._base, self._file, self._name, self._precision = spaces, file, name, precision
        self._asked = self._only = only
        self._neighbours = Neighbours()
        self._shared: Answers | None = None
        self._trials: dict[float, _Trial] = {}

    def run(self, low: float, high: float, whole: bool | None = None) -> Solution:
        """Raises `InputError` for a fault at an end. A fault between them is stepped around."""
        started = time.perf_counter()
        low, high, whole = self._range(low, high, whole)
        first, last = (self._end(end).verdict for end in (low, high))
        found = Solution(
            name=self._name,
            outcome="undecided",
            whole=whole,
            low=low,
            high=high,
            results=Results(()),
            constants=dict(self._base.constants),
        )
        if first is None or last is None:
            found = self._without_ends(found, low if first is None else high)
        elif first == last:
            notes = () if whole and high - low == 1 else (_NO_CROSSING,)
            found = replace(found, outcome="holds" if first else "fails", precise=True, notes=notes)
        else:
            found = self._narrowed(found, Bracket(low, high, first, whole, self._precision))
        ends = (low, high) if found.value is None else (found.lower, found.upper)
        shown = [self._trials[end] for end in ends if end is not None]
        return replace(
            found,
            results=Results(result for trial in shown for result in trial.results),
            warnings=tuple(dict.fromkeys(text for trial in shown for text in trial.warnings)),
            evaluations=len(self._trials),
            seconds=round(time.perf_counter() - started, 6),
        )

    def _range(self, low: float, high: float, whole: bool | None) -> tuple[float, float, bool]:
        """The ends in the constant's own type. This also settles which properties count."""
        known = self._base.description.constants | self._file.constants
        low, high = (
            checked_constants({self._name: end}, known, "the model or the properties")[self._name]
            for end in (low, high)
        )
        if isinstance(low, bool) or isinstance(high, bool):
            hint = "to compare true with false, check the model once with each"
            raise InputError(f"the range of {self._name} must have numbers as its ends", None, hint)
        if not low < high:
            cause = f"the range of {self._name}, {exactly(low)} to {exactly(high)}, does not rise"
            raise InputError(cause, None, "give the lower end first, and a higher one after it")
        integral = all(end == int(end) and abs(end) < 2**53 for end in (low, high))
        if whole and not integral:
            cause = f"the range of {self._name} must have whole numbers as its ends"
            raise InputError(cause, None, "round them, or do not ask for a whole number")
        try:
            self._only = with_verdicts(self._at(low), self._file, {self._name: low}, self._asked)
        except InputError as error:
            raise self._at_an_end(error, low) from None
        if whole is None:
            inside = (low + _AWKWARD_FRACTION, high - _AWKWARD_FRACTION)
            whole = integral and not any(map(self._accepts, inside))
        return (int(low), int(high), True) if whole else (float(low), float(high), False)

    def _accepts(self, value: float) -> bool:
        """Whether the files can be read with this value.

        An `int`, an array's size and a probe's count all refuse a fraction, also through other
        definitions, so this tells a whole-valued constant in every language.
        """
        with suppress(InputError):
            spaces = self._at(value)
            spaces.bind(self._file, {**spaces.constants, self._name: value}, self._asked)
            return True
        return False

    def _at(self, value: float) -> Spaces:
        """A constant of the properties leaves the model as it is, so one chain serves for all."""
        base = self._base
        if self._name not in base.description.constants:
            return base
        return base.at({**base.constants, self._name: value}, self._neighbours)

    def _try(self, value: float) -> _Trial:
        spaces, given = self._at(value), {self._name: value}
        try:
            with phase(f"trying {self._name}={exactly(value)}"):
                results = list(self._answers(spaces, given))
        except Error as error:
            constants, reason = {**spaces.constants, **given}, error.with_traceback(None)
            results = list(unanswered(self._file, self._only, constants, reason))
        self._trials[value] = _Trial(results, spaces.warnings(search=False))
        return self._trials[value]

    def _answers(self, spaces: Spaces, given: Mapping[str, Value]) -> Answers:
        if self._shared is not None:
            self._shared.move_to(given)
            return self._shared
        sizes = (trial.results[0].transitions or 0 for trial in self._trials.values())
        if max(sizes, default=0) > _MANY_TRANSITIONS:
            gc.collect()  # Chains hold cycles, so nothing else frees the earlier ones.
        answers = Answers(spaces, self._file, given, self._precision, self._only)
        if spaces is self._base:
            self._shared = answers
        return answers

    def _end(self, value: float) -> _Trial:
        trial = self._try(value)
        for error in trial.errors:
            if isinstance(error, InputError):
                raise self._at_an_end(error, value)
        return trial

    def _at_an_end(self, error: InputError, value: float) -> InputError:
        where = f"this was with {self._name}={exactly(value)}, an end of the range"
        return InputError(error.cause, error.place, f"{error.hint}\n{where}".strip())

    def _without_ends(self, found: Solution, end: float) -> Solution:
        trial = self._trials[end]
        note = f"at {self._name}={exactly(end)}, {trial.obstacle}"
        note += "" if trial.errors else "; move that end"
        return replace(found, notes=(note,), error=next(iter(trial.errors), None))

    def _narrowed(self, found: Solution, bracket: Bracket) -> Solution:
        while (point := bracket.next_point()) is not None:
            trial = self._try(point)
            bracket.record(point, trial.verdict)
            if any(isinstance(error, TimeIsUpError) for error in trial.errors):
                break
        notes, budget = [_ONE_CROSSING], None
        if not bracket.narrow:
            notes.insert(0, self._shortfall(bracket))
            errors = (e for point in bracket.unsettled for e in self._trials[point].errors)
            budget = next((error for error in errors if isinstance(error, BudgetError)), None)
        return replace(
            found,
            outcome="flips",
            value=bracket.lower if bracket.first else bracket.upper,
            lower=bracket.lower,
            upper=bracket.upper,
            precise=bracket.narrow,
            notes=tuple(notes),
            error=budget,
        )

    def _shortfall(self, bracket: Bracket) -> str:
        if not bracket.unsettled:
            return "the bracket is wider than was asked"
        point = bracket.unsettled[-1]
        return (
            f"the bracket is wider than was asked, with no verdict at"
            f" {counted(len(bracket.unsettled), 'value')} inside it:"
            f" at {self._name}={exactly(point)}, {self._trials[point].obstacle}"
        )
