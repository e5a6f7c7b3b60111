"""The names of the engines, and the precision that each aims at unless told otherwise."""

WITH_A_CHAIN = ("auto", "sparse", "mtbdd")
SIMULATION, FLUID, PRODUCT_FORM = "simulation", "fluid", "product-form"
ENGINES = (*WITH_A_CHAIN, SIMULATION, FLUID, PRODUCT_FORM)

CERTIFIED, STATISTICAL, APPROXIMATE = "certified", "statistical", "approximate"


def default_precision(engine: str) -> float:
    return 1e-2 if engine == SIMULATION else 1e-6
