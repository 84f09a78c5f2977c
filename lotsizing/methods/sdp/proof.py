"""The search for a proof: which bounds to solve within, and what to do when their bracket stays open.

The proved caps need one solve. Bounds of their own need two, but on far fewer states. The cheaper is tried first,
and bounds are widened until the bracket closes, the caps are cheaper after all, or the limits are reached.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

from lotsizing.errors import NotConvergedError, TooLargeError, UnsupportedProblemError
from lotsizing.methods.sdp.bounds import Bounds, Extent
from lotsizing.methods.sdp.limits import Estimate, Limits
from lotsizing.methods.sdp.solution import ACCURACY, Solution, solve_within
from lotsizing.methods.sdp.stage import Stage
from lotsizing.methods.sdp.state_reduction import ReducedProblem
from lotsizing.model.demand import Ints
from lotsizing.model.distinct_states import distinct
from lotsizing.model.problem import Problem
from lotsizing.runtime.progress import Progress

_CHEAP_SECONDS = 0.03  # up to here, the proved caps are used without a look at other bounds
_RISK = 2.5  # a bracket may stay open, so the proved caps are worth this many times its work
_PATIENCE = 2  # widenings that bring nothing, after which no more are tried


@dataclass(frozen=True)
class _Attempt:
    extent: Extent
    stages: list[Stage]
    estimate: Estimate
    can_prove: bool

    @classmethod
    def of(cls, bounds: Bounds, extent: Extent) -> _Attempt:
        stages = bounds.stages(extent)
        solves = 1 + bounds.brackets(extent)
        return cls(extent, stages, Estimate.of(stages, solves), bounds.can_prove(extent))

    def is_cheap(self, limits: Limits, spare_seconds: float) -> bool:
        return (
            self.can_prove and self.estimate.seconds <= _CHEAP_SECONDS + spare_seconds and limits.allow(self.estimate)
        )

    def price(self, spent: float) -> float:
        """The work to expect, where `spent` seconds have gone into bounds on the stock that proved nothing."""
        seconds = self.estimate.seconds * (1.5 if self.extent.depth else 1)
        return seconds if self.extent.most_stock is None else _RISK * (seconds + spent)


def solve_from(
    problem: Problem, states: Ints, limits: Limits, progress: Progress | None = None, spare_seconds: float = 0.0
) -> Solution:
    """Solve `problem` for each of the opening `states`, with a proof if one is within the limits.

    `spare_seconds` of estimated work may go into their neighbours, for a caller who expects more questions.
    """
    model = ReducedProblem(problem, states)
    if not limits.allow(least := Estimate.at_least(model)):  # before any kernel is loaded, which takes half a second
        raise limits.refusal(least, "too large for the exact solver: at least")
    _refuse_endless_backlog(model)
    states = distinct(states)[0]
    if spare_seconds:
        roomy = Bounds(model, states, roomy=True)
        attempt = _Attempt.of(roomy, roomy.plainest) if roomy.plainest else None
        if attempt and attempt.is_cheap(limits, spare_seconds):
            solution = solve_within(roomy, attempt.extent, attempt.stages, states, attempt.estimate, limits, progress)
            if solution.proved:
                return solution
    return _search(Bounds(model, states), states, limits, progress, spare_seconds)


def _search(bounds: Bounds, states: Ints, limits: Limits, progress: Progress | None, spare_seconds: float) -> Solution:
    best: Solution | None = None
    spent, fruitless, plainest = 0.0, 0, bounds.plainest
    made = {plainest: _Attempt.of(bounds, plainest)} if plainest else {}
    for widening in itertools.count():
        if widening or not any(attempt.is_cheap(limits, spare_seconds) for attempt in made.values()):
            made = {extent: made.get(extent) or _Attempt.of(bounds, extent) for extent in bounds.extents(widening)}
        attempts = [attempt for attempt in made.values() if limits.allow(attempt.estimate, spent)]
        if fruitless >= _PATIENCE:
            attempts = [a for a in attempts if a.extent.most_stock is None and best and best.extent.most_stock]
        proofs = [attempt for attempt in attempts if attempt.can_prove]
        if not (proofs or (attempts and not limits.require_proof)):
            break
        attempt = min(proofs or attempts, key=lambda attempt: attempt.price(spent))
        try:
            solution = solve_within(bounds, attempt.extent, attempt.stages, states, attempt.estimate, limits, progress)
        except NotConvergedError:
            if best is None or limits.require_proof:
                raise
            break
        if solution.proved:
            return solution
        spent += attempt.estimate.seconds
        fruitless = 0 if best is None or _gains(solution, best) else fruitless + 1 + (solution.lower_bounds is None)
        if solution.lower_bounds is None and best is not None:
            solution = replace(solution, lower_bounds=best.lower_bounds)
        best = solution
        if best.extent.is_caps_alone:
            break
    if best is not None and not limits.require_proof:
        return best
    estimates = [attempt.estimate for attempt in made.values() if attempt.can_prove or not limits.require_proof]
    too_large = [estimate for estimate in estimates if not limits.allow(estimate, spent)]
    if not too_large:
        raise TooLargeError("sdp has no proof for this problem. Leave out require_proof to get the best policy found")
    what = "a proof needs about" if limits.require_proof else "about"
    raise limits.refusal(min(too_large, key=lambda e: (e.seconds, e.states)), f"too large for the exact solver: {what}")


def _gains(wider: Solution, earlier: Solution) -> bool:
    """Whether wider bounds have changed the cost, or closed a fair part of the bracket."""
    noise = ACCURACY / 10 * abs(earlier.costs)
    return bool((abs(earlier.costs - wider.costs) > noise).any()) or wider.gap < 0.9 * earlier.gap - noise.min()


def _refuse_endless_backlog(model: ReducedProblem) -> None:
    problem = model.problem
    if not (problem.repeat and problem.discount == 1 and model.backorders and any(problem.costs.shortage)):
        return
    largest = [problem.largest_order(period) for period in model.periods if problem.may_order(period)]
    if None in largest:
        return
    demand, supply = model.cycle_demand, sum(most or 0 for most in largest)
    is_certain = all(len(model.demand.of(period).mass) == 1 for period in model.periods)
    if supply < demand - 1e-9 or (supply < demand + 1e-9 and not is_certain):
        raise UnsupportedProblemError(
            f"the ordering rules allow {supply:g} units a cycle against a mean demand of {demand:g}, so the backlog "
            "grows without end and no policy has a finite long-run cost. Raise ordering.maximum, add ordering.periods, "
            'or use unmet_demand = "lost"'
        )
