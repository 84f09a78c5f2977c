"""Demand paths for the roll-outs, spread far more evenly than independent draws.

Each period's draws are the midpoints of equal slices of its law. They are dealt out along a lattice to the paths,
sorted by their recent demand, so that high and low pasts each meet the whole range of the next demand.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lotsizing.methods.lookahead.problem_arrays import kernel
from lotsizing.model.demand import Floats, Ints

ROUNDS = (64, 256, 1024)  # the paths in each round of a decision; a round is played only if the last left a doubt
MEMORY = 0.8  # the weight of a period's demand, one period later, in the order of the paths

_MIDPOINTS = np.concatenate([(np.arange(size) + 0.5) / size for size in ROUNDS])
_MOST_KNOWN = 512


class Paths(NamedTuple):
    """Round k uses the columns `starts[k]` to `starts[k + 1]`."""

    starts: Ints
    demand: Floats  # by period, counted from the decision
    steps: Floats  # the same draws from the laws on the guide's grid, summed over the periods before
    control: float  # the weight of the guide's surprises in a path's cost


@lru_cache(maxsize=8)
def _slices(seed: int, periods: int) -> Ints:
    """For each period and path, the column of its slice. A longer list begins with the shorter one."""
    columns, start = [], 0
    for size in ROUNDS:
        random = np.random.default_rng([seed, size])
        golden = np.arange(size) * (np.sqrt(5) - 1) / 2
        slices, past = np.empty((periods, size), dtype=np.int64), np.zeros(size)
        for period in range(periods):
            lattice = np.argsort(np.argsort((golden + random.random()) % 1))
            slices[period, np.argsort(past, kind="stable")] = lattice
            past = MEMORY * past + slices[period]
        columns.append(slices + start)
        start += size
    return np.hstack(columns)


@kernel
def _deal(slices: Ints, quantiles: Floats, demand: Floats, steps: Floats) -> None:
    for period in range(len(demand)):
        for path in range(demand.shape[1]):
            column = slices[period, path]
            demand[period, path] = quantiles[period, 0, column]
            steps[period + 1, path] = steps[period, path] + quantiles[period, 1, column]


class PathMaker:
    """Makes the paths that start in any period. Demand that is certain needs a single path."""

    def __init__(self, laws: list[Floats], grid_laws: list[Floats], seed: int) -> None:
        self._laws, self._grid_laws, self._seed = laws, grid_laws, seed
        self.outcomes = int(max(map(np.count_nonzero, laws)))  # the most in any period
        self.certain = self.outcomes == 1
        self._starts = np.cumsum((0, 1) if self.certain else (0, *ROUNDS))
        firsts: dict[int, int] = {}
        self._alike = [firsts.setdefault(id(law), period) for period, law in enumerate(laws)]  # first with that law
        self._known: dict[int, Floats] = {}

    def _quantiles(self, period: int) -> Floats:
        period = self._alike[period]
        quantiles = self._known.get(period)
        if quantiles is None:
            if len(self._known) > _MOST_KNOWN:
                self._known.clear()
            laws = self._laws[period], self._grid_laws[period]
            quantiles = np.array([law.cumsum().searchsorted(_MIDPOINTS) for law in laws], dtype=np.float64)
            self._known[period] = quantiles
        return quantiles

    def starting(self, period: int, length: int, control: float, last_round: int) -> Paths:
        starts = self._starts[: last_round + 2]
        demand, steps = np.empty((length, starts[-1])), np.zeros((length + 1, starts[-1]))
        if length > 0:
            quantiles = np.array([self._quantiles((period + ahead) % len(self._laws)) for ahead in range(length)])
            _deal(_slices(self._seed, -(-length // 24) * 24), quantiles, demand, steps)
        return Paths(starts, demand, steps, 0.0 if self.certain else control)
