"""Settles the decimal mark and the order of day and month, from the cells that can be read in one way only."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import Any

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.files.cells import ANY, Readings, as_text, date_readings
from lotsizing.files.reading import Reading
from lotsizing.model.demand import Floats

_ORDERS = {"dmy": "the day first", "mdy": "the month first"}


def first_unclear(readings: Sequence[Readings]) -> int | None:
    return next((at for at, reading in enumerate(readings) if len(reading) > 1), None)


def shown(readings: Iterable[Readings]) -> set[str]:
    """The conventions that some cell can only be read by."""
    return {convention for reading in readings if len(reading) == 1 for convention in reading} - {ANY}


def chosen(readings: Sequence[Readings], convention: str) -> Floats:
    """The value of each cell under `convention`: NaN where blank, infinite where unreadable."""
    return np.array(
        [r[convention] if convention in r else next(iter(r.values()), np.inf) for r in readings], dtype=float
    )


def as_days(
    cells: Sequence[Any],
    others: Sequence[Any],
    reading: Reading,
    place: Callable[[int], str],
    note: Callable[[str], None],
    is_series: bool,
) -> Floats:
    """The ordinals of `cells`, which are spelt like `others`. The dates of a series follow each other closely."""
    readings, asked = [date_readings(cell) for cell in cells], reading.date_order
    if _is_year_first(readings) and asked is None:
        raise LotSizingError(
            f"{place(0)}: dates such as '{as_text(cells[-1])}' may start or end with the year. "
            "Say which with --date-order ymd, dmy or mdy"
        )
    if asked == "ymd" and all("ymd" in each for each in readings if each and ANY not in each):
        return chosen(readings, asked)
    evidence = [*readings, *map(date_readings, others)]
    evidence = [{order: day for order, day in each.items() if order != "ymd"} for each in evidence]
    evidence = [{ANY: r["dmy"]} if len(r) == 2 and r["dmy"] == r["mdy"] else r for r in evidence]
    readings, orders = evidence[: len(cells)], shown(evidence)
    if (unclear := first_unclear(readings)) is None:
        return chosen(readings, ANY)

    text = as_text(cells[unclear])
    if len(orders) == 1:
        order = orders.pop()
    elif asked in _ORDERS:
        order = asked
    elif not orders and re.match(r"\D*\d+\. ?\d+\.", text):  # no country puts the month first with points
        order = "dmy"
    elif not orders and is_series and (order := _daily_order(readings)):
        note(f"its dates are read with {_ORDERS[order]}, which makes them daily. If not, give --date-order")
    elif not orders and (order := _order_seen(readings, reading)):
        note(f"its dates are read with {_ORDERS[order]}, as in the other tables. If not, give --date-order")
    else:
        one, other = (date.fromordinal(int(readings[unclear][order])) for order in _ORDERS)
        raise LotSizingError(
            f"{place(unclear)}: the date '{text}' is ambiguous: it may be {one.day} {one:%B} or {other.day} {other:%B}"
            f"{', and other rows use both orders' if orders else ''}. "
            "Give --date-order dmy if the day comes first, or --date-order mdy if the month does"
        )
    days = chosen(readings, order)
    if is_series and reading.dates_seen is None:
        reading.dates_seen = order, float(days[np.isfinite(days)].max())
    return days


def _by_order(readings: Sequence[Readings]) -> dict[str, Floats]:
    days = {order: chosen(readings, order) for order in _ORDERS}
    return {order: np.unique(each[np.isfinite(each)]) for order, each in days.items()}


def _daily_order(readings: Sequence[Readings]) -> str:
    """The order under which the dates are days in a row, unless under the other they are the firsts of months."""
    days = _by_order(readings)
    for order, other in (("dmy", "mdy"), ("mdy", "dmy")):
        if len(days[order]) >= 3 and np.median(np.diff(days[order])) <= 2 < np.median(np.diff(days[other])):
            return "" if all(date.fromordinal(int(day)).day == 1 for day in days[other]) else order
    return ""


def _order_seen(readings: Sequence[Readings], reading: Reading) -> str:
    """The order of the sales, if it also puts these dates nearer to their end. The files may be of two systems."""
    if reading.dates_seen is None:
        return ""
    order, last = reading.dates_seen
    distance = {
        each: np.abs(days - last).mean() for each, days in _by_order([r for r in readings if len(r) > 1]).items()
    }
    return order if distance[order] == min(distance.values()) else ""


def _is_year_first(readings: Sequence[Readings]) -> bool:
    """Whether dates such as 24-03-01 lie closer together when the year is taken to come first."""
    short = [reading for reading in readings if reading and ANY not in reading]
    if not short or not all("ymd" in reading for reading in short):
        return False
    spans = {o: np.ptp([r[o] for r in short]) for o in ("dmy", "mdy", "ymd") if all(o in r for r in short)}
    return bool(spans.pop("ymd") < min(spans.values(), default=np.inf))
