"""Opens a CSV file, a workbook, a Parquet file or a data frame as a grid of cells that mean nothing yet."""

from __future__ import annotations

import csv
import io
import json
import re
import zlib
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lotsizing.errors import LotSizingError, TooLargeError
from lotsizing.model.demand import Ints

MAX_FILE_BYTES = 2_000_000_000  # also once unpacked
MAX_CELLS = 250_000_000
HEADER_ROWS = 50  # how far down a header is looked for

Rank = Callable[[Sequence[Any]], tuple[int, ...]]  # how much a row looks like the header


@dataclass
class Grid:
    """The rows below a header. Each cell is a code into `values`, so that a value is parsed once however often
    it occurs. Code 0 is the empty cell."""

    header: list[Any]
    codes: NDArray[np.int32]
    values: list[Any]
    lines: Ints  # of each row, as an editor or a spreadsheet numbers them
    separator: str | None = None
    is_local: bool = True  # whether numbers in text may follow any country's custom
    overlong: list[int] = field(default_factory=list)  # lines with more cells than the header


def check_size(cells: int = 0, size: int = 0) -> None:
    if cells > MAX_CELLS or size > MAX_FILE_BYTES:
        raise TooLargeError(
            f"is past the limit of {MAX_CELLS:,} cells and {MAX_FILE_BYTES // 10**6:,} MB. "
            "Split it by location, or leave out old history and unused columns"
        )


def file_bytes(path: Path) -> bytes:
    """The content of the file, unpacked if it is gzipped."""
    try:
        check_size(size=path.stat().st_size)
        with path.open("rb") as file:
            raw = bytearray()
            while block := file.read(1 << 24):  # a pipe has no size to ask for
                raw += block
                check_size(size=len(raw))
        if raw.startswith(b"\x1f\x8b"):
            import gzip

            with gzip.open(io.BytesIO(raw)) as packed:
                size = 0
                while block := packed.read(1 << 24):
                    size += len(block)
                    check_size(size=size)
            return gzip.decompress(raw)
        return bytes(raw)
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise LotSizingError(f"cannot be read ({getattr(error, 'strerror', None) or error}). Check the path") from None


def header_of(rows: Iterable[Sequence[Any]], rank: Rank) -> tuple[tuple[int, ...], int]:
    """The rank and the index of the first of the top rows that looks most like a header."""
    ranked = [(rank(row), index) for index, row in enumerate(islice(rows, HEADER_ROWS))]
    return max(ranked, key=lambda pair: pair[0], default=((), 0))


def from_rows(header: Sequence[Any], rows: Iterable[tuple[int, Sequence[Any]]]) -> Grid:
    """The grid of (line, cells) pairs."""
    pool: defaultdict[Any, int] = defaultdict(count().__next__)
    code_of, width = pool.__getitem__, len(header)
    code_of("")
    codes, lines, overlong = array("i"), array("q"), []
    for line, row in rows:
        if len(row) != width:
            if not any(row):
                continue
            if any(str(cell).strip() for cell in row[width:]):
                overlong.append(line)
            row = [*row[:width], *[""] * (width - len(row))]
        codes.extend(map(code_of, row))
        lines.append(line)
        if len(codes) > MAX_CELLS:
            check_size(len(codes))
    cells = np.frombuffer(codes, dtype=np.int32).reshape(len(lines), width)
    return Grid(list(header), cells, list(pool), np.frombuffer(lines, dtype=np.int64), overlong=overlong)


def _lines(text: str) -> Iterator[str]:
    """The lines of `text`, a block at a time: StringIO takes four bytes a character."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + 1_000_000) + 1 or len(text)
        yield from io.StringIO(text[start:stop], newline=None)
        start = stop


def from_text(text: str, rank: Rank) -> Grid:
    """The grid of a CSV text, split at whichever separator gives the best header."""
    if re.match(r"\s*(?:[{\[]\s*[{\"]|<[!?a-zA-Z][^>]*>\s*<|%PDF)", text):
        raise LotSizingError("holds JSON, markup or PDF, not a table. Save it as CSV, XLSX or Parquet")

    def split(separator: str) -> Any:
        return csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)

    def best_header(separator: str) -> tuple[tuple[int, ...], int]:
        try:
            return header_of(split(separator), rank)
        except csv.Error:  # a very wide line is one huge cell under the wrong separator
            return (), 0

    headers = {separator: best_header(separator) for separator in ",;\t|"}
    separator = max(headers, key=lambda separator: headers[separator][0])
    check_size(text.count(separator))
    reader = split(separator)
    unclosed = 'has a quotation mark (") that is never closed. Close it or remove it'
    try:
        header: list[str] = next(islice(reader, headers[separator][1], None), [])
        grid = from_rows(header, ((reader.line_num, row) for row in reader))
    except csv.Error:
        raise LotSizingError(f"is not a table, or at or above line {reader.line_num} {unclosed}") from None
    if '"' in text:
        for value in (*header, *grid.values):
            if "\n" in value and value.count(separator) >= max(len(header) - 1, 1):  # it has swallowed whole rows
                raise LotSizingError(f"the cell that starts {value[:30]!r} {unclosed}")
    grid.separator, grid.is_local = separator, separator != ","
    return grid


def from_records(text: str) -> Grid | None:
    """The grid of a JSON list of rows, as `lotsizing forecast` writes it, or None for any other text."""
    try:
        rows = json.loads(text) if re.match(r"\s*\[\s*\{", text) else None
    except (ValueError, RecursionError):
        return None
    if not rows or not all(isinstance(row, dict) for row in rows):
        return None
    header = list(dict.fromkeys(key for row in rows for key in row))
    check_size(len(header) * len(rows))
    cells = ([_json_cell(row.get(key)) for key in header] for row in rows)
    grid = from_rows(header, enumerate(cells, 1))
    grid.is_local = False
    return grid


def _json_cell(value: Any) -> Any:
    return "" if value is None else value if type(value) in (int, float) else str(value)


def from_frame(frame: Any) -> Grid:
    """The grid of a pandas data frame. An index that holds more than row numbers counts as columns."""
    import pandas as pd

    check_size(frame.size)
    index = frame.index
    columns = [(name, frame.iloc[:, at]) for at, name in enumerate(frame.columns)]
    if any(index.names) or not pd.api.types.is_integer_dtype(index):
        levels = [(name or "", index.get_level_values(at)) for at, name in enumerate(index.names)]
        columns = [level for level in levels if level[0] not in frame.columns] + columns
    codes, values = np.zeros((len(frame), len(columns)), dtype=np.int32), [""]
    for at, (_, column) in enumerate(columns):
        if isinstance(column.dtype, pd.PeriodDtype):
            column = pd.PeriodIndex(column).to_timestamp()
        try:
            found, distinct = pd.factorize(column)
        except (TypeError, NotImplementedError):  # cells that hold lists
            found, distinct = pd.factorize(column.map(str))
        if distinct.dtype == np.float32:  # or 0.1 would become 0.10000000149
            distinct = np.asarray(distinct).astype(str).astype(float)
        codes[:, at] = np.where(found < 0, 0, found + len(values))
        values += [value.item() if isinstance(value, np.generic) else value for value in distinct.tolist()]
    header = [name[-1] if isinstance(name, tuple) else name for name, _ in columns]
    return Grid(header, codes, values, np.arange(1, len(frame) + 1), is_local=False)


def from_parquet(raw: bytes) -> Grid:
    import pyarrow
    from pyarrow import parquet

    try:
        # In nanoseconds, the year 2999 of Spark's timestamps would wrap round to 1830.
        file = parquet.ParquetFile(pyarrow.BufferReader(raw), coerce_int96_timestamp_unit="ms")
        check_size(file.metadata.num_rows * file.metadata.num_columns)
        return from_frame(file.read().to_pandas(integer_object_nulls=True))
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise LotSizingError(f"is a damaged Parquet file ({error}). Export it again") from None
