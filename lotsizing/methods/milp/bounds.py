"""Piecewise-linear lower bounds on the expected shortage, for the demand of a run of periods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from lotsizing.analytic.lattice import Lattice
from lotsizing.model.demand import Demand, Floats

# Where the lines touch, as chances of no shortage. Good levels lie above the mean, so most of them do too.
_TOUCHES = ndtr([-2.2, -1.5, -1.0, -0.6, -0.3, 0.0, 0.25, 0.5, 0.75, 1.0, 1.2, 1.4, 1.6, 1.8, 2.05, 2.3, 2.6, 3.0, 3.6])
PIECES = len(_TOUCHES) + 1


@dataclass(frozen=True)
class ShortageBound:
    """Demand D less its mean. With an expected net stock of n, the expected shortage is E (D - E D - n)+.

    That is at least 0, and at least `intercept - chance * n` for each of `lines`. It equals the largest of these
    where they touch it, and everywhere if D takes few values. `safety` is the least n that meets the service level.
    """

    lines: list[tuple[float, float]]
    safety: float

    def shortage(self, net: float) -> float:
        return max(0.0, *(intercept - chance * net for intercept, chance in self.lines))


class ShortageBounds:
    """The `ShortageBound` of the demand from one period to another, both counted from 0 and included."""

    def __init__(self, demand: Demand, service_level: float | None) -> None:
        pmfs = [demand.probabilities(period + 1) for period in range(len(demand.mean))]
        firsts = [int(np.argmax(pmf > 0)) for pmf in pmfs]
        self._periods = [Lattice(1.0, first, pmf[first:]) for first, pmf in zip(firsts, pmfs, strict=True)]
        self._service_level = service_level
        self._known: dict[int, tuple[list[ShortageBound], Lattice]] = {}
        self.means = [period.listed().mean for period in self._periods]
        self.most = [len(pmf) - 1 for pmf in pmfs]
        self.certain = all(len(period.masses) == 1 for period in self._periods)

    def between(self, first: int, last: int) -> ShortageBound:
        bounds, total = self._known.get(first, ([], Lattice(1.0, 0, np.ones(1))))
        while first + len(bounds) <= last:
            total = total.plus(self._periods[first + len(bounds)])
            bounds.append(self._shortage_bound(total.masses / total.masses.sum()))
        self._known = {start: known for start, known in self._known.items() if start == 0} | {first: (bounds, total)}
        return bounds[last - first]

    def _shortage_bound(self, masses: Floats) -> ShortageBound:
        units = np.arange(len(masses))
        excess = units - units @ masses
        below = np.cumsum(masses)
        # The line that counts every demand from a value on as short, even where stock would cover it.
        chances, intercepts = np.cumsum(masses[::-1])[::-1], np.cumsum((masses * excess)[::-1])[::-1]
        if len(masses) <= PIECES:
            starts = units[masses > 0]
        else:
            starts = np.unique(np.minimum(np.searchsorted(below, _TOUCHES) + 1, len(masses) - 1))
        lines = [(float(intercepts[at]), float(chances[at])) for at in starts if at and chances[at] > 1e-6]
        enough = min(int(np.searchsorted(below, (self._service_level or 0.0) - 1e-12)), len(masses) - 1)
        return ShortageBound([(0.0, 1.0), *lines], float(excess[enough]))
