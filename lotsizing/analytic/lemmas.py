"""One period: Lemmas 1 to 5 of Alcoba et al. (2016), and the variances.

Let Y_a be the stock of age a or older, Y the whole of it, and L(y) = E (y - D)+. After demand D, the expected
stock of age a is L(Y_a) - L(Y_(a+1)), and the expected shortage is L(Y) - (Y - E D). L is a sum for discrete
demand (Lemma 2) and an integral for continuous demand (Lemma 3).

A `backlog` is served before the period's demand. Demand below zero, which a normal law allows, counts as none.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from lotsizing.analytic.closed_forms import with_waste
from lotsizing.analytic.distributions import DemandDistribution, law_of
from lotsizing.errors import LotSizingError
from lotsizing.model.demand import Floats


class Moments(NamedTuple):
    stock: Floats
    stock_variance: Floats
    shortage: float
    shortage_variance: float


def levels_of(stock: Iterable[float], backlog: float) -> Floats:
    """Y_1, ..., Y_A, each less the backlog."""
    lots = list(stock) if np.iterable(stock) and not isinstance(stock, dict) else []
    if not lots or not all(map(_is_amount, lots)):
        raise LotSizingError(f"stock should be a list of numbers of 0 or more, freshest first, not {stock!r}")
    if not _is_amount(backlog):
        raise LotSizingError(f"backlog should be a number of 0 or more, not {backlog!r}")
    return np.cumsum(np.array(lots, dtype=np.float64)[::-1])[::-1] - backlog


def _is_amount(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf


def moments_after(levels: Floats, total: float, law: DemandDistribution) -> Moments:
    """What `law` leaves of the lots that reach up to `levels`, and by how much it passes `total`."""
    bounds = [*np.maximum(levels, 0.0).tolist(), 0.0]
    tails = {level: law.tails(level) for level in {*bounds, max(total, 0.0), law.mean}}

    def between(low: float, high: float) -> tuple[float, float]:
        """The mean and variance of high - clip(D, low, high), taken about the mean so that nothing large cancels."""
        centre = min(max(law.mean, low), high)
        (left, left_squared, _, _), (_, _, short, short_squared) = tails[low], tails[high]
        under, under_squared, over, over_squared = tails[centre]
        first = (over - short) - (under - left)
        second = (over_squared - short_squared - 2 * (high - centre) * short) + (
            under_squared - left_squared - 2 * (centre - low) * left
        )
        return max(high - centre - first, 0.0), max(second - first * first, 0.0)

    lots = np.array([between(low, high) for high, low in pairwise(bounds)]).reshape(-1, 2)
    level = max(total, 0.0)
    variance = with_waste(law.mean, law.variance, level, tails[level])[1]  # max(D, y) is the shortage plus y
    return Moments(lots[:, 0].copy(), lots[:, 1].copy(), tails[level][2] + level - total, variance)


def _one_period(stock: Iterable[float], demand: Any, backlog: float) -> Moments:
    levels = levels_of(stock, backlog)
    return moments_after(levels, float(levels[0]), law_of(demand))


def expected_shortage(stock: Iterable[float], demand: Any, backlog: float = 0) -> float:
    """The units owed at the end of the period (Lemma 1)."""
    return _one_period(stock, demand, backlog).shortage


def expected_stock(stock: Iterable[float], demand: Any, backlog: float = 0) -> Floats:
    """The units left by age, freshest first (Lemmas 2 and 3). The last entry is the waste."""
    return _one_period(stock, demand, backlog).stock


def expected_net_stock(stock: Iterable[float], demand: Any, backlog: float = 0) -> Floats:
    """`expected_stock` with the shortage taken off the freshest lot (Lemma 4), and off no other (Lemma 5)."""
    moments = _one_period(stock, demand, backlog)
    moments.stock[0] -= moments.shortage
    return moments.stock


def expected_waste(stock: Iterable[float], demand: Any, backlog: float = 0) -> float:
    """The units left of the oldest lot, which is in its last period."""
    return float(expected_stock(stock, demand, backlog)[-1])


def shortage_variance(stock: Iterable[float], demand: Any, backlog: float = 0) -> float:
    """The variance of the units owed at the end of the period."""
    return _one_period(stock, demand, backlog).shortage_variance


def stock_variance(stock: Iterable[float], demand: Any, backlog: float = 0) -> Floats:
    """The variance of the units left of each age, freshest first."""
    return _one_period(stock, demand, backlog).stock_variance


def waste_variance(stock: Iterable[float], demand: Any, backlog: float = 0) -> float:
    """The variance of the units left of the oldest lot."""
    return float(stock_variance(stock, demand, backlog)[-1])
