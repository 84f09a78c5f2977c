"""Accounts for the columns that became no field: one that could change an order is a warning on the rows it touches.

Each check looks at one unused column, by its header and its cells. It gives the rows that the column touches, what
it may be, and the field that would take it. `--column ignore=HEADER` settles any of them the other way.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lotsizing.files.cells import folded, month_end, number_readings, yes_or_no
from lotsizing.files.headers import header_key, header_words, meanings
from lotsizing.files.tables import Mask, Table
from lotsizing.files.units import GOODS, read_unit
from lotsizing.model.demand import Floats, Ints
from lotsizing.planning.inputs import statuses
from lotsizing.planning.inputs.item import Place
from lotsizing.wording import listed

_MOST_COLUMNS = 300  # that are checked; a table with more is a wide one, whose columns are all used or named
_PLACE = re.compile(
    r"(?:shop|store|outlet|branch|site|location|warehouse|depot|restaurant|cafe|café|canteen|kiosk|venue|ward|hospital"
    r"|school|bakery|filiale|standort|laden|markt|magasin|boutique|tienda|sucursal|winkel|vestiging|negozio|loja)s?"
)
_STATE = re.compile(
    r"status|state|void\w*|cancel\w*|refund\w*|return\w*|deleted|storn\w*|annul\w*|anul\w*|retour\w*|erstatt\w*"
    r"|rembours\w*|devol\w*|blocked|gesperrt|hold|quarantine\w*|damaged|recalled|discontinued|disabled|delisted"
    r"|(?:in)?active|archived"
)
_USUALLY_YES = {"active"}
_PARTS_OF_A_SHOP = {"time", "hour", "shift", "meal", "channel", "till", "register", "terminal", "device", "cashier"}
_NO_QUANTITY = re.compile(
    r"id|no|nr|number|#|code|ref|receipt|order|check|ticket|invoice|table|till|register|time|hour|year|month|week\w*"
    r"|day|price|cost|tax|vat|discount|revenue|phone|zip"
)
_NO_STATE = re.compile(r"tax\w*|deferred|gift|shipping|marketing|discount\w*|member\w*|take\w*|holiday|week\w*|card")
_PAST_DATE = re.compile(
    r"manufactur\w*|mfg|produc\w*|made|creat\w*|updat\w*|modified|count\w*|posting|print\w*|export\w*|purchased?|alert"
)
_OTHER_STOCK = re.compile(r"reserved|allocated|committed|incoming|inbound|transit|ordered|order|waste\w*|expired")
_HINTS = {  # words that suggest a field of the items table under a header that it does not know
    "lead_time": r"lead|lieferzeit|délai|(?:delivery|transit) (?:time|delay)",
    "case_size": r"(?:case|pack|box|carton|crate) (?:size|qty|quantity|of)|per (?:case|pack|box|carton|crate)|multiple",
    "min_order": r"min(?:imum)? (?:order|purchase)",
    "max_order": r"max(?:imum)? (?:order|purchase)",
    "order_days": r"order(?:ing)? (?:week)?days?",
    "holding_cost": r"holding|carrying|storage cost",
    "fixed_cost": r"(?:delivery|order|shipping) (?:fee|charge|cost)",
    "fill_rate": r"service level",
}


@dataclass
class Rows:
    """A table, and the places that each of its rows is about. `days` are the dates of a table of sales."""

    table: Table
    places: Sequence[Place]
    series: Ints  # rows x figures in a row
    days: Floats | None = None

    def warn(self, rows: Mask, text: str) -> None:
        for one in np.unique(self.series[rows]).tolist():
            item, location = self.places[one]
            self.table.reading.warn(item, location, f"{self.table.label}: {text}")

    @cached_property
    def groups(self) -> Ints:
        """For each row, a number that it shares with the others of its place and day."""
        keys = self.series[:, 0]
        if self.days is not None and self.days.shape[1] == 1:
            keys = keys * 4_000_000 + np.nan_to_num(self.days[:, 0]).astype(np.int64)
        return np.unique(keys, return_inverse=True)[1]

    @property
    def repeats(self) -> int:
        """How many rows have the place and day of an earlier one."""
        return len(self.groups) - int(self.groups.max(initial=-1)) - 1


@dataclass(frozen=True)
class Doubt:
    rows: Mask
    what: str
    fields: tuple[str, ...]


Check = Callable[[Rows, int], Doubt | None]


def account_for_unused(rows: Rows, checks: Sequence[Check]) -> None:
    """Warn of each unused column at which one of `checks` finds a doubt."""
    table = rows.table
    for column in table.unused()[:_MOST_COLUMNS]:
        if column in table.name_columns or not (header := table.header[column]):
            continue
        if doubt := next(filter(None, (check(rows, column) for check in checks)), None):
            uses = " or ".join(f'--column "{name}={header}"' for name in doubt.fields)
            cure = f"If so, give {uses}" if uses else "If that matters, correct the table"
            rows.warn(
                doubt.rows, f"'{header}' is not used, and {doubt.what}. {cure}; if not, --column \"ignore={header}\""
            )


def _says(table: Table, column: int, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, header_words(table.header[column])))


def _filled(table: Table, column: int) -> Mask:
    """The rows that say something in the column: no blank, no 0 and no "no"."""
    return table.matching(column, lambda text: yes_or_no(text) > 0 and 0 not in number_readings(text).values())


def names_places(rows: Rows, column: int) -> Doubt | None:
    """Shops whose figures are being added up."""
    table, cells = rows.table, rows.table.sample(column)
    if "location" in table.used.values() or not 2 <= len(cells) <= 500 or table.holds_dates(column):
        return None
    is_named = _says(table, column, _PLACE) or table.mostly(column, lambda cell: _PLACE.search(folded(str(cell))))
    if not rows.repeats and not (is_named and not table.holds_numbers(column)):
        return None
    if not is_named:  # it still tells apart the rows of one item and day
        if rows.days is None or rows.repeats < len(table) / 3 or len(cells) > len(table) / 6:
            return None
        if _PARTS_OF_A_SHOP & set(header_words(table.header[column])):
            return None
        codes = table.grid.codes[:, column]
        if len(np.unique(rows.groups * len(table.grid.values) + codes)) < 0.98 * len(table):
            return None
    what = f"may name shops ({listed(table.texts(column)[0], 3)}), whose figures are added up"
    return Doubt(np.ones(len(table), dtype=bool), what, ("location",))


def marks_rows(rows: Rows, column: int) -> Doubt | None:
    """A status or a flag that may say that a row does not count."""
    table = rows.table
    words, cells = set(header_words(table.header[column])), table.sample(column)
    fields = tuple(name for name in ("status",) if name in table.layout.columns)
    if table.is_money(column) or words & {"amount", "value", "fulfillment", "fulfilment", "policy"}:
        return None
    is_flag, is_named = all(yes_or_no(cell) <= 1 for cell in cells), _says(table, column, _STATE)
    if is_flag or (is_named and (table.holds_numbers(column) or table.holds_dates(column))):
        marked = table.flags(column) == 0 if words & _USUALLY_YES else _filled(table, column)
        is_sale_mark = rows.days is not None and rows.repeats > len(table) / 3 and marked.mean() < 0.3
        if not is_named and not (
            is_sale_mark and not _says(table, column, _NO_STATE) and not table.holds_numbers(column)
        ):
            return None
        fields = tuple(name for name in ("void", "refund") if name in table.layout.columns)
        return Doubt(marked, "may mark rows or units that do not count", fields)
    if len(cells) > 50:
        return None
    marked = table.matching(column, lambda text: statuses.meaning(text) in statuses.NOT_COUNTED)
    if not marked.any() and is_named and len(table.texts(column)[0]) > 1 and "state" not in words:
        marked = table.matching(column, lambda text: text and statuses.meaning(text) != "good")
    if not marked.any():
        return None
    return Doubt(marked, f"may mark rows that do not count ('{table.cell(int(marked.argmax()), column)}')", fields)


def names_units(rows: Rows, column: int) -> Doubt | None:
    """Units under a header that does not call them so."""
    table = rows.table

    def is_unit(cell: object) -> bool:
        return isinstance(cell, str) and cell[:1].isalpha() and read_unit(cell).kind in GOODS

    if table.mostly(
        column, lambda cell: str(cell).isalpha() and len(str(cell)) > 3 and read_unit(str(cell)).kind == "time"
    ):
        spans = table.matching(column, lambda text: text and read_unit(text).size != table.reading.period_days)
        return Doubt(spans, "may give a unit of time, which belongs in the cell itself, as in '2 weeks'", ())
    if any(name.endswith("unit") for name in table.used.values()) or not table.mostly(column, is_unit):
        return None
    if all(len(str(cell)) < 2 or yes_or_no(cell) <= 1 for cell in table.sample(column)):
        return None
    marked = table.matching(column, lambda text: is_unit(text) and read_unit(text).word not in ("unit", "piece"))
    return Doubt(marked, "may give the unit of each row", ("unit",))


def holds_quantities(rows: Rows, column: int) -> Doubt | None:
    """Numbers, in a table whose rows are being counted."""
    table = rows.table
    if "quantity" in table.used.values() or not table.holds_numbers(column) or table.is_money(column):
        return None
    if _says(table, column, _NO_QUANTITY) and len(table.sample(column)) > len(table) / 10 > 5:
        return None
    marked = table.matching(column, lambda text: text and 1 not in number_readings(text).values())
    return Doubt(marked, "may be the quantity, while each row is counted as one unit", ("quantity",))


def dates_lots(rows: Rows, column: int) -> Doubt | None:
    """Dates in a table of stock."""
    table = rows.table
    if not (table.holds_dates(column) or table.mostly(column, month_end)):
        return None
    if table.holds_numbers(column) and {"lot", "batch", "serial", "id", "no"} & set(header_words(table.header[column])):
        return None
    marked = table.grid.codes[:, column] > 0
    if _says(table, column, _PAST_DATE) and "expiry" in table.used.values():
        marked &= table.grid.codes[:, table.column_of("expiry")] == 0
    return Doubt(marked, "has dates that may be those of expiry or arrival", ("expiry", "arrival"))


def holds_other_stock(rows: Rows, column: int) -> Doubt | None:
    """Units that are reserved or on their way."""
    table = rows.table
    if not _says(table, column, _OTHER_STOCK) or not table.holds_numbers(column) or table.is_money(column):
        return None
    if {"id", "no", "number", "point", "level", "min", "max"} & set(header_words(table.header[column])):
        return None
    return Doubt(_filled(table, column), "may count units that are on order, or not for sale", ())


def resembles_a_field(rows: Rows, column: int) -> Doubt | None:
    """A misspelt or unusual header for a field that the table lacks."""
    table, header = rows.table, rows.table.header[column]
    for name in table.layout.holds:
        if column in table.ruled_out(name):
            return Doubt(_filled(table, column), f"holds money, while a {name} is in units", ())
    absent = {header_key(name): name for name in table.layout.columns if name not in table.used.values()}
    words = " ".join(header_words(header))
    found = [name for name in absent.values() if name in _HINTS and re.search(rf"\b(?:{_HINTS[name]})\b", words)]
    for meaning in meanings(header):
        found += [absent[key] for key in difflib.get_close_matches(meaning.key, absent, 1, 0.85)]
    found += [name for key, name in absent.items() if "_" in name and key in header_key(header)]
    return Doubt(_filled(table, column), f"may be the {found[0]}", (found[0],)) if found else None


ITEM_CHECKS = (resembles_a_field, names_places, marks_rows, names_units)
HISTORY_CHECKS = (marks_rows, names_units, holds_quantities, names_places)
FORECAST_CHECKS = (names_units, names_places)
STOCK_CHECKS = (dates_lots, holds_other_stock, marks_rows, names_units, names_places)
