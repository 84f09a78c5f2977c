"""`plan` and `backtest`: from a shop's tables to a row for each item."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from lotsizing.errors import LotSizingError, TooLargeError
from lotsizing.files.output import files_among
from lotsizing.files.tables import Source
from lotsizing.forecasting.demand import HISTORY_DAYS
from lotsizing.planning.inputs.assortment import Assortment, new_reading, telling
from lotsizing.planning.ordering.decision import Solver
from lotsizing.planning.ordering.orders import orders_for
from lotsizing.planning.replay.backtest import TUNING_DAYS, replay
from lotsizing.planning.results import Backtest, Plan
from lotsizing.runtime.parallel import map_tasks
from lotsizing.runtime.progress import Progress

MAX_BACKTEST_DAYS = 3660
_BATCH = 20  # items in a task: enough to make the cost of sending it small
_SMALL_BACKTEST = 300  # item-days, which are done before other processes could start


def plan(
    items: Source,
    history: Source | None = None,
    *,
    forecast: Source | None = None,
    stock: Source | None = None,
    today: date | str | None = None,
    only: str | Sequence[str] | None = None,
    method: str = "auto",
    seed: int = 0,
    model: str | None = None,
    interval: float | None = None,
    dispersion: float | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    sheets: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    details: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Today's order for each item. Each table is a path or a data frame; give `history` or `forecast`.

    The options are those of `lotsizing plan` (docs/planner.md and docs/tables.md), with `only` for `--item`.
    `details` keeps what a report draws. An item that cannot be planned gets a row with its `error`.
    """
    if (history is None) == (forecast is None):
        raise LotSizingError("give exactly one of --history (past sales) and --forecast")
    if forecast is None and (model, interval, dispersion) != (None, None, None):
        raise LotSizingError("--model, --interval and --dispersion describe a --forecast. Leave them out")
    _check_range(interval, "--interval", 1, 99.99, "a percentage, such as 80")
    _check_range(dispersion, "--dispersion", 0.01, 10_000, "the variance of demand over its mean, such as 3")
    solver, day = Solver(method, seed), None if today is None else _ordinal(today, "--today")
    reading = new_reading(columns, sheets, date_order=date_order, decimal=decimal, encoding=encoding)
    with telling(reading):
        shop = Assortment(items, reading, only)
        if forecast is None:
            day, jobs = shop.from_history(history, day)
        else:
            day, jobs = shop.from_forecast(forecast, day, model, interval, dispersion)
        if stock is None:
            reading.notes.append("no --stock was given, so every shelf is taken as empty")
        else:
            jobs = shop.with_stock(jobs, stock)

    size = min(max(len(jobs) // 50, 1), _BATCH)
    batches = [jobs[first : first + size] for first in range(0, len(jobs), size)]
    work = partial(orders_for, today=day, solver=solver, details=details)
    orders = [order for batch in map_tasks(work, batches, scheduler=scheduler, progress=progress) for order in batch]
    input_files = files_among(items, history, forecast, stock)
    return Plan(orders, reading.notes, shop.unmatched, date.fromordinal(day), input_files=input_files)


def backtest(
    items: Source,
    history: Source,
    start: date | str,
    *,
    end: date | str | None = None,
    only: str | Sequence[str] | None = None,
    method: str = "auto",
    seed: int = 0,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    sheets: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    details: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Replay `history` from `start` to `end` (by default its last day), under `method` and the rules that shops use.

    The options are those of `plan`. docs/backtest.md gives the method.
    """
    solver, first = Solver(method, seed), _ordinal(start, "--start")
    limit = date.today().toordinal() if end is None else _ordinal(end, "--end") + 1
    if end is not None and limit <= first:
        raise LotSizingError(f"--end {end} is before --start {start}. Swap them")
    reading = new_reading(columns, sheets, date_order=date_order, decimal=decimal, encoding=encoding)
    with telling(reading):
        shop = Assortment(items, reading, only)
        past = shop.history(history)
        stop = (past.last_day(limit if limit > first else first + MAX_BACKTEST_DAYS) or 0) + 1
        if stop <= first or past.last_day(first) is None:
            known = (date.fromordinal(int(day)) for day in (np.nanmin(past.dated.days), np.nanmax(past.dated.days)))
            raise past.table.error(
                "runs from {} to {}, and needs days both before and from --start. Choose one between".format(*known)
            )
        if stop - first > MAX_BACKTEST_DAYS:
            raise TooLargeError(f"a backtest may span {MAX_BACKTEST_DAYS:,} days. Give a later --start, or an --end")
        jobs = shop.joined(past.sales(stop, stop - first + TUNING_DAYS + HISTORY_DAYS), "history")

    work = partial(replay, start=first, stop=stop, solver=solver, details=details)
    small_seconds = 2.0 if len(jobs) * (stop - first) <= _SMALL_BACKTEST else 0.0
    by_item = map_tasks(work, jobs, scheduler=scheduler, progress=progress, small_seconds=small_seconds)
    rows = [row for rows in by_item for row in rows]
    first_day, last_day = date.fromordinal(first), date.fromordinal(stop - 1)
    return Backtest(rows, reading.notes, shop.unmatched, first_day, last_day, input_files=files_among(items, history))


def _ordinal(day: Any, option: str) -> int:
    try:
        found = day if isinstance(day, date) else date.fromisoformat(str(day).strip().partition("T")[0])
        if 1900 <= found.year < 3000:
            return found.toordinal()
    except ValueError:
        pass
    raise LotSizingError(f"{option} must be a date written year first, such as 2025-03-31, not '{day}'")


def _check_range(value: Any, option: str, least: float, most: float, meaning: str) -> None:
    if value is not None and not (isinstance(value, Real) and least <= float(value) <= most):
        raise LotSizingError(f"{option} must be {meaning}, from {least:g} to {most:g}, not {value!r}")
