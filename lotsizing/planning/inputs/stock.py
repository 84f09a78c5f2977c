"""Reads the stock table: lots on the shelf, and open orders."""

from __future__ import annotations

import math
import re

import numpy as np

from lotsizing.files.cells import folded, month_end
from lotsizing.files.tables import Mask, Table
from lotsizing.model.whole_numbers import MAX_UNITS
from lotsizing.planning.inputs import statuses
from lotsizing.planning.inputs.item import Lot, Place
from lotsizing.planning.inputs.measures import Measures
from lotsizing.planning.inputs.names import Names, drop_other_rows, overlong_rows, places_of
from lotsizing.planning.inputs.unused import STOCK_CHECKS, Rows, account_for_unused
from lotsizing.wording import counted, listed

# Odoo books every move against a second location, which holds no stock. Its later versions drop the parents' names.
_COUNTERPART = re.compile(
    r"(?:partners?(?: locations)?|partenaires|virtu\w+ \w+|\w+ virtu\w+)/.*|vendors|customers|inventory adjustment"
)
_MAY_BE_COUNTERPART = ("production", "scrap")


def read_stock(
    table: Table, names: Names, measures: Measures, needs_expiry: bool
) -> tuple[dict[Place, list[Lot] | str], list[str]]:
    """The lots of each place or what is wrong with them, and the names that the items table lacks."""
    item = names.column_in(table)
    if item is None:
        raise table.missing("item")
    quantity_at, dates_at = table.require("quantity"), [table.find("expiry"), table.find("arrival")]
    drop_other_rows(table, item, dates_at[0], names.known)
    _drop_counterparts(table)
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
    rows = Rows(table, own_places, index[:, None])
    amounts[_not_for_sale(rows, np.isnan(dates[1]))] = 0
    account_for_unused(rows, STOCK_CHECKS)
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


def _drop_counterparts(table: Table) -> None:
    if (column := table.find("location")) is None:
        return
    found = table.matching(column, lambda text: _COUNTERPART.fullmatch(folded(text)))
    if found.any():
        found |= table.matching(column, lambda text: folded(text) in _MAY_BE_COUNTERPART)
        names = dict.fromkeys(table.cell(row, column) for row in np.flatnonzero(found).tolist())
        table.note(f"left out {counted(found.sum(), 'row')} at locations that hold no stock: {listed(names, 5)}")
        table.keep(~found)


def _not_for_sale(rows: Rows, has_no_arrival: Mask) -> Mask:
    """The lots that a status column holds back, each with a warning."""
    table = rows.table
    if (column := table.find("status")) is None:
        return np.zeros(len(table), dtype=bool)
    texts, index = table.texts(column)
    said, header = [statuses.meaning(text) if text else "good" for text in texts], table.header[column]
    for at, (text, meaning) in enumerate(zip(texts[:100], said, strict=False)):
        lots = f"lots whose '{header}' is '{text}'"
        if meaning in ("held", "void"):
            rows.warn(index == at, f'{lots} are left out. To count them, give --column "ignore={header}"')
        elif meaning == "coming":
            rows.warn((index == at) & has_no_arrival, f"{lots} have no arrival date, and count as on hand. Add one")
        elif meaning != "good" and len(texts) > 1:
            rows.warn(
                index == at, f'{lots} count as stock. Remove any that are not, or give --column "ignore={header}"'
            )
    return np.isin(said, ("held", "void"))[index]
