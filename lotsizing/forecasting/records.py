"""What the filter takes and gives, as tuples that compiled code can read."""

from __future__ import annotations

from typing import NamedTuple

from lotsizing.forecasting.demand import Bools
from lotsizing.forecasting.features import Features, Rows
from lotsizing.model.demand import Floats
from lotsizing.runtime.compiled import compiled

# For a kernel that only other kernels call. Its entry from Python, which would unpack these tuples, takes longer to
# compile than the kernel itself.
inner = compiled(allocates=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


class Observed(NamedTuple):
    """One series by period, the periods to forecast included: their quantity is NaN."""

    quantity: Floats
    sold_out: Bools
    closed: Bools
    promoted: Floats
    stated: Floats
    season: Floats  # the logarithm of the yearly profile
    is_count: bool


class Prior(NamedTuple):
    """What is assumed of a series before its first sale."""

    effects: Floats  # mean and variance
    unknown: Bools  # the effects that nothing has shown, which a forecast leaves out
    joint: int
    shut_odds: Floats
    paces: Floats  # the factors on the level's drift and the swing's size
    dispersion: float  # 0 if it is not known
    expected: float  # the planner's guess at the level, or 0


class Track(NamedTuple):
    """By period, the forecast made before it and what was then seen."""

    mean: Floats  # if on sale
    variance: Floats
    selling: Floats  # the chance of being on sale
    demand: Floats  # the sales, with what a sold-out period is thought to have missed
    weight: Floats  # how far the period was on sale, and so counted
    factor: Floats  # of the weekday and events, as known at the end


class Fitted(NamedTuple):
    track: Track
    effects: Floats  # mean and variance
    unknown: Bools
    shut_odds: Floats
    paces: Floats
    dispersion: float
    paused: float  # the chance that the series ends in a pause
    noise: float  # variance over mean, at the last level


class Run(NamedTuple):
    """One pass of the filter, over the periods from the ordinal `first`."""

    first: int
    features: Features
    rows: Rows
    seen: Observed
    fitted: Fitted
