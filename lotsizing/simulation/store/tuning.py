"""Tunes every product's (Q, r) with the genetic algorithm, and sets out the risk of the best few.

The constraints are the paper's: the order quantities together fit in the store, and each r is below its Q.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lotsizing.errors import LotSizingError, TooLargeError
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.whole_numbers import checked_seed, whole_number
from lotsizing.runtime.progress import Progress
from lotsizing.simulation.genetic import FINALISTS, Convergence, check_work, evolve, on_all_cores
from lotsizing.simulation.sampling import Stream, checked_runs, generator
from lotsizing.simulation.store import engine
from lotsizing.simulation.store.description import Product, Store, check_store, checked_rules, events_in_a_run
from lotsizing.simulation.store.draws import draw_run
from lotsizing.simulation.store.replications import PILOT_RUNS, Replications, from_pilot
from lotsizing.simulation.store.running import REPORT_RUNS, StoreResult, check_runs, results, steps_in_a_run

MAX_DRAWS = 40_000_000  # runs x events, which a search keeps in memory
_RUN_OFF = 8  # times as many runs rank the finalists


@dataclass(frozen=True)
class StoreTuning:
    """The best rules that `tune` found for a store.

    Attributes
    ----------
    solutions : tuple of StoreResult
        The best few. They were ranked on other random numbers than those of their figures, so the first may show a
        slightly lower mean than the second.
    current : StoreResult or None
        The products' own rules on the same runs, if every product has one.
    runs : int
        The runs on which each candidate was scored.
    replications : Replications or None
        The pilot that chose `runs`, unless they were given.
    convergence : Convergence
        By generation, the ``best`` net profit so far and the ``median``.

    Examples
    --------
    >>> from lotsizing.simulation import store
    >>> milk = dict(name="milk", price=2, unit_cost=1, shelf_life=3, demand_size=1, demand_interval=0.25, lead_time=1)
    >>> shop = store.Store.from_dict({"days": 10, "capacity": 20, "products": [milk]})
    >>> tuning = store.tune(shop, runs=2, solutions=2, generations=3)
    >>> len(tuning.solutions), len(tuning.convergence.best), tuning.current
    (2, 3, None)
    """

    solutions: tuple[StoreResult, ...]
    current: StoreResult | None
    runs: int
    replications: Replications | None
    convergence: Convergence

    @property
    def best(self) -> StoreResult:
        """The first of `solutions`."""
        return self.solutions[0]


def tune(
    store: Store,
    *,
    runs: int | None = None,
    solutions: int = 5,
    seed: int = 0,
    progress: Progress | None = None,
    **settings: Any,
) -> StoreTuning:
    """Search with a genetic algorithm for the (Q, r) rules with the most net profit.

    Parameters
    ----------
    store : Store
        The products and their room.
    runs : int, optional
        The runs on which each candidate is scored. By default the store's own, or else a pilot chooses them.
    solutions : int
        How many of the best to report, up to 20.
    seed : int
        Fixes the search and the draws.
    progress : callable, optional
        Called with the share of the work that is done, from 0 to 1.
    **settings : Any
        Parameters of the search, in place of the store's: ``population``, ``generations``, ``stall``,
        ``max_seconds``, ``selection``, ``tournament_size``, ``crossover``, ``crossover_rate``, ``mutation_rate``,
        ``creep`` and ``elites``.

    Returns
    -------
    StoreTuning
        The best rules found, with figures from fresh random numbers. They are not proved to be optimal.

    Notes
    -----
    All the Q together must fit in the capacity, and each r lies below its Q (equation 15 of Jackson, 2019). The pilot
    asks for (1.96 CV / precision)^2 runs, where CV is the profit's coefficient of variation (equation 16).

    Examples
    --------
    >>> from lotsizing.simulation import store
    >>> milk = dict(name="milk", price=2, unit_cost=1, shelf_life=3, demand_size=1, demand_interval=0.25, lead_time=1)
    >>> shop = store.Store.from_dict({"days": 10, "capacity": 20, "products": [milk]})
    >>> store.tune(shop, runs=2, generations=3).best.net_profit > store.simulate(shop, {"milk": (8, 4)}).net_profit
    True
    """
    check_store(store)
    search, seed = store.search.changed(**settings), checked_seed(seed)
    solutions = whole_number(solutions, "solutions", 1, FINALISTS)
    if store.capacity < len(store.products):
        raise LotSizingError(
            f"capacity is {store.capacity}, too little for one unit each of {len(store.products)} products. Raise it"
        )
    check_runs(store, REPORT_RUNS)
    check_work(search, 2 * len(store.products), steps_in_a_run(store))  # before the pilot, at one run each
    given = [checked_rules(store, None)] if all(each.order_quantity for each in store.products) else []
    bounds = _bounds(store, given)
    founders = _founders(store, search.population, given, bounds[1][0::2], generator(seed, Stream.FOUNDERS))

    def stage(start: float, end: float) -> Progress | None:
        return None if progress is None else lambda share: progress(start + (end - start) * share)

    count, pilot = store.runs if runs is None else checked_runs(runs), None
    if count is None:
        trial = results(store, founders[:1], PILOT_RUNS, seed, Stream.PILOT, stage(0, 0.1))[0]
        pilot = from_pilot(trial.profits, store.precision)
        count = pilot.runs
    if count * events_in_a_run(store) > MAX_DRAWS:
        raise TooLargeError(
            f"{count:,} runs hold more than the {MAX_DRAWS:,} events that a search can. Lower runs or days"
        )
    check_work(search, founders.shape[1], count * steps_in_a_run(store))
    shared = [draw_run(store, seed, Stream.SEARCH, run) for run in range(count)]

    def loss(candidates: Ints) -> Floats:
        sums = sum(engine.tallies(store, candidates, draws)[0] for draws in shared)
        return -(sums * engine.rates(store, candidates)).sum(axis=(1, 2)) / count

    def loss_afresh(candidates: Ints) -> Floats:
        return -np.array([own.net_profit for own in results(store, candidates, _RUN_OFF * count, seed, Stream.RUN_OFF)])

    finalists, convergence = evolve(
        on_all_cores(loss, count * steps_in_a_run(store)),
        loss_afresh,
        bounds,
        search,
        seed,
        founders=founders,
        breach=lambda genes: breach(store, genes),
        ranges=lambda genes: _feasible_ranges(store, bounds[1][0::2], genes),
        progress=stage(0.1, 0.85),
    )
    shown = finalists[:solutions]
    reported = results(store, np.vstack([shown, *given]), max(count, REPORT_RUNS), seed, Stream.REPORT, stage(0.85, 1))
    as_profit = replace(convergence, best=_negated(convergence.best), median=_negated(convergence.median))
    return StoreTuning(tuple(reported[: len(shown)]), reported[-1] if given else None, count, pilot, as_profit)


def breach(store: Store, genes: Ints) -> Floats:
    """By how many units each candidate breaks the constraints."""
    quantities, reorder_points = genes[:, 0::2], genes[:, 1::2]
    too_much = np.maximum(quantities.sum(axis=1) - store.capacity, 0)
    return (too_much + np.maximum(reorder_points + 1 - quantities, 0).sum(axis=1)).astype(np.float64)


def _feasible_ranges(store: Store, largest: Ints, genes: Ints) -> tuple[Ints, Ints]:
    """Where each gene may go, with the others as they are, and keep the constraints."""
    quantities, reorder_points = genes[:, 0::2], genes[:, 1::2]
    low, high = np.zeros_like(genes), np.empty_like(genes)
    high[:, 0::2] = np.clip(quantities + store.capacity - quantities.sum(axis=1, keepdims=True), 1, largest)
    low[:, 0::2] = np.minimum(reorder_points + 1, high[:, 0::2])
    high[:, 1::2] = quantities - 1
    return low, high


def _negated(values: tuple[float | None, ...]) -> tuple[float | None, ...]:
    return tuple(None if value is None else -value for value in values)


def _demand(product: Product, days: float, safety: float) -> float:
    """About the mean demand of `days` days, plus `safety` standard deviations."""
    (size, size_sd), (gap, gap_sd) = product.demand_size.moments, product.demand_interval.moments
    demands = days / gap
    return demands * size + safety * math.sqrt(demands * (size_sd**2 + (size * gap_sd / gap) ** 2))


def _bounds(store: Store, given: list[Ints]) -> tuple[Ints, Ints]:
    """Q goes up to the most that could be sold in a lot's life and a lead time, or to the last discount."""
    room, largest = store.capacity - len(store.products) + 1, []
    for index, product in enumerate(store.products):
        days = min((product.shelf_life or store.days) + product.lead_time.moments[0], store.days)
        sold = _demand(product, days, 3) + sum(product.demand_size.moments)
        known = [discount.min_quantity for discount in product.discounts] + [genes[2 * index] for genes in given]
        largest.append(min(max(math.ceil(sold), 1, *known), room))
    return np.tile([1, 0], len(largest)), np.array([(quantity, quantity - 1) for quantity in largest]).ravel()


def _founders(store: Store, count: int, given: list[Ints], largest: Ints, rng: np.random.Generator) -> Ints:
    """The products' own rules if they keep the constraints, a rule of thumb, and random rules that keep them."""
    lead_times = [product.lead_time.moments[0] for product in store.products]
    at_risk = np.array([_demand(each, days, 1) for each, days in zip(store.products, lead_times, strict=True)])
    extra = rng.integers(largest, size=(count, len(largest)))  # above the one unit that each product must have
    extra[0] = np.minimum(np.maximum(largest // 3, at_risk), largest - 1)
    spare = store.capacity - len(largest)
    quantities = 1 + extra * spare // np.maximum(extra.sum(axis=1, keepdims=True), max(spare, 1))
    reorder_points = rng.integers(quantities)
    reorder_points[0] = np.minimum(at_risk, quantities[0] - 1)
    drawn = np.stack([quantities, reorder_points], axis=2).reshape(count, -1)
    return np.vstack([*(genes for genes in given if breach(store, genes[None, :])[0] == 0), drawn])[:count]
