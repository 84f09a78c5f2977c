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
    """The demand for each item and location of a sales history, as `lotsizing.plan` would expect it.

    Each table is a data frame, or the path of a file.

    Parameters
    ----------
    history : table
        Past sales. Those from `today` on are not used.
    today : date or str, optional
        The first day to forecast. By default the calendar's, if the history reaches it.
    days : int
        How many days to forecast, or with ``period="week"`` how many weeks.
    events : table, optional
        Closures, promotions and other events, each with a ``date`` and an ``event``.
    holidays : str, optional
        The country and region whose public holidays apply, such as "DE-BY".
    period : {"day", "week"}
        What a row of the history stands for.
    items : table, optional
        With it only its items are forecast, a new one from its ``expected_sales``, and a ``delivered`` column shows
        the days that were sold out.
    only : str or list of str, optional
        The items to forecast.
    columns, sheets : mapping, optional
        Where to find a column or a table, as for `lotsizing.plan`.
    date_order, decimal, encoding : str, optional
        How the files are written, as for `lotsizing.plan`.

    Returns
    -------
    Forecasts
        An `ItemForecast` for each item and location. ``to_frame()`` and ``write(path)`` give a row for each date, with
        item, location, date, mean, sd and reasons, which `lotsizing.plan` takes as its ``forecast``.

    Examples
    --------
    >>> import pandas as pd
    >>> import lotsizing as ls
    >>> days = pd.date_range("2025-03-03", periods=28)
    >>> sales = pd.DataFrame({"date": days, "item": "milk", "sales": [9, 12, 10, 8, 11, 13, 7] * 4})
    >>> (milk,) = ls.forecast(sales, today="2025-03-31", days=3)
    >>> [round(mean) for mean in milk.mean]
    [9, 12, 10]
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
