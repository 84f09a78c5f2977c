"""Checks the arguments that `plan`, `forecast` and `backtest` take beside their tables."""

from __future__ import annotations

from datetime import date
from numbers import Real
from typing import Any

from lotsizing.errors import LotSizingError


def ordinal(day: Any, option: str) -> int:
    try:
        found = day if isinstance(day, date) else date.fromisoformat(str(day).strip().partition("T")[0])
        if 1900 <= found.year < 3000:
            return found.toordinal()
    except ValueError:
        pass
    raise LotSizingError(f"{option} must be a date written year first, such as 2025-03-31, not '{day}'")


def check_range(value: Any, option: str, least: float, most: float, meaning: str) -> None:
    if value is not None and not (isinstance(value, Real) and least <= float(value) <= most):
        raise LotSizingError(f"{option} must be {meaning}, from {least:g} to {most:g}, not {value!r}")
