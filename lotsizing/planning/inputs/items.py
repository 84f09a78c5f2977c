"""Reads the items table."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lotsizing.errors import LotSizingError, TooLargeError
from lotsizing.files.cells import folded, number_readings
from lotsizing.files.headers import header_key
from lotsizing.files.tables import Table
from lotsizing.files.units import BULK, GOODS, NO_UNIT, Unit, read_unit_name
from lotsizing.model.checking import MAX_AMOUNT
from lotsizing.model.whole_numbers import MAX_UNITS
from lotsizing.planning.inputs import fields
from lotsizing.planning.inputs.fields import Cells, Duration, Unsuited
from lotsizing.planning.inputs.item import Item
from lotsizing.planning.inputs.measures import conversion
from lotsizing.planning.inputs.names import drop_other_rows, overlong_rows, places_of
from lotsizing.planning.inputs.unused import ITEM_CHECKS, Rows, account_for_unused
from lotsizing.wording import listed

MAX_ITEMS = 1_000_000  # pairs of item and location
MAX_SHELF_LIFE = 36_500  # days

_NEVER = ("never", "inf", "infinite", "unlimited")
_GROCY_LIFE = ("defaultbestbeforedays", "defaultduedays")  # under these headers, -1 is never
_SIZES = ("case_size", "min_order", "max_order", "expected_sales")
_COSTS = ("unit_cost", "price", "fixed_cost", "holding_cost", "waste_cost", "shortage_cost")
_ISSUING = {"fifo": "fifo", "fefo": "fifo", "lifo": "lifo"}
_UNMET = {"lost": "lost", "lost sales": "lost", "backorder": "backorder", "backorders": "backorder"}
_MAIN = {"unit_cost", "price"}
_CURRENCY_CODES = {"€": "eur", "eur": "eur", "£": "gbp", "gbp": "gbp", "$": "usd", "usd": "usd", "chf": "chf"}
_TAKEN_AS_OWN = "the item is taken to be sold, ordered and priced in that unit. Give it a unit to settle that"
_LEAST_WEIGHED = 0.4  # kg or l: an item in pounds is planned in fractions, and one in grams is not


@dataclass(frozen=True)
class Failed:
    """An item that cannot be planned, and why."""

    name: str
    location: str
    reason: str
    supplier: str = ""


def read_items(table: Table) -> list[Item | Failed]:
    """An item, or the reason why there is none, for each row."""
    name_at, location_at = table.require("item"), table.find("location")
    table.name_columns.update(table.candidates("item"), table.candidates("location"))
    life_at = table.require("shelf_life")
    table.require("unit_cost")
    if not any(map(table.candidates, ("price", "shortage_cost", "fill_rate"))):
        raise table.missing("price")

    check_item_count(len(table), table.label)
    _drop_footer(table)
    # "Total" is also a brand, and is a sum only at the foot.
    above_foot = [table.cell(row, name_at) for row in range(len(table) - 1)]
    brands = {name for name in above_foot[:-1] if name and name != table.header[name_at]}
    drop_other_rows(table, name_at, life_at, brands - {n for n in above_foot[:1] if n[:1] in "(["})
    if not len(table):
        raise table.error("has no items below its header. Add a row for each")

    row_fields, slipped = _Fields(table), overlong_rows(table)
    items: dict[tuple[str, str], Item | Failed] = {}
    for row in range(len(table)):
        name, location = table.cell(row, name_at), "" if location_at is None else table.cell(row, location_at)
        item: Item | Failed
        try:
            if row in slipped:
                raise LotSizingError(slipped[row])
            _check_code(table, row, name_at)
            item = Item(name=name, location=location, **row_fields.read(row))
            for warning in filter(None, row_fields.warnings):
                table.reading.warn(name, location, f"{table.label}: {warning}")
        except LotSizingError as error:
            item = Failed(name, location, str(error), row_fields.cells["supplier"][row] or "")
        key = (name, folded(location))
        if items.setdefault(key, item) != item:
            reason = f"{table.place(row)}: the item is listed again, with other values. Keep one row"
            items[key] = Failed(name, location, reason, item.supplier)
    places, index = places_of(table, name_at)
    account_for_unused(Rows(table, places, index[:, None]), ITEM_CHECKS)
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


class _Fields:
    """Reads a row field by field. A later field may need an earlier one: a price per case needs the case's size."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.found: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.unit = NO_UNIT
        self.currencies: dict[str, str] = {}
        self.cells: dict[str, Cells[Any]] = {
            "unit": fields.words(table, "unit", str, ""),
            "supplier": fields.text(table, "supplier"),
            "shelf_life": fields.with_units(table, "shelf_life", self._shelf_life),
            "lead_time": fields.lead_time(table),
            **{name: fields.with_units(table, name, partial(self._size, name)) for name in _SIZES},
            **{name: fields.with_units(table, name, partial(self._cost, name)) for name in _COSTS},
            "fill_rate": fields.with_units(table, "fill_rate", _fill_rate),
            "lifo_share": fields.number(table, "lifo_share", 0, 1),
            "order_days": fields.weekdays(table, "order_days"),
            "delivery_days": fields.weekdays(table, "delivery_days"),
            "issuing": fields.words(table, "issuing", _ISSUING.get, "fifo or lifo"),
            "unmet_demand": fields.words(table, "unmet_demand", _UNMET.get, "lost or backorder"),
            "life_on_arrival": fields.words(
                table, "life_on_arrival", fields.chances, "chances that sum to 1, such as '0.5 0.35 0.15'"
            ),
        }
        self.columns = {name: cells.column for name, cells in self.cells.items() if cells.column is not None}
        self.loose = {name for name, column in self.columns.items() if table.is_loose(name, column)}

    def read(self, row: int) -> dict[str, Any]:
        """The fields of an Item. `warnings` then holds those of the row."""
        table, found = self.table, dict[str, Any](price=None)
        self.found, self.warnings, self.unit, self.currencies = found, [], NO_UNIT, {}
        for name, column in self.columns.items():
            try:
                value = self.cells[name][row]
            except LotSizingError:
                if not self._may_be_another_thing(name, row):
                    raise
                self.warnings.append(
                    f"'{table.header[column]}' is not used, since '{table.cell(row, column)}' does not suit {name}. "
                    f'If it means something else, give --column "ignore={table.header[column]}"'
                )
                continue
            if value is None and name in ("shelf_life", "unit_cost"):
                raise LotSizingError(table.fault(row, column, self._wanted(name)))
            if value is not None:
                found[name] = value
            if name == "unit":
                self.unit = read_unit_name(value or "")
                if self.unit.kind == "time" and self.unit.size != table.reading.period_days and len(self.unit.text) > 3:
                    self.warnings.append(f"its unit '{value}' is not applied to any time. Put it in that cell")

        found["shelf_life"] = found["shelf_life"] or None
        found["has_lead_time"] = "lead_time" in found
        lead = found.get("lead_time", Duration(0))
        found["lead_time"], found["lead_in_working_days"] = lead.periods, lead.in_working_days
        self.warnings.append(lead.warning)
        if len(self.currencies) > 1:
            self.warnings.append(f"{listed(self.currencies.values())} seem to be in different currencies: use one")
        sizes = [found.get(name, 0.0) for name in ("case_size", "min_order", "max_order")]
        own = read_unit_name(found.get("unit", ""))
        if self.unit and not own:  # taken from a header, so that the other tables are brought into it
            found["unit"] = folded(self.unit.text).removeprefix("in ")
        found["is_weighed"] = (own.kind in BULK and own.size > _LEAST_WEIGHED) or not all(map(float.is_integer, sizes))
        if conflict := _conflict(found):
            raise LotSizingError(f"{table.place(row)}: {conflict}")
        return found

    def _may_be_another_thing(self, name: str, row: int) -> bool:
        """Whether a cell that does not suit its field casts doubt on the column, rather than on the cell."""
        column = self.columns[name]
        cell = folded(self.table.cell(row, column))
        # These headers also stand above a lead time, and above a number of days left.
        if name == "delivery_days" and re.search(r"\d|\bdays?\b", cell):
            return True
        if name == "life_on_arrival":
            return any(value > 1 for value in number_readings(cell).values())
        if name in ("delivery_days", "expected_sales") and self.table.header[column] != name:
            return True
        return name in self.loose and name not in ("shelf_life", "unit_cost")

    def _wanted(self, name: str) -> str:
        if name == "shelf_life":
            return f"a whole number of {self.table.reading.period}s, 1 or more, a time such as '2 weeks', or 'never'"
        return "a number, 0 or more"

    def _shelf_life(self, value: float, unit: Unit, row: int) -> int:
        """In whole periods, rounded down, and 0 for never."""
        table, column, reading = self.table, self.columns["shelf_life"], self.table.reading
        if folded(table.cell(row, column)) in _NEVER or (
            value == -1 and header_key(table.header[column]) in _GROCY_LIFE
        ):
            return 0
        if unit.kind == "working days" and reading.period == "day":
            self.warnings.append(f"its shelf_life in {unit.text} is taken as calendar days, since goods age every day")
            unit = NO_UNIT
        periods = fields.in_periods(table, "shelf_life", value, unit, row)
        if not 0 < periods <= MAX_SHELF_LIFE / reading.period_days or (periods < 1 and reading.period != "day"):
            raise Unsuited(self._wanted("shelf_life"))
        whole = max(math.floor(periods), 1)
        if whole != periods:
            self.warnings.append(
                f"its shelf_life of {value:g} {unit.text} is taken in whole {reading.period}s: {whole}"
            )
        self.warnings.append(fields.unknown_unit(table, column, unit, f"{reading.period}s"))
        return whole

    def _size(self, name: str, value: float, unit: Unit, row: int) -> float:
        """In the item's own unit."""
        table, column = self.table, self.columns[name]
        is_case = name == "case_size"
        wanted = "a number above 0" if is_case else f"a number from 0 to {MAX_UNITS:,}"
        is_bare = bool(number_readings(table.cell(row, column)))
        if unit.kind == "unknown" and unit.word != self.unit.word:
            if not is_bare:
                raise Unsuited(wanted)
            self.warnings.append(fields.unknown_unit(table, column, unit, "the item's own unit"))
        elif is_case and unit.kind in ("pack", "case") and not unit.content and (is_bare or self.unit.kind not in BULK):
            pass  # as in `Case pack`, or `6 packs`
        elif unit and value:
            if not self.unit and is_bare and name not in self.loose and unit.kind in BULK:
                self.unit = unit
                self.warnings.append(f"'{table.header[column]}' counts in {unit.text}: {_TAKEN_AS_OWN}")
            value *= self._in_own_units(unit, column, is_bare)
        if name == "expected_sales" and unit.per_days:
            value *= table.reading.period_days / unit.per_days
        if not (0.001 if is_case else 0) <= value <= MAX_UNITS:
            raise Unsuited(wanted)
        return round(value, 9)

    def _in_own_units(self, unit: Unit, column: int, is_bare: bool) -> float:
        if not self.unit and is_bare and unit.kind == "case" and not unit.content and "case_size" not in self.found:
            factor, doubt = 1.0, _TAKEN_AS_OWN
        else:
            factor, doubt = conversion(unit, self.unit, self.found.get("case_size"))
        self.warnings.append(doubt and f"'{self.table.header[column]}' counts in {unit.text}: {doubt}")
        return factor

    def _cost(self, name: str, value: float, unit: Unit, row: int) -> float:
        """For one of the item's own unit, and a holding cost for one period."""
        table, column = self.table, self.columns[name]
        header, days, goods = table.header[column], unit.per_days, unit.per_goods
        if not 0 <= value <= MAX_AMOUNT or (unit.kind == "unknown" and not fields.is_remark(table, name, row, unit)):
            raise Unsuited(self._wanted(name))
        if unit.kind in GOODS:  # Price (kg)
            goods = unit
        elif unit.kind == "time":
            days = unit.size
        elif unit.kind == "percent":
            if name != "holding_cost":
                raise Unsuited("a sum of money, not a percentage")
            if 0 < value < 1 and (days or 365) >= 365 and "%" not in table.cell(row, column):
                self.warnings.append(f"'{header}' of {value:g} is taken as {value:.0%}. If not, write {value:g}%")
                value *= 100
            if days is None:
                self.warnings.append(f"'{header}' is taken as a percentage a year. If not, write it as '1% per week'")
            value, days, goods = value / 100 * self.found["unit_cost"], days or 365, None
        elif unit.kind == "unknown":
            if re.search(r"/|\b(?:per|pro|par)\b|\d", unit.text) and self.unit.text not in unit.text.lower().split():
                self.warnings.append(fields.unknown_unit(table, column, unit, "money for one unit"))
        else:
            value *= unit.size
            if unit.size == 1 and unit.word in _CURRENCY_CODES:
                self.currencies.setdefault(_CURRENCY_CODES[unit.word], f"'{header}'")

        if days and value and days != table.reading.period_days:
            if name not in ("holding_cost", "shortage_cost"):
                raise Unsuited("a sum of money, not a rate")
            value *= table.reading.period_days / days
        if goods and value and name == "fixed_cost":
            raise Unsuited("a sum for each order, whatever its size")
        if goods and value:
            if not self.unit and goods.kind in BULK and goods.size > _LEAST_WEIGHED and name not in self.loose - _MAIN:
                self.unit = goods
                self.warnings.append(f"'{header}' is per {goods.text}: {_TAKEN_AS_OWN}")
            value /= self._in_own_units(goods, column, True)
        return value


def _fill_rate(value: float, unit: Unit, _: int) -> float:
    if not (0 < value < 1 or 1 < value < 100) or unit.kind not in ("none", "percent", "unknown"):
        raise Unsuited("above 0 and below 1, such as 0.95 or 95%")
    return value / 100 if value > 1 else value


def _conflict(found: dict[str, Any]) -> str:
    """What is wrong with fields that are each right alone."""
    if "fill_rate" in found and "shortage_cost" in found:
        return "has both a fill_rate and a shortage_cost. Leave one of them blank"
    if found["price"] is None and not found.keys() & {"fill_rate", "shortage_cost"}:
        return "price is blank. Give a price, a shortage_cost or a fill_rate"
    if len(found.get("life_on_arrival", ())) > (found["shelf_life"] or 0):
        return "life_on_arrival has more chances than shelf_life has periods. The first is that of the whole life"
    case, least, most = (found.get(name, 0.0) for name in ("case_size", "min_order", "max_order"))
    if most and most < (max(math.ceil(least / case - 1e-9), 1) * case if case else least) - 1e-9:
        return "no order fits min_order, max_order and case_size. Raise max_order"
    return ""
