"""Reads TOML and JSON files: problems, and any other description made of keys and values."""

from __future__ import annotations

import codecs
import json
import os
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from lotsizing.model.errors import LotSizingError, TooLargeError
from lotsizing.model.problem import Problem

MAX_DOCUMENT_BYTES = 50_000_000
Built = TypeVar("Built")


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a problem from a TOML or JSON file."""
    return load_document(path, Problem.from_dict)


def load_document(path: str | os.PathLike[str], build: Callable[[Any], Built]) -> Built:
    """`build` applied to the file's content, with the file's name put in front of any error."""
    if not isinstance(path, str | os.PathLike):
        raise LotSizingError(f"expected the path of a file, not {type(path).__name__}. For a dict, use from_dict()")
    with naming(path):
        return build(_parsed(Path(path)))


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Puts `path` in front of the message of any LotSizingError raised inside."""
    try:
        yield
    except LotSizingError as error:
        error.args = (f"{os.fspath(path)}: {error}",)
        raise


def _parsed(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_DOCUMENT_BYTES + 1)
    except (OSError, ValueError) as error:
        raise LotSizingError(f"cannot be read ({getattr(error, 'strerror', error)}). Check the path") from None
    if len(raw) > MAX_DOCUMENT_BYTES:
        raise TooLargeError(
            f"is larger than the limit of {MAX_DOCUMENT_BYTES // 10**6} MB. Check that it is the right file"
        )
    text = _decoded(raw).replace("\r\n", "\n").replace("\r", "\n")
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise LotSizingError(f"is not valid {'JSON' if is_json else 'TOML'}: {error}. Mend that place") from None


def _decoded(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        # Keys and numbers are ASCII, so a legacy code page can change only comments and names.
        return raw.decode("cp1252", errors="replace")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise LotSizingError(f"the key '{key}' appears twice. Keep one")
        table[key] = value
    return table
