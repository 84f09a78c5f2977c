"""The profit that a simulated shop loses by planning from its own sales, against knowing its true demand."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from scipy import special, stats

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
from validation.forecasts import quantiles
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
    is_flat: bool = False  # with no weekly pattern


def _true_demand(mean: Floats | float) -> Any:
    return stats.nbinom(mean / (_DISPERSION - 1), 1 / _DISPERSION)


def newsvendor_order(job: Job, day: int) -> int:
    """For an item with a price of 1 that comes tomorrow and keeps for one day."""
    demand = job.demand.demand(day, 2)
    return int(quantiles(demand.mean[1:], demand.sd[1:], np.array([1 - job.item.unit_cost]))[0, 0])


def profits(shop: Shop, seed: int) -> dict[str, list[float]]:
    """By way of ordering, what each day of one run of demand earns."""
    first, days = _START - _KNOWN_DAYS, range(_START, _START + shop.days)
    offsets = np.arange(-_KNOWN_DAYS, shop.days + 30)
    usual = _MEAN * (np.ones(7) if shop.is_flat else _WEEKDAYS)[offsets % 7]
    mean = usual * np.where(offsets >= _RISE_DAY, shop.rise, 1)
    demand = _true_demand(mean).rvs(random_state=np.random.default_rng(seed)).astype(float)
    # Until the start it stocked the weekday's mean, and so was sold out on about half of the days.
    sold_out = (offsets < 0) & (demand >= usual.round())
    sales = Sales(first, np.where(sold_out, usual.round(), demand), np.zeros(len(demand), dtype=bool), sold_out)

    item = Item("item", shop.life, unit_cost=1 - shop.margin, price=1.0, lead_time=1)
    forecaster = fit([Series(item.name, "", sales)], Calendar(), _START)[0]
    books, solver = Books(Job(item, forecaster), days, 1.0, 0), Solver("auto", 0)
    truth = Forecast(first + np.arange(len(mean)), mean, np.sqrt(_DISPERSION * mean))
    # By day and by the units on the shelf, the expected sales. Expected sales and waste take the day's luck out.
    above = _true_demand(mean[_KNOWN_DAYS:, None]).sf(_UNITS)
    expected_sales = np.cumsum(above, axis=1) - above

    def planned(job: Job, day: int) -> int:
        if shop.life == 1:  # the plan's order is then the newsvendor's, which is far quicker to find
            return newsvendor_order(job, day)
        return decide_order(item, model(job, day, step=1.0), solver).order

    def order(way: str, ledger: Ledger, day: int) -> int:
        job, own = ledger.job_on(day), ledger.forecaster()
        if way == "ideal":
            return _ideal_order(own.sales.before(day), shop.margin)
        if way == "known":
            key = (item, shop.rise, shop.is_flat, day, job.lots)
            if key not in _known_orders:
                _known_orders[key] = planned(replace(job, demand=GivenForecast(truth, own.schedule)), day)
            return _known_orders[key]
        seen = replace(own.sales, sold_out=None) if way == "unmarked" else own.sales
        return planned(replace(job, demand=fit([Series(item.name, "", seen)], Calendar(), day)[0]), day)

    found = {}
    for way in ("known", "marked", *["unmarked"] * shop.unmarked, *["ideal"] * (shop.life == 1 and not shop.is_flat)):
        ledger, expiring = Ledger(books, days, books.empty()), []
        for day in days:
            expiring.append(sum(lot.quantity for lot in ledger.job_on(day).lots if lot.expiry == day))
            ledger.play(day, order(way, ledger, day))
        shelf = ledger.daily[:, 0, [forward.SERVED, forward.WASTED, forward.HELD]].sum(axis=1).astype(int)
        oldest, at = shelf if shop.life == 1 else np.array(expiring, dtype=int), np.arange(len(days))
        wasted = oldest - expected_sales[at, oldest]
        found[way] = (shop.margin * expected_sales[at, shelf] - item.unit_cost * wasted).tolist()
    return found


@cache
def _by_level() -> tuple[Floats, Floats]:
    """The chance of each demand, and of at least that, by units and by level."""
    demand = _true_demand(_LEVELS)
    return demand.pmf(_UNITS[:, None]), demand.sf(_UNITS[:, None] - 1)


def _ideal_order(past: Sales, margin: float) -> int:
    """Tomorrow's newsvendor order by Bayes' rule, for a shop that must learn only its weekdays and the day of the rise.

    It is told the average level, how far weekdays lie from that, the variance, and the size of the rise.
    """
    exactly, at_least = _by_level()
    sold, days = past.quantity.astype(int), np.arange(len(past.quantity))
    chances = np.where(past.sold_out[:, None], at_least[sold], exactly[sold])
    logs = np.zeros((len(days) + 1, 7, len(_LEVELS)))
    logs[days + 1, days % 7] = np.log(chances + 1e-300)
    before = logs.cumsum(axis=0)  # by the day of the rise, of which the last is "not yet"; by weekday; and by level
    usual = np.log(_MEAN * _WEEKDAYS)
    prior = stats.norm.logpdf(np.log(_LEVELS[:-_RISE_STEPS]), usual.mean(), usual.std())
    beliefs = np.exp(prior + before[:, :, :-_RISE_STEPS] + (before[-1] - before)[:, :, _RISE_STEPS:])

    totals = beliefs.sum(axis=2) + 1e-300
    log_rises = np.log(totals).sum(axis=1) - np.append(np.full(len(days), np.log(_DAYS)), 0)
    weekday = (len(days) + 1) % 7
    weighed = beliefs[:, weekday] * (special.softmax(log_rises) / totals[:, weekday])[:, None]
    tomorrow = exactly[:, :-_RISE_STEPS] @ weighed[-1] + exactly[:, _RISE_STEPS:] @ weighed[:-1].sum(axis=0)
    return int(np.searchsorted(np.cumsum(tomorrow), margin))


def _lost(runs: list[dict[str, list[float]]], way: str, since: int = 0) -> tuple[float, float]:
    """The percentage of profit lost from the day `since` on, and the half-width of its 95% interval."""
    pairs = np.array([(sum(run["known"][since:]), sum(run[way][since:])) for run in runs if way in run])
    return mean_and_half_width(100 * (pairs[:, 0] - pairs[:, 1]) / pairs[:, 0].mean())


def _both(by_rise: Sequence[list[dict[str, list[float]]]], way: str, spec: str) -> str:
    return " / ".join(format(_lost(runs, way)[0], spec) for runs in by_rise)


def main(arguments: list[str]) -> None:
    parser = study_parser("sold_out", __doc__)
    parser.add_argument(
        "--runs", type=int, default=4, help="runs of demand for each shop; four times as many at life 1"
    )
    flags = parser.parse_args(arguments)
    cells = [(0.3, 1)] if flags.quick else list(product(MARGINS, LIVES))
    runs, days, settled = (1, 3, 1) if flags.quick else (flags.runs, _DAYS, _RISE_DAY + 28)
    shops = [
        Shop(margin, life, rise, days, unmarked=run < (4 if life == 1 else 1))
        for (margin, life), rise in product(cells, RISES)
        for run in range(runs * (4 if life == 1 else 1))
    ]
    shops += [replace(shop, unmarked=False, is_flat=True) for shop in shops if shop.life == 1]
    with Study("sold_out", flags) as study:
        found, flat = defaultdict(list), defaultdict(list)
        for shop, run in zip(shops, study.run(profits, shops), strict=True):
            (flat if shop.is_flat else found)[shop.margin, shop.life, shop.rise].append(run)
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
                    "not marked": _both((steady, rising), "unmarked", ".0f"),
                }
            )
        study.table("sold-out", rows, PAGE)
        rows = [
            {
                "margin, %": round(100 * margin),
                **{
                    name: _both([runs[margin, 1, rise] for rise in RISES], way, ".1f")
                    for name, runs, way in (
                        ("lotsizing", found, "marked"),
                        ("ideal learner", found, "ideal"),
                        ("lotsizing, with no weekly pattern", flat, "marked"),
                    )
                },
            }
            for margin, life in cells
            if life == 1
        ]
        study.table("sold-out-ideal", rows, PAGE)
        lost = [_lost(own, "marked")[0] for own in found.values()]
        summary = (
            f"With sold-out days marked, the shops lose {np.mean(lost):.1f}% on average and {max(lost):.1f}% at worst. "
            f"{sum(share <= 2 for share in lost)} of the {len(lost)} lose 2% or less."
        )
        study.text("sold-out-summary", summary, PAGE)
