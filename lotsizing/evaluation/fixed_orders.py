"""Simulates orders that are fixed in advance, and keeps track of whose units are wasted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.model.draws import Draws, draw
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row
from lotsizing.model.transition import Dynamics, close, drawn_units, dynamics_of, life_hazards, receive, take
from lotsizing.runtime.compiled import compiled

_SERVED, _DEMANDED, _OWN_WASTE, _EARLIER_WASTE = range(4)


class Followed(NamedTuple):
    # Four rows by run: the units served and demanded in the periods covered, the waste of the first order, and that
    # of the stock that was on hand or on order before it.
    by_run: Floats
    stock_by_age: Floats  # the mean at the end of each period
    waste: Floats  # the mean of each period


def follow_orders(problem: Problem, orders: list[int], covered: range, runs: int, seed: int) -> Followed:
    """Play `orders`, one a period. Where units of several deliveries expire together, they are sold in proportion."""
    dynamics, hazards, ages = dynamics_of(problem), life_hazards(problem), problem.ages
    states = np.tile(as_row(problem, problem.stock), (runs, 1))
    # By the period of expiry, the shares of that lot that are the first order's and the earlier stock's. With full
    # lives they are the same in every run.
    shares = np.zeros((len(orders) + ages, runs if len(hazards) > 1 else 1, 2))
    shares[: ages + problem.lead_time, :, 1] = 1.0
    followed = Followed(np.zeros((4, runs)), np.zeros((len(orders), ages)), np.zeros(len(orders)))
    for index, order in enumerate(orders):
        draws = draw(problem, index + 1, runs, seed)
        _follow(dynamics, hazards, states, index, order, draws, index + 1 in covered, shares, followed)
    return Followed(followed.by_run, followed.stock_by_age / runs, followed.waste / runs)


@compiled(allocates=False)
def _follow(
    dynamics: Dynamics,
    hazards: Floats,
    states: Ints,
    index: int,
    order: int,
    draws: Draws,
    is_covered: bool,
    shares: Floats,
    followed: Followed,
) -> None:
    ages, by_run, full_life = dynamics.ages, followed.by_run, len(hazards) == 1
    is_own, is_earlier = 1.0 * (index == dynamics.lead_time), 1.0 * (index < dynamics.lead_time)
    if full_life:
        shares[index + ages, 0, 0], shares[index + ages, 0, 1] = is_own, is_earlier
    for run in range(len(states)):
        state, column = states[run], 0 if full_life else run
        delivery, backlog = receive(dynamics, state, order)
        if full_life:
            state[0] = delivery
        for age in range(0 if full_life else len(hazards)):
            arriving = drawn_units(dynamics.life_by_unit, delivery, hazards[age], draws.lives[run, age])
            state[age] += arriving
            delivery -= arriving
            if arriving:
                lot, new = shares[index + ages - age, run], arriving / state[age]
                lot[0], lot[1] = lot[0] + new * (is_own - lot[0]), lot[1] + new * (is_earlier - lot[1])
        oldest, freshest = draws.oldest_first[run], draws.freshest_first[run]
        if dynamics.lifo:
            unmet = take(dynamics, state, backlog + freshest, True)
        else:
            unmet = take(dynamics, state, backlog + oldest, False)
            unmet += take(dynamics, state, freshest, True) if freshest else 0
        _, wasted = close(dynamics, state, unmet)
        if is_covered:
            by_run[_SERVED, run] += max(oldest + freshest - unmet, 0)
            by_run[_DEMANDED, run] += oldest + freshest
        by_run[_OWN_WASTE, run] += wasted * shares[index, column, 0]
        by_run[_EARLIER_WASTE, run] += wasted * shares[index, column, 1]
        followed.waste[index] += wasted
        for age in range(ages):
            followed.stock_by_age[index, age] += state[age]
