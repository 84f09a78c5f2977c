"""Moves a probability distribution over states through one period, exactly.

The period is split at each thing that chance decides: the units of each life in the delivery, and each stream of
demand. Equal states are merged after each, so their outcomes are never listed in all combinations.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.model.distinct_states import empty_slots, enter, enter_all
from lotsizing.model.forward import BOUGHT, DEMANDED, HELD, MEASURES, ON_ORDER, ORDERS, SERVED, SHORT, WASTED
from lotsizing.model.problem import Problem
from lotsizing.model.transition import Dynamics, binomial_range, close, dynamics_of, life_hazards, receive, take
from lotsizing.runtime.compiled import compiled

# Within a period, a row has the open shelf (see `transition`), and then these two more columns.
_UNPLACED, _UNMET = -2, -1  # the units of the delivery that have no life yet, and the backlog with the demand unmet
_LIFE, _OLDEST_FIRST, _FRESHEST_FIRST = range(3)


class StateDistribution(NamedTuple):
    """Distinct states (rows, as in `model.states`) and their probabilities."""

    states: Ints
    chances: Floats


class _Split(NamedTuple):
    """One thing that chance decides. For a life, `mass` holds its hazard alone."""

    kind: int
    age: int
    mass: Floats
    support: Ints
    is_last: bool


def outcomes_per_state(problem: Problem, period: int, largest_delivery: int) -> int:
    """About how many steps `push` takes for each state."""
    lives = (len(problem.life_chances) - 1) * (largest_delivery + 1 if problem.life_drawn == "unit" else 2)
    return lives + sum(int(np.count_nonzero(mass)) for mass in problem.streams(period) if len(mass) > 1) or 1


def push(
    problem: Problem, period: int, before: StateDistribution, orders: Ints, negligible: float, most_states: int
) -> tuple[StateDistribution | None, Floats]:
    """The distribution of the next state, and the period's expected measures.

    A step less likely than `negligible` is left out. The distribution is None past `most_states`.
    """
    dynamics, measures, lives = dynamics_of(problem), np.zeros(MEASURES), life_hazards(problem)
    rows = np.zeros((len(orders), before.states.shape[1] + 2), np.int64)
    rows[:, :_UNPLACED] = before.states
    _open(dynamics, rows, orders, before.chances, len(lives) == 1, measures)

    nothing = np.zeros(0, np.int64)
    splits = [_Split(_LIFE, age, lives[age : age + 1], nothing, False) for age in range(len(lives)) if len(lives) > 1]
    streams = [(kind, mass) for kind, mass in enumerate(problem.streams(period), _OLDEST_FIRST) if len(mass) > 1]
    streams = streams or [(_OLDEST_FIRST, np.ones(1))]
    splits += [_Split(kind, 0, mass.copy(), np.flatnonzero(mass), kind == streams[-1][0]) for kind, mass in streams]
    current: StateDistribution | None = StateDistribution(rows, before.chances)
    for split in splits:
        if current is not None:
            current = _after(dynamics, split, current, negligible, most_states, measures)
    return current and StateDistribution(current.states[:, :_UNPLACED].copy(), current.chances), measures


def _after(
    dynamics: Dynamics, split: _Split, before: StateDistribution, negligible: float, most_states: int, measures: Floats
) -> StateDistribution | None:
    count, width = before.states.shape
    branches = len(split.support)
    if split.kind == _LIFE:  # as many as `binomial_range` can give
        most = int(before.states[:, _UNPLACED].max(initial=0))
        branches = min(most + 1, int(10 * most**0.5) + 68) if dynamics.life_by_unit else 2
    reached, source, used = StateDistribution(np.empty((0, width), np.int64), np.empty(0)), 0, 0
    while source < count:
        if used > most_states:
            return None
        room = 2 * (max(used, count) + branches)
        grown, slots = StateDistribution(np.empty((room, width), np.int64), np.zeros(room)), empty_slots(room)
        grown.states[:used], grown.chances[:used] = reached.states[:used], reached.chances[:used]
        reached = grown
        enter_all(slots, reached.states[:used], np.empty(used, np.int64))
        source, used = _branch(dynamics, split, before, source, branches, negligible, reached, slots, used, measures)
    return StateDistribution(reached.states[:used], reached.chances[:used])


@compiled(allocates=False)
def _open(dynamics: Dynamics, rows: Ints, orders: Ints, chances: Floats, full_life: bool, measures: Floats) -> None:
    for row in range(len(rows)):
        state, order = rows[row], orders[row]
        delivery, backlog = receive(dynamics, state, order)
        state[0 if full_life else _UNPLACED], state[_UNMET] = delivery, backlog
        measures[ORDERS] += chances[row] * (order > 0)
        measures[BOUGHT] += chances[row] * order
        for slot in range(dynamics.ages + 1, dynamics.ages + 1 + dynamics.lead_time):
            measures[ON_ORDER] += chances[row] * state[slot]


@compiled(allocates=False)
def _branch(
    dynamics: Dynamics,
    split: _Split,
    before: StateDistribution,
    source: int,
    branches: int,
    negligible: float,
    reached: StateDistribution,
    slots: Ints,
    used: int,
    measures: Floats,
) -> tuple[int, int]:
    """Carry on from row `source` until `reached` may overflow. Returns the next row, and the rows now in use."""
    rows, hazard, by_unit = reached.states, split.mass[0], split.kind == _LIFE and dynamics.life_by_unit
    while source < len(before.chances) and used + branches <= len(rows):
        origin = before.states[source]
        delivery, first, last, mass = origin[_UNPLACED], 0, branches - 1, 0.0
        if by_unit:
            first, last, mass = binomial_range(delivery, hazard)
        elif split.kind != _LIFE and origin[_UNMET]:  # the backlog is served before any demand
            origin[_UNMET] = take(dynamics, origin, origin[_UNMET], dynamics.lifo)
        for branch in range(first, last + 1):
            if by_unit:
                units, share = branch, mass
                mass *= (delivery - branch) / (branch + 1) * hazard / (1 - hazard) if branch < last else 0.0
            elif split.kind == _LIFE:
                units, share = delivery * branch, hazard if branch else 1 - hazard
            else:
                units, share = split.support[branch], split.mass[split.support[branch]]
            chance = before.chances[source] * share
            if chance < negligible or chance == 0:
                continue
            state = rows[used]
            for column in range(len(state)):
                state[column] = origin[column]
            if split.kind == _LIFE:
                state[split.age] += units
                state[_UNPLACED] -= units
            else:
                unmet = take(dynamics, state, units, split.kind == _FRESHEST_FIRST)
                state[_UNMET] += unmet
                measures[DEMANDED] += chance * units
                measures[SERVED] += chance * (units - unmet)
            if split.is_last:
                held, wasted = close(dynamics, state, state[_UNMET])
                measures[HELD] += chance * held
                measures[WASTED] += chance * wasted
                measures[SHORT] += chance * state[_UNMET]
                state[_UNMET] = 0
            row = enter(slots, rows, used)
            reached.chances[row] += chance
            used += row == used
        source += 1
    return source, used
