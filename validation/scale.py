"""Time and memory of `lotsizing plan` on made-up assortments of thousands of items."""

from __future__ import annotations

import csv
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from lotsizing.errors import LotSizingError
from validation.harness import DOCS, Study, machine, study_parser

TODAY = date(2025, 5, 5)
FORECAST_DAYS = 42
_WEEK = np.array([0.85, 0.8, 0.85, 0.95, 1.2, 1.35, 1.0])


def write_assortment(folder: Path, count: int, seed: int) -> None:
    """items.csv, forecast.csv and stock.csv. A smaller assortment is the start of a larger one.

    It is of the slowest kind to plan: every item has a fixed cost, and a forecast that differs from day to day.
    """
    random = np.random.default_rng(seed)
    items = ["item,shelf_life,lead_time,unit_cost,price,fixed_cost,holding_cost,waste_cost,case_size,issuing"]
    forecast, stock = ["item,date,mean,sd"], ["item,quantity,expiry,arrival"]
    days = [TODAY + timedelta(day) for day in range(FORECAST_DAYS + 4)]
    for number in range(count):
        name, mean = f"{number:07d}", float(np.exp(random.uniform(0, np.log(300))))
        life, lead, cost = int(random.integers(2, 15)), int(random.integers(0, 4)), random.uniform(0.3, 6)
        case = random.choice([size for size in (1, 1, 4, 6, 12, 24) if size <= max(1, mean * life / 2)])
        items.append(
            f"{name},{life},{lead},{cost:.2f},{cost * random.uniform(1.4, 3):.2f},{random.choice([2, 5, 10, 20])},"
            f"{cost * 0.005:.4f},{cost * 0.05:.2f},{case},{random.choice(['fifo', 'fifo', 'lifo'])}"
        )
        means = mean * np.resize(_WEEK, FORECAST_DAYS) * random.uniform(0.9, 1.1, FORECAST_DAYS)
        sds = np.sqrt(1.5 * means + (random.uniform(0.1, 0.3) * means) ** 2)
        forecast += [f"{name},{day},{m:.2f},{s:.2f}" for day, m, s in zip(days, means, sds, strict=False)]
        stock += [f"{name},{random.poisson(0.7 * mean)},{days[left]}," for left in random.integers(0, life - 1, 2)]
        stock += [f"{name},{random.poisson(mean)},,{days[wait]}" for wait in range(lead) if random.random() < 0.5]
    for table, lines in (("items", items), ("forecast", forecast), ("stock", stock)):
        (folder / f"{table}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


def _measured(count: int, seed: int, scheduler: str | None) -> dict[str, Any]:
    """Runs the command as a user would. Memory is the peak of the sum over its processes."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_assortment(folder, count, seed)
        command = [sys.executable, "-m", "lotsizing", "plan", "--today", str(TODAY), "-o", str(folder / "orders.csv")]
        command += [f"--{table}={folder / table}.csv" for table in ("items", "forecast", "stock")]
        command += ["--scheduler", scheduler] if scheduler else []
        started, peak = time.perf_counter(), 0
        with (folder / "log").open("w") as log, subprocess.Popen(command, stderr=log) as running:
            while running.poll() is None:
                with suppress(psutil.Error):
                    parent = psutil.Process(running.pid)
                    peak = max(peak, sum(each.memory_info().rss for each in (parent, *parent.children(True))))
                time.sleep(0.1)
        seconds = time.perf_counter() - started
        if running.returncode:
            raise LotSizingError(f"the plan of {count:,} items failed: {(folder / 'log').read_text()[-2000:]}")
        with (folder / "orders.csv").open(encoding="utf-8") as orders:
            methods = Counter(row["method"] for row in csv.DictReader(orders))
    return {
        "items": methods.total(),
        "seconds": seconds,
        "ms an item": 1000 * seconds / count,
        "peak memory, GB": peak / 1e9,
        "solved exactly, %": 100 * methods["sdp"] / count,
    }


def main(arguments: list[str]) -> None:
    parser = study_parser("scale", __doc__)
    parser.add_argument("--items", type=int, nargs="+", default=[1000, 10_000], help="the sizes of assortment")
    flags = parser.parse_args(arguments)
    with Study("scale", flags) as study:
        if not study.quick:
            _measured(100, study.seed, flags.scheduler)  # so that no timed run compiles
        rows = [_measured(count, study.seed, flags.scheduler) for count in ([3] if study.quick else flags.items)]
        study.table(
            "scale", rows, DOCS / "plan.md", {"seconds": ".0f", "ms an item": ".1f", "solved exactly, %": ".0f"}
        )
        study.text("scale-machine", f"Measured on {machine()}.", DOCS / "plan.md")
