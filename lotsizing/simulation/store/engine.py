"""The store as discrete events in continuous time.

The clock jumps to the next expiry, delivery or demand. At the same instant they go in that order, and within a kind
in the order of the products. A run covers time 0 to `days`, both included.

- Opening: each product orders one lot of Q, which is paid for and arrives at once.
- Delivery: what fits in the shared room becomes a lot whose life starts now. The rest is sent back.
- Demand: served from the oldest lots first. What is not there is lost.
- Expiry: what is left of the lot is thrown away.
- After a demand or an expiry, a product with at most r in stock and no order outstanding orders Q.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import compiled
from lotsizing.simulation.store.description import Store
from lotsizing.simulation.store.draws import NEVER, SPECKS, TICKS, Draws, ticks, with_more_lead_times

EVENTS = ("expiry", "delivery", "demand", "order")
EXPIRY, DELIVERY, DEMAND, ORDER = range(4)
# What a run adds up for each product. HELD is the integral of stock over time.
SOLD, ORDERS, HELD, LOST, SENT_BACK, EXPIRED = range(6)
# The columns of the log. AMOUNT is what was sold, shelved, ordered or thrown away; REST what was lost or sent back.
TIME, KIND, PRODUCT, AMOUNT, REST, STOCK = range(6)
# A product's state. TRIGGER is r, or -1 while an order is outstanding. SHELVED is all that ever came in: only
# differences of it are used, so it may wrap round.
_STOCK, _TRIGGER, _SHELVED, _OLDEST, _END, _NEXT_ORDER = range(6)
_SHELVED_SO_FAR, _EXPIRES = range(2)  # a lot's
_SLOTS = 4096  # at least twice MAX_PRODUCTS

_UNITS = np.array([SPECKS, 1, SPECKS * TICKS, SPECKS, SPECKS, SPECKS], dtype=np.float64)


def tallies(store: Store, candidates: Ints, draws: Draws, log: Ints | None = None) -> tuple[Floats, int]:
    """One run's sums in units and days, by candidate, product and kind, and how many events the last candidate had."""
    lives = np.array([ticks(product.shelf_life) for product in store.products])
    sums = np.zeros((len(candidates), len(lives), len(_UNITS)))
    shapes = (6, len(lives)), (len(draws.lead_times), 2), 2 * len(lives)
    state, lots, due = (np.empty(shape, dtype=np.int64) for shape in shapes)
    log = np.empty((0, 6), dtype=np.int64) if log is None else log
    end, capacity = ticks(store.days), store.capacity * SPECKS
    events = _play(*draws[:5], end, capacity, lives, candidates * SPECKS, state, lots, due, sums, log)
    if events < 0:
        return tallies(store, candidates, with_more_lead_times(store, draws), log)
    return sums / _UNITS, events


def logged(store: Store, genes: Ints, draws: Draws) -> Ints:
    """A row for each event of one run."""
    log = np.empty((tallies(store, genes[None, :], draws)[1], 6), dtype=np.int64)
    tallies(store, genes[None, :], draws, log)
    return log


def rates(store: Store, candidates: Ints) -> Floats:
    """What one of each sum adds to the net profit, by candidate, product and kind."""
    table = np.empty((len(candidates), len(store.products), len(_UNITS)))
    for index, each in enumerate(store.products):
        table[:, index] = each.price, 0, -each.holding_cost, -each.shortage_cost, -each.overflow_cost, -each.waste_cost
        table[:, index, ORDERS] = -each.order_cost(candidates[:, 2 * index])
    return table


@compiled(allocates=False)
def _play(
    times: Ints,
    products: Ints,
    sizes: Ints,
    lead_times: Ints,
    first_order: Ints,
    end: int,
    capacity: int,
    lives: Ints,
    candidates: Ints,
    state: Ints,
    lots: Ints,  # each product's queue, in the same rows as its lead times
    due: Ints,  # the calendar: each product's next expiry, then each one's next delivery
    sums: Floats,
    log: Ints,
) -> int:
    """Returns -1 if a product ran out of lead times."""
    count, events = len(lives), 0

    def note(row: int, now: int, kind: int, product: Any, amount: int, rest: int) -> int:
        if row < len(log):
            log[row, TIME], log[row, KIND], log[row, PRODUCT] = now, kind, product
            log[row, AMOUNT], log[row, REST], log[row, STOCK] = amount, rest, state[_STOCK, product]
        return row + 1

    def book(slot: int, time: int) -> None:
        due[slot] = time * _SLOTS + slot  # one number, so that the least is the next event and settles ties too

    def place_order(row: int, now: int, product: Any, candidate: int) -> int:
        order = state[_NEXT_ORDER, product]
        book(count + product, now + lead_times[order] if order < first_order[product + 1] else NEVER)
        state[_NEXT_ORDER, product] += 1
        state[_TRIGGER, product] = -1
        sums[candidate, product, ORDERS] += 1
        return note(row, now, ORDER, product, candidates[candidate, 2 * product], 0)

    for candidate in range(len(candidates)):
        events, room, demand = 0, capacity, np.uint64(0)  # unsigned indices need no test for a negative value
        for product in range(count):
            state[_STOCK, product] = state[_SHELVED, product] = 0
            state[_OLDEST, product] = state[_END, product] = state[_NEXT_ORDER, product] = first_order[product]
            book(product, NEVER)
            events = place_order(events, 0, product, candidate)

        while True:
            soonest = NEVER * _SLOTS
            for slot in range(2 * count):
                soonest = min(soonest, due[slot])

            while demand < np.uint64(len(times)) and times[demand] < soonest // _SLOTS:
                now, asked, wanted = times[demand], np.uint64(products[demand]), sizes[demand]
                demand += np.uint64(1)
                sold = min(wanted, state[_STOCK, asked])
                state[_STOCK, asked] -= sold
                room += sold
                sums[candidate, asked, SOLD] += sold
                sums[candidate, asked, LOST] += wanted - sold
                sums[candidate, asked, HELD] -= float(sold) * (end - now)
                events = note(events, now, DEMAND, asked, sold, wanted - sold)
                if state[_STOCK, asked] <= state[_TRIGGER, asked]:
                    events = place_order(events, now, np.int64(asked), candidate)
                    soonest = min(soonest, due[count + np.int64(asked)])

            now, slot = soonest // _SLOTS, soonest % _SLOTS
            if now > end:
                break
            if slot >= count:
                product = slot - count
                quantity, lot = candidates[candidate, 2 * product], state[_END, product]
                shelved = min(quantity, room)
                room -= shelved
                state[_STOCK, product] += shelved
                state[_SHELVED, product] += shelved
                state[_END, product] += 1
                state[_TRIGGER, product] = candidates[candidate, 2 * product + 1]
                lots[lot, _SHELVED_SO_FAR], lots[lot, _EXPIRES] = state[_SHELVED, product], now + lives[product]
                book(slot, NEVER)
                book(product, lots[state[_OLDEST, product], _EXPIRES])
                sums[candidate, product, SENT_BACK] += quantity - shelved
                sums[candidate, product, HELD] += float(shelved) * (end - now)  # until the end, unless it leaves
                events = note(events, now, DELIVERY, product, shelved, quantity - shelved)
                continue

            # Sales take the oldest first, so a lot holds whatever stock the younger lots cannot account for.
            product, lot = slot, state[_OLDEST, slot]
            expired = state[_STOCK, product] - (state[_SHELVED, product] - lots[lot, _SHELVED_SO_FAR])
            state[_OLDEST, product] += 1
            book(product, lots[lot + 1, _EXPIRES] if lot + 1 < state[_END, product] else NEVER)
            if expired > 0:
                state[_STOCK, product] -= expired
                room += expired
                sums[candidate, product, EXPIRED] += expired
                sums[candidate, product, HELD] -= float(expired) * (end - now)
                events = note(events, now, EXPIRY, product, expired, 0)
                if state[_STOCK, product] <= state[_TRIGGER, product]:
                    events = place_order(events, now, product, candidate)

        for product in range(count):
            if state[_NEXT_ORDER, product] > first_order[product + 1]:
                return -1
    return events
