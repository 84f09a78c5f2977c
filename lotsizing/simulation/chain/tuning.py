"""Tunes a chain's levels with the genetic algorithm, and measures the result against the exact optimum."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotsizing.errors import LotSizingWarning, TooLargeError, UnsupportedProblemError
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.whole_numbers import checked_seed
from lotsizing.runtime.progress import Progress
from lotsizing.simulation.chain import engine
from lotsizing.simulation.chain.description import Chain, check_chain, level_bounds
from lotsizing.simulation.chain.optimal import optimum
from lotsizing.simulation.chain.running import ChainResult, simulate
from lotsizing.simulation.genetic import Convergence, check_work, evolve, on_all_cores
from lotsizing.simulation.sampling import Stream, checked_runs

MAX_DRAWS = 100_000_000  # runs x days, which a search keeps in memory
_RUN_OFF = 4  # times as many runs rank the finalists


@dataclass(frozen=True)
class ChainTuning:
    """The best levels that `tune` found for a chain, and how far they are from the optimum.

    Attributes
    ----------
    best : ChainResult
        Simulated on random numbers that played no part in choosing it.
    optimal_levels : tuple of int or None
        The levels of `optimum`. None where that does not apply.
    optimal_cost_per_day : float or None
        Their exact long-run cost.
    gap_percent : float or None
        How much more `best` costs in the long run. None without an optimum, or if only the optimum costs nothing.
    convergence : Convergence
        By generation, the ``best`` cost so far and the ``median``.

    Examples
    --------
    >>> from lotsizing.simulation import chain
    >>> stage = {"lead_time": 1, "holding_cost": 1, "backlog_cost": 9}
    >>> tins = chain.Chain.from_dict({"demand": {"distribution": "poisson", "mean": 5}, "stages": [stage, stage]})
    >>> tuning = chain.tune(tins, runs=10, generations=5)
    >>> tuning.optimal_levels, tuning.gap_percent
    ((8, 8), 0.0)
    """

    best: ChainResult
    optimal_levels: tuple[int, ...] | None
    optimal_cost_per_day: float | None
    gap_percent: float | None
    convergence: Convergence


def tune(
    chain: Chain, *, runs: int | None = None, seed: int = 0, progress: Progress | None = None, **settings: Any
) -> ChainTuning:
    """Search with a genetic algorithm for the order-up-to levels with the least cost.

    Parameters
    ----------
    chain : Chain
        The stages and the demand.
    runs : int, optional
        The runs on which each candidate is scored. By default the chain's own.
    seed : int
        Fixes the search and the draws.
    progress : callable, optional
        Called with the share of the work that is done, from 0 to 1.
    **settings : Any
        Parameters of the search, in place of the chain's: ``population``, ``generations``, ``stall``,
        ``max_seconds``, ``selection``, ``tournament_size``, ``crossover``, ``crossover_rate``, ``mutation_rate``,
        ``creep`` and ``elites``.

    Returns
    -------
    ChainTuning
        The best levels found, and their gap to the exact optimum where that is known.

    Examples
    --------
    >>> from lotsizing.simulation import chain
    >>> stage = {"lead_time": 1, "holding_cost": 1, "backlog_cost": 9}
    >>> tins = chain.Chain.from_dict({"demand": {"distribution": "poisson", "mean": 5}, "stages": [stage, stage]})
    >>> chain.tune(tins, runs=10, generations=5).best.levels
    (8, 8)
    """
    check_chain(chain)
    count, seed = chain.runs if runs is None else checked_runs(runs), checked_seed(seed)
    search, draws = chain.search.changed(**settings), count * (chain.warm_up + chain.days)
    if draws > MAX_DRAWS:
        raise TooLargeError(f"runs x days is {draws:,}, and a search can hold {MAX_DRAWS:,}. Lower runs or days")
    steps = draws * len(chain.stages)
    check_work(search, len(chain.stages), steps)

    def blocks(stream: Stream, total: int) -> Iterable[Floats]:
        return (engine.draw_block(chain, total, seed, stream, block) for block in range(-(-total // engine.BLOCK)))

    def total_costs(candidates: Ints, demands: Iterable[Floats]) -> Floats:
        totals = np.zeros(len(candidates))
        for demand in demands:
            totals += [engine.run_costs(chain, engine.tallies(chain, row, demand)).sum() for row in candidates]
        return totals

    shared, bounds = list(blocks(Stream.SEARCH, count)), level_bounds(chain)
    finalists, convergence = evolve(
        on_all_cores(lambda candidates: total_costs(candidates, shared) / count, steps),
        on_all_cores(lambda candidates: total_costs(candidates, blocks(Stream.RUN_OFF, _RUN_OFF * count)), steps),
        bounds,
        search,
        seed,
        progress=progress,
    )
    best = simulate(chain, finalists[0].tolist(), runs=count, seed=seed)
    _warn_at_bounds(chain, best.levels, *bounds)
    return ChainTuning(best, *_against_optimum(chain, best), convergence)


def _warn_at_bounds(chain: Chain, levels: tuple[int, ...], low: Ints, high: Ints) -> None:
    for stage, level, lowest, highest in zip(chain.stages, levels, low, high, strict=True):
        if stage.level_range is None and (0 < lowest == level or level == highest > 0) and lowest < highest:
            warnings.warn(
                f"the level of '{stage.name}' is at the edge of the range searched, {lowest} to {highest}. "
                "A better one may lie outside: give the stage a wider level_range",
                LotSizingWarning,
                stacklevel=3,
            )


def _against_optimum(chain: Chain, best: ChainResult) -> tuple[tuple[int, ...] | None, float | None, float | None]:
    try:
        levels, least = optimum(chain)
    except UnsupportedProblemError:
        return None, None, None
    except TooLargeError as error:
        warnings.warn(f"no gap is reported: {error}", LotSizingWarning, stacklevel=3)
        return None, None, None
    assert best.exact_cost_per_day is not None
    excess = best.exact_cost_per_day - least
    if excess <= 0:
        return levels, least, 0.0
    return levels, least, 100 * excess / least if least > 1e-9 * excess else None  # else it is 0, but for rounding
