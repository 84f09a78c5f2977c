"""Places an item's lots in the model, whose stock all has one shelf life.

Count days from today, and call the delivery of day k *slot* k: it can be sold from day k to day k + shelf life - 1.
Slots below 0 are the stock on hand, slots from 0 up to the lead time are on order, and the slot of the lead time
itself is shared with today's order. Most lots are exactly a slot. The others are fitted by expected demand:

- a lot that outlives its slot keeps there what will be sold in time, and moves on to later slots with the rest;
- a short-dated delivery counts only as far as it will be sold in time;
- a delivery due after today's order is taken off the demand of the days that it will serve.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from lotsizing.model.demand import Floats
from lotsizing.planning.inputs.item import Item, Lot
from lotsizing.planning.ordering.deliveries import DeliveryCalendar
from lotsizing.wording import figure

_FOR_EVER = 10**7  # days


@dataclass
class Shelf:
    """`life` is the shelf life for the model: None if nothing can expire within the horizon."""

    life: int | None
    served_later: Floats  # by day, the demand that deliveries after today's order will serve
    slots: defaultdict[int, float] = field(default_factory=lambda: defaultdict(float))
    backlog: float = 0.0
    on_hand: float = 0.0
    on_order: float = 0.0
    expired: float = 0.0
    outlasting: float = 0.0  # expected to be left when its slot expires, though its own date is later
    warnings: list[str] = field(default_factory=list)


def shelve(item: Item, lots: Sequence[Lot], today: int, mean: Floats, lead: int, calendar: DeliveryCalendar) -> Shelf:
    """The shelf for `lots`, where `mean` is the expected demand on each day of the horizon."""
    horizon = len(mean)
    shelf = Shelf(None, np.zeros(horizon))
    windows = _windows(item, lots, today, calendar, shelf)
    shortest = (item.shelf_life or _FOR_EVER) + 1 - len(item.life_on_arrival or [1])
    if min([shortest, *(last + 1 for last, _, _ in windows)]) <= horizon:
        shelf.life = min(item.shelf_life or _FOR_EVER, horizon + 2)
    life = shelf.life or _FOR_EVER

    unserved = mean.copy()
    fitted: defaultdict[str, float] = defaultdict(float)
    for last, first, quantity in sorted(windows):
        sales = np.minimum(unserved[first : last + 1].cumsum(), quantity)
        sales[1:] -= sales[:-1].copy()
        slot = last - life + 1
        if first > lead:
            shelf.served_later[first : last + 1] += sales
            fitted["due after today's order would arrive: taken off the demand of those days"] += quantity
        elif min(last, first + life - 1) >= horizon:
            shelf.slots[first or -1] += quantity
        elif slot == first or (first == 0 and slot < 0):
            shelf.slots[slot] += quantity
        elif slot < first:
            shelf.slots[first] += float(sales.sum())
            fitted["on order with a short date: counted as far as it is expected to sell in time"] += quantity
        else:
            _spread(shelf, quantity, first, min(slot, lead), life, unserved)
            shelf.outlasting += (quantity - float(sales[: lead + life - first].sum())) * (slot > lead)
            if item.shelf_life:
                fitted[f"fresher than a shelf_life of {item.shelf_life} allows: counted, but check the dates"] += (
                    quantity
                )
        unserved[first : last + 1] = np.maximum(unserved[first : last + 1] - sales, 0)
    shelf.warnings += [f"{figure(quantity)} {text}" for text, quantity in fitted.items()]
    return shelf


def _spread(shelf: Shelf, quantity: float, slot: int, final: int, life: int, unserved: Floats) -> None:
    while slot < final:
        following = min(slot + life, final)
        # Enough to last until the next slot, and not so much that it would seem to expire: halfway between.
        kept = min(quantity, float(unserved[slot:following].sum() + unserved[slot : slot + life].sum()) / 2)
        shelf.slots[slot] += kept
        quantity, slot = quantity - kept, following
    shelf.slots[final] += quantity


def _windows(
    item: Item, lots: Sequence[Lot], today: int, calendar: DeliveryCalendar, shelf: Shelf
) -> list[tuple[int, int, float]]:
    """(last day, first day, quantity) of what can still be sold. The rest is entered on `shelf`."""
    totals: defaultdict[tuple[int, int], float] = defaultdict(float)
    undated, negative, expiries, period = 0.0, 0.0, [], calendar.period
    for lot in lots:
        arrival = today if lot.arrival is None else lot.arrival
        first = max((arrival - today) // period, 0)
        if lot.arrival is not None and lot.arrival >= today and today + first * period in calendar.closed:
            while today + first * period in calendar.closed:
                first += 1
            arrival = today + first * period
            shelf.warnings.append(
                f"{figure(lot.quantity)} due on {date.fromordinal(lot.arrival)}, when it is closed: taken as arriving "
                "when it opens again. Ask the supplier"
            )
        if lot.expiry is None:
            last = (arrival - today) // period + (item.shelf_life or _FOR_EVER) - 1
        else:
            last = (lot.expiry - today) // period
        undated += max(lot.quantity, 0) * (lot.expiry is None and lot.arrival is None and item.shelf_life is not None)
        totals[last, first] += lot.quantity  # a ledger books takings against their lot
        if lot.arrival is not None and today <= lot.arrival and first <= last:
            shelf.on_order += max(lot.quantity, 0)

    windows = []
    for (last, first), quantity in totals.items():
        if quantity < -1e-9:
            negative -= quantity
        elif quantity > 1e-9 and last < first:
            shelf.expired += quantity
            expiries.append(today + (last + 1) * period - 1)
        elif quantity > 1e-9:
            windows.append((last, first, quantity))
    shelf.on_hand = max(sum(quantity for _, _, quantity in windows) - shelf.on_order, 0.0)

    if expiries:
        shelf.warnings.append(f"{figure(shelf.expired)} expired by {date.fromordinal(max(expiries))}, and left out")
    if undated:
        shelf.warnings.append(f"{figure(undated)} with no expiry date: taken as delivered today")
    if negative and item.unmet_demand == "backorder":
        shelf.backlog = negative
        shelf.warnings.append(f"negative stock of {figure(negative)}: taken as owed to customers")
    elif negative:
        shelf.warnings.append(f"negative stock of {figure(negative)}: left out, so count the shelf")
    return windows
