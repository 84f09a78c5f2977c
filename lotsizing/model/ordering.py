"""The rules that an order must obey."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Ordering:
    """An order is 0, or a multiple of `case_size` within `minimum`..`maximum`, placed in one of `periods`."""

    case_size: int = 1
    minimum: int = 0
    maximum: int | tuple[int, ...] | None = None  # a tuple is by period
    periods: tuple[int, ...] | None = None

    @property
    def smallest(self) -> int:
        """The smallest order above zero."""
        return max(1, -(-self.minimum // self.case_size)) * self.case_size

    @property
    def largest(self) -> int | None:
        """The largest order in any period, None if there is no maximum."""
        most = max(self.maximum) if isinstance(self.maximum, tuple) else self.maximum
        return None if most is None else most // self.case_size * self.case_size
