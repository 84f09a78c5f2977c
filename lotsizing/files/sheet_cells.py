"""What the XML of an XLSX sheet says that calamine does not pass on: errors, formulas with no result, and units."""

from __future__ import annotations

import ast
import html
import io
import math
import operator
import re
import zipfile
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from lotsizing.errors import TooLargeError
from lotsizing.files.cells import CURRENCY, folded
from lotsizing.files.grids import check_size
from lotsizing.files.units import read_unit

MAX_SHEET_CELLS = 50_000_000  # between A1 and the last cell with a value: a sheet is loaded as a full rectangle

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c (?:[^>]*? )?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>([^<]*)')
_FORMULA_CELL = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="(?:str|b|e)")[^>]*><f(?: [^>]*)?(?<!/)>([^<]*)</f>(?:<v ?/>|<v>([^<]*)</v>)?</c>'
)
_STYLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*? s="(\d+)"')
_BUILT_IN_UNITS = {**dict.fromkeys(("5", "6", "7", "8", "42", "44"), "$"), "9": "%", "10": "%"}
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}


@dataclass
class SheetCells:
    """By row and column: the values to put in place of calamine's, and the units that number formats show."""

    values: dict[tuple[int, int], Any] = field(default_factory=dict)
    units: dict[tuple[int, int], str] = field(default_factory=dict)


def sheet_cells(raw: bytes) -> dict[str, SheetCells]:
    """By the name of the sheet. A sheet that is too large to load is refused."""
    found: dict[str, SheetCells] = {}
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_size(size=sum(part.file_size for part in archive.infolist()))
        if "xl/workbook.xml" not in archive.namelist():
            return found
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): link.get("Target", "").removeprefix("/").removeprefix("xl/") for link in links}
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        # A library that cannot calculate asks the spreadsheet to do so on opening.
        awaits_calculation = any(node.get("fullCalcOnLoad") in ("1", "true") for node in book.iterfind("{*}calcPr"))
        units = _style_units(archive.read("xl/styles.xml")) if "xl/styles.xml" in archive.namelist() else {}
        for sheet in book.iterfind(".//{*}sheet"):
            name = sheet.get("name", "")
            link = next((value for key, value in sheet.attrib.items() if key.endswith("}id")), None)
            xml = archive.read(f"xl/{parts[link]}")
            _check_extent(name, xml)
            found[name] = cells = SheetCells(_uncalculated(xml, awaits_calculation) if b"<f" in xml else {})
            for letters, row, text in _ERROR_CELL.findall(xml) if b't="e"' in xml else ():
                cells.values[_place(letters, row)] = text.decode(errors="replace")
            for styled in _STYLED_CELL.finditer(xml) if units else ():
                if styled[3] in units:
                    cells.units[_place(styled[1], styled[2])] = units[styled[3]]
    return found


def _column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _place(letters: bytes, row: bytes) -> tuple[int, int]:
    return int(row) - 1, _column_index(letters)


def _check_extent(name: str, xml: bytes) -> None:
    columns, last_row = set(), b"0"
    for cell in _FILLED_CELL.finditer(xml):
        columns.add(cell[1])
        last_row = cell[2]
    if int(last_row) * (max(map(_column_index, columns), default=0) + 1) > MAX_SHEET_CELLS:
        raise TooLargeError(
            f"the sheet '{name}' spans over {MAX_SHEET_CELLS:,} cells, which is the limit. "
            "Delete stray cells far from the table, or save it as CSV"
        )


def _uncalculated(xml: bytes, awaits_calculation: bool) -> dict[tuple[int, int], Any]:
    """The formulas with no result. XlsxWriter stores 0 for those, so a 0 counts only beside other results."""
    formulas = _FORMULA_CELL.findall(xml)
    with_results = {letters for letters, _, _, result in formulas if result not in (b"", b"0")}
    found = {}
    for letters, row, formula, result in formulas:
        if not result or (result == b"0" and awaits_calculation):
            text = html.unescape(formula.decode(errors="replace"))
            value = _arithmetic(text)
            if value is not None or not result or letters not in with_results:
                found[_place(letters, row)] = f"={text}" if value is None else value
    return found


def _arithmetic(formula: str) -> float | None:
    """The value of a sum such as 5*6+2, which is how people count cases. None for any other formula."""

    def value(node: ast.expr) -> float:
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
            return float(node.value)
        if isinstance(node, ast.UnaryOp):
            return -value(node.operand) if isinstance(node.op, ast.USub) else value(node.operand)
        if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            return float(_OPERATORS[type(node.op)](value(node.left), value(node.right)))
        raise ValueError

    if not re.fullmatch(r"[-+*/()\d. ]{1,200}", formula, re.ASCII) or re.search(r"[\d.)] *\(", formula):
        return None
    try:
        result = value(ast.parse(formula.strip(), mode="eval").body)
    except (SyntaxError, ValueError, ArithmeticError):
        return None
    return result if math.isfinite(result) else None


def _style_units(xml: bytes) -> dict[bytes, str]:
    """The unit that each cell style shows beside its number, for the styles that show one."""
    styles = ElementTree.fromstring(xml)
    units = dict(_BUILT_IN_UNITS)
    for node in styles.iterfind("{*}numFmts/{*}numFmt"):
        code = re.sub(r"\[\$([^-\]]*)[^\]]*\]", r'"\1"', node.get("formatCode", "").partition(";")[0])
        code = re.sub(r"\[[^\]]*\]|[_*].", "", code)
        shown = "".join(quoted or escaped for quoted, escaped in re.findall(r'"([^"]*)"|\\(.)', code)).strip()
        bare = re.sub(r'"[^"]*"|\\.', "", code)
        currency = CURRENCY.search(folded(f"{shown} {bare}"))
        is_unit = read_unit(shown).kind not in ("none", "unknown", "percent") and not re.search("[dmyhs]", bare)
        units[node.get("numFmtId", "")] = "%" if "%" in bare else shown if is_unit else currency[0] if currency else ""
    formats = (units.get(style.get("numFmtId", "")) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(at).encode(): unit for at, unit in enumerate(formats) if unit}
