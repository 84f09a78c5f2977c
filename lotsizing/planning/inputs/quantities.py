"""Finds the column of a history that counts what was sold, and tells it from money."""

from __future__ import annotations

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.files.headers import header_key, header_words
from lotsizing.files.tables import Mask, Table
from lotsizing.files.units import BULK, GOODS, read_unit
from lotsizing.model.demand import Floats
from lotsizing.planning.inputs.dated import is_index
from lotsizing.planning.inputs.measures import Measures
from lotsizing.planning.inputs.unused import Rows
from lotsizing.wording import listed

_VAGUE = ("sales", "amount")  # headers that stand above money as often as above units
_ALONE = ("portions", "servings", "cases", "kg", "lbs", "litres", "liters")
_OF_SALES = {"sold", "sales", "sale", "out", "net", "total", "of", "served", "issued", "dispensed", "used", "consumed"}
_LEAST_FIGURES = 8  # that are all multiples of the price, for that to be no chance


def quantity_column(table: Table) -> int | None:
    """The column with a usual header, unless that is vague or absent and one other plainly counts units sold."""
    usual = table.candidates("quantity")
    if not table.mapped("quantity") and (not usual or _is_vague(table, usual[0]) or not table.sample(usual[0])):
        taken = {at for name in table.layout.columns if name != "quantity" for at in table.candidates(name)}
        plain = [at for at in table.unused()[:100] if at not in taken and _counts_sales(table, at)]
        # Beside `Sales`, a bare `Cases` or `Kg` may describe the item.
        plain = [
            at for at in plain if not (usual and table.sample(usual[0])) or len(header_words(table.header[at])) > 1
        ]
        if len(plain) == 1:
            table.used[plain[0]] = "quantity"
            return plain[0]
    return table.find("quantity")


def _is_vague(table: Table, column: int) -> bool:
    return header_key(table.header[column]) in _VAGUE and not table.mapped("quantity")


def _counts_sales(table: Table, column: int) -> bool:
    """As `pieces_out`, `Number sold` and `Cases` do. A weight or a number alone may describe the item."""
    words = header_words(table.header[column])
    units = [word for word in words if read_unit(word).kind in GOODS]
    rest = set(words) - set(units)
    is_plain = bool(rest) or (len(units) == 1 and units[0] in _ALONE)
    return bool(units) and is_plain and rest <= _OF_SALES and table.holds_numbers(column) and not table.is_money(column)


def unless_money(rows: Rows, column: int, measures: Measures) -> int:
    """`column`, with a warning if its vague header may stand above money. If it is another's price, that other."""
    table, series = rows.table, rows.series[:, 0]
    if not _is_vague(table, column):
        return column
    figures = table.measured(column, "quantity").values
    items = [measures.item_at(place) for place in rows.places]
    prices = np.array([item.price if item and item.price else np.nan for item in items])[series]
    sold = np.isfinite(figures) & (figures > 0)
    others = [at for at in table.unused()[:50] if table.holds_numbers(at) and not table.is_money(at)]
    priced = sold & np.isfinite(prices) & (prices != 1)
    for other in others if priced.sum() >= 3 else ():
        counts = table.measured(other, "").values
        if np.isclose(counts[priced] * prices[priced], figures[priced], atol=0.011).mean() > 0.8 and np.ptp(
            counts[priced]
        ):
            table.note(f"'{table.header[column]}' is '{table.header[other]}' times the price, so it is taken as money")
            del table.used[column]
            table.used[other] = "quantity"
            return other

    def share(marked: Mask) -> Floats:
        return np.bincount(series, sold & marked, len(items)) / np.maximum(count, 1)

    count, clean = np.bincount(series, sold, len(items)), np.where(sold, figures, 0)
    is_weighed = np.array([bool(item and (item.is_weighed or read_unit(item.unit).kind in BULK)) for item in items])
    has_cents = (share(np.abs(clean * 2 - (clean * 2).round()) > 1e-6) > 0.25) & ~is_weighed
    units = clean / np.where(prices > 1, prices, np.nan)
    is_multiple = (share(np.abs(units - units.round()) < 1e-3) > 0.95) & (count >= _LEAST_FIGURES)
    header = table.header[column]
    named = f" (the other numbers are {listed((table.header[at] for at in others), 3)})" if others else ""
    rows.warn(
        (has_cents | is_multiple)[series] | ("currency" in map(header_key, table.header)),
        f"'{header}' is taken as units sold, but its figures look like money. If they are, give --column "
        f'quantity=HEADER{named}; if not, --column "quantity={header}"',
    )
    return column


def one_a_row(rows: Rows) -> Floats:
    """Each row as one unit sold, unless it looks as if the quantity is there under an unknown header."""
    table = rows.table
    others = [
        table.header[column]
        for column in table.unused()
        if column not in table.name_columns
        and not is_index(table.header[column])
        and table.matching(column, lambda text: any(map(str.isdigit, text))).mean() > 0.5
    ]
    if money := table.ruled_out("quantity"):
        cure = f'To count each row as one unit, give --column "ignore={table.header[money[0]]}"'
        raise LotSizingError(f"{table.missing('quantity')}. {cure}" if rows.repeats else table.missing("quantity"))
    if others and not rows.repeats:
        raise table.missing("quantity")
    hint = f". If the quantity is in {listed(others, 5)}, give --column quantity=HEADER" if others else ""
    table.note(f"has no column for quantity, so each row counts as one unit sold{hint}")
    return np.ones(len(table))
