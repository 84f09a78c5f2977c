"""Exact evaluation, from the distribution of the stock in each period."""

from __future__ import annotations

import numpy as np

from lotsizing.evaluation.result import TALLY, tally
from lotsizing.model.demand import Floats
from lotsizing.model.policy import Policy
from lotsizing.model.walk import Budget, Walk
from lotsizing.runtime.progress import Progress


def exact_tally(policy: Policy, budget: Budget, progress: Progress | None = None) -> Floats:
    """The policy's expected tally."""
    problem, walk, total = policy.problem, Walk(policy, budget), np.zeros(TALLY)
    for period, _, _, _, measures in walk.periods(walk.occupancy(progress)):
        total += tally(problem, period, measures)
        if progress is not None and not problem.repeat:
            progress(period / problem.horizon)
    return total
