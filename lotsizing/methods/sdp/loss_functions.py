"""Demand over one or more periods, and the expected stock left over or short at each level."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lotsizing.model.demand import Demand, Floats, Ints

_NEGLIGIBLE = 1e-15  # mass dropped from each end of a sum, which would otherwise grow by a whole support a period
_ZERO = np.zeros(1)
_KEPT_SUMS = 4096
_DIRECT_PRODUCTS = 20_000_000  # above this, convolve by FFT


class DiscreteDistribution:
    """A distribution on whole units: `mass[i]` is P(D = low + i)."""

    def __init__(self, mass: Floats, low: int = 0) -> None:
        first = int(mass.cumsum().searchsorted(_NEGLIGIBLE))
        last = len(mass) - int(mass[::-1].cumsum().searchsorted(_NEGLIGIBLE))
        self.mass, self.low, self.high = mass[first:last], low + first, low + last - 1

    def __add__(self, other: DiscreteDistribution) -> DiscreteDistribution:
        if len(self.mass) * len(other.mass) <= _DIRECT_PRODUCTS:
            return DiscreteDistribution(np.convolve(self.mass, other.mass), self.low + other.low)
        length = len(self.mass) + len(other.mass) - 1
        size = 1 << length.bit_length()
        mass = np.fft.irfft(np.fft.rfft(self.mass, size) * np.fft.rfft(other.mass, size))[:length]
        return DiscreteDistribution(np.where(mass > 1e-15 * mass.max(), mass, 0.0), self.low + other.low)

    @cached_property
    def _above(self) -> Floats:
        return np.concatenate([self.mass[::-1].cumsum()[::-1], _ZERO])

    @cached_property
    def _over(self) -> Floats:
        return np.concatenate([_ZERO, self.mass.cumsum().cumsum()])

    @cached_property
    def _under(self) -> Floats:
        return self._above[:0:-1].cumsum()[::-1].copy()

    @cached_property
    def from_zero(self) -> Floats:
        """P(0), P(1), ... up to the largest demand."""
        return np.concatenate([np.zeros(self.low), self.mass])

    @property
    def mean(self) -> float:
        return self.low + float(self._under[0])

    def above(self, levels: Ints) -> Floats:
        """P(D > level)."""
        return self._above.take(levels - (self.low - 1), mode="clip")

    def over(self, levels: Ints) -> Floats:
        """E[max(level - D, 0)]."""
        return self._over.take(levels - self.low, mode="clip") + np.maximum(levels - (self.high + 1), 0)

    def under(self, levels: Ints) -> Floats:
        """E[max(D - level, 0)]."""
        return self._under.take(levels - self.low, mode="clip") + np.maximum(self.low - levels, 0)


class DemandSums:
    """The demand of a problem, by period and summed over runs of periods."""

    def __init__(self, demand: Demand) -> None:
        self._demand = demand
        # Periods with the same distribution share one, and so do their sums.
        self._keys = demand.pmf or tuple(zip(demand.mean, demand.sd, strict=True))
        self._single: dict[object, DiscreteDistribution] = {}
        self._sums: dict[tuple[DiscreteDistribution, DiscreteDistribution], DiscreteDistribution] = {}

    def of(self, period: int) -> DiscreteDistribution:
        key = self._keys[(period - 1) % len(self._keys)]
        if key not in self._single:
            self._single[key] = DiscreteDistribution(self._demand.probabilities(period))
        return self._single[key]

    def sums(self, first: int, last: int) -> Iterator[DiscreteDistribution]:
        """The distributions of D[first], D[first] + D[first + 1], and so on up to `last`."""
        total = None
        for period in range(first, last + 1):
            total = self.of(period) if total is None else self._sum(total, self.of(period))
            yield total

    def _sum(self, first: DiscreteDistribution, second: DiscreteDistribution) -> DiscreteDistribution:
        if (first, second) not in self._sums:
            if len(self._sums) >= _KEPT_SUMS:
                self._sums.clear()
            self._sums[first, second] = first + second
        return self._sums[first, second]
