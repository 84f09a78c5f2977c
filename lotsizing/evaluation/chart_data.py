"""What a report draws for one problem: its demand, the stock to come, and the cost of other first orders."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.evaluation.outlook import alternatives, outlook
from lotsizing.model.demand import Floats
from lotsizing.model.policy import Policy

_PERIODS = (14, 28)  # shown: the least for a problem that repeats, and the most
_SIZES = 11
_RUNS = 400  # for each size, where the method keeps no values of its own


@dataclass(frozen=True)
class Prospect:
    method: str
    optimal: bool
    order: int
    seed: int
    mean: Floats
    low: Floats  # the 10% quantile of demand
    high: Floats  # the 90% quantile
    expires: bool
    stock_by_age: Floats  # periods x ages, at the end of each period
    waste: Floats
    order_sizes: Floats
    extra_costs: Floats  # over the cheapest of `order_sizes`
    half_width: float  # the widest 95% interval among them; 0.0 if they are the method's own values
    unpriced: str  # why there are no `order_sizes`


def prospect(policy: Policy, seed: int) -> Prospect | str:
    """What lies ahead under `policy`, or the reason why that cannot be afforded."""
    problem = policy.problem
    periods = min(max(problem.horizon, _PERIODS[0] * problem.repeat), _PERIODS[1])
    try:
        ahead = outlook(policy, periods=periods, seed=seed)
    except LotSizingError as error:
        return str(error).removesuffix(".")
    laws = [problem.demand.probabilities(period) for period in range(1, periods + 1)]
    low, high = np.transpose([np.searchsorted(np.cumsum(law), [0.1 - 1e-12, 0.9 - 1e-12]) for law in laws])
    mean = np.array([law @ np.arange(len(law)) for law in laws])

    sizes, unpriced = _sizes(policy, float(mean.mean())), ""
    try:
        priced = alternatives(policy, sizes, runs=_RUNS, seed=seed) if len(sizes) > 1 else []
    except LotSizingError:
        priced, unpriced = [], f"Pricing other sizes would pass the limits set for {policy.method}."
    costs = np.array([other.extra_cost for other in priced])
    return Prospect(
        method=policy.method,
        optimal=policy.optimal,
        order=ahead.order,
        seed=seed,
        mean=mean,
        low=low,
        high=high,
        expires=problem.shelf_life is not None,
        stock_by_age=np.array(ahead.stock_by_age[:periods]),
        waste=np.array(ahead.waste_by_period[:periods]),
        order_sizes=np.array([other.order for other in priced], dtype=np.float64),
        extra_costs=costs - costs.min(initial=0.0),
        half_width=max((other.half_width for other in priced), default=0.0),
        unpriced="" if priced else unpriced or "The ordering rules leave no choice in period 1.",
    )


def _sizes(policy: Policy, demand: float) -> list[int]:
    """Allowed first orders, from nothing to well past the policy's own."""
    rules, order = policy.problem.ordering, policy.order()
    # Not much further: sdp has to solve again for stock that its optimum never holds, at a cost that grows quickly.
    top = max(1.4 * order, 2 * demand, rules.smallest + 3 * rules.case_size)
    top = top if rules.largest is None else min(top, rules.largest)
    cases = np.linspace(rules.smallest, top, _SIZES) / rules.case_size
    sizes = {0, *(round(count) * rules.case_size for count in cases.tolist())}
    return sorted({order, *(size for size in sizes if policy.problem.allows(1, size))})
