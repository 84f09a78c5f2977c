"""A unit is converted or refused, wherever it stands, and money is no quantity."""

from datetime import date

import pandas as pd
import pytest
from shops import TODAY, day, forecast, history, item, lot, read

from lotsizing import LotSizingError

SALES = history("milk", [4, 6, 5, 7])


def job_of(cells, sales=SALES, drop=(), **options):
    row = {name: cell for name, cell in item(**cells).items() if name not in drop}
    return read([row], sales, **options)[0]["milk"]


def renamed(rows, **headers):
    return pd.DataFrame(rows).rename(columns=headers)


@pytest.mark.parametrize(
    ("columns", "field", "value"),
    [
        ({"shelf_life": "2 weeks"}, "shelf_life", 14),
        ({"shelf_life": "48h"}, "shelf_life", 2),
        ({"Shelf life (mo)": 3}, "shelf_life", 90),
        ({"shelf_life_hours": 72}, "shelf_life", 3),
        ({"default_best_before_days": -1}, "shelf_life", None),
        ({"shelf_life": 2, "Shelf life unit": "weeks"}, "shelf_life", 14),
        ({"case_size": 6, "unit_cost": 9, "unit_cost_uom": "case"}, "unit_cost", 1.5),
        ({"Lead time (weeks)": 1}, "lead_time", 7),
        ({"Lead time (weeks)": "2 days"}, "lead_time", 2),
        ({"lead_time": "2 working days"}, "lead_in_working_days", True),
        ({"Lead time (business days)": 2}, "lead_in_working_days", True),
        ({"case_size": "6 pcs"}, "case_size", 6),
        ({"case_size": "case of 12"}, "case_size", 12),
        ({"case_size": "12x500g"}, "case_size", 12),
        ({"case_size": "12x500g", "unit": "kg"}, "case_size", 6),
        ({"case_size": "12 x 0,5 l", "unit": "ml"}, "case_size", 6000),
        ({"case_size": 6, "Min order (cases)": 2}, "min_order", 12),
        ({"case_size": 6, "Cost per case (EUR)": 9}, "unit_cost", 1.5),
        ({"unit": "kg", "price": "€0.45/100 g"}, "price", 4.5),
        ({"Unit cost (cents)": 65}, "unit_cost", 0.65),
        ({"unit_cost": 2, "Holding cost (% per year)": 36.5}, "holding_cost", 0.002),
        ({"unit_cost": 2, "holding_cost": "36.5% p.a."}, "holding_cost", 0.002),
        ({"Monthly holding cost %": 3}, "holding_cost", 0.001),
        ({"Holding cost (per week)": 0.7}, "holding_cost", 0.1),
        ({"expected_sales": "70 a week"}, "expected_sales", 10),
        ({"lifo_share": "40%"}, "lifo_share", 0.4),
        ({"life_on_arrival": "[0.5, 0.35, 0.15]"}, "life_on_arrival", (0.5, 0.35, 0.15)),
        ({"life_on_arrival": "0,75; 0,25"}, "life_on_arrival", (0.75, 0.25)),
        ({"life_on_arrival": "75% / 25%"}, "life_on_arrival", (0.75, 0.25)),
    ],
)
def test_a_unit_in_the_items_table_is_converted(columns, field, value):
    job = job_of(columns, drop=[field] * (field not in columns))
    assert getattr(job.item, field) == pytest.approx(value)
    assert not job.warnings


@pytest.mark.parametrize(
    "columns",
    [{"shelf_life": "3 kg"}, {"shelf_life": -1}, {"shelf_life": "2-3 days"}, {"case_size": "500 g"}, {"price": "30%"},
     {"min_order": "2 cases", "unit": "kg"}, {"price": "3 per week"}, {"lifo_share": 1.5}, {"delivery_days": "soon"},
     {"life_on_arrival": "0.5 0.4"}, {"life_on_arrival": "0.4 0.3 0.2 0.1"}],
)  # fmt: skip
def test_a_cell_that_cannot_be_converted_fails_its_item(columns):
    assert next(iter(columns)) in job_of(columns).reason


@pytest.mark.parametrize(
    ("columns", "field", "value", "told"),
    [
        ({"shelf_life": "60 h"}, "shelf_life", 2, "60 h"),
        ({"lead_time": "36h"}, "lead_time", 2, "rounded up"),
        ({"Lead time (tyg.)": 2}, "lead_time", 2, "no known unit"),
        ({"holding_cost": "36.5%"}, "holding_cost", 0.001, "a year"),
        ({"delivery_days": 2}, "delivery_days", set(range(7)), "ignore=delivery_days"),
        ({"pack_size_g": 500}, "case_size", None, "pack_size_g"),
        ({"Min order (€)": 50}, "min_order", 0, "holds money"),
        ({"Supplier lead": 2}, "lead_time", 0, "lead_time=Supplier lead"),
    ],
)
def test_what_is_rounded_or_passed_over_is_a_warning(columns, field, value, told):
    job = job_of(columns)
    assert getattr(job.item, field) == (value if field == "delivery_days" else pytest.approx(value))
    assert told in " ".join(job.warnings)


@pytest.mark.parametrize(
    ("cell", "days"),
    [("M/W/F", {0, 2, 4}), ("MWF", {0, 2, 4}), ("M,T,W,T,F", {0, 1, 2, 3, 4}), ("Sat", {5}), ("Fr", {4}),
     ("Sa/So", {5, 6}), ("ma,di,do", {0, 1, 3}), ("lu,ma,di", {0, 1, 6}), ("ma t/m vr", {0, 1, 2, 3, 4})],
)  # fmt: skip
def test_weekdays_in_one_cell_are_of_one_language(cell, days):
    assert job_of({"order_days": cell}).item.order_days == days


def test_other_cells_settle_the_language_of_a_weekday():
    for other, meant in (("wo,vr", 0), ("jeu,ven", 1)):
        jobs, notes = read([item(order_days="ma"), item("eggs", order_days=other)], SALES)
        assert jobs["milk"].item.order_days == {meant}
        assert "write the days in full" not in notes
    assert "write the days in full" in read([item(order_days="ma")], SALES)[1]


@pytest.mark.parametrize(
    "sales",
    [
        renamed(history("milk", [4000, 6000]), quantity="Qty (g)"),
        renamed(history("milk", [4000, 6000]), quantity="qty_in_grams"),
        renamed(history("milk", [2, 3]), quantity="Cases sold"),
        renamed(history("milk", [4000, 6000], **{"UOM": "case", "Stock UOM": "g"}), quantity="Stock Qty"),
        history("milk", ["4000 g", "6 kg"]),
        [*history("milk", [4000, 0], uom="g"), *history("milk", [6], uom="kg")],
        [{"item": None, "date": None, "quantity": "(g)"}, *history("milk", [4000, 6000])],
        [{"date": day(-2), "milk (g)": 4000}, {"date": day(-1), "milk (g)": 6000}],
    ],
)
def test_sales_are_brought_into_the_unit_of_the_item(sales):
    job = job_of({"unit": "kg", "case_size": 2}, sales)
    assert (job.demand.quantity.tolist(), job.warnings) == ([4, 6], ())


def test_stock_and_forecasts_are_too():
    stock = renamed([lot(2, 1)], quantity="Qty (cases)")
    demand = renamed(forecast(mean=2000, sd=500), mean="Forecast (ml)")
    job = read([item(unit="l", case_size=6)], forecast=demand, stock=stock)[0]["milk"]
    assert (job.lots[0].quantity, job.demand.mean[0], job.demand.sd[0]) == (12, 2, 0.5)


@pytest.mark.parametrize(("unit", "header"), [("each", "Qty (kg)"), ("kg", "Qty (l)"), ("kg", "Qty (cases)")])
def test_a_unit_with_no_conversion_fails_its_item(unit, header):
    assert header in job_of({"unit": unit}, renamed(SALES, quantity=header)).reason


def test_an_item_with_no_unit_takes_that_of_its_sales():
    job = job_of({}, renamed(SALES, quantity="Qty (kg)"), stock=[lot("500 g", 1)])
    assert (job.demand.quantity[0], job.lots[0].quantity) == (4, 0.5)
    assert "Give it a unit" in job.warnings[0]


def test_a_column_called_unit_may_be_a_ward():
    assert job_of({"unit": "kg"}, history("milk", [4], unit="Ward 3")).demand.quantity.tolist() == [4]


@pytest.mark.parametrize(
    ("unit", "sold", "is_weighed"),
    [
        ("", [9, 10.5, 8, 7, 9, 11], False),
        ("", [9.2, 10.5, 8, 7.4], True),
        ("each", [9.5, 10.5], False),
        ("kg", [9], True),
    ],
)
def test_one_half_sale_does_not_make_an_item_weighed(unit, sold, is_weighed):
    assert job_of({"unit": unit}, history("milk", sold)).item.is_weighed == is_weighed


@pytest.mark.parametrize(
    "columns",
    [
        {"Sales": ["$12.00", "$18.00", "$15.00"], "Items sold": [4, 6, 5]},
        {"Amount (EUR)": [12, 18, 15], "pieces_out": [4, 6, 5]},
        {"Sales": [12, 18, 15], "Verkauft": [4, 6, 5]},
        {"Quantity": [None] * 3, "Units": [4, 6, 5]},
    ],
)
def test_the_column_that_counts_units_is_preferred(columns):
    sales = pd.DataFrame({"item": "milk", "date": [day(-3), day(-2), day(-1)], **columns})
    assert job_of({}, sales).demand.quantity.tolist() == [4, 6, 5]


def test_money_alone_is_refused_and_what_looks_like_it_is_a_warning():
    for options in ({}, {"columns": {"quantity": "Sales (€)"}}):
        with pytest.raises(LotSizingError, match=r"'Sales \(€\)' holds money"):
            job_of({}, renamed(SALES * 2, quantity="Sales (€)"), **options)
    sales = renamed(history("milk", [3 * sold for sold in range(1, 10)]), quantity="Sales")
    assert "look like money" in job_of({}, sales).warnings[0]
    assert not job_of({}, sales, columns={"quantity": "Sales"}).warnings


def weekly(figures, step=7, last=-7, **columns):
    return [
        {"item": "milk", "date": day(last - step * back), "quantity": figure, **columns}
        for back, figure in enumerate(reversed(figures))
    ]


@pytest.mark.parametrize("step", [7, 14, 30])
def test_totals_are_not_taken_for_days_in_silence(step):
    assert "--period week" in job_of({}, weekly([140, 133, 150], step)).warnings[0]


@pytest.mark.parametrize(
    "sales",
    [
        renamed(weekly([140, 133]), quantity="Weekly sales"),
        [{"item": "milk", "week": f"2025-W{week:02}", "quantity": sold} for week, sold in ((10, 140), (11, 133))],
    ],
)
def test_figures_that_are_called_weekly_need_the_period(sales):
    with pytest.raises(LotSizingError, match="--period week"):
        job_of({}, sales)
    assert job_of({}, sales, period="week").demand.quantity.tolist() == [140, 133]


@pytest.mark.parametrize(
    "sales", [weekly([14, 21]), weekly([14, 21], last=-1), history("milk", [9] * 2 + [2] * 7 + [3] * 7)]
)
def test_weeks_are_counted_back_from_today(sales):
    job = job_of({"lead_time": "14 days", "holding_cost": "0.1 per day"}, sales, period="week")
    assert (job.demand.first, job.demand.quantity.tolist()) == (TODAY - 14, [14, 21])
    assert (job.item.shelf_life, job.item.lead_time, job.item.holding_cost) == (3, 2, pytest.approx(0.7))


def test_a_daily_forecast_is_added_up_into_whole_weeks():
    demand = read([item()], forecast=forecast(mean=2, sd=1, days=17), period="week")[0]["milk"].demand
    assert (demand.days.tolist(), demand.mean.tolist()) == ([TODAY, TODAY + 7], [14, 14])
    assert demand.sd == pytest.approx(7**0.5)


@pytest.mark.parametrize("cell", ["05/2026", "2026-05", "May 2026"])
def test_an_expiry_with_no_day_is_the_end_of_its_month(cell):
    job = job_of({}, stock=[{"item": "milk", "quantity": 1, "expiry": cell}])
    assert job.lots[0].expiry == date(2026, 5, 31).toordinal()
