"""What every method returns: a rule that gives an order for any period and stock."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from lotsizing.errors import LotSizingError
from lotsizing.model.demand import Ints
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row
from lotsizing.model.stock import Stock
from lotsizing.model.whole_numbers import MAX_UNITS, whole_number


class Policy:
    """An ordering rule for `problem`.

    `method` names the method that ran, `optimal` says whether the rule is the exact optimum,
    and `seed` is set if the method sampled.
    """

    method: str
    optimal: bool = False
    seed: int | None = None

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def order(self, period: int = 1, stock: Stock | None = None) -> int:
        """What to order in `period` with `stock`, by default the problem's opening stock."""
        problem = self.problem
        period = whole_number(period, "period", 1, MAX_UNITS if problem.repeat else problem.horizon)
        state = as_row(problem, problem.stock if stock is None else stock)
        return self._order(problem.index(period) + 1, state)

    def _order(self, period: int, state: Ints) -> int:
        return int(self._orders(period, state[None, :])[0])

    def _orders(self, period: int, states: Ints) -> Ints:
        """The order for each row of `states` (see `model.states`), with `period` within the horizon.

        This is the package's own fast route, so nothing is checked. The answer for a row must depend only on
        the period and that row: exact evaluation relies on it.
        """
        raise LotSizingError(f"{type(self).__name__} gives no orders. Define its method order(period, stock)")

    def _order_costs(self, orders: Sequence[int]) -> list[float] | None:
        """The expected total cost of each first order, up to a shared constant. None if the method keeps no values."""
        return None

    def details(self) -> dict[str, Any]:
        """The method's own reasons for the first order, as data that JSON can hold."""
        return {}
