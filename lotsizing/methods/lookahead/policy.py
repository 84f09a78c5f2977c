"""The policy: one value function for all periods, and an interpolation for each order that is asked for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.methods.lookahead.decision import Today, decide, scratch_for
from lotsizing.methods.lookahead.layout import choose_layout
from lotsizing.methods.lookahead.moves import grid_with_openings
from lotsizing.methods.lookahead.needs import needs_of
from lotsizing.methods.lookahead.order_costs import price_orders, surplus_rates
from lotsizing.methods.lookahead.periods import periods_of
from lotsizing.methods.lookahead.settings import SETTINGS
from lotsizing.methods.lookahead.summary import FIXED, LARGEST, MEAN, UNIT, summarise
from lotsizing.methods.lookahead.value_function import solve_value_function
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.runtime.threads import map_in_threads

_BATCH = 4096  # states in one thread's task
_WIDENINGS = (1.0, 1.5, 2.5, 5.0, 12.0)


class LookaheadPolicy(Policy):
    """Solves the value function at once, and works out each order from it when asked."""

    method = "lookahead"
    is_quick = True

    def __init__(self, problem: Problem, seed: int, effort: float) -> None:
        super().__init__(problem)
        self.seed, self._summary = seed, summarise(problem)
        if not self._arrives(0):
            return
        needs, positions = needs_of(problem, self._summary)
        tail = min(SETTINGS.tail * needs.risk / math.sqrt(effort), 1e-3)
        tolerance = SETTINGS.settled * needs.period_cost / effort**0.25
        for widening in _WIDENINGS:
            self._layout = layout = choose_layout(problem, self._summary, needs, widening * positions, effort)
            self._grid, openings = grid_with_openings(layout.shape, layout.stride)
            self._periods = periods_of(problem, self._summary, layout, tail)
            self._values = solve_value_function(
                problem, self._summary, layout, self._grid, openings, self._periods, tolerance, 12 * needs.settling
            )
            if not self._values.is_cramped:
                break

    def _arrives(self, index: int) -> bool:
        return self.problem.repeat or index + self.problem.lead_time < self.problem.horizon

    def _scenarios(self, index: int) -> Floats:
        """Demands for the skipped periods. Each is the mean of one slice of its distribution."""
        skipped, count = self._layout.skipped, SETTINGS.scenarios
        scenarios = np.zeros((count if skipped else 1, skipped, 2))
        for ahead in range(skipped):
            random = np.random.default_rng([self.seed or 0, ahead])
            for rule, chances in enumerate(self._summary.streams[(index + ahead) % self.problem.horizon]):
                if len(chances) > 1:
                    below, totals = np.cumsum(
                        [np.append(0, chances), np.append(0, chances * np.arange(len(chances)))], 1
                    )
                    slices = np.diff(np.interp(np.arange(count + 1) / count, below, totals))
                    scenarios[:, ahead, rule] = random.permutation(count * slices)
        return scenarios

    def _today(self, index: int) -> Today:
        problem = self.problem
        return Today(
            problem.shelf_life or 0,
            problem.lead_time,
            problem.unmet_demand == "lost",
            problem.life_chances,
            self._scenarios(index),
            self._summary.demand_ahead(index + self._layout.skipped),
            self._periods.rates[index],
            self._values.cost[index],
        )

    def _orders(self, period: int, states: Ints) -> Ints:
        orders = np.zeros(len(states), np.int64)
        if self._summary.rates[period - 1, LARGEST]:
            today = self._today(period - 1)

            def decide_from(start: int) -> None:
                batch = slice(start, start + _BATCH)
                decide(self._grid, self._periods, today, states[batch], scratch_for(self._grid, today), orders[batch])

            map_in_threads(decide_from, range(0, len(states), _BATCH))
        elif self.problem.may_order(period):  # too late to be sold, but the salvage may be worth more than the price
            largest = self.problem.largest_order(period) or 0
            orders += largest * (self._costs_of_late_orders(period, np.array([largest]))[0] < 0)
        return orders

    def _costs_of_late_orders(self, period: int, orders: Floats) -> Floats:
        problem = self.problem
        salvage = problem.terminal.salvage * problem.discount ** (problem.horizon + 1 - period)
        return problem.costs.fixed[period - 1] * (orders > 0) + (problem.costs.unit[period - 1] - salvage) * orders

    def _order_costs(self, period: int, state: Ints, orders: Sequence[int]) -> Floats:
        """The expected cost of each order, less that of the chosen one.

        The search does not try every order, so an allowed one may come out a hair cheaper. It is given as a tie.
        """
        if not self._arrives(period - 1):
            return self._costs_of_late_orders(period, np.array(orders, np.float64))
        today, chosen, step = self._today(period - 1), np.zeros(1, np.int64), self._layout.step
        scratch, rates = scratch_for(self._grid, today), today.rates
        length, beyond, position = decide(self._grid, self._periods, today, state[None, :], scratch, chosen)
        sizes = np.append(chosen, orders).astype(np.float64)
        costs, surplus = sizes - beyond, surplus_rates(self.problem, self._summary, period - 1)
        position += self._summary.demand_ahead(period - 1)[self._layout.skipped, MEAN]
        price_orders(scratch.costs[: max(length, 1)], step, rates[UNIT], position, surplus, costs)
        costs = (costs + rates[FIXED] * (sizes > 0)) * self._summary.money
        floors = [0.0 if self.problem.allows(period, order) else -math.inf for order in orders]
        return np.maximum(costs[1:] - costs[0], floors)

    def details(self) -> dict[str, Any]:
        details = {"periods_ahead": self.problem.horizon, "paths": 1, "planning_unit": 1, "learned_orders": 0}
        if not self._arrives(0):
            return details
        layout = self._layout
        return details | {
            "periods_ahead": self._values.periods_swept + layout.skipped,
            "paths": SETTINGS.scenarios if layout.skipped else 1,
            "planning_unit": int(layout.step),
            "states": len(self._grid.room),
            "lots": layout.shape.lots,
            "periods_per_age": layout.stride,
            "skipped_lead_time": layout.skipped,
            "settled": self._values.is_settled,
        }


def solve(problem: Problem, *, seed: int = 0, effort: float = 1.0) -> LookaheadPolicy:
    """A near-optimal policy for any problem.

    Parameters
    ----------
    problem : Problem
    seed : int
        Fixes the demand scenarios for the part of a long lead time that the grid leaves out. Nothing else is sampled.
    effort : float
        How much work a gain in cost is worth, as a multiple of the default. 100 takes up to some seconds.
    """
    if isinstance(effort, bool) or not isinstance(effort, Real) or not 0 < effort < math.inf:
        raise LotSizingError(f"effort must be a number above 0, such as 1 (the default) or 100, not {effort!r}")
    return LookaheadPolicy(problem, seed, float(effort))
