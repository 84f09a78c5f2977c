"""Orders against the newsvendor formula, the exact optimum of problems written by hand, and plain sense."""

import csv
import json
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats
from shops import MONDAY, TODAY, day, forecast, history, item, joined, lot

import lotsizing as ls
from lotsizing.planning.ordering.decision import Solver, decide_order
from lotsizing.planning.ordering.item_problem import model


def order(columns=None, stock=None, demand=None, **options):
    demand = demand or forecast()
    return ls.plan([item(**columns or {})], forecast=demand, stock=stock, today=MONDAY, **options)[0]


def modelled(columns, stock, **options):
    job = joined([item(**columns)], forecast=forecast(), stock=stock)[0]["milk"]
    return model(job, TODAY, **options)


@pytest.fixture
def shop(examples):
    folder = examples / "shop"
    return ["--items", folder / "items.csv", "--history", folder / "sales.csv", "--stock", folder / "stock.csv"]


def test_a_one_day_item_is_the_newsvendor():
    distribution, units = stats.nbinom(40**2 / (144 - 40), 40 / 144), np.arange(400)
    found = order({"shelf_life": 1, "lead_time": 1, "waste_cost": 0.5}, demand=forecast(mean=40, sd=12))
    assert found.order == distribution.ppf((3 - 1) / (3 + 0.5))
    sold = np.minimum(units, found.order) @ distribution.pmf(units)
    assert found.fill_rate == pytest.approx(sold / 40, abs=0.01)
    assert found.waste == pytest.approx(found.order - sold, rel=0.08)
    assert (found.arrival, found.expiry, found.days_covered) == (day(1), day(1), 1)


def test_the_order_is_the_optimum_of_the_problem_written_by_hand():
    columns = {"lead_time": 1, "fixed_cost": 2, "holding_cost": 0.1, "case_size": 2, "order_days": "Mon Wed Fri"}
    found = order(columns, [lot(2, 0), lot(1, 1), lot(9, -1), lot(3, 2, arrival=0)])
    problem = ls.Problem.from_dict(
        {
            "shelf_life": 3,
            "lead_time": 1,
            "unmet_demand": "lost",
            "costs": {"fixed": 2, "unit": 1, "holding": 0.1, "shortage": 3},
            "demand": {"distribution": "negative_binomial", "mean": [5] * 42, "sd": 3},
            "stock": {"on_hand": [1, 2], "on_order": [3]},
            "ordering": {"case_size": 2, "periods": [d for d in range(1, 43) if d % 7 in (1, 3, 5)]},
        }
    )
    assert found.order == 2 * found.cases == ls.solve(problem, "sdp").order() > 0
    assert (found.on_hand, found.on_order, found.expired) == (3, 3, 9)
    assert found.warnings == ["9 expired by 2025-03-16, and left out"]


def test_lots_become_the_age_vector():
    stock = [lot(1, 0), lot(2, 2), lot(3, 2), lot(4, None, arrival=-2), lot(6, 3), lot(7, None, arrival=1)]
    assert modelled({"shelf_life": 4, "lead_time": 2}, stock).problem.stock == ls.Stock((5, 4, 1), 0, (6, 7))


@pytest.mark.parametrize("method", ["auto", "lookahead"])
@pytest.mark.parametrize(("delivered", "fixed_cost", "expected"), [(10, 0, 34), (42, 0, 2), (42, 5, 0), (900, 0, 0)])
def test_a_lot_delivered_this_morning_tops_up_the_order(method, delivered, fixed_cost, expected):
    assert stats.nbinom(40**2 / (144 - 40), 40 / 144).ppf(2 / 3) == 44
    columns = {"shelf_life": 1, "fixed_cost": fixed_cost}
    assert order(columns, [lot(delivered, 0)], forecast(mean=40, sd=12), method=method).order == expected


@pytest.mark.parametrize("expiry", [day(30), date(2999, 12, 31)])
def test_a_lot_fresher_than_the_shelf_life_is_still_there_when_the_order_would_come(expiry):
    found = order({"shelf_life": 2, "lead_time": 3}, [{"item": "milk", "quantity": 100, "expiry": expiry}])
    assert (found.order, found.on_hand) == (0, 100)
    assert "fresher than a shelf_life of 2" in found.warnings[0]
    assert found.waste < 10


def test_a_delivery_after_ours_takes_its_days_off_the_order():
    columns, steady = {"shelf_life": 4, "fixed_cost": 5}, forecast(mean=5, sd=0)
    assert order(columns, demand=steady).order == 20
    assert order(columns, [lot(20, 5, arrival=2)], steady).order == 10


def test_a_short_dated_delivery_counts_as_far_as_it_will_sell():
    assert modelled({"lead_time": 2}, [lot(50, 1, arrival=1)]).problem.stock.on_order == (0, 5)


def test_negative_stock_is_owed_only_where_demand_waits():
    assert modelled({"unmet_demand": "backorder"}, [lot(-4, None)]).problem.stock.backlog == 4
    assert "left out" in modelled({}, [lot(-4, None)]).warnings[0]


@pytest.mark.parametrize(
    "columns",
    [
        {"fixed_cost": 4},
        {"shelf_life": "never", "fixed_cost": 10, "holding_cost": 0.02},
        {"shelf_life": 200, "case_size": 150},
    ],
)
def test_looking_further_ahead_would_save_next_to_nothing(columns):
    job = joined([item(**columns)], forecast=forecast())[0]["milk"]
    near = model(job, TODAY)
    ours = decide_order(job.item, near, Solver("auto", 0)).order
    far = decide_order(job.item, model(job, TODAY, days=2 * near.problem.horizon + 1), Solver("auto", 0))
    costs = far.costs(np.array([ours, far.order]))
    assert ours > 0
    assert costs[0] - costs[1] <= 0.01 * ours


@pytest.mark.parametrize(("life", "expected"), [(3, 15), (4, 20), (5, 25)])
def test_steady_orders_are_not_cut_to_fit_the_horizon(life, expected):
    assert order({"shelf_life": life, "fixed_cost": 10, "holding_cost": 0.02}, demand=forecast(sd=0)).order == expected


@pytest.mark.parametrize("life", [3, 4])
def test_a_case_that_outlasts_its_life_and_pays_is_not_put_off_for_ever(life):
    columns = {"shelf_life": life, "lead_time": 3, "case_size": 12, "price": 2.4, "holding_cost": 0.01}
    assert order(columns, demand=forecast(mean=7.2 / life, sd=2)).order == 12


def test_a_fault_in_a_method_costs_one_item_only(monkeypatch):
    solve = Solver.policy
    monkeypatch.setattr(Solver, "policy", lambda self, problem: 1 / problem.lead_time and solve(self, problem))
    items = [item("milk", shelf_life=1), item("tea", shelf_life=1, lead_time=1)]
    milk, tea = ls.plan(items, forecast=forecast("milk") + forecast("tea"), today=MONDAY)
    assert ("ZeroDivisionError" in milk.error, tea.order) == (True, 6)


def test_a_fill_rate_gets_the_least_order_that_reaches_it():
    distribution, units = stats.nbinom(40**2 / (144 - 40), 40 / 144), np.arange(400)
    for target in (0.8, 0.98):
        least = next(q for q in units if np.minimum(units, q) @ distribution.pmf(units) >= target * 40)
        found = order({"shelf_life": 1, "price": None, "fill_rate": target}, demand=forecast(mean=40, sd=12))
        assert found.order == pytest.approx(least, abs=1)
        assert found.fill_rate >= target
    assert "cannot be reached" in order({"shelf_life": 1, "fill_rate": 0.99, "max_order": 3}).warnings[0]


@pytest.mark.parametrize(("mean", "columns"), [(0.8, {"unit": "kg"}), (3, {"case_size": 0.25}), (2e6, {})])
def test_weights_and_huge_counts_get_a_suitable_unit(mean, columns):
    found = order({"shelf_life": 1, **columns}, demand=forecast(mean=mean, sd=mean / 4))
    assert found.order == pytest.approx(stats.gamma(16, scale=mean / 16).ppf(2 / 3), rel=0.04)
    assert "planned in steps of" in found.notes[0]


def test_fractional_sales_mean_weight():
    assert ls.plan([item(shelf_life=1)], history("milk", [0.4] * 30), today=MONDAY)[0].order == pytest.approx(
        0.4, abs=0.03
    )


def test_no_order_off_the_calendar_or_at_a_loss():
    assert order({"order_days": "Tue"}).order == 0
    assert order({"max_order": 0, "min_order": 5}).order == 0
    assert "buying never pays" in order({"price": 0.9}).warnings[0]


def test_today_is_the_calendar_date_only_if_the_tables_reach_it():
    recent = [{"item": "milk", "date": date.today() - timedelta(3), "quantity": 1}]
    assert ls.plan([item(shelf_life=1)], recent).today == date.today()
    assert ls.plan([item(shelf_life=1)], history("milk", [1])).today == MONDAY
    assert ls.plan([item(shelf_life=1)], forecast=forecast()).today == MONDAY


def test_the_example_shop_from_the_command_and_from_frames(run, shop):
    printed, rows = run("plan", *shop), run("plan", *shop, "--json").json()
    assert printed.code == 0
    assert "Orders for Monday 2025-05-05" in printed.out
    items, sales, stock = (pd.read_csv(path) for path in shop[1::2])
    planned = ls.plan(items[::-1], sales, stock=stock, details=True)
    assert planned.to_frame()["order"].tolist()[::-1] == [row["order"] for row in rows]
    for found in planned:
        details = found.details
        assert np.all((details.low <= details.mean) & (details.mean <= details.high))
        assert details.extra_costs[details.order_sizes.round(9) == found.order] == pytest.approx(0, abs=0.05)
        assert len(details.stock_by_age) == len(details.waste) == len(details.mean)


def test_an_exact_cost_curve_needs_no_second_solve_and_has_the_exact_costs():
    columns = {"shelf_life": 2, "lead_time": 1, "fixed_cost": 1}
    found, problem = order(columns, details=True), modelled(columns, None).problem
    sizes, exact = found.details.order_sizes.astype(int), ls.solve(problem, "sdp")
    assert found.method == "sdp"
    assert sizes[0] == 0 < found.order < sizes[-1] < 2 * found.order
    costs = exact.order_costs(sizes.tolist())
    assert not exact._more
    assert found.details.extra_costs == pytest.approx(costs - costs.min())


def test_the_band_of_the_forecast_chart_is_from_the_first_decile_to_the_last():
    details, daily = order(details=True).details, stats.nbinom(25 / 4, 5 / 9)  # mean 5, sd 3
    assert [details.low[0], details.high[0]] == daily.ppf([0.1, 0.9]).tolist()


@pytest.fixture
def odd_names(tmp_path):
    names = ["=SUM(A1)", "<b>[red]é", "007", "bad"]
    pd.DataFrame([item(name, shelf_life=0 if name == "bad" else 1) for name in names]).to_csv(tmp_path / "i.csv")
    pd.DataFrame([row for name in names for row in forecast(name)]).to_csv(tmp_path / "f.csv")
    return names, ["plan", "--items", tmp_path / "i.csv", "--forecast", tmp_path / "f.csv"]


def test_a_bad_item_gets_a_row_and_exit_code_1(run, odd_names):
    names, command = odd_names
    result = run(*command, "--json")
    assert result.code == 1
    assert [(row["item"], row["order"]) for row in result.json()] == list(zip(names, [6, 6, 6, None], strict=True))
    assert "row 5: shelf_life is '0'" in result.json()[3]["error"]
    assert all(name in run(*command).out for name in names)


def test_names_stay_text_in_every_output(run, odd_names, tmp_path):
    names, command = odd_names
    for suffix in ("csv", "xlsx", "json"):
        assert run(*command, "-o", tmp_path / f"out.{suffix}").out == ""
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert [row["item"] for row in csv.DictReader(file)] == ["'=SUM(A1)", *names[1:]]
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in names]
    assert json.loads((tmp_path / "out.json").read_text())[0]["arrival"] == "2025-03-17"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--today", "05/06/2025"], "year first"),
        (["--today", "2020-01-01"], "no day before"),
        (["--forecast", "f.csv"], "exactly one"),
        (["--method", "spd"], "Did you mean 'sdp'"),
        (["--column", "item"], "item=Artikel"),
        (["--column", "itme=x"], "cannot set 'itme'"),
        (["--item", "tea"], "has no item tea"),
        (["--encoding", "rot13"], "unknown"),
        (["--stock", "absent.csv"], "absent.csv: cannot be read"),
        (["-o", "orders.txt"], ".csv or .xlsx or .json"),
    ],
)
def test_bad_input_exits_with_2(run, shop, arguments, message):
    result = run("plan", *shop, *arguments)
    assert (result.code, result.out) == (2, "")
    assert message in result.err


def test_the_real_files_work_as_they_are(real_data):
    items, today = real_data / "restaurant_items.csv", "2015-10-26"
    for table in ("restaurant_statsforecast.csv", "steak_prophet.csv"):
        steak = ls.plan(items, forecast=real_data / table, today="2015-10-27")[-1]
        assert 40 <= steak.order <= 120
    assert not ls.plan(items, real_data / "restaurant_history.csv", today=today).failed
    assert not ls.plan(real_data / "bakery_items.csv", real_data / "bakery_history.csv").failed
    tulips = real_data / "tulips_history.csv"
    by_name = ls.plan([item("SoldTulips")], tulips)[0]
    assert 50 <= by_name.order == ls.plan([item("tulips")], tulips, columns={"quantity": "SoldTulips"})[0].order


def test_waiting_for_an_order_day_on_which_the_shop_is_closed_is_pointed_out():
    closure = [{"date": day(1), "end": day(2), "event": "closed"}]
    waits, orders = ls.plan(
        [item(lead_time=1), item("cream", lead_time=1, order_days="Mon,Thu-Sun")],
        forecast=forecast() + forecast("cream"),
        events=closure,
        today=MONDAY,
    )
    assert (waits.order, waits.next_order) == (0, day(2))
    assert any(f"due on {day(2)}, a closed day" in warning for warning in waits.warnings)
    assert (orders.order > 0, orders.arrival) == (True, day(3))
    assert not any("closed day" in warning for warning in orders.warnings)


def test_an_event_with_no_past_is_named_with_its_first_open_day():
    def warnings(last_closed):
        events = [
            {"date": day(1), "end": day(2), "event": "fair"},
            {"date": day(1), "end": day(last_closed), "event": "closed"},
        ]
        (milk,) = ls.forecast(history("milk", [9, 12, 10, 8, 11, 13, 7] * 4), events=events, today=MONDAY)
        return [warning for warning in milk.warnings if "fair" in warning]

    assert f"effect of fair (next on {day(2)})" in warnings(1)[0]
    assert warnings(2) == []
