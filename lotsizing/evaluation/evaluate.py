"""`evaluate`: exact where that is affordable, and otherwise by simulation."""

from __future__ import annotations

import math
from typing import Any

from lotsizing.errors import TooLargeError
from lotsizing.evaluation.exact import Budget, exact_tally
from lotsizing.evaluation.result import KINDS, Evaluation, from_tally
from lotsizing.evaluation.sampled import half_width, sampled_tallies
from lotsizing.evaluation.user_policy import as_policy
from lotsizing.model.demand import Floats
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.whole_numbers import checked_seed, whole_number
from lotsizing.runtime.progress import Progress

RUNS = 4000
AFFORDABLE = Budget(decisions=500_000, steps=2e8, cells=4_000_000)
_AFFORDABLE_BY_LOOKUP = Budget(decisions=math.inf, steps=4e8, cells=20_000_000)  # an optimal policy is a table
_ON_REQUEST = Budget(decisions=math.inf, steps=5e10, cells=60_000_000)


def evaluate(
    policy: Any,
    problem: Problem | None = None,
    *,
    exact: bool | None = None,
    runs: int = RUNS,
    seed: int = 0,
    progress: Progress | None = None,
) -> Evaluation:
    """The expected cost, fill rate and waste of `policy` from the problem's opening stock.

    `policy` comes from `solve`, or is any object with a method `order(period, stock)`, given with its `problem`.
    Its order must depend on the period and the stock alone. `exact=True` insists on exact evaluation, and
    `exact=False` on a simulation of `runs` runs.
    """
    return evaluated(as_policy(policy, problem), exact, runs, seed, progress)[0]


def evaluated(
    policy: Policy, exact: bool | None, runs: int, seed: int, progress: Progress | None
) -> tuple[Evaluation, Floats | None]:
    """The evaluation, and the cost of each run if it was simulated."""
    runs, seed = whole_number(runs, "runs", 2), checked_seed(seed)
    if exact is None or exact:
        budget = _ON_REQUEST if exact else _AFFORDABLE_BY_LOOKUP if policy.optimal else AFFORDABLE
        try:
            return from_tally(exact_tally(policy, budget, progress)), None
        except TooLargeError:
            if exact:
                raise
    tallies = sampled_tallies(policy, runs, seed, progress)
    costs = tallies[:, :KINDS].sum(axis=1)
    return from_tally(tallies.mean(axis=0), half_width(costs), runs, seed), costs
