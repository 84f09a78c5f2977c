"""Works out the days on which an item was sold out, from whichever columns the history has."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lotsizing.forecasting.demand import Sales
from lotsizing.planning.inputs.history import Record
from lotsizing.planning.inputs.item import Item
from lotsizing.planning.inputs.stock_book import StockBook

_RECENT = 56  # periods
_MOST_OVERSOLD = 0.1  # of those, for the book to be trusted


@dataclass(frozen=True)
class Marked:
    sales: Sales
    book: StockBook | None = None
    warnings: tuple[str, ...] = ()


def marked(record: Record, item: Item | None) -> Marked:
    """The sales of `record` with their sold-out days. `item` is None where its shelf life is not known.

    A mark of sold out always counts, and so does a count of nothing left. The book of deliveries is inferred, so it
    decides only where there are no marks and no count.
    """
    sold_out, book, warnings = record.sold_out, None, []
    if record.delivered is not None and item is not None:
        book = StockBook.keep(item, record.first, record.period, record.delivered, record.quantity)
        if sold_out is None:
            sold_out = book.sold_out if record.left is None else book.sold_out & np.isnan(record.left)
        # The first shelf life may draw on stock from before the history.
        oversold = book.oversold[min(item.shelf_life or _RECENT, _RECENT) :][-_RECENT:]
        if record.sold_out is None and record.left is None and oversold.sum() > max(_MOST_OVERSOLD * len(oversold), 1):
            warnings.append(
                f"on {oversold.sum()} of the last {len(oversold)} {'days' if record.period == 1 else 'weeks'} it sold "
                "more than was delivered and unexpired, so sold-out days may be missed: check delivered and shelf_life"
            )
    if record.left is not None:
        sold_out = (record.left <= 0) | (False if sold_out is None else sold_out)
    sales = Sales(record.first, record.quantity, record.closed, sold_out, record.promotion, record.period)
    return Marked(sales, book, tuple(warnings))
