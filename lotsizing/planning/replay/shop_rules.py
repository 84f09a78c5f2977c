"""The ordering rules that shops use, each with one setting. They work on the model's whole units."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.model.states import positions

AVERAGE_DAYS = 28


@dataclass(frozen=True)
class Morning:
    """What a rule knows on a day: the forecast from that day on, and average daily sales of late."""

    mean: Floats
    sd: Floats
    average: float
    covers: int  # the days that an order placed now has to last: until the next can arrive, or it expires


Wanted = Callable[[Problem, Morning, Ints, Floats], Floats]  # the units wanted for each row of states and its setting


def _days_of_cover(problem: Problem, morning: Morning, states: Ints, extra_days: Floats) -> Floats:
    return (problem.lead_time + morning.covers + extra_days) * morning.average - positions(problem, states)


def _order_up_to(problem: Problem, morning: Morning, states: Ints, safety_factors: Floats) -> Floats:
    days = slice(problem.lead_time + morning.covers)
    level = morning.mean[days].sum() + safety_factors * math.hypot(*morning.sd[days])
    return level - positions(problem, states)


@dataclass(frozen=True)
class ShopRule:
    """`settings` are those that tuning tries, and `usual` is the one to take untuned."""

    name: str
    wanted: Wanted
    settings: Floats
    usual: float

    def orders(self, problem: Problem, morning: Morning, states: Ints, settings: Floats) -> Ints:
        """What is wanted, to the nearest order that the item's rules allow."""
        wanted, rules = self.wanted(problem, morning, states, settings), problem.ordering
        orders = np.floor(wanted / rules.case_size + 0.5).astype(np.int64) * rules.case_size
        orders = np.where(2 * wanted < rules.smallest, 0, np.maximum(orders, rules.smallest))
        return orders if rules.largest is None else np.minimum(orders, rules.largest)


DAYS_OF_COVER = ShopRule("days-of-cover", _days_of_cover, np.arange(-20, 81) / 10, 0.5)
ORDER_UP_TO = ShopRule("order-up-to", _order_up_to, np.arange(-30, 61) / 10, 1.0)
RULES = (DAYS_OF_COVER, ORDER_UP_TO)
