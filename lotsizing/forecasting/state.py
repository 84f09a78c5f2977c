"""What is known of a series' effects: normal on the log scale, and updated as in a Kalman filter."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from lotsizing.forecasting.demand import Bools
from lotsizing.forecasting.features import WEEKDAYS
from lotsizing.forecasting.records import LEARNT, Records
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import inner

_FIXED_SUM = (7 * np.eye(7) - 1) / 6  # the weekdays' correlations: with a free sum, the level would mean nothing


class State(NamedTuple):
    mean: Floats  # by effect
    variance: Floats  # by effect; used for those beyond the covariance matrix
    covariance: Floats
    column: Floats  # room for each effect's covariance with a period's sum


def new_state(prior: Floats, joint: int) -> tuple[Floats, State, Records]:
    """One array, and the state and what is learnt as views of it, so that one copy saves them all."""
    single, size = 2 * prior.shape[1], LEARNT.itemsize // 8
    whole = np.zeros(single + joint * joint + size)
    whole[:single] = prior.ravel()
    covariance = whole[single:-size].reshape(joint, joint)
    covariance.flat[:: joint + 1] = prior[1, :joint]
    sds = np.sqrt(prior[1, WEEKDAYS])
    covariance[WEEKDAYS, WEEKDAYS] = _FIXED_SUM * sds * sds[:, None]
    state = State(whole[: single // 2], whole[single // 2 : single], covariance, np.zeros(joint))
    return whole, state, whole[-size:].view(LEARNT)


def found_effects(state: State, is_seen: Bools, prior: Floats) -> Floats:
    """Each effect's mean and variance. A weekday's are against the mean of those seen, or else its `prior`."""
    effects = np.array([state.mean, state.variance])
    effects[1, : len(state.covariance)] = state.covariance.diagonal()
    effects[:, WEEKDAYS] = prior[:, WEEKDAYS]
    places, centring = _centring(tuple(is_seen.tolist()))
    if len(places) > 1:
        effects[0][places] = centring.dot(state.mean[WEEKDAYS])
        effects[1][places] = centring.dot(state.covariance[WEEKDAYS, WEEKDAYS]).dot(centring.T).diagonal()
    return effects


@cache
def _centring(is_seen: tuple[bool, ...]) -> tuple[Ints, Floats]:
    """The places of the weekdays seen, and the matrix that takes their mean from each."""
    days = np.flatnonzero(is_seen)
    return WEEKDAYS.start + days, np.eye(7)[days] - np.array(is_seen) / max(len(days), 1)


@inner
def widen(state: State, effect: int | np.int64, variance: float) -> None:
    """Add to the variance of a factor's logarithm, and keep the factor's own mean."""
    state.covariance[effect, effect] += variance
    state.mean[effect] -= variance / 2


@inner
def fade(state: State, swing: int | np.int64, kept: float, variance: float) -> None:
    """One step of a swing's autoregression, whose variance in the long run is `variance`."""
    mean, _, covariance, _ = state
    mean[swing] = mean[swing] * kept - (1 - kept) * variance / 2
    for effect in range(len(covariance)):
        covariance[swing, effect] *= kept
        covariance[effect, swing] *= kept
    covariance[swing, swing] += variance * (1 - kept * kept)


@inner
def combine(state: State, terms: Records, count: int) -> tuple[float, float]:
    """The mean and variance of the sum of the first `count` terms. Fills in `state.column`."""
    joint, column = len(state.column), state.column
    mean = variance = 0.0
    for other in range(joint):
        column[other] = 0.0
    for at in range(count):
        effect, value = terms[at].effect, terms[at].value
        mean += value * state.mean[effect]
        if effect >= joint:
            variance += value * value * state.variance[effect]
        elif value != 0:
            variance += value * (2 * column[effect] + value * state.covariance[effect, effect])
            for other in range(joint):
                column[other] += value * state.covariance[effect, other]
    return mean, max(variance, 1e-12)


@inner
def condition(state: State, terms: Records, count: int, gain: float, shrink: float) -> None:
    """Move each effect by `gain` times its covariance with the sum, and take `shrink` times their products off."""
    mean, variance, covariance, column = state
    for effect in range(len(column)):
        mean[effect] += gain * column[effect]
        times = shrink * column[effect]
        for other in range(len(column)):
            covariance[effect, other] -= times * column[other]
    for at in range(count):
        effect = terms[at].effect
        if effect >= len(column):
            share = terms[at].value * variance[effect]
            mean[effect] += gain * share
            variance[effect] -= shrink * share * share
