"""A cycle priced by the lemmas, with the wastage induction for its later periods (see `analytic.ageing`).

The waste of the old stock does not depend on the order, so the distributions are fitted once. The cost is then
convex in the order, with a slope made of distribution functions alone, and bisection finds where that slope turns.
"""

from __future__ import annotations

import math

import numpy as np

from lotsizing.analytic.closed_forms import (
    COUNTS,
    GAMMA,
    NORMAL,
    POISSON,
    Tails,
    chances,
    listed_tails,
    tails,
    with_waste,
)
from lotsizing.methods.silver.cycle import TIE, Cycle, Kernel
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.runtime.compiled import compiled

_FAMILIES = {"poisson": POISSON, "normal": NORMAL, "gamma": GAMMA}


def pricer(problem: Problem, period: int, cycle: Cycle) -> Kernel:
    demand = problem.demand
    places = [problem.index(period + step) for step in range(len(cycle.holding))]
    moments = np.array([(demand.mean[place], demand.sd[place] ** 2) for place in places], dtype=np.float64)
    # A listed distribution is used as it is in the first period. Empty, it stands for the closed form.
    masses = demand.probabilities(period) if demand.distribution == "pmf" else np.empty(0)
    first = np.array([np.arange(len(masses)), masses], dtype=np.float64)
    family, lots = _FAMILIES.get(demand.distribution, COUNTS), 0 if problem.shelf_life is None else problem.ages
    return lambda states, prices: _price(family, first, moments, lots, cycle, states, prices)


@compiled()
def _tails(family: int, first: Floats, fits: Floats, step: int, level: float) -> Tails:
    if step == 0 and first.shape[1]:
        return listed_tails(first[0], first[1], level)
    return tails(family, fits[step, 0], fits[step, 1], level)


@compiled()
def _cost(family: int, first: Floats, fits: Floats, cycle: Cycle, step: int, level: float) -> float:
    """The cost of holding and shortage in one period of the cycle, which opens with `level` units in all."""
    left, _, short, _ = _tails(family, first, fits, step, max(level, 0.0))
    return cycle.holding[step] * max(left - fits[step, 2], 0.0) + cycle.shortage[step] * (short - min(level, 0.0))


@compiled()
def _falls(family: int, first: Floats, fits: Floats, cycle: Cycle, length: int, level: float) -> bool:
    """Whether the cost of the cycle falls as the stock rises from `level`."""
    slope = cycle.unit
    for step in range(length):
        if level < 0:
            below, above = 0.0, 1.0
        elif step == 0 and first.shape[1]:
            above = first[1, min(int(level) + 1, first.shape[1]) :].sum()
            below = 1 - above
        else:
            below, above = chances(family, fits[step, 0], fits[step, 1], level)
        slope += cycle.holding[step] * below - cycle.shortage[step] * (above - TIE)
    return slope < 0


@compiled()
def _price(family: int, first: Floats, moments: Floats, lots: int, cycle: Cycle, states: Ints, prices: Floats) -> None:
    reach, ages = len(moments), states.shape[1] - 1
    fits = np.empty((reach, 3))  # by period: the fitted mean and variance, and the leftover that is not held
    most = (cycle.largest - cycle.smallest) // cycle.case_size
    for row in range(len(states)):
        backlog = states[row, ages]
        position = float(states[row].sum() - 2 * backlog)
        mean, variance, expired, waste, without = 0.0, 0.0, -backlog, 0.0, 0.0
        for step in range(reach):
            mean += moments[step, 0]
            variance = mean if family == POISSON else variance + moments[step, 1]
            fits[step, 0], fits[step, 1] = mean, variance
            spread, needed = math.sqrt(variance), mean - position

            level = 0.0
            if step < lots:
                expired += states[row, ages - 1 - step]
                level = max(float(expired), 0.0)
            at_level = _tails(family, first, fits, step, level)
            fits[step, 2] = at_level[0]
            # What a normal distribution leaves over at a level of 0 is not stock.
            waste += cycle.waste[step] * (at_level[0] - _tails(family, first, fits, step, 0.0)[0])
            mean, variance = with_waste(mean, variance, level, at_level)
            without += _cost(family, first, fits, cycle, step, position)

            # Orders are counted in cases above the smallest. The cost falls at `low`, and not at `high`.
            base = position + cycle.smallest
            low, high = -1, min(max(int((needed + 2 * spread) / cycle.case_size), 1), most)
            while high < most and _falls(family, first, fits, cycle, step + 1, base + high * cycle.case_size):
                low, high = high, min(2 * high, most)
            while high - low > 1:
                middle = (low + high) // 2
                if _falls(family, first, fits, cycle, step + 1, base + middle * cycle.case_size):
                    low = middle
                else:
                    high = middle

            least, best = np.inf, 0
            for cases in range(max(low, 0), high + 1):
                order = cycle.smallest + cases * cycle.case_size
                cost = cycle.fixed + cycle.unit * order + waste
                for earlier in range(step + 1):
                    cost += _cost(family, first, fits, cycle, earlier, position + order)
                if cost < least * (1 - TIE):
                    least, best = cost, order
            prices[row, step, 0], prices[row, step, 1], prices[row, step, 2] = without + waste, least, best
