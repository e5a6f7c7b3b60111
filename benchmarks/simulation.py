"""The simulator's speed on one core, and how the cost of a step grows with the model."""

import sys
import time
from dataclasses import replace

from measure import MODELS

from cslcheck.api.languages import read_model
from cslcheck.checking.estimator import Sampling
from cslcheck.network.model import Lowering, RewardItem
from cslcheck.network.terms import ONE, TRUE
from cslcheck.simulation.posing import Poser
from cslcheck.syntax.source import make_source, read_source

STEPS, ROUNDS, ROOM = 2_000_000, 7, 9


def pepa_line(queues: int) -> str:
    lines = ["Source = (move0, 1).Source;"]
    for q in range(queues):
        for n in range(ROOM + 1):
            branches = [f"(move{q}, infty).Q{q}_{n + 1}"] * (n < ROOM)
            branches += [f"(move{q + 1}, 2).Q{q}_{n - 1}"] * (n > 0)
            lines.append(f"Q{q}_{n} = {' + '.join(branches)};")
    system = "Source"
    for q in range(queues):
        system = f"({system} <move{q}> Q{q}_0)"
    return "\n".join([*lines, system])


def prism_line(queues: int) -> str:
    lines = ["ctmc", "module line", *(f"q{q} : [0..{ROOM}];" for q in range(queues))]
    lines.append(f"[move0] q0<{ROOM} -> 1 : (q0'=q0+1);")
    for a, b in ((f"q{q}", f"q{q + 1}") for q in range(queues - 1)):
        lines.append(f"[] {a}>0 & {b}<{ROOM} -> 2 : ({a}'={a}-1) & ({b}'={b}+1);")
    last = f"q{queues - 1}"
    return "\n".join([*lines, f"[] {last}>0 -> 2 : ({last}'={last}-1);", "endmodule"])


def timer(source, action: str, constants=None):
    """Gives the nanoseconds for each step of one long run that counts an action."""
    network = read_model(source).lower(Lowering(constants or {}))
    length = Poser(network, "", Sampling(jobs=1)).long_run([[RewardItem(TRUE, ONE, action)]]).length
    endless = replace(length.experiment, end=1e300, limit=STEPS)

    def nanoseconds() -> float:
        started = time.perf_counter()
        steps = length.runner.runs(endless, (1,), 1).lengths.sum()
        return (time.perf_counter() - started) / steps * 1e9

    return nanoseconds


def main() -> int:
    timers = {
        (language, queues): timer(make_source(text(queues), f"line.{ending}"), "move0")
        for language, ending, text in (("PEPA", "pepa", pepa_line), ("PRISM", "sm", prism_line))
        for queues in (10, 100)
    }
    timers["depot", 0] = timer(read_source(MODELS / "depot.pepa"), "deliver", {"vans": 100_000})
    # The models take turns, so that a slow spell of the machine falls on all of them.
    rounds = [{name: run() for name, run in timers.items()} for _ in range(ROUNDS)]
    best = {name: min(found[name] for found in rounds) for name in timers}
    print(f"{'model':30}{'ns a step':>10}{'million a second':>18}{'against 10 queues':>19}")
    met = True
    for (kind, queues), cost in best.items():
        label = f"{queues} queues in a line, {kind}" if queues else "100,000 vans in a depot"
        ratio = cost / best[kind, 10] if queues > 10 else None
        print(f"{label:30}{cost:10.0f}{1000 / cost:18.1f}" + (f"{ratio:19.2f}" if ratio else ""))
        met &= cost <= 200 and (ratio or 0) <= 2
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
