"""The cost of a baseline's parameters: on a fixed sample of demands, or exactly."""

from __future__ import annotations

import math

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.methods.baselines.rule import Parameters, Rule, fill_orders, orders_for
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.draws import Draws, draw
from lotsizing.model.forward import MEASURES, _play, cost_weights
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row
from lotsizing.model.transition import life_hazards
from lotsizing.model.walk import Budget, Walk
from lotsizing.runtime.compiled import compiled

_OWN_DRAWS = 2**64  # added to the seed, so that no evaluation meets the demands that the rule was tuned on
_LEAST_RUNS = 8
_MOST_CALL_WORK = 5e6
_MOST_PERIODS = 2000  # of a discounted run
_STEPS_PER_PUSH = 3000  # what a period of an exact evaluation costs before its first state


def _prices(problem: Problem) -> Floats:
    """By period, the cost of one of each measure."""
    return np.array([cost_weights(problem, period).sum(axis=1) for period in range(1, problem.horizon + 1)])


def _period_weights(problem: Problem) -> Floats:
    """How much each period of a run counts."""
    horizon = problem.horizon
    if not problem.repeat:
        return np.power(problem.discount, np.arange(horizon))
    if problem.discount < 1:
        periods = min(math.ceil(math.log(1e-3) / math.log(problem.discount)), _MOST_PERIODS)
        return np.power(problem.discount, np.arange(max(periods, horizon)))
    warm_up = math.ceil((20 + min(5 * problem.ages, 100) + 5 * problem.lead_time) / horizon) * horizon
    return np.repeat([0.0, 1.0], [warm_up, warm_up * (8 if warm_up < 100 else 2)])


class SampledCost:
    """The cost on about `decisions` simulated periods, which are the same at every call. `work` counts them."""

    def __init__(self, problem: Problem, rule: Rule, decisions: int, most_runs: int, seed: int) -> None:
        self._rule, self._prices, self._weights, self.work = rule, _prices(problem), _period_weights(problem), 0.0
        columns = problem.ages * (1 + problem.lead_time * rule.adds_waste) + problem.lead_time + 1
        run_work = len(self._weights) * (1 + columns / 8)  # in periods of a short-lived item
        runs = min(max(int(2 * decisions / run_work), _LEAST_RUNS), most_runs)
        self._call_work, self.draws_per_period = runs * run_work, runs * len(self._weights) / problem.horizon
        if self._call_work > _MOST_CALL_WORK:
            raise TooLargeError(
                "the horizon, the shelf life and the lead time are together too long for tuning a baseline. "
                "Use longer periods, or leave out a shelf life that is never reached"
            )
        periods = [draw(problem, period + 1, runs, seed + _OWN_DRAWS) for period in range(len(self._weights))]
        self._draws = Draws(*map(np.array, zip(*periods, strict=True)))
        self._opening, self._hazards = np.tile(as_row(problem, problem.stock), (runs, 1)), life_hazards(problem)

    def __call__(self, parameters: Parameters) -> float:
        states, levels = self._opening.copy(), np.array(parameters.levels, np.int64)
        self.work += self._call_work
        scratch = np.empty(len(states), np.int64), np.empty(states.shape[1]), np.empty((len(states), MEASURES))
        played = self._rule, self._hazards, self._draws, self._prices, self._weights
        return _sampled_cost(*played, levels, parameters.cap, states, *scratch) / len(states)


@compiled(allocates=False)
def _sampled_cost(
    rule: Rule,
    hazards: Floats,
    draws: Draws,
    prices: Floats,
    weights: Floats,
    levels: Ints,
    cap: int,
    states: Ints,
    orders: Ints,
    shelf: Floats,
    measures: Floats,
) -> float:
    total = 0.0
    for time in range(len(weights)):
        index = time % len(levels)
        fill_orders(rule, levels[index], cap, index, states, shelf, orders)
        for run in range(len(states)):
            for measure in range(MEASURES):
                measures[run, measure] = 0.0
        today = Draws(draws.oldest_first[time], draws.freshest_first[time], draws.lives[time])
        _play(rule.dynamics, hazards, states, orders, today, measures)
        cost = 0.0
        for run in range(len(states)):
            for measure in range(MEASURES):
                cost += prices[index, measure] * measures[run, measure]
        total += weights[time] * cost
    return total


class _Candidate(Policy):
    def __init__(self, problem: Problem, rule: Rule, parameters: Parameters) -> None:
        super().__init__(problem)
        self._rule, self._parameters = rule, parameters

    def _orders(self, period: int, states: Ints) -> Ints:
        return orders_for(self._rule, self._parameters, period, states)


class ExactCost:
    """The expected cost. A call that would take more than `most_steps` raises TooLargeError. `work` counts steps."""

    def __init__(self, problem: Problem, rule: Rule, most_steps: float) -> None:
        self._problem, self._rule, self.work = problem, rule, 0.0
        self._budget = Budget(math.inf, most_steps, 2_000_000, _STEPS_PER_PUSH)
        self._prices = _prices(problem) * problem.discount ** np.arange(problem.horizon)[:, None]

    def __call__(self, parameters: Parameters) -> float:
        walk = Walk(_Candidate(self._problem, self._rule, parameters), self._budget)
        cost = float(np.vdot([measures for *_, measures in walk.periods(walk.occupancy())], self._prices))
        self.work += walk.steps
        return cost
