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
    """`best` is simulated on random numbers that played no part in choosing it.

    `gap_percent` compares its exact long-run cost with the optimum's. It is None, like the optimum, where there is
    no exact cost; also if the optimum costs nothing and `best` does.
    """

    best: ChainResult
    optimal_levels: tuple[int, ...] | None
    optimal_cost_per_day: float | None
    gap_percent: float | None
    convergence: Convergence


def tune(
    chain: Chain, *, runs: int | None = None, seed: int = 0, progress: Progress | None = None, **settings: Any
) -> ChainTuning:
    """Search for the levels with the least cost. `settings` replace those of the file's `[search]` table."""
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
