"""What the three ways of pricing share: the terms of a cycle, and its cost as a function of the order.

A cycle starts when the order arrives, and has no other order. Its cost is piecewise linear in the order q: a sum of
hinges, weight * max(q + room, 0), where `room` is what the old stock alone would leave over, or less than 0 if it
would fall short. A *curve* holds such a sum, so that one pass prices every order. Entry 0 is its value at q = 0,
entry 1 its slope there, and entry 2 + i the change of slope at q = origin + i.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.runtime.compiled import compiled

TIE = 1e-11  # costs that differ by less than this share are equal
MAX_CURVE = 50_000_000  # the most orders on one curve
_NO_MAXIMUM = 2**52

# Fills prices[row, periods - 1] with a cycle's cost without an order, its cost with the best one, and that order.
Kernel = Callable[[Ints, Floats], None]


class Cycle(NamedTuple):
    """Rates by period of the cycle, discounted to the time of the order, and the rules for that order.

    In the period in which the order itself expires, `holding` is the cost of waste.
    """

    fixed: float
    unit: float
    holding: Floats
    shortage: Floats
    waste: Floats
    smallest: int
    case_size: int
    largest: int


def cycle_of(problem: Problem, period: int, length: int) -> Cycle:
    costs, rules, now = problem.costs, problem.ordering, problem.index(period)
    steps = range(problem.lead_time, problem.lead_time + length)
    holding, shortage, waste = (
        np.array([rates[problem.index(period + step)] * problem.discount**step for step in steps], dtype=np.float64)
        for rates in (costs.holding, costs.shortage, costs.waste)
    )
    if length == problem.shelf_life:
        holding[-1] = waste[-1]
    largest = _NO_MAXIMUM if rules.largest is None else rules.largest
    return Cycle(costs.fixed[now], costs.unit[now], holding, shortage, waste, rules.smallest, rules.case_size, largest)


def new_curve(method: str, span: int) -> Floats:
    """A curve with room for hinges over `span` units."""
    if span > MAX_CURVE:
        raise TooLargeError(
            f"method '{method}' would price {span:,} orders at once; the limit is {MAX_CURVE:,}. "
            "Count in a larger unit, or use 'lookahead'"
        )
    return np.zeros(span + 3)


@compiled(inline="always")
def add_hinge(curve: Floats, origin: int, room: int, weight: float) -> None:
    if room >= 0:
        curve[0] += weight * room
        curve[1] += weight
    else:
        curve[2 - room - origin] += weight


@compiled()
def read_curve(curve: Floats, origin: int, cycle: Cycle, price: Floats) -> None:
    """Fill `price` from the curve: the cost without an order, the least cost with one, and the smallest such order."""
    value, slope, at, passed = curve[0], curve[1], 0, 2
    tie = TIE * (abs(value) + cycle.fixed)
    order, least, best = cycle.smallest, np.inf, 0
    while order <= cycle.largest:
        while passed < len(curve) and origin + passed - 2 < order:
            value += slope * (origin + passed - 2 - at)
            at, slope = origin + passed - 2, slope + curve[passed]
            passed += 1
        cost = cycle.fixed + cycle.unit * order + value + slope * (order - at)
        if cost < least - tie:
            least, best = cost, order
        if passed == len(curve):  # past the last hinge, a larger order saves nothing
            break
        # Below the origin the curve is straight, so only its two ends matter.
        order = max(order + cycle.case_size, min(origin, cycle.largest) // cycle.case_size * cycle.case_size)
    price[0], price[1], price[2] = max(curve[0], 0.0), max(least, 0.0), best
