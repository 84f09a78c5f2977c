"""The flags for events, holidays and weeks, which `plan`, `forecast` and `backtest` share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

_PANEL = "The calendar"

EventsOption = Annotated[
    Path | None,
    typer.Option("--events", help="The table of closures, promotions and other events.", rich_help_panel=_PANEL),
]
HolidaysOption = Annotated[
    str | None,
    typer.Option(
        "--holidays",
        metavar="CODE",
        help="Allow for the public holidays of a country or region, such as FR or DE-BY.",
        rich_help_panel=_PANEL,
    ),
]
PeriodOption = Annotated[
    str,
    typer.Option(
        "--period",
        metavar="day|week",
        help="With week, the tables have a row a week, and shelf life, lead time and holding cost count in weeks.",
        rich_help_panel=_PANEL,
    ),
]
