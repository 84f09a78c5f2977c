"""Files that were stored with release 0.1.0 still open, with every value in them."""

import csv
import hashlib
import tomllib

import numpy as np
import pytest
from interface import RELEASE, read_json

import lotsizing as ls

SHOP = RELEASE / "examples" / "shop"
WEEKDAYS = {"Mon-Fri": {0, 1, 2, 3, 4}, "Mon-Sat": {0, 1, 2, 3, 4, 5}, "Mon Thu": {0, 3}, "Mon Wed Fri": {0, 2, 4}}


def checksum(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def test_the_fixtures_have_not_been_edited():
    sums = RELEASE / "SHA256SUMS"
    assert checksum(sums) == "2bbca3b5d4c04d19ad79abc2d789bd5dfa99cf2fa55289d145acc6ddcb8368c7"
    listed = {name: digest for digest, name in map(str.split, sums.read_text().splitlines())}
    assert {name: checksum(RELEASE / name) for name in listed} == listed


def assert_holds(loaded, stored, place):
    """Every value of `stored` stands at the same place in `loaded`, which may have more keys."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(loaded[key] if isinstance(loaded, dict) else getattr(loaded, key), value, f"{place}.{key}")
    elif isinstance(stored, list):
        assert len(loaded) == len(stored), place
        for at, value in enumerate(stored):
            assert_holds(loaded[at], value, f"{place}[{at}]")
    else:
        assert loaded == stored, place


@pytest.mark.short
@pytest.mark.parametrize("name", ["milk", "platelets", "slides"])
def test_a_problem_is_read_as_the_release_read_it(name):
    problem, as_released = ls.load(RELEASE / "examples" / f"{name}.toml"), RELEASE / "read" / f"{name}.json"
    assert_holds(problem.to_dict(), read_json(as_released), name)
    assert ls.load(as_released) == problem


@pytest.mark.parametrize("name", ["examples/store.toml", "papers/jackson2019/store.toml"])
def test_a_store_keeps_every_value(name):
    stored = tomllib.loads((RELEASE / name).read_text("utf-8"))
    for product in stored["products"]:
        for key in ("demand_size", "demand_interval", "lead_time"):
            if not isinstance(product[key], dict):  # a bare number is short for this
                product[key] = {"distribution": "deterministic", "mean": product[key]}
    assert_holds(ls.load_store(RELEASE / name), stored, name)


@pytest.mark.parametrize(
    ("name", "moments"),
    [("examples/chain.toml", (30, 9)), ("papers/kabadayi_keskinturk/chain.toml", (40, 140**0.5))],  # uniform, 20 to 60
)
def test_a_chain_keeps_every_value(name, moments):
    chain, stored = ls.load_chain(RELEASE / name), tomllib.loads((RELEASE / name).read_text("utf-8"))
    del stored["demand"]  # which becomes a table of probabilities
    assert_holds(chain, stored, name)
    sizes = np.arange(len(chain.demand))
    mean = chain.demand @ sizes
    sd = np.sqrt(chain.demand @ (sizes - mean) ** 2)
    assert (mean, sd) == pytest.approx(moments, rel=1e-4)


def rows_of(table):
    return list(csv.DictReader((SHOP / f"{table}.csv").read_text("utf-8").splitlines()))


def planned(today="2025-05-05", **tables):
    orders = ls.plan(SHOP / "items.csv", today=today, details=True, **tables)
    assert [(order.item, order.error) for order in orders] == [(row["item"], None) for row in rows_of("items")]
    return orders


def test_the_shops_items_and_stock_keep_every_value():
    orders = planned(history=SHOP / "sales.csv", stock=SHOP / "stock.csv")
    for order, row in zip(orders, rows_of("items"), strict=True):
        item = order.details.item
        assert (item.name, item.issuing, item.unit) == (row.pop("item"), row.pop("issuing"), row.pop("unit"))
        assert item.order_days == WEEKDAYS[row.pop("order_days")]
        assert_holds(item, {column: float(cell) for column, cell in row.items() if cell}, item.name)

        stock = {"on_hand": 0, "on_order": 0, "expired": 0}
        for lot in rows_of("stock"):
            if lot["item"] == item.name:
                kind = "on_order" if lot["arrival"] else "expired" if lot["expiry"] < "2025-05-05" else "on_hand"
                stock[kind] += float(lot["quantity"])
        assert {kind: getattr(order, kind) for kind in stock} == pytest.approx(stock)


@pytest.mark.parametrize("today", ["2025-03-03", "2025-04-28", "2025-05-05"])
def test_the_shops_sales_keep_every_value(today):
    days = [day for day in rows_of("sales") if day["date"] < today][-56:]  # a plan shows the last eight weeks
    for order in planned(today, history=SHOP / "sales.csv"):
        np.testing.assert_allclose(order.details.history[-56:], [float(day[order.item] or "nan") for day in days])


def test_the_shops_forecast_keeps_its_means():
    for order in planned(forecast=SHOP / "forecast.csv"):
        stored = [float(row["mean"]) for row in rows_of("forecast") if row["item"] == order.item]
        days = min(len(stored), len(order.details.mean))
        assert days > 0
        np.testing.assert_allclose(order.details.mean[:days], stored[:days], rtol=0.01)
