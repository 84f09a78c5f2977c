"""A rule that the user wrote, as a Policy."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.model.demand import Ints
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_stock
from lotsizing.model.whole_numbers import MAX_UNITS, whole_number


def _accepts(function: Any, *arguments: Any, **named: Any) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **named)
    except TypeError:
        return False
    return True


class _UserRule(Policy):
    def __init__(self, problem: Problem, rule: Any) -> None:
        super().__init__(problem)
        self._rule, self.method = rule, str(getattr(rule, "method", type(rule).__name__))
        self._positional = _accepts(rule.order, 1, None) and not _accepts(rule.order, period=1, stock=None)
        if not self._positional and not _accepts(rule.order, period=1, stock=None):
            raise LotSizingError(f"{self.method}.order must take the period and the stock: order(period, stock)")

    def _orders(self, period: int, states: Ints) -> Ints:
        orders = np.empty(len(states), np.int64)
        for row, state in enumerate(states):
            stock = as_stock(self.problem, state)
            order = (
                self._rule.order(period, stock) if self._positional else self._rule.order(period=period, stock=stock)
            )
            if type(order) is not int or not self.problem.allows(period, order) or order > MAX_UNITS:
                order = whole_number(order, f"the order of {self.method} in period {period} with {stock}")
                if not self.problem.allows(period, order):
                    raise LotSizingError(
                        f"{self.method} orders {order} in period {period} with {stock}, which the problem's ordering "
                        f"rules forbid ({self.problem.ordering}). Make it order 0 or an amount that they allow"
                    )
            orders[row] = order
        return orders


def as_policy(rule: Any, problem: Problem | None) -> Policy:
    """`rule` itself if a method made it for this problem. Anything else is wrapped, and its orders are checked."""
    if isinstance(rule, Problem) and problem is not None:
        raise LotSizingError("the policy comes first and the problem second: evaluate(policy, problem)")
    if not callable(getattr(rule, "order", None)):
        raise LotSizingError(f"a policy needs a method order(period, stock), and {type(rule).__name__} has none")
    own_problem = getattr(rule, "problem", None)
    problem = own_problem if problem is None else problem
    if not isinstance(problem, Problem):
        raise LotSizingError("a rule of your own needs the Problem too: evaluate(rule, problem)")
    is_ours = isinstance(rule, Policy) and type(rule).__module__.startswith("lotsizing.")
    return rule if is_ours and own_problem == problem else _UserRule(problem, rule)
