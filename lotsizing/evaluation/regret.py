"""Splits a rule's gap to the optimum by period and state.

With V the optimal cost from a state, and Q the cost of an order there with the optimum followed afterwards, the regret
of an order is Q - V. A rule's excess cost is exactly the sum, over periods and states, of the regret of its order
times the discounted chance that the rule itself gets there (the performance difference lemma). For a long-run average
the chances are the rule's long-run ones.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from lotsizing.errors import LotSizingError, UnsupportedProblemError
from lotsizing.evaluation.losses import Losses, state_columns
from lotsizing.evaluation.sampled import paths, run_length
from lotsizing.methods.registry import solve
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.known_states import KnownStates
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.walk import Budget, Walk

_LEAST_WEIGHT = 1e-11  # states that count for less are left out, since each may cost the solver a fresh solve
_ROUNDING = 1e-9  # a regret below this share of the values is none

Visits = tuple[int, Ints, Ints, Floats]  # a period, its states, the rule's orders and their weights


def optimum_for(problem: Problem, given: bool | Policy) -> Any:
    """The `sdp` policy whose values are needed: the one given, or else a fresh one."""
    if not isinstance(given, bool | Policy):
        raise LotSizingError(f"losses must be True, or the problem's sdp policy, not {type(given).__name__}")
    optimum = given if isinstance(given, Policy) else solve(problem, "sdp")
    if optimum.problem != problem or optimum.method != "sdp":
        raise LotSizingError("the policy given as losses must be the sdp policy of the same problem. Or give True")
    if not optimum.optimal:
        raise UnsupportedProblemError("the optimum of this problem is not proved, so no loss can be measured to it")
    return optimum


def exact_visits(policy: Policy, budget: Budget) -> Iterator[Visits]:
    walk = Walk(policy, budget)
    for period, current, orders, _, _ in walk.periods(walk.occupancy()):
        yield period, current.states, orders, current.chances * policy.problem.discount ** (period - 1)


def sampled_visits(policy: Policy, runs: int, seed: int) -> Iterator[Visits]:
    """A state has a row for each order seen there, since the rule may draw at random."""
    problem = policy.problem
    warm_up, periods = run_length(problem)
    seen = [KnownStates(problem.ages + problem.lead_time + 2) for _ in range(problem.horizon)]
    weights = [np.zeros(0)] * problem.horizon
    for period, states, orders, _ in paths(policy, warm_up + periods, runs, seed):
        if period > warm_up:
            index, weight = problem.index(period), 1 / periods if warm_up else problem.discount ** (period - 1)
            counts = np.bincount(seen[index].rows_of(np.column_stack([states, orders])), minlength=seen[index].count)
            weights[index] = np.pad(weights[index], (0, len(counts) - len(weights[index]))) + counts * (weight / runs)
    for period, (known, own) in enumerate(zip(seen, weights, strict=True), 1):
        yield period, known.states[: known.count, :-1], known.states[: known.count, -1], own


def losses_of(visits: Iterator[Visits], optimum: Any, exact: bool) -> Losses:
    problem, parts, by_period = optimum.problem, [], []
    for period, states, orders, weights in visits:
        kept = weights >= _LEAST_WEIGHT
        states, orders, weights = states[kept], orders[kept], weights[kept]
        values = optimum.values(states, period=period)
        regrets = optimum.order_values(states, orders, period=period) - values
        best = optimum.orders(period, states)
        wrong = (orders != best) & (regrets > _ROUNDING * np.abs(values))
        columns = {"period": np.full(len(orders), period)} | dict(zip(state_columns(problem), states.T, strict=True))
        columns |= {"order": orders, "optimal_order": best, "weight": weights, "regret": regrets}
        parts.append({name: column[wrong] for name, column in columns.items()})
        by_period.append(float(weights[wrong] @ regrets[wrong]))
    table = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    table["loss"] = table["weight"] * table["regret"]
    table["share"] = table["loss"] / (sum(by_period) or 1)
    ranks = np.argsort(-table["loss"], kind="stable")
    return Losses(problem, sum(by_period), tuple(by_period), exact, {name: table[name][ranks] for name in table})
