"""The states that a policy has met in one period of a cycle, with its orders and the states that they lead to."""

from __future__ import annotations

from typing import Any

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.model.distinct_states import empty_slots, enter, enter_all
from lotsizing.runtime.compiled import compiled


class KnownStates:
    """The first `count` rows of each array are in use. An order of -1 has not been asked for yet."""

    def __init__(self, width: int) -> None:
        self.count, self.links = 0, 0
        self.states, self.orders = np.zeros((0, width), np.int64), np.zeros(0, np.int64)
        self.is_linked, self._slots = np.zeros(0, bool), empty_slots(0)
        self._sources, self._targets, self._chances = np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0)

    def rows_of(self, states: Ints) -> Ints:
        """Where each state stands. New ones are added."""
        if self.count + len(states) > len(self.states):
            room = 2 * self.count + len(states)
            self.states, self.orders = _grown(self.states, room, 0), _grown(self.orders, room, -1)
            self.is_linked, self._slots = _grown(self.is_linked, room, False), empty_slots(room)
            enter_all(self._slots, self.states[: self.count], np.empty(self.count, np.int64))
        rows = np.empty(len(states), np.int64)
        self.count = _find(self._slots, self.states, self.count, np.ascontiguousarray(states), rows)
        return rows

    def link(self, sources: Ints, targets: Ints, chances: Floats) -> None:
        """Keep all the transitions from `sources`, which are rows here, to `targets`, which are the next period's."""
        new = slice(self.links, self.links + len(sources))
        if new.stop > len(self._sources):
            self._sources, self._targets, self._chances = (
                _grown(old, 2 * new.stop, 0) for old in (self._sources, self._targets, self._chances)
            )
        self._sources[new], self._targets[new], self._chances[new] = sources, targets, chances
        self.is_linked[sources], self.links = True, new.stop

    def follow(self, chances: Floats, following: Floats) -> Floats:
        """Add to `following` what the kept transitions carry there from `chances`."""
        _follow(self._sources[: self.links], self._targets, self._chances, chances, following)
        return following


def _grown(array: Any, length: int, filler: int) -> Any:
    grown = np.zeros((length, *array.shape[1:]), array.dtype)  # pages that stay unused take no memory
    grown[: len(array)] = array
    if filler:
        grown[len(array) :] = filler
    return grown


@compiled(allocates=False)
def _find(slots: Ints, table: Ints, count: int, states: Ints, rows: Ints) -> int:
    for at in range(len(states)):
        for column in range(states.shape[1]):
            table[count, column] = states[at, column]
        rows[at] = enter(slots, table, count)
        count += rows[at] == count
    return count


@compiled(allocates=False)
def _follow(sources: Any, targets: Any, shares: Floats, chances: Floats, following: Floats) -> None:
    for link in range(len(sources)):
        following[targets[link]] += shares[link] * chances[sources[link]]
