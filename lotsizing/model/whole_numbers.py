"""Checks on the whole numbers that callers give."""

from __future__ import annotations

from numbers import Integral
from typing import Any

from lotsizing.errors import LotSizingError

MAX_UNITS = 10**9  # the most units in one lot, backlog or order


def whole_number(value: Any, name: str, least: int = 0, most: int = MAX_UNITS) -> int:
    """`value` as an int, or an error that calls it `name`."""
    # `int` comes first since the check for the abstract class is slow.
    is_whole = isinstance(value, int | Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or not least <= int(value) <= most:
        raise LotSizingError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


def checked_seed(seed: Any, name: str = "seed") -> int:
    return whole_number(seed, name, most=2**63 - 1)
