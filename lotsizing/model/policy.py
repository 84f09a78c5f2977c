"""What every method returns: a rule that gives an order for any period and stock."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lotsizing.errors import LotSizingError
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row, as_rows, as_stock
from lotsizing.model.stock import Stock
from lotsizing.model.whole_numbers import MAX_UNITS, whole_number


class Policy:
    """A rule that gives an order for any period and stock. `lotsizing.solve` returns one.

    To write your own, subclass it and define `order`, or give `lotsizing.evaluate` a plain function.

    Parameters
    ----------
    problem : Problem
        The problem that the rule is for. It is kept as the attribute of that name.

    Attributes
    ----------
    method : str
        The method that ran. After "auto" it is "sdp" or "lookahead".
    optimal : bool
        Whether it is proved that no policy costs less, to a relative 1e-6.
    seed : int or None
        The seed, if the method sampled.

    Notes
    -----
    A policy of the method "sdp" also has ``expected_cost``, ``lower_bound``, ``values`` and ``order_values``.

    Examples
    --------
    >>> import lotsizing as ls
    >>> costs = {"fixed": 10, "holding": 1, "shortage": 5, "waste": 2}
    >>> demand = {"distribution": "poisson", "mean": [4, 3, 3]}
    >>> problem = ls.Problem.from_dict({"shelf_life": 3, "costs": costs, "demand": demand})
    >>> policy = ls.solve(problem)
    >>> policy.order(), policy.order(period=2, stock=ls.Stock(on_hand=[1]))
    (9, 6)
    >>> policy.orders(2, [ls.Stock(on_hand=[units]) for units in range(5)]).tolist()
    [7, 6, 5, 0, 0]
    """

    method: str
    optimal: bool = False
    seed: int | None = None

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def order(self, period: int = 1, stock: Stock | None = None) -> int:
        """What to order in one state.

        Parameters
        ----------
        period : int
            Counted from 1. In a problem that repeats, it may lie past the first cycle.
        stock : Stock, optional
            The stock before the order. By default the problem's opening stock.

        Returns
        -------
        int
            The order, in units.
        """
        return self._order(self._checked_period(period), self._checked_state(stock))

    def orders(self, period: int, states: ArrayLike | Sequence[Stock]) -> Ints:
        """What to order in each of many states, much faster than one at a time.

        Parameters
        ----------
        period : int
            Counted from 1.
        states : array of whole numbers, or sequence of Stock
            A row for each state: the stock on hand by age (freshest first), the backlog, and then the stock on
            order (the next delivery first).

        Returns
        -------
        numpy.ndarray
            The order for each state.
        """
        return self._orders(self._checked_period(period), as_rows(self.problem, states))

    def order_costs(self, orders: Sequence[int], period: int = 1, stock: Stock | None = None) -> Floats | None:
        """The expected cost of placing each of `orders`, and following the policy afterwards.

        Parameters
        ----------
        orders : sequence of int
            The orders to price. They need not obey the ordering rules.
        period : int
            Counted from 1.
        stock : Stock, optional
            The stock before the order. By default the problem's opening stock.

        Returns
        -------
        numpy.ndarray or None
            A cost for each order, up to a constant that they share. None if the method keeps no values.
        """
        sizes = [whole_number(order, "each order") for order in orders]
        return self._order_costs(self._checked_period(period), self._checked_state(stock), sizes)

    def as_followed(self) -> Policy:
        """The policy for a caller that only follows it from the opening stock, as a simulation does.

        Asked about a state, `sdp` may solve again to prove the order there. Its proof for the opening stock already
        covers the stored orders as a whole, so the policy returned here gives them without that work.

        Returns
        -------
        Policy
            For most methods, the policy itself.
        """
        return self

    def _checked_period(self, period: int) -> int:
        problem = self.problem
        return problem.index(whole_number(period, "period", 1, MAX_UNITS if problem.repeat else problem.horizon)) + 1

    def _checked_state(self, stock: Stock | None) -> Ints:
        return as_row(self.problem, self.problem.stock if stock is None else stock)

    # What a method defines. The input is checked, and `period` lies within the horizon.

    def _order(self, period: int, state: Ints) -> int:
        return int(self._orders(period, state[None, :])[0])

    def _orders(self, period: int, states: Ints) -> Ints:
        """The answer for a row must depend only on the period and that row: exact evaluation relies on it."""
        if type(self).order is Policy.order:
            raise LotSizingError(f"{type(self).__name__} gives no orders. Define its method order(period, stock)")
        return np.array([self.order(period, as_stock(self.problem, state)) for state in states], np.int64)

    def _order_costs(self, period: int, state: Ints, orders: Sequence[int]) -> Floats | None:
        return None

    def _proved_cap(self) -> int:
        """The largest first order that could be best, past which pricing is slow. 0 if there is no such limit."""
        return 0

    def details(self) -> dict[str, Any]:
        """The method's own account of the first order.

        Returns
        -------
        dict
            Data that JSON can hold. The keys depend on the method: "sdp" gives ``expected_cost``, ``lower_bound``,
            ``states`` and ``bounds``, "silver" its ``cycles``, "milp" its ``plan`` and "ga" its ``levels``.
        """
        return {}
