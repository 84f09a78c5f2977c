"""The profit that a simulated shop loses by planning from its own sales, against knowing its true demand."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

from lotsizing.forecasting.demand import Forecast, Sales
from lotsizing.forecasting.events import Calendar
from lotsizing.forecasting.given import GivenForecast
from lotsizing.forecasting.model import Series, fit
from lotsizing.model import forward
from lotsizing.model.demand import Floats
from lotsizing.planning.inputs.item import Item
from lotsizing.planning.inputs.job import Job
from lotsizing.planning.ordering.decision import Solver, decide_order
from lotsizing.planning.ordering.item_problem import model
from lotsizing.planning.replay.ledger import Books, Ledger
from validation.harness import DOCS, Study, mean_and_half_width, study_parser

PAGE = DOCS / "sold-out.md"
MARGINS, LIVES, RISES = (0.2, 0.3, 0.5, 0.7), (1, 2, 3), (1.0, 1.5)

_MEAN, _DISPERSION = 30, 3  # a day; the variance over the mean
_WEEKDAYS = np.array([0.8, 0.85, 0.9, 1.0, 1.15, 1.35, 0.95])
_KNOWN_DAYS, _RISE_DAY, _DAYS = 56, 50, 150
_UNITS = np.arange(1000)
_RISE_STEPS = 20
_LEVELS = 10 * RISES[1] ** (np.arange(110) / _RISE_STEPS)  # that the ideal learner weighs
_START = date(2025, 3, 3).toordinal()  # a Monday
_known_orders: dict[Any, int] = {}  # runs of one shop often meet the same stock, and at a life of one day always


@dataclass(frozen=True)
class Shop:
    margin: float  # of the price
    life: int
    rise: float
    days: int
    unmarked: bool


def _true_demand(mean: Floats | float) -> Any:
    return stats.nbinom(mean / (_DISPERSION - 1), 1 / _DISPERSION)


def profits(shop: Shop, seed: int) -> dict[str, list[float]]:
    """By way of ordering, what each day of one run of demand earns."""
    first, days = _START - _KNOWN_DAYS, range(_START, _START + shop.days)
    offsets = np.arange(-_KNOWN_DAYS, shop.days + 30)
    usual = _MEAN * _WEEKDAYS[offsets % 7]
    mean = usual * np.where(offsets >= _RISE_DAY, shop.rise, 1)
    demand = _true_demand(mean).rvs(random_state=np.random.default_rng(seed)).astype(float)
    # Until the start it stocked the weekday's mean, and so was sold out on about half of the days.
    sold_out = (offsets < 0) & (demand >= usual.round())
    sales = Sales(first, np.where(sold_out, usual.round(), demand), np.zeros(len(demand), dtype=bool), sold_out)

    item = Item("item", shop.life, unit_cost=1 - shop.margin, price=1.0, lead_time=1)
    forecaster = fit([Series(item.name, "", sales)], Calendar(), _START)[0]
    books, solver = Books(Job(item, forecaster), days, 1.0, 0), Solver("auto", 0)
    truth = Forecast(first + np.arange(len(mean)), mean, np.sqrt(_DISPERSION * mean))
    # By day and by the units on the shelf, the expected sales. Counting those takes the day's luck out of the profit.
    above = _true_demand(mean[_KNOWN_DAYS:, None]).sf(_UNITS)
    expected_sales = np.cumsum(above, axis=1) - above

    def planned(job: Job, day: int) -> int:
        return decide_order(item, model(job, day, step=1.0), solver).order

    def order(way: str, ledger: Ledger, day: int) -> int:
        job, own = ledger.job_on(day), ledger.forecaster()
        if way == "ideal":
            return _ideal_order(own.sales.before(day), shop.margin)
        if way == "known":
            key = (item, shop.rise, day, job.lots)
            if key not in _known_orders:
                _known_orders[key] = planned(replace(job, demand=GivenForecast(truth, own.schedule)), day)
            return _known_orders[key]
        if way == "unmarked":
            job = replace(job, demand=own.with_sales(replace(own.sales, sold_out=None)))
        return planned(job, day)

    found = {}
    for way in ("known", "marked", *["unmarked"] * shop.unmarked, *["ideal"] * (shop.life == 1)):
        ledger = Ledger(books, days, books.empty())
        for day in days:
            ledger.play(day, order(way, ledger, day))
        served, wasted, held = ledger.daily[:, 0, [forward.SERVED, forward.WASTED, forward.HELD]].T
        luck = served - expected_sales[np.arange(len(days)), (served + wasted + held).astype(int)]
        # A unit that luck sells would have been thrown away if it kept one day, and else most likely sold later.
        worth = 1.0 if shop.life == 1 else shop.margin
        found[way] = (shop.margin * served - item.unit_cost * wasted - worth * luck).tolist()
    return found


@cache
def _by_level() -> tuple[Floats, Floats]:
    """The chance of each demand, and of at least that, by weekday and by level."""
    demand = _true_demand((_WEEKDAYS[:, None] * _LEVELS)[:, :, None])
    return demand.pmf(_UNITS), demand.sf(_UNITS - 1)


def _ideal_order(past: Sales, margin: float) -> int:
    """Tomorrow's newsvendor order by Bayes' rule, for a shop that is told all but its level and the day of the rise."""
    exactly, at_least = _by_level()
    belief = np.ones(len(_LEVELS))
    for day, (sold, sold_out) in enumerate(zip(past.quantity.astype(int), past.sold_out, strict=True)):
        belief[_RISE_STEPS:] += belief[:-_RISE_STEPS] / _DAYS
        belief *= (at_least if sold_out else exactly)[day % 7, :, sold]
        belief /= belief.sum()
    return int(np.searchsorted(np.cumsum(belief @ exactly[(len(past.quantity) + 1) % 7]), margin))


def _lost(runs: list[dict[str, list[float]]], way: str, since: int = 0) -> tuple[float, float]:
    """The percentage of profit lost from the day `since` on, and the half-width of its 95% interval."""
    pairs = np.array([(sum(run["known"][since:]), sum(run[way][since:])) for run in runs if way in run])
    return mean_and_half_width(100 * (pairs[:, 0] - pairs[:, 1]) / pairs[:, 0].mean())


def main(arguments: list[str]) -> None:
    parser = study_parser("sold_out", __doc__)
    parser.add_argument("--runs", type=int, default=6, help="runs of demand for each shop; twice as many at life 1")
    flags = parser.parse_args(arguments)
    cells = [(0.3, 1)] if flags.quick else list(product(MARGINS, LIVES))
    runs, days, settled = (1, 3, 1) if flags.quick else (flags.runs, _DAYS, _RISE_DAY + 28)
    shops = [
        Shop(margin, life, rise, days, unmarked=run < 2)
        for (margin, life), rise in product(cells, RISES)
        for run in range(runs * (2 if life == 1 else 1))
    ]
    with Study("sold_out", flags) as study:
        found = defaultdict(list)
        for shop, run in zip(shops, study.run(profits, shops), strict=True):
            found[shop.margin, shop.life, shop.rise].append(run)
        rows = []
        for margin, life in cells:
            steady, rising = (found[margin, life, rise] for rise in RISES)
            rows.append(
                {
                    "margin, %": round(100 * margin),
                    "life": life,
                    "steady": "{:.1f} ± {:.1f}".format(*_lost(steady, "marked")),
                    "rising": "{:.1f} ± {:.1f}".format(*_lost(rising, "marked")),
                    "from four weeks after the rise": "{:.1f} ± {:.1f}".format(*_lost(rising, "marked", settled)),
                    "ideal learner": " / ".join(
                        f"{_lost(own, 'ideal')[0]:.1f}" for own in (steady, rising) if life == 1
                    ),
                    "not marked": " / ".join(f"{_lost(own, 'unmarked')[0]:.0f}" for own in (steady, rising)),
                }
            )
        study.table("sold-out", rows, PAGE)
        lost = [_lost(own, "marked")[0] for own in found.values()]
        summary = (
            f"With sold-out days marked, the shops lose {np.mean(lost):.1f}% on average and {max(lost):.1f}% at worst. "
            f"{sum(share <= 2 for share in lost)} of the {len(lost)} lose 2% or less."
        )
        study.text("sold-out-summary", summary, PAGE)
