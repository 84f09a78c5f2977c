"""What the items, history and forecast tables mean, and how they are joined."""

from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from shops import TODAY, day, forecast, history, item, lot, read

from lotsizing import LotSizingError

SOLD = {"milk": [3, 0, 2, 1], "eggs": [1, 4, 0, 2]}
ITEMS = [item(name) for name in SOLD]
LONG = pd.DataFrame([row for name, sold in SOLD.items() for row in history(name, sold)])
WIDE = LONG.pivot(index="date", columns="item", values="quantity")


def sold(table, items=ITEMS, **options):
    return {name: job.demand.quantity.tolist() for name, job in read(items, table, **options)[0].items()}


@pytest.mark.parametrize(
    "table",
    [
        LONG,
        LONG[LONG.quantity > 0].sample(frac=1, random_state=0),
        LONG.rename(columns={"item": "unique_id", "date": "ds", "quantity": "y"}),
        LONG.loc[LONG.index.repeat(LONG.quantity), ["date", "item"]],
        pd.concat([LONG.assign(quantity=LONG.quantity + 2), LONG.assign(quantity=-2)]),
        pd.concat([LONG, LONG.assign(date=day(0), quantity="not yet")]),
        WIDE,
        WIDE.assign(Total=WIDE.sum(axis=1)).rename_axis(None),
        WIDE.where(WIDE > 0),
        WIDE.T,
    ],
)
def test_every_shape_of_history_gives_the_same_sales(table):
    assert sold(table) == SOLD


def test_a_blank_is_unknown_where_zeros_are_written():
    np.testing.assert_array_equal(sold(history("milk", [0, None, 2]), ITEMS[:1])["milk"], [0, np.nan, 2])


def test_a_quantity_under_an_unknown_header_is_not_counted_as_one():
    table = LONG.rename(columns={"quantity": "Menge"})
    with pytest.raises(LotSizingError, match="--column quantity=HEADER"):
        sold(table)
    assert "If the quantity is in Menge" in read(ITEMS, pd.concat([table, table]))[1]
    assert sold(table, columns={"quantity": "Menge"}) == SOLD


def test_items_under_an_unknown_header_are_not_added_up():
    with pytest.raises(LotSizingError, match="item=Artikel"):
        sold(LONG.rename(columns={"item": "Artikel"}), ITEMS[:1])


def test_a_table_with_no_item_column_needs_to_be_told_its_item():
    table = WIDE[["milk"]].rename(columns={"milk": "Sold today"})
    with pytest.raises(LotSizingError, match="--item NAME"):
        sold(table, columns={"quantity": "Sold today"})
    assert sold(table, columns={"quantity": "Sold today"}, only="eggs") == {"eggs": SOLD["milk"]}


def test_an_item_in_one_table_only_is_reported():
    jobs, notes = read([item("milk"), item("tea")], LONG, stock=[lot(1, 1, name="jam")])
    assert "not in the history" in jobs["tea"].reason
    assert "history table: not in the items table, and left out: eggs" in notes
    assert "stock table: not in the items table, and left out: jam" in notes
    assert "no row for milk" in notes


def test_locations():
    sales = history("milk", [1], store="North") + history("milk", [2], store="South")
    stock = [lot(5, 1, warehouse="north"), lot(6, 1, warehouse="West")]
    jobs, notes = read([item(location=""), item(location="South", price=9)], sales, stock=stock)
    found = {
        key: (job.item.price, job.demand.quantity[0], [each.quantity for each in job.lots]) for key, job in jobs.items()
    }
    assert found == {("milk", "North"): (3, 1, [5]), ("milk", "South"): (9, 2, [])}
    assert "milk at West" in notes
    assert all("no location" in job.reason for job in read([item()], sales, stock=[lot(5, 1)])[0].values())
    assert len(read([item()], history("milk", [1]), stock=stock)[0]["milk"].lots) == 2


@pytest.mark.parametrize(
    ("column", "cell", "value"),
    [
        ("order_days", "Mon Wed Fri", {0, 2, 4}),
        ("order_days", "tuesday, Thurs.", {1, 3}),
        ("order_days", "Sat - Mon", {5, 6, 0}),
        ("order_days", "Mo/Di/Do", {0, 1, 3}),
        ("shelf_life", "5 days", 5),
        ("shelf_life", "Never", None),
        ("fill_rate", "95%", 0.95),
        ("issuing", "LIFO", "lifo"),
    ],
)
def test_item_values(column, cell, value):
    assert getattr(read([item(**{column: cell})], LONG)[0]["milk"].item, column) == value


@pytest.mark.parametrize(
    "columns",
    [{"shelf_life": None}, {"shelf_life": 0}, {"shelf_life": 2.5}, {"unit_cost": -1}, {"price": None},
     {"lead_time": 1e6}, {"order_days": "1 3 5"}, {"order_days": "none"}, {"fill_rate": 1},
     {"fill_rate": 0.9, "shortage_cost": 1},
     {"issuing": "any"}, {"case_size": 0}, {"max_order": 5, "case_size": 6}],
)  # fmt: skip
def test_a_bad_item_fails_alone_and_names_its_column(columns):
    jobs, _ = read([item(**columns), item("eggs")], LONG)
    assert "row 1" in jobs["milk"].reason
    assert next(iter(columns)) in jobs["milk"].reason
    assert jobs["eggs"].item.shelf_life == 3


def test_an_item_listed_twice_must_agree_and_unused_columns_are_named():
    jobs, notes = read([item(), item(price=4), item("eggs", lead_tme=2)], LONG)
    assert "listed again" in jobs["milk"].reason
    assert "columns not used: lead_tme" in notes


def test_a_shelf_life_in_weeks_is_not_taken_for_days():
    jobs, _ = read([{"item": "milk", "Shelf life (weeks)": 1, "unit_cost": 1, "price": 2}], LONG)
    assert jobs["milk"].item.shelf_life == 7


def moments(columns, **options):
    jobs, notes = read([item()], forecast=[{"ds": day(0), **columns}], **options)
    return jobs["milk"].demand.mean[0], jobs["milk"].demand.sd[0], notes


Q = NormalDist(20, 5).inv_cdf


@pytest.mark.parametrize(
    "columns",
    [
        {"mean": 20, "sd": 5},
        {"Forecast": 20, "Variance": 25},
        {"unique_id": "milk", "ETS": 20, "ETS-lo-95": Q(0.025), "ETS-hi-95": Q(0.975)},
        {"trend": 1, "yhat_lower": Q(0.1), "yhat_upper": Q(0.9), "trend_lower": 0, "trend_upper": 2, "yhat": 20},
        {"item_id": "milk", "mean": 20, "0.1": Q(0.1), "0.5": 20, "0.9": Q(0.9)},
        {0.25: Q(0.25), 0.9: Q(0.9)},
        {"p10": Q(0.1), "P50": 20, "p90": Q(0.9)},
        {"mean": 20, "q0.95": Q(0.95)},
        {"TimeGPT": 20, "TimeGPT-q-10": Q(0.1), "TimeGPT-q-90": Q(0.9)},
        {"NHITS-median": 20, "NHITS-lo-80.0": Q(0.1), "NHITS-hi-80.0": Q(0.9)},
        {"Point Forecast": 20, "Lo 80": 0, "Hi 80": Q(0.9)},
    ],
)
def test_every_kind_of_forecast_gives_the_same_distribution(columns):
    assert moments(columns)[:2] == pytest.approx((20, 5))


def test_skewed_quantiles_give_the_mean_not_the_median():
    distribution = stats.gamma(3, scale=4)
    assert moments({f"p{p}": distribution.ppf(p / 100) for p in (10, 50, 90)})[:2] == pytest.approx(
        (12, distribution.std()), rel=0.02
    )


def test_the_model_is_said_and_can_be_chosen():
    columns = {"A": 20, "A-lo-80": Q(0.1), "A-hi-80": Q(0.9), "B": 30, "B-lo-80": 30, "B-hi-80": 30}
    assert "used A. It also holds B: choose with --model" in moments(columns)[2]
    assert moments(columns, model="b")[:2] == pytest.approx((30, 0))
    with pytest.raises(LotSizingError, match="one of: A, B"):
        moments(columns, model="C")
    stacked = forecast(mean=1, model="A") + forecast(mean=2, model="B")
    assert read([item()], forecast=stacked, model="B")[0]["milk"].demand.mean[0] == 2


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (forecast(sd=-1), "sd is '-1'"),
        (forecast(mean="lots"), "mean is 'lots'"),
        (forecast() + forecast(mean=6), "second forecast"),
        ([{"item": "milk", "date": day(0), "p10": 9, "p90": 2}], "rise with their quantile"),
    ],
)
def test_a_bad_forecast_fails_its_item(rows, message):
    assert message in read([item()], forecast=rows)[0]["milk"].reason


def test_a_day_when_the_whole_shop_sold_nothing_is_closed():
    rows = [row for name in "abc" for row in history(name, [5] * 10 + [0] + [5] * 3)]
    sales = read([item("a")], rows)[0]["a"].demand
    assert (sales.first + np.flatnonzero(sales.closed)).tolist() == [TODAY - 4]
