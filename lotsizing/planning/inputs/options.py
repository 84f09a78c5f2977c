"""Starts and ends the reading of a shop's tables."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from lotsizing.errors import LotSizingError
from lotsizing.files.cells import as_text
from lotsizing.files.headers import header_key
from lotsizing.files.reading import IGNORE, Reading
from lotsizing.planning.inputs import layouts


def new_reading(
    columns: Mapping[str, str | Sequence[str]] | None, sheets: Mapping[str, str] | None, **options: Any
) -> Reading:
    """The user's options for reading, checked. `options` are the other fields of a Reading."""
    known = list(dict.fromkeys(name for layout in layouts.LAYOUTS for name in (*layout.columns, IGNORE)))
    tables = [layout.names[0] for layout in layouts.LAYOUTS]
    for option, given, names in (("--column", columns, known), ("--sheet", sheets, tables)):
        if not isinstance(given or {}, Mapping):
            raise LotSizingError(f"{option[2:]}s must be a dict, such as {{'{names[0]}': 'NAME'}}")
        for name in given or {}:
            if name not in names:
                raise LotSizingError(f"{option} cannot set '{name}'. Before the = put one of: {', '.join(names)}")
    mapped = {
        name: [as_text(header) for header in (headers if isinstance(headers, list | tuple) else [headers])]
        for name, headers in (columns or {}).items()
    }
    return Reading(mapped, dict(sheets or {}), **options)


@contextmanager
def telling(reading: Reading) -> Iterator[None]:
    """Logs how each table was read and the notes made inside, even if reading fails. Checks the mapped headers."""
    try:
        yield
        for name, headers in reading.columns.items():
            for header in headers:
                if header_key(header) not in reading.headers_seen:
                    raise LotSizingError(f"--column {name}={header}: no table has a column '{header}'. Check its name")
    finally:
        reading.notes[:] = dict.fromkeys((*(account() for account in reading.accounts), *reading.notes))
        reading.accounts.clear()  # they hold the tables
        for note in reading.notes:
            logging.getLogger("lotsizing").warning("Note: %s", note)
