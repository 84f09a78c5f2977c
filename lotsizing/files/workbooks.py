"""Opens the right sheet of a workbook (XLSX, XLS, XLSB or ODS) as a grid."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from typing import Any
from xml.etree import ElementTree

from lotsizing.errors import LotSizingError, TooLargeError
from lotsizing.files.cells import folded
from lotsizing.files.grids import Grid, Rank, check_size, from_rows, header_of

MAX_SHEET_CELLS = 50_000_000  # between A1 and the last cell with a value: a sheet is loaded as a full rectangle
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c (?:[^>]*? )?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>([^<]*)')
_UNCOMPUTED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>')


def from_workbook(
    raw: bytes, rank: Rank, sheet: str | None, usual_names: Sequence[str], note: Callable[[str], None]
) -> Grid:
    """The grid of `sheet`, or else of the sheet with a usual name, or else of the one with the best header."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        hidden_cells = _cells_read_as_empty(raw) if raw.startswith(SIGNATURES[0]) else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        tabs = [tab for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
        names = [tab.name for tab in tabs if tab.visible == SheetVisibleEnum.Visible]
        if sheet is None:
            names = [name for name in names if folded(name) in usual_names] or names
        elif not (names := [tab.name for tab in tabs if folded(tab.name) == folded(sheet)]):
            raise LotSizingError(f"has no sheet '{sheet}'. Its sheets are: {', '.join(book.sheet_names)}")
        sheets = {name: _rows(book.get_sheet_by_name(name), hidden_cells.get(name, {})) for name in names}
    except (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, KeyError, RuntimeError) as error:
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


def _rows(sheet: Any, hidden_cells: dict[tuple[int, int], str]) -> list[list[Any]]:
    # True equals 1 as a key, and must not pass for it.
    rows = [[str(cell) if cell.__class__ is bool else cell for cell in row] for row in sheet.to_python(False)]
    for (row, column), text in hidden_cells.items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = text
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for cells in rows[top + 1 : bottom + 1]:  # a name merged down over its lots belongs to each of them
            if left < len(cells):
                cells[left] = rows[top][left]
    return rows


def _column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _cells_read_as_empty(raw: bytes) -> dict[str, dict[tuple[int, int], str]]:
    """By sheet, the errors (#N/A) and never-computed formulas, which calamine gives as blanks. Checks sizes too."""
    found: dict[str, dict[tuple[int, int], str]] = {}
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_size(size=sum(part.file_size for part in archive.infolist()))
        if "xl/workbook.xml" not in archive.namelist():
            return found
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): link.get("Target", "").removeprefix("/").removeprefix("xl/") for link in links}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            name = sheet.get("name", "")
            link = next((value for key, value in sheet.attrib.items() if key.endswith("}id")), None)
            xml = archive.read(f"xl/{parts[link]}")
            columns, last_row = set(), b"0"
            for cell in _FILLED_CELL.finditer(xml):
                columns.add(cell[1])
                last_row = cell[2]
            if int(last_row) * (max(map(_column_index, columns), default=0) + 1) > MAX_SHEET_CELLS:
                raise TooLargeError(
                    f"the sheet '{name}' spans over {MAX_SHEET_CELLS:,} cells, which is the limit. "
                    "Delete stray cells far from the table, or save it as CSV"
                )
            found[name] = {
                (int(row) - 1, _column_index(letters)): prefix + text.decode(errors="replace")
                for pattern, sign, prefix in ((_ERROR_CELL, b't="e"', ""), (_UNCOMPUTED_CELL, b"<f>", "="))
                if sign in xml
                for letters, row, text in pattern.findall(xml)
            }
    return found
