"""The standard rules that a new policy is measured against, each tuned to its problem.

With position = stock on hand + stock on order - backlog:

    base-stock          order level - position
    capped-base-stock   order the same, but at most a cap
    ewa                 order level - position + the waste expected before the delivery

`rule` states them, `scoring` prices a choice of parameters, and `tuning` searches for the best.
"""

from __future__ import annotations

from typing import Any

from lotsizing.errors import LotSizingError
from lotsizing.methods.baselines.rule import NO_CAP, orders_for, rule_of
from lotsizing.methods.baselines.tuning import needs_levels_by_period, tuned
from lotsizing.model.demand import Ints
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row, positions
from lotsizing.runtime.progress import Progress


class Baseline(Policy):
    is_quick = True

    def __init__(
        self, problem: Problem, method: str, by_period: bool | None, seed: int, progress: Progress | None
    ) -> None:
        super().__init__(problem)
        if by_period not in (None, True, False):
            raise LotSizingError(f"by_period must be True, False or None, not {by_period!r}")
        self.method, self.seed = method, seed
        self._rule = rule_of(problem, adds_waste=method == "ewa")
        by_period = needs_levels_by_period(problem) if by_period is None else by_period
        self._tuning = tuned(problem, self._rule, method == "capped-base-stock", by_period, seed, progress)

    def _orders(self, period: int, states: Ints) -> Ints:
        return orders_for(self._rule, self._tuning.parameters, period, states)

    def details(self) -> dict[str, Any]:
        problem, (levels, cap) = self.problem, self._tuning.parameters
        in_use = {level for period, level in enumerate(levels, 1) if problem.may_order(period)}
        details: dict[str, Any] = {
            "level": max(in_use, default=0) if len(in_use) <= 1 else None,
            "level_by_period": list(levels),
            "position": int(positions(problem, as_row(problem, problem.stock)[None, :])[0]),
            "tuned_on": "exact costs" if self._tuning.exact else "simulated costs",
            "search_finished": self._tuning.finished,
        }
        return details | ({"cap": None if cap == NO_CAP else cap} if self.method == "capped-base-stock" else {})


def base_stock(
    problem: Problem, *, by_period: bool | None = None, seed: int = 0, progress: Progress | None = None
) -> Policy:
    """Order up to a level. It differs `by_period` if asked, and by default where one level would not do."""
    return Baseline(problem, "base-stock", by_period, seed, progress)


def capped_base_stock(
    problem: Problem, *, by_period: bool | None = None, seed: int = 0, progress: Progress | None = None
) -> Policy:
    """Order up to a level, but never more than a cap."""
    return Baseline(problem, "capped-base-stock", by_period, seed, progress)


def ewa(problem: Problem, *, by_period: bool | None = None, seed: int = 0, progress: Progress | None = None) -> Policy:
    """Order up to a level, and add what would expire before the delivery if demand kept to its mean."""
    return Baseline(problem, "ewa", by_period, seed, progress)
