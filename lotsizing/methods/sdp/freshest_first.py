"""The expectation over the demand that takes the freshest unit. Compiled.

The two streams take from opposite ends of the shelf, so their order does not matter. This one reaches the oldest lot
only when nothing else is left, and that lot is gone after the period anyway. So it is one pass over the next period's
values, and `oldest_first` then works on the result.
"""

from __future__ import annotations

import numpy as np

from lotsizing.methods.sdp.loss_functions import DiscreteDistribution
from lotsizing.methods.sdp.state_space import Space, StateIndex, next_lots, row_start, seek, units_from
from lotsizing.methods.sdp.vector_instructions import LANES, filled, load, plus, scratch_zeros, store_lanes
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import compiled
from lotsizing.runtime.threads import for_each_thread


def after_demand(space: Space, shelf: int, demand: DiscreteDistribution, values: Floats, seconds: float) -> Floats:
    """For each state, the expected value once demand has taken from the freshest of its `shelf` oldest lots."""
    expected, mass, above = space.blank_values(), demand.from_zero, demand.above(np.arange(demand.high + 1))
    expected[: space.origin] = values[: space.origin]

    @for_each_thread
    def scratch() -> tuple[Ints, Ints, Floats]:
        lots, starts = scratch_zeros(2, len(space.caps), dtype=np.int64), scratch_zeros(len(mass), dtype=np.int64)
        return lots, starts, scratch_zeros(space.caps[0] + 1 + 2 * LANES)

    def work(first: int, end: int) -> None:
        _average(space.index, shelf, mass, above, demand.low, values, expected, *scratch(), first, end)

    space.in_shares(work, seconds)
    return expected


@compiled(fastmath=True, allocates=False)
def _average(
    index: StateIndex,
    shelf: int,
    mass: Floats,
    above: Floats,
    low: int,
    values: Floats,
    expected: Floats,
    vectors: Ints,
    starts: Ints,
    line: Floats,
    first: int,
    end: int,
) -> None:
    """`starts[d]` is the row that demand d leads to. `line` is the row where only the oldest lot is on the shelf."""
    lots, left, count, largest = vectors[0], vectors[1], len(index.caps), len(mass) - 1
    changed = count if seek(index, lots, 1, first) else -1
    while changed >= 0:
        start = row_start(index, lots)
        if start >= end:
            break
        fresher, used = units_from(lots, 1, shelf), units_from(lots, 1, count)
        if changed >= shelf:
            for lot in range(count):
                left[lot] = lots[lot] * (lot >= shelf)
            bare = row_start(index, left)
            for units in range(-LANES, min(index.caps[0], index.totals[0] - used + fresher) + 1):
                line[LANES + units] = values[bare + max(units, 0)]
        rows = min(fresher, largest) + 1
        if changed == 1 < shelf:  # one more unit in the second lot: each row is the one after that of last time
            newer = fresher - lots[1]
            for demand in range(rows - 1, newer, -1):
                starts[np.uint64(demand)] = starts[np.uint64(demand - 1)]
            for demand in range(min(newer + 1, rows)):
                starts[demand] += min(index.caps[0], index.totals[0] - used + 1 + demand) + 1
        else:
            for lot in range(count):
                left[lot] = lots[lot]
            lot, starts[0] = shelf - 1, start
            for demand in range(1, rows):
                while left[lot] == 0:
                    lot -= 1
                left[lot] -= 1
                starts[demand] = row_start(index, left)
        length = min(index.caps[0], index.totals[0] - used) + 1
        for oldest in range(0, length, LANES):
            most = min(largest, fresher + oldest + LANES - 1)
            total, other = filled(above[most] * line[0]), filled(0.0)  # two sums, so that neither waits for the last
            for demand in range(max(low, 0), rows):
                total, other = plus(other, mass[demand], load(values, starts[demand] + oldest)), total
            for demand in range(max(low, rows, 0), most + 1):
                total, other = plus(other, mass[demand], load(line, LANES + oldest + fresher - demand)), total
            store_lanes(expected, start + oldest, plus(total, 1.0, other), 0, length - oldest)
        changed = next_lots(index, lots, 1)
