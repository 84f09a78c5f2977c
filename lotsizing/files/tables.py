"""A user's table: its header found, its columns known by their usual names, its cells read as what they mean.

A fault that concerns one row is kept with that row, so that it fails one item only. A fault or an ambiguity
that concerns the file is raised.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lotsizing.errors import LotSizingError
from lotsizing.files import conventions, grids, workbooks
from lotsizing.files.cells import (
    ANY,
    BLANK,
    CURRENCY,
    Formatted,
    as_text,
    date_readings,
    folded,
    number_readings,
    yes_or_no,
)
from lotsizing.files.documents import naming
from lotsizing.files.encodings import decoded, marked_encoding
from lotsizing.files.headers import Layout, Meaning, header_key, header_unit, header_words, meanings, names_money, suits
from lotsizing.files.reading import IGNORE, Reading
from lotsizing.files.units import NO_UNIT, Unit, overlaid, read_unit, read_unit_name, split_unit
from lotsizing.model.demand import Floats, Ints
from lotsizing.wording import listed

__all__ = ["Layout", "Mask", "Measured", "Reading", "Source", "Table", "header_key", "read_table"]

Source = Any  # a path, or a data frame
Mask = NDArray[np.bool_]

_PEEKED = 5_000_000  # characters of another table, in which names are looked for
_SAMPLE_ROWS = 2000  # from which the kind of a column's cells is judged


@dataclass
class Measured:
    """Numbers as they are written, and for each its index into `units`."""

    values: Floats
    units: list[Unit]
    unit_at: Ints


def read_table(source: Source, layout: Layout, reading: Reading, expected: Collection[str] = ()) -> Table:
    """Open `source`. `expected` are names of items that it may hold."""
    wanted = {
        header_key(header): name
        for name, usual in layout.columns.items()
        for header in (*usual, *reading.columns.get(name, ()))
    }

    def rank(row: Sequence[Any]) -> tuple[int, int]:
        filled = [cell for cell in row if cell != ""]
        texts = [cell for cell in filled[:200] if isinstance(cell, str) and len(cell) < 200]
        return len({wanted[key] for cell in texts for key in _keys(cell) if key in wanted}), len(filled)

    is_file = isinstance(source, str | os.PathLike)
    label = os.fspath(source) if is_file else f"the {layout.names[0]} table"
    with naming(label):
        if not is_file:
            return Table(label, grids.from_frame(_as_frame(source)), layout, reading)
        raw = grids.file_bytes(Path(source))
        if raw.startswith(workbooks.SIGNATURES):
            sheet = reading.sheets.get(layout.names[0])
            grid = workbooks.from_workbook(
                raw, rank, sheet, layout.names, lambda text: reading.notes.append(f"{label}: {text}")
            )
        elif raw.startswith(b"PAR1"):
            grid = grids.from_parquet(raw)
        else:
            text, guess = decoded(raw, reading.encoding, lambda: expected or _names_elsewhere(source, reading))
            del raw
            if guess:
                reading.notes.append(
                    f"{label}: is not UTF-8, and was read as {guess}. If names look wrong, give --encoding"
                )
            grid = (layout.may_be_json and grids.from_records(text)) or grids.from_text(text, rank)
        if not any(map(as_text, grid.header)):
            raise LotSizingError("is empty. Export it again")
        return Table(label, grid, layout, reading)


def _names_elsewhere(source: Source, reading: Reading) -> set[str]:
    """The texts with accents or in other scripts, of the other tables whose encoding is not in doubt."""
    found: set[Any] = set()
    for other in reading.sources:
        if other is None or other is source:
            continue
        with suppress(LotSizingError, UnicodeError):  # that table's own reading will tell what is wrong with it
            if not isinstance(other, str | os.PathLike):
                grid = grids.from_frame(_as_frame(other))
            elif not Path(other).is_file():  # a pipe can be read only once
                continue
            elif (raw := grids.file_bytes(Path(other))).startswith(workbooks.SIGNATURES):
                found.update(workbooks.texts_of(raw))
                continue
            elif raw.startswith(b"PAR1"):
                grid = grids.from_parquet(raw)
            else:
                found.update(re.split(r'[,;\t|"\r\n]', raw.decode(marked_encoding(raw) or "utf-8-sig")[:_PEEKED]))
                continue
            found.update(grid.header, grid.values)
    return {text for text in found if isinstance(text, str) and not text.isascii()}


def _keys(header: str) -> set[str]:
    return {meaning.key for meaning in meanings(header) if not meaning.loose}


def _as_frame(source: Any) -> Any:
    import pandas as pd

    if isinstance(source, pd.DataFrame):
        return source
    if hasattr(source, "to_pandas"):  # Polars and Arrow
        return source.to_pandas()
    try:
        if isinstance(source, Mapping | list | pd.Series):
            return pd.DataFrame(source)
    except (ValueError, TypeError):
        pass
    raise LotSizingError(f"must be a path or a data frame, not {type(source).__name__}")


class Table:
    """`find` gives the column of a field and records it as used, so that `account` can tell what became of each."""

    def __init__(self, label: str, grid: grids.Grid, layout: Layout, reading: Reading) -> None:
        self.label, self.grid, self.layout, self.reading = label, grid, layout, reading
        self.header = [as_text(cell) for cell in grid.header]
        self._by_key: dict[str, list[tuple[int, Meaning]]] = {}
        for column, header in enumerate(self.header):
            for meaning in meanings(header):
                self._by_key.setdefault(meaning.key, []).append((column, meaning))
            reading.headers_seen.update(_keys(header))
        self.ignored = set(self._named(reading.columns.get(IGNORE, ())))
        self.used: dict[int, str] = {}  # the field that each column became
        self._units_read: dict[int, list[str]] = {}
        self.units_beside: dict[int, str] = {}  # by column, a unit that a row below the header or a name gives it
        self._samples: dict[int, list[Any]] = {}
        reading.accounts.append(self.account)
        self.name_columns: set[int] = set()  # codes such as 1.10 say nothing about the decimal mark

        blank = np.array([isinstance(value, str) and not value.strip(" \t\xa0`\x1a\0") for value in grid.values])
        grid.codes = np.where(blank[grid.codes], np.int32(0), grid.codes)
        self.keep(np.any(grid.codes, axis=1).reshape(-1))

    def __len__(self) -> int:
        return len(self.grid.lines)

    def keep(self, rows: Mask) -> None:
        if not rows.all():
            self.grid.codes, self.grid.lines = self.grid.codes[rows], self.grid.lines[rows]

    def note(self, text: str) -> None:
        self.reading.notes.append(f"{self.label}: {text}")

    def error(self, text: str) -> LotSizingError:
        return LotSizingError(f"{self.label}: {text}")

    def cell(self, row: int, column: int) -> str:
        return as_text(self.grid.values[self.grid.codes[row, column]])

    def place(self, row: int) -> str:
        return f"{self.label}, row {self.grid.lines[row]}"

    def fault(self, row: int, column: int, wanted: str) -> str:
        """The reason why a cell cannot be used."""
        found = repr(listed([text])) if (text := self.cell(row, column)) else "blank"
        if text.startswith("="):
            wanted += ", and this formula was never calculated: open the file in a spreadsheet and save it"
        return f"{self.place(row)}: {self.header[column] or 'the first column'} is {found}. It should be {wanted}"

    def _named(self, headers: Sequence[str]) -> list[int]:
        """The columns with these headers. One that stands exactly as given shuts out `Sales` for `Sales (kg)`."""
        found: list[int] = []
        for header in headers:
            columns = [at for at, meaning in self._by_key.get(header_key(header), ()) if not meaning.loose]
            found += [at for at in columns if folded(self.header[at]) == folded(header)] or columns
        return list(dict.fromkeys(found))

    def mapped(self, name: str) -> list[int]:
        """The columns that the user gave for `name`."""
        return self._named(self.reading.columns.get(name, ()))

    def _by_header(self, name: str) -> dict[int, Meaning]:
        """The columns whose header is a usual one for `name`, best first, unless the user gave them another use."""
        holds = self.layout.holds.get(name)
        taken = {column for other in self.reading.columns if other != name for column in self.mapped(other)}
        pairs = [pair for header in self.layout.columns[name] for pair in self._by_key.get(header_key(header), ())]
        found: dict[int, Meaning] = {}
        for column, meaning in sorted(pairs, key=lambda pair: pair[1].loose):
            if column not in taken and (
                not meaning.loose or (suits(meaning.unit, holds) and not self._is_usual(self.header[column]))
            ):
                found.setdefault(column, meaning)
        return found

    def _is_usual(self, header: str) -> bool:
        """Whether the whole header is a usual one, so that none of its words is a unit."""
        return header_key(header) in self.layout.keys

    def is_loose(self, name: str, column: int) -> bool:
        """Whether a column was taken for `name` only by reading some words of its header as a unit."""
        return column not in self.mapped(name) and self._by_header(name).get(column, Meaning("")).loose

    def candidates(self, name: str) -> list[int]:
        """The columns that may be `name`, best first: by header, but behind any whose cells suit it better."""
        found, holds = self.mapped(name) or list(self._by_header(name)), self.layout.holds.get(name)
        if holds == "amount":
            found = [column for column in found if not self.is_money(column)]
        if len(found) < 2:
            return found
        suit = self.holds_dates if holds == "date" else self.holds_numbers if holds else self.sample
        return sorted(found, key=lambda column: (not self.sample(column), holds != "duration" and not suit(column)))

    def find(self, name: str) -> int | None:
        found = self.candidates(name)
        if not found:
            if self.mapped(name):
                raise self.missing(name)
            return None
        best, codes = found[0], self.grid.codes
        rivals = [at for at in found[1:] if self.sample(at) and not np.array_equal(codes[:, at], codes[:, best])]
        if holds := self.layout.holds.get(name):
            rivals = list(filter(self.holds_dates if holds == "date" else self.holds_numbers, rivals))
        if any(header_key(self.header[column]) == header_key(self.header[best]) for column in rivals):
            raise self.error(f"has two columns called '{self.header[best]}'. Remove or rename one")
        if rivals and header_key(self.header[best]) != header_key(name):
            other = self.header[rivals[0]]
            self.note(f"took '{self.header[best]}' as {name}. For '{other}', give --column \"{name}={other}\"")
        self.used[best] = name
        return best

    def column_of(self, name: str) -> int:
        """The column that `find` gave for `name`."""
        return next(column for column, used in self.used.items() if used == name)

    def ruled_out(self, name: str) -> list[int]:
        """The columns that would be the amount `name` by their header, but hold money."""
        named = self.mapped(name) or self._by_header(name) if self.layout.holds.get(name) == "amount" else ()
        return [column for column in named if self.is_money(column)]

    def missing(self, name: str) -> LotSizingError:
        money = [f"'{self.header[column]}'" for column in self.ruled_out(name)]
        return self.error(
            f"has no column for {name}{f', since {listed(money)} holds money' if money else ''}. "
            f"Its columns are: {listed(filter(None, self.header))}. "
            f"Add one, or say which it is with --column {name}=HEADER"
        )

    def sample(self, column: int) -> list[Any]:
        """The different cells among some from all over a column, without blanks. It is empty only if the column is."""
        if column not in self._samples:
            codes = self.grid.codes[:, column]
            codes = codes[codes > 0]
            cells = [self.grid.values[code] for code in np.unique(codes[:: len(codes) // _SAMPLE_ROWS + 1]).tolist()]
            self._samples[column] = [cell for cell in cells if number_readings(cell) is not BLANK]
        return self._samples[column]

    def mostly(self, column: int, test: Callable[[Any], Any]) -> bool:
        """Whether most of the different cells of a column pass `test`. A repeated header does not count."""
        cells = [cell for cell in self.sample(column)[:200] if cell != self.header[column]]
        return sum(bool(test(cell)) for cell in cells) > len(cells) / 2

    def holds_dates(self, column: int) -> bool:
        """Odoo writes False for no date, which is no sign either way."""
        dated = [found for cell in self.sample(column)[:200] if (found := date_readings(cell)) is not BLANK]
        return sum(map(bool, dated)) > len(dated) / 2

    def holds_numbers(self, column: int) -> bool:
        return self.mostly(column, lambda cell: number_readings(cell) or _split(cell)[1].kind not in _NOT_NUMBERS)

    def is_money(self, column: int) -> bool:
        """Whether a currency stands in the header or the cells."""
        header = self.header[column]
        is_plain = _plainly_counts(header)
        return names_money(header) or self.mostly(
            column, lambda cell: not (is_plain and isinstance(cell, Formatted)) and CURRENCY.search(folded(str(cell)))
        )

    def unused(self) -> list[int]:
        """The columns that have cells and became no field, but for those that the user said to ignore."""
        left = (column for column in range(len(self.header)) if column not in self.used and column not in self.ignored)
        return [column for column in left if self.sample(column)]

    def account(self) -> str:
        """Which header became which field, in what unit, and which columns were not used."""
        by_field: dict[str, list[int]] = {}
        for column, name in sorted(self.used.items()):
            by_field.setdefault(name, []).append(column)
        read = []
        for name, columns in by_field.items():
            headers = [self.header[column] or "the first column" for column in columns]
            units = list(dict.fromkeys(unit for column in columns for unit in self._units_read.get(column, ())))
            said = listed((f"'{header}'" for header in headers), 3)
            source = "" if list(map(header_key, headers)) == [header_key(name)] else f" from {said}"
            read.append(f"{name}{source}{f' ({listed(units, 4)})' if units else ''}")
        others = [header for column, header in enumerate(self.header) if header and column not in self.used]
        rest = f"; columns not used: {listed(others)}" if others else ""
        return f"{self.label}: read {', '.join(read) or 'no column'}{rest}"

    def require(self, name: str) -> int:
        if (column := self.find(name)) is None:
            raise self.missing(name)
        return column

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
        pairs = [_split(cell, header) for cell in cells]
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


_NOT_NUMBERS = ("none", "unknown")


def _plainly_counts(header: str) -> bool:
    """Under such a header, a currency in the cells' format alone is a slip."""
    return bool({"qty", "quantity", "units"} & set(header_words(header)))


def _split(cell: Any, header: str = "") -> tuple[Any, Unit]:
    """A cell's number, yet to be read, and its unit."""
    if isinstance(cell, Formatted):
        unit = read_unit(cell.unit)
        return cell.value, NO_UNIT if unit.kind == "money" and _plainly_counts(header) else unit
    if not isinstance(cell, str) or cell.replace(".", "").isdigit():
        return cell, NO_UNIT
    number, unit = split_unit(as_text(cell))
    return (number, unit) if unit and number_readings(number) else (cell, NO_UNIT)
