"""Fits an assortment, and forecasts each of its series.

Every series is first fitted alone. The results are pooled into yearly profiles and into priors for the weekdays and
events. A forecast then fits its series again, starting from what it borrowed.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.forecasting import reasons, signs
from lotsizing.forecasting.demand import HISTORY_DAYS, DailyDemand, Sales
from lotsizing.forecasting.events import PROMOTION, Calendar, Schedule
from lotsizing.forecasting.features import MONDAY, PROMOTED, SEASON, SUNDAY, Effect, Features, features_of
from lotsizing.forecasting.filtering import BY_PERIOD, Fitted, Observed, run_filter
from lotsizing.forecasting.idleness import NEW_SHUT_ODDS
from lotsizing.forecasting.pooling import borrowed
from lotsizing.forecasting.seasons import YEAR, yearly_profiles
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.threads import map_in_threads

_BATCH = 64  # series to a thread at a time
_MOST_DISPERSION = 50.0  # variance over mean that even the slowest item may have
_MOST_CV = 3.0  # beyond that


@dataclass(frozen=True)
class Series:
    """The sales of one item at one location. `expected` is the planner's guess at a period's demand."""

    item: str
    location: str
    sales: Sales
    expected: float | None = None


@dataclass(frozen=True)
class Borrowed:
    """What one series takes from the assortment."""

    effects: tuple[Effect, ...]
    prior: Floats  # mean and variance, by effect
    shut_odds: Floats  # by weekday
    first_week: int  # the ordinal on which `profile` starts
    profile: Floats  # the logarithm of the yearly profile, by week

    def prior_for(self, features: Features) -> Floats:
        if features.effects is self.effects:
            return self.prior
        places = {effect.key: at for at, effect in enumerate(self.effects)}
        taken = np.array([places.get(effect.key, -1) for effect in features.effects])
        return np.ascontiguousarray(np.where(taken >= 0, self.prior[:, taken], features.prior))

    def season(self, first: int, periods: int, period: int) -> Floats:
        if not self.profile.any():
            return np.zeros(periods)
        weeks = (first - self.first_week + np.arange(periods) * period + (period - 7) / 2) / 7
        weeks -= YEAR * np.ceil(np.maximum(weeks - len(self.profile) + 1, 0) / YEAR)
        return np.interp(weeks, np.arange(len(self.profile)), self.profile)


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
        ahead, fitted = slice(len(run.seen.quantity) - periods, None), run.fitted
        selling, if_sold = fitted.selling[ahead], fitted.mean[ahead]
        mean = selling * if_sold
        variance = selling * (fitted.variance[ahead] + (1 - selling) * if_sold**2)
        widest = _MOST_DISPERSION * mean + (_MOST_CV * mean) ** 2
        warnings, notes = signs.remarks(run, past, today, periods, self.expected)
        if (variance > widest).any():
            notes.append(f"its spread was limited to about {_MOST_CV:g} times its mean")
        why = reasons.reasons(run, self.schedule, today, periods)
        return DailyDemand(mean, np.sqrt(np.minimum(variance, widest)), warnings, notes, closed, why)

    def run(self, past: Sales, today: int, periods: int) -> reasons.Run:
        """Filter `past`, and go on without sales until `periods` after `today`."""
        period, known = self.schedule.period, len(past.quantity)
        # A gap longer than any history adds nothing but work, so a history that old is moved up by whole years.
        first = past.first + max(today - past.stop - HISTORY_DAYS, 0) // (7 * YEAR) * 7 * YEAR if known else today
        total = (today - first) // period + periods
        features = features_of(self.schedule.diary, first, total, period)
        window = features.window(first, total)
        quantity, promoted, flags = np.full(total, np.nan), np.zeros(total), np.zeros((2, total), dtype=bool)
        quantity[:known], flags[1, :known] = past.quantity, past.closed
        if past.sold_out is not None:
            flags[0, :known] = past.sold_out
        if self.schedule.promotions is not None:
            promoted = self.schedule.by_period(self.schedule.promotions.covers(first, total * period))
        if past.promotion is not None:
            promoted[:known] = np.where(promoted[:known] > 0, promoted[:known], past.promotion)
        if (stated := self.schedule.diary.stated.get(PROMOTION)) is not None:
            promoted[self.schedule.by_period(stated.covers(first, total * period)) > 0] = 0

        prior, shut_odds, season = features.prior, np.full(7, NEW_SHUT_ODDS), np.zeros(total)
        if self.borrowed is not None:
            prior, shut_odds = self.borrowed.prior_for(features), self.borrowed.shut_odds
            season = self.borrowed.season(first, total, period)
        seen = Observed(quantity, flags[0], flags[1], promoted, features.stated[window], season)
        rows, is_count = features.rows_in(window), not past.is_weighed(today)
        expected = float(self.expected or 0)
        unknown = (prior == features.prior).all(axis=0)
        unknown[:PROMOTED] = unknown[MONDAY : SUNDAY + 1] = False
        fitted = run_filter(
            seen, rows, prior, unknown, features.joint, shut_odds, expected, is_count, BY_PERIOD[period]
        )
        return reasons.Run(first, features, rows, seen, fitted)


def fit(series: Sequence[Series], calendar: Calendar, today: int) -> list[Forecaster]:
    """A forecaster for each series, which has borrowed from the others' sales before the ordinal `today`."""
    alone = [Forecaster(each.sales, calendar.of(each.item, each.location), each.expected) for each in series]
    if not alone:
        return []
    # Sums of floats depend on their order, and a forecast must not.
    order = sorted(range(len(series)), key=lambda at: (series[at].item, series[at].location))
    weeks = min(max(today - min(each.sales.first for each in series), 0), HISTORY_DAYS) // 7 + 1
    first_week = today - 7 * weeks
    demand, exposure = np.zeros((2, len(series), weeks), dtype=np.float32)
    noise, shut = np.ones(len(series), dtype=np.float32), np.full((len(series), 7), np.nan)

    def fit_alone(row: int) -> tuple[Features, Floats]:
        forecaster = alone[order[row]]
        past = forecaster.sales.before(today)
        run = forecaster.run(past, today, 1)
        fitted: Fitted = run.fitted
        week = (run.first - first_week + np.arange(len(fitted.weight)) * calendar.period) // 7
        inside = slice(*np.searchsorted(week, [0, weeks]))
        demand[row] = np.bincount(week[inside], (fitted.weight * fitted.demand)[inside], weeks)
        exposure[row] = np.bincount(week[inside], (fitted.weight * fitted.factor)[inside], weeks)
        noise[row] = fitted.noise
        if fitted.weight[-28:].any():
            shut[row] = fitted.shut_odds > 1
        return run.features, fitted.effects

    batches = (range(start, min(start + _BATCH, len(series))) for start in range(0, len(series), _BATCH))
    fits = [each for batch in map_in_threads(lambda rows: [fit_alone(row) for row in rows], batches) for each in batch]

    items = np.unique([series[at].item for at in order], return_inverse=True)[1]
    locations = np.unique([series[at].location for at in order], return_inverse=True)[1]
    shared = [groups for groups in (items, locations) if 0 < groups.max() < len(series) - 1]
    everything, singly = np.zeros(len(series), dtype=np.int64), np.arange(len(series))
    profiles = yearly_profiles(demand, exposure, noise, [everything, *shared, singly][len(series) == 1 :])
    priors, shut_odds = _priors(fits, shared), _shut_odds(shut, locations)
    for row, at in enumerate(order):
        taken = Borrowed(fits[row][0].effects, priors[row], shut_odds[row], first_week, profiles[row])
        alone[at] = replace(alone[at], borrowed=taken)
    return alone


def _priors(fits: Sequence[tuple[Features, Floats]], groupings: Sequence[Ints]) -> list[Floats]:
    numbers: dict[str, int] = {}
    layouts = {id(features): features for features, _ in fits}
    numbered = {
        key: np.array([numbers.setdefault(effect.key, len(numbers)) for effect in features.effects])
        for key, features in layouts.items()
    }
    sizes = [len(features.effects) for features, _ in fits]
    effect = np.concatenate([numbered[id(features)] for features, _ in fits])
    prior, found = np.hstack([features.prior for features, _ in fits]), np.hstack([effects for _, effects in fits])
    pooled = effect > SEASON  # the level and the swing are a series' own, and no season has been fitted yet
    groups = [np.repeat(each, sizes)[pooled] for each in groupings]
    prior[:, pooled] = borrowed(effect[pooled], groups, prior[:, pooled], found[:, pooled])
    return [part.copy() for part in np.split(prior, np.cumsum(sizes)[:-1], axis=1)]


def _shut_odds(shut: Floats, locations: Ints) -> Floats:
    """A series starts by assuming no sales on a weekday when no other that is on sale at its location has any."""
    counts = np.array([shut == 1, shut == 0], dtype=float)
    totals = np.zeros((2, locations.max() + 1, 7))
    np.add.at(totals, (slice(None), locations), counts)
    others_shut, others_open = totals[:, locations] - counts
    return np.where((others_shut > 0) & (others_open == 0), 1 / NEW_SHUT_ODDS, NEW_SHUT_ODDS)
