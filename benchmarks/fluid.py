"""The fluid engine on models/clients.pepa: its time, and its distance from the chain."""

import argparse
import json
import statistics
import sys
from pathlib import Path

from measure import CSLCHECK, measure

ROOT = Path(__file__).parent.parent
FILES = [ROOT / "models/clients.pepa", ROOT / "properties/clients.csl"]
SHOWN = "throughput,backlog"
MOST_SECONDS = 1.5


def run(clients: int, *options: str) -> tuple[float, list[float]]:
    done = measure([*CSLCHECK, *FILES, "-c", f"clients={clients}", "--format", "json", *options])
    if done.code:
        sys.exit(done.errors)
    return done.seconds, [result["value"] for result in json.loads(done.output)["results"]]


def compare() -> None:
    print("clients  fluid / certified - 1:", SHOWN)
    for clients in (10, 100, 1000):
        (_, exact), (_, fluid) = (
            run(clients, "--only", SHOWN, "--engine", e) for e in ("auto", "fluid")
        )
        print(f"{clients:7}", *(f"{f / e - 1:+10.2e}" for f, e in zip(fluid, exact, strict=True)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--errors", action="store_true", help="compare with the certified engine")
    arguments = parser.parse_args()
    if arguments.errors:
        compare()
        return 0
    medians = {}
    print("      clients  median s  least s")
    for clients in (10**6, 10**9):
        seconds = [run(clients, "--engine", "fluid")[0] for _ in range(arguments.runs)]
        medians[clients] = statistics.median(seconds)
        print(f"{clients:13,}{medians[clients]:10.2f}{min(seconds):9.2f}")
    print(f"the target for a million is about a second, and at most {MOST_SECONDS}")
    return 0 if medians[10**6] <= MOST_SECONDS else 1


if __name__ == "__main__":
    sys.exit(main())
