"""What today's order means for a planner, at a cost that stays small for any size of problem."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lotsizing.evaluation.fixed_orders import follow_orders
from lotsizing.evaluation.result import KINDS, tally
from lotsizing.evaluation.sampled import half_width, paths
from lotsizing.model.demand import Floats
from lotsizing.model.draws import mean_path
from lotsizing.model.forward import play
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row

_FARTHEST = 60  # periods to look for the next order, when nothing expires


@dataclass(frozen=True)
class Outlook:
    """Simulated, with later orders fixed at what the policy would place if demand kept to its mean.

    Today's order covers the periods from its arrival until the next delivery, its expiry or the horizon.
    The half-widths are those of 95% intervals.
    """

    order: int
    covers: tuple[int, int] | None  # the first and last period; None if an order could not arrive within the horizon
    next_order_period: int | None  # None if there is none in the periods looked at
    stockout_chance: float  # of any unmet demand in the periods covered
    stockout_half_width: float
    fill_rate: float  # in the periods covered
    fill_rate_half_width: float
    waste: float  # units of today's order that expire unsold within the horizon
    waste_half_width: float
    stock_waste: float  # the same for the stock that is on hand or on order already
    all_waste_half_width: float  # of the two together
    stock_by_age: list[list[float]]  # at the end of each period, freshest first
    waste_by_period: list[float]
    runs: int
    seed: int


def outlook(policy: Policy, *, periods: int = 0, runs: int = 2000, seed: int = 0) -> Outlook:
    """The outlook for today's order. The lists by period are `periods` long, or longer, within the horizon."""
    problem = policy.problem
    arrival = problem.lead_time + 1
    expiry = arrival + (problem.shelf_life or _FARTHEST) - 1
    last_period = max(expiry, periods) if problem.repeat else problem.horizon
    planned = _planned_orders(policy, min(max(expiry, periods), last_period), periods - problem.lead_time)
    following = next((period for period, order in enumerate(planned[1:], 2) if order), None)
    last_covered = min(expiry, last_period, (following or expiry + 1) + problem.lead_time - 1)
    length = min(max(last_covered, periods, expiry if problem.shelf_life else 0), last_period)
    planned = (planned + [0] * length)[:length]

    followed = follow_orders(problem, planned, range(arrival, last_covered + 1), runs, seed)
    served, demanded, own_waste, earlier_waste = followed.by_run
    ran_out, mean_demand = (served < demanded).astype(np.float64), float(demanded.mean())
    fill_rate = float(served.mean()) / mean_demand if mean_demand else 1.0
    return Outlook(
        order=planned[0],
        covers=(arrival, last_covered) if arrival <= last_covered else None,
        next_order_period=following,
        stockout_chance=float(ran_out.mean()),
        stockout_half_width=half_width(ran_out),
        fill_rate=fill_rate,
        fill_rate_half_width=half_width(served - fill_rate * demanded) / (mean_demand or 1),
        waste=float(own_waste.mean()),
        waste_half_width=half_width(own_waste),
        stock_waste=float(earlier_waste.mean()),
        all_waste_half_width=half_width(own_waste + earlier_waste),
        stock_by_age=followed.stock_by_age.tolist(),
        waste_by_period=followed.waste.tolist(),
        runs=runs,
        seed=seed,
    )


def _planned_orders(policy: Policy, most: int, least: int) -> list[int]:
    """The policy's orders while demand keeps to its mean, up to the last period that can matter to today's order."""
    problem, orders, followed = policy.problem, [policy.order()], policy.as_followed()
    states = as_row(problem, problem.stock)[None, :]
    # Under fifo a later delivery never takes a sale from today's, so the next order is the last that matters.
    takes_newer = len(problem.life_chances) > 1 or any(map(problem.freshest_share, range(1, most + 1)))
    all_matter = takes_newer and problem.shelf_life is not None
    for period, draws in enumerate(mean_path(problem, most - 1), 2):
        if period > least and (any(orders[1:]) and (not all_matter or period > (problem.shelf_life or 0))):
            break
        play(problem, states, np.array(orders[-1:]), draws)
        orders.append(int(followed._orders(problem.index(period) + 1, states)[0]))  # no state needs a check
    return orders


@dataclass(frozen=True)
class Alternative:
    """Another first order, and how much more it is expected to cost in all."""

    order: int
    extra_cost: float
    half_width: float  # 0.0 where the figure comes from the method's own values


def neighbours(problem: Problem, order: int) -> list[int]:
    """The allowed first orders just below and just above `order`."""
    rules = problem.ordering
    less = order - rules.case_size if order > rules.smallest else 0
    more = max(order + rules.case_size, rules.smallest)
    return [other for other in (less, more) if other != order and problem.allows(1, other)]


def alternatives(policy: Policy, orders: Sequence[int], *, runs: int = 1000, seed: int = 0) -> list[Alternative]:
    """What each of `orders` would cost in place of the policy's first order, with the policy followed after it."""
    if not orders:
        return []
    problem, chosen = policy.problem, policy.order()
    own = policy.order_costs([chosen, *orders])
    if own is not None:
        return [Alternative(order, float(cost - own[0]), 0.0) for order, cost in zip(orders, own[1:], strict=True)]
    periods = problem.horizon + (4 * ((problem.shelf_life or 10) + problem.lead_time) if problem.repeat else 0)

    def run_costs(first_order: int) -> Floats:
        played = paths(policy, periods, runs, seed, first_order)
        return np.sum([tally(problem, period, measures)[:, :KINDS].sum(axis=1) for period, _, _, measures in played], 0)

    base = run_costs(chosen)
    extras = [run_costs(order) - base for order in orders]
    return [Alternative(order, float(e.mean()), half_width(e)) for order, e in zip(orders, extras, strict=True)]
