"""Many stocks at once, as rows of an int64 array: on_hand (freshest first), then backlog, then on_order."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.model.demand import Ints
from lotsizing.model.problem import Problem
from lotsizing.model.stock import Stock

_MOST_IN_A_ROW = 10**15  # a stock that never expires, or a backlog, can add up to more than one lot may hold


def as_row(problem: Problem, stock: Stock) -> Ints:
    stock = problem.padded(stock)
    return np.array([*stock.on_hand, stock.backlog, *stock.on_order], dtype=np.int64)


def as_rows(problem: Problem, states: Any) -> Ints:
    """`states`, an array of rows or a sequence of Stocks, as an array. An error if one cannot occur in `problem`."""
    width = problem.ages + 1 + problem.lead_time
    if isinstance(states, Sequence) and all(isinstance(stock, Stock) for stock in states):
        return np.array([as_row(problem, stock) for stock in states], np.int64).reshape(-1, width)
    try:
        rows = np.asarray(states)
    except ValueError:  # rows of different lengths
        rows = np.zeros(0)
    if rows.ndim != 2 or rows.shape[1] != width or rows.dtype.kind not in "iuf":
        raise LotSizingError(
            f"states must be a list of Stocks, or rows of {width} numbers: {problem.ages} for the stock on hand, "
            f"one for the backlog, and {problem.lead_time} for the stock on order"
        )
    is_whole = rows.dtype.kind != "f" or bool((rows == np.floor(rows)).all())
    if rows.size and not (is_whole and rows.min() >= 0 and rows.max() <= _MOST_IN_A_ROW):
        raise LotSizingError(f"states must hold whole numbers from 0 to {_MOST_IN_A_ROW:,}")
    if problem.unmet_demand == "lost" and rows[:, problem.ages].any():
        raise LotSizingError(f'the backlog (entry {problem.ages + 1} of a state) must be 0 when unmet_demand is "lost"')
    return np.ascontiguousarray(rows, np.int64)


def as_stock(problem: Problem, row: Ints) -> Stock:
    values = row.tolist()
    return Stock(tuple(values[: problem.ages]), values[problem.ages], tuple(values[problem.ages + 1 :]))


def positions(problem: Problem, states: Ints) -> Ints:
    """The inventory position of each row: on hand plus on order, less the backlog."""
    return states.sum(axis=1) - 2 * states[:, problem.ages]
