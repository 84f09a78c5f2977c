"""The states of one period, and their places in a flat array.

A state is a vector of lots, oldest first, or a backlog. Each lot has a cap and a step (a lot still on order is
whole cases), and their total has a bound. The array holds the backlogs first, deepest first, and then the lot vectors,
sorted with the newest lot changing fastest, then the oldest, the second oldest, and so on. So the states that differ
only in the latest order form one contiguous row, and the row of the empty shelf carries straight on from the backlogs.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lotsizing.methods.sdp.vector_instructions import LANES
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import compiled

MOST_STOCK = 200_000  # in a state of several lots


class StateIndex(NamedTuple):
    """A Space as the kernels see it.

    `skips[lot, after] - skips[lot, before]` states are passed over when `lot` takes the running total, counted
    from the second newest lot down to the oldest, from `before` to `after`.
    """

    caps: Ints
    steps: Ints
    skips: Ints
    total: int
    depth: int


@dataclass(frozen=True)
class Space:
    caps: tuple[int, ...]
    steps: tuple[int, ...]
    total: int
    depth: int = 0  # the deepest backlog

    @cached_property
    def _counts(self) -> tuple[Floats, float]:
        """`StateIndex.skips` and the number of lot vectors, as floats so that a vast space can still be measured."""
        total = self.most_stock
        if len(self.caps) <= 1:
            return np.zeros((0, 0)), total // max(self.steps, default=1) + 1
        if total > MOST_STOCK:  # too large to solve, so an upper bound will do
            sides = np.minimum(self.caps, total) // self.steps + 1.0
            return np.zeros((0, 0)), math.exp(min(np.log(sides).sum(), 600))
        used = np.arange(total + 1)
        ways = np.minimum(self.caps[-1], total - used) // self.steps[-1] + 1.0
        skips = np.zeros((len(self.caps) - 1, total + 1))
        for lot, (cap, step) in enumerate(zip(self.caps[:-1], self.steps, strict=False)):
            step = min(step, total + 1)
            padded = np.concatenate([np.zeros(step), ways, np.zeros(-len(ways) % step)])
            running = padded.reshape(-1, step).cumsum(axis=0).ravel()
            skips[lot] = running[: total + 1]
            ways = running[used + (np.minimum(cap, total - used) // step + 1) * step] - skips[lot]
            ways = np.minimum(ways, 1e200)  # short of overflow
        return skips, float(ways[0])

    @property
    def most_stock(self) -> int:
        return min(self.total, sum(self.caps))

    @property
    def size(self) -> float:
        return self.depth + self._counts[1]

    @cached_property
    def grid(self) -> StateIndex:
        caps, steps = np.array(self.caps, np.int64), np.array(self.steps, np.int64)
        return StateIndex(caps, steps, self._counts[0].astype(np.int64), self.most_stock, self.depth)

    def new_values(self) -> Floats:
        """A zero for each state. The array stands in a longer one, since kernels read whole vectors."""
        return np.zeros(int(self.size) + LANES)[:-LANES]

    def places(self, lots: Ints, backlogs: Ints) -> Ints:
        """The place of each state, or -1 where it lies outside."""
        places = np.empty(len(lots), np.int64)
        _find_places(self.grid, np.ascontiguousarray(lots), backlogs, places)
        return places


@compiled(inline="always")
def row_start(grid: StateIndex, lots: Ints) -> int:
    """The place of the state with these lots, but with nothing in the newest one."""
    place, used = grid.depth, 0
    for lot in range(len(grid.caps) - 2, -1, -1):
        place += grid.skips[lot, used + lots[lot]] - grid.skips[lot, used]
        used += lots[lot]
    return place


@compiled(inline="always")
def next_lots(grid: StateIndex, lots: Ints, first: int) -> int:
    """Step `lots[first:]` on like an odometer. Returns the newest lot that changed, or -1 after the last vector."""
    used = 0
    for lot in range(first, len(lots)):
        used += lots[lot]
    for lot in range(first, len(lots)):
        if lots[lot] + grid.steps[lot] <= grid.caps[lot] and used + grid.steps[lot] <= grid.total:
            lots[lot] += grid.steps[lot]
            return lot
        used -= lots[lot]
        lots[lot] = 0
    return -1


@compiled(allocates=False)
def _find_places(grid: StateIndex, lots: Ints, backlogs: Ints, places: Ints) -> None:
    count = len(grid.caps)
    for row in range(len(lots)):
        inside, used = backlogs[row] <= grid.depth, 0
        for lot in range(count):
            inside &= lots[row, lot] <= grid.caps[lot] and lots[row, lot] % grid.steps[lot] == 0
            used += lots[row, lot]
        if not inside or used > grid.total or (used > 0 and backlogs[row] > 0):
            places[row] = -1
        elif used == 0:
            places[row] = grid.depth - backlogs[row]
        else:
            places[row] = row_start(grid, lots[row]) + lots[row, count - 1] // grid.steps[count - 1]
