"""Today's order for real stock: the stock is put on the grid, the costs are interpolated, and the order is in units."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lotsizing.methods.lookahead.grid import OUTSIDE, Grid, index_of, inner_kernel, kernel
from lotsizing.methods.lookahead.periods import FIRST_EXPIRY, NEVER, PROTECTED, Periods
from lotsizing.methods.lookahead.pooling import ARRIVAL, EXPIRY, SIZE, place, pool_oldest, trim_surplus
from lotsizing.methods.lookahead.summary import FIXED, LARGEST, MEAN, SHORTAGE, UNIT, VARIANCE
from lotsizing.methods.lookahead.value_function import cost_at, surplus_cost
from lotsizing.model.demand import Floats, Ints

TIE = 1e-11  # costs this close, relatively, are equal


class Today(NamedTuple):
    """What is known of one period, whatever the stock."""

    life: int  # 0 if the item never expires
    lead: int
    lost: bool
    life_chances: Floats
    scenarios: Floats  # by scenario, skipped period and issuing rule: a demand
    ahead: Floats  # `Summary.demand_ahead`, from the first period that is not skipped
    rates: Floats
    cost: Floats  # by state of the grid


class Scratch(NamedTuple):
    stock: Floats  # three rows of real slots: as given, in one scenario, and the mean of all
    lots: Floats
    slots: Floats
    corners: Ints  # the levels of each corner of the cell, and one spare row
    indices: Ints
    weights: Floats
    costs: Floats  # by the steps ordered


def scratch_for(grid: Grid, today: Today) -> Scratch:
    real, slots = max(today.life, 1) + today.lead, grid.levels.shape[1]
    corners, indices = np.empty((slots + 2, slots), np.int64), np.empty(slots + 1, np.int64)
    costs = np.empty(grid.shape.top + grid.shape.owed + 1)
    return Scratch(
        np.empty((3, real)), np.empty((3, real)), np.empty(slots), corners, indices, np.empty(slots + 1), costs
    )


@inner_kernel
def _take(stock: Floats, shelf: int, units: float, freshest_first: bool) -> float:
    for turn in range(shelf):
        slot = shelf - 1 - turn if freshest_first else turn
        taken = min(max(stock[slot], 0.0), units)
        stock[slot] -= taken
        units -= taken
    return units


@inner_kernel
def _real_slots(today: Today, state: Ints, stocks: Floats) -> None:
    """Fill in stocks[2] with the mean stock after the skipped periods, oldest first. A backlog is a negative lot."""
    given, played, mean = stocks[0], stocks[1], stocks[2]
    shelf, ages = max(today.life, 1), len(state) - 1 - today.lead
    for slot in range(len(given)):
        given[slot], mean[slot] = 0.0, 0.0
    for age in range(ages):
        given[ages - 1 - age] = state[age]
    for wait in range(today.lead):
        given[shelf - 1 + wait] += state[ages + 1 + wait]
    owed = _take(given, shelf, float(state[ages]), False)
    given[shelf - 1] -= owed
    for demands in today.scenarios:
        for slot in range(len(given)):
            played[slot] = given[slot]
        for period in range(len(demands)):
            delivery = max(played[shelf - 1], 0.0)
            for shorter in range(1, len(today.life_chances)):
                played[shelf - 1] -= delivery * today.life_chances[shorter]
                played[shelf - 1 - shorter] += delivery * today.life_chances[shorter]
            unmet = _take(played, shelf, demands[period, 0], False) + _take(played, shelf, demands[period, 1], True)
            carried = (0.0 if today.lost else -unmet) + (min(played[shelf - 1], 0.0) if today.life else played[0])
            played[shelf - 1] = max(played[shelf - 1], 0.0)
            for slot in range(len(played)):
                played[slot] = played[slot + 1] if slot + 1 < len(played) else 0.0
            played[shelf - 1] += carried
        for slot in range(len(given)):
            mean[slot] += played[slot] / len(today.scenarios)
    owed = max(-mean[shelf - 1], 0.0)
    mean[shelf - 1] += owed
    owed = _take(mean, shelf, owed, False)
    mean[shelf - 1] -= owed


@inner_kernel
def _add_costs(grid: Grid, cost: Floats, weight: float, scratch: Scratch, length: int) -> int:
    """Add `weight` times the cost of each order at `scratch.slots`. Returns how many of the `length` fit on the grid.

    Rounding the running totals of the slots gives a simplex of states around the stock, and no new lots. Its linear
    interpolation is corrected by the bend along each edge, which makes it exact for any quadratic.
    """
    shape, totals, corners, indices, weights = (
        grid.shape,
        scratch.slots,
        scratch.corners,
        scratch.indices,
        scratch.weights,
    )
    slots, costs, spare = len(totals), scratch.costs, corners[-1]
    for slot in range(slots):
        totals[slot] += totals[slot - 1] if slot else 0.0
    count, offset = 0, 1e-9
    while offset < 1:
        below, following = 0, 1.0 + 1e-9
        for slot in range(slots):
            level = int(np.floor(totals[slot] + offset))
            corners[count, slot], below = level - below, level
            following = min(following, level + 1 - totals[slot] + 1e-9)
        index = index_of(shape, grid.counts, corners[count])
        if index == OUTSIDE:
            return 0
        indices[count], weights[count], length = index, following - offset, min(length, max(grid.room[index], 0) + 1)
        count, offset = count + 1, following
    for one in range(count):
        here = cost[indices[one] :]
        for order in range(length):
            costs[order] += weight * weights[one] * here[order]
        for other in range(one):
            ends, reach = (OUTSIDE, OUTSIDE), (0, 0)
            for near, far in ((one, other), (other, one)):
                for slot in range(slots):
                    spare[slot] = 2 * corners[near, slot] - corners[far, slot]
                index = index_of(shape, grid.counts, spare)
                ends, reach = (ends[1], index), (reach[1], 0 if index == OUTSIDE else grid.room[index] + 1)
            share, there = weight * weights[one] * weights[other] / 2, cost[indices[other] :]
            nearness = 0.5 + (weights[one] - weights[other]) / 6
            for order in range(min(length, max(reach[0], reach[1]))):
                part = nearness if order < min(reach[0], reach[1]) else 1.0 * (order < reach[0])
                if part > 0:
                    costs[order] -= share * part * (cost[ends[0] + order] - 2 * here[order] + there[order])
                if part < 1:
                    costs[order] -= share * (1 - part) * (cost[ends[1] + order] - 2 * there[order] + here[order])
    return length


@inner_kernel
def _interpolate(
    grid: Grid, periods: Periods, today: Today, margin: float, scratch: Scratch
) -> tuple[int, float, float]:
    """Fill in `scratch.costs`.

    Returns their number, the backlog past the grid, which an order must first clear, and the total put on the grid.
    """
    shape, stock, lots, slots = grid.shape, scratch.stock[2], scratch.lots, scratch.slots
    shelf, count = max(today.life, 1), 0
    owed = min(max(-stock[shelf - 1], 0.0), (shape.owed - 1) * periods.step) if shape.owed else 0.0
    beyond = max(-stock[shelf - 1] - owed, 0.0)
    for slot in range(len(stock)):
        cleared = min(beyond, max(stock[slot], 0.0))
        beyond -= cleared
        if stock[slot] > cleared + 1e-6:
            lots[SIZE, count], lots[ARRIVAL, count] = stock[slot] - cleared, max(slot + 1 - shelf, 0)
            lots[EXPIRY, count] = slot + 1.0 if today.life else NEVER
            count += 1
    if margin < math.inf:
        trim_surplus(lots, count, owed, margin, today.ahead)
    keep = shape.lots - (shape.lots < len(slots))
    first = pool_oldest(lots, count, keep, today.lost, today.rates, today.ahead)
    length, position = len(scratch.costs), 0.0
    for order in range(length):
        scratch.costs[order] = 0.0
    for later in range(2):
        for slot in range(len(slots)):
            slots[slot] = -owed if slot == shape.shelf - 1 else 0.0
        weight = place(
            lots, first, count, shape.shelf, today.rates[FIRST_EXPIRY], max(periods.stride, 1), later > 0, slots
        )
        if weight > 0:
            for slot in range(len(slots)):
                slots[slot] /= periods.step
            length = _add_costs(grid, today.cost, weight, scratch, length)
            position = slots[-1] * periods.step
    return length, beyond, position


@inner_kernel
def _best_order(periods: Periods, rates: Floats, costs: Floats, beyond: float) -> float:
    """The allowed order with the least cost. Of orders that cost the same, the smallest.

    `costs` are by the steps ordered above `beyond` units. They are scanned, and then ever shorter moves are tried.
    """
    case, step, unit, tie = periods.case, periods.step, rates[UNIT], TIE * (1 + abs(costs[0]))
    highest = max(min(rates[LARGEST], np.floor((beyond + (len(costs) - 1) * step) / case) * case), periods.smallest)
    lowest = min(max(periods.smallest, np.floor(beyond / case) * case), highest)
    stride, waiting = np.ceil(step / 3 / case), costs[0] + beyond / step * (costs[0] - costs[1])
    order, chosen, best = np.floor(lowest / (stride * case)) * stride * case, lowest, math.inf
    end, spacing = highest, stride * case
    while True:
        allowed = min(max(order, lowest), highest)
        cost = unit * allowed + cost_at(costs, (allowed - beyond) / step, surplus_cost(periods, rates))
        if cost < best + (tie if allowed < chosen else -tie):
            chosen, best = allowed, cost
        if order < end:
            order += spacing
        elif stride > 1:
            stride = np.ceil(stride / 2)
            order, end, spacing = chosen - stride * case, chosen + stride * case, 2 * stride * case
        else:
            return chosen if rates[FIXED] + best < waiting - tie - TIE * abs(waiting) else 0.0


@inner_kernel
def _whole_periods(periods: Periods, today: Today, costs: Floats, position: float, order: float) -> float:
    """Certain demand puts sharp dips in the cost where stock lasts for whole periods, and the grid blurs them.

    So an order moves to a dip within two steps of it, and is dropped if the stock is in one and the gain is only blur.
    """
    rates, step, unit = today.rates, periods.step, today.rates[UNIT]
    gain = costs[0] - rates[FIXED] - unit * order - cost_at(costs, order / step, surplus_cost(periods, rates))
    if (
        abs(position - today.ahead[min(int(rates[PROTECTED]) + 1, len(today.ahead) - 1), MEAN]) < 1e-6
        and gain < rates[SHORTAGE] * (step - 1) / 2
    ):
        return 0.0
    nearest, distance = order, 2 * (step - 1) * (periods.case < step)
    for demand in today.ahead:
        exact = np.ceil((demand[MEAN] - position) / periods.case - 1e-6) * periods.case
        if demand[VARIANCE] == 0 and periods.smallest <= exact <= rates[LARGEST] and abs(exact - order) < distance:
            nearest, distance = exact, abs(exact - order)
    return nearest


@kernel
def decide(
    grid: Grid, periods: Periods, today: Today, states: Ints, scratch: Scratch, orders: Ints
) -> tuple[int, float, float]:
    """Fill in the order for each of `states`. The last one's costs stay in `scratch`, as `_interpolate` left them."""
    length, beyond, position = 0, 0.0, 0.0
    for row in range(len(states)):
        _real_slots(today, states[row], scratch.stock)
        # Stock that will not be sold may leave the order no room on the grid. If so, less and less of it is counted.
        for margin in (math.inf, 2.0, 1.0, 0.0):
            length, beyond, position = _interpolate(grid, periods, today, margin, scratch)
            can_order = length > 1 and today.rates[LARGEST] > 0
            orders[row] = _best_order(periods, today.rates, scratch.costs[:length], beyond) if can_order else 0
            if length > 2 and orders[row] + periods.case - beyond <= (length - 1) * periods.step:
                break
        if orders[row] and not beyond and today.ahead[grid.shape.lead + 1, VARIANCE] == 0:
            orders[row] = _whole_periods(periods, today, scratch.costs[:length], position, float(orders[row]))
    return length, beyond, position
