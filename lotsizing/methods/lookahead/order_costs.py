"""The cost of any order, from the interpolated costs of those that fit on the grid."""

from __future__ import annotations

import numpy as np

from lotsizing.methods.lookahead.grid import kernel
from lotsizing.methods.lookahead.pooling import left_over
from lotsizing.methods.lookahead.summary import HOLDING, MEAN, UNIT, VARIANCE, WASTE, Summary
from lotsizing.methods.lookahead.value_function import cost_at
from lotsizing.model.demand import Floats
from lotsizing.model.problem import Problem

_FARTHEST = 1000  # periods for which surplus stock is followed


def surplus_rates(problem: Problem, summary: Summary, index: int) -> Floats:
    """For each period in which today's order could be sold: the demand so far, and the cost of a unit left."""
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
    return np.column_stack([summary.moments[(index + periods) % horizon, :2].cumsum(axis=0), charges])[lead:]


@kernel
def price_orders(costs: Floats, step: float, unit: float, position: float, surplus: Floats, orders: Floats) -> None:
    """Replace each of `orders` by its cost, without the fixed cost.

    Past the grid, the cost of one more unit rises to that of a unit that is never sold, as the chance of that rises.
    """
    end, dearest = (len(costs) - 1) * step, surplus[:, 2].sum()
    for row in range(len(orders)):
        order, beyond = orders[row], orders[row] - end
        orders[row] = unit * order + cost_at(costs, order / step, -unit * step) if len(costs) > 1 else 0.0
        if beyond <= 0:
            continue
        slope = max(unit + (costs[-1] - costs[-2]) / step, 0.0) if len(costs) > 1 else 0.0
        rise, first = 0.0, 0.0
        for period in surplus:
            at_end = left_over(position + end, period[MEAN], period[VARIANCE])
            rise += period[2] * (left_over(position + order, period[MEAN], period[VARIANCE]) - at_end)
            first += period[2] * (at_end - left_over(position + end - 1, period[MEAN], period[VARIANCE]))
        if len(costs) == 1:
            orders[row] = rise
        elif dearest > first + 1e-9:
            orders[row] += max(dearest - slope, 0.0) * (rise - first * beyond) / (dearest - first)
