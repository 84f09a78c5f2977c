"""Chooses the grid: the one with the least estimated loss plus work.

A grid can be made smaller in four ways: a longer step, fewer lots, fewer ages, and a shorter lead time. Every choice of
the four is scored at once, in arrays whose axes are lead time, ages, top level and lots.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.methods.lookahead.grid import Shape
from lotsizing.methods.lookahead.needs import Needs
from lotsizing.methods.lookahead.settings import SETTINGS
from lotsizing.methods.lookahead.summary import MEAN, Summary
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem

_TOPS = np.unique(np.round(4 * 1.09 ** np.arange(72)))[:, None]
_MOST_LOTS = 11
_MOST_SLOTS = 48  # on the shelf, and again under way


class Layout(NamedTuple):
    shape: Shape
    step: float  # units in one step
    stride: int  # periods of life in one slot of the shelf; 0 if the grid has no ages
    skipped: int  # the first periods of the lead time, which the grid leaves out
    stretch: float  # the factor on demand's deviations that makes up for those periods
    tail: float  # the chance of the largest demands, which the next period takes for slightly smaller ones
    tolerance: float  # with `repeat`, how far values may still move in a sweep
    settling: int  # roughly, the periods after which the present no longer matters


def _ages(life: int, life_lost: float) -> Ints:
    """The choices of slots on the shelf and stride."""
    strides = sorted({1, 2, 3, math.ceil(life / 24), math.ceil(life / 12), math.ceil(life / 6)}) if life else []
    aged = [(life if stride == 1 else round(life - life_lost) // stride, stride) for stride in strides]
    aged = [(slots, stride) for slots, stride in aged if 4 * (stride > 1) <= slots <= _MOST_SLOTS]
    return np.array(aged + [(1, 0)] * (not 0 < life <= 2))


def _choose(total: Floats, most: int) -> Floats:
    """Binomial coefficients, along the last axis."""
    parts = np.arange(most + 1)
    return np.cumprod(np.where(parts, np.maximum(total - parts + 1, 0) / np.maximum(parts, 1), 1), axis=-1)


def _loss(
    problem: Problem, needs: Needs, grain: float, shape: tuple[Floats, ...], steps: Floats, strides: Ints
) -> Floats:
    """The estimated per cent of avoidable cost that is lost to the step, the ages and pooling."""
    (shelves, leads, _, _, lots), share, ageing = shape, needs.freshest_share, needs.ageing

    def by_issuing(losses: tuple[float, float]) -> float:
        return (1 - share) * losses[0] + share * losses[1]

    coarse = steps / grain
    loss = (steps > 1) * by_issuing(SETTINGS.step_loss) * (0.1 + coarse**2 / np.sqrt(1 + coarse / 3))
    life_lost = np.where(strides > 0, needs.life - shelves * strides + (strides - 1) / 2, needs.life) / max(
        needs.life, 1
    )
    loss = loss + ageing * SETTINGS.life_loss * life_lost
    under_way = leads / needs.cycle
    blocked = np.maximum(np.minimum(SETTINGS.cycle_margin * under_way, leads) + 1 - lots, 0) * (leads > 1)
    parts = len(problem.life_chances) if problem.life_drawn == "unit" else 1
    spare = np.maximum(lots - 1 - np.maximum(under_way, 1), 0)
    pooling = ageing * (shelves > 1) * by_issuing(SETTINGS.pooling_loss) * parts * SETTINGS.gain_per_lot**spare
    return loss + (lots < shelves + leads) * (pooling + SETTINGS.life_loss * blocked + 0.02 * 0.5**spare)


def choose_layout(problem: Problem, summary: Summary, needs: Needs, effort: float, widening: float) -> Layout:
    lead, horizon, lost = problem.lead_time, problem.horizon, problem.unmet_demand == "lost"
    leads = np.array(sorted({*range(min(lead, _MOST_LOTS)), min(lead, _MOST_SLOTS)}))[:, None, None, None]
    shelves, strides = _ages(needs.life, needs.life_lost).T[:, :, None, None]
    skipped, slots, now = lead - leads, shelves + leads, np.arange(horizon)
    sold = summary.sums[np.minimum(now + skipped, horizon + lead * problem.repeat), MEAN] - summary.sums[now, MEAN]
    positions = widening * np.maximum((needs.positions - sold).max(axis=-1, keepdims=True), 1)
    backlog = widening * np.maximum(needs.backlog - skipped * needs.mean, needs.backlog / (lead + 1))
    steps = np.ceil(positions / _TOPS)
    owed = np.maximum(np.ceil(backlog * _TOPS / positions), 2) * (not lost)
    lots = np.arange(min(int(slots.max()), _MOST_LOTS) + 1)
    sizes = _choose(slots, lots[-1]) * _choose(_TOPS, lots[-1])
    sizes = (sizes if lost else sizes + owed * _choose(leads, lots[-1]) * _choose(_TOPS + owed / 2, lots[-1])).cumsum(
        -1
    )

    # A shortage wipes out the uncertainty of the periods before it, and so does a lot's expiry.
    felt = ((1 - lost * needs.risk / needs.cycle) ** np.arange(lead + 1)).cumsum()
    stretch = np.sqrt(1 + (felt[lead] - felt[leads]) / (felt[leads] + needs.cycle - 1))
    if problem.shelf_life == 1 and lost:
        stretch = np.ones_like(stretch)
    loss = _loss(problem, needs, summary.grain, (shelves, leads, _TOPS, owed, lots), steps, strides)
    loss = loss + SETTINGS.skip_loss * (
        (stretch - 1) * (1 if lost else 5) + (needs.ageing + 0.05) * skipped / (lead + 1)
    )
    loss = loss + SETTINGS.margin_loss * (positions / (steps * _TOPS)) ** 4

    settling = math.ceil(6 * (min(lead, _MOST_SLOTS) + 1 + min(needs.life, 3 * needs.cycle) + needs.cycle))
    kept = np.lcm(horizon, np.maximum(strides, 1)) if problem.repeat else horizon - skipped
    passes = 14 + (needs.mean + 4 * needs.sd) / steps * (1 + (0 < needs.freshest_share < 1))
    passes = passes + 10 * (len(problem.life_chances) - 1) + (shelves == 1) * (leads == 0) * _TOPS * 4
    work = sizes * (passes * (np.maximum(2 * kept, settling) if problem.repeat else kept) + 6 * slots + 60)
    work = work / (effort * max(horizon / 30, 1))
    score = loss + (work - 0.95 * np.minimum(work, SETTINGS.free_work)) / SETTINGS.work_per_percent
    fits = (sizes * (kept + 10 + slots / 4) <= SETTINGS.most_cells) & (_TOPS + owed < 30_000)
    score = np.where(fits & (np.minimum(slots, 2) <= lots) & (lots <= slots), score, math.inf)
    best = np.unravel_index(np.argmin(score), score.shape)
    if score[best] == math.inf:
        raise TooLargeError(
            f"no grid for these {horizon:,} periods fits in the {SETTINGS.most_cells:,.0f} numbers that method "
            "'lookahead' keeps. Use longer periods (weeks, say) or a shorter horizon"
        )

    def chosen(values: Floats | Ints) -> float:
        return float(
            values[tuple(at * (size > 1) for at, size in zip(best[-values.ndim :], values.shape, strict=True))]
        )

    shape = Shape(*(int(chosen(values)) for values in (shelves, leads, _TOPS, owed, lots)))
    tail, tolerance = SETTINGS.tail * needs.risk / effort, SETTINGS.settled * needs.period_cost / math.sqrt(effort)
    return Layout(
        shape,
        chosen(steps),
        int(chosen(strides)),
        lead - shape.lead,
        chosen(stretch),
        min(tail, 1e-3),
        tolerance,
        settling,
    )
