"""One period's demand given the state, and what seeing it teaches.

The update is the gamma-Poisson step of a dynamic generalised linear model, in lots whose size is the variance over the
mean. Its mean is linear in demand, so a sold-out period needs only the mean and variance of demand above its sales.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from lotsizing.forecasting.records import Learnt, Period
from lotsizing.runtime.compiled import inner

ASSUMED_ERRORS = 4.0  # the periods that the assumed dispersion is worth
_ASSUMED_CV = 0.3  # on top of counting noise
_BEND = 0.05  # variance is in proportion to the mean up to about 1 / _BEND, and then to its power 1.5
_SOLD_OUT_ERROR = 0.3  # what a sold-out period tells of the dispersion, against any other
_OUTLIER_SDS = 3.0
_ADAPTATION = 0.025  # how fast a series learns its own drift and swing
_MOST_DOUBT = 2.0  # past this variance of its logarithm, a gamma distribution no longer resembles a lognormal


class Belief(NamedTuple):
    """A period's demand is Poisson in lots of size `lot`, around a mean that is gamma with this `shape`."""

    mean: float
    variance: float
    lot: float
    shape: float
    doubt: float  # the variance of the mean's logarithm


def assumed_dispersion(level: float, is_count: bool) -> float:
    return (is_count + _ASSUMED_CV**2 * level) / math.sqrt(1 + _BEND * level)


@inner
def lot_size(learnt: Learnt, mean: float) -> float:
    return learnt.dispersion * math.sqrt(1 + _BEND * mean)


@inner
def believe(learnt: Learnt, period: Period, log_mean: float, doubt: float) -> Belief:
    spread = min(doubt, _MOST_DOUBT)
    mean = period.stated * math.exp(min(max(log_mean + period.season + spread / 2, -20.0), 40.0))
    lot, shape = lot_size(learnt, mean), 1 / math.expm1(spread)
    return Belief(mean, lot * mean + mean * mean / shape, lot, shape, doubt)


@inner
def correction(belief: Belief, period: Period, unseen: float) -> tuple[float, float]:
    """The gain and shrinkage for `condition`, from a period's demand. `unseen` is its variance if it sold out."""
    mean, _, lot, shape, doubt = belief
    lots, due = period.demand / lot, mean / lot
    deviance = 2 * (
        lots * math.log(max(lots, 1e-300) / due) - (lots + shape) * math.log((lots + shape) / (due + shape))
    )
    counted = period.weight * min(_OUTLIER_SDS**2 / max(deviance, 1e-9), 1.0)  # a freak period counts for less
    new_shape = shape + counted * lots
    before = min(doubt, _MOST_DOUBT)
    after = math.log1p((new_shape + (counted / lot) ** 2 * unseen) / new_shape**2)
    shift = math.log(new_shape / (shape + counted * due)) + (before - after) / 2
    return shift / doubt, max(1 - after / before, 0.0) / doubt


@inner
def learn(learnt: Learnt, belief: Belief, period: Period, unseen: float, memory: float) -> None:
    """Learn from a period's error how noisy and how restless the series is."""
    mean, variance, lot, _, _ = belief
    error, due = (period.demand - mean) / math.sqrt(variance), mean / lot

    # The dispersion follows the squared errors, as far as they are noise and not doubt about the mean. An error says
    # little about it where a sale is rare.
    noise_share = lot * mean / variance
    squared = min(error**2 + unseen / variance, (_OUTLIER_SDS + 1.5 * math.sqrt(variance) / mean) ** 2)
    say = period.weight * noise_share * due / (due + 0.5)
    learnt.errors *= 1 - say / memory
    learnt.errors += say * noise_share * (_SOLD_OUT_ERROR if unseen > 0 else 1.0)
    learnt.dispersion *= 1 + min(max(say * (squared - 1) / learnt.errors, -0.5), 2.0)
    learnt.dispersion *= max(1e-4 * mean / lot_size(learnt, mean), 1.0)

    # Errors that follow each other show that the level, or the swing, should move faster.
    error = period.weight * min(max(error, -2.5), 2.5)
    learnt.level_pace = _adapted(learnt.level_pace, error * learnt.slow_errors)
    learnt.swing_pace = _adapted(learnt.swing_pace, error * learnt.fast_errors)
    learnt.slow_errors = 0.96 * learnt.slow_errors + 0.28 * error
    learnt.fast_errors = 0.6 * learnt.fast_errors + 0.8 * error


@inner
def _adapted(pace: float, agreement: float) -> float:
    return min(max(pace * math.exp(_ADAPTATION * agreement), 0.03), 50.0)
