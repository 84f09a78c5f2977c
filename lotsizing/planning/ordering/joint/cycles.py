"""What one delivery and the days until the next cost each item, by simulation.

An item orders up to a level, counting only the stock that it expects to be of use. The stock left when the next
delivery arrives is valued by playing on without that delivery: a unit that still sells saves buying another.

There are two `shelves`: the stock as it really goes, and a copy to try things on.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from lotsizing.model.demand import Floats, Ints
from lotsizing.planning.ordering.joint import members
from lotsizing.planning.ordering.joint.members import Sample, Singles
from lotsizing.planning.ordering.joint.shelves import combine, copy_for_trial, play, receive
from lotsizing.runtime.compiled import compiled, subroutine

Flags = NDArray[np.bool_]

# A cycle's cost, the worth of its leftovers, the units short of a fill rate (below 0: to spare), and those ordered.
COST, WORTH, SHORTFALL, UNITS = range(4)
NO_ORDER = -1e30  # a level
_REACHED = 0.25  # the share of the demand for the freshest unit that gets to older stock, after a delivery
_MOST_PROBES = 16

# For the steps of `_price`. As subroutines, each would compile the code of `shelves` once more.
_inlined = compiled(allocates=False, inline="always")


def price_cycle(
    sample: Sample, past_periods: Ints, past_orders: Singles, starts: Ints, stops: Ints, levels: Floats, searches: Flags
) -> tuple[Floats, Singles]:
    """Play each item from an order in its period `starts` until that of `stops` arrives, at each of its `levels`.

    The earlier orders are `past_orders` (orders x items x paths), placed in `past_periods` (orders x items).
    An item marked in `searches` has its first level replaced by the best. Returns the figures (items x levels x
    COST to UNITS) and the orders (items x levels x paths). Costs leave out the price of mean demand.
    """
    length, paths = sample.demand.shape[2:]
    figures, orders = np.empty((*levels.shape, 4)), np.zeros((*levels.shape, paths), np.float32)
    shelves, lots = np.zeros((2, length + 1, paths), np.float32), np.zeros((2, length + 1), np.int64)
    _price(
        *sample, past_periods, past_orders, starts, stops, levels, searches,
        shelves, lots, np.zeros(paths, np.float32), figures, orders,
    )  # fmt: skip
    return figures, orders


@_inlined
def _open(shelf: Singles, lots: Ints, on_hand: Floats, backlog: float) -> None:
    """Put today's stock on every path."""
    lots[0] = 0
    for row in range(len(on_hand)):
        if on_hand[row] > 0:
            lots[0] += 1
            lots[lots[0]] = row
    for at in range(lots[0] + 1):
        row, units = (lots[at], on_hand[lots[at]]) if at else (len(on_hand), backlog)
        for path in range(shelf.shape[1]):
            shelf[row, path] = units


@_inlined
def _play_to_arrival(
    shelves: Singles, lots: Ints, start: int, demand: Singles, mean: Floats, facts: Floats, lives: Floats,
    draws: Singles, due: Floats, past_periods: Ints, past_orders: Singles, item: int, arriving: Singles,
) -> None:  # fmt: skip
    """Play the real stock until the order of the period `start` arrives. From `start` on, its copy meets mean demand,
    and so shows what the buyer expects to have left. `arriving` is scratch."""
    lead, life = int(facts[members.LEAD]), int(facts[members.LIFE])
    lost, by_unit = facts[members.LOST], facts[members.LIFE_BY_UNIT]
    for period in range(start + lead + 1):
        if period == start:
            copy_for_trial(shelves, lots)
        units = combine(arriving, draws[0], 0.0, 0.0, due[period]) if due[period] else 0.0
        for earlier in range(len(past_periods)):
            if past_periods[earlier, item] + lead == period:
                units = combine(arriving, past_orders[earlier, item], 1.0 if units else 0.0, 1.0, 0.0)
        for copy in range(2 if period >= start else 1):
            if units:
                receive(shelves[copy], lots[copy], period + life - 1, arriving, lives, draws[period], by_unit)
            if period < start + lead:
                play(shelves[copy], lots[copy], period, demand, mean, lost, 1.0 - copy, 1.0)


@_inlined
def _count_useful(
    shelf: Singles, lots: Ints, arrival: int, end: int, demand: Singles, mean: Floats, facts: Floats,
    useful: Singles,
) -> float:  # fmt: skip
    """Fill in the stock that counts towards the level, and return its sum. What is owed is taken off, and so is what
    mean demand would leave to expire before the last period."""
    lost = facts[members.LOST]
    total = combine(useful, shelf[-1], 0.0, lost - 1, 0.0)
    for at in range(1, lots[0] + 1):
        total = combine(useful, shelf[lots[at]], 1.0, 1.0, 0.0)
    for period in range(arrival, min(end - 1, arrival + int(facts[members.LIFE]))):
        _, wasted, _ = play(shelf, lots, period, demand, mean, lost, 0.0, 0.0)
        if wasted:
            total = combine(useful, shelf[period], 1.0, -1.0, 0.0)
    return total


@subroutine
def _order_up_to(facts: Floats, level: float, useful: Singles, orders: Singles) -> float:
    """Fill in the orders, and return their fixed and unit costs."""
    case, lot = np.float32(facts[members.CASE_SIZE]), np.float32(facts[members.LOT])
    largest, top = np.float32(facts[members.LARGEST]), np.float32(level - 0.5)
    placed, units = np.float32(0), np.float32(0)
    for path in range(len(orders)):
        is_placed = np.float32(top > useful[path])
        orders[path] = is_placed * min(max(np.rint(np.ceil((top - useful[path]) / case) * case), lot), largest)
        placed += is_placed
        units += orders[path]
    return facts[members.FIXED] * placed + facts[members.UNIT] * units


@_inlined
def _cycle(
    shelf: Singles, lots: Ints, arrival: int, end: int, demand: Singles, mean: Floats, facts: Floats
) -> tuple[float, float, float, float]:
    """COST, WORTH and SHORTFALL of the periods from `arrival` up to `end`, without the order and over all paths.

    Last comes the worth of the leftovers as a reserve. One that expires unsold has still stood in for a fresh unit
    through some cycles, and saved that part of a unit's life. This holds only up to the level that the item wants, so
    it guides the search for that level, and is no part of WORTH.
    """
    unit, holding, waste, lost = facts[members.UNIT], facts[members.HOLDING], facts[members.WASTE], facts[members.LOST]
    cost = worth = reserve = demanded = missed = held = 0.0
    share, days = _REACHED if facts[members.LIFE] < mean.shape[1] else 1.0, max(end - arrival, 1)
    for_a_cycle = (unit + waste) / max(int(facts[members.LIFE]) // days, 1)
    for period in range(arrival, mean.shape[1] - 1):
        before = held
        if period < end:
            held, wasted, short = play(shelf, lots, period, demand, mean, lost, 1.0, 1.0)
            asked = (mean[0, period] + mean[1, period]) * shelf.shape[1]
            cost += holding * held + waste * wasted + facts[members.SHORTAGE] * short - unit * asked
            demanded, missed = demanded + asked, missed + min(short, asked)
            worth = -facts[members.WORTH] * (1 - lost) * short
        elif held > 0:
            held, wasted, _ = play(shelf, lots, period, demand, mean, 1.0, 1.0, share)
            worth += facts[members.WORTH] * (before - held - wasted) - holding * held - waste * wasted
            reserve += for_a_cycle * ((period + 1 - end) // days) * wasted
        else:
            break
    return cost, worth + unit * held, missed - (1 - facts[members.FILL_RATE]) * demanded, reserve


@_inlined
def _first_probe(
    mean: Floats, variances: Floats, facts: Floats, arrival: int, end: int, useful: float
) -> tuple[float, float, float]:
    """The level at which a search starts, its first step, and its finest.

    Levels below the `useful` stock all order nothing, and those within one case all order the same. The cost is flat
    there and would end the search at once, so it starts above the stock, and its first step is at least a case.
    """
    expected = variance = 0.0
    for period in range(arrival, min(end, arrival + int(facts[members.LIFE]))):
        expected += mean[0, period] + mean[1, period]
        variance += variances[period]
    step = max(math.sqrt(variance) * 0.6, 1.0)
    level = max(np.rint(expected + step / 2), np.ceil(max(useful, 0.0)) + 1)
    return level, max(step, facts[members.CASE_SIZE]), max(step / 3, 0.75)


@_inlined
def _next_probe(probe: int, has_gained: bool, step: float, failures: int) -> tuple[float, int]:
    """A search takes growing steps while the cost falls, and ends on ever smaller ones to either side."""
    if has_gained:
        return step * (1.5 if probe > 3 else 1.0), 1 if probe > 1 else 0
    return (-step / 2, 0) if failures else (-step, 1)


@compiled(allocates=False)
def _price(
    demands: Singles, means: Floats, variances: Floats, on_hand: Floats, due: Floats, lives: Floats, draws: Singles,
    all_facts: Floats, past_periods: Ints, past_orders: Singles, starts: Ints, stops: Ints, levels: Floats,
    searches: Flags, shelves: Singles, lots: Ints, useful: Singles, figures: Floats, orders: Singles,
) -> None:  # fmt: skip
    paths, trial, trial_lots = demands.shape[3], shelves[1], lots[1]
    for item in range(len(demands)):
        demand, mean, facts = demands[item], means[item], all_facts[item]
        arrival, end = starts[item] + int(facts[members.LEAD]), stops[item] + int(facts[members.LEAD])
        last, by_unit = arrival + int(facts[members.LIFE]) - 1, facts[members.LIFE_BY_UNIT]
        dear = 1e3 * (facts[members.WORTH] + facts[members.HOLDING] + facts[members.WASTE] + 1e-6)
        _open(shelves[0], lots[0], on_hand[item], facts[members.BACKLOG])
        _play_to_arrival(
            shelves, lots, starts[item], demand, mean, facts, lives[item], draws, due[item],
            past_periods, past_orders, item, useful,
        )  # fmt: skip
        stock = _count_useful(trial, trial_lots, arrival, end, demand, mean, facts, useful) / paths
        centre, step, finest = _first_probe(mean, variances[item], facts, arrival, end, stock)

        for column in range(levels.shape[1]):
            is_searched, placed, found = searches[item] and column == 0, orders[item, column], figures[item, column]
            level, at_centre, best, failures = NO_ORDER if is_searched else levels[item, column], math.inf, math.inf, 0
            for probe in range(_MOST_PROBES if is_searched else 1):
                copy_for_trial(shelves, lots)
                price = _order_up_to(facts, level, useful, placed)
                if level > NO_ORDER:
                    receive(trial, trial_lots, last, placed, lives[item], draws[arrival], by_unit)
                cost, worth, shortfall, reserve = _cycle(trial, trial_lots, arrival, end, demand, mean, facts)
                net = price + cost - worth - reserve + dear * max(shortfall, 0.0)
                if net < best:
                    best, levels[item, column] = net, level
                    found[COST], found[WORTH] = (price + cost) / paths, worth / paths
                    found[SHORTFALL] = shortfall / paths
                if probe:  # ordering nothing is tried first, and stands apart from the search
                    step, failures = _next_probe(probe, net < at_centre, step, failures)
                    if net < at_centre:
                        centre, at_centre = level, net
                    if abs(step) < finest:
                        break
                level = centre + np.rint(step) * (probe > 0)
            if is_searched:
                _order_up_to(facts, levels[item, column], useful, placed)
            found[UNITS] = combine(placed, useful, 1.0, 0.0, 0.0) / paths
