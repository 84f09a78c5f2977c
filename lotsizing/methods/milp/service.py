"""Simulates a plan against its service level, and raises the levels that fall short.

The program allows for the expected waste of old stock, but not for how much that waste varies. With a short life and
uncertain demand, the stock left after it can be far below the plan. A level affects no period before its delivery,
so the levels are mended one by one, from the first.
"""

from __future__ import annotations

import warnings
from bisect import bisect_left
from functools import lru_cache

import numpy as np

from lotsizing.errors import LotSizingWarning
from lotsizing.methods.milp.policy import Review, orders_up_to
from lotsizing.model.demand import Ints
from lotsizing.model.draws import given_demand
from lotsizing.model.forward import SHORT, play
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row, positions

RUNS = 20_000
_STREAM = 1988  # keeps these draws apart from those of an evaluation with the same seed


def secured(
    problem: Problem, plan: list[Review], target: float, seed: int, runs: int
) -> tuple[list[Review], list[float]]:
    """The mended plan, and for each period the share of runs that end it without a shortage."""
    doubtful = target - 2 * (target * (1 - target) / RUNS) ** 0.5  # a share above this may be a miss by chance alone
    nothing = np.zeros(runs, dtype=np.int64)

    @lru_cache(maxsize=problem.lead_time + (problem.shelf_life or problem.horizon))
    def demands(period: int) -> Ints:
        generator = np.random.default_rng([seed, period, _STREAM])
        below = np.cumsum(problem.demand.probabilities(period))[:-1]
        return np.searchsorted(below, (generator.permutation(runs) + generator.random(runs)) / runs, side="right")

    def served(period: int, states: Ints, orders: Ints) -> float:
        return float(
            np.mean(play(problem, states, orders, given_demand(problem, period, demands(period)))[:, SHORT] == 0)
        )

    def mended(review: Review, next_period: int, states: Ints) -> int:
        stop = min(next_period + problem.lead_time, problem.horizon + 1)

        def lowest_share(level: int) -> float:
            trial, orders = states.copy(), orders_up_to(problem, level, states, at_least=True)
            shares = [
                served(at, trial, orders if at == review.period else nothing) for at in range(review.period, stop)
            ]
            return min(shares[problem.lead_time :])

        if lowest_share(review.level) >= doubtful:
            return review.level
        # At this level the order alone covers the backlog and every demand drawn. A maximum may still cap the share.
        most = sum(int(demands(at).max()) for at in range(review.period, stop))
        top = max(int((positions(problem, states) + states[:, problem.ages]).max()) + most, review.level)
        wanted = min(target, lowest_share(top))
        return review.level + bisect_left(range(review.level, top), True, key=lambda at: lowest_share(at) >= wanted)

    states = np.tile(as_row(problem, problem.stock), (runs, 1))
    ends = [review.period for review in plan[1:]] + [problem.horizon + 1]
    due = {review.period: (review, end) for review, end in zip(plan, ends, strict=False)}
    reviews, reached = [], []
    for period in range(1, problem.horizon + 1):
        orders = nothing
        if period in due:
            level = mended(*due[period], states)
            orders = orders_up_to(problem, level, states, at_least=True)
            reviews.append(Review(period, level, float(orders.mean())))
        reached.append(served(period, states, orders))

    lowest = min(reached)
    if lowest < doubtful:
        period = reached.index(lowest) + 1
        cause = "No order can arrive by then" if period <= problem.lead_time else "The ordering rules allow no better"
        message = f"period {period} has a chance of only {lowest:.1%} of no shortage, not {100 * target:g}%. {cause}"
        warnings.warn(message, LotSizingWarning, stacklevel=4)
    return reviews, reached
