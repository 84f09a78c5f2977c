"""Chooses the grid: the one with the least estimated loss plus work.

A grid can be made smaller in four ways: a longer step, fewer lots, fewer ages, and a shorter lead time.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.methods.lookahead.grid import Layout, Shape, kernel
from lotsizing.methods.lookahead.needs import Needs
from lotsizing.methods.lookahead.settings import SETTINGS
from lotsizing.methods.lookahead.summary import MEAN, Summary
from lotsizing.model.demand import Floats
from lotsizing.model.problem import Problem

# Limits on memory, and on what the grid's small integers can hold.
_MOST_CELLS = 1e8  # numbers of 8 bytes
_MOST_SLOTS = 48  # on the shelf, and again under way
_MOST_LOTS = 11
_MOST_LEVELS = 2000
_MOST_OWED = 20_000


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
def _best_shape(needs: Needs, frame: Frame, effort: float) -> tuple[float, float, int, int, int]:
    """The least score, with its loss, top level, backlog and lots."""
    slots, share, under_way = frame.shelf + frame.lead, needs.freshest_share, frame.lead / needs.cycle
    burying = share * min(SETTINGS.short_life / max(needs.life, 1), 1.0)
    pooling_loss = SETTINGS.pooling_loss[0] * (1 - share) * needs.wasting + SETTINGS.pooling_loss[1] * burying
    step_loss = SETTINGS.step_loss[0] + SETTINGS.step_loss[1] * burying * (1 + frame.lead)
    alive = (needs.life + frame.lead) / needs.cycle + SETTINGS.spare_lots
    streams, best = 1 + (0 < share < 1), (math.inf, 0.0, 0, 0, 0)
    # A single lot takes in all older stock when it arrives, which is nothing like LIFO.
    for lots in range(min(slots, 1 + (frame.lead > 0 or share * needs.sd > 0)), min(slots, _MOST_LOTS) + 1):
        blocked = max(min(under_way, frame.lead) + 1 - lots, 0.0) * (frame.lead > 1)
        crowding = SETTINGS.gain_per_lot ** (lots - 1 - max(under_way, 1.0)) * needs.lots_per_delivery
        pooled = (
            (pooling_loss * (frame.shelf > 1) + SETTINGS.ageless_loss)
            * crowding
            * min(max(alive - lots, SETTINGS.rare_pooling), 1.0)
        )
        pooled += SETTINGS.single_lot_loss * needs.ageing * needs.sd / needs.mean * (lots == 1)
        pooled = (pooled + SETTINGS.blocking_loss * blocked) * (lots < slots)
        top = 4
        while top < _MOST_LEVELS:
            step = np.ceil(frame.position / top)
            owed = max(math.ceil(frame.backlog * top / frame.position), 2) if frame.backlog else 0
            states, stocked, owing = 0.0, 1.0, float(owed)
            for held in range(lots + 1):  # the states with this many lots, with and without a backlog
                states += stocked + owing
                stocked *= (slots - held) * max(top - held, 0) / (held + 1) ** 2
                owing *= max(frame.lead - held, 0) * max(top + owed / 2 - held, 0.0) / (held + 1) ** 2
            passes = SETTINGS.work_per_state[0] * needs.lives + streams * (needs.mean + 4 * needs.sd) / step
            passes += top / slots * (lots == 1)
            work = states * (passes * frame.swept + SETTINGS.work_per_state[1] * slots) / effort
            price = work / SETTINGS.work_per_percent
            if price > best[0] or states * (1.5 * frame.kept + 10 + slots / 4) > _MOST_CELLS or owed > _MOST_OWED:
                break
            coarse = step / needs.grain * (step > 1)
            loss = (
                frame.loss
                + pooled
                + step_loss * min(max(coarse, coarse**SETTINGS.step_power), SETTINGS.steepest * coarse)
            )
            tightness = SETTINGS.margin_loss * (frame.position / (step * top)) ** 4
            score = needs.weight * max(loss + tightness, SETTINGS.least_loss) + price
            score += max(work - SETTINGS.most_work, 0.0)
            best = (score, loss, top, owed, lots) if score < best[0] else best
            top += 1 + top // 12
    return best


def _ages(needs: Needs) -> list[tuple[int, int, float]]:
    """The choices of slots on the shelf and stride, each with the share of the life that it gets wrong."""
    life, mean_life = needs.life, round(needs.life - needs.life_lost)
    ages = [(life, 1, 0.0)] * (0 < life <= _MOST_SLOTS) + [(1, 0, float(life > 0))] * (not 0 < life <= 2)
    for stride in sorted({2, 3, *(math.ceil(life / slots) for slots in SETTINGS.grouped_slots)} - {0, 1}):
        if SETTINGS.grouped_slots[-1] <= mean_life // stride <= _MOST_SLOTS:
            ages.append((mean_life // stride, stride, (needs.life_lost + mean_life % stride + (stride - 1) / 2) / life))
    return ages


def choose_layout(problem: Problem, summary: Summary, needs: Needs, positions: Floats, effort: float) -> Layout:
    """`positions` are the most units that the grid must hold, by period."""
    lead, horizon, lost = problem.lead_time, problem.horizon, problem.unmet_demand == "lost"
    # A shortage wipes out the uncertainty of the periods before it, and so does the expiry of all stock.
    memory = 1 - lost * (1.0 if problem.shelf_life == 1 else SETTINGS.forgetting * math.sqrt(needs.risk / needs.cycle))
    felt, now = (memory ** np.arange(lead + 1)).cumsum().tolist(), np.arange(horizon)
    effort *= max(horizon / SETTINGS.usual_periods, SETTINGS.repeat_effort if problem.repeat else 1.0)
    best, layout, ages = math.inf, None, _ages(needs)
    for kept_lead in [0] if summary.is_certain else [min(lead, _MOST_SLOTS), *reversed(range(min(lead, _MOST_LOTS)))]:
        skipped, share = lead - kept_lead, (lead - kept_lead) / (lead + 1)
        stretch = math.sqrt(1 + (felt[lead] - felt[kept_lead]) / (felt[kept_lead] + needs.cycle - 1))
        skipping = SETTINGS.skip_loss[not lost] * (stretch - 1) + SETTINGS.skip_loss[0] * (needs.ageing + share) * share
        skipping *= min(needs.sd / needs.grain, 1.0)  # the steadier demand is, the better it can be played ahead
        if needs.weight * skipping > best:
            break
        sold = summary.sums[np.minimum(now + skipped, horizon + lead * problem.repeat), MEAN] - summary.sums[now, MEAN]
        position = max(float((positions - sold).max()), 1.0)
        backlog = max(needs.backlog - skipped * needs.mean, needs.backlog / (lead + 1))
        for shelf, stride, wrong in ages:
            kept = math.lcm(horizon, stride or 1) if problem.repeat else horizon - skipped
            swept = max(2 * kept, needs.settling) if problem.repeat else kept
            loss = skipping + SETTINGS.life_loss[needs.freshest_share > 0] * needs.ageing * wrong
            frame = Frame(shelf, kept_lead, position, backlog, loss, kept, swept)
            score, loss, top, owed, lots = _best_shape(needs, frame, effort)
            if score < best:
                shape, step = Shape(shelf, kept_lead, top, owed, lots), float(math.ceil(position / top))
                best, layout = score, Layout(shape, step, stride, skipped, stretch, loss)
    if layout is None:
        raise TooLargeError(
            f"no grid for these {horizon:,} periods fits in the {_MOST_CELLS:,.0f} numbers that method "
            "'lookahead' keeps. Use longer periods (weeks, say) or a shorter horizon"
        )
    return layout
