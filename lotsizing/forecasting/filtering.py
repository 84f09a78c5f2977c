"""The model of one series, fitted in one pass over its periods.

    log(mean demand) = level + swing + weekday + season + events

The level and the weekdays drift, and the swing is a deviation that fades. Each period is forecast before it is seen
and then updates the state, so the spread comes from errors out of sample. Periods with no figure update nothing, which
is all that forecasting the future takes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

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
from lotsizing.forecasting.idleness import Idleness, new_idleness, observe, selling_chance
from lotsizing.forecasting.jumps import Jumps, leaning, new_jumps, rewind, save, weigh
from lotsizing.forecasting.observation import ASSUMED_ERRORS, Belief, assumed_dispersion, believe, lot_size, update
from lotsizing.forecasting.records import Fitted, Observed, Prior, Track, inner
from lotsizing.forecasting.state import (
    DISPERSION,
    ERRORS,
    LEVEL_PACE,
    SWING_PACE,
    WIDEST_LEVEL,
    State,
    Terms,
    centre_weekdays,
    fade_swing,
    new_state,
    widen,
)
from lotsizing.forecasting.tails import at_least, chance_of_zero
from lotsizing.runtime.compiled import compiled


class Settings(NamedTuple):
    """What differs between days and weeks. Variances are shares of the variance of one period's noise."""

    level_drift: float  # variance a period
    swing_size: float  # its variance in the long run
    swing_kept: float  # from one period to the next
    dispersion_memory: float  # periods
    jump_chance: float  # a period


BY_PERIOD = {1: Settings(0.0007, 0.06, 0.75, 150.0, 0.0003), 7: Settings(0.004, 0.3, 0.6, 60.0, 0.0001)}

_WEEKDAY_DRIFT = 0.0014  # a week
_MOST_NOISE, _MOST_SWING = 2.0, 0.5  # variances of a logarithm
_EXPECTED_VARIANCE = 0.1  # of the log level around the planner's expectation
# Periods that all sell out set no upper bound. After so many in a row, or from the start of the history, they stop
# raising demand at this multiple of the sales, with this spread.
_LONG_SOLD_OUT, _FURTHEST_GUESS, _GUESS_CV = 10, 1.75, 0.3
_PAUSE_VARIANCE = 0.001  # added to the level's for each period of a pause


@inner
def _drift(state: State, weekday: int, paused: float, settings: Settings) -> None:
    level = math.exp(state.mean[LEVEL])
    noise = min(lot_size(state, level) / level, _MOST_NOISE)
    usual = settings.level_drift * state.learnt[LEVEL_PACE] * noise
    widen(state, LEVEL, (1 - paused) * usual + paused * _PAUSE_VARIANCE)
    fade_swing(
        state, settings.swing_kept, min(settings.swing_size * state.learnt[SWING_PACE] * min(noise, 1.0), _MOST_SWING)
    )
    if weekday == 0:
        for day in range(MONDAY, SUNDAY + 1):
            widen(state, day, _WEEKDAY_DRIFT * min(noise, 0.1))


@inner
def _gather(rows: Rows, seen: Observed, at: int, state: State, terms: Terms) -> int:
    """Fill in the effects that bear on a period and their multipliers, and return how many they are."""
    effects, values = terms.effects, terms.values
    effects[0], effects[1], effects[2], effects[3] = LEVEL, SWING, SEASON, PROMOTED
    values[0], values[1], values[2], values[3] = 1.0, 1.0, seen.season[at], seen.promoted[at]
    count = 4
    for entry in range(rows.starts[at], rows.starts[at + 1]):
        effect, value = rows.effects[entry], rows.values[entry]
        if effect in (LIKE_SUNDAY, LIKE_SATURDAY):  # the effect is the share of the way to that weekday
            value = state.mean[SUNDAY if effect == LIKE_SUNDAY else SATURDAY] - state.mean[MONDAY + rows.weekday[at]]
        effects[count], values[count] = effect, value
        count += 1
    return count


@inner
def _on_sale(idle: Idleness, seen: Observed, rows: Rows, at: int, belief: Belief) -> float:
    """The chance that the item was on sale in a period of the history."""
    sold = seen.quantity[at]
    # A kind of day that a table always leaves out is a closed one.
    is_closed = np.isnan(sold) or (sold == 0 and seen.closed[at])
    if sold == 0 and seen.sold_out[at] and not is_closed:
        return 0.0
    zero_chance = chance_of_zero(belief.mean, belief.variance) if sold == 0 else 0.0
    return observe(idle, rows.weekday[at], rows.occasion[at], not sold > 0, zero_chance, is_closed)


@inner
def _expected_variance(seen: Observed, start: int, expected: float) -> float:
    """Of the log level around `expected`. A guess that the first sales contradict must not be taken for noise."""
    sold = due = periods = 0.0
    for at in range(start, min(start + 7, len(seen.quantity))):
        if seen.quantity[at] > (expected * seen.stated[at] if seen.sold_out[at] else 0) and seen.stated[at] > 0:
            sold, due, periods = sold + seen.quantity[at], due + expected * seen.stated[at], periods + 1
    # A slow item's sales are larger than its mean, since the zeros are left out.
    miss = math.log(sold / (due + (periods if seen.is_count and sold > due else 0))) if periods else 0.0
    return min(_EXPECTED_VARIANCE + miss**2 * periods / (periods + 2), 2.0)


@inner
def _begin(state: State, seen: Observed, rows: Rows, prior: Prior, start: int) -> None:
    """Set the level from the planner's expectation, or else from the first sale, which is in period `start`."""
    level, average_day = prior.expected, 1.0
    if level <= 0:
        level = seen.quantity[start] / seen.stated[start] if seen.quantity[start] > 0 else 1e-6
    elif rows.weekday[start] >= 0:  # the planner means the average over the days on which it sells
        total = days = 0.0
        for day in range(7):
            if prior.shut_odds[day] <= 1:
                total += math.exp(prior.effects[0, MONDAY + day] + prior.effects[1, MONDAY + day] / 2)
                days += 1
        average_day = total / days if days else 1.0
    state.mean[LEVEL] = math.log(level / average_day) - seen.season[start]
    variance = _expected_variance(seen, start, level) if prior.expected > 0 else WIDEST_LEVEL
    state.covariance[LEVEL, LEVEL] = variance
    state.mean[LEVEL] -= variance / 2
    state.learnt[DISPERSION] = prior.dispersion or assumed_dispersion(level, seen.is_count)
    state.learnt[ERRORS] = ASSUMED_ERRORS
    state.learnt[LEVEL_PACE], state.learnt[SWING_PACE] = prior.paces[0], prior.paces[1]


@inner
def _pass(
    seen: Observed,
    rows: Rows,
    prior: Prior,
    settings: Settings,
    state: State,
    idle: Idleness,
    jumps: Jumps,
    terms: Terms,
    track: Track,
) -> None:
    periods, start, known = len(seen.quantity), 0, 0
    for at in range(periods):
        known = known if np.isnan(seen.quantity[at]) else at + 1
    while start < known and not (seen.quantity[start] > 0 and seen.stated[start] > 0):
        start += 1
    _begin(state, seen, rows, prior, start)

    at, reached, last_jump, sold_out_run = start - 1, start - 1, start, _LONG_SOLD_OUT
    while at + 1 < periods:
        at += 1
        is_new, reached = at > reached, max(at, reached)  # not new when taken again after a jump
        save(jumps, state, at)
        _drift(state, rows.weekday[at], idle.now[0] if is_new else 0.0, settings)
        if seen.stated[at] <= 0:
            continue
        count = _gather(rows, seen, at, state, terms)
        for term in range(count):
            if at >= known and prior.unknown[terms.effects[term]]:
                terms.values[term] = 0.0
        belief = believe(state, terms, count, seen, at)
        jumps.plain[at] = belief.mean / math.exp(state.mean[LEVEL] + state.mean[SWING])
        if is_new:
            track.mean[at], track.variance[at] = leaning(jumps, belief)
            track.selling[at] = selling_chance(idle, rows.weekday[at], rows.occasion[at])
            track.weight[at] = _on_sale(idle, seen, rows, at, belief) if at < known else 0.0
        if track.weight[at] < 1e-3:
            continue

        demand, unseen = seen.quantity[at], 0.0
        if seen.sold_out[at]:
            demand, unseen = at_least(demand, belief.mean, belief.variance, seen.is_count)
        if is_new and track.weight[at] > 0.5:
            sold_out_run = sold_out_run + 1 if seen.sold_out[at] else 0
        furthest = max(_FURTHEST_GUESS * seen.quantity[at], belief.mean)
        is_guess = sold_out_run > _LONG_SOLD_OUT and demand > furthest
        if is_guess:
            demand, unseen = furthest, min(unseen, (_GUESS_CV * furthest) ** 2)
        track.demand[at] = demand
        update(state, terms, count, belief, demand, unseen, track.weight[at], settings.dispersion_memory)
        for term in range(count):
            prior.unknown[terms.effects[term]] &= terms.values[term] == 0
        if is_new and not is_guess:
            weigh(jumps, belief, seen, at, track.weight[at], settings.jump_chance)
            jumped = rewind(jumps, state, seen, track, last_jump, at)
            if jumped >= 0:
                at, last_jump = jumped - 1, jumped

    for at in range(start, periods):
        log_factor = 0.0
        for term in range(PROMOTED, _gather(rows, seen, at, state, terms)):  # all but the level, swing and season
            log_factor += terms.values[term] * state.mean[terms.effects[term]]
        track.factor[at] = seen.stated[at] * math.exp(log_factor)


@compiled(no_cfunc_wrapper=True)
def run_filter(seen: Observed, rows: Rows, prior: Prior, settings: Settings) -> Fitted:
    """Fit a series from its first sale, or with none from the end of its history. Updates `prior.unknown`."""
    periods, occasions = len(seen.quantity), DAYS_OF_YEAR
    for occasion in rows.occasion:
        occasions = max(occasions, occasion + 1)
    state, idle = new_state(prior.effects, prior.joint), new_idleness(prior.shut_odds, occasions)
    by_period, room = np.zeros((6, periods)), len(state.mean) + 4
    track = Track(by_period[0], by_period[1], by_period[2], by_period[3], by_period[4], by_period[5])
    terms = Terms(np.zeros(room, np.int64), np.zeros(room), np.zeros(prior.joint))
    _pass(seen, rows, prior, settings, state, idle, new_jumps(state, periods), terms, track)

    is_seen, effects = np.zeros(7), np.zeros((2, len(state.mean)))
    for at in range(periods):
        if rows.weekday[at] >= 0 and track.weight[at] > 0.5 and idle.shut_odds[rows.weekday[at]] <= 1:
            is_seen[rows.weekday[at]] = 1.0
    for effect in range(len(state.mean)):
        effects[0, effect] = state.mean[effect]
        effects[1, effect] = state.covariance[effect, effect] if effect < prior.joint else state.variance[effect]
    centre_weekdays(effects, state, is_seen, prior.effects)
    paces, noise = state.learnt[LEVEL_PACE : SWING_PACE + 1], lot_size(state, math.exp(state.mean[LEVEL]))
    return Fitted(track, effects, prior.unknown, idle.shut_odds, paces, state.learnt[DISPERSION], idle.now[0], noise)
