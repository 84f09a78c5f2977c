"""The items of one joint order, and the same items as arrays with sampled demand, for the kernel in `cycles`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotsizing.errors import TooLargeError
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem

Singles = NDArray[np.float32]  # half the size of Floats, so that twice as many paths are played at once

_ITEM_DAYS = 2048 * 14  # sampled, and shared out over the items and days, whose errors average out
_PATHS = (32, 256)  # the least and the most for one item
_TAIL = 14  # periods past the horizon, on which the stock left there is valued
_MOST_ITEM_DAYS = 3_000_000  # under a gigabyte of sampled demand
_NO_LIMIT = 1e9


@dataclass(frozen=True)
class Member:
    """An item in a joint order. Days count from today, which is 0; quantities are in the units of `problem`.

    `periods` gives, for each day on which the item can be ordered, the period of `problem` that the order falls in.
    `alongside` units arrive with today's order whatever it is. `case` units take the room of one case in the van.
    """

    problem: Problem
    periods: Mapping[int, int]
    case: float = 1.0
    alongside: int = 0
    fill_rate: float | None = None

    @property
    def unit_cost(self) -> float:
        return self.problem.costs.unit[0]

    @property
    def reach(self) -> int:
        """The periods that its problem looks past the lead time."""
        return self.problem.horizon - self.problem.lead_time

    @property
    def daily(self) -> float:
        return sum(self.problem.total_demand.mean) / self.problem.horizon


class Sample(NamedTuple):
    """Every array has a first axis of items, but `draws`. Periods count from 0."""

    demand: Singles  # x 2 x periods x paths: the stream that takes the oldest unit, and that which takes the freshest
    mean: Floats  # x 2 x periods
    variance: Floats  # x periods, of both streams together
    on_hand: Floats  # x periods, by the last period of sale; the last stands for "never expires"
    due: Floats  # x periods, by the period of arrival
    lives: Floats  # x any number: the chances of the whole shelf life, one period less, ...
    draws: Singles  # periods x paths, uniform: which life a delivery gets
    facts: Floats  # x the columns below


LEAD, LIFE, BACKLOG, LOST, LIFE_BY_UNIT, CASE_SIZE, LOT, LARGEST, FILL_RATE = range(9)
FIXED, UNIT, HOLDING, SHORTAGE, WASTE, WORTH = range(9, 15)


def sample_of(members: Sequence[Member], days: int, seed: int) -> Sample:
    """The members over `days` past their lead times, with a tail that repeats the last week of their demand."""
    count = len(members)
    paths = int(np.clip(_ITEM_DAYS // (count * days) // 16 * 16, *_PATHS))
    length = max(member.problem.lead_time for member in members) + days + _TAIL
    if count * length > _MOST_ITEM_DAYS:
        raise TooLargeError(
            f"its supplier has {count:,} items here to plan over {length} periods, and the limit is "
            f"{_MOST_ITEM_DAYS // length:,} items. Split them by location, or over several names of the supplier"
        )
    random = np.random.default_rng(seed)
    sample = Sample(
        np.zeros((count, 2, length, paths), np.float32),
        np.zeros((count, 2, length)),
        np.zeros((count, length)),
        np.zeros((count, length)),
        np.zeros((count, length)),
        np.zeros((count, max(len(member.problem.life_chances) for member in members))),
        random.random((length, paths), np.float32),
        np.array([_facts(member, length) for member in members], np.float64),
    )
    for row, member in enumerate(members):
        problem = member.problem
        known = min(problem.horizon, length)
        for period in range(known):
            for stream, chances in enumerate(problem.streams(period + 1)):
                if len(chances) > 1:  # one draw from each of `paths` equal slices of the distribution
                    quantiles = (np.arange(paths) + random.random()) / paths
                    sample.demand[row, stream, period] = np.searchsorted(chances.cumsum()[:-1], quantiles)
        week = min(known, 7)
        sample.demand[row, :, known:] = sample.demand[row][:, known - week + np.arange(length - known) % week]
        for age, units in enumerate(problem.stock.on_hand):
            sample.on_hand[row, min((problem.shelf_life or length + 1) - 2 - age, length - 1)] += units
        sample.due[row, : problem.lead_time + 1] = (*problem.stock.on_order, member.alongside)
        sample.lives[row, : len(problem.life_chances)] = problem.life_chances
    sample.mean[:] = sample.demand.mean(axis=3)
    sample.variance[:] = sample.demand.var(axis=3).sum(axis=1)
    for stream in np.flatnonzero(sample.mean.any(axis=(0, 2))).tolist():
        random.permuted(sample.demand[:, stream], axis=2, out=sample.demand[:, stream])
    return sample


def _facts(member: Member, length: int) -> list[float]:
    problem, rules = member.problem, member.problem.ordering
    fixed, unit, holding = problem.costs.fixed[0], member.unit_cost, problem.costs.holding[0]
    shortage, waste, lost = problem.costs.shortage[0], problem.costs.waste[0], problem.unmet_demand == "lost"
    lot, overhead = economic_lot(member)
    worth = unit + overhead
    if member.fill_rate is not None:  # the target alone decides how much may be short
        shortage = worth * lost
    return [
        *(problem.lead_time, problem.shelf_life or length + 1, problem.stock.backlog, lost),
        *(problem.life_drawn == "unit", rules.case_size, lot, _NO_LIMIT if rules.largest is None else rules.largest),
        *(member.fill_rate or 0.0, fixed, unit, holding, shortage, waste, min(worth, shortage) if lost else worth),
    ]


def economic_lot(member: Member) -> tuple[float, float]:
    """The item's own best order if demand were steady, and what its fixed and holding costs then add to a unit."""
    problem, rules, daily = member.problem, member.problem.ordering, max(member.daily, 1e-9)
    fixed, holding = problem.costs.fixed[0], problem.costs.holding[0]
    lot = math.sqrt(2 * fixed * daily / holding) if holding else _NO_LIMIT * bool(fixed)
    lot = min(lot, daily * min(problem.shelf_life or problem.horizon, problem.horizon), rules.largest or _NO_LIMIT)
    lot = max(round(lot / rules.case_size) * rules.case_size, rules.smallest)
    return lot, fixed / lot + holding * max(min(lot / daily, problem.shelf_life or problem.horizon) - 1, 0) / 2


def positions(member: Member, days: Sequence[int]) -> tuple[Ints, NDArray[np.bool_]]:
    """For each of `days`, the first period (from 0) in which the item can be ordered from then on, and whether that
    is on the day itself. The last day only marks the end."""
    allowed = np.array([day in member.periods for day in days[:-1]] + [False])
    own = [min(member.periods.get(day, days[-1] + 1) - 1, days[-1]) for day in days[:-1]]
    return np.minimum.accumulate(np.array([*own, days[-1]], np.int64)[::-1])[::-1], allowed


def most_value(members: Sequence[Member], max_cases: float) -> float:
    """No order that fits the van and the items' own maximums is worth more."""
    value = 0.0
    for member in sorted(members, key=lambda member: -member.unit_cost * member.case):
        largest = member.problem.ordering.largest
        cases = min(max_cases, math.inf if largest is None else largest / member.case) if member.unit_cost else 0.0
        if cases == math.inf:
            return math.inf
        value, max_cases = value + cases * member.case * member.unit_cost, max_cases - cases
    return value
