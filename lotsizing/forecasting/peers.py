"""What an item's latest sales at its other locations say of its coming days.

A run of warm days or an advertisement moves an item everywhere at once. One shop's sales are too noisy to show it, and
many shops' are not. How far a series follows the others is found by least squares, over the whole assortment.
"""

from __future__ import annotations

import numpy as np

from lotsizing.forecasting.records import Records
from lotsizing.model.demand import Floats, Ints

_KEPT = 0.65  # of a shared surprise, from one period to the next
_PERIODS = 112
_FURTHEST_SDS = 3.0
_ASSUMED_SERIES = 3.0  # with no surprise, that the others are weighed against
_FOLLOWING_SD = 0.4  # of how far a series follows, around 0


def surprises(past: Records) -> Floats:
    """The errors of the last forecasts, in standard deviations. They are 0 where demand was not seen."""
    past, found = past[-_PERIODS:], np.zeros(_PERIODS)
    errors = past["weight"] * (past["demand"] - past["expected"]) / np.sqrt(past["variance"] + 1e-300)
    found[_PERIODS - len(past) :] = errors
    return found.clip(-_FURTHEST_SDS, _FURTHEST_SDS)


def expected_surprises(errors: Floats, items: Ints) -> Floats:
    """For each series, the error to expect next. `errors` is series by periods, and `items` numbers their items."""
    if len(np.unique(items)) == len(items):
        return np.zeros(len(items))
    others = np.bincount(items)[items] - 1 + _ASSUMED_SERIES
    shared, together, alone = np.zeros(len(items)), 0.0, 1 / _FOLLOWING_SD**2
    for error in errors.T:
        together, alone = together + (shared * error).sum(), alone + (shared[error != 0] ** 2).sum()
        shared += (1 - _KEPT) * ((np.bincount(items, error)[items] - error) / others - shared)
    return min(max(together / alone, 0.0), 1.0) * shared


def factors(surprise: float, age: int, ahead: Records) -> Floats:
    """What a surprise that was expected `age` periods ago does to the means of the periods `ahead`."""
    spreads = np.minimum(np.sqrt(ahead["variance"]) / (ahead["expected"] + 1e-300), 1)
    return np.exp(surprise * _KEPT ** (age + np.arange(len(ahead))) * spreads)
