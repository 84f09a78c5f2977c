"""The exact stochastic dynamic program.

With V(t, x) the least expected cost from stock x in period t, and the terminal cost after the last period,

    V(t, x) = min over orders q of  E[ cost(t, x, q, D) + discount * V(t + 1, next(x, q, D)) ].

`state_reduction` restates the problem, `order_caps` proves which orders can be left out, and `bounds` turns that
into the states of each `stage`. `sweep` solves one period and `induction` chains them. Where the caps leave too many
states, `relaxation` and `backlog` value what lies beyond smaller bounds, and `proof` widens those until they cost
nothing.
"""

from __future__ import annotations

from lotsizing.errors import LotSizingError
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
    require_proof: bool = False,
    progress: Progress | None = None,
) -> Policy:
    """The optimal policy; with `unit` above 1, an approximation that plans in that unit.

    `max_seconds` and `max_memory_gb` limit the estimated work, not the clock. `max_sweeps` limits value iteration.
    Where no proof is within those limits, the best policy found has `optimal` false, or `require_proof` refuses it.
    """
    if not isinstance(require_proof, bool):
        raise LotSizingError(f"require_proof must be true or false, not {require_proof!r}")
    limits = Limits(max_seconds, max_memory_gb, whole_number(max_sweeps, "max_sweeps", 1), require_proof)
    if whole_number(unit, "unit", 1) > 1:
        if require_proof:
            raise LotSizingError(
                "a unit above 1 is an approximation, which has no proof. Leave out unit or require_proof"
            )
        return CoarsePolicy(problem, int(unit), limits, progress)
    return OptimalPolicy(problem, limits, progress)
