"""Reads the sales history."""

from __future__ import annotations

from datetime import date

import numpy as np
from numpy.typing import NDArray

from lotsizing.files.grids import check_size
from lotsizing.files.tables import Table
from lotsizing.forecasting.demand import Sales
from lotsizing.model.demand import Floats
from lotsizing.model.whole_numbers import MAX_UNITS
from lotsizing.planning.inputs.dated import Dated, Place, arrange, is_index
from lotsizing.planning.inputs.layouts import COUNT_WORDS
from lotsizing.planning.inputs.names import Names
from lotsizing.wording import counted, listed

_USUAL_DAYS = 28  # over which a place's usual trade is taken
_LEAST_ITEMS, _LEAST_UNITS = 2, 10  # of usual trade a day, for a day with none to mean that the place was closed


class History:
    def __init__(self, table: Table, names: Names) -> None:
        self.table = table
        quantity = table.find("quantity")
        self.dated = dated = arrange(table, names, "quantity", quantity is not None)
        self.columns = dated.columns or ([] if quantity is None else [quantity])
        self.quantity = table.numbers(self.columns, COUNT_WORDS) if self.columns else _one_a_row(table, dated)

    def last_day(self, before: int) -> int | None:
        days = self.dated.days[self.dated.days < before]
        return int(days.max()) if days.size else None

    def sales(self, stop: int, days: int) -> dict[Place, Sales | str]:
        """For each place, the last `days` of the table before the ordinal `stop`, or what is wrong with them."""
        table, dated, last = self.table, self.dated, self.last_day(stop)
        if last is None:
            raise table.error(f"has no day before {date.fromordinal(stop)}. Check the dates, or give a later day")
        first = max(int(np.nanmin(dated.days)), last + 1 - days)
        shape = (len(dated.places), last + 1 - first)
        check_size(shape[0] * shape[1])
        used = np.broadcast_to((dated.days >= first) & (dated.days <= last), self.quantity.shape)
        faults = dict(dated.faults)
        unreadable = used & (np.abs(self.quantity) > MAX_UNITS)
        bad_series, firsts = np.unique(dated.series[unreadable], return_index=True)
        for series, (row, at) in zip(bad_series.tolist(), np.argwhere(unreadable)[firsts], strict=True):
            faults.setdefault(series, table.fault(row, self.columns[at], f"a number up to {MAX_UNITS:,}"))

        cells = (dated.series * shape[1] + np.nan_to_num(dated.days - first).astype(np.int64))[used]
        figures = self.quantity[used]
        is_number = np.isfinite(figures)
        totals = np.bincount(cells[is_number], figures[is_number], shape[0] * shape[1])
        sold = np.asarray(totals, dtype=float).reshape(shape).round(9)
        given, blank, zero = (np.zeros(shape, dtype=bool) for _ in range(3))
        given.flat[cells[is_number]], blank.flat[cells[~is_number]], zero.flat[cells[figures == 0]] = True, True, True
        is_item = ~np.isin(np.array([name for name, _ in dated.places], dtype=object), dated.strays)
        if returns := np.count_nonzero(is_item[cells[figures < 0] // shape[1]]):
            table.note(f"{counted(returns, 'negative figure')} taken as returns, and set against that day's sales")
        np.maximum(sold, 0, out=sold)

        # A table that writes out its zeros does not mean zero where it is silent. One that never does, does.
        writes_zeros = np.maximum.accumulate(zero.any(axis=0))
        blank &= ~given
        if dated.columns is not None:
            as_zero = blank & ~writes_zeros & given.any(axis=0)
            if as_zero[is_item].any():
                table.note(f"{counted(as_zero[is_item].sum(), 'blank figure')} taken as no sale, since it writes no 0")
            blank &= ~as_zero
        if blanks := np.count_nonzero(blank[is_item]):
            table.note(f"{counted(blanks, 'blank figure')} taken as unknown, not as zero")
        sold[blank | (writes_zeros & ~given.any(axis=0))] = np.nan
        on_record = np.flatnonzero(given.any(axis=0))
        if len(on_record) > 3 and np.diff(on_record).min() >= 7:
            table.note("its dates are a week or more apart, and each figure is taken as the sales of that one day")

        by_location: dict[str, list[int]] = {}
        for series, (_, location) in enumerate(dated.places):
            by_location.setdefault(location, []).append(series)
        closed = {location: _closed_days(sold[series]) for location, series in by_location.items()}
        seen = np.count_nonzero(given, axis=1)
        absent = f"{table.label}: has no figure for it from {date.fromordinal(first)} to {date.fromordinal(last)}"
        return {
            place: faults.get(series) or (Sales(first, sold[series], closed[place[1]]) if seen[series] else absent)
            for series, place in enumerate(dated.places)
        }


def _closed_days(sold: Floats) -> NDArray[np.bool_]:
    """The days on which a place that usually sells plenty sold nothing. Only earlier days count as usual."""
    items, units = (sold > 0).sum(axis=0), np.nansum(sold, axis=0)
    window = np.ones(_USUAL_DAYS)
    days = np.minimum(np.arange(1, len(items) + 1), _USUAL_DAYS)
    usual_items, usual_units = (np.convolve(each, window)[: len(items)] / days for each in (items, units))
    return (items == 0) & (usual_items >= _LEAST_ITEMS) & (usual_units >= _LEAST_UNITS)


def _one_a_row(table: Table, dated: Dated) -> Floats:
    """Each row as one unit sold, unless it looks as if the quantity is there under an unknown header."""
    others = [
        header
        for column, header in enumerate(table.header)
        if column not in table.name_columns and not is_index(header) and table.matching(column, _has_digit).mean() > 0.5
    ]
    repeats = len(np.unique(np.hstack([dated.series, dated.days]), axis=0)) < len(table)
    if others and not repeats:
        raise table.missing("quantity")
    hint = f". If the quantity is in {listed(others, 5)}, give --column quantity=HEADER" if others else ""
    table.note(f"has no column for quantity, so each row counts as one unit sold{hint}")
    return np.ones((len(table), 1))


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))
