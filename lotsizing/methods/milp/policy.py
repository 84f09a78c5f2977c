"""The plan, and the orders that follow from it."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from lotsizing.methods.milp.solver import Ending
from lotsizing.model.demand import Ints
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.states import positions


@dataclass(frozen=True)
class Review:
    """In `period`, order up to `level`: the stock on hand and on order, less the backlog."""

    period: int
    level: int
    expected_order: float


def orders_up_to(problem: Problem, level: int, states: Ints, at_least: bool) -> Ints:
    """The allowed order that comes nearest to `level` for each state, or with `at_least` the first to reach it."""
    rules, needed = problem.ordering, level - positions(problem, states)
    if at_least:
        cases, wanted = -(-needed // rules.case_size), needed > 0
    else:
        cases, wanted = (needed + (rules.case_size - 1) // 2) // rules.case_size, 2 * needed > rules.smallest
    return np.clip(cases * rules.case_size, rules.smallest, rules.largest) * wanted


class PlannedPolicy(Policy):
    """Orders up to the level in each period of the plan, as nearly as the ordering rules allow."""

    method = "milp"

    def __init__(self, problem: Problem, plan: list[Review], ending: Ending, service_level: float | None) -> None:
        super().__init__(problem)
        self._plan, self._ending, self._service_level = plan, ending, service_level
        self._levels = {review.period: review.level for review in plan}
        self._exact = False
        self._service_reached: list[float] | None = None

    def _orders(self, period: int, states: Ints) -> Ints:
        if period not in self._levels:
            return np.zeros(len(states), dtype=np.int64)
        return orders_up_to(self.problem, self._levels[period], states, self._service_level is not None)

    def details(self) -> dict[str, Any]:
        """The plan, and how the solve ended. `planned_cost` is the program's own estimate, unless `exact`."""
        cost, bound = self._ending.cost, self._ending.bound
        return {
            "status": self._ending.status,
            "exact": self._exact,
            "planned_cost": max(cost, 0.0),
            "solver_gap_percent": 100 * (cost - bound) / cost if cost > 0 else 0.0,
            "service_level": self._service_level,
            "service_reached": self._service_reached,
            "plan": [asdict(review) for review in self._plan],
        }
