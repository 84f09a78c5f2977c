"""The options and the printing that `plan` and `backtest` share."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from lotsizing.cli.console import print_json, print_table, tell
from lotsizing.errors import LotSizingError

_READING = "Reading the tables"
_MOST_TOLD = 20

ItemsOption = Annotated[
    Path, typer.Option("--items", help="The items, with at least the columns item, shelf_life, unit_cost and price.")
]
OutputOption = Annotated[
    Path | None, typer.Option("--output", "-o", help="Write the rows to a .csv, .xlsx or .json file.")
]
OnlyOption = Annotated[
    list[str] | None, typer.Option("--item", metavar="NAME", help="Only this item. May be repeated.")
]
MethodOption = Annotated[
    str,
    typer.Option(
        "--method", help="How to choose each order. auto is exact where that is quick, and else near-optimal."
    ),
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler, not on local cores.")
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=HEADER",
        help="Which header holds a column, as in item=Artikel. Use ignore=HEADER for one that does not matter.",
        rich_help_panel=_READING,
    ),
]
SheetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--sheet", metavar="TABLE=NAME", help="Which sheet holds a table, as in stock=Lager.", rich_help_panel=_READING
    ),
]
DateOrderOption = Annotated[
    str | None,
    typer.Option(
        "--date-order", metavar="dmy|mdy|ymd", help="How to read a date like 03/04/25.", rich_help_panel=_READING
    ),
]
DecimalOption = Annotated[
    str | None,
    typer.Option("--decimal", metavar=".|,", help="The decimal mark in a number like 1,234.", rich_help_panel=_READING),
]
EncodingOption = Annotated[
    str | None,
    typer.Option(
        "--encoding", help="The text encoding, such as cp1251, if names are read wrongly.", rich_help_panel=_READING
    ),
]


def _pairs(given: Sequence[str] | None, option: str, example: str) -> list[tuple[str, str]]:
    pairs = [text.partition("=") for text in given or ()]
    for name, _, value in pairs:
        if not name.strip() or not value.strip():
            raise LotSizingError(f"{option} needs a name, = and a value, as in {option} {example}")
    return [(name.strip().lower(), value.strip()) for name, _, value in pairs]


def mappings(column: Sequence[str] | None, sheet: Sequence[str] | None) -> dict[str, Any]:
    """The arguments `columns` and `sheets`."""
    columns: dict[str, list[str]] = {}
    for name, header in _pairs(column, "--column", "item=Artikel"):
        columns.setdefault(name, []).append(header)
    return {"columns": columns, "sheets": dict(_pairs(sheet, "--sheet", "stock=Lager"))}


def shown(value: Any, spec: str = "") -> str:
    from lotsizing.wording import figure

    if value is None:
        return ""
    return format(value, spec) if spec or not isinstance(value, int | float) else figure(value)


def deliver(results: Any, output: Path | None, as_json: bool) -> None:
    """Write and print the rows as asked."""
    from lotsizing.files import results as writers

    if output is not None:
        results.write(output)
        tell(f"Wrote {output}")
    if as_json:
        print_json(writers.as_json(results.to_dicts()))


def finish(results: Any) -> None:
    """Tell each warning once, with the items that it is about, then each failure. Exits with 1 if there was any."""
    from lotsizing.wording import counted, listed

    by_message: dict[str, dict[str, None]] = {}
    for kind in ("Failed", "Warning"):
        for row in results:
            for text in row.warnings if kind == "Warning" else filter(None, [row.error]):
                label = f"{row.item} at {row.location}" if row.location else row.item
                by_message.setdefault(f"{kind}\0{text}", {})[label] = None
    for message, labels in list(by_message.items())[:_MOST_TOLD]:
        kind, _, text = message.partition("\0")
        tell(f"{kind}: {listed(labels, 5)}: {text}")
    if len(by_message) > _MOST_TOLD:
        tell(f"... and {len(by_message) - _MOST_TOLD:,} more, each with its row in the output of -o or --json")
    if results.failed:
        tell(f"{counted(len(results.failed), 'item')} failed")
        raise typer.Exit(1)


def print_filled(headers: Sequence[str], rows: Sequence[Sequence[str]], left: Sequence[str]) -> None:
    """Print a table without the columns that are empty throughout."""
    kept = [at for at in range(len(headers)) if any(row[at] for row in rows)]
    names = [headers[at] for at in kept]
    print_table(names, ([row[at] for at in kept] for row in rows), [names.index(n) for n in left if n in names])
