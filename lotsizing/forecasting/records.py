"""What the filter takes and gives, as NumPy records.

Compiled code passes a record as one pointer and an array as seven values, so records compile far faster.
"""

from __future__ import annotations

from typing import Any, get_type_hints

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]


def record_type(fields: type) -> np.dtype[Any]:
    """The type of a record that has the annotated attributes of the class `fields`."""
    return np.dtype((np.record, np.dtype(list(get_type_hints(fields).items()), align=True)))


def copied(records: Records) -> Records:
    """As bytes, since NumPy would copy field by field."""
    return records.view(np.uint8).copy().view(records.dtype)


class Period:
    """One period of a series: first what is given, and from `expected` on what the filter finds."""

    quantity: float  # NaN if it is unknown or still to come
    sold_out: bool
    closed: bool
    promoted: float
    stated: float  # the product of the stated factors and the share of the period that is open
    season: float  # the logarithm of the yearly profile
    weekday: int  # -1 for a week
    occasion: int  # the day of the year, or after those the holiday
    first_entry: int  # of its terms, in its features
    stop_entry: int

    expected: float  # the mean demand if on sale, as forecast before the period
    variance: float
    selling: float  # the chance of being on sale, likewise
    plain: float  # the forecast over its level
    demand: float  # the sales, with what a sold-out period is thought to have missed
    weight: float  # how far the period was on sale, and so counted
    factor: float  # of the weekday and events, as known at the end


class Learnt:
    """How noisy and how restless a series is."""

    dispersion: float
    errors: float  # the periods that the dispersion rests on
    level_pace: float  # a factor on the level's drift
    swing_pace: float  # and one on the swing's size
    slow_errors: float  # fading sums of the errors, each with variance 1
    fast_errors: float


class Term:
    """An effect that bears on a period, and its multiplier."""

    effect: int
    value: float


PERIOD, LEARNT, TERM = map(record_type, (Period, Learnt, Term))
