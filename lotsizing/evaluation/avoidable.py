"""Avoidable cost: the expected cost less the price of the goods that mean demand needs beyond the opening stock."""

from __future__ import annotations

import numpy as np

from lotsizing.model.problem import Problem


def unavoidable_cost(problem: Problem) -> float:
    """The price of those goods, counted as `Evaluation.expected_cost` is: a total, or an average per period.

    The opening stock, on hand or on order and less the backlog, meets the earliest demand. Each later unit is priced
    and discounted in the period of its demand.
    """
    periods, stock = range(1, problem.horizon + 1), problem.stock
    means = np.array([sum(mass @ np.arange(len(mass)) for mass in problem.streams(period)) for period in periods])
    if problem.repeat and problem.discount == 1:
        return float(means @ problem.costs.unit) / problem.horizon
    prices = problem.costs.unit * problem.discount ** np.arange(problem.horizon)

    def cycle_cost(opening: float) -> float:
        return float(np.diff(np.maximum(means.cumsum() - opening, 0), prepend=0) @ prices)

    opening = sum(stock.on_hand + stock.on_order) - stock.backlog
    if not problem.repeat or not means.any():
        return cycle_cost(opening)
    covered = max(opening, 0) // means.sum()  # whole cycles
    discount = problem.discount**problem.horizon
    later = cycle_cost(0) * discount / (1 - discount)
    return float(discount**covered * (cycle_cost(opening - covered * means.sum()) + later))
