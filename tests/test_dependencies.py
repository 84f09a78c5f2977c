"""The heart of the short suite: each dependency at work, with as little compiling as that takes.

CI runs the tests marked `short` on the lowest versions and the newest Python, and fails if a dependency goes unused.
"""

from datetime import date

import openpyxl
import pandas as pd
import pytest
from scipy.stats import poisson
from shops import MONDAY, forecast, item

import lotsizing as ls
from lotsizing.files.results import write_rows
from lotsizing.runtime.parallel import map_tasks

pytestmark = pytest.mark.short

NAME = "Crème fraîche"
ITEMS = [item(NAME, shelf_life=1)]
FORECAST = forecast(NAME, mean=5.0, sd=3.0)


def plan(items=None, **options):
    items = pd.DataFrame(ITEMS) if items is None else items
    return ls.plan(items, forecast=pd.DataFrame(FORECAST), today=MONDAY, method="sdp", **options)


@pytest.mark.parametrize("command", ["plan", "backtest", "order", "policy", "store simulate"])
def test_a_command_has_help_and_asks_for_what_it_requires(run, command):
    assert "Usage" in run(*command.split(), "--help").out
    result = run(*command.split())
    assert result.code == 2
    assert "Missing" in result.err


def test_the_exact_solver_and_its_heat_map(run, examples, tmp_path):
    assert run("order", examples / "slides.toml", "-m", "sdp").out.startswith("Order 7 now.")
    assert run("policy", examples / "slides.toml", "-m", "sdp", "-o", tmp_path / "policy.png").code == 0
    assert (tmp_path / "policy.png").read_bytes().startswith(b"\x89PNG")


def test_the_milp_joins_two_periods_to_save_a_fixed_cost():
    demand = {"distribution": "normal", "mean": [4, 3], "sd": [0, 0]}
    problem = ls.Problem.from_dict({"demand": demand, "costs": {"fixed": 10, "holding": 1, "shortage": 50}})
    assert ls.solve(problem, "milp").order() == 7


def test_a_closed_form_agrees_with_a_direct_sum():
    formula = ls.analytic.formula("poisson", "shortage")
    values = {"y": 5, "mu": 4}
    shortage = formula.subs({symbol: values[symbol.name] for symbol in formula.free_symbols})
    direct = sum((demand - 5) * poisson.pmf(demand, 4) for demand in range(5, 60))
    assert float(shortage) == pytest.approx(direct)


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "csv"])
def test_every_kind_of_table_gives_the_same_order(tmp_path, suffix):
    path = tmp_path / f"items.{suffix}"
    if suffix == "xlsx":
        write_rows(path, ITEMS)
    elif suffix == "parquet":
        pd.DataFrame(ITEMS).to_parquet(path)
    else:
        pd.DataFrame(ITEMS).to_csv(path, index=False, encoding="cp1252")
    [order], [expected] = plan(path), plan()
    assert (order.item, order.order, order.error) == (NAME, expected.order, None)


def test_a_code_page_that_is_not_western(tmp_path):
    name = "Молоко пастеризованное цельное"
    pd.DataFrame([item(name, shelf_life=1)]).to_csv(tmp_path / "items.csv", index=False, encoding="cp1251")
    [order] = ls.plan(tmp_path / "items.csv", forecast=pd.DataFrame(forecast(name)), today=MONDAY, method="sdp")
    assert (order.item, order.error) == (name, None)


def test_a_plan_as_a_workbook_and_a_page(tmp_path):
    orders = plan(details=True)
    orders.write(tmp_path / "orders.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "orders.xlsx").active
    assert (sheet["A2"].value, sheet["C2"].value) == (NAME, orders[0].order)
    ls.write_report(orders, tmp_path / "orders.html")
    assert "<html" in (tmp_path / "orders.html").read_text(encoding="utf-8")


def test_local_processes():
    assert map_tasks(abs, [-1, -2, -3], workers=2, small_seconds=0) == [1, 2, 3]


def test_a_cluster_on_this_machine():
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **loopback) as cluster:
        assert map_tasks(abs, [-1, -2, -3], scheduler=cluster.scheduler_address) == [1, 2, 3]


def test_the_calendar_of_holidays():
    import holidays

    assert date(2025, 4, 18) in holidays.country_holidays("DE", subdiv="BY", years=2025)  # Good Friday


def test_the_spaces_of_gymnasium():
    from gymnasium.spaces import Discrete

    assert Discrete(3, seed=0).sample() in range(3)
