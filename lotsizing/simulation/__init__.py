"""Simulation and search: the store, the serial chain, the cross-check of a problem, and their genetic algorithm."""
