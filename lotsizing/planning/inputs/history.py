"""Reads the sales history."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from lotsizing.files.grids import check_size
from lotsizing.files.tables import Mask, Table
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.whole_numbers import MAX_UNITS
from lotsizing.planning.inputs.dated import arrange, names_week_end, warn_of_totals
from lotsizing.planning.inputs.item import Place
from lotsizing.planning.inputs.measures import Measures
from lotsizing.planning.inputs.names import Names
from lotsizing.planning.inputs.quantities import one_a_row, quantity_column, unless_money
from lotsizing.planning.inputs.remarks import read_remarks
from lotsizing.planning.inputs.repeats import repeated_rows
from lotsizing.planning.inputs.tills import fill_order_lines, net_sales
from lotsizing.planning.inputs.unused import HISTORY_CHECKS, Rows, account_for_unused
from lotsizing.wording import counted

_USUAL_DAYS = 28  # over which a place's usual trade is taken
_LEAST_ITEMS, _LEAST_UNITS = 2, 10  # of usual trade a day, for a day with none to mean that the place was closed


@dataclass(frozen=True)
class Record:
    """What the history says of one item at one location, by period from the ordinal `first`.

    A number is NaN where it is unknown, and an array is None where the table says nothing of the kind about it.
    """

    first: int
    period: int  # days
    quantity: Floats
    closed: Mask  # the place sold nothing at all
    sold_out: Mask | None = None  # as marked by `sold_out` or `in_stock`
    left: Floats | None = None
    delivered: Floats | None = None
    promotion: Mask | None = None
    promotions_ahead: tuple[int, ...] = ()  # the first days of later periods that are marked as promotions


class History:
    def __init__(self, table: Table, names: Names, measures: Measures | None = None) -> None:
        self.table, self.measures = table, measures or Measures()
        fill_order_lines(table)
        column = quantity_column(table)
        self.dated = dated = arrange(table, names, "quantity", column is not None)
        rows = Rows(table, dated.places, dated.series, dated.days)
        if dated.columns is not None:
            self.columns = dated.columns
            self.quantity, faults = self.measures.amounts(table, dated.columns, "quantity", dated.places, dated.series)
        else:
            if column is None:
                self.columns, figures, faults = [], one_a_row(rows), {}
            else:
                self.columns = [unless_money(rows, column, self.measures)]
                figures, faults = self.measures.amounts(
                    table, self.columns[0], "quantity", dated.places, dated.series[:, 0]
                )
            self.quantity = net_sales(rows, figures, self.measures)[:, None]
        dated.faults = faults | dated.faults
        self.remarks = read_remarks(table, dated, self.measures)
        copies = repeated_rows(rows, self.quantity, np.broadcast_to(dated.days, (len(table), dated.days.shape[1])))
        for values in (self.quantity, *self.remarks.values()):
            values[copies] = np.nan
        account_for_unused(rows, HISTORY_CHECKS)
        on_record = np.unique(dated.days[np.isfinite(dated.days)])
        self._least_gap = float(np.diff(on_record).min(initial=np.inf))
        self._days = on_record

    def last_day(self, before: int) -> int | None:
        """The last date before the ordinal `before`."""
        days = self._days[self._days < before]
        return int(days[-1]) if days.size else None

    def next_day(self, before: int) -> int | None:
        """The day that follows the last period dated before `before`."""
        if (last := self.last_day(before)) is None:
            return None
        return last + (1 if names_week_end(self.table) or self._least_gap < 6 else self.table.reading.period_days)

    def records(self, stop: int, days: int) -> dict[Place, Record | str]:
        """For each place, the last `days` of the table before the ordinal `stop`, or what is wrong with them.

        Weeks are counted back from `stop`, and a row belongs to the week in which its date falls.
        """
        table, dated, period = self.table, self.dated, self.table.reading.period_days
        first, count = self._window(stop, days)
        shape = (len(dated.places), count)
        check_size(shape[0] * shape[1])
        at = np.nan_to_num((dated.days - first) // period, nan=-1).astype(np.int64)
        used = np.broadcast_to((at >= 0) & (at < count), self.quantity.shape)
        faults = dict(dated.faults)
        unreadable = used & (np.abs(self.quantity) > MAX_UNITS)
        bad_series, firsts = np.unique(dated.series[unreadable], return_index=True)
        for series, (row, column) in zip(bad_series.tolist(), np.argwhere(unreadable)[firsts], strict=True):
            faults.setdefault(series, table.fault(row, self.columns[column], f"a number up to {MAX_UNITS:,}"))

        cells = (dated.series * count + at)[used]
        sold, given = self._sold(cells, self.quantity[used], shape)
        by_date = np.argsort(np.broadcast_to(dated.days, used.shape)[used], kind="stable") if self.remarks else cells
        remarks = {
            name: _by_period(name, cells[by_date], np.broadcast_to(values, used.shape)[used][by_date], shape)
            for name, values in self.remarks.items()
        }
        ahead = self._promotions_ahead(stop)
        by_location: dict[str, list[int]] = {}
        for series, (_, location) in enumerate(dated.places):
            by_location.setdefault(location, []).append(series)
        closed = {location: _closed_days(sold[series]) for location, series in by_location.items()}
        self._observe(sold)
        warn_of_totals(table, dated.places, np.flatnonzero(given.any(axis=0)) * period)

        seen = np.count_nonzero(given, axis=1)
        span = f"from {date.fromordinal(first)} to {date.fromordinal(first + count * period - 1)}"
        records: dict[Place, Record | str] = {}
        for series, place in enumerate(dated.places):
            if series in faults or not seen[series]:
                records[place] = faults.get(series, f"{table.label}: has no figure for it {span}")
                continue
            own = {name: rows[series] for name, rows in remarks.items() if not np.isnan(rows[series]).all()}
            sold_out, promotion = (own[name] > 0 if name in own else None for name in ("sold_out", "promotion"))
            records[place] = Record(
                *(first, period, sold[series], closed[place[1]], sold_out, own.get("left"), own.get("delivered")),
                *(promotion, ahead.get(series, ())),
            )
        return records

    def _window(self, stop: int, days: int) -> tuple[int, int]:
        """The first day and the number of the periods to read."""
        table, period, last = self.table, self.table.reading.period_days, self.last_day(stop)
        if last is None:
            raise table.error(f"has no day before {date.fromordinal(stop)}. Check the dates, or give a later day")
        earliest = int(self._days[0])
        first, end = earliest - (earliest - stop) % period, last + 1 + (stop - last - 1) % period
        if period > 1 and self._least_gap < 6:
            # A week that the days cover only in part would look like a poor one. Two days may be a weekend.
            first, end = first + period * (earliest - first > 2), end - period * (end - 1 - last > 2)
            if end <= first:
                raise table.error("has no whole week of days. Give more of them, or leave out --period week")
            table.note(f"its days are added up into weeks that start on a {date.fromordinal(first):%A}")
        count = min((end - first) // period, days // period)
        return end - count * period, count

    def _sold(self, cells: Ints, figures: Floats, shape: tuple[int, int]) -> tuple[Floats, Mask]:
        """The sales by series and period, and where the table gives a figure."""
        table, dated = self.table, self.dated
        is_number = np.isfinite(figures)
        totals = np.bincount(cells[is_number], figures[is_number], shape[0] * shape[1])
        sold = np.asarray(totals, dtype=float).reshape(shape).round(9)
        given, blank, zero = (np.zeros(shape, dtype=bool) for _ in range(3))
        given.flat[cells[is_number]], blank.flat[cells[~is_number]], zero.flat[cells[figures == 0]] = True, True, True
        strays = set(dated.strays)
        is_item = np.array([name not in strays for name, _ in dated.places], dtype=bool)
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
        return sold, given

    def _promotions_ahead(self, stop: int) -> dict[int, tuple[int, ...]]:
        if "promotion" not in self.remarks:
            return {}
        series, days, marks = np.broadcast_arrays(self.dated.series, self.dated.days, self.remarks["promotion"])
        later, found = (days >= stop) & (marks > 0), dict[int, set[int]]()
        for one, day in zip(series[later].tolist(), days[later].astype(np.int64).tolist(), strict=True):
            found.setdefault(one, set()).add(day - (day - stop) % self.table.reading.period_days)
        return {one: tuple(sorted(days)) for one, days in found.items()}

    def _observe(self, sold: Floats) -> None:
        fractions = np.count_nonzero(np.abs(sold - sold.round()) > 1e-6, axis=1).tolist()
        figures, totals = np.count_nonzero(sold > 0, axis=1).tolist(), dict[str, tuple[int, int]]()
        for (name, _), some, parts in zip(self.dated.places, figures, fractions, strict=True):
            before = totals.get(name, (0, 0))
            totals[name] = (before[0] + some, before[1] + parts)
        for name, counts in totals.items():
            self.measures.observe(name, *counts)


def _by_period(name: str, cells: Ints, values: Floats, shape: tuple[int, int]) -> Floats:
    """Rows of one period are joined: what is left is that of the last, and the others add up."""
    known, found = np.isfinite(values), np.full(shape, np.nan)
    cells, values = cells[known], values[known]
    if name == "left":
        places, lasts = np.unique(cells[::-1], return_index=True)
        found.flat[places] = values[::-1][lasts]
    else:
        found.flat[cells] = np.bincount(cells, values, found.size)[cells]
    return found


def _closed_days(sold: Floats) -> NDArray[np.bool_]:
    """The days on which a place that usually sells plenty sold nothing. Only earlier days count as usual."""
    items, units = (sold > 0).sum(axis=0), np.nansum(sold, axis=0)
    window = np.ones(_USUAL_DAYS)
    days = np.minimum(np.arange(1, len(items) + 1), _USUAL_DAYS)
    usual_items, usual_units = (np.convolve(each, window)[: len(items)] / days for each in (items, units))
    return (items == 0) & (usual_items >= _LEAST_ITEMS) & (usual_units >= _LEAST_UNITS)
