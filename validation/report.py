"""The HTML page: its picture for the README, and its size and speed for an assortment of 10,000 items."""

from __future__ import annotations

import io
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from PIL import Image

import lotsizing as ls
from lotsizing.planning.results import Plan
from validation.browser import Tab, chromium, find_chromium
from validation.harness import DOCS, ROOT, Study, machine, study_parser
from validation.scale import TODAY, write_assortment

_WIDTH = 1100
_COPIES = 20


def _picture(tab: Tab, folder: Path, destination: Path) -> None:
    """The example shop's page, down to the end of its first card."""
    shop, page = ROOT / "examples" / "shop", folder / "shop.html"
    tables = {name: shop / f"{name}.csv" for name in ("stock", "events", "suppliers")}
    ls.write_report(ls.plan(shop / "supplied-items.csv", shop / "sold-out-sales.csv", **tables, details=True), page)
    tab.open(page, _WIDTH, 2400)
    bottom = tab.value("document.querySelector('.card').getBoundingClientRect().bottom")
    image = Image.open(io.BytesIO(tab.picture())).convert("RGB").crop((0, 0, _WIDTH, round(bottom) + 10))
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(destination, optimize=True)


def _seconds(action: Callable[..., Any], *arguments: Any) -> float:
    started = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - started


def _copies(plan: Plan, seed: int) -> Plan:
    """Each item at several places. Costs differ, or copies would sort together and compress too well."""
    random, orders = np.random.default_rng(seed), []
    for place in range(_COPIES):
        for order in plan:
            assert order.details and order.shortage_cost
            item, factor = order.details.item, random.uniform(0.5, 2)
            details = replace(order.details, item=replace(item, unit_cost=factor * item.unit_cost))
            orders.append(
                replace(order, location=f"shop {place}", shortage_cost=factor * order.shortage_cost, details=details)
            )
    return replace(plan, _rows=orders)


def _measured(tab: Tab, folder: Path, count: int, repeats: int, seed: int, scheduler: str | None) -> dict[str, Any]:
    write_assortment(folder, count, seed)
    tables, page = {name: folder / f"{name}.csv" for name in ("items", "forecast", "stock")}, folder / "assortment.html"
    planned = partial(ls.plan, **tables, today=TODAY, scheduler=scheduler)
    plan = _copies(planned(details=True), seed)  # untimed, since it may compile and start processes
    pairs = [(_seconds(partial(planned, details=True)), _seconds(planned)) for _ in range(repeats)]
    return {
        "items": len(plan),
        "planning, times as long": median(detailed / plain for detailed, plain in pairs),
        "writing, s": _seconds(ls.write_report, plan, page),
        "file, MB": page.stat().st_size / 1e6,
        "opening, s": _seconds(tab.open, page),
        "sorting, s": _seconds(tab.click, "#list th:nth-child(2) button"),
        "searching, s": _seconds(tab.enter, "#search", "1"),
    }


def main(arguments: list[str]) -> None:
    parser = study_parser("report", __doc__)
    parser.add_argument("--picture-only", action="store_true", help="measure nothing")
    flags = parser.parse_args(arguments)
    if (program := find_chromium()) is None:
        raise ls.LotSizingError("this study needs chromium on PATH. Install it")
    with Study("report", flags) as study, tempfile.TemporaryDirectory() as name, chromium(program) as tab:
        if flags.out:
            flags.out.mkdir(parents=True, exist_ok=True)
        _picture(tab, Path(name), (flags.out or (Path(name) if study.quick else DOCS)) / "report.png")
        if not flags.picture_only:
            count, repeats = (3, 1) if study.quick else (10_000 // _COPIES, 5)
            row = _measured(tab, Path(name), count, repeats, study.seed, flags.scheduler)
            formats = dict.fromkeys(list(row)[1:], ".1f")
            study.table("report", [row], DOCS / "report.md", formats)
            study.text("report-machine", f"Measured in headless Chromium on {machine()}.", DOCS / "report.md")
