"""Reads the stock table: lots on the shelf, and open orders."""

from __future__ import annotations

import math

from lotsizing.files.cells import month_end
from lotsizing.files.tables import Table
from lotsizing.model.whole_numbers import MAX_UNITS
from lotsizing.planning.inputs.item import Lot, Place
from lotsizing.planning.inputs.measures import Measures
from lotsizing.planning.inputs.names import Names, drop_other_rows, overlong_rows, places_of


def read_stock(
    table: Table, names: Names, measures: Measures, needs_expiry: bool
) -> tuple[dict[Place, list[Lot] | str], list[str]]:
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
    dates = [
        [math.nan] * len(table) if at is None else table.days(at, present, also=also).tolist()
        for at, also in zip(dates_at, (month_end, None), strict=True)
    ]

    places, index = places_of(table, item)
    found = dict.fromkeys(name for name, _ in places)
    items = names.match(found)
    strays = names.report(table, found, items)
    own_places = [(items.get(name, name), location) for name, location in places]
    amounts, unit_faults = measures.amounts(table, quantity_at, "quantity", own_places, index)
    quantities, slipped = amounts.tolist(), overlong_rows(table)
    stock: dict[Place, list[Lot] | str] = {}
    for row, (at, quantity, *days) in enumerate(zip(index.tolist(), quantities, *dates, strict=True)):
        name, location = places[at]
        if name not in items or isinstance(lots := stock.setdefault((items[name], location), []), str):
            continue
        fault = slipped.get(row) or unit_faults.get(at)
        if not abs(quantity) <= MAX_UNITS and (math.isinf(quantity) or not all(map(math.isnan, [quantity, *days]))):
            fault = fault or table.fault(row, quantity_at, f"a number up to {MAX_UNITS:,}")
        for column, day in zip(dates_at, days, strict=True):
            if column is not None and math.isinf(day):
                fault = fault or table.fault(row, column, "a date, such as 2025-03-31")
        if fault:
            stock[items[name], location] = fault
        elif quantity and not math.isnan(quantity):
            lots.append(Lot(quantity, *(None if math.isnan(day) else int(day) for day in days)))
    for (name, _), lots in stock.items():
        if not isinstance(lots, str) and any(lot.quantity % 1 for lot in lots):
            measures.observe(name, 1, 1)
    return stock, strays
