"""Demand paths for the roll-outs, spread far more evenly than independent draws.

Each period's draws are the midpoints of equal slices of its law. They are dealt out along a lattice to the paths,
sorted by their recent demand, so that high and low pasts each meet the whole range of the next demand.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lotsizing.model.demand import Floats, Ints

ROUNDS = (64, 256, 1024)  # the paths in each round of a decision; a round is played only if the last left a doubt
MEMORY = 0.8  # the weight of a period's demand, one period later, in the order of the paths


class Paths(NamedTuple):
    """Round k uses the columns `starts[k]` to `starts[k + 1]`."""

    starts: Ints
    demand: Floats  # by period, counted from the decision
    steps: Floats  # the same draws from the laws on the guide's grid, summed over the periods before
    control: float  # the weight of the control variate


@lru_cache(maxsize=32)
def _slices(seed: int, periods: int) -> Ints:
    """For each period and path, the column of its slice. A longer list begins with the shorter one."""
    columns, start = [], 0
    for size in ROUNDS:
        random = np.random.default_rng([seed, size])
        golden = np.arange(size) * (np.sqrt(5) - 1) / 2
        slices, past = np.empty((periods, size), dtype=np.int64), np.zeros(size)
        for period in range(periods):
            lattice = np.argsort(np.argsort((golden + random.random()) % 1, kind="stable"), kind="stable")
            slices[period, np.argsort(past, kind="stable")] = lattice
            past = MEMORY * past + slices[period]
        columns.append(slices + start)
        start += size
    return np.hstack(columns)


class PathMaker:
    """Makes the paths that start in any period."""

    def __init__(self, laws: list[Floats], grid_laws: list[Floats], seed: int) -> None:
        self._seed = seed
        self.certain = all(np.count_nonzero(law) == 1 for law in laws)
        sizes = (1,) if self.certain else ROUNDS
        self._starts = np.cumsum((0, *sizes))
        chances = np.concatenate([(np.arange(size) + 0.5) / size for size in sizes])
        self._demand, self._steps = (
            np.array([np.searchsorted(np.cumsum(law), chances) for law in kind], dtype=np.float64)
            for kind in (laws, grid_laws)
        )

    def starting(self, period: int, length: int) -> Paths:
        periods = (period + np.arange(length))[:, None] % len(self._demand)
        slices = np.zeros((1, 1), dtype=np.int64) if self.certain else _slices(self._seed, -(-length // 16) * 16)
        picked = periods * self._demand.shape[1] + slices[:length]
        steps = np.zeros((length + 1, picked.shape[1]))
        np.cumsum(self._steps.take(picked), axis=0, out=steps[1:])
        return Paths(self._starts, self._demand.take(picked), steps, float(not self.certain))
