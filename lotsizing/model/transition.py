"""`dynamics.step`, compiled, on the rows of `states`."""

from __future__ import annotations

from typing import NamedTuple

from lotsizing.model.demand import Ints
from lotsizing.model.problem import Problem
from lotsizing.runtime.compiled import compiled


class Dynamics(NamedTuple):
    """What a kernel needs to know of a problem to move stock."""

    ages: int
    lead_time: int
    expires: bool
    lifo: bool
    lost: bool


def dynamics_of(problem: Problem) -> Dynamics:
    expires = problem.shelf_life is not None
    return Dynamics(problem.ages, problem.lead_time, expires, problem.issuing == "lifo", problem.unmet_demand == "lost")


@compiled(inline="always")
def advance(rules: Dynamics, state: Ints, order: int, demand: int) -> tuple[int, int, int]:
    """Play one period on `state` in place. Returns the units held, unmet (with any old backlog) and wasted."""
    ages = rules.ages
    delivery = order
    for slot in range(ages + rules.lead_time, ages, -1):
        delivery, state[slot] = state[slot], delivery

    unmet = state[ages] + demand
    if not rules.expires:
        net = state[0] + delivery - unmet
        held, unmet, wasted = max(net, 0), max(-net, 0), 0
        state[0] = held
    else:
        # The backlog's slot is free for now, so the first ages + 1 slots can hold the whole shelf.
        for age in range(ages, 0, -1):
            state[age] = state[age - 1]
        state[0] = delivery
        held = 0
        for turn in range(ages + 1):
            age = turn if rules.lifo else ages - turn
            taken = min(state[age], unmet)
            state[age] -= taken
            unmet -= taken
            held += state[age]
        wasted = state[ages]
        held -= wasted
    state[ages] = 0 if rules.lost else unmet
    return held, unmet, wasted
