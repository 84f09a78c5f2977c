"""Which column of a table is which field, judged by headers and cells, and the account of what became of each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lotsizing.errors import LotSizingError
from lotsizing.files import grids
from lotsizing.files.cells import (
    BLANK,
    CURRENCY,
    Formatted,
    as_text,
    date_readings,
    folded,
    number_readings,
)
from lotsizing.files.headers import (
    Layout,
    Meaning,
    header_key,
    header_words,
    meanings,
    names_money,
    plain_keys,
    suits,
)
from lotsizing.files.reading import IGNORE, Reading
from lotsizing.files.units import NO_UNIT, Unit, read_unit, split_unit
from lotsizing.wording import listed

Mask = NDArray[np.bool_]

_SAMPLE_ROWS = 2000  # from which the kind of a column's cells is judged
_NOT_NUMBERS = ("none", "unknown")


class Columns:
    """`find` gives the column of a field and records it as used, so that `account` can tell what became of each."""

    def __init__(self, label: str, grid: grids.Grid, layout: Layout, reading: Reading) -> None:
        self.label, self.grid, self.layout, self.reading = label, grid, layout, reading
        self.header = [as_text(cell) for cell in grid.header]
        self._by_key: dict[str, list[tuple[int, Meaning]]] = {}
        for column, header in enumerate(self.header):
            for meaning in meanings(header):
                self._by_key.setdefault(meaning.key, []).append((column, meaning))
            reading.headers_seen.update(plain_keys(header))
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
        return self.mostly(column, lambda cell: number_readings(cell) or split_cell(cell)[1].kind not in _NOT_NUMBERS)

    def is_money(self, column: int) -> bool:
        """Whether a currency stands in the header or the cells."""
        header = self.header[column]
        is_plain = plainly_counts(header)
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


def plainly_counts(header: str) -> bool:
    """Under such a header, a currency in the cells' format alone is a slip."""
    return bool({"qty", "quantity", "units"} & set(header_words(header)))


def split_cell(cell: Any, header: str = "") -> tuple[Any, Unit]:
    """A cell's number, yet to be read, and its unit."""
    if isinstance(cell, Formatted):
        unit = read_unit(cell.unit)
        return cell.value, NO_UNIT if unit.kind == "money" and plainly_counts(header) else unit
    if not isinstance(cell, str) or cell.replace(".", "").isdigit():
        return cell, NO_UNIT
    number, unit = split_unit(as_text(cell))
    return (number, unit) if unit and number_readings(number) else (cell, NO_UNIT)
