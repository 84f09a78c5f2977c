"""The gap of `milp` on the 216 instances of Gulecyuz et al., and the service level that its plans really reach."""

from __future__ import annotations

import itertools
import time
from statistics import fmean, median
from typing import Any

import numpy as np

import lotsizing as ls
from lotsizing.evaluation.sampled import paths
from lotsizing.model.forward import SHORT
from validation.harness import DOCS, Study, machine, study_parser
from validation.instances import gulecyuz_benchmark, gulecyuz_instances

PAGE = DOCS / "milp.md"
RUNS = 40_000
TARGETS = (0.9, 0.95, 0.99)
CASES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {  # the keys of the demand, and of the problem
    "Poisson, backorders": ({"distribution": "poisson"}, {}),
    "gamma with cv 0.4, lost sales, lead time 1": (
        {"distribution": "gamma", "cv": 0.4},
        {"unmet_demand": "lost", "lead_time": 1},
    ),
}


def _gap(problem: ls.Problem, seed: int) -> dict[str, float]:
    started = time.process_time()
    policy = ls.solve(problem, "milp")
    seconds, cost = time.process_time() - started, ls.evaluate(policy, exact=True).expected_cost
    return {
        "gap": 100 * (cost / ls.solve(problem, "sdp").details()["expected_cost"] - 1),
        "error": 100 * abs(policy.details()["planned_cost"] / cost - 1),
        "seconds": seconds,
    }


def _service(task: tuple[ls.Problem, float, int], seed: int) -> list[float]:
    """The share of runs without a shortage, in each period that an order can reach."""
    problem, target, runs = task
    played = paths(ls.solve(problem, "milp", seed=seed, service_level=target), problem.horizon, runs, seed)
    return [float(np.mean(measures[:, SHORT] == 0)) for *_, measures in played][problem.lead_time :]


def _service_problems(case: str) -> list[ls.Problem]:
    """The benchmark's patterns and shelf lives at its lowest and highest fixed cost, with no shortage cost."""
    benchmark, (demand, keys) = gulecyuz_benchmark(), CASES[case]
    problems = []
    for means, life, fixed in itertools.product(benchmark["patterns"].values(), (2, 3, 4), (25, 75)):
        stock = {"on_order": [3 * means[0]] * keys.get("lead_time", 0)}
        costs = {"fixed": fixed, "unit": 1, "holding": 1}
        data = {"shelf_life": life, "costs": costs, "demand": demand | {"mean": means}, "stock": stock}
        problems.append(ls.Problem.from_dict(data | keys))
    return problems


def _gap_table(study: Study) -> list[dict[str, Any]]:
    problems = [problem for _, problem in gulecyuz_instances()]
    if study.quick:
        problems = [problem.window(1, 4, problem.stock) for problem in problems[::85]]
    scores, rows = study.run(_gap, problems, "gaps"), []
    for life in (2, 3, 4, "all"):
        group = [score for problem, score in zip(problems, scores, strict=True) if life in (problem.shelf_life, "all")]
        if group:
            rows.append(
                {
                    "shelf life": life,
                    "mean gap %": fmean(score["gap"] for score in group),
                    "worst gap %": max(score["gap"] for score in group),
                    "mean error of planned cost %": fmean(score["error"] for score in group),
                    "median seconds": median(score["seconds"] for score in group),
                }
            )
    return rows


def _service_table(study: Study) -> list[dict[str, Any]]:
    rows = []
    for case, target in itertools.product(CASES, TARGETS[:1] if study.quick else TARGETS):
        problems = _service_problems(case)
        if study.quick:
            problems = [problems[0].window(1, 4, problems[0].stock)]
        tasks = [(problem, target, 2000 if study.quick else RUNS) for problem in problems]
        reached = 100 * np.concatenate(study.run(_service, tasks, f"service {target}"))
        rows.append(
            {
                "case": case,
                "asked %": f"{100 * target:g}",
                "mean %": float(reached.mean()),
                "lowest period %": float(reached.min()),
                "periods over half a point short": f"{np.sum(reached < 100 * target - 0.5)} of {len(reached)}",
            }
        )
    return rows


def main(arguments: list[str]) -> None:
    with Study("milp", study_parser("milp", __doc__).parse_args(arguments)) as study:
        study.table("milp-gaps", _gap_table(study), PAGE)
        study.table("milp-service", _service_table(study), PAGE)
        margin = 100 * 1.96 * (TARGETS[0] * (1 - TARGETS[0]) / RUNS) ** 0.5
        note = f"Each period's share comes from {RUNS:,} runs with seed {study.seed}, so its 95% interval is at most"
        study.text("milp-machine", f"{note} about ± {margin:.1f} points. CPU times are on: {machine()}.", PAGE)
