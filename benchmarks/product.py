"""Our matrix product against scipy's, on the instances' chains; and how costs grow with size."""

import argparse
import time
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from instances import Instance, listed, racks, ring

from cslcheck.api.languages import read_model
from cslcheck.chain.build import build_chain
from cslcheck.network.model import Lowering
from cslcheck.numerics.rates import Rates
from cslcheck.numerics.uniformised import Stepper, Uniformised
from cslcheck.syntax.source import read_source


def rates_of(instance: Instance) -> Rates:
    pairs = (pair.split("=") for pair in instance.constants.split(","))
    constants = {name: int(text) if text.isdigit() else float(text) for name, text in pairs}
    return build_chain(read_model(read_source(instance.model)).lower(Lowering(constants))).rates


def best_seconds(*calls: Callable[[], object]) -> np.ndarray:
    """Each call's least time. They take turns, so that a noisy spell does not fall on just one."""
    rounds = [[min(timeit.repeat(call, number=1, repeat=20)) for call in calls] for _ in range(8)]
    return np.min(rounds, axis=0)


def against_scipy(instances: list[Instance]) -> None:
    print(f"{'ns for each transition':28}{'ours':>6}{'scipy':>7}{'ratio':>7}")
    for instance in {(i.model, i.constants.split(",T=")[0]): i for i in instances}.values():
        rates = rates_of(instance)
        x = np.random.default_rng(0).random(rates.size)
        products = partial(rates.multiply, x), partial(rates.matrix.dot, x)
        our, their = best_seconds(*products) / rates.entries * 1e9
        print(f"{instance.label:28}{our:6.2f}{their:7.2f}{their / our:7.1f}", flush=True)


def costs(instance: Instance) -> tuple[np.ndarray, Callable[[], None]]:
    """The transitions, the bytes and the seconds to build, and a call that takes one step."""
    started = time.perf_counter()
    rates_of(instance).exit.sum()
    building = time.perf_counter() - started
    tracemalloc.start()
    rates = rates_of(instance)
    rates.multiply(rates.exit)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    stepper = Stepper(Uniformised(rates, rates.exit > 0), rates.exit.copy(), False, 10**6)
    return np.array([rates.entries, peak, building]), stepper.advance


def growth() -> None:
    print(f"\n{'larger over smaller':28}{'transitions':>12}{'memory':>8}{'build':>8}{'step':>9}")
    for small, large in ((racks(8, "down"), racks(12, "down")), (ring(45), ring(82))):
        costs(small)  # Loads the kernels.
        figures, steps = zip(costs(small), costs(large), strict=True)
        less, more = np.column_stack([figures, best_seconds(*steps)])
        label = f"{small.model.stem} {small.constants} to {large.constants}"
        print("{:28}{:12.1f}{:8.1f}{:8.1f}{:9.1f}".format(label, *more / less))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="?", type=Path, help="a JSON list; by default, our own")
    against_scipy(listed(parser.parse_args().instances))
    growth()
