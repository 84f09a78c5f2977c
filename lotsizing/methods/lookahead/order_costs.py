"""The cost of any order, from the interpolated costs of those that fit on the grid."""

from __future__ import annotations

import math

import numpy as np

from lotsizing.methods.lookahead.summary import HOLDING, UNIT, WASTE, Summary
from lotsizing.methods.lookahead.value_function import cost_at
from lotsizing.model.demand import Floats
from lotsizing.model.problem import Problem

_FARTHEST = 1000  # periods for which surplus stock is followed


def _surplus_costs(problem: Problem, summary: Summary, index: int, stocks: Floats) -> tuple[Floats, float]:
    """What is paid for the part of each stock that a normal demand leaves over, and for a unit that is never sold."""
    from scipy.special import ndtr

    lead, horizon = problem.lead_time, problem.horizon
    left = _FARTHEST if problem.repeat else horizon - index - lead
    periods = np.arange(lead + min(problem.shelf_life or left, left))
    rates, discounts = summary.rates[(index + periods) % horizon], problem.discount**periods
    charges = discounts * rates[:, HOLDING]
    if problem.shelf_life is not None and problem.shelf_life <= left:
        charges[-1] = discounts[-1] * rates[-1, WASTE]
    else:
        charges[-1] -= discounts[-1] * problem.discount * problem.terminal.salvage / summary.money
    charges[-1] += rates[0, UNIT]
    mean, variance = summary.moments[(index + periods) % horizon, :2].cumsum(axis=0)[lead:].T
    spare, sd = stocks[:, None] - mean, np.sqrt(variance) + 1e-9
    left_over = spare * ndtr(spare / sd) + sd * np.exp(-((spare / sd) ** 2) / 2) / math.sqrt(2 * math.pi)
    return left_over @ charges[lead:], charges[lead:].sum()


def price_orders(
    problem: Problem, summary: Summary, index: int, costs: Floats, step: float, position: float, orders: Floats
) -> Floats:
    """The cost of each of `orders` without the fixed cost, where `costs` are by the steps ordered on top of `position`.

    Past the grid, the cost of one more unit rises to that of a unit that is never sold, as the chance of that rises.
    """
    unit, end = summary.rates[index, UNIT], (len(costs) - 1) * step
    prices = unit * orders + [cost_at(costs, steps, -unit * step) for steps in (orders / step).tolist()]
    if orders.max() <= end:
        return prices
    beyond = np.maximum(orders - end, 0)
    surplus, dearest = _surplus_costs(problem, summary, index, position + end + np.append([-1, 0], beyond))
    first, rises = surplus[1] - surplus[0], surplus[2:] - surplus[1]
    if len(costs) == 1:
        return rises
    slope = max(unit + (costs[-1] - costs[-2]) / step, 0.0)
    return prices + max(dearest - slope, 0.0) * (rises - first * beyond) / max(dearest - first, 1e-9)
