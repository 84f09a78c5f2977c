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

from lotsizing.methods.lookahead.grid import Grid, Indices, Layout, inlined, kernel
from lotsizing.methods.lookahead.moves import Mixtures, Openings, grid_with_openings, life_draws
from lotsizing.methods.lookahead.needs import Needs
from lotsizing.methods.lookahead.periods import FIRST_EXPIRY, PROTECTED, ZONE, Periods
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
from lotsizing.runtime.compiled import inner

_STATES_A_CALL = 1_000_000  # since Ctrl-C waits for a kernel to end


class ValueFunction(NamedTuple):
    cost: Floats  # by period and state
    ordered: Indices  # by period and opening state: the state nearest to that after the best order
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


@inlined
def _price_ordering(periods: Periods, rates: Floats, costs: Floats) -> tuple[float, int]:
    """The least cost with an order, and its steps. `costs` are by the steps ordered.

    The best grid point is found first. Unless the allowed orders are grid points, a parabola then tells which of them
    to try.
    """
    step, unit, room = periods.step, rates[UNIT] * periods.step, len(costs) - 1
    case, smallest, largest = periods.case / step, periods.smallest / step, rates[LARGEST] / step
    is_on_grid = case == int(case)
    level, best = int(smallest), math.inf
    for tried in range(level, min(room, int(largest)) + 1, int(case) if is_on_grid else 1):
        paid = unit * tried + costs[np.uint32(tried)]
        level, best = tried if paid < best else level, min(paid, best)
    if room == 0:
        best = costs[0] + unit * smallest
    elif not is_on_grid or level > room:
        centre, lowest, surplus = min(max(level, 1), room - 1), float(level), surplus_cost(periods, rates)
        bend = costs[centre - 1] - 2 * costs[centre] + costs[centre + 1] if centre else 0.0
        if bend > 0:
            lowest = centre - (unit + (costs[centre + 1] - costs[centre - 1]) / 2) / bend
        lowest = max(min(lowest, level + 1.0, float(room), largest), level - 1.0, smallest)
        order = lowest if case <= 0.5 else max(np.floor(lowest / case + 1e-9) * case, smallest)
        best = unit * order + cost_at(costs, order, surplus)
        if order < lowest and order + case <= room:
            best = min(best, unit * (order + case) + cost_at(costs, order + case, surplus))
    return rates[FIXED] + best, min(level, room)


@inlined
def _expect(grid: Grid, rule: int, demand: Floats, values: Floats, bends: Floats, sums: Floats) -> None:
    """Fill in `sums` with the mean of `values` over one stream of demand, which `periods` has put on the grid."""
    taken, same_lot, most = grid.taken[rule], grid.same_lot[rule], len(demand[0]) - 1
    while demand[0, most] == 0:
        most -= 1
    # The second difference along the demand. It is taken within one lot, since values have a kink where a lot runs out.
    largest = demand[0, most]
    for state in range(len(values)):
        after = taken[state]
        bend = 0.0
        if same_lot[state]:
            bend = values[state] - 2 * values[after] + values[taken[after]]
            bends[after] = (bend + bends[after]) / 2 if same_lot[after] else bend
        bends[state], sums[state] = bend, largest * values[state]
    # Horner's rule, with "take one step off the shelf" as the variable. A step always leads to a lower number.
    for steps in range(most - 1, -1, -1):
        chance, spread = demand[0, steps], demand[1, steps]
        for back in range(len(values)):
            row = np.uint64(len(values) - 1 - back)
            sums[row] = chance * values[row] - spread * bends[row] + sums[taken[row]]


@inner
def _before_demand(grid: Grid, periods: Periods, period: int, draws: Mixtures, work: Floats, cost: Floats) -> None:
    """Fill in `cost` from the next period's value, which is work[2]."""
    owed, rates, step, sums, value = grid.shape.owed, periods.rates[period], periods.step, work[1], work[2]
    shifts = int(rates[FIRST_EXPIRY] == 1)
    tomorrow, holding, shortage = grid.tomorrow[shifts], step * rates[HOLDING], step * rates[SHORTAGE]
    waste = shifts * (step * rates[WASTE] - holding)
    for state in range(len(cost)):  # apart from the look-ups, so that it compiles to vector instructions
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
    for draw in range(len(draws.starts)):
        for state in range(len(cost)):
            sums[state] = cost[state]
        for state in range(len(cost)):
            mean = 0.0
            for entry in range(draws.starts[draw, state], draws.starts[draw, state + 1]):
                mean += draws.weights[entry] * sums[draws.states[entry]]
            cost[state] = mean


@inner
def _before_order(
    grid: Grid, periods: Periods, period: int, openings: Openings, work: Floats, values: ValueFunction
) -> None:
    """Fill in the period's value, which is work[2], and where its orders lead."""
    rates, cost, ordered, step = periods.rates[period], values.cost[period], values.ordered[period], periods.step
    ordering, value, pairs, pools = work[0], work[2], openings.pairs, openings.pools
    for state in range(len(cost)):
        value[state], ordered[state] = cost[state], state
    if rates[LARGEST] == 0:
        return
    for state in openings.free:
        ordering[state], steps = _price_ordering(periods, rates, cost[state : state + grid.room[state] + 1])
        if ordering[state] < cost[state]:
            value[state], ordered[state] = ordering[state], state + steps
    # Most states hold too much to order. So find the highest level at which a pool in each slot, or a later one, does.
    reorder, shelf = work[1], grid.shape.shelf
    for others in range(len(pools)):
        highest = 0
        for slot in range(shelf - 1, -1, -1):
            for level in range(grid.shape.top, highest, -1):
                state = pools[others, slot, level]
                if state < len(cost) and value[state] < cost[state]:
                    highest = level
                    break
            reorder[others * shelf + slot] = highest

    row = 0
    while row < len(openings.crowded):
        older_slot, older, newer_slot, newer = pairs[row, 0], pairs[row, 1], pairs[row, 2], pairs[row, 3]
        state, others, expiry = openings.crowded[row], pairs[row, 4], rates[FIRST_EXPIRY] + older_slot * periods.stride
        demand, is_needed = periods.until_expiry[period, older_slot], expiry > rates[PROTECTED] and newer > 0
        above = (grid.on_shelf[state] - older) * step
        wasted, weight = pool_pair(older * step, newer * step, above, is_needed, rates[ZONE], demand)
        earliest = older_slot if is_needed and demand[OLDEST_MEAN] < demand[MEAN] else newer_slot
        if older + newer - wasted / step >= reorder[np.uint32(others * shelf + earliest)] + 1:
            row = int(pairs[row, 5])
            continue
        row += 1
        earlier, less = weight * (newer_slot - older_slot), wasted / step
        whole_slots, whole_steps = np.uint32(earlier), np.uint32(less)
        age, size = np.uint32(newer_slot - whole_slots), np.uint32(older + newer - whole_steps)
        pooled = ordering[pools[others, age, size]]
        paid = pooled + wasted * (rates[WASTE] + rates[HOLDING] * (expiry - 1))
        if earlier > whole_slots:
            paid += (earlier - whole_slots) * (ordering[pools[others, np.uint32(age - 1), size]] - pooled)
        if less > whole_steps:
            paid += (less - whole_steps) * (ordering[pools[others, age, np.uint32(size - 1)]] - pooled)
        if paid < cost[state]:
            value[state], ordered[state] = paid, ordered[pools[others, age, size]]


@kernel
def _sweep(
    grid: Grid,
    periods: Periods,
    openings: Openings,
    draws: Mixtures,
    work: Floats,
    values: ValueFunction,
    first: int,
    end: int,
) -> None:
    for period in range(end - 1, first - 1, -1):
        _before_demand(grid, periods, period, draws, work, values.cost[period])
        _before_order(grid, periods, period, openings, work, values)


def _last_value(problem: Problem, summary: Summary, layout: Layout, grid: Grid) -> Floats:
    """The terminal costs. With `repeat`, a first guess: stock saves its price."""
    ends, owed = problem.terminal, np.maximum(-grid.on_shelf, 0)
    salvage, shortage = ends.salvage / summary.money, ends.shortage / summary.money
    if problem.repeat:
        salvage = shortage = summary.rates[0, UNIT]
    stock = grid.levels.sum(axis=1) + owed if salvage else 0
    return (shortage * owed - salvage * stock) * layout.step * problem.discount**layout.skipped


def solve_value_function(
    problem: Problem, summary: Summary, layout: Layout, periods: Periods, needs: Needs, effort: float
) -> tuple[Grid, ValueFunction]:
    """One sweep of the horizon. With `repeat`, sweeps until the values have settled."""
    grid, openings = grid_with_openings(layout.shape, layout.stride)
    count, size = len(periods.rates), len(grid.room)
    chances = problem.life_chances if layout.stride == 1 else np.ones(1)  # a slot of several days takes no draws
    draws = life_draws(grid, layout.step, chances, problem.life_drawn == "unit")
    values, work = (
        ValueFunction(np.empty((count, size)), np.empty((count, size), np.uint32), 0, True),
        np.zeros((3, size)),
    )
    value, tolerance = work[2], SETTINGS.settled * needs.period_cost / effort**0.25
    value += _last_value(problem, summary, layout, grid)
    sweeps, is_settled, at_a_time = 0, False, _STATES_A_CALL // size + 1
    while not is_settled and sweeps < SETTINGS.most_sweeps * math.ceil(needs.settling / count):
        before, sweeps = value.copy(), sweeps + 1
        for end in range(count, 0, -at_a_time):
            _sweep(grid, periods, openings, draws, work, values, max(end - at_a_time, 0), end)
        is_settled = not problem.repeat or bool(np.ptp((value - before)[openings.free]) <= tolerance)
        value -= SETTINGS.damping * (value - before)  # or a fixed rhythm of orders would never settle
        value -= value[grid.landmarks[1]]
    return grid, values._replace(periods_swept=sweeps * count, is_settled=is_settled)
