"""Demand distributions on whole units, one for each period."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from lotsizing.errors import TooLargeError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Family = Literal["poisson", "negative_binomial", "geometric", "normal", "gamma", "deterministic", "pmf"]
COUNT_FAMILIES = ("poisson", "negative_binomial", "geometric")  # shares of these add up to the same distribution

TAIL = 1e-13  # the mass cut from each end of a distribution: far too little to move a cost by a relative 1e-6
MAX_DEMAND = 10_000_000  # the largest demand in one period that a distribution may reach


@dataclass(frozen=True)
class Demand:
    """Independent demand by period. `mean` and `sd` are filled in for every distribution.

    For `normal` and `gamma` they describe the continuous distribution; `probabilities` gives it rounded to whole units.
    """

    distribution: Family
    mean: tuple[float, ...]
    sd: tuple[float, ...]
    pmf: tuple[tuple[float, ...], ...] | None = None

    @classmethod
    def listed(cls, pmfs: Sequence[Sequence[float]]) -> Demand:
        """Demand from P(0), P(1), ... for each period."""
        means, sds = [], []
        for pmf in pmfs:
            units = np.arange(len(pmf))
            means.append(float(np.average(units, weights=pmf)))
            sds.append(math.sqrt(np.average((units - means[-1]) ** 2, weights=pmf)))
        return cls("pmf", tuple(means), tuple(sds), tuple(tuple(map(float, pmf)) for pmf in pmfs))

    def probabilities(self, period: int) -> Floats:
        """P(D = 0), P(D = 1), ... in `period`, read-only. Periods count from 1, and wrap round past the last."""
        index = (period - 1) % len(self.mean)
        if self.pmf is not None:
            return _listed(self.pmf[index])
        return _rounded(self.distribution, self.mean[index], self.sd[index])

    def at(self, indices: Sequence[int]) -> Demand:
        """The demand of the periods at these indices."""
        mean, sd = (tuple(values[index] for index in indices) for values in (self.mean, self.sd))
        return Demand(self.distribution, mean, sd, self.pmf and tuple(self.pmf[index] for index in indices))

    def share(self, part: float) -> Demand:
        """An independent stream with this part of the mean and of the variance. Only for COUNT_FAMILIES."""
        mean, sd = tuple(part * mean for mean in self.mean), tuple(math.sqrt(part) * sd for sd in self.sd)
        return Demand("poisson" if self.distribution == "poisson" else "negative_binomial", mean, sd)

    def __add__(self, other: Demand) -> Demand:
        """The sum of two independent streams."""
        periods = range(1, len(self.mean) + 1)
        return Demand.listed([np.convolve(self.probabilities(t), other.probabilities(t)).tolist() for t in periods])


def _normalised(mass: Floats) -> Floats:
    mass = mass if mass[-1] else mass[: np.flatnonzero(mass)[-1] + 1]
    mass = mass / mass.sum()
    mass.flags.writeable = False
    return mass


@lru_cache(maxsize=1024)
def _listed(pmf: tuple[float, ...]) -> Floats:
    return _normalised(np.array(pmf, dtype=np.float64))


def _rounded_off(distribution: str, mean: float, sd: float, units: Floats) -> Floats:
    """A continuous distribution on consecutive `units`. Each tail is computed directly, to keep its small values."""
    from scipy import special  # scipy.stats would add half a second to every start

    if distribution == "normal":
        score = (units + 0.5 - mean) / sd
        below, above = special.ndtr(score), special.ndtr(-score)
    else:
        shape, scaled = (mean / sd) ** 2, (units + 0.5) * mean / sd**2
        below, above = special.gammainc(shape, scaled), special.gammaincc(shape, scaled)
    return np.maximum(np.where(below < 0.5, np.diff(below, prepend=0.0), -np.diff(above, prepend=1.0)), 0.0)


@lru_cache(maxsize=1024)
def _rounded(distribution: str, mean: float, sd: float) -> Floats:
    if mean < 1e-100 or sd < 1e-100:
        mass = np.zeros(math.floor(mean + 0.5) + 1)
        mass[-1] = 1.0
        return _normalised(mass)
    # Skewed distributions fall off like exp(-d * mean / variance) far out. This reaches well past a mass of TAIL.
    reach = 9 * sd + (2 if distribution == "normal" else 36 * sd**2 / mean)
    if mean + reach > MAX_DEMAND:
        raise TooLargeError(
            f"demand with mean {mean:g} and sd {sd:g} can pass {MAX_DEMAND:,} units in a period, which is the limit. "
            "Count in a larger unit (cases or kilograms, say)"
        )
    from lotsizing.model.masses import cut_tails, fill_counts  # here, since Numba is slow to import

    first, mass = max(0, int(mean - 9 * sd) - 1), np.zeros(int(mean + reach) + 2)
    if distribution in ("normal", "gamma"):
        mass[first:] = _rounded_off(distribution, mean, sd, np.arange(first, len(mass), dtype=np.float64))
    else:
        fill_counts(float(mean), float(sd), first, mass)
    mass = mass[: cut_tails(mass, TAIL)]
    mass.flags.writeable = False
    return mass
