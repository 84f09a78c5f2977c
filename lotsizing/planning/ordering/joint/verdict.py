"""From the items' own decisions on a schedule to the supplier's order: whether it is placed, and what is in it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lotsizing.model.demand import Floats
from lotsizing.model.problem import Problem
from lotsizing.planning.inputs.supplier import Terms
from lotsizing.planning.ordering.decision import Decision, Solver
from lotsizing.planning.ordering.joint.basket import Basket, Curve, best_basket
from lotsizing.planning.ordering.joint.members import Member
from lotsizing.planning.ordering.joint.schedule import Schedule, Schedules

_STEPS = np.array([1, 2, 3, 5, 9, 16])  # away from the best order, in strides
_STRIDES_IN_A_SPREAD = 4
_ITEMS_FOR_HALF = 6  # from this many items on, one needs half of the need for deliveries to have a say in them
# The others may want an early delivery too, which halves its cost to them. But where orders are topped up, an early
# one needs more of that than the schedule saw.
_DETOUR_WEIGHTS = (0.5, 2.0)
_DEAR = 1e3  # a unit short of a fill rate, against all that an order could save or cost


@dataclass(frozen=True)
class Verdict:
    """`basket` is the best order that could go out today, if any, and `is_placed` says whether it does.

    `saving` is what it saves over waiting, before its fee. It is infinite if only an order keeps a fill rate.
    """

    basket: Basket | None
    is_placed: bool
    saving: float


def shares_of(members: Sequence[Member], cycle: float) -> Floats:
    """Each item's part in the need for deliveries: roughly what it loses as they grow further apart.

    It is 0 for an item with no say in when they come. Among many others, some would want the delivery anyway.
    """
    needs = np.zeros(len(members))
    for at, member in enumerate(members):
        rates, life = member.problem.costs, member.problem.shelf_life or math.inf
        margin = member.unit_cost if member.fill_rate else max(rates.shortage[0] - member.unit_cost, 0.0)
        needs[at] = member.daily * (margin / life + rates.holding[0] * cycle) + 1e-12
    shares = needs / needs.sum()
    return np.where(shares >= min(len(members) / _ITEMS_FOR_HALF, 1) / 2, shares, 0.0)


def on_schedule(member: Member, schedule: Schedule, terms: Terms, index: int, share: float) -> Problem:
    """The problem of the member at `index`, whose later orders follow the schedule, and whose order today is free.

    One of many items cannot move a delivery. One of a few can: when it sells out early, the next delivery comes
    early, so it needs less stock against that. It may therefore order on any day, for its `share` of the delivery
    and what the detour costs the others. An item that is alone thus pays the fee itself, which is exact.
    """
    problem, rules = member.problem, member.problem.ordering
    planned = {0, *schedule.days, *schedule.beyond}
    alone = terms.fee + terms.min_value  # a delivery for this item alone costs no more
    weight = _DETOUR_WEIGHTS[terms.top_value > 0]
    fixed, unit, periods = list(problem.costs.fixed), list(problem.costs.unit), []
    for day, period in member.periods.items():
        if day in planned:
            price = share * schedule.charge * (day > 0)
        elif share:
            detour = min(weight * schedule.detours[day], alone) if day < len(schedule.detours) else alone
            price = share * max(schedule.charge, terms.fee) + (1 - share) * detour
        else:
            continue
        # An order that the horizon cuts short pays for the days that it lasts.
        fixed[period - 1] += price * min(max(member.reach - period + 1, 1) / schedule.cycle, 1)
        unit[period - 1] *= 1 - schedule.rebate * (day > 0)
        periods.append(period)
    limits = {member.periods[day]: units[index] for day, units in schedule.limits.items() if day in member.periods}
    if limits:
        # With its share of a full van as a limit, an item that keeps is bought ahead.
        case = rules.case_size
        van = max(int(terms.max_cases * member.case / case) * case, rules.smallest) + case  # `basket` cuts today's
        most = [van if rules.largest is None else min(van, rules.largest)] * problem.horizon
        for period, units in limits.items():
            most[period - 1] = min(most[period - 1], max(math.ceil(units / case) * case, rules.smallest))
        rules = replace(rules, maximum=tuple(most))
    costs = replace(problem.costs, fixed=tuple(map(float, fixed)), unit=tuple(map(float, unit)))
    return replace(problem, costs=costs, ordering=replace(rules, periods=tuple(periods)))


def curve_of(member: Member, decision: Decision, terms: Terms, is_expected: bool, solver: Solver) -> Curve:
    """What each order that the terms might call for would cost the item. `is_expected`: the schedule orders today."""
    problem, best, case = decision.problem, decision.order, decision.problem.ordering.case_size
    smallest, top = problem.ordering.smallest, _most_worth_adding(member, terms, best)
    probes = np.array([0, best])
    if problem.may_order(1) and 0 in member.periods:
        spread = math.sqrt(sum(sd**2 for sd in problem.total_demand.sd) / problem.horizon)
        steps = _STEPS * case * max(int(spread / _STRIDES_IN_A_SPREAD / case), 1)
        if terms.max_cases < math.inf and best:
            probes = np.concatenate([probes, np.maximum([*(best - steps), best // case // 2 * case, 0], smallest)])
        if top > best:
            # Past all that could be sold, each unit costs the same, and a solver need not be asked.
            sold = max(math.ceil(_sellable(problem) / case) * case + problem.stock.backlog, best + case, smallest)
            asked = np.array([*(max(best, smallest - case) + steps), (best + sold) // case // 2 * case, sold])
            probes = np.concatenate([probes, np.clip(asked, smallest, min(top, sold))])
    orders = np.unique(probes)
    costs = decision.costs(orders) if len(orders) > 1 else np.zeros(1)
    if costs is None:  # the method chose the order, and gives no price for another
        costs = Decision(problem, member.alongside, replace(solver, method="auto")).costs(orders)
        assert costs is not None
    costs = costs - costs[0]
    rates = problem.costs
    if len(orders) > 1 and top > orders[-1]:
        unsold = rates.unit[0] + rates.waste[0] + rates.holding[0] * ((problem.shelf_life or problem.horizon) - 1)
        orders, costs = np.append(orders, top), np.append(costs, costs[-1] + unsold * (top - orders[-1]))
    is_needed = is_expected and bool(best) and member.fill_rate is not None
    if is_needed:
        dear = _DEAR * (rates.shortage[0] + rates.fixed[0] + terms.fee + terms.min_value)
        costs = costs - dear * np.minimum(orders, best)
    elif member.fill_rate is not None:  # its shortage cost was raised only to reach the target, so it is no gain
        costs = np.where(orders > 0, costs - costs.min(), 0.0)
    return Curve(orders, costs, best, case, member.unit_cost, 1 / member.case, is_needed)


def _most_worth_adding(member: Member, terms: Terms, best: int) -> int:
    """The order with which the item alone would reach any value that the terms reward."""
    rules = member.problem.ordering
    if not terms.top_value or not member.unit_cost:
        return best
    units = max(math.ceil(terms.top_value / member.unit_cost / rules.case_size) * rules.case_size, rules.smallest)
    return max(min(units, member.problem.largest_order(1) or units), best)


def _sellable(problem: Problem) -> float:
    demand = problem.total_demand
    days = slice(problem.lead_time, problem.lead_time + (problem.shelf_life or problem.horizon))
    return sum(demand.mean[days]) + 2 * math.hypot(*demand.sd[days])


def settle(curves: Sequence[Curve], schedules: Schedules, terms: Terms) -> Verdict:
    """The curves are those on the best of `schedules`. They come from the solvers, so they have the last word."""
    basket = best_basket(curves, terms)
    if basket is None:
        return Verdict(None, False, 0.0)
    is_placed, saving = basket.cost < 0, basket.fee - basket.cost
    # The curves keep the later days as they are. The schedules also know what moving those days would save.
    if (ordering := schedules.ordering) and is_placed == schedules.orders_today:
        foreseen = schedules.waiting.cost - ordering.cost + basket.fee
        if any(curve.is_needed and order for curve, order in zip(curves, basket.orders, strict=True)):
            saving = foreseen if foreseen > basket.fee and schedules.waiting.penalty <= ordering.penalty else math.inf
        elif (foreseen > basket.fee) == is_placed:
            saving = min(saving, foreseen) if is_placed else max(saving, foreseen)
    return Verdict(basket, is_placed, saving)
