"""The flags for suppliers and their order sheets."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

_PANEL = "Suppliers"

SuppliersOption = Annotated[
    Path | None,
    typer.Option(
        "--suppliers", help="Each supplier's delivery fee, minimum order, van size and days.", rich_help_panel=_PANEL
    ),
]
OrderSheetsOption = Annotated[
    Path | None,
    typer.Option(
        "--order-sheets",
        metavar="FOLDER",
        help="Write each supplier's order there, as a table and as a page to print.",
        rich_help_panel=_PANEL,
    ),
]
OrderFormatOption = Annotated[
    str, typer.Option("--order-format", metavar="xlsx|csv", help="The format of those tables.", rich_help_panel=_PANEL)
]
