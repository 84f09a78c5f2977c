"""The orders of a period, the choice of the best one for eight states at a time, and the table of those chosen."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotsizing.methods.sdp.vector_instructions import LANES, any_below, filled, load, plus, store_lanes, where_below
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import subroutine

TIE = 1e-11  # orders whose costs differ by a smaller share count as equally good, and the smallest wins
Choices = NDArray[np.uint16]  # for each state, where its order stands in the period's list; empty if none are wanted


class Orders(NamedTuple):
    """The orders that a period tries."""

    sizes: Ints  # rising
    prices: Floats
    counts: Ints  # how many of them are at most 0, 1, 2 ... units, up to the largest

    @classmethod
    def of(cls, sizes: Ints, prices: Floats) -> Orders:
        return cls(sizes, prices, sizes.searchsorted(np.arange(1, sizes[-1] + 2)))


@dataclass(frozen=True)
class OrderTable:
    """The best order by place in a Space: `line` for the first places, and `choices` among `sizes` for the others."""

    line: Ints
    choices: NDArray[np.unsignedinteger[Any]]
    sizes: Ints

    def at(self, places: Ints) -> Ints:
        if not len(self.choices):
            return self.line[places]
        orders, on_line = self.sizes[self.choices[places]], places < len(self.line)
        orders[on_line] = self.line[places[on_line]]
        return orders

    def compacted(self) -> OrderTable:
        return replace(self, choices=self.choices.astype(np.uint8)) if len(self.sizes) <= 256 else self


@subroutine
def keep_best(
    costs: Floats, width: int, least: Any, values: Floats, choices: Choices, start: int, first: int, end: int
) -> None:
    """Store lanes `first` to `end` of `least`, and for each the first of `width` rows of `costs` that is as good."""
    store_lanes(values, start, least, first, end)
    if len(choices):
        zero = filled(0.0)
        good, best = plus(least, TIE, where_below(least, zero, plus(zero, -1.0, least), least)), zero
        so_far, place = load(costs, 0), 1
        while place < width and any_below(good, so_far):  # most states order nothing, and are done at once
            cost = load(costs, place * LANES)
            best = where_below(good, so_far, filled(1.0 * place), best)
            so_far, place = where_below(so_far, cost, so_far, cost), place + 1
        store_lanes(choices, start, best, first, end)
