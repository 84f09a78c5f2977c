"""Chooses the grid: the one with the least estimated loss plus work.

A grid can be made smaller in four ways: a longer step, fewer lots, fewer ages, and a shorter lead time.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.methods.lookahead.grid import Shape, kernel
from lotsizing.methods.lookahead.needs import Needs
from lotsizing.methods.lookahead.settings import SETTINGS, Settings
from lotsizing.methods.lookahead.summary import MEAN, Summary
from lotsizing.model.demand import Floats
from lotsizing.model.problem import Problem

_MOST_SLOTS = 48  # on the shelf, and again under way
_MOST_LOTS = 11
_MOST_LEVELS = 2000


class Layout(NamedTuple):
    shape: Shape
    step: float  # units in one step
    stride: int  # periods of life in one slot of the shelf; 0 if the grid has no ages
    skipped: int  # the first periods of the lead time, which the grid leaves out
    stretch: float  # the factor on demand's deviations that makes up for those periods


class Frame(NamedTuple):
    """A choice of ages and lead time, for which the step and the lots are still open."""

    shelf: int
    lead: int
    position: float  # the most units in stock and on order
    backlog: float
    loss: float
    kept: int  # periods whose costs are stored
    swept: int


@kernel
def _best_shape(settings: Settings, needs: Needs, frame: Frame, effort: float) -> tuple[float, int, int, int]:
    """The least score, with its top level, backlog and lots."""
    slots, share, under_way = frame.shelf + frame.lead, needs.freshest_share, frame.lead / needs.cycle
    alive = (needs.life + frame.lead) / needs.cycle + 1.5
    pooling_loss = settings.pooling_loss[0] * (1 - share) * needs.wasting
    pooling_loss += settings.pooling_loss[1] * share * min(4 / max(needs.life, 1), 1.0)
    rhythm = 1 + 2 * frame.lead * min(4 / max(needs.life, 1), 1.0) ** 3  # of large and small orders, which is delicate
    best = math.inf, 0, 0, 0
    for lots in range(min(slots, 2), min(slots, _MOST_LOTS) + 1):
        blocked = max(min(settings.cycle_margin * under_way, frame.lead) + 1 - lots, 0.0) * (frame.lead > 1)
        crowding = settings.gain_per_lot ** max(lots - 1 - max(under_way, 1.0), 0.0) * needs.lots_per_delivery
        crowding *= min(max(alive - lots, 0.1), 1.0)
        pooled = (pooling_loss * (frame.shelf > 1) + 0.02) * crowding + settings.blocking_loss * blocked
        top = 4
        while top < _MOST_LEVELS:
            step = np.ceil(frame.position / top)
            owed = max(math.ceil(frame.backlog * top / frame.position), 2) if frame.backlog else 0
            states, stocked, owing = 0.0, 1.0, float(owed)
            for held in range(lots + 1):  # the states with this many lots, with and without a backlog
                states += stocked + owing
                stocked *= (slots - held) * max(top - held, 0) / (held + 1) ** 2
                owing *= max(frame.lead - held, 0) * max(top + owed / 2 - held, 0.0) / (held + 1) ** 2
            passes = 14 + needs.passes + needs.peak_demand / step + top * (slots == 1)
            work = states * (passes * frame.swept + 6 * slots + 60) / effort
            work = (work - 0.95 * min(work, settings.free_work)) / settings.work_per_percent
            if work > best[0] or states * (frame.kept + 10 + slots / 4) > settings.most_cells or owed > 20_000:
                break
            coarse = step / needs.grain
            loss = frame.loss + pooled * (lots < slots) + settings.margin_loss * (frame.position / (step * top)) ** 8
            rounding = settings.step_loss[0] * (0.2 + coarse**3 / (1 + coarse**2 / 64))
            rounding += settings.step_loss[1] * share * (rhythm * coarse + 20 * max(coarse - 2, 0.0) ** 2)
            loss += rounding * (step > 1)
            score = needs.weight * max(loss, settings.least_loss) + work + 1e6 * max(work - settings.most_work, 0.0)
            best = (score, top, owed, lots) if score < best[0] else best
            top += 1 + top // 12
    return best


def _ages(needs: Needs) -> list[tuple[int, int, float]]:
    """The choices of slots on the shelf and stride, each with the share of the life that it gets wrong."""
    life, mean_life = needs.life, round(needs.life - needs.life_lost)
    ages = [(life, 1, 0.0)] * (0 < life <= _MOST_SLOTS) + [(1, 0, float(life > 0))] * (not 0 < life <= 2)
    for stride in sorted({2, 3, *(math.ceil(life / slots) for slots in (24, 12, 6))} - {0, 1}):
        if 6 <= mean_life // stride <= _MOST_SLOTS:
            ages.append((mean_life // stride, stride, (needs.life_lost + mean_life % stride + (stride - 1) / 2) / life))
    return ages


def choose_layout(problem: Problem, summary: Summary, needs: Needs, positions: Floats, effort: float) -> Layout:
    """`positions` are the most units that the grid must hold, by period."""
    lead, horizon, lost = problem.lead_time, problem.horizon, problem.unmet_demand == "lost"
    # A shortage wipes out the uncertainty of the periods before it, and so does the expiry of all stock.
    memory = 1 - lost * (1.0 if problem.shelf_life == 1 else SETTINGS.forgetting * math.sqrt(needs.risk / needs.cycle))
    felt, now = (memory ** np.arange(lead + 1)).cumsum().tolist(), np.arange(horizon)
    effort *= max(horizon / 60, SETTINGS.repeat_effort if problem.repeat else 1.0)
    best, layout, ages = math.inf, None, _ages(needs)
    for kept_lead in [min(lead, _MOST_SLOTS), *reversed(range(min(lead, _MOST_LOTS)))]:
        skipped, share = lead - kept_lead, (lead - kept_lead) / (lead + 1)
        stretch = math.sqrt(1 + (felt[lead] - felt[kept_lead]) / (felt[kept_lead] + needs.cycle - 1))
        skipping = (stretch - 1) * (1 if lost else 5) + (needs.ageing + share) * share
        if needs.weight * SETTINGS.skip_loss * skipping > best:
            break
        sold = summary.sums[np.minimum(now + skipped, horizon + lead * problem.repeat), MEAN] - summary.sums[now, MEAN]
        position = max(float((positions - sold).max()), 1.0)
        backlog = max(needs.backlog - skipped * needs.mean, needs.backlog / (lead + 1))
        for shelf, stride, wrong in ages:
            kept = math.lcm(horizon, stride or 1) if problem.repeat else horizon - skipped
            swept = max(2 * kept, needs.settling) if problem.repeat else kept
            loss = SETTINGS.skip_loss * skipping + SETTINGS.life_loss * needs.ageing * wrong
            frame = Frame(shelf, kept_lead, position, backlog, loss, kept, swept)
            score, top, owed, lots = _best_shape(SETTINGS, needs, frame, effort)
            if score < best:
                shape = Shape(shelf, kept_lead, top, owed, lots)
                best, layout = score, Layout(shape, float(math.ceil(position / top)), stride, skipped, stretch)
    if layout is None:
        raise TooLargeError(
            f"no grid for these {horizon:,} periods fits in the {SETTINGS.most_cells:,.0f} numbers that method "
            "'lookahead' keeps. Use longer periods (weeks, say) or a shorter horizon"
        )
    return layout
