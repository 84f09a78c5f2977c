"""What a forecast is made from, and what it gives."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from lotsizing.model.demand import Floats

Bools = NDArray[np.bool_]

HISTORY_DAYS = 1120  # 160 weeks, so that a yearly profile rests on three years


@dataclass
class DailyDemand:
    """Mean and standard deviation by period from today, with what the planner should know of them."""

    mean: Floats
    sd: Floats
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    closed: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))  # the closures that were told
    reasons: list[str] = field(default_factory=list)  # by period, why the mean is unusual


@dataclass(frozen=True)
class Sales:
    """Sales by period of `period` days from the ordinal `first`: NaN where unknown.

    `closed` marks periods when the whole place sold nothing. In a period that was `sold_out`, demand was at least
    the quantity. `sold_out` and `promotion` are None where the table cannot tell.
    """

    first: int
    quantity: Floats
    closed: Bools
    sold_out: Bools | None = None
    promotion: Bools | None = None
    period: int = 1

    @classmethod
    def none(cls, today: int, period: int = 1) -> Sales:
        """The history of an item that has none yet."""
        return cls(today, np.zeros(0), np.zeros(0, dtype=bool), period=period)

    @property
    def stop(self) -> int:
        """The ordinal after the last period."""
        return self.first + len(self.quantity) * self.period

    def before(self, today: int, days: int = HISTORY_DAYS) -> Sales:
        """The last `days` that the table holds before `today`, in whole periods."""
        stop = min(max((today - self.first) // self.period, 0), len(self.quantity))
        kept = slice(max(stop - days // self.period, 0), stop)
        sold_out, promotion = (None if flags is None else flags[kept] for flags in (self.sold_out, self.promotion))
        first = self.first + kept.start * self.period
        return Sales(first, self.quantity[kept], self.closed[kept], sold_out, promotion, self.period)

    def is_weighed(self, today: int) -> bool:
        sold = self.before(today).quantity
        return bool((abs(sold - np.rint(sold)) > 1e-6).any())


@dataclass(frozen=True)
class Forecast:
    """A forecast made elsewhere, on the sorted ordinals `days`. `sd` is NaN where it gives no spread."""

    days: NDArray[np.int64]
    mean: Floats
    sd: Floats
    dispersion: float | None = None  # the user's variance over mean, for those days
    period: int = 1  # days
