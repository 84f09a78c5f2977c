"""The order of a baseline in one state, given its parameters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.model.transition import Dynamics, dynamics_of
from lotsizing.model.whole_numbers import MAX_UNITS
from lotsizing.runtime.compiled import compiled

NO_CAP = MAX_UNITS


class Parameters(NamedTuple):
    levels: tuple[int, ...]  # by period
    cap: int = NO_CAP


class Rule(NamedTuple):
    """All that a baseline needs to know of its problem."""

    dynamics: Dynamics
    adds_waste: bool
    case_size: int
    smallest: int
    largest: Ints  # by period; 0 where no order is allowed
    mean_demand: Floats  # by period, of the stream that takes the oldest unit and of that which takes the freshest
    life_chances: Floats


def rule_of(problem: Problem, adds_waste: bool) -> Rule:
    periods, ordering = range(1, problem.horizon + 1), problem.ordering
    return Rule(
        dynamics_of(problem),
        adds_waste and problem.shelf_life is not None,
        ordering.case_size,
        ordering.smallest,
        np.array([(problem.largest_order(t) or NO_CAP) * problem.may_order(t) for t in periods], np.int64),
        np.array([[mass @ np.arange(len(mass)) for mass in problem.streams(t)] for t in periods]),
        problem.life_chances,
    )


def orders_for(rule: Rule, parameters: Parameters, period: int, states: Ints) -> Ints:
    orders, shelf = np.empty(len(states), np.int64), np.empty(rule.dynamics.ages + 1)
    fill_orders(rule, parameters.levels[period - 1], parameters.cap, period - 1, states, shelf, orders)
    return orders


@compiled(allocates=False)
def fill_orders(rule: Rule, level: int, cap: int, index: int, states: Ints, shelf: Floats, orders: Ints) -> None:
    """For each state, the allowed order that is nearest to what the rule wants. `shelf` is scratch space."""
    case, smallest = rule.case_size, rule.smallest
    largest = min(cap, rule.largest[index]) // case * case
    for row in range(len(states)):
        state = states[row]
        wanted = float(level + 2 * state[rule.dynamics.ages])
        for units in state:
            wanted -= units
        if rule.adds_waste:
            wanted += _waste_before_delivery(rule, index, state, shelf)
        if 2 * wanted < smallest or largest < smallest:
            orders[row] = 0
        else:
            orders[row] = min(max(int(wanted / case + 0.5) * case, smallest), largest)


@compiled(inline="always")
def _waste_before_delivery(rule: Rule, index: int, state: Ints, shelf: Floats) -> float:
    """What expires during the lead time, if every demand and every life on arrival keeps to its mean."""
    dynamics, ages = rule.dynamics, rule.dynamics.ages
    backlog, waste = float(state[ages]), 0.0
    for age in range(ages):
        shelf[age] = state[age]
    for wait in range(dynamics.lead_time):
        for age in range(ages, 0, -1):
            shelf[age] = shelf[age - 1]
        shelf[0] = 0.0
        for age in range(len(rule.life_chances)):
            shelf[age] += rule.life_chances[age] * state[ages + 1 + wait]
        day = (index + wait) % len(rule.mean_demand)
        oldest = rule.mean_demand[day, 0] + backlog * (not dynamics.lifo)
        freshest = rule.mean_demand[day, 1] + backlog * dynamics.lifo
        for age in range(ages + 1):
            taken = min(shelf[ages - age], oldest)
            shelf[ages - age], oldest = shelf[ages - age] - taken, oldest - taken
        for age in range(ages + 1):
            taken = min(shelf[age], freshest)
            shelf[age], freshest = shelf[age] - taken, freshest - taken
        backlog = 0.0 if dynamics.lost else oldest + freshest
        waste += shelf[ages]
    return round(waste * 1e6) / 1e6  # or the noise in a mean would decide how a half is rounded
