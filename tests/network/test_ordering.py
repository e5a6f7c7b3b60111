"""The order of the variables keeps diagrams small."""

import math
from pathlib import Path

FACTORY = Path(__file__).parents[2] / "models" / "factory.pepa"


def test_a_shared_resource_does_not_pull_the_cells_apart(command):
    """A cell has 2 states while it is mended and 6 otherwise, and 4 fitters mend up to 4 cells."""
    report = command("info", FACTORY, "-c", "cells=40", "--format", "json", "--timeout", 60).json
    assert report["states"] == sum(math.comb(40, k) * 2**k * 6 ** (40 - k) for k in range(5))
    assert report["bdd_nodes"] < 2000
