"""The model of one series, fitted in one pass over its periods.

    log(mean demand) = level + swing + weekday + season + events

The level and the weekdays drift, and the swing is a deviation that fades. Each period is forecast before it is seen
and then updates the state, so the spread comes from errors out of sample. Periods with no figure update nothing, which
is all that forecasting the future takes.
"""

from __future__ import annotations

import math
from statistics import median_low
from typing import NamedTuple

import numpy as np

from lotsizing.forecasting.demand import Bools
from lotsizing.forecasting.features import (
    LEVEL,
    LIKE_SATURDAY,
    LIKE_SUNDAY,
    MONDAY,
    PROMOTED,
    SATURDAY,
    SUNDAY,
    SWING,
    WEEKDAYS,
    WEEKEND_SWING,
    Features,
)
from lotsizing.forecasting.idleness import (
    IDLENESS,
    NEW_STAGES,
    OCCASION,
    WEEKDAY,
    Idleness,
    is_shut_by_event,
    next_stage,
    observe_day,
    observe_events,
    observe_pause,
    selling_chance,
    shut_chance,
)
from lotsizing.forecasting.jumps import NO_JUMPS, expect_return, leaning, locate, weigh
from lotsizing.forecasting.observation import ASSUMED_ERRORS, assumed_dispersion, believe, correction, learn, lot_size
from lotsizing.forecasting.records import TERM, Learnt, Period, Records, copied
from lotsizing.forecasting.state import State, combine, condition, fade, found_effects, new_state, widen
from lotsizing.forecasting.tails import at_least, chance_of_zero
from lotsizing.model.demand import Floats
from lotsizing.runtime.compiled import compiled, inner


class Settings(NamedTuple):
    """What differs between days and weeks. Variances are shares of the variance of one period's noise."""

    level_drift: float  # variance a period
    swing_size: float  # its variance in the long run
    swing_kept: float  # from one period to the next
    dispersion_memory: float  # periods
    jump_chance: float  # a period


class Prior(NamedTuple):
    """What is assumed of a series before its first sale."""

    effects: Floats  # mean and variance
    shut_odds: Floats  # by weekday
    paces: Floats  # of the level and the swing
    dispersion: float  # 0 if it is not known
    expected: float  # the planner's guess at the level, or 0


class Run(NamedTuple):
    """One pass of the filter, and what is known at its end."""

    features: Features
    periods: Records  # of `Period`
    effects: Floats  # mean and variance
    unknown: Bools  # the effects that nothing has shown, which a forecast leaves out
    shut_odds: Floats
    stops_sales: Bools  # by effect
    dispersion: float
    paces: tuple[float, float]
    paused: float  # the chance that the series ends in a pause
    noise: float  # variance over mean, at the last level


_BY_PERIOD = {1: Settings(0.0007, 0.06, 0.75, 150.0, 0.0003), 7: Settings(0.004, 0.3, 0.6, 60.0, 0.0001)}

_WEEKDAY_DRIFT = 0.0014  # a week
# Weekends have other customers. They take only part of the swing, and have a slower one of their own.
_SWING_AT_WEEKENDS, _WEEKEND_KEPT = 0.4, 0.98
_MOST_NOISE, _MOST_SWING = 2.0, 0.5  # variances of a logarithm
_WIDEST_LEVEL = 0.7  # the variance of the log level around a first sale, and the most that it may grow to
_EXPECTED_VARIANCE = 0.1  # of the log level around the planner's expectation
_PAUSE_VARIANCE = 0.001  # added to the level's for each period of a pause
_JUMP_VARIANCE = 0.05  # the least that a jump adds to it
_FREAK = 5.0  # times the next largest sale
_LONGEST_REWIND = 32  # periods
# Periods that all sell out set no upper bound. After so many in a row, or from the start of the history, they stop
# raising demand at this multiple of the sales, with this spread.
_LONG_SOLD_OUT, _FURTHEST_GUESS, _GUESS_CV = 10, 1.75, 0.3


def run_filter(periods: Records, features: Features, prior: Prior, is_count: bool) -> Run:
    """Fit a series from its first sale, or with none from the end of its history. Fills in `periods`."""
    (figures,), (sales,) = (periods["quantity"] >= 0).nonzero(), (periods["quantity"] * periods["stated"] > 0).nonzero()
    known = int(figures[-1]) + 1 if len(figures) else 0
    start = int(sales[0]) if len(sales) else known

    _tame_first_week(periods[start:known], features)
    whole, state, learnt = new_state(prior.effects, features.joint)
    level, log_mean, variance = _first_level(periods[start : start + 7], prior, is_count)
    state.mean[LEVEL], state.covariance[LEVEL, LEVEL] = log_mean - variance / 2, variance
    learnt["dispersion"], learnt["errors"] = prior.dispersion or assumed_dispersion(level, is_count), ASSUMED_ERRORS
    learnt["level_pace"], learnt["swing_pace"] = prior.paces
    unknown = (prior.effects == features.prior).all(axis=0)
    unknown[:PROMOTED] = unknown[WEEKDAYS] = False
    idle, weekdays = np.zeros(1, IDLENESS), np.zeros(7, WEEKDAY)
    weekdays["shut_odds"], event_odds = prior.shut_odds, features.shut_odds.copy()

    noise = _filter(
        *(periods, start, known, is_count, features.entries, _BY_PERIOD[features.period]),
        *(state, learnt[0], unknown, whole, np.empty((_LONGEST_REWIND, len(whole))), np.zeros(len(unknown), TERM)),
        *(idle[0], weekdays, event_odds, np.zeros(features.occasions, OCCASION), copied(NEW_STAGES), copied(NO_JUMPS)),
    )
    effects = found_effects(state, weekdays["is_seen"] & (weekdays["shut_odds"] <= 1), prior.effects)
    dispersion, paces = learnt["dispersion"][0], (learnt["level_pace"][0], learnt["swing_pace"][0])
    return Run(
        features,
        periods,
        effects,
        unknown,
        weekdays["shut_odds"],
        event_odds > 1,
        dispersion,
        paces,
        idle["paused"][0],
        noise,
    )


def _tame_first_week(periods: Records, features: Features) -> None:
    """Cut down a freak among the first days, which the filter has nothing to judge by and would take for a weekday."""
    sold = periods["quantity"][:28].tolist()
    if len(sold) < 14 or features.period > 1:
        return
    second, largest = sorted([0.0] + [each for each in sold if each > 0])[-2:]
    if 0 < _FREAK * second < largest and (at := sold.index(largest)) < 7:
        day = periods[at]
        effects = features.entries["effect"][day.first_entry : day.stop_entry]
        if day.stated == 1 and not day.promoted and not features.shut_odds[effects].any():  # no event explains it
            day.quantity = second


def _first_level(week: Records, prior: Prior, is_count: bool) -> tuple[float, float, float]:
    """The planner's expectation, or else an early sale in `week`; and the log level's mean and variance."""
    season = week["season"][0]
    if prior.expected <= 0:
        pairs = zip(week["quantity"].tolist(), week["stated"].tolist(), strict=True)
        sales = [sold / stated for sold, stated in pairs if sold > 0 and stated > 0] or [1e-6]
        level = min(sales[0], median_low(sales))  # a jump soon mends a start that is too low, but not one too high
        return level, math.log(level) - season, _WIDEST_LEVEL

    average_day = 1.0  # the planner means the average over the days on which it sells
    if week["weekday"][0] >= 0 and (is_open := prior.shut_odds <= 1).any():
        average_day = np.exp(prior.effects[0, WEEKDAYS] + prior.effects[1, WEEKDAYS] / 2)[is_open].mean()
    # A guess that the first sales contradict must not be taken for noise.
    due, variance = prior.expected * week["stated"], _EXPECTED_VARIANCE
    if periods := np.count_nonzero(counts := (week["quantity"] > due * week["sold_out"]) & (due > 0)):
        sold, due = week["quantity"][counts].sum(), due[counts].sum()
        # A slow item's sales are larger than its mean, since the zeros are left out.
        miss = math.log(sold / (due + (periods if is_count and sold > due else 0)))
        variance = min(variance + miss**2 * periods / (periods + 2), 2.0)
    return prior.expected, math.log(prior.expected / average_day) - season, variance


@inner
def _drift(state: State, learnt: Learnt, weekday: int, paused: float, jumped: float, settings: Settings) -> None:
    """Let a period pass. `jumped` is the variance that a jump in it adds to the level's."""
    level = math.exp(state.mean[LEVEL])
    noise = min(lot_size(learnt, level) / level, _MOST_NOISE)
    moved = (1 - paused) * settings.level_drift * learnt.level_pace * noise + paused * _PAUSE_VARIANCE + jumped
    # As an int64, since Numba would compile `widen` again for a constant.
    widen(state, np.int64(LEVEL), min(moved, max(_WIDEST_LEVEL - state.covariance[LEVEL, LEVEL], 0.0)))
    swing = min(settings.swing_size * learnt.swing_pace * min(noise, 1.0), _MOST_SWING)
    fade(state, np.int64(SWING), settings.swing_kept, swing)
    if weekday >= 0:
        fade(state, np.int64(WEEKEND_SWING), _WEEKEND_KEPT, swing)
    if weekday == 0:
        for day in range(MONDAY, SUNDAY + 1):
            widen(state, day, _WEEKDAY_DRIFT * min(noise, 0.1))


@inner
def _gather(period: Period, entries: Records, mean: Floats, terms: Records) -> int:
    """Fill in the effects that bear on a period and their multipliers, and return how many they are."""
    saturday, sunday, promoted = 1.0 * (period.weekday == 5), 1.0 * (period.weekday == 6), period.promoted
    swing = _SWING_AT_WEEKENDS if saturday + sunday else 1.0
    values = (1.0, swing, saturday + sunday, period.season, promoted, promoted * saturday, promoted * sunday)
    for effect in range(MONDAY):
        terms[effect].effect, terms[effect].value = effect, values[effect]
    count = MONDAY
    for entry in range(period.first_entry, period.stop_entry):
        term = terms[count]
        term.effect, term.value = entries[entry].effect, entries[entry].value
        if LIKE_SUNDAY <= term.effect <= LIKE_SATURDAY:  # the effect is the share of the way to that weekday
            term.value = mean[SUNDAY if term.effect == LIKE_SUNDAY else SATURDAY] - mean[MONDAY + period.weekday]
        count += 1
    return count


@compiled(allocates=False)
def _filter(
    periods: Records,
    start: int,
    known: int,
    is_count: bool,
    entries: Records,
    settings: Settings,
    state: State,
    learnt: Learnt,
    unknown: Bools,
    whole: Floats,
    saved: Floats,
    terms: Records,
    idle: Idleness,
    weekdays: Records,
    event_odds: Floats,
    occasions: Records,
    stages: Records,
    jumps: Records,
) -> float:
    """`saved` is a ring for `whole` as it was before each of the last periods. Returns the last variance over mean."""
    at, reached, last_jump, sold_out_run, jumped = start - 1, start - 1, start, _LONG_SOLD_OUT, 0.0
    while at + 1 < len(periods):
        at += 1
        period, is_new, reached = periods[at], at > reached, max(at, reached)  # not new when taken again after a jump
        for place in range(len(whole)):
            saved[at % _LONGEST_REWIND, place] = whole[place]
        _drift(state, learnt, period.weekday, idle.paused if is_new else 0.0, jumped, settings)
        jumped = 0.0
        if period.stated <= 0:
            continue

        count = _gather(period, entries, state.mean, terms)
        for term in range(count):
            if at >= known and unknown[terms[term].effect]:
                terms[term].value = 0.0
        log_mean, doubt = combine(state, terms, count)
        belief = believe(learnt, period, log_mean, doubt)
        period.plain = belief.mean / math.exp(state.mean[LEVEL] + state.mean[SWING])
        if is_new:
            weekday, occasion = weekdays[period.weekday], occasions[period.occasion]
            stage, shut = stages[next_stage(idle, stages)], shut_chance(idle, period, weekday, occasion)
            period.expected, period.variance = leaning(jumps, belief)
            if is_shut_by_event(event_odds, terms, count, period.quantity > 0):
                continue
            period.selling = selling_chance(idle, period, shut)
            # A kind of day that a table always leaves out is a closed one.
            is_zero = period.quantity == 0
            is_closed = math.isnan(period.quantity) or (is_zero and period.closed)
            if at < known and (is_closed or not (is_zero and period.sold_out)):
                zero_chance = chance_of_zero(belief.mean, belief.variance) if is_zero and not is_closed else 0.0
                if shut < 0.5 and not period.quantity > 0:
                    observe_events(idle, event_odds, terms, count, zero_chance)
                shut = observe_day(idle, period, weekday, occasion, shut, zero_chance)
                if not is_closed:
                    period.weight = observe_pause(idle, stages[0], stage, is_zero, shut, zero_chance)
            if period.weight > 0.5:
                sold_out_run = sold_out_run + 1 if period.sold_out else 0
                weekday.is_seen = period.weekday >= 0
        if period.weight < 1e-3:
            continue

        period.demand, unseen = period.quantity, 0.0
        if period.sold_out:
            period.demand, unseen = at_least(period.quantity, belief.mean, belief.variance, is_count)
        furthest = max(_FURTHEST_GUESS * period.quantity, belief.mean)
        is_guess = sold_out_run > _LONG_SOLD_OUT and period.demand > furthest
        if is_guess:
            period.demand, unseen = furthest, min(unseen, (_GUESS_CV * furthest) ** 2)
        gain, shrink = correction(belief, period, unseen)
        condition(state, terms, count, gain, shrink)
        learn(learnt, belief, period, unseen, settings.dispersion_memory)
        for term in range(count):
            if terms[term].value != 0:
                unknown[terms[term].effect] = False

        accepted = weigh(jumps, belief, period, at, is_count, settings.jump_chance) if is_new and not is_guess else -1
        if accepted >= 0:
            earliest = max(max(jumps[accepted].since, last_jump), at + 1 - _LONGEST_REWIND)
            before = math.exp(saved[earliest % _LONGEST_REWIND, LEVEL] + saved[earliest % _LONGEST_REWIND, SWING])
            last_jump, level = locate(periods, earliest, at, before, jumps[accepted].size)
            for place in range(len(whole)):
                whole[place] = saved[last_jump % _LONGEST_REWIND, place]
            log_size = math.log(level) - state.mean[LEVEL] - state.mean[SWING]
            state.mean[LEVEL] += log_size
            expect_return(jumps, log_size, accepted, period)
            # The further the jump, the less the old dispersion says.
            learnt.errors = min(learnt.errors, ASSUMED_ERRORS + 5 / log_size**2)
            at, jumped = last_jump - 1, _JUMP_VARIANCE + log_size**2 / 4

    for at in range(start, len(periods)):
        log_factor = 0.0
        for term in range(PROMOTED, _gather(periods[at], entries, state.mean, terms)):  # not level, swings or season
            log_factor += terms[term].value * state.mean[terms[term].effect]
        periods[at].factor = periods[at].stated * math.exp(log_factor)
    return lot_size(learnt, math.exp(state.mean[LEVEL]))
