"""Brute force on the plain dynamics: the referee for every fast route."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

from lotsizing.model.dynamics import Outcome, step, terminal_cost
from lotsizing.model.problem import Problem
from lotsizing.model.stock import Stock

Value = Callable[[int, Stock], float]


@cache
def _lives(chances: tuple[float, ...], by_unit: bool, delivery: int) -> list[tuple[float, tuple[int, ...]]]:
    """Each way in which a delivery can split by life, with its chance."""
    if not by_unit:
        return [(chance, (0,) * lost + (delivery,)) for lost, chance in enumerate(chances) if chance]
    if len(chances) == 1:
        return [(chances[0] ** delivery, (delivery,))]
    return [
        (math.comb(delivery, units) * chances[0] ** units * chance, (units, *rest))
        for units in range(delivery + 1)
        for chance, rest in _lives(chances[1:], True, delivery - units)
    ]


def outcomes(problem: Problem, period: int, stock: Stock, order: int) -> Iterator[tuple[float, Outcome]]:
    """All that can happen in a period, with its chance."""
    first, second = problem.streams(period)
    if problem.issuing == "lifo":  # `step` takes a single stream as its first
        first, second = second, first
    delivery = (*problem.padded(stock).on_order, order)[0]
    for life_chance, lives in _lives(tuple(problem.life_chances.tolist()), problem.life_drawn == "unit", delivery):
        for demand in np.flatnonzero(first).tolist():
            for lifo_demand in np.flatnonzero(second).tolist():
                if chance := life_chance * first[demand] * second[lifo_demand]:
                    yield chance, step(problem, period, stock, order, demand, lifo_demand, lives)


def _expected(problem: Problem, period: int, stock: Stock, order: int, value: Value) -> float:
    later = value if period < problem.horizon else lambda _, left: terminal_cost(problem, left)
    return sum(
        chance * (outcome.cost + problem.discount * later(period + 1, outcome.stock))
        for chance, outcome in outcomes(problem, period, stock, order)
    )


def optimum(problem: Problem, largest_order: int) -> Callable[[int, Stock], tuple[float, int]]:
    """best(period, stock) -> (cost, smallest best order), trying every order up to `largest_order` plus the backlog."""

    @cache
    def best(period: int, stock: Stock) -> tuple[float, int]:
        orders = [order for order in range(largest_order + stock.backlog + 1) if problem.allows(period, order)]
        costs = [_expected(problem, period, stock, order, lambda *state: best(*state)[0]) for order in orders]
        least = min(costs)
        return least, next(order for order, cost in zip(orders, costs, strict=True) if cost <= least + 1e-9)

    return best


def cost_of(problem: Problem, rule: Any) -> float:
    """The expected cost of any object with `order(period, stock)`."""

    @cache
    def value(period: int, stock: Stock) -> float:
        return _expected(problem, period, stock, rule.order(period=period, stock=stock), value)

    return value(1, problem.stock)
