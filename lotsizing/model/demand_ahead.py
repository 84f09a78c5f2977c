"""How much demand lies ahead of a period."""

from __future__ import annotations

import math

import numpy as np

from lotsizing.model.demand import Floats
from lotsizing.model.problem import Problem


def demand_ahead(problem: Problem, periods: int) -> tuple[Floats, Floats]:
    """From each period on, the mean and the standard deviation of the demand of this many periods, or of those left."""
    demand, horizon = problem.total_demand, problem.horizon
    sums = []
    for by_period in (np.array(demand.mean), np.square(demand.sd)):
        cycles, rest = divmod(periods, horizon) if problem.repeat else (0, min(periods, horizon))
        running = np.concatenate([[0], by_period, by_period * problem.repeat]).cumsum()
        sums.append(cycles * by_period.sum() + running[rest : rest + horizon] - running[:horizon])
    return sums[0], np.sqrt(np.maximum(sums[1], 0))


def longest_cover(problem: Problem) -> int:
    """The most periods that one order is likely to be for: the shelf life, the horizon, or twice the economic cycle."""
    if not problem.repeat:
        return min(problem.shelf_life or problem.horizon, problem.horizon)
    if problem.shelf_life is not None:
        return problem.shelf_life
    costs = problem.costs
    carrying = (min(costs.holding) + (1 - problem.discount) * min(costs.unit)) * np.mean(problem.total_demand.mean)
    economic_cycle = math.sqrt(2 * max(costs.fixed) / carrying) if carrying else 100.0 * any(costs.fixed)
    return max(problem.horizon, math.ceil(min(2 * economic_cycle, 1000)))


def ample_stock(problem: Problem) -> int:
    """Enough for the lead time and the longest cover, with demand four standard deviations above its mean."""
    mean, sd = demand_ahead(problem, problem.lead_time + longest_cover(problem))
    return math.ceil((mean + 4 * sd).max())
