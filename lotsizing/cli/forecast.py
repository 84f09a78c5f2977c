"""`lotsizing forecast`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lotsizing.cli import calendar, tables
from lotsizing.cli.console import JsonFlag, tell
from lotsizing.cli.tables import shown

if TYPE_CHECKING:
    from lotsizing.planning.results import Forecasts

app = typer.Typer()


@app.command()
def forecast(
    history: Annotated[Path, typer.Option(help="Past sales, with the columns date, item and quantity.")],
    items: Annotated[
        Path | None, typer.Option(help="The table of items, for their expected_sales and shelf lives. Optional.")
    ] = None,
    today: Annotated[
        str | None,
        typer.Option(
            metavar="YYYY-MM-DD",
            help="The first day. By default today, or the day after the sales if those are over 14 days old.",
        ),
    ] = None,
    days: Annotated[int, typer.Option(help="How many days to forecast. With --period week, how many weeks.")] = 14,
    output: tables.OutputOption = None,
    as_json: JsonFlag = False,
    only: tables.OnlyOption = None,
    events: calendar.EventsOption = None,
    holidays: calendar.HolidaysOption = None,
    period: calendar.PeriodOption = "day",
    column: tables.ColumnOption = None,
    sheet: tables.SheetOption = None,
    date_order: tables.DateOrderOption = None,
    decimal: tables.DecimalOption = None,
    encoding: tables.EncodingOption = None,
) -> None:
    """Forecast demand from past sales. You can edit the result, and give it to plan --forecast."""
    from lotsizing.files.output import check_destination, csv_text
    from lotsizing.files.results import FORMATS
    from lotsizing.planning import forecasts

    if output is not None:
        check_destination(output, FORMATS, [history, items, events])
    expected = forecasts.forecast(
        history,
        items=items,
        today=today,
        days=days,
        only=only,
        events=events,
        holidays=holidays,
        period=period,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        **tables.mappings(column, sheet),
    )
    if len(expected.failed) == len(expected):
        tell("No item could be forecast")
    elif output is not None or as_json:
        tables.deliver(expected, output, as_json)
    elif sys.stdout.isatty():
        _print(expected)
    else:
        sys.stdout.write(csv_text(expected.to_dicts()))
    tables.finish(expected)


def _print(expected: Forecasts) -> None:
    rows = [
        [
            row["item"],
            row["location"],
            f"{row['date']:%a} {row['date']}",
            shown(row["mean"], ",.1f"),
            shown(row["sd"], ",.1f"),
            row["reasons"],
        ]
        for row in expected.to_dicts()
    ]
    tables.print_filled(["item", "location", "date", "mean", "sd", "why"], rows, ("item", "location", "date", "why"))
