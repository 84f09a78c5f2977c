"""Closures, holidays, promotions and other events, and which of them apply to an item at a location."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.forecasting.demand import Bools
from lotsizing.forecasting.public_holidays import checked_region, holidays_in, name_by_date
from lotsizing.model.demand import Floats, Ints

CLOSED = "closed"
PROMOTION = "promotion"
HOLIDAY = "public holiday"

_SYNONYMS = {"promo": PROMOTION} | dict.fromkeys(("holiday", "bank holiday", "national holiday"), HOLIDAY)
_MOST_NAMES = 500  # for one series: each takes a few columns of its layout
_LAST_DAY = date.max.toordinal()


@dataclass(frozen=True)
class Event:
    """Something that happens from the ordinal `first` to `last`. An empty `item` or `location` stands for all.

    `effect` is a stated factor on demand and `value` a measurement. With neither, the effect is learnt.
    """

    name: str
    first: int
    last: int
    item: str = ""
    location: str = ""
    effect: float | None = None
    value: float | None = None


@dataclass(frozen=True)
class Dates:
    """The rows of one event, the more specific last. `number` is each row's factor or measurement."""

    first: Ints
    last: Ints
    number: Floats

    @classmethod
    def of(cls, rows: Sequence[tuple[int, int, float]]) -> Dates:
        table = np.array(rows, dtype=float).reshape(-1, 3)
        return cls(table[:, 0].astype(np.int64), table[:, 1].astype(np.int64), table[:, 2])

    def by_day(self, first: int, days: int) -> Floats:
        """The number on each of `days` from `first`, and NaN where no row covers the day."""
        starts, stops = np.maximum(self.first - first, 0), np.minimum(self.last + 1 - first, days)
        lengths = np.maximum(stops - starts, 0)
        covered = np.arange(lengths.sum()) + np.repeat(starts - np.cumsum(lengths) + lengths, lengths)
        rows = np.full(days, -1)
        np.maximum.at(rows, covered, np.repeat(np.arange(len(lengths)), lengths))
        return np.append(self.number, np.nan)[rows]

    def covers(self, first: int, days: int) -> Bools:
        found = np.zeros(days, dtype=bool)
        for start, last in zip(self.first.tolist(), self.last.tolist(), strict=True):
            if last >= first:
                found[max(start - first, 0) : last + 1 - first] = True
        return found


class Diary:
    """Events by name, in their three kinds. Many series share one, and with it the work of laying it out."""

    def __init__(self, events: Iterable[Event], region: str | None) -> None:
        self.region = region
        rows: tuple[dict[str, list[tuple[int, int, float]]], ...] = ({}, {}, {})
        self.spelling: dict[str, str] = {}
        for event in events:
            name = _name(event)
            self.spelling.setdefault(name, name if name in (CLOSED, PROMOTION, HOLIDAY) else event.name.strip())
            kind, number = 0, 1.0
            if name != CLOSED and event.effect is not None:
                kind, number = 1, event.effect
            elif name != CLOSED and event.value is not None:
                kind, number = 2, event.value
            rows[kind].setdefault(name, []).append((event.first, event.last, number))
        if (names := len(rows[0]) + len(rows[2])) > _MOST_NAMES:
            raise TooLargeError(
                f"the events give one item {names:,} effects to learn, and the limit is {_MOST_NAMES}. "
                "Give events of one kind the same name, such as 'match'"
            )
        self.learnt, self.stated, self.measured = ({name: Dates.of(of[name]) for name in sorted(of)} for of in rows)

    def days_of(self, name: str, first: int, days: int) -> Bools:
        """The days on which the effect of `name` is to be learnt: a stated factor takes its place."""
        found = self.learnt[name].covers(first, days) if name in self.learnt else np.zeros(days, dtype=bool)
        return found & ~self.stated[name].covers(first, days) if name in self.stated else found

    def holidays(self, first: int, days: int) -> dict[int, str]:
        """The name of each public holiday, by its number of days from `first`."""
        found = {day: name_by_date(first + day) for day in np.flatnonzero(self.days_of(HOLIDAY, first, days)).tolist()}
        if self.region:
            years = [date.fromordinal(min(max(day, 1), _LAST_DAY)).year for day in (first, first + days)]
            for year in range(years[0], years[1] + 1):
                found |= {day - first: name for day, name in holidays_in(self.region, year).items()}
        return {day: found[day] for day in sorted(found) if 0 <= day < days}


@dataclass(frozen=True)
class Schedule:
    """The events of one item at one location, by period of `period` days."""

    diary: Diary
    promotions: Dates | None  # apart, since items that differ in nothing else can then share a diary
    period: int

    def by_period(self, by_day: Floats | Bools) -> Floats:
        return by_day.astype(float) if self.period == 1 else by_day.reshape(-1, self.period).mean(axis=1)

    def closed(self, first: int, periods: int) -> Bools:
        """The periods that are closed throughout."""
        if CLOSED not in self.diary.learnt:
            return np.zeros(periods, dtype=bool)
        return self.by_period(self.diary.days_of(CLOSED, first, periods * self.period)) == 1

    def stated(self, first: int, periods: int) -> dict[str, Floats]:
        """By event, the factors that need no learning: those stated, and the share of a period that is open."""
        days, diary = periods * self.period, self.diary
        factors = {
            diary.spelling[name]: self.by_period(np.nan_to_num(dates.by_day(first, days), nan=1.0))
            for name, dates in diary.stated.items()
        }
        if CLOSED in diary.learnt:
            factors[CLOSED] = self.by_period(~diary.days_of(CLOSED, first, days))
        return factors

    def labels(self, first: int, periods: int) -> list[str]:
        """What happens in each period, measurements aside."""
        days, diary = periods * self.period, self.diary
        found: list[list[str]] = [[] for _ in range(periods)]
        for day, name in diary.holidays(first, days).items():
            found[day // self.period].append(name)
        events = [*diary.learnt.items(), *diary.stated.items()]
        for name, dates in events + ([(PROMOTION, self.promotions)] if self.promotions else []):
            if dates is not diary.learnt.get(HOLIDAY):
                for day in np.flatnonzero(dates.covers(first, days)).tolist():
                    found[day // self.period].append(diary.spelling.get(name, name))
        return [", ".join(dict.fromkeys(names)) for names in found]


class Calendar:
    """All of a shop's events, and the public holidays of the region `holidays`. `period` is 1 or 7 days."""

    def __init__(self, events: Iterable[Event] = (), holidays: str | None = None, period: int = 1) -> None:
        self.region = None if holidays is None else checked_region(holidays)
        self.period = period
        self._events: dict[tuple[str, str], list[Event]] = {}
        self._promotions: dict[tuple[str, str], list[tuple[int, int, float]]] = {}
        self._diaries: dict[tuple[tuple[str, str], ...], Diary] = {}
        for event in events:
            scope = (event.item, event.location)
            if _name(event) == PROMOTION and event.effect is None and event.value is None:
                self._promotions.setdefault(scope, []).append((event.first, event.last, 1.0))
            else:
                self._events.setdefault(scope, []).append(event)

    def of(self, item: str, location: str) -> Schedule:
        scopes = dict.fromkeys([("", ""), ("", location), (item, ""), (item, location)])
        key = tuple(scope for scope in scopes if scope in self._events)
        if key not in self._diaries:
            self._diaries[key] = Diary((event for scope in key for event in self._events[scope]), self.region)
        promotions = [row for scope in scopes for row in self._promotions.get(scope, ())]
        return Schedule(self._diaries[key], Dates.of(promotions) if promotions else None, self.period)


def _name(event: Event) -> str:
    name = " ".join(event.name.casefold().replace("_", " ").split())
    return _SYNONYMS.get(name, name)
