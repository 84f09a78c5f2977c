"""Turns the rows of a till's export into sales: voided rows are none, and refunds count against them."""

from __future__ import annotations

import numpy as np

from lotsizing.files.cells import BLANK, date_readings, number_readings, yes_or_no
from lotsizing.files.headers import header_key, header_words, meanings
from lotsizing.files.tables import Mask, Table
from lotsizing.model.demand import Floats
from lotsizing.planning.inputs import statuses
from lotsizing.planning.inputs.measures import Measures
from lotsizing.planning.inputs.unused import Rows
from lotsizing.wording import counted, listed

_TAKINGS = {"grosssales", "netsales", "sales", "total", "amount", "revenue", "price", "netprice", "linetotal"}
_COUNTING = {"qty", "quantity", "items", "units"}


def fill_order_lines(table: Table) -> None:
    """Shopify writes what concerns a whole order on its first line only. Copy that to the order's other lines."""
    keys = [header_key(header) for header in table.header]
    if "lineitemquantity" not in keys or "name" not in keys:
        return
    codes, order = table.grid.codes, table.grid.codes[:, keys.index("name")]
    starts = np.concatenate([[True], (order[1:] != order[:-1]) & (order[1:] > 0)])[: len(table)]
    first = np.maximum.accumulate(np.where(starts, np.arange(len(table)), 0))
    for column in {at for name in ("date", "location", "status", "void") for at in table.candidates(name)}:
        codes[:, column] = np.where(codes[:, column] > 0, codes[:, column], codes[first, column])


def net_sales(rows: Rows, quantity: Floats, measures: Measures) -> Floats:
    """`quantity`, which has a figure for each row, with voids and refunds taken into account."""
    table = rows.table
    void, refund, refunded = (np.zeros(len(table), dtype=bool) for _ in range(3))
    taken_back = np.zeros(len(table))
    is_net = any("net" in header_words(table.header[at]) for at, used in table.used.items() if used == "quantity")
    for name in ("void", "refund"):
        for column in table.candidates(name):
            if table.is_money(column):
                continue
            if (marks := _marks(rows, column, name)) is not None:
                is_past = (
                    name == "refund" and not table.mapped(name) and header_key(table.header[column]).endswith("ed")
                )
                (void if name == "void" else refunded if is_past else refund)[marks] = True
                if is_past:
                    _warn_of_refunded(rows, column, marks & (quantity > 0))
            elif not _counts_units(table, column, name):
                continue
            elif taken_back.any() or (is_net and column not in table.mapped(name)):  # already taken off
                table.ignored.add(column)
                continue
            else:
                taken_back = np.abs(np.nan_to_num(_amounts(rows, column, measures), posinf=np.inf))
            table.used[column] = name

    for column in table.candidates("status"):
        texts, index = table.texts(column)
        said = np.array([statuses.meaning(text) if text else "good" for text in texts])
        if column not in table.mapped("status") and not {"void", "refund", "refunded", "partly"} & set(said):
            continue
        table.used[column], header = "status", table.header[column]
        is_kind = bool({"type", "kind"} & set(header_words(header)))  # of an entry, and not the state of a sale
        void |= (said == "void")[index]
        refund |= np.isin(said, ["refund", "refunded"] if is_kind else ["refund"])[index]
        refunded |= (said == "refunded")[index] & ~refund
        if not is_kind and header_key(header) != "financialstatus":  # Shopify's is known to mark the sale itself
            _warn_of_refunded(rows, column, (said == "refunded")[index] & (quantity > 0))
        unclear = np.isin(said, ["", "partly", "held"])
        others = listed((f"'{text}'" for text, is_unclear in zip(texts, unclear, strict=True) if is_unclear), 3)
        rows.warn(unclear[index], f"rows whose '{header}' is {others} count as sales. Remove any that were none")

    if not (void | refund | refunded).any():
        refund = _paid_back(table, quantity)

    # A till that books a reversal as a row of its own has already taken the sale back.
    if refund.any() or (quantity[refunded] < 0).any():
        refunded[:] = False
    if not (quantity[void] > 0).any():
        void[:] = False
    if (dropped := void | refunded).any():
        table.note(f"{counted(dropped.sum(), 'row')} marked as voided, cancelled or refunded: taken as no sale")
    return np.where(dropped, 0.0, np.where(refund, -np.abs(quantity), quantity) - taken_back)


def _paid_back(table: Table, quantity: Floats) -> Mask:
    """The rows whose quantity is positive and whose takings are negative."""
    for column in table.unused()[:100]:
        if any(meaning.key in _TAKINGS for meaning in meanings(table.header[column])):
            marked = table.matching(column, lambda text: max(number_readings(text).values(), default=0) < 0)
            if (marked := marked & (quantity > 0)).any() and marked.mean() < 0.5:  # a ledger books all sales so
                table.used[column] = "refund"
                table.note(f"{counted(marked.sum(), 'row')} with a negative '{table.header[column]}' taken as refunds")
                return marked
    return np.zeros(len(table), dtype=bool)


def _marks(rows: Rows, column: int, name: str) -> Mask | None:
    """The rows that a column of yes and no marks, or None if it is no such column."""
    table, header = rows.table, rows.table.header[column]
    if name == "void" and table.holds_dates(column):  # Cancelled at
        return table.matching(column, lambda text: date_readings(text) not in ({}, BLANK))
    cells, words = table.sample(column), header_words(header)
    if not cells or _COUNTING & set(words):
        return None
    if column in table.mapped(name) and any(statuses.meaning(str(cell)) for cell in cells):  # a status column
        wanted = ("void",) if name == "void" else ("refund", "refunded")
        return table.matching(column, lambda text: statuses.meaning(text) in wanted)
    if not all(yes_or_no(cell) <= 1 or statuses.meaning(str(cell)) or cell == header for cell in cells):
        return None
    # In a table with a row a day, a 1 may be one unit of that day's many.
    is_flag = words[:1] == ["is"] or header.endswith("?") or "flag" in words or rows.repeats > len(table) / 3
    if table.holds_numbers(column) and not is_flag and not (name == "void" and table.mapped(name)):
        return None
    return table.matching(column, lambda text: yes_or_no(text) == 1 or statuses.meaning(text) in statuses.NOT_COUNTED)


def _counts_units(table: Table, column: int, name: str) -> bool:
    """Whether a column holds units to take off the quantity. `Refunds` alone is mostly money."""
    is_named = column in table.mapped(name) or bool(_COUNTING & set(header_words(table.header[column])))
    return is_named and table.holds_numbers(column)


def _amounts(rows: Rows, column: int, measures: Measures) -> Floats:
    values, faults = measures.amounts(rows.table, column, "quantity", rows.places, rows.series[:, 0])
    return np.where(np.isin(rows.series[:, 0], list(faults)), np.inf, values)


def _warn_of_refunded(rows: Rows, column: int, marked: Mask) -> None:
    header = rows.table.header[column]
    rows.warn(
        marked,
        f"rows that '{header}' marks as refunded are taken as sales that were undone, and count as 0. "
        f'If they are refunds of other rows, give --column "refund={header}"',
    )
