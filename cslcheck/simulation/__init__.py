"""Estimates from seeded runs of a network, with no state space."""
