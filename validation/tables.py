"""A study's table as Markdown or LaTeX, and its place in a page."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lotsizing.errors import LotSizingError
from lotsizing.files.latex import latex_text
from lotsizing.files.output import write_text

Rows = Sequence[Mapping[str, Any]]
Formats = Mapping[str, str]  # a format spec for the floats of a column, such as ".3f"


def _cell(value: Any, spec: str) -> str:
    if isinstance(value, float):
        text = format(value, spec)
        return text.removeprefix("-") if not text.strip("-0.%") else text  # no "-0.00"
    return "" if value is None else str(value)


def _grid(rows: Rows, formats: Formats) -> tuple[list[list[str]], list[bool]]:
    """The header and the cells as text, and which columns hold figures."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    cells = [[_cell(row.get(column), formats.get(column, ".2f")) for column in columns] for row in rows]
    figures = [at > 0 and all(re.match(r"$|[-+<>]?\d", line[at]) for line in cells) for at in range(len(columns))]
    return [columns, *cells], figures


def markdown(rows: Rows, formats: Formats) -> str:
    (header, *lines), figures = _grid(rows, formats)
    rule = ["---:" if right else "---" for right in figures]
    return "".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in (header, rule, *lines)
    )


def latex(rows: Rows, formats: Formats) -> str:
    """A `tabular` that needs no package."""
    grid, figures = _grid(rows, formats)
    return latex_text(grid, [at for at, right in enumerate(figures) if not right])


def with_block(page: Path, name: str, text: str) -> str:
    """The content of `page`, with `text` between `<!-- table: name -->` and the next `<!-- end -->`."""
    opening = f"<!-- table: {name} -->"
    content = page.read_text(encoding="utf-8") if page.is_file() else ""
    # The block may not run into another's opening: a missing end mark would otherwise swallow the prose between.
    block = re.compile(re.escape(opening) + r"(?:(?!<!-- table:).)*?<!-- end -->", re.DOTALL)
    if not block.search(content):
        raise LotSizingError(f"{page}: has no block for this table. Add the lines '{opening}' and '<!-- end -->'")
    return block.sub(lambda _: f"{opening}\n\n{text.strip()}\n\n<!-- end -->", content)


def fill_block(page: Path, name: str, text: str) -> None:
    write_text(page, with_block(page, name, text))
