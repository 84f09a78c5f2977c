"""The states of one period, and their places in a flat array.

A state is a vector of lots, oldest first, or a backlog. Each lot has a cap and a step (a lot still on order is whole
cases), and each lot together with all newer ones has a bound on its total. The array holds the backlogs first, deepest
first, and then the lot vectors, with the oldest lot changing fastest and the newest slowest. So the states that differ
only in the oldest lot form a contiguous row. One more entry, the last, stands for all states above the bound on stock.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from lotsizing.methods.sdp.vector_instructions import LANES
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import compiled, subroutine
from lotsizing.runtime.threads import map_in_threads, thread_count

FORBIDDEN = 1e300  # the value of what may not happen; fast-math code may not meet an infinity
IMPOSSIBLE = 1e200  # a value above this has FORBIDDEN in it, with some chance
MOST_STOCK = 200_000  # in the lots after the oldest
_WORTH_THREADS = 6e-4  # seconds of work
_LONGEST_TASK = 0.1  # seconds, so that Ctrl-C and the progress bar respond
_TASKS_PER_THREAD = 6  # states differ in their work, so each thread takes many small shares
Answer = TypeVar("Answer")


class StateIndex(NamedTuple):
    """A Space as the kernels see it.

    `skips[lot, after] - skips[lot, before]` states are passed over when `lot` takes the running total, counted
    from the newest lot down, from `before` to `after`.
    """

    caps: Ints
    steps: Ints
    totals: Ints
    skips: Ints
    origin: int  # the place of the empty stock


@dataclass(frozen=True)
class Space:
    """Made by `Space.of`. The oldest lot has step 1."""

    caps: tuple[int, ...]
    steps: tuple[int, ...]
    totals: tuple[int, ...]
    depth: int = 0  # the deepest backlog
    on_order: tuple[int, ...] = ()  # where a backlog is not netted off the deliveries to come: the largest of each

    @classmethod
    def of(
        cls, caps: list[int], steps: list[int], totals: list[int], depth: int = 0, on_order: tuple[int, ...] = ()
    ) -> Space:
        """The space within these limits, each of them lowered to what the others allow."""
        caps, totals, newer = list(caps), list(totals), 0
        for lot in range(1, len(caps)):
            totals[lot] = min(totals[lot], totals[lot - 1])
        for lot in reversed(range(len(caps))):
            caps[lot] = min(caps[lot], totals[lot])
            newer = totals[lot] = min(totals[lot], newer + caps[lot])
        return cls(tuple(caps), (1, *steps[1:])[: len(caps)], tuple(totals), depth, on_order)

    def up_to(self, most: int) -> Space:
        """The states with at most this much stock."""
        totals = [min(total, most) for total in self.totals]
        return Space.of(list(self.caps), list(self.steps), totals, self.depth, self.on_order)

    def joined(self, other: Space) -> Space:
        """A space that holds the states of both."""
        return Space(
            tuple(map(max, self.caps, other.caps)),
            tuple(map(math.gcd, self.steps, other.steps)),
            tuple(map(max, self.totals, other.totals)),
            max(self.depth, other.depth),
            tuple(map(max, self.on_order, other.on_order)),
        )

    def with_empty_lot(self, lot: int) -> Space:
        """The same states at the same places, with one more lot that is always empty."""
        caps, steps = ((*old[:lot], new, *old[lot:]) for old, new in ((self.caps, 0), (self.steps, 1)))
        return replace(self, caps=caps, steps=steps, totals=(*(*self.totals, 0)[: lot + 1], *self.totals[lot:]))

    @cached_property
    def _limits(self) -> Ints:
        return np.array([self.caps, self.steps, self.totals], np.int64)

    @cached_property
    def _counts(self) -> tuple[Floats, float]:
        """`StateIndex.skips` and the number of lot vectors, as floats so that a vast space can still be measured."""
        if len(self.caps) <= 1 or self.is_too_wide:  # in the second case an upper bound will do
            sides = (math.log(cap // step + 1) for cap, step in zip(self.caps, self.steps, strict=True))
            return np.zeros((1, 1)), float(round(math.exp(min(sum(sides), 600))))
        skips = np.zeros((len(self.caps), self.totals[1] + 1))
        return skips, _count(self._limits, skips, np.zeros(skips.shape[1]))

    @property
    def is_too_wide(self) -> bool:
        return len(self.caps) > 1 and self.totals[1] > MOST_STOCK

    @property
    def most_stock(self) -> int:
        return self.totals[0] if self.totals else 0

    @cached_property
    def origin(self) -> int:
        """The place of the empty stock, which is the number of states with a backlog."""
        return self.depth * math.prod(most + 1 for most in self.on_order)

    @cached_property
    def size(self) -> float:
        return self.origin + self._counts[1]

    @cached_property
    def index(self) -> StateIndex:
        caps, steps, totals = self._limits
        return StateIndex(caps, steps, totals, self._counts[0].astype(np.int64), self.origin)

    def new_values(self) -> Floats:
        """A zero for each state and for the stock above the bound, and spare entries for whole vectors."""
        return np.zeros(int(self.size) + 1 + LANES)

    def blank_values(self) -> Floats:
        """`new_values` for a pass that fills every lot vector. To zero those first would be work for one core alone."""
        values = np.empty(int(self.size) + 1 + LANES)
        values[: self.origin] = values[int(self.size) :] = 0
        return values

    def places(self, lots: Ints, backlogs: Ints) -> Ints:
        """The place of each state, or -1 where it lies outside."""
        places, strides = np.empty(len(lots), np.int64), self.backlog_strides
        _find_places(self.index, self.depth, strides, np.ascontiguousarray(lots), backlogs, places)
        return places

    @cached_property
    def backlog_strides(self) -> Ints:
        """For each lot, the places that a unit in it moves a state with a backlog, and the most that it may hold."""
        strides, stride = np.zeros((2, len(self.caps)), np.int64), self.depth
        for lot, most in enumerate(reversed(self.on_order), 1):
            strides[:, -lot] = stride, most
            stride *= most + 1
        return strides

    def in_shares(self, work: Callable[[int, int], Answer], seconds: float) -> list[Answer]:
        """`work(first, end)` on stretches of the lot vectors' places, in threads if `seconds` of work are worth it."""
        return in_stretches(work, self.origin, int(self.size), seconds)


def in_stretches(work: Callable[[int, int], Answer], first: int, end: int, seconds: float) -> list[Answer]:
    parts = shares_for(seconds)
    if parts == 1:
        return [work(first, end)]
    edges = [first + (end - first) * part // parts for part in range(parts + 1)]
    return map_in_threads(lambda part: work(edges[part], edges[part + 1]), range(parts))


def shares_for(seconds: float) -> int:
    """Into how many tasks to split work of about this length."""
    if seconds < _WORTH_THREADS:
        return 1
    threads = thread_count()
    for_balance = min(_TASKS_PER_THREAD * threads, int(2 * seconds / _WORTH_THREADS)) if threads > 1 else 1
    return max(for_balance, math.ceil(seconds / _LONGEST_TASK))


@compiled(allocates=False)
def _count(limits: Ints, skips: Floats, ways: Floats) -> float:
    """`ways[used]` counts the ways to fill the lots so far, once the newer ones hold `used` units."""
    for used in range(len(ways)):
        ways[used] = min(limits[0, 0], limits[2, 0] - used) + 1
    for lot in range(1, len(skips)):
        cap, step, total = limits[0, lot], limits[1, lot], limits[2, lot]
        for used in range(step, total + 1):
            skips[lot, used] = skips[lot, used - step] + ways[used - step]
        for used in range(total + 1):
            most = used + min(cap, total - used) // step * step
            ways[used] = min(skips[lot, most] + ways[most] - skips[lot, used], 1e200)  # short of overflow
    return float(ways[0])


@subroutine
def row_start(index: StateIndex, lots: Ints) -> int:
    """The place of the state with these lots, but with nothing in the oldest one."""
    place, used = index.origin, np.uint64(0)  # an unsigned index needs no test for counting from the end
    for signed in range(len(index.caps) - 1, 0, -1):
        lot = np.uint64(signed)
        after = used + np.uint64(lots[lot])
        place, used = place + index.skips[lot, after] - index.skips[lot, used], after
    return place


@subroutine
def units_from(lots: Ints, first: int, end: int) -> int:
    units = 0
    for lot in range(first, end):
        units += lots[lot]
    return units


@subroutine
def next_lots(index: StateIndex, lots: Ints, first: int) -> int:
    """Step `lots[first:]` on like an odometer. Returns the newest lot that changed, or -1 after the last vector."""
    count = len(index.caps)
    used = units_from(lots, first, count)
    for lot in range(first, count):
        # With the older lots empty their totals hold too, since no total is below that of a newer lot.
        if lots[lot] + index.steps[lot] <= index.caps[lot] and used + index.steps[lot] <= index.totals[lot]:
            lots[lot] += index.steps[lot]
            return lot
        used -= lots[lot]
        lots[lot] = 0
    return -1


@subroutine
def seek(index: StateIndex, lots: Ints, first: int, place: int) -> bool:
    """Make `lots` the first vector from `place` on whose lots below `first` are empty. False if there is none."""
    start, used = index.origin, 0
    for lot in range(len(index.caps) - 1, -1, -1):
        lots[lot] = 0
        if lot >= first:
            step, most = index.steps[lot], min(index.caps[lot], index.totals[lot] - used)
            while lots[lot] + step <= most:
                if start + index.skips[lot, used + lots[lot] + step] - index.skips[lot, used] > place:
                    break
                lots[lot] += step
            start += index.skips[lot, used + lots[lot]] - index.skips[lot, used]
            used += lots[lot]
    return start >= place or next_lots(index, lots, first) >= 0


@compiled(allocates=False)
def _find_places(index: StateIndex, depth: int, strides: Ints, lots: Ints, backlogs: Ints, places: Ints) -> None:
    count = len(index.caps)
    for row in range(len(lots)):
        inside, used, place = backlogs[row] <= depth, 0, depth - backlogs[row]
        for lot in range(count - 1, -1, -1):
            units = lots[row, lot]
            used += units
            if backlogs[row]:
                inside &= units <= strides[1, lot]
                place += units * strides[0, lot]
            else:
                inside &= units <= index.caps[lot] and units % index.steps[lot] == 0 and used <= index.totals[lot]
        if inside and backlogs[row] == 0:
            place = row_start(index, lots[row]) + (lots[row, 0] if count else 0)
        places[row] = place if inside else -1
