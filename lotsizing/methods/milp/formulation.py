"""The mixed-integer program, in expected values. Periods count from 0 here.

The horizon is split into cycles. One starts with the horizon or with a delivery, and lasts for at most the shelf
life. A cycle that lasts that long may be followed by idle periods, with an empty shelf. In each period

    net = stock carried in + delivery - mean demand,        stock carried on = net - waste

Ordering up to a level forgets all demand before the order, so the shortage in a period depends only on `net` and on
the demand since its cycle's order: a convex function, bounded from below by lines. A lot's waste is what it leaves
over at the end of its life, given the waste of older lots, and is bounded by the same lines. Lost sales are treated
as owed until their cycle ends, and are then written off.

`net` is split into a part for each cycle that the period may belong to, and again by whether that cycle ends there.
Each part is scaled by its own 0-1 variable, which keeps the relaxation tight. With certain demand the lines are the
function itself, and further 0-1 variables hold waste and lost sales down to their true values: the program is exact.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import astuple
from itertools import accumulate
from typing import Any, NamedTuple

import pulp

from lotsizing.methods.milp.bounds import ShortageBound, ShortageBounds
from lotsizing.model.problem import Problem

Linear = Any  # a PuLP variable or expression, or a number

_IDLE_MEMORY = 6  # periods
_TIE_BREAK = 1e-6  # a token cost of stock, so that levels stay sensible where stock is free


class _Part(NamedTuple):
    """A period as seen from one cycle. All three are 0 unless the plan takes that course."""

    share: Linear
    net: Linear
    short: Linear


def _total(*parts: _Part) -> _Part:
    return _Part(*(pulp.lpSum(part[field] for part in parts) for field in range(len(_Part._fields))))


class Formulation:
    """The program for `problem`. `tick` is called now and then while it is built, and may raise to stop that."""

    def __init__(self, problem: Problem, bounds: ShortageBounds, has_service: bool, tick: Callable[[], None]) -> None:
        self.problem, self.bounds, self.has_service = problem, bounds, has_service
        self.program = pulp.LpProblem("lotsizing", pulp.LpMinimize)
        self.horizon, self.lead = problem.horizon, problem.lead_time
        self.life, self.lost = problem.shelf_life or problem.horizon + 1, problem.unmet_demand == "lost"
        self.opening = sum(problem.stock.on_hand) - problem.stock.backlog
        rates = [rate for rates in astuple(problem.costs) for rate in rates if rate > 0] or [1.0]
        self.cost_unit = math.sqrt(min(rates)) * math.sqrt(max(rates))  # the solver's tolerances suit costs near 1
        self._count = 0
        self._set_limits()

        periods = range(self.horizon)
        self.placed: dict[int, Linear] = {}  # by period of arrival: whether there is an order
        self.delivery = [self._delivery(period) for period in periods]
        self.ending: list[list[_Part]] = [[] for _ in periods]
        self.lasting: list[list[_Part]] = [[] for _ in periods]
        self.starts: dict[int, _Part] = {}  # by cycle: its first period
        self.run_out: dict[int, _Part] = {}  # by period: the cycle that ends there at the shelf life
        self.leftover: dict[int, tuple[int, ShortageBound]] = {}  # by period: the cycle whose lot expires there
        for start in periods:
            tick()
            if self._is_forced(start) and start in self.placed:
                # With and without an order, apart: the relaxation would otherwise pay for a sliver of the order.
                ordering, waiting = self._add_cycles(0, self.placed[0]), self._add_cycles(0, 1 - self.placed[0])
                self._require(waiting.net == (self.opening - bounds.means[0]) * waiting.share)
                self.starts[0] = _total(ordering, waiting)
            elif self._is_forced(start) or start in self.placed:
                self.starts[start] = self._add_cycles(start, self.placed.get(start, 1))

        self.waste: list[Linear] = []
        self.position: list[Linear] = [self.opening]  # the stock on hand less the backlog, before each period
        self.program.setObjective(pulp.lpSum(self._add_periods()) / self.cost_unit)

    def level(self, arrival: int) -> Linear:
        """The inventory position just after the order that arrives in `arrival`."""
        return self.position[arrival - self.lead] + pulp.lpSum(self.delivery[arrival - self.lead : arrival + 1])

    def _variable(self, low: float | None = 0, high: float | None = None, kind: str = pulp.LpContinuous) -> Linear:
        self._count += 1
        return self.program.add_variable(f"v{self._count:07}", low, high, kind)

    def _require(self, *constraints: Any) -> None:
        for constraint in constraints:
            self.program.addConstraint(constraint)

    def _set_limits(self) -> None:
        """By period, a backlog and a stock that no sensible plan passes."""
        stock, most = self.problem.stock, [0, *accumulate(self.bounds.most)]
        self.deepest = [stock.backlog + asked for asked in accumulate(self.bounds.means)]
        # Each lot on the shelf may be up to one smallest order larger than demand can use.
        lots = min(self.problem.shelf_life or 1, self.horizon)
        spare = sum(stock.on_hand) + sum(stock.on_order) + lots * self.problem.ordering.smallest
        self.highest = [
            spare + most[min(period + self.life, self.horizon)] - most[max(period - self.lead, 0)]
            for period in range(self.horizon)
        ]

    def _is_forced(self, period: int) -> bool:
        """Whether a cycle starts in `period` whatever the plan: with the horizon, or with stock already on order."""
        return period == 0 or (period < self.lead and self.problem.stock.on_order[period] > 0)

    def _delivery(self, period: int) -> Linear:
        problem, rules = self.problem, self.problem.ordering
        if period < self.lead:
            return problem.stock.on_order[period]
        if not problem.may_order(period - self.lead + 1):
            return 0
        placed = self.placed[period] = self._variable(0, 1, pulp.LpInteger)
        is_known = self.bounds.certain or period == self.lead  # any other order is only an expectation
        units = rules.case_size * self._variable(kind=pulp.LpInteger if is_known else pulp.LpContinuous)
        useful = self.highest[period] - sum(problem.stock.on_hand) + self.deepest[period]
        self._require(units <= min(rules.largest or useful, useful) * placed)
        if is_known or rules.smallest > 1:
            self._require(units >= rules.smallest * placed)
        return units

    def _part(self, period: int, share: Linear, shortage_bound: ShortageBound) -> _Part:
        net, short = self._variable(None), self._variable()
        low, high = -self.deepest[period], self.highest[period]
        if self.has_service and period >= self.lead:
            low = shortage_bound.safety
        self._require(net >= low * share, net <= high * share)
        for intercept, chance in shortage_bound.lines:
            self._require(pulp.LpAffineExpression([(short, 1), (net, chance), (share, -intercept)]) >= 0)
        if self.lost:  # an overstated loss would be stock for nothing, so the chord bounds it from above
            slope = (shortage_bound.shortage(low) - shortage_bound.shortage(high)) / max(high - low, 1e-9)
            self._require(short <= shortage_bound.shortage(low) * share - slope * (net - low * share))
        return _Part(share, net, short)

    def _add_cycles(self, start: int, begun: Linear) -> _Part:
        """Every cycle that begins in `start`, one of which runs if `begun` is 1. Returns their first period."""
        stop = min(start + self.life, self.horizon)
        stop = next((period for period in range(start + 1, min(stop, self.lead)) if self._is_forced(period)), stop)
        ordered = max(start - self.lead, 0)
        carried: _Part | None = None
        for period in range(start, stop):
            shortage_bound, parts = self.bounds.between(ordered, period), []
            is_last = period == stop - 1
            if is_last or period + 1 in self.placed:
                parts.append(self._part(period, self._variable(0, 1, pulp.LpInteger), shortage_bound))
                self.ending[period].append(parts[0])
            if not is_last:
                parts.append(self._part(period, self._variable(0, 1), shortage_bound))
                self.lasting[period].append(parts[-1])
            whole = _total(*parts)
            if carried is None:
                first = whole
            else:
                loses = carried.net - whole.net - self.bounds.means[period] * whole.share  # to waste
                self._require(whole.share == carried.share, loses >= 0 if self.problem.shelf_life else loses == 0)
            carried = parts[-1]
        expiry = start + self.life - 1
        if expiry < self.horizon:
            self.leftover[expiry] = start, self.bounds.between(ordered, expiry)
            if expiry == stop - 1:
                self.run_out[expiry] = _total(parts[0], self.run_out.get(expiry, _Part(0, 0, 0)))
        self._require(first.share == begun)
        return first

    def _add_periods(self) -> list[Linear]:
        """Joins the cycles up, and returns the terms of the cost."""
        problem, costs, terms = self.problem, self.problem.costs, []
        carried: Linear = self.opening
        ended: Linear = 1
        idle: _Part | None = None
        for period in range(self.horizon):
            idle = self._idle(period, idle)
            idles = [idle] if idle else []
            ending, lasting = _total(*self.ending[period], *idles), _total(*self.lasting[period])
            net, short = ending.net + lasting.net, ending.short + lasting.short
            begun = self.starts[period].share if period in self.starts else 0
            self._require(
                pulp.lpSum([begun, *(part.share for part in idles)]) == ended,
                net == carried + self.delivery[period] - self.bounds.means[period],
            )
            if self.lost and self.bounds.certain:
                self._hold_one_at_zero(short, net + short, self.deepest[period], self.highest[period])
            self.waste.append(waste := self._waste(period))

            terms.append(problem.discount**period * self._running_cost(period, ending, lasting, waste))
            if period in self.placed:
                when = period - self.lead
                paid = costs.fixed[when] * self.placed[period] + costs.unit[when] * self.delivery[period]
                terms.append(problem.discount**when * paid)

            ended, carried = ending.share, net - waste + (ending.short if self.lost else 0)
            self.position.append(net - waste + (short if self.lost else 0))
        return terms

    def _running_cost(self, period: int, ending: _Part, lasting: _Part, waste: Linear) -> Linear:
        problem, costs = self.problem, self.problem.costs
        holding, shortage, wasting = costs.holding[period], costs.shortage[period], costs.waste[period]
        # A sale that is lost within a cycle is still counted as short in the next period, and paid for there.
        repaid = problem.discount * costs.shortage[period + 1] if self.lost and period + 1 < self.horizon else 0
        left = ending.net + ending.short + lasting.net + lasting.short
        if self.bounds.certain:
            return (
                holding * (left - waste)
                + wasting * waste
                + shortage * ending.short
                + (shortage - repaid) * lasting.short
            )

        # Only lower bounds hold these variables, so none may earn a credit. Waste that is cheaper than holding is
        # therefore priced as held, except at the end of a cycle's life, when it is all that is left.
        holding = holding or _TIE_BREAK * self.cost_unit
        cost = holding * left + max(wasting - holding, 0) * waste
        if period in self.run_out:
            cost -= max(holding - wasting, 0) * (self.run_out[period].net + self.run_out[period].short)
        return cost + shortage * ending.short + max(shortage - repaid, 0) * lasting.short

    def _idle(self, period: int, before: _Part | None) -> _Part | None:
        """The part of `period` in which the shelf is empty, if that can be."""
        follows = [part.share for part in (self.run_out.get(period - 1), before) if part]
        must_serve = self.has_service and period >= self.lead and self.bounds.most[period] > 0
        if not follows or must_serve:
            return None
        share, short = self._variable(0, 1), self._variable()
        self._require(share <= pulp.lpSum(follows), short <= self.deepest[period] * share)
        # The backlog is at least the demand since the shelf ran out. Only the relaxation needs to be told.
        unmet, still_idle = 0, share
        for earlier in range(period, max(period - _IDLE_MEMORY, -1), -1):
            unmet = unmet + self.bounds.means[earlier] * still_idle
            self._require(short >= unmet)
            if self.lost or earlier - 1 not in self.run_out:
                break
            still_idle = still_idle - self.run_out[earlier - 1].share
        return _Part(share, -short, short)

    def _waste(self, period: int) -> Linear:
        stock, means = self.problem.stock, self.bounds.means
        if period in self.leftover:
            start, shortage_bound = self.leftover[period]
            share = self.starts[start].share
            margin = self.starts[start].net - sum(means[start + 1 : period + 1]) * share
        elif self.problem.shelf_life and period < len(stock.on_hand) and stock.on_hand[-1 - period]:
            start, shortage_bound, share = 0, self.bounds.between(0, period), 1
            margin = sum(stock.on_hand[-1 - period :]) - stock.backlog - sum(means[: period + 1])
        else:
            return 0
        margin = margin - pulp.lpSum(self.waste[start:period])
        waste, most = self._variable(), self.highest[start] + self.deepest[period]
        self._require(waste <= most * share)
        for intercept, chance in shortage_bound.lines:  # what is left over is the margin plus the shortage
            self._require(waste >= intercept * share + (1 - chance) * margin)
        self._require(waste >= margin)
        if period in self.run_out:  # implied, but not in the relaxation
            self._require(waste >= self.run_out[period].net + self.run_out[period].short)
        if self.bounds.certain:  # or stock could be thrown away early, to save holding it
            self._hold_one_at_zero(waste, waste - margin, most, most + sum(self.highest[max(start - 1, 0) : period]))
        return waste

    def _hold_one_at_zero(self, first: Linear, second: Linear, first_most: float, second_most: float) -> None:
        choice = self._variable(0, 1, pulp.LpInteger)
        self._require(first <= first_most * choice, second <= second_most * (1 - choice))
