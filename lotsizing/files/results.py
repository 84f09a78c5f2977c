"""Writes rows of results as CSV, XLSX or JSON."""

from __future__ import annotations

import codecs
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from lotsizing.errors import TooLargeError
from lotsizing.files.output import check_destination, csv_text, json_text, write_text, written_whole

FORMATS = (".csv", ".xlsx", ".json")
Rows = Sequence[Mapping[str, Any]]

_SHEET_ROWS = 1_048_575  # below the header


def as_json(rows: Rows) -> list[dict[str, Any]]:
    return [{key: cell.isoformat() if isinstance(cell, date) else cell for key, cell in row.items()} for row in rows]


def write_rows(path: str | os.PathLike[str], rows: Rows, inputs: Iterable[Path] = ()) -> None:
    """Write `rows` in the format that the name of `path` gives, but never over `inputs`. A list becomes one cell."""
    suffix = check_destination(Path(path), FORMATS, inputs)
    if suffix == ".json":
        write_text(path, json_text(as_json(rows)))
        return
    flat = [{key: "; ".join(cell) if isinstance(cell, list) else cell for key, cell in row.items()} for row in rows]
    if suffix == ".csv":
        text = csv_text(flat)
        # Without the mark, Excel shows other letters wrongly.
        write_text(path, text if text.isascii() else codecs.BOM_UTF8.decode() + text)
        return
    with written_whole(path) as draft:
        draft.write_bytes(_workbook(flat))


def _workbook(rows: Rows) -> bytes:
    import xlsxwriter

    if len(rows) > _SHEET_ROWS:
        raise TooLargeError(f"a sheet holds {_SHEET_ROWS:,} rows, and there are {len(rows):,}. Write CSV instead")
    content, columns = io.BytesIO(), list(rows[0]) if rows else []
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        day, text = book.add_format({"num_format": "yyyy-mm-dd"}), book.add_format({"num_format": "@"})
        sheet.write_row(0, 0, columns, book.add_format({"bold": True}))
        for line, row in enumerate(rows, 1):
            for column, name in enumerate(columns):
                if isinstance(cell := row[name], date):
                    sheet.write_datetime(line, column, cell, day)
                elif isinstance(cell, str) and cell:
                    sheet.write_string(line, column, cell, text)  # never a formula, a link or a number
                elif isinstance(cell, int | float):
                    sheet.write_number(line, column, cell)
        for column, name in enumerate(columns):
            widest = max((len(str(row[name] or "")) for row in rows[:1000]), default=0)
            sheet.set_column(column, column, min(max(widest, len(name) + 2), 60) + 2)
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(rows), max(len(columns) - 1, 0))
    return content.getvalue()
