"""`lotsizing backtest`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lotsizing.cli import calendar, tables
from lotsizing.cli import suppliers as supplier_flags
from lotsizing.cli.console import JsonFlag, SeedOption, progress_bar, say, tell
from lotsizing.cli.report import ReportOption
from lotsizing.cli.tables import shown

if TYPE_CHECKING:
    from lotsizing.planning.results import Backtest

app = typer.Typer()


@app.command()
def backtest(
    items: tables.ItemsOption,
    history: Annotated[Path, typer.Option(help="Past sales, with the columns date, item and quantity.")],
    start: Annotated[
        str,
        typer.Option(
            metavar="YYYY-MM-DD", help="The first day to replay. Earlier days are used to tune the shop rules."
        ),
    ],
    end: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The last day to replay. By default the history's last.")
    ] = None,
    output: tables.OutputOption = None,
    as_json: JsonFlag = False,
    report: ReportOption = None,
    only: tables.OnlyOption = None,
    method: tables.MethodOption = "auto",
    rule: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Also compare with projected-stock, the rule that is hardest to beat."),
    ] = None,
    seed: SeedOption = 0,
    scheduler: tables.SchedulerOption = None,
    suppliers: supplier_flags.SuppliersOption = None,
    events: calendar.EventsOption = None,
    holidays: calendar.HolidaysOption = None,
    period: calendar.PeriodOption = "day",
    column: tables.ColumnOption = None,
    sheet: tables.SheetOption = None,
    date_order: tables.DateOrderOption = None,
    decimal: tables.DecimalOption = None,
    encoding: tables.EncodingOption = None,
) -> None:
    """Replay past sales, and compare the orders with the rules that shops use."""
    from lotsizing.files.output import check_destination
    from lotsizing.files.results import FORMATS
    from lotsizing.planning import api
    from lotsizing.reports.page import check_report_destination, write_report

    if output is not None:
        check_destination(output, FORMATS, [items, history, events, suppliers])
    if report is not None:
        check_report_destination(report, [items, history, events, suppliers])
    with progress_bar("Replaying") as advance:
        replays = api.backtest(
            items,
            history,
            start,
            end=end,
            events=events,
            holidays=holidays,
            suppliers=suppliers,
            period=period,
            only=only,
            method=method,
            rules=rule,
            seed=seed,
            date_order=date_order,
            decimal=decimal,
            encoding=encoding,
            details=report is not None,
            scheduler=scheduler,
            progress=advance,
            **tables.mappings(column, sheet),
        )
    tables.deliver(replays, output, as_json)
    if output is None and not as_json:
        _print(replays)
    if report is not None:
        write_report(replays, report)
        tell(f"Wrote {report}")
    tables.finish(replays)


def _print(replays: Backtest) -> None:
    headers = [
        "item",
        "location",
        "method",
        "cost",
        "of it fees",
        "profit",
        "fill rate",
        "waste",
        "waste at equal fill rate",
        "error",
    ]
    rows = [
        [
            replay.item,
            replay.location,
            replay.method or "failed",
            shown(replay.cost, ",.2f"),
            shown(replay.delivery_fees or None, ",.2f"),
            shown(replay.profit, ",.2f"),
            shown(replay.fill_rate, ".1%"),
            shown(replay.waste, ",.1f"),
            shown(replay.waste_at_equal_fill_rate, ",.1f"),
            replay.error or "",
        ]
        for replay in replays
    ]
    say(f"Replay of {replays.start} to {replays.end}\n")
    tables.print_filled(headers, rows, ("item", "location", "method", "error"))
    totals: dict[str, float] = {}
    for replay in replays:
        if replay.method is not None:
            totals[replay.method] = totals.get(replay.method, 0.0) + (replay.cost or 0.0)
    if totals:
        say("\nTotal cost: " + ", ".join(f"{method} {cost:,.2f}" for method, cost in totals.items()))
