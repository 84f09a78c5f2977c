"""A rough idea of the best policy, from textbook formulas. It only sizes the grid."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lotsizing.methods.lookahead.settings import SETTINGS
from lotsizing.methods.lookahead.summary import FIXED, LARGEST, MEAN, SHORTAGE, UNIT, Summary
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem

_FARTHEST = 500  # periods for which stock is ever bought ahead
_NORMAL = NormalDist()


class Needs(NamedTuple):
    mean: float  # of a period's demand
    sd: float
    freshest_share: float
    life: int  # the longest life of a delivery, as far as the horizon shows it; 0 if it never expires
    life_lost: float  # the mean of the periods by which a delivery falls short of that
    ageing: float  # from 0 to 1, how much the age of stock matters
    cycle: float  # periods from one order to the next
    risk: float  # the chance of a shortage in a cycle
    period_cost: float  # the avoidable cost of a period
    positions: Floats  # by period, the most that stock and orders should add up to
    backlog: float  # the most that should be owed


def _score(risk: float) -> float:
    return -_NORMAL.inv_cdf(min(max(risk, 1e-6), 0.5))


def _peaks(totals: Floats, risk: float) -> Floats:
    """For demands with these means and variances, a level that they pass well within the `risk`."""
    score, mean, variance = _score(risk) + SETTINGS.top_margin, totals[..., 0], np.maximum(totals[..., 1], 0.0)
    skew = np.clip(2 * variance / np.maximum(mean, 1e-9) - 1, 0, 3 * np.sqrt(variance))
    return mean + score * np.sqrt(variance) + skew * (score**2 - 1) / 6


def _running_sums(problem: Problem, summary: Summary, periods: int) -> Floats:
    """Of demand's mean and variance, and of the largest orders."""
    index, sums = np.arange(periods), np.zeros((periods + 1, 3))
    sums[1:, :2] = summary.moments[index % problem.horizon, :2]
    sums[1:, 2] = np.minimum(summary.rates[index % problem.horizon, LARGEST], 1e9)
    if not problem.repeat:
        sums[problem.horizon + 1 :] = 0.0
    return sums.cumsum(axis=0)


def needs_of(problem: Problem, summary: Summary) -> Needs:
    horizon, lead, rates, lost = problem.horizon, problem.lead_time, summary.rates, problem.unmet_demand == "lost"
    mean, variance, oldest, _ = summary.moments.mean(axis=0).tolist()
    share, mean, sd = 1 - oldest / mean if mean else 0.0, max(mean, 1e-9), math.sqrt(variance)
    fixed, unit, holding, _, waste, _ = rates.mean(axis=0).tolist()
    holding = max(holding + (1 - problem.discount) * unit, 1e-9)
    margin = max(rates[:, SHORTAGE].max() + problem.terminal.shortage / summary.money - lost * unit, 1e-9)
    deciding = horizon if problem.repeat else horizon - lead
    longest = min(problem.shelf_life or _FARTHEST, _FARTHEST if problem.repeat else deciding)
    shorter, life = np.arange(len(problem.life_chances)), problem.shelf_life or 0
    life, life_lost = (
        life if problem.repeat else min(life, horizon + len(shorter)),
        float(shorter @ problem.life_chances),
    )
    spoiling = unit + waste if life and (problem.repeat or life - shorter[-1] <= horizon) else 0.0
    days: Ints = np.flatnonzero(rates[:, LARGEST]) if rates[:, LARGEST].any() else np.zeros(1, np.int64)
    wait = int((np.append(days[1:], days[0] + horizon if problem.repeat else deciding) - days).max())

    burying = share * min(spoiling, margin) * sd  # the stock that a delivery buries acts like a fixed cost
    economic, dearest = (math.sqrt(2 * (cost + burying) / (holding * mean)) for cost in (fixed, rates[:, FIXED].max()))
    cycle = max(min(max(economic, problem.ordering.smallest / mean), longest), deciding / len(days))
    cover = max(math.ceil(min(SETTINGS.cycle_margin * dearest + np.ptp(rates[:, UNIT]) / holding, longest) - 0.25), 1)
    risk, spoiled = holding * cycle / (holding * cycle + margin), spoiling / (spoiling + margin)

    # The stock that meets the demand of each run of periods, less what the orders after its own cover can bring.
    reach = longest if rates[days, LARGEST].min() < 1e8 else min(cover + wait, longest)
    sums, runs = _running_sums(problem, summary, horizon + lead + reach), np.arange(1, reach + 1)
    demands = sums[days[:, None] + lead + runs] - sums[days, None]
    later = sums[days[:, None] + np.maximum(runs, cover), 2] - sums[days + cover, 2, None]
    peaks = _peaks(demands, risk)
    least = min(problem.ordering.smallest, longest * (mean + 3 * sd) + 1)
    needed = np.maximum((peaks - later).max(axis=1), peaks[:, 0] + least)
    if reach == longest and spoiling:
        needed = np.minimum(
            needed,
            _peaks(demands[:, -1], spoiled) + min(least, problem.ordering.case_size) + (least > mean) * least / 2,
        )
    positions = np.zeros(horizon)
    positions[days] = needed + 1

    ageing = 0.0
    if life:
        staying = cycle + _score(risk) * sd * math.sqrt(lead + cycle) / mean
        shortest = life - 1.5 * math.sqrt(shorter**2 @ problem.life_chances)
        unsold = _NORMAL.cdf((staying - shortest) * mean / (sd * math.sqrt(life + lead) + 1e-9))
        ageing = max(share, min(2 * unsold + unsold * spoiling / (holding * cycle), 1.0))
        risk = max(risk, spoiled * max(min(unsold, 1.0), share * cycle / longest))
    unserved = max(wait, days[0]) + lead
    backlog = summary.moments[:, MEAN].max() * unserved + 2 * sd * math.sqrt(unserved)
    backlog += math.sqrt(2 * fixed * mean / margin) + min(
        problem.ordering.smallest, mean * deciding + least * problem.repeat
    )
    period_cost = fixed / cycle + holding * mean * cycle / 2 + margin * min(risk, 0.5) * (sd + 0.1) / cycle
    backlog = 0.0 if lost else min(backlog, 8 * positions.max())
    return Needs(mean, sd, share, life, life_lost, ageing, cycle, min(risk, 0.5), period_cost, positions, backlog)
