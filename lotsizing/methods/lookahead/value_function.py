"""Backward induction on the grid.

With x an opening state and q an order,

    cost[t, x + q] = E[holding, shortage and waste in t + discount * value[t + 1, the state after demand]]
    value[t, x]    = min(cost[t, x], min over q > 0 of fixed + unit * q + cost[t, x + q])

Between grid points the functions are cubic. Where an order would be one lot too many, the two oldest lots are pooled
first, and what that writes off is charged as waste.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lotsizing.methods.lookahead.grid import Grid, Indices, inlined, inner_kernel, kernel
from lotsizing.methods.lookahead.layout import Layout
from lotsizing.methods.lookahead.moves import Mixture, Openings, life_draws
from lotsizing.methods.lookahead.periods import FIRST_EXPIRY, NEVER, PROTECTED, ZONE, Periods
from lotsizing.methods.lookahead.pooling import pool_pair
from lotsizing.methods.lookahead.settings import SETTINGS
from lotsizing.methods.lookahead.summary import (
    FIXED,
    HOLDING,
    LARGEST,
    MEAN,
    OLDEST_MEAN,
    SHORTAGE,
    UNIT,
    WASTE,
    Summary,
)
from lotsizing.model.demand import Floats
from lotsizing.model.problem import Problem


class ValueFunction(NamedTuple):
    cost: Floats  # by period and state
    is_cramped: bool  # whether the best order into an empty shelf ever fills the grid
    periods_swept: int
    is_settled: bool


@inlined
def cost_at(costs: Floats, steps: float, least_slope: float) -> float:
    """`costs` between its entries, by the cubic through the four nearest. Past its ends, a straight line."""
    last = len(costs) - 1
    if steps >= last:
        return costs[last] + (steps - last) * (max(costs[last] - costs[last - 1], least_slope) if last else 0.0)
    below = max(int(steps), 0)
    part = steps - below
    line = costs[below] + part * (costs[min(below + 1, last)] - costs[below])
    if part <= 0 or last < 2:
        return line
    low, high = max(below, 1), min(below + 1, last - 1)
    bend_low = costs[low - 1] - 2 * costs[low] + costs[low + 1]
    bend_high = costs[high - 1] - 2 * costs[high] + costs[high + 1]
    return line - part * (1 - part) * ((2 - part) * bend_low + (1 + part) * bend_high) * (1 / 6)


@inlined
def surplus_cost(periods: Periods, rates: Floats) -> float:
    """The least cost of a step past the grid. It counts as unsold, or a huge minimum order could seem to be free."""
    return periods.step * (rates[WASTE] if periods.stride else rates[HOLDING])


@inner_kernel
def _price_ordering(grid: Grid, periods: Periods, rates: Floats, free: Indices, cost: Floats, ordering: Floats) -> bool:
    """The least cost with an order, for each `free` state. Returns whether an empty shelf's order fills the grid.

    The best grid point is found first. Unless the allowed orders are grid points, a parabola then tells which of them
    to try.
    """
    step, unit, is_cramped = periods.step, rates[UNIT] * periods.step, False
    case, smallest, largest = periods.case / step, periods.smallest / step, rates[LARGEST] / step
    surplus = surplus_cost(periods, rates)
    is_on_grid = periods.case % step == 0
    first, stride, most = int(smallest), int(case) if is_on_grid else 1, int(min(largest, 1e6))
    for state in free:
        room, costs = grid.room[state], cost[state:]
        level, best = first, math.inf
        for tried in range(first, min(room, most) + 1, stride):
            paid = unit * tried + costs[np.uint32(tried)]
            level, best = tried if paid < best else level, min(paid, best)
        if room == 0:
            best = costs[0] + unit * smallest
        elif not is_on_grid or first > room:
            centre, lowest = min(max(level, 1), room - 1), float(level)
            bend = costs[centre - 1] - 2 * costs[centre] + costs[centre + 1] if centre else 0.0
            if bend > 0:
                lowest = centre - (unit + (costs[centre + 1] - costs[centre - 1]) / 2) / bend
            lowest = max(min(lowest, level + 1.0, float(room), largest), level - 1.0, smallest)
            order = lowest if case <= 0.5 else max(np.floor(lowest / case + 1e-9) * case, smallest)
            best = unit * order + cost_at(costs[: room + 1], order, surplus)
            if order < lowest and order + case <= room:
                best = min(best, unit * (order + case) + cost_at(costs[: room + 1], order + case, surplus))
        ordering[state] = rates[FIXED] + best
        if state == grid.landmarks[1] and ordering[state] < costs[0]:
            is_cramped = (
                first < level < most
                and level + stride > room
                and best < unit * (level - stride) + costs[level - stride] - 1e-9
            )
    return is_cramped


@inner_kernel
def _expect(grid: Grid, rule: int, demand: Floats, values: Floats, bends: Floats, sums: Floats) -> None:
    """Fill in `sums` with the mean of `values` over one stream of demand, which `periods` has put on the grid."""
    taken, same_lot, most = grid.taken[rule], grid.same_lot[rule], len(demand[0]) - 1
    while demand[0, most] == 0:
        most -= 1
    # The second difference along the demand. It is taken within one lot, since values have a kink where a lot runs out.
    for state in range(len(values)):
        after = taken[state]
        bend = same_lot[state] * (values[state] - 2 * values[after] + values[taken[after]])
        if same_lot[state]:
            bends[after] = (bend + bends[after]) / 2 if same_lot[after] else bend
        bends[state], sums[state] = bend, demand[0, most] * values[state]
    # Horner's rule, with "take one step off the shelf" as the variable. A step always leads to a lower number.
    for steps in range(most - 1, -1, -1):
        chance, spread = demand[0, steps], demand[1, steps]
        for back in range(len(values)):
            row = np.uint64(len(values) - 1 - back)
            sums[row] = chance * values[row] - spread * bends[row] + sums[taken[row]]


@kernel
def _mix(mixture: Mixture, values: Floats, means: Floats) -> None:
    for row in range(len(mixture.starts) - 1):
        mean = 0.0
        for entry in range(mixture.starts[row], mixture.starts[row + 1]):
            mean += mixture.weights[entry] * values[mixture.states[entry]]
        means[row] = mean


@kernel
def _before_demand(grid: Grid, periods: Periods, period: int, value: Floats, work: Floats, cost: Floats) -> None:
    """Fill in `cost` from the next period's `value`."""
    owed, rates, step, sums = grid.shape.owed, periods.rates[period], periods.step, work[1]
    shifts = int(rates[FIRST_EXPIRY] == 1)
    tomorrow, holding, shortage = grid.tomorrow[shifts], step * rates[HOLDING], step * rates[SHORTAGE]
    waste = shifts * (step * rates[WASTE] - holding)
    for state in range(len(cost)):
        cost[state] = holding * max(grid.on_shelf[state], 0) + waste * grid.oldest[state]
    for state in range(len(cost)):
        cost[state] += periods.discount * value[tomorrow[state]]
    for rule in range(2):
        unmet = periods.unmet[period, rule]
        if unmet[0] == 0:
            continue
        # A backlog past the grid costs as much for each step as its last step does.
        slope = cost[0] - cost[grid.landmarks[0]]
        _expect(grid, rule, periods.demand[period, rule], cost, work[0], sums)
        for state in range(len(cost)):
            cost[state] = sums[state] + shortage * unmet[np.uint32(max(grid.on_shelf[state], 0))]
        for state in range(len(cost) if owed else 0):
            cost[state] += slope * unmet[grid.on_shelf[state] + owed]
    for state in range(len(cost) if owed else 0):
        cost[state] += shortage * max(-grid.on_shelf[state], 0)


@kernel
def _before_order(
    grid: Grid,
    periods: Periods,
    period: int,
    openings: Openings,
    ahead: Floats,
    cost: Floats,
    work: Floats,
    value: Floats,
) -> bool:
    """Fill in `value` from `cost`. Returns whether the order into an empty shelf fills the grid."""
    rates, ordering, step, stride, is_cramped = periods.rates[period], work[0], periods.step, periods.stride, False
    for state in range(len(cost)):
        value[state] = cost[state]
    if rates[LARGEST] == 0:
        return False
    is_cramped = _price_ordering(grid, periods, rates, openings.free, cost, ordering)
    for state in openings.free:
        value[state] = min(cost[state], ordering[state])

    pairs, pools, reorder = openings.pairs, openings.pools, work[1]
    shelf, known, most_wasted = grid.shape.shelf, -1, 0.0
    for others in range(len(pools)):  # the highest level at which a pool in each slot, or in a later one, orders
        highest = 0
        for slot in range(shelf - 1, -1, -1):
            for level in range(grid.shape.top, highest, -1):
                state = pools[others, slot, level]
                if state < len(cost) and ordering[state] < cost[state]:
                    highest = level
                    break
            reorder[others * shelf + slot] = highest
    for row in range(len(openings.crowded)):
        older_slot, older, newer_slot, newer = pairs[row, 0], pairs[row, 1], pairs[row, 2], pairs[row, 3]
        expiry, others = rates[FIRST_EXPIRY] + older_slot * stride, pairs[row, 4]
        demand, is_needed = ahead[np.uint32(expiry)], expiry > rates[PROTECTED]
        if known != older_slot << 16 | older:
            known, most_wasted = (
                older_slot << 16 | older,
                pool_pair(older * step, 0.0, NEVER, is_needed, 0.0, demand)[0] / step,
            )
        earliest = older_slot if is_needed and demand[OLDEST_MEAN] < demand[MEAN] else newer_slot
        if older + newer - most_wasted >= reorder[np.uint32(others * shelf + earliest)] + 1:
            continue
        above = (grid.on_shelf[openings.crowded[row]] - older) * step
        wasted, weight = pool_pair(older * step, newer * step, above, is_needed, rates[ZONE], demand)
        earlier, less = weight * (newer_slot - older_slot), wasted / step
        whole_slots, whole_steps = np.uint32(earlier), np.uint32(less)
        age, size = np.uint32(newer_slot - whole_slots), np.uint32(older + newer - whole_steps)
        pooled = ordering[pools[others, age, size]]
        ordered = pooled + wasted * (rates[WASTE] + rates[HOLDING] * (expiry - 1))
        if earlier > whole_slots:
            ordered += (earlier - whole_slots) * (ordering[pools[others, np.uint32(age - 1), size]] - pooled)
        if less > whole_steps:
            ordered += (less - whole_steps) * (ordering[pools[others, age, np.uint32(size - 1)]] - pooled)
        value[openings.crowded[row]] = min(cost[openings.crowded[row]], ordered)
    return is_cramped


def _last_value(problem: Problem, summary: Summary, layout: Layout, grid: Grid) -> Floats:
    """The terminal costs. With `repeat`, a first guess: stock saves its price."""
    ends, owed = problem.terminal, np.maximum(-grid.on_shelf, 0)
    salvage, shortage = ends.salvage / summary.money, ends.shortage / summary.money
    if problem.repeat:
        salvage = shortage = summary.rates[0, UNIT]
    if not (salvage or shortage):
        return np.zeros(len(owed))
    stock = grid.levels.sum(axis=1) + owed
    return (shortage * owed - salvage * stock) * layout.step * problem.discount**layout.skipped


def solve_value_function(
    problem: Problem,
    summary: Summary,
    layout: Layout,
    grid: Grid,
    openings: Openings,
    periods: Periods,
    tolerance: float,
    most_periods: int,
) -> ValueFunction:
    """One sweep of the horizon. With `repeat`, sweeps until the values have settled."""
    count, size = len(periods.rates), len(grid.room)
    draws = life_draws(
        grid, periods.step, problem.life_chances if layout.stride == 1 else np.ones(1), problem.life_drawn == "unit"
    )
    value, cost, work = (
        _last_value(problem, summary, layout, grid),
        np.empty((count, size)),
        np.zeros((2, max(size, openings.pools[..., 0].size))),
    )
    for sweep in range(max(most_periods // count, 6)):
        before, is_cramped = value.copy(), False
        for period in reversed(range(count)):
            _before_demand(grid, periods, period, value, work, cost[period])
            for draw in draws:
                _mix(draw, cost[period].copy(), cost[period])
            ahead = summary.demand_ahead(period % problem.horizon + layout.skipped)
            is_cramped |= _before_order(grid, periods, period, openings, ahead, cost[period], work, value)
        if not problem.repeat:
            return ValueFunction(cost, is_cramped, count, True)
        change = value - before
        if np.ptp(change[openings.free]) <= tolerance:
            return ValueFunction(cost, is_cramped, (sweep + 1) * count, True)
        value -= SETTINGS.damping * change  # or a fixed rhythm of orders would never settle
        value -= value[grid.landmarks[1]]
    return ValueFunction(cost, is_cramped, (sweep + 1) * count, False)
