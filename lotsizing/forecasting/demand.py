"""An item's demand over the coming days, from its sales or from a forecast made elsewhere."""

from __future__ import annotations

import calendar
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from numpy.typing import NDArray

from lotsizing.errors import LotSizingError
from lotsizing.forecasting.smoothing import FAR_DAYS, RARE_ZEROS, SPREAD_POWER, UNLIKELY, smooth
from lotsizing.model.demand import Floats
from lotsizing.wording import counted

Bools = NDArray[np.bool_]

HISTORY_DAYS = 1120  # 160 weeks, so that a yearly profile rests on three years
_SHORT_HISTORY = 14  # errors, below which the spread is partly assumed
_ASSUMED_CV = 0.3  # on top of counting noise
_LONGEST_PAUSE = 21  # days without sales that may still be a closure, not the item's end


@dataclass
class DailyDemand:
    """Mean and standard deviation by day from today, with what the planner should know of them."""

    mean: Floats
    sd: Floats
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    closed: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))  # the closures that were told
    reasons: list[str] = field(default_factory=list)  # by period, why the mean is unusual


def _weekday(ordinal: int) -> str:
    return calendar.day_name[date.fromordinal(ordinal).weekday()]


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
        return bool(np.any(np.abs(sold - np.round(sold)) > 1e-6))

    def demand(self, today: int, days: int) -> DailyDemand:
        """The forecast for `days` from `today`, from the days before it alone."""
        past = self.before(today)
        if np.isnan(past.quantity).all():
            raise LotSizingError(f"the history has no figure for it before {date.fromordinal(today)}. Add its sales")
        sold_on = np.flatnonzero(past.quantity > 0)
        if not len(sold_on):
            return DailyDemand(np.zeros(days), np.zeros(days), ["the history shows no sale, so no demand is expected"])
        first, sales = past.first + int(sold_on[0]), past.quantity[sold_on[0] :].copy()
        result = DailyDemand(np.zeros(days), np.zeros(days))

        closed = past.closed[sold_on[0] :]
        shut_weekdays = _shut_weekdays(sales, closed)
        sales[closed | shut_weekdays[np.arange(len(sales)) % 7]] = np.nan
        paused = _pauses(sales)
        sales[paused] = np.nan
        paused |= _stray_zeros(sales)
        sales[paused] = np.nan
        by_weekday, near, far, errors, freak_zeros = smooth(sales)
        by_weekday[shut_weekdays] = 0.0

        ahead = np.arange(today, today + days) - first
        result.mean = by_weekday[ahead % 7]
        spread = near + (far - near) * np.minimum((ahead - len(sales)) / (FAR_DAYS - 1), 2)
        variance = spread * result.mean**SPREAD_POWER
        if errors < _SHORT_HISTORY:
            trust = errors / _SHORT_HISTORY
            variance = trust * variance + (1 - trust) * (result.mean + (_ASSUMED_CV * result.mean) ** 2)
            known = np.count_nonzero(~np.isnan(sales))
            result.warnings.append(f"only {counted(known, 'day')} of sales, so the spread is partly assumed")
        result.sd = np.sqrt(variance)

        if shut_weekdays.any():
            names = ", ".join(_weekday(first + int(day)) for day in np.flatnonzero(shut_weekdays))
            result.notes.append(f"no sales expected on {names}")
        if passed_over := freak_zeros + np.count_nonzero(paused | closed & ~shut_weekdays[np.arange(len(sales)) % 7]):
            result.notes.append(f"{counted(passed_over, 'day')} with no sales taken as closed or sold out")
        idle = len(past.quantity) - 1 - int(sold_on[-1])
        if idle >= 7 and idle > 2 * np.diff(sold_on[-30:]).max(initial=0):
            result.warnings.append(f"no sale in the last {idle} days of the history: check that it is still sold")
        return result


def _shut_weekdays(sales: Floats, closed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The weekdays (0 is the first day's) that have gone without sales too often in a row for it to be chance."""
    weeks = -(-len(sales) // 7)
    days = np.full(weeks * 7, -1)  # 1 for a sale, 0 for none, -1 for no evidence
    days[: len(sales)] = sales > 0
    # A day amid a long closure says nothing about its weekday.
    days[: len(sales)][_runs(sales > 0) >= 7] = -1
    grid = days.reshape(weeks, 7)
    runs, seen = np.zeros(7), (grid >= 0).sum(axis=0)
    for weekday in range(7):
        runs[weekday] = np.count_nonzero(
            grid[np.flatnonzero(grid[:, weekday] == 1).max(initial=-1) + 1 :, weekday] == 0
        )
    # Three in a row, since Christmas and New Year share a weekday.
    suspects = (runs >= 3) | ((runs == seen) & (runs >= 2))
    if not suspects.any() or suspects.all():
        return np.zeros(7, dtype=bool)
    others = grid[-max(int(runs.max()), 8) :, ~suspects]
    chance = (np.count_nonzero(others == 0) + 0.4) / (np.count_nonzero(others >= 0) + 1)
    place_shut = np.array([closed[weekday::7][-3:].all() for weekday in range(7)])
    # A slow item has seven tries at a long run, and its chance is only roughly known.
    return suspects & ((chance**runs < (UNLIKELY if chance < 0.1 else 1e-5)) | place_shut)


def _runs(breaks: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each day that is not a break, the length of its run between breaks; 0 for the others."""
    run = np.cumsum(breaks)
    return np.where(breaks, 0, np.bincount(run, weights=~breaks).astype(np.int64)[run])


def _pauses(sales: Floats) -> NDArray[np.bool_]:
    """Runs of zeros too long for an item that otherwise sells so regularly: a holiday, or no stock."""
    known = np.flatnonzero(~np.isnan(sales))
    runs = _runs(sales[known] > 0)
    chance = (np.count_nonzero((runs > 0) & (runs < 7)) + 1) / (np.count_nonzero(runs < 7) + 2)
    paused = np.zeros(len(sales), dtype=bool)
    unlikely = (runs >= 3) & (chance**runs < UNLIKELY / 10)
    if runs[-1] > _LONGEST_PAUSE:
        unlikely[-runs[-1] :] = False
    # An item that spends most of its days in such runs is simply a slow one.
    if np.count_nonzero(unlikely) < len(known) / 2 and chance < 0.3:
        paused[known[unlikely]] = True
    return paused


def _stray_zeros(sales: Floats) -> NDArray[np.bool_]:
    """Rare zeros that the item's other days make most unlikely, however early in its history they come."""
    zeros, sold = sales == 0, np.flatnonzero(sales > 0)
    if not zeros.any() or len(sold) < 7 or zeros.sum() > RARE_ZEROS * len(sold):
        return np.zeros(len(sales), dtype=bool)
    overall = sales[sold].mean()
    counts = np.bincount(sold % 7, minlength=7)
    means = np.where(counts > 0, np.bincount(sold % 7, sales[sold], 7) / np.maximum(counts, 1), overall)
    variance = np.sum((sales[sold] - means[sold % 7]) ** 2) / max(len(sold) - 7, 1)
    excess = max(variance / overall - 1, 1e-6)
    is_unlikely = -means / excess * np.log1p(excess) < np.log(UNLIKELY)  # a negative binomial's chance of 0
    return zeros & is_unlikely[np.arange(len(sales)) % 7]


@dataclass(frozen=True)
class Forecast:
    """A forecast made elsewhere, on the sorted ordinals `days`. `sd` is NaN where it gives no spread."""

    days: NDArray[np.int64]
    mean: Floats
    sd: Floats
    dispersion: float | None = None  # the user's variance over mean, for those days
    period: int = 1  # days

    def is_weighed(self, today: int) -> bool:
        return False  # a mean is fractional either way

    def demand(self, today: int, days: int) -> DailyDemand:
        """The forecast for `days` from `today`. A day that it lacks takes the nearest of the same weekday."""
        first, last = (date.fromordinal(int(day)) for day in self.days[[0, -1]])
        if self.days[-1] < today or self.days[0] >= today + 7:
            raise LotSizingError(
                f"its forecast runs from {first} to {last}, and misses {date.fromordinal(today)}. "
                "Give a current forecast, or another --today"
            )
        if len(self.days) > 2 and np.diff(self.days).min() >= 7:
            raise LotSizingError("its forecast is by week or month, and must be by day. Spread it over the days")

        wanted = np.arange(today, today + days)
        distance = np.abs(wanted[:, None] - self.days)
        nearest = np.where(distance % 7 == 0, distance, np.iinfo(np.int64).max).argmin(axis=1)
        has_weekday = (wanted - self.days[nearest]) % 7 == 0
        given_mean = np.maximum(self.mean, 0)
        given_sd = np.where(np.isnan(self.sd), np.sqrt((self.dispersion or 1) * given_mean), self.sd)
        result = DailyDemand(given_mean[nearest], given_sd[nearest])

        if not has_weekday.all():
            names = ", ".join(dict.fromkeys(_weekday(int(day)) for day in wanted[~has_weekday]))
            is_shut = self.days[-1] - self.days[0] >= 12  # left out of two weeks running
            result.mean[~has_weekday] = 0.0 if is_shut else given_mean.mean()
            result.sd[~has_weekday] = 0.0 if is_shut else np.sqrt(np.mean(given_sd**2) + given_mean.var())
            taken = "no demand is expected then" if is_shut else "it was extended with its average day"
            result.warnings.append(f"the forecast has no {names}, so {taken}")
        gaps = wanted[has_weekday & (wanted != self.days[nearest]) & (wanted < self.days[-1])]
        if len(gaps):
            more = f" and {len(gaps) - 1} more" * (len(gaps) > 1)
            result.warnings.append(f"the forecast lacks {date.fromordinal(int(gaps[0]))}{more}: filled by weekday")
        if wanted[-1] > self.days[-1]:
            short = self.days[-1] - today < 13
            (result.warnings if short else result.notes).append(f"the forecast ends on {last}: extended by weekday")
        used = nearest[has_weekday]
        if (self.mean[used] < 0).any():
            result.warnings.append("negative forecasts were taken as 0")
        if self.dispersion is None and np.isnan(self.sd[used][self.mean[used] > 0]).any():
            result.warnings.append(
                "the forecast gives no spread, so Poisson demand is assumed, and real sales vary more: "
                "add an sd column or give --dispersion"
            )
        return result
