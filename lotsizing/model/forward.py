"""Plays one period on many states, each with its own draws, and prices what happened."""

from __future__ import annotations

import numpy as np

from lotsizing.model.costs import COST_KINDS
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.draws import Draws
from lotsizing.model.problem import Problem
from lotsizing.model.transition import Dynamics, close, drawn_units, dynamics_of, life_hazards, receive, take
from lotsizing.runtime.compiled import compiled

# What is counted in a period, in the order of the kernels' output. The first five go with COST_KINDS.
ORDERS, BOUGHT, HELD, SHORT, WASTED, SERVED, DEMANDED, ON_ORDER = range(8)
MEASURES = 8


def play(problem: Problem, states: Ints, orders: Ints, draws: Draws) -> Floats:
    """Play one period on each row of `states`, in place. Returns the measures of each row."""
    measures = np.zeros((len(states), MEASURES))
    _play(dynamics_of(problem), life_hazards(problem), states, orders, draws, measures)
    return measures


def cost_weights(problem: Problem, period: int) -> Floats:
    """By measure and kind of cost, what one of it costs in `period`, before discounting.

    The last period also bears the terminal costs: the salvage is taken off the cost of the units bought.
    """
    index, kinds = problem.index(period), range(len(COST_KINDS))
    weights = np.zeros((MEASURES, len(kinds)))
    weights[kinds, kinds] = [getattr(problem.costs, kind)[index] for kind in COST_KINDS]
    if period == problem.horizon:
        weights[[HELD, ON_ORDER], BOUGHT] -= problem.discount * problem.terminal.salvage
        weights[SHORT, SHORT] += problem.discount * problem.terminal.shortage * (problem.unmet_demand == "backorder")
    return weights


@compiled(allocates=False)
def _play(dynamics: Dynamics, hazards: Floats, states: Ints, orders: Ints, draws: Draws, measures: Floats) -> None:
    for row in range(len(states)):
        state, counts = states[row], measures[row]
        delivery, backlog = receive(dynamics, state, orders[row])
        for age in range(len(hazards)):
            arriving = drawn_units(dynamics.life_by_unit, delivery, hazards[age], draws.lives[row, age])
            state[age] += arriving
            delivery -= arriving
        oldest, freshest = draws.oldest_first[row], draws.freshest_first[row]
        unmet = take(dynamics, state, oldest + backlog * (not dynamics.lifo), False)
        unmet += take(dynamics, state, freshest + backlog * dynamics.lifo, True)
        counts[HELD], counts[WASTED] = close(dynamics, state, unmet)
        counts[ORDERS], counts[BOUGHT], counts[SHORT] = orders[row] > 0, orders[row], unmet
        counts[SERVED], counts[DEMANDED] = max(oldest + freshest - unmet, 0), oldest + freshest
        for slot in range(dynamics.ages + 1, len(state)):
            counts[ON_ORDER] += state[slot]
