"""The `lotsizing` command. Modules of this package import the heavy ones only inside a command."""

from __future__ import annotations

import gc
import logging
import sys
import warnings
from typing import Annotated, Any

import typer

from lotsizing import __version__
from lotsizing.cli import backtest, chain, compare, forecast, order, plan, policy, store
from lotsizing.cli.console import say, tell
from lotsizing.cli.streams import guarded_streams
from lotsizing.errors import LotSizingError, LotSizingWarning

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for commands in (plan, forecast, backtest, order, compare, policy):
    app.add_typer(commands.app)
app.add_typer(store.app, name="store")
app.add_typer(chain.app, name="chain")


def _print_version(asked: bool) -> None:
    if asked:
        say(f"lotsizing {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """How much of a perishable product should I order now?

    For a shop's own spreadsheets, start with plan. For one item described in a problem file, start with order.
    """


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


def _show_warning(message: Warning | str, *_where: Any, **_more: Any) -> None:
    tell(f"Warning: {message}")


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit.

    The code is 0 on success, 1 if some items of a batch failed, 2 on bad input or an output that cannot be written,
    130 on Ctrl-C, and 141 if the reader of a pipe has left.
    """
    with guarded_streams():
        _run(arguments)


def _run(arguments: list[str] | None) -> None:
    log, notes = logging.getLogger("lotsizing"), _Notes()
    log.setLevel(logging.INFO)
    log.addHandler(notes)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", LotSizingWarning)
            warnings.showwarning = _show_warning
            app(arguments, prog_name="lotsizing")
    except LotSizingError as error:
        tell(f"Error: {error}")
        sys.exit(2)
    finally:
        log.removeHandler(notes)


def start() -> None:
    """`main` in a process of its own."""
    # Imports make many objects that last, and searching them for garbage would take a third of a short run.
    gc.set_threshold(100_000, 10, 10)
    try:
        main()
    finally:
        gc.freeze()
