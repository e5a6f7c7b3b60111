"""The options that the command takes, and its help."""

from __future__ import annotations

import argparse
from typing import NoReturn

from cslcheck import __version__
from cslcheck.cli import amounts
from cslcheck.engines import ENGINES
from cslcheck.syntax.diagnostics import InputError

_USAGE = """\
cslcheck MODEL [PROPERTIES] [options]     check properties; with none, act as steady
       cslcheck info MODEL [options]             size, warnings and deadlocks
       cslcheck steady MODEL [options]           long-run throughputs and populations
       cslcheck transient MODEL --time T [...]   the same at a time, or over a range
       cslcheck solve MODEL PROPERTIES --for NAME=LOW:HIGH    where the verdict flips
       cslcheck simulate MODEL --time T [...]    one timed trace
       cslcheck export MODEL -o FILE [...]       write it as .sm, .tra, .mtx or .dot"""
_EPILOG = """\
examples:
  cslcheck web.pepa web.csl
  cslcheck web.pepa -p 'P>=0.99 [ F<=2 "Done" ]' -c workers=4
  cslcheck web.pepa web.csl -c workers=1:8 --jobs 4 -o sweep.csv --plot sweep.png
  cslcheck huge.pepa web.csl --engine simulation --seed 1
  cslcheck transient web.pepa --time 0:0.5:10 -o curve.json

PRISM's spellings work too: -const, -pf, -csl, -prop, -epsilon, -ss and -tr T.

exit codes:
  0  every verdict is true, and every number reached its precision
  1  a verdict is false
  2  the input or the call is at fault
  3  a verdict is undecided, or a precision or a budget was not met"""
SEE_HELP = "cslcheck --help shows the commands and options"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message.removeprefix("argument "), "cslcheck", SEE_HELP)


def make_parser() -> tuple[_Parser, list[str]]:
    parser = _Parser(
        prog="cslcheck",
        usage=_USAGE,
        description="Answer CSL questions about a Markov model, each with proved bounds.",
        epilog=_EPILOG,
        formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, 2, 28),
        allow_abbrev=False,
    )
    parser.add_argument("words", nargs="*", help=argparse.SUPPRESS)
    add = parser.add_argument
    # fmt: off
    actions = [
        add("--version", action="version", version=f"cslcheck {__version__}"),
        add("-p", "--property", action="append", metavar="TEXT",
            help="a property to check; repeatable"),
        add("--only", action="append", metavar="2,NAME",
            help="check just these properties, by position (from 1) or by name"),
        add("-c", "--const", action="append", metavar="N=4,T=0.5",
            help="set constants and rates, or sweep them: N=1:8,T=0:0.5:4; repeatable"),
        add("--for", action="append", metavar="NAME=LOW:HIGH",
            help="for solve: the constant to find, and the range to search"),
        add("--whole", action="store_true", default=None,
            help="for solve: try only whole numbers, even if the model takes fractions"),
        add("--time", action="append", metavar="T",
            help="a time; for transient, also a list 1,2,5 or a range LOW:STEP:HIGH"),
        add("--states", nargs="?", const=True, metavar="FORMULA",
            help="list the probability of each state, or of those where FORMULA holds"),
        add("--precision", type=amounts.number, metavar="E",
            help="the relative half-width to reach (default: 1e-6; for simulation, 1e-2)"),
        add("--engine", choices=ENGINES, metavar="NAME",
            help="certified: auto (the default), sparse, or mtbdd to save memory;"
            " with no state space: simulation, fluid or product-form"),
        add("--seed", type=amounts.whole, metavar="N",
            help="for simulation: repeat a run (default: a fresh seed, which the report gives)"),
        add("--confidence", type=amounts.number, metavar="0.99",
            help="for simulation: how sure each interval and verdict is (default: 0.99)"),
        add("--max-steps", type=amounts.whole, metavar="1e9",
            help="for simulation: the transitions to spend on each property"),
        add("--path-length", type=amounts.whole, metavar="1e6",
            help="for simulation: cut a path off after this many transitions"),
        add("--timeout", type=amounts.seconds, metavar="SECONDS",
            help="stop after this long, and report what is finished"),
        add("--max-memory", type=amounts.size, metavar="8G",
            help="refuse work that needs more (default: 85%% of the machine or its cgroup)"),
        add("--jobs", type=amounts.count, metavar="N",
            help="share a sweep or a simulation among N workers on this machine"),
        add("--scheduler", metavar="ADDRESS",
            help="share them among the workers of a running Dask scheduler"),
        add("--resume", action="store_true", default=None,
            help="with -o, compute only the points that a stopped sweep left"),
        add("--no-reduce", action="store_true",
            help="keep identical components apart instead of counting them"),
        add("--grouping", choices=("left", "right"), default="left",
            help="how P <a> Q <b> R groups without brackets (default: left)"),
        add("--test", action="store_true", default=None,
            help="compare each result with the // RESULT comment above its property"),
        add("--format", choices=("table", "json", "csv", "junit"),
            help="the form of the report (default: table, or by the ending of FILE)"),
        add("--plot", metavar="FILE",
            help="draw a sweep, a range of times, a run or the passages: .png, .svg or .pdf"),
        add("-o", "--output", metavar="FILE",
            help="write the report to FILE instead of standard output; for export, the model"),
    ]
    # fmt: on
    return parser, ["--help", *(flag for action in actions for flag in action.option_strings)]
