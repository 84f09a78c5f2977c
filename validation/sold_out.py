"""The profit that a simulated shop loses by planning from its own sales, against knowing its true demand."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date
from itertools import product

import numpy as np

from lotsizing.forecasting.demand import Forecast, Sales
from lotsizing.forecasting.events import Calendar
from lotsizing.forecasting.given import GivenForecast
from lotsizing.forecasting.model import Series, fit
from lotsizing.planning.inputs.item import Item
from lotsizing.planning.inputs.job import Job
from lotsizing.planning.ordering.decision import Solver, decide_order
from lotsizing.planning.ordering.item_problem import model
from lotsizing.planning.replay.ledger import Books, Ledger
from validation.harness import DOCS, Study, mean_and_half_width, study_parser

PAGE = DOCS / "planner.md"
MARGINS, LIVES, RISES = (0.2, 0.3, 0.5, 0.7), (1, 2, 3), (1.0, 1.5)

_MEAN, _DISPERSION = 30, 3  # a day; the variance over the mean
_WEEKDAYS = np.array([0.8, 0.85, 0.9, 1.0, 1.15, 1.35, 0.95])
_KNOWN_DAYS, _RISE_DAY = 56, 50
_START = date(2025, 3, 3).toordinal()  # a Monday


@dataclass(frozen=True)
class Shop:
    margin: float  # of the price
    life: int
    rise: float
    days: int
    unmarked: bool


def profits(shop: Shop, seed: int) -> dict[str, float]:
    """What one run of demand earns a shop that knows its distribution, marks its sold-out days, or does not."""
    first, days = _START - _KNOWN_DAYS, range(_START, _START + shop.days)
    offsets = np.arange(-_KNOWN_DAYS, shop.days + 30)
    usual = _MEAN * _WEEKDAYS[offsets % 7]
    mean = usual * np.where(offsets >= _RISE_DAY, shop.rise, 1)
    demand = np.random.default_rng(seed).negative_binomial(mean / (_DISPERSION - 1), 1 / _DISPERSION).astype(float)
    # Until the start it stocked the weekday's mean, and so was sold out on about half of the days.
    sold_out = (offsets < 0) & (demand >= usual.round())
    sales = Sales(first, np.where(sold_out, usual.round(), demand), np.zeros(len(demand), dtype=bool), sold_out)

    item = Item("item", shop.life, unit_cost=1 - shop.margin, price=1.0, lead_time=1)
    forecaster = fit([Series(item.name, "", sales)], Calendar(), _START)[0]
    books, solver = Books(Job(item, forecaster), days, 1.0, 0), Solver("auto", 0)
    truth = GivenForecast(
        Forecast(first + np.arange(len(mean)), mean, np.sqrt(_DISPERSION * mean)), forecaster.schedule
    )

    found = {}
    for way in ("known", "marked", "unmarked")[: 2 + shop.unmarked]:
        ledger = Ledger(books, days, books.empty())
        for day in days:
            job, own = ledger.job_on(day), ledger.forecaster()
            seen = {"known": truth, "marked": own, "unmarked": own.with_sales(replace(own.sales, sold_out=None))}
            ledger.play(day, decide_order(item, model(replace(job, demand=seen[way]), day, step=1.0), solver).order)
        found[way] = ledger.result(way).profit or 0.0
    return found


def _lost(runs: list[dict[str, float]], way: str) -> tuple[float, float]:
    """The percentage of profit lost, and the half-width of its 95% interval."""
    known = np.mean([run["known"] for run in runs])
    return mean_and_half_width(100 * (run["known"] - run[way]) / known for run in runs if way in run)


def main(arguments: list[str]) -> None:
    parser = study_parser("sold_out", __doc__)
    parser.add_argument("--runs", type=int, default=8, help="runs of demand for each shop (default 8)")
    flags = parser.parse_args(arguments)
    cells = [(0.3, 1, rise) for rise in RISES] if flags.quick else list(product(MARGINS, LIVES, RISES))
    runs, days = (2, 3) if flags.quick else (flags.runs, 150)
    shops = [Shop(*cell, days, unmarked=run < 2) for cell in cells for run in range(runs)]
    with Study("sold_out", flags) as study:
        found = study.run(profits, shops)
        by_cell = {cell: found[at * runs : (at + 1) * runs] for at, cell in enumerate(cells)}
        rows = [
            {
                "margin, %": round(100 * margin),
                "life": life,
                "steady demand": "{:.1f} ± {:.1f}".format(*_lost(by_cell[margin, life, RISES[0]], "marked")),
                "demand rises by half": "{:.1f} ± {:.1f}".format(*_lost(by_cell[margin, life, RISES[1]], "marked")),
                "steady, not marked": _lost(by_cell[margin, life, RISES[0]], "unmarked")[0],
                "rising, not marked": _lost(by_cell[margin, life, RISES[1]], "unmarked")[0],
            }
            for margin, life in dict.fromkeys(cell[:2] for cell in cells)
        ]
        study.table("sold-out", rows, PAGE, dict.fromkeys(("steady, not marked", "rising, not marked"), ".0f"))
        lost = [_lost(own, "marked")[0] for own in by_cell.values()]
        summary = (
            f"With sold-out days marked, the shops lose {np.mean(lost):.1f}% on average, and {max(lost):.1f}% at worst."
        )
        study.text("sold-out-summary", summary, PAGE)
