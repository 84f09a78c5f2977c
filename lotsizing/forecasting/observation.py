"""One period's demand given the state, and what seeing it teaches.

The update is the gamma-Poisson step of a dynamic generalised linear model, in lots whose size is the variance over the
mean. Its mean is linear in demand, so a sold-out period needs only the mean and variance of demand above its sales.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from lotsizing.forecasting.records import Observed, inner
from lotsizing.forecasting.state import (
    DISPERSION,
    ERRORS,
    FAST_ERRORS,
    LEVEL_PACE,
    SLOW_ERRORS,
    SWING_PACE,
    State,
    Terms,
    combine,
    condition,
)

ASSUMED_ERRORS = 4.0  # the periods that the assumed dispersion is worth
_ASSUMED_CV = 0.3  # on top of counting noise
_BEND = 0.05  # variance is in proportion to the mean up to about 1 / _BEND, and then to its power 1.5
_SOLD_OUT_ERROR = 0.3  # what a sold-out period tells of the dispersion, against any other
_OUTLIER_SDS = 3.0
_ADAPTATION = 0.05  # how fast a series learns its own drift and swing
_MOST_DOUBT = 2.0  # past this variance of its logarithm, a gamma distribution no longer resembles a lognormal


class Belief(NamedTuple):
    """A period's demand is Poisson in lots of size `lot`, around a mean that is gamma with this `shape`."""

    mean: float
    variance: float
    lot: float
    shape: float
    doubt: float  # the variance of the mean's logarithm


@inner
def lot_size(state: State, mean: float) -> float:
    return state.learnt[DISPERSION] * math.sqrt(1 + _BEND * mean)


@inner
def believe(state: State, terms: Terms, count: int, seen: Observed, at: int) -> Belief:
    log_mean, doubt = combine(state, terms, count)
    spread = min(doubt, _MOST_DOUBT)
    mean = seen.stated[at] * math.exp(min(max(log_mean + seen.season[at] + spread / 2, -20.0), 40.0))
    lot, shape = lot_size(state, mean), 1 / math.expm1(spread)
    return Belief(mean, lot * mean + mean * mean / shape, lot, shape, doubt)


@inner
def update(
    state: State,
    terms: Terms,
    count: int,
    belief: Belief,
    demand: float,
    unseen: float,
    weight: float,
    memory: float,
) -> None:
    """Learn from a period's `demand`, which has the variance `unseen` if it sold out."""
    mean, variance, lot, shape, doubt = belief
    lots, due = demand / lot, mean / lot
    deviance = 2 * (
        lots * math.log(max(lots, 1e-300) / due) - (lots + shape) * math.log((lots + shape) / (due + shape))
    )
    counted = weight * min(_OUTLIER_SDS**2 / max(deviance, 1e-9), 1.0)  # a freak period counts for less
    new_shape = shape + counted * lots
    before = min(doubt, _MOST_DOUBT)
    after = math.log1p((new_shape + (counted / lot) ** 2 * unseen) / new_shape**2)
    shift = math.log(new_shape / (shape + counted * due)) + (before - after) / 2
    condition(state, terms, count, doubt, shift, max(1 - after / before, 0.0))

    # The dispersion follows the squared errors, as far as they are noise and not doubt about the mean. An error says
    # little about it where a sale is rare.
    learnt, noise_share = state.learnt, lot * mean / variance
    squared = min(((demand - mean) ** 2 + unseen) / variance, (_OUTLIER_SDS + 1.5 * math.sqrt(variance) / mean) ** 2)
    say = weight * noise_share * due / (due + 0.5)
    learnt[ERRORS] *= 1 - say / memory
    learnt[ERRORS] += say * noise_share * (_SOLD_OUT_ERROR if unseen > 0 else 1.0)
    learnt[DISPERSION] *= 1 + min(max(say * (squared - 1) / learnt[ERRORS], -0.5), 2.0)
    learnt[DISPERSION] *= max(1e-4 * mean / lot_size(state, mean), 1.0)

    # Errors that follow each other show that the level, or the swing, should move faster. Both sums have variance 1.
    error = weight * min(max((demand - mean) / math.sqrt(variance), -2.5), 2.5)
    for pace, earlier in ((LEVEL_PACE, SLOW_ERRORS), (SWING_PACE, FAST_ERRORS)):
        learnt[pace] = min(max(learnt[pace] * math.exp(_ADAPTATION * error * learnt[earlier]), 0.03), 50.0)
    learnt[SLOW_ERRORS] = 0.96 * learnt[SLOW_ERRORS] + 0.28 * error
    learnt[FAST_ERRORS] = 0.6 * learnt[FAST_ERRORS] + 0.8 * error


@inner
def assumed_dispersion(level: float, is_count: bool) -> float:
    return ((1.0 if is_count else 0.0) + _ASSUMED_CV**2 * level) / math.sqrt(1 + _BEND * level)
