"""The chance that an item is not on sale at all: on a weekday, on a holiday, or for a while.

A zero is either demand or idleness, and Bayes' rule shares it between them. So the zeros of a slow item lower its
level, while those of a good seller leave the level alone and raise the chance of more idle days.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lotsizing.forecasting.features import DAYS_OF_YEAR
from lotsizing.forecasting.records import inner
from lotsizing.model.demand import Floats
from lotsizing.runtime.compiled import compiled

NEW_SHUT_ODDS = 0.02  # that an item never sells on a weekday, before any is seen
_SHUTTING_ODDS = 1.5e-4  # that a weekday is given up in a week: it takes three zeros, as Christmas brings two
_STRAY_ZERO = 0.04  # the chance of an idle day for no known reason
_IDLE_HOLIDAY = 0.3  # and at least this on a holiday
_OTHER_HOLIDAYS = 0.15  # years of one holiday that all the others are worth, in judging it
_WEEK_KEPT = 0.75

# A pause that has lasted up to so many periods ends with this chance. The first is the chance of not starting one.
_PAUSE_LENGTHS = (0.0, 1.5, 2.5, 4.5, 7.5, 12.5, np.inf)
_SELLING = (0.995, 0.93, 0.86, 0.55, 0.3, 0.16, 0.02)
_PRIOR_PERIODS = (12.0, 5.0, 5.0, 5.0, 5.0, 8.0, 30.0)
_FORGETTING = 0.99

# An item that has sold on nearly all recent days is taken to be on sale, whatever its earlier gaps: to order none would
# make the pause come true. Two idle days in a row stay under this share.
_REGULAR, _RECENT_KEPT = 0.2, 0.9

_SURE = 0.85  # a chance past this is taken as certain, since a little of another outcome would only blur the spread


class Idleness(NamedTuple):
    shut_odds: Floats  # by weekday
    weekdays: Floats  # the share of recent weeks in which each was idle
    occasions: Floats  # idle days and all days, by occasion; the last is for any holiday
    pauses: Floats  # periods on sale and all periods, by the length of the pause before them
    now: Floats  # the chance of being in a pause, its length if so, the zeros in a row, and the recent idle share


@compiled(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def new_idleness(shut_odds: Floats, occasions: int) -> Idleness:
    return Idleness(
        shut_odds.copy(), np.zeros(7), np.zeros((occasions + 1, 2)), np.zeros((len(_SELLING), 2)), np.zeros(4)
    )


@inner
def _stage(length: float) -> int:
    stage = 1
    while length > _PAUSE_LENGTHS[stage]:
        stage += 1
    return stage


@inner
def _selling(pauses: Floats, stage: int) -> float:
    worth = _PRIOR_PERIODS[0] / (1 + (pauses[0, 1] - pauses[0, 0]) ** 2 / 16)  # little, once it has paused often
    usual = (pauses[0, 0] + _SELLING[0] * worth) / (pauses[0, 1] + worth)
    if stage == 0:
        return usual
    assumed = min(_SELLING[stage], usual)  # an item that often pauses is no quicker to come back
    return (pauses[stage, 0] + assumed * _PRIOR_PERIODS[stage]) / (pauses[stage, 1] + _PRIOR_PERIODS[stage])


@inner
def shut_chance(idle: Idleness, weekday: int, occasion: int) -> float:
    """The chance that this kind of day has no sales."""
    if weekday < 0:
        return 0.0
    if idle.shut_odds[weekday] > 1:
        return 1.0
    shut, seen = idle.occasions[occasion, 0], idle.occasions[occasion, 1]
    if occasion >= DAYS_OF_YEAR:
        any_holiday = idle.occasions[-1, 0] / (idle.occasions[-1, 1] + 1)
        return (shut + _OTHER_HOLIDAYS * any_holiday) / (seen + _OTHER_HOLIDAYS)
    if idle.weekdays[weekday] > 0.5:  # as in a shop that opens on the odd Sunday
        return idle.weekdays[weekday]
    return shut / seen if shut > 1.5 else 0.0  # one year's closure on a plain date may have been an accident


@inner
def selling_chance(idle: Idleness, weekday: int, occasion: int) -> float:
    """The chance that the item is on sale, as a forecast should take it."""
    usual, paused = _selling(idle.pauses, 0), idle.now[0]
    chance = (1 - paused) * usual + paused * _selling(idle.pauses, _stage(idle.now[1]))
    if weekday >= 0 and idle.now[3] < _REGULAR:
        chance = 1.0
    chance *= 1 - shut_chance(idle, weekday, occasion)
    return 1.0 if chance > _SURE else 0.0 if chance < (1 - _SURE) * usual else chance


@inner
def _observe_day(idle: Idleness, weekday: int, occasion: int, is_zero: bool, zero_chance: float) -> None:
    """Learn about this weekday, and this holiday or date."""
    is_holiday, usual = occasion >= DAYS_OF_YEAR, _selling(idle.pauses, 0)
    if idle.shut_odds[weekday] <= 1:
        prior = max(shut_chance(idle, weekday, occasion), _IDLE_HOLIDAY if is_holiday else _STRAY_ZERO)
        was_idle = prior / (prior + (1 - prior) * (zero_chance + 1 - usual)) if is_zero else 0.0
        if is_holiday:
            idle.occasions[-1, 0] += was_idle
            idle.occasions[-1, 1] += 1
        else:
            was_idle *= usual > _SURE  # an item that often pauses will do so twice on some date
            idle.weekdays[weekday] += (1 - _WEEK_KEPT) * ((was_idle > 0.5) - idle.weekdays[weekday])
        idle.occasions[occasion, 0] += was_idle
        idle.occasions[occasion, 1] += 1
    elif not is_holiday:
        idle.weekdays[weekday] = 1.0 if is_zero else _WEEK_KEPT * idle.weekdays[weekday]
    if not is_holiday:
        odds = idle.shut_odds[weekday] / min(zero_chance + max(_STRAY_ZERO, 1 - usual), 1.0)
        idle.shut_odds[weekday] = min(odds, 1e6) if is_zero else _SHUTTING_ODDS


@inner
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
        _observe_day(idle, weekday, occasion, is_zero, zero_chance)
        shut = max(shut, _IDLE_HOLIDAY) if occasion >= DAYS_OF_YEAR else shut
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
    now[3] += (1 - _RECENT_KEPT) * is_open * (1 - on_sale - now[3])
    now[0], now[1] = paused, lengths / paused if paused > 0 else 0.0
    return is_open * on_sale
