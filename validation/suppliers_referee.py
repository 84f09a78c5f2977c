"""The exact joint optimum of a few small items that repeat each week, by relative value iteration.

It shares nothing with the planner but `dynamics.step`, the plain statement of one period. Each item needs a shelf
life, lost sales and a maximum order, which make its states finite with nothing cut off.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from lotsizing.errors import NotConvergedError
from lotsizing.model.dynamics import step
from lotsizing.model.problem import Problem
from lotsizing.model.stock import Stock
from lotsizing.planning.inputs.supplier import Terms

_TOLERANCE = 1e-5  # between the bounds on the cost of a cycle, as a share of it
_MOST_SWEEPS = 2000


class ItemChain:
    """One item's states, its orders, and by period the cost and the transitions of each (state, order)."""

    def __init__(self, problem: Problem) -> None:
        rules = problem.ordering
        assert problem.shelf_life and problem.unmet_demand == "lost" and rules.largest is not None
        assert problem.lifo_share is None and problem.lifo_demand is None and problem.life_on_arrival is None
        self.orders = np.array([0, *range(rules.smallest, rules.largest + 1, rules.case_size)])
        self.index = {problem.stock: 0}
        states, moves = [problem.stock], []
        for stock in states:  # grows as states are found
            for order in self.orders.tolist():
                # Demand past the stock leaves the same state, so one outcome stands for all of it.
                for demand in range(sum(stock.on_hand) + (*stock.on_order, order)[0] + 1):
                    outcome = step(problem, 1, stock, order, demand)
                    if outcome.stock not in self.index:
                        self.index[outcome.stock] = len(states)
                        states.append(outcome.stock)
                    row = self.index[stock] * len(self.orders) + self.orders.searchsorted(order)
                    moves.append((row, self.index[outcome.stock], demand, outcome.cost))
        row, target, demand = np.array([move[:3] for move in moves]).T
        cost, is_last = np.array([move[3] for move in moves]), np.diff(row, append=-1) != 0
        self.costs, self.transitions = [], []
        for period in range(1, problem.horizon + 1):
            chances = np.pad(problem.demand.probabilities(period), (0, demand.max() + 1))
            at_least = chances[::-1].cumsum()[::-1]
            beyond = np.append(at_least[:0:-1].cumsum()[::-1], 0)  # the mean demand past each level
            chance = np.where(is_last, at_least[demand], chances[demand])
            costs = np.bincount(row, chance * cost + is_last * beyond[demand] * problem.costs.shortage[0])
            allowed = [problem.allows(period, order) for order in self.orders.tolist()]
            self.costs.append(np.where(np.tile(allowed, len(states)), costs, math.inf))
            self.transitions.append(sparse.csr_array((chance, (row, target)), (len(costs), len(states))))


class JointOptimum:
    """`cost` is the least long-run cost of a period. A case is `case_size` units, and costs are the same all week."""

    def __init__(self, problems: Sequence[Problem], terms: Terms) -> None:
        self.chains = chains = [ItemChain(problem) for problem in problems]
        self.periods = problems[0].horizon
        grids = np.meshgrid(*(chain.orders for chain in chains), indexing="ij")
        value = sum(grid * problem.costs.unit[0] for grid, problem in zip(grids, problems, strict=True))
        cases = sum(grid / problem.ordering.case_size for grid, problem in zip(grids, problems, strict=True))
        self.fees = np.where(value >= terms.free_from - 1e-6, 0.0, terms.fee)
        self.fees[(value < terms.min_value - 1e-6) | (cases > terms.max_cases)] = math.inf
        self.fees.flat[0] = 0.0

        self.values = [np.zeros([len(chain.index) for chain in chains])] * self.periods
        for _ in range(_MOST_SWEEPS):
            before = self.values[0]
            for period in reversed(range(self.periods)):
                self.values[period] = self._sweep(period)
            change = self.values[0] - before
            if np.ptp(change) <= _TOLERANCE * change.max():
                self.cost = float(change.max() + change.min()) / 2 / self.periods
                return
            self.values[0] = before + 0.7 * change  # damped, since an optimal cycle need not fit the week
        raise NotConvergedError("the joint optimum did not settle")

    def _sweep(self, period: int) -> np.ndarray:
        totals = self.values[(period + 1) % self.periods]
        for chain in self.chains:  # each pass takes one item's expectation, and moves its axis to the back
            rest = totals.shape[1:]
            expected = chain.transitions[period] @ totals.reshape(len(totals), -1) + chain.costs[period][:, None]
            totals = np.ascontiguousarray(expected.T).reshape(*rest, -1)
        totals = totals.reshape([size for chain in self.chains for size in (len(chain.index), len(chain.orders))])
        totals += self.fees.reshape([size for count in self.fees.shape for size in (1, count)])
        for axis in range(1, len(self.chains) + 1):
            totals = totals.min(axis=axis)
        return totals

    def regret(self, period: int, stocks: Sequence[Stock], orders: Sequence[int]) -> float:
        """What `orders` cost over the best ones in this state (`period` counts from 0). Its mean along a policy's
        own path is that policy's cost over the optimum, with far less noise than a simulation of the costs."""
        totals, places = self.values[(period + 1) % self.periods], []
        for chain, stock, order in zip(self.chains, stocks, orders, strict=True):
            first, count = chain.index[stock] * len(chain.orders), len(chain.orders)
            rows = slice(first, first + count)
            expected = (
                chain.transitions[period][rows] @ totals.reshape(len(totals), -1) + chain.costs[period][rows, None]
            )
            totals = expected.T.reshape(*totals.shape[1:], count)
            places.append(chain.orders.tolist().index(order))
        totals = totals + self.fees
        return float(totals[tuple(places)] - totals.min())


def size(problems: Sequence[Problem]) -> int:
    """At most how many pairs of a joint state and a joint order there are."""
    counts = [
        (most // problem.ordering.case_size + 1) ** (problem.lead_time + 1) * (most + 1) ** problem.ages
        for problem in problems
        for most in [problem.ordering.largest or 0]
    ]
    return math.prod(counts)
