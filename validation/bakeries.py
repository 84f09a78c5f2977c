"""Replays a published newsvendor study of 94 bakery series, with one forecast a day from the days before it."""

from __future__ import annotations

from datetime import date
from functools import partial

import numpy as np

from lotsizing.model.demand import Floats
from lotsizing.planning.inputs.job import Job
from validation.forecasts import PAGE, pinball, quantiles
from validation.harness import Study, study_parser
from validation.real_data import LAST_DAYS, SHOP, add_data_flag, add_tuning_flag, data_folder, read_jobs, refitted

RATIOS = np.array([0.9, 0.75, 0.5, 0.25, 0.1])
# From the results by series in github.com/opimwue/A-structured-evaluation-of-data-driven-newsvendor-approaches
_PUBLISHED = (0.561, 0.551, 0.526, 0.490, 0.417)
_SCORED_DAYS = 297
_FIRST_TRAINING_DAY = date(2016, 1, 29).toordinal()
_TASKS = 12


def _orders(days: range, seed: int, jobs: list[Job]) -> list[Floats]:
    """Days by series by RATIOS."""
    orders = []
    for day in days:
        demands = [forecaster.demand(day, 1) for forecaster in refitted(jobs, day)]
        mean, sd = np.array([(demand.mean[0], demand.sd[0]) for demand in demands]).T
        orders.append(quantiles(mean, sd, RATIOS))
    return orders


def scores(sold: Floats, orders: Floats, training: Floats) -> Floats:
    """Series by RATIOS: the share saved of the cost of always ordering that quantile of `training`.

    `sold` and `training` are days by series, and `orders` is days by series by RATIOS.
    """
    fixed = np.quantile(training, RATIOS, axis=0, method="inverted_cdf").T
    ours, theirs = (pinball(sold[:, :, None] - each, RATIOS).sum(axis=0) for each in (orders, fixed))
    return 1 - ours / theirs


def main(arguments: list[str]) -> None:
    parser = study_parser("bakeries", __doc__)
    add_data_flag(parser)
    add_tuning_flag(parser)
    flags = parser.parse_args(arguments)
    if flags.quick:
        jobs, days = read_jobs(None, SHOP / "sales.csv", 7, ["Strawberries", "Sourdough loaf"])
    else:
        folder, last_days = data_folder(flags, "bakeries"), _SCORED_DAYS + LAST_DAYS * flags.tuning
        jobs, days = read_jobs(None, folder / "history.csv.gz", last_days, events=folder / "events.csv.gz")
        days = days[:_SCORED_DAYS]
    first = jobs[0].demand.sales.first
    sold = np.nan_to_num([job.demand.sales.quantity for job in jobs]).T
    training = sold[max(_FIRST_TRAINING_DAY - first, 0) : days.start - first]

    size = -(-len(days) // _TASKS)
    with Study("bakeries", flags) as study:
        parts = study.run(partial(_orders, jobs=jobs), [days[at : at + size] for at in range(0, len(days), size)])
        found = scores(sold[days.start - first : days.stop - first], np.concatenate(parts), training)
        columns = [*(f"{ratio:g}" for ratio in RATIOS), "mean"]
        by_ratio = {"lotsizing": found.mean(axis=0)}
        if not flags.quick and not flags.tuning:
            by_ratio["the study's best model"] = np.array(_PUBLISHED)
        rows = [
            {"critical ratio": name, **dict(zip(columns, [*figures.tolist(), float(figures.mean())], strict=True))}
            for name, figures in by_ratio.items()
        ]
        study.table("bakeries", rows, PAGE, dict.fromkeys(columns, ".3f"))
        by_series = [
            {"location": job.item.location, "item": job.item.name, "score": float(own.mean())}
            for job, own in zip(jobs, found, strict=True)
        ]
        study.records("series", by_series)
