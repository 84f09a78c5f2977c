"""Writes results: whole or not at all, and with text that stays text."""

from __future__ import annotations

import csv
import io
import json
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lotsizing.errors import LotSizingError


def check_destination(path: Path, suffixes: Sequence[str], inputs: Iterable[Path | None] = ()) -> str:
    """The suffix of `path`, checked before any work starts: a known format, in a folder that exists, not an input."""
    if path.suffix.lower() not in suffixes:
        raise LotSizingError(f"{path}: cannot tell the format from the name. End it with {' or '.join(suffixes)}")
    if path.is_dir() or not path.parent.is_dir():
        raise LotSizingError(f"{path}: cannot be written. Name a file in a folder that exists")
    if any(source is not None and source.resolve() == path.resolve() for source in inputs):
        raise LotSizingError(f"{path}: is also an input, and would be lost. Choose another name for the output")
    return path.suffix.lower()


@contextmanager
def written_whole(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch path with the same suffix, which replaces `path` only if the block succeeds."""
    target = Path(path).resolve()
    draft = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        yield draft
        draft.replace(target)
    except OSError as error:
        raise LotSizingError(
            f"{os.fspath(path)}: cannot be written ({error.strerror}). Close it if it is open, or choose another place"
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with written_whole(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def json_text(data: Any) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


def csv_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """CSV with a column for every key. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value

    columns = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(inert, columns))
    writer.writerows([inert(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()
