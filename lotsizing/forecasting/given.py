"""A forecast made elsewhere, under the closures and stated factors of the calendar."""

from __future__ import annotations

import calendar
from dataclasses import dataclass
from datetime import date

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.forecasting.demand import Bools, DailyDemand, Forecast
from lotsizing.forecasting.events import CLOSED, Schedule
from lotsizing.forecasting.reasons import stated_reasons
from lotsizing.wording import listed


@dataclass(frozen=True)
class GivenForecast:
    forecast: Forecast
    schedule: Schedule

    def is_weighed(self, today: int) -> bool:
        return False  # a mean is fractional either way

    def demand(self, today: int, periods: int) -> DailyDemand:
        """The forecast for `periods` from the ordinal `today`."""
        schedule, closed = self.schedule, self.schedule.closed(today, periods)
        result = _extended(self.forecast, schedule, today, closed)
        for factors in schedule.stated(today, periods).values():
            result.mean, result.sd = result.mean * factors, result.sd * factors
        result.closed, result.reasons = closed, stated_reasons(schedule, today, periods)
        days, diary = periods * schedule.period, schedule.diary
        learnt = [
            diary.spelling[name] for name in diary.learnt if name != CLOSED and diary.days_of(name, today, days).any()
        ]
        learnt += ["promotion"] * bool(schedule.promotions and schedule.promotions.covers(today, days).any())
        if learnt := list(dict.fromkeys([*learnt, *diary.holidays(today, days).values()])):
            result.notes.append(f"the forecast is taken to allow for {listed(learnt)}: only a stated effect changes it")
        return result


def _extended(given: Forecast, schedule: Schedule, today: int, closed: Bools) -> DailyDemand:
    """A day that the forecast lacks takes the nearest of the same weekday, and a week the nearest week."""
    days, period = given.days, schedule.period
    first, last = (date.fromordinal(int(day)) for day in days[[0, -1]])
    first_open = today + period * int(np.argmin(closed))
    if days[-1] + period <= today or (days[0] >= first_open + 7 and not closed.all()):
        raise LotSizingError(
            f"its forecast runs from {first} to {last}, and misses {date.fromordinal(today)}. "
            "Give a current forecast, or another --today"
        )
    if period == 1 and len(days) > 2 and (days[1:] - days[:-1]).min() >= 7:
        raise LotSizingError("its forecast is by week or month. Give --period week, or spread it over the days")
    if period > 1 and ((days - today) % period).any():
        raise LotSizingError(
            f"its forecast is not by weeks that start on {_weekday(today)}s. Give one row a week, or drop --period week"
        )

    wanted = today + period * np.arange(len(closed))
    nearest = np.minimum(days.searchsorted(wanted), len(days) - 1)
    has_weekday = days[nearest] == wanted
    if len(absent := (~has_weekday).nonzero()[0]):
        distance, places = np.abs(wanted[absent, None] - days), (days - days[0]) // period
        # The zero of a closed day must not be copied to another week.
        is_usable = (distance % 7 == 0) & ~schedule.closed(int(days[0]), int(places[-1]) + 1)[places]
        nearest[absent] = np.where(is_usable, distance, np.iinfo(np.int64).max).argmin(axis=1)
        has_weekday[absent] = is_usable.any(axis=1)
    given_mean = np.maximum(given.mean, 0)
    given_sd = np.where(np.isnan(given.sd), np.sqrt((given.dispersion or 1) * given_mean), given.sd)
    result = DailyDemand(given_mean[nearest], given_sd[nearest])

    if (lacking := ~has_weekday & ~closed).any():
        names = ", ".join(dict.fromkeys(_weekday(int(day)) for day in wanted[lacking]))
        is_shut = days[-1] - days[0] >= 12  # left out of two weeks running
        result.mean[lacking] = 0.0 if is_shut else given_mean.mean()
        result.sd[lacking] = 0.0 if is_shut else np.sqrt(np.mean(given_sd**2) + given_mean.var())
        taken = "no demand is expected then" if is_shut else "it was extended with its average day"
        result.warnings.append(f"the forecast has no {names}, so {taken}")
    how = "by weekday" if period == 1 else "from the nearest week"
    gaps = wanted[has_weekday & ~closed & (wanted != days[nearest]) & (wanted < days[-1])]
    if len(gaps):
        more = f" and {len(gaps) - 1} more" * (len(gaps) > 1)
        result.warnings.append(
            f"the forecast lacks {date.fromordinal(int(gaps[0]))}{more}: filled {how}. "
            "If the shop is closed then, add a 'closed' event with --events"
        )
    if wanted[-1] > days[-1]:
        short = days[-1] - today < 13
        (result.warnings if short else result.notes).append(f"the forecast ends on {last}: extended {how}")
    used = nearest[has_weekday]
    if (given.mean[used] < 0).any():
        result.warnings.append("negative forecasts were taken as 0")
    if given.dispersion is None and np.isnan(given.sd[used][given.mean[used] > 0]).any():
        result.warnings.append(
            "the forecast gives no spread, so Poisson demand is assumed, and real sales vary more: "
            "add an sd column or give --dispersion"
        )
    return result


def _weekday(ordinal: int) -> str:
    return calendar.day_name[date.fromordinal(ordinal).weekday()]
