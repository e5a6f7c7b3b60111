"""A sweep from the command line: its journal, its workers, its report and its plot."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace

from cslcheck.api.arguments import checked_precision
from cslcheck.cli import exits
from cslcheck.cli.cluster import cluster
from cslcheck.cli.constants import grid
from cslcheck.cli.inputs import property_source, sampling_of
from cslcheck.cli.options import Options
from cslcheck.cli.progress import Console
from cslcheck.cli.settling import exit_code
from cslcheck.engines import SIMULATION
from cslcheck.errors import BudgetError, Error
from cslcheck.monitor import phase
from cslcheck.report import documents
from cslcheck.report.files import is_stream
from cslcheck.report.sweeps import SweepReport, SweepSubject, spelt
from cslcheck.sweeps.journal import Journal, seed_in
from cslcheck.sweeps.points import MAX_POINTS, checked_points
from cslcheck.sweeps.records import Row
from cslcheck.sweeps.sweep import Sweep
from cslcheck.sweeps.task import Parsed, Task, named_texts
from cslcheck.syntax.diagnostics import InputError

_MOST_TOLD = 5
_MOST_WARNINGS = 10


@dataclass(frozen=True)
class Outcome:
    """Call `delivered` once the report is safely written."""

    text: str
    code: int
    delivered: Callable[[], None]


def run(options: Options, console: Console) -> Outcome:
    plot = None
    if options.plot is not None:
        from cslcheck.cli.plotting import Plot

        plot = Plot(options.plot, options)
    axes = grid(options.constants, MAX_POINTS)
    with phase("reading"):
        parsed = Parsed(_task(options))
    sweep = Sweep(parsed, checked_points(axes, parsed.constants))
    fixed = {name: values[0] for name, values in axes.items() if len(values) == 1}
    if plot is not None:
        plot.require_room(len(parsed.indices), len(axes) - len(fixed))
    journal, codes = _work(sweep, options, console)
    rows = sweep.rows()
    subject = SweepSubject(
        options.model,
        fixed,
        sweep.warnings(),
        engine=options.engine,
        sampling=parsed.task.sampling,
        points=len(sweep.points),
        finished=sweep.finished,
    )
    for warning in subject.warnings[:_MOST_WARNINGS]:
        console.say(warning)
    if further := len(subject.warnings[_MOST_WARNINGS:]):
        console.say(f"warning: and {further:,} more, which the JSON report lists")
    _tell_errors(rows, [name for name in axes if name not in fixed], console)
    results = [row.result for row in rows]
    if plot is not None and exits.INTERRUPTED not in codes:
        codes.append(plot.write_sweep(subject, results, console))
    codes.extend(exit_code(row.result, row.test) for row in rows)
    report = SweepReport(subject, results, [row.test for row in rows if row.test is not None])

    def delivered() -> None:
        if journal is not None and journal.kept in (0, len(sweep.points)):
            journal.discard()
        elif journal is not None:
            kept = f"{journal.kept:,} of {len(sweep.points):,} points"
            console.say(f"{journal.name} keeps {kept}; add --resume to compute the rest")

    return Outcome(documents.render(report, options.format), exits.gravest(codes), delivered)


def _task(options: Options) -> Task:
    if options.resume and options.engine == SIMULATION and options.seed is None:
        options = replace(options, seed=seed_in(f"{options.output}.journal"))
    source = None if options.properties is None else property_source(options.properties)
    return Task(
        model=options.model,
        properties=named_texts(source, options.texts),
        only=tuple(options.only),
        precision=checked_precision(options.precision, options.engine),
        reduce=options.reduce,
        grouping=options.grouping,
        engine=options.engine,
        test=options.test,
        sampling=sampling_of(options),
    ).with_text()


def _work(sweep: Sweep, options: Options, console: Console) -> tuple[Journal | None, list[int]]:
    """Compute the points. If that is cut short, what is finished is still reported."""
    with ExitStack() as stack:
        journal = client = None
        if options.scheduler is not None:
            client = stack.enter_context(cluster(options.scheduler, console))
        if options.output not in (None, "-") and not is_stream(str(options.output)):
            journal = stack.enter_context(closing(Journal(f"{options.output}.journal", sweep)))
            _begin(journal, options.resume, len(sweep.points), console)
        elif options.resume:
            hint = "repeat the command that was stopped, with the same -o FILE"
            raise InputError("--resume needs the file of the report", "cslcheck", hint)
        try:
            sweep.run(options.jobs or 1, client, journal.keep if journal else lambda _: None)
        except BudgetError as error:
            sweep.give_up(error)
        except KeyboardInterrupt:
            console.say("error: interrupted; the report has the finished points")
            return journal, [exits.INTERRUPTED]
    return journal, []


def _begin(journal: Journal, resume: bool, points: int, console: Console) -> None:
    earlier = journal.begin(resume)
    if resume and earlier:
        console.say(f"resuming: {journal.kept:,} of {points:,} points are finished")
    elif resume:
        cause = "there is nothing to resume, so every point is computed"
        console.say(f"{journal.name}: warning: {cause}")
    elif earlier:
        cause = "an unfinished sweep is replaced, since --resume was not given"
        console.say(f"{journal.name}: warning: {cause}")


def _tell_errors(rows: Sequence[Row], names: Sequence[str], console: Console) -> None:
    """Each of the first few errors once, with where it first came up. The report has them all."""
    found: dict[str, list[Row]] = {}
    for row in rows:
        error: Error | None = row.result.error
        if row.test is not None and row.test.outcome in ("pass", "skipped"):
            continue
        if error is not None:
            text = str(error) if isinstance(error, InputError) else f"error: {error}"
            found.setdefault(text, []).append(row)
        elif row.test is not None and row.test.outcome == "error":
            text = f"error: property {row.result.position}: {row.test.remark}"
            found.setdefault(text, []).append(row)
    for text, (first, *more) in list(found.items())[:_MOST_TOLD]:
        point = ", ".join(f"{name}={spelt(first.result.constants[name])}" for name in names)
        others = f", and in {len(more):,} more of the rows" if more else ""
        console.say(f"{text}\n  at {point}{others}" if names else text)
    if len(found) > _MOST_TOLD:
        console.say(f"error: the report has {len(found) - _MOST_TOLD:,} further errors")
