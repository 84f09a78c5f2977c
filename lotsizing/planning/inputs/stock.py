"""Reads the stock table: lots on the shelf, and open orders."""

from __future__ import annotations

import math

from lotsizing.files.tables import Table
from lotsizing.model.whole_numbers import MAX_UNITS
from lotsizing.planning.inputs.dated import Place
from lotsizing.planning.inputs.item import Lot
from lotsizing.planning.inputs.layouts import COUNT_WORDS
from lotsizing.planning.inputs.names import Names, drop_other_rows, overlong_rows, places_of


def read_stock(table: Table, names: Names, needs_expiry: bool) -> tuple[dict[Place, list[Lot] | str], list[str]]:
    """The lots of each place or what is wrong with them, and the names that the items table lacks."""
    item = names.column_in(table)
    if item is None:
        raise table.missing("item")
    quantity_at, dates_at = table.require("quantity"), [table.find("expiry"), table.find("arrival")]
    drop_other_rows(table, item, dates_at[0], names.known)
    if dates_at == [None, None] and needs_expiry and len(table):
        raise table.missing("expiry")
    present = [column for column in dates_at if column is not None]
    table.name_columns.update(present)
    quantities = table.numbers(quantity_at, COUNT_WORDS).tolist()
    dates = [[math.nan] * len(table) if at is None else table.days(at, present).tolist() for at in dates_at]

    places, index = places_of(table, item)
    found = dict.fromkeys(name for name, _ in places)
    items = names.match(found)
    strays = names.report(table, found, items)
    slipped = overlong_rows(table)
    stock: dict[Place, list[Lot] | str] = {}
    for row, (at, quantity, *days) in enumerate(zip(index.tolist(), quantities, *dates, strict=True)):
        name, location = places[at]
        if name not in items or isinstance(lots := stock.setdefault((items[name], location), []), str):
            continue
        fault = slipped.get(row)
        if not abs(quantity) <= MAX_UNITS and (math.isinf(quantity) or not all(map(math.isnan, [quantity, *days]))):
            fault = fault or table.fault(row, quantity_at, f"a number up to {MAX_UNITS:,}")
        for column, day in zip(dates_at, days, strict=True):
            if column is not None and math.isinf(day):
                fault = fault or table.fault(row, column, "a date, such as 2025-03-31")
        if fault:
            stock[items[name], location] = fault
        elif quantity and not math.isnan(quantity):
            lots.append(Lot(quantity, *(None if math.isnan(day) else int(day) for day in days)))
    return stock, strays
