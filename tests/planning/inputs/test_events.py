"""The events table, and what its rows do to a forecast."""

import numpy as np
import pytest
from shops import MONDAY, TODAY, day, forecast, history, item, joined

import lotsizing as ls


def means(events, **options):
    places = [("milk", "North"), ("milk", "South"), ("007", "North")]
    rows = [row for name, location in places for row in forecast(name, mean=10, location=location)]
    jobs, notes = joined([item("milk"), item("007")], forecast=rows, events=events, **options)
    return [jobs[place].demand.demand(TODAY, 3).mean.round(6).tolist() for place in places], notes


def test_a_row_holds_for_its_days_item_and_location():
    events = [
        {"date": day(0), "event": "fair", "effect": 2, "item": "7"},
        {"date": day(1), "end": day(2), "event": "CLOSED.", "location": "south"},
        {"date": day(2), "event": "roadworks", "effect": 0.5, "item": "Milk"},
    ]
    assert means(events)[0] == [[10, 10, 5], [10, 0, 0], [20, 10, 10]]


@pytest.mark.parametrize(("cell", "mean"), [("1.3", 13), ("+30%", 13), ("-20 %", 8), ("1.3x", 13), (0, 0), (None, 10)])
def test_the_spellings_of_an_effect(cell, mean):
    assert means([{"date": day(0), "event": "fair", "effect": cell}] * 2)[0][0] == [mean, 10, 10]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"effect": "30%"}, "a change with its sign"),
        ({"effect": -0.2}, "a factor from 0"),
        ({"effect": "lots"}, "a factor from 0"),
        ({"end": day(-1)}, "not before its date"),
        ({"end": "soon"}, "or blank for one day"),
        ({"date": None}, "date is blank"),
        ({"event": None}, "event is blank"),
        ({"value": "warm"}, "a number, or blank"),
        ({"value": 3, "effect": 2}, "since the row states its effect"),
        ({"event": "closed", "effect": 0.5}, "another name"),
        ({"event": "closed", "value": 0}, "only the days that are closed"),
    ],
)
def test_a_bad_row_is_refused_with_its_place(row, message):
    good = {"date": day(0), "event": "fair"}
    with pytest.raises(ls.LotSizingError, match=f"the events table, row .*{message}"):
        means([good, good | row])


def test_what_may_be_a_lost_closure_is_told():
    found, notes = means(
        [{"date": day(0), "event": "closed", "location": "Nroth"}, {"date": day(0), "event": "Shop closed"}]
    )
    assert found == [[10, 10, 10]] * 3
    assert "no other table has Nroth" in notes
    assert "'shop closed' is learnt from its past dates" in notes


def test_a_table_with_no_rows_changes_nothing(tmp_path):
    (tmp_path / "events.csv").write_text("date,event\n")
    assert means(tmp_path / "events.csv")[0] == [[10, 10, 10]] * 3


def test_a_history_with_no_locations_has_the_events_of_its_items_location():
    events = [{"date": day(0), "event": "closed", "location": "North"}]
    job = joined([item(location="north")], history("milk", [9] * 20), events=events)[0]["milk", "north"]
    assert (job.closed, job.demand.demand(TODAY, 1).mean[0]) == ({TODAY}, 0)


def test_an_event_a_driver_and_a_coming_promotion_are_learnt():
    random, offsets = np.random.default_rng(0), np.arange(-200, 4)
    heat = np.append(random.normal(15, 5, 200), [15, 15, 15, 25])
    market, promoted = offsets % 11 == 1, offsets % 13 == 2
    mean = 100 * np.where(market, 1.5, 1) * np.where(promoted, 2, 1) * np.exp(0.03 * (heat - 15))
    sales = [
        {"item": "ice", "date": day(offset), "quantity": sold if offset < 0 else None, "promotion": flag}
        for offset, sold, flag in zip(offsets.tolist(), random.poisson(mean), promoted.tolist(), strict=True)
    ]
    events = [{"date": day(offset), "event": "Market day"} for offset in offsets[market].tolist()]
    events += [{"date": day(at - 200), "event": "temperature", "value": value} for at, value in enumerate(heat)]
    found = ls.forecast(sales, today=MONDAY, days=4, events=events)[0]
    assert found.mean == pytest.approx(mean[-4:], rel=0.1)
    assert all(
        name in why for name, why in zip(("Market day", "promotion", "temperature"), found.reasons[1:], strict=True)
    )
