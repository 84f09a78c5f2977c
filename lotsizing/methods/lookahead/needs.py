"""A rough idea of the best policy, from the economic order quantity and the newsvendor. It only sizes the grid."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lotsizing.methods.lookahead.settings import SETTINGS
from lotsizing.methods.lookahead.summary import FIXED, LARGEST, MEAN, SHORTAGE, UNIT, UNLIMITED, Summary
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem

_FARTHEST = 500  # periods for which stock is ever bought ahead
_SAFEST = 4.5  # the largest safety factor


class Needs(NamedTuple):
    mean: float  # of a period's demand
    sd: float
    grain: float  # as in `Summary`
    freshest_share: float
    life: int  # the longest life of a delivery, as far as the horizon shows it; 0 if it never expires
    life_lost: float  # the mean of the periods by which a delivery falls short of that
    lives: int  # that a delivery can have
    lots_per_delivery: int
    ageing: float  # from 0 to 1, how much it matters that stock expires
    wasting: float  # from 0 to 1, how much it matters which lot does
    cycle: float  # periods from one order to the next
    risk: float  # the chance of a shortage in a cycle
    backlog: float  # the most that should be owed
    period_cost: float  # the avoidable cost of a period
    weight: float  # of a loss: more where shortage and waste are a large part of all cost
    settling: int  # the periods after which the present no longer matters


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
    # The quantile of a negative binomial with these moments, by the expansion of Cornish and Fisher.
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
    chances, life, smallest = problem.life_chances.tolist(), problem.shelf_life or 0, problem.ordering.smallest
    life = life if problem.repeat else min(life, horizon + len(chances))
    life_lost = sum(shorter * chance for shorter, chance in enumerate(chances))
    spoiling = unit + waste if life and (problem.repeat or life - len(chances) < horizon) else 0.0

    # How long an order lasts: `cycle` as a rule, and `cover` at most. `wait` is the longest gap between order days.
    deciding = horizon if problem.repeat else horizon - lead
    longest = min(problem.shelf_life or _FARTHEST, _FARTHEST if problem.repeat else deciding)
    days = summary.rates[:, LARGEST].nonzero()[0] if highest[LARGEST] else np.zeros(1, np.int64)
    wait = max([*(days[1:] - days[:-1]).tolist(), int(deciding - days[-1] + days[0] * problem.repeat)])
    tightest, peak = summary.rates[days, LARGEST].min(), summary.moments[:, MEAN].max() + 1e-9
    economic, dearest = (math.sqrt(2 * cost / (holding * mean)) for cost in (fixed, highest[FIXED]))
    cycle = max(min(economic, longest - math.sqrt(longest) / 2), min(smallest / mean, longest))
    cycle = max(min(cycle, tightest / peak), deciding / len(days))
    salvage = problem.terminal.salvage / summary.money
    bargain = max(highest[UNIT], salvage) - lowest[UNIT]
    dearest *= 1 + SETTINGS.cycle_margin * math.exp(-sd / mean / SETTINGS.steady_spread)
    cover = max(round(min(dearest + bargain / holding, longest) + 0.25), 1)

    lives = summary.sums[life : life + horizon, MEAN] - summary.sums[:horizon, MEAN]
    slowest = min(float(lives.min()) / (life or 1), mean)  # the demand a period, in the life that has the least

    def unsold(score: float, periods: float) -> float:
        """The chance that the last unit is wasted, of an order for these periods with this safety factor."""
        later_demand = (1 - share) * max((life - life_lost) * slowest - periods * mean, 0)
        spare = later_demand - score * sd * math.sqrt(lead + periods)
        return _above(spare / (sd * math.sqrt(life + lead) + 1e-9)) if life else 0.0

    # The newsvendor's safety factor, and the stock that goes with it.
    shortest, spoils, score = min(cycle, wait), spoiling / (life or 1), 0.0
    while score < _SAFEST and margin * _above(score) > holding * shortest + spoils * unsold(score, shortest):
        score += 0.25
    reach = longest if tightest < UNLIMITED else min(cover + wait, longest)
    renewals = max((lead + 1) / life, 1) if life else 1  # of the safety stock, within the lead time
    needed = _positions(problem, summary, days, cover, reach, score * math.sqrt(renewals))
    least, positions = min(smallest, longest * (mean + 3 * sd) + 1), np.zeros(horizon)
    positions[days] = (
        np.maximum(needed.max(axis=1), needed[:, 0] + least) + 1 + share * (least - 1)
    )  # LIFO buries a rest
    if life and smallest > cycle * mean / 2 > longest * mean / 3:  # several large lots can be alive
        positions[days] = np.maximum(positions[days], min(smallest, 4 * least) * (2 + (lead + 2) // life))
    if salvage > lowest[UNIT]:  # it may pay to buy all that is allowed
        last = summary.rates[-longest - 2 * lead :, LARGEST]
        positions[days] += last[last < UNLIMITED].sum()

    unserved = max(wait, int(days[0])) + lead
    backlog = peak * unserved + SETTINGS.backlog_margin * sd * math.sqrt(unserved)
    backlog += least + math.sqrt(2 * fixed * mean / margin)
    uncertainty = (margin * _above(score) / cycle + spoils * unsold(score, cycle)) * (sd + 0.1)
    period_cost = uncertainty + fixed / cycle + holding * mean * cycle / 2
    weight = uncertainty / (SETTINGS.usual_avoidable * unit * mean * max(cycle / 2, 1) + 1e-300)
    outlasting = unsold(score, reach if tightest < wait * peak else max(cycle, cover + wait - 1))
    needs = Needs(
        mean=mean,
        sd=sd,
        grain=summary.grain,
        freshest_share=share,
        life=life,
        life_lost=life_lost,
        lives=len(chances),
        lots_per_delivery=len(chances) if problem.life_drawn == "unit" else 1,
        ageing=min(max(share, outlasting * (SETTINGS.ageing + spoiling / (holding * cycle))), 1.0) * (life > 0),
        wasting=min(SETTINGS.wasting * unsold(score, shortest + 1), 1.0) * min(2 * uncertainty / period_cost, 1.0),
        cycle=float(cycle),
        risk=_above(score),
        backlog=0.0 if lost else float(min(backlog, SETTINGS.most_backlog * positions.max())),
        period_cost=period_cost,
        weight=min(max(weight, SETTINGS.weights[0]), SETTINGS.weights[1]),
        settling=math.ceil(2 * (min(lead, 48) + 1 + min(life, 3 * cycle) + cycle)),
    )
    return needs, positions
