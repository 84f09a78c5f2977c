"""Opens a path or a data frame by what it holds, and finds its header."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from lotsizing.errors import LotSizingError
from lotsizing.files import grids, workbooks
from lotsizing.files.cells import (
    as_text,
)
from lotsizing.files.documents import naming
from lotsizing.files.encodings import decoded, marked_encoding
from lotsizing.files.headers import (
    Layout,
    header_key,
    plain_keys,
)
from lotsizing.files.reading import Reading

Source = Any  # a path, or a data frame

_PEEKED = 5_000_000  # characters of another table, in which names are looked for


def open_grid(
    source: Source, layout: Layout, reading: Reading, expected: Collection[str] = ()
) -> tuple[str, grids.Grid]:
    """What messages call `source`, and its cells. `expected` are names of items that it may hold."""
    wanted = {
        header_key(header): name
        for name, usual in layout.columns.items()
        for header in (*usual, *reading.columns.get(name, ()))
    }

    def rank(row: Sequence[Any]) -> tuple[int, int]:
        filled = [cell for cell in row if cell != ""]
        texts = [cell for cell in filled[:200] if isinstance(cell, str) and len(cell) < 200]
        return len({wanted[key] for cell in texts for key in plain_keys(cell) if key in wanted}), len(filled)

    is_file = isinstance(source, str | os.PathLike)
    label = os.fspath(source) if is_file else f"the {layout.names[0]} table"
    with naming(label):
        if not is_file:
            return label, grids.from_frame(_as_frame(source))
        raw = grids.file_bytes(Path(source))
        if raw.startswith(workbooks.SIGNATURES):
            sheet = reading.sheets.get(layout.names[0])
            grid = workbooks.from_workbook(
                raw, rank, sheet, layout.names, lambda text: reading.notes.append(f"{label}: {text}")
            )
        elif raw.startswith(b"PAR1"):
            grid = grids.from_parquet(raw)
        else:
            text, guess = decoded(raw, reading.encoding, lambda: expected or _names_elsewhere(source, reading))
            del raw
            if guess:
                reading.notes.append(
                    f"{label}: is not UTF-8, and was read as {guess}. If names look wrong, give --encoding"
                )
            grid = (layout.may_be_json and grids.from_records(text)) or grids.from_text(text, rank)
        if not any(map(as_text, grid.header)):
            raise LotSizingError("is empty. Export it again")
        return label, grid


def _names_elsewhere(source: Source, reading: Reading) -> set[str]:
    """The texts with accents or in other scripts, of the other tables whose encoding is not in doubt."""
    found: set[Any] = set()
    for other in reading.sources:
        if other is None or other is source:
            continue
        with suppress(LotSizingError, UnicodeError):  # that table's own reading will tell what is wrong with it
            if not isinstance(other, str | os.PathLike):
                grid = grids.from_frame(_as_frame(other))
            elif not Path(other).is_file():  # a pipe can be read only once
                continue
            elif (raw := grids.file_bytes(Path(other))).startswith(workbooks.SIGNATURES):
                found.update(workbooks.texts_of(raw))
                continue
            elif raw.startswith(b"PAR1"):
                grid = grids.from_parquet(raw)
            else:
                found.update(re.split(r'[,;\t|"\r\n]', raw.decode(marked_encoding(raw) or "utf-8-sig")[:_PEEKED]))
                continue
            found.update(grid.header, grid.values)
    return {text for text in found if isinstance(text, str) and not text.isascii()}


def _as_frame(source: Any) -> Any:
    import pandas as pd

    if isinstance(source, pd.DataFrame):
        return source
    if hasattr(source, "to_pandas"):  # Polars and Arrow
        return source.to_pandas()
    try:
        if isinstance(source, Mapping | list | pd.Series):
            return pd.DataFrame(source)
    except (ValueError, TypeError):
        pass
    raise LotSizingError(f"must be a path or a data frame, not {type(source).__name__}")
