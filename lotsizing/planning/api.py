"""`plan` and `backtest`: from a shop's tables to a row for each item."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial

import numpy as np

from lotsizing.errors import LotSizingError, TooLargeError
from lotsizing.files.output import files_among
from lotsizing.files.tables import Source
from lotsizing.forecasting.demand import HISTORY_DAYS
from lotsizing.planning.inputs.arguments import check_range, ordinal
from lotsizing.planning.inputs.assortment import Assortment
from lotsizing.planning.inputs.options import new_reading, telling
from lotsizing.planning.inputs.suppliers import grouped
from lotsizing.planning.ordering.decision import Solver
from lotsizing.planning.ordering.joint.dispatch import plan_groups
from lotsizing.planning.replay.backtest import TUNING_DAYS
from lotsizing.planning.replay.shop_rules import rules_with
from lotsizing.planning.replay.suppliers import replay_group
from lotsizing.planning.results import Backtest, Plan, Replay
from lotsizing.planning.warm_ups import warm_ups
from lotsizing.runtime.parallel import map_tasks
from lotsizing.runtime.progress import Progress
from lotsizing.runtime.warm_up import warming_up

MAX_BACKTEST_DAYS = 3660
_SMALL_BACKTEST = 300  # item-days, which are done before other processes could start


def plan(
    items: Source,
    history: Source | None = None,
    *,
    forecast: Source | None = None,
    stock: Source | None = None,
    today: date | str | None = None,
    events: Source | None = None,
    holidays: str | None = None,
    suppliers: Source | None = None,
    period: str = "day",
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
    """Today's order for each item of a shop.

    Each table is a data frame, or the path of a file such as a CSV or an Excel workbook.

    Parameters
    ----------
    items : table
        A row for each item, with its ``shelf_life``, ``lead_time``, ``unit_cost`` and ``price``. Further columns
        give other costs and the ordering rules, such as ``fixed_cost``, ``case_size`` and ``order_days``.
    history : table, optional
        Past sales: a date, an item and a quantity in each row, or a date and a column for each item.
    forecast : table, optional
        In place of `history`, a forecast made elsewhere: a date, an item, ``mean`` and ``sd``, or the output of
        statsforecast or Prophet.
    stock : table, optional
        Lots and open orders. Without it every shelf is empty.
    today : date or str, optional
        The day to plan. By default the calendar's, if the tables reach it.
    events : table, optional
        Closures, promotions and other events, each with a ``date`` and an ``event``.
    holidays : str, optional
        The country and region whose public holidays apply, such as "DE-BY".
    suppliers : table, optional
        Delivery fees, minimums, van sizes and days. Each supplier's items are then ordered together.
    period : {"day", "week"}
        What a row of the tables, a shelf life, a lead time and a holding cost count in.
    only : str or list of str, optional
        The items to plan. The others still lend their sales to the forecast.
    method : str
        A method of `lotsizing.solve`.
    seed : int
        Fixes the simulated runs that give each order's fill rate, chance of a stock-out and waste.
    model : str, optional
        Which model to take from a `forecast` that holds several. By default the first that has intervals.
    interval : float, optional
        The coverage of a forecast's unlabelled interval, in per cent. By default Prophet's 80.
    dispersion : float, optional
        Variance over mean, for a forecast that gives only means.
    columns : mapping, optional
        Your own names for columns that are not recognised, such as ``{"quantity": "Units sold"}``.
    sheets : mapping, optional
        The sheet of a workbook that holds a table, such as ``{"stock": "Lager"}``.
    date_order : {"dmy", "mdy", "ymd"}, optional
        For dates that could be read in two ways.
    decimal : {".", ","}, optional
        The decimal mark, for numbers that could be read in two ways.
    encoding : str, optional
        That of the text files. By default it is detected.
    details : bool
        Keep what `lotsizing.write_report` draws.
    scheduler : str, optional
        The address of a Dask scheduler. By default this machine's cores do the work.
    progress : callable, optional
        Called with the share of the work that is done, from 0 to 1.

    Returns
    -------
    Plan
        An `Order` for each item and location. An item that cannot be planned has an ``error``, and stops no other.

    Examples
    --------
    Four weeks of made-up sales give the order for the next morning.

    >>> import pandas as pd
    >>> import lotsizing as ls
    >>> days = pd.date_range("2025-03-03", periods=28)
    >>> sales = pd.DataFrame({"date": days, "item": "milk", "sales": [9, 12, 10, 8, 11, 13, 7] * 4})
    >>> items = pd.DataFrame([{"item": "milk", "shelf_life": 3, "lead_time": 1, "unit_cost": 0.6, "price": 1.0}])
    >>> (milk,) = ls.plan(items, sales, today="2025-03-31")
    >>> milk.order, str(milk.arrival)
    (17, '2025-04-01')
    """
    if (history is None) == (forecast is None):
        raise LotSizingError("give exactly one of --history (past sales) and --forecast")
    if forecast is None and (model, interval, dispersion) != (None, None, None):
        raise LotSizingError("--model, --interval and --dispersion describe a --forecast. Leave them out")
    check_range(interval, "--interval", 1, 99.99, "a percentage, such as 80")
    check_range(dispersion, "--dispersion", 0.01, 10_000, "the variance of demand over its mean, such as 3")
    solver, day = Solver(method, seed), None if today is None else ordinal(today, "--today")
    sources = [items, history, forecast, stock, events, suppliers]
    reading = new_reading(
        columns, sheets, period=period, sources=sources, date_order=date_order, decimal=decimal, encoding=encoding
    )
    with warming_up([] if scheduler else warm_ups(plan, method, forecast is None, suppliers is not None)):
        with telling(reading):
            shop = Assortment(items, reading, only, events, holidays, whole_suppliers=suppliers is not None)
            if forecast is None:
                day, jobs = shop.from_history(history, day)
            else:
                day, jobs = shop.from_forecast(forecast, day, model, interval, dispersion)
            if stock is None:
                reading.notes.append("no --stock was given, so every shelf is taken as empty")
            else:
                jobs = shop.with_stock(jobs, stock, day)
            groups = grouped(shop, jobs, suppliers)
        orders, by_supplier = plan_groups(groups, day, solver, details, scheduler, progress)
    return Plan(
        [order for order in orders if suppliers is None or not shop.shown or order.item in shop.shown],
        reading.notes,
        shop.unmatched,
        date.fromordinal(day),
        period=period,
        suppliers=by_supplier,
        input_files=files_among(*sources),
    )


def backtest(
    items: Source,
    history: Source,
    start: date | str,
    *,
    end: date | str | None = None,
    rules: str | Sequence[str] | None = None,
    events: Source | None = None,
    holidays: str | None = None,
    suppliers: Source | None = None,
    period: str = "day",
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
    """Replay past sales day by day, to compare a method's orders with those of the rules that shops use.

    Each day's order is made from the sales before that day alone. The rules are "days-of-cover" and "order-up-to".

    Parameters
    ----------
    items, history : table
        As for `lotsizing.plan`.
    start : date or str
        The first day to replay. The days before it tune the rules.
    end : date or str, optional
        The last day to replay. By default the last of the history.
    rules : str or list of str, optional
        Rules to compare beside the usual two: "projected-stock".
    events, suppliers : table, optional
        As for `lotsizing.plan`.
    holidays : str, optional
        The country and region whose public holidays apply, such as "DE-BY".
    period : {"day", "week"}
        What a row of the tables, a shelf life, a lead time and a holding cost count in.
    only : str or list of str, optional
        The items to replay.
    method : str
        A method of `lotsizing.solve`.
    seed : int
        Fixes the draws of a method that samples.
    columns, sheets : mapping, optional
        Where to find a column or a table, as for `lotsizing.plan`.
    date_order, decimal, encoding : str, optional
        How the files are written, as for `lotsizing.plan`.
    details : bool
        Keep what `lotsizing.write_report` draws.
    scheduler : str, optional
        The address of a Dask scheduler. By default this machine's cores do the work.
    progress : callable, optional
        Called with the share of the work that is done, from 0 to 1.

    Returns
    -------
    Backtest
        For each item and location, a `Replay` of the method and then one of each rule.

    Examples
    --------
    >>> import pandas as pd
    >>> import lotsizing as ls
    >>> days = pd.date_range("2025-03-03", periods=28)
    >>> sales = pd.DataFrame({"date": days, "item": "milk", "sales": [9, 12, 10, 8, 11, 13, 7] * 4})
    >>> items = pd.DataFrame([{"item": "milk", "shelf_life": 3, "lead_time": 1, "unit_cost": 0.6, "price": 1.0}])
    >>> [(replay.method, replay.demand) for replay in ls.backtest(items, sales, "2025-03-28")]
    [('auto', 31.0), ('days-of-cover', 31.0), ('order-up-to', 31.0)]
    """
    solver, first = Solver(method, seed), ordinal(start, "--start")
    limit = date.today().toordinal() if end is None else ordinal(end, "--end") + 1
    if end is not None and limit <= first:
        raise LotSizingError(f"--end {end} is before --start {start}. Swap them")
    sources, compared = [items, history, events, suppliers], rules_with(rules)
    reading = new_reading(
        columns, sheets, period=period, sources=sources, date_order=date_order, decimal=decimal, encoding=encoding
    )
    with telling(reading):
        shop = Assortment(items, reading, only, events, holidays, whole_suppliers=suppliers is not None)
        past = shop.history(history)
        stop = (past.last_day(limit if limit > first else first + MAX_BACKTEST_DAYS) or 0) + 1
        if stop <= first or past.last_day(first) is None:
            known = (date.fromordinal(int(day)) for day in (np.nanmin(past.dated.days), np.nanmax(past.dated.days)))
            raise past.table.error(
                "runs from {} to {}, and needs days both before and from --start. Choose one between".format(*known)
            )
        if stop - first > MAX_BACKTEST_DAYS:
            raise TooLargeError(f"a backtest may span {MAX_BACKTEST_DAYS:,} days. Give a later --start, or an --end")
        stop += (first - stop) % reading.period_days
        records = past.records(stop, stop - first + TUNING_DAYS + HISTORY_DAYS)
        # Days that are added up into weeks may not fill the last.
        ends = (each.first + each.period * len(each.quantity) for each in records.values() if not isinstance(each, str))
        if (stop := next(ends, stop)) <= first:
            raise past.table.error("has no whole week from --start on. Choose an earlier day")
        jobs = shop.fitted(records, first)
        tasks = [part for group in grouped(shop, jobs, suppliers) for part in group.parts(1)]

    work = partial(replay_group, start=first, stop=stop, solver=solver, details=details, rules=compared)
    small_seconds = 2.0 if len(jobs) * (stop - first) // reading.period_days <= _SMALL_BACKTEST else 0.0
    answers = map_tasks(work, tasks, scheduler=scheduler, progress=progress, small_seconds=small_seconds)
    by_place: dict[int, list[Replay]] = {}
    for task, (by_item, note) in zip(tasks, answers, strict=True):
        by_place.update(zip(task.places, by_item, strict=True))
        if note:
            reading.notes.append(note)
            logging.getLogger("lotsizing").warning("Note: %s", note)
    rows = [row for place in range(len(jobs)) for row in by_place[place]]
    rows = [row for row in rows if suppliers is None or not shop.shown or row.item in shop.shown]
    first_day, last_day = date.fromordinal(first), date.fromordinal(stop - 1)
    return Backtest(
        rows, reading.notes, shop.unmatched, first_day, last_day, period=period, input_files=files_among(*sources)
    )
