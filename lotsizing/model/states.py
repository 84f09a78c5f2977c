"""Many stocks at once, as rows of an int64 array: on_hand (freshest first), then backlog, then on_order."""

from __future__ import annotations

import numpy as np

from lotsizing.model.demand import Ints
from lotsizing.model.problem import Problem
from lotsizing.model.stock import Stock


def as_row(problem: Problem, stock: Stock) -> Ints:
    stock = problem.padded(stock)
    return np.array([*stock.on_hand, stock.backlog, *stock.on_order], dtype=np.int64)


def as_stock(problem: Problem, row: Ints) -> Stock:
    values = row.tolist()
    return Stock(tuple(values[: problem.ages]), values[problem.ages], tuple(values[problem.ages + 1 :]))


def positions(problem: Problem, states: Ints) -> Ints:
    """The inventory position of each row: on hand plus on order, less the backlog."""
    return states.sum(axis=1) - 2 * states[:, problem.ages]
