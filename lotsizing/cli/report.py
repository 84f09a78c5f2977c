"""The flag `--report`, which `plan`, `backtest` and `compare` share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

ReportOption = Annotated[
    Path | None, typer.Option("--report", metavar="FILE.html", help="Also write a page with charts, for a browser.")
]
