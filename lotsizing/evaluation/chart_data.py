"""What a report draws for one order: the demand, the stock to come, and the cost of other order sizes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.evaluation.outlook import Outlook, alternatives, outlook
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.masses import band
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem

_PERIODS = (14, 28)  # shown for a policy: the least for a problem that repeats, and the most
_SIZES = 12
_RUNS = 400  # for each size, where the method keeps no values of its own


@dataclass(frozen=True)
class ChartData:
    """Arrays by period, but for the last two."""

    mean: Floats
    low: Floats  # the 10% quantile of demand
    high: Floats  # the 90% quantile
    stock_by_age: Floats  # periods x ages, at the end of each period
    waste: Floats
    order_sizes: Floats
    extra_costs: Floats  # over the cheapest of `order_sizes`. Both are empty if other orders cannot be priced


def chart_data(
    problem: Problem,
    order: int,
    demand: list[Floats],
    ahead: Outlook,
    costs_of: Callable[[Ints], Floats | None],
    *,
    reach: float,
    step: float = 1.0,
    cap: int = 0,
) -> ChartData:
    """The charts for `order`, over as many periods as `demand` has distributions.

    Other orders are priced by `costs_of`, up to about `reach` times this one, or to a `cap` that lies above it.
    Quantities are multiplied by `step`.
    """
    mean, low, high = np.array([band(mass, 0.1) for mass in demand]).T
    sizes = _order_sizes(problem, order, max(reach * order, 2 * float(mean.mean())), cap)
    costs = costs_of(sizes) if len(sizes) > 1 else None
    return ChartData(
        mean=mean * step,
        low=low * step,
        high=high * step,
        stock_by_age=np.array(ahead.stock_by_age[: len(demand)]) * step,
        waste=np.array(ahead.waste_by_period[: len(demand)]) * step,
        order_sizes=np.zeros(0) if costs is None else sizes.astype(np.float64) * step,
        extra_costs=np.zeros(0) if costs is None else costs - costs.min(),
    )


def _order_sizes(problem: Problem, order: int, top: float, cap: int) -> Ints:
    """`order`, and allowed first orders from nothing to about `top`."""
    rules = problem.ordering
    top = min(max(top, rules.smallest + 3 * rules.case_size), problem.largest_order(1) or np.inf)
    top = min(top, cap - cap % rules.case_size) if cap >= max(order, rules.smallest) + rules.case_size else top
    spacing = (top - rules.smallest) / (_SIZES - 1)
    sizes = {0, *(round((rules.smallest + at * spacing) / rules.case_size) * rules.case_size for at in range(_SIZES))}
    return np.array(sorted({order, *(size for size in sizes if problem.allows(1, size))}), np.int64)


@dataclass(frozen=True)
class PolicyCharts(ChartData):
    """The charts for a policy's first order, with what their captions say."""

    method: str
    optimal: bool
    order: int
    seed: int
    expires: bool
    half_width: float  # the widest 95% interval among the extra costs; 0.0 if they are the method's own values
    unpriced: str  # why there are no `order_sizes`


def policy_charts(policy: Policy, seed: int) -> PolicyCharts | str:
    """What lies ahead under `policy`, or the reason why that cannot be afforded."""
    problem = policy.problem
    periods = min(max(problem.horizon, _PERIODS[0] * problem.repeat), _PERIODS[1])
    try:
        ahead = outlook(policy, periods=periods, seed=seed)
    except LotSizingError as error:
        return str(error).removesuffix(".")
    half_width, unpriced = 0.0, "The ordering rules leave no choice in period 1."

    def costs_of(sizes: Ints) -> Floats | None:
        nonlocal half_width, unpriced
        try:
            priced = alternatives(policy, sizes.tolist(), runs=_RUNS, seed=seed)
        except LotSizingError:
            unpriced = f"Pricing other sizes would pass the limits set for {policy.method}."
            return None
        half_width, unpriced = max(other.half_width for other in priced), ""
        return np.array([other.extra_cost for other in priced])

    demand = [problem.total_demand.probabilities(period) for period in range(1, periods + 1)]
    # Not much further: sdp has to solve again for stock that its optimum never holds, at a cost that grows quickly.
    data = chart_data(problem, ahead.order, demand, ahead, costs_of, reach=1.4)
    return PolicyCharts(
        **vars(data),
        method=policy.method,
        optimal=policy.optimal,
        order=ahead.order,
        seed=seed,
        expires=problem.shelf_life is not None,
        half_width=half_width,
        unpriced=unpriced,
    )
