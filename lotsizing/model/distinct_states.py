"""Finds the equal rows among many states, with a hash table of row numbers."""

from __future__ import annotations

import numpy as np

from lotsizing.model.demand import Ints
from lotsizing.runtime.compiled import compiled


def distinct(states: Ints) -> tuple[Ints, Ints]:
    """The distinct rows in order of first appearance, and where each given row stands among them."""
    first = np.empty(len(states), np.int64)
    enter_all(empty_slots(len(states)), np.ascontiguousarray(states), first)
    is_new = first == np.arange(len(first))
    return states[is_new], (np.cumsum(is_new) - 1)[first]


def empty_slots(rows: int) -> Ints:
    return np.full(2 << rows.bit_length(), -1, np.int64)


@compiled(inline="always")
def enter(slots: Ints, rows: Ints, row: int) -> int:
    """The first row equal to `rows[row]`, by a hash table of row numbers. A new row is entered as itself."""
    code = 0
    for column in range(rows.shape[1]):
        code = (code + int(rows[row, column])) * 6364136223846793005 & 0x7FFFFFFFFFFFFFFF  # the same if not compiled
        code ^= code >> 29
    slot = code & (len(slots) - 1)
    while slots[slot] >= 0:
        other, differ = slots[slot], 0
        for column in range(rows.shape[1]):
            differ |= rows[other, column] ^ rows[row, column]
        if differ == 0:
            return other
        slot = (slot + 1) & (len(slots) - 1)
    slots[slot] = row
    return row


@compiled(allocates=False)
def enter_all(slots: Ints, rows: Ints, first: Ints) -> None:
    for row in range(len(rows)):
        first[row] = enter(slots, rows, row)
