"""Reads the items table."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotsizing.errors import LotSizingError, TooLargeError
from lotsizing.files.cells import BLANK, folded, number_readings
from lotsizing.files.tables import Table
from lotsizing.model.checking import MAX_AMOUNT
from lotsizing.model.whole_numbers import MAX_UNITS
from lotsizing.planning.inputs.item import Item
from lotsizing.planning.inputs.names import drop_other_rows, overlong_rows
from lotsizing.wording import listed

MAX_ITEMS = 1_000_000  # pairs of item and location
MAX_LEAD_TIME = 365
MAX_SHELF_LIFE = 36_500

_NEVER = ("never", "inf", "infinite", "unlimited")
_WEIGHTS = re.compile(r"kgs?|kilo(?:gram(?:me)?)?s?|lbs?|pounds?|l|lit(?:re|er)s?|t|tonnes?|tons?|gal(?:lon)?s?")
_WEEKDAYS = (  # English, German, French and Spanish
    "monday montag lundi lunes",
    "tuesday dienstag mardi martes",
    "wednesday mittwoch mercredi miércoles miercoles weds",
    "thursday donnerstag jeudi jueves",
    "friday freitag vendredi viernes",
    "saturday samstag samedi sábado sabado",
    "sunday sonntag dimanche domingo",
)
_DAY_GROUPS = {"all": "mon-sun", "daily": "mon-sun", "every day": "mon-sun", "weekdays": "mon-fri"}


@dataclass(frozen=True)
class Failed:
    """An item that cannot be planned, and why."""

    name: str
    location: str
    reason: str


def _is_days(least: int, most: int) -> Callable[[float], bool]:
    return lambda value: value.is_integer() and least <= value <= most


_COST = (lambda value: 0 <= value <= MAX_AMOUNT, "a number, 0 or more", "")
_AMOUNT = (lambda value: 0 <= value <= MAX_UNITS, f"a number from 0 to {MAX_UNITS:,}", "")
# The test, the wording and the permitted suffix of each column of numbers.
_NUMBERS: dict[str, tuple[Callable[[float], bool], str, str]] = {
    "shelf_life": (_is_days(1, MAX_SHELF_LIFE), "a whole number of days, 1 or more, or 'never'", "days?|d"),
    "lead_time": (_is_days(0, MAX_LEAD_TIME), f"a whole number of days from 0 to {MAX_LEAD_TIME}", "days?|d"),
    **dict.fromkeys(("unit_cost", "price", "fixed_cost", "holding_cost", "waste_cost", "shortage_cost"), _COST),
    "fill_rate": (lambda value: 0 < value < 1 or 1 < value < 100, "above 0 and below 1, such as 0.95 or 95%", "%"),
    "case_size": (lambda value: 0.001 <= value <= MAX_UNITS, "a number above 0", ""),
    "min_order": _AMOUNT,
    "max_order": _AMOUNT,
}


def _weekday(word: str) -> int | None:
    """The day whose name starts with `word`, in the first language that has one."""
    found = [
        (at, day) for day, names in enumerate(_WEEKDAYS) for at, n in enumerate(names.split()) if n.startswith(word)
    ]
    return min(found)[1] if found and len(word) > 1 else None


def _order_days(text: str) -> frozenset[int] | None:
    text = re.sub(r"\.?\s*(?:[-\u2013]|\bto\b)\s*", "-", _DAY_GROUPS.get(text, text))
    days: set[int] = set()
    for part in re.findall(r"[\w-]+", re.sub(r"\band\b", " ", text)):
        ends = [day for word in part.split("-") if (day := _weekday(word)) is not None]
        if len(ends) != part.count("-") + 1:
            return None
        days.update(ends if len(ends) != 2 else ((ends[0] + step) % 7 for step in range((ends[1] - ends[0]) % 7 + 1)))
    return frozenset(days) or None


# The reader and the wording of each column of words.
_WORDS: dict[str, tuple[Callable[[str], Any], str]] = {
    "order_days": (_order_days, "weekdays, such as 'Mon Wed Fri' or 'Mon-Fri', or blank for all"),
    "issuing": ({"fifo": "fifo", "fefo": "fifo", "lifo": "lifo"}.get, "fifo or lifo"),
    "unmet_demand": (
        {"lost": "lost", "lost sales": "lost", "backorder": "backorder", "backorders": "backorder"}.get,
        "lost or backorder",
    ),
    "unit": (str, ""),
}


def read_items(table: Table) -> list[Item | Failed]:
    """An item, or the reason why there is none, for each row."""
    name_at, location_at = table.require("item"), table.find("location")
    table.name_columns.update(table.candidates("item"), table.candidates("location"))
    columns = {name: column for name in (*_NUMBERS, *_WORDS) if (column := table.find(name)) is not None}
    for name in ("shelf_life", "unit_cost"):
        if name not in columns:
            raise table.missing(name)
    if not columns.keys() & {"price", "shortage_cost", "fill_rate"}:
        raise table.missing("price")
    if unused := [h for at, h in enumerate(table.header) if h and at not in {*columns.values(), *table.name_columns}]:
        table.note(f"columns not used: {listed(unused)}. To use one, give --column NAME=HEADER")

    check_item_count(len(table), table.label)
    _drop_footer(table)
    # "Total" is also a brand, and is a sum only at the foot.
    above_foot = [table.cell(row, name_at) for row in range(len(table) - 1)]
    brands = {name for name in above_foot[:-1] if name and name != table.header[name_at]}
    drop_other_rows(table, name_at, columns["shelf_life"], brands - {n for n in above_foot[:1] if n[:1] in "(["})
    if not len(table):
        raise table.error("has no items below its header. Add a row for each")

    numbers = {n: table.numbers(columns[n], _NUMBERS[n][2]).tolist() for n in _NUMBERS if n in columns}
    slipped = overlong_rows(table)
    items: dict[tuple[str, str], Item | Failed] = {}
    for row in range(len(table)):
        name, location = table.cell(row, name_at), "" if location_at is None else table.cell(row, location_at)
        item: Item | Failed
        try:
            if row in slipped:
                raise LotSizingError(slipped[row])
            _check_code(table, row, name_at)
            item = Item(name=name, location=location, **_fields(table, row, columns, numbers))
        except LotSizingError as error:
            item = Failed(name, location, str(error))
        key = (name, folded(location))
        if items.setdefault(key, item) != item:
            reason = f"{table.place(row)}: the item is listed again, with other values. Keep one row"
            items[key] = Failed(name, location, reason)
    if len(items) < len(table):
        table.note("an item that is listed more than once gets one row in the result")
    return list(items.values())


def _drop_footer(table: Table) -> None:
    """Lone cells below an empty row at the foot, such as "Printed on 5 May", are no items."""
    lines, is_lone = table.grid.lines, np.count_nonzero(table.grid.codes, axis=1) == 1
    last = int(np.flatnonzero(~is_lone).max(initial=-1))
    if 0 < last + 1 < len(table) and lines[last + 1] > lines[last] + 1:
        table.note(f"left out the text below the table, from row {lines[last + 1]}")
        table.keep(np.arange(len(table)) <= last)


def check_item_count(count: int, label: str) -> None:
    if count > MAX_ITEMS:
        raise TooLargeError(f"{label}: holds {count:,} items, and the limit is {MAX_ITEMS:,}. Split it by location")


def _check_code(table: Table, row: int, column: int) -> None:
    cell = table.grid.values[table.grid.codes[row, column]]
    if (isinstance(cell, float) and abs(cell) >= 1e15) or re.fullmatch(r"\d(?:[.,]\d+)?E\+\d\d", str(cell)):
        raise LotSizingError(
            table.fault(row, column, "the whole code, but a spreadsheet has rounded it. Export the column as text")
        )


def _fields(table: Table, row: int, columns: dict[str, int], numbers: dict[str, list[float]]) -> dict[str, Any]:
    fields: dict[str, Any] = {"price": None}
    for name, values in numbers.items():
        value, (is_valid, wanted, _) = values[row], _NUMBERS[name]
        if name == "shelf_life" and not math.isfinite(value) and folded(table.cell(row, columns[name])) in _NEVER:
            fields[name] = None
        elif is_valid(value):
            fields[name] = int(value) if name in ("shelf_life", "lead_time") else value
        elif not math.isnan(value) or name in ("shelf_life", "unit_cost"):
            raise LotSizingError(table.fault(row, columns[name], wanted))
    for name, (read, wanted) in _WORDS.items():
        text = folded(table.cell(row, columns[name])) if name in columns else ""
        # "None" as order days does not mean all of them.
        if text and (number_readings(text) is not BLANK or (name == "order_days" and text in ("none", "closed"))):
            fields[name] = read(text)
            if fields[name] is None:
                raise LotSizingError(table.fault(row, columns[name], wanted))

    place = table.place(row)
    if fields.get("fill_rate", 0) > 1:
        fields["fill_rate"] /= 100
    if "fill_rate" in fields and "shortage_cost" in fields:
        raise LotSizingError(f"{place}: has both a fill_rate and a shortage_cost. Leave one of them blank")
    if fields["price"] is None and not fields.keys() & {"fill_rate", "shortage_cost"}:
        raise LotSizingError(f"{place}: price is blank. Give a price, a shortage_cost or a fill_rate")
    sizes = [fields.get(name, 0.0) for name in ("case_size", "min_order", "max_order")]
    fields["is_weighed"] = bool(_WEIGHTS.fullmatch(fields.get("unit", ""))) or not all(map(float.is_integer, sizes))
    case, least, most = sizes
    if most and most < (max(math.ceil(least / case - 1e-9), 1) * case if case else least) - 1e-9:
        raise LotSizingError(f"{place}: no order fits min_order, max_order and case_size. Raise max_order")
    return fields
