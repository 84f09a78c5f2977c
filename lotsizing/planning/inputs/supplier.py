"""A supplier's terms and calendar."""

from __future__ import annotations

import math
from dataclasses import dataclass

WEEK = frozenset(range(7))
SLACK = 1e-6  # a sum of prices or cases may miss a limit by this much, through rounding alone


@dataclass(frozen=True)
class Terms:
    """What a supplier asks of one order. Its value is the sum of each item's `unit_cost` times its quantity."""

    fee: float = 0.0
    free_from: float = math.inf
    min_value: float = 0.0
    max_cases: float = math.inf

    def fee_for(self, value: float) -> float:
        return 0.0 if value >= self.free_from - SLACK else self.fee

    @property
    def top_value(self) -> float:
        """The highest value that an order may be topped up to."""
        return max(self.min_value, self.free_from if self.fee and self.free_from < math.inf else 0.0)

    @property
    def tie_items(self) -> bool:
        """Whether one item's order can bear on another's."""
        return bool(self.fee_for(0) or self.min_value or self.max_cases < math.inf)


@dataclass(frozen=True)
class Supplier:
    """A row of the suppliers table. Monday is weekday 0, and `lead_time` is None where it is blank."""

    name: str
    terms: Terms = Terms()
    order_days: frozenset[int] = WEEK
    delivery_days: frozenset[int] = WEEK
    lead_time: int | None = None
    lead_in_working_days: bool = False
    warnings: tuple[str, ...] = ()
