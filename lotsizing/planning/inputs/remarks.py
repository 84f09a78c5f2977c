"""Reads what a history says of a day beside its sales: sold out, units left, units delivered, a promotion."""

from __future__ import annotations

import re

import numpy as np

from lotsizing.files.cells import yes_or_no
from lotsizing.files.tables import Table
from lotsizing.model.demand import Floats
from lotsizing.model.whole_numbers import MAX_UNITS
from lotsizing.planning.inputs.dated import Dated
from lotsizing.planning.inputs.measures import Measures

_AMOUNTS = ("left", "delivered")


def read_remarks(table: Table, dated: Dated, measures: Measures) -> dict[str, Floats]:
    """By field, a column of values for the rows: NaN where unknown. `in_stock` is turned into `sold_out`.

    The sales stand without these columns, so a cell that cannot be read is a warning and no fault.
    """
    found: dict[str, Floats] = {}
    # A row of a wide table is about several items or days, which only a promotion can share.
    is_single = dated.series.shape[1] == 1
    for name in ("sold_out", "in_stock", *_AMOUNTS, "promotion"):
        columns = [column for column in table.candidates(name) if column not in (dated.columns or ())]
        if not columns or not (is_single or (name == "promotion" and dated.days.shape[1] == 1)):
            continue
        column = table.require(name)
        header = table.header[column]
        values = _amounts(table, column, name, dated, measures) if name in _AMOUNTS else _marks(table, column, name)
        unreadable = np.isinf(values)
        wanted = "a number, 0 or more" if name in _AMOUNTS else "yes or no"
        series, firsts = np.unique(dated.series[unreadable], return_index=True)
        for one, row in zip(series.tolist(), np.flatnonzero(unreadable)[firsts // dated.series.shape[1]], strict=True):
            cure = f'It is passed over. If the column means something else, give --column "ignore={header}"'
            item, location = dated.places[one]
            table.reading.warn(item, location, f"{table.fault(row, column, wanted)}. {cure}")
        values[unreadable] = np.nan
        if name == "in_stock":
            name, values = "sold_out", np.fmax(1 - values, found.get("sold_out", values[:, None] * np.nan)[:, 0])
        found[name] = values[:, None]
    return found


def _marks(table: Table, column: int, name: str) -> Floats:
    """Yes or no. Where a shop marks only the exceptions, a blank is the usual state."""
    marks = table.flags(column)
    if np.isinf(marks).any():
        if table.holds_numbers(column):  # units in stock, hours sold out, or a discount
            numbers = table.measured(column, name).values
            marks = np.where(np.isinf(marks) & np.isfinite(numbers), numbers > 0, marks)
        elif name == "promotion" and not table.mostly(column, lambda cell: np.isfinite(yes_or_no(cell))):
            marks[np.isinf(marks)] = 1  # the name of the offer
        else:
            said = name.replace("_", "[ _]") + r"|\d\d?:\d\d.*" * (name == "sold_out")  # or the time when it sold out
            marks[table.matching(column, lambda text: re.fullmatch(said, text, re.IGNORECASE))] = 1
    if np.isfinite(marks).any():
        marks[np.isnan(marks)] = name == "in_stock" if (marks == 0).any() or name != "in_stock" else 0
    return marks


def _amounts(table: Table, column: int, name: str, dated: Dated, measures: Measures) -> Floats:
    values, faults = measures.amounts(table, column, name, dated.places, dated.series[:, 0])
    is_bad = (values < 0) | (values > MAX_UNITS) | (np.isin(dated.series[:, 0], list(faults)) & ~np.isnan(values))
    return np.where(is_bad, np.inf, values)
