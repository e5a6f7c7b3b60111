"""The `solve` command."""

from __future__ import annotations

from cslcheck.api.answers import select
from cslcheck.api.arguments import evaluate
from cslcheck.api.search import Search
from cslcheck.api.spaces import Spaces
from cslcheck.cli import exits
from cslcheck.cli.options import Options
from cslcheck.cli.progress import Console
from cslcheck.csl.formulas import PropertyFile
from cslcheck.report.documents import Subject, render
from cslcheck.report.solve_report import SolveReport
from cslcheck.syntax.diagnostics import InputError
from cslcheck.syntax.source import plain


def run_solve(
    options: Options, console: Console, spaces: Spaces, file: PropertyFile
) -> tuple[str, int]:
    name, low, high = _range(options.solve_for or "")
    if name in spaces.constants:
        raise InputError(f"{name} is both set and solved for", "--const", "take it out of --const")
    only = select(file, options.only) if options.only else None
    found = Search(spaces, file, only, name, options.precision).run(low, high, options.whole)
    for warning in found.warnings:
        console.say(warning)
    if found.error is not None:
        console.say(f"error: {found.error}")
    subject = Subject(
        spaces.name,
        spaces.constants,
        found.warnings,
        engine=spaces.engine,
        sampling=spaces.sampling,
    )
    report = SolveReport(subject, found)
    code = exits.FALSE if found.outcome == "fails" else exits.OK
    text = report.text() if options.format == "table" else render(report, options.format)
    return text, code if found.precise else exits.UNSETTLED


def _range(text: str) -> tuple[str, float, float]:
    name, _, span = (part.strip() for part in plain(text).partition("="))
    ends = [end.strip() for end in span.split(":")]
    if not name or len(ends) != 2 or not all(ends):
        hint = "write one NAME=LOW:HIGH with no step, as in --for servers=1:8"
        raise InputError(f"'{text}' is not a constant with a range", "--for", hint)
    low, high = (evaluate(end, f"<range of {name}>", {}) for end in ends)
    return name, low, high
