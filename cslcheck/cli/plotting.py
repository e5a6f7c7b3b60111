"""The `--plot` option: refuse it before the work if need be, and draw it afterwards."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cslcheck.api.curves import PlottedAnswers, passages_to_plot
from cslcheck.api.spaces import Spaces
from cslcheck.cli import exits
from cslcheck.cli.options import Options
from cslcheck.cli.output import Destination
from cslcheck.cli.progress import Console
from cslcheck.csl.formulas import PropertyFile
from cslcheck.errors import BudgetError, Error
from cslcheck.report import plots
from cslcheck.report.distribution import Distribution
from cslcheck.report.documents import Subject
from cslcheck.report.estimates import Floats
from cslcheck.report.files import write_files
from cslcheck.report.results import Result
from cslcheck.syntax.diagnostics import InputError


class Plot:
    """For passages, ask it for the `answers`, go through them, and then `write` it."""

    def __init__(self, name: str, options: Options) -> None:
        self._name, self._precision = name, options.precision
        self._format = plots.picture_format(name)
        Destination(name, (options.model, options.properties), "the plot")
        if options.output and os.path.realpath(options.output) == os.path.realpath(name):
            raise InputError("the report would overwrite the plot", name, "give each its own name")

    def answers(
        self, spaces: Spaces, file: PropertyFile, only: Sequence[int] | None
    ) -> PlottedAnswers:
        if not spaces.has_chain:
            cause = f"the {spaces.engine} engine draws no passage, and nothing here is swept"
            hint = "make a time bound or a rate a constant, and sweep it: --const T=0:0.1:5"
            raise InputError(cause, "--plot", hint)
        self._passages = passages_to_plot(file, only)
        self._answers = PlottedAnswers(spaces, file, {}, self._precision, only)
        return self._answers

    def require_room(self, properties: int, swept: int) -> None:
        from cslcheck.report.sweep_plots import require_plottable

        require_plottable(properties, swept)

    def write_sweep(self, subject: Subject, results: Sequence[Result], console: Console) -> int:
        from cslcheck.report.sweep_plots import sweep_figure

        return self._save(lambda: sweep_figure(results, subject.headline()), console)

    def write_transient(
        self, subject: Subject, series: Sequence[Distribution], console: Console
    ) -> int:
        from cslcheck.report.time_plots import transient_figure

        return self._save(lambda: transient_figure(series, subject.headline()), console)

    def write_run(
        self, subject: Subject, times: Floats, counts: Mapping[str, Floats], console: Console
    ) -> int:
        from cslcheck.report.time_plots import run_figure

        return self._save(lambda: run_figure(times, counts, subject.headline()), console)

    def _save(self, figure: Callable[[], Any], console: Console) -> int:
        """Give an exit code. The report survives a picture that cannot be made."""
        try:
            with plots.styled():
                write_files([self._name], [[plots.picture(figure(), self._format)]], "the plot")
        except InputError as error:
            console.say(error)
            return exits.BAD_INPUT
        return exits.OK

    def write(self, subject: Subject, results: Sequence[Result], console: Console) -> int:
        """Draw the passages that can be measured, and give an exit code. The report survives."""
        curves: list[plots.Curve] = []
        errors: list[Error] = []
        for name in self._passages:
            try:
                curves.append(self._answers.curve(name))
            except Error as error:
                errors.append(error)
                console.say(f"{self._name}: warning: {name} cannot be plotted")
        try:
            if curves:
                picture = plots.draw(curves, subject.headline(), self._format)
                write_files([self._name], [[picture]], "the plot")
        except InputError as error:
            errors.append(error)
        told = {str(result.error) for result in results}
        for failure in (error for error in errors if str(error) not in told):
            console.say(failure if isinstance(failure, InputError) else f"error: {failure}")
        return exits.gravest(
            exits.UNSETTLED if isinstance(error, BudgetError) else exits.BAD_INPUT
            for error in errors
        )
