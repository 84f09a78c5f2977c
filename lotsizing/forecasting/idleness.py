"""The chance that an item is not on sale at all: on a weekday, on a holiday, during an event, or for a while.

A zero is either demand or idleness, and Bayes' rule shares it between them. So the zeros of a slow item lower its
level, while those of a good seller leave the level alone and raise the chance of more idle days.
"""

from __future__ import annotations

import numpy as np

from lotsizing.forecasting.features import DAYS_OF_YEAR
from lotsizing.forecasting.records import Period, Records, record_type
from lotsizing.model.demand import Floats
from lotsizing.runtime.compiled import inner

NEW_SHUT_ODDS = 0.02  # that an item never sells on a weekday, before any is seen
_SHUTTING_ODDS = 1.5e-4  # that a weekday is given up in a week: it takes three zeros, as Christmas brings two
_STRAY_ZERO = 0.04  # the chance of an idle day for no known reason
_IDLE_HOLIDAY = 0.3  # and at least this on a holiday
_OTHER_HOLIDAYS = 0.15  # years of one holiday that all the others are worth, in judging it
_WEEK_KEPT = 0.75
_FORGETTING = 0.99

# An item that has sold on nearly all recent days is taken to be on sale, whatever its earlier gaps: to order none would
# make the pause come true. Two idle days in a row stay under this share.
_REGULAR, _RECENT_KEPT = 0.2, 0.9

_SURE = 0.85  # a chance past this is taken as certain, since a little of another outcome would only blur the spread


class Idleness:
    paused: float  # the chance of being in a pause
    length: float  # of that pause
    zeros: float  # in a row
    recent: float  # the share of recent periods that were idle
    idle_holidays: float
    holidays: float
    usual: float  # the chance of not starting a pause
    resuming: float  # and of ending this one


class Weekday:
    is_seen: bool  # on sale
    shut_odds: float
    idle: float  # the share of recent weeks


class Occasion:
    """A holiday, or a date of the year."""

    idle: float  # days
    seen: float


class Stage:
    """The periods that follow a pause of up to `length`. That of the first stage is 0."""

    length: float
    assumed: float  # the chance of being on sale
    worth: float  # of that assumption, in periods
    on_sale: float  # periods
    seen: float


IDLENESS, WEEKDAY, OCCASION = map(record_type, (Idleness, Weekday, Occasion))
NEW_STAGES = np.zeros(7, record_type(Stage))
NEW_STAGES["length"] = 0.0, 1.5, 2.5, 4.5, 7.5, 12.5, np.inf
NEW_STAGES["assumed"] = 0.995, 0.93, 0.86, 0.55, 0.3, 0.16, 0.02
NEW_STAGES["worth"] = 12.0, 5.0, 5.0, 5.0, 5.0, 8.0, 30.0


@inner
def next_stage(idle: Idleness, stages: Records) -> int:
    """The stage that a pause would be in. Sets the chances of not starting one, and of ending it."""
    place, first = 1, stages[0]
    while idle.length > stages[place].length:
        place += 1
    worth = first.worth / (1 + (first.seen - first.on_sale) ** 2 / 16)  # little, once it has paused often
    idle.usual = (first.on_sale + first.assumed * worth) / (first.seen + worth)
    stage = stages[place]
    assumed = min(stage.assumed, idle.usual)  # an item that often pauses is no quicker to come back
    idle.resuming = (stage.on_sale + assumed * stage.worth) / (stage.seen + stage.worth)
    return place


@inner
def shut_chance(idle: Idleness, period: Period, weekday: Weekday, occasion: Occasion) -> float:
    """The chance that this kind of day has no sales."""
    if period.weekday < 0:
        return 0.0
    if weekday.shut_odds > 1:
        return 1.0
    if period.occasion >= DAYS_OF_YEAR:
        any_holiday = idle.idle_holidays / (idle.holidays + 1)
        return (occasion.idle + _OTHER_HOLIDAYS * any_holiday) / (occasion.seen + _OTHER_HOLIDAYS)
    if weekday.idle > 0.5:  # as in a shop that opens on the odd Sunday
        return weekday.idle
    # One year's closure on a plain date may have been an accident.
    return occasion.idle / occasion.seen if occasion.idle > 1.5 else 0.0


@inner
def selling_chance(idle: Idleness, period: Period, shut: float) -> float:
    """The chance that the item is on sale, as a forecast should take it."""
    chance = (1 - idle.paused) * idle.usual + idle.paused * idle.resuming
    if period.weekday >= 0 and idle.recent < _REGULAR:
        chance = 1.0
    chance *= 1 - shut
    return 1.0 if chance > _SURE else 0.0 if chance < (1 - _SURE) * idle.usual else chance


@inner
def observe_day(
    idle: Idleness, period: Period, weekday: Weekday, occasion: Occasion, shut: float, zero_chance: float
) -> float:
    """Learn about this weekday, and this holiday or date. Returns the chance of being shut that should judge a zero."""
    is_zero, is_holiday = not period.quantity > 0, period.occasion >= DAYS_OF_YEAR
    idle.zeros = idle.zeros + 1 if is_zero else 0.0
    if period.weekday < 0 or idle.zeros >= 7:  # a day deep in a pause says nothing about its kind
        return shut
    if weekday.shut_odds <= 1:
        prior = max(shut, _IDLE_HOLIDAY if is_holiday else _STRAY_ZERO)
        was_idle = prior / (prior + (1 - prior) * (zero_chance + 1 - idle.usual)) if is_zero else 0.0
        if is_holiday:
            idle.idle_holidays += was_idle
            idle.holidays += 1
        else:
            was_idle *= idle.usual > _SURE  # an item that often pauses will do so twice on some date
            weekday.idle += (1 - _WEEK_KEPT) * ((was_idle > 0.5) - weekday.idle)
        occasion.idle += was_idle
        occasion.seen += 1
    elif not is_holiday:
        weekday.idle = 1.0 if is_zero else _WEEK_KEPT * weekday.idle
    if is_holiday:
        return max(shut, _IDLE_HOLIDAY)
    odds = weekday.shut_odds / min(zero_chance + max(_STRAY_ZERO, 1 - idle.usual), 1.0)
    weekday.shut_odds = min(odds, 1e6) if is_zero else _SHUTTING_ODDS
    return shut


@inner
def is_shut_by_event(odds: Floats, terms: Records, count: int, has_sale: bool) -> bool:
    """Whether one of a day's events has never had a sale. `odds` is by effect, and a sale settles it for good."""
    is_shut = False
    for at in range(count):
        odds[terms[at].effect] *= not has_sale
        is_shut |= odds[terms[at].effect] > 1
    return is_shut


@inner
def observe_events(idle: Idleness, odds: Floats, terms: Records, count: int, zero_chance: float) -> None:
    """Learn about a day's events from its having no sale."""
    for at in range(count if idle.zeros < 7 else 0):
        odds[terms[at].effect] /= min(zero_chance + max(_STRAY_ZERO, 1 - idle.usual), 1.0)


@inner
def _count(stage: Stage, on_sale: float, seen: float) -> None:
    kept = 1 - (1 - _FORGETTING) * seen
    stage.on_sale, stage.seen = stage.on_sale * kept + on_sale, stage.seen * kept + seen


@inner
def observe_pause(idle: Idleness, first: Stage, stage: Stage, is_zero: bool, shut: float, zero_chance: float) -> float:
    """Learn about pauses from a period, and return the chance that the item was on sale."""
    starts, goes_on = (1 - idle.paused) * (1 - idle.usual), idle.paused * (1 - idle.resuming)
    resumes = idle.paused - goes_on
    if is_zero:
        unsold = starts + goes_on + (1 - starts - goes_on) * zero_chance
        is_open = (1 - shut) * unsold / (shut + (1 - shut) * unsold)
        on_sale, resumes = 1 - (starts + goes_on) / unsold, resumes * zero_chance / unsold
        starts, goes_on = starts / unsold, goes_on / unsold
    else:
        is_open, on_sale, resumes = 1.0, 1.0, resumes / (1 - starts - goes_on)
        starts = goes_on = 0.0
    _count(first, is_open * (on_sale - resumes), is_open * (on_sale - resumes + starts))
    _count(stage, is_open * resumes, is_open * (resumes + goes_on))
    paused = (1 - is_open) * idle.paused + is_open * (starts + goes_on)
    lengths = (1 - is_open) * idle.paused * idle.length + is_open * (starts + goes_on * (idle.length + 1))
    idle.recent += (1 - _RECENT_KEPT) * is_open * (1 - on_sale - idle.recent)
    idle.paused, idle.length = paused, lengths / paused if paused > 0 else 0.0
    return is_open * on_sale
