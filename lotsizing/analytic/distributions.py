"""A frozen `scipy.stats` distribution, reduced to what the lemmas need of it: its mean, variance and loss functions."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotsizing.analytic import closed_forms
from lotsizing.analytic.closed_forms import COUNTS, GAMMA, NORMAL, POISSON, Tails
from lotsizing.errors import LotSizingError, NotConvergedError, TooLargeError
from lotsizing.model.demand import MAX_DEMAND, TAIL, Floats

_FAMILIES = {"poisson": POISSON, "nbinom": COUNTS, "norm": NORMAL, "gamma": GAMMA, "erlang": GAMMA, "expon": GAMMA}
_QUADRATURE_ERROR = 1e-6  # the largest error that is accepted, as a share of the distribution's spread


@dataclass(frozen=True)
class Named:
    """A distribution with closed forms."""

    family: int
    mean: float
    variance: float

    def tails(self, level: float) -> Tails:
        return closed_forms.tails(self.family, self.mean, self.variance, level)


class Listed:
    """A distribution with `masses` on `values`."""

    def __init__(self, values: Floats, masses: Floats) -> None:
        self.values, self.masses = values, masses / masses.sum()
        self.mean = float(values @ self.masses)
        self.variance = float((values - self.mean) ** 2 @ self.masses)

    def tails(self, level: float) -> Tails:
        return closed_forms.listed_tails(self.values, self.masses, level)


@dataclass(frozen=True)
class Integrated:
    """Any other continuous distribution. Only the tail beyond the level, seen from the mean, takes quadrature."""

    frozen: Any
    mean: float
    variance: float

    def tails(self, level: float) -> Tails:
        gap = level - self.mean
        first, second = self._beyond(level, 1), self._beyond(level, 2)
        other = first + abs(gap), gap * gap + self.variance - second
        return (first, second, *other) if gap < 0 else (*other, first, second)

    def _beyond(self, level: float, power: int) -> float:
        from scipy.integrate import quad

        # Over quantiles the range is finite, and no narrow peak can be missed.
        distribution = self.frozen
        share, quantile = (
            (distribution.cdf(level), distribution.ppf)
            if level < self.mean
            else (distribution.sf(level), distribution.isf)
        )
        if share < 1e-15:
            return 0.0
        scale = self.variance ** (power / 2)
        value, error, *_ = quad(
            lambda chance: abs(quantile(chance) - level) ** power,
            0,
            share,
            epsabs=1e-11 * scale,
            epsrel=1e-10,
            limit=200,
            full_output=True,
        )
        if not error <= _QUADRATURE_ERROR * scale:
            raise NotConvergedError(
                f"the integral over demand's tail at {level:g} is {value:g}, but may be off by {error:.2g}. "
                "Use a distribution with a lighter tail"
            )
        return float(value)


DemandDistribution = Named | Listed | Integrated


def is_discrete(frozen: Any) -> bool:
    return hasattr(frozen, "pmf")


def distribution_of(frozen: Any) -> DemandDistribution:
    """The cheapest exact route to the loss functions of `frozen`."""
    mean, variance = _checked_moments(frozen)
    family = _FAMILIES.get(getattr(getattr(frozen, "dist", None), "name", ""))
    if family == NORMAL or (family is not None and frozen.support()[0] == 0):
        return Named(family, mean, variance)
    return listed(frozen) if is_discrete(frozen) else Integrated(frozen, mean, variance)


def _checked_moments(frozen: Any) -> tuple[float, float]:
    try:
        with np.errstate(all="ignore"):  # SciPy works out the skewness too, and divides by a variance of zero
            mean, variance = np.asarray(frozen.mean()), np.asarray(frozen.var())
        is_frozen = callable(frozen.ppf) and mean.ndim == 0
    except (AttributeError, TypeError):
        is_frozen = False
    if not is_frozen:
        raise LotSizingError(
            f"a demand should be one frozen scipy.stats distribution, such as poisson(50), not {type(frozen).__name__}"
        )
    if not (0 <= mean < math.inf and variance < math.inf):
        raise LotSizingError(
            f"a demand needs a finite mean of 0 or more and a finite variance, not {mean:g} and {variance:g}. "
            "Check the parameters of the distribution"
        )
    return float(mean), max(float(variance), 0.0)


def listed(frozen: Any) -> Listed:
    """A discrete distribution value by value, out to where the rest of it moves neither its mass nor its variance."""
    table = getattr(frozen, "dist", frozen)
    if hasattr(table, "xk"):  # rv_discrete(values=...), whose values may lie anywhere
        shift = frozen.support()[0] - table.xk[0]
        return Listed(np.array(table.xk + shift, dtype=np.float64), np.array(table.pk, dtype=np.float64))
    mean, variance = _checked_moments(frozen)
    lowest, highest = frozen.support()
    origin = lowest if math.isfinite(lowest) else 0
    reach = 8 * math.sqrt(variance) + 16
    while reach <= MAX_DEMAND / 2:
        first, last = max(lowest, mean - reach), min(highest, mean + reach)
        values = origin + np.arange(math.floor(first - origin), math.floor(last - origin) + 1, dtype=np.float64)
        masses = frozen.pmf(values)
        # The rim of the range shows whether more lies beyond it. A sum could not: rounding is larger than TAIL.
        rim = np.abs(values - mean) > 0.75 * reach
        is_whole = first == lowest and last == highest
        if is_whole or (masses.sum() > 1 - 1e-6 and masses[rim].sum() * reach**2 <= 1e3 * TAIL * max(variance, 1)):
            return Listed(values, masses)
        reach *= 1.5
    raise TooLargeError(
        f"demand with mean {mean:g} and variance {variance:g} spreads over more than {MAX_DEMAND:,} values, which is "
        "the limit. Count in a larger unit, or use a distribution with a lighter tail"
    )
