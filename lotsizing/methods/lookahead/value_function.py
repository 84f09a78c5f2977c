"""The guide: a small dynamic programme that takes all stock, on hand or on order, to be one lot.

Its state is a layer r, the periods for which that lot can be sold counted from the day when today's order would
arrive, and a level x, such that x less the demand until then is the stock on that day. Layer 0 is an empty shelf.
Period t is charged its order and the stock costs of period t + lead:

    post[t, r, y] = stock costs(r, y) + discount * E after[t, r, y - D_t]
    value[t, r, x] = min(post[t, r, x], min over q of fixed + unit * q + charge(r, x) + post[t, life, kept(r, x) + q])

where after[t, r] is value[t + 1, r - 1]. On ordering, the old lot's expected waste is charged and taken off the level,
and sales expected to be lost before the delivery are put back on. That is exact for deterministic demand under FIFO,
and for an item that never expires unless lost sales meet a lead time. Elsewhere the roll-outs measure its error.

With lost sales the stock at a delivery hardly depends on the demand of long before. The guide can therefore skip the
first periods of the lead time: its levels are then those of that later day, and D_t is that day's demand.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from lotsizing.methods.lookahead.problem_arrays import (
    FIXED,
    HOLDING,
    SHORTAGE,
    UNIT,
    USUAL_WORK,
    WASTE,
    LevelGrid,
    ProblemArrays,
    for_each_law,
    grid_of,
    inner_kernel,
    kernel,
    law_on_grid,
)
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem

TIE = 1e-10  # costs this close, relatively, are equal
MOST_PERIODS_SWEPT = 4_000  # with `repeat`
SETTLED = 1e-4  # with `repeat`: how far values may still move against each other in a sweep, in periods' costs
BURIED = 0.8  # under LIFO, the share of old stock below a new lot that demand never digs out


class ValueFunction(NamedTuple):
    """Tables by period, layer and level."""

    grid: LevelGrid
    post: Floats
    after: Floats
    orders: Floats  # the best order above zero, negated where it is better still to wait
    wasted: Floats  # under FIFO, the expected waste that an order charges to the old lot
    cycle: Ints  # by period: how many periods an order into an empty shelf is meant to last


@inner_kernel
def value_at(values: Floats, level: float) -> float:
    """`values` between its entries, and carried on in a straight line past both ends."""
    below = int(min(max(level, 0.0), len(values) - 2.0))
    return values[below] + (level - below) * (values[below + 1] - values[below])


@inner_kernel
def _expect(values: Floats, law: Floats, slope: float, means: Floats) -> None:
    """means[i] = E values[i - D], where values rise by `slope` with each step below the grid."""
    levels = len(values)
    beyond, excess = 0.0, 0.0
    for level in range(max(len(law), levels) - 1, -1, -1):
        excess += beyond
        if level < levels:
            means[level] = beyond * values[0] + excess * slope
        if level < len(law):
            beyond += law[level]
    for demand in range(min(len(law), levels)):
        chance = law[demand]
        if chance > 0:
            reached = means[demand:]
            for level in range(levels - demand):
                reached[level] += chance * values[level]


@inner_kernel
def fill_waste_charges(setting: ProblemArrays, period: int, charges: Floats) -> None:
    """charges[n]: the cost, from the arrival of `period`'s order on, of a unit that is thrown away after n periods."""
    arrival, weight, held = period + setting.lead, setting.discount**setting.lead, 0.0
    for age in range(setting.shelf):
        charges[age + 1] = held + weight * setting.rates[WASTE, arrival + age]
        held += weight * setting.rates[HOLDING, arrival + age]
        weight *= setting.discount


@inner_kernel
def _price_orders(
    setting: ProblemArrays, grid: LevelGrid, period: int, fresh: Floats, lasts: Floats, best: Floats
) -> None:
    """best[0, n, x] and best[1, n, x]: the cost and size of the best order at level x that lasts at most n periods.

    Only LIFO tells the n apart. Under FIFO, row 0 stands for them all.
    """
    levels, rows = grid.levels, best.shape[1]
    for row in range(rows):
        for level in range(levels):
            best[0, row, level], best[1, row, level] = 1e200, setting.smallest
    stride = setting.case * max(1.0, np.floor(grid.unit / setting.case))
    order = setting.smallest
    while True:
        paid = setting.rates[FIXED, period] + setting.rates[UNIT, period] * order
        whole = int(order / grid.unit)
        part = order / grid.unit - whole
        inside = max(levels - 1 - whole, 0)
        lower, upper, costs, sizes = fresh[whole:], fresh[whole + 1 :], best[0, 0], best[1, 0]
        if rows == 1:
            for level in range(inside):
                cost = paid + lower[level] + part * (upper[level] - lower[level])
                better = cost + TIE * abs(cost) < costs[level]
                costs[level], sizes[level] = (cost if better else costs[level]), (order if better else sizes[level])
        # The two smallest orders may overshoot the grid, so that every level has an order, however large a case is.
        for level in range(inside if rows == 1 else 0, levels if order <= setting.smallest + stride else inside):
            cost = paid + value_at(fresh, level + whole + part)
            row = min(int(lasts[min(level + whole, levels - 1)]), rows - 1)
            if cost + TIE * abs(cost) < best[0, row, level]:
                best[0, row, level], best[1, row, level] = cost, order
        if inside == 0 or order >= setting.largest:
            break
        order = min(order + stride, setting.largest)
    for row in range(1, rows):
        for level in range(levels):
            if best[0, row - 1, level] <= best[0, row, level]:
                best[0, row, level], best[1, row, level] = best[0, row - 1, level], best[1, row - 1, level]


@kernel
def _step_left(law: Floats, left: Floats) -> None:
    """Move left[k, x], the mean of what x leaves after k periods of demand, one period back in time."""
    for periods in range(len(left) - 1, 0, -1):
        _expect(left[periods - 1], law, 0.0, left[periods])


@kernel
def _step_back(
    setting: ProblemArrays,
    guide: ValueFunction,
    period: int,
    law: Floats,
    left: Floats,
    value: Floats,
    lasts: Floats,
    best: Floats,
    charges: Floats,
) -> None:
    """Fill in the tables of `period`. `left`, `value` and `lasts` come for the next period and leave for this one."""
    grid, rates, lead = guide.grid, setting.rates, setting.lead - guide.grid.skip
    life, levels, unit, zero = grid.life, grid.levels, grid.unit, grid.zero
    post, after, orders = guide.post[period], guide.after[period], guide.orders[period]
    arrival, late = period + setting.lead, setting.discount**setting.lead
    lead_demand = 0.0
    for ahead in range(arrival - lead, arrival):
        lead_demand += setting.mean[ahead]

    sold = int(setting.mean[arrival - lead] / unit + 0.5)
    for layer in range(life, -1, -1):
        aged = max(layer - 1, 0) if grid.expires else min(layer, 1)
        for level in range(levels):
            after[layer, level] = value[aged, level]
            post[layer, level] = 1 + lasts[aged, max(level - sold, 0)]
        if layer == 1 and grid.expires:
            for level in range(levels):
                after[1, level] = value_at(value[0], level - left[lead, level] / unit)
    for layer in range(life + 1):
        for level in range(levels):
            lasts[layer, level] = post[layer, level]
    _step_left(law, left)

    shortage = late * rates[SHORTAGE, arrival]
    for layer in range(life + 1):
        _expect(after[layer], law, 0.0 if setting.lost else after[layer, 0] - after[layer, 1], post[layer])
        keeping = late * rates[WASTE if layer == 1 and grid.expires else HOLDING, arrival]
        for level in range(levels):
            owed = lead_demand - (level - zero) * unit
            short = setting.mean[arrival] + (0.0 if setting.lost and layer == 0 else owed)
            cost = 0.0
            if layer > 0:
                short += left[lead + 1, level] - (owed + left[lead, level] if setting.lost and layer < life else 0.0)
                cost = keeping * left[lead + 1, level]
            post[layer, level] = cost + shortage * short + setting.discount * post[layer, level]

    may_order, any_length = setting.may_order[period] > 0, best.shape[1] - 1
    if may_order:
        _price_orders(setting, grid, period, post[life], lasts[life], best)
    empty = zero + lead_demand / unit
    filled = int(min(empty + best[1, any_length, min(int(empty), levels - 1)] / unit, levels - 1.0))
    guide.cycle[period] = int(lasts[life, filled]) if may_order else 1
    fill_waste_charges(setting, period, charges)
    for layer in range(life):
        spoils = grid.expires and layer > 0 and (setting.repeat or arrival + layer <= setting.horizon)
        charge = charges[layer] if spoils else 0.0
        # Renewed stock is thrown away in its turn, so it pays only a share now, unless its turn never comes.
        share = (life - layer) / life
        unpaid = share if setting.repeat or arrival + life <= setting.horizon else 1.0
        renewal = BURIED * (late * rates[WASTE, arrival] * unpaid + rates[UNIT, period] * share)
        for level in range(levels):
            value[layer, level], orders[layer, level] = post[layer, level], -setting.smallest
            if not may_order:
                continue
            start = float(level)
            if setting.lost:
                start = empty + (left[lead, level] / unit if layer > 0 else 0.0)
            wasted = left[lead if setting.lifo else lead + layer, level] if spoils else 0.0
            guide.wasted[period, layer, level] = wasted
            kept = start - wasted / unit
            cost = charge * wasted + value_at(best[0, any_length], kept)
            order = best[1, any_length, int(min(max(kept + 0.5, 0.0), levels - 1.0))]
            if setting.lifo and spoils:  # old stock still counts if it outlasts the cycle, at the price of renewing it
                nearest = int(min(start + 0.5, levels - 1.0))
                counted = renewal * wasted + best[0, layer, nearest] - rates[UNIT, period] * (start - nearest) * unit
                if counted < cost:
                    cost, order = counted, best[1, layer, nearest]
            orders[layer, level] = -order
            if cost + TIE * abs(cost) < post[layer, level]:
                value[layer, level], orders[layer, level], lasts[layer, level] = cost, order, 0.0


def _solve_on(setting: ProblemArrays, grid: LevelGrid, laws: list[Floats]) -> ValueFunction:
    horizon, shape = setting.horizon, (grid.life + 1, grid.levels)
    post, after, orders, wasted = np.zeros((4, horizon, *shape))
    guide = ValueFunction(grid, post, after, orders, wasted, np.ones(horizon, dtype=np.int64))
    stock = np.maximum(np.arange(grid.levels) - grid.zero, 0) * grid.unit
    left = np.tile(stock, (setting.lead - grid.skip + max(grid.life if grid.expires and not setting.lifo else 0, 2), 1))
    laws = [laws[(period + grid.skip) % horizon] for period in range(horizon)]
    value, lasts = np.zeros((2, *shape))
    best = np.zeros((2, grid.life + 1 if setting.lifo and grid.expires else 1, grid.levels))

    charges = np.zeros(setting.shelf + 1)

    def sweep(periods: int) -> None:
        for period in reversed(range(periods)):
            _step_back(setting, guide, period, laws[period], left, value, lasts, best, charges)

    if not setting.repeat:
        deciding = max(horizon - setting.lead, 0)
        for period in reversed(range(deciding, horizon - grid.skip)):
            _step_left(laws[period], left)
        sweep(deciding)
        return guide

    for period in reversed(range(len(left))):
        _step_left(laws[period % horizon], left)
    value += setting.rates[UNIT, 0] * (stock - (np.arange(grid.levels) - grid.zero) * grid.unit)  # backlog is bought
    affordable = int(4 * USUAL_WORK / (len(left) + grid.life) / grid.levels**2)
    for _ in range(max(min(MOST_PERIODS_SWEPT, affordable) // horizon, 3)):
        before = value[:-1].copy()
        sweep(horizon)
        change = value[:-1] - before
        if np.ptp(change) <= SETTLED * abs(change[0, grid.zero]) / horizon:
            break
        value[:-1] -= 0.3 * change  # damped, or a fixed rhythm of orders would never settle
        value[:-1] -= value[0, grid.zero]
    return guide


def _is_cramped(setting: ProblemArrays, guide: ValueFunction) -> bool:
    """Whether an order into an empty shelf reaches the top of the grid, so that a larger one might be better."""
    grid = guide.grid
    running = np.cumsum(np.append(0.0, setting.mean))
    lead_demand = running[setting.lead :][: setting.horizon] - running[grid.skip :][: setting.horizon]
    empty = np.minimum(grid.zero + (lead_demand / grid.unit).astype(np.int64), grid.levels - 1)
    orders = guide.orders[np.arange(setting.horizon), 0, empty]
    return bool(
        ((orders > 0) & (empty + (orders + setting.case) / grid.unit > 0.9 * grid.levels + 0.1 * grid.zero)).any()
    )


def solve_guide(problem: Problem, setting: ProblemArrays, skip: int) -> tuple[ValueFunction, list[Floats]]:
    """The guide, and each period's demand law on its grid."""
    widening, grid = 1, grid_of(problem, setting, skip, 1)
    while True:
        laws = for_each_law(problem, partial(law_on_grid, unit=grid.unit))
        guide = _solve_on(setting, grid, laws)
        widening *= 2
        if not _is_cramped(setting, guide) or (wider := grid_of(problem, setting, skip, widening)) == grid:
            return guide, laws
        grid = wider
