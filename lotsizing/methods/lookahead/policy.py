"""The policy: one value function for all periods, and an interpolation for each order that is asked for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lotsizing.methods.lookahead.decision import Today, decide, scratch_for
from lotsizing.methods.lookahead.grid import Layout
from lotsizing.methods.lookahead.layout import choose_layout
from lotsizing.methods.lookahead.needs import Needs, needs_of
from lotsizing.methods.lookahead.order_costs import price_orders
from lotsizing.methods.lookahead.periods import periods_of
from lotsizing.methods.lookahead.settings import SETTINGS
from lotsizing.methods.lookahead.summary import FIXED, LARGEST, MEAN, SHORTAGE, UNIT, Summary
from lotsizing.methods.lookahead.trial import cramping
from lotsizing.methods.lookahead.value_function import solve_value_function
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.draws import Draws, stratified
from lotsizing.model.forward import play
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.transition import dynamics_of
from lotsizing.runtime.threads import map_in_threads

_BATCH_CELLS = 40_000  # the numbers in the states of one thread's task
_LEAST_DOUBT = 1e-10  # of the largest cost rate, which is above the error of rounding


def _doubt(problem: Problem, summary: Summary, needs: Needs, layout: Layout) -> float:
    """What is added to the price of a unit when today's order is chosen, for what the grid cannot see."""
    doubt = needs.period_cost * min(layout.loss, 1.0) / 100 / max(needs.mean, 1.0) + _LEAST_DOUBT
    if summary.is_certain:
        return doubt
    unit, holding, shortage = summary.rates[0, UNIT : SHORTAGE + 1].tolist()
    doubt += max(SETTINGS.least_holding * unit - holding, 0.0) * (layout.step > 1)
    skipping = min(SETTINGS.skip_price[0] * holding, SETTINGS.skip_price[1] * max(shortage - unit, 0.0))
    return doubt + skipping * math.sqrt(layout.skipped / needs.cycle) * (problem.unmet_demand == "lost")


class LookaheadPolicy(Policy):
    """Solves the value function at once, and works out each order from it when asked."""

    method = "lookahead"
    is_quick = True

    def __init__(self, problem: Problem, summary: Summary, seed: int, effort: float) -> None:
        super().__init__(problem)
        self.seed, self._summary = seed, summary
        if not self._arrives(0):
            return
        needs, positions = needs_of(problem, summary)
        for widening in SETTINGS.widenings:
            self._layout = choose_layout(problem, summary, needs, widening * positions, effort)
            solved, self._summary = self._for_grid(summary)
            layout = self._layout
            self._periods = periods_of(solved, self._summary, layout, SETTINGS.tail * needs.risk / math.sqrt(effort))
            self._grid, values = solve_value_function(solved, self._summary, layout, self._periods, needs, effort)
            error = needs.period_cost * max(layout.loss, SETTINGS.least_loss) / 100
            if cramping(self._grid, self._periods, values, needs.settling * problem.repeat) <= error:
                break
        self._values = values._replace(ordered=values.ordered[:0].copy())  # only the trial needs them
        self._doubt = _doubt(problem, summary, needs, layout)
        self._dynamics = dynamics_of(problem)._replace(lead_time=layout.shape.lead)
        self._scenarios: dict[int, Draws] = {}

    def _for_grid(self, summary: Summary) -> tuple[Problem, Summary]:
        """The problem that the grid solves."""
        return self.problem, summary

    def _arrives(self, index: int) -> bool:
        return self.problem.repeat or index + self.problem.lead_time < self.problem.horizon

    def _after_skipped(self, index: int, states: Ints) -> Floats:
        """The mean of each state after the periods of the lead time that the grid leaves out."""
        if not self._layout.skipped:
            return states.astype(np.float64)
        problem, played = self.problem, states.repeat(SETTINGS.scenarios, axis=0)
        for period in range(index + 1, index + 1 + self._layout.skipped):
            if period not in self._scenarios:
                self._scenarios[period] = stratified(problem, period, SETTINGS.scenarios, self.seed or 0)
            draws = self._scenarios[period]
            if len(states) > 1:
                draws = Draws._make(np.concatenate([each] * len(states)) for each in draws)
            play(problem, played, np.zeros(len(played), np.int64), draws)
        return played.reshape(len(states), SETTINGS.scenarios, -1).sum(axis=1) / SETTINGS.scenarios

    def _curve(self, index: int, stocks: Floats, orders: Ints) -> tuple[Floats, float, float]:
        """Fill in `orders`. Returns the last stock's costs by the steps ordered, and the rest of what `decide` does."""
        ahead = self._summary.demand_ahead(index + self._layout.skipped)
        today = Today(self._dynamics, ahead, self._periods.rates[index], self._values.cost[index], self._doubt)
        scratch = scratch_for(self._grid, stocks)
        length, beyond, position = decide(self._grid, self._periods, today, stocks, scratch, orders)
        return scratch.costs[: max(length, 1)], beyond, position

    def _decide(self, index: int, stocks: Floats, orders: Ints) -> None:
        self._curve(index, stocks, orders)

    def _prices(self, index: int, stock: Floats, orders: Floats) -> Floats:
        """The cost of each order but for the fixed cost, up to a constant."""
        curve, beyond, position = self._curve(index, stock[None, :], np.zeros(1, np.int64))
        position += self._summary.demand_ahead(index)[self._layout.skipped, MEAN]
        return price_orders(self.problem, self._summary, index, curve, self._layout.step, position, orders - beyond)

    def _costs(self, index: int, stock: Floats, orders: Floats) -> Floats:
        return self._prices(index, stock, orders) + self._summary.rates[index, FIXED] * (orders > 0)

    def _orders(self, period: int, states: Ints) -> Ints:
        orders, index = np.zeros(len(states), np.int64), period - 1
        if self._summary.rates[index, LARGEST]:
            size = _BATCH_CELLS // states.shape[1] + 1
            batches = [slice(start, start + size) for start in range(0, len(states), size)]
            map_in_threads(lambda at: self._decide(index, self._after_skipped(index, states[at]), orders[at]), batches)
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
        stocks, chosen = self._after_skipped(period - 1, state[None, :]), np.zeros(1, np.int64)
        if self._summary.rates[period - 1, LARGEST]:
            self._decide(period - 1, stocks, chosen)
        costs = self._costs(period - 1, stocks[0], np.append(chosen, orders).astype(np.float64)) * self._summary.money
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
