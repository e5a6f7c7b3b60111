"""The `simulate` command."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cslcheck.api.spaces import Spaces
from cslcheck.cli import exits
from cslcheck.cli.progress import Console
from cslcheck.monitor import phase, pulse
from cslcheck.report.trace import Step, TraceReport, TraceSubject
from cslcheck.simulation.trace import Tracer

if TYPE_CHECKING:
    from cslcheck.cli.plotting import Plot


def run_simulate(
    spaces: Spaces, end: float, plot: Plot | None, console: Console
) -> tuple[TraceReport, int]:
    network = spaces.space().network
    warnings = list(spaces.warnings())
    for warning in warnings:
        console.say(warning)
    tracer = Tracer(network, end, spaces.sampling)
    run, codes = tracer.steps(), [exits.OK]
    steps = [Step(0.0, None, network.describe(run.start))]
    with phase("writing"):
        for time, event, values in zip(run.times.tolist(), run.events, run.values, strict=True):
            pulse()
            steps.append(
                Step(time, network.events[event].action, network.describe(values.tolist()))
            )
    if run.cut:
        cause = f"the trace stops at time {steps[-1].time:.7g}, after {len(run.times):,} steps"
        warnings.append(f"warning: {cause}\n  raise --path-length, or lower --time")
        console.say(warnings[-1])
        codes.append(exits.UNSETTLED)
    subject = TraceSubject(
        spaces.name, spaces.constants, warnings, engine=spaces.engine, sampling=spaces.sampling
    )
    if plot is not None:
        codes.append(plot.write_run(subject, *tracer.populations(), console))
    return TraceReport(subject, end, steps, not run.cut, run.stuck), exits.gravest(codes)
