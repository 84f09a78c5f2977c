"""All that is random in a run, drawn beforehand so that any rules can meet the same customers and suppliers.

Time is counted in ticks and goods in specks, both whole numbers. Stock then adds up exactly, and events that should
coincide do, which sums of decimal fractions would not give.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.model.demand import Floats, Ints
from lotsizing.simulation.sampling import Stream, generator
from lotsizing.simulation.store.description import MAX_EVENTS, Product, Store, expected_demands
from lotsizing.simulation.store.distributions import MAX_DRAW

TICKS = 10**9  # in a day
SPECKS = 10**6  # in a unit
NEVER = 2**49  # past the longest run and lead time together


class Draws(NamedTuple):
    """One run's demands in the order of time, then of product, and the lead times of each product's orders in turn."""

    times: Ints
    products: Ints
    sizes: Ints
    lead_times: Ints  # product by product
    first_order: Ints  # where each product's lead times start, and the last one's end
    origin: tuple[int, Stream, int]  # seed, stream and run


def ticks(days: float | None) -> int:
    return NEVER if days is None else round(days * TICKS)


def draw_run(store: Store, seed: int, stream: Stream, run: int) -> Draws:
    rng = generator(seed, stream, run)
    times, sizes, lead_times = [], [], []
    for product in store.products:
        times.append(_demand_times(product, store.days, rng))
        sizes.append(product.demand_size.draw(rng, len(times[-1])))
        # Enough for nearly any rule, since an order follows a demand or an expiry.
        most_orders = len(times[-1]) + ticks(store.days) // ticks(product.shelf_life) + 2
        lead_times.append(product.lead_time.draw(rng, most_orders))
        lead_times[-1][0] = 0  # the opening lot
    merged = np.concatenate(times).astype(np.int64)
    order = np.argsort(merged, kind="stable")
    return Draws(
        times=merged[order],
        products=np.repeat(np.arange(len(times)), [len(own) for own in times])[order],
        sizes=_whole(np.concatenate(sizes), SPECKS, 1000 * MAX_DRAW)[order],
        lead_times=_whole(np.concatenate(lead_times), TICKS, store.days + 1),  # any later is just as late
        first_order=np.cumsum([0, *map(len, lead_times)]),
        origin=(seed, stream, run),
    )


def with_more_lead_times(store: Store, draws: Draws) -> Draws:
    """The same run with twice as many lead times, for rules under which expiries set off order after order."""
    if len(draws.lead_times) > MAX_EVENTS:
        raise TooLargeError(
            f"these rules place too many orders in a run; the limit is about {MAX_EVENTS:,}. "
            "Lower days, or the reorder_point of products with a very short life"
        )
    rng, parts = generator(*draws.origin, len(draws.lead_times)), []
    for product, own in zip(store.products, np.split(draws.lead_times, draws.first_order[1:-1]), strict=True):
        parts += [own, _whole(product.lead_time.draw(rng, len(own)), TICKS, store.days + 1)]
    return draws._replace(lead_times=np.concatenate(parts), first_order=2 * draws.first_order)


def _whole(amounts: Floats, parts: int, most: float) -> Ints:
    return np.rint(np.minimum(amounts, most) * parts).astype(np.int64)


def _demand_times(product: Product, days: float, rng: np.random.Generator) -> Floats:
    expected, end = expected_demands(product, days), ticks(days)
    batch = int(expected + 3 * expected**0.5)
    times = np.rint(product.demand_interval.draw(rng, batch) * TICKS).cumsum()
    while times[-1] <= end:
        times = np.append(times, times[-1] + np.rint(product.demand_interval.draw(rng, batch) * TICKS).cumsum())
    return times[: times.searchsorted(end, side="right")]
