"""One period of backward induction with no expiry, lost sales and a lead time. Compiled.

What is left on the shelf joins the next delivery. With V(i) the next value when i units are left, x units on the
shelf have the expected value V(x) less the sum over i <= x of (V(i) - V(i - 1)) * P(D > x - i).
"""

from __future__ import annotations

from lotsizing.methods.sdp.choosing import Choices, Orders, keep_best
from lotsizing.methods.sdp.state_space import FORBIDDEN, StateIndex, next_lots, row_start, seek, units_from
from lotsizing.methods.sdp.vector_instructions import LANES, filled, lane_numbers, load, plus, store, where_below
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import compiled


@compiled(fastmath=True, allocates=False)
def sweep(
    level_costs: Floats,
    above: Floats,
    discount: float,
    orders: Orders,
    here: StateIndex,
    there: StateIndex,
    later: Floats,
    values: Floats,
    choices: Choices,
    vectors: Ints,
    costs: Floats,
    first: int,
    end: int,
) -> None:
    """`above` is P(D > d) with LANES zeros before it and twice as many after."""
    lots, carried, count, largest = vectors[0], vectors[1], len(here.caps), len(above) - 3 * LANES
    # With one lot there is a single row, so it is shared out by its vectors.
    changed = count if seek(here, lots, 1, first if count > 1 else here.origin) else -1
    while changed >= 0:
        start, used = row_start(here, lots), units_from(lots, 1, count)
        if start >= end:
            break
        for lot in range(1, count):
            carried[lot - 1] = lots[lot]
        length = min(here.caps[0], here.totals[0] - used) + 1
        for shelf in range(0, length, LANES):
            if count == 1 and not first <= start + shelf < end:
                continue
            least, width = filled(FORBIDDEN), 0
            while width < len(orders.sizes) and shelf + used + orders.sizes[width] <= there.totals[0]:
                carried[count - 1] = orders.sizes[width]
                row, most = row_start(there, carried) + carried[0], there.totals[0] - used - orders.sizes[width]
                total, other = load(later, row + shelf), filled(0.0)
                for left in range(max(1, shelf - largest + 1), min(shelf + LANES - 1, most, length - 1) + 1):
                    fall = later[row + left - 1] - later[row + left]
                    total, other = plus(other, fall, load(above, LANES + shelf - left)), total
                cost = plus(filled(orders.prices[width]), discount, plus(total, 1.0, other))
                cost = plus(cost, 1.0, load(level_costs, shelf))
                cost = where_below(filled(most - shelf), lane_numbers(), filled(FORBIDDEN), cost)
                store(costs, width * LANES, cost)
                least, width = where_below(least, cost, least, cost), width + 1
            keep_best(costs, width, least, values, choices, start + shelf, 0, length - shelf)
        changed = next_lots(here, lots, 1)
