"""Lays a diary out as the effects that bear on each period, with what is assumed of each before any sale is seen."""

from __future__ import annotations

import calendar
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lotsizing.forecasting.demand import Bools
from lotsizing.forecasting.events import CLOSED, HOLIDAY, PROMOTION, Dates, Diary
from lotsizing.forecasting.records import PERIOD, TERM, Records
from lotsizing.model.demand import Floats, Ints

# The places of the effects that every series has. The seven weekdays start at MONDAY.
LEVEL, SWING, WEEKEND_SWING, SEASON, PROMOTED, PROMOTED_SATURDAY, PROMOTED_SUNDAY, MONDAY = range(8)
SATURDAY, SUNDAY, LIKE_SUNDAY, LIKE_SATURDAY = range(MONDAY + 5, MONDAY + 9)
WEEKDAYS = slice(MONDAY, SUNDAY + 1)
DAYS_OF_YEAR = 12 * 31
# Anniversaries are numbered: weekdays of a month, such as the second Sunday of May; dates; and days at a holiday.
BY_DATE = 12 * 5 * 7
BY_HOLIDAY = BY_DATE + DAYS_OF_YEAR

EVE, MORROW = "eve of a holiday", "day after a holiday"

_MOST_JOINT = 40  # effects whose covariances are kept, at a cost that grows with the square of their number
_BLOCK = 64  # periods are laid out in whole blocks, so that a backtest seldom needs a new layout
_USUAL_DAYS = 14  # of measurements, whose mean stands in for a missing one
_FURTHEST_SDS = 4.0  # a measurement further out counts as this far, since its effect is not known to stay linear

# What is assumed before any sale: standard deviations, of a factor's logarithm unless said otherwise.
_WEEKDAY_SD = 0.45  # wide, since the first fit only measures them: pooling then narrows it
_SEASON_SD = 0.3  # of the power to which a series takes its yearly profile
_PROMOTION_SD = 0.6
_LIKENESS_SD = 0.4  # of how far a holiday goes towards a Sunday, and its eve towards a Saturday
_HOLIDAY_SD = 0.18
_EVE_SD = 0.12
_EVENT_SD = 0.5
_DRIVER_SD = 0.1  # for one standard deviation of the driver
_MINOR_SD = 0.1  # of one holiday against the others, of an event's first days, and of the days beside it
_WEEKEND_SHARE = 0.17  # how an effect differs on a Saturday or a Sunday, as a share of its own standard deviation
_SHUT_ODDS = 5e-4  # that an event stops all sales, as school holidays do in a canteen: it takes three zeros
_ONSET_KEPT = 0.75  # a day, of what is special about an event's first days


class Effect(NamedTuple):
    """`key` is the same in every diary. Effects with one `label` are shown as one factor."""

    key: str
    label: str
    sd: float
    mean: float = 0.0


_Column = tuple[Effect, Floats | Bools]  # an effect, and its multiplier by day


@dataclass(frozen=True)
class Features:
    """The periods from the ordinal `first`. The first `joint` effects are estimated jointly, and the others singly."""

    first: int
    period: int
    effects: tuple[Effect, ...]
    joint: int
    prior: Floats  # mean and variance, by effect
    periods: Records  # with no sales
    entries: Records  # the terms of one period after another
    occasions: int
    anniversaries: Ints  # two for each day
    shut_odds: Floats  # by effect, that there is never a sale on its days
    unmeasured: dict[str, Bools]  # by driver, the periods with no value

    def window(self, first: int, periods: int) -> slice:
        start = (first - self.first) // self.period
        return slice(start, start + periods)


def features_of(diary: Diary, first: int, periods: int, period: int) -> Features:
    """A layout that holds these periods, and one more on either side for their eves and morrows."""
    before = (first // period - 1) % _BLOCK + 1
    return _lay_out(diary, first - before * period, ((before + periods) // _BLOCK + 2) * _BLOCK, period)


@lru_cache(maxsize=512)
def _lay_out(diary: Diary, first: int, periods: int, period: int) -> Features:
    days = periods * period
    weekday = (first + np.arange(days) - 1) % 7
    holidays = diary.holidays(first, days)
    is_stated = diary.stated[HOLIDAY].covers(first, days) if HOLIDAY in diary.stated else np.zeros(days, dtype=bool)
    names, numbered = sorted(set(holidays.values())), np.full(days, -1)
    numbered[list(holidays)] = [names.index(name) for name in holidays.values()]
    is_holiday = numbered >= 0
    is_eve, is_morrow = _beside(is_holiday)
    is_holiday &= ~is_stated
    never, is_daily, dates_of_year = np.zeros(days), period == 1, _days_of_year(first, days)

    def at_weekends(effect: Effect, column: Floats | Bools) -> list[_Column]:
        sd, names = _WEEKEND_SHARE * effect.sd, {5: "Saturday", 6: "Sunday"}
        return [
            (Effect(f"{name} of {effect.key}", effect.label, sd), column * (weekday == day) * is_daily)
            for day, name in names.items()
        ]

    promotion = Effect(PROMOTION, PROMOTION, _PROMOTION_SD)
    joint: list[_Column] = [
        (Effect("level", "", 0.0), never),
        (Effect("swing", "", 0.0), never),
        (Effect("weekend swing", "", 0.0), never),
        (Effect("season", "time of year", _SEASON_SD), never),
        (promotion, never),
        *at_weekends(promotion, never),
        *((Effect(name, name, _WEEKDAY_SD), (weekday == day) & is_daily) for day, name in enumerate(calendar.day_name)),
        (Effect("holiday like Sunday", HOLIDAY, _LIKENESS_SD, 0.5), is_holiday & is_daily),
        (Effect("eve like Saturday", EVE, _LIKENESS_SD, 0.25), is_eve & is_daily),
    ]
    minor: list[_Column] = []  # joint too, while there is room
    single: list[_Column] = []
    if diary.region or HOLIDAY in diary.learnt:
        for label, on, shift, sd in (
            (HOLIDAY, is_holiday, 0, _HOLIDAY_SD),
            (EVE, is_eve, 1, _EVE_SD),
            (MORROW, is_morrow, -1, _EVE_SD),
        ):
            joint.append((Effect(f"any {label}", label, sd), on))
            which = np.roll(numbered, -shift)
            for number, name in enumerate(names):
                single.append((Effect(f"{label}: {name}", label, _MINOR_SD), on & (which == number)))

    unmeasured = {}
    for name, dates in diary.measured.items():
        scores, missing = _scores(dates, first, days)
        joint.append((Effect(f"value of {name}", diary.spelling[name], _DRIVER_SD), scores))
        minor += at_weekends(*joint[-1])
        unmeasured[diary.spelling[name]] = missing.reshape(periods, period).mean(axis=1) == 1
    for name in sorted(diary.learnt, key=lambda name: -np.sum(diary.learnt[name].last - diary.learnt[name].first + 1)):
        if name == HOLIDAY:
            continue
        on, label = diary.days_of(name, first, days), diary.spelling[name]
        if name == CLOSED:
            label = "a closure"
        else:
            joint.append((Effect(f"event {name}", label, _EVENT_SD), on))
            minor += [*at_weekends(*joint[-1]), (Effect(f"onset of {name}", label, _MINOR_SD), _onset(on))]
        before, after = _beside(on)
        single.append((Effect(f"eve of {name}", f"eve of {label}", _MINOR_SD), before & ~is_eve))
        single.append((Effect(f"morrow of {name}", f"day after {label}", _MINOR_SD), after & ~is_morrow))

    joint += minor
    effects = tuple(effect for effect, _ in joint + single)
    matrix = np.array([column for _, column in joint + single], dtype=float).T
    matrix = matrix if is_daily else matrix.reshape(periods, period, -1).mean(axis=1)
    at, which = np.nonzero(matrix)
    entries = np.zeros(len(at), TERM)
    entries["effect"], entries["value"] = which, matrix[at, which]
    stated = 1.0 - diary.days_of(CLOSED, first, days)
    for dates in diary.stated.values():
        stated *= np.nan_to_num(dates.by_day(first, days), nan=1.0)

    laid, starts = np.zeros(periods, PERIOD), np.searchsorted(at, np.arange(periods + 1))
    laid["quantity"], laid["stated"] = np.nan, stated.reshape(periods, period).mean(axis=1)
    laid["first_entry"], laid["stop_entry"], laid["weekday"] = starts[:-1], starts[1:], weekday if is_daily else -1
    if is_daily:
        laid["occasion"] = np.where(numbered >= 0, DAYS_OF_YEAR + numbered, dates_of_year)
    anniversaries = np.array(
        [(dates_of_year // 31 * 5 + dates_of_year % 31 // 7) * 7 + weekday, BY_DATE + dates_of_year]
    )
    for side, (on, shift) in enumerate(((is_morrow, 1), (is_eve, -1), (numbered >= 0, 0))):
        anniversaries[:, on] = BY_HOLIDAY + 3 * np.roll(numbered, shift)[on] + side
    shut_odds = _SHUT_ODDS * is_daily * np.array([effect.key.startswith("event ") for effect in effects])
    prior = np.array([[effect.mean for effect in effects], [effect.sd**2 for effect in effects]])
    held, occasions = min(len(joint), _MOST_JOINT), DAYS_OF_YEAR + len(names)
    return Features(first, period, effects, held, prior, laid, entries, occasions, anniversaries, shut_odds, unmeasured)


def _beside(on: Bools) -> tuple[Bools, Bools]:
    """The days just before a run of days that are `on`, and those just after."""
    return np.append(on[1:], False) & ~on, np.append(False, on[:-1]) & ~on


def _onset(on: Bools) -> Floats:
    """1 on the first of a run of days that are `on`, and less on each later one."""
    days = np.arange(len(on))
    return on * _ONSET_KEPT ** (days - np.maximum.accumulate(np.where(on, 0, days + 1))).clip(0)


def _days_of_year(first: int, days: int) -> Ints:
    """Counted in months of 31 days, so that a date keeps its number in a leap year."""
    dates = np.datetime64("0001-01-01") + (first - 1 + np.arange(days)).astype("timedelta64[D]")
    months = dates.astype("datetime64[M]")
    return months.astype(np.int64) % 12 * 31 + (dates - months).astype(np.int64)


def _scores(dates: Dates, first: int, days: int) -> tuple[Floats, Bools]:
    """A driver in standard deviations from its mean, and the days on which it had to be filled in."""
    values, lengths = dates.by_day(first, days), dates.last - dates.first + 1
    missing = np.isnan(values)
    is_occasional = lengths.sum() < (dates.last.max() - dates.first.min() + 1) / 2 or np.ptp(dates.number) == 0
    if is_occasional:  # such as a discount or a crowd, which is 0 on the days that have no row
        sizes = np.clip(np.nan_to_num(values) / (np.abs(dates.number).mean() or 1.0), -_FURTHEST_SDS, _FURTHEST_SDS)
        return sizes * _EVENT_SD / _DRIVER_SD, np.zeros(days, dtype=bool)  # a usual one is as uncertain as an event
    if missing.all():
        return np.zeros(days), missing
    known = values[~missing]
    totals, seen = np.append(0.0, np.cumsum(known)), np.maximum(np.cumsum(~missing), 1)
    counts = np.minimum(seen, _USUAL_DAYS)
    values = np.where(missing, (totals[seen] - totals[seen - counts]) / counts, values)
    scores = (values - dates.number.mean()) / (dates.number.std() or np.inf)
    return np.clip(scores, -_FURTHEST_SDS, _FURTHEST_SDS), missing
