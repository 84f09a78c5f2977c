"""Reads a column as typed values, one for each row of a table of items, suppliers or events.

Each function finds the column of the field `name`, so that the table's account names it. Indexing the result by a
row gives its value, or None for a blank or an absent column, or raises the error that names the cell and the cure.
"""

from __future__ import annotations

import calendar
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from lotsizing.errors import LotSizingError
from lotsizing.files.cells import BLANK, folded, number_readings
from lotsizing.files.tables import Table
from lotsizing.files.units import Unit
from lotsizing.model.checking import MAX_AMOUNT
from lotsizing.planning.inputs.weekdays import weekday_readings

Value = TypeVar("Value")

MAX_LEAD_TIME = 365  # days
_WORKING_WEEK = 5


class Unsuited(Exception):
    """A cell does not suit its field. The argument says what it should be."""


@dataclass(frozen=True)
class Cells(Generic[Value]):
    table: Table
    column: int | None
    _read: Callable[[int], Value | None]

    def __getitem__(self, row: int) -> Value | None:
        if self.column is None:
            return None
        try:
            return self._read(row)
        except Unsuited as wanted:
            raise LotSizingError(self.table.fault(row, self.column, str(wanted))) from None


@dataclass(frozen=True)
class Duration:
    """Whole periods, or working days. `warning` says so if they were rounded."""

    periods: int
    in_working_days: bool = False
    warning: str = ""


def with_units(table: Table, name: str, read: Callable[[float, Unit, int], Value]) -> Cells[Value]:
    """`read` gets each number, its unit and its row, and may raise `Unsuited`. An unreadable number is infinite."""
    if (column := table.find(name)) is None:
        return Cells(table, None, lambda _: None)
    measured = table.measured(column, name, table.unit_column_of(column))
    values, units = measured.values.tolist(), [measured.units[at] for at in measured.unit_at.tolist()]
    return Cells(table, column, lambda row: None if math.isnan(values[row]) else read(values[row], units[row], row))


def is_remark(table: Table, name: str, row: int, unit: Unit) -> bool:
    """Whether an unknown unit is a remark in the header, such as `(list)`, and not a word in the cell."""
    return unit.kind == "unknown" and bool(number_readings(table.cell(row, table.column_of(name))))


def unknown_unit(table: Table, column: int, unit: Unit, taken: str) -> str:
    """The warning for a remark in a header that may be a unit, or else nothing."""
    if unit.kind != "unknown":
        return ""
    return f"'{unit.text}' in '{table.header[column]}' is no known unit, and is read as {taken}. If not, rename it"


def number(table: Table, name: str, least: float = -math.inf, most: float = math.inf) -> Cells[float]:
    """A number in whatever unit the field is known to have, such as a temperature or a count of cases."""
    wanted = "a number" + (f" from {least:g}" if least > -math.inf else "") + (f" to {most:g}" * (most < math.inf))

    def read(value: float, unit: Unit, row: int) -> float:
        value /= 100 if unit.kind == "percent" else 1
        is_plain = unit.kind in ("none", "percent", "case") or is_remark(table, name, row, unit)
        if not (math.isfinite(value) and least <= value <= most and is_plain):
            raise Unsuited(wanted)
        return value

    return with_units(table, name, read)


def money(table: Table, name: str) -> Cells[float]:
    """A sum of money that is not for each unit, such as a fee."""

    def read(value: float, unit: Unit, row: int) -> float:
        is_sum = unit.kind in ("none", "money") and not unit.per
        if not (0 <= value <= MAX_AMOUNT and (is_sum or is_remark(table, name, row, unit))):
            raise Unsuited("a sum of money, 0 or more")
        return value * unit.size

    return with_units(table, name, read)


def in_periods(table: Table, name: str, value: float, unit: Unit, row: int) -> float:
    """A span of time in the reading's periods, or infinity if it is none. A bare number must be whole."""
    if unit.kind == "time" and not unit.per:
        return round(value * unit.size / table.reading.period_days, 9)
    if not value.is_integer() or (unit and not is_remark(table, name, row, unit)):
        return math.inf
    table.say_unit(table.column_of(name), f"{table.reading.period}s")
    return value


def lead_time(table: Table, name: str = "lead_time") -> Cells[Duration]:
    """From order to delivery, rounded up. Working days stay such where the period is a day."""
    period, most = table.reading.period, MAX_LEAD_TIME // table.reading.period_days

    def read(value: float, unit: Unit, row: int) -> Duration:
        if unit.kind == "working days":
            periods = value if period == "day" else value / _WORKING_WEEK
        else:
            periods = in_periods(table, name, value, unit, row)
        if not 0 <= periods <= most:
            raise Unsuited(f"a whole number of {period}s from 0 to {most}, or a time such as '2 working days'")
        whole = math.ceil(periods)
        warning = f"its {name} of {value:g} {unit.text} is rounded up to whole {period}s: {whole}" * (whole != periods)
        warning = warning or unknown_unit(table, table.column_of(name), unit, f"{period}s")
        return Duration(whole, unit.kind == "working days" and period == "day", warning)

    return with_units(table, name, read)


def words(table: Table, name: str, read: Callable[[str], Value | None], wanted: str) -> Cells[Value]:
    """`read` gets each cell in lower case, and gives None for one that is not `wanted`."""
    column = table.find(name)

    def value(row: int) -> Value | None:
        cell = folded(table.cell(row, column or 0))
        if number_readings(cell) is BLANK:
            return None
        if (found := read(cell)) is None:
            raise Unsuited(wanted)
        return found

    return Cells(table, column, value)


def text(table: Table, name: str) -> Cells[str]:
    """A name, as it is spelt."""
    if (column := table.find(name)) is not None:
        table.name_columns.add(column)
    return Cells(table, column, lambda row: table.cell(row, column or 0) or None)


def weekdays(table: Table, name: str) -> Cells[frozenset[int]]:
    """Monday is 0. Where a cell could be of two languages, as `ma` can, the column's other cells settle it."""
    if (column := table.find(name)) is None:
        return Cells(table, None, lambda _: None)
    texts, index = table.texts(column)
    readings = [weekday_readings(cell) for cell in texts]
    languages = [set(found) for found in readings if found]
    shared = set.intersection(*languages) if languages else set()
    choices = [
        list(dict.fromkeys(days for at, days in found.items() if at in shared or not shared)) for found in readings
    ]
    for cell, days in zip(texts, choices, strict=True):
        if len(days) > 1:
            said = " ".join(calendar.day_abbr[day] for day in sorted(days[0]))
            table.note(f"'{cell}' under '{table.header[column]}' is read as {said}. If not, write the days in full")

    def read(row: int) -> frozenset[int] | None:
        cell = folded(texts[index[row]])
        if number_readings(cell) is BLANK and cell not in ("none", "closed"):  # which do not mean every day
            return None
        if not choices[index[row]]:
            raise Unsuited("weekdays, such as 'Mon Wed Fri' or 'Mon-Fri', or blank for all")
        return choices[index[row]][0]

    return Cells(table, column, read)


def dates(table: Table, name: str, beside: tuple[str, ...] = ()) -> Cells[int]:
    """Ordinals of days. The fields `beside` are spelt in the same way."""
    if (column := table.find(name)) is None:
        return Cells(table, None, lambda _: None)
    table.name_columns.add(column)
    days = table.days(column, [at for other in beside for at in table.candidates(other)[:1]]).tolist()

    def read(row: int) -> int | None:
        if math.isinf(days[row]):
            raise Unsuited("a date, such as 2025-03-31")
        return None if math.isnan(days[row]) else int(days[row])

    return Cells(table, column, read)


def chances(cell: str) -> tuple[float, ...] | None:
    """A list of chances that sum to 1, as in `0.5 0.35 0.15`, `[0.5, 0.5]`, `0,5; 0,5` or `50%/50%`."""
    cell = re.sub(r"\s+%", "%", cell.strip("[](){} "))
    for separators in (r",?[\s;/|]+", r"[\s;/|,]+"):  # a comma is the decimal mark, or else parts the numbers
        parts = re.split(separators, cell)
        try:
            values = [float(part.removesuffix("%").replace(",", ".")) for part in parts]
        except ValueError:
            continue
        whole = 100 if "%" in cell or abs(sum(values) - 100) < 1e-6 else 1
        if min(values) >= 0 and abs(sum(values) / whole - 1) < 1e-6:
            return tuple(value / math.fsum(values) for value in values)
    return None
