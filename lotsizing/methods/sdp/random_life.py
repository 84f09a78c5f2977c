"""The expectation over the life of a delivery. Compiled.

The life is drawn after the order, so the value after the draw is needed for every state and order. Those pairs make up
a space with one more lot, in which the delivery has a lot of its own, at full life. A draw moves units from that lot
to older ones. Drawn by unit, one pass for each shorter life moves a binomial share of the units that are still there,
so no multinomial is listed.
"""

from __future__ import annotations

from functools import lru_cache, partial

import numpy as np

from lotsizing.methods.sdp.choosing import Choices, Orders, keep_best
from lotsizing.methods.sdp.state_space import FORBIDDEN, Space, StateIndex, next_lots, row_start, seek, units_from
from lotsizing.methods.sdp.vector_instructions import (
    LANES,
    filled,
    load,
    plus,
    scratch_zeros,
    store,
    store_lanes,
    where_below,
)
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import compiled

_NEGLIGIBLE = 1e-18  # the chance of a split that is left out


def before_draw(
    pairs: Space, here: Space, arriving: int, chances: Floats, by_unit: bool, drawn: Floats, seconds: float
) -> Floats:
    """For each state of `here` and each order, the expected value of `drawn` over the life of lot `arriving`.

    The answer is laid out on `pairs`. Its other entries mean nothing, and `drawn` is used up.
    """
    spare, most = pairs.new_values(), pairs.caps[arriving]
    shorter = [lost for lost in range(1, len(chances)) if chances[lost]]
    for lost in shorter:
        # Going backwards, the units that are still undecided have this life or a longer one.
        weights = _splits(most, float(chances[lost] / chances[: lost + 1].sum()), by_unit)
        work = partial(_share, pairs, here.index.caps, arriving, arriving - lost, weights, drawn, spare)
        pairs.in_shares(work, seconds / len(shorter))
        drawn, spare = spare, drawn
    return drawn


@lru_cache(maxsize=16)
def _splits(most: int, chance: float, by_unit: bool) -> Floats:
    """[r, j]: the chance that j of r units get the life."""
    weights = np.eye(most + 1) * chance
    weights[:, 0] += 1 - chance
    for units in range(1, most + 1 if by_unit else 0):
        weights[units] = (1 - chance) * weights[units - 1]
        weights[units, 1:] += chance * weights[units - 1, :-1]
    return weights


def _share(
    pairs: Space,
    caps: Ints,
    arriving: int,
    lot: int,
    weights: Floats,
    given: Floats,
    moved: Floats,
    first: int,
    end: int,
) -> None:
    lots, starts = scratch_zeros(len(pairs.caps), dtype=np.int64), scratch_zeros(len(weights), dtype=np.int64)
    chances = scratch_zeros(len(weights))
    _move(pairs.index, caps, arriving, lot, weights, given, moved, lots, starts, chances, first, end)


@compiled(fastmath=True, allocates=False)
def _move(
    index: StateIndex,
    caps: Ints,
    arriving: int,
    lot: int,
    weights: Floats,
    given: Floats,
    moved: Floats,
    lots: Ints,
    starts: Ints,
    chances: Floats,
    first: int,
    end: int,
) -> None:
    """Average `given` over the units that go from lot `arriving` to `lot`, where a state within `caps` needs that."""
    changed = 0 if seek(index, lots, 1, first) else -1
    while changed >= 0:
        start = row_start(index, lots)
        if start >= end:
            break
        needed, units, terms = True, lots[arriving], 0
        for drawn in range(max(lot, 1), arriving):
            needed &= lots[drawn] <= caps[drawn]
        if needed:
            own = lots[lot]
            for going in range(units + 1):
                if weights[units, going] > _NEGLIGIBLE:
                    lots[arriving], lots[lot] = units - going, own + going
                    starts[terms], chances[terms] = row_start(index, lots) + lots[0], weights[units, going]
                    terms += 1
            lots[arriving], lots[lot] = units, own
            length = min(index.caps[0] if lot else caps[0], index.totals[0] - units_from(lots, 1, len(lots))) + 1
            for oldest in range(0, length, LANES):
                total, other = filled(0.0), filled(0.0)
                for term in range(terms):
                    total, other = plus(other, chances[term], load(given, starts[term] + oldest)), total
                store_lanes(moved, start + oldest, plus(total, 1.0, other), 0, length - oldest)
        changed = next_lots(index, lots, 1)


@compiled(fastmath=True, allocates=False)
def choose(
    orders: Orders,
    here: StateIndex,
    pairs: StateIndex,
    expected: Floats,
    values: Floats,
    choices: Choices,
    lots: Ints,
    starts: Ints,
    costs: Floats,
    first: int,
    end: int,
) -> None:
    """The best order of each state, from the expected value of each pair."""
    count = len(here.caps)
    changed = 0 if seek(here, lots, 1, first) else -1
    while changed >= 0:
        start = row_start(here, lots)
        if start >= end:
            break
        room, used, width = pairs.totals[count], 0, 0
        for lot in range(count - 1, 0, -1):
            used += lots[lot]
            room = min(room, pairs.totals[lot] - used)
        while width < len(orders.sizes) and orders.sizes[width] <= room:
            lots[count] = orders.sizes[width]
            starts[width], width = row_start(pairs, lots), width + 1
        length = min(here.caps[0], here.totals[0] - used) + 1
        for oldest in range(0, length, LANES):
            least = filled(FORBIDDEN)
            for order in range(width):
                cost = plus(filled(orders.prices[order]), 1.0, load(expected, starts[order] + oldest))
                store(costs, order * LANES, cost)
                least = where_below(least, cost, least, cost)
            keep_best(costs, width, least, values, choices, start + oldest, 0, length - oldest)
        changed = next_lots(here, lots, 1)
