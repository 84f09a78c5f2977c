"""An estimate of the most stock that is worth having. It proves nothing: it only says where to try a bound first."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from lotsizing.errors import UnsupportedProblemError
from lotsizing.methods.sdp.state_reduction import ReducedProblem
from lotsizing.model.demand import Ints

_LONGEST_COVER = 1000  # periods that one order may cover, where stock does not expire


def likely_levels(model: ReducedProblem) -> list[int]:
    """By period, a generous level for the stock after ordering."""
    problem, costs, rules = model.problem, model.problem.costs, model.problem.ordering
    free_to_keep = not any(costs.holding) and (problem.discount == 1 or not any(costs.unit)) and all(costs.fixed)
    if free_to_keep and problem.repeat and model.life is None and rules.maximum is None and any(costs.shortage):
        raise UnsupportedProblemError(
            "with no expiry, no holding cost and repeat = true, a larger order is always better, so there is "
            "no optimum. Give costs.holding, shelf_life or ordering.maximum"
        )
    room, peak = rules.smallest + rules.case_size, 3.0 * model.largest_demand
    return [_level(model, period, peak) + room if model.worth_ordering(period) else 0 for period in model.periods]


def _level(model: ReducedProblem, period: int, peak: float) -> int:
    """Cover demand up to the first period that a later order serves more cheaply, and what a maximum keeps it from."""
    problem, arrival = model.problem, period + model.lead
    demand, reach = problem.total_demand, model.life or (_LONGEST_COVER if problem.repeat else problem.horizon)
    price = model.rate("unit", period, period)
    mean = sum(demand.mean[problem.index(t)] for t in range(period, arrival))
    variance = sum(demand.sd[problem.index(t)] ** 2 for t in range(period, arrival))
    before, most = mean, problem.largest_order(period) or math.inf
    level, held, supply, gains = 0.0, 0.0, 0.0, list[tuple[float, float]]()
    for t in range(arrival, model.within_horizon(arrival + reach - 1) + 1):
        own, placed = demand.mean[problem.index(t)], t - model.lead
        if t > arrival and model.worth_ordering(placed):
            # For each later order: its fixed cost not yet paid for by holding, and the landed price that it saves.
            gains.append((model.rate("fixed", placed, period), held + price - model.rate("unit", placed, period)))
        gains = [(fixed - own * saving, saving) for fixed, saving in gains[-8:]]
        if supply or mean - before > most or any(fixed <= 0 <= saving for fixed, saving in gains):
            largest = problem.largest_order(placed) if model.worth_ordering(placed) else 0
            if largest is None or held > model.worth(t, period) or supply > mean + peak:
                break
            supply += largest or 1e-9
        mean, variance = mean + own, variance + demand.sd[problem.index(t)] ** 2
        held += model.rate("holding", t, period)
        shortage = max(problem.costs.shortage) * (model.longest_gap if model.backorders else 1)
        spare = max(
            model.rate("holding", t, t), (price + model.rate("waste", t, t)) / reach / 10, 1e-4 * shortage, 1e-99
        )
        safety = NormalDist().inv_cdf(max(shortage / (shortage + spare), 0.5)) + 1
        level = max(level, mean + safety * math.sqrt(variance) - supply)
    return math.ceil(level)


def unsold(model: ReducedProblem, lots: Ints) -> int:
    """The most of any row of opening `lots` that may expire, and so stands on top of the stock that is needed."""
    if model.life is None:
        return 0
    if model.takes_freshest:
        return int(lots.sum(axis=1).max())
    demand, periods = model.problem.total_demand, [model.problem.index(1 + ahead) for ahead in range(model.count)]
    sold = np.cumsum([demand.mean[t] for t in periods]) - 3 * np.sqrt(np.cumsum([demand.sd[t] ** 2 for t in periods]))
    return int((lots.cumsum(axis=1) - np.maximum(sold, 0)).max(initial=0))
