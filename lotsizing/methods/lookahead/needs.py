"""A rough idea of the best policy, from textbook formulas. It only sizes the grid."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lotsizing.methods.lookahead.settings import SETTINGS
from lotsizing.methods.lookahead.summary import FIXED, LARGEST, MEAN, SHORTAGE, UNIT, Summary
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem

_FARTHEST = 500  # periods for which stock is ever bought ahead


class Needs(NamedTuple):
    mean: float  # of a period's demand
    grain: float  # as in `Summary`
    freshest_share: float
    life: int  # the longest life of a delivery, as far as the horizon shows it; 0 if it never expires
    life_lost: float  # the mean of the periods by which a delivery falls short of that
    lots_per_delivery: int
    ageing: float  # from 0 to 1, how much the age of stock matters
    wasting: float  # from 0 to 1, how likely stock is to outlive the next delivery and then expire
    cycle: float  # periods from one order to the next
    risk: float  # the chance of a shortage in a cycle
    backlog: float  # the most that should be owed
    period_cost: float  # the avoidable cost of a period
    weight: float  # of a loss: more where shortage and waste are a large part of all cost
    settling: int  # the periods after which the present no longer matters
    peak_demand: float  # in a period; each step of it is a pass over the grid
    passes: int  # those for the lives of a delivery


def _above(score: float) -> float:
    """The chance that a normal variable passes this many standard deviations."""
    return math.erfc(score / math.sqrt(2)) / 2


def _positions(problem: Problem, summary: Summary, days: Ints, cover: int, reach: int, score: float) -> Floats:
    """For each order day and run of periods: the stock for its demand, less what orders after the `cover` can bring."""
    horizon, lead = problem.horizon, problem.lead_time
    index, sums = np.arange(horizon + lead + reach) % horizon, np.zeros((3, horizon + lead + reach + 1))
    sums[:2, 1:], sums[2, 1:] = summary.moments[index, :2].T, np.minimum(summary.rates[index, LARGEST], 1e9)
    sums[:, horizon + 1 :] *= problem.repeat
    sums, starts, runs = sums.cumsum(axis=1), days[:, None], np.arange(1, reach + 1)
    mean, variance = sums[:2, starts + lead + runs] - sums[:2, starts]
    skew = np.minimum(np.maximum(2 * variance / (mean + 1e-9) - 1, 0), 3 * np.sqrt(variance))
    later = sums[2, starts + np.maximum(runs, cover)] - sums[2, starts + cover]
    return mean + score * np.sqrt(variance) + skew * (score**2 - 1) / 6 - later


def needs_of(problem: Problem, summary: Summary) -> tuple[Needs, Floats]:
    """The needs, and by period the most that stock and orders should add up to."""
    horizon, lead, lost = problem.horizon, problem.lead_time, problem.unmet_demand == "lost"
    mean, variance, oldest, _ = (summary.moments.sum(axis=0) / horizon).tolist()
    share, mean, sd = 1 - oldest / mean if mean else 0.0, max(mean, 1e-9), math.sqrt(variance)
    fixed, unit, holding, _, waste, _ = (summary.rates.sum(axis=0) / horizon).tolist()
    lowest, highest = summary.rates.min(axis=0).tolist(), summary.rates.max(axis=0).tolist()
    holding = max(holding + (1 - problem.discount) * unit, 1e-9)
    margin = max(highest[SHORTAGE] + problem.terminal.shortage / summary.money - lost * unit, 1e-9)
    deciding = horizon if problem.repeat else horizon - lead
    longest = min(problem.shelf_life or _FARTHEST, _FARTHEST if problem.repeat else deciding)
    chances, life = problem.life_chances.tolist(), problem.shelf_life or 0
    life = life if problem.repeat else min(life, horizon + len(chances))
    life_lost = sum(shorter * chance for shorter, chance in enumerate(chances))
    spoiling = unit + waste if life and (problem.repeat or life - len(chances) < horizon) else 0.0
    days = summary.rates[:, LARGEST].nonzero()[0] if highest[LARGEST] else np.zeros(1, np.int64)
    wait = max([*(days[1:] - days[:-1]).tolist(), int(deciding - days[-1] + days[0] * problem.repeat)])

    burying = share * min(spoiling, margin) * sd  # the stock that a delivery buries acts like a fixed cost
    spacing = burying / 50 * (life > 5)  # though it spaces orders out only a little, and with a short life not at all
    economic, dearest = (math.sqrt(2 * cost / (holding * mean)) for cost in (fixed + spacing, highest[FIXED] + burying))
    cycle = max(min(economic, 0.7 * longest), min(problem.ordering.smallest / mean, longest), deciding / len(days))
    bargain = max(highest[UNIT], problem.terminal.salvage / summary.money) - lowest[UNIT]
    cover = max(math.ceil(min(SETTINGS.cycle_margin * dearest + bargain / holding, longest) - 0.25), 1)

    lives = summary.sums[life : life + horizon, MEAN] - summary.sums[:horizon, MEAN]
    slowest = min(float(lives.min()) / (life or 1), mean)  # the demand a period, in the life that has the least

    def unsold(score: float, periods: float) -> float:
        """The chance that the last unit is wasted, of an order for these periods with this safety factor."""
        later_demand = (1 - share) * max((life - 1.5 * life_lost) * slowest - periods * mean, 0)
        spare = later_demand - score * sd * math.sqrt(lead + periods)
        return _above(spare / (sd * math.sqrt(life + lead) + 1e-9)) if life else 0.0

    score, shortest, spoils = 0.0, min(cycle, wait), spoiling / (life or 1)  # the newsvendor's safety factor is sought
    while score < 4.5 and margin * _above(score) > holding * shortest + spoils * unsold(score, shortest):
        score += 0.25
    limited = summary.rates[days, LARGEST].min() < 1e8
    reach = longest if limited else min(cover + wait, longest)
    renewals = max((lead + 1) / max(life - 0.75, 1), 1) if life else 1  # of the safety stock, within the lead time
    needed = _positions(problem, summary, days, cover, reach, (score + SETTINGS.top_margin) * math.sqrt(renewals))
    least = min(problem.ordering.smallest, longest * (mean + 3 * sd) + 1)
    positions = np.zeros(horizon)
    positions[days] = np.maximum(needed.max(axis=1), needed[:, 0] + least) + 1
    if life and problem.ordering.smallest > 0.7 * longest * mean:  # lots too large to sell, with several under way
        under_way = min(problem.ordering.smallest, 4 * least) * (2 + (lead + 2) // life)
        positions[days] = np.maximum(positions[days], under_way)
    if problem.terminal.salvage and limited:  # it may pay to buy all that is allowed, for the salvage
        positions[days] += min(highest[LARGEST], mean * 100) * longest * (bargain > highest[UNIT] - lowest[UNIT])

    # Where shortages are very costly, a whole new lot is ordered while much safety stock is about to expire.
    outliving = min(4 * unsold(score, shortest + 1), 1.0)
    positions *= 1 + outliving * min(max(score - 2, 0), 1) / 2

    wasting = unsold(score, cycle)
    builds_up = summary.rates[days, LARGEST].min() < wait * summary.moments[:, MEAN].max()
    outlasting = unsold(score, reach if builds_up else max(cycle, cover + wait - 1))
    ageing = min(max(share, outlasting * (2 + spoiling / (holding * cycle))), 1.0) * (life > 0)
    unserved = max(wait, int(days[0])) + lead
    backlog = summary.moments[:, MEAN].max() * unserved + 2 * sd * math.sqrt(unserved) + least
    backlog = 0.0 if lost else min(backlog + math.sqrt(2 * fixed * mean / margin), 8 * positions.max())
    risk = _above(score)
    uncertainty = margin * risk * (sd + 0.1) / cycle + spoiling * wasting * sd / (life or 1)
    period_cost = uncertainty + fixed / cycle + holding * mean * cycle / 2
    weight = uncertainty / (SETTINGS.usual_avoidable * unit * mean * max(cycle / 2, 1) + 1e-300)
    needs = Needs(
        mean,
        summary.grain,
        share,
        life,
        life_lost,
        len(chances) if problem.life_drawn == "unit" else 1,
        ageing,
        outliving,
        float(cycle),
        risk,
        float(backlog),
        period_cost,
        min(max(weight, SETTINGS.weights[0]), SETTINGS.weights[1]),
        math.ceil(2 * (min(lead, 48) + 1 + min(life, 3 * cycle) + cycle)),
        (mean + 4 * sd) * (1 + (0 < share < 1)),
        10 * (len(chances) - 1),
    )
    return needs, positions
