"""Lists and counts as they stand in a message."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any


def listed(names: Iterable[Any], most: int = 20) -> str:
    """The names, cut short past `most`."""
    shown = [text if len(text := str(name)) <= 60 else text[:57] + "..." for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")


def counted(number: Any, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def figure(value: float) -> str:
    """A quantity with no needless digits, and no exponent."""
    return f"{value:,.3f}".rstrip("0").removesuffix(".")
