"""Sold-out days and the age of stock, against a shelf of single units."""

import numpy as np
import pytest
from shops import TODAY, history, item, joined, lot

from lotsizing.planning.inputs.item import Lot


def shop(life, issuing="fifo", days=120):
    """The rows of a history with every column, and the day on which each unit that is left was delivered."""
    random, shelf, rows = np.random.default_rng(life), [], history("milk", [0] * days)
    for now, row in enumerate(rows):
        delivered = int(random.choice([0, 6, 12]))
        shelf += [now] * delivered
        sold = min(int(random.poisson(6)), len(shelf))
        shelf = shelf[sold:] if issuing == "fifo" else shelf[: len(shelf) - sold]
        row |= {"quantity": sold, "delivered": delivered or None, "left": len(shelf), "sold_out": not shelf}
        row["in_stock"] = "yes" if shelf else "no"
        shelf = [came for came in shelf if now + 1 - came < life]
    return rows, [TODAY - days + came for came in shelf]


def only(rows, *columns):
    return [{key: row[key] for key in ("item", "date", "quantity", *columns)} for row in rows]


@pytest.mark.parametrize("column", ["sold_out", "in_stock", "left", "delivered"])
@pytest.mark.parametrize(("life", "issuing"), [(1, "fifo"), (3, "fifo"), (3, "lifo"), (999, "fifo")])
def test_every_column_gives_the_same_days(column, life, issuing):
    rows, _ = shop(life, issuing)
    job = joined([item(shelf_life=life, issuing=issuing)], only(rows, column))[0]["milk"]
    expected = [row["sold_out"] for row in rows]
    assert job.demand.sales.sold_out[5:].tolist() == expected[5:]  # the book opens with the first delivery
    assert (0 < sum(expected) < len(rows), job.warnings) == (True, ())


@pytest.mark.parametrize(("life", "issuing"), [(4, "fifo"), (6, "fifo"), (5, "lifo"), (7, "lifo")])
def test_deliveries_date_stock_that_has_no_expiry(life, issuing):
    rows, shelf = shop(life, issuing)
    stock = [{"item": "milk", "quantity": len(shelf)}]
    job = joined([item(shelf_life=life, issuing=issuing)], only(rows, "delivered"), stock=stock)[0]["milk"]
    assert sorted(one.arrival for one in job.lots for _ in range(int(one.quantity))) == shelf != []


def test_stock_that_the_book_does_not_explain():
    rows = [row | {"delivered": 10} for row in history("milk", [10] * 9)]

    def lots(*stock):
        return set(joined([item()], rows, stock=list(stock))[0]["milk"].lots)

    assert lots(lot(25, None)) == {Lot(10, None, TODAY - 1), Lot(10, None, TODAY - 2), Lot(5)}
    assert lots(lot(8, 1), lot(5, None)) == {Lot(8, TODAY + 1), Lot(2, None, TODAY - 1), Lot(3, None, TODAY - 2)}


def test_deliveries_that_cannot_explain_the_sales_are_warned_of():
    job = joined([item()], [row | {"delivered": 2} for row in history("milk", [12] * 30)])[0]["milk"]
    assert not job.demand.sales.sold_out.any()
    assert "check delivered and shelf_life" in job.warnings[0]
