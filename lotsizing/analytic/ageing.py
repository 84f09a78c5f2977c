"""Several periods with no further delivery, each reduced to one period of the lemmas.

Stock is issued oldest first, so all that matters in period t is X_t, the number of units asked for or thrown away
so far. With y_t the stock that expires within t periods,

    indefinite ageing     X_t = X_(t-1) + D_t
    with waste            X_t = max(X_(t-1), y_(t-1)) + D_t

The convolution follows the whole distribution of X_t. The induction fits one to its mean and variance.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from lotsizing.analytic.closed_forms import COUNTS, GAMMA, NORMAL, POISSON, with_waste
from lotsizing.analytic.distributions import DemandDistribution, Named, distribution_of, is_discrete
from lotsizing.analytic.lattice import Lattice, lattices
from lotsizing.analytic.lemmas import levels_of, moments_after
from lotsizing.errors import LotSizingError
from lotsizing.model.demand import Floats


@dataclass(frozen=True, eq=False)
class PeriodMoments:
    """The means and variances of stock, shortage and waste at the end of a period.

    Attributes
    ----------
    stock : numpy.ndarray
        The expected units by age, freshest first. Where stock expires, the last entry is the period's waste.
    stock_variance : numpy.ndarray
        The variance of each of those.
    shortage : float
        The expected units owed, those from earlier periods included.
    shortage_variance : float
        Their variance.
    waste : float
        The expected units that expire in this period.
    waste_variance : float
        Their variance.
    exact : bool
        False where a fitted distribution or a grid stood in for the true distribution.

    Examples
    --------
    >>> from scipy.stats import poisson
    >>> from lotsizing import analytic
    >>> first, second = analytic.wastage_induction([25, 50, 50], [poisson(50)] * 2)
    >>> round(first.waste, 3), first.exact, second.exact
    (2.816, True, False)
    """

    stock: Floats
    stock_variance: Floats
    shortage: float
    shortage_variance: float
    waste: float
    waste_variance: float
    exact: bool


def indefinite_ageing(stock: Iterable[float], demands: Sequence[Any], backlog: float = 0) -> list[PeriodMoments]:
    """The stock and shortage over several periods if nothing expires, so that the stock gains an age each period.

    Parameters
    ----------
    stock : sequence of float
        The units by age, freshest first. The first entry is the first period's delivery, and none follows.
    demands : sequence of frozen scipy.stats distributions
        The demand of each period.
    backlog : float
        Units owed at the start, which are served first.

    Returns
    -------
    list of PeriodMoments
        One for each period.

    Notes
    -----
    Period t is one period of the lemmas with the demand D_1 + ... + D_t (Alcoba et al., 2016).

    Examples
    --------
    >>> from scipy.stats import poisson
    >>> from lotsizing import analytic
    >>> analytic.indefinite_ageing([25, 50, 50], [poisson(50)] * 2)[1].stock.round(3).tolist()
    [0.0, 21.042, 3.986, 0.0]
    """
    levels, demands, distributions = _checked(stock, demands, backlog)
    sums: Iterable[DemandDistribution]
    if exact := _add_up_in_kind(distributions):
        sums = accumulate(distributions, _fitted_sum)
    else:
        exact = all(map(is_discrete, demands))
        sums = (lattice.listed() for lattice in accumulate(lattices(demands), Lattice.plus))
    return [
        _period(levels, passed, distribution if passed else distributions[0], expires=False, exact=exact or not passed)
        for passed, distribution in enumerate(sums)
    ]


def wastage_induction(stock: Iterable[float], demands: Sequence[Any], backlog: float = 0) -> list[PeriodMoments]:
    """The stock, shortage and waste over several periods, approximated by treating earlier waste as further demand.

    Parameters
    ----------
    stock : sequence of float
        The units by age, freshest first. The first entry is the first period's delivery, and none follows.
    demands : sequence of frozen scipy.stats distributions
        The demand of each period.
    backlog : float
        Units owed at the start, which are served first.

    Returns
    -------
    list of PeriodMoments
        One for each period.

    Notes
    -----
    Period t is one period of the lemmas with the demand D_1 + ... + D_t + W_1 + ... + W_(t-1), where W is the waste
    (Alcoba et al., 2016). A distribution is fitted to that sum: by its mean if every demand is Poisson, and otherwise
    by its mean and variance. Only the first period is exact.

    Examples
    --------
    >>> from scipy.stats import poisson
    >>> from lotsizing import analytic
    >>> analytic.wastage_induction([25, 50, 50], [poisson(50)] * 2)[1].stock.round(3).tolist()
    [0.0, 19.477, 2.771]
    """
    levels, demands, distributions = _checked(stock, demands, backlog)
    kinds = {distribution.family if isinstance(distribution, Named) else None for distribution in distributions}
    if kinds in ({POISSON}, {NORMAL}):
        family = POISSON if POISSON in kinds else NORMAL
    else:
        family = COUNTS if all(map(is_discrete, demands)) else GAMMA

    fitted = distributions[:1]
    for passed, distribution in enumerate(distributions[1:]):
        before, level = fitted[-1], _expired(levels, passed)
        mean, variance = with_waste(before.mean, before.variance, level, before.tails(level))
        mean += distribution.mean
        fitted.append(Named(family, mean, mean if family == POISSON else variance + distribution.variance))
    return [
        _period(levels, passed, distribution, expires=True, exact=not passed)
        for passed, distribution in enumerate(fitted)
    ]


def exact_convolution(stock: Iterable[float], demands: Sequence[Any], backlog: float = 0) -> list[PeriodMoments]:
    """The stock, shortage and waste over several periods, from the whole distribution of the units gone.

    Parameters
    ----------
    stock : sequence of float
        The units by age, freshest first. The first entry is the first period's delivery, and none follows.
    demands : sequence of frozen scipy.stats distributions
        The demand of each period.
    backlog : float
        Units owed at the start, which are served first.

    Returns
    -------
    list of PeriodMoments
        One for each period.

    Notes
    -----
    The units asked for or thrown away up to period t are X_t = max(X_(t-1), y_(t-1)) + D_t, where y_t is the stock
    that expires within t periods. The result is exact for discrete demand, which needs whole units of stock.
    Continuous demand is put on a fine grid.

    Examples
    --------
    >>> from scipy.stats import poisson
    >>> from lotsizing import analytic
    >>> analytic.exact_convolution([25, 50, 50], [poisson(50)] * 2)[1].stock.round(3).tolist()
    [0.0, 20.219, 1.993]
    """
    levels, demands, distributions = _checked(stock, demands, backlog)
    exact = all(map(is_discrete, demands))
    if exact and np.any(levels % 1):
        raise LotSizingError("with discrete demand, the convolution needs stock and backlog in whole units. Round them")

    def gone() -> Iterator[DemandDistribution]:
        yield distributions[0]
        total, *later = lattices(demands)
        for passed, demand in enumerate(later):
            total = total.at_least(_expired(levels, passed)).plus(demand)
            yield total.listed()

    return [
        _period(levels, passed, distribution, expires=True, exact=exact or not passed)
        for passed, distribution in enumerate(gone())
    ]


def _checked(
    stock: Iterable[float], demands: Sequence[Any], backlog: float
) -> tuple[Floats, list[Any], list[DemandDistribution]]:
    demands = list(demands) if np.iterable(demands) else []
    if not demands:
        raise LotSizingError("demands should be a list with a distribution for each period, such as [poisson(50)] * 2")
    return levels_of(stock, backlog), demands, [distribution_of(demand) for demand in demands]


def _expired(levels: Floats, passed: int) -> float:
    """The level up to which stock is thrown away after `passed` earlier periods: 0 once there is none to throw."""
    return max(float(levels[-1 - passed]), 0.0) if passed < len(levels) else 0.0


def _add_up_in_kind(distributions: list[DemandDistribution]) -> bool:
    """Whether every sum of the distributions belongs to their own family."""
    first = distributions[0]
    return isinstance(first, Named) and all(
        isinstance(distribution, Named)
        and distribution.family == first.family
        and (
            distribution.family == NORMAL
            or math.isclose(distribution.variance * first.mean, first.variance * distribution.mean, rel_tol=1e-12)
        )
        and (first.mean > 0 or distribution.family in (POISSON, NORMAL))
        for distribution in distributions
    )


def _fitted_sum(total: DemandDistribution, distribution: DemandDistribution) -> DemandDistribution:
    assert isinstance(total, Named)
    return Named(total.family, total.mean + distribution.mean, total.variance + distribution.variance)


def _period(levels: Floats, passed: int, gone: DemandDistribution, expires: bool, exact: bool) -> PeriodMoments:
    """The moments after `passed` earlier periods, when the distribution of the units gone is `gone`."""
    ages = len(levels) if expires else len(levels) + passed
    moments = moments_after(levels[: max(ages - passed, 0)], float(levels[0]), gone)
    if passed >= ages:  # all stock is gone, whatever a fitted distribution would leave of it
        moments = moments._replace(shortage=gone.mean - float(levels[0]), shortage_variance=gone.variance)
    stock, variance = (np.pad(lots, (ages - len(lots), 0)) for lots in (moments.stock, moments.stock_variance))
    waste, waste_variance = (float(stock[-1]), float(variance[-1])) if expires else (0.0, 0.0)
    return PeriodMoments(stock, variance, moments.shortage, moments.shortage_variance, waste, waste_variance, exact)
