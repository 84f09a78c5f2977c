"""Silver's heuristic for perishable stock (Alcoba et al. 2016): one loop, and three ways to price a cycle."""

from __future__ import annotations

from functools import partial

from lotsizing.methods.silver import convolution, induction, simulation
from lotsizing.methods.silver.policy import SilverPolicy
from lotsizing.model.problem import Problem
from lotsizing.model.whole_numbers import whole_number

MAX_SAMPLES = 1_000_000


def solve_by_induction(problem: Problem) -> SilverPolicy:
    """Cycles priced by the lemmas and the wastage induction."""
    return SilverPolicy(problem, "silver", induction.pricer)


def solve_by_convolution(problem: Problem) -> SilverPolicy:
    """Cycles priced exactly."""
    return SilverPolicy(problem, "silver-exact", convolution.pricer)


def solve_by_simulation(problem: Problem, *, seed: int = 0, samples: int = 1000) -> SilverPolicy:
    """Cycles priced on `samples` paths of demand, the same for every order and every stock."""
    samples = whole_number(samples, "samples", 1, MAX_SAMPLES)
    return SilverPolicy(problem, "silver-sim", partial(simulation.pricer, seed=seed, samples=samples), seed)
