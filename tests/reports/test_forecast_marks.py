"""The forecast chart of a plan marks events and sold-out days, each on its own date."""

from datetime import date, timedelta

import pytest
from shops import MONDAY, day, item

import lotsizing as ls
from lotsizing.reports.page.plans import plan_page


@pytest.mark.parametrize(("period", "days"), [("day", 1), ("week", 7)])
def test_marks_stand_on_their_dates_though_the_history_ends_early(period, days):
    sales = [
        {"item": "milk", "date": day(at * days), "quantity": 9 + at % 3, "sold_out": at == -5, "promotion": at == -9}
        for at in range(-60, -1)
    ]
    events = [
        {"date": day(2 * days), "end": day(3 * days - 1), "event": "closed"},
        {"date": day(0), "event": "Fair", "effect": 8},
    ]
    plan = ls.plan([item(shelf_life=1)], sales, today=MONDAY, events=events, period=period, details=True)
    card = plan_page(plan).entries[0].card()
    chart = card.charts[0]
    start = date.fromisoformat(chart["x"]["start"])
    marks = {
        start + timedelta(at * chart["x"]["step"]): series["labels"][at] if "labels" in series else series["name"]
        for series in chart["series"]
        for at, value in enumerate(series["y"])
        if series["kind"] in ("shade", "arrows") and value is not None
    }
    assert marks == {day(-9 * days): "promotion", day(-5 * days): "sold out", MONDAY: "Fair", day(2 * days): "closed"}
    assert f"Fair x {8 if days == 1 else 2}" in card.notes[0]
