"""Long-run measures from the components' own distributions, where their product is the whole's."""
