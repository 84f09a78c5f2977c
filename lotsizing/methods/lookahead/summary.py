"""A problem's costs and demand by period, as arrays."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.methods.lookahead.grid import kernel
from lotsizing.methods.lookahead.settings import SETTINGS
from lotsizing.model.costs import COST_KINDS
from lotsizing.model.demand import Floats
from lotsizing.model.problem import Problem
from lotsizing.model.whole_numbers import MAX_UNITS

FIXED, UNIT, HOLDING, SHORTAGE, WASTE, LARGEST = range(6)  # the columns of `rates`
MEAN, VARIANCE, OLDEST_MEAN, OLDEST_VARIANCE = range(4)  # those of `moments`: all demand, and its oldest-first stream
UNLIMITED = 1e8  # a largest order above this never binds
MOST_PERIODS = 15_000  # the horizon, shelf life and lead time together
MOST_DEMANDS = 60_000_000  # in all the distinct distributions together
_ENDLESS = 1e15  # the demand of a period past the horizon, so that nothing seems to be wasted there


class Summary(NamedTuple):
    money: float  # the largest cost rate, in which the others are counted
    rates: Floats  # by period: the costs, and the largest order that is allowed and arrives in time
    streams: list[tuple[Floats, Floats]]
    moments: Floats  # by period
    sums: Floats  # their running sums, which go on past the horizon
    grain: float  # the units within which a period's demand has its features: its standard deviation, if it is smooth
    is_certain: bool  # whether demand and lives are known in advance
    reach: int  # the most periods for which stock that is on hand or on order can matter

    def demand_ahead(self, period: int) -> Floats:
        """Row n has the moments of the demand of n periods, from `period` on."""
        return self.sums[period : period + self.reach + 1] - self.sums[period]


@kernel
def _add_moments(chances: Floats, moments: Floats) -> float:
    """Returns the sum of the rises and falls in `chances`."""
    mean, roughness = 0.0, chances[-1]
    for units in range(len(chances)):
        mean += units * chances[units]
        roughness += abs(chances[units] - chances[units - 1]) if units else chances[0] / 4
    moments[0] += mean
    for units in range(len(chances)):
        moments[1] += (units - mean) ** 2 * chances[units]
    return roughness


def _check_size(problem: Problem) -> None:
    periods = problem.horizon + (problem.shelf_life or 0) + problem.lead_time
    if periods > MOST_PERIODS:
        raise TooLargeError(
            f"the horizon, shelf life and lead time add up to {periods:,} periods, and method 'lookahead' takes up to "
            f"{MOST_PERIODS:,}. Use longer periods (weeks, say) or a shorter horizon"
        )
    demands = [demand for demand in (problem.demand, problem.lifo_demand) if demand]
    entries = sum(mean + 8 * sd for demand in demands for mean, sd in set(zip(demand.mean, demand.sd, strict=True)))
    if entries > MOST_DEMANDS:
        raise TooLargeError(
            f"the periods' demands can add up to {entries:,.0f} units, and method 'lookahead' takes up to "
            f"{MOST_DEMANDS:,}. Count in a larger unit (cases or kilograms, say), or plan fewer periods"
        )


def summarise(problem: Problem) -> Summary:
    _check_size(problem)
    horizon, case = problem.horizon, problem.ordering.case_size
    costs = np.array([getattr(problem.costs, kind) for kind in COST_KINDS], np.float64).T
    money = float(costs.max()) or 1.0
    # The last bits are all that differs when every cost is scaled alike, so they are dropped.
    fractions, exponents = np.frexp(costs / money)
    rates = np.zeros((horizon, LARGEST + 1))
    rates[:, :LARGEST] = np.ldexp(np.round(fractions * 2.0**36), exponents - 36)
    for period in range(horizon if problem.repeat else horizon - problem.lead_time):
        if problem.may_order(period + 1):
            rates[period, LARGEST] = problem.largest_order(period + 1) or MAX_UNITS // case * case

    streams, moments = [problem.streams(period + 1) for period in range(horizon)], np.zeros((horizon, 4))
    pairs = zip(streams, moments, strict=True)
    roughness = [min(_add_moments(oldest, row[2:]), _add_moments(freshest, row)) for (oldest, freshest), row in pairs]
    moments[:, :2] += moments[:, 2:]
    # A normal distribution has a roughness of 0.8 over its standard deviation.
    sds = np.sqrt(moments[:, VARIANCE])
    is_certain = not sds.any() and len(problem.life_chances) == 1
    grains = (
        sds * np.minimum(0.8 / (np.array(roughness) * sds + 1e-300), 1) ** SETTINGS.lumpiness
        + SETTINGS.least_grain[is_certain] * moments[:, MEAN]
        + 1e-9
    )
    grains = grains[moments[:, MEAN] >= 0.1 * moments[:, MEAN].mean()]
    grain = math.sqrt(grains.sum() / (1 / grains).sum())
    reach = (problem.shelf_life or 60) + problem.lead_time
    ahead = np.arange(horizon + problem.lead_time + reach)
    sums = np.zeros((len(ahead) + 1, 4))
    sums[1:] = moments[ahead % horizon]
    if not problem.repeat:
        sums[horizon + 1 :] = _ENDLESS, 0, _ENDLESS, 0
    return Summary(money, rates, streams, moments, sums.cumsum(axis=0), grain, is_certain, reach)
