"""The problem restated over lots, which is the form that the kernels solve.

With shelf life A and lead time L, a state is A + L - 1 lots, oldest first, and the order is one more. Three exact
reductions keep the states few:

- Backlog is netted off the stock on order. A unit short is charged at once for every period until the delivery
  that covers it, so a backlog remains in the state only when every lot is empty.
- A lot larger than all the demand that it can meet never runs out, so its excess is only a known cost.
- Stock that does not expire is one lot. With backorders or no lead time it is the inventory position alone,
  and an order is charged the holding and shortage of the period in which it arrives.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from lotsizing.methods.sdp.loss_functions import DemandSums
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.model.states import positions
from lotsizing.model.whole_numbers import MAX_UNITS

_FAR_AHEAD = 200  # periods of the highest demand: no policy orders with that much in stock


class ReducedProblem:
    """`problem` over lots. `openings` are the states (rows) from which it may start."""

    def __init__(self, problem: Problem, openings: Ints) -> None:
        self.problem, self.laws, self.lead = problem, DemandSums(problem.demand), problem.lead_time
        outlives_horizon = problem.shelf_life is None or (
            not problem.repeat and problem.shelf_life > problem.horizon and not self._expiring(1, openings).any()
        )
        self.life = None if outlives_horizon else problem.shelf_life
        # A backlog that costs nothing is never worth an order, so it may as well be lost.
        self.backorders = problem.unmet_demand == "backorder" and any(problem.costs.shortage)
        self.lifo = problem.issuing == "lifo" and self.life is not None and self.life > 1
        self.order_exposed = self.backorders or self.lead == 0  # today's demand can eat into today's order
        if self.life is None:
            self.count = 1 if self.order_exposed else self.lead
        else:
            self.count = self.life + self.lead - 1
        self.on_a_line = self.order_exposed and (self.life is None or self.count == 0)
        self._highest_shortage = max(problem.costs.shortage) if any(problem.demand.mean) else 0.0
        self._saturations: dict[int, Ints] = {}

    def rate(self, kind: str, period: int, seen_from: int) -> float:
        """A cost rate of `period`, discounted to `seen_from`; nothing past the horizon."""
        problem = self.problem
        if period > problem.horizon and not problem.repeat:
            return 0.0
        return float(getattr(problem.costs, kind)[problem.index(period)] * problem.discount ** (period - seen_from))

    def within_horizon(self, period: int) -> int:
        return period if self.problem.repeat else min(period, self.problem.horizon)

    def worth_ordering(self, period: int) -> bool:
        """Whether an order may be placed in `period`, arrives in time, and might pay."""
        problem = self.problem
        if not problem.may_order(period) or self.within_horizon(period + self.lead) < period + self.lead:
            return False
        return self.backorders or self._highest_shortage > problem.costs.unit[problem.index(period)]

    def _expiring(self, period: int, states: Ints) -> Ints:
        """The units of each row that reach the end of their life within the horizon."""
        problem = self.problem
        return states[:, max(0, problem.ages - (problem.horizon - period + 1)) : problem.ages].sum(axis=1)

    def most_demand(self, period: int, length: int) -> int:
        """A bound on the demand of `length` periods from `period` on."""
        horizon, highs = self.problem.horizon, self._running_highs
        cycles, rest = divmod(period - 1 + length, horizon)
        return int(cycles * highs[horizon] + highs[rest] - highs[period - 1])

    @cached_property
    def _running_highs(self) -> Ints:
        return np.cumsum([0, *(self.laws.of(period).high for period in range(1, self.problem.horizon + 1))])

    def _periods_that_matter(self, period: int) -> int:
        """How far ahead the stock of an item that never expires can bear on today's order, or on a discounted cost."""
        problem = self.problem
        if not problem.repeat:
            return problem.horizon - period + 1
        fading = 0 if problem.discount == 1 else math.ceil(math.log(1e-10) / math.log(problem.discount))
        return self.lead + problem.horizon + max(fading, _FAR_AHEAD)

    def _saturation(self, period: int) -> Ints:
        """For each lot, the most that demand can take from it."""
        if period not in self._saturations:
            if self.life is not None:
                highs = [law.high for law in self.laws.sums(period, self.within_horizon(period + self.count - 1))]
                highs += [max(highs, default=0)] * (self.count - len(highs))
            else:
                highs = [self.most_demand(period, self._periods_that_matter(period))] * self.count
            self._saturations[period] = np.array(highs, np.int64)
        return self._saturations[period]

    def netted(self, states: Ints) -> tuple[Ints, Ints]:
        """The lots and the remaining backlog of each row, before any excess is set aside."""
        ages = self.problem.ages
        backlogs = states[:, ages] * self.backorders
        lots = np.hstack([states[:, :ages][:, ::-1], states[:, ages + 1 :]])
        if self.life is None:
            merged = lots.shape[1] - self.count + 1
            lots = np.hstack([lots[:, :merged].sum(axis=1, keepdims=True), lots[:, merged:]])
        # Under lifo with no lead time the order itself serves the backlog first, so nothing can be netted yet.
        if backlogs.any() and not (self.lifo and self.lead == 0):
            shelf = range(self.life or 0)
            for lot in (*reversed(shelf), *range(len(shelf), self.count)) if self.lifo else range(self.count):
                taken = np.minimum(lots[:, lot], backlogs)
                lots[:, lot] -= taken
                backlogs -= taken
        return lots, backlogs

    def as_states(self, lots: Ints, backlogs: Ints) -> Ints:
        """Rows that have these lots and backlogs."""
        ages = self.problem.ages
        states = np.zeros((len(lots), ages + 1 + self.lead), np.int64)
        states[:, ages] = backlogs
        if self.life is not None:
            states[:, :ages], states[:, ages + 1 :] = lots[:, :ages][:, ::-1], lots[:, ages:]
        else:
            states[:, 0], states[:, ages + 2 : ages + 1 + self.count] = lots[:, 0], lots[:, 1:]
        return states

    def reduce(self, period: int, states: Ints) -> tuple[Ints, Ints]:
        """The lots and the remaining backlog of each row. The backlog is MAX_UNITS for a row that has no such form."""
        lots, backlogs = self.netted(states)
        if self.life is None and self.problem.shelf_life is not None:
            backlogs[self._expiring(period, states) > 0] = MAX_UNITS
        return self._without_excess(period, lots), backlogs

    def _without_excess(self, period: int, lots: Ints) -> Ints:
        most = self._saturation(period)
        # Only whole cases may go where lots are stored in whole cases, or where an odd unit could stay for ever.
        if not self.order_exposed or (self.life is None and self.problem.repeat):
            case = self.problem.ordering.case_size
            return lots - np.maximum(lots - most, 0) // case * case
        return np.minimum(lots, most)

    def outside_costs(self, period: int, states: Ints) -> Floats:
        """The part of each row's expected cost that the reductions moved out of its value."""
        problem, ages = self.problem, self.problem.ages
        lots, _ = self.netted(states)
        excess = lots - self._without_excess(period, lots)
        costs = np.zeros(len(states))
        for lot in np.flatnonzero(excess.any(axis=0)):
            costs += excess[:, lot] * self._idle_cost(period, int(lot))
        if self.backorders:
            net = positions(problem, states) - states[:, ages + 1 :].sum(axis=1)
            for ahead, law in enumerate(self.laws.sums(period, self.within_horizon(period + self.lead - 1))):
                net = net + states[:, ages + 1 + ahead]
                shortage, holding = (self.rate(kind, period + ahead, period) for kind in ("shortage", "holding"))
                if self.life is None:
                    costs += holding * law.over(net) + shortage * law.under(net)
                else:
                    costs += shortage * np.maximum(-net, 0)
        return costs

    def _idle_cost(self, period: int, lot: int) -> float:
        """The cost of a unit of `lot` that is never sold."""
        problem = self.problem
        if self.life is not None:
            held = range(period + max(0, lot - self.life + 1), period + lot)
            return sum(self.rate("holding", t, period) for t in held) + self.rate("waste", period + lot, period)
        first = period + (self.lead if self.backorders else lot)
        cycle = sum(self.rate("holding", t, period) for t in range(first, first + problem.horizon))
        if problem.repeat and problem.discount < 1:
            return cycle / (1 - problem.discount**problem.horizon)
        return cycle
