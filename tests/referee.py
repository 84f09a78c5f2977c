"""Brute force on the plain dynamics: the referee for every fast route."""

from functools import cache

from lotsizing.model.dynamics import step


def _expected(problem, period, stock, order, value):
    total = 0.0
    for demand, chance in enumerate(problem.demand.probabilities(period)):
        if chance > 0:
            outcome = step(problem, period, stock, order, demand)
            total += chance * (outcome.cost + problem.discount * value(period + 1, outcome.stock))
    return total


def optimum(problem, largest_order):
    """best(period, stock) -> (cost, smallest best order), trying every order up to `largest_order` plus the backlog."""

    @cache
    def best(period, stock):
        if period > problem.horizon:
            return 0.0, 0
        orders = [order for order in range(largest_order + stock.backlog + 1) if problem.allows(period, order)]
        costs = [_expected(problem, period, stock, order, lambda *state: best(*state)[0]) for order in orders]
        least = min(costs)
        return least, next(order for order, cost in zip(orders, costs, strict=True) if cost <= least + 1e-9)

    return best


def cost_of(problem, rule):
    """The expected cost of any object with `order(period, stock)`."""

    @cache
    def value(period, stock):
        if period > problem.horizon:
            return 0.0
        return _expected(problem, period, stock, rule.order(period=period, stock=stock), value)

    return value(1, problem.stock)
