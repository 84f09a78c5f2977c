"""Days that stand out every year, such as Christmas Eve or Mother's Day.

The filter takes a day far from its forecast for a freak, and learns little from it. Where the same day stood out in
every year seen, it was no freak. One year is enough for a peak on or beside a holiday. Any other needs two.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lotsizing.forecasting.features import BY_DATE, BY_HOLIDAY, SEASON
from lotsizing.forecasting.filtering import Run
from lotsizing.model.demand import Floats, Ints

_EACH_YEAR_SDS, _ON_AVERAGE_SDS = 2.0, 3.0
_TOLD_SDS, _TOLD_FACTOR = 5.0, 2.0  # from which a single year is worth a warning
_SETTLING = 28  # days from the first sale, whose forecasts are too rough to judge by
_SOONEST = 300  # days, before which no day has its anniversary


class Peaks(NamedTuple):
    """Factors on the coming periods."""

    yearly: Floats
    once: Floats  # of a day that has been seen in only one year, and so is not applied


def peaks_ahead(run: Run, today: int, periods: int) -> Peaks:
    """For the last `periods` of `run`, which start on the ordinal `today`."""
    found = Peaks(np.ones(periods), np.ones(periods))
    if run.features.period > 1 or len(run.periods) < _SOONEST:
        return found
    keys = run.features.anniversaries[:, run.features.window(today + periods - len(run.periods), len(run.periods))]
    is_coming = np.zeros(keys.max() + 1, dtype=bool)
    is_coming[keys[:, -periods:]] = True
    is_seen = is_coming[keys] & (run.periods["weight"] > 0.5)
    is_seen[:, : (run.periods["weight"] > 0).argmax() + _SETTLING] = False
    is_seen[0] &= keys[0] < BY_HOLIDAY  # or a day at a holiday would count twice
    kinds, days = is_seen.nonzero()
    seen, (due, sds) = keys[kinds, days], _against_the_end(run, days)
    for key in sorted(set(seen[abs(sds) > _ON_AVERAGE_SDS].tolist())):  # a date overrules a weekday of the month
        own, coming = seen == key, (keys[:, -periods:] == key).any(axis=0)
        factor = np.exp(np.log(run.periods["demand"][days[own]] / due[own] + 0.01).mean())
        errors = sds[own] * np.sign(factor - 1)
        if len(errors) == 1 and (key < BY_HOLIDAY or factor < 1):
            if errors[0] > _TOLD_SDS and factor > _TOLD_FACTOR and key >= BY_DATE:
                found.once[coming] = factor
        elif errors.min() > _EACH_YEAR_SDS and errors.mean() > _ON_AVERAGE_SDS:
            # A factor that the planner states for the day is likely this very peak, and must not count twice.
            stated = run.periods["stated"][-periods:][coming]
            found.yearly[coming] = np.clip(factor / np.maximum(stated, 1e-9), min(factor, 1), max(factor, 1))
    return found


def _against_the_end(run: Run, days: Ints) -> tuple[Floats, Floats]:
    """The forecasts of `days` with the effects as now known, and the errors of those in standard deviations."""
    expected, variance, plain, factor, season, demand = (
        run.periods[name][days] for name in ("expected", "variance", "plain", "factor", "season", "demand")
    )
    due = expected / plain * factor * np.exp(season * (1 + run.effects[0, SEASON]))
    # Square roots, so that a dip can stand out as a peak can.
    return due, 2 * (np.sqrt(demand) - np.sqrt(due)) * np.sqrt(expected / variance)
