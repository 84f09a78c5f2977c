"""Keeps an item's stock from its deliveries and sales, to tell when it sold out and how old its stock is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lotsizing.model.demand import Floats
from lotsizing.planning.inputs.item import Item, Lot
from lotsizing.runtime.compiled import compiled

_DUST = 1e-6  # what adding up weights leaves behind


@dataclass(frozen=True)
class StockBook:
    """Arrays by period from the ordinal `first`."""

    first: int
    period: int
    delivered: Floats
    remaining: Floats  # of each period's delivery, after the last period
    sold_out: NDArray[np.bool_]
    oversold: NDArray[np.bool_]  # more was sold than the book held: it lacks the opening stock, or a delivery

    @classmethod
    def keep(cls, item: Item, first: int, period: int, delivered: Floats, sold: Floats) -> StockBook:
        """A blank in `delivered` is no delivery. The book opens, empty, with its first figure."""
        is_open = np.maximum.accumulate(~np.isnan(delivered))
        arrived = np.nan_to_num(delivered)
        remaining, closing = np.zeros(len(sold)), np.zeros(len(sold))
        life = item.shelf_life or len(sold) + 1
        _keep(arrived, np.nan_to_num(sold), life, item.freshest_share, remaining, closing)
        is_known = is_open & ~np.isnan(sold)
        return cls(first, period, arrived, remaining, is_known & (abs(closing) < _DUST), is_known & (closing <= -_DUST))

    def dated(self, lots: Sequence[Lot], life: int, today: int) -> list[Lot]:
        """`lots`, where stock with no date has that of the deliveries that it is most likely to be from.

        Those are the ones that the book still holds, and then the latest. What no unexpired delivery can explain
        stays undated.
        """
        days = self.first + self.period * np.arange(len(self.delivered))
        fresh = np.flatnonzero((days < today) & (days + life * self.period > today))[::-1]
        kept = [lot for lot in lots if lot.expiry is not None or lot.arrival is not None or lot.quantity < 0]
        undated = sum(lot.quantity for lot in lots) - sum(lot.quantity for lot in kept)
        counted = dict.fromkeys(fresh.tolist(), 0.0)
        for lot in kept:
            came = lot.arrival if lot.expiry is None else lot.expiry + 1 - life * self.period
            if came is not None and (at := (came - self.first) // self.period) in counted:
                counted[at] += lot.quantity
        placed = dict.fromkeys(counted, 0.0)
        for room in (self.remaining, self.delivered):
            for at in placed:
                more = min(max(float(room[at]) - counted[at] - placed[at], 0.0), undated)
                placed[at] += more
                undated -= more
        found = [Lot(round(units, 9), None, int(days[at])) for at, units in placed.items() if units > _DUST]
        return [*kept, *found, *[Lot(round(undated, 9))] * (undated > _DUST)]


@compiled(allocates=False)
def _keep(delivered: Floats, sold: Floats, life: int, freshest: float, remaining: Floats, closing: Floats) -> None:
    """Fills in `closing`, the stock before what has expired is thrown away: below 0 by what the book lacked."""
    oldest, held = 0, 0.0
    for now in range(len(sold)):
        remaining[now] = max(delivered[now], 0.0)
        returned = remaining[now] - delivered[now]
        closing[now] = held + delivered[now] - sold[now]
        held = max(closing[now], 0.0)
        wanted, lot = sold[now] * freshest, now
        while wanted > 0 and lot >= oldest:
            taken = min(remaining[lot], wanted)
            remaining[lot] -= taken
            wanted, lot = wanted - taken, lot - 1
        wanted = sold[now] * (1 - freshest) + returned
        while oldest <= now and (wanted > 0 or remaining[oldest] == 0):
            taken = min(remaining[oldest], wanted)
            remaining[oldest] -= taken
            wanted -= taken
            oldest += remaining[oldest] == 0
        if now + 1 >= life:
            held = max(held - remaining[now + 1 - life], 0.0)
            remaining[now + 1 - life] = 0.0
