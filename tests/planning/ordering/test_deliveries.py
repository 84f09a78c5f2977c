"""The calendar against NumPy's business days, and orders on it against steady demand worked by hand."""

from datetime import date

import numpy as np
import pytest
from shops import MONDAY, TODAY, day, forecast, item, joined, lot

import lotsizing as ls
from lotsizing.planning.ordering.deliveries import DeliveryCalendar
from lotsizing.planning.ordering.item_problem import model

STEADY = forecast(mean=5, sd=0, days=28)
WEEKDAYS = frozenset(range(5))


def order(today=0, demand=STEADY, stock=None, events=None, holidays=None, method="auto", **columns):
    row = item(**{"shelf_life": 4, "holding_cost": 0.01} | columns)
    return ls.plan(
        [row], forecast=demand, stock=stock, today=day(today), events=events, holidays=holidays, method=method
    )[0]


def closed(first, last):
    return [{"date": day(first), "end": day(last), "event": "Closed"}]


@pytest.mark.parametrize("lead", [0, 1, 2, 7])
def test_working_days_are_numpys(lead):
    holidays = [day(4), day(7)]
    calendar = DeliveryCalendar(lead, working_days=WEEKDAYS, holidays=frozenset(map(date.toordinal, holidays)))
    for offset in range(14):
        expected = np.busday_offset(day(offset), lead, roll="forward", holidays=holidays).item()
        assert calendar.arrival(TODAY + offset) == expected.toordinal()


def test_a_public_holiday_is_no_working_day():
    easter = order(31, forecast(mean=5, sd=0, days=50), holidays="DE", lead_time="1 working day", order_days="Mon-Fri")
    assert (day(31), easter.arrival) == (date(2025, 4, 17), date(2025, 4, 22))


def test_the_last_delivery_of_the_week_covers_the_weekend():
    found = order(3, stock=[lot(5, 3)], lead_time=1, delivery_days="Mon-Fri")
    assert (found.order, found.arrival, found.days_covered, found.next_order) == (15, day(4), 3, day(6))


def test_an_order_that_can_wait_for_the_same_delivery_waits():
    found = order(0, lead_time=1, delivery_days="Thu")
    assert (found.order, found.next_order) == (0, day(2))
    assert "before Thursday 2025-03-20" in found.notes[-1]


def test_later_deliveries_keep_their_days_when_the_lead_time_varies():
    columns = {"lead_time": "2 working days", "order_days": "Mon Fri", "shelf_life": 6, "method": "sdp"}
    assert [(found.order, found.arrival) for found in (order(0, **columns), order(4, **columns))] == [
        (30, day(2)),
        (5, day(8)),
    ]


def test_nothing_arrives_on_a_closed_day():
    moved = order(0, events=closed(1, 2), lead_time=1, order_days="Mon Fri")
    assert (moved.order, moved.arrival, moved.expiry) == (10, day(3), day(6))
    assert order(0, events=closed(0, 0)).order == 0
    for_good = order(0, events=closed(0, 5000))
    assert (for_good.order, for_good.next_order, for_good.error) == (0, None, None)


def test_an_open_order_due_on_a_closed_day_comes_after_it():
    found = order(0, stock=[lot(5, None, arrival=1)], events=closed(1, 1), lead_time=2)
    assert (found.order, found.on_order) == (0, 5)
    assert "when it is closed" in found.warnings[0]


def test_lots_count_in_weeks():
    weeks = [{"item": "milk", "date": day(7 * week), "mean": 5, "sd": 0} for week in range(20)]
    stock = [lot(2, 6), lot(3, 13), lot(4, None, arrival=9), lot(9, -1)]
    job = joined([item(lead_time=2)], forecast=weeks, stock=stock, period="week")[0]["milk"]
    assert model(job, TODAY).problem.stock == ls.Stock((3, 2), 0, (0, 4))


@pytest.mark.parametrize(
    ("columns", "sd", "keys"),
    [
        ({"lifo_share": 0.4}, 3, {"lifo_share": 0.4, "life_on_arrival": None}),
        ({"lifo_share": 1}, 3, {"issuing": "lifo"}),
        ({"life_on_arrival": "0.5 0.5"}, 3, {"life_on_arrival": (0.5, 0.5), "shelf_life": 3}),
        ({"life_on_arrival": "0.5 0.5", "shelf_life": 90}, 3, {"life_on_arrival": None, "shelf_life": None}),
        ({"lifo_share": 0.4, "unit": "kg"}, 1, {"lifo_share": None}),
    ],
)
def test_mixed_issuing_and_short_lives_reach_the_problem(columns, sd, keys):
    modelled = model(joined([item(**columns)], forecast=forecast(sd=sd))[0]["milk"], TODAY)
    problem = modelled.problem
    assert {key: getattr(problem, key) for key in keys} == keys
    assert problem.freshest_share(1) == pytest.approx(columns.get("lifo_share", 0))
    total = problem.total_demand
    assert (total.mean[0] * modelled.step, total.sd[0] * modelled.step) == pytest.approx((5, sd), rel=0.01)


def test_the_order_with_both_is_the_optimum_of_the_problem_written_by_hand():
    row = item(shelf_life=2, lead_time=1, lifo_share=0.5, life_on_arrival="0.3 0.7", price=6)
    found, plain = (
        ls.plan([one], forecast=forecast(), today=MONDAY, method="sdp")[0]
        for one in (row, row | {"life_on_arrival": 1})
    )
    problem = {
        "shelf_life": 2,
        "lead_time": 1,
        "unmet_demand": "lost",
        "lifo_share": 0.5,
        "life_on_arrival": [0.3, 0.7],
    }
    problem |= {
        "costs": {"unit": 1, "shortage": 6},
        "demand": {"distribution": "negative_binomial", "mean": [5] * 15, "sd": 3},
    }
    assert found.order == ls.solve(ls.Problem.from_dict(problem), "sdp").order() < plain.order
