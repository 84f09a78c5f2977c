"""How well the forecast from history does on the restaurant and bakery sales, beside simpler and heavier ones."""

from __future__ import annotations

from datetime import date
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.forecasting.demand import Sales
from lotsizing.model.demand import Floats
from lotsizing.model.problem import Problem
from lotsizing.planning.ordering.item_problem import demand_table
from validation.harness import DOCS, Study, study_parser
from validation.real_data import LAST_DAYS, add_data_flag, add_tuning_flag, read_jobs, refitted, shop_tables

PAGE = DOCS / "forecasting.md"
DECILES = np.arange(1, 10) / 10
DAYS = 7  # forecast at once
_EVERY = 6  # days between forecasts, so that each weekday meets each distance
_REGION = "DE-BW"  # of the restaurant, and by its closed days of the bakery
_ETS_DAYS = 730


class _Shop(NamedTuple):
    name: str
    history: Path
    last_days: int  # where scoring starts
    days: int
    ets: str  # the name of its column, if AutoETS is to run


def quantiles(mean: Floats, sd: Floats, chances: Floats = DECILES) -> Floats:
    """Periods by `chances`, from the distribution that a plan would use."""
    demand = Problem.from_dict({"demand": demand_table(mean, sd, is_count=True)}).demand
    return np.array([np.searchsorted(np.cumsum(demand.probabilities(at + 1)), chances) for at in range(len(mean))])


def pinball(misses: Floats, chances: Floats) -> Floats:
    """The loss of each quantile, from demand less that quantile."""
    return np.maximum(chances * misses, (chances - 1) * misses)


def _same_weekday(sales: Sales, day: int) -> Floats:
    """The mean and spread of the last eight such weekdays."""
    weeks = np.nan_to_num(sales.before(day, min(56, (day - sales.first) // DAYS * DAYS)).quantity).reshape(-1, DAYS)
    return quantiles(weeks.mean(axis=0), weeks.std(axis=0, ddof=1))


def _auto_ets(sales: Sales, day: int) -> Floats:
    from statsforecast.models import AutoETS

    fitted = AutoETS(season_length=7).forecast(sales.before(day, _ETS_DAYS).quantity, DAYS, level=[80])
    return quantiles(np.maximum(fitted["mean"], 0), (fitted["hi-80"] - fitted["lo-80"]) / 2 / 1.2815516)


def _scored(shop: _Shop, seed: int) -> list[dict[str, Any]]:
    plain, days = read_jobs(None, shop.history, shop.last_days)
    sales = [job.demand.sales for job in plain]
    unsold = np.flatnonzero(np.nansum([each.quantity for each in sales], axis=0) == 0)
    closures = [{"date": date.fromordinal(sales[0].first + int(at)), "event": "closed"} for at in unsold]
    told, _ = read_jobs(None, shop.history, shop.last_days, events=closures or None, holidays=_REGION)

    origins = days[: shop.days - DAYS + 1 : _EVERY]
    found: dict[str, list[list[Floats]]] = {}
    for day in origins:
        informed, uninformed = ([each.demand(day, DAYS) for each in refitted(jobs, day)] for jobs in (told, plain))
        today = {
            "with holidays and closures": [quantiles(each.mean, each.sd) for each in informed],
            "with no events": [quantiles(each.mean, each.sd) for each in uninformed],
            "no events, as Poisson": [quantiles(each.mean, np.sqrt(each.mean)) for each in uninformed],
            "last 8 weeks": [_same_weekday(each, day) for each in sales],
        } | ({shop.ets: [_auto_ets(each, day) for each in sales]} if shop.ets else {})
        for name, by_item in today.items():
            found.setdefault(name, []).append(by_item)

    sold = np.nan_to_num([[each.before(day + DAYS, DAYS).quantity for each in sales] for day in origins])
    rows = []
    for at, job in enumerate(plain):
        misses = {name: sold[:, at, :, None] - np.array(by_day)[:, at] for name, by_day in found.items()}
        loss = {name: 100 * pinball(miss, DECILES).mean() / sold[:, at].mean() for name, miss in misses.items()}
        covered = {name: 100 * (miss[:, :, -1] <= 0).mean() for name, miss in misses.items()}
        rows.append({"item": job.item.name, "loss": loss, "covered": covered})
    return rows


def _mean(label: str, rows: list[dict[str, Any]], key: str) -> dict[str, Any]:
    return {"item": label} | {name: float(np.mean([row[key][name] for row in rows])) for name in rows[0][key]}


def main(arguments: list[str]) -> None:
    parser = study_parser("forecasts", __doc__)
    add_data_flag(parser)
    add_tuning_flag(parser)
    flags = parser.parse_args(arguments)
    try:
        ets = "" if flags.quick or flags.tuning else f"AutoETS (statsforecast {metadata.version('statsforecast')})"
    except metadata.PackageNotFoundError:
        raise LotSizingError("this study compares with statsforecast. Run: pip install statsforecast") from None
    days = DAYS if flags.quick else LAST_DAYS
    last_days = days + LAST_DAYS * (flags.tuning and not flags.quick)
    shops = [_Shop(name, history, last_days, days, ets) for name, (_, history) in shop_tables(flags).items()]
    with Study("forecasts", flags) as study:
        by_shop = study.run(_scored, shops)
        everything = [row for rows in by_shop for row in rows]
        for table, key, spec in (("forecast-loss", "loss", ".2f"), ("forecast-coverage", "covered", ".1f")):
            rows = [{"item": row["item"], **row[key]} for row in everything if key == "loss"]
            rows += [_mean(f"{shop.name}, mean", own, key) for shop, own in zip(shops, by_shop, strict=True)]
            rows.append(_mean("all, mean", everything, key))
            study.table(table, rows, PAGE, dict.fromkeys(everything[0][key], spec))
