"""Read the command line. Nothing here imports the engines."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import PurePath

from cslcheck.cli.flags import SEE_HELP, make_parser
from cslcheck.cli.spellings import respell
from cslcheck.engines import SIMULATION, WITH_A_CHAIN, default_precision
from cslcheck.syntax.diagnostics import InputError, did_you_mean
from cslcheck.syntax.source import plain

MAX_TIMES = 100_000

_COMMANDS = ("check", "info", "steady", "transient", "solve", "simulate", "export")
_FORMATS = {".json": "json", ".csv": "csv", ".xml": "junit"}
_ONLY_FOR = {
    "property": ("check", "solve"),
    "only": ("check", "solve"),
    "for": ("solve",),
    "whole": ("solve",),
    "test": ("check",),
    "plot": ("check", "transient", "simulate"),
    "resume": ("check",),
    "states": ("steady", "transient"),
    "time": ("transient", "simulate"),
    "format": ("check", "info", "steady", "transient", "solve", "simulate"),
}


@dataclass(frozen=True)
class Options:
    command: str
    model: str
    properties: str | None
    texts: Sequence[str]
    only: Sequence[str]
    constants: Sequence[str]
    times: Sequence[float] | None
    states: bool | str
    precision: float
    reduce: bool
    grouping: str
    engine: str
    timeout: float | None
    max_memory: int | None
    test: bool
    format: str
    output: str | None
    export: str | None
    solve_for: str | None
    whole: bool | None
    plot: str | None
    sweeps: bool
    jobs: int | None
    scheduler: str | None
    resume: bool
    seed: int | None
    confidence: float | None
    max_steps: int | None
    path_length: int | None


def parse_options(arguments: Sequence[str]) -> Options:
    parser, flags = make_parser()
    respelt, implied = respell(arguments)
    given, unknown = parser.parse_known_intermixed_args(respelt)
    for word in unknown:
        if word.startswith("-"):
            flag = word.partition("=")[0]
            raise _refusal(f"there is no option {flag}", did_you_mean(flag, flags, SEE_HELP))
    command, model, properties = _command_and_files(given)
    if implied:
        command = _implied_command(given, command, *implied)
    for name, commands in _ONLY_FOR.items():
        if getattr(given, name) is not None and command not in commands:
            hint = f"it goes with {' and '.join(commands)}"
            if commands in (("check",), ("check", "solve")):
                hint = "it goes with checking, which needs properties: cslcheck MODEL PROPERTIES"
            raise _refusal(f"--{name} does not apply to {command}", hint)
    engine = _engine(given, command)
    if command == "transient" and given.time is None:
        raise _refusal("transient needs a time", "add --time 2.5, or --time 0:0.5:10 for a range")
    if command == "export" and given.output is None:
        raise _refusal("export needs a file", "add -o FILE, ending in .sm, .tra, .mtx or .dot")
    report = None if command == "export" else given.output
    form = given.format or _FORMATS.get(PurePath(report or "").suffix.lower(), "table")
    if form == "junit" and command not in ("check", "solve"):
        hint = "check properties, or choose table, json or csv with --format"
        raise _refusal(f"{command} has no verdicts to report as JUnit XML", hint)
    times = given.time and [t for text in given.time for t in _times(text)]
    if command == "simulate" and len(times or ()) != 1:
        raise _refusal("simulate needs one time, at which to stop", "add --time 10, say")
    if command == "transient" and given.plot is not None and times and len(set(times)) < 2:
        raise _refusal("--plot needs several times", "give a range, as in --time 0:0.5:10")
    return Options(
        command=command,
        model=model,
        properties=properties,
        texts=given.property or (),
        only=[word for text in given.only or () for word in _picks(text)],
        constants=given.const or (),
        times=times,
        states=False if given.states is None else given.states,
        precision=default_precision(engine) if given.precision is None else given.precision,
        reduce=not given.no_reduce,
        grouping=given.grouping,
        engine=engine,
        timeout=given.timeout,
        max_memory=given.max_memory,
        test=bool(given.test),
        format=form,
        output=report,
        export=given.output if command == "export" else None,
        solve_for=_solve_for(given, properties) if command == "solve" else None,
        whole=given.whole,
        plot=given.plot,
        sweeps=command == "check" and _sweeps(given),
        jobs=given.jobs,
        scheduler=given.scheduler,
        resume=bool(given.resume),
        seed=given.seed,
        confidence=given.confidence,
        max_steps=given.max_steps,
        path_length=given.path_length,
    )


def is_range(value: str) -> bool:
    """Whether a constant's value is a range. A colon may also be part of `a ? b : c`."""
    return ":" in value and "?" not in value


def _engine(given: argparse.Namespace, command: str) -> str:
    """The engine, once the options that go with only some engines are known to suit it."""
    engine: str = given.engine or (SIMULATION if command == "simulate" else "auto")
    if command == "simulate":
        others = [name for name in ("confidence", "jobs", "scheduler") if getattr(given, name)]
        if others or engine != SIMULATION:
            flag = f"--{others[0]}" if others else f"--engine {engine}"
            raise _refusal(f"{flag} does not apply to simulate", "leave it out: this is one run")
    if engine not in WITH_A_CHAIN and command in ("info", "export"):
        raise _refusal(f"--engine {engine} does not apply to {command}", "leave it out")
    if engine not in WITH_A_CHAIN and given.states is not None:
        cause = f"--states needs the state space, which the {engine} engine does not build"
        raise _refusal(cause, "ask for a state's probability with -p, or leave out --engine")
    if engine != SIMULATION:
        for name in ("seed", "confidence", "max_steps", "path_length"):
            if getattr(given, name) is not None:
                flag = f"--{name.replace('_', '-')}"
                raise _refusal(f"{flag} is only for simulation", "add --engine simulation")
        for name in ("jobs", "scheduler"):
            if getattr(given, name) is not None and command != "check":
                hint = "it goes with checking, which needs properties, and with --engine simulation"
                raise _refusal(f"--{name} does not apply to {command}", hint)
    if given.scheduler is not None and given.jobs is not None:
        raise _refusal("--jobs cannot be combined with --scheduler", "leave out one of them")
    return engine


def _sweeps(given: argparse.Namespace) -> bool:
    ranged = any(is_range(item) for text in given.const or () for item in text.split("="))
    for name in ("resume",) if given.engine == SIMULATION else ("scheduler", "resume"):
        if getattr(given, name) is not None and not ranged:
            raise _refusal(f"--{name} needs a sweep", "give a constant a range, as in -c N=1:8")
    return ranged


def _command_and_files(given: argparse.Namespace) -> tuple[str, str, str | None]:
    words = list(given.words)
    command = words.pop(0) if words and words[0] in _COMMANDS else None
    if command is None and len(words) > 1 and words[0].isalpha() and not os.path.exists(words[0]):
        hint = did_you_mean(words[0], _COMMANDS, f"the commands are {', '.join(_COMMANDS)}")
        raise _refusal(f"there is no command or file {words[0]}", hint)
    if not words and isinstance(given.states, str):
        # In `steady --states model.pepa`, the option has taken the model for its formula.
        words, given.states = [given.states], True
    if not words:
        raise _refusal("no model was named", f"try: cslcheck model.pepa props.csl\n{SEE_HELP}")
    most = 2 if command in (None, "check", "solve") else 1
    if len(words) > most:
        hint = "give a model and at most one property file; quote a property after -p"
        if most == 1:
            hint = f"{command} takes just a model; to check properties, leave out '{command}'"
        raise _refusal(f"did not expect {words[most]}", hint)
    if command in (None, "check"):
        command = "check" if len(words) == 2 or given.property else "steady"
    return str(command), words[0], words[1] if len(words) == 2 else None


def _implied_command(given: argparse.Namespace, command: str, flag: str, implied: str) -> str:
    """PRISM's -ss and -tr choose the command, and list the probability of every state."""
    named = given.words and given.words[0] in _COMMANDS
    if command != implied and (named or command == "check"):
        other = "properties" if command == "check" else command
        raise _refusal(f"{flag} cannot be combined with {other}", "run the command once for each")
    if given.states is None:
        given.states = True
    return implied


def _picks(text: str) -> list[str]:
    words = [word.strip().strip('"') for word in plain(text).split(",")]
    if not all(words):
        raise _refusal("--only has an empty entry", "write positions or names, as in --only 2,sla")
    return words


def _times(text: str) -> list[float]:
    """Steps are taken in decimal, so that 0:0.1:0.3 ends on 0.3."""
    hint = "write a time such as 2.5, a list such as 1,2,5, or a range LOW:STEP:HIGH"
    times: list[float] = []
    for item in plain(text).split(","):
        try:
            parts = [Decimal(part) for part in item.split(":")]
        except InvalidOperation:
            parts = []
        if not 1 <= len(parts) <= 3 or not all(p.is_finite() and 0 <= p < 1e308 for p in parts):
            raise _refusal(f"--time: '{item}' is not a time or a range of times", hint)
        low, high = parts[0], parts[-1]
        step = parts[1] if len(parts) == 3 else Decimal(1)
        if step == 0 or high < low:
            raise _refusal(f"--time: the range {item} does not rise", hint)
        if high - low >= step * (MAX_TIMES - len(times)):
            raise _refusal(f"--time: more than {MAX_TIMES:,} times", "take a larger step")
        times.extend(float(low + i * step) for i in range(int((high - low) // step) + 1))
    return times


def _solve_for(given: argparse.Namespace, properties: str | None) -> str:
    ranges = getattr(given, "for")
    if properties is None and not given.property:
        raise _refusal("solve needs properties", "name a property file, or add -p PROPERTY")
    if not ranges:
        raise _refusal("solve needs a constant and its range", "add --for servers=1:8, say")
    if len(ranges) > 1:
        raise _refusal("solve finds one constant at a time", "set the others with --const")
    return str(ranges[0])


def _refusal(cause: str, hint: str) -> InputError:
    return InputError(cause, "cslcheck", hint)
