"""What one delivery and the days until the next cost each item, by simulation. All paths are played side by side.

An item orders up to a level, counting only the stock that it expects to be of use. The stock left when the next
delivery arrives is valued by playing on without that delivery: a unit that still sells saves buying another.

A *shelf* has a column for each path, a row for each last period of sale, and a last row for the demand not yet met.
`stocked` says which of its rows hold anything. The others are never read.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from lotsizing.model.demand import Floats, Ints
from lotsizing.planning.ordering.joint import members
from lotsizing.planning.ordering.joint.members import Sample, Singles
from lotsizing.runtime.compiled import compiled, subroutine

Flags = NDArray[np.bool_]

# A cycle's cost, the worth of its leftovers, the units short of a fill rate (below 0: to spare), and those ordered.
COST, WORTH, SHORTFALL, UNITS = range(4)
NO_ORDER = -1e30  # a level
_REACHED = 0.25  # the share of the demand for the freshest unit that gets to older stock, after a delivery
_MOST_PROBES = 16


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
    # Two shelves: the stock as it really goes, and a copy to try things on.
    shelves, stocked = np.zeros((2, length + 1, paths), np.float32), np.zeros((2, length), np.bool_)
    _price(
        *sample, past_periods, past_orders, starts, stops, levels, searches,
        shelves, stocked, np.zeros(paths, np.float32), figures, orders,
    )  # fmt: skip
    return figures, orders


@subroutine
def _add(total: Singles, part: Singles, keep: float, scale: float, extra: float) -> float:
    """total = keep * total + scale * part + extra. Returns its sum."""
    kept, scaled, added, result = np.float32(keep), np.float32(scale), np.float32(extra), np.float32(0)
    for path in range(len(total)):
        total[path] = kept * total[path] + scaled * part[path] + added
        result += total[path]
    return np.float64(result)


@subroutine
def _copy(shelves: Singles, stocked: Flags, period: int) -> None:
    length = stocked.shape[1]
    for row in range(period, length + 1):
        if row < length:
            stocked[1, row] = stocked[0, row]
        if row == length or stocked[0, row]:
            for path in range(shelves.shape[2]):
                shelves[1, row, path] = shelves[0, row, path]


@subroutine
def _receive(
    shelf: Singles, stocked: Flags, last: int, units: Singles, lives: Floats, draws: Singles, by_unit: float
) -> None:
    """Shelve `units`, which can be sold until the period `last` if they have the whole of their life."""
    before = 0.0
    for shorter in range(len(lives)):
        row, chance = min(last - shorter, len(stocked) - 1), lives[shorter]
        if chance > 0:
            low, high = np.float32(before - by_unit), np.float32(before + chance + by_unit)
            kept, share = np.float32(stocked[row]), np.float32(chance if by_unit else 1.0)
            for path in range(len(units)):
                is_drawn = np.float32((low <= draws[path]) & (draws[path] < high))
                shelf[row, path] = kept * shelf[row, path] + share * is_drawn * units[path]
            stocked[row] = True
        before += chance


@subroutine
def _play(
    shelf: Singles, stocked: Flags, period: int, demand: Singles, mean: Floats, lost: float, noise: float, share: float
) -> tuple[float, float, float]:
    """One period, on sampled demand if `noise` is 1 and on mean demand if it is 0, with only a `share` of the stream
    that takes the freshest unit. Returns the units held, wasted, and short or still owed."""
    rows, unmet, carried = len(stocked), shelf[-1], 1.0 - lost
    has_freshest = mean[1, period] * share > 0
    held = wasted = short = 0.0
    for stream in range(1 if has_freshest and lost and not mean[0, period] else 0, 2 if has_freshest else 1):
        scale = share if stream else 1.0
        short = _add(unmet, demand[stream, period], carried, noise * scale, (1 - noise) * scale * mean[stream, period])
        carried, held, wasted = 1.0, 0.0, 0.0
        for turn in range(period, rows):
            row = rows - 1 - turn + period if stream else turn
            if stocked[row]:
                left, wanting = np.float32(0), np.float32(0)
                for path in range(len(unmet)):
                    lot, wanted = shelf[row, path], unmet[path]
                    taken = min(lot, wanted)
                    shelf[row, path], unmet[path] = lot - taken, wanted - taken
                    left += lot - taken
                    wanting += wanted - taken
                stocked[row], short = left > 0, np.float64(wanting)
                held += np.float64(left) * (row > period)
                wasted += np.float64(left) * (row == period)
    return held, wasted, short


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


@subroutine
def _cycle(
    shelf: Singles, stocked: Flags, arrival: int, end: int, demand: Singles, mean: Floats, facts: Floats
) -> tuple[float, float, float]:
    """COST, WORTH and SHORTFALL of the periods from `arrival` up to `end`, without the order and over all paths."""
    unit, holding, waste, lost = facts[members.UNIT], facts[members.HOLDING], facts[members.WASTE], facts[members.LOST]
    cost = worth = demanded = missed = held = 0.0
    share = _REACHED if facts[members.LIFE] < len(stocked) else 1.0
    for period in range(arrival, len(stocked) - 1):
        before = held
        if period < end:
            held, wasted, short = _play(shelf, stocked, period, demand, mean, lost, 1.0, 1.0)
            asked = (mean[0, period] + mean[1, period]) * shelf.shape[1]
            cost += holding * held + waste * wasted + facts[members.SHORTAGE] * short - unit * asked
            demanded, missed = demanded + asked, missed + min(short, asked)
            worth = -facts[members.WORTH] * (1 - lost) * short
        elif held > 0:
            held, wasted, _ = _play(shelf, stocked, period, demand, mean, 1.0, 1.0, share)
            worth += facts[members.WORTH] * (before - held - wasted) - holding * held - waste * wasted
        else:
            break
    return cost, worth + unit * held, missed - (1 - facts[members.FILL_RATE]) * demanded


@subroutine
def _next_probe(probe: int, has_gained: bool, step: float, failures: int) -> tuple[float, int]:
    """A search takes growing steps while the cost falls, and ends on ever smaller ones to either side."""
    if has_gained:
        return step * (1.5 if probe > 3 else 1.0), 1 if probe > 1 else 0
    return (-step / 2, 0) if failures else (-step, 1)


@compiled(allocates=False)
def _price(
    demands: Singles, means: Floats, variances: Floats, on_hand: Floats, due: Floats, lives: Floats, draws: Singles,
    all_facts: Floats, past_periods: Ints, past_orders: Singles, starts: Ints, stops: Ints, levels: Floats,
    searches: Flags, shelves: Singles, stocked: Flags, useful: Singles, figures: Floats, orders: Singles,
) -> None:  # fmt: skip
    """One long function, because each level of calls between kernels is compiled again with the level above."""
    length, paths = demands.shape[2], demands.shape[3]
    trial, is_on_trial = shelves[1], stocked[1]
    for item in range(len(demands)):
        demand, mean, facts, chances = demands[item], means[item], all_facts[item], lives[item]
        lead, life, lost = int(facts[members.LEAD]), int(facts[members.LIFE]), facts[members.LOST]
        start, by_unit = starts[item], facts[members.LIFE_BY_UNIT]
        arrival, end = start + lead, stops[item] + lead
        for row in range(length + 1):
            units = on_hand[item, row] if row < length else facts[members.BACKLOG]
            if row < length:
                stocked[0, row] = units > 0
            if units > 0 or row == length:
                _add(shelves[0, row], draws[0], 0.0, 0.0, units)

        # The real stock is played up to the arrival. From the day of the order, its copy meets mean demand instead.
        for period in range(arrival + 1):
            if period == start:
                _copy(shelves, stocked, period)
            arriving = _add(useful, draws[0], 0.0, 0.0, due[item, period]) if due[item, period] else 0.0
            for earlier in range(len(past_periods)):
                if past_periods[earlier, item] + lead == period:
                    arriving = _add(useful, past_orders[earlier, item], 1.0 if arriving else 0.0, 1.0, 0.0)
            for copy in range(2 if period >= start else 1):
                if arriving:
                    _receive(shelves[copy], stocked[copy], period + life - 1, useful, chances, draws[period], by_unit)
                if period < arrival:
                    _play(shelves[copy], stocked[copy], period, demand, mean, lost, 1.0 - copy, 1.0)

        _add(useful, trial[-1], 0.0, lost - 1, 0.0)
        for row in range(arrival, length):
            if is_on_trial[row]:
                _add(useful, trial[row], 1.0, 1.0, 0.0)
        expected = variance = 0.0
        for period in range(arrival, min(end, arrival + life)):
            expected += mean[0, period] + mean[1, period]
            variance += variances[item, period]
            if period < end - 1:  # what expires unsold before the last period is of no use
                _play(trial, is_on_trial, period, demand, mean, lost, 0.0, 0.0)
                if is_on_trial[period]:
                    _add(useful, trial[period], 1.0, -1.0, 0.0)

        dear = 1e3 * (facts[members.WORTH] + facts[members.HOLDING] + facts[members.WASTE] + 1e-6)
        for column in range(levels.shape[1]):
            is_searched, placed = searches[item] and column == 0, orders[item, column]
            level, step = NO_ORDER if is_searched else levels[item, column], max(math.sqrt(variance) * 0.6, 1.0)
            finest, centre, at_centre, best, failures = max(step / 3, 0.75), 0.0, math.inf, math.inf, 0
            for probe in range(_MOST_PROBES if is_searched else 1):
                _copy(shelves, stocked, arrival)
                price = _order_up_to(facts, level, useful, placed)
                if level > NO_ORDER:
                    _receive(trial, is_on_trial, arrival + life - 1, placed, chances, draws[arrival], by_unit)
                cost, worth, shortfall = _cycle(trial, is_on_trial, arrival, end, demand, mean, facts)
                net = price + cost - worth + dear * max(shortfall, 0.0)
                if net < best:
                    best, levels[item, column] = net, level
                    figures[item, column, COST] = (price + cost) / paths
                    figures[item, column, WORTH] = worth / paths
                    figures[item, column, SHORTFALL] = shortfall / paths
                if probe == 0:
                    level = max(np.rint(expected + step / 2), 1.0)
                    continue
                step, failures = _next_probe(probe, net < at_centre, step, failures)
                if net < at_centre:
                    centre, at_centre = level, net
                if abs(step) < finest:
                    break
                level = centre + np.rint(step)
            if is_searched:
                _order_up_to(facts, levels[item, column], useful, placed)
            figures[item, column, UNITS] = _add(placed, useful, 1.0, 0.0, 0.0) / paths
