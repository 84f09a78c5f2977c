"""`dynamics.step`, compiled, on the rows of `states`.

A period is `receive`, any number of `take`s and `close`. In between, the backlog's slot is free, so the first
`ages + 1` slots of the row hold the whole shelf, freshest first.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.runtime.compiled import compiled


class Dynamics(NamedTuple):
    """What a kernel needs to know of a problem to move stock."""

    ages: int
    lead_time: int
    expires: bool
    lifo: bool  # all demand, and the backlog too, takes the freshest unit
    lost: bool
    life_by_unit: bool


def dynamics_of(problem: Problem) -> Dynamics:
    return Dynamics(
        problem.ages,
        problem.lead_time,
        problem.shelf_life is not None,
        problem.issuing == "lifo",
        problem.unmet_demand == "lost",
        problem.life_drawn == "unit",
    )


@compiled(inline="always")
def receive(dynamics: Dynamics, state: Ints, order: int) -> tuple[int, int]:
    """Place the order and open the shelf, with its freshest slot empty. Returns the delivery and the backlog."""
    ages, delivery = dynamics.ages, order
    for slot in range(ages + dynamics.lead_time, ages, -1):
        delivery, state[slot] = state[slot], delivery
    backlog = state[ages]
    for age in range(ages, 0, -1):
        state[age] = state[age - 1]
    state[0] = 0
    return delivery, backlog


@compiled(inline="always")
def take(dynamics: Dynamics, state: Ints, units: int, freshest_first: bool) -> int:
    """Take `units` off the open shelf. Returns those that it lacks."""
    for turn in range(dynamics.ages + 1):
        age = turn if freshest_first else dynamics.ages - turn
        taken = min(state[age], units)
        state[age] -= taken
        units -= taken
    return units


@compiled(inline="always")
def close(dynamics: Dynamics, state: Ints, unmet: int) -> tuple[int, int]:
    """End the period. Returns the units held and wasted."""
    ages, held = dynamics.ages, 0
    wasted = state[ages] if dynamics.expires else 0
    state[0] += state[ages] - wasted
    for age in range(ages):
        held += state[age]
    state[ages] = 0 if dynamics.lost else unmet
    return held, wasted


@compiled(inline="always")
def advance(dynamics: Dynamics, state: Ints, order: int, demand: int) -> tuple[int, int, int]:
    """Play a period of one stream and full lives in place. Returns the units held, unmet (or still owed) and wasted."""
    delivery, backlog = receive(dynamics, state, order)
    state[0] = delivery
    unmet = take(dynamics, state, backlog + demand, dynamics.lifo)
    held, wasted = close(dynamics, state, unmet)
    return held, unmet, wasted


@compiled(allocates=False)
def binomial_range(trials: int, chance: float) -> tuple[int, int, float]:
    """The first and last count of successes that can matter (the rest have under 1e-20), and the first one's chance."""
    if chance <= 0 or chance >= 1:
        return trials * (chance >= 1), trials * (chance >= 1), 1.0
    mean = trials * chance
    reach = 10 * math.sqrt(mean * (1 - chance)) + 32
    first, last, log_mass = max(0, int(mean - reach)), min(trials, int(mean + reach)), -math.inf
    while log_mass < -600:  # a chance that underflowed could never grow
        ways = math.lgamma(trials + 1.0) - math.lgamma(first + 1.0) - math.lgamma(trials - first + 1.0)
        log_mass = ways + first * math.log(chance) + (trials - first) * math.log1p(-chance)
        first += 1
    return first - 1, last, math.exp(log_mass)


@compiled(allocates=False)
def drawn_units(by_unit: bool, units: int, chance: float, uniform: float) -> int:
    """How many of `units` get a life that has this chance: all or none, or with `by_unit` a binomial quantile."""
    if not by_unit or chance >= 1:
        return units if uniform < chance else 0
    count, last, mass = binomial_range(units, chance)
    while uniform >= mass and count < last:
        uniform -= mass
        mass *= (units - count) / (count + 1) * chance / (1 - chance)
        count += 1
    return count


def life_hazards(problem: Problem) -> Floats:
    """For each life, longest first, the chance that a unit has it, given that it has no longer one."""
    chances = problem.life_chances
    return chances if len(chances) == 1 else (chances / chances[::-1].cumsum()[::-1]).astype(float)
