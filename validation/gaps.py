"""The exact gap of each method to `sdp` on a list of problems, for the studies that reproduce a gap table."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial
from statistics import median
from typing import Any

import lotsizing as ls
from lotsizing.evaluation.avoidable import unavoidable_cost
from validation.harness import Study

HEURISTICS = ("silver", "silver-sim", "silver-exact", "lookahead", "milp", "ga")

Record = dict[str, Any]  # an instance's levels and "unavoidable cost", then "M cost" and "M seconds" for each method M


def scored(study: Study, instances: Sequence[tuple[Record, ls.Problem]], methods: Sequence[str]) -> list[Record]:
    """A record for each instance, which is also written to instances.csv."""
    scores = study.run(partial(_score, ("sdp", *methods)), [problem for _, problem in instances])
    records = [levels | score for (levels, _), score in zip(instances, scores, strict=True)]
    study.records("instances", records)
    return records


def _score(methods: Sequence[str], problem: ls.Problem, seed: int) -> Record:
    score = {"unavoidable cost": float(f"{unavoidable_cost(problem):.9g}")}
    for method in methods:
        started = time.process_time()
        policy = ls.solve(problem, method, seed=seed)
        policy.order()
        if method == "sdp" and not policy.optimal:
            raise ls.LotSizingError("the optimum of an instance is not proved, so it has no gaps. Make it smaller")
        seconds = time.process_time() - started
        cost = ls.evaluate(policy, exact=True).expected_cost
        score |= {f"{method} cost": float(f"{cost:.9g}"), f"{method} seconds": float(f"{seconds:.3g}")}
    return score


def gaps(records: Sequence[Record], method: str, reference: str = "sdp", avoidable: bool = False) -> list[float]:
    """In per cent of the reference's cost, or of its avoidable cost."""
    if not all(record[f"{reference} cost"] > 0 for record in records):
        raise ls.LotSizingError("an instance costs nothing, so it has no gap. Give it demand and a shortage cost")
    wholes = [record[f"{reference} cost"] - avoidable * record["unavoidable cost"] for record in records]
    excesses = [record[f"{method} cost"] - record[f"{reference} cost"] for record in records]
    return [100 * excess / whole for excess, whole in zip(excesses, wholes, strict=True)]


def median_milliseconds(records: Sequence[Record], method: str) -> float:
    """CPU time to solve and give the first order. The median ignores the first call, which loads code."""
    return 1000 * median(record[f"{method} seconds"] for record in records)
