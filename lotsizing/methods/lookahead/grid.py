"""The coarse states on which the value function is solved, and the moves between them.

A state is a row of slots, oldest first: the shelf, then the deliveries under way, and last today's order. Each slot
holds a whole number of steps. The freshest slot of the shelf goes below zero for a backlog. The grid has every state
whose total is at most `top` and which has at most `lots` slots above zero. States are numbered in lexical order, so
those that differ only in today's order are neighbours. Nothing here depends on demand or costs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotsizing.model.demand import Ints
from lotsizing.runtime.compiled import compiled, inner

Indices = NDArray[np.uint32]  # unsigned, so that a look-up need not check for a negative index
FRESHEST_FIRST = 1  # the second issuing rule
OUTSIDE = -1

kernel = compiled(allocates=False)
inlined = compiled(allocates=False, forceinline=True)


class Shape(NamedTuple):
    shelf: int  # slots on the shelf
    lead: int  # slots after those
    top: int  # the largest total, in steps
    owed: int  # the largest backlog
    lots: int


class Layout(NamedTuple):
    """How a problem is put on a grid."""

    shape: Shape
    step: float  # units in one step
    stride: int  # periods of life in one slot of the shelf; 0 if the grid has no ages
    skipped: int  # the first periods of the lead time, which the grid leaves out
    stretch: float  # the factor on demand's deviations that makes up for those periods
    loss: float  # that is expected from all this, in per cent of avoidable cost


class Grid(NamedTuple):
    """The arrays after `landmarks` have an entry for each state."""

    shape: Shape
    counts: Ints  # [slot, lots, total]: the ways to fill the slots from this one on, summed over limits below `total`
    landmarks: Ints  # the states with nothing in them, and a backlog one step short of the largest, or none
    levels: NDArray[np.int16]
    on_shelf: NDArray[np.int16]
    oldest: NDArray[np.int16]  # the stock in the first slot
    room: NDArray[np.int16]  # the steps that can be added to the order; OUTSIDE if that would be one lot too many
    taken: Indices  # by issuing rule: the state after one step of demand
    same_lot: NDArray[np.bool_]  # by issuing rule: whether a second step would come from the same lot
    tomorrow: Indices  # the next opening state, if the shelf keeps its ages (row 0) or moves down a slot (row 1)


@inner
def index_of(shape: Shape, counts: Ints, levels: Ints) -> int:
    """The number of the state with these levels, or OUTSIDE."""
    index, room, lots = 0, shape.top, shape.lots
    for slot in range(shape.shelf + shape.lead):
        level = levels[slot]
        if slot == shape.shelf - 1 and lots == shape.lots and level >= -shape.owed:
            index += counts[slot + 1, lots, room + shape.owed + 1] - counts[slot + 1, lots, room + 1 + max(-level, 0)]
            room, level = room + max(-level, 0), max(level, 0)
        if level != 0:
            if level < 0 or level > room or lots == 0:
                return OUTSIDE
            index += counts[slot + 1, lots, room + 1] - counts[slot + 1, lots, room]
            index += counts[slot + 1, lots - 1, room] - counts[slot + 1, lots - 1, room - level + 1]
            room, lots = room - level, lots - 1
    return index


@kernel
def _count(shape: Shape, counts: Ints) -> None:
    slots = shape.shelf + shape.lead
    for slot in range(slots, -1, -1):
        for lots in range(shape.lots + 1):
            for room in range(shape.top + shape.owed + 1):
                ways = 1
                if slot < slots:
                    ways = counts[slot + 1, lots, room + 1] - counts[slot + 1, lots, room]
                    ways += counts[slot + 1, lots - 1, room] if lots else 0
                if slot == shape.shelf - 1 and lots == shape.lots and room == shape.top:
                    ways += counts[slot + 1, lots, room + shape.owed + 1] - counts[slot + 1, lots, room + 1]
                counts[slot, lots, room + 1] = counts[slot, lots, room] + ways


@kernel
def _link(grid: Grid, levels: Ints, moved: Ints) -> None:
    """List the states, and fill in the moves from each."""
    shape, counts = grid.shape, grid.counts
    fresh, last = shape.shelf - 1, len(levels) - 1
    for mark in range(2):
        levels[fresh] = (1 - shape.owed) * (1 - mark)
        grid.landmarks[mark] = index_of(shape, counts, levels)
    levels[fresh], total, lots, grown = -shape.owed, -shape.owed, 0, last
    for state in range(len(grid.room)):
        oldest, freshest, on_shelf = -1, fresh, 0
        for slot in range(last + 1):
            grid.levels[state, slot] = levels[slot]
            if slot <= fresh and levels[slot] != 0:
                oldest, freshest, on_shelf = slot if oldest < 0 else oldest, slot, on_shelf + levels[slot]
        grid.on_shelf[state], grid.oldest[state] = on_shelf, max(levels[0], 0)
        grid.room[state] = shape.top - total if lots < shape.lots or levels[last] > 0 else OUTSIDE

        # If only the newest lot has grown since the state before, a move that loses no lot ends one further on too.
        follows = levels[grown] > 1 and lots == shape.lots
        for rule in range(2):
            slot = freshest if rule == FRESHEST_FIRST or oldest < 0 else oldest
            if on_shelf == -shape.owed:
                grid.taken[rule, state] = state
            elif (follows and levels[slot] > 1 + (slot == grown)) or (shape.lead > 0 and levels[last] > 1):
                grid.taken[rule, state] = grid.taken[rule, state - 1] + 1
            else:
                levels[slot] -= 1
                grid.taken[rule, state] = index_of(shape, counts, levels)
                levels[slot] += 1
            grid.same_lot[rule, state] = levels[slot] > 1 or 1 - shape.owed < on_shelf <= 0
        for shift in range(2):
            if follows and on_shelf >= 0 and (levels[0] == 0 if shift else levels[fresh] * shape.lead == 0):
                grid.tomorrow[shift, state] = grid.tomorrow[shift, state - 1] + 1
                continue
            for slot in range(last + 1):
                source = slot + (shift if slot < fresh else 1)
                moved[slot] = max(levels[source], 0) if source <= last else 0
            moved[fresh] += min(on_shelf, 0) if shift else levels[fresh]
            grid.tomorrow[shift, state] = index_of(shape, counts, moved)

        for slot in range(last, -1, -1):
            if total < shape.top and (levels[slot] != 0 or lots < shape.lots):
                lots, total, grown = lots + (levels[slot] == 0), total + 1, slot
                levels[slot] += 1
                break
            lots, total = lots - (levels[slot] > 0), total - levels[slot]
            levels[slot] = 0


def build_grid(shape: Shape) -> Grid:
    slots = shape.shelf + shape.lead
    counts = np.zeros((slots + 1, shape.lots + 1, shape.top + shape.owed + 2), np.int64)
    _count(shape, counts)
    size = counts[0, shape.lots, shape.top + 1] - counts[0, shape.lots, shape.top]
    on_shelf, oldest, room = np.empty((3, size), np.int16)
    taken, tomorrow = np.empty((2, 2, size), np.uint32)
    levels, same_lot = np.empty((size, slots), np.int16), np.empty((2, size), np.bool_)
    grid = Grid(shape, counts, np.zeros(2, np.int64), levels, on_shelf, oldest, room, taken, same_lot, tomorrow)
    _link(grid, *np.zeros((2, slots), np.int64))
    return grid
