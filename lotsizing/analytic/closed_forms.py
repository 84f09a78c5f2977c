"""The loss functions of the Poisson, negative binomial, normal and gamma distributions, compiled.

For demand D with mean m and variance v, and a level y, each distribution has an `edge` g and a `lever` k with

    E[m - D; D <= y] = g        E[(D - m)^2; D <= y] = v F(y) - g k

                          g                       k
    Poisson               m f(n)                  n + 1 - m          n = floor(y)
    negative binomial     (n + r) t f(n)          n + 1 - m + t      t = v / m - 1, r = m / t
    normal                v f(y)                  y - m
    gamma                 t y f(y)                y - m + t          t = v / m

The first two moments of (y - D)+ and (D - y)+ follow. `symbolic` derives the same forms from the densities.
"""

from __future__ import annotations

import math
from typing import Any

import llvmlite.binding
from numba import types
from numba.extending import get_cython_function_address
from scipy.special import cython_special

from lotsizing.model.demand import Floats
from lotsizing.runtime.compiled import compiled

# The families that a mean and a variance are fitted to. COUNTS is the negative binomial, or the Poisson if the two
# are equal, or the normal if the variance is the smaller. With no variance, each family is a single point.
POISSON, COUNTS, NORMAL, GAMMA = range(4)

Tails = tuple[float, float, float, float]  # E (y - D)+, E (y - D)+^2, E (D - y)+, E (D - y)+^2

_EQUAL = 1e-9  # a variance within this share of the mean counts as equal to it


def _special(name: str, arguments: int) -> Any:
    """SciPy's function for use in kernels. It is linked by name, as code that holds an address cannot be cached."""
    # Which variant of a function takes doubles differs between releases of SciPy.
    signature = '"double (' + "double, " * arguments + "int"
    exported = cython_special.__pyx_capi__
    variants = (name, f"__pyx_fuse_0{name}", f"__pyx_fuse_1{name}")
    variant = next(variant for variant in variants if signature in repr(exported.get(variant)))
    llvmlite.binding.add_symbol(f"lotsizing_{name}", get_cython_function_address(cython_special.__name__, variant))
    return types.ExternalFunction(f"lotsizing_{name}", types.float64(*[types.float64] * arguments, types.intc))


_gammainc, _gammaincc = _special("gammainc", 2), _special("gammaincc", 2)
_betainc, _betaln = _special("betainc", 3), _special("betaln", 2)


@compiled()
def _shape(family: int, mean: float, variance: float) -> int:
    """The family that is really used, with COUNTS now meaning the negative binomial alone."""
    if family != COUNTS or variance > mean * (1 + _EQUAL):
        return family
    return POISSON if variance >= mean * (1 - _EQUAL) else NORMAL


@compiled()
def chances(family: int, mean: float, variance: float, level: float) -> tuple[float, float]:
    """P(D <= level) and P(D > level). The smaller is computed directly, so that it keeps its digits."""
    if variance < 1e-200 or mean < 1e-100:
        return (1.0, 0.0) if level >= mean else (0.0, 1.0)
    family, low = _shape(family, mean, variance), level < mean
    if family == NORMAL:
        tail = 0.5 * math.erfc(abs(level - mean) / math.sqrt(2 * variance))
    elif level < 0:
        tail = 0.0
    elif family == GAMMA:
        shape, scaled = mean * mean / variance, level * mean / variance
        tail = _gammainc(shape, scaled, 0) if low else _gammaincc(shape, scaled, 0)
    elif family == POISSON:
        count = math.floor(level) + 1.0
        tail = _gammaincc(count, mean, 0) if low else _gammainc(count, mean, 0)
    else:
        count, excess = math.floor(level) + 1.0, variance - mean
        size = mean * mean / excess
        if excess < mean:  # of the two parameters that sum to 1, the one nearer 0 holds more digits
            above = _betainc(count, size, excess / variance, 0)
            if not low or above < 0.99:
                return 1 - above, above
        tail = _betainc(size, count, mean / variance, 0) if low else _betainc(count, size, excess / variance, 0)
    return (tail, 1 - tail) if low else (1 - tail, tail)


@compiled()
def _gamma_edge(shape: float, point: float) -> float:
    """point^shape exp(-point) / Gamma(shape)."""
    if point <= 0:
        return 0.0
    if shape < 1e4:
        return math.exp(shape * math.log(point) - point - math.lgamma(shape))
    offset = (point - shape) / shape  # Stirling's series, as the three terms above would cancel
    return math.sqrt(shape / (2 * math.pi)) * math.exp(shape * (math.log1p(offset) - offset) - 1 / (12 * shape))


@compiled()
def tails(family: int, mean: float, variance: float, level: float) -> Tails:
    """The `Tails` at `level` of the distribution of `family` with this mean and variance."""
    below, above = chances(family, mean, variance, level)
    gap, edge, lever = level - mean, 0.0, 0.0
    if below > 0 and above > 0:
        family = _shape(family, mean, variance)
        if family == NORMAL:
            edge, lever = math.sqrt(variance / (2 * math.pi)) * math.exp(-gap * gap / (2 * variance)), gap
        elif family == GAMMA:
            scale = variance / mean
            edge, lever = scale * _gamma_edge(mean / scale, level / scale), gap + scale
        elif family == POISSON:
            count = math.floor(level) + 1.0
            edge, lever = _gamma_edge(count, mean), count - mean
        else:
            count, odds = math.floor(level) + 1.0, (variance - mean) / mean
            size = mean / odds
            power = count * math.log(odds) - (size + count - 1) * math.log1p(odds)
            edge, lever = math.exp(power - _betaln(size, count, 0)), count - mean + odds
    square, cross = gap * gap + variance, edge * (2 * gap - lever)
    return (
        max(gap * below + edge, 0.0),
        max(square * below + cross, 0.0),
        max(edge - gap * above, 0.0),
        max(square * above - cross, 0.0),
    )


@compiled()
def listed_tails(values: Floats, masses: Floats, level: float) -> Tails:
    """The `Tails` at `level` of the distribution that puts `masses` on `values`."""
    left = left_squared = short = short_squared = 0.0
    for at in range(len(values)):
        gap = level - values[at]
        if gap > 0:
            left += masses[at] * gap
            left_squared += masses[at] * gap * gap
        else:
            short -= masses[at] * gap
            short_squared += masses[at] * gap * gap
    return left, left_squared, short, short_squared


@compiled()
def with_waste(mean: float, variance: float, level: float, at_level: Tails) -> tuple[float, float]:
    """The mean and variance of max(D, level): the units that leave when all of `level` is sold or thrown away."""
    left, left_squared, short, short_squared = at_level
    if level >= mean:
        return level + short, max(short_squared - short * short, 0.0)
    return mean + left, max(variance - left_squared - left * left - 2 * (mean - level) * left, 0.0)
