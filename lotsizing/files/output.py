"""Writes results: whole or not at all, and with text that stays text."""

from __future__ import annotations

import csv
import io
import json
import os
import secrets
import stat
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from lotsizing.errors import LotSizingError


def check_destination(path: Path, suffixes: Sequence[str], inputs: Iterable[Path | None] = ()) -> str:
    """The suffix of `path`, checked before any work starts: a known format, in a folder that exists, not an input."""
    if path.suffix.lower() not in suffixes:
        raise LotSizingError(f"{path}: cannot tell the format from the name. End it with {' or '.join(suffixes)}")
    if (path.exists() and not path.is_file()) or not path.parent.is_dir():
        raise LotSizingError(f"{path}: cannot be written. Name a file in a folder that exists")
    if any(source is not None and _same_file(source, path) for source in inputs):
        raise LotSizingError(f"{path}: is also an input, and would be lost. Choose another name for the output")
    return path.suffix.lower()


def _same_file(one: Path, other: Path) -> bool:
    """Asks the disk, since two names can mean one file: through a link, or where case is ignored."""
    try:
        return one.samefile(other)
    except OSError:
        return one.resolve() == other.resolve()


def files_among(*sources: object) -> tuple[Path, ...]:
    """Those of `sources` that name files, as paths that still hold when the working directory changes."""
    return tuple(Path(source).resolve() for source in sources if isinstance(source, str | os.PathLike))


@contextmanager
def written_whole(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch path with the same suffix, which replaces `path` only if the block succeeds, and keeps its mode."""
    target = Path(path).resolve()
    draft = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        replaced = target.stat() if target.exists() else None
        if replaced is not None:
            draft.touch(mode=0o600)  # the content of a private file must not be readable on its way there
        yield draft
        if replaced is not None:
            _copy_permissions(replaced, draft)
        draft.replace(target)
    except OSError as error:
        raise LotSizingError(
            f"{os.fspath(path)}: cannot be written ({error.strerror}). Close it if it is open, or choose another place"
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def _copy_permissions(replaced: os.stat_result, draft: Path) -> None:
    """As far as the system allows: only root may give a file away, and some disks have no modes."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, replaced.st_gid), (replaced.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, owner, group)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(replaced.st_mode))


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
