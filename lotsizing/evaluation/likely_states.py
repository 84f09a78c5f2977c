"""The states that a policy is likely to meet, with its order in each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.evaluation.evaluate import AFFORDABLE
from lotsizing.evaluation.sampled import paths
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.distinct_states import distinct
from lotsizing.model.policy import Policy
from lotsizing.model.walk import Walk

_RUNS = 20_000
_WARM_UP = 30  # periods, at least, before a repeating problem's states are taken as typical


@dataclass(frozen=True)
class LikelyStates:
    period: int
    states: Ints
    chances: Floats
    orders: Ints


def likely_states(policy: Policy, least_chance: float, seed: int = 0) -> tuple[list[LikelyStates], int | None]:
    """By period, the states at least this likely, and the number of runs if their chances had to be simulated.

    With `repeat`, the chances are averaged over some cycles that follow a warm-up.
    """
    problem = policy.problem
    cycles = 2 * -(-max(_WARM_UP, 3 * (problem.ages + problem.lead_time)) // problem.horizon) if problem.repeat else 1
    try:
        return _gathered(policy, _pushed(policy, cycles), cycles, least_chance), None
    except TooLargeError:
        played = paths(policy, cycles * problem.horizon, _RUNS, seed)
        seen = (LikelyStates(period, states, np.full(_RUNS, 1 / _RUNS), orders) for period, states, orders, _ in played)
        return _gathered(policy, seen, cycles, least_chance), _RUNS


def _pushed(policy: Policy, cycles: int) -> Iterator[LikelyStates]:
    walk = Walk(policy, AFFORDABLE)
    current = walk.start
    for cycle in range(cycles):
        for period, distribution, orders, following, _ in walk.periods(current):
            yield LikelyStates(
                cycle * policy.problem.horizon + period, distribution.states, distribution.chances, orders
            )
            current = following


def _gathered(policy: Policy, seen: Iterator[LikelyStates], cycles: int, least_chance: float) -> list[LikelyStates]:
    horizon, skipped = policy.problem.horizon, cycles // 2
    merged: dict[int, LikelyStates] = {}
    for part in seen:
        if part.period <= skipped * horizon:
            continue
        period = policy.problem.index(part.period) + 1
        old = merged.get(period, LikelyStates(period, part.states[:0], part.chances[:0], part.orders[:0]))
        states, where = distinct(np.vstack([old.states, part.states]))
        orders = np.zeros(len(states), np.int64)
        orders[where] = np.append(old.orders, part.orders)
        chances = np.bincount(where, np.append(old.chances, part.chances / (cycles - skipped))).astype(np.float64)
        merged[period] = LikelyStates(period, states, chances, orders)
    tables = []
    for table in merged.values():
        rows = np.flatnonzero(table.chances >= min(least_chance, table.chances.max()))
        rows = rows[np.lexsort(table.states[rows].T[::-1])]
        tables.append(LikelyStates(table.period, table.states[rows], table.chances[rows], table.orders[rows]))
    return tables
