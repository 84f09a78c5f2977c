"""The method `ga`: (s, S) levels by period, tuned by the genetic algorithm on the discrete-event engine.

In each period in which one may order: if the inventory position is at most s, order up to S, rounded up to whole
cases and kept within the minimum and the maximum. The rule sees only the position, not the ages of the stock, so
even the best levels can cost more than the optimum.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row, positions
from lotsizing.model.whole_numbers import MAX_UNITS
from lotsizing.runtime.progress import Progress
from lotsizing.simulation import events
from lotsizing.simulation.genetic import Score, Search, check_work, evolve, on_all_cores
from lotsizing.simulation.sampling import Stream, checked_runs, generator

MAX_DRAWS = 5_000_000  # runs x (periods + lots) of the search
_BLOCK = 128  # runs that are played together
_DRAWS = 12_000  # runs x periods of a default search
_RUN_OFF = 8  # times as many runs rank the finalists
_INSTEAD = ", or use the method 'lookahead'"

_SEARCH = Search(population=300, tournament_size=10, crossover_rate=0.9, creep=0.9, elites=2)


class LevelsPolicy(Policy):
    """`levels` has a row (s, S) for each period; s is minus infinity where no order is ever placed."""

    method = "ga"

    def __init__(self, problem: Problem, levels: Floats, seed: int, effort: dict[str, Any]) -> None:
        super().__init__(problem)
        self.levels, self.seed, self._effort = levels, seed, effort

    def _orders(self, period: int, states: Ints) -> Ints:
        reorder_at, up_to = self.levels[period - 1]
        rules, position = self.problem.ordering, positions(self.problem, states)
        whole_cases = -((position - int(up_to)) // rules.case_size) * rules.case_size
        orders = np.minimum(np.maximum(whole_cases, rules.smallest), _largest(self.problem))
        return np.where(position <= reorder_at, orders, 0)

    def details(self) -> dict[str, Any]:
        levels = [
            {"period": period, "reorder_point": int(reorder_at), "order_up_to": int(up_to)}
            for period, (reorder_at, up_to) in enumerate(self.levels, 1)
            if np.isfinite(reorder_at)
        ]
        position = int(positions(self.problem, as_row(self.problem, self.problem.stock)[None, :])[0])
        return {"position": position, "levels": levels, **self._effort}


def solve(
    problem: Problem,
    *,
    seed: int = 0,
    progress: Progress | None = None,
    runs: int | None = None,
    population: int | None = None,
    generations: int | None = None,
    stall: int | None = None,
    max_seconds: float | None = None,
) -> LevelsPolicy:
    """Tune the levels on `runs` demand paths, rounded up to a multiple of 128, that all candidates share."""
    usual = _SEARCH.changed(generations=min(max(40, 3 * problem.horizon), 300))
    search = usual.changed(population=population, generations=generations, stall=stall, max_seconds=max_seconds)
    warm_up = 10 + 2 * (problem.ages + problem.lead_time)
    weight = events.weights(problem, warm_up, 3 * warm_up)
    runs = -(-(max(1, _DRAWS // len(weight)) if runs is None else checked_runs(runs)) // _BLOCK) * _BLOCK
    coding = _Coding(problem)
    if not len(coding.periods):
        return LevelsPolicy(problem, coding.levels(np.empty((1, 0), dtype=np.int64))[0], seed, {})
    draws = runs * (len(weight) + problem.ages + problem.lead_time)
    if draws > MAX_DRAWS:
        raise TooLargeError(f"ga would hold {draws:,} draws, and the limit is {MAX_DRAWS:,}. Lower runs{_INSTEAD}")
    check_work(search, 2 * problem.horizon, runs * len(weight) * (2 + problem.ages / 4), _INSTEAD)

    plan = events.schedule(problem, weight)
    # In a common unit, and rounded, so that the currency cannot decide a tie between candidates.
    rates = (plan.rates / (plan.rates.max() or 1.0)).astype(np.float32).astype(np.float64)
    plan = plan._replace(rates=rates, largest=float(_largest(problem)))
    finalists, convergence = evolve(
        _score(coding, plan, runs, generator(seed, Stream.SEARCH)),
        _score(coding, plan, _RUN_OFF * runs, generator(seed, Stream.RUN_OFF)),
        coding.bounds,
        search.changed(mutation_rate=min(0.4, 1 / len(coding.periods))),
        seed,
        founders=coding.founders(search.population, generator(seed, Stream.FOUNDERS)),
        breach=coding.shortfall,
        progress=progress,
    )
    effort = {"runs": runs, "generations": len(convergence.best), "stopped_by": convergence.stopped_by}
    return LevelsPolicy(problem, coding.levels(finalists[:1])[0], seed, effort)


def _largest(problem: Problem) -> int:
    rules = problem.ordering
    return (
        max(rules.smallest, MAX_UNITS // rules.case_size * rules.case_size) if rules.largest is None else rules.largest
    )


def _score(coding: _Coding, plan: events.Schedule, runs: int, rng: np.random.Generator) -> Score:
    """Mean cost on a Latin hypercube of demand, which covers each period's distribution evenly."""
    periods = len(plan.rates)
    strata = rng.permuted(np.tile(np.arange(runs, dtype=np.float64), (periods, 1)), axis=1)
    demand = events.demands(coding.problem, (strata + rng.random(strata.shape)) / runs)
    blocks = np.ascontiguousarray(demand.reshape(periods, -1, _BLOCK).swapaxes(0, 1))

    def score(genes: Ints) -> Floats:
        means = np.empty(len(genes))
        events.costs_of_levels(plan, coding.levels(genes), blocks, *events.opening(plan, _BLOCK), means)
        return means

    return on_all_cores(score, steps_each=runs * periods)


class _Coding:
    """Genes are s and S in turn for each period in which an order can be of use. The lowest s stands for never."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        horizon, lead_time = problem.horizon, problem.lead_time
        usable = horizon if problem.repeat else horizon - lead_time
        self.periods = np.array([index for index in range(usable) if problem.may_order(index + 1)], dtype=np.int64)
        self.longest_cover = problem.shelf_life or (max(30, 2 * horizon) if problem.repeat else horizon)

        span = horizon + lead_time + max(self.longest_cover, horizon)
        moments = np.array([problem.demand.mean, np.square(problem.demand.sd)])
        ahead = moments[:, np.arange(span) % horizon] * (problem.repeat | (np.arange(span) < horizon))
        self._cumulative = np.pad(np.cumsum(ahead, axis=1), ((0, 0), (1, 0)))

        # Twice a lot's reach, since the position also counts stock that is about to expire.
        reach = self._demand(lead_time + self.longest_cover, 4.0).max(initial=0)
        stock = problem.stock
        top = int(2 * reach) + sum(stock.on_hand) + sum(stock.on_order) + problem.ordering.smallest
        self.never = -top - stock.backlog - 1 if problem.unmet_demand == "backorder" else -1
        self.bounds = np.tile([self.never, 0], len(self.periods)), np.full(2 * len(self.periods), top)

    def _demand(self, length: Ints | int, safety: Floats | float) -> Floats:
        """The mean demand of `length` periods from each ordering period on, plus `safety` standard deviations."""
        mean, variance = (total[self.periods + length] - total[self.periods] for total in self._cumulative)
        return mean + safety * np.sqrt(np.maximum(variance, 0))

    def founders(self, count: int, rng: np.random.Generator) -> Ints:
        """Rules of thumb: cover a few periods with some safety stock, and reorder when the next is at risk."""
        problem, shape = self.problem, (count, len(self.periods))
        after_last = self.periods[0] + problem.horizon if problem.repeat else problem.horizon
        to_next_order = np.minimum(np.diff(self.periods, append=after_last), self.longest_cover)
        usual = np.floor((self.longest_cover + 1) ** rng.random((count, 1))).astype(np.int64)
        varied = rng.integers(-1, 2, shape) * rng.integers(2, size=(count, 1))
        cover = np.clip(usual + varied, to_next_order, self.longest_cover)
        up_to = self._demand(problem.lead_time + cover, rng.uniform(-0.5, 2, (count, 1)))
        reorder_at = self._demand(problem.lead_time + to_next_order, rng.uniform(-1, 1.5, (count, 1)))
        reorder_at *= np.minimum(1, rng.uniform(-0.2, 2, (count, 1)))
        genes = np.rint(np.stack([np.minimum(reorder_at, up_to - 1), up_to], axis=2)).astype(np.int64)
        genes[0, :, 0] = self.never
        return genes.reshape(count, -1)

    def shortfall(self, genes: Ints) -> Floats:
        """How many more periods must order for the backlog not to grow for ever, which no finite run would show."""
        problem = self.problem
        endless = problem.repeat and problem.discount == 1 and problem.unmet_demand == "backorder"
        demand = sum(problem.demand.mean)
        needed = demand // _largest(problem) + 1 if endless and demand and any(problem.costs.shortage) else 0
        return np.maximum(min(needed, len(self.periods)) - (genes[:, 0::2] > self.never).sum(axis=1), 0.0)

    def levels(self, genes: Ints) -> Floats:
        """(s, S) by candidate and period."""
        reorder_at, up_to = genes[:, 0::2], genes[:, 1::2]
        levels = np.zeros((len(genes), self.problem.horizon, 2))
        levels[:, :, 0] = -np.inf
        levels[:, self.periods, 0] = np.where(reorder_at > self.never, np.minimum(reorder_at, up_to - 1), -np.inf)
        levels[:, self.periods, 1] = up_to
        return levels
