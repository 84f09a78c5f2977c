"""Simulates a chain at given levels, and reports its cost and its service by stage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.model.demand import Floats
from lotsizing.model.whole_numbers import checked_seed
from lotsizing.runtime.progress import Progress
from lotsizing.simulation.chain import engine
from lotsizing.simulation.chain.description import Chain, Stage, checked_levels
from lotsizing.simulation.chain.exact import exact_cost_if_any
from lotsizing.simulation.sampling import Stream, checked_runs, half_width, in_parts

MAX_STEPS = 2e10  # runs x days x stages


@dataclass(frozen=True)
class StageResult:
    """Means over the runs. Stock and backlog are as they close a day; costs and orders are for a whole run."""

    name: str
    level: int
    fill_rate: float  # the share of the units asked for that were shipped the same day
    ready_rate: float  # the share of days that closed with no backlog
    on_hand: float
    backlog: float
    orders: float
    holding_cost: float
    backlog_cost: float


@dataclass(frozen=True)
class ChainResult:
    """The cost and service of a chain at one set of levels.

    Attributes
    ----------
    levels : tuple of int
        The order-up-to levels, the retailer's first.
    total_cost : float
        The mean cost of a run.
    half_width : float
        Half the width of its 95% interval.
    cost_per_day : float
        `total_cost` divided by `days`.
    exact_cost_per_day : float or None
        The long-run cost, where `exact_cost` can give it.
    stages : tuple
        For each stage its ``name`` and ``level``, and the means of ``fill_rate``, ``ready_rate``, ``on_hand``,
        ``backlog``, ``orders``, ``holding_cost`` and ``backlog_cost``.
    days : int
        The days that count in a run.
    runs : int
        The number of runs.
    seed : int
        The seed of the draws.

    Examples
    --------
    >>> from lotsizing.simulation import chain
    >>> stage = {"lead_time": 1, "holding_cost": 1, "backlog_cost": 9}
    >>> tins = chain.Chain.from_dict({"demand": {"distribution": "poisson", "mean": 5}, "stages": [stage, stage]})
    >>> result = chain.simulate(tins, [8, 8])
    >>> round(result.stages[0].fill_rate, 2), result.days
    (0.97, 1200)
    """

    levels: tuple[int, ...]
    total_cost: float
    half_width: float
    cost_per_day: float
    exact_cost_per_day: float | None
    stages: tuple[StageResult, ...]
    days: int
    runs: int
    seed: int


def simulate(
    chain: Chain,
    levels: Sequence[int] | None = None,
    *,
    runs: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> ChainResult:
    """Simulate a chain many times at given order-up-to levels.

    Parameters
    ----------
    chain : Chain
        The stages and the demand.
    levels : sequence of int, optional
        The retailer's first. By default the stages' own.
    runs : int, optional
        By default the chain's own.
    seed : int
        With one seed, any levels and rules meet the same demand.
    progress : callable, optional
        Called with the share of the work that is done, from 0 to 1.

    Returns
    -------
    ChainResult
        The cost is the sum over days and stages of h (stock on hand) + b (backlog), as in Kabadayi and Keskinturk.

    Examples
    --------
    >>> from lotsizing.simulation import chain
    >>> stage = {"lead_time": 1, "holding_cost": 1, "backlog_cost": 9}
    >>> tins = chain.Chain.from_dict({"demand": {"distribution": "poisson", "mean": 5}, "stages": [stage, stage]})
    >>> result = chain.simulate(tins, [8, 8])
    >>> round(result.cost_per_day, 1), round(result.exact_cost_per_day, 1)
    (8.6, 8.6)
    """
    chosen = checked_levels(chain, levels)
    count, seed = chain.runs if runs is None else checked_runs(runs), checked_seed(seed)
    if count * (chain.warm_up + chain.days) * len(chosen) > MAX_STEPS:
        raise TooLargeError(f"runs x days x stages passes the limit of {MAX_STEPS:.0e}. Lower runs or days")

    def play(block: int) -> tuple[Floats, Floats]:
        demand = engine.draw_block(chain, count, seed, Stream.REPORT, block)
        sums = engine.tallies(chain, chosen, demand, service=True)
        return engine.run_costs(chain, sums), sums.sum(axis=2)

    costs_by_block, sums = zip(*in_parts(play, -(-count // engine.BLOCK), progress), strict=True)
    costs, means = np.concatenate(costs_by_block), np.sum(sums, axis=0) / count
    stages = zip(chain.stages, chosen.tolist(), means.T.tolist(), strict=True)
    return ChainResult(
        levels=tuple(chosen.tolist()),
        total_cost=float(costs.mean()),
        half_width=half_width(costs),
        cost_per_day=float(costs.mean()) / chain.days,
        exact_cost_per_day=exact_cost_if_any(chain, chosen.tolist()),
        stages=tuple(_stage_result(stage, level, own, chain.days) for stage, level, own in stages),
        days=chain.days,
        runs=count,
        seed=seed,
    )


def _stage_result(stage: Stage, level: int, sums: list[float], days: int) -> StageResult:
    return StageResult(
        name=stage.name,
        level=level,
        fill_rate=1 - sums[engine.LATE] / (sums[engine.DEMANDED] or 1),
        ready_rate=1 - sums[engine.DAYS_SHORT] / days,
        on_hand=sums[engine.HELD] / days,
        backlog=sums[engine.OWED] / days,
        orders=sums[engine.ORDERS],
        holding_cost=stage.holding_cost * sums[engine.HELD],
        backlog_cost=stage.backlog_cost * sums[engine.OWED],
    )
