"""The restaurant and bakery sales that the planning studies use. They are not part of this repository."""

from __future__ import annotations

import argparse
from pathlib import Path

from lotsizing.errors import LotSizingError
from lotsizing.planning.inputs.assortment import Assortment
from lotsizing.planning.inputs.job import Job
from lotsizing.planning.inputs.options import new_reading
from validation.harness import ROOT

LAST_DAYS = 365
_QUICK_DAYS = 7
_FAR_FUTURE = 10**6  # an ordinal


def add_data_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        type=Path,
        default=ROOT.parent / "shared" / "data",
        metavar="DIR",
        help="holds the four tables that docs/backtest.md names; --quick takes the example shop",
    )


def jobs_and_days(flags: argparse.Namespace) -> list[tuple[Job, range]]:
    """Each item with all its sales, and the ordinals of the days that it is judged on."""
    shop = ROOT / "examples" / "shop"
    tables = [
        (flags.data / f"{name}_items.csv", flags.data / f"{name}_history.csv") for name in ("restaurant", "bakery")
    ]
    if flags.quick:
        tables = [(shop / "items.csv", shop / "sales.csv")]
    elif not flags.data.is_dir():
        raise LotSizingError(f"{flags.data}: is not there. docs/backtest.md says where the sales are from; give --data")
    found = []
    for items, sales in tables:
        goods = Assortment(items, new_reading(None, None), ["Strawberries", "Sourdough loaf"] if flags.quick else None)
        history = goods.history(sales)
        stop = (history.last_day(_FAR_FUTURE) or 0) + 1
        days = range(stop - (_QUICK_DAYS if flags.quick else LAST_DAYS), stop)
        for job in goods.fitted(history.records(stop, 10 * LAST_DAYS), days.start):
            if not isinstance(job, Job):
                raise LotSizingError(f"{job.name}: {job.reason}")
            found.append((job, days))
    return found
