"""The model of one series, fitted in one pass over its periods.

    log(mean demand) = level + swing + weekday + season + events

The level and the weekdays drift, and the swing is a deviation that fades. All are jointly normal, as in a Kalman
filter. Each period is forecast before it is seen, and updates the state by the gamma-Poisson step of a dynamic
generalised linear model, with a dispersion that is learnt from those forecasts' errors. A sold-out period enters
through the mean and variance of demand above its sales. A jump in the level is a rival hypothesis, weighed by its
likelihood, and taken over once it is far the more likely.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lotsizing.forecasting.demand import Bools
from lotsizing.forecasting.features import (
    DAYS_OF_YEAR,
    LEVEL,
    LIKE_SATURDAY,
    LIKE_SUNDAY,
    MONDAY,
    PROMOTED,
    SATURDAY,
    SEASON,
    SUNDAY,
    SWING,
    Rows,
)
from lotsizing.forecasting.idleness import new_idleness, observe, selling_chance
from lotsizing.forecasting.tails import at_least, chance_of_zero, gamma_tail
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import compiled


class Settings(NamedTuple):
    """The constants of the filter. Drifts are variances a period, as shares of the variance of a period's noise."""

    level_drift: float = 0.001
    weekday_drift: float = 0.0001
    event_drift: float = 0.0001
    swing_size: float = 0.1  # its variance in the long run, in the same terms
    swing_kept: float = 0.8  # from one period to the next
    level_adaptation: float = 0.05  # how fast a series learns its own drift
    swing_adaptation: float = 0.05
    dispersion_memory: float = 100.0  # periods
    dispersion_prior: float = 4.0  # periods that the assumed dispersion is worth
    bend: float = 0.05  # variance is in proportion to the mean up to about 1 / bend, and then grows faster
    outlier_sds: float = 3.0
    jump_chance: float = 0.001
    jump_evidence: float = 3.0  # the most that one period can add to the log odds of a jump
    jump_odds: float = 5.0
    most_noise: float = 3.0
    sold_out_weight: float = 0.3  # of a sold-out period in the dispersion


BY_PERIOD = {1: Settings(), 7: Settings(level_drift=0.015, swing_kept=0.5, dispersion_memory=50.0, jump_chance=0.004)}

_JUMPS = (1 / 3, 1 / 1.5, 1.5, 3.0)
_JUMP_SHARES = (0.2, 1.0, 1.0, 0.2)
_ASSUMED_CV = 0.2  # on top of counting noise, until errors have been seen
_FIRST_VARIANCE = 0.7  # of the log level, around the first sale; and the most that it may grow to
_EXPECTED_VARIANCE = 0.1  # and around the planner's expectation
_RETURN_VARIANCE = 0.003  # added for each period of a pause


class Observed(NamedTuple):
    """One series by period, the periods to forecast included: their quantity is NaN."""

    quantity: Floats
    sold_out: Bools
    closed: Bools
    promoted: Floats
    stated: Floats
    season: Floats  # the logarithm of the yearly profile


class Fitted(NamedTuple):
    """By period, the forecast made before it and what was seen; and by effect, what is known at the end."""

    mean: Floats  # if on sale
    variance: Floats
    selling: Floats  # the chance of being on sale
    demand: Floats  # the sales, with what a sold-out period is thought to have missed
    weight: Floats  # how far the period was on sale, and counted
    factor: Floats  # of the weekday and events, as known at the end
    effects: Floats  # mean and variance
    unknown: Bools  # the effects that neither this series nor another has shown
    shut_odds: Floats
    paused: float
    noise: float  # variance over mean, at the last level


@compiled(allocates=False, inline="always")
def _noise_shape(mean: float, bend: float) -> float:
    return math.sqrt(1 + bend * mean)


@compiled(allocates=False, inline="always")
def _gather(rows: Rows, seen: Observed, at: int, state: Floats, which: Ints, values: Floats) -> int:
    """Fill in the effects that bear on a period and their multipliers, and return how many they are."""
    which[0], which[1], which[2], which[3] = LEVEL, SWING, SEASON, PROMOTED
    values[0], values[1], values[2], values[3] = 1.0, 1.0, seen.season[at], seen.promoted[at]
    count = 4
    for entry in range(rows.starts[at], rows.starts[at + 1]):
        effect, value = rows.effects[entry], rows.values[entry]
        if effect in (LIKE_SUNDAY, LIKE_SATURDAY):  # the share of the way from its own weekday to that one
            value = state[SUNDAY if effect == LIKE_SUNDAY else SATURDAY] - state[MONDAY + rows.weekday[at]]
        which[count], values[count] = effect, value
        count += 1
    return count


@compiled(allocates=False, fastmath=True)
def _subtract_outer(covariance: Floats, column: Floats, scale: float) -> None:
    for row in range(len(covariance)):
        times = scale * column[row]
        for other in range(len(covariance)):
            covariance[row, other] -= times * column[other]


@compiled(allocates=False, inline="always")
def _widen_level(state: Floats, covariance: Floats, variance: float) -> None:
    """Add to the variance of the log level, and keep the level's own mean."""
    variance = min(variance, max(_FIRST_VARIANCE - covariance[LEVEL, LEVEL], 0.0))
    covariance[LEVEL, LEVEL] += variance
    state[LEVEL] -= variance / 2


@compiled()
def run_filter(
    seen: Observed,
    rows: Rows,
    prior: Floats,
    unknown: Bools,
    joint: int,
    shut_odds: Floats,
    expected: float,
    is_count: bool,
    settings: Settings,
) -> Fitted:
    """`prior` holds each effect's mean and variance. `expected` is the planner's guess at the level, or 0."""
    periods, effects = len(seen.quantity), prior.shape[1]
    means, variances, selling = np.zeros(periods), np.zeros(periods), np.zeros(periods)
    demands, weights, factors = np.zeros(periods), np.zeros(periods), np.ones(periods)
    state, own_variance, covariance = prior[0].copy(), prior[1].copy(), np.zeros((joint, joint))
    for effect in range(joint):
        covariance[effect, effect] = own_variance[effect]
    for day in range(MONDAY, SUNDAY + 1):  # the weekdays sum to a constant, so that the level means something
        for other in range(MONDAY, SUNDAY + 1):
            covariance[day, other] -= math.sqrt(own_variance[day] * own_variance[other]) / 7
    unknown = unknown.copy()
    which, values, column = np.zeros(effects + 4, np.int64), np.zeros(effects + 4), np.zeros(joint)
    occasions = DAYS_OF_YEAR
    start = periods
    for at in range(periods - 1, -1, -1):
        occasions = max(occasions, rows.occasion[at] + 1)
        if seen.stated[at] > 0 and seen.quantity[at] > 0:
            start = at
    idle, jump_odds = new_idleness(shut_odds, occasions), np.zeros(len(_JUMPS))

    level = (
        expected
        if expected > 0
        else seen.quantity[start] / seen.stated[start] / math.exp(seen.season[start])
        if start < periods
        else 1.0
    )
    if start == periods:  # nothing sold yet
        while start > 0 and np.isnan(seen.quantity[start - 1]):
            start -= 1
    covariance[LEVEL, LEVEL] = _EXPECTED_VARIANCE if expected > 0 else _FIRST_VARIANCE
    state[LEVEL] = math.log(level) - (covariance[LEVEL, LEVEL] / 2 if expected > 0 else 0.0)
    if rows.weekday[0] >= 0:
        state[LEVEL] -= covariance[MONDAY, MONDAY] / 2
    dispersion = ((1.0 if is_count else 0.02 * level) + _ASSUMED_CV**2 * level) / _noise_shape(level, settings.bend)
    errors = settings.dispersion_prior
    level_scale = swing_scale = 1.0
    slow_trace = fast_trace = noise = 0.0
    kept, jump = settings.swing_kept, 1.0

    for at in range(start, periods):
        level = math.exp(state[LEVEL])
        noise = min(dispersion * _noise_shape(level, settings.bend) / level, settings.most_noise)
        if idle.now[0] < 0.5:
            _widen_level(state, covariance, settings.level_drift * level_scale * noise)
        swing_variance = settings.swing_size * swing_scale * min(noise, 1.0)
        state[SWING] = state[SWING] * kept - (1 - kept) * swing_variance / 2
        for effect in range(joint):
            covariance[SWING, effect] *= kept
            covariance[effect, SWING] *= kept
        covariance[SWING, SWING] += swing_variance * (1 if at == start else 1 - kept * kept)
        weekday, sold = rows.weekday[at], seen.quantity[at]
        if weekday == 0:
            drift = 7 * settings.weekday_drift * min(noise, 0.1)
            for day in range(MONDAY, SUNDAY + 1):
                covariance[day, day] += drift
                state[day] -= drift / 2
            for effect in range(PROMOTED, joint):
                if effect == PROMOTED or effect > LIKE_SATURDAY:
                    covariance[effect, effect] += (
                        settings.event_drift * max(prior[1, effect] - covariance[effect, effect], 0.0) * 7
                    )
        if seen.stated[at] <= 0:
            continue

        count = _gather(rows, seen, at, state, which, values)
        log_mean, doubt = seen.season[at], 0.0
        column[:] = 0.0
        for entry in range(count):
            if unknown[which[entry]] and np.isnan(sold):
                values[entry] = 0.0
            effect, value = which[entry], values[entry]
            log_mean += value * state[effect]
            if effect >= joint:
                doubt += value * value * own_variance[effect]
            elif value != 0:
                for other in range(joint):
                    column[other] += value * covariance[effect, other]
        for entry in range(count):
            if which[entry] < joint:
                doubt += values[entry] * column[which[entry]]
        doubt = max(doubt, 1e-12)
        mean = seen.stated[at] * math.exp(min(max(log_mean + min(doubt, 2.0) / 2, -20.0), 30.0))
        shape = 1 / math.expm1(min(doubt, 2.0))  # of the gamma distribution that stands for the mean's uncertainty
        unit = dispersion * _noise_shape(mean, settings.bend)  # demand is Poisson in lots of this size
        variance = unit * mean + mean * mean / shape
        means[at], variances[at] = mean * jump, variance * jump * max(jump, 1.0)
        selling[at] = selling_chance(idle, weekday, rows.occasion[at])
        is_sold_out = seen.sold_out[at]
        if np.isnan(sold) or (is_sold_out and sold <= 0 and not seen.closed[at]):
            continue

        pause = idle.now[0] * idle.now[1]
        zero_chance = chance_of_zero(mean, variance) if sold <= 0 else 0.0
        weight = observe(idle, weekday, rows.occasion[at], sold <= 0, zero_chance, seen.closed[at] and sold <= 0)
        if weight < 1e-3:
            continue
        demand, unseen = at_least(sold, mean, variance, is_count) if is_sold_out else (sold, 0.0)
        demands[at], weights[at] = demand, weight

        # A freak period counts for less, by its deviance.
        lots, expected_lots = demand / unit, mean / unit
        deviance = -2 * (lots + shape) * math.log((lots + shape) / (expected_lots + shape))
        deviance += 2 * lots * math.log(lots / expected_lots) if lots > 0 else 0.0
        trust = min(settings.outlier_sds**2 / max(deviance, 1e-9), 1.0)
        counted = weight * trust / unit
        rate = shape + counted * mean
        new_shape = shape + counted * demand
        spread = math.log1p((new_shape + counted * counted * unseen) / (new_shape * new_shape))
        gain = (math.log(new_shape / rate) + (min(doubt, 2.0) - spread) / 2) / doubt
        shrink = max(min(doubt, 2.0) - spread, 0.0) / (min(doubt, 2.0) * doubt)
        for effect in range(joint):
            state[effect] += gain * column[effect]
        _subtract_outer(covariance, column, shrink)
        for entry in range(count):
            effect = which[entry]
            unknown[effect] &= values[entry] == 0
            if effect >= joint:
                share = values[entry] * own_variance[effect]
                state[effect] += gain * share
                own_variance[effect] -= shrink * share * share
        if pause > 1 and sold > 0:
            _widen_level(state, covariance, _RETURN_VARIANCE * pause)

        # The dispersion follows the squared errors, as far as they are noise and not doubt about the mean.
        noise_share = weight * unit * mean / variance
        squared = ((demand - mean) ** 2 + unseen) / variance * trust
        errors = errors * (1 - weight / settings.dispersion_memory) + noise_share**2 / weight * (
            settings.sold_out_weight if is_sold_out else 1.0
        )
        dispersion *= 1 + min(max(noise_share * (squared - 1) / errors, -0.5), 1.0)
        dispersion = max(dispersion, 1e-4 * level / _noise_shape(level, settings.bend))

        # Errors that follow each other show that the level, or the swing, should move faster.
        error = weight * min(max((demand - mean) / math.sqrt(variance), -2.5), 2.5)
        level_scale = min(max(level_scale * math.exp(settings.level_adaptation * error * slow_trace), 0.02), 30.0)
        swing_scale = min(max(swing_scale * math.exp(settings.swing_adaptation * error * fast_trace), 0.02), 30.0)
        slow_trace, fast_trace = 0.95 * slow_trace + 0.312 * error, 0.6 * fast_trace + 0.8 * error

        total = log_jump = 0.0
        bound = sold - 0.5 if is_count else sold
        tail = gamma_tail(bound, mean, variance) if is_sold_out else 0.0
        for k in range(len(_JUMPS)):
            size = _JUMPS[k]
            if tail > 1e-6:
                evidence = math.log(gamma_tail(bound, mean * size, variance * size) / tail + 1e-300)
            else:
                evidence = lots * math.log(size) - (lots + shape) * math.log(
                    (size * expected_lots + shape) / (expected_lots + shape)
                )
            evidence = min(weight * evidence, settings.jump_evidence)
            jump_odds[k] = (jump_odds[k] + weight * settings.jump_chance * _JUMP_SHARES[k]) * math.exp(evidence)
            total += jump_odds[k]
            log_jump += jump_odds[k] * math.log(size)
        jump = math.exp(log_jump / (1 + total))
        if total > settings.jump_odds:
            state[LEVEL] += math.log(jump)
            _widen_level(state, covariance, max(math.log(jump) ** 2 / 2, 0.05))
            jump_odds[:], jump = 0.0, 1.0

    for at in range(start, periods):
        log_factor = 0.0
        for entry in range(PROMOTED, _gather(rows, seen, at, state, which, values)):
            log_factor += values[entry] * state[which[entry]]
        factors[at] = seen.stated[at] * math.exp(log_factor)
    found = np.empty((2, effects))
    for effect in range(effects):
        found[0, effect] = state[effect]
        found[1, effect] = covariance[effect, effect] if effect < joint else own_variance[effect]
    unit = dispersion * _noise_shape(level, settings.bend)
    return Fitted(
        means, variances, selling, demands, weights, factors, found, unknown, idle.shut_odds, idle.now[0], unit
    )
