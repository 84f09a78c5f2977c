"""The real sales that the planning and forecasting studies use. They are not part of this repository."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

from lotsizing.errors import LotSizingError
from lotsizing.files.tables import Source
from lotsizing.forecasting.events import Calendar, Schedule
from lotsizing.forecasting.model import Forecaster, Series, fit
from lotsizing.planning.inputs.assortment import Assortment
from lotsizing.planning.inputs.job import Job
from lotsizing.planning.inputs.options import new_reading
from validation.harness import ROOT

LAST_DAYS = 365
SHOP = ROOT / "examples" / "shop"
_QUICK_DAYS = 7
_FAR_FUTURE = 10**6  # an ordinal


def add_data_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        type=Path,
        default=ROOT.parent / "shared" / "data",
        metavar="DIR",
        help="holds the tables that docs/data.md describes; --quick needs none",
    )


def add_tuning_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--tuning", action="store_true", help="score a year earlier, where parameters may be compared")


def data_folder(flags: argparse.Namespace, name: str = "") -> Path:
    folder: Path = flags.data / name
    if not folder.is_dir():
        raise LotSizingError(f"{folder}: is not there. docs/data.md says how to get the sales; give --data")
    return folder


def read_jobs(
    items: Source | None,
    history: Source,
    last_days: int,
    only: list[str] | None = None,
    events: Source | None = None,
    holidays: str | None = None,
) -> tuple[list[Job], range]:
    """Each item with all its sales, fitted before the `last_days`, and the ordinals of those days."""
    goods = Assortment(items, new_reading(None, None), only, events, holidays)
    sales = goods.history(history)
    stop = (sales.last_day(_FAR_FUTURE) or 0) + 1
    jobs = []
    for job in goods.fitted(sales.records(stop, 10 * LAST_DAYS), stop - last_days):
        if not isinstance(job, Job):
            raise LotSizingError(f"{job.name}: {job.reason}")
        jobs.append(job)
    return jobs, range(stop - last_days, stop)


def shop_tables(flags: argparse.Namespace) -> dict[str, tuple[Path, Path]]:
    """The items table and the history of each shop."""
    if flags.quick:
        return {"example": (SHOP / "items.csv", SHOP / "sales.csv")}
    folder = data_folder(flags)
    return {name: (folder / f"{name}_items.csv", folder / f"{name}_history.csv") for name in ("restaurant", "bakery")}


def jobs_and_days(flags: argparse.Namespace) -> list[tuple[Job, range]]:
    """Each item with all its sales and no events, and the ordinals of the days that it is judged on."""
    last_days, only = (_QUICK_DAYS, ["Strawberries", "Sourdough loaf"]) if flags.quick else (LAST_DAYS, None)
    shops = [read_jobs(items, sales, last_days, only) for items, sales in shop_tables(flags).values()]
    return [(job, days) for jobs, days in shops for job in jobs]


class _CalendarOf(Calendar):
    """The calendar that `jobs` were read with."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self._schedules = {(job.item.name, job.item.location): job.demand.schedule for job in jobs}

    def of(self, item: str, location: str) -> Schedule:
        return self._schedules[item, location]


def refitted(jobs: Sequence[Job], today: int) -> list[Forecaster]:
    """The forecasters that a plan on the ordinal `today` would have, without reading the tables again."""
    series = [Series(job.item.name, job.item.location, job.demand.sales) for job in jobs]
    return fit(series, _CalendarOf(jobs), today)
