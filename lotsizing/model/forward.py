"""Moves many states through one period: every demand with its probability, or one drawn demand each."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.model.transition import Dynamics, advance, dynamics_of
from lotsizing.runtime.compiled import compiled

# What is counted in a period, in the order of the kernels' output. The first five go with problem.COST_KINDS.
ORDERS, BOUGHT, HELD, SHORT, WASTED, SERVED, DEMANDED = range(7)
MEASURES = 7


class StateDistribution(NamedTuple):
    """A probability law over distinct states (rows, as in `model.states`)."""

    states: Ints
    chances: Floats


def push(
    problem: Problem, period: int, spread: StateDistribution, orders: Ints, negligible: float, most_states: int
) -> tuple[StateDistribution | None, Floats]:
    """The law of the next state, and the period's expected measures.

    A (state, demand) pair less likely than `negligible` is left out. The law is None past `most_states`.
    """
    rules, demand, measures = dynamics_of(problem), problem.demand.probabilities(period), np.zeros(MEASURES)
    support, width = np.flatnonzero(demand), spread.states.shape[1]
    reached, source, used = StateDistribution(np.empty((0, width), np.int64), np.empty(0)), 0, 0
    while source < len(orders):
        if used > most_states:
            return None, measures
        room = 2 * (max(used, len(orders)) + len(support))
        grown, slots = StateDistribution(np.empty((room, width), np.int64), np.zeros(room)), _empty_slots(room)
        grown.states[:used], grown.chances[:used] = reached.states[:used], reached.chances[:used]
        reached = grown
        _enter_all(slots, reached.states[:used], np.empty(used, np.int64))
        source, used = _push(rules, spread, orders, source, support, demand, negligible, reached, slots, used, measures)
    return StateDistribution(reached.states[:used], reached.chances[:used]), measures


def play(problem: Problem, states: Ints, orders: Ints, demands: Ints) -> Floats:
    """Play one period on each row of `states`, in place. Returns the measures of each row."""
    measures = np.zeros((len(states), MEASURES))
    _play(dynamics_of(problem), states, orders, demands, measures)
    return measures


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


@compiled(allocates=False)
def _play(rules: Dynamics, states: Ints, orders: Ints, demands: Ints, measures: Floats) -> None:
    for row in range(len(states)):
        _count(measures[row], 1.0, orders[row], demands[row], advance(rules, states[row], orders[row], demands[row]))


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


def _empty_slots(rows: int) -> Ints:
    return np.full(2 << rows.bit_length(), -1, np.int64)


@compiled(allocates=False)
def _enter_all(slots: Ints, rows: Ints, first: Ints) -> None:
    for row in range(len(rows)):
        first[row] = _enter(slots, rows, row)


def distinct(states: Ints) -> tuple[Ints, Ints]:
    """The distinct rows in order of first appearance, and where each given row stands among them."""
    first = np.empty(len(states), np.int64)
    _enter_all(_empty_slots(len(states)), np.ascontiguousarray(states), first)
    is_new = first == np.arange(len(first))
    return states[is_new], (np.cumsum(is_new) - 1)[first]


@compiled(allocates=False)
def _push(
    rules: Dynamics,
    spread: StateDistribution,
    orders: Ints,
    source: int,
    support: Ints,
    demand: Floats,
    negligible: float,
    reached: StateDistribution,
    slots: Ints,
    used: int,
    measures: Floats,
) -> tuple[int, int]:
    """Carry on from row `source` until `reached` may overflow. Returns the next row, and the rows now in use."""
    rows = reached.states
    while source < len(orders) and used + len(support) <= len(rows):
        for units in support:
            chance = spread.chances[source] * demand[units]
            if chance >= negligible:
                for column in range(rows.shape[1]):
                    rows[used, column] = spread.states[source, column]
                _count(measures, chance, orders[source], units, advance(rules, rows[used], orders[source], units))
                row = _enter(slots, rows, used)
                reached.chances[row] += chance
                used += row == used
        source += 1
    return source, used
