"""The time that one decision of each of Silver's heuristics takes."""

from __future__ import annotations

import time
import timeit
from typing import Any

import lotsizing as ls
from validation.harness import DOCS, Study, machine, study_parser

PAGE = DOCS / "silver.md"
METHODS = ("silver", "silver-sim", "silver-exact")
_SLIDES = {
    "shelf_life": 3,
    "costs": {"fixed": 10, "holding": 1, "shortage": 5, "waste": 2},
    "demand": {"distribution": "poisson", "mean": [4, 3, 3]},
    "stock": {"on_hand": [1, 1]},
}
# The fixed cost is so high that the loop runs to the shelf life, which is the slowest case.
_BUSY = {"shelf_life": 7, "costs": {"fixed": 20_000, "holding": 1, "shortage": 100, "waste": 2}}
_WEEKS = {"mean": [500] * 14}
CASES: dict[str, dict[str, Any]] = {
    "the slides' example": _SLIDES,
    "mean 500, life 7, Poisson": _BUSY | {"demand": _WEEKS | {"distribution": "poisson"}},
    "mean 500, life 7, negative binomial": _BUSY
    | {"demand": _WEEKS | {"distribution": "negative_binomial", "cv": 0.3}},
    "mean 500, life 7, gamma": _BUSY | {"demand": _WEEKS | {"distribution": "gamma", "cv": 0.3}},
}


def _milliseconds(problem: ls.Problem, method: str, seed: int, calls: int) -> float:
    timer = timeit.Timer(lambda: ls.solve(problem, method, seed=seed).order(), timer=time.process_time)
    timer.timeit(1)  # loads the kernels
    return 1000 * timer.timeit(calls) / calls


def main(arguments: list[str]) -> None:
    with Study("silver", study_parser("silver", __doc__).parse_args(arguments)) as study:
        rows = []
        for name, data in CASES.items():
            problem, calls = ls.Problem.from_dict(data), 2 if study.quick else 200
            times = {f"`{method}`, ms": _milliseconds(problem, method, study.seed, calls) for method in METHODS}
            rows.append(
                {"problem": name, "cycles priced": len(ls.solve(problem, "silver").details()["cycles"]), **times}
            )
        study.table("silver-times", rows, PAGE)
        study.text("silver-machine", f"Measured on: {machine()}.", PAGE)
