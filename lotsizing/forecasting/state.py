"""What is known of a series' effects: normal on the log scale, and updated as in a Kalman filter."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lotsizing.forecasting.features import LEVEL, MONDAY, SUNDAY, SWING
from lotsizing.forecasting.records import inner
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import compiled

WIDEST_LEVEL = 0.7  # the variance of the log level around a first sale, and the most that it may grow to

# The places in `State.learnt`.
DISPERSION, ERRORS, LEVEL_PACE, SWING_PACE, SLOW_ERRORS, FAST_ERRORS = range(6)


class State(NamedTuple):
    """The other fields are views of `whole`, so that one copy saves them all."""

    whole: Floats
    mean: Floats  # by effect
    variance: Floats  # by effect; used for those beyond the covariance matrix
    covariance: Floats
    learnt: Floats


class Terms(NamedTuple):
    """Room for the effects that bear on one period, their multipliers, and every effect's covariance with their sum."""

    effects: Ints
    values: Floats
    column: Floats


@compiled(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def new_state(prior: Floats, joint: int) -> State:
    effects = prior.shape[1]
    whole = np.zeros(2 * effects + joint * joint + 6)
    mean, variance, covariance = whole[:effects], whole[effects : 2 * effects], whole[2 * effects : -6]
    state = State(whole, mean, variance, covariance.reshape((joint, joint)), whole[-6:])
    for effect in range(effects):
        mean[effect], variance[effect] = prior[0, effect], prior[1, effect]
        if effect < joint:
            state.covariance[effect, effect] = prior[1, effect]
    for day in range(MONDAY, SUNDAY + 1):  # the weekdays have a fixed sum, or the level would mean nothing
        for other in range(MONDAY, SUNDAY + 1):
            if other != day:
                state.covariance[day, other] = -math.sqrt(variance[day] * variance[other]) / 6
    return state


@inner
def widen(state: State, effect: int, variance: float) -> None:
    """Add to the variance of a factor's logarithm, and keep the factor's own mean."""
    if effect == LEVEL:
        variance = min(variance, max(WIDEST_LEVEL - state.covariance[LEVEL, LEVEL], 0.0))
    state.covariance[effect, effect] += variance
    state.mean[effect] -= variance / 2


@inner
def fade_swing(state: State, kept: float, variance: float) -> None:
    """One step of the swing's autoregression, whose variance in the long run is `variance`."""
    state.mean[SWING] = state.mean[SWING] * kept - (1 - kept) * variance / 2
    for effect in range(len(state.covariance)):
        state.covariance[SWING, effect] *= kept
        state.covariance[effect, SWING] *= kept
    state.covariance[SWING, SWING] += variance * (1 - kept * kept)


@inner
def combine(state: State, terms: Terms, count: int) -> tuple[float, float]:
    """The mean and variance of the sum of the first `count` terms. Fills in `terms.column`."""
    joint, column = len(state.covariance), terms.column
    mean = variance = 0.0
    for other in range(joint):
        column[other] = 0.0
    for at in range(count):
        effect, value = terms.effects[at], terms.values[at]
        mean += value * state.mean[effect]
        if effect >= joint:
            variance += value * value * state.variance[effect]
        elif value != 0:
            for other in range(joint):
                column[other] += value * state.covariance[effect, other]
    for at in range(count):
        if terms.effects[at] < joint:
            variance += terms.values[at] * column[terms.effects[at]]
    return mean, max(variance, 1e-12)


@inner
def condition(state: State, terms: Terms, count: int, doubt: float, shift: float, resolved: float) -> None:
    """Move the sum of the terms, whose variance is `doubt`, by `shift`, and take the share `resolved` off `doubt`."""
    joint, column, gain, shrink = len(state.covariance), terms.column, shift / doubt, resolved / doubt
    for effect in range(joint):
        state.mean[effect] += gain * column[effect]
        times = shrink * column[effect]
        for other in range(joint):
            state.covariance[effect, other] -= times * column[other]
    for at in range(count):
        effect = terms.effects[at]
        if effect >= joint:
            share = terms.values[at] * state.variance[effect]
            state.mean[effect] += gain * share
            state.variance[effect] -= shrink * share * share


@inner
def centre_weekdays(effects: Floats, state: State, is_seen: Floats, prior: Floats) -> None:
    """Put in `effects` each weekday's mean and variance against the mean of those seen, or else its `prior`."""
    seen = 0.0
    for day in range(7):
        seen += is_seen[day]
    for day in range(7):
        mean, variance = prior[0, MONDAY + day], prior[1, MONDAY + day]
        if is_seen[day] and seen > 1:
            mean = variance = 0.0
            for one in range(7):
                share = (one == day) - is_seen[one] / seen
                mean += share * state.mean[MONDAY + one]
                for other in range(7):
                    both = share * ((other == day) - is_seen[other] / seen)
                    variance += both * state.covariance[MONDAY + one, MONDAY + other]
        effects[0, MONDAY + day], effects[1, MONDAY + day] = mean, variance
