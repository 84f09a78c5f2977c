"""One genetic algorithm over vectors of whole numbers. It minimises.

A generation keeps its elites and fills up with children: parents are selected, crossed in pairs, and mutated gene
by gene. Only the ranks of the costs are used, so their scale and sign do not matter. A candidate that breaks a
constraint is not scored, and ranks below all that keep them, the lesser breach first.

A `Score` must give a candidate the same cost each time, which it does if all candidates share one set of random
numbers. The leaders on those numbers are partly lucky, so they are ranked again on fresh ones.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from lotsizing.errors import LotSizingError, TooLargeError
from lotsizing.model.checking import Count, Section, checked
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.progress import Progress
from lotsizing.runtime.threads import map_in_threads, thread_count
from lotsizing.simulation.sampling import Stream, generator

FINALISTS = 20  # the leaders of a search that are ranked again
MAX_GENES = 20_000_000  # in one generation
MAX_STEPS = 2e12  # in one search: about half an hour on one core
_BREEDING_STEPS = 5000  # the work on a candidate besides its simulation

Score = Callable[[Ints], Floats]  # one number for each row of genes
Share = Annotated[float, Field(ge=0, le=1)]


class Search(Section):
    """The parameters of a search, and the `[search]` table of a file. The defaults are those of Jackson (2019)."""

    population: Annotated[Count, Field(ge=2, le=100_000)] = 100
    generations: Annotated[Count, Field(ge=1, le=1_000_000)] = 31  # the founders count as the first
    selection: Literal["tournament", "roulette"] = "tournament"
    tournament_size: Annotated[Count, Field(ge=1, le=100)] = 5
    crossover: Literal["uniform", "one_point"] = "uniform"
    crossover_rate: Share = 0.35  # of pairs
    mutation_rate: Share = 0.05  # of genes
    creep: Share = 0.0  # of mutations: a step from the old value, where the others draw from the whole range
    elites: Count = 0
    stall: Annotated[Count, Field(ge=1)] | None = None  # generations without a better candidate
    max_seconds: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None

    def changed(self, **changes: Any) -> Search:
        """These parameters with some replaced, and checked. A change of None is no change."""
        given = {name: value for name, value in changes.items() if value is not None}
        search = checked(Search, self.model_dump() | given)
        if search.elites >= search.population:
            raise LotSizingError(
                f"elites is {search.elites}, which leaves no room for children in a population of "
                f"{search.population}. Lower elites or raise population"
            )
        return search


@dataclass(frozen=True)
class Convergence:
    """The course of a search, on its own random numbers, which flatter it.

    `best` is the best so far and `median` that of each generation, among the candidates that keep the constraints.
    They are None while there is no such candidate.
    """

    best: tuple[float | None, ...]
    median: tuple[float | None, ...]
    candidates_scored: int
    stopped_by: Literal["generations", "stall", "max_seconds"]


def evolve(
    score: Score,
    score_afresh: Score,
    bounds: tuple[Ints, Ints],
    search: Search,
    seed: int,
    *,
    founders: Ints | None = None,
    breach: Score | None = None,
    ranges: Callable[[Ints], tuple[Ints, Ints]] | None = None,
    progress: Progress | None = None,
) -> tuple[Ints, Convergence]:
    """Search between the inclusive `bounds`. `breach` is 0 for a candidate that keeps the constraints, else positive.

    `ranges` narrows the bounds of a mutation, gene by gene, to what the rest of its candidate leaves open.
    The first generation is `founders`, filled up at random. Returns the finalists, the best on fresh numbers first.
    """
    low, high = bounds
    rng, started = generator(seed, Stream.BREEDING), time.monotonic()
    genes = rng.integers(low, high + 1, (search.population, len(low)))
    if founders is not None:
        genes[: len(founders)] = np.clip(founders[: len(genes)], low, high)

    record = _Record(score)
    best: list[float | None] = []
    median: list[float | None] = []
    stopped_by: Literal["generations", "stall", "max_seconds"] = "generations"
    for generation in range(1, search.generations + 1):
        breaches = np.zeros(len(genes)) if breach is None else breach(genes)
        feasible = breaches <= 0
        costs = np.full(len(genes), np.inf)
        costs[feasible] = record.costs(genes[feasible])
        best.append(next(iter(record.leaders.values()), None))
        median.append(float(np.median(costs[feasible])) if feasible.any() else None)

        time_used = (time.monotonic() - started) / (search.max_seconds or np.inf)
        if progress:
            progress(min(1.0, max(generation / search.generations, time_used)))
        if generation == search.generations:
            break
        patience = search.stall or generation
        stalled = generation > patience and best[-1] is not None and best[-1] == best[-1 - patience]
        if stalled or time_used >= 1:
            stopped_by = "stall" if stalled else "max_seconds"
            break
        ranked = genes[np.lexsort((costs, breaches))]
        children = crossed(ranked[selected(search, rng)], search, rng)
        children = mutated(children, ranges(children) if ranges else bounds, search, rng)
        genes = np.concatenate([ranked[: search.elites], children])[: search.population]

    if not record.leaders:
        raise LotSizingError(
            "the search found no candidate that keeps the constraints. Raise population or generations"
        )
    leaders = np.array([np.frombuffer(key, dtype=np.int64) for key in record.leaders])
    finalists = leaders[np.argsort(score_afresh(leaders), kind="stable")]
    return finalists, Convergence(tuple(best), tuple(median), record.scored, stopped_by)


def check_work(search: Search, length: int, steps_each: float, cure: str = "") -> None:
    """Refuse a search that would not fit in memory or would take hours. A step is about a nanosecond's work."""
    if search.population * length > MAX_GENES:
        raise TooLargeError(
            f"a population of {search.population:,} with {length:,} genes each passes the limit of {MAX_GENES:,} "
            f"genes. Lower population{cure}"
        )
    steps = search.population * (1 if search.max_seconds else search.generations) * (steps_each + _BREEDING_STEPS)
    if steps > MAX_STEPS:
        raise TooLargeError(
            f"the search would take {steps:.1e} steps, and the limit is {MAX_STEPS:.0e}. "
            f"Lower runs, population or generations, or set max_seconds{cure}"
        )


class _Record:
    """Scores each distinct candidate of a generation once, unless the last one did, and keeps the best ever seen."""

    def __init__(self, score: Score) -> None:
        self.score, self.scored = score, 0
        self.leaders: dict[bytes, float] = {}
        self.last: dict[bytes, float] = {}

    def costs(self, genes: Ints) -> list[float]:
        keys = [row.tobytes() for row in genes]
        unseen = {key: row for row, key in enumerate(keys) if key not in self.last}
        if unseen:
            fresh = dict(zip(unseen, self.score(genes[list(unseen.values())]).tolist(), strict=True))
            self.scored += len(fresh)
            self.last |= fresh
            self.leaders = dict(sorted((self.leaders | fresh).items(), key=lambda entry: entry[1])[:FINALISTS])
        self.last = {key: self.last[key] for key in keys}
        return [self.last[key] for key in keys]


def selected(search: Search, rng: np.random.Generator) -> Ints:
    """The ranks of an even number of parents, 0 being the best."""
    count = search.population + search.population % 2
    if search.selection == "tournament":
        return rng.integers(search.population, size=(count, search.tournament_size)).min(axis=1)
    # Slices in proportion to the costs themselves are all alike near an optimum, and undefined for a profit.
    slices = 1 / np.sqrt(np.arange(1, search.population + 1))
    return rng.choice(search.population, size=count, p=slices / slices.sum())


def crossed(parents: Ints, search: Search, rng: np.random.Generator) -> Ints:
    """Two children for each pair of neighbouring rows."""
    mothers, fathers = parents[0::2], parents[1::2]
    pairs, length = mothers.shape
    if search.crossover == "uniform":
        swapped = rng.random((pairs, length)) < 0.5
    else:
        swapped = np.arange(length) >= rng.integers(1, max(length, 2), (pairs, 1))
    swapped &= rng.random((pairs, 1)) < search.crossover_rate
    return np.concatenate([np.where(swapped, fathers, mothers), np.where(swapped, mothers, fathers)])


def mutated(genes: Ints, bounds: tuple[Ints, Ints], search: Search, rng: np.random.Generator) -> Ints:
    """`genes` with some changed. A step's size is uniform on a log scale, so no step length needs tuning."""
    rows, columns = np.nonzero(rng.random(genes.shape) < search.mutation_rate)
    low, high = (np.broadcast_to(bound, genes.shape)[rows, columns] for bound in bounds)
    size, side, kind = rng.random((3, len(rows)))
    steps = (((high - low) / 2 + 1) ** size).astype(np.int64) * np.where(side < 0.5, -1, 1)
    stepped = np.clip(genes[rows, columns] + steps, low, high)
    genes = genes.copy()
    genes[rows, columns] = np.where(kind < search.creep, stepped, rng.integers(low, high + 1))
    return genes


def on_all_cores(score: Score, steps_each: float) -> Score:
    """`score` with the candidates dealt out to the cores, in tasks that repay a thread and end soon after Ctrl-C."""

    def shared_out(genes: Ints) -> Floats:
        steps = steps_each * len(genes)
        tasks = min(len(genes), max(thread_count(), int(steps / 1e8))) if steps > 3e6 else 1
        return np.concatenate(map_in_threads(score, np.array_split(genes, tasks)))

    return shared_out
