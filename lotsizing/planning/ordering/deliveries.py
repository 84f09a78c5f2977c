"""When an item can be ordered, and when each order then arrives.

An order arrives on the first open delivery day after its lead time. So several order days may lead to one delivery.
Only the last of them counts as an order day: an earlier order gets the same goods on the same day, and knows less.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from lotsizing.planning.inputs.job import Job

_WEEK = frozenset(range(7))
_WORKING_WEEK = frozenset(range(5))
_LONGEST_WAIT = 400  # days of closure, past which a place is taken never to open again


def _weekday(day: int) -> int:
    return (day - 1) % 7  # the ordinal 1 is a Monday


@dataclass(frozen=True)
class DeliveryCalendar:
    """Days are ordinals, and Monday is weekday 0. With a `period` of 7 days, a week goes by its first day."""

    lead_time: int  # in periods
    order_days: frozenset[int] = _WEEK
    delivery_days: frozenset[int] = _WEEK
    working_days: frozenset[int] | None = None  # None: the lead time counts every day
    closed: frozenset[int] = frozenset()
    holidays: frozenset[int] = frozenset()  # which are no working days
    period: int = 1

    @classmethod
    def of(cls, job: Job) -> DeliveryCalendar:
        item = job.item
        if job.period > 1:  # a week holds every weekday
            return cls(item.lead_time, closed=job.closed, period=job.period)
        # A supplier who names Saturday as a delivery day works on it.
        working = _WORKING_WEEK | (item.delivery_days if item.delivery_days != _WEEK else frozenset())
        counted = working if item.lead_in_working_days else None
        return cls(item.lead_time, item.order_days, item.delivery_days, counted, job.closed, job.holidays)

    def arrival(self, day: int) -> int | None:
        """When an order placed on `day` arrives. None if the place stays closed."""
        if self.working_days is None:
            day += self.lead_time * self.period
        else:
            day -= 1
            for _ in range(self.lead_time + 1):  # the first is the day on which the supplier sees the order
                day += 1
                while _weekday(day) not in self.working_days or day in self.holidays:
                    day += 1
        for due in range(day, day + _LONGEST_WAIT, self.period):
            if _weekday(due) in self.delivery_days and due not in self.closed:
                return due
        return None

    def deliveries(self, today: int, periods: int) -> Mapping[int, int]:
        """By the day of each delivery, its order day, for the order days among the `periods` from `today`."""
        return _deliveries(self, today, today + periods * self.period)

    def may_order(self, day: int) -> bool:
        return bool(self.deliveries(day, 1))

    def next_order(self, day: int) -> tuple[int, int] | None:
        """The first order day from `day` on, and its delivery. None if the place stays closed."""
        for periods in (7, _LONGEST_WAIT // self.period):
            for due, placed in self.deliveries(day, periods).items():
                return placed, due
        return None

    def lead(self, today: int) -> int:
        """The periods that the next order will take to arrive."""
        found = self.next_order(today)
        return self.lead_time if found is None else (found[1] - found[0]) // self.period

    def longest_gap(self) -> int:
        """The most periods from one delivery to the next in a week with no closure."""
        usual = DeliveryCalendar(self.lead_time, self.order_days, self.delivery_days, self.working_days)
        days = list(usual.deliveries(1, 14))
        return max(later - day for day, later in pairwise(days))


@lru_cache(maxsize=256)  # most items of a shop share a few calendars
def _deliveries(calendar: DeliveryCalendar, today: int, stop: int) -> Mapping[int, int]:
    # The week after shows whether a later order would make the last delivery too.
    placed = (day for day in range(today, stop + 7, calendar.period) if _weekday(day) in calendar.order_days)
    last = {calendar.arrival(day): day for day in placed}
    return {due: day for due, day in last.items() if due is not None and day < stop}
