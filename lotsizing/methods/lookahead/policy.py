"""The policy: a fitted rule for later orders, and a search by roll-outs for each order that is asked for."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from lotsizing.methods.lookahead.base_policy import EMPTY, room_for
from lotsizing.methods.lookahead.learning import LEARNED_PERIODS, SCAN, learned_rule
from lotsizing.methods.lookahead.paths import ROUNDS
from lotsizing.methods.lookahead.problem_arrays import as_slots, check_size, cost_scale, setting_of, shelf_slots
from lotsizing.methods.lookahead.search import CHOSEN, Effort
from lotsizing.methods.lookahead.tuning import best_fit
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row, as_stock
from lotsizing.runtime.threads import map_in_threads

REGRET = 5e-4  # the expected loss from noise that a decision may leave, in periods' costs
NOISY = (0.2, 0.6)  # the guide's errors from which every decision plays the second round, and the third
_BATCH = 128  # states in one thread's task


class LookaheadPolicy(Policy):
    """Chooses each order when it is asked for."""

    method = "lookahead"

    def __init__(self, problem: Problem, seed: int) -> None:
        super().__init__(problem)
        check_size(problem)
        self.seed, self._opening = seed, as_row(problem, problem.stock)
        setting = setting_of(problem, margin=LEARNED_PERIODS + shelf_slots(problem) + problem.lead_time + 2)
        fit = best_fit(problem, setting, seed)
        self._simulator = simulator = fit.simulator

        stride = setting.case * max(1, int(max(simulator.spread / 3, simulator.guide.grid.unit) / setting.case))
        finest = setting.case * max(1, int(simulator.spread / 16 / setting.case))
        # A large error comes from rare, costly events. Few paths may hold none of them, and so leave no doubt.
        least_round = sum(fit.error > limit for limit in NOISY)
        effort = Effort(least_round, stride, finest, REGRET * fit.period_cost, 0)
        learned = learned_rule(fit, effort, seed)
        self._rule = learned or fit.rule
        # Where the guide has shown itself poor, its orders are not trusted as the only places to start from.
        self._effort = effort._replace(scan=SCAN if learned else SCAN // 2 * setting.lifo)

    def _search(self, period: int, states: Ints, effort: Effort) -> Ints:
        simulator = self._simulator
        if not simulator.setting.may_order[period - 1] or len(states) == 0:
            return np.zeros(len(states), dtype=np.int64)
        paths = simulator.paths(period - 1, simulator.depth)

        def orders_from(start: int) -> Ints:
            slots = as_slots(self.problem, states[start : start + _BATCH])
            return simulator.choices(self._rule, paths, effort, period - 1, slots)[:, CHOSEN].astype(np.int64)

        return np.concatenate(map_in_threads(orders_from, range(0, len(states), _BATCH)))

    @cached_property
    def _first_order(self) -> int:
        """The order that will really be placed gets the widest search and all the paths."""
        effort = self._effort._replace(least_round=len(ROUNDS) - 1, scan=SCAN)
        return int(self._search(1, self._opening[None, :], effort)[0])

    def _orders(self, period: int, states: Ints) -> Ints:
        if period > 1 or not (is_opening := (states == self._opening).all(axis=1)).any():
            return self._search(period, states, self._effort)
        orders = np.full(len(states), self._first_order)
        orders[~is_opening] = self._search(1, states[~is_opening], self._effort)
        return orders

    def _order_costs(self, period: int, state: Ints, orders: Sequence[int]) -> Floats:
        """The expected cost of each first order, less that of the chosen one, on the paths that chose it.

        The search does not try every order, so an allowed one may come out a hair cheaper. It is given as a tie.
        """
        problem, simulator = self.problem, self._simulator
        if period > 1 or (state != self._opening).any():
            rest = LookaheadPolicy(problem.starting_at(period, as_stock(problem, state)), self.seed or 0)
            return rest._order_costs(1, state, orders)
        paths, room = simulator.paths(0, simulator.depth), room_for(simulator.setting, simulator.depth)
        if len(paths.demand) == problem.lead_time:  # nothing would arrive in time
            return np.array([problem.costs.fixed[0] * (order > 0) + problem.costs.unit[0] * order for order in orders])
        costs = {
            order: float(simulator.costs(self._rule, paths, room, float(order)).mean()) * cost_scale(problem)
            for order in {self._first_order, *orders}
        }
        extras = [costs[order] - costs[self._first_order] for order in orders]
        floors = [0.0 if problem.allows(1, order) else -np.inf for order in orders]
        return np.maximum(extras, floors)

    def details(self) -> dict[str, Any]:
        simulator = self._simulator
        paths = simulator.paths(0, simulator.depth)
        return {
            "periods_ahead": min(len(paths.demand), len(paths.demand) if self.problem.repeat else self.problem.horizon),
            "paths": int(paths.starts[-1] - paths.starts[-2]),
            "planning_unit": int(simulator.guide.grid.unit),
            "learned_orders": int((self._rule.learned[:, :, 0] != EMPTY).sum()),
        }


def solve(problem: Problem, *, seed: int = 0) -> LookaheadPolicy:
    """A near-optimal policy for any problem. `seed` fixes the demand paths that orders are compared on."""
    return LookaheadPolicy(problem, seed)
