"""A user's table: its header found, its columns known by their usual names, its cells read as what they mean.

A fault that concerns one row is kept with that row, so that it fails one item only. A fault or an ambiguity
that concerns the file is raised.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lotsizing.errors import LotSizingError
from lotsizing.files import conventions
from lotsizing.files.cells import (
    ANY,
    BLANK,
    as_text,
    number_readings,
    yes_or_no,
)
from lotsizing.files.columns import Columns, Mask, split_cell
from lotsizing.files.headers import Layout, header_key, header_unit
from lotsizing.files.opening import Source, open_grid
from lotsizing.files.reading import Reading
from lotsizing.files.units import NO_UNIT, Unit, overlaid, read_unit, read_unit_name
from lotsizing.model.demand import Floats, Ints

__all__ = ["Layout", "Mask", "Measured", "Reading", "Source", "Table", "header_key", "read_table"]


@dataclass
class Measured:
    """Numbers as they are written, and for each its index into `units`."""

    values: Floats
    units: list[Unit]
    unit_at: Ints


def read_table(source: Source, layout: Layout, reading: Reading, expected: Collection[str] = ()) -> Table:
    """Open `source`. `expected` are names of items that it may hold."""
    return Table(*open_grid(source, layout, reading, expected), layout, reading)


class Table(Columns):
    """The columns of a table, and their cells as names, flags, numbers and dates."""

    def _distinct(self, columns: int | Sequence[int]) -> tuple[list[Any], NDArray[np.int32]]:
        """The different cells of `columns`, and for each cell its index among them."""
        codes = self.grid.codes[:, columns]
        used = np.zeros(len(self.grid.values), dtype=bool)
        used[codes] = True
        values = self.grid.values
        return [values[code] for code in np.flatnonzero(used).tolist()], (np.cumsum(used, dtype=np.int32) - 1)[codes]

    def texts(self, column: int | None) -> tuple[list[str], Ints]:
        """The different texts of a column, and each row's index among them. No column reads as all blank."""
        if column is None:
            return [""], np.zeros(len(self), dtype=np.int64)
        cells, index = self._distinct(column)
        places: dict[str, int] = {}
        merged = np.array([places.setdefault(as_text(cell), len(places)) for cell in cells], dtype=np.int64)
        return list(places), merged[index]

    def matching(self, column: int, test: Callable[[str], Any]) -> Mask:
        texts, index = self.texts(column)
        return np.array([bool(test(text)) for text in texts], dtype=bool)[index]

    def flags(self, column: int) -> Floats:
        """The cells as 1 for yes and 0 for no: NaN where blank, infinite where unreadable."""
        cells, index = self._distinct(column)
        return np.array([yes_or_no(cell) for cell in cells], dtype=float)[index]

    def numbers(self, columns: int | Sequence[int]) -> Floats:
        """The cells as bare numbers: NaN where blank, infinite where unreadable."""
        cells, index = self._distinct(columns)
        return self._as_numbers(cells, index)[index]

    def measured(self, columns: int | Sequence[int], name: str, unit_column: int | None = None) -> Measured:
        """As `numbers`, with the unit of each: the cell's own, or else that in `unit_column`, or else the header's.

        Several columns are those of a wide table, whose headers are no units.
        """
        cells, index = self._distinct(columns)
        header = self.header[columns] if isinstance(columns, int) else ""
        pairs = [split_cell(cell, header) for cell in cells]
        values = self._as_numbers([number for number, _ in pairs], index)[index]
        holds = self.layout.holds.get(name)
        above = header_unit(header, holds)
        if holds != "duration" and above.word in ("case", "pack", "unit") and self._is_usual(header):
            above = NO_UNIT  # the case of `Case size` is no unit
        texts, text_at = self.texts(unit_column)
        if isinstance(columns, int):
            above = overlaid(self._unit_beside(columns), above) if holds else above
        elif self.units_beside and unit_column is None:
            texts, text_at = [self._unit_beside(column).text for column in columns], np.arange(len(columns))
        else:
            text_at = text_at[:, None]
        beside = [above if number_readings(text) is BLANK else overlaid(read_unit_name(text), above) for text in texts]
        written: dict[Unit, int] = {}
        own = np.array([written.setdefault(unit, len(written)) for _, unit in pairs], dtype=np.int64)
        if len(written) <= 1 and len(beside) <= 1:
            used, unit_at = np.zeros(min(values.size, 1), dtype=np.int64), np.broadcast_to(np.int64(0), values.shape)
        else:
            both = own[index] * len(beside) + text_at
            used, unit_at = np.unique(both, return_inverse=True)
        in_cells = list(written)
        units = [overlaid(in_cells[at // len(beside)], beside[at % len(beside)]) for at in used.tolist()]
        said = [unit.text for unit in units if unit and unit != read_unit("unit")]
        self._units_read[columns if isinstance(columns, int) else columns[0]] = said
        return Measured(values, units, unit_at.reshape(values.shape))

    def unit_column_of(self, column: int) -> int | None:
        """A column of units that is named after `column`: `Shelf life unit`, or `Stock UOM` for `Stock Qty`."""
        key = header_key(self.header[column])
        stems = (key, re.sub("(?:qty|quantity)$", "", key) or key)
        for other in self._named([stem + word for stem in stems for word in ("unit", "uom", "units")]):
            if other not in self.ignored and other != column and self.sample(other) and not self.holds_numbers(other):
                self.used.setdefault(other, f"{self.used.get(column, key)} unit")
                return other
        return None

    def _unit_beside(self, column: int) -> Unit:
        unit = read_unit(self.units_beside.get(column, "").strip("()[]"))
        return NO_UNIT if unit.kind == "unknown" else unit

    def say_unit(self, column: int, unit: str) -> None:
        """Record the unit that a column's bare numbers were taken to have."""
        self._units_read[column] = list(dict.fromkeys([*self._units_read.get(column, ()), unit]))

    def _as_numbers(self, cells: Sequence[Any], index: NDArray[np.int32]) -> Floats:
        readings = [number_readings(cell) for cell in cells]
        mark = ANY
        if (unclear := conventions.first_unclear(readings)) is not None:
            others = [column for column in range(len(self.header)) if column not in self.name_columns]
            marks = conventions.shown(readings) or conventions.shown(map(number_readings, self._distinct(others)[0]))
            # Where commas part the cells, or a program made them, a lone point is a decimal point.
            usual = "." if not self.grid.is_local and "," not in cells[unclear] else None
            mark = marks.pop() if len(marks) == 1 else self.reading.decimal or usual or ""
            if not mark:
                row = np.argwhere(index == unclear)[0][0]
                raise LotSizingError(
                    f"{self.place(row)}: '{cells[unclear]}' may be {readings[unclear]['.']:g} or "
                    f"{readings[unclear][',']:g}. Name the decimal mark with --decimal . or --decimal ,"
                )
        return conventions.chosen(readings, mark)

    def days(
        self,
        column: int,
        beside: Sequence[int] = (),
        *,
        is_series: bool = False,
        also: Callable[[Any], date | None] | None = None,
    ) -> Floats:
        """The cells as ordinals of days, marked as in `numbers`. The columns `beside` share their spelling.

        The dates of a series follow each other closely. `also` reads a further spelling, such as a month alone.
        """
        cells, index = self._distinct(column)
        cells = [also(cell) or cell for cell in cells] if also else cells
        others = self._distinct(list(beside))[0] if beside else []

        def place(at: int) -> str:
            return self.place(int(np.argmax(index == at)))

        return conventions.as_days(cells, others, self.reading, place, self.note, is_series)[index]
