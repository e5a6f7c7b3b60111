"""Time of `--engine product-form` on lines of queues with ten states each, as whole processes."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from measure import CSLCHECK, measure

SIZE = 9
MEAN_JOBS = sum(n / 2**n for n in range(SIZE + 1)) / sum(1 / 2**n for n in range(SIZE + 1))
"""Each queue is geometric with the ratio 1/2."""


def line(queues: int) -> str:
    """Queue i takes jobs by the action a_i and passes them on by the next."""
    lines = []
    for i in range(queues):
        for n in range(SIZE + 1):
            offers = [f"(a{i}, {'infty' if i else 1}).Q{i}_{min(n + 1, SIZE)}"]
            offers += [f"(a{i + 1}, 2).Q{i}_{n - 1}"] * (n > 0)
            offers += [f"(a{i + 1}, 1).Q{i}_{n}"] * (n == SIZE)
            lines.append(f"Q{i}_{n} = {' + '.join(offers)};")
    joins = "".join(f" <a{i}> Q{i}_0)" for i in range(1, queues))
    return "\n".join([*lines, "(" * (queues - 1) + "Q0_0" + joins])


def total_jobs(queues: int) -> str:
    jobs = " + ".join(f"{n}*#Q{i}_{n}" for i in range(queues) for n in range(1, SIZE + 1))
    return f'rewards "jobs" true : {jobs}; endrewards R{{"jobs"}}=? [ S ]'


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("queues", nargs="*", type=int, default=[30, 100])
    print("queues  states  total jobs, s  steady, s     MB")
    for queues in parser.parse_args().queues:
        with tempfile.TemporaryDirectory() as folder:
            model = Path(folder) / "line.pepa"
            model.write_text(line(queues), encoding="utf-8")
            options = [model, "--engine", "product-form", "--format", "json"]
            jobs = measure([*CSLCHECK, *options, "-p", total_jobs(queues)])
            steady = measure([*CSLCHECK, "steady", *options])
        if jobs.code or steady.code:
            print(jobs.errors + steady.errors, file=sys.stderr)
            return 1
        (result,) = json.loads(jobs.output)["results"]
        if not result["lower"] <= queues * MEAN_JOBS <= result["upper"]:
            print(f"{queues} queues: the bounds miss the closed form", file=sys.stderr)
            return 1
        times = f"{jobs.seconds:15.1f}{steady.seconds:11.1f}"
        print(f"{queues:6}{result['states']:8.0e}{times}{steady.megabytes:7.0f}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
