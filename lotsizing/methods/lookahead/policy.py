"""The policy that ties the guide, its tuning and the roll-outs together."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from lotsizing.methods.lookahead.guide import solve_guide
from lotsizing.methods.lookahead.paths import PathMaker, Paths
from lotsizing.methods.lookahead.rollout import roll_out, room_for
from lotsizing.methods.lookahead.search import Effort, choose, empty_trials
from lotsizing.methods.lookahead.setting import (
    as_slots,
    check_size,
    cost_scale,
    setting_of,
    shelf_slots,
    typical_spread,
)
from lotsizing.methods.lookahead.tuning import tune
from lotsizing.model.compiled import map_in_threads
from lotsizing.model.demand import Ints
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row

DEEPEST = 24  # the most orders that a roll-out places
TUNED_PERIODS = 32
REGRET = 3e-4  # the expected loss from noise that a decision may leave, in periods' costs
BATCH = 256  # states in one thread's task


class LookaheadPolicy(Policy):
    """Chooses each order when it is asked for, by roll-outs."""

    method = "lookahead"

    def __init__(self, problem: Problem, seed: int) -> None:
        super().__init__(problem)
        check_size(problem)
        self.seed = seed
        shelf, lead = shelf_slots(problem), problem.lead_time
        self._setting = setting = setting_of(problem, margin=TUNED_PERIODS + 2 * (shelf + lead) + 2)
        self._guide, grid_laws = solve_guide(problem, setting)
        laws = [problem.demand.probabilities(period + 1) for period in range(problem.horizon)]
        self._path_maker = PathMaker(laws, grid_laws, seed)
        self._depth = min(shelf + lead + 2, DEEPEST)
        self._opening = as_row(problem, problem.stock)

        spread, case = typical_spread(problem), setting.case
        paths = self._paths(0, TUNED_PERIODS)
        opening = as_slots(problem, self._opening[None, :])[0]
        self._rule, cost = tune(setting, self._guide, paths, opening, max(spread, self._guide.grid.unit))
        stride = case * max(1, int(max(spread / 3, self._guide.grid.unit) / case))
        finest = case * max(1, int(spread / 16 / case))
        periods = (problem.discount ** np.arange(len(paths.demand) if problem.repeat else problem.horizon)).sum()
        self._effort = Effort(0, stride, finest, REGRET * abs(cost) / periods, 0)

    def _paths(self, index: int, depth: int) -> Paths:
        problem = self.problem
        if not problem.repeat:
            depth = max(min(depth, problem.horizon - problem.lead_time - index), 0)
        return self._path_maker.starting(index, depth + problem.lead_time)

    def _search(self, index: int, states: Ints, effort: Effort) -> Ints:
        chosen = np.zeros(len(states), dtype=np.int64)
        if not self._setting.may_order[index]:
            return chosen
        setting, paths = self._setting, self._paths(index, self._depth)

        def work(start: int) -> None:
            part = slice(start, start + BATCH)
            slots, room = as_slots(self.problem, states[part]), room_for(setting, self._depth)
            choose(setting, self._guide, self._rule, paths, effort, index, slots, room, empty_trials(), chosen[part])

        map_in_threads(work, range(0, len(states), BATCH))
        return chosen

    @cached_property
    def _first_order(self) -> int:
        """The order that the user will really place gets the most paths and a wider search."""
        last_round = len(self._paths(0, 0).starts) - 2
        return int(self._search(0, self._opening[None, :], self._effort._replace(first_round=last_round, scan=6))[0])

    def _orders(self, period: int, states: Ints) -> Ints:
        if period > 1 or not (is_opening := (states == self._opening).all(axis=1)).any():
            return self._search(period - 1, states, self._effort)
        orders = np.full(len(states), self._first_order)
        if not is_opening.all():
            orders[~is_opening] = self._search(0, states[~is_opening], self._effort)
        return orders

    def _order_costs(self, orders: Sequence[int]) -> list[float]:
        """The expected cost of each first order, less that of the chosen one."""
        problem, paths = self.problem, self._paths(0, self._depth)
        if len(paths.demand) == problem.lead_time:  # nothing would arrive in time
            return [problem.costs.fixed[0] * (order > 0) + problem.costs.unit[0] * order for order in orders]
        state, room = as_slots(problem, self._opening[None, :])[0], room_for(self._setting, self._depth)
        first, costs = int(paths.starts[-2]), np.empty(paths.starts[-1] - paths.starts[-2])

        def cost_of(order: int) -> float:
            roll_out(self._setting, self._guide, self._rule, paths, 0, state, float(order), first, room, costs)
            return float(costs.mean()) * cost_scale(problem)

        chosen = cost_of(self._first_order)
        return [max(cost_of(order) - chosen, 0.0) for order in orders]

    def details(self) -> dict[str, Any]:
        return {"planning_unit": int(self._guide.grid.unit)}


def solve(problem: Problem, *, seed: int = 0) -> LookaheadPolicy:
    """A near-optimal policy for any problem. `seed` fixes the demand paths that orders are compared on."""
    return LookaheadPolicy(problem, seed)
