"""`forecast`: from a shop's sales to the demand that `plan` would expect."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial

from lotsizing.files.output import files_among
from lotsizing.files.tables import Source
from lotsizing.model.whole_numbers import whole_number
from lotsizing.planning.inputs.arguments import ordinal
from lotsizing.planning.inputs.assortment import Assortment
from lotsizing.planning.inputs.items import Failed
from lotsizing.planning.inputs.job import Job
from lotsizing.planning.inputs.options import new_reading, telling
from lotsizing.planning.results import Forecasts, ItemForecast, reason_for
from lotsizing.runtime.threads import map_in_threads

MAX_FORECAST_DAYS = 730
_BATCH = 64  # items to a thread at a time


def forecast(
    history: Source,
    *,
    today: date | str | None = None,
    days: int = 14,
    events: Source | None = None,
    holidays: str | None = None,
    period: str = "day",
    items: Source | None = None,
    only: str | Sequence[str] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    sheets: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Forecasts:
    """The demand for each item and location of `history`, as `plan` would expect it.

    Each table is a path or a data frame. The options not listed here are those of `plan`.

    Parameters
    ----------
    history : table
        Past sales. Those from `today` on are not used.
    today : date or str, optional
        The first day to forecast. By default the calendar's, if the history reaches it.
    days : int
        How many days to forecast, or with `period="week"` how many weeks.
    items : table, optional
        With it only its items are forecast, a new one from its `expected_sales`, and a `delivered` column shows the
        days that were sold out.

    Returns
    -------
    Forecasts
        An ItemForecast for each item and location. `to_frame()` and `write(path)` give a row for each date, with
        item, location, date, mean, sd and reasons, which `plan` takes as its `forecast`.
    """
    day, sources = None if today is None else ordinal(today, "--today"), [history, items, events]
    reading = new_reading(
        columns, sheets, period=period, sources=sources, date_order=date_order, decimal=decimal, encoding=encoding
    )
    periods = whole_number(days, "--days", 1, MAX_FORECAST_DAYS // reading.period_days)
    with telling(reading):
        shop = Assortment(items, reading, only, events, holidays)
        day, jobs = shop.from_history(history, day)

    dates = tuple(date.fromordinal(day + ahead * reading.period_days) for ahead in range(periods))
    work = partial(_expected, dates=dates)
    batches = (jobs[first : first + _BATCH] for first in range(0, len(jobs), _BATCH))
    rows = [row for batch in map_in_threads(lambda batch: list(map(work, batch)), batches) for row in batch]
    return Forecasts(rows, reading.notes, shop.unmatched, dates[0], input_files=files_among(*sources))


def _expected(job: Job | Failed, dates: tuple[date, ...]) -> ItemForecast:
    if isinstance(job, Failed):
        return ItemForecast(job.name, job.location, error=job.reason)
    try:
        demand = job.demand.demand(dates[0].toordinal(), len(dates))
    except Exception as error:  # whatever one item runs into, the others are still forecast
        return ItemForecast(job.item.name, job.item.location, error=reason_for(error))
    figures = (tuple(demand.mean.tolist()), tuple(demand.sd.tolist()), tuple(demand.reasons))
    return ItemForecast(
        job.item.name, job.item.location, dates, *figures, [*job.warnings, *demand.warnings], demand.notes
    )
