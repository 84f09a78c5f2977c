"""The states in which an order only moves a level along a line: backlogs, and stock that is one number.

Where the depth of the backlog is clipped, two valuations of what lies beyond bracket the optimum.

**Optimistic.** The deepest state stands for all deeper ones, and may order any quantity up to the maximum. It can then
match any policy from a deeper state at no greater cost: it orders up to the same level if that lies above its own, and
otherwise orders nothing.

**Pessimistic.** With a last period or a discount, each further unit owed costs at most `ReducedProblem.worth`. For a
long-run average, order a fixed supply in every cycle until the backlog is back within the bound. See `_way_back`.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from lotsizing.methods.sdp.choosing import TIE
from lotsizing.methods.sdp.stage import Stage
from lotsizing.methods.sdp.state_reduction import ReducedProblem
from lotsizing.methods.sdp.state_space import FORBIDDEN, Space
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import compiled


class Line:
    def __init__(self, stage: Stage) -> None:
        self._stage, self._model, self._demand = stage, stage.model, stage.model.demand.of(stage.period)

    @cached_property
    def _costs(self) -> Floats:
        return level_costs(self._stage, np.arange(-self._stage.here.depth, self._stage.top + 1))

    @cached_property
    def _reached(self) -> Ints:
        """The place in the next space of each level that demand can leave, from the lowest up."""
        stage, there = self._stage, self._stage.there
        levels = np.arange(-stage.here.depth - self._demand.high, stage.top - self._demand.low + 1)
        places = there.origin + np.minimum(np.maximum(levels, -there.depth), stage.top * bool(there.caps))
        if len(there.caps) > 1:
            stocked = stage.here.depth + self._demand.high + 1
            places[stocked:] = _newest_alone(there, levels[stocked:])
        return places

    def sweep(self, later: Floats, delivered: Floats | None, optimistic: bool, values: Floats) -> Ints:
        """Fill `values` from the deepest backlog up, and return the orders.

        `delivered` has the expected cost of each pair of a state and an order, if the order's life is drawn.
        """
        stage, problem = self._stage, self._model.problem
        reached = later[self._reached]
        if stage.clipped and not optimistic:
            reached[: self._demand.high] = beyond_the_depth(stage, later)
        costs = self._costs + problem.discount * np.convolve(reached, self._demand.mass, "valid")
        if delivered is not None and problem.lead_time == 0:
            costs[stage.here.depth :] = delivered[_newest_alone(stage.pairs, np.arange(stage.top + 1))]
        rules, fixed, unit = problem.ordering, stage.rate("fixed"), stage.rate("unit")
        orders = np.empty(len(values), np.int64)
        _choose(costs, fixed, unit, rules.case_size, rules.smallest, stage.largest, values, orders)
        if stage.clipped and optimistic and stage.largest:
            within_reach = costs[: stage.largest + 1]
            values[0] = min(values[0], fixed + (within_reach + unit * np.arange(len(within_reach))).min())
        return orders


def beyond_the_depth(stage: Stage, later: Floats) -> Floats:
    """Pessimistic values of the backlogs that demand can add to the deepest one, deepest first.

    The last axis of `later` runs up from the deepest backlog.
    """
    model, period = stage.model, stage.period + 1
    further = np.arange(model.demand.of(stage.period).high, 0, -1)
    if not math.isinf(worth := model.worth(period, period)):
        return later[..., :1] + worth * further
    if not has_a_way_back(model):  # no bound is known, and the solution says so
        return later[..., :1] + 0.0 * further
    if model.lead and not model.netted:  # with no maximum, a policy can keep clear of the edge
        return 0.0 * later[..., :1] + np.full(len(further), FORBIDDEN)
    cost = later[..., : supply_of(model) + 1].max(axis=-1, keepdims=True) + _way_back(model, stage.there.depth)
    return cost + 0.0 * further


def level_costs(stage: Stage, levels: Ints) -> Floats:
    """The period's expected cost by the level after ordering, if nothing but the order is in stock or on order."""
    model, lead, demand = stage.model, stage.model.lead, stage.model.demand.of(stage.period)
    if model.life is None:
        *_, demand = model.demand.sums(stage.period, model.within_horizon(stage.period + lead))
        return stage.rate("holding", lead) * demand.over(levels) + stage.rate("shortage", lead) * demand.under(levels)
    left = 0.0 if lead else stage.rate("waste" if model.life == 1 else "holding")
    waiting = demand.mean * sum(stage.rate("shortage", ahead) for ahead in range(lead))
    return left * demand.over(levels) + stage.rate("shortage", lead) * demand.under(levels) + waiting


def _newest_alone(space: Space, units: Ints) -> Ints:
    return space.origin + space.index.skips[-1, units]


def supply_of(model: ReducedProblem) -> int:
    """Units that the rules allow in one cycle: about twice the mean demand, or else all that they do allow."""
    problem, supply, case = model.problem, 0, model.problem.ordering.case_size
    wanted = int(2 * model.cycle_demand) + 1
    for period in model.periods:
        if problem.may_order(period) and supply < wanted:
            order = max(problem.ordering.smallest, -(-(wanted - supply) // case) * case)
            supply += min(order, problem.largest_order(period) or order)
    return supply


def has_a_way_back(model: ReducedProblem) -> bool:
    """Whether a pessimistic value is known for a backlog beyond the bound."""
    if not math.isinf(model.worth(1, 1)):
        return True
    if model.lead and not model.netted:
        return model.problem.ordering.maximum is None
    return supply_of(model) > model.cycle_demand + 1e-9


def _way_back(model: ReducedProblem, depth: int) -> float:
    """A bound on the expected cost of returning to `depth`, from as far beyond it as one period's demand can lead.

    The excess is a random walk that falls by `drift` a cycle. Wald's identity bounds the number of cycles, and the
    same argument on the square of the excess bounds its sum over them. The walk ends within one supply of the bound.
    The time that it takes is not counted, which can only raise a long-run average.
    """
    problem, costs, supply = model.problem, model.problem.costs, supply_of(model)
    drift, most = supply - model.cycle_demand, model.most_demand(1, problem.horizon)
    cycles = (most + supply) / drift
    excess = (most**2 + cycles * (most + supply) ** 2) / (2 * drift)
    owed = cycles * (depth + (model.lead + 2) * most) + excess
    return cycles * (sum(costs.fixed) + max(costs.unit) * supply) + problem.horizon * max(costs.shortage) * owed


@compiled()
def _choose(
    level_values: Floats,
    fixed: float,
    unit: float,
    case: int,
    smallest: int,
    largest: int,
    values: Floats,
    orders: Ints,
) -> None:
    """The best order from each of the first len(values) levels, where an order just moves the level up.

    The levels within reach of an order form a sliding window for each remainder of the case size. A queue
    keeps those that may still be the cheapest, so each level costs O(1).
    """
    levels = len(level_values)
    queue = np.empty(levels // case + 1, np.int64)
    for highest in range(max(0, levels - case), levels):
        front, end = 0, 0
        for level in range(highest, -1, -case):
            nearest = level + smallest
            if nearest < levels and smallest <= largest:
                while end > front:
                    rival = level_values[queue[end - 1]] + unit * (queue[end - 1] - nearest)
                    if level_values[nearest] > rival + TIE * abs(rival):
                        break
                    end -= 1
                queue[end] = nearest
                end += 1
                while queue[front] - level > largest:
                    front += 1
            if level < len(values):
                values[level], orders[level] = level_values[level], 0
                if end > front:
                    cost = fixed + unit * (queue[front] - level) + level_values[queue[front]]
                    if values[level] > cost + TIE * abs(cost):
                        values[level], orders[level] = cost, queue[front] - level
