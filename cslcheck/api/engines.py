"""The engines that need no chain, by name. Each is imported only if it is chosen."""

from __future__ import annotations

from cslcheck.checking.estimator import Estimator, Sampling
from cslcheck.engines import FLUID, PRODUCT_FORM
from cslcheck.network.model import Network


def counts_copies(engine: str, reduce: bool) -> bool:
    """Whether identical components are counted together, given what the user asked for."""
    return reduce or engine == FLUID


def estimator_for(engine: str, network: Network, precision: float, sampling: Sampling) -> Estimator:
    if engine == PRODUCT_FORM:
        from cslcheck.productform.engine import ProductForm

        return ProductForm(network, precision)
    if engine == FLUID:
        from cslcheck.fluid.engine import Fluid

        return Fluid(network, precision)
    from cslcheck.simulation.engine import Simulator

    return Simulator(network, precision, sampling)
