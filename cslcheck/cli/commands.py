"""What each command does: from options to a report and an exit code."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from cslcheck.api.answers import Answers, select, unanswered
from cslcheck.api.arguments import checked_precision
from cslcheck.api.distributions import distributions
from cslcheck.api.spaces import Spaces
from cslcheck.checking.estimator import Sampling
from cslcheck.cli import exits
from cslcheck.cli.cluster import cluster
from cslcheck.cli.inputs import read_inputs, read_questions, sampling_of
from cslcheck.cli.options import Options
from cslcheck.cli.output import Destination
from cslcheck.cli.progress import Console
from cslcheck.cli.settling import exit_code
from cslcheck.csl.formulas import PropertyFile
from cslcheck.engines import APPROXIMATE, FLUID
from cslcheck.errors import BudgetError
from cslcheck.monitor import Monitor, TimeIsUpError, phase, watching
from cslcheck.report import documents
from cslcheck.report.files import write_files
from cslcheck.report.results import Comparison, Result
from cslcheck.syntax.diagnostics import InputError, Notice

_FEW_STATES = 1000
_SECONDS_OF_GRACE = 1.0
if TYPE_CHECKING:
    from cslcheck.cli.plotting import Plot


def run(options: Options, console: Console) -> tuple[str, int]:
    checked_precision(options.precision, options.engine)
    sampling = replace(sampling_of(options), jobs=options.jobs)
    if options.scheduler is None:
        return _run(options, console, sampling)
    with cluster(options.scheduler, console) as client:
        return _run(options, console, replace(sampling, executor=client))


def _run(options: Options, console: Console, sampling: Sampling) -> tuple[str, int]:
    plot = None
    if options.plot is not None:
        from cslcheck.cli.plotting import Plot

        plot = Plot(options.plot, options)
    try:
        with phase("reading"):
            inputs = read_inputs(options, sampling)
    except BudgetError as error:
        if options.command != "check":
            raise
        return documents.render(_unread(options, console, error), options.format), exits.UNSETTLED
    if options.command == "solve" and inputs.file is not None:
        from cslcheck.cli.solving import run_solve

        return run_solve(options, console, inputs.spaces, inputs.file)
    if options.command == "simulate" and options.times:
        from cslcheck.cli.tracing import run_simulate

        trace, code = run_simulate(inputs.spaces, options.times[0], plot, console)
        return documents.render(trace, options.format), code
    job = _Job(options, console, inputs.spaces)
    try:
        if options.export is not None:
            return job.export(options.export), exits.OK
        if inputs.file is not None:
            report, code = job.check(inputs.file, plot)
        else:
            report, code = job.info() if options.command == "info" else job.measure(plot)
    finally:
        job.warn()  # A warning often explains the error that follows it.
    return documents.render(report, options.format), code


def _unread(options: Options, console: Console, error: BudgetError) -> documents.Report:
    """A budget ran out on the model's text. The properties are listed if they are quick to read."""
    try:
        with watching(Monitor(timeout=_SECONDS_OF_GRACE)):
            file, constants = read_questions(options)
    except BudgetError:
        raise error from None
    subject = documents.Subject(options.model, constants, ())
    return _stopped(subject, file, options, console, error)


def _stopped(
    subject: documents.Subject,
    file: PropertyFile,
    options: Options,
    console: Console,
    error: BudgetError,
) -> documents.Report:
    """The report of a run that a budget stopped before the first property."""
    only = select(file, options.only) if options.only else None
    results = list(unanswered(file, only, subject.constants, error))
    tests = [Comparison("undecided", None)] * len(results) if options.test else []
    console.say(f"error: {error}")
    return documents.CheckReport(subject, results, tests)


class _Job:
    def __init__(self, options: Options, console: Console, spaces: Spaces) -> None:
        self._options, self._console, self._spaces = options, console, spaces
        self._warnings: list[str] = []
        self._out_of_time = False

    def check(self, file: PropertyFile, plot: Plot | None) -> tuple[documents.Report, int]:
        options = self._options
        only = select(file, options.only) if options.only else None
        try:
            if plot is None:
                answers = Answers(self._spaces, file, {}, options.precision, only)
            else:
                answers = plot.answers(self._spaces, file, only)
            subject = self._subject(answers.states, answers.transitions)
        except BudgetError as error:
            return _stopped(self._subject(), file, options, self._console, error), exits.UNSETTLED
        results, tests, codes = [], [], []
        try:
            for result in answers:
                with watching(Monitor()):  # A comment is read even when the time is up.
                    test = answers.test(result) if options.test else None
                if test is not None:
                    tests.append(test)
                results.append(result)
                codes.append(self._settle(result, test, file))
            if plot is not None:
                codes.append(plot.write(subject, results, self._console))
        except KeyboardInterrupt:
            self._console.say("error: interrupted; the report has the finished properties")
            codes.append(exits.INTERRUPTED)
        self.warn()
        subject = replace(subject, warnings=tuple(self._warnings))
        return documents.CheckReport(subject, results, tests), exits.gravest(codes)

    def measure(self, plot: Plot | None) -> tuple[documents.Report, int]:
        options = self._options
        states = options.states or self._states_instead()
        size, series = distributions(self._spaces, options.times, states, options.precision)
        precise = all(found.precise for found in series)
        if not precise and series[0].guarantee != APPROXIMATE:
            self.warn([f"warning: some bounds are wider than the precision {options.precision:g}"])
        report = documents.DistributionReport(self._subject(*size), series)
        drawn = plot.write_transient(report.subject, series, self._console) if plot else exits.OK
        return report, exits.gravest([drawn, exits.OK if precise else exits.UNSETTLED])

    def info(self) -> tuple[documents.Report, int]:
        found = self._spaces.space().survey()
        for notice in found.warnings:
            repeats_the_trace = found.trace and found.trace[-1] in notice.hint
            self.warn([str(replace(notice, hint="") if repeats_the_trace else notice)])
        subject = self._subject(found.states, found.transitions)
        sizes = found.bdd_nodes, found.mtbdd_nodes, found.mtbdd_leaves
        return documents.InfoReport(subject, found.deadlocks, found.trace, *sizes), exits.OK

    def export(self, name: str) -> str:
        from cslcheck.api.exporting import export

        Destination(name, [self._options.model], "the export")
        made = export(self._spaces.space(), name)
        for further in made.names[1:]:
            Destination(further, [self._options.model], "the export")
        self.warn(map(str, made.warnings))
        with phase("writing"):
            write_files(made.names, made.contents)
        subject = self._subject(made.states, made.transitions)
        return f"{subject.headline()}\nwrote {', '.join(made.names)}\n"

    def warn(self, further: Iterable[str] = ()) -> None:
        """Print the warnings that have not been printed yet."""
        for warning in (*self._spaces.warnings(search=False), *further):
            if warning not in self._warnings:
                self._warnings.append(warning)
                self._console.say(warning)

    def _states_instead(self) -> bool:
        """A bare matrix has no throughput or population, so a small one lists its states."""
        space = self._spaces.space()
        if space.network.actions or space.network.local_states:
            return False
        if self._spaces.engine == FLUID:  # It lists the variables as populations.
            return False
        cause = "the model has no actions or local states to measure"
        if not self._spaces.has_chain:
            raise InputError(cause, self._spaces.name, "ask a property instead, with -p")
        if space.chain.size > _FEW_STATES:
            self.warn([str(Notice(cause, self._spaces.name, "add --states to list its states"))])
        return space.chain.size <= _FEW_STATES

    def _subject(
        self, states: int | None = None, transitions: int | None = None
    ) -> documents.Subject:
        with suppress(BudgetError):  # What is finished stands without the trace to a deadlock.
            self.warn(self._spaces.warnings())
        self.warn()
        spaces = self._spaces
        known = tuple(self._warnings), states, transitions
        return documents.Subject(
            spaces.name, spaces.constants, *known, spaces.engine, spaces.sampling
        )

    def _settle(self, result: Result, test: Comparison | None, file: PropertyFile) -> int:
        """Tell of a result's error, unless a test expects it, and give its exit code."""
        place = file.properties[result.position - 1].place
        if test is not None and test.outcome in ("pass", "skipped"):
            return exits.OK
        if isinstance(result.error, InputError):
            self._console.say(result.error)
        elif result.error is not None:
            if not self._out_of_time:
                self._console.say(f"{place}: error: {result.error}")
            self._out_of_time |= isinstance(result.error, TimeIsUpError)
        elif test is not None and test.outcome == "error":
            self._console.say(InputError(test.remark, place))
        return exit_code(result, test)
