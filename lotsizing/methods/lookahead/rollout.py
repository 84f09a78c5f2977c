"""Roll-outs: the real model, played on many demand paths at once, with later orders placed by the rule.

A path's cost is what it really pays, plus the guide's value of the stock where it stops, less the guide's surprise
in each period: what the guide would have paid on this path's demand, less what it expected to pay. The surprises have
mean zero, so they leave the estimate alone and take out its noise. Where the guide is exact, no noise is left.
"""

from __future__ import annotations

import numpy as np

from lotsizing.methods.lookahead.base_policy import (
    CHARGE,
    CYCLE,
    LAYER,
    LEVEL,
    NEAR,
    ORDER,
    OWED,
    SCRATCH,
    UNMET,
    BasePolicy,
    Room,
    follow_rule,
    serve,
    summarise,
)
from lotsizing.methods.lookahead.paths import Paths
from lotsizing.methods.lookahead.problem_arrays import (
    FIXED,
    HOLDING,
    SHORTAGE,
    UNIT,
    WASTE,
    ProblemArrays,
    inner_kernel,
    kernel,
)
from lotsizing.methods.lookahead.value_function import ValueFunction, fill_waste_charges, value_at
from lotsizing.model.demand import Floats

BY_RULE = -1.0  # in place of a first order: let the rule choose it too
ASK = -2.0  # in place of a first order: stop as soon as the rule's is in `Room.lanes`


@inner_kernel
def _take_off_surprise(
    setting: ProblemArrays,
    guide: ValueFunction,
    paths: Paths,
    period: int,
    now: int,
    first: int,
    room: Room,
    costs: Floats,
) -> None:
    """Mirrors `guide._step_back` on each path's own demand. Any level will do that is fixed before that demand."""
    grid, lead, index, lanes = guide.grid, setting.lead, period % setting.horizon, room.lanes
    post, after = guide.post[index], guide.after[index]
    weight, late = paths.control * setting.discount**now, grid.unit * setting.discount**lead
    holding, shortage = late * setting.rates[HOLDING, period + lead], late * setting.rates[SHORTAGE, period + lead]
    last = late * setting.rates[WASTE, period + lead] if grid.expires else holding
    before, today = paths.steps[now + grid.skip, first:], paths.steps[now + grid.skip + 1, first:]
    arrival, through = paths.steps[now + lead, first:], paths.steps[now + lead + 1, first:]
    per_unit, top, fresh, zero = 1 / grid.unit, grid.levels - 1.0, float(grid.life), float(grid.zero)
    layers, levels, paid, lost = lanes[LAYER], lanes[LEVEL], lanes[SCRATCH], 1.0 * setting.lost

    if grid.expires and not setting.lifo:  # the waste that an order charges to the old lot, if the paths see it expire
        wasted, longest = guide.wasted[index], len(paths.demand) - lead - now
        for path in range(len(costs)):
            life = np.uint32(layers[path])
            if lanes[ORDER, path] > 0 and 0 < life <= longest:
                level = np.floor(min(max(levels[path] * per_unit + zero + 0.5, 0.0), top))
                left = max(level - zero + before[path] - paths.steps[now + lead + life, first + path], 0.0)
                costs[path] -= weight * room.charges[life] * (left * grid.unit - wasted[life, np.uint32(level)])
    for path in range(len(costs)):
        order, topped_up, waiting = lanes[ORDER, path], lanes[CYCLE, path], lanes[NEAR, path]
        level = topped_up + order if order > 0 else waiting
        layers[path] = fresh if order > 0 else layers[path]
        levels[path] = np.floor(min(max(level * per_unit + zero + 0.5, 0.0), top))
    for path in range(len(costs)):
        layer, stock = layers[path], levels[path] - zero + before[path]
        early, net = stock - arrival[path], stock - through[path]
        short = max(-net, 0.0) - (lost if layer < fresh else 0.0) * max(-early, 0.0)
        stocked = (last if layer == 1 else holding) * max(net, 0.0) + shortage * short
        paid[path] = stocked if layer > 0 else shortage * (lost * early - net)
    for path in range(len(costs)):
        row, level = np.uint32(layers[path]), levels[path] + before[path] - today[path]
        reached = after[row, np.uint32(max(level, 0.0))]
        if not setting.lost and level < 0:
            reached += level * (after[row, 1] - after[row, 0])
        costs[path] -= weight * (paid[path] + setting.discount * reached - post[row, np.uint32(levels[path])])


@kernel
def roll_out(
    setting: ProblemArrays,
    guide: ValueFunction,
    rule: BasePolicy,
    paths: Paths,
    start: int,
    state: Floats,
    order: float,
    first: int,
    room: Room,
    costs: Floats,
) -> None:
    """The `costs` of `order` from `state` in period `start`, on the paths from column `first` on.

    Orders are placed as long as they arrive within the paths. The costs leave out those of the stock before the first
    order arrives, which no order can change.
    """
    count, lead, stock, lanes, grid = len(costs), setting.lead, room.stock, room.lanes, guide.grid
    depth, newest = len(paths.demand) - lead, setting.shelf + lead - 1
    orders, unmet, owed, filled = lanes[ORDER], lanes[UNMET, :count], lanes[OWED], room.filled
    for slot in range(newest + 1):
        filled[slot] = state[slot] > 0 or slot == newest or not setting.expires
        for path in range(count if filled[slot] else 0):
            stock[slot, path] = state[slot]
    for path in range(count):
        costs[path], owed[path] = 0.0, state[-1]

    for now in range(depth + lead + 1):
        period, weight = start + now, setting.discount**now
        stops = now == depth and (setting.repeat or period + lead < setting.horizon)
        by_rule = now < depth and setting.may_order[period] > 0 and (now > 0 or order < 0)
        if stops or by_rule or (now < depth and paths.control > 0):
            fill_waste_charges(setting, period, room.charges)
            summarise(setting, guide, rule, period, now, count, room)
        if stops:
            values = guide.after[(period - 1) % setting.horizon]
            for path in range(count):
                layer, level = int(lanes[LAYER, path]), lanes[LEVEL, path] / grid.unit + grid.zero
                costs[path] += weight * (lanes[CHARGE, path] + value_at(values[layer + (layer > 0)], level))
        if by_rule:
            follow_rule(setting, guide, rule, period, now, count, room)
        if now == depth + lead or order == ASK:
            return

        if not by_rule:
            for path in range(count):
                orders[path] = order if now == 0 else 0.0
        fixed, unit = weight * setting.rates[FIXED, period], weight * setting.rates[UNIT, period]
        filled[now + newest + 1] = (now + 1 < depth and setting.may_order[period + 1] > 0) or not setting.expires
        for path in range(count):
            stock[now + newest, path] += max(orders[path], 0.0)
            stock[now + newest + 1, path] = 0.0
            costs[path] += fixed + unit * orders[path] if orders[path] > 0 else 0.0
        if now < depth and paths.control > 0:
            _take_off_surprise(setting, guide, paths, period, now, first, room, costs)

        demand = paths.demand[now, first:]
        for path in range(count):
            unmet[path] = owed[path] + demand[path]
        serve(setting, stock, now, filled[now:], unmet)
        shortage, kept = weight * setting.rates[SHORTAGE, period] * (now >= lead), 0.0 if setting.lost else 1.0
        for path in range(count):
            costs[path] += shortage * unmet[path]
            owed[path] = kept * unmet[path]
        for age in range(setting.shelf if now >= lead else 0):
            rate = weight * setting.rates[WASTE if age == 0 and setting.expires else HOLDING, period]
            for path in range(count if filled[now + age] else 0):
                costs[path] += rate * stock[now + age, path]
