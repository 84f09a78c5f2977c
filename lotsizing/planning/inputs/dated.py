"""Brings a table of figures by item and day into one shape, whether it is long, wide or a single series."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.files import conventions
from lotsizing.files.cells import date_readings, folded, month_end, week_start
from lotsizing.files.headers import header_words, without_unit
from lotsizing.files.tables import Table
from lotsizing.model.demand import Floats, Ints
from lotsizing.planning.inputs.item import Place
from lotsizing.planning.inputs.names import Names, drop_other_rows, is_total, overlong_rows, places_of
from lotsizing.wording import listed

__all__ = ["Dated", "Place", "arrange", "is_index", "names_week_end", "warn_of_totals"]


@dataclass
class Dated:
    """Where each figure of a table belongs. `series` and `days` broadcast to the shape rows x figures in a row.

    `columns` holds the figures of a wide table, and is None for a long one, which has one in each row.
    """

    places: list[Place]  # by series, with the item's name as the items table has it
    strays: list[str]  # names that the items table lacks
    series: Ints
    days: Floats  # ordinals, and NaN where there is a fault
    columns: list[int] | None
    faults: dict[int, str]  # by series


def is_index(header: str) -> bool:
    """Whether a header is what pandas or R give to row labels."""
    return bool(re.fullmatch(r"|index|level_0|unnamed: ?\d+|\.\.\.1|__index_level_0__", folded(header)))


def arrange(table: Table, names: Names, figure: str, has_figure: bool) -> Dated:
    """`figure` names the column of figures in a long table, and `has_figure` says whether one was found."""
    item, day = names.column_in(table), table.find("date")
    if is_index(table.header[0]) and len(table) and date_readings(table.cell(0, 0)):
        if day is not None and not table.holds_dates(day):  # the number of a week or a month
            del table.used[day]
        day = day if day in table.used else 0
    if day is None:
        return _day_a_column(table, names, item, figure)
    table.used[day] = "date"
    table.name_columns.update([day], table.candidates("date"))
    others = [at for at in range(len(table.header)) if at not in table.name_columns and at not in table.ignored]
    if names.is_open:
        others = [] if has_figure else [at for at in others if table.holds_numbers(at)]
    named = names.match([table.header[at] for at in others])
    if item is not None and named and not has_figure and not names.match(table.texts(item)[0]):
        del table.used[item]  # a wide table, with a column that only sounds like the items
        item = None
    if item is None and not has_figure:  # Salmon (kg)
        split = {at: without_unit(table.header[at]) for at in others if table.header[at] not in named}
        plain = names.match([name for name, unit in split.values() if unit])
        for at, (name, unit) in split.items():
            if unit and name in plain and plain[name] not in named.values():
                table.header[at], table.units_beside[at], named[name] = name, unit, plain[name]
    if names.is_open:
        named = {header: name for header, name in named.items() if not is_total(header)}
    if item is None and named and not table.mapped(figure):
        drop_other_rows(table, day, None)
        figures = [
            at
            for at in others
            if not is_index(header := table.header[at]) and (header in named or not is_total(header))
        ]
        fields = {at for name in table.layout.columns if name != figure for at in table.candidates(name)}
        figures = [at for at in figures if at not in fields or (table.header[at] in named and not names.is_open)]
        table.used = {at: name for at, name in table.used.items() if name != figure} | dict.fromkeys(figures, figure)
        return _item_a_column(table, names, day, figures)

    if item is None:
        drop_other_rows(table, day, None)
        only = _only_item(table, names, has_figure)
        places, series = places_of(table, None)
        places = [(only, location) for _, location in places]
    else:
        drop_other_rows(table, item, day, names.known)
        places, series = places_of(table, item)
    _check_rows(table)
    days, faults = _days(table, day), {}
    for row in np.flatnonzero(~np.isfinite(days))[::-1].tolist():
        faults[int(series[row])] = row
    reasons = {at: table.fault(row, day, "a date, such as 2025-03-31") for at, row in faults.items()}
    if not np.isfinite(days).any():
        raise LotSizingError(next(iter(reasons.values())))
    days[~np.isfinite(days)] = np.nan
    return _matched(table, names, Dated(places, [], series[:, None], days[:, None], None, reasons))


def names_week_end(table: Table) -> bool:
    """Whether a week's date is its last day, as under `Week ending`. Otherwise it is taken as the first."""
    headers = [table.header[column] for column, name in table.used.items() if name == "date"]
    return any(word.startswith("end") for header in headers for word in header_words(header))


def warn_of_totals(table: Table, places: Sequence[Place], days: Ints) -> None:
    """Warn of figures on `days` that may be totals of a longer period. They may also be those of a weekly stall."""
    period, gaps = table.reading.period, np.diff(days)
    # A month's end may cut a week short, so a few closer dates do not clear the table.
    usual = float(np.quantile(gaps, 0.25, method="higher")) if len(gaps) else 0.0
    if usual < (7 if period == "day" else 28):
        return
    apart = "a week" if usual < 14 else "a month" if 28 <= usual <= 31 else "weeks"
    cure = "weekly totals, give" if usual < 14 else "totals, export them by day, or by week for"
    warning = (
        f"{table.label}: its dates are {apart} apart, and each figure is taken as that of one {period}. "
        f"If they are {cure} --period week"
    )
    for place in places:
        table.reading.warn(*place, warning)


def _days(table: Table, column: int) -> Floats:
    """The dates of a column. Weeks and months that are named as such cannot be a day's."""
    if table.mostly(column, month_end) or (table.reading.period == "day" and table.mostly(column, week_start)):
        raise _totals(table, table.sample(column)[0])
    return table.days(column, is_series=True, also=week_start if table.reading.period == "week" else None)


def _totals(table: Table, example: object) -> LotSizingError:
    if week_start(example):
        return table.error(f"has figures by week, such as '{example}'. Give --period week, or export them by day")
    return table.error(f"has figures by month, such as '{example}'. Export them by day, or by week for --period week")


def _check_rows(table: Table) -> None:
    if not len(table):
        raise table.error("has no rows below its header. Export it again")


def _matched(table: Table, names: Names, dated: Dated) -> Dated:
    """`dated` under the names of the items table, with series that are spelt in two ways joined."""
    for row, fault in overlong_rows(table).items():
        dated.faults.update(dict.fromkeys(dated.series[row].tolist(), fault))
    found = dict.fromkeys(name for name, _ in dated.places)
    items = names.match(found)
    strays = names.report(table, found, items)
    joined: dict[Place, int] = {}
    spelt: dict[str, str] = {}
    keys = [(items.get(name, name), spelt.setdefault(folded(place), place)) for name, place in dated.places]
    index = np.array([joined.setdefault(key, len(joined)) for key in keys], dtype=np.int64)
    faults = {int(index[at]): fault for at, fault in dated.faults.items()}
    return Dated(list(joined), strays, index[dated.series], dated.days, dated.columns, faults)


def _item_a_column(table: Table, names: Names, day: int, columns: list[int]) -> Dated:
    headers = [table.header[at] for at in columns]
    days = _days(table, day)
    has_figures = table.grid.codes[:, columns].any(axis=1)
    for row in np.flatnonzero(~np.isfinite(days) & has_figures)[:1]:
        raise LotSizingError(table.fault(row, day, "a date, such as 2025-03-31"))
    table.keep(np.isfinite(days))  # what goes is a footer
    _check_rows(table)
    locations, location_at = table.texts(table.find("location"))
    places = [(header, location) for location in locations for header in headers]
    series = location_at[:, None] * len(headers) + np.arange(len(headers))
    times, reason = Counter(headers), f"{table.label}: has two columns for it. Keep one"
    faults = {at: reason for at, (header, _) in enumerate(places) if times[header] > 1}
    return _matched(table, names, Dated(places, [], series, days[np.isfinite(days), None], columns, faults))


def _day_a_column(table: Table, names: Names, item: int | None, figure: str) -> Dated:
    is_weekly = table.reading.period == "week"
    headers = [(is_weekly and week_start(header)) or header for header in table.header]
    columns = [at for at, header in enumerate(headers) if re.search(r"\d", str(header)) and date_readings(header)]
    if len(columns) < 2:
        totals = [header for header in table.header if week_start(header) or month_end(header)]
        raise _totals(table, totals[0]) if len(totals) > 1 else table.missing("date")
    if item is None and not is_index(table.header[0]):
        raise table.missing("item")
    item = item or 0
    table.used = {item: "item", **dict.fromkeys(columns, figure)}
    cells = [headers[at] for at in columns]
    days = conventions.as_days(cells, [], table.reading, lambda _: f"{table.label}, header", table.note, True)
    drop_other_rows(table, item, columns[0], names.known)
    _check_rows(table)
    places, series = places_of(table, item)
    series = np.broadcast_to(series[:, None], (len(table), len(columns)))
    return _matched(table, names, Dated(places, [], series, days[None, :], columns, {}))


def _is_field(table: Table, column: int) -> bool:
    return any(column in table.candidates(name) for name in table.layout.columns)


def _only_item(table: Table, names: Names, has_figure: bool) -> str:
    """The item of a table that names none, as Prophet's does not."""
    if names.is_open and has_figure:
        has_repeats = len(table.texts(table.column_of("date"))[0]) < len(table)
        for column in table.unused()[:100] if has_repeats else ():
            if not table.holds_numbers(column) and not table.holds_dates(column) and not _is_field(table, column):
                header = table.header[column]
                raise table.error(
                    f"has no column for item. If it is '{header}', give --column \"item={header}\", "
                    f'and if not, --column "ignore={header}"'
                )
        return PurePath(table.label).stem.partition(".")[0] if PurePath(table.label).suffix else "item"
    for column, header in enumerate(() if names.is_open else table.header[:100]):
        texts = table.texts(column)[0]
        if len(names.match(texts[:1000])) > len(texts[:1000]) / 10:
            raise table.error(f"has no column for item. If it is '{header}', give --column \"item={header}\"")
    if not has_figure:
        raise table.error(
            f"has no column for item, and none named after an item. Its columns are: {listed(table.header)}. Give "
            "--column item=HEADER, or for the figures of a single item --column quantity=HEADER and --item NAME"
        )
    choices = list(names.asked or names.known)
    if len(choices) > 1:
        stem = re.sub(r"[\W_]+", " ", f" {folded(PurePath(table.label).stem)} ")
        choices = [name for name in choices if re.sub(r"[\W_]+", " ", f" {folded(name)} ") in stem]
        if len(choices) != 1:
            raise table.error("has no column for item. Say which item it is for with --item NAME, or add the column")
        table.note(f"has no column for item, and is taken to be for {choices[0]}, as its name says")
    return choices[0]
