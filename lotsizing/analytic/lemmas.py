"""One period: Lemmas 1 to 5 of Alcoba et al. (2016), and the variances.

Let Y_a be the stock of age a or older, Y the whole of it, and L(y) = E (y - D)+. After demand D, the expected
stock of age a is L(Y_a) - L(Y_(a+1)), and the expected shortage is L(Y) - (Y - E D). L is a sum for discrete
demand (Lemma 2) and an integral for continuous demand (Lemma 3).

A `backlog` is served before the period's demand. Demand below zero, which a normal distribution allows, counts as none.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from lotsizing.analytic.closed_forms import with_waste
from lotsizing.analytic.distributions import DemandDistribution, distribution_of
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


def moments_after(levels: Floats, total: float, distribution: DemandDistribution) -> Moments:
    """What `distribution` leaves of the lots that reach up to `levels`, and by how much it passes `total`."""
    bounds = [*np.maximum(levels, 0.0).tolist(), 0.0]
    tails = {level: distribution.tails(level) for level in {*bounds, max(total, 0.0), distribution.mean}}

    def between(low: float, high: float) -> tuple[float, float]:
        """The mean and variance of high - clip(D, low, high), taken about the mean so that nothing large cancels."""
        centre = min(max(distribution.mean, low), high)
        (left, left_squared, _, _), (_, _, short, short_squared) = tails[low], tails[high]
        under, under_squared, over, over_squared = tails[centre]
        first = (over - short) - (under - left)
        second = (over_squared - short_squared - 2 * (high - centre) * short) + (
            under_squared - left_squared - 2 * (centre - low) * left
        )
        return max(high - centre - first, 0.0), max(second - first * first, 0.0)

    lots = np.array([between(low, high) for high, low in pairwise(bounds)]).reshape(-1, 2)
    level = max(total, 0.0)
    variance = with_waste(distribution.mean, distribution.variance, level, tails[level])[
        1
    ]  # max(D, y) is the shortage plus y
    return Moments(lots[:, 0].copy(), lots[:, 1].copy(), tails[level][2] + level - total, variance)


def _one_period(stock: Iterable[float], demand: Any, backlog: float) -> Moments:
    levels = levels_of(stock, backlog)
    return moments_after(levels, float(levels[0]), distribution_of(demand))


def expected_shortage(stock: Iterable[float], demand: Any, backlog: float = 0) -> float:
    """The expected units owed at the end of one period.

    Parameters
    ----------
    stock : sequence of float
        The units by age, freshest first. The first entry is this period's delivery.
    demand : frozen scipy.stats distribution
        The period's demand D.
    backlog : float
        Units owed from earlier periods, which are served first.

    Returns
    -------
    float
        E (D - Y)+, where Y is all the stock less the backlog.

    Notes
    -----
    This is Lemma 1 of Alcoba et al. (2016): E (D - Y)+ = E (Y - D)+ - (Y - E D).

    Examples
    --------
    >>> from scipy.stats import poisson
    >>> from lotsizing import analytic
    >>> round(analytic.expected_shortage([2, 3], poisson(5)), 3)
    0.877
    """
    return _one_period(stock, demand, backlog).shortage


def expected_stock(stock: Iterable[float], demand: Any, backlog: float = 0) -> Floats:
    """The expected units of each age that are left at the end of one period.

    Parameters
    ----------
    stock : sequence of float
        The units by age, freshest first. The first entry is this period's delivery.
    demand : frozen scipy.stats distribution
        The period's demand D.
    backlog : float
        Units owed from earlier periods, which are served first.

    Returns
    -------
    numpy.ndarray
        By age, freshest first. The last entry is the waste.

    Notes
    -----
    With Y_a the stock of age a or older, less the backlog, the entry for age a is E (Y_a - D)+ - E (Y_(a+1) - D)+.
    This is Lemma 2 of Alcoba et al. (2016) for discrete demand, and Lemma 3 for continuous demand.

    Examples
    --------
    >>> from scipy.stats import poisson
    >>> from lotsizing import analytic
    >>> analytic.expected_stock([25, 50, 50], poisson(50)).round(3).tolist()
    [25.0, 47.184, 2.816]
    """
    return _one_period(stock, demand, backlog).stock


def expected_net_stock(stock: Iterable[float], demand: Any, backlog: float = 0) -> Floats:
    """The expected stock of each age at the end of one period, with units owed counted as negative.

    Parameters
    ----------
    stock : sequence of float
        The units by age, freshest first. The first entry is this period's delivery.
    demand : frozen scipy.stats distribution
        The period's demand D.
    backlog : float
        Units owed from earlier periods, which are served first.

    Returns
    -------
    numpy.ndarray
        `expected_stock`, with `expected_shortage` taken off the freshest lot.

    Notes
    -----
    Lemma 4 of Alcoba et al. (2016) is E I = E I+ - E (-I)+. By Lemma 5, only the freshest lot has the second term.

    Examples
    --------
    >>> from scipy.stats import poisson
    >>> from lotsizing import analytic
    >>> analytic.expected_net_stock([2, 3], poisson(7)).round(3).tolist()
    [-2.038, 0.038]
    """
    moments = _one_period(stock, demand, backlog)
    moments.stock[0] -= moments.shortage
    return moments.stock


def expected_waste(stock: Iterable[float], demand: Any, backlog: float = 0) -> float:
    """The expected units that expire at the end of one period.

    Parameters
    ----------
    stock : sequence of float
        The units by age, freshest first. The first entry is this period's delivery.
    demand : frozen scipy.stats distribution
        The period's demand D.
    backlog : float
        Units owed from earlier periods, which are served first.

    Returns
    -------
    float
        E (y - D)+, where y is the oldest lot less the backlog. It is the last entry of `expected_stock`.

    Examples
    --------
    >>> from scipy.stats import poisson
    >>> from lotsizing import analytic
    >>> round(analytic.expected_waste([25, 50, 50], poisson(50)), 3)
    2.816
    """
    return float(expected_stock(stock, demand, backlog)[-1])


def shortage_variance(stock: Iterable[float], demand: Any, backlog: float = 0) -> float:
    """The variance of the units owed at the end of one period.

    Parameters
    ----------
    stock : sequence of float
        The units by age, freshest first. The first entry is this period's delivery.
    demand : frozen scipy.stats distribution
        The period's demand D.
    backlog : float
        Units owed from earlier periods, which are served first.

    Returns
    -------
    float
        Var (D - Y)+, where Y is all the stock less the backlog.

    Examples
    --------
    >>> from scipy.stats import poisson
    >>> from lotsizing import analytic
    >>> round(analytic.shortage_variance([2, 3], poisson(5)), 3)
    2.028
    """
    return _one_period(stock, demand, backlog).shortage_variance


def stock_variance(stock: Iterable[float], demand: Any, backlog: float = 0) -> Floats:
    """The variance of the units of each age that are left at the end of one period.

    Parameters
    ----------
    stock : sequence of float
        The units by age, freshest first. The first entry is this period's delivery.
    demand : frozen scipy.stats distribution
        The period's demand D.
    backlog : float
        Units owed from earlier periods, which are served first.

    Returns
    -------
    numpy.ndarray
        By age, freshest first: Var[(Y_a - D)+ - (Y_(a+1) - D)+], with Y_a as in `expected_stock`.

    Examples
    --------
    >>> from scipy.stats import poisson
    >>> from lotsizing import analytic
    >>> analytic.stock_variance([2, 3], poisson(5)).round(3).tolist()
    [0.738, 0.25]
    """
    return _one_period(stock, demand, backlog).stock_variance


def waste_variance(stock: Iterable[float], demand: Any, backlog: float = 0) -> float:
    """The variance of the units that expire at the end of one period.

    Parameters
    ----------
    stock : sequence of float
        The units by age, freshest first. The first entry is this period's delivery.
    demand : frozen scipy.stats distribution
        The period's demand D.
    backlog : float
        Units owed from earlier periods, which are served first.

    Returns
    -------
    float
        Var (y - D)+, where y is the oldest lot less the backlog.

    Examples
    --------
    >>> from scipy.stats import poisson
    >>> from lotsizing import analytic
    >>> round(analytic.waste_variance([25, 50, 50], poisson(50)), 3)
    16.128
    """
    return float(stock_variance(stock, demand, backlog)[-1])
