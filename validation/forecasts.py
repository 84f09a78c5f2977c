"""How well the forecast from history does on the restaurant and bakery sales, beside simpler and heavier ones."""

from __future__ import annotations

from functools import partial
from importlib import metadata
from typing import Any

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.forecasting.demand import HISTORY_DAYS, Sales
from lotsizing.model.demand import Floats
from lotsizing.model.problem import Problem
from lotsizing.planning.inputs.job import Job
from lotsizing.planning.ordering.item_problem import demand_table
from validation.harness import DOCS, Study, study_parser
from validation.real_data import add_data_flag, jobs_and_days

PAGE = DOCS / "backtest.md"
CHANCES = np.arange(1, 10) / 10
DAYS = 7  # forecast at once
_EVERY = 6  # days between forecasts, so that each weekday meets each distance


def quantiles(mean: Floats, sd: Floats) -> Floats:
    """Days x CHANCES, from the law that a plan would use."""
    law = Problem.from_dict({"demand": demand_table(mean, sd, is_count=True)}).demand
    return np.array([np.searchsorted(np.cumsum(law.probabilities(day + 1)), CHANCES) for day in range(len(mean))])


def _ours(sales: Sales, day: int) -> Floats:
    demand = sales.demand(day, DAYS)
    return quantiles(demand.mean, demand.sd)


def _poisson(sales: Sales, day: int) -> Floats:
    mean = sales.demand(day, DAYS).mean
    return quantiles(mean, np.sqrt(mean))


def _same_weekday(sales: Sales, day: int) -> Floats:
    """The mean and spread of the last eight such weekdays."""
    weeks = sales.before(day, 56).quantity.reshape(-1, DAYS)
    return quantiles(weeks.mean(axis=0), weeks.std(axis=0, ddof=1))


def _auto_ets(sales: Sales, day: int) -> Floats:
    from statsforecast.models import AutoETS

    fitted = AutoETS(season_length=7).forecast(sales.before(day, HISTORY_DAYS).quantity, DAYS, level=[80])
    return quantiles(np.maximum(fitted["mean"], 0), (fitted["hi-80"] - fitted["lo-80"]) / 2 / 1.2815516)


def _scored(task: tuple[Job, range], seed: int, forecasters: dict[str, Any]) -> dict[str, Any]:
    job, days = task
    sales = job.demand.sales
    assert isinstance(sales, Sales)
    origins = days[: len(days) - DAYS + 1 : _EVERY]
    sold = np.array([sales.before(day + DAYS, DAYS).quantity for day in origins])
    scores: dict[str, Any] = {"item": job.item.name}
    for name, forecast in forecasters.items():
        misses = sold[:, :, None] - np.array([forecast(sales, day) for day in origins])
        pinball = np.maximum(CHANCES * misses, (CHANCES - 1) * misses).mean()
        scores[name] = {"covered": 100 * (misses[:, :, -1] <= 0).mean(), "loss": 100 * pinball / sold.mean()}
    return scores


def main(arguments: list[str]) -> None:
    parser = study_parser("forecasts", __doc__)
    add_data_flag(parser)
    flags = parser.parse_args(arguments)
    forecasters = {"ours": _ours, "ours as Poisson": _poisson, "last 8 weeks": _same_weekday}
    if not flags.quick:
        try:
            forecasters[f"AutoETS (statsforecast {metadata.version('statsforecast')})"] = _auto_ets
        except metadata.PackageNotFoundError:
            raise LotSizingError("this study compares with statsforecast. Run: pip install statsforecast") from None
    with Study("forecasts", flags) as study:
        scores = study.run(partial(_scored, forecasters=forecasters), jobs_and_days(flags))
        for table, key, spec in (("forecast-coverage", "covered", ".1f"), ("forecast-loss", "loss", ".2f")):
            rows = [{"item": row["item"], **{name: row[name][key] for name in forecasters}} for row in scores]
            rows.append({"item": "mean", **{name: float(np.mean([row[name] for row in rows])) for name in forecasters}})
            study.table(table, rows, PAGE, dict.fromkeys(forecasters, spec))
