"""Finds rows that stand twice in a table that otherwise has one for each item and day."""

from __future__ import annotations

from datetime import date

import numpy as np

from lotsizing.files.tables import Mask
from lotsizing.model.demand import Floats
from lotsizing.planning.inputs.unused import Rows

_LEAST_BLOCK = 3  # days of one item that stand twice, for a paste to be the only likely cause


def repeated_rows(rows: Rows, figures: Floats, dates: Floats) -> Mask:
    """The copies in a block that was pasted twice, to be left out. Other repeats are kept, with a warning.

    `figures` has the rows' figures, and `dates` the day of each.
    """
    table, none = rows.table, np.zeros(len(rows.table), dtype=bool)
    if not rows.repeats:
        return none
    # A till's rows may be alike by chance: they are mostly of one or two units. Returns are no repeats.
    is_sale = ~(figures < 0).any(axis=1) & np.isfinite(dates).all(axis=1)
    known = figures[is_sale][np.isfinite(figures[is_sale])]
    if not known.size or (known.min() > 0 and np.isin(known, (1, 2)).mean() > 0.7):
        return none
    at = np.flatnonzero(is_sale)
    sizes = np.bincount(rows.groups[at])
    if np.median(sizes[sizes > 0]) > 2:
        return none
    at = at[sizes[rows.groups[at]] > 1]
    columns = [column for column in range(len(table.header)) if not _numbers_rows(rows, column)]
    copies, others = none.copy(), none.copy()
    copies[at] = others[at] = True
    copies[at[np.unique(table.grid.codes[at][:, columns], axis=0, return_index=True)[1]]] = False
    others[at[np.unique(rows.groups[at], return_index=True)[1]]] = False
    others &= ~copies
    days = np.count_nonzero(sizes)
    if others.sum() > days / 3:  # two tills or two shifts, whose figures are sometimes the same
        return none

    series = rows.series[:, 0]
    is_block = np.bincount(series[copies], minlength=len(rows.places))[series] >= _LEAST_BLOCK
    pasted = copies & (is_block | (dates.shape[1] > 1)) if others.sum() <= copies.sum() / 10 else none
    if pasted.any():
        pasted = copies  # an item with fewer rows in the block was pasted with it
        rows.warn(
            pasted, f"{_span(rows, pasted, dates)} repeat earlier rows exactly, and are counted once. Remove them"
        )
    # Rows that differ in an unused column, such as a receipt's number, are different sales.
    rest = [column for column in columns if column not in table.used]
    if others.any() and rest:
        keys = np.column_stack([rows.groups[at], table.grid.codes[at][:, rest]])
        others[at[np.unique(keys, axis=0, return_index=True)[1]]] = False
    if (added := (copies | others) & ~pasted).any():
        rows.warn(
            added,
            f"{_span(rows, added, dates)} repeat the item and day of an earlier row, and are added to it. "
            "If they stand twice, remove them",
        )
    return pasted


def _numbers_rows(rows: Rows, column: int) -> bool:
    return not rows.table.header[column] and column not in rows.table.used


def _span(rows: Rows, marked: Mask, dates: Floats) -> str:
    lines, days = rows.table.grid.lines[marked], dates[marked]
    first, last = (date.fromordinal(int(day)) for day in (days.min(), days.max()))
    return f"{marked.sum():,} of rows {lines[0]} to {lines[-1]} (dated {first} to {last})"
