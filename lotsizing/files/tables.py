"""A user's table: its header found, its columns known by their usual names, its cells read as what they mean.

A fault that concerns one row is kept with that row, so that it fails one item only. A fault or an ambiguity
that concerns the file is raised.
"""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lotsizing.errors import LotSizingError
from lotsizing.files import grids, workbooks
from lotsizing.files.cells import ANY, Readings, as_text, date_readings, folded, number_readings
from lotsizing.files.documents import naming
from lotsizing.files.encodings import decoded
from lotsizing.model.demand import Floats, Ints
from lotsizing.wording import listed

Source = Any  # a path, or a data frame
Mask = NDArray[np.bool_]

_UNIT_IN_HEADER = re.compile(r"\s*[(\[](?!.*(?:hour|hrs|\bh\b|week|wk|month|year|000|cent))[^)\]]*[)\]]\s*$")


@dataclass
class Reading:
    """What the user said about their files, and what reading them has to tell the user.

    `date_order`, `decimal` and `encoding` apply only where a file does not show its own, so that one set of
    options serves files from different systems.
    """

    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    sheets: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    notes: list[str] = field(default_factory=list)
    headers_seen: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise LotSizingError(f"--date-order must be dmy, mdy or ymd, not {self.date_order!r}")
        if self.decimal not in (None, ".", ","):
            raise LotSizingError(f"--decimal must be '.' or ',', not {self.decimal!r}")
        try:
            codecs.lookup(self.encoding or "utf-8")
            "".encode(self.encoding or "utf-8")
        except (LookupError, TypeError):
            raise LotSizingError(f"--encoding {self.encoding} is unknown. Use a name such as cp1252 or gbk") from None


@dataclass(frozen=True)
class Layout:
    """A kind of table: what it and its sheet are called, and the usual headers of each column, best first."""

    names: tuple[str, ...]
    columns: Mapping[str, Sequence[str]]


def header_key(header: Any) -> str:
    """`Shelf Life`, `shelf_life` and `SHELF-LIFE` are one header."""
    return re.sub(r"[\W_]+", "", folded(as_text(header)))


def _header_keys(header: Any) -> set[str]:
    return {header_key(header), header_key(_UNIT_IN_HEADER.sub("", folded(as_text(header))))}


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
        return len({wanted[key] for cell in texts for key in _header_keys(cell) if key in wanted}), len(filled)

    if not isinstance(source, str | os.PathLike):
        label = f"the {layout.names[0]} table"
        with naming(label):
            return Table(label, grids.from_frame(_as_frame(source)), layout, reading)

    label = os.fspath(source)
    with naming(label):
        raw = grids.file_bytes(Path(source))
        if raw.startswith(workbooks.SIGNATURES):
            sheet = reading.sheets.get(layout.names[0])
            grid = workbooks.from_workbook(
                raw, rank, sheet, layout.names, lambda text: reading.notes.append(f"{label}: {text}")
            )
        elif raw.startswith(b"PAR1"):
            grid = grids.from_parquet(raw)
        else:
            text, guess = decoded(raw, reading.encoding, expected)
            del raw
            if guess:
                reading.notes.append(
                    f"{label}: is not UTF-8, and was read as {guess}. If names look wrong, give --encoding"
                )
            grid = grids.from_text(text, rank)
        if not any(map(as_text, grid.header)):
            raise LotSizingError("is empty. Export it again")
        return Table(label, grid, layout, reading)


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
    def __init__(self, label: str, grid: grids.Grid, layout: Layout, reading: Reading) -> None:
        self.label, self.grid, self.layout, self.reading = label, grid, layout, reading
        self.header = [as_text(cell) for cell in grid.header]
        self._columns_by_key: dict[str, list[int]] = {}
        for column, header in enumerate(self.header):
            for key in _header_keys(header):
                self._columns_by_key.setdefault(key, []).append(column)
        reading.headers_seen.update(self._columns_by_key)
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
        return f"{self.place(row)}: {self.header[column] or 'the first column'} is {found}. It should be {wanted}"

    def candidates(self, name: str) -> list[int]:
        """The columns that may be `name`, best first. A header that the user mapped is taken for nothing else."""
        mapped = self.reading.columns
        taken = {header_key(header) for other in mapped if other != name for header in mapped[other]}
        usual = [header for header in self.layout.columns[name] if header_key(header) not in taken]
        for headers in (mapped.get(name, ()), usual):
            found = [column for header in headers for column in self._columns_by_key.get(header_key(header), ())]
            if found:
                return list(dict.fromkeys(found))
        return []

    def find(self, name: str) -> int | None:
        found = self.candidates(name)
        if not found:
            return None
        best, codes = found[0], self.grid.codes
        rivals = [column for column in found[1:] if not np.array_equal(codes[:, column], codes[:, best])]
        if any(header_key(self.header[column]) == header_key(self.header[best]) for column in rivals):
            raise self.error(f"has two columns called '{self.header[best]}'. Remove or rename one")
        if rivals and header_key(self.header[best]) != header_key(name):
            other = self.header[rivals[0]]
            self.note(f"took '{self.header[best]}' as {name}. For '{other}', give --column \"{name}={other}\"")
        return best

    def missing(self, name: str) -> LotSizingError:
        return self.error(
            f"has no column for {name}. Its columns are: {listed(filter(None, self.header))}. "
            f"Add one, or say which it is with --column {name}=HEADER"
        )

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

    def numbers(self, columns: int | Sequence[int], suffix: str = "") -> Floats:
        """The cells as numbers: NaN where blank, infinite where unreadable. Text may end in the pattern `suffix`."""
        cells, index = self._distinct(columns)
        if suffix:
            cells = [re.sub(rf"(?i)(?<=\d)\s*(?:{suffix})\s*$", "", c) if isinstance(c, str) else c for c in cells]
        readings = [number_readings(cell) for cell in cells]
        mark = ANY
        if (unclear := _first_unclear(readings)) is not None:
            others = [column for column in range(len(self.header)) if column not in self.name_columns]
            marks = _shown(readings) or _shown(map(number_readings, self._distinct(others)[0]))
            # Where commas part the cells, or a program made them, a lone point is a decimal point.
            usual = "." if not self.grid.is_local and "," not in cells[unclear] else None
            mark = marks.pop() if len(marks) == 1 else self.reading.decimal or usual or ""
            if not mark:
                row = np.argwhere(index == unclear)[0][0]
                raise LotSizingError(
                    f"{self.place(row)}: '{cells[unclear]}' may be {readings[unclear]['.']:g} or "
                    f"{readings[unclear][',']:g}. Name the decimal mark with --decimal . or --decimal ,"
                )
        return _chosen(readings, mark)[index]

    def days(self, column: int, beside: Sequence[int] = ()) -> Floats:
        """The cells as ordinals of days, marked as in `numbers`. The columns `beside` share their spelling."""
        cells, index = self._distinct(column)
        others = self._distinct(list(beside))[0] if beside else []
        return self.as_days(cells, others, lambda at: self.place(int(np.argmax(index == at))))[index]

    def as_days(self, cells: Sequence[Any], others: Sequence[Any], place: Callable[[int], str]) -> Floats:
        readings = [date_readings(cell) for cell in cells]
        asked = self.reading.date_order
        if _is_year_first(readings) and asked is None:
            raise LotSizingError(
                f"{place(0)}: dates such as '{as_text(cells[-1])}' may start or end with the year. "
                "Say which with --date-order ymd, dmy or mdy"
            )
        if asked == "ymd" and all("ymd" in reading for reading in readings if reading and ANY not in reading):
            return _chosen(readings, asked)
        evidence = [*readings, *map(date_readings, others)]
        evidence = [{order: day for order, day in reading.items() if order != "ymd"} for reading in evidence]
        evidence = [{ANY: r["dmy"]} if len(r) == 2 and r["dmy"] == r["mdy"] else r for r in evidence]
        readings, orders = evidence[: len(cells)], _shown(evidence)
        if (unclear := _first_unclear(readings)) is None:
            return _chosen(readings, ANY)
        if len(orders) == 1:
            return _chosen(readings, orders.pop())
        if asked in ("dmy", "mdy"):
            return _chosen(readings, asked)
        text = as_text(cells[unclear])
        if not orders and re.match(r"\D*\d+\. ?\d+\.", text):  # no country puts the month first with points
            return _chosen(readings, "dmy")
        one, other = (date.fromordinal(int(readings[unclear][order])) for order in ("dmy", "mdy"))
        raise LotSizingError(
            f"{place(unclear)}: the date '{text}' is ambiguous: it may be {one.day} {one:%B} or {other.day} {other:%B}"
            f"{', and other rows use both orders' if orders else ''}. "
            "Give --date-order dmy if the day comes first, or --date-order mdy if the month does"
        )


def _first_unclear(readings: Sequence[Readings]) -> int | None:
    return next((at for at, reading in enumerate(readings) if len(reading) > 1), None)


def _shown(readings: Iterable[Readings]) -> set[str]:
    """The conventions that some cell can only be read by."""
    return {convention for reading in readings if len(reading) == 1 for convention in reading} - {ANY}


def _chosen(readings: Sequence[Readings], convention: str) -> Floats:
    return np.array(
        [r[convention] if convention in r else next(iter(r.values()), np.inf) for r in readings], dtype=float
    )


def _is_year_first(readings: Sequence[Readings]) -> bool:
    """Whether dates such as 24-03-01 lie closer together when the year is taken to come first."""
    short = [reading for reading in readings if reading and ANY not in reading]
    if not short or not all("ymd" in reading for reading in short):
        return False
    spans = {o: np.ptp([r[o] for r in short]) for o in ("dmy", "mdy", "ymd") if all(o in r for r in short)}
    return bool(spans.pop("ymd") < min(spans.values(), default=np.inf))
