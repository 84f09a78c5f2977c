"""One period of backward induction, compiled.

Each sweep fills `values` and `choices` for the states of `here`, from the values `later` on `there`. It handles one
share of the states. The innermost loops run over the order, along a contiguous row of `later`.
They work on whole vectors, so `later` and the cost tables end in LANES spare entries.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotsizing.methods.sdp.state_space import StateIndex, next_lots, row_start
from lotsizing.methods.sdp.vector_instructions import LANES, load, lower, lowest, plus, store
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import compiled

FORBIDDEN = 1e300  # the price of an order that breaks a rule; fast-math code may not meet an infinity
TIE = 1e-11  # orders whose costs differ by a smaller share count as equally good, and the smallest wins
Choices = NDArray[np.uint16]


class Period(NamedTuple):
    """The tables of one period. Probabilities carry the discount factor."""

    mass: Floats  # P(D = d), up to the largest demand and a zero after it
    above: Floats  # P(D > d), as long as `mass`
    discount: float
    prices: Floats  # the cost of the order at each place of a row
    level_costs: Floats  # [k, y]: a cost that arises when lots 0..k hold y units; the last row includes the order
    fresh_costs: Floats  # lifo: a cost that arises when the shelf holds y units that outlive the period
    shelf: int  # the lots that can be sold in this period
    exposed: bool  # demand that the shelf cannot meet goes on to the stock on order, the order and the backlog
    bound: int  # the most stock that an order may lead to


class Share(NamedTuple):
    """Which of `parts` shares of the states a call handles, and its working memory."""

    part: int
    parts: int
    counts: Ints  # four rows, with an entry for each lot
    charges: Floats  # an entry for each lot
    rows: Floats  # two rows of orders, and one more for each lot (fifo) or each demand (lifo)
    line: Floats  # a copy of the last row of `Period.level_costs`
    chain: Floats  # an entry for each order and each demand


def share_of(period: Period, lots: int, rows: int, part: int, parts: int) -> Share:
    width, levels = -(-len(period.prices) // LANES) * LANES, period.level_costs[-1]
    counts, chain = np.zeros((4, lots), np.int64), np.zeros(len(period.mass) + width)
    return Share(part, parts, counts, np.zeros(lots), np.zeros((2 + rows, width)), levels.copy(), chain)


@compiled(inline="always")
def _width(period: Period, there: StateIndex, stock: int) -> int:
    """How many places of a row are open to an order on top of `stock`."""
    return min(len(period.prices), (period.bound - stock) // there.steps[-1] + 1)


@compiled(inline="always")
def _start_row(target: Floats, prices: Floats, width: int) -> None:
    """The prices of the open orders. The lanes after them are forbidden, so that whole vectors can be used."""
    for place in range(-(-width // LANES) * LANES):
        target[place] = prices[place] if place < width else FORBIDDEN


@compiled(inline="always")
def _add_row(target: Floats, base: Floats, weight: float, source: Floats, start: int, width: int) -> None:
    for place in range(0, width, LANES):
        store(target, place, plus(load(base, place), weight, load(source, start + place)))


@compiled(inline="always")
def _cheapest(base: Floats, weight: float, source: Floats, start: int, width: int) -> tuple[float, int]:
    """The least of base + weight * source[start:], and the first place that is as good."""
    lows = plus(load(base, 0), weight, load(source, start))
    for place in range(LANES, width, LANES):
        lows = lower(lows, plus(load(base, place), weight, load(source, start + place)))
    least, best = lowest(lows), 0
    good = least + TIE * abs(least)
    while best < width - 1 and base[best] + weight * source[start + best] > good:
        best += 1
    return least, best


@compiled(fastmath=True, allocates=False)
def sweep_fifo(
    period: Period, here: StateIndex, there: StateIndex, later: Floats, values: Floats, choices: Choices, share: Share
) -> None:
    """Oldest first, with no loop over demand.

    Let y[k] be the stock in lots 0..k. Demand d leaves the same next state for every d <= y[0], and for d > y[k] the
    next state does not depend on y[0..k]. So the states are walked depth first, from y[-1] down to y[0], each falling.
    `sums[k]` holds the part of the expectation with d > y[k], and gains one term each time y[k] falls by one.
    """
    top, largest_demand = len(here.caps) - 1, len(period.mass) - 2
    last_sold = top + 1 if period.exposed else period.shelf - 1
    stock, rows, places, reach = share.counts[0], share.counts[1], share.counts[2], share.counts[3]
    charges, sums, newest_place = share.charges, share.rows, 0
    beyond = share.line  # the cost by stock after ordering, with the part of the expectation for d > total
    for k in range(top + 1):
        reach[k] = here.caps[k] + (reach[k - 1] if k else 0)

    for total in range(max(here.total, largest_demand - 1), -1, -1):
        if period.exposed and total < largest_demand and period.mass[total + 1] > 0:
            for level in range(min(len(beyond), total + len(period.prices))):
                beyond[level] += period.mass[total + 1] * later[max(0, there.depth + level - total - 1)]
        if total > here.total or total % share.parts != share.part:
            continue
        width = _width(period, there, total)
        _start_row(sums[top], period.prices, width)
        _add_row(sums[top], sums[top], 1.0, beyond, total, width)
        if top == 0:
            if total % here.steps[0] == 0:
                weight = period.discount - (period.above[min(total, largest_demand)] if last_sold else 0.0)
                least, choice = _cheapest(sums[0], weight, later, there.depth, width)
                state = here.depth + total // here.steps[0]
                values[state], choices[state] = least + period.level_costs[0, total], choice
            continue
        k, stock[top], rows[top], charges[top] = top, total, there.depth, period.level_costs[top, total]
        while True:
            level = stock[k]
            lot = stock[k + 1] - level if k < top else 0
            if k < top:
                rows[k] = rows[k + 1] + there.skips[k, total - level] - there.skips[k, total - stock[k + 1]]
            if k == top or (level <= reach[k] and (here.steps[k + 1] == 1 or lot % here.steps[k + 1] == 0)):
                if k == top - 1:
                    newest_place, places[k] = lot // here.steps[top], here.depth
                elif k < top:
                    used = stock[top - 1] - level
                    places[k] = places[k + 1] + here.skips[k + 1, used] - here.skips[k + 1, used - lot]
                if k < top:
                    charges[k] = charges[k + 1] + period.level_costs[k, level]
                beyond_shelf = period.above[min(level, largest_demand)] if k == last_sold else 0.0
                _add_row(sums[k - 1], sums[k], beyond_shelf, later, rows[k], width)
                if k > 1:
                    k -= 1
                    stock[k] = level
                    continue
                # The last level, y[0], is where the time goes, so it has a loop of its own.
                running, row_base = sums[0], rows[1] - there.skips[0, total - level]
                used = stock[top - 1] - level
                for oldest in range(level, max(level - here.caps[1], 0) - 1, -1):
                    row, second = row_base + there.skips[0, total - oldest], level - oldest
                    demand = min(oldest, largest_demand + 1)
                    whole = last_sold > 1 or (second % here.steps[1] == 0 and oldest % here.steps[0] == 0)
                    if oldest <= here.caps[0] and whole:
                        weight = period.discount - (period.above[demand] if last_sold else 0.0)
                        least, choice = _cheapest(running, weight, later, row, width)
                        if top == 1:
                            state = here.depth + here.skips[0, oldest] + second // here.steps[1]
                        else:
                            state = places[1] + here.skips[1, used + second] - here.skips[1, used] + newest_place
                            state += here.skips[0, used + level] - here.skips[0, used + second]
                        values[state] = least + charges[1] + period.level_costs[0, oldest]
                        if choice:
                            choices[state] = choice
                    if last_sold and period.mass[demand] > 0:
                        _add_row(running, running, period.mass[demand], later, row, width)
            while k < top and (stock[k] == 0 or stock[k + 1] - stock[k] == here.caps[k + 1]):
                k += 1
            if k == top:
                break
            if k < last_sold and stock[k] <= largest_demand:
                _add_row(sums[k], sums[k], period.mass[stock[k]], later, rows[k], width)
            stock[k] -= 1


@compiled(inline="always")
def _take_one(lots: Ints, first: int, end: int, direction: int) -> bool:
    """Take a unit from the first lot that has one. False if there is none."""
    lot = first
    while lot != end and lots[lot] == 0:
        lot += direction
    if lot != end:
        lots[lot] -= 1
    return lot != end


@compiled(inline="always")
def _carry(lots: Ints, carried: Ints, first: int) -> int:
    """Fill `carried` with the next state before demand, with the lots below `first` empty. Returns its total."""
    total = 0
    for lot in range(1, len(lots)):
        carried[lot - 1] = lots[lot] if lot >= first else 0
        total += carried[lot - 1]
    return total


@compiled(inline="always")
def _place(grid: StateIndex, lots: Ints) -> int:
    return row_start(grid, lots) + lots[-1] // grid.steps[-1]


@compiled(fastmath=True, allocates=False)
def sweep_lifo_at_once(
    period: Period, here: StateIndex, there: StateIndex, later: Floats, values: Floats, choices: Choices, share: Share
) -> None:
    """Freshest first, with no lead time. The oldest lot is sold last, so one expectation serves all its sizes."""
    count, largest_demand = len(here.caps), len(period.mass) - 2
    lots, carried, shared = share.counts[0], share.counts[1], share.rows[0]
    chain = share.chain  # next values, by the order less the demand

    by_total = share.line  # the cost by stock after ordering, with what a backlog adds to the value of an empty shelf
    for total in range(min(len(by_total), largest_demand)):
        for demand in range(total + 1, largest_demand + 1):
            by_total[total] += period.mass[demand] * (later[max(0, there.depth + total - demand)] - later[there.depth])

    turn, changed = 0, 0
    while changed >= 0:
        if turn % share.parts == share.part:
            kept = _carry(lots, carried, 1)
            width, start = _width(period, there, kept), row_start(there, carried)
            for place in range(width):
                chain[largest_demand + place] = later[start + place]
            for taken in range(1, largest_demand + 1):
                if _take_one(carried, count - 2, -1, -1):
                    start = row_start(there, carried)
                chain[largest_demand - taken] = later[start]
            _start_row(shared, period.prices, width)
            _add_row(shared, shared, 1.0, period.fresh_costs, kept, width)
            for demand in range(largest_demand + 1):
                if period.mass[demand] > 0:
                    _add_row(shared, shared, period.mass[demand], chain, largest_demand - demand, width)
            for oldest in range(min(here.caps[0], here.total - kept) + 1):
                lots[0] = oldest
                state = _place(here, lots)
                values[state], choices[state] = _cheapest(shared, 1.0, by_total, kept + oldest, width)
        turn, changed = turn + 1, next_lots(here, lots, 1)


@compiled(fastmath=True, allocates=False)
def sweep_lifo_with_lead(
    period: Period, here: StateIndex, there: StateIndex, later: Floats, values: Floats, choices: Choices, share: Share
) -> None:
    """Freshest first, with a lead time. With lost sales all sizes of the oldest lot share even the best order."""
    count, shelf, largest_demand = len(here.caps), period.shelf, len(period.mass) - 2
    lots, carried, shared, costs = share.counts[0], share.counts[1], share.rows[0], share.rows[1]
    # By the stock on the shelf: what demand beyond it adds, by eating into the stock on order.
    overflow = share.rows[2:]

    turn, changed, stale = 0, 0, period.exposed
    while changed >= 0:
        if turn % share.parts == share.part:
            on_order = _carry(lots, carried, shelf)
            empty_shelf = row_start(there, carried)
            if stale:
                stale, width, start = False, _width(period, there, on_order), empty_shelf
                for level in range(largest_demand):
                    for place in range(overflow.shape[1]):
                        overflow[level, place] = 0.0
                for taken in range(1, largest_demand + 1):
                    start = row_start(there, carried) if _take_one(carried, 0, count - 1, 1) else start - 1
                    for place in range(-(-width // LANES) * LANES):
                        costs[place] = later[max(0, start + place)] - later[empty_shelf + place]
                    for level in range(largest_demand - taken + 1):
                        _add_row(overflow[level], overflow[level], period.mass[level + taken], costs, 0, width)

            kept = _carry(lots, carried, 1)
            width, fresh = _width(period, there, kept), kept - on_order
            _start_row(shared, period.prices, width)
            _add_row(shared, shared, period.above[min(fresh, largest_demand)], later, empty_shelf, width)
            lot = shelf - 2
            for demand in range(min(fresh, largest_demand) + 1):
                _add_row(shared, shared, period.mass[demand], later, row_start(there, carried), width)
                while lot > 0 and carried[lot] == 0:
                    lot -= 1
                carried[lot] -= 1
            least, choice = _cheapest(shared, 0.0, later, 0, width)

            used = kept - lots[count - 1]
            first_state = _place(here, lots) - here.skips[0, used]
            for oldest in range(min(here.caps[0], here.total - kept) + 1):
                level = fresh + oldest
                charge = period.fresh_costs[fresh] + period.level_costs[shelf - 1, level]
                if period.exposed:
                    _add_row(costs, shared, 1.0, overflow[min(level, largest_demand)], 0, width)
                    least, choice = _cheapest(costs, 1.0, period.level_costs[count], kept + oldest, width)
                    for lot in range(shelf, count):
                        level += lots[lot]
                        charge += period.level_costs[lot, level]
                state = first_state + here.skips[0, used + oldest]
                values[state], choices[state] = least + charge, choice
        turn, changed = turn + 1, next_lots(here, lots, 1)
        stale |= period.exposed and changed >= shelf


@compiled(fastmath=True, allocates=False)
def sweep_durable(
    period: Period, here: StateIndex, there: StateIndex, later: Floats, values: Floats, choices: Choices, share: Share
) -> None:
    """No expiry, lost sales and a lead time: what is left on the shelf joins the next delivery."""
    count, largest_demand = len(here.caps), len(period.mass) - 2
    lots, carried, costs = share.counts[0], share.counts[1], share.rows[0]
    turn, changed = 0, 0
    while changed >= 0:
        if turn % share.parts == share.part:
            width = _width(period, there, lots[0] + _carry(lots, carried, 1))
            _start_row(costs, period.prices, width)
            for sold in range(min(lots[0], largest_demand) + 1):
                weight = period.mass[sold] + (period.above[sold] if sold == lots[0] else 0.0)
                if count > 1:
                    carried[0] = lots[1] + lots[0] - sold
                _add_row(costs, costs, weight, later, row_start(there, carried) if count > 1 else lots[0] - sold, width)
            least, choice = _cheapest(costs, 0.0, later, 0, width)
            state = _place(here, lots)
            values[state], choices[state] = least + period.level_costs[0, lots[0]], choice
        turn, changed = turn + 1, next_lots(here, lots, 0)


@compiled()
def choose_on_line(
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
