"""One period of backward induction for stock that expires, with demand that takes the oldest unit. Compiled.

A state's oldest lot is gone after the period. Its other lots and the order, one period older, make up the next state
z if there is no demand. Let c(j) be the value of z cut down to the j freshest units of its shelf, and Y the stock
on the shelf with the oldest lot. Demand D leaves the j-th unit exactly if D <= Y - j, so the expected value is

    c(0) + sum over j of (c(j) - c(j - 1)) * P(D <= Y - j).

A state with one more unit in an older lot has the same sum with one more term. So the states are walked from the
newest lot down to the oldest, and the sum is carried along. No loop runs over demand, and a state and an order cost
one multiplication together, which is done for eight sizes of the oldest lot at once.

A *block* is the states that share all but the two oldest lots. Within one, the expected value is an average of the
c(j) for the sizes of the second lot. So an order is passed over if it costs more than the smallest order even with the
size that suits it best. In most blocks that leaves few orders, or none.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from lotsizing.methods.sdp.choosing import Choices, Orders, keep_best
from lotsizing.methods.sdp.state_space import FORBIDDEN, StateIndex, next_lots, row_start, seek, units_from
from lotsizing.methods.sdp.vector_instructions import (
    LANES,
    any_below,
    filled,
    lane_numbers,
    load,
    lowest,
    plus,
    scratch_zeros,
    store,
    where_below,
)
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import compiled, subroutine

_WORTH_A_TEST = 12  # sizes of the second lot; with fewer, to try an order is as quick as to rule it out


class Period(NamedTuple):
    """The tables of one period. The spaces must have at least two lots."""

    shelf: int  # the lots of z that can be sold in this period; the order is the last of them if there is no lead time
    most_stock: int  # that an order may lead to in z
    discount: float
    level_costs: Floats  # the cost by the stock on the shelf
    kept_costs: Floats  # a further cost, by the units on the shelf that outlive the period
    excess_cost: float  # of each unit by which the oldest lot of z passes its cap, which no demand can reach
    above: Floats  # P(D > d), and zeros after it
    at_most: Floats  # LANES zeros, then P(D <= d), and ones after it
    reach: int  # the largest demand that takes the oldest unit
    mass: Floats  # P(D = d) of all demand, with zeros after it; empty if unmet demand is lost
    waiting_costs: Floats  # by the lot of z that will serve a unit short, the last for none: its cost after today
    depth: int  # of the next period's backlog
    backlog_strides: Ints  # of the next space; zeros if a backlog is netted off the stock on order


class Scratch(NamedTuple):
    """The working memory of one call. Rows 2 and up belong to the lots of a state, and row 1 to the empty shelf."""

    lots: Ints  # the state's lots; the same as far as the sums have got; and z
    spills: Floats  # [row, order, s]: what demand beyond s older units changes in the value of z
    values: Floats  # [row, order]: c(j) of the newest lots down to that row's
    starts: Ints  # [row, order]: the place of that state
    gains: Floats  # [order, units of the second lot]: c(j + 1) - c(j)
    costs: Floats  # [order, lane]
    edges: Floats  # [order]: the least by which its c(j) lies above that of the first order, over a block


def window_of(period: Period) -> int:
    """How many levels of older stock demand can pass."""
    return -(-max(period.reach, len(period.mass) - LANES) // LANES) * LANES


def scratch_for(period: Period, here: StateIndex, width: int) -> Scratch:
    count, stride, seconds = len(here.caps), window_of(period) + LANES, (here.caps[1] // LANES + 2) * LANES
    return Scratch(
        scratch_zeros(3, count, dtype=np.int64),
        scratch_zeros(count, width, stride),
        scratch_zeros(count, width),
        scratch_zeros(count, width, dtype=np.int64),
        scratch_zeros(width, seconds),
        scratch_zeros(width * LANES),
        scratch_zeros(width),
    )


@subroutine
def _width(orders: Orders, room: int) -> int:
    return 0 if room < 0 else orders.counts[min(room, len(orders.counts) - 1)]


@subroutine
def _carry(lots: Ints, carried: Ints) -> int:
    """Fill `carried` with z, but for the order and its oldest lot. Returns the units in it."""
    for lot in range(2, len(lots)):
        carried[lot - 1] = lots[lot]
    return units_from(lots, 2, len(lots))


@subroutine
def _shift(spills: Floats, target: int, source: int, weight: float, above: Floats, length: int) -> None:
    """Carry the sum on by one unit, which demand reaches once it has passed the older stock."""
    for older in range(0, length, LANES):
        store(spills, target + older, plus(load(spills, source + older + 1), weight, load(above, older)))


@subroutine
def _add_backlog(period: Period, there: StateIndex, later: Floats, carried: Ints, spills: Floats, target: int) -> None:
    """What demand beyond the shelf adds: it waits for the stock on order, and the rest is owed. Uses up `carried`."""
    count, largest = len(carried), len(period.mass) - LANES - 1
    empty, lot, waited, owed, start = later[row_start(there, carried)], period.shelf, 0.0, 0, period.depth
    for later_lot in range(period.shelf, count):
        if period.backlog_strides[later_lot]:
            start, lot = start + period.backlog_strides[later_lot] * carried[later_lot], count
    for older in range(0, spills.shape[2], LANES):
        store(spills, target + older, filled(0.0))
    for short in range(1, largest + 1):
        while lot < count and carried[lot] == 0:
            lot += 1
        waited += period.waiting_costs[lot]
        if lot < count:
            carried[lot] -= 1
        else:
            owed += 1
        weight = waited + period.discount * (later[start - owed if owed else row_start(there, carried)] - empty)
        for older in range(0, largest - short + 1, LANES):
            added = plus(load(spills, target + older), weight, load(period.mass, older + short))
            store(spills, target + older, added)


@subroutine
def _start_shelf(period: Period, orders: Orders, there: StateIndex, later: Floats, scratch: Scratch) -> None:
    """Fill row 1 for each order, with nothing on the shelf but an order that arrives at once."""
    held, carried, spills = scratch.lots[1], scratch.lots[2], scratch.spills
    count, window, stride = len(held), spills.shape[2] - LANES, spills.shape[2]
    at_once, row = period.shelf == count, spills.shape[1] * stride
    units, value, start = 0, 0.0, 0
    for order in range(_width(orders, period.most_stock - _carry(held, carried))):
        size, target = orders.sizes[order], row + order * stride
        source = target - stride
        if order == 0 or not at_once:
            _carry(held, carried)
            units = max(0, size - window) if at_once else size  # no demand reaches the units before those
            carried[count - 1], source = units, target
            start = row_start(there, carried)
            value = period.discount * later[start] + period.kept_costs[units * at_once]
            if len(period.mass):
                carried[count - 1] = 0 if at_once else size
                _add_backlog(period, there, later, carried, spills, target)
        while units < size:
            units += 1
            carried[count - 1], before = units, value
            start = row_start(there, carried)
            value = period.discount * later[start] + period.kept_costs[units]
            _shift(spills, target, source, before - value, period.above, window)
            source = target
        scratch.values[1, order], scratch.starts[1, order] = value, start


@subroutine
def _row_from(held: Ints, first: int, last: int) -> int:
    """The row that has the sums for these lots: that of the oldest one that holds anything."""
    for lot in range(first, last + 1):
        if held[lot]:
            return lot
    return 1


@subroutine
def _add_unit(
    period: Period, orders: Orders, here: StateIndex, there: StateIndex, later: Floats, scratch: Scratch, lot: int
) -> None:
    held, carried, spills = scratch.lots[1], scratch.lots[2], scratch.spills
    count, stride = len(held), spills.shape[2]
    last, at_once = min(period.shelf, count - 1), period.shelf == count
    source = _row_from(held, lot, last)
    held[lot] += 1
    kept, older = units_from(held, lot, last + 1), units_from(here.caps, 0, lot + 1) - held[lot]
    length = min(stride - LANES, min(older, here.totals[0] - units_from(held, lot, count)) + 1)
    for order in range(_width(orders, period.most_stock - _carry(held, carried))):
        carried[count - 1] = orders.sizes[order]
        start = row_start(there, carried)
        value = period.discount * later[start] + period.kept_costs[kept + orders.sizes[order] * at_once]
        target, origin = (lot * spills.shape[1] + order) * stride, (source * spills.shape[1] + order) * stride
        _shift(spills, target, origin, scratch.values[source, order] - value, period.above, length)
        scratch.values[lot, order], scratch.starts[lot, order] = value, start


@subroutine
def _value(period: Period, later: Floats, start: int, cap: int, second: int, kept: int) -> float:
    stored = later[start + min(second, cap)] + period.excess_cost * max(second - cap, 0)
    return float(period.discount * stored + period.kept_costs[kept + second])


@subroutine
def _values(period: Period, later: Floats, start: int, kept: int) -> Any:
    """c(j) for eight sizes of the second lot, all within its cap."""
    return plus(load(period.kept_costs, kept), period.discount, load(later, start))


@subroutine
def _solve_block(
    period: Period,
    orders: Orders,
    here: StateIndex,
    there: StateIndex,
    later: Floats,
    values: Floats,
    choices: Choices,
    scratch: Scratch,
    block: int,
    strip: int,
    strips: int,
) -> None:
    """The lanes of a vector are eight totals of the two oldest lots."""
    held, spills, gains, costs = scratch.lots[1], scratch.spills, scratch.gains, scratch.costs
    count, stride, cap = len(held), spills.shape[2], there.caps[0]
    last, at_once = min(period.shelf, count - 1), period.shelf == count
    row, kept, used = _row_from(held, 2, last), units_from(held, 2, last + 1), units_from(held, 2, count)
    spare, seconds = period.most_stock - used, min(here.caps[1], here.totals[1] - used)
    starts, smallest = scratch.starts[row], kept + orders.sizes[0] * at_once
    passes_over = seconds >= _WORTH_A_TEST
    for order in range(1, _width(orders, spare) * passes_over):
        newer, least = kept + orders.sizes[order] * at_once, filled(FORBIDDEN)
        most = min(seconds, spare - orders.sizes[order], cap)  # beyond the cap all orders gain alike
        for second in range(0, most + 1, LANES):
            own = _values(period, later, starts[order] + second, newer + second)
            edge = plus(own, -1.0, _values(period, later, starts[0] + second, smallest + second))
            edge = where_below(filled(1.0 * (most - second)), lane_numbers(), least, edge)
            least = where_below(least, edge, least, edge)
        scratch.edges[order] = lowest(least)

    longest, prepared = min(here.caps[0], here.totals[0] - used), 0
    top = min(seconds + longest, here.totals[0] - used)
    for level in range(strip * LANES, top + 1, strips * LANES):
        # With fewer units than this in the second lot, no state is at these levels and no demand reaches that lot.
        first = min(max(0, level - max(period.reach, longest)), seconds)
        source, useful = row * spills.shape[1] * stride + min(level, stride - LANES), 0
        for order in range(_width(orders, spare - first)):
            newer = kept + orders.sizes[order] * at_once
            cost = plus(filled(orders.prices[order]), 1.0, load(spills, source + order * stride))
            cost = plus(cost, 1.0, load(period.level_costs, newer + level))
            store(costs, order * LANES, cost)
            if (
                order == 0
                or not passes_over
                or any_below(plus(cost, 1.0, filled(scratch.edges[order])), load(costs, 0))
            ):
                useful = order + 1
        for order in range(useful):
            size, start, target = orders.sizes[order], starts[order], order * gains.shape[1]
            newer, most = kept + size * at_once, min(seconds, spare - size) * (order >= prepared)
            value = filled(_value(period, later, start, cap, first, newer))
            store(costs, order * LANES, plus(load(costs, order * LANES), 1.0, value))
            for second in range(0, min(most, cap), LANES):
                after = _values(period, later, start + second + 1, newer + second + 1)
                store(gains, target + second, plus(after, -1.0, _values(period, later, start + second, newer + second)))
            for second in range(cap, most, LANES):
                gain = plus(load(period.kept_costs, newer + second + 1), -1.0, load(period.kept_costs, newer + second))
                store(gains, target + second, plus(gain, period.discount, filled(period.excess_cost)))
        prepared = max(prepared, useful)
        for second in range(first, min(seconds, level + LANES - 1) + 1):
            chances = load(period.at_most, level - second + LANES if second > first else 0)
            least, gained = filled(FORBIDDEN), np.uint64(max(second - 1, 0))
            width = min(useful, _width(orders, spare - second))
            for order in range(width):
                cost = plus(load(costs, order * LANES), gains[order, gained], chances)
                store(costs, order * LANES, cost)
                least = where_below(least, cost, least, cost)
            end = min(here.caps[0], here.totals[0] - used - second) + 1 + second - level
            if end > 0 and (here.steps[1] == 1 or second % here.steps[1] == 0):
                start = block + here.skips[1, used + second] - here.skips[1, used] + level - second
                keep_best(costs, width, least, values, choices, start, second - level, end)


@compiled(allocates=False)
def sweep(
    period: Period,
    orders: Orders,
    here: StateIndex,
    there: StateIndex,
    later: Floats,
    values: Floats,
    choices: Choices,
    scratch: Scratch,
    strip: int,
    strips: int,
    resumes: bool,
    first: int,
    end: int,
) -> bool:
    """Fill `values` and `choices` for the blocks of `here` that start from `first` up to `end`.

    The call takes one of every `strips` vectors of a block, starting with number `strip`. If it `resumes`, `scratch`
    has the sums of a block of this sweep that is not a later one. Returns whether it has such sums afterwards.
    """
    lots, held = scratch.lots[0], scratch.lots[1]
    count = len(lots)
    last, changed = min(period.shelf, count - 1), count if seek(here, lots, 2, first) else -1
    if resumes and changed >= 0:
        changed = count - 1
        while changed > 1 and held[changed] == lots[changed]:
            changed -= 1
    while changed >= 0:
        block = row_start(here, lots)
        if block >= end:
            break
        for lot in range(count):
            held[lot] = lots[lot] if lot > last else held[lot] * (lot >= changed)
        if changed > last:
            _start_shelf(period, orders, there, later, scratch)
        for lot in range(min(changed, last), 1, -1):
            while held[lot] < lots[lot]:
                _add_unit(period, orders, here, there, later, scratch, lot)
        _solve_block(period, orders, here, there, later, values, choices, scratch, block, strip, strips)
        changed, resumes = next_lots(here, lots, 2), True
    return resumes
