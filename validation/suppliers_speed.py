"""The processor time of `plan` for the items of one supplier, beside that of the same items planned alone."""

from __future__ import annotations

import logging
import os
import time
from datetime import date, timedelta
from typing import Any
from unittest import mock

import numpy as np

import lotsizing as ls
from validation.harness import DOCS, Study, machine, study_parser
from validation.suppliers_gaps import WEEK

TODAY = date(2025, 5, 5)
_SIZES = {2: 5, 3: 5, 12: 3, 200: 1, 2000: 1}  # with the runs of which the quickest counts
_DRY_FEES = (300, 700)


def tables(count: int, seed: int) -> dict[str, Any]:
    """Items that sell 1 to 100 a day and keep 2 to 14 days, with a day and a half of stock."""
    random, items, forecast, stock = np.random.default_rng(seed), [], [], []
    for number in range(count):
        name, mean, life = f"item {number}", np.exp(random.uniform(0, np.log(100))), int(random.integers(2, 15))
        cost, cases = random.uniform(0.3, 6), [size for size in (1, 1, 4, 6, 12) if size <= max(1, mean * life / 2)]
        items.append(
            {"item": name, "supplier": "S", "shelf_life": life, "lead_time": 1, "unit_cost": cost}
            | {"price": cost * random.uniform(1.4, 3), "holding_cost": cost / 200, "case_size": random.choice(cases)}
            | {"issuing": random.choice(["fifo", "fifo", "lifo"])}
        )
        for day, expected in enumerate(mean * np.resize(WEEK, 21) * random.uniform(0.9, 1.1, 21)):
            sd = np.sqrt(1.5 * expected + (0.2 * expected) ** 2)
            forecast.append({"item": name, "date": TODAY + timedelta(day), "mean": expected, "sd": sd})
        stock.append({"item": name, "quantity": random.poisson(1.5 * mean), "expiry": TODAY + timedelta(life - 2)})
    return {"items": items, "forecast": forecast, "stock": stock, "today": TODAY}


def _timed(runs: int, shop: dict[str, Any], terms: dict[str, float] | None) -> tuple[float, Any]:
    seconds = []
    for _ in range(runs):
        started = time.process_time()
        plan = ls.plan(**shop, suppliers=terms and [{"supplier": "S", **terms}])
        seconds.append(time.process_time() - started)
    if plan.failed:
        raise ls.LotSizingError(f"{plan.failed[0].item}: {plan.failed[0].error}")
    return min(seconds), plan


def _row(count: int, runs: int, seed: int, dry_fee: float = 0) -> dict[str, Any]:
    """With a `dry_fee`, the goods never expire and cost little to hold, so that they come only every few weeks."""
    shop = tables(count, seed)
    if dry_fee:
        shop["items"] = [
            one | {"shelf_life": "never", "holding_cost": one["unit_cost"] / 1000} for one in shop["items"]
        ]
        shop["stock"] = [{"item": lot["item"], "quantity": lot["quantity"]} for lot in shop["stock"]]
    alone, plan = _timed(runs, shop, None)
    value = sum(row.order * item["unit_cost"] for row, item in zip(plan, shop["items"], strict=True))
    fee = {"delivery_fee": dry_fee or max(value / 10, 1)}
    seconds, plan = _timed(runs, shop, fee)
    wanted = plan.suppliers[0]
    label = f"{count}, every {(wanted.next_order - TODAY).days} days" if dry_fee else f"{count:,}"
    row = {"items": label, "alone, ms an item": alone / count * 1000, "a fee": f"{seconds / alone:.1f}x"}
    limits = {
        "and a minimum": {"min_value": 1.3 * wanted.value},
        "and a full van": {"max_cases": max(0.8 * wanted.cases // 1, 1)},
    }
    return row | {name: f"{_timed(runs, shop, fee | limit)[0] / alone:.1f}x" for name, limit in limits.items()}


def main(arguments: list[str]) -> None:
    with (
        Study("suppliers_speed", study_parser("suppliers_speed", __doc__).parse_args(arguments)) as study,
        mock.patch.dict(os.environ, LOTSIZING_THREADS="1"),  # so that all the work is done in this process
        mock.patch.object(logging.getLogger("lotsizing"), "disabled", True),
    ):
        rows = [_row(2 if study.quick else 12, 1, study.seed + 1)]  # which loads the kernels
        if not study.quick:
            rows = [_row(count, runs, study.seed) for count, runs in _SIZES.items()]
            rows += [_row(6, 3, study.seed, fee) for fee in _DRY_FEES]
        study.table("suppliers-speed", rows, page=DOCS / "joint-order.md", formats={"alone, ms an item": ".1f"})
        study.text("suppliers-machine", f"Measured on one core of: {machine()}.", page=DOCS / "joint-order.md")
