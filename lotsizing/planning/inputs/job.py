"""What the tables say of one item at one location, joined."""

from __future__ import annotations

from dataclasses import dataclass

from lotsizing.forecasting.given import GivenForecast
from lotsizing.forecasting.model import Forecaster
from lotsizing.planning.inputs.item import Item, Lot


@dataclass(frozen=True)
class Job:
    """All that is known of one item at one location. Days are ordinals, and a week goes by its first day."""

    item: Item
    demand: Forecaster | GivenForecast
    lots: tuple[Lot, ...] = ()
    warnings: tuple[str, ...] = ()
    closed: frozenset[int] = frozenset()  # the periods in which nothing can be delivered
    holidays: frozenset[int] = frozenset()

    @property
    def period(self) -> int:
        """The days in a period."""
        return self.demand.schedule.period
