"""Roll-outs: the real model, played on many demand paths at once, with later orders read from the guide.

A path's cost is what it really pays, plus the guide's value of the stock where it stops, less the guide's surprise
in each period: what the guide would have paid on this path's demand, less what it expected to pay. The surprises have
mean zero, so they leave the estimate alone and take out its noise. Where the guide is exact, no noise is left.

Every inner loop runs over the paths, so that it compiles to vector instructions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lotsizing.methods.lookahead.guide import BURIED, Guide, value_at, waste_charge
from lotsizing.methods.lookahead.paths import ROUNDS, Paths
from lotsizing.methods.lookahead.setting import FIXED, HOLDING, SHORTAGE, UNIT, WASTE, Setting
from lotsizing.model.compiled import compiled
from lotsizing.model.demand import Floats

BY_RULE = -1.0  # in place of a first order: let the rule choose it too

# The rows of `Room.lanes`, each with an entry for every path.
OWED, UNMET, FRESHEST, LAYER, LEVEL, NEAR, CYCLE, CHARGE, ORDER, SCRATCH = range(10)
# The entries of a rule: the corrections to the guide that tuning finds.
TIMING, SIZE, FORESIGHT, PACE = range(4)


class Room(NamedTuple):
    """One thread's working memory."""

    stock: Floats  # slots by path; the shelf moves down a row each period
    ahead: Floats  # a copy, played on at mean demand
    lanes: Floats


def room_for(setting: Setting, depth: int) -> Room:
    slots, width = setting.shelf + setting.lead + 1, ROUNDS[-1] + 8  # the 8 keeps rows from sharing cache sets
    return Room(np.empty((depth + setting.lead + slots, width)), np.empty((slots, width)), np.empty((10, width)))


@compiled(_nrt=False)
def _serve(setting: Setting, stock: Floats, first: int, unmet: Floats) -> None:
    """Serve `unmet` from the shelf that starts in row `first`."""
    for turn in range(setting.shelf):
        lot = stock[first + (setting.shelf - 1 - turn if setting.lifo else turn)]
        for path in range(len(unmet)):
            taken = min(lot[path], unmet[path])
            lot[path] -= taken
            unmet[path] -= taken
    if not setting.expires:
        for path in range(len(unmet)):
            stock[first + 1, path] += stock[first, path]


@compiled(_nrt=False)
def _summarise(setting: Setting, guide: Guide, rule: Floats, period: int, now: int, count: int, room: Room) -> None:
    """Each path's stock as one lot: its LAYER, and its level less what older lots will waste at mean demand.

    LEVEL leaves out all that waste, which costs CHARGE. NEAR leaves out only the waste before the next chance to
    order, and CYCLE the waste within the cycle that an order would start.
    """
    lead, shelf, grid, lanes = setting.lead, setting.shelf, guide.grid, room.lanes
    slots = shelf + lead - 1 if setting.expires and grid.expires else shelf + lead
    freshest, level, need = lanes[FRESHEST], lanes[LEVEL], lanes[SCRATCH, :count]
    for path in range(count):
        freshest[path], level[path], need[path] = -1.0, 0.0, lanes[OWED, path]
    for slot in range(shelf + lead):
        lot, copy = room.stock[now + slot], room.ahead[slot]
        for path in range(count):
            copy[path] = lot[path]
            freshest[path] = slot if lot[path] > 0 else freshest[path]
    for step in range(lead):
        mean = setting.mean[period + step]
        for path in range(count):
            need[path] += mean
            level[path] += mean
        _serve(setting, room.ahead, step, need)
        if setting.lost:
            for path in range(count):  # the guide itself reckons with sales lost once the freshest lot is in
                delivered = freshest[path] < step + shelf and (freshest[path] >= lead or not setting.expires)
                level[path] -= need[path] if delivered else 0.0
                need[path] = 0.0
    for slot in range(lead, shelf + lead):
        for path in range(count):
            level[path] += room.ahead[slot, path]
    for path in range(count):
        level[path] -= need[path]
        lanes[LAYER, path] = min(max(freshest[path] - lead + 1, 0.0), grid.life - 1.0) if grid.expires else 1.0
    for path in range(count):
        lanes[NEAR, path], lanes[CYCLE, path], lanes[CHARGE, path] = level[path], level[path], 0.0
    if not setting.expires:
        return

    wait = 1
    while wait < shelf and setting.may_order[period + wait] == 0:
        wait += 1
    cycle = guide.cycle[period % setting.horizon]
    if rule[FORESIGHT] > 0:
        wait = cycle = shelf
    for life in range(1, slots - lead + (0 if grid.expires else 1)):
        if not setting.repeat and period + lead + life > setting.horizon:
            break
        lot, mean = room.ahead[lead + life - 1], rule[PACE] * setting.mean[period + lead + life - 1]
        charge, off_level = waste_charge(setting, period, life), 1.0
        off_near, off_cycle = 1.0 * (life < wait), 1.0 * (life < cycle)
        if setting.lifo and life >= cycle:
            off_level, charge = 0.0, setting.rates[WASTE, period + lead] + setting.rates[UNIT, period]
            charge *= BURIED * (shelf - life) / shelf
        for path in range(count):
            need[path] += 0.0 if setting.lifo else mean
            wasted = max(lot[path] - need[path], 0.0)
            need[path] += wasted - lot[path]
            lanes[UNMET, path] = wasted if lead + life - 1 < freshest[path] or not grid.expires else 0.0
        for row, share in ((LEVEL, off_level), (NEAR, off_near), (CYCLE, off_cycle), (CHARGE, -charge)):
            if share != 0:
                for path in range(count):
                    lanes[row, path] -= share * lanes[UNMET, path]


@compiled(_nrt=False)
def _follow_rule(setting: Setting, guide: Guide, rule: Floats, period: int, count: int, lanes: Floats) -> None:
    """Fill in ORDER. It is negated where the rule would rather wait."""
    grid, orders = guide.grid, guide.orders[period % setting.horizon]
    per_unit, top = 1 / grid.unit, grid.levels - 1.0
    timing, size = rule[TIMING], rule[SIZE]
    for path in range(count):
        layer = np.uint32(lanes[LAYER, path])
        near = min(max((lanes[NEAR, path] - timing) * per_unit + grid.zero + 0.5, 0.0), top)
        level = lanes[CYCLE, path] - size
        nearest = np.uint32(min(max(level * per_unit + grid.zero + 0.5, 0.0), top))
        lanes[SCRATCH, path] = orders[layer, np.uint32(near)]
        missed = (float(nearest) - grid.zero) * grid.unit - level
        lanes[ORDER, path] = abs(orders[layer, nearest]) + 0.999 * missed
    per_case = 1 / setting.case
    for path in range(count):
        order = np.floor(lanes[ORDER, path] * per_case + 0.5) * setting.case
        order = min(max(order, setting.smallest), setting.largest)
        lanes[ORDER, path] = order if lanes[SCRATCH, path] > 0 else -order


@compiled(_nrt=False)
def _take_off_surprise(
    setting: Setting, guide: Guide, paths: Paths, period: int, now: int, first: int, lanes: Floats, costs: Floats
) -> None:
    grid, lead, index = guide.grid, setting.lead, period % setting.horizon
    post, after = guide.post[index], guide.after[index]
    weight, late = paths.control * setting.discount**now, grid.unit * setting.discount**lead
    holding, shortage = late * setting.rates[HOLDING, period + lead], late * setting.rates[SHORTAGE, period + lead]
    last = late * setting.rates[WASTE, period + lead] if grid.expires else holding
    before, today = paths.steps[now, first:], paths.steps[now + 1, first:]
    arrival, through = paths.steps[now + lead, first:], paths.steps[now + lead + 1, first:]
    per_unit, top, fresh, zero = 1 / grid.unit, grid.levels - 1.0, float(grid.life), float(grid.zero)
    layers, levels, paid = lanes[LAYER], lanes[LEVEL], lanes[SCRATCH]
    for path in range(len(costs)):
        order = lanes[ORDER, path]
        layers[path] = fresh if order > 0 else layers[path]
        levels[path] = lanes[CYCLE, path] + order if order > 0 else lanes[NEAR, path]
    for path in range(len(costs)):
        levels[path] = np.floor(min(max(levels[path] * per_unit + zero + 0.5, 0.0), top))
    for path in range(len(costs)):
        layer, stock = layers[path], levels[path] - zero + before[path]
        early, net = stock - arrival[path], stock - through[path]
        short = max(-net, 0.0) - (max(-early, 0.0) if setting.lost and layer < fresh else 0.0)
        stocked = (last if layer == 1 else holding) * max(net, 0.0) + shortage * short
        paid[path] = stocked if layer > 0 else shortage * ((early if setting.lost else 0.0) - net)
    for path in range(len(costs)):
        row, level = np.uint32(layers[path]), levels[path] + before[path] - today[path]
        reached = after[row, np.uint32(max(level, 0.0))]
        if level < 0 and not setting.lost:
            reached += level * (after[row, 1] - after[row, 0])
        costs[path] -= weight * (paid[path] + setting.discount * reached - post[row, np.uint32(levels[path])])


@compiled(_nrt=False)
def _load(state: Floats, count: int, room: Room) -> None:
    for slot in range(len(state) - 1):
        for path in range(count):
            room.stock[slot, path] = state[slot]
    for path in range(count):
        room.lanes[OWED, path] = state[-1]


@compiled(_nrt=False)
def roll_out(
    setting: Setting,
    guide: Guide,
    rule: Floats,
    paths: Paths,
    start: int,
    state: Floats,
    order: float,
    first: int,
    room: Room,
    costs: Floats,
) -> None:
    """The `costs` of `order` from `state` in period `start`, on the paths from column `first` on.

    The paths' length sets how many orders are placed. They leave out the stock costs before the first order arrives,
    which no order can change.
    """
    count, lead, stock, lanes, grid = len(costs), setting.lead, room.stock, room.lanes, guide.grid
    depth, newest = len(paths.demand) - lead, setting.shelf + lead - 1
    orders, unmet, owed = lanes[ORDER], lanes[UNMET, :count], lanes[OWED]
    _load(state, count, room)
    for path in range(count):
        costs[path] = 0.0
    for now in range(depth + lead + 1):
        period, weight = start + now, setting.discount**now
        for path in range(count):
            stock[now + newest + 1, path] = 0.0
        if now < depth or (now == depth and (setting.repeat or period + lead < setting.horizon)):
            _summarise(setting, guide, rule, period, now, count, room)
            if now == depth:
                values = guide.after[(period - 1) % setting.horizon]
                for path in range(count):
                    layer, level = int(lanes[LAYER, path]), lanes[LEVEL, path] / grid.unit + grid.zero
                    costs[path] += weight * (lanes[CHARGE, path] + value_at(values[layer + (layer > 0)], level))
        if now < depth:
            if setting.may_order[period] and (now > 0 or order == BY_RULE):
                _follow_rule(setting, guide, rule, period, count, lanes)
            else:
                for path in range(count):
                    orders[path] = max(order, 0.0) if now == 0 else 0.0
            fixed, unit = weight * setting.rates[FIXED, period], weight * setting.rates[UNIT, period]
            for path in range(count):
                stock[now + newest, path] += max(orders[path], 0.0)
                costs[path] += fixed + unit * orders[path] if orders[path] > 0 else 0.0
            if paths.control > 0:
                _take_off_surprise(setting, guide, paths, period, now, first, lanes, costs)
        if now == depth + lead:
            break

        demand = paths.demand[now, first:]
        for path in range(count):
            unmet[path] = owed[path] + demand[path]
        _serve(setting, stock, now, unmet)
        if not setting.lost:
            for path in range(count):
                owed[path] = unmet[path]
        if now >= lead:
            rate = weight * setting.rates[SHORTAGE, period]
            for path in range(count):
                costs[path] += rate * unmet[path]
            for age in range(setting.shelf):
                rate = weight * setting.rates[WASTE if age == 0 and setting.expires else HOLDING, period]
                for path in range(count):
                    costs[path] += rate * stock[now + age, path]


@compiled(_nrt=False)
def suggest(
    setting: Setting, guide: Guide, rule: Floats, period: int, state: Floats, room: Room
) -> tuple[float, float]:
    """The rule's best order above zero from `state`, and the level on the grid that an order is added to."""
    _load(state, 1, room)
    _summarise(setting, guide, rule, period, 0, 1, room)
    _follow_rule(setting, guide, rule, period, 1, room.lanes)
    return abs(room.lanes[ORDER, 0]), room.lanes[CYCLE, 0] / guide.grid.unit + guide.grid.zero
