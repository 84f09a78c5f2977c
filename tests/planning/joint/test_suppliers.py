"""`plan` and `backtest` with a table of suppliers."""

import numpy as np
import pytest
from shops import MONDAY, day, forecast, history, item, lot

import lotsizing as ls
from lotsizing.planning.ordering.joint import dispatch, group, members

NAMES = ["brie", "feta", "gouda"]


def plan(terms, items=None, stock=None, mean=3.0, today=MONDAY, **options):
    items = items or [item(name, supplier="Dairy") for name in NAMES]
    demand = [row for one in items for row in forecast(one["item"], mean, mean**0.5, days=28)]
    suppliers = [{"supplier": "Dairy", **terms}] if isinstance(terms, dict) else terms
    return ls.plan(items, forecast=demand, stock=stock, suppliers=suppliers, today=today, **options)


def orders(result):
    return [row.order for row in result]


def test_items_that_cannot_each_pay_a_fee_pay_it_together():
    assert orders(plan(None, [item(name, fixed_cost=20) for name in NAMES])) == [0, 0, 0]
    result = plan({"delivery_fee": 20})
    (order,) = result.suppliers
    assert all(8 <= quantity <= 11 for quantity in orders(result))
    assert (order.value, order.cases, order.fee) == (sum(orders(result)), sum(orders(result)), 20)
    assert order.next_order == day(3)
    assert order.saving > 20
    assert order.reason.startswith("Order today: waiting until tomorrow would cost 2")
    assert order.reason.endswith("the delivery costs 20. The next order is expected on Thursday.")


def test_a_well_stocked_supplier_waits_though_one_item_is_out():
    result = plan({"delivery_fee": 15}, stock=[lot(7, 1, name=name) for name in NAMES[:2]])
    assert orders(result) == [0, 0, 0]
    assert result.suppliers[0].reason.startswith("No order today: it would save")
    assert result.suppliers[0].fee == 0
    assert "waits for the next order from Dairy" in result[2].notes


@pytest.mark.parametrize("stock", [0, 2, 4, 7])
def test_a_lone_item_pays_the_fee_as_its_own_fixed_cost(stock):
    lots = [lot(stock, 1)]
    alone = plan(None, [item(fixed_cost=6)], lots)
    assert orders(plan({"delivery_fee": 6}, [item(supplier="Dairy")], lots)) == orders(alone)


def test_terms_that_tie_nothing_change_nothing():
    assert list(plan({"delivery_fee": 0})) == list(plan(None))


def test_an_order_is_topped_up_with_what_keeps():
    items = [item("cream", supplier="Dairy", shelf_life=1), item("butter", supplier="Dairy", shelf_life=9, case_size=4)]
    stock = [lot(6, 8, name="butter")]
    free, result = plan({}, items, stock), plan({"min_value": 12}, items, stock)
    assert free.suppliers[0].value < 12 <= result.suppliers[0].value
    assert result[0].order <= free[0].order + 1
    assert "Added to reach the minimum of 12: " in result.suppliers[0].reason
    assert "of butter" in result.suppliers[0].reason


def test_a_minimum_out_of_reach_places_no_order():
    assert orders(plan({"min_value": 500})) == [0, 0, 0]


@pytest.mark.parametrize(("terms", "own"), [({"max_cases": 6}, {}), ({}, {"max_order": 2})])
def test_terms_that_no_order_can_meet_promise_no_later_one(terms, own):
    items = [item(name, supplier="Dairy", **own) for name in NAMES]
    (order,) = plan({"min_value": 7, **terms}, items, mean=30.0).suppliers
    assert (order.lines, order.next_order) == ([], None)
    assert "none fits" in order.reason
    assert "is worth 6." in order.warnings[0]
    (order,) = plan({"min_value": 6, **terms}, items, mean=30.0).suppliers
    assert (order.value, order.warnings) == (6, [])


def test_empty_shelves_are_not_said_to_need_nothing():
    items = [item(name, supplier="Dairy", fixed_cost=30) for name in NAMES]
    assert "none would pay for itself" in plan({"delivery_fee": 5}, items).suppliers[0].reason
    stock = [lot(20, 2, name=name) for name in NAMES]
    assert "no item needs one" in plan({"delivery_fee": 5}, items, stock).suppliers[0].reason


def test_free_delivery_is_reached_only_where_that_pays():
    value = plan({"delivery_fee": 20}).suppliers[0].value
    (near,) = plan({"delivery_fee": 20, "free_from": value + 4}).suppliers
    (far,) = plan({"delivery_fee": 20, "free_from": value + 60}).suppliers
    assert (near.value, near.fee, far.value, far.fee) == (value + 4, 0, value, 20)


def test_a_full_van_keeps_the_best_margins_and_a_fill_rate():
    items = [item("cheap", supplier="Dairy", price=1.3), item("dear", supplier="Dairy", price=9)]
    result = plan({"max_cases": 6}, items)
    assert result.suppliers[0].cases == 6
    assert result[1].order >= 5
    assert "Left out to stay within 6 cases" in result.suppliers[0].reason
    items[0]["fill_rate"] = 0.9
    assert plan({"max_cases": 6}, items)[0].fill_rate >= 0.9


def test_a_fill_rate_holds_against_a_fee_that_never_pays():
    items = [item("brie", supplier="Dairy", fill_rate=0.95), item("feta", supplier="Dairy")]
    result = plan({"delivery_fee": 300}, items)
    assert result[0].fill_rate >= 0.95
    assert "would miss the fill rate of brie" in result.suppliers[0].reason


@pytest.mark.parametrize("target", [0.8, 0.9, 0.98])
def test_an_empty_shelf_does_not_wait_because_the_cycle_is_long(target):
    items = [item(name, supplier="Dairy", shelf_life="never", holding_cost=0.01, fill_rate=target) for name in NAMES]
    assert all(orders(plan({"delivery_fee": 60}, items, mean=5.0)))


def test_one_unlucky_item_among_many_with_a_fill_rate_brings_no_delivery_forward():
    names = [f"cheese {number}" for number in range(12)]
    items = [item(name, supplier="Dairy", shelf_life=8, holding_cost=0.02, fill_rate=0.95) for name in names]

    def is_placed(stocks, items=items):
        lots = [lot(units, 5, name=name) for name, units in zip(names, stocks, strict=True)]
        return any(orders(plan({"delivery_fee": 60}, items, lots, mean=10.0)))

    assert not is_placed([2] + [14] * 11)
    assert is_placed([2] * 12)
    # An item that cannot last a cycle is not unlucky: it would be short every time.
    assert is_placed([0] + [14] * 11, [items[0] | {"shelf_life": 2}, *items[1:]])


def test_goods_that_keep_come_as_often_as_the_economic_order_quantity_says():
    items = [item(name, supplier="Dairy", shelf_life="never", holding_cost=0.02) for name in NAMES]
    result = plan({"delivery_fee": 15}, items, mean=5.0)  # sqrt(2 * 15 / (3 * 5 * 0.02)) is 10 days
    assert day(9) <= result.suppliers[0].next_order <= day(11)
    assert all(45 <= quantity <= 66 for quantity in orders(result))


def test_an_item_that_looks_past_the_search_still_expects_later_deliveries():
    slow = item("salt", supplier="Dairy", shelf_life="never", holding_cost=0.001, case_size=150)
    items = [slow, *(item(name, supplier="Dairy", shelf_life=20, holding_cost=0.2) for name in NAMES)]
    result = plan({"delivery_fee": 3}, items, [lot(90, None, name="salt"), *(lot(70, 19, name=name) for name in NAMES)])
    assert orders(result) == [0, 0, 0, 0]


def test_a_supplier_past_the_limit_fails_alone(monkeypatch):
    monkeypatch.setattr(members, "_MOST_ITEM_DAYS", 40)
    items = [item("brie", supplier="Dairy"), item("feta", supplier="Dairy"), item("rye")]
    result = plan({"delivery_fee": 5}, items, mean=30.0)
    assert "the limit is 1 items" in result[0].error
    assert result[2].order > 0


def test_the_suppliers_calendar_applies_and_an_items_own_lead_time_wins():
    terms = {"delivery_fee": 5, "order_days": "Mon-Fri", "delivery_days": "Mon-Fri", "lead_time": "2 working days"}
    assert {row.arrival for row in plan(terms, today=day(4))} == {day(8)}
    assert "not an order day" in plan(terms, today=day(5)).suppliers[0].reason
    # One van on Wednesday, so the quick item is ordered with the slow one.
    items = [item("slow", supplier="Dairy"), item("quick", supplier="Dairy", lead_time=1)]
    result = plan({"delivery_fee": 5, "delivery_days": "Wed", "lead_time": 2}, items)
    assert [row.arrival for row in result] == [day(2), day(2)]
    result = plan({"delivery_fee": 5, "delivery_days": "Wed", "lead_time": 2}, items, today=day(1))
    assert "a later one arrives just as soon" in result.suppliers[0].reason


@pytest.mark.parametrize(
    ("days", "own", "told"),
    [
        ({}, {}, "one order can arrive in two parts, on Tuesday 18 March and Wednesday 19 March"),
        (
            {"delivery_days": "Wed"},
            {"order_days": "Tue"},
            "orders of Monday 17 March and Tuesday 18 March can arrive together",
        ),
        ({"delivery_days": "Wed"}, {}, None),
    ],
)
def test_the_planner_is_told_where_an_order_is_not_one_van(days, own, told):
    items = [item("slow", supplier="Dairy"), item("quick", supplier="Dairy", lead_time=1, **own)]
    warnings = plan({"delivery_fee": 5, "lead_time": 2, **days}, items).suppliers[0].warnings
    assert [told in warning for warning in warnings] == [True] * bool(told)


def test_nothing_arrives_on_a_closed_day():
    result = plan({"delivery_fee": 5, "lead_time": 1}, events=[{"date": day(1), "event": "closed"}])
    assert orders(result) == [0, 0, 0]
    assert result.suppliers[0].next_order == day(1)


def test_each_location_has_its_own_order_and_may_have_its_own_terms():
    items = [item(name, supplier="dairy ", location=place) for place in ("North", "South") for name in NAMES[:2]]
    demand = [row for one in items for row in forecast(one["item"], 3, 2, location=one["location"])]
    suppliers = [
        {"supplier": "Dairy", "delivery_fee": 4},
        {"supplier": "Dairy", "location": "south", "delivery_fee": 7},
    ]
    result = ls.plan(items, forecast=demand, suppliers=suppliers, today=MONDAY)
    assert [(order.title, order.fee) for order in result.suppliers] == [("Dairy for North", 4), ("Dairy for South", 7)]


def test_an_unknown_supplier_is_named_and_its_items_go_alone():
    result = plan([{"supplier": "Diary", "delivery_fee": 20}])
    assert orders(result) == orders(plan(None))
    assert "its supplier Dairy is not in the suppliers table" in result[0].warnings[0]
    assert any("no item has the supplier Diary" in note for note in result.notes)


def test_a_failed_item_is_missing_from_an_order_that_still_goes_out(monkeypatch):
    def decide(one, *rest, usual=group.decide_order):
        return 1 / 0 if one.name == "feta" else usual(one, *rest)

    expected = orders(plan({"delivery_fee": 5}, [item(name, supplier="Dairy") for name in ("brie", "gouda")]))
    monkeypatch.setattr(group, "decide_order", decide)
    result = plan(
        {"delivery_fee": 5}, [item(name, supplier="Dairy") for name in NAMES] + [item(supplier="Dairy", price="?!")]
    )
    assert orders(result) == [expected[0], None, expected[1], None]
    assert result.suppliers[0].missing == ["feta", "milk"]
    assert "Missing, because they failed: feta, milk." in result.suppliers[0].reason


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ([{"supplier": "Dairy", "delivery_fee": -1}], "delivery_fee is '-1'"),
        ([{"supplier": "Dairy", "max_cases": 0}], "max_cases is '0'"),
        ([{"supplier": "Dairy", "delivery_days": "soon"}], "should be weekdays"),
        ([{"supplier": "Dairy", "delivery_fee": fee} for fee in (1, 2)], "listed again"),
    ],
)
def test_a_bad_supplier_row_fails_its_items_only(rows, told):
    result = plan(rows, [item("brie", supplier="Dairy"), item("rye")])
    assert told in result[0].error
    assert result[1].order > 0


def test_doubtful_terms_are_warned_of():
    assert "--column delivery_fee" in plan({"Frachtpauschale": 20}).suppliers[0].warnings[0]
    assert "on top of" in plan({"delivery_fee": 4}, [item(supplier="Dairy", fixed_cost=4)])[0].warnings[0]
    with pytest.raises(ls.LotSizingError, match="no item has a supplier"):
        plan({"delivery_fee": 4}, [item()])


def test_one_item_asked_for_gets_its_order_in_the_whole_plan():
    assert list(plan({"delivery_fee": 20}, only="feta")) == [plan({"delivery_fee": 20})[1]]


def test_a_supplier_spread_over_tasks_gets_the_same_order(monkeypatch):
    whole = plan({"delivery_fee": 5, "max_cases": 12})
    monkeypatch.setattr(dispatch, "FEW", 1)
    monkeypatch.setattr(group, "FEW", 1)
    spread = plan({"delivery_fee": 5, "max_cases": 12})
    assert (list(spread), spread.suppliers) == (list(whole), whole.suppliers)


@pytest.mark.parametrize("few", [1, group.FEW])
def test_a_cluster_gives_the_same_order(few, monkeypatch):
    from distributed import LocalCluster

    terms = {"delivery_fee": 5, "min_value": 300}
    here = plan(terms, mean=30.0)
    monkeypatch.setattr(dispatch, "FEW", few)
    monkeypatch.setattr(group, "FEW", few)
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **loopback) as cluster:
        there = plan(terms, mean=30.0, scheduler=cluster.scheduler_address)
    assert (list(there), there.suppliers) == (list(here), here.suppliers)
    assert here.suppliers[0].value >= 300


def test_a_replay_charges_each_delivery_once_and_keeps_to_the_terms():
    random = np.random.default_rng(0)
    items = [item(name, supplier="Dairy", shelf_life=2) for name in NAMES[:2]]
    sales = [row for name in NAMES[:2] for row in history(name, random.poisson(3, 50).tolist())]
    suppliers = [{"supplier": "Dairy", "delivery_fee": 5, "min_value": 9, "max_cases": 13, "delivery_days": "Mon-Sat"}]
    result = ls.backtest(items, sales, day(-10), suppliers=suppliers, details=True)
    for rows in zip(result[:3], result[3:], strict=True):
        ordered = sum(row.details.ordered for row in rows)
        assert all(9 <= units <= 13 for units in ordered[ordered > 0])
        assert sum(row.delivery_fees for row in rows) == pytest.approx(5 * np.count_nonzero(ordered))
        assert ordered.any() and not ordered[2::7].any()  # the replay starts on a Friday
        for row in rows:
            assert row.cost == pytest.approx(sum(row.costs.values())) == row.details.cost.sum()
            assert row.profit == pytest.approx(3 * row.demand - row.cost)
    first = ls.backtest(items, sales, day(-10), end=day(-8), suppliers=suppliers, details=True)
    assert [list(row.details.ordered) for row in first] == [list(row.details.ordered[:3]) for row in result]
