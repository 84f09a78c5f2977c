"""`lotsizing plan`."""

from __future__ import annotations

import re
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lotsizing.cli import calendar, tables
from lotsizing.cli import suppliers as supplier_flags
from lotsizing.cli.console import JsonFlag, SeedOption, print_json, progress_bar, say, tell
from lotsizing.cli.report import ReportOption
from lotsizing.cli.tables import shown
from lotsizing.errors import LotSizingError
from lotsizing.wording import counted, listed

if TYPE_CHECKING:
    from lotsizing.planning.results import Plan

app = typer.Typer()

_FORECAST = "Reading a forecast"
_MOST_REASONS = 2
_MOST_TOLD = 20
_LINE = 110  # characters
_WEEKDAY_ALONE = re.compile(r".*: (?:(?:Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)day x [\d.]+|no sales on \w+days)")


@app.command()
def plan(
    items: tables.ItemsOption,
    history: Annotated[
        Path | None, typer.Option(help="Past sales, with the columns date, item and quantity. Give this or --forecast.")
    ] = None,
    forecast: Annotated[
        Path | None, typer.Option(help="Your own forecast, with the columns date, item, mean and sd.")
    ] = None,
    stock: Annotated[
        Path | None,
        typer.Option(
            help="Your stock, with the columns item, quantity and expiry. An open order also has its arrival."
        ),
    ] = None,
    today: Annotated[
        str | None,
        typer.Option(
            metavar="YYYY-MM-DD",
            help="The day to plan. By default today, or the day after the sales if those are over 14 days old.",
        ),
    ] = None,
    output: tables.OutputOption = None,
    as_json: JsonFlag = False,
    report: ReportOption = None,
    only: tables.OnlyOption = None,
    method: tables.MethodOption = "auto",
    seed: SeedOption = 0,
    scheduler: tables.SchedulerOption = None,
    model: Annotated[
        str | None,
        typer.Option(help="Which model to use, if the forecast file holds several.", rich_help_panel=_FORECAST),
    ] = None,
    interval: Annotated[
        float | None,
        typer.Option(
            help="The width of its intervals in per cent, if it does not say. By default 80.", rich_help_panel=_FORECAST
        ),
    ] = None,
    dispersion: Annotated[
        float | None,
        typer.Option(help="If it has no sd, take the variance as this many times the mean.", rich_help_panel=_FORECAST),
    ] = None,
    suppliers: supplier_flags.SuppliersOption = None,
    order_sheets: supplier_flags.OrderSheetsOption = None,
    order_format: supplier_flags.OrderFormatOption = "xlsx",
    events: calendar.EventsOption = None,
    holidays: calendar.HolidaysOption = None,
    period: calendar.PeriodOption = "day",
    column: tables.ColumnOption = None,
    sheet: tables.SheetOption = None,
    date_order: tables.DateOrderOption = None,
    decimal: tables.DecimalOption = None,
    encoding: tables.EncodingOption = None,
) -> None:
    """Work out today's order for every item of a shop.

    Example: lotsizing plan --items items.csv --history sales.csv --stock stock.csv --report orders.html

    The tables may be CSV, Excel, OpenDocument or Parquet files.
    """
    from lotsizing.files.output import check_destination
    from lotsizing.files.results import FORMATS
    from lotsizing.planning import api
    from lotsizing.planning.results import json_rows
    from lotsizing.reports.order_sheets import check_sheets_destination, write_order_sheets
    from lotsizing.reports.page import check_report_destination, write_report
    from lotsizing.reports.suppliers import totals

    if output is not None:
        check_destination(output, FORMATS, [items, history, forecast, stock, events, suppliers])
    if report is not None:
        check_report_destination(report, [items, history, forecast, stock, events, suppliers])
    if order_sheets is not None:
        if suppliers is None:
            raise LotSizingError("--order-sheets needs a table of suppliers. Give --suppliers")
        check_sheets_destination(order_sheets, order_format)
    with progress_bar("Planning") as advance:
        orders = api.plan(
            items,
            history,
            forecast=forecast,
            stock=stock,
            today=today,
            events=events,
            holidays=holidays,
            suppliers=suppliers,
            period=period,
            only=only,
            method=method,
            seed=seed,
            model=model,
            interval=interval,
            dispersion=dispersion,
            date_order=date_order,
            decimal=decimal,
            encoding=encoding,
            details=report is not None,
            scheduler=scheduler,
            progress=advance,
            **tables.mappings(column, sheet),
        )
    tables.deliver(orders, output, as_json=False)
    if as_json:
        print_json(json_rows(orders))
    if output is None and not as_json:
        _print(orders)
    else:
        for order in orders.suppliers[:_MOST_TOLD]:
            tell(f"{order.title}: {totals(order)}. {order.reason}")
        if len(orders.suppliers) > _MOST_TOLD:
            tell(f"... and {len(orders.suppliers) - _MOST_TOLD:,} more, which --report shows")
    if report is not None:
        write_report(orders, report)
        tell(f"Wrote {report}")
    if order_sheets is not None and orders.suppliers:
        written = write_order_sheets(orders, order_sheets, order_format)
        tell(f"Wrote the sheets of {counted(len(written) // 2, 'order')} to {order_sheets}")
        if loose := [order.item for order in orders if order.order and not order.supplier]:
            tell(f"Warning: on no order sheet, for want of a supplier: {listed(loose, 5)}")
    for text in dict.fromkeys(f"{order.supplier}: {text}" for order in orders.suppliers for text in order.warnings):
        tell(f"Warning: {text}")
    tables.finish(orders)


def _unusual(reasons: list[str]) -> str:
    """The first reasons that are more than the weekday, which comes round every week and would fill the table."""
    found = [reason for reason in reasons if not _WEEKDAY_ALONE.fullmatch(reason)]
    return "; ".join(found[:_MOST_REASONS] + ["..."] * (len(found) > _MOST_REASONS))


def _print(orders: Plan) -> None:
    from lotsizing.reports.suppliers import NO_SUPPLIER, group_numbers, totals

    headers = ["item", "location", "order", "cases", "arrives", "expires", "next order"]
    headers += ["fill rate", "waste", "method", "demand", "warning"]
    rows = [
        [
            order.item,
            order.location,
            f"{shown(order.order)} {order.unit}".strip(),
            shown(order.cases),
            shown(order.arrival),
            shown(order.expiry),
            shown(order.next_order),
            shown(order.fill_rate, ".1%"),
            shown(order.waste, ",.1f"),
            order.method or "failed",
            _unusual(order.reasons),
            order.error or "; ".join(order.warnings),
        ]
        for order in orders
    ]
    say(f"Orders for {'the week from ' * (orders.period == 'week')}{orders.today:%A} {orders.today}")
    groups: dict[int, list[list[str]]] = {}
    for number, row in zip(group_numbers(orders), rows, strict=True):
        groups.setdefault(number, []).append(row)
    for number, own in sorted(groups.items()):
        say()
        if number < len(orders.suppliers):
            order = orders.suppliers[number]
            say(f"{order.title}: {totals(order)}\n{textwrap.fill(order.reason, _LINE)}\n")
        elif orders.suppliers:
            say(f"{NO_SUPPLIER}\n")
        tables.print_filled(headers, own, ("item", "location", "method", "demand", "warning"))
