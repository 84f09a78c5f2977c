"""Small made-up plans, which between them compile what a real plan needs."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from lotsizing.runtime.warm_up import WarmUp

_TODAY = "2025-03-31"
_ITEMS = {"item": ["milk", "flour"], "shelf_life": [3, "never"], "lead_time": [1, 0], "unit_cost": 0.5, "price": 1.5}


def warm_ups(plan: Callable[..., object], method: str, forecasts: bool, has_suppliers: bool) -> list[WarmUp]:
    """A job for each solver that `method` may use, for a supplier's joint order, and for the forecast."""
    methods = ["lookahead", "sdp"] if method == "auto" else [method]
    small = partial(_plan_a_shop, plan, methods[-1])
    return [
        *(partial(_plan_a_shop, plan, each) for each in methods),
        *[partial(small, has_supplier=True)] * has_suppliers,
        *[partial(small, forecasts=True)] * forecasts,
    ]


def _plan_a_shop(plan: Callable[..., object], method: str, has_supplier: bool = False, forecasts: bool = False) -> None:
    import pandas as pd  # here, since a plan from files does not wait for it

    tables = {"items": pd.DataFrame(_ITEMS).assign(holding_cost=0.05, supplier="mill")}
    dates = pd.date_range(_TODAY, periods=28)
    rows = pd.DataFrame([{"date": date, "item": item} for date in dates for item in tables["items"]["item"]])
    if forecasts:
        tables["history"] = rows.assign(date=rows["date"] - pd.Timedelta(days=len(dates)), sales=4 + rows.index % 5)
    else:
        tables["forecast"] = rows.assign(mean=4.0, sd=2.5)
    if has_supplier:
        tables["suppliers"] = pd.DataFrame([{"supplier": "mill", "delivery_fee": 2.0, "min_value": 12.0}])
    plan(**tables, today=_TODAY, method=method, details=True)
