"""Opens the right sheet of a workbook (XLSX, XLS, XLSB or ODS) as a grid."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Callable, Sequence
from typing import Any
from xml.etree import ElementTree

from lotsizing.errors import LotSizingError
from lotsizing.files.cells import Formatted, folded
from lotsizing.files.grids import Grid, Rank, from_rows, header_of
from lotsizing.files.sheet_cells import SheetCells, sheet_cells

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DAMAGE = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, KeyError, RuntimeError)


def from_workbook(
    raw: bytes, rank: Rank, sheet: str | None, usual_names: Sequence[str], note: Callable[[str], None]
) -> Grid:
    """The grid of `sheet`, or else of the sheet with a usual name, or else of the one with the best header."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        hidden = sheet_cells(raw) if raw.startswith(SIGNATURES[0]) else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        tabs = [tab for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
        names = [tab.name for tab in tabs if tab.visible == SheetVisibleEnum.Visible]
        if sheet is None:
            names = [name for name in names if folded(name) in usual_names] or names
        elif not (names := [tab.name for tab in tabs if folded(tab.name) == folded(sheet)]):
            raise LotSizingError(f"has no sheet '{sheet}'. Its sheets are: {', '.join(book.sheet_names)}")
        sheets = {name: _rows(book.get_sheet_by_name(name), hidden.get(name, SheetCells())) for name in names}
    except (CalamineError, *_DAMAGE) as error:
        raise LotSizingError(
            f"cannot be opened as a workbook ({error}). Save it again as XLSX or CSV, without a password"
        ) from None

    headers = {name: header_of(rows, rank) for name, rows in sheets.items() if rows}
    if not headers:
        raise LotSizingError("is empty. Export it again")
    best = max(headers, key=lambda name: headers[name][0])
    rivals = [name for name in headers if headers[name][0][0] == headers[best][0][0] > 0]
    if len(rivals) > 1:
        raise LotSizingError(
            f"has several sheets that could be meant ({', '.join(rivals)}). "
            f"Choose one with --sheet {usual_names[0]}={rivals[0]}"
        )
    if len(headers) > 1:
        note(f"read the sheet '{best}'. Choose another with --sheet {usual_names[0]}=NAME")
    top = headers[best][1]
    return from_rows(sheets[best][top], enumerate(sheets[best][top + 1 :], top + 2))


def texts_of(raw: bytes) -> set[str]:
    """The texts on every sheet, or none if the workbook cannot be opened."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if raw.startswith(SIGNATURES[0]):
            sheet_cells(raw)  # refuses what is too large
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets = (book.get_sheet_by_name(name).to_python() for name in book.sheet_names)
        return {cell for rows in sheets for row in rows for cell in row if isinstance(cell, str)}
    except (CalamineError, *_DAMAGE):
        return set()


def _rows(sheet: Any, hidden: SheetCells) -> list[list[Any]]:
    # True equals 1 as a key, and must not pass for it.
    rows = [[str(cell) if cell.__class__ is bool else cell for cell in row] for row in sheet.to_python(False)]
    for (row, column), value in hidden.values.items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = value
    for (row, column), unit in hidden.units.items():
        if row < len(rows) and column < len(rows[row]) and isinstance(number := rows[row][column], int | float):
            rows[row][column] = Formatted(round(number * 100, 12) if unit == "%" else number, unit)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for cells in rows[top + 1 : bottom + 1]:  # a name merged down over its lots belongs to each of them
            if left < len(cells):
                cells[left] = rows[top][left]
    return rows
