"""Evaluation by simulation. A seed gives every policy the same demands (common random numbers)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from lotsizing.errors import NotConvergedError, TooLargeError
from lotsizing.evaluation.result import KINDS, TALLY, tally
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.distinct_states import distinct
from lotsizing.model.draws import draw
from lotsizing.model.forward import play
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row
from lotsizing.runtime.progress import Progress

MAX_CELLS = 100_000_000  # runs times the numbers kept for each
_LONG_RUN_PERIODS = 200  # at least this many are averaged, after a warm-up of half as many
_DISCOUNTED_AWAY = 1e-7


def half_width(samples: Floats) -> float:
    """Of the 95% interval for the mean."""
    count, deviations = len(samples), samples - samples.sum() / len(samples)  # `std` takes three times as long
    return float(_t_quantile(count - 1) * np.sqrt(np.square(deviations).sum() / (count - 1) / count))


@lru_cache(maxsize=16)
def _t_quantile(freedom: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))


def paths(
    policy: Policy, periods: int, runs: int, seed: int, first_order: int | None = None
) -> Iterator[tuple[int, Ints, Ints, Floats]]:
    """For each period: its number, and each run's opening state, order and measures."""
    problem, policy = policy.problem, policy.as_followed()
    opening = as_row(problem, problem.stock)
    if runs * (len(opening) + 3 * TALLY) > MAX_CELLS:
        raise TooLargeError(
            f"{runs:,} runs are too many: the limit here is {MAX_CELLS // (len(opening) + 3 * TALLY):,}"
        )
    states = np.tile(opening, (runs, 1))
    for period in range(1, periods + 1):
        if period == 1 and first_order is not None:
            orders = np.full(runs, first_order)
        else:
            # A rule that draws at random is asked in every run, and any other once for each distinct state.
            met, where = (states, np.arange(runs)) if getattr(policy, "is_random", False) else distinct(states)
            orders = np.asarray(policy.orders(problem.index(period) + 1, met), np.int64)[where]
        before = states.copy()
        yield period, before, orders, play(problem, states, orders, draw(problem, period, runs, seed))


def sampled_tallies(policy: Policy, runs: int, seed: int, progress: Progress | None = None) -> Floats:
    """A tally for each run."""
    problem = policy.problem
    warm_up, periods = run_length(problem)
    halves = np.zeros((2, runs, TALLY))
    for period, _, _, measures in paths(policy, warm_up + periods, runs, seed):
        if period > warm_up:
            halves[int(period > warm_up + periods // 2)] += tally(problem, period, measures)
        if progress is not None:
            progress(period / (warm_up + periods))
    if not warm_up:
        return np.asarray(halves.sum(axis=0))
    early, late = halves[:, :, :KINDS].sum(axis=2) * 2 / periods
    drift = abs(late.mean() - early.mean())
    if drift > 0.05 * early.mean() + 3 * half_width(late - early):
        raise NotConvergedError(
            f"the cost per period under this policy is still moving after {warm_up + periods} periods (the residual is "
            f"{drift:.3g}), so its long-run cost may be infinite. Check that its orders keep pace with demand"
        )
    return np.asarray(halves.sum(axis=0) / periods)


def run_length(problem: Problem) -> tuple[int, int]:
    """The periods of warm-up, and the periods that count."""
    if not problem.repeat:
        return 0, problem.horizon
    if problem.discount < 1:
        periods = max(math.ceil(math.log(_DISCOUNTED_AWAY) / math.log(problem.discount)), problem.horizon)
        if periods > 200_000:
            raise TooLargeError(
                f"simulating discount {problem.discount} needs {periods:,} periods; the limit is 200,000. "
                "Use discount = 1, which gives the long-run average"
            )
        return 0, periods
    wanted = max(_LONG_RUN_PERIODS, 8 * ((problem.shelf_life or 0) + problem.lead_time))
    half = math.ceil(wanted / 2 / problem.horizon) * problem.horizon
    return half, 2 * half
