"""Silver's heuristic for perishable stock (Alcoba et al. 2016): one loop, and three ways to price a cycle."""

from __future__ import annotations

from functools import partial

from lotsizing.errors import UnsupportedProblemError
from lotsizing.methods.silver import convolution, induction, simulation
from lotsizing.methods.silver.policy import SilverPolicy
from lotsizing.model.problem import Problem
from lotsizing.model.whole_numbers import whole_number

MAX_SAMPLES = 1_000_000


def solve_by_induction(problem: Problem) -> SilverPolicy:
    """Cycles priced by the lemmas and the wastage induction."""
    _check_analytic(problem, "silver")
    return SilverPolicy(problem, "silver", induction.pricer)


def solve_by_convolution(problem: Problem) -> SilverPolicy:
    """Cycles priced exactly."""
    _check_analytic(problem, "silver-exact")
    return SilverPolicy(problem, "silver-exact", convolution.pricer)


def solve_by_simulation(problem: Problem, *, seed: int = 0, samples: int = 1000) -> SilverPolicy:
    """Cycles priced on `samples` paths of demand, the same for every order and every stock."""
    samples = whole_number(samples, "samples", 1, MAX_SAMPLES)
    return SilverPolicy(problem, "silver-sim", partial(simulation.pricer, seed=seed, samples=samples), seed)


def _check_analytic(problem: Problem, method: str) -> None:
    faults = {
        "a lead time": problem.lead_time > 0,
        'issuing = "lifo"': problem.issuing == "lifo" and problem.shelf_life not in (None, 1),  # else it is fifo
        'unmet_demand = "lost"': problem.unmet_demand == "lost",
    }
    if any(faults.values()):
        fields = " or ".join(name for name, found in faults.items() if found)
        raise UnsupportedProblemError(f"method '{method}' cannot handle {fields}. Use 'lookahead' or 'silver-sim'")
