"""Distributions on evenly spaced values, which can be added up by convolution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotsizing.analytic.distributions import Listed, distribution_of, is_discrete, listed
from lotsizing.errors import LotSizingError, TooLargeError
from lotsizing.model.demand import MAX_DEMAND, TAIL, Floats

_CELLS = 2**18  # the most cells for one continuous distribution
_FINE, _COARSE = 1000, 20  # the cells in a standard deviation: as aimed for, and the fewest accepted
_DIRECT = 10**8  # the most products in a convolution without the FFT, whose rounding swamps the far tails


@dataclass(frozen=True)
class Lattice:
    """`masses` on the values step * first, step * (first + 1), ..."""

    step: float
    first: int
    masses: Floats

    def listed(self) -> Listed:
        return Listed(self.step * (self.first + np.arange(len(self.masses), dtype=np.float64)), self.masses)

    def plus(self, other: Lattice) -> Lattice:
        """The distribution of the sum."""
        if len(self.masses) * len(other.masses) <= _DIRECT:
            masses = np.convolve(self.masses, other.masses)
        else:
            from scipy.signal import fftconvolve

            masses = np.maximum(fftconvolve(self.masses, other.masses), 0.0)
        # Dropping the far ends keeps the width growing with the standard deviation, not with the mean.
        start = int(np.argmax(np.cumsum(masses) > TAIL / 100))
        stop = len(masses) - int(np.argmax(np.cumsum(masses[::-1]) > TAIL / 100))
        return Lattice(self.step, self.first + other.first + start, masses[start:stop])

    def at_least(self, level: float) -> Lattice:
        """The distribution of max(X, level). A level between two values is shared by them, which keeps the mean."""
        cell, part = divmod(level / self.step, 1)
        below = int(cell) - self.first
        if below < 0:
            return self
        lifted = self.masses[: below + 1].sum()
        masses = np.concatenate([[lifted * (1 - part)], self.masses[below + 1 :], [0.0]])
        masses[1] += lifted * part
        return Lattice(self.step, int(cell), masses)


def lattices(demands: Sequence[Any]) -> list[Lattice]:
    """The demands on one lattice: whole units if all are discrete, else a fine grid. Negative demand counts as none."""
    spreads = [math.sqrt(distribution_of(demand).variance) for demand in demands if not is_discrete(demand)]
    step = 1.0
    if spreads:
        widest = max(high - low for low, high in map(_range, demands))
        # A power of two, so that whole units lie on the grid.
        step = 2.0 ** math.ceil(math.log2(max(min(spreads) / _FINE / 2, widest / _CELLS)))
        if step > min(spreads) / _COARSE:
            raise TooLargeError(
                f"demand ranges over {widest:.3g} units, too widely for a grid that can show a standard deviation of "
                f"{min(spreads):.3g}. Use distributions with lighter tails, or wastage_induction, which needs no grid"
            )
    return [(_spread_out if is_discrete(demand) else _rounded)(demand, step) for demand in demands]


def _range(demand: Any) -> tuple[float, float]:
    if is_discrete(demand):
        values = listed(demand).values
        return max(values[0], 0.0), values[-1]
    return max(demand.ppf(TAIL), 0.0), demand.isf(TAIL)


def _rounded(demand: Any, step: float) -> Lattice:
    first, last = (round(end / step) for end in _range(demand))
    below = demand.cdf((np.arange(first, last) + 0.5) * step)
    return Lattice(step, first, np.maximum(np.diff(below, prepend=0.0, append=1.0), 0.0))


def _spread_out(demand: Any, step: float) -> Lattice:
    distribution = listed(demand)
    places = np.maximum(distribution.values, 0.0) / step
    cells = np.rint(places).astype(np.int64)
    if step == 1 and np.abs(places - cells).max() > 1e-9:
        raise LotSizingError("over several periods a discrete demand must take whole values. Count in a smaller unit")
    if cells[-1] - cells[0] > MAX_DEMAND:
        raise TooLargeError(f"demand spans more than {MAX_DEMAND:,} units, which is the limit. Count in a larger unit")
    return Lattice(step, int(cells[0]), np.bincount(cells - cells[0], distribution.masses).astype(np.float64))
