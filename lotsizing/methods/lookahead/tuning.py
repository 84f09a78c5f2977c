"""Fits the guide's rule to the real model by a pilot run from the opening stock."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lotsizing.methods.lookahead.base_policy import BasePolicy, room_for
from lotsizing.methods.lookahead.problem_arrays import ProblemArrays
from lotsizing.methods.lookahead.simulator import Simulator
from lotsizing.model.problem import Problem

PILOT_PERIODS = 16
CLOSE = 0.005  # a guide with less error than this is left as it is
POOR = 0.1  # for a guide with more error than this, others are tried
CELL_WIDTH = 0.5  # in standard deviations of a period's demand
_MOST_MOVES = 8  # in one direction at one step size


class Fit(NamedTuple):
    simulator: Simulator
    rule: BasePolicy
    period_cost: float  # a typical period's
    error: float  # the deviation in ten periods' cost that the guide cannot explain, as a share of that cost


def _plain_rule(simulator: Simulator) -> BasePolicy:
    mixers = np.floor(np.sqrt(np.arange(len(simulator.opening)) + math.pi) ** 3 % 1 * 2**26)
    width = max(1.0, float(round(CELL_WIDTH * simulator.spread)))
    setting, periods = simulator.setting, np.arange(1, len(mixers))
    caps = np.ceil(periods * setting.mean.max() + 3 * np.sqrt(periods) * simulator.spread + 2)
    return BasePolicy(
        0.0, 0.0, not setting.lifo, width, caps if setting.expires else caps + 1e18, mixers, np.empty((0, 0, 4))
    )


def _shifted(simulator: Simulator, rule: BasePolicy, depth: int) -> BasePolicy:
    """The best shift of `rule` that a pattern search finds."""
    setting, best = simulator.setting, rule
    paths, room = simulator.paths(0, depth, last_round=1), room_for(setting, depth)
    known = {rule[:3]: float(simulator.costs(rule, paths, room).mean())}

    def improves(other: BasePolicy) -> bool:
        nonlocal best
        if other[:3] not in known:
            known[other[:3]] = float(simulator.costs(other, paths, room).mean())
        better = known[other[:3]] < known[best[:3]] - 1e-4 * abs(known[best[:3]])
        best = other if better else best
        return better

    def moves(timing: float, size: float) -> bool:
        made = 0
        while made < _MOST_MOVES and improves(best._replace(timing=best.timing + timing, size=best.size + size)):
            made += 1
        return made > 0

    if setting.shelf > 2:
        improves(best._replace(foresight=not best.foresight))
    step = max(simulator.spread, simulator.guide.grid.unit) / 2
    for timing, size in ((step, step), (0, step), (step, 0), (0, step / 2), (step / 2, 0)):
        if not moves(-timing, -size):
            moves(timing, size)
    return best


def _fit(simulator: Simulator) -> Fit:
    setting, rule = simulator.setting, _plain_rule(simulator)
    depth = max(PILOT_PERIODS, simulator.depth)
    paths, room = simulator.paths(0, depth, last_round=1), room_for(setting, depth)
    controlled, plain = simulator.costs(rule, paths, room), simulator.costs(rule, paths._replace(control=0.0), room)
    played = max(len(paths.demand) - setting.lead, 1)
    weights = setting.discount ** np.arange(played if setting.repeat else max(setting.horizon - setting.lead, 1))
    period_cost = max(abs(controlled.mean()), abs(plain.mean()), 1e-9) / weights.sum()
    total = period_cost * weights[:played].sum()

    # A poor guide's surprises add noise, so they are weighed by how well they predict the real cost.
    # Surprises too small to judge keep their full weight: they stand in for events too rare to be drawn.
    surprises, prior = plain - controlled, (0.02 * total) ** 2
    slope = (np.mean((plain - plain.mean()) * (surprises - surprises.mean())) + prior) / (surprises.var() + prior)
    simulator.control = 1.0 if slope > 0.85 else 0.0 if slope < 0.2 else round(float(slope), 2)

    error = float(controlled.std() / total * math.sqrt(played / 10))
    if error > CLOSE or setting.lifo or simulator.guide.grid.unit > 1:
        rule = _shifted(simulator, rule, depth)
    return Fit(simulator, rule, float(period_cost), error)


def _plain_cost(fit: Fit) -> float:
    """Guides differ in their surprises and in their value of stock, so they are compared on a long, plain run."""
    simulator, depth = fit.simulator, 2 * PILOT_PERIODS
    paths = simulator.paths(0, depth)._replace(control=0.0)
    blind = simulator.guide._replace(after=np.zeros_like(simulator.guide.after))
    return float(simulator.costs(fit.rule, paths, room_for(simulator.setting, depth), guide=blind).mean())


def best_fit(problem: Problem, setting: ProblemArrays, seed: int) -> Fit:
    """The guide that usually suits the problem, tuned; and if it is poor, the best of it and its neighbours."""
    lead = setting.lead
    usual = 0 if not setting.lost else lead if problem.shelf_life == 1 else max(lead - 1, 0)
    fits = [_fit(Simulator(problem, setting, usual, seed))]
    if fits[0].error > POOR:
        fits += [_fit(Simulator(problem, setting, skip, seed)) for skip in (usual - 1, usual + 1) if 0 <= skip <= lead]
    return min(fits, key=_plain_cost) if len(fits) > 1 else fits[0]
