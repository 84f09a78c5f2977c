"""Brute force on the plain dynamics: the referee for every fast route."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.model.distinct_states import distinct
from lotsizing.model.dynamics import Outcome, step, terminal_cost
from lotsizing.model.expectation import expected_costs, terminal_costs
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row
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


def enumerated(problem: Problem, largest_order: int, most_pairs: float = math.inf) -> tuple[float, int] | None:
    """What `optimum` gives for the opening stock, on arrays: every state that any orders can reach, with no reduction.

    None if there are more than `most_pairs` pairs of a state and an order.
    """
    states, layers = as_row(problem, problem.stock)[None, :], []
    for period in range(1, problem.horizon + 1):
        backlogs, reached = states[:, problem.ages], [states[:0]]
        sizes = np.array([size for size in range(largest_order + backlogs.max() + 1) if problem.allows(period, size)])
        if (most_pairs := most_pairs - len(states) * len(sizes)) < 0:
            return None
        rows, columns = np.nonzero(sizes <= largest_order + backlogs[:, None])
        layers.append((period, states, rows, sizes[columns]))
        if period < problem.horizon:
            expected_costs(problem, period, states[rows], sizes[columns], partial(_noted, reached))
            states = distinct(np.vstack(reached))[0]
    value = partial(terminal_costs, problem)
    for period, states, rows, orders in reversed(layers):
        costs = expected_costs(problem, period, states[rows], orders, value)
        value = partial(_looked_up, states, np.minimum.reduceat(costs, np.flatnonzero(orders == 0)))
    return float(costs.min()), int(orders[np.argmax(costs <= costs.min() + 1e-9)])


def _noted(reached: list[Ints], states: Ints) -> Floats:
    reached.append(distinct(states)[0])
    return np.zeros(len(states))


def _looked_up(known: Ints, values: Floats, states: Ints) -> Floats:
    return values[distinct(np.vstack([known, states]))[1][len(known) :]]
