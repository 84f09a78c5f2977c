"""Reads TOML and JSON files: problems, and any other description made of keys and values."""

from __future__ import annotations

import json
import os
import tomllib
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from lotsizing.errors import LotSizingError, LotSizingWarning, TooLargeError
from lotsizing.files.encodings import decoded
from lotsizing.model.problem import Problem

MAX_DOCUMENT_BYTES = 50_000_000
Built = TypeVar("Built")


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a problem from a TOML or JSON file.

    Parameters
    ----------
    path : str or path
        A file with the keys of `Problem.from_dict`, in UTF-8 or UTF-16.

    Returns
    -------
    Problem
        The checked problem.

    Raises
    ------
    LotSizingError
        If the file cannot be read or used. The message names the file and the key.

    Examples
    --------
    >>> from pathlib import Path
    >>> import lotsizing as ls
    >>> _ = Path("milk.toml").write_text('''
    ... shelf_life = 3
    ... costs = { fixed = 10, holding = 1, shortage = 5 }
    ... demand = { distribution = "poisson", mean = [4, 3, 3] }
    ... ''')
    >>> ls.load("milk.toml").demand.mean
    (4.0, 3.0, 3.0)
    """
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
    text, guess = decoded(raw)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise LotSizingError(f"is not valid {'JSON' if is_json else 'TOML'}: {error}. Mend that place") from None
    if guess and not repr(content).isascii():  # comments do not matter, but names do
        warnings.warn(f"{path} is not UTF-8, and was read as {guess}. Save it as UTF-8", LotSizingWarning, stacklevel=4)
    return content


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise LotSizingError(f"the key '{key}' appears twice. Keep one")
        table[key] = value
    return table
