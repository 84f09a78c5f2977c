"""Fits an assortment.

Every series is first fitted alone. The results are pooled into yearly profiles and into priors for the weekdays and
events. A forecast then fits its series again, starting from what it borrowed.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lotsizing.forecasting.demand import HISTORY_DAYS, Bools, Sales
from lotsizing.forecasting.events import Calendar
from lotsizing.forecasting.features import MONDAY, SEASON, SUNDAY, Effect
from lotsizing.forecasting.forecaster import Borrowed, Forecaster
from lotsizing.forecasting.idleness import NEW_SHUT_ODDS
from lotsizing.forecasting.peers import expected_surprises, surprises
from lotsizing.forecasting.pooling import borrowed, rescaled
from lotsizing.forecasting.seasons import Weekly, yearly_profiles
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.threads import map_in_threads

_BATCH = 64  # series to a thread at a time
_RECENT = 28  # periods, within which an item that is on sale has sold


@dataclass(frozen=True)
class Series:
    """The sales of one item at one location. `expected` is the planner's guess at a period's demand."""

    item: str
    location: str
    sales: Sales
    expected: float | None = None


class _Alone(NamedTuple):
    """What the first fit of a series leaves for pooling."""

    effects: tuple[Effect, ...]
    assumed: Floats  # mean and variance, by effect
    found: Floats
    demand: Weekly  # by week
    exposure: Weekly
    noise: float
    dispersion: float  # 0 if it never sold
    paces: tuple[float, float]
    shut: Floats  # by weekday, 1 if it never sells then and 0 if it does; NaN if it is not on sale
    surprises: Floats


def fit(series: Sequence[Series], calendar: Calendar, today: int) -> list[Forecaster]:
    """A forecaster for each series, which has borrowed from the others' sales before the ordinal `today`."""
    forecasters = [Forecaster(each.sales, calendar.of(each.item, each.location), each.expected) for each in series]
    if not series:
        return []
    # Sums of floats depend on their order, and a forecast must not.
    order = sorted(range(len(series)), key=lambda at: (series[at].item, series[at].location))
    weeks = min(max(today - min(each.sales.first for each in series), 0), HISTORY_DAYS) // 7 + 1
    batches = (order[start : start + _BATCH] for start in range(0, len(order), _BATCH))
    by_batch = map_in_threads(lambda batch: [_fit_alone(forecasters[at], today, weeks) for at in batch], batches)
    fits = [each for batch in by_batch for each in batch]

    items = np.unique([series[at].item for at in order], return_inverse=True)[1]
    locations = np.unique([series[at].location for at in order], return_inverse=True)[1]
    shared = [groups for groups in (items, locations) if 0 < groups.max() < len(series) - 1]
    everything = [np.zeros(len(series), dtype=np.int64)] * (len(series) > 1)
    profiles = yearly_profiles(
        np.array([each.demand for each in fits]),
        np.array([each.exposure for each in fits]),
        np.array([each.noise for each in fits], dtype=np.float32),
        [*everything, *shared, np.arange(len(series))],
    )
    priors, shut_odds = _priors(fits, shared), _shut_odds(np.array([each.shut for each in fits]), locations)
    log_paces = np.log([each.paces for each in fits])
    paces = np.exp((log_paces + log_paces.mean(axis=0)) / 2)
    foretold = expected_surprises(np.array([each.surprises for each in fits]), items)
    for row, (at, own) in enumerate(zip(order, fits, strict=True)):
        taken = Borrowed(
            *(own.effects, priors[row], shut_odds[row], paces[row], own.dispersion),
            *(today - 7 * weeks, profiles[row], today, foretold[row]),
        )
        forecasters[at] = replace(forecasters[at], borrowed=taken)
    return forecasters


def _fit_alone(forecaster: Forecaster, today: int, weeks: int) -> _Alone:
    run = forecaster.run(forecaster.sales.before(today), today, 1)
    by_week = np.zeros((2, weeks * 7 // forecaster.schedule.period), dtype=np.float32)
    past = run.periods[:-1][-by_week.shape[1] :]  # the last period is today
    for row, name in enumerate(("demand", "factor")):
        by_week[row, by_week.shape[1] - len(past) :] = past["weight"] * past[name]
    demand, exposure = by_week.reshape(2, weeks, -1).sum(axis=2)
    dispersion = run.dispersion if run.periods["weight"].any() else 0.0
    shut = np.where(run.periods["weight"][-_RECENT:].any(), run.shut_odds > 1, np.nan)
    effects, assumed = run.features.effects, run.features.prior
    return _Alone(
        effects, assumed, run.effects, demand, exposure, run.noise, dispersion, run.paces, shut, surprises(past)
    )


def _priors(fits: Sequence[_Alone], groupings: Sequence[Ints]) -> list[Floats]:
    numbers: dict[str, int] = {}
    layouts = {id(each.effects): each.effects for each in fits}  # most series share one
    numbered = {at: np.array([numbers.setdefault(each.key, len(numbers)) for each in layouts[at]]) for at in layouts}
    effect = np.concatenate([numbered[id(each.effects)] for each in fits])
    sizes = np.array([len(each.effects) for each in fits])
    assumed, found = np.hstack([each.assumed for each in fits]), np.hstack([each.found for each in fits])
    pooled = effect > SEASON  # the level and the swings are a series' own, and no season has been fitted yet
    groups = [np.repeat(each, sizes)[pooled] for each in groupings]
    prior = assumed.copy()
    prior[:, pooled] = borrowed(effect[pooled], groups, assumed[:, pooled], found[:, pooled])
    weekdays = (np.cumsum(sizes) - sizes)[:, None] + np.arange(MONDAY, SUNDAY + 1)
    prior[1, weekdays] = rescaled(assumed[:, weekdays], found[:, weekdays], prior[:, weekdays])
    return [part.copy() for part in np.split(prior, np.cumsum(sizes)[:-1], axis=1)]


def _shut_odds(shut: Floats, locations: Ints) -> Floats:
    """A series starts by assuming no sales on a weekday when no other that is on sale at its location has any."""

    def others(counted: Bools) -> Floats:
        return np.column_stack([np.bincount(locations, day)[locations] - day for day in counted.T])

    return np.where((others(shut == 1) > 0) & (others(shut == 0) == 0), 1 / NEW_SHUT_ODDS, NEW_SHUT_ODDS)
