"""What one delivery and the days until the next cost each item, by simulation. All paths are played side by side.

An item orders up to a level, counting only the stock that it expects to be of use. The stock left when the next
delivery arrives is valued by playing on without that delivery: a unit that still sells saves buying another.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from lotsizing.model.demand import Floats, Ints
from lotsizing.planning.ordering.joint import members
from lotsizing.planning.ordering.joint.members import Sample, Singles
from lotsizing.runtime.compiled import compiled

COST, WORTH, SHORTFALL = range(3)  # a cycle's cost, the worth of its leftovers, and the units short of a fill rate
NO_ORDER = -1e30  # a level
_REACHED = 0.25  # the share of the demand for the freshest unit that gets to older stock, after a delivery
_MOST_PROBES = 16


@compiled(allocates=False, fastmath=True)
def _sell(
    shelf: Singles, stocked: NDArray[np.bool_], period: int, wanted: Singles, freshest: bool
) -> tuple[float, float]:
    """Serve `wanted`, which is left holding the unmet demand. Returns the units left, and those of them that expire.

    `shelf` has a row for each last period of sale, and `stocked` says which rows hold anything.
    """
    rows, left, expiring = len(shelf), 0.0, 0.0
    for turn in range(period, rows):
        row = rows - 1 - turn + period if freshest else turn
        if stocked[row]:
            lot, total = shelf[row], np.float32(0)
            for path in range(len(wanted)):
                taken = min(lot[path], wanted[path])
                lot[path] -= taken
                wanted[path] -= taken
                total += lot[path]
            stocked[row] = total > 0
            left += float(total)
            expiring += float(total) * (row == period)
    return left, expiring


@compiled(allocates=False, fastmath=True)
def _add(total: Singles, part: Singles, keep: float, scale: float, extra: float) -> float:
    """total = keep * total + scale * part + extra. Returns its sum."""
    kept, scaled, added, result = np.float32(keep), np.float32(scale), np.float32(extra), np.float32(0)
    for path in range(len(total)):
        total[path] = kept * total[path] + scaled * part[path] + added
        result += total[path]
    return float(result)


@compiled(allocates=False)
def _copy(shelves: Singles, stocked: NDArray[np.bool_], source: int, target: int, period: int) -> None:
    for row in range(period, shelves.shape[1]):
        stocked[target, row] = stocked[source, row]
        if stocked[source, row]:
            _add(shelves[target, row], shelves[source, row], 0.0, 1.0, 0.0)


@compiled(allocates=False)
def _receive(
    sample: Sample, item: int, shelf: Singles, stocked: NDArray[np.bool_], period: int, units: Singles, due: float
) -> None:
    """Shelve `units`, which differ by path, and `due` more."""
    facts, before = sample.facts[item], 0.0
    for shorter in range(sample.lives.shape[1]):
        chance = sample.lives[item, shorter]
        row = min(period + int(facts[members.LIFE]) - 1 - shorter, len(shelf) - 1)
        if chance == 1 or (chance > 0 and facts[members.LIFE_BY_UNIT]):
            stocked[row] = _add(shelf[row], units, 1.0 * stocked[row], chance, chance * due) > 0
        elif chance > 0:
            for path in range(len(units)):
                is_drawn = before <= sample.draws[period, path] < before + chance
                shelf[row, path] = shelf[row, path] * stocked[row] + (units[path] + due) * is_drawn
            stocked[row] = True
        before += chance


@compiled(allocates=False)
def _play(
    sample: Sample,
    item: int,
    shelf: Singles,
    stocked: NDArray[np.bool_],
    owed: Singles,
    wanted: Singles,
    period: int,
    noise: float,
    freshest_share: float,
) -> tuple[float, float, float, float]:
    """One period, on sampled demand if `noise` is 1 and on mean demand if it is 0, with only a share of the stream
    that takes the freshest unit. Returns the units held, wasted, short or still owed, and asked for."""
    demand, mean = sample.demand[item], sample.mean[item]
    backlogs = 1.0 - sample.facts[item, members.LOST]
    left, expiring, short, asked = 0.0, 0.0, 0.0, 0.0
    has_freshest = mean[1, period] * freshest_share > 0
    if mean[0, period] > 0 or backlogs or not has_freshest:
        asked += _add(owed, demand[0, period], backlogs, noise, (1 - noise) * mean[0, period])
        left, expiring = _sell(shelf, stocked, period, owed, False)
        short = _add(owed, owed, 1.0, 0.0, 0.0)
    if has_freshest:
        asked += _add(
            wanted, demand[1, period], 0.0, noise * freshest_share, (1 - noise) * freshest_share * mean[1, period]
        )
        left, expiring = _sell(shelf, stocked, period, wanted, True)
        short += _add(wanted, wanted, 1.0, 0.0, 0.0) * (1 - backlogs)
        if backlogs:
            short = _add(owed, wanted, 1.0, 1.0, 0.0)
    return left - expiring, expiring, short, asked


@compiled()
def price_cycle(
    sample: Sample,
    past_periods: Ints,
    past_orders: Singles,
    starts: Ints,
    stops: Ints,
    levels: Floats,
    searches: NDArray[np.bool_],
) -> tuple[Floats, Singles]:
    """Play each item from an order in its period `starts` until that of `stops` arrives, at each of its `levels`.

    The earlier orders are `past_orders` (orders x items x paths), placed in `past_periods` (orders x items).
    An item marked in `searches` has its first level replaced by the best. Returns the figures (items x levels x
    COST, WORTH, SHORTFALL) and the orders (items x levels x paths). Costs leave out the price of mean demand.
    """
    items, _, length, paths = sample.demand.shape
    figures = np.zeros((items, levels.shape[1], 3))
    orders = np.zeros((items, levels.shape[1], paths), np.float32)
    # Two of each: the stock as it really goes, and a copy to try things on.
    shelves, stocked = np.zeros((2, length, paths), np.float32), np.zeros((2, length), np.bool_)
    scratch = np.zeros((6, paths), np.float32)
    for item in range(items):
        _price_item(
            sample, item, past_periods, past_orders, starts[item], stops[item], levels[item], searches[item],
            shelves, stocked, scratch, figures[item], orders[item],
        )  # fmt: skip
    return figures, orders


@compiled(allocates=False)
def _price_item(
    sample: Sample,
    item: int,
    past_periods: Ints,
    past_orders: Singles,
    start: int,
    stop: int,
    levels: Floats,
    search: bool,
    shelves: Singles,
    stocked: NDArray[np.bool_],
    scratch: Singles,
    figures: Floats,
    orders: Singles,
) -> None:
    facts, length = sample.facts[item], shelves.shape[1]
    lead, wanted, useful, nothing = int(facts[members.LEAD]), scratch[2], scratch[3], scratch[4]
    arrival, end = start + lead, stop + lead
    for row in range(length):
        stocked[0, row] = sample.on_hand[item, row] > 0
        if stocked[0, row]:
            _add(shelves[0, row], nothing, 0.0, 0.0, sample.on_hand[item, row])
    _add(scratch[0], nothing, 0.0, 0.0, facts[members.BACKLOG])

    # The real stock is played up to the arrival. From the day of the order, its copy meets mean demand instead.
    for period in range(arrival + 1):
        if period == start:
            _copy(shelves, stocked, 0, 1, period)
            _add(scratch[1], scratch[0], 0.0, 1.0, 0.0)
        for copy in range(1 + (period >= start)):
            if sample.due[item, period] > 0:
                _receive(sample, item, shelves[copy], stocked[copy], period, nothing, sample.due[item, period])
            for earlier in range(len(past_periods)):
                if past_periods[earlier, item] + lead == period:
                    _receive(sample, item, shelves[copy], stocked[copy], period, past_orders[earlier, item], 0.0)
            if period < arrival:
                _play(sample, item, shelves[copy], stocked[copy], scratch[copy], wanted, period, 1.0 - copy, 1.0)

    _add(useful, scratch[1], 0.0, facts[members.LOST] - 1, 0.0)
    for row in range(arrival, length):
        if stocked[1, row]:
            _add(useful, shelves[1, row], 1.0, 1.0, 0.0)
    mean, variance, life = 0.0, 0.0, int(facts[members.LIFE])
    for period in range(arrival, min(end, arrival + life)):
        mean += sample.mean[item, 0, period] + sample.mean[item, 1, period]
        variance += sample.variance[item, period]
        if period < end - 1:  # what expires unsold before the last period is of no use
            _play(sample, item, shelves[1], stocked[1], scratch[1], wanted, period, 0.0, 0.0)
            if stocked[1, period]:
                _add(useful, shelves[1, period], 1.0, -1.0, 0.0)

    # A search starts from no order, takes growing steps while the cost falls, and ends on ever smaller ones.
    step = max(math.sqrt(variance) * 0.6, 1.0)
    finest, level, centre, at_centre, best, failures = step / 3, NO_ORDER, 0.0, math.inf, math.inf, 0
    dear = 1e3 * (facts[members.WORTH] + facts[members.HOLDING] + facts[members.WASTE] + 1e-6)
    for probe in range(_MOST_PROBES if search else 0):
        cost, worth, shortfall = _cycle(sample, item, arrival, end, level, shelves, stocked, scratch, scratch[5])
        net = cost - worth + dear * shortfall
        if net < best:
            best, levels[0] = net, level
            figures[0, COST], figures[0, WORTH], figures[0, SHORTFALL] = cost, worth, shortfall
            _add(orders[0], scratch[5], 0.0, 1.0, 0.0)
        if probe == 0:
            level = max(np.rint(mean + step / 2), 1.0)
            continue
        if net < at_centre:
            centre, at_centre, failures = level, net, int(probe > 1)
            step *= 1.5 if probe > 3 else 1.0
        else:
            step, failures = -step, failures + 1
            if failures == 2:
                step, failures = step / 2, 0
                if abs(step) < max(finest, 0.75):
                    break
        level = centre + np.rint(step)
    for column in range(int(search), len(levels)):
        cost, worth, shortfall = _cycle(
            sample, item, arrival, end, levels[column], shelves, stocked, scratch, orders[column]
        )
        figures[column, COST], figures[column, WORTH], figures[column, SHORTFALL] = cost, worth, shortfall


@compiled(allocates=False, fastmath=True)
def _order_up_to(facts: Floats, level: float, useful: Singles, orders: Singles) -> float:
    """Fill in the orders, and return their fixed and unit costs."""
    case, lot = np.float32(facts[members.CASE_SIZE]), np.float32(facts[members.LOT])
    largest, top, placed, units = (
        np.float32(facts[members.LARGEST]),
        np.float32(level - 0.5),
        np.float32(0),
        np.float32(0),
    )
    for path in range(len(orders)):
        is_placed = np.float32(top > useful[path])
        orders[path] = is_placed * min(max(np.rint(np.ceil((top - useful[path]) / case) * case), lot), largest)
        placed += is_placed
        units += orders[path]
    return facts[members.FIXED] * placed + facts[members.UNIT] * units


@compiled(allocates=False)
def _cycle(
    sample: Sample,
    item: int,
    arrival: int,
    end: int,
    level: float,
    shelves: Singles,
    stocked: NDArray[np.bool_],
    scratch: Singles,
    orders: Singles,
) -> tuple[float, float, float]:
    """COST, WORTH and SHORTFALL of the periods from `arrival` up to `end`, after an order up to `level`."""
    facts, shelf, owed, wanted, paths = sample.facts[item], shelves[1], scratch[1], scratch[2], len(orders)
    unit, holding, waste, lost = facts[members.UNIT], facts[members.HOLDING], facts[members.WASTE], facts[members.LOST]
    _copy(shelves, stocked, 0, 1, arrival)
    _add(owed, scratch[0], 0.0, 1.0, 0.0)
    cost = _order_up_to(facts, level, scratch[3], orders)
    _receive(sample, item, shelf, stocked[1], arrival, orders, 0.0)
    demanded, missed = 0.0, 0.0
    for period in range(arrival, end):
        held, wasted, short, _ = _play(sample, item, shelf, stocked[1], owed, wanted, period, 1.0, 1.0)
        demand = (sample.mean[item, 0, period] + sample.mean[item, 1, period]) * paths
        cost += holding * held + waste * wasted + facts[members.SHORTAGE] * short - unit * demand
        demanded, missed = demanded + demand, missed + min(short, demand)

    worth = -facts[members.WORTH] * (1 - lost) * _add(owed, owed, 1.0, 0.0, 0.0)
    held = 0.0
    for row in range(end, len(shelf)):
        held += _add(shelf[row], shelf[row], 1.0, 0.0, 0.0) if stocked[1, row] else 0.0
    for period in range(end, len(shelf) - 1):
        if held <= 0:
            break
        _add(owed, owed, 0.0, 0.0, 0.0)
        share = _REACHED if facts[members.LIFE] < len(shelf) else 1.0
        before = held
        held, wasted, _, _ = _play(sample, item, shelf, stocked[1], owed, wanted, period, 1.0, share)
        worth += facts[members.WORTH] * (before - held - wasted) - holding * held - waste * wasted
    worth += unit * held
    return cost / paths, worth / paths, max(missed - (1 - facts[members.FILL_RATE]) * demanded, 0.0) / paths
