"""Scores methods and rules on a test bed, against its stored optima."""

from __future__ import annotations

import warnings
from collections import Counter
from typing import Any

from lotsizing.benchmarks.benchmark import Benchmark, Instance
from lotsizing.benchmarks.catalogue import load
from lotsizing.benchmarks.gap_table import GapTable
from lotsizing.errors import LotSizingError, LotSizingWarning
from lotsizing.evaluation.compare import Contest, Reference, named
from lotsizing.evaluation.evaluate import RUNS
from lotsizing.evaluation.many_problems import Lineup, compare_many
from lotsizing.model.whole_numbers import checked_seed, whole_number
from lotsizing.runtime.progress import Progress

DEFAULT_METHODS = ("lookahead", "base-stock")


def compare(
    benchmark: str | Benchmark,
    methods: Any = None,
    *,
    exact: bool | None = None,
    runs: int = RUNS,
    seed: int = 0,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> GapTable:
    """The gap table of some methods, or rules of your own, on a test bed.

    The instances are shared between all cores. One on which a method fails gives a warning, and stops nothing.

    Parameters
    ----------
    benchmark : str or Benchmark
        One of `names()`, or a part of a test bed from `Benchmark.select`.
    methods : list or dict, optional
        As for `lotsizing.compare`; by default lookahead and base-stock. A class, or a function of one argument, is
        called with each instance's problem, and returns the rule for it.
    exact : bool, optional
        True insists on exact evaluations, and False on simulation. By default they are exact where affordable.
    runs, seed : int
        For what has to be simulated.
    scheduler : str, optional
        The address of a Dask scheduler to run on.
    progress : function, optional
        Called with the share of the work that is done.
    **options : Any
        Each goes to the methods that take it.

    Returns
    -------
    GapTable
        Mean gaps by group beside the published ones, and a row for each instance and method.

    Examples
    --------
    >>> import lotsizing as ls
    >>> instance = ls.benchmarks.load("de-moor").select(life=2, lead=1, waste=7, issuing="fifo")
    >>> table = ls.benchmarks.compare(instance, ["ewa"])
    >>> round(table.rows[0]["gap_percent"], 1)
    1.7
    """
    table, notes = scored(benchmark, methods, options, exact, runs, seed, scheduler, progress)
    errors = list(dict.fromkeys(row["error"] for row in table.rows if row["error"]))
    for found in (notes, errors):
        if found:
            more = f" (and {len(found) - 1} more like it)" if len(found) > 1 else ""
            warnings.warn(found[0].removeprefix("Warning: ") + more, LotSizingWarning, stacklevel=2)
    return table


def scored(
    benchmark: str | Benchmark,
    methods: Any,
    options: dict[str, Any],
    exact: bool | None,
    runs: int,
    seed: int,
    scheduler: str | None,
    progress: Progress | None,
) -> tuple[GapTable, list[str]]:
    """The table, and the warnings on the way."""
    benchmark = benchmark if isinstance(benchmark, Benchmark) else load(benchmark)
    runs, seed = whole_number(runs, "runs", 2), checked_seed(seed)
    if not benchmark:
        raise LotSizingError(f"this part of {benchmark.name} has no instances. Select more of it")
    lineup = Lineup(named(DEFAULT_METHODS if methods is None else methods))
    for name, count in Counter(name for name, _ in lineup.methods).items():
        if count > 1:
            raise LotSizingError(f"{count} methods are called {name!r}. Name them with a dict: {{'mine': rule, ...}}")
    tasks = [
        (each.name, Contest(each.problem, runs, seed, options, _reference(benchmark, each), exact))
        for each in benchmark
    ]
    rows, notes, _ = compare_many(tasks, lineup, scheduler, progress)
    if all(row["error"] for row in rows):
        raise LotSizingError(rows[0]["error"])
    levels = {each.name: each.levels for each in benchmark}
    return GapTable(benchmark, [row | {"levels": levels[row["problem"]]} for row in rows]), notes


def _reference(benchmark: Benchmark, instance: Instance) -> Reference | None:
    """The proved optimum, or else the best published cost. With neither, the instance is solved."""
    if instance.optimum is not None:
        return Reference("sdp", instance.optimum, True)
    rivals = [
        Reference(name, instance.published[f"{prefix}_cost"], False)
        for name, prefix in benchmark._layout.rivals.items()
        if f"{prefix}_cost" in instance.published
    ]
    return min(rivals, key=lambda rival: rival.cost, default=None)
