"""What compiling costs an install: every kernel, from an empty cache."""

import importlib
import os
import pkgutil
import sys
import tempfile
import time
from collections import Counter

import numpy as np
from instances import racks
from product import rates_of

import cslcheck
from cslcheck import numerics, simulation
from cslcheck.numerics import pairs
from cslcheck.numerics.block_rates import BlockRates
from cslcheck.numerics.compiled import Kernel
from cslcheck.numerics.forward import Walk
from cslcheck.numerics.krylov import Krylov
from cslcheck.numerics.rates import Rates
from cslcheck.numerics.system import System
from cslcheck.numerics.uniformised import Stepper, Uniformised

TARGET_SECONDS = 20


def name_of(kernel: Kernel) -> str:
    return f"{kernel._function.__module__.rpartition('.')[2]}.{kernel._function.__name__}"


def all_kernels() -> set[str]:
    names = [
        module.name
        for package in (numerics, simulation)
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
    ]
    items = (item for name in names for item in vars(importlib.import_module(name)).values())
    return {name_of(item) for item in items if isinstance(item, Kernel)}


def exercise(rates: Rates) -> None:
    everywhere, start = np.ones(rates.size, np.bool_), np.eye(1, rates.size)[0]
    system = System(rates, everywhere, closed=True)
    x = system.guess()
    x.add(Krylov(system, 100).begin(system.residual(rates.multiply(start), x).value)(0.1))
    rates.ancestors(start > 0, everywhere, everywhere)
    chain = Uniformised(rates, everywhere)
    Stepper(chain, start.copy(), False, 10**6).advance()
    Walk(chain, start, start[None], 10**6).advance(1, 0.0)


def use_every_kernel() -> None:
    """On blocks, also with vectors in single precision; on compressed rows; and a simulation."""
    blocks = rates_of(racks(8, "down"))
    for rates in (blocks, BlockRates(blocks._blocks, True, True), blocks.rows):
        exercise(rates)
    pairs.multiply_add(10**6, 0, 1, 1, 1, *np.ones((6, 1)))
    cslcheck.loads("P = (a, 1).P; P", engine="simulation").check('P=? [ F "P" ]')


def main() -> int:
    seconds, compile_kernel = Counter(), Kernel._compile

    def timed(kernel: Kernel, signature: tuple) -> object:
        started = time.perf_counter()
        made = compile_kernel(kernel, signature)
        seconds[name_of(kernel)] += time.perf_counter() - started
        return made

    Kernel._compile = timed
    with tempfile.TemporaryDirectory() as os.environ["CSLCHECK_CACHE"]:
        use_every_kernel()
    for name, spent in seconds.most_common():
        print(f"{name:32}{spent:6.2f}")
    print(f"{len(seconds)} kernels, with importing numba: {seconds.total():.1f} s")
    if unused := all_kernels() - set(seconds):
        sys.exit(f"these were not compiled: {', '.join(sorted(unused))}")
    return int(seconds.total() >= TARGET_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
