"""A sheet for each supplier's order, to send as it is. It holds the order alone: no reasons, stock or margins."""

from __future__ import annotations

import codecs
import io
import logging
import os
import re
import tempfile
import unicodedata
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import Any

from lotsizing.errors import LotSizingError
from lotsizing.files.output import check_destination, csv_text, written_whole
from lotsizing.planning.results import Plan
from lotsizing.planning.supplier_orders import SupplierOrder
from lotsizing.wording import figure, listed

FORMATS = ("xlsx", "csv")
_NAME_BYTES = 120  # of a file's name, well within what any disk allows
_MONEY = ("Unit cost", "Value")


def check_sheets_destination(folder: Path, format: str) -> None:
    """Refuse a place that the sheets could not be written to, before the work starts."""
    if format not in FORMATS:
        raise LotSizingError(f"--order-format must be {' or '.join(FORMATS)}, not {format!r}")
    if not (folder.is_dir() or (folder.parent.is_dir() and not os.path.lexists(folder))):
        raise LotSizingError(f"{folder}: cannot hold the order sheets. Name a folder, or a new one in one that exists")
    try:
        tempfile.TemporaryFile(dir=folder if folder.is_dir() else folder.parent).close()
    except OSError as error:
        raise LotSizingError(f"{folder}: cannot be written ({error.strerror}). Choose another place") from None


def write_order_sheets(plan: Plan, folder: str | os.PathLike[str], format: str = "xlsx") -> list[Path]:
    """Write a table and a page to print for each supplier that is ordered from today.

    Parameters
    ----------
    plan : Plan
        What `plan` returned, with a table of suppliers.
    folder : path
        It is made if it is not there. Files are named by the day, the supplier and the location.
    format : {"xlsx", "csv"}
        That of the table. The page is HTML.

    Returns
    -------
    list of Path
        The files written.

    Examples
    --------
    >>> import pandas as pd
    >>> import lotsizing as ls
    >>> days = pd.date_range("2025-03-03", periods=28)
    >>> sales = pd.DataFrame({"date": days, "item": "milk", "sales": [9, 12, 10, 8, 11, 13, 7] * 4})
    >>> items = pd.DataFrame([{"item": "milk", "shelf_life": 3, "lead_time": 1, "unit_cost": 0.6, "price": 1.0}])
    >>> suppliers = pd.DataFrame([{"supplier": "dairy", "delivery_fee": 1}])
    >>> orders = ls.plan(items.assign(supplier="dairy"), sales, suppliers=suppliers, today="2025-03-31")
    >>> [path.name for path in ls.write_order_sheets(orders, "orders", "csv")]
    ['2025-03-31 dairy.csv', '2025-03-31 dairy.html']
    """
    if not isinstance(plan, Plan) or not isinstance(folder, str | os.PathLike):
        raise LotSizingError("write_order_sheets takes what plan returned, and then a folder")
    if not plan.suppliers:
        raise LotSizingError("this plan has no suppliers to write order sheets for. Give plan a table of suppliers")
    place = Path(folder)
    check_sheets_destination(place, format)
    contents: dict[Path, bytes] = {}
    for order, stem in zip(plan.suppliers, _file_stems(plan), strict=True):
        if order.lines:
            contents[place / f"{stem}.{format}"] = (_workbook if format == "xlsx" else _csv)(order, plan.today)
            contents[place / f"{stem}.html"] = _page(order, plan.today)
    try:
        place.mkdir(exist_ok=True)
    except OSError as error:
        raise LotSizingError(f"{place}: cannot be made ({error.strerror}). Choose another place") from None
    for path in contents:
        if path.is_symlink():
            raise LotSizingError(f"{path}: is a link to another file, which would be lost. Remove the link")
        check_destination(path, [path.suffix], plan.input_files)
    with ExitStack() as drafts:  # none takes its place until all are written
        for path, content in contents.items():
            drafts.enter_context(written_whole(path)).write_bytes(content)

    endings = [f".{ending}" for ending in (*FORMATS, "html")]
    earlier = [path for stem in _file_stems(plan) for end in endings if (path := place / (stem + end)).exists()]
    if stale := [path.name for path in earlier if path not in contents]:
        logging.getLogger("lotsizing").warning("Warning: from an earlier run, so do not send: %s", listed(stale))
    return list(contents)


def _file_stems(plan: Plan) -> Iterator[str]:
    """Only letters, digits and a few signs are kept of a name, and no two differ by case alone."""
    taken: set[str] = set()
    for order in plan.suppliers:
        title = unicodedata.normalize("NFC", order.title)
        kept = "".join(sign if unicodedata.category(sign)[0] in "LMN" or sign in "-&" else " " for sign in title)
        name = re.sub(" +", " ", kept.encode()[:_NAME_BYTES].decode(errors="ignore")).strip()
        stem = first = f"{plan.today} {name or 'supplier'}"
        number = 1
        while stem.casefold() in taken:
            number += 1
            stem = f"{first} ({number})"
        taken.add(stem.casefold())
        yield stem


def _facts(order: SupplierOrder, today: date) -> dict[str, str | date]:
    """What holds for the whole order."""
    arrivals = {line.arrival for line in order.lines}
    facts = {"Supplier": order.supplier, "Deliver to": order.location, "Order date": today}
    return {
        name: fact for name, fact in facts.items() if isinstance(fact, date) or (fact and isinstance(fact, str))
    } | ({"Delivery date": min(arrivals)} if len(arrivals) == 1 else {})


def _rows(order: SupplierOrder) -> list[dict[str, Any]]:
    """The lines, without the columns that would say nothing."""
    is_spread = len({line.arrival for line in order.lines}) > 1
    rows = [
        {
            "Item": line.item,
            "Delivery date": line.arrival if is_spread else None,
            "Cases": round(line.cases) if line.case_size else None,
            "Case size": line.case_size and _plain(line.case_size),
            "Quantity": line.quantity,
            "Unit": line.unit or None,
            "Unit cost": round(line.unit_cost, 6),
            "Value": round(line.value, 2),
        }
        for line in order.lines
    ]
    filled = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    return [{name: row[name] for name in filled} for row in rows]


def _plain(number: float) -> float:
    return int(number) if number == int(number) else number


def _sums(order: SupplierOrder) -> dict[str, float]:
    goods = round(sum(round(line.value, 2) for line in order.lines), 2)  # so that the column adds up
    return {"Goods": goods, "Delivery fee": order.fee, "Total": round(goods + order.fee, 2)}


def _csv(order: SupplierOrder, today: date) -> bytes:
    """Plain rows, for a supplier's own system."""
    text = csv_text([_facts(order, today) | row for row in _rows(order)])
    return (b"" if text.isascii() else codecs.BOM_UTF8) + text.encode("utf-8", "replace")


def _workbook(order: SupplierOrder, today: date) -> bytes:
    import xlsxwriter

    content, facts, rows = io.BytesIO(), _facts(order, today), _rows(order)
    columns, top = list(rows[0]), len(facts) + 3
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Order")

        def put(line: int, column: int, cell: Any, **style: Any) -> None:
            if isinstance(cell, str):  # never a formula, a link or a number
                sheet.write_string(line, column, cell, book.add_format({"num_format": "@", **style}))
            elif isinstance(cell, date):
                sheet.write_datetime(
                    line, column, cell, book.add_format({"num_format": "ddd yyyy-mm-dd", "align": "left"})
                )
            elif cell is not None:
                sheet.write_number(line, column, cell, book.add_format(style))

        put(0, 0, "Order", bold=True, font_size=16)
        for line, (name, fact) in enumerate(facts.items(), 2):
            put(line, 0, name, bold=True)
            put(line, 1, fact)
        for column, name in enumerate(columns):
            is_text = name in ("Item", "Unit", "Delivery date")
            put(top, column, name, bold=True, bottom=1, align="left" if is_text else "right")
            style = {"num_format": "#,##0.00##" if name == "Unit cost" else "#,##0.00"} if name in _MONEY else {}
            for line, row in enumerate(rows, top + 1):
                put(line, column, row[name], **style)
            widest = max(len(str(row[name] or "")) for row in rows)
            sheet.set_column(column, column, min(max(widest + 4, 16 if column < 2 else 12), 60))
        for line, (name, amount) in enumerate(_sums(order).items(), top + len(rows) + 2):
            put(line, len(columns) - 2, name, bold=name == "Total", align="right")
            put(line, len(columns) - 1, amount, bold=name == "Total", num_format="#,##0.00")
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(top)
        sheet.hide_gridlines(2)
    return content.getvalue()


def _page(order: SupplierOrder, today: date) -> bytes:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    def shown(name: str, cell: Any) -> str:
        if isinstance(cell, date):
            return f"{cell:%A} {cell.day} {cell:%B %Y}"
        if name in _MONEY:
            return re.sub(r"0{1,2}$", "", f"{cell:,.4f}")
        return figure(cell) if isinstance(cell, int | float) else cell or ""

    loader = PackageLoader("lotsizing.reports.page")
    template = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    text = template.get_template("order_sheet.html").render(
        title=order.title,
        facts={name: shown(name, fact) for name, fact in _facts(order, today).items()},
        rows=[{name: shown(name, cell) for name, cell in row.items()} for row in _rows(order)],
        sums={name: f"{amount:,.2f}" for name, amount in _sums(order).items()},
    )
    return text.encode("utf-8", "replace")
