"""Several periods with no further delivery, each reduced to one period of the lemmas.

Stock is issued oldest first, so all that matters in period t is X_t, the number of units asked for or thrown away
so far. With y_t the stock that expires within t periods,

    indefinite ageing     X_t = X_(t-1) + D_t
    with waste            X_t = max(X_(t-1), y_(t-1)) + D_t

The convolution follows the whole law of X_t. The induction follows its mean and variance, and fits a law to them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from lotsizing.analytic.closed_forms import COUNTS, GAMMA, NORMAL, POISSON, with_waste
from lotsizing.analytic.distributions import DemandDistribution, Named, is_discrete, law_of
from lotsizing.analytic.lattice import Lattice, lattices
from lotsizing.analytic.lemmas import levels_of, moments_after
from lotsizing.errors import LotSizingError
from lotsizing.model.demand import Floats


@dataclass(frozen=True, eq=False)
class PeriodMoments:
    """The means and variances at the end of a period.

    `stock` is by age, freshest first, and still holds the period's `waste` as its last entry. `shortage` is all that
    is owed. `exact` is False where a fitted law or a grid stood in for the true one.
    """

    stock: Floats
    stock_variance: Floats
    shortage: float
    shortage_variance: float
    waste: float
    waste_variance: float
    exact: bool


def indefinite_ageing(stock: Iterable[float], demands: Sequence[Any], backlog: float = 0) -> list[PeriodMoments]:
    """Each period's moments if nothing ever expires, so that `stock` gains an age with every period."""
    levels, demands, laws = _checked(stock, demands, backlog)
    sums: Iterable[DemandDistribution]
    if exact := _add_up_in_kind(laws):
        sums = accumulate(laws, _fitted_sum)
    else:
        exact = all(map(is_discrete, demands))
        sums = (lattice.law() for lattice in accumulate(lattices(demands), Lattice.plus))
    return [
        _period(levels, passed, law if passed else laws[0], expires=False, exact=exact or not passed)
        for passed, law in enumerate(sums)
    ]


def wastage_induction(stock: Iterable[float], demands: Sequence[Any], backlog: float = 0) -> list[PeriodMoments]:
    """Each period's moments by the induction of Alcoba et al., which treats earlier waste as further demand.

    The first period is exact. Later ones fit the mean if every demand is Poisson, and else the mean and variance.
    """
    levels, demands, laws = _checked(stock, demands, backlog)
    kinds = {law.family if isinstance(law, Named) else None for law in laws}
    if kinds in ({POISSON}, {NORMAL}):
        family = POISSON if POISSON in kinds else NORMAL
    else:
        family = COUNTS if all(map(is_discrete, demands)) else GAMMA

    fitted = laws[:1]
    for passed, law in enumerate(laws[1:]):
        before, level = fitted[-1], _expired(levels, passed)
        mean, variance = with_waste(before.mean, before.variance, level, before.tails(level))
        mean += law.mean
        fitted.append(Named(family, mean, mean if family == POISSON else variance + law.variance))
    return [_period(levels, passed, law, expires=True, exact=not passed) for passed, law in enumerate(fitted)]


def exact_convolution(stock: Iterable[float], demands: Sequence[Any], backlog: float = 0) -> list[PeriodMoments]:
    """Each period's moments with waste: exact for discrete demand, and on a fine grid for continuous demand."""
    levels, demands, laws = _checked(stock, demands, backlog)
    exact = all(map(is_discrete, demands))
    if exact and np.any(levels % 1):
        raise LotSizingError("with discrete demand, the convolution needs stock and backlog in whole units. Round them")

    def gone() -> Iterator[DemandDistribution]:
        yield laws[0]
        total, *later = lattices(demands)
        for passed, demand in enumerate(later):
            total = total.at_least(_expired(levels, passed)).plus(demand)
            yield total.law()

    return [_period(levels, passed, law, expires=True, exact=exact or not passed) for passed, law in enumerate(gone())]


def _checked(
    stock: Iterable[float], demands: Sequence[Any], backlog: float
) -> tuple[Floats, list[Any], list[DemandDistribution]]:
    demands = list(demands) if np.iterable(demands) else []
    if not demands:
        raise LotSizingError("demands should be a list with a law for each period, such as [poisson(50)] * 2")
    return levels_of(stock, backlog), demands, [law_of(demand) for demand in demands]


def _expired(levels: Floats, passed: int) -> float:
    """The level up to which stock is thrown away after `passed` earlier periods: 0 once there is none to throw."""
    return max(float(levels[-1 - passed]), 0.0) if passed < len(levels) else 0.0


def _add_up_in_kind(laws: list[DemandDistribution]) -> bool:
    """Whether every sum of the laws belongs to their own family."""
    first = laws[0]
    return isinstance(first, Named) and all(
        isinstance(law, Named)
        and law.family == first.family
        and (law.family == NORMAL or math.isclose(law.variance * first.mean, first.variance * law.mean, rel_tol=1e-12))
        and (first.mean > 0 or law.family in (POISSON, NORMAL))
        for law in laws
    )


def _fitted_sum(total: DemandDistribution, law: DemandDistribution) -> DemandDistribution:
    assert isinstance(total, Named)
    return Named(total.family, total.mean + law.mean, total.variance + law.variance)


def _period(levels: Floats, passed: int, gone: DemandDistribution, expires: bool, exact: bool) -> PeriodMoments:
    """The moments after `passed` earlier periods, when the law of the units gone is `gone`."""
    ages = len(levels) if expires else len(levels) + passed
    moments = moments_after(levels[: max(ages - passed, 0)], float(levels[0]), gone)
    if passed >= ages:  # all stock is gone, whatever a fitted law would leave of it
        moments = moments._replace(shortage=gone.mean - float(levels[0]), shortage_variance=gone.variance)
    stock, variance = (np.pad(lots, (ages - len(lots), 0)) for lots in (moments.stock, moments.stock_variance))
    waste, waste_variance = (float(stock[-1]), float(variance[-1])) if expires else (0.0, 0.0)
    return PeriodMoments(stock, variance, moments.shortage, moments.shortage_variance, waste, waste_variance, exact)
