"""The problem restated over lots, which is the form that the kernels solve.

With shelf life A and lead time L, a state is A + L - 1 lots, oldest first, and the order is one more. Three exact
reductions keep the states few:

- Backlog is netted off the stock on order. A unit short is charged at once for every period until the delivery
  that covers it, so a backlog remains in the state only when every lot is empty. This is not done where each unit
  draws its own life, since the backlog then decides which lives are left.
- A lot larger than all the demand that it can meet never runs out, so its excess is only a known cost.
- Stock that does not expire is one lot. With backorders or no lead time it is the inventory position alone,
  and an order is charged the holding and shortage of the period in which it arrives.

The terminal cost is (shortage - salvage) * backlog - salvage * position. The first part joins the last period's
shortage rate, so the values after the last period depend on the position alone.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from lotsizing.methods.sdp.loss_functions import DemandSums, DiscreteDistribution
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.model.states import positions
from lotsizing.model.whole_numbers import MAX_UNITS

UNBOUNDED = MAX_UNITS**2
_FAR_AHEAD = 200  # periods of the highest demand: no policy orders with that much in stock


class ReducedProblem:
    """`problem` over lots. `openings` are the states (rows) from which it may start."""

    def __init__(self, problem: Problem, openings: Ints) -> None:
        self.problem, self.demand, self.lead = problem, DemandSums(problem.total_demand), problem.lead_time
        outlives_horizon = problem.shelf_life is None or (
            not problem.repeat
            and problem.shelf_life - len(problem.life_chances) >= problem.horizon
            and not self._expiring(1, openings).any()
        )
        self.life = None if outlives_horizon else problem.shelf_life
        self.life_chances = np.ones(1) if outlives_horizon else problem.life_chances
        self.random_life = len(self.life_chances) > 1
        self.life_by_unit = self.random_life and problem.life_drawn == "unit"
        self.backorders = problem.unmet_demand == "backorder"
        self.netted = not (self.backorders and self.life_by_unit)
        has_ages = self.life is not None and self.life > 1
        self.lifo = has_ages and problem.issuing == "lifo"  # the backlog too takes the freshest unit
        self.takes_freshest = has_ages and any(map(problem.freshest_share, range(1, problem.horizon + 1)))
        self.order_exposed = self.backorders or self.lead == 0  # today's demand can eat into today's order
        if self.life is None:
            self.count = 1 if self.order_exposed else self.lead
        else:
            self.count = self.life + self.lead - 1
        self.on_a_line = self.order_exposed and (self.life is None or self.count == 0)
        self._saturations: dict[int, Ints] = {}

    @property
    def periods(self) -> range:
        return range(1, self.problem.horizon + 1)

    def rate(self, kind: str, period: int, seen_from: int) -> float:
        """A cost rate of `period`, discounted to `seen_from`; nothing past the horizon."""
        problem = self.problem
        if period > problem.horizon and not problem.repeat:
            return 0.0
        rate = getattr(problem.costs, kind)[problem.index(period)]
        if kind == "shortage" and period == problem.horizon and self.backorders:
            rate += problem.discount * (problem.terminal.shortage - problem.terminal.salvage)
        return float(rate * problem.discount ** (period - seen_from))

    def salvage(self, seen_from: int) -> float:
        problem = self.problem
        return problem.terminal.salvage and problem.terminal.salvage * problem.discount ** (
            problem.horizon + 1 - seen_from
        )

    def end_cost(self, expiry: int, seen_from: int) -> float:
        """What becomes of an unsold unit whose last period is `expiry`: waste, or a refund after the horizon."""
        return (
            self.rate("waste", expiry, seen_from) if self.within_horizon(expiry) == expiry else -self.salvage(seen_from)
        )

    def streams(self, period: int) -> tuple[DiscreteDistribution, DiscreteDistribution | None]:
        """The demand that takes the oldest unit, and any that takes the freshest."""
        if not self.takes_freshest:
            return self.demand.of(period), None
        oldest, freshest = self.problem.streams(period)
        return DiscreteDistribution(oldest), DiscreteDistribution(freshest)

    def within_horizon(self, period: int) -> int:
        return period if self.problem.repeat else min(period, self.problem.horizon)

    @cached_property
    def _worths(self) -> list[float]:
        problem = self.problem
        shortage, discount = problem.costs.shortage, problem.discount
        if problem.repeat:
            lasting = 1 / (1 - discount) if discount < 1 else math.inf
            return [max(shortage) and max(shortage) * (lasting if self.backorders else 1)]
        worths = [max(problem.terminal.salvage, problem.terminal.shortage * self.backorders)]
        for rate in reversed(shortage):
            worths.append(rate + discount * worths[-1] if self.backorders else max(rate, discount * worths[-1]))
        return worths[::-1]

    def worth(self, period: int, seen_from: int) -> float:
        """The most that it can cost to have one unit less from `period` on, with the same orders.

        The unit is missed once, as a lost sale or a salvage value. With backorders it can be missed in every period.
        """
        period = period if self.problem.repeat else min(period, self.problem.horizon + 1)
        return float(self._worths[min(period, len(self._worths)) - 1] * self.problem.discount ** (period - seen_from))

    def worth_ordering(self, period: int) -> bool:
        """Whether an order may be placed in `period`, and a unit of it might be worth its price."""
        problem, arrival = self.problem, period + self.lead
        if self.within_horizon(period) < period or not problem.may_order(period):
            return False
        arrives = self.within_horizon(arrival) == arrival and (self.backorders or self._has_demand)
        return (self.worth(arrival, period) if arrives else self.salvage(period)) > self.rate("unit", period, period)

    @cached_property
    def _has_demand(self) -> bool:
        return any(self.problem.total_demand.mean)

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
        return np.cumsum([0, *(self.demand.of(period).high for period in self.periods)])

    @cached_property
    def largest_demand(self) -> int:
        return int(np.diff(self._running_highs).max())

    @cached_property
    def cycle_demand(self) -> float:
        return sum(self.demand.of(period).mean for period in self.periods)

    @cached_property
    def credits(self) -> list[float]:
        """For periods 1 to the horizon plus one, the least that a unit can have cost to buy and to hold until then."""
        problem, prices = self.problem, []
        for period in self.periods:
            price = self.rate("unit", period, period)
            price += self.rate("fixed", period, period) / (problem.largest_order(period) or math.inf)
            prices.append(price if self.worth_ordering(period) else math.inf)
        # Any lower figure would do too, and one is needed before the first order.
        highest = max([price for price in prices if price < math.inf] + [problem.terminal.salvage])
        credits = [highest]
        for period in [*self.periods] * (1 + problem.repeat):
            credits[-1] = min(credits[-1], prices[period - 1])
            holding = self.rate("holding", period + self.lead, period)
            credits.append(min((credits[-1] + holding) / problem.discount, highest))
        return [*credits[-1 - problem.horizon : -1], credits[problem.horizon]]

    @cached_property
    def longest_gap(self) -> int:
        """The most periods from one chance to order to the next."""
        chances = [period for period in self.periods if self.problem.may_order(period)] or [1]
        return int(np.diff([*chances, chances[0] + self.problem.horizon]).max())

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
                highs = [total.high for total in self.demand.sums(period, self.within_horizon(period + self.count - 1))]
                highs += [max(highs, default=0)] * (self.count - len(highs))
                if self.random_life:  # it is not known when a lot still on order will expire
                    highs[self.life - 1 :] = [UNBOUNDED] * self.lead
            elif self.problem.repeat and self.problem.discount == 1 and not self.cycle_demand:
                highs = [UNBOUNDED] * self.count  # it is held for ever, and so is part of the average
            else:
                highs = [self.most_demand(period, self._periods_that_matter(period))] * self.count
            self._saturations[period] = np.array(highs, np.int64)
        return self._saturations[period]

    def _lots(self, states: Ints) -> tuple[Ints, Ints]:
        """The lots and the remaining backlog of each row, before any excess is set aside."""
        ages = self.problem.ages
        backlogs = states[:, ages].copy()
        lots = np.concatenate([states[:, :ages][:, ::-1], states[:, ages + 1 :]], axis=1)
        if self.life is None:
            merged = lots.shape[1] - self.count + 1
            lots = np.hstack([lots[:, :merged].sum(axis=1, keepdims=True), lots[:, merged:]])
        if self.netted and backlogs.any():
            for lot in range(self.count):
                taken = np.minimum(lots[:, lot], backlogs)
                lots[:, lot] -= taken
                backlogs -= taken
        return lots, backlogs

    def reduce(self, period: int, states: Ints) -> tuple[Ints, Ints]:
        """The lots and the remaining backlog of each row. The backlog is UNBOUNDED for a row that has no such form.

        No row may be one that `is_unsettled`.
        """
        lots, backlogs = self._lots(states)
        if self.life is None and self.problem.shelf_life is not None:
            backlogs[self._expiring(period, states) > 0] = UNBOUNDED
        return self._without_excess(period, lots), backlogs

    def _without_excess(self, period: int, lots: Ints) -> Ints:
        most = self._saturation(period)
        # Only whole cases may go where lots are stored in whole cases, or where an odd unit could stay for ever.
        if not self.order_exposed or (self.life is None and self.problem.repeat):
            case = self.problem.ordering.case_size
            cut = lots - np.maximum(lots - most, 0) // case * case
            if self.life is not None:
                cut[:, 0] = np.minimum(lots[:, 0], most[0])
            return cut
        return np.minimum(lots, most)

    def outside_costs(self, period: int, states: Ints) -> Floats:
        """The part of each row's expected cost that the reductions moved out of its value."""
        problem, ages = self.problem, self.problem.ages
        lots, _ = self._lots(states)
        excess = lots - self._without_excess(period, lots)
        costs = np.zeros(len(states))
        for lot in np.flatnonzero(excess.any(axis=0)):
            costs += excess[:, lot] * self._idle_cost(period, int(lot))
        if self.backorders and self.netted:
            net = positions(problem, states) - states[:, ages + 1 :].sum(axis=1)
            for ahead, total in enumerate(self.demand.sums(period, self.within_horizon(period + self.lead - 1))):
                net = net + states[:, ages + 1 + ahead]
                shortage, holding = (self.rate(kind, period + ahead, period) for kind in ("shortage", "holding"))
                if self.life is None:
                    costs += holding * total.over(net) + shortage * total.under(net)
                else:
                    costs += shortage * np.maximum(-net, 0)
        return costs

    def _idle_cost(self, period: int, lot: int) -> float:
        """The cost of a unit of `lot` that is never sold."""
        problem = self.problem
        if self.life is not None:
            held = range(period + max(0, lot - self.life + 1), period + lot)
            return sum(self.rate("holding", t, period) for t in held) + self.end_cost(period + lot, period)
        first = period + (self.lead if self.backorders else lot)
        cycle = sum(self.rate("holding", t, period) for t in range(first, first + problem.horizon))
        if problem.repeat and problem.discount < 1:
            return cycle / (1 - problem.discount**problem.horizon)
        return cycle - self.salvage(period)


def is_unsettled(problem: Problem, states: Ints) -> Ints:
    """Rows with both stock and a backlog, where the delivery decides which lots serve it. No period ends like that."""
    ages = problem.ages
    delivery_matters = problem.shelf_life is not None and (problem.issuing == "lifo" or len(problem.life_chances) > 1)
    if not delivery_matters or problem.unmet_demand == "lost":
        return np.zeros(0, np.int64)
    return np.flatnonzero((states[:, ages] > 0) & states[:, :ages].any(axis=1))
