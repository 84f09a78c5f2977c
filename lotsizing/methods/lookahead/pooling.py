"""Turns any stock into a few lots on the grid, by pooling the oldest ones.

Customers who take the oldest unit clear the older lot first. For them its expected waste is written off, and the rest
keeps as long as the newer lot. The others leave it buried, where it serves as safety stock. For them the pool expires
when the units in that bottom zone do on average, since the units on top are sold in any case.
"""

from __future__ import annotations

import math

from lotsizing.methods.lookahead.grid import inlined
from lotsizing.methods.lookahead.periods import FIRST_EXPIRY, NEVER, PROTECTED, ZONE, Periods
from lotsizing.methods.lookahead.summary import MEAN, OLDEST_MEAN, OLDEST_VARIANCE, VARIANCE
from lotsizing.model.demand import Floats
from lotsizing.runtime.compiled import inner

SIZE, EXPIRY, ARRIVAL = range(3)  # the rows of a table of lots, oldest first; the last two count periods from now


@inlined
def left_over(units: float, mean: float, variance: float) -> float:
    """What a demand with this mean and variance is expected to leave of `units`.

    The quartic is within 0.01 standard deviations of the normal loss function, at a tenth of the work.
    """
    if (units - mean) ** 2 >= 10.18 * variance:
        return max(units - mean, 0.0)
    reach = math.sqrt(10.18 * variance)
    near, below_zero = 1 - abs(units - mean) / reach, max(1 - mean / reach, 0.0)
    return max(units - mean, 0.0) + reach / 8 * (near**4 - below_zero**4)


@inlined
def pool_pair(
    older: float, newer: float, above: float, is_needed: bool, zone: float, demand: Floats
) -> tuple[float, float]:
    """The units written off when two lots on the shelf are pooled, and the older one's weight in the pool's expiry.

    `above` is all the fresher stock on the shelf, and `demand` the row of `demand_ahead` for the older lot's life.
    That lot `is_needed` if it can be safety stock for today's order.
    """
    wasted = passed_over = left_over(older, demand[OLDEST_MEAN], demand[OLDEST_VARIANCE])
    if passed_over == 0 or demand[OLDEST_MEAN] == demand[MEAN]:
        return wasted, 0.0
    share = demand[OLDEST_MEAN] / demand[MEAN] if is_needed else 1.0
    if share > 0:
        both = left_over(older + above, demand[MEAN], demand[VARIANCE])
        wasted = min(wasted, both - left_over(above, demand[MEAN], demand[VARIANCE]))
    buried = (passed_over - share * wasted) * is_needed
    return share * wasted, buried / (buried + min(max(zone - buried, 0.0), newer) + 1e-12)


@inner
def pool_oldest(lots: Floats, count: int, keep: int, lost: bool, period: Floats, ahead: Floats) -> int:
    """Pool lots until `keep` are left, and none expires before the grid's oldest slot. Returns the first of them.

    The last lot is today's order.
    """
    first_expiry = period[FIRST_EXPIRY]
    for oldest in range(count - 1):
        newer = oldest + 1
        expiry, start, end = lots[EXPIRY, oldest], int(lots[ARRIVAL, oldest]), int(lots[ARRIVAL, newer])
        is_early, is_crowded = expiry < first_expiry and start == 0, count - oldest > keep
        if not (is_early or is_crowded):
            return oldest
        # A pool that comes early keeps the uncertainty of the demand in between, but on the grid it also expires early.
        keeps_long = first_expiry >= NEVER or lots[EXPIRY, newer] - end > 2 * period[PROTECTED] + 2
        comes_early = end == 0 or (is_crowded and keeps_long)
        if expiry < NEVER and start == 0:
            is_needed = comes_early and not is_early and newer < count - 1 and expiry > period[PROTECTED]
            above, demand = 0.0, ahead[int(expiry + 0.5)]
            for lot in range(oldest + 1, count):
                above += lots[SIZE, lot] if lots[ARRIVAL, lot] < expiry - 0.5 else 0.0
            wasted, weight = pool_pair(lots[SIZE, oldest], lots[SIZE, newer], above, is_needed, period[ZONE], demand)
            lots[SIZE, oldest] -= wasted
            lots[EXPIRY, newer] += weight * (expiry - lots[EXPIRY, newer])
        if not is_crowded and not (comes_early and lots[EXPIRY, newer] <= first_expiry):
            return oldest
        size, lots[ARRIVAL, newer] = lots[SIZE, oldest], start if comes_early else end
        if lost and end > start:
            asked = ahead[end, MEAN] - ahead[start, MEAN]
            size = left_over(size, asked, ahead[end, VARIANCE] - ahead[start, VARIANCE]) + asked * comes_early
        lots[SIZE, newer] += size
    return count - 1


@inner
def trim_surplus(lots: Floats, count: int, owed: float, margin: float, ahead: Floats) -> None:
    """Cut each lot to what mean demand and `margin` standard deviations would take before it expires."""
    older = -owed
    for lot in range(count):
        if lots[EXPIRY, lot] < NEVER:
            demand = ahead[int(lots[EXPIRY, lot])]
            most = demand[MEAN] + margin * math.sqrt(demand[VARIANCE]) - older
            lots[SIZE, lot] = min(lots[SIZE, lot], max(most, 1e-9))
        older += lots[SIZE, lot]


@inner
def place(lots: Floats, owed: float, shelf: int, periods: Periods, rates: Floats, later: int, slots: Floats) -> float:
    """Fill in `slots`, in steps. The first lot may expire between two slots, and goes to the earlier or the `later`.

    Returns the weight of that choice.
    """
    weight = 1.0 - later
    for slot in range(len(slots)):
        slots[slot] = -owed / periods.step if slot == shelf - 1 else 0.0
    for lot in range(lots.shape[1]):
        at = shelf - 1 + lots[ARRIVAL, lot]
        if lots[ARRIVAL, lot] == 0:
            at = min(max((lots[EXPIRY, lot] - rates[FIRST_EXPIRY]) / max(periods.stride, 1), 0.0), at)
        part = at - int(at)
        if lot == 0 and part > 0:
            weight, at = part if later else 1 - part, at + later
        slots[int(at)] += lots[SIZE, lot] / periods.step
    return weight
