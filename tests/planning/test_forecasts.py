"""`forecast`, and what a plan takes from the other items and says of its demand."""

import io

import numpy as np
import pandas as pd
import pytest
from shops import MONDAY, day, history, item

import lotsizing as ls
from validation import real_data, sold_out

WEEK = np.array([1, 1, 1, 1, 1, 2, 1])
_RANDOM = np.random.default_rng(3)
SALES = [row for name in "abcdef" for row in history(name, _RANDOM.poisson(20 * np.tile(WEEK, 12)))]
SALES += history("young", _RANDOM.poisson(20, 3))[:1]
ITEMS = [item(name, shelf_life=1) for name in ("a", "b", "young")]
FAIR = [{"date": day(5), "event": "fair", "effect": 1.5}]


def orders(plan):
    return [(order.item, order.order, order.fill_rate) for order in plan]


def test_an_order_does_not_depend_on_the_items_asked_for():
    whole = ls.plan(ITEMS, SALES, today=day(5))
    assert orders(ls.plan(ITEMS, SALES, today=day(5), only="young")) == orders(whole)[2:]
    assert orders(ls.plan(ITEMS[:1], SALES, today=day(5))) == orders(whole)[:1]
    assert ls.forecast(SALES, today=MONDAY, only="B")[0] == ls.forecast(SALES, today=MONDAY)[1]


def test_a_new_item_borrows_the_weekdays_at_every_location():
    sales = [row | {"location": "North" if row["item"] < "d" else "South"} for row in SALES]
    items = [*(item(name) for name in "ad"), item("new", expected_sales=8)]
    north, south = ls.forecast(sales, items=items, only="new", today=MONDAY, days=7)
    assert (north.location, south.location) == ("North", "South")
    assert np.mean(north.mean) == pytest.approx(8, rel=0.25)
    assert north.mean[5] / north.mean[2] == pytest.approx(2, rel=0.2)


def test_the_row_says_why_demand_is_unusual():
    found = ls.plan([item("a", shelf_life=1, lead_time=5)], SALES, today=MONDAY, events=FAIR, details=True)[0]
    assert found.order == pytest.approx(63, abs=6)
    assert found.reasons[0].startswith("22 Mar: ")
    assert all(part in found.reasons[0] for part in ("Saturday x 1.", "fair x 1.5"))
    assert found.details.events[len(found.details.history) + 5] == "fair"


def test_an_order_that_will_mostly_sell_out_names_the_column():
    thin, marked = [item("a", shelf_life=1, price=1.2)], [row | {"sold_out": "no"} for row in SALES]
    assert "add a sold_out column" in ls.plan(thin, SALES, today=MONDAY)[0].warnings[0]
    assert ls.plan(thin, marked, today=MONDAY)[0].warnings == ls.plan(ITEMS[:1], SALES, today=MONDAY)[0].warnings == []


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.json", None])
def test_the_output_is_a_forecast_that_gives_the_same_orders(run, tmp_path, name):
    pd.DataFrame(SALES).to_csv(tmp_path / "sales.csv", index=False)
    pd.DataFrame(FAIR).to_csv(tmp_path / "events.csv", index=False)
    command = ["forecast", "--history", tmp_path / "sales.csv", "--events", tmp_path / "events.csv", "--today", MONDAY]
    result = run(*command, *(["-o", tmp_path / name] if name else []))
    table = tmp_path / name if name else pd.read_csv(io.StringIO(result.out))
    items = [item("a", shelf_life=1, lead_time=5)]
    assert result.code == 0
    assert ls.plan(items, forecast=table)[0].order == ls.plan(items, SALES, events=FAIR)[0].order


def test_the_frame_has_a_row_for_each_week():
    frame = ls.forecast(SALES, today=MONDAY, days=3, period="week", only="a").to_frame()
    assert list(frame.columns[:5]) == ["item", "location", "date", "mean", "sd"]
    assert frame["date"].tolist() == [day(0), day(7), day(14)]
    assert frame["mean"].tolist() == pytest.approx([160] * 3, rel=0.08)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"days": 0}, "--days"),
        ({"days": 731}, "--days"),
        ({"period": "month"}, "--period"),
        ({"holidays": "XX"}, "XX"),
        ({"only": "tea"}, "has no item tea"),
        ({"events": "absent.csv"}, "absent.csv: cannot be read"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ls.LotSizingError, match=message):
        ls.forecast(SALES[:20], **options)


def test_no_output_replaces_the_events(run, tmp_path, examples):
    (events := tmp_path / "events.csv").write_text("date,event\n")
    tables = ["--items", examples / "shop" / "items.csv", "--history", examples / "shop" / "sales.csv"]
    for command in (["plan"], ["forecast"], ["backtest", "--start", "2025-05-01"]):
        assert run(*command, *tables, "--events", events, "-o", events).code == 2
    assert events.read_text() == "date,event\n"


@pytest.mark.parametrize("margin", sold_out.MARGINS)
def test_the_sold_out_study_orders_what_a_plan_does_for_a_life_of_one_day(margin):
    items = [item("a", shelf_life=1, lead_time=1, price=1, unit_cost=1 - margin)]
    (job,), days = real_data.read_jobs(items, SALES, 0)
    assert sold_out.newsvendor_order(job, days.stop) == ls.plan(items, SALES, today=MONDAY)[0].order
