"""Forecasts one series from its own sales and from what it has borrowed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.forecasting import peers, reasons, signs
from lotsizing.forecasting.demand import HISTORY_DAYS, DailyDemand, Sales
from lotsizing.forecasting.events import PROMOTION, Schedule
from lotsizing.forecasting.features import Effect, Features, features_of
from lotsizing.forecasting.filtering import Prior, Run, run_filter
from lotsizing.forecasting.idleness import NEW_SHUT_ODDS
from lotsizing.forecasting.peaks import peaks_ahead
from lotsizing.forecasting.records import copied
from lotsizing.forecasting.seasons import YEAR
from lotsizing.model.demand import Floats

_NOT_SHUT = np.full(7, NEW_SHUT_ODDS)
_MOST_DISPERSION = 50.0  # variance over mean that even the slowest item may have
_MOST_CV = 3.0  # beyond that


@dataclass(frozen=True)
class Borrowed:
    """What one series takes from the assortment."""

    effects: tuple[Effect, ...]
    prior: Floats  # mean and variance, by effect
    shut_odds: Floats  # by weekday
    paces: Floats  # the factors on the level's drift and the swing's size
    dispersion: float  # as found by the first fit, so that the second depends less on the assumed one
    first_week: int  # the ordinal on which `profile` starts
    profile: Floats  # the logarithm of the yearly profile, by week
    today: int  # the ordinal of the fit
    surprise: float  # the error that its item's other locations foretell for that day, in standard deviations

    def prior_for(self, features: Features) -> Floats:
        if features.effects == self.effects:
            return self.prior
        places = {effect.key: at for at, effect in enumerate(self.effects)}
        taken = np.array([places.get(effect.key, -1) for effect in features.effects])
        return np.ascontiguousarray(np.where(taken >= 0, self.prior[:, taken], features.prior))

    def season(self, first: int, periods: int, period: int) -> Floats:
        if not self.profile.any():
            return np.zeros(periods)
        return np.interp(*_weeks(first - self.first_week, periods, period, len(self.profile)), self.profile)


@lru_cache(maxsize=64)
def _weeks(offset: int, periods: int, period: int, known: int) -> tuple[Floats, Floats]:
    """Where periods from the day `offset` lie in a profile of `known` weeks, and those weeks."""
    weeks = (offset + np.arange(periods) * period + (period - 7) / 2) / 7
    return weeks - YEAR * np.ceil(np.maximum(weeks - known + 1, 0) / YEAR), np.arange(float(known))


@dataclass(frozen=True)
class Forecaster:
    """Forecasts one series, on any day, from its sales before that day and from what it has borrowed."""

    sales: Sales
    schedule: Schedule
    expected: float | None = None
    borrowed: Borrowed | None = None

    def with_sales(self, sales: Sales) -> Forecaster:
        return replace(self, sales=sales)

    def is_weighed(self, today: int) -> bool:
        return self.sales.is_weighed(today)

    def demand(self, today: int, periods: int) -> DailyDemand:
        """The forecast for `periods` from the ordinal `today`."""
        past, closed = self.sales.before(today), self.schedule.closed(today, periods)
        if not (past.quantity > 0).any() and not self.expected:
            if self.expected is None and np.isnan(past.quantity).all():
                raise LotSizingError(
                    f"the history has no figure for it before {date.fromordinal(today)}. "
                    "Add its sales, or give expected_sales in the items table"
                )
            warning = "the history shows no sale, so no demand is expected: if it is new, give expected_sales"
            return DailyDemand(np.zeros(periods), np.zeros(periods), [warning], [], closed, [""] * periods)

        run = self.run(past, today, periods)
        ahead = run.periods[-periods:]
        peaks = peaks_ahead(run, today, periods)
        selling, if_sold = ahead["selling"], ahead["expected"] * peaks.yearly
        spread = ahead["variance"] * peaks.yearly * np.maximum(peaks.yearly, 1)
        if (taken := self.borrowed) and taken.surprise and today >= taken.today:
            if_sold *= peers.factors(taken.surprise, (today - taken.today) // past.period, ahead)
        mean = selling * if_sold
        variance = selling * (spread + (1 - selling) * if_sold**2)
        widest = _MOST_DISPERSION * mean + (_MOST_CV * mean) ** 2
        warnings, notes = signs.remarks(run, past, today, peaks, self.expected)
        if (variance > widest).any():
            notes.append(f"its spread was limited to about {_MOST_CV:g} times its mean")
        why = reasons.reasons(run, self.schedule, today, peaks.yearly)
        return DailyDemand(mean, np.sqrt(np.minimum(variance, widest)), warnings, notes, closed, why)

    def run(self, past: Sales, today: int, periods: int) -> Run:
        """Filter `past`, and go on without sales until `periods` after `today`."""
        period, known = self.schedule.period, len(past.quantity)
        # A gap longer than any history adds nothing but work, so a history that old is moved up by whole years.
        first = past.first + max(today - past.stop - HISTORY_DAYS, 0) // (7 * YEAR) * 7 * YEAR if known else today
        total = (today - first) // period + periods
        features = features_of(self.schedule.diary, first, total, period)
        laid = copied(features.periods[features.window(first, total)])
        laid["quantity"][:known], laid["closed"][:known], promoted = past.quantity, past.closed, laid["promoted"]
        if past.sold_out is not None:
            laid["sold_out"][:known] = past.sold_out
        if self.schedule.promotions is not None:
            promoted[:] = self.schedule.by_period(self.schedule.promotions.covers(first, total * period))
        if past.promotion is not None:
            promoted[:known] = np.where(promoted[:known] > 0, promoted[:known], past.promotion)
        if (stated := self.schedule.diary.stated.get(PROMOTION)) is not None:
            promoted[self.schedule.by_period(stated.covers(first, total * period)) > 0] = 0

        prior = Prior(features.prior, _NOT_SHUT, np.ones(2), 0.0, float(self.expected or 0))
        if taken := self.borrowed:
            prior = Prior(taken.prior_for(features), taken.shut_odds, taken.paces, taken.dispersion, prior.expected)
            laid["season"] = taken.season(first, total, period)
        return run_filter(laid, features, prior, not past.is_weighed(today))
