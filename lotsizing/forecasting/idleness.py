"""The chance that an item is not on sale at all: on a weekday, on a holiday, or for a while.

A zero is either demand or idleness, and Bayes' rule shares it between them. So the zeros of a slow item lower its
level, while those of a good seller leave the level alone and raise the chance of more idle days.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lotsizing.forecasting.features import DAYS_OF_YEAR
from lotsizing.model.demand import Floats
from lotsizing.runtime.compiled import compiled

NEW_SHUT_ODDS = 0.02  # that an item never sells on a weekday, before any is seen
_SHUTTING_ODDS = 1.5e-4  # that a weekday is given up in a week: it takes three zeros, as Christmas brings two
_STRAY_ZERO = 0.04

# A pause that has lasted up to so many periods ends with this chance. The first is the chance of not starting one.
_PAUSE_LENGTHS = (0.0, 1.5, 2.5, 4.5, 7.5, 12.5, np.inf)
_SELLING = (0.995, 0.93, 0.86, 0.55, 0.3, 0.16, 0.02)
_PRIOR_PERIODS = (30.0, 5.0, 5.0, 5.0, 5.0, 8.0, 30.0)
_FORGETTING = 0.99

_SURE = 0.85  # a chance past this is taken as certain, since a little of another outcome would only blur the spread


class Idleness(NamedTuple):
    shut_odds: Floats  # by weekday
    occasions: Floats  # idle days and all days, by occasion; the last is for any holiday
    pauses: Floats  # periods on sale and all periods, by the length of the pause before them
    now: Floats  # the chance of being in a pause, its length if so, and the number of zeros in a row


@compiled()
def new_idleness(shut_odds: Floats, occasions: int) -> Idleness:
    return Idleness(shut_odds.copy(), np.zeros((occasions + 1, 2)), np.zeros((len(_SELLING), 2)), np.zeros(3))


@compiled(allocates=False, inline="always")
def _stage(length: float) -> int:
    stage = 1
    while length > _PAUSE_LENGTHS[stage]:
        stage += 1
    return stage


@compiled(allocates=False, inline="always")
def _selling(pauses: Floats, stage: int) -> float:
    return (pauses[stage, 0] + _SELLING[stage] * _PRIOR_PERIODS[stage]) / (pauses[stage, 1] + _PRIOR_PERIODS[stage])


@compiled(allocates=False)
def shut_chance(idle: Idleness, weekday: int, occasion: int) -> float:
    """The chance that this kind of day has no sales."""
    if weekday < 0:
        return 0.0
    if idle.shut_odds[weekday] > 1:
        return 1.0
    shut, seen = idle.occasions[occasion, 0], idle.occasions[occasion, 1]
    if occasion >= DAYS_OF_YEAR:
        any_holiday = idle.occasions[-1, 0] / (idle.occasions[-1, 1] + 0.15)
        return (shut + 0.15 * any_holiday) / (seen + 0.15)
    return shut / seen if shut > 1.5 else 0.0  # one year's closure on a plain date may have been an accident


@compiled(allocates=False)
def selling_chance(idle: Idleness, weekday: int, occasion: int) -> float:
    """The chance that the item is on sale, as a forecast should take it."""
    usual, paused = _selling(idle.pauses, 0), idle.now[0]
    chance = (1 - paused) * usual + paused * _selling(idle.pauses, _stage(idle.now[1]))
    chance *= 1 - shut_chance(idle, weekday, occasion)
    return 1.0 if chance > _SURE else 0.0 if chance < (1 - _SURE) * usual else chance


@compiled(allocates=False)
def observe(idle: Idleness, weekday: int, occasion: int, is_zero: bool, zero_chance: float, is_closed: bool) -> float:
    """Learn from a period, and return the chance that the item was on sale. `is_closed` is true of the whole place."""
    now, pauses = idle.now, idle.pauses
    shut, stage = shut_chance(idle, weekday, occasion), _stage(now[1])
    zero_chance = 0.0 if is_closed else zero_chance
    starts, goes_on = (1 - now[0]) * (1 - _selling(pauses, 0)), now[0] * (1 - _selling(pauses, stage))
    resumes = now[0] - goes_on
    unsold = starts + goes_on + (1 - starts - goes_on) * zero_chance
    now[2] = now[2] + 1 if is_zero else 0

    if weekday >= 0 and now[2] < 7:  # a day deep in a pause says nothing about its kind
        is_holiday, was_shut = occasion >= DAYS_OF_YEAR, idle.shut_odds[weekday] > 1
        if not is_zero:
            idle.shut_odds[weekday] = _SHUTTING_ODDS
        elif not is_holiday:
            idle.shut_odds[weekday] = min(idle.shut_odds[weekday] / min(zero_chance + _STRAY_ZERO, 1.0), 1e6)
        if not was_shut:
            prior = max(shut, 0.3 if is_holiday else _STRAY_ZERO)
            was_idle = prior / (prior + (1 - prior) * (zero_chance + 1 - _selling(pauses, 0))) if is_zero else 0.0
            if not is_holiday and _selling(pauses, 0) < _SURE:
                was_idle = 0.0  # an item that often pauses will do so on some date twice
            idle.occasions[occasion, 0] += was_idle
            idle.occasions[occasion, 1] += 1
            if is_holiday:
                idle.occasions[-1, 0] += was_idle
                idle.occasions[-1, 1] += 1
                shut = prior
    if is_closed:
        return 0.0

    if is_zero:
        is_open = (1 - shut) * unsold / (shut + (1 - shut) * unsold)
        on_sale, resumes = 1 - (starts + goes_on) / unsold, resumes * zero_chance / unsold
        starts, goes_on = starts / unsold, goes_on / unsold
    else:
        is_open, on_sale, resumes = 1.0, 1.0, resumes / (1 - starts - goes_on)
        starts = goes_on = 0.0
    for at, sold, seen in ((0, on_sale - resumes, on_sale - resumes + starts), (stage, resumes, resumes + goes_on)):
        kept = 1 - (1 - _FORGETTING) * is_open * seen
        pauses[at, 0] = pauses[at, 0] * kept + is_open * sold
        pauses[at, 1] = pauses[at, 1] * kept + is_open * seen
    paused = (1 - is_open) * now[0] + is_open * (starts + goes_on)
    lengths = (1 - is_open) * now[0] * now[1] + is_open * (starts + goes_on * (now[1] + 1))
    now[0], now[1] = paused, lengths / paused if paused > 0 else 0.0
    return is_open * on_sale
