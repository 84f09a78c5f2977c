"""The loop: lengthen the cycle while its cost per period does not rise, and order for the cheapest.

A cycle costs the less of not ordering and the best order that the rules allow. It ends at the shelf life or the
horizon, and otherwise only before a period whose delivery may be ordered. With discounting, the cost per period is the
even payment that has the same present value. Of cycles that cost the same, the shortest wins.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.methods.silver.cycle import TIE, Cycle, Kernel, cycle_of
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row
from lotsizing.runtime.threads import map_in_threads

MAX_CYCLE = 1024  # periods. Pricing all cycles up to a length takes work that grows with its square
_FIRST_REACH = 4  # the periods priced at first. Stocks whose cost has not risen by then get twice as many, and so on
_ROWS = 512  # stocks for one thread at a time


class _Cycles(NamedTuple):
    """The cycles tried for each of several stocks, with costs per period. The arrays are by stock and cycle."""

    lengths: list[int]
    without: Floats
    with_best: Floats
    best_order: Ints
    order: Ints
    chosen: Ints
    risen: Ints  # the first cycle that is dearer than the one before, or the number of cycles if there is none


class SilverPolicy(Policy):
    """Silver's heuristic, run afresh for each period and stock."""

    def __init__(
        self, problem: Problem, method: str, pricer: Callable[[Problem, int, Cycle], Kernel], seed: int | None = None
    ) -> None:
        super().__init__(problem)
        self.method, self.seed, self._pricer = method, seed, pricer

    def _orders(self, period: int, states: Ints) -> Ints:
        if not len(states) or not self._longest(period):
            return np.zeros(len(states), dtype=np.int64)

        def decide(start: int) -> Ints:
            rows = np.ascontiguousarray(states[start : start + _ROWS], dtype=np.int64)
            return self._decide(period, rows, self._reach(period, _FIRST_REACH))

        return (
            decide(0) if len(states) <= _ROWS else np.concatenate(map_in_threads(decide, range(0, len(states), _ROWS)))
        )

    def details(self) -> dict[str, Any]:
        """The cycles that the first decision weighed: none if no order can be placed, or none would arrive in time."""
        if not self._longest(1):
            return {"cycles": []}
        state = as_row(self.problem, self.problem.stock)[None, :]
        tried = self._tried(1, state, self._reach(1, _FIRST_REACH))
        while tried.risen[0] == len(tried.lengths) and tried.lengths[-1] < self._longest(1):
            tried = self._tried(1, state, self._reach(1, 2 * tried.lengths[-1]))
        cycles = [
            {
                "periods": length,
                "order": int(tried.order[0, at]),
                "cost_per_period": float((tried.with_best if tried.order[0, at] else tried.without)[0, at]),
                "cost_per_period_without_order": float(tried.without[0, at]),
                "best_order": int(tried.best_order[0, at]),
                "cost_per_period_with_best_order": float(tried.with_best[0, at]),
                "chosen": bool(at == tried.chosen[0]),
            }
            for at, length in enumerate(tried.lengths[: tried.risen[0] + 1])
        ]
        return {"cycles": cycles}

    def _decide(self, period: int, states: Ints, reach: int) -> Ints:
        tried = self._tried(period, states, reach)
        orders = tried.order[np.arange(len(states)), tried.chosen]
        falling = tried.risen == len(tried.lengths)
        if reach < self._longest(period) and falling.any():
            orders[falling] = self._decide(period, states[falling], self._reach(period, 2 * reach))
        return orders

    def _tried(self, period: int, states: Ints, reach: int) -> _Cycles:
        """Every cycle of up to `reach` periods."""
        cycle = cycle_of(self.problem, period, reach)
        prices = np.empty((len(states), reach, 3))
        self._pricer(self.problem, period, cycle)(states, prices)

        lengths = [length for length in range(1, reach) if self.problem.may_order(period + length)] + [reach]
        kept = np.array(lengths) - 1
        payments = np.cumsum(self.problem.discount ** np.arange(reach))[kept]
        without, with_best = prices[:, kept, 0] / payments, prices[:, kept, 1] / payments
        best_order = prices[:, kept, 2].astype(np.int64)

        noise = TIE * max(cycle.holding.max(), cycle.shortage.max())
        pays = with_best < without * (1 - TIE) - noise
        cost = np.where(pays, with_best, without)
        margin = 10 * (TIE * cost + noise)
        rises = np.ones_like(pays)
        rises[:, :-1] = cost[:, 1:] > (cost + margin)[:, :-1]
        last = rises.argmax(axis=1)
        chosen = (cost <= (cost + margin)[np.arange(len(states)), last, None]).argmax(axis=1)
        return _Cycles(lengths, without, with_best, best_order, best_order * pays, chosen, last + 1)

    def _longest(self, period: int) -> int:
        """The longest cycle for an order in `period`, or 0 if there can be no such order."""
        problem = self.problem
        if not problem.may_order(period):
            return 0
        left = problem.horizon - period + 1 - problem.lead_time
        if problem.shelf_life is None or (not problem.repeat and left <= problem.shelf_life):
            return max(left, 0)
        # A cycle cut short by the shelf life would hide the shortage until the next delivery: a last resort.
        lengths = range(problem.shelf_life, 0, -1)
        return next((length for length in lengths if problem.may_order(period + length)), problem.shelf_life)

    def _reach(self, period: int, wanted: int) -> int:
        """The first length from `wanted` on at which a cycle may end, or the longest cycle."""
        longest = self._longest(period)
        reach = next((length for length in range(wanted, longest) if self.problem.may_order(period + length)), longest)
        if reach > MAX_CYCLE:
            raise TooLargeError(
                f"method '{self.method}' would price a cycle of {reach:,} periods; the limit is {MAX_CYCLE:,}. "
                "Use longer periods, or give a holding cost, which ends cycles sooner"
            )
        return reach
