"""The spaces of all periods, from the opening states and the caps on orders.

The proved caps give a box of states. Where that is too large, the total stock and the backlog get bounds of their own,
which `solution` has to prove or else declare.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lotsizing.methods.sdp import backlog, relaxation
from lotsizing.methods.sdp.likely_stock import likely_levels, unsold
from lotsizing.methods.sdp.order_caps import OrderCaps
from lotsizing.methods.sdp.stage import Stage, pairs_of
from lotsizing.methods.sdp.state_reduction import UNBOUNDED, ReducedProblem
from lotsizing.methods.sdp.state_space import Space
from lotsizing.model.demand import Ints


@dataclass(frozen=True)
class Extent:
    """For periods 1 to the horizon plus one, the bound on total stock; and the one on the backlog. None is no bound."""

    most_stock: tuple[int, ...] | None
    depth: int | None

    @property
    def is_caps_alone(self) -> bool:
        return self.most_stock is None and self.depth is None


class Bounds:
    """`roomy` makes space in the first period for the neighbours of the opening `states` too."""

    def __init__(self, model: ReducedProblem, states: Ints, roomy: bool = False) -> None:
        self.model, self._problem, self._roomy = model, model.problem, roomy
        self._lots, backlogs = model.reduce(1, states)
        self._deepest = int(backlogs.max())
        if roomy and model.backorders:
            self._deepest = 2 * self._deepest + model.largest_demand
        self.caps = OrderCaps(model, self._deepest)

    @cached_property
    def _positions(self) -> list[int]:
        """With no expiry, the most stock that the caps lead to, for periods 1 to the horizon plus one."""
        totals = [int(self._lots.sum(axis=1).max())]
        if self._problem.repeat:
            return [max(*totals, *self.caps.positions)] * (self._problem.horizon + 1)
        for level, cap in zip(self.caps.positions, self.caps.orders, strict=True):
            totals.append(max(totals[-1], min(level, totals[-1] + cap)))
        return [totals[1], *totals[1:]] if self.model.on_a_line else totals  # the first period's (s, S) needs them

    @property
    def caps_bound_the_stock(self) -> bool:
        return (self._positions[-1] if self.model.life is None else max(self.caps.orders)) < UNBOUNDED

    @property
    def _backlog_is_endless(self) -> bool:
        return self.model.backorders and self._problem.repeat

    @property
    def plainest(self) -> Extent | None:
        """The extent with no bound that can be done without. None if the stock needs one."""
        return Extent(None, self._depth(0) if self._backlog_is_endless else None) if self.caps_bound_the_stock else None

    def extents(self, widening: int) -> list[Extent]:
        """What can be tried after so many widenings, from the most that is proved to the least."""
        model, problem = self.model, self._problem
        stocks: list[tuple[int, ...] | None] = [None] * self.caps_bound_the_stock
        depths: list[int | None] = [None] * (not self._backlog_is_endless)
        if model.count:
            stocks.append(self._most_stock(widening))
        # The optimistic value of a deep backlog does not allow for a salvage value.
        if self._backlog_is_endless or (model.backorders and model.netted and not problem.terminal.salvage):
            depths.append(self._depth(widening))
        return [Extent(stock, depth) for stock in stocks for depth in depths]

    def _depth(self, widening: int) -> int:
        model, problem = self.model, self._problem
        periods = model.longest_gap + 2 + model.lead * (not model.netted)
        depth = periods * model.largest_demand + problem.ordering.smallest + backlog.supply_of(model) * problem.repeat
        return int(self._deepest + depth * (3 if model.netted else 2) ** widening)

    def has_lower_bound(self, extent: Extent) -> bool:
        return extent.most_stock is None or relaxation.holds_for(self.model)

    def brackets(self, extent: Extent) -> bool:
        """Whether a solve within `extent` has an optimistic one beside it."""
        return not extent.is_caps_alone and self.has_lower_bound(extent)

    def can_prove(self, extent: Extent) -> bool:
        return self.has_lower_bound(extent) and (extent.depth is None or backlog.has_a_way_back(self.model))

    @cached_property
    def _likely_levels(self) -> list[int]:
        opening, idle = int(self._lots.sum(axis=1).max()), unsold(self.model, self._lots)
        return [max(level + idle, opening + self._problem.ordering.smallest) for level in likely_levels(self.model)]

    def _most_stock(self, widening: int) -> tuple[int, ...]:
        """It never falls, so no state has to leave."""
        # A widening about trebles the work, whatever the number of lots.
        growth = 3 ** (widening / (self.model.count + (not self.model.on_a_line)))
        levels = [math.ceil(level * growth) + widening for level in self._likely_levels]
        totals = np.maximum.accumulate([levels[0], *levels]).tolist()
        return tuple([totals[-1]] * len(totals) if self._problem.repeat else totals)

    def stages(self, extent: Extent, caps: list[int] | None = None) -> list[Stage]:
        """The stages of all periods. Other `caps` than the proved ones are for a trial, which opens with no stock."""
        # Spaces are built under the highest bound and then cut, so that each holds all states within its own bound:
        # an order past an earlier, lower bound may lead to any of them.
        horizon, stock = self._problem.horizon, extent.most_stock
        highest = replace(extent, most_stock=stock and stock[-1:] * len(stock))
        spaces, caps = [self._opening(highest, is_trial=caps is not None)], caps or self.caps.orders
        for period in range(1, horizon + 1):
            spaces.append(self._after(spaces[-1], period, caps[period - 1], highest))
        # A period's states must serve every round of a cycle.
        while self._problem.repeat and (first := spaces[0].joined(spaces[-1])) != spaces[0]:
            spaces[0] = first
            for period in range(1, horizon + 1):
                spaces[period] = self._after(spaces[period - 1], period, caps[period - 1], highest)
        if self._problem.repeat:
            spaces[-1] = spaces[0]
        if stock and extent != highest:
            spaces = [space.up_to(most) for space, most in zip(spaces, stock, strict=True)]
        made: dict[Space, Space] = {}
        spaces = [made.setdefault(space, space) for space in spaces]  # equal spaces share their tables
        return [self._stage(period, spaces[period - 1], spaces[period], caps, extent) for period in self.model.periods]

    def run_in(self, first: Space, trial: list[Stage], extent: Extent) -> list[Stage]:
        """Stages that lead from the space `first` into the cycle `trial`, with the caps of the latter."""
        stages, caps = list[Stage](), [stage.cap for stage in trial]
        while not stages or first != trial[0].here:
            for stage in trial:
                there = self._after(first, stage.period, stage.cap, extent).joined(stage.there)
                stages.append(self._stage(stage.period, first, there, caps, extent))
                first = there
        return stages

    def _stage(self, period: int, here: Space, there: Space, caps: list[int], extent: Extent) -> Stage:
        stock = extent.most_stock
        bounds = (stock[period - 1], stock[period]) if stock else (UNBOUNDED, UNBOUNDED)
        return Stage(self.model, period, here, there, caps[period - 1], bounds, extent.depth is not None)

    def _total(self, period: int, extent: Extent) -> int:
        proved = self._positions[period - 1] if self.model.life is None else UNBOUNDED
        # The optimistic values of a line need every level up to its bound.
        if extent.most_stock and (self.model.on_a_line or extent.most_stock[period - 1] < proved):
            return extent.most_stock[period - 1]
        return proved

    def _opening(self, extent: Extent, is_trial: bool) -> Space:
        model, lots = self.model, self._lots * (not is_trial)
        caps, totals = lots.max(axis=0).tolist(), lots[:, ::-1].cumsum(axis=1).max(axis=0)[::-1].tolist()
        if self._roomy and not is_trial:
            caps, totals = [max(cap + cap // 4, *self.caps.orders) for cap in caps], [UNBOUNDED] * model.count
        if model.life is None:
            caps[0] = totals[0] = UNBOUNDED
        steps = np.gcd.reduce(lots, axis=0, initial=self._problem.ordering.case_size).tolist()
        space = self._space(caps, steps, totals, 1, extent, extent.depth or self._deepest)
        if model.netted:
            return space
        return replace(space, on_order=space.caps[model.problem.ages :])

    def _after(self, here: Space, period: int, cap: int, extent: Extent) -> Space:
        """The states that `period` can lead to."""
        model, total = self.model, self._total(period + 1, extent)
        depth = extent.depth or (here.depth + model.demand.of(period).high) * model.backorders
        pairs = pairs_of(model, here, min(cap, total), total)
        caps, steps, totals = (list(limits[1:]) for limits in (pairs.caps, pairs.steps, pairs.totals))
        if model.life is None:
            caps[0] = totals[0] = UNBOUNDED
        space = self._space(caps, steps, totals, period + 1, extent, depth)
        if model.netted or not model.lead:
            return space
        largest = cap and min(self._problem.largest_order(period) or UNBOUNDED, cap + here.depth)
        return replace(space, on_order=(*here.on_order[1:], largest))

    def _space(
        self, caps: list[int], steps: list[int], totals: list[int], period: int, extent: Extent, depth: int
    ) -> Space:
        model, total = self.model, self._total(period, extent)
        # Lots are whole cases until demand can reach them.
        whole_from = model.count if model.order_exposed else (model.life or 2) - 1
        steps = [step if lot >= whole_from else 1 for lot, step in enumerate(steps)]
        if (model.life or 0) > 1 and model.count > 1 and not (model.takes_freshest or model.random_life):
            # `oldest_first` charges for what demand cannot reach of the oldest lot, which therefore need not be stored.
            caps[0] = min(caps[0], model.demand.of(period).high * (model.within_horizon(period) == period))
        return Space.of(caps, steps, [min(most, total) for most in totals], depth)
