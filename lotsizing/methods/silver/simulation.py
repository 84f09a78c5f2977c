"""A cycle priced on sampled demand, for any issuing rule, lead time and kind of unmet demand.

Each path is played up to the order's arrival. From then on, the units sold, held and wasted on it are hinges in the
order (see `cycle`), so one pass over the paths prices every order, and no search can stop at a local minimum.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.methods.silver.cycle import Cycle, Kernel, add_hinge, new_curve, read_curve
from lotsizing.model.demand import Demand, Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.model.transition import Dynamics, advance, dynamics_of
from lotsizing.runtime.compiled import compiled

MAX_CELLS = 100_000_000  # numbers held for the paths of one decision
MAX_MOVES = 2e10  # lots moved while the paths wait for the order
_STREAM = 1978  # keeps these draws apart from those of an evaluation with the same seed


def pricer(problem: Problem, period: int, cycle: Cycle, *, seed: int, samples: int) -> Kernel:
    periods, width = problem.lead_time + len(cycle.holding), problem.ages + 1 + problem.lead_time
    if samples * (periods + width) > MAX_CELLS or samples * problem.lead_time * width > MAX_MOVES:
        raise TooLargeError(
            f"method 'silver-sim' cannot follow {samples:,} paths of {width:,} lots over {periods:,} periods. "
            "Lower samples, or use longer periods"
        )
    paths = np.array([_drawn(problem.demand, period + step, seed, samples) for step in range(periods)])
    span, rules = int(paths.sum(axis=0).max()), dynamics_of(problem)

    def price(states: Ints, prices: Floats) -> None:
        # With freshest first, a larger order can matter even where the old stock covers the backlog.
        backlog = states[:, rules.ages]
        covered = int(np.minimum(backlog, states.sum(axis=1) - backlog).max()) if rules.lifo else 0
        cost, unmet = (new_curve("silver-sim", span + covered) for _ in range(2))
        _price(rules, paths, cycle, cost, unmet, states, prices)

    return price


def _drawn(demand: Demand, period: int, seed: int, samples: int) -> Ints:
    below = np.cumsum(demand.probabilities(period))[:-1]
    return np.searchsorted(below, _quantiles(period, seed, samples), side="right").astype(np.int64)


@lru_cache(maxsize=64)
def _quantiles(period: int, seed: int, samples: int) -> Floats:
    """One draw from each of `samples` equal slices, in random order: a column of a Latin hypercube."""
    generator = np.random.default_rng([seed, period, _STREAM])
    return (generator.permutation(samples) + generator.random(samples)) / samples


@compiled()
def _price(
    rules: Dynamics, paths: Ints, cycle: Cycle, cost: Floats, unmet: Floats, states: Ints, prices: Floats
) -> None:
    ages, samples = rules.ages, paths.shape[1]
    shelves = np.empty((samples if rules.lead_time else 1, states.shape[1]), dtype=np.int64)
    alive = np.empty(samples, dtype=np.int64)  # the old stock that has not reached its expiry, sold or not
    rooms = np.empty(samples, dtype=np.int64)  # the old stock that is left, or less than 0 by what it fell short
    for row in range(len(states)):
        for path in range(len(shelves)):
            shelf = shelves[path]
            for slot in range(len(shelf)):
                shelf[slot] = states[row, slot]
            for step in range(rules.lead_time):
                advance(rules, shelf, 0, paths[step, path])
            alive[path] = shelf[:ages].sum()
        alive[len(shelves) :] = alive[0]
        origin, used = max(2 * states[row, ages] - states[row].sum(), 0), 3
        cost[:] = 0.0
        unmet[:] = 0.0

        for step in range(len(cycle.holding)):
            demands = paths[rules.lead_time + step]
            holding, waste = cycle.holding[step] / samples, cycle.waste[step] / samples
            expiring, lowest = rules.expires and step < ages, 0
            if rules.lost:
                unmet[:used] = 0.0
            for path in range(samples):
                source = path if rules.lead_time else 0
                before = rooms[path] if step else alive[path]
                after = before - demands[path] - (0 if step else shelves[source, ages])
                lot = shelves[source, ages - 1 - step] if expiring else 0
                alive[path] -= lot
                kept = after - lot if rules.lifo else min(after, alive[path])
                rooms[path], lowest = kept, min(lowest, kept)

                unmet[0] += before - after
                add_hinge(unmet, origin, before, -1.0)
                add_hinge(unmet, origin, after, 1.0)
                add_hinge(cost, origin, kept, holding)
                if kept != after:
                    add_hinge(cost, origin, after, waste)
                    add_hinge(cost, origin, kept, -waste)
            used = max(used, 3 - lowest - origin)
            for at in range(used):
                cost[at] += cycle.shortage[step] / samples * unmet[at]
            read_curve(cost[:used], origin, cycle, prices[row, step])
