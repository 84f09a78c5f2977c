"""Moves many states through one period: every demand with its probability, or one drawn demand each."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lotsizing.model.compiled import compiled
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.model.transition import Rules, advance, rules_of

# What is counted in a period, in the order of the kernels' output. The first five go with problem.COST_KINDS.
ORDERS, BOUGHT, HELD, SHORT, WASTED, SERVED, DEMANDED = range(7)
MEASURES = 7


class Spread(NamedTuple):
    """A probability law over distinct states (rows, as in `model.states`)."""

    states: Ints
    chances: Floats


def push(
    problem: Problem, period: int, spread: Spread, orders: Ints, negligible: float, most_states: int
) -> tuple[Spread | None, Floats]:
    """The law of the next state, and the period's expected measures.

    A (state, demand) pair less likely than `negligible` is left out. The law is None past `most_states`.
    """
    demand = problem.demand.probabilities(period)
    states, chances, measures = _push(
        rules_of(problem),
        spread.states,
        spread.chances,
        orders,
        np.flatnonzero(demand),
        demand,
        negligible,
        most_states,
    )
    return (Spread(states, chances) if len(chances) <= most_states else None), measures


def play(problem: Problem, states: Ints, orders: Ints, demands: Ints) -> Floats:
    """Play one period on each row of `states`, in place. Returns the measures of each row."""
    return _play(rules_of(problem), states, orders, demands)


def cost_rates(problem: Problem, period: int) -> Floats:
    """What one of each of the first five measures costs in `period`."""
    costs, index = problem.costs, problem.index(period)
    return np.array([rate[index] for rate in (costs.fixed, costs.unit, costs.holding, costs.shortage, costs.waste)])


@compiled(inline="always")
def _count(measures: Floats, weight: float, order: int, demand: int, outcome: tuple[int, int, int]) -> None:
    held, unmet, wasted = outcome
    measures[ORDERS] += weight * (order > 0)
    measures[BOUGHT] += weight * order
    measures[HELD] += weight * held
    measures[SHORT] += weight * unmet
    measures[WASTED] += weight * wasted
    measures[SERVED] += weight * max(demand - unmet, 0)
    measures[DEMANDED] += weight * demand


@compiled()
def _play(rules: Rules, states: Ints, orders: Ints, demands: Ints) -> Floats:
    measures = np.zeros((len(states), MEASURES))
    for row in range(len(states)):
        _count(measures[row], 1.0, orders[row], demands[row], advance(rules, states[row], orders[row], demands[row]))
    return measures


@compiled(inline="always")
def _enter(slots: Ints, rows: Ints, row: int) -> int:
    """The first row equal to `rows[row]`, by a hash table of row numbers. A new row is entered as itself."""
    code = 0
    for column in range(rows.shape[1]):
        code = (code + rows[row, column]) * 6364136223846793005
        code ^= code >> 29
    slot = code & (len(slots) - 1)
    while slots[slot] >= 0:
        other, differ = slots[slot], 0
        for column in range(rows.shape[1]):
            differ |= rows[other, column] ^ rows[row, column]
        if differ == 0:
            return other
        slot = (slot + 1) & (len(slots) - 1)
    slots[slot] = row
    return row


@compiled()
def _empty_slots(rows: int) -> Ints:
    size = 16
    while size < 2 * rows:
        size *= 2
    slots = np.empty(size, np.int64)
    for slot in range(size):
        slots[slot] = -1
    return slots


@compiled()
def _first_equal(rows: Ints) -> Ints:
    slots, first = _empty_slots(len(rows)), np.empty(len(rows), np.int64)
    for row in range(len(rows)):
        first[row] = _enter(slots, rows, row)
    return first


def distinct(states: Ints) -> tuple[Ints, Ints]:
    """The distinct rows in order of first appearance, and where each given row stands among them."""
    first = _first_equal(np.ascontiguousarray(states))
    is_new = first == np.arange(len(first))
    return states[is_new], (np.cumsum(is_new) - 1)[first]


@compiled()
def _grown(rows: Ints, chances: Floats, used: int, size: int) -> tuple[Ints, Floats, Ints]:
    more_rows, more_chances, slots = np.empty((size, rows.shape[1]), np.int64), np.zeros(size), _empty_slots(size)
    for row in range(used):
        for column in range(rows.shape[1]):
            more_rows[row, column] = rows[row, column]
        more_chances[row] = chances[row]
        _enter(slots, more_rows, row)
    return more_rows, more_chances, slots


@compiled()
def _push(
    rules: Rules,
    states: Ints,
    chances: Floats,
    orders: Ints,
    support: Ints,
    demand: Floats,
    negligible: float,
    most_states: int,
) -> tuple[Ints, Floats, Floats]:
    used, source = 0, 0
    rows, reached, slots = _grown(states, chances, used, 2 * (len(states) + len(support)))
    measures = np.zeros(MEASURES)
    while source < len(states) and used <= most_states:
        if used + len(support) > len(reached):
            rows, reached, slots = _grown(rows, reached, used, 2 * len(reached))
        # Growing stays out of the inner loops, where swapping arrays would cost a reference count per step.
        while source < len(states) and used + len(support) <= len(reached):
            for units in support:
                chance = chances[source] * demand[units]
                if chance >= negligible:
                    for column in range(states.shape[1]):
                        rows[used, column] = states[source, column]
                    _count(measures, chance, orders[source], units, advance(rules, rows[used], orders[source], units))
                    row = _enter(slots, rows, used)
                    reached[row] += chance
                    used += row == used
            source += 1
    return rows[:used], reached[:used], measures
