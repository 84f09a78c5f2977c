"""An attack on the exact solver: hard problems, checked against a referee, its own brackets and the other methods."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

import lotsizing as ls
from lotsizing.methods.registry import METHODS
from lotsizing.methods.sdp.bounds import Bounds, Extent
from lotsizing.methods.sdp.limits import Estimate, Limits
from lotsizing.methods.sdp.solution import ACCURACY, Solution, solve_within
from lotsizing.methods.sdp.state_reduction import ReducedProblem, is_unsettled
from lotsizing.model.states import as_row
from validation.brute_force import enumerated
from validation.hard_problems import hard_problem
from validation.harness import DOCS, Study, study_parser

_PROBLEMS, _BATCH = 20_000, 50
_REFEREE_PAIRS = 60_000
_SECONDS = 1.0  # of estimated work, for each solve
_OPTIONS = {"ga": {"generations": 4, "population": 12, "runs": 128}, "milp": {"time_limit": 2}}
# A method that searches takes far longer than the solve that it checks, so each of those sees a share of the problems.
_EVERY = dict.fromkeys(("ga", "milp", "base-stock", "capped-base-stock", "ewa"), 10)
Check = tuple[str, bool]  # what was checked, and whether it held


def _extents(bounds: Bounds, widening: int) -> list[Extent]:
    try:
        return bounds.extents(widening)
    except ls.UnsupportedProblemError:  # stock is free to keep, so there is no likely level
        return []


def _within(problem: ls.Problem, extent: Extent | None = None, widening: int = 0) -> Solution | None:
    """One solve within `extent`; by default within the proved caps, each raised by half, and a deep backlog."""
    states = as_row(problem, problem.stock)[None, :]
    bounds = Bounds(ReducedProblem(problem, states), states)
    if extent is None:
        for caps in (bounds.caps.orders, bounds.caps.positions if bounds.model.life is None else []):
            caps[:] = [cap + cap // 2 + 2 * problem.ordering.smallest for cap in caps]
        for period in bounds.model.periods:
            most = problem.largest_order(period) if problem.may_order(period) else 0
            bounds.caps.orders[period - 1] = min(bounds.caps.orders[period - 1], 10**18 if most is None else most)
        if not (extents := _extents(bounds, widening)):
            return None
        extent = extents[0]
    stages = bounds.stages(extent)
    if (estimate := Estimate.of(stages)).seconds > _SECONDS / 5:
        return None
    try:
        return solve_within(bounds, extent, stages, states, estimate, Limits(), None)
    except ls.NotConvergedError:
        return None


def _largest_useful_order(problem: ls.Problem) -> int:
    """All demand to come, three times over if each unit draws its life; or the maximum, if there is one."""
    demand = sum(len(problem.total_demand.probabilities(t)) - 1 for t in range(1, problem.horizon + 1))
    stretch = 3 if problem.life_drawn == "unit" and len(problem.life_chances) > 1 else 1
    return problem.ordering.largest or stretch * (demand + problem.stock.backlog) + 2 * problem.ordering.smallest


def checks(problem: ls.Problem, number: int) -> Iterator[Check]:
    try:
        policy = ls.solve(problem, "sdp", max_seconds=_SECONDS)
    except (ls.UnsupportedProblemError, ls.TooLargeError, ls.NotConvergedError) as error:
        yield (
            ("refused: no optimum exists" if isinstance(error, ls.UnsupportedProblemError) else "refused: limits"),
            True,
        )
        return
    yield ("proved" if policy.optimal else "unproved, and said so"), True
    cost = policy.expected_cost
    slack = ACCURACY * (abs(cost) + 0.01)
    floor = cost if policy.optimal else -np.inf if policy.lower_bound is None else policy.lower_bound

    def holds(optimum: float) -> bool:
        return floor - slack <= optimum <= cost + slack

    stored = not len(is_unsettled(problem, as_row(problem, problem.stock)[None, :]))
    pairs = _REFEREE_PAIRS / (10 if problem.life_drawn == "unit" else 1)
    found = None if problem.repeat else enumerated(problem, _largest_useful_order(problem), pairs)
    if found is not None and found[0] > cost + slack:  # free units with a life each can make a far larger order best
        found = enumerated(problem, 3 * _largest_useful_order(problem))
    if found is not None:
        first = policy.order_values(None, found[1])[0]
        yield (
            "brute force over all states and orders",
            holds(found[0]) and (not policy.optimal or abs(first - cost) <= slack),
        )
    elif stored and (box := _within(problem, widening=2)) is not None:
        yield (
            "all states under caps raised by half",
            holds(box.costs[0]) if box.proved else box.costs[0] >= floor - slack,
        )
    else:
        yield "too large for either referee", True

    if stored and policy.optimal:
        yield from _tight_brackets(problem, number, cost, slack)
    methods = METHODS
    if problem.repeat and problem.discount == 1 and problem.unmet_demand == "backorder":
        # A backlog that grows for ever has no long-run distribution, and it takes `evaluate` minutes to give up.
        methods = ("sdp",) * any(problem.costs.shortage)
    for method in methods:
        if method != "auto" and number % _EVERY.get(method, 1) == 0:
            try:
                rule = policy if method == "sdp" else ls.solve(problem, method, **_OPTIONS.get(method, {}))
                own = ls.evaluate(rule, exact=True).expected_cost
            except (ls.UnsupportedProblemError, ls.TooLargeError, ls.NotConvergedError):
                continue
            if method == "sdp":
                yield "`evaluate` gives the cost of `sdp`", abs(own - cost) <= slack or not policy.optimal
            else:
                yield f"`{method}` is no better", own >= floor - slack


def _tight_brackets(problem: ls.Problem, number: int, optimum: float, slack: float) -> Iterator[Check]:
    """Bounds that are far too small must still bracket the optimum, and may claim a proof only if they reach it."""
    states = as_row(problem, problem.stock)[None, :]
    bounds = Bounds(ReducedProblem(problem, states), states)
    usual, opening = (_extents(bounds, 0) or [Extent(None, None)])[-1], int(states.sum()) + problem.ordering.smallest
    if usual.most_stock is not None and bounds.can_prove(usual):
        stock = tuple(max(opening, most * (1 + number % 4) // 5) for most in usual.most_stock)
        depth = usual.depth and (
            usual.depth if problem.repeat else problem.stock.backlog + bounds.model.largest_demand + 1
        )
        solution = _within(problem, Extent(stock, depth))
        if solution is not None and solution.lower_bounds is not None:
            is_bracket = solution.lower_bounds[0] - slack <= optimum <= solution.costs[0] + slack
            name = f"bounds that are too tight give {'a proof' if solution.proved else 'an open bracket'}"
            yield name, is_bracket and (not solution.proved or solution.costs[0] <= optimum + slack)


def attack(task: tuple[int, range], _: int = 0) -> dict[str, Any]:
    seed, numbers = task
    counts, failures = Counter[str](), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ls.LotSizingWarning)
        for number in numbers:
            for name, held in checks(hard_problem(seed, number), number):
                counts[name] += 1
                failures += [] if held else [(name, number)]
    return {"counts": counts, "failures": failures}


def main(arguments: list[str]) -> None:
    with Study("proofs", study_parser("proofs", __doc__, seed=2).parse_args(arguments)) as study:
        firsts = range(0, _BATCH if study.quick else _PROBLEMS, _BATCH)
        batches = study.run(attack, [(study.seed, range(first, first + _BATCH)) for first in firsts])
        counts = sum((Counter(batch["counts"]) for batch in batches), Counter())
        failures = [failure for batch in batches for failure in batch["failures"]]
        missed = Counter(name for name, _ in failures)
        outcomes = ("proved", "unproved", "refused", "too large")
        names = sorted(counts, key=lambda name: (not name.startswith(outcomes), name.startswith("`"), name))
        rows = [
            {
                "outcome or check": name,
                "problems": counts[name],
                "mismatches": "" if name.startswith(outcomes) else missed[name],
            }
            for name in names
        ]
        study.table("proofs", rows, DOCS / "proofs.md")
        if failures:
            raise ls.LotSizingError(f"mismatches, with the numbers of their problems: {failures[:20]}")
