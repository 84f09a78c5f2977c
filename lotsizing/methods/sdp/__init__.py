"""The exact stochastic dynamic program.

With V(t, x) the least expected cost from stock x in period t, and nothing charged after the last period,

    V(t, x) = min over orders q of  E[ cost(t, x, q, D) + discount * V(t + 1, next(x, q, D)) ].

`state_reduction` restates the problem, `bounds` limits its states, `stage` solves one period, `induction` chains
the periods, and `solution` checks the bounds.
"""

from __future__ import annotations

from lotsizing.methods.sdp.coarse_unit import CoarsePolicy
from lotsizing.methods.sdp.limits import Limits
from lotsizing.methods.sdp.policy import OptimalPolicy
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.whole_numbers import whole_number
from lotsizing.runtime.progress import Progress


def solve(
    problem: Problem,
    *,
    unit: int = 1,
    max_seconds: float = Limits.seconds,
    max_memory_gb: float = Limits.gigabytes,
    max_sweeps: int = Limits.sweeps,
    progress: Progress | None = None,
) -> Policy:
    """The optimal policy; with `unit` above 1, an approximation that plans in that unit.

    `max_seconds` and `max_memory_gb` limit the estimated work, not the clock. `max_sweeps` limits value iteration.
    """
    limits = Limits(max_seconds, max_memory_gb, whole_number(max_sweeps, "max_sweeps", 1))
    if whole_number(unit, "unit", 1) > 1:
        return CoarsePolicy(problem, int(unit), limits, progress)
    return OptimalPolicy(problem, limits, progress)
