"""The policy of the dynamic program: stored orders where they are proved, and a fresh solve for any other state."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lotsizing.errors import LotSizingError, LotSizingWarning
from lotsizing.methods.sdp.choosing import TIE
from lotsizing.methods.sdp.limits import Estimate, Limits
from lotsizing.methods.sdp.order_caps import OrderCaps
from lotsizing.methods.sdp.proof import solve_from
from lotsizing.methods.sdp.solution import Solution
from lotsizing.methods.sdp.state_reduction import UNBOUNDED, ReducedProblem, is_unsettled
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.expectation import expected_costs, terminal_costs
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row, as_rows
from lotsizing.model.stock import Stock
from lotsizing.model.whole_numbers import MAX_UNITS
from lotsizing.runtime.progress import Progress

States = Stock | Sequence[Stock] | ArrayLike
_SPARE_SECONDS = 0.05  # that a later solve may spend on neighbouring states; it doubles with each
_KEPT_BYTES = 500e6  # for the solves made after the first


class OptimalPolicy(Policy):
    """The policy that ``solve(problem, "sdp")`` returns, with its value function.

    `optimal` says whether there is a proof. If not, this is the best policy found within bounds on the stock.

    Notes
    -----
    With g the cost of a period, f the next state and D the demand, `order_values` is Q and `values` is V in

        Q_t(s, q) = E[g_t(s, q, D) + discount V_(t+1)(f(s, q, D))]
        V_t(s) = the least Q_t(s, q) over the orders q that the rules allow

    Examples
    --------
    >>> import lotsizing as ls
    >>> costs = {"fixed": 10, "holding": 1, "shortage": 5, "waste": 2}
    >>> demand = {"distribution": "poisson", "mean": [4, 3, 3]}
    >>> problem = ls.Problem.from_dict({"shelf_life": 3, "costs": costs, "demand": demand})
    >>> policy = ls.solve(problem, "sdp")
    >>> policy.order(), round(policy.values(), 2)
    (9, 26.99)
    >>> policy.order_values(None, [8, 9, 10]).round(2).tolist()
    [27.23, 26.99, 27.45]
    """

    method = "sdp"

    def __init__(self, problem: Problem, limits: Limits, progress: Progress | None) -> None:
        super().__init__(problem)
        self._opening, self._proves_each_state = as_row(problem, problem.stock)[None, :], True
        self._is_average = problem.repeat and problem.discount == 1
        self._is_unsettled = len(is_unsettled(problem, self._opening)) > 0
        self._more: list[tuple[int, Solution]] = []  # later solves, each with the period that it starts from
        self._main = solve_from(problem, self._settled_parts(), limits, progress)
        self._limits, self._spare_seconds, self.optimal = limits, _SPARE_SECONDS, self._main.proved
        self._gap = self._main.gap
        if self._is_unsettled:  # its answer rests on a solve from the states that its first period leads to
            self.optimal, self._opening_answer = False, self._try_every_order(1, self._opening[0])
            self.optimal = all(solution.proved for _, solution in [(1, self._main), *self._more])
            self._gap = max(solution.gap for _, solution in [(1, self._main), *self._more])
        # A policy that was given must answer, so a low limit on the first solve does not bind the later ones.
        self._limits = limits.at_least_default()

    def _settled_parts(self) -> Ints:
        """The opening state. If it has both stock and a backlog that cannot be netted yet, each of the two alone."""
        if not self._is_unsettled:
            return self._opening
        apart = np.vstack([self._opening, self._opening])
        apart[0, self.problem.ages], apart[1, : self.problem.ages] = 0, 0
        return apart

    @cached_property
    def expected_cost(self) -> float:
        """The policy's cost from the opening stock: a total, or a long-run average per period."""
        cost = self._opening_answer[1] if self._is_unsettled and not self._is_average else float(self._main.costs[0])
        return cost if self.problem.terminal.salvage else max(0.0, cost)

    @property
    def lower_bound(self) -> float | None:
        """A cost that no policy can beat, or None if none is known. With a proof it is `expected_cost` within 1e-6."""
        return None if self._gap == np.inf else self.expected_cost - max(self._gap, 0.0)

    def as_followed(self) -> Policy:
        followed = copy.copy(self)  # it shares the later solves
        followed._proves_each_state = False
        return followed

    def details(self) -> dict[str, Any]:
        details: dict[str, Any] = {
            "expected_cost": self.expected_cost,
            "states": int(Estimate.of(self._main.stages).states),
            "bounds": "proved" if self.optimal else "unproved",
            "lower_bound": self.lower_bound,
        }
        if self.problem.repeat:
            details["sweeps"] = self._main.sweeps
        if self.problem.shelf_life is None:
            details["levels"] = self._levels()
        return details

    def _levels(self) -> list[dict[str, int | None]] | None:
        """By period, (s, S): order up to S from a position of s or less. None if the policy has another form."""
        main, levels = self._main, []
        if not main.model.on_a_line:
            return None
        if main.model.backorders and main.extent.depth is None:  # early periods store only the backlogs that can occur
            deep = np.zeros_like(self._opening)
            deep[0, 1] = max(stage.there.depth for stage in main.stages) - self.problem.stock.backlog
            main = solve_from(self.problem, np.vstack([self._opening, deep]), self._limits)
        for stage, table in zip(main.stages, main.tables, strict=True):
            clear = stage.here.depth // 2 if stage.clipped else 0  # orders near that edge are not sound
            orders = table.line[clear:]
            ordering = np.flatnonzero(orders)
            positions = ordering + clear - stage.here.depth
            targets = positions + orders[ordering]
            if len(ordering) and (ordering[-1] != len(ordering) - 1 or np.ptp(targets) > 0):
                return None
            low, high = (int(positions[-1]), int(targets[-1])) if len(ordering) else (None, None)
            levels.append({"period": stage.period, "reorder_point": low, "order_up_to": high})
        return levels

    def values(self, states: States | None = None, period: int = 1) -> Any:
        """The optimal cost from each of `states` to the end.

        Parameters
        ----------
        states : Stock, sequence of Stock, or array of rows, optional
            The stock before the order, as in `orders`. By default the problem's opening stock.
        period : int
            Counted from 1.

        Returns
        -------
        float or numpy.ndarray
            One number for one `Stock`, else one for each state. For a long-run average it is how much more the state
            costs in all than an empty stock in the same period.
        """
        values = self._values(self._checked_period(period), self._checked_states(states))
        return float(values[0]) if states is None or isinstance(states, Stock) else values

    def order_values(self, states: States | None, orders: ArrayLike, period: int = 1) -> Floats:
        """The expected cost of placing an order in a state, and the optimal ones afterwards.

        Parameters
        ----------
        states : Stock, sequence of Stock, or array of rows
            The stock before the order. None is the problem's opening stock.
        orders : int or sequence of int
            An order for each state, one for all states, or any number of orders for one state. They need not obey
            the ordering rules.
        period : int
            Counted from 1.

        Returns
        -------
        numpy.ndarray
            A cost for each pair, on the scale of `values`. The difference to `values` is what the order loses.
        """
        period, rows, sizes = self._checked_period(period), self._checked_states(states), np.atleast_1d(orders)
        is_whole = (
            sizes.dtype.kind in "iuf" and ((sizes == np.floor(sizes)) & (sizes >= 0) & (sizes <= MAX_UNITS)).all()
        )
        if sizes.ndim != 1 or not is_whole or (len(rows) != len(sizes) and 1 not in (len(rows), len(sizes))):
            raise LotSizingError(
                f"orders must be whole numbers from 0 up: one, or one for each of the {len(rows)} states"
            )
        count = len(rows) if len(sizes) == 1 else len(sizes)
        return self._order_values(
            period, np.resize(rows, (count, rows.shape[1])), np.resize(sizes, count).astype(np.int64)
        )

    def _checked_states(self, states: States | None) -> Ints:
        if states is None or isinstance(states, Stock):
            return self._checked_state(states)[None, :]
        return as_rows(self.problem, states)

    def _solves(self, period: int) -> list[tuple[Solution, int]]:
        """Each solve that covers `period`, with the number that it gives that period."""
        horizon, solves = self.problem.horizon, [(1, self._main), *reversed(self._more)]
        return [
            (made, (period - start) % horizon + 1) for start, made in solves if self.problem.repeat or start <= period
        ]

    def _solve_more(self, period: int, states: Ints) -> Solution:
        rest = self.problem.starting_at(period, Stock())
        solution = solve_from(rest, states, self._limits, spare_seconds=self._spare_seconds)
        self._spare_seconds = min(2 * self._spare_seconds, 2.0)
        if self.optimal and not solution.proved:
            message = f"sdp has no proof within its limits for a stock that was asked about in period {period}"
            warnings.warn(f"{message}, so that answer is the best that it found", LotSizingWarning, stacklevel=5)
        sizes = [made.bytes for _, made in self._more]
        while sizes and (len(sizes) > 2 * self.problem.horizon + 8 or sum(sizes) > _KEPT_BYTES):
            del sizes[0], self._more[0]
        self._more.append((period, solution))
        return solution

    def _orders(self, period: int, states: Ints) -> Ints:
        orders, unsettled = np.zeros(len(states), np.int64), is_unsettled(self.problem, states)
        open_rows = np.arange(len(states))
        if len(unsettled):
            orders[unsettled] = [self._try_every_order(period, states[row])[0] for row in unsettled]
            open_rows = np.delete(open_rows, unsettled)
        for solution, own_period in self._solves(period):
            places = solution.places(own_period, states[open_rows], self._proves_each_state)
            orders[open_rows[places >= 0]] = solution.tables[own_period - 1].at(places[places >= 0])
            open_rows = open_rows[places < 0]
            if not len(open_rows):
                return orders
        solution = self._solve_more(period, states[open_rows])
        orders[open_rows] = solution.tables[0].at(solution.places(1, states[open_rows], False))
        return orders

    def _try_every_order(self, period: int, state: Ints) -> tuple[int, float]:
        """The best order in a state that is not stored in any form, and its cost."""
        problem, backlog = self.problem, int(state[self.problem.ages])
        model = ReducedProblem(problem.starting_at(period, Stock()), state[None, :])
        cap = OrderCaps(model, backlog).orders[0]
        cap = self._main.stages[period - 1].top if cap == UNBOUNDED else cap
        orders = np.array([order for order in range(cap + backlog + 1) if problem.allows(period, order)])
        costs = self._order_values(period, np.tile(state, (len(orders), 1)), orders)
        return int(orders[np.argmax(costs <= costs.min() + TIE * abs(costs.min()))]), float(costs.min())

    def _order_costs(self, period: int, state: Ints, orders: Sequence[int]) -> Floats:
        followed = self.as_followed()
        assert isinstance(followed, OptimalPolicy)
        return followed._order_values(period, np.tile(state, (len(orders), 1)), np.array(orders, np.int64))

    def _proved_cap(self) -> int:
        return 0 if self.problem.stock.backlog else self._main.stages[0].cap  # a cap is net of the backlog

    def _order_values(self, period: int, states: Ints, orders: Ints) -> Floats:
        problem = self.problem
        if self._is_average:
            empty = np.zeros_like(self._opening)
            states, orders = np.vstack([states, empty]), np.append(orders, self._orders(period, empty))

        def value(following: Ints) -> Floats:
            if problem.repeat or period < problem.horizon:
                return self._values(problem.index(period + 1) + 1, following)
            return terminal_costs(problem, following)

        costs = expected_costs(problem, period, states, orders, value)
        return costs[:-1] - costs[-1] if self._is_average else costs

    def _values(self, period: int, states: Ints) -> Floats:
        values, unsettled = np.zeros(len(states)), is_unsettled(self.problem, states)
        values[unsettled] = [self._try_every_order(period, states[row])[1] for row in unsettled]
        rows = np.delete(np.arange(len(states)), unsettled)
        # Relative values can be compared only within one solve, so the empty stock comes from the same one.
        asked = np.vstack([states[rows], np.zeros_like(self._opening)[: int(self._is_average)]])
        for solution, own_period in self._solves(period):
            places = solution.places(own_period, asked, self._proves_each_state)
            if own_period <= len(solution.values) and (places >= 0).all():
                break
        else:
            solution, own_period = self._solve_more(period, asked), 1
            places = solution.places(1, asked, False)
        found = solution.values[own_period - 1][places] + solution.model.outside_costs(own_period, asked)
        values[rows] = found[:-1] - found[-1] if self._is_average else found
        return values
