"""What a sold-out period, or one with no sale, says about demand of a given mean and variance."""

from __future__ import annotations

import math

from lotsizing.runtime.compiled import inner

_MOST_SUMMED = 60  # units, up to which a negative binomial is summed term by term
_REMOTE = 1e-6  # a chance below which demand is taken to have been just what was sold


@inner
def chance_of_zero(mean: float, variance: float) -> float:
    """A negative binomial's. Demand that varies less than Poisson is taken as Poisson in a smaller unit."""
    excess = variance / mean - 1
    return math.exp(-mean * math.log1p(excess) / excess if excess > 1e-9 else -mean * mean / variance)


@inner
def gamma_tail(bound: float, mean: float, variance: float) -> float:
    """The chance that a gamma variable passes `bound`, by Wilson and Hilferty's cube root."""
    ninth = min(variance / (9 * mean * mean), 0.5)
    return 0.5 * math.erfc(((bound / mean) ** (1 / 3) - 1 + ninth) / math.sqrt(2 * ninth))


@inner
def at_least(sold: float, mean: float, variance: float, is_count: bool) -> tuple[float, float]:
    """The mean and variance of demand, given that it was at least `sold`."""
    if is_count and sold <= _MOST_SUMMED and variance > mean:
        odds = 1 - mean / variance
        mass = chance_of_zero(mean, variance)
        chance, first, second = 1.0, mean, variance + mean * mean
        for units in range(round(sold)):
            chance, first, second = chance - mass, first - mass * units, second - mass * units * units
            mass *= (mean * (1 - odds) + odds * units) / (units + 1)
    else:
        bound = sold - 0.5 if is_count else sold
        shape, scaled = mean * mean / variance, bound * mean / variance
        chance = gamma_tail(bound, mean, variance)
        step = math.exp(shape * math.log(scaled) - scaled - math.lgamma(shape + 1))
        first = mean * (chance + step)
        second = (variance + mean * mean) * (chance + step + step * scaled / (shape + 1))
    if chance < _REMOTE:
        return sold, 0.0
    return max(first / chance, sold), max(second / chance - (first / chance) ** 2, 0.0)
