"""A plan that is fixed in advance: the periods in which to order, and the level to order up to in each.

This is the static-dynamic strategy of Bookbinder and Tan (1988), for stock that expires. See `formulation`.
"""

from __future__ import annotations

import math
import time
import warnings
from numbers import Real
from typing import Any

import numpy as np
import pulp

from lotsizing.errors import (
    LotSizingError,
    LotSizingWarning,
    NotConvergedError,
    TooLargeError,
)
from lotsizing.methods.milp import service, solver
from lotsizing.methods.milp.bounds import PIECES, ShortageBounds
from lotsizing.methods.milp.formulation import Formulation
from lotsizing.methods.milp.policy import PlannedPolicy, Review
from lotsizing.model.dynamics import step
from lotsizing.model.problem import Problem

MAX_ROWS = 400_000  # of the program. PuLP takes about 1 kB for each
MAX_STOCK = 10_000_000  # opening units. Beyond this the solver's tolerances grow as large as whole units
_GAP = 1e-4  # with uncertain demand: the share of the cost by which an optimal plan may lie above the bound
_SLACK = 1e-4  # of a unit: the solver's rounding


def solve(
    problem: Problem, *, seed: int = 0, service_level: float | None = None, time_limit: float = 60.0
) -> PlannedPolicy:
    """The plan of least expected cost.

    With `service_level`, each period that an order can reach must end without a shortage with at least that chance.
    The plan is then simulated from `seed`, and levels that fall short are raised. Any shortage cost still counts.
    After `time_limit` seconds the best plan so far is returned, with a warning.
    """
    _check_options(service_level, time_limit)
    deadline = time.monotonic() + time_limit
    unfinished = NotConvergedError(
        f"method 'milp' found no plan in its time limit of {time_limit:g} s. Raise time_limit, or use 'lookahead'"
    )

    def tick() -> None:
        if time.monotonic() > deadline:
            raise unfinished

    service_level = None if service_level is None else float(service_level)
    bounds = ShortageBounds(problem.demand, service_level)
    _check_size(problem, bounds)
    model = Formulation(problem, bounds, service_level is not None, tick)
    options = _tolerances(model)
    ending = solver.run(model.program, deadline - time.monotonic(), **options)
    if ending.status == "no_plan":
        raise unfinished
    if ending.status == "failed" or (ending.status == "infeasible" and service_level is None):
        raise NotConvergedError(  # not ordering is always feasible, so this is the solver's rounding
            "method 'milp': the solver failed, most likely as the quantities or costs differ too much in size. "
            "Count in a larger unit, or use 'lookahead'"
        )
    if ending.status == "infeasible":
        raise LotSizingError(
            f"method 'milp': the program is infeasible. No plan gives a chance of {service_level} of no shortage in "
            "every period. Lower service_level, raise ordering.maximum, or allow more ordering.periods"
        )
    plan = _plan_of(model)
    if bounds.certain and ending.status == "optimal":
        plan = _with_smallest_first_order(plan, model, ending, deadline, options)

    ending = ending._replace(cost=ending.cost * model.cost_unit, bound=ending.bound * model.cost_unit)
    reached = None
    if service_level is not None:
        plan, reached = service.secured(problem, plan, service_level, seed, 1 if bounds.certain else service.RUNS)
    policy = PlannedPolicy(problem, plan, ending, service_level)
    policy._service_reached, policy.seed = reached, seed if reached and not bounds.certain else None
    if ending.status == "time_limit":
        gap = policy.details()["solver_gap_percent"]
        message = f"method 'milp' reached its time limit of {time_limit:g} s. A plan up to {gap:.2g}% cheaper may exist"
        warnings.warn(message, LotSizingWarning, stacklevel=3)
    elif bounds.certain:
        policy._exact = math.isclose(_replayed_cost(policy), ending.cost, rel_tol=1e-7, abs_tol=1e-7 * model.cost_unit)
    return policy


def _check_options(service_level: Any, time_limit: Any) -> None:
    def within(value: Any, limit: float) -> bool:
        return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < limit

    if service_level is not None and not within(service_level, 1):
        raise LotSizingError(
            f"service_level should be a chance above 0 and below 1, such as 0.95, not {service_level!r}"
        )
    if not within(time_limit, math.inf):
        raise LotSizingError(f"time_limit should be a number of seconds above 0, not {time_limit!r}")


def _check_size(problem: Problem, bounds: ShortageBounds) -> None:
    if sum(problem.stock.on_hand + problem.stock.on_order) + problem.stock.backlog > MAX_STOCK:
        raise TooLargeError(
            f"method 'milp' takes up to {MAX_STOCK:,} units of stock or backlog. Count in a larger unit"
        )
    horizon = problem.horizon
    starts = [0] + [start for start in range(1, horizon) if problem.may_order(start - problem.lead_time + 1)]
    periods = sum(min(problem.shelf_life or horizon, horizon - start) for start in starts)
    rows = 2 * periods * (4 + (1 if bounds.certain else PIECES))
    if rows > MAX_ROWS:
        raise TooLargeError(
            f"method 'milp' would build about {rows:,} constraints; the limit is {MAX_ROWS:,}. "
            "Plan fewer periods, list fewer ordering.periods, or use 'lookahead'"
        )


def _tolerances(model: Formulation) -> dict[str, Any]:
    if model.bounds.certain:
        return {"gapRel": 0.0, "gapAbs": 0.0, "mip_feasibility_tolerance": 1e-8}
    # A share of the whole cost would not do: what a large opening stock must cost would hide every choice.
    costs = model.problem.costs
    usual = np.add(costs.unit, costs.holding) @ model.bounds.means
    return {"gapRel": 0.0, "gapAbs": _GAP * float(usual) / model.cost_unit}


def _plan_of(model: Formulation) -> list[Review]:
    plan = []
    for arrival, placed in model.placed.items():
        if placed.value() > 0.5:
            level = pulp.value(model.level(arrival))
            whole = math.ceil(level - _SLACK) if model.has_service else round(level)
            expected = max(round(pulp.value(model.delivery[arrival]), 6), 0.0)
            plan.append(Review(arrival - model.lead + 1, whole, expected))
    return plan


def _with_smallest_first_order(
    plan: list[Review], model: Formulation, ending: solver.Ending, deadline: float, options: dict[str, Any]
) -> list[Review]:
    """Of the plans that cost the least, one that orders least in period 1."""
    if not plan or plan[0].period > 1:
        return plan
    program = model.program
    if any(program.objective.values()):
        program.addConstraint(program.objective <= ending.cost * (1 + 1e-9) + 1e-7)
    program.setObjective(pulp.lpSum([model.delivery[model.lead]]))
    found = solver.run(program, deadline - time.monotonic(), **options)
    return _plan_of(model) if found.status == "optimal" else plan


def _replayed_cost(policy: PlannedPolicy) -> float:
    """The cost of a plan for certain demand by the model's own dynamics, which no tolerance of the solver touches."""
    problem, stock, cost = policy.problem, policy.problem.stock, 0.0
    for period in range(1, problem.horizon + 1):
        demand = len(problem.demand.probabilities(period)) - 1
        outcome = step(problem, period, stock, policy.order(period, stock), demand)
        stock, cost = outcome.stock, cost + problem.discount ** (period - 1) * outcome.cost
    return cost
