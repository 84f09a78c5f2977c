"""A second opinion on the cost of any policy, from the discrete-event engine."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotsizing.errors import LotSizingError, TooLargeError
from lotsizing.model.costs import COST_KINDS
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_stock
from lotsizing.model.whole_numbers import checked_seed, whole_number
from lotsizing.runtime.progress import Progress
from lotsizing.simulation import events
from lotsizing.simulation.sampling import Stream, checked_runs, generator, half_width

__all__ = ["CrossCheck", "cross_check"]

MAX_STEPS = 2e10  # runs x periods x lots
_BLOCK_CELLS = 4_000_000  # lots x runs in memory at once


@dataclass(frozen=True)
class CrossCheck:
    """The cost of a policy, as `cross_check` sampled it.

    Attributes
    ----------
    expected_cost : float
        The mean cost of a run.
    half_width : float
        Half the width of its 95% interval.
    costs : dict
        The mean cost by kind: "fixed", "unit", "holding", "shortage" and "waste".
    runs : int
        The number of runs.
    periods : int
        The periods in each run.
    seed : int
        The seed of the draws.

    Examples
    --------
    >>> import lotsizing as ls
    >>> costs = {"fixed": 10, "holding": 1, "shortage": 5, "waste": 2}
    >>> demand = {"distribution": "poisson", "mean": [4, 3, 3]}
    >>> problem = ls.Problem.from_dict({"shelf_life": 3, "costs": costs, "demand": demand})
    >>> from lotsizing.simulation.crosscheck import cross_check
    >>> check = cross_check(ls.solve(problem), runs=100)
    >>> check.runs, check.periods, list(check.costs)
    (100, 3, ['fixed', 'unit', 'holding', 'shortage', 'waste'])
    """

    expected_cost: float
    half_width: float
    costs: dict[str, float]
    runs: int
    periods: int  # in each run
    seed: int


def cross_check(
    policy: Any, problem: Problem | None = None, *, runs: int = 2000, seed: int = 0, progress: Progress | None = None
) -> CrossCheck:
    """Simulate a policy as discrete events on dated lots, for a second opinion on its cost.

    The simulation shares no code with the exact solver or with `lotsizing.evaluate`.

    Parameters
    ----------
    policy : Policy or object
        What `lotsizing.solve` returned, or any object with a method ``order(period, stock)``.
    problem : Problem, optional
        By default the policy's own.
    runs : int
        How many runs to simulate.
    seed : int
        Fixes the draws.
    progress : callable, optional
        Called with the share of the work that is done, from 0 to 1.

    Returns
    -------
    CrossCheck
        The mean cost and its 95% interval. Where the problem repeats, a run warms up, and a stretch twice as long
        then stands for the rest of time. The interval does not cover the error of that.

    Examples
    --------
    >>> import lotsizing as ls
    >>> costs = {"fixed": 10, "holding": 1, "shortage": 5, "waste": 2}
    >>> demand = {"distribution": "poisson", "mean": [4, 3, 3]}
    >>> problem = ls.Problem.from_dict({"shelf_life": 3, "costs": costs, "demand": demand})
    >>> from lotsizing.simulation.crosscheck import cross_check
    >>> policy = ls.solve(problem, "sdp")
    >>> check = cross_check(policy)
    >>> abs(check.expected_cost - policy.expected_cost) < 2 * check.half_width
    True
    """
    problem = getattr(policy, "problem", None) if problem is None else problem
    if not isinstance(problem, Problem) or not callable(getattr(policy, "order", None)):
        raise LotSizingError("cross_check needs a policy from solve(), or an object with order() and then a Problem")
    runs, seed = checked_runs(runs), checked_seed(seed)
    warm_up = 100 + 10 * (problem.ages + problem.lead_time)
    weight = events.weights(problem, warm_up, 2 * warm_up)
    periods, width = len(weight), problem.ages + problem.lead_time + 1
    if runs * periods * width > MAX_STEPS:
        raise TooLargeError(
            f"{runs:,} runs of {periods:,} periods with {width:,} lots pass the limit of {MAX_STEPS:.0e} steps. "
            "Lower runs"
        )
    plan, decide = events.schedule(problem, weight), _decider(policy, problem)
    block = max(1, _BLOCK_CELLS // (periods + width))
    reviews = [*np.flatnonzero(plan.calendar[:, 1] == events.REVIEW), len(plan.calendar)]
    blocks, totals_by_run, by_kind = math.ceil(runs / block), [], np.zeros(len(COST_KINDS))
    for part in range(blocks):
        count = min(block, runs - part * block)
        random = generator(seed, Stream.REPORT, part)
        demand = np.vstack(
            [events.demands(problem, random.random((periods, count)), second) for second in (False, True)]
        )
        lots, totals, costs = events.opening(plan, count)
        for time in range(periods):
            ordered = plan.calendar[reviews[time], 2]
            lots[ordered] = decide(time % problem.horizon + 1, _states(problem, time, lots, totals))
            delivered = reviews[time] + 2  # the review and the delivery come first
            events.play(plan, reviews[time], delivered, np.empty((0, 2)), demand, lots, totals, costs)
            _date_delivery(problem, lots, time + problem.ages, random)
            events.play(plan, delivered, reviews[time + 1], np.empty((0, 2)), demand, lots, totals, costs)
            if progress:
                progress((part + (time + 1) / periods) / blocks)
        totals_by_run.append(costs.sum(axis=0))
        by_kind += costs.sum(axis=1) / runs
    sample = np.concatenate(totals_by_run)
    kinds = dict(zip(COST_KINDS, by_kind.tolist(), strict=True))
    return CrossCheck(float(sample.mean()), half_width(sample), kinds, runs, periods, seed)


def _date_delivery(problem: Problem, lots: Floats, lot: int, random: np.random.Generator) -> None:
    """Move the units of `lot` that arrive with a shorter life to the lots that expire when they do."""
    chances = problem.life_chances
    if len(chances) > 1:
        units = lots[lot].astype(np.int64)
        if problem.life_drawn == "unit":
            by_life = random.multinomial(units, chances)
        else:
            by_life = random.multinomial(1, chances, len(units)) * units[:, None]
        lots[lot] = 0.0
        lots[lot + 1 - len(chances) : lot + 1] += by_life.T[::-1]


def _states(problem: Problem, time: int, lots: Floats, totals: Floats) -> Ints:
    """What a policy sees at the review at `time`, a row for each run."""
    due = time + problem.ages
    on_hand = lots[:1] if problem.shelf_life is None else lots[time:due][::-1]
    return np.vstack([on_hand, totals[events.OWED], lots[due : due + problem.lead_time]]).T.astype(np.int64, order="C")


def _decider(policy: Any, problem: Problem) -> Callable[[int, Ints], Ints]:
    """The orders for many states, asking once for each distinct one, and checked against the ordering rules."""

    def decide(period: int, states: Ints) -> Ints:
        as_bytes = states.view(np.dtype((np.void, states.itemsize * states.shape[1]))).ravel()
        _, first, back = np.unique(as_bytes, return_index=True, return_inverse=True)
        if isinstance(policy, Policy) and policy.problem == problem:
            orders = policy.as_followed().orders(period, states[first])
        else:
            answers = (policy.order(period=period, stock=as_stock(problem, row)) for row in states[first])
            orders = np.array([whole_number(answer, f"the order in period {period}") for answer in answers])
        for order in np.unique(orders).tolist():
            if not problem.allows(period, order):
                raise LotSizingError(
                    f"the policy orders {order} in period {period}, which [ordering] does not allow. "
                    "Mend the policy or loosen the rules"
                )
        return orders[back]

    return decide
