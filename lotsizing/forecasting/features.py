"""Lays a diary out as the effects that bear on each period, with what is assumed of each before any sale is seen."""

from __future__ import annotations

import calendar
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lotsizing.forecasting.demand import Bools
from lotsizing.forecasting.events import CLOSED, HOLIDAY, PROMOTION, Dates, Diary
from lotsizing.model.demand import Floats, Ints

# The places of the effects that every series has. The seven weekdays start at MONDAY.
LEVEL, SWING, SEASON, PROMOTED, MONDAY = range(5)
SATURDAY, SUNDAY, LIKE_SUNDAY, LIKE_SATURDAY = range(MONDAY + 5, MONDAY + 9)
DAYS_OF_YEAR = 12 * 31

EVE, MORROW = "eve of a holiday", "day after a holiday"

_MOST_JOINT = 40  # effects whose covariances are kept, at a cost that grows with the square of their number
_SPARE_PERIODS = 64  # laid out on either side, so that a backtest seldom needs a new layout
_USUAL_DAYS = 14  # of measurements, whose mean stands in for a missing one
_FURTHEST_SDS = 4.0  # a measurement further out counts as this far, since its effect is not known to stay linear

# Standard deviations of the logarithm of a factor.
SD = {
    "weekday": 0.25,
    "season": 0.3,
    "promotion": 0.6,
    "likeness": 0.4,
    "holiday": 0.3,
    "eve": 0.2,
    "named": 0.15,
    "event": 0.5,
    "beside": 0.1,
    "weekend": 0.1,
    "driver": 0.1,
}


class Effect(NamedTuple):
    """`key` is the same in every diary. Effects with one `label` are shown as one factor."""

    key: str
    label: str
    sd: float
    mean: float = 0.0


class Rows(NamedTuple):
    """A sparse matrix of periods by effects, and the kind of each day."""

    starts: Ints
    effects: Ints
    values: Floats
    weekday: Ints  # -1 for a week
    occasion: Ints  # the day of the year, or from DAYS_OF_YEAR on the holiday; -1 for a week


@dataclass(frozen=True)
class Features:
    """The periods from the ordinal `first`. The first `joint` effects are estimated jointly, and the others singly."""

    first: int
    period: int
    effects: tuple[Effect, ...]
    joint: int
    prior: Floats  # mean and variance, by effect
    rows: Rows
    stated: Floats  # the product of the stated factors and the share of the period that is open
    unmeasured: dict[str, Bools]  # by driver, the periods with no value

    def window(self, first: int, periods: int) -> slice:
        start = (first - self.first) // self.period
        return slice(start, start + periods)

    def rows_in(self, window: slice) -> Rows:
        starts, effects, values, weekday, occasion = self.rows
        return Rows(starts[window.start : window.stop + 1], effects, values, weekday[window], occasion[window])


def features_of(diary: Diary, first: int, periods: int, period: int) -> Features:
    """A layout that holds these periods. The last one is used again if it does."""
    kept: Features | None = diary.laid_out
    if kept is not None and (first - kept.first) % period == 0:
        window = kept.window(first, periods)
        if window.start > 0 and window.stop < len(kept.stated):  # the outer days do not know their neighbours
            return kept
    kept = diary.laid_out = _lay_out(diary, first - _SPARE_PERIODS * period, periods + 2 * _SPARE_PERIODS, period)
    return kept


def _lay_out(diary: Diary, first: int, periods: int, period: int) -> Features:
    days = periods * period
    weekday = (first + np.arange(days) - 1) % 7
    holidays = diary.holidays(first, days)
    is_stated = diary.stated[HOLIDAY].covers(first, days) if HOLIDAY in diary.stated else np.zeros(days, dtype=bool)
    is_holiday = np.isin(np.arange(days), list(holidays))
    is_eve, is_morrow = _beside(is_holiday)
    is_holiday &= ~is_stated
    never, is_daily = np.zeros(days), period == 1

    joint: list[tuple[Effect, Floats | Bools]] = [
        (Effect("level", "", 0.0), never),
        (Effect("swing", "", 0.0), never),
        (Effect("season", "time of year", SD["season"]), never),
        (Effect(PROMOTION, PROMOTION, SD["promotion"]), never),
        *(
            (Effect(name, name, SD["weekday"]), (weekday == day) & is_daily)
            for day, name in enumerate(calendar.day_name)
        ),
        (Effect("holiday like Sunday", HOLIDAY, SD["likeness"], 0.5), is_holiday & is_daily),
        (Effect("eve like Saturday", EVE, SD["likeness"], 0.25), is_eve & is_daily),
    ]
    single: list[tuple[Effect, Floats | Bools]] = []
    if diary.region or HOLIDAY in diary.learnt:
        for label, on, shift, sd in (
            (HOLIDAY, is_holiday, 0, "holiday"),
            (EVE, is_eve, 1, "eve"),
            (MORROW, is_morrow, -1, "eve"),
        ):
            joint.append((Effect(f"any {label}", label, SD[sd]), on))
            names = np.array([holidays.get(day + shift, "") for day in range(days)])
            for name in sorted(set(holidays.values())):
                single.append((Effect(f"{label}: {name}", label, SD["named"]), on & (names == name)))

    unmeasured = {}
    for name, dates in diary.measured.items():
        scores, missing = _scores(dates, first, days)
        joint.append((Effect(f"value of {name}", diary.spelling[name], SD["driver"]), scores))
        unmeasured[diary.spelling[name]] = missing.reshape(periods, period).all(axis=1)
    for name in sorted(diary.learnt, key=lambda name: -np.sum(diary.learnt[name].last - diary.learnt[name].first + 1)):
        if name == HOLIDAY:
            continue
        on, label = diary.days_of(name, first, days), diary.spelling[name]
        if name == CLOSED:
            label = "a closure"
        else:
            joint.append((Effect(f"event {name}", label, SD["event"]), on))
            joint.append((Effect(f"weekend of {name}", label, SD["weekend"]), on & (weekday >= 5) & is_daily))
        before, after = _beside(on)
        single.append((Effect(f"eve of {name}", f"eve of {label}", SD["beside"]), before & ~is_eve))
        single.append((Effect(f"morrow of {name}", f"day after {label}", SD["beside"]), after & ~is_morrow))

    effects = tuple(effect for effect, _ in joint + single)
    matrix = np.array([column for _, column in joint + single], dtype=float).T.reshape(periods, period, -1).mean(axis=1)
    at, which = np.nonzero(matrix)
    occasion = _occasions(first, days, holidays) if is_daily else np.full(periods, -1)
    starts = np.searchsorted(at, np.arange(periods + 1))
    rows = Rows(starts, which.copy(), matrix[at, which], weekday if is_daily else occasion, occasion)
    stated = 1.0 - diary.days_of(CLOSED, first, days)
    for dates in diary.stated.values():
        stated *= np.nan_to_num(dates.by_day(first, days), nan=1.0)
    prior = np.array([[effect.mean for effect in effects], [effect.sd**2 for effect in effects]])
    stated = stated.reshape(periods, period).mean(axis=1)
    return Features(first, period, effects, min(len(joint), _MOST_JOINT), prior, rows, stated, unmeasured)


def _beside(on: Bools) -> tuple[Bools, Bools]:
    """The days just before a run of days that are `on`, and those just after."""
    return np.append(on[1:], False) & ~on, np.append(False, on[:-1]) & ~on


def _occasions(first: int, days: int, holidays: dict[int, str]) -> Ints:
    dates = np.datetime64("0001-01-01") + (first - 1 + np.arange(days))
    months = dates.astype("datetime64[M]")
    occasion = months.astype(np.int64) % 12 * 31 + (dates - months).astype(np.int64)
    names = sorted(set(holidays.values()))
    for day, name in holidays.items():
        occasion[day] = DAYS_OF_YEAR + names.index(name)
    return occasion


def _scores(dates: Dates, first: int, days: int) -> tuple[Floats, Bools]:
    """A driver in standard deviations from its mean, and the days on which it had to be filled in."""
    values, lengths = dates.by_day(first, days), dates.last - dates.first + 1
    missing = np.isnan(values)
    is_occasional = lengths.sum() < (dates.last.max() - dates.first.min() + 1) / 2 or np.ptp(dates.number) == 0
    if is_occasional:  # such as a discount or a crowd, which is 0 on the days that have no row
        return np.nan_to_num(values) / (np.abs(dates.number).mean() or 1.0) * SD["event"] / SD["driver"], np.zeros(
            days, dtype=bool
        )
    if missing.all():
        return np.zeros(days), missing
    known = values[~missing]
    totals, seen = np.append(0.0, np.cumsum(known)), np.maximum(np.cumsum(~missing), 1)
    counts = np.minimum(seen, _USUAL_DAYS)
    values = np.where(missing, (totals[seen] - totals[seen - counts]) / counts, values)
    scores = (values - dates.number.mean()) / (dates.number.std() or np.inf)
    return np.clip(scores, -_FURTHEST_SDS, _FURTHEST_SDS), missing
