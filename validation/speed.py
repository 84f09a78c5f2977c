"""How fast the exact solver is: on large problems and on whole test beds."""

from __future__ import annotations

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import fmean
from typing import Any

from loky import ProcessPoolExecutor

import lotsizing as ls
from lotsizing.methods.sdp.limits import Estimate
from validation.harness import DOCS, Study, machine, study_parser

PAGE = DOCS / "benchmarks.md"
_LONGEST = "all 81 of Temizoz et al."
_ROUNDS_FOR = 20  # seconds
Row = dict[str, Any]


def de_moor(life: int, lead: int, issuing: str) -> ls.Problem:
    """The problem of De Moor, Gijsbrechts and Boute (2022), with mdpax's default figures."""
    data = {"shelf_life": life, "lead_time": lead, "issuing": issuing, "unmet_demand": "lost", "repeat": True}
    data |= {"discount": 0.99, "costs": {"unit": 3, "holding": 1, "shortage": 5, "waste": 7}}
    demand = {"distribution": "gamma", "mean": [4], "cv": 0.5}
    return ls.Problem.from_dict(data | {"demand": demand, "ordering": {"maximum": 10}})


def wave(life: int, mean: float, periods: int = 15) -> ls.Problem:
    demand = {"distribution": "poisson", "mean": [mean * (1 + 0.3 * math.sin(t)) for t in range(periods)]}
    costs = {"fixed": 5 * mean, "unit": 1, "holding": 1, "shortage": 10, "waste": 5}
    return ls.Problem.from_dict({"shelf_life": life, "demand": demand, "costs": costs})


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The shortest of some runs, and the answer."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - started)
    return min(seconds), answer


def _load_kernels() -> None:
    for issuing in ("fifo", "lifo"):
        ls.evaluate(ls.solve(de_moor(2, 1, issuing), "sdp"))
    ls.solve(wave(6, 4, 6), "sdp")
    ls.solve(ls.benchmarks.load("mirjalili")[0].problem, "sdp")


def _solve_all(problems: list[ls.Problem], threads: int) -> Row:
    import resource

    os.environ["LOTSIZING_THREADS"] = str(threads)
    seconds, states = 0.0, 0.0
    for problem in problems:
        taken, policy = timed(partial(ls.solve, problem, "sdp", require_proof=True), 1)
        seconds, states = seconds + taken, max(states, Estimate.of(policy._main.stages).states)
        del policy
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    return {"states a period": int(states), "seconds": seconds, "peak GB": peak}


def _measure(problems: list[ls.Problem], rounds_for: float | None) -> Row:
    """Solve in a process of its own, so that the peak memory is this work's.

    For about `rounds_for` seconds, runs on two cores take turns with runs on one, and with two of the latter at once.
    Those share nothing, so they show what the machine's second core can give.
    """
    with (
        ProcessPoolExecutor(1, initializer=_load_kernels) as own,
        ProcessPoolExecutor(1, initializer=_load_kernels) as other,
    ):
        row = own.submit(_solve_all, problems, 2).result()
        if rounds_for is None:
            return row
        other.submit(int).result()
        both, alone, side_by_side, until = [row["seconds"]], [], [], time.perf_counter() + rounds_for
        while not alone or time.perf_counter() < until:
            alone.append(own.submit(_solve_all, problems, 1).result()["seconds"])
            both.append(own.submit(_solve_all, problems, 2).result()["seconds"])
            pair = [pool.submit(_solve_all, problems, 1) for pool in (own, other)]
            side_by_side.append(fmean(run.result()["seconds"] for run in pair))
    gains = {"speed-up": min(alone) / min(both), "two solves at once": 2 * min(alone) / min(side_by_side)}
    return row | {"seconds": min(both), "on one core": min(alone)} | gains


def _size_rows(quick: bool) -> Iterator[Row]:
    works = {
        f"life {life}, mean {mean}": [wave(life, mean)] for life, mean in ((3, 200), (3, 500), (5, 10), (5, 20), (7, 4))
    }
    works |= {f"life 4, mean 20, {periods} periods": [wave(4, 20, periods)] for periods in (15, 150)}
    works |= {f"De Moor, life 5, lead 2, {rule.upper()}": [de_moor(5, 2, rule)] for rule in ("fifo", "lifo")}
    works["Mirjalili, life 5"] = [ls.benchmarks.load("mirjalili").select(life=5)[0].problem]
    for name, title in (("gulecyuz2025", "all 216 of Gulecyuz et al."), ("dcl-perishable", _LONGEST)):
        works[title] = [instance.problem for instance in ls.benchmarks.load(name)]
    for name, problems in ({"life 3, mean 5": [wave(3, 5)]} if quick else works).items():
        yield {"problem": name} | _measure(problems, None if name == _LONGEST else 0 if quick else _ROUNDS_FOR)


def main(arguments: list[str]) -> None:
    with Study("speed", study_parser("speed", __doc__).parse_args(arguments)) as study:
        quick = study.quick
        study.text("machine", f"Measured on: {machine()}.", PAGE)
        study.table("sizes", list(_size_rows(quick)), PAGE)
