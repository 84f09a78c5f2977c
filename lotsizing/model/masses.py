"""The compiled steps in working out a demand distribution. A plan makes some twenty for each item."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lotsizing.runtime.compiled import compiled


@compiled(allocates=False)
def fill_counts(mean: float, sd: float, first: int, mass: NDArray[np.float64]) -> None:
    """Poisson or negative binomial probabilities from `first` on, up to a factor, from their ratios.

    Outwards from the mean, nothing can overflow.
    """
    excess, middle = max(1 - mean / (sd * sd), 0.0), int(mean)
    mass[middle] = 1.0
    for units in range(middle, len(mass) - 1):
        mass[units + 1] = mass[units] * ((mean * (1 - excess) + excess * units) / (units + 1))
    for units in range(middle - 1, first - 1, -1):
        mass[units] = mass[units + 1] * ((units + 1) / (mean * (1 - excess) + excess * units))


@compiled(allocates=False)
def band(mass: NDArray[np.float64], tail: float) -> tuple[float, int, int]:
    """The mean, and the quantiles at `tail` and at 1 - `tail`."""
    mean, below, low, high = 0.0, 0.0, 0, 0
    for units in range(len(mass)):
        mean, below = mean + units * mass[units], below + mass[units]
        low, high = low + (below < tail - 1e-12), high + (below < 1 - tail - 1e-12)
    return mean, low, high


@compiled(allocates=False)
def cut_tails(mass: NDArray[np.float64], tail: float) -> int:
    """Clear the share `tail` at each end, and scale the rest to add up to 1. Returns the length that is left."""
    total, low, high, below, above = 0.0, 0, len(mass), 0.0, 0.0
    for units in range(len(mass)):
        total += mass[units]
    while below + mass[low] < tail * total:
        below, mass[low], low = below + mass[low], 0.0, low + 1
    while above + mass[high - 1] < tail * total:
        above, high = above + mass[high - 1], high - 1
    for units in range(low, high):
        mass[units] /= total - below - above
    return high
