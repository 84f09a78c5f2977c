"""Printing shared by the commands: results to standard output, progress and warnings to standard error."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer

JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
SeedOption = Annotated[
    int, typer.Option("--seed", min=0, help="Fixes the random draws: the same seed gives the same result.")
]

_LONGEST_RULE = 40  # under a heading; one as long as a whole warning would wrap on a terminal
_QUIET_SECONDS = 1.0  # work that ends sooner shows no progress
_LOG_SECONDS = 5.0  # between progress lines, where standard error is not a terminal


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that a name from a file cannot drive the terminal."""
    return "".join(c if c.isprintable() or c in "\n\xa0" else c.encode("unicode_escape").decode() for c in text)


def say(text: str = "") -> None:
    print(printable(text))


def tell(text: str) -> None:
    """A note, warning or error, on standard error."""
    print(printable(text), file=sys.stderr, flush=True)


def print_json(data: Any) -> None:
    from lotsizing.files.output import json_text

    sys.stdout.write(json_text(data))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = (0,)) -> None:
    """Columns lined up, the `left` ones to the left. No cell is ever cut short or read as markup."""
    from rich.cells import cell_len

    lines = [[printable(cell).replace("\n", " ") for cell in row] for row in (headers, *rows)]
    widths = [max(cell_len(line[column]) for line in lines) for column in range(len(headers))]
    lines.insert(1, ["-" * min(width, _LONGEST_RULE) for width in widths])
    for line in lines:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [cell + gaps[at] if at in left else gaps[at] + cell for at, cell in enumerate(line)]
        print("  ".join(cells).rstrip())


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """A callback for the share of the work that is done: a bar on a terminal, else a line now and then."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=1.0)
    due = time.monotonic() + _QUIET_SECONDS

    def advance(share: float) -> None:
        nonlocal due
        bar.update(task, completed=share)
        if time.monotonic() < due:
            return
        if console.is_terminal:
            bar.start()
        else:
            tell(f"{label}: {share:.0%}")
            due = time.monotonic() + _LOG_SECONDS

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
