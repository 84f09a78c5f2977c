"""Made-up shops whose sales mislead a plain forecast, each with the order that a planner would give."""

from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import lotsizing as ls

FAULTS = Path(__file__).parent / "faults"


def planned(name, today, columns=None, history=None, **options):
    folder = FAULTS / name
    items = pd.read_csv(folder / "items.csv").assign(**columns or {})
    if (folder / "forecast.csv").exists():
        options["forecast"] = folder / "forecast.csv"
    else:
        options["history"] = (history or pd.DataFrame)(pd.read_csv(folder / "sales.csv"))
    return {order.item: order for order in ls.plan(items, today=today, **options)}


def warned(order, text):
    return any(text in warning for warning in order.warnings)


def closed(first, last):
    return [{"date": first, "end": last, "event": "closed"}]


def test_an_item_that_sells_out_at_15_gets_well_over_15():
    found = planned("sold-out", "2025-03-31")["Sandwich"]
    assert 18 <= found.order <= 40
    assert found.fill_rate < 0.95


def test_capped_sales_with_no_column_name_the_cure():
    found = planned("sold-out", "2025-03-31", history=lambda sales: sales.drop(columns="sold_out"))["Sandwich"]
    assert warned(found, "sold_out")


def test_an_item_that_comes_back_is_ordered_as_it_now_sells():
    found = planned("back-in-season", "2025-05-31")
    for name, expected in (("Scone", 24), ("SconeNoTrial", 24), ("Asparagus", 19), ("Quince", 104)):
        assert found[name].order == pytest.approx(expected, rel=0.25)


def test_an_item_whose_season_has_ended_is_warned_of_and_dropped():
    third_day, sixth, twentieth = (planned("season-ended", day) for day in ("2024-12-29", "2025-01-01", "2025-01-15"))
    assert warned(third_day["Yule log"], "still sold")
    assert 29 > third_day["Yule log"].order >= sixth["Yule log"].order >= twentieth["Yule log"].order == 0
    assert 40 <= twentieth["Bread"].order <= 60


def test_a_promotion_that_is_over_does_not_lift_the_order():
    assert planned("after-a-promotion", "2025-04-07")["Berries"].order == pytest.approx(35, abs=7)


def test_a_shut_school_gets_nothing_once_told_and_a_warning_otherwise():
    assert all(warned(order, "'closed' event") for order in planned("closed", "2025-04-15").values())
    events = closed("2025-04-05", "2025-04-21")
    for order in planned("closed", "2025-04-15", events=events).values():
        assert (order.order, order.next_order, order.warnings) == (0, date(2025, 4, 21), [])
    assert planned("closed", "2025-04-21", events=events)["Lunch"].order == pytest.approx(201, rel=0.06)


def test_a_gap_in_a_forecast_is_closed_once_told():
    assert warned(planned("forecast-with-a-gap", "2025-03-16")["Lunch"], "'closed' event")
    found = planned("forecast-with-a-gap", "2025-03-16", events=closed("2025-03-17", "2025-03-28"))["Lunch"]
    assert (found.order, found.next_order) == (0, date(2025, 3, 30))


def test_a_new_item_is_ordered_from_its_expected_sales():
    assert "expected_sales" in planned("new-item", "2025-04-11", {"shelf_life": 1})["Oat drink"].error
    found = planned("new-item", "2025-04-11", {"shelf_life": 1, "expected_sales": [None, 12]})
    assert found["Oat drink"].order == pytest.approx(12, abs=3)


def test_one_half_sale_does_not_make_an_item_weighed():
    assert [order.order % 1 for order in planned("one-half-sale", "2025-04-12").values()] == [0, 0]


@pytest.mark.parametrize("today", ["2025-05-22", "2025-05-24"])
def test_weekly_totals_name_the_period_on_every_row(today):
    assert warned(planned("weekly-totals", today, {"shelf_life": 1})["Yoghurt"], "--period week")


def test_weekly_totals_are_planned_by_week():
    found = planned("weekly-totals", "2025-05-25", {"shelf_life": 1}, period="week")["Yoghurt"]
    assert found.order == pytest.approx(145, rel=0.08)
    assert (found.arrival, found.expiry, found.next_order) == (date(2025, 6, 1), date(2025, 6, 7), date(2025, 6, 1))
    assert (found.days_covered, found.warnings) == (7, [])


@pytest.mark.parametrize(("lead_time", "arrival"), [(2, 14), ("2 working days", 15)])
def test_nothing_arrives_on_a_sunday(lead_time, arrival):
    found = planned("no-sunday-delivery", "2025-04-11", {"lead_time": lead_time, "shelf_life": 1})["Milk"]
    assert (found.arrival, found.next_order) == (date(2025, 4, arrival), date(2025, 4, 14))
