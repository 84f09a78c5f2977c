"""Chooses today's order for one item: at least cost, or so as to reach a fill rate."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.evaluation.outlook import Outlook, outlook
from lotsizing.methods.registry import check_method, solve
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.whole_numbers import checked_seed
from lotsizing.planning.inputs.item import Item
from lotsizing.planning.ordering.item_problem import Modelled

# `auto` is exact within these. They must not depend on the size of the assortment, or an item's order would.
_EXACT_STATES = 200_000
_EXACT_SECONDS = 0.05  # of estimated work
_MARGINS = (1e-3, 1e4)  # the least and most that a shortage may cost in a search, against the item's other costs
_HALVINGS = 10
_PROBES = 9


@dataclass(frozen=True)
class Solver:
    method: str
    seed: int

    def __post_init__(self) -> None:
        check_method(self.method)
        checked_seed(self.seed)

    def policy(self, problem: Problem) -> Policy:
        if self.method != "auto":
            return solve(problem, self.method, seed=self.seed)
        if _rough_states(problem) > _EXACT_STATES:  # `lookahead` solves it before `sdp` has estimated its own work
            return solve(problem, "lookahead", seed=self.seed)
        return solve(problem, "auto", seed=self.seed, max_seconds=_EXACT_SECONDS)


def _rough_states(problem: Problem) -> int:
    """The ways to spread a generous stock over the ages and the deliveries under way."""
    slots = problem.ages + problem.lead_time
    daily = (sum(problem.demand.mean) + sum(problem.demand.sd)) / problem.horizon
    return math.comb(int(daily * (slots + 1)) + slots, slots)


class _Opening(Policy):
    """`policy`, but for a first delivery that is given."""

    def __init__(self, policy: Policy, delivery: int) -> None:
        super().__init__(policy.problem)
        self._policy, self._delivery = policy.as_followed(), delivery

    def _orders(self, period: int, states: Ints) -> Ints:
        return np.full(len(states), self._delivery) if period == 1 else self._policy._orders(period, states)


class Decision:
    """Today's order for `problem`, in its units, where `alongside` units arrive with it whatever is ordered."""

    def __init__(self, problem: Problem, alongside: int, solver: Solver) -> None:
        self.problem, self._alongside, self._solver = problem, alongside, solver
        self._policy = solver.policy(problem)
        self.order = self._policy.order()
        if alongside and self.order:
            self.order = self._order_beside_delivery()
        self.method = self._policy.method

    def placing(self, order: int) -> Decision:
        """The same policy, with today's order given."""
        other = copy.copy(self)
        other.order = order
        vars(other).pop("outlook", None)
        return other

    def _fall_back(self, error: TooLargeError) -> None:
        """An exact policy solves again for stock that it did not foresee, which can pass the limit set for `auto`."""
        if self._solver.method != "auto" or self._policy.method == "lookahead":
            raise error
        self._policy = replace(self._solver, method="lookahead").policy(self.problem)

    def costs(self, orders: Ints) -> Floats | None:
        """The expected cost of each order, up to a constant. None if the method does not price orders."""
        try:
            costs = self._policy.order_costs((orders + self._alongside).tolist())
        except TooLargeError as error:
            self._fall_back(error)
            return self.costs(orders)
        # The delivery that comes anyway has been priced as an order.
        unplaced = (orders == 0) * bool(self._alongside) * self.problem.costs.fixed[0]
        return None if costs is None else costs - unplaced

    @property
    def cap(self) -> int:
        """The largest order that could be best, as the exact solver has proved. 0 if there is no such proof."""
        return max(self._policy._proved_cap() - self._alongside, 0)

    def _order_beside_delivery(self) -> int:
        rules, alone = self.problem.ordering, self.order
        case, wanted = rules.case_size, alone - self._alongside
        if wanted <= -case and alone != rules.largest:
            return 0
        low = max(wanted // case - 1, rules.smallest // case)
        high = alone // case if alone == rules.largest else max(wanted // case + 2, low)
        high = min(high, (rules.largest or high * case) // case)
        while True:
            cases = np.unique(np.linspace(low, high, _PROBES).round().astype(np.int64))
            orders = np.append(0, cases * case)
            costs = self.costs(orders)
            if costs is None:
                return int(orders[np.argmin(np.abs(orders - wanted))])
            if len(cases) > high - low:
                return int(orders[np.argmax(costs <= costs.min() + 1e-9 * abs(costs.min()))])
            best = int(np.argmin(costs[1:]))
            low, high = int(cases[max(best - 1, 0)]), int(cases[min(best + 1, len(cases) - 1)])

    def outlook_over(self, periods: int) -> Outlook:
        try:
            return outlook(
                _Opening(self._policy, self.order + self._alongside), periods=periods, seed=self._solver.seed
            )
        except TooLargeError as error:
            self._fall_back(error)
            return self.outlook_over(periods)

    @cached_property
    def outlook(self) -> Outlook:
        return self.outlook_over(0)


def decide_order(item: Item, modelled: Modelled, solver: Solver) -> Decision:
    """With a fill rate to reach, the order at the lowest shortage cost that reaches it, or else at the highest."""
    if item.fill_rate is None:
        return Decision(modelled.problem, modelled.alongside, solver)

    daily = max(float(modelled.demand.mean.mean()), 1e-3)
    scale = item.unit_cost + item.waste_cost + item.holding_cost + item.fixed_cost / daily or 1.0
    floor = item.unit_cost if item.unmet_demand == "lost" else 0.0

    def at(log_margin: float) -> Decision:
        return Decision(modelled.with_shortage_cost(floor + scale * math.exp(log_margin)), modelled.alongside, solver)

    low, high = map(math.log, _MARGINS)
    short: Decision | None = None
    enough: Decision | None = None
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        decision = at(middle)
        if decision.outlook.fill_rate >= item.fill_rate:
            enough, high = decision, middle
        else:
            short, low = decision, middle
        if enough and enough.order <= (short.order + modelled.problem.ordering.case_size if short else 0):
            break
    return enough or decision
