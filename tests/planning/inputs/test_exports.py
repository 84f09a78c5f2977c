"""Exports of tills and ERP systems, and the columns that are not used. The headers are theirs; the rows are made up."""

# ruff: noqa: E501
import io
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from shops import MONDAY, TODAY, day, history, item, lot, read

from lotsizing import LotSizingError
from lotsizing.files.tables import read_table
from lotsizing.planning.inputs import layouts
from lotsizing.planning.inputs.forecasts import Forecasts
from lotsizing.planning.inputs.history import History
from lotsizing.planning.inputs.item import Lot
from lotsizing.planning.inputs.measures import Measures
from lotsizing.planning.inputs.names import Names
from lotsizing.planning.inputs.options import new_reading

SALES = history("milk", [4, 6, 5, 7, 9, 3, 8])

SQUARE = """\
Date,Time,Time Zone,Category,Item,Qty,Price Point Name,SKU,Gross Sales,Net Sales,Transaction ID,Event Type,Location,Unit,Count
2025-03-15,09:10:00,Eastern Time (US & Canada),Dairy,milk,3.0,Regular,,$9.00,$9.00,a1,Payment,Main,ea,3
2025-03-15,09:40:00,Eastern Time (US & Canada),Dairy,milk,-1.0,Regular,,-$3.00,-$3.00,a1,Refund,Main,ea,-1
2025-03-16,10:00:00,Eastern Time (US & Canada),Dairy,milk,4.0,Regular,,$12.00,$12.00,a2,Payment,Main,ea,4
2025-03-16,11:00:00,Eastern Time (US & Canada),Dairy,milk,1.0,Regular,,-$3.00,-$3.00,a2,Refund,Main,ea,1
"""
TOAST = """\
Location,Order Id,Order #,Sent Date,Order Date,Server,Item Id,SKU,PLU,Menu Item,Net Price,Qty,Void?,Deferred,Tax Exempt
Main,91,1,3/15/25 7:05 PM,3/15/25 6:58 PM,A,4001,,,milk,6.00,2,False,False,False
Main,92,2,3/15/25 7:15 PM,3/15/25 7:10 PM,A,4001,,,milk,15.00,5,True,False,False
Main,93,1,3/16/25 7:05 PM,3/16/25 6:58 PM,B,4001,,,milk,9.00,3,False,False,True
"""
SHOPIFY = """\
Name,Financial Status,Paid at,Fulfillment Status,Total,Created at,Lineitem quantity,Lineitem name,Lineitem sku,Cancelled at,Refunded Amount,Location
#1,paid,2025-03-15 10:00:00 -0400,fulfilled,8,2025-03-15 10:00:00 -0400,1,jam,,,0,Main
#1,,,,,2025-03-15 10:00:00 -0400,2,milk,,,,
#2,refunded,2025-03-15 11:00:00 -0400,restocked,14,2025-03-15 11:00:00 -0400,1,jam,,,14,Main
#2,,,,,2025-03-15 11:00:00 -0400,4,milk,,,,
#3,pending,,unfulfilled,15,2025-03-16 09:00:00 -0400,5,milk,,2025-03-16 09:30:00 -0400,0,Main
#4,paid,2025-03-16 12:00:00 -0400,fulfilled,9,2025-03-16 12:00:00 -0400,3,milk,,,0,Main
"""
SUMMARY = """\
Date,Item Name,Items Sold,Gross Sales,Items Refunded,Refunds,Location
2025-03-15,milk,3,$9.00,-1,-$3.00,Main
2025-03-16,milk,5,$15.00,2,-$6.00,Main
"""
SHOPIFY_REPORT = """\
Day,Product title,Net items sold,Quantity refunded,Gross sales,Location
2025-03-15,milk,2,1,9.00,Main
2025-03-16,milk,3,0,9.00,Main
"""


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def milk(sales=SALES, **options):
    return read([item()], sales, **options)[0]["milk"]


@pytest.mark.parametrize("export", [SQUARE, TOAST, SHOPIFY, SUMMARY, SHOPIFY_REPORT], ids=lambda text: text[:20])
def test_voids_are_no_sales_and_refunds_count_against_them(export):
    job = read([item()], frame(export))[0]["milk", "Main"]
    assert (job.demand.quantity.tolist(), job.warnings) == ([2, 3], ())


def test_a_void_booked_as_a_reversal_is_not_taken_off_twice():
    rows = [
        {"item": "milk", "date": day(-1), "qty": q, "status": s} for q, s in ((5, "Paid"), (2, "Paid"), (-2, "Void"))
    ]
    assert milk(rows).demand.quantity.tolist() == [5]


def test_negative_takings_mark_a_refund():
    rows = [
        {"item": "milk", "date": day(-1), "qty": q, "Total": f"{3 * q * sign}"} for q, sign in ((5, 1), (4, 1), (2, -1))
    ]
    assert milk(rows).demand.quantity.tolist() == [7]


def test_a_refunded_row_may_be_the_sale_or_its_refund():
    rows = [{"item": "milk", "date": day(-1), "qty": q, "Status": s} for q, s in ((5, "Paid"), (2, "Refunded"))]
    assert milk(rows).demand.quantity.tolist() == [5]
    assert '"refund=Status"' in milk(rows).warnings[0]
    told = milk(rows, columns={"refund": "Status"})
    assert (told.demand.quantity.tolist(), told.warnings) == ([3], ())


def test_an_empty_column_is_not_chosen_over_a_filled_one():
    items = [{"SKU": None, "Name": "milk", "shelf_life": 3, "unit_cost": 1, "price": 3}]
    sales = [{"SKU": None, "Artikel": "milk", "date": day(-1), "qty": 2}]
    assert read(items, sales)[0]["milk"].demand.quantity.tolist() == [2]


def test_a_block_pasted_twice_is_counted_once_but_two_tills_are_added():
    job = milk(SALES + SALES[-3:])
    assert job.demand.quantity.tolist() == [4, 6, 5, 7, 9, 3, 8]
    assert "counted once" in job.warnings[0]
    once = milk(SALES + SALES[-1:])
    assert once.demand.quantity[-1] == 16
    assert "added to it" in once.warnings[0]
    tills = milk(SALES + history("milk", [4, 6, 5, 1, 2, 8, 3]))
    assert (tills.demand.quantity[0], tills.warnings) == (8, ())
    receipts = milk(history("milk", [1] * 5) * 2)
    assert (receipts.demand.quantity[0], receipts.warnings) == (2, ())


def both(header, one, other):
    return [{**row, header: one} for row in SALES] + [{**row, "quantity": 11, header: other} for row in SALES]


@pytest.mark.parametrize(
    ("tables", "header", "cure"),
    [
        ({"sales": both("Filiale", 1, 2)}, "Filiale", "location"),
        ({"sales": both("Where", "North", "South")}, "Where", "location"),
        ({"sales": both("Storniert", "nein", "ja")}, "Storniert", "void"),
        ({"sales": both("Result", "fine", "Voided")}, "Result", "status"),
        ({"sales": both("Returns", 0, 2)}, "Returns", "refund"),
        ({"sales": both("Measured in", "kg", "g")}, "Measured in", "unit"),
        ({"sales": [{"item": "milk", "date": day(-1), "Anz": n} for n in (50, 60)]}, "Anz", "quantity"),
        ({"stock": [{"item": "milk", "qty": 3, "arrival": day(-1), "MHD": day(-1)}]}, "MHD", "expiry"),
        ({"stock": [lot(3, 1, Outlet="North"), lot(2, 1, Outlet="South")]}, "Outlet", "location"),
        ({"stock": [lot(3, 1, QC="Quarantine")]}, "QC", "status"),
    ],
)
def test_an_unused_column_that_could_matter_is_a_warning_that_either_flag_settles(tables, header, cure):
    (warning,) = milk(**tables).warnings
    assert f'--column "{cure}={header}"' in warning
    assert not milk(**tables, columns={"ignore": header}).warnings
    jobs, notes = read([item(unit="kg")], tables.get("sales", SALES), stock=tables.get("stock"), columns={cure: header})
    assert f"{cure} from '{header}'" in notes
    assert not any("is not used" in text for job in jobs.values() for text in job.warnings)


def test_only_the_rows_that_it_touches_are_warned():
    sales = SALES + history("eggs", [2, 3])
    jobs, _ = read([item(), item("eggs")], sales, stock=[lot(3, 1, Reserved=2), lot(3, 1, name="eggs", Reserved=0)])
    assert [len(job.warnings) for job in jobs.values()] == [1, 0]


def test_the_notes_say_how_each_table_was_read():
    sales = pd.DataFrame(history("milk", [500], Weather="rain")).rename(columns={"quantity": "Qty (g)", "item": "SKU"})
    _, notes = read([item(unit="kg")], sales)
    assert "items table: read item, shelf_life (days), unit_cost, price, unit |" in notes
    assert "history table: read item from 'SKU', date, quantity from 'Qty (g)' (g); columns not used: Weather" in notes


@pytest.mark.parametrize(
    "export",
    [
        "Item,Item Name,Batch,Stock UOM,Quantity,Expires On,Expiry (In Days)\nmilk,Milk,B1,Nos,6,2025-03-19,2\n",
        "Location,Product,Inventoried Quantity,Reserved Quantity,Unit of Measure,Expiration Date\n"
        "WH/Stock,[M1] milk,6,0,Units,2025-03-19 08:00:00\nPartners/Vendors,[M1] milk,-40,0,Units,2025-03-19 08:00:00\n"
        "Partners/Customers,[M1] milk,30,0,Units,2025-03-20 08:00:00\n"
        "Virtual Locations/Scrap,[M1] milk,4,0,Units,2025-03-20 08:00:00\n",
        "Product,Amount,Due date,Purchased date\nmilk,6 Packs,2025-03-19,2025-03-14\n",
    ],
    ids=["ERPNext", "Odoo", "Grocy"],
)
def test_stock_exports(export):
    job = milk(stock=frame(export))
    assert (job.lots, job.warnings) == ((Lot(6, TODAY + 2),), ())


def test_a_lot_that_is_held_back_is_no_stock():
    job = milk(stock=[lot(3, 1, Status="Available"), lot(9, 2, Status="Blocked")])
    assert job.lots == (Lot(3, TODAY + 1),)
    assert "'Blocked' are left out" in job.warnings[0]


@pytest.mark.parametrize(("past", "ahead"), [(0, 14), (28, 14), (28, 7), (0, 60)])
def test_an_old_prophet_file_is_planned_from_the_end_of_its_past(past, ahead):
    offsets = np.arange(-past, ahead)
    doubt = np.maximum(offsets - 3, 0) / 100  # the trend's interval opens some days into the future
    table = pd.DataFrame(
        {"ds": [day(int(at)) for at in offsets], "yhat": 5, "trend_lower": 5 - doubt, "trend_upper": 5}
    )
    forecasts = Forecasts(
        read_table(table, layouts.FORECAST, new_reading({}, {})), Names(["milk"]), Measures(), None, None
    )
    assert forecasts.first_future_day() == TODAY


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y"])
def test_daily_rows_settle_the_order_of_dates_for_the_stock_too(spelling):
    start = MONDAY.replace(day=2)
    sales = [{"item": "milk", "date": f"{start + timedelta(at):{spelling}}", "qty": 5} for at in range(6)]
    job = milk(sales, stock=[{"item": "milk", "qty": 1, "expiry": f"{start + timedelta(8):{spelling}}"}])
    assert (job.demand.first, job.lots[0].expiry) == (start.toordinal(), start.toordinal() + 8)


def test_the_firsts_of_months_are_not_taken_for_days_in_a_row():
    with pytest.raises(LotSizingError, match="--date-order"):
        milk([{"item": "milk", "date": f"01/0{month}/2025", "qty": 600} for month in (1, 2, 3)])


def test_what_a_history_says_beside_its_sales():
    columns = {
        "in_stock": ["yes", "no", None],
        "left": [1, 0, "2 pcs"],
        "delivered": [5, None, "lots"],
        "promo": ["", "x", ""],
    }
    table = pd.concat(
        [pd.DataFrame(SALES[-3:]).assign(**columns), pd.DataFrame([{"item": "milk", "date": day(3), "promo": "yes"}])]
    )
    reading = new_reading({}, {})
    record = History(read_table(table, layouts.HISTORY, reading), Names.any()).records(TODAY, 100)["milk", ""]
    assert (record.sold_out.tolist(), record.promotion.tolist()) == ([False, True, False], [False, True, False])
    assert (record.left.tolist(), record.promotions_ahead) == ([1, 0, 2], (TODAY + 3,))
    np.testing.assert_array_equal(record.delivered, [5, np.nan, np.nan])
    assert "delivered is 'lots'" in reading.warnings_for("milk", "")[0]


def test_with_no_items_table_a_single_series_may_have_other_text_but_several_need_their_column():
    def places(rows):
        table = read_table(pd.DataFrame(rows).drop(columns="item"), layouts.HISTORY, new_reading({}, {}))
        return History(table, Names.any()).dated.places

    assert places(history("milk", [4, 6], Weather="rain")) == [("item", "")]
    with pytest.raises(LotSizingError, match="item=Artikel"):
        places(both("Artikel", "milk", "eggs"))
