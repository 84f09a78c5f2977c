"""A problem's demand and costs as the arrays that the kernels read. Periods count from 0."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lotsizing.methods.lookahead.grid import Layout, kernel
from lotsizing.methods.lookahead.settings import SETTINGS
from lotsizing.methods.lookahead.summary import HOLDING, LARGEST, VARIANCE, Summary
from lotsizing.model.demand import Floats
from lotsizing.model.problem import Problem

# The columns of `Periods.rates` after those of `Summary.rates`: the periods until the oldest slot of the shelf expires,
# those before the last one that today's order alone can supply, and the depth of the safety stock in units.
FIRST_EXPIRY, PROTECTED, ZONE = range(LARGEST + 1, LARGEST + 4)
NEVER = 1e9


class Periods(NamedTuple):
    """The problem on the grid. Period t has the order of t, and the demand and stock costs of t + `Layout.skipped`."""

    step: float
    stride: int
    discount: float
    case: float
    smallest: float
    rates: Floats
    demand: Floats  # by period and issuing rule: the weight of each number of steps, and that of the bend after it
    unmet: Floats  # by period and issuing rule: the mean demand beyond each number of steps
    until_expiry: Floats  # by period and slot of the shelf: the row of `Summary.demand_ahead` for that slot's life


@kernel
def _put_on_grid(chances: Floats, step: float, stretch: float, tail: float, demand: Floats, unmet: Floats) -> None:
    """Share each demand between the two nearest steps, and note the spread that this adds, to be taken off again."""
    mean, stretched, last = 0.0, 0.0, len(unmet) - 1
    for units in range(len(chances)):
        mean += units * chances[units]
    for units in range(len(chances)):
        stretched += max(mean + stretch * (units - mean), 0.0) * chances[units]
    per_unit = (1.0 if stretch == 1 or mean == 0 else mean / stretched) / step
    for units in range(len(chances)):
        steps = max(units + (stretch - 1) * (units - mean), 0.0) * per_unit
        below = min(int(steps + 1e-9), last)
        part = max(steps - below, 0.0)
        if below == last:
            unmet[last] += chances[units] * part
            demand[0, last] += chances[units]
        else:
            demand[0, below] += chances[units] * (1 - part)
            demand[0, below + 1] += chances[units] * part
            demand[1, below] += chances[units] * part * (1 - part) / 2
    beyond = 0.0
    for level in range(last, 0, -1):
        beyond += demand[0, level]
        unmet[level - 1] = unmet[level] + beyond
    for level in range(last, 1, -1):
        if demand[0, level] > tail:
            break
        demand[0, level - 1] += demand[0, level]
        demand[0, level] = 0.0


def periods_of(problem: Problem, summary: Summary, layout: Layout, tail: float) -> Periods:
    horizon, skipped, stride, shape = problem.horizon, layout.skipped, layout.stride, layout.shape
    now = np.arange(math.lcm(horizon, stride or 1) if problem.repeat else horizon - skipped)
    index, rates = now % horizon, np.empty((len(now), ZONE + 1))
    rates[:, :FIRST_EXPIRY] = summary.rates[index]
    rates[:, HOLDING:LARGEST] = summary.rates[(now + skipped) % horizon, HOLDING:LARGEST] * problem.discount**skipped
    # Today's order arrives just after the shelf has moved, so it has the longest life that the grid can give.
    rates[:, FIRST_EXPIRY] = stride - (now - shape.lead) % stride if stride else NEVER
    days = np.flatnonzero(summary.rates[:, LARGEST])
    days = np.append(days, days[0] + horizon if problem.repeat and len(days) else horizon)
    rates[:, PROTECTED] = shape.lead + days[np.searchsorted(days, index, "right")] - index - 1
    variances = summary.sums[index + problem.lead_time + 1, VARIANCE] - summary.sums[index + skipped, VARIANCE]
    rates[:, ZONE] = SETTINGS.buried_zone * np.sqrt(variances)
    lives = np.minimum(rates[:, FIRST_EXPIRY, None] + stride * np.arange(shape.shelf), summary.reach).astype(np.int64)
    starts = (index + skipped)[:, None]
    until_expiry = summary.sums[starts + lives] - summary.sums[starts]

    levels, tail = shape.top + shape.owed + 1, min(tail, SETTINGS.most_tail)
    demand, unmet = np.zeros((len(now), 2, 2, levels)), np.zeros((len(now), 2, levels))
    for period in range(len(now)):
        for rule, chances in enumerate(summary.streams[(period + skipped) % horizon]):
            if len(chances) > 1:
                _put_on_grid(chances, layout.step, layout.stretch, tail, demand[period, rule], unmet[period, rule])
    rules = float(problem.ordering.case_size), float(problem.ordering.smallest)
    return Periods(layout.step, stride, float(problem.discount), *rules, rates, demand, unmet, until_expiry)
