"""The expected cost of an order in each of many states: one period played out exactly, and a value for what it leaves.

The period is split at each thing that chance decides. Equal states are merged after each split, so the outcomes of
several are never listed in all combinations.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.model.distinct_states import distinct
from lotsizing.model.problem import Problem
from lotsizing.model.transition import life_hazards

# Within a period a row has the shelf, freshest first, the stock on order, and then these two columns.
_UNPLACED, _UNMET = -2, -1  # the units of the delivery that have no life yet, and the backlog with the demand unmet
_ROWS_AT_A_TIME = 2_000_000
_Split = Callable[[Ints], tuple[Ints, Ints, Floats]]  # gives the rows that can follow, the source of each, its chance


def expected_costs(
    problem: Problem, period: int, states: Ints, orders: Ints, value: Callable[[Ints], Floats]
) -> Floats:
    """For each state and its order, the period's expected cost plus the discounted `value` of the next states."""
    ages, index, costs = problem.ages, problem.index(period), problem.costs
    deliveries = np.column_stack([states[:, ages + 1 :], orders])
    rows = np.column_stack([0 * orders, states[:, :ages], deliveries[:, 1:], deliveries[:, 0], states[:, ages]])
    oldest, freshest = problem.streams(period)
    if problem.issuing == "lifo":
        streams = [(freshest, True)]
    elif problem.shelf_life is None:  # all units are alike, so the streams need not be listed pair by pair
        streams = [(np.convolve(oldest, freshest), False)]
    else:
        streams = [(oldest, False), (freshest, True)][: 1 + (len(freshest) > 1)]
    splits: list[tuple[_Split, int]] = [
        (
            partial(_draw_life, age, hazard, problem.life_drawn == "unit"),
            1 + (hazard < 1) * int(deliveries[:, 0].max(initial=0)),
        )
        for age, hazard in enumerate(life_hazards(problem).tolist())
    ]
    splits += [(partial(_sell, ages + 1, *stream), int(np.count_nonzero(stream[0]))) for stream in streams]
    later = _expected(splits, partial(_closed, problem, index, value=value), rows)
    return costs.fixed[index] * (orders > 0) + costs.unit[index] * orders + later


def _expected(splits: list[tuple[_Split, int]], closed: Callable[[Ints], Floats], rows: Ints) -> Floats:
    """Not a closure: one that calls itself would keep a whole policy alive until the garbage collector came."""
    if not splits:
        return closed(rows)
    (split, branches), parts = splits[0], [np.zeros(0)]
    merged, where = distinct(rows)
    for part in np.array_split(merged, 1 + len(merged) * branches // _ROWS_AT_A_TIME):
        following, sources, chances = split(part)
        parts.append(np.bincount(sources, chances * _expected(splits[1:], closed, following), len(part)).astype(float))
    return np.concatenate(parts)[where]


def terminal_costs(problem: Problem, states: Ints) -> Floats:
    backlogs, terminal = states[:, problem.ages], problem.terminal
    return terminal.shortage * backlogs - terminal.salvage * (states.sum(axis=1) - backlogs) + 0.0


def _draw_life(age: int, hazard: float, by_unit: bool, rows: Ints) -> tuple[Ints, Ints, Floats]:
    sources, units = np.arange(len(rows)), rows[:, _UNPLACED]
    if hazard in (0, 1):
        drawn, chances = units * int(hazard), np.ones(len(rows))
    elif by_unit:
        from scipy import special

        sources = np.repeat(sources, units + 1)
        drawn, units = np.arange(len(sources)) - (np.cumsum(units + 1) - units - 1)[sources], units[sources]
        ways = special.gammaln(units + 1) - special.gammaln(drawn + 1) - special.gammaln(units - drawn + 1)
        chances = np.exp(ways + drawn * np.log(hazard) + (units - drawn) * np.log1p(-hazard))
    else:
        sources, drawn = np.tile(sources, 2), np.append(units, 0 * units)
        chances = np.repeat([hazard, 1 - hazard], len(rows))
    following = rows[sources]
    following[:, age] += drawn
    following[:, _UNPLACED] -= drawn
    return following, sources, chances


def _sell(slots: int, mass: Floats, freshest_first: bool, rows: Ints) -> tuple[Ints, Ints, Floats]:
    demands = np.flatnonzero(mass)
    sources = np.repeat(np.arange(len(rows)), len(demands))
    following = rows[sources]
    following[:, _UNMET] += np.tile(demands, len(rows))
    for age in range(slots) if freshest_first else reversed(range(slots)):
        taken = np.minimum(following[:, age], following[:, _UNMET])
        following[:, age] -= taken
        following[:, _UNMET] -= taken
    return following, sources, np.tile(mass[demands], len(rows))


def _closed(problem: Problem, index: int, rows: Ints, value: Callable[[Ints], Floats]) -> Floats:
    ages, costs, unmet = problem.ages, problem.costs, rows[:, _UNMET]
    states, wasted = rows[:, :_UNPLACED].copy(), rows[:, ages] * (problem.shelf_life is not None)
    states[:, 0] += rows[:, ages] - wasted
    states[:, ages] = unmet * (problem.unmet_demand == "backorder")
    cost = (
        costs.holding[index] * states[:, :ages].sum(axis=1)
        + costs.waste[index] * wasted
        + costs.shortage[index] * unmet
    )
    return cost + problem.discount * (value(states) if len(states) else 0.0)
