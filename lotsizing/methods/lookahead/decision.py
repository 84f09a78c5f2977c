"""Today's order for real stock: the stock is put on the grid, the costs are interpolated, and the order is in units."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lotsizing.methods.lookahead.grid import OUTSIDE, Grid, index_of, kernel
from lotsizing.methods.lookahead.periods import NEVER, Periods
from lotsizing.methods.lookahead.pooling import ARRIVAL, EXPIRY, SIZE, place, pool_oldest, trim_surplus
from lotsizing.methods.lookahead.summary import FIXED, LARGEST, UNIT
from lotsizing.methods.lookahead.value_function import cost_at, surplus_cost
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.transition import Dynamics
from lotsizing.runtime.compiled import inner


class Today(NamedTuple):
    """What is known of one period, whatever the stock."""

    dynamics: Dynamics  # with the lead time that is not skipped
    ahead: Floats  # `Summary.demand_ahead`, from the first period that is not skipped
    rates: Floats
    cost: Floats  # by state of the grid
    doubt: float  # added to the price of a unit, so that of two orders that the grid cannot tell apart the smaller wins


class Scratch(NamedTuple):
    lots: Floats
    slots: Floats
    corners: Ints  # the levels of each corner of the cell, and one spare row
    indices: Ints
    weights: Floats
    costs: Floats  # by the steps ordered


def scratch_for(grid: Grid, stocks: Floats) -> Scratch:
    slots, costs = grid.levels.shape[1], np.empty(grid.shape.top + grid.shape.owed + 1)
    corners, indices = np.empty((slots + 2, slots), np.int64), np.empty(slots + 1, np.int64)
    return Scratch(np.empty((3, stocks.shape[1])), np.empty(slots), corners, indices, np.empty(slots + 1), costs)


@inner
def _list_lots(dynamics: Dynamics, stock: Floats, most_owed: float, lots: Floats) -> tuple[int, float, float]:
    """Fill in `lots` from a row of states, less what the backlog takes. The last is today's order, still empty.

    Returns their number, the backlog that the grid holds, and the rest of it, which an order must first clear.
    """
    ages, count, backlog, owed = dynamics.ages, 0, stock[dynamics.ages], 0.0
    for slot in range(ages + dynamics.lead_time + 1):
        is_order = slot == ages + dynamics.lead_time
        size = 0.0 if is_order else stock[ages - 1 - slot if slot < ages else slot + 1]
        cleared = min(backlog, size)
        backlog -= cleared
        if slot == ages:  # the shelf ends with today's delivery
            owed = min(backlog, most_owed)
            backlog -= owed
        if size > cleared + 1e-6 or is_order:
            lots[SIZE, count], lots[ARRIVAL, count] = size - cleared, max(slot - ages, 0)
            lots[EXPIRY, count] = slot + 1.0 if dynamics.expires else NEVER
            count += 1
    return count, owed, backlog


@inner
def _add_costs(grid: Grid, cost: Floats, weight: float, scratch: Scratch, length: int) -> int:
    """Add `weight` times the cost of each order at `scratch.slots`. Returns how many of the `length` fit on the grid.

    Rounding the running totals of the slots gives a simplex of states around the stock, and no new lots. Its linear
    interpolation is corrected by the bend along each edge, which makes it exact for any quadratic.
    """
    _, totals, corners, indices, weights, costs = scratch
    shape, slots, spare = grid.shape, len(totals), corners[-1]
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


@inner
def _best_order(periods: Periods, today: Today, costs: Floats, beyond: float) -> float:
    """The allowed order with the least cost.

    `costs` are by the steps ordered above `beyond` units. They are scanned, and then ever shorter moves are tried.
    """
    case, step, rates = periods.case, periods.step, today.rates
    highest = max(min(rates[LARGEST], np.floor((beyond + (len(costs) - 1) * step) / case) * case), periods.smallest)
    lowest = min(max(periods.smallest, np.floor(beyond / case) * case), highest)
    stride, waiting = np.ceil(step / 3 / case), costs[0] + beyond / step * (costs[0] - costs[1])
    order, chosen, best = np.floor(lowest / (stride * case)) * stride * case, lowest, math.inf
    end, spacing, unit = highest, stride * case, rates[UNIT] + today.doubt
    while True:
        allowed = min(max(order, lowest), highest)
        cost = unit * allowed + cost_at(costs, (allowed - beyond) / step, surplus_cost(periods, rates))
        if cost < best:
            chosen, best = allowed, cost
        if order < end:
            order += spacing
        elif stride > 1:
            stride = np.ceil(stride / 2)
            order, end, spacing = chosen - stride * case, chosen + stride * case, 2 * stride * case
        else:
            best -= today.doubt * (chosen - periods.smallest)  # or doubt about a large order would put it off
            return chosen if rates[FIXED] + best < waiting else 0.0


@kernel
def decide(
    grid: Grid, periods: Periods, today: Today, stocks: Floats, scratch: Scratch, orders: Ints
) -> tuple[int, float, float]:
    """Fill in the order for each row of `stocks`. The last one's costs stay in `scratch`.

    Returns their number, the backlog past the grid, and the total that was put on the grid.
    """
    shape, step, lots, slots, costs = grid.shape, periods.step, scratch.lots, scratch.slots, scratch.costs
    length, beyond, position = len(costs), 0.0, 0.0
    for row in range(len(stocks)):
        # Stock that will not be sold may leave the order no room on the grid. If so, less and less of it is counted.
        for margin in (NEVER, 2.0, 1.0, 0.0):
            count, owed, beyond = _list_lots(today.dynamics, stocks[row], max(shape.owed - 1, 0) * step, lots)
            if margin < NEVER:
                trim_surplus(lots, count - 1, owed, margin, today.ahead)
            first = pool_oldest(lots, count, shape.lots, today.dynamics.lost, today.rates, today.ahead)
            length = len(costs)
            for order in range(length):
                costs[order] = 0.0
            for later in range(2):
                weight = place(lots[:, first:count], owed, shape.shelf, periods, today.rates, later, slots)
                if weight > 0:
                    length = _add_costs(grid, today.cost, weight, scratch, length)
                    position = slots[-1] * step
            can_order = length > 1 and today.rates[LARGEST] > 0
            orders[row] = _best_order(periods, today, costs[:length], beyond) if can_order else 0
            if length > 2 and orders[row] + periods.case - beyond <= (length - 1) * step:
                break
    return length, beyond, position
