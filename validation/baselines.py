"""Checks `base-stock` against the base-stock costs that Temizoz et al. (2025) logged."""

from __future__ import annotations

from typing import Any

import lotsizing as ls
from lotsizing.benchmarks import Instance
from lotsizing.model.states import positions
from validation.harness import Study, study_parser
from validation.optima import PAGE

_ROUNDING = 2e-5  # relative: the logs have six digits


def _cost(problem: ls.Problem, level: int, seed: int, exact: bool | None) -> ls.Evaluation:
    return ls.evaluate(
        lambda period, states: (level - positions(problem, states)).clip(0), problem, exact=exact, runs=8000, seed=seed
    )


def _checked(instance: Instance, seed: int) -> dict[str, Any]:
    problem, figures = instance.problem, instance.published
    theirs = figures.get("base_stock_cost") or instance.optimum * (1 + figures["base_stock_gap_pct"] / 100)
    level = ls.solve(problem, "base-stock").details()["level"]
    theirs_is_exact = "optimum" in figures
    ours = _cost(problem, level, seed, True if theirs_is_exact else None if problem.shelf_life else False)
    record = {"instance": instance.name, "level": level, "ours": ours.expected_cost, "±": ours.half_width}
    return record | {
        "theirs": theirs,
        "theirs is exact": theirs_is_exact,
        "difference %": 100 * (ours.expected_cost / theirs - 1),
    }


def main(arguments: list[str]) -> None:
    with Study("baselines", study_parser("baselines", __doc__).parse_args(arguments)) as study:
        summary, everything = [], []
        for name in ("dcl-perishable", "zipkin-lost-sales"):
            instances = [
                each for each in ls.benchmarks.load(name) if any("base_stock" in key for key in each.published)
            ]
            records = study.run(_checked, instances[: 1 if study.quick else None], name)
            everything += records
            for is_exact, words in ((True, "exact"), (False, "simulated")):
                if group := [record["difference %"] for record in records if record["theirs is exact"] == is_exact]:
                    row = {"test bed": f"`{name}`", "their cost is": words, "problems": len(group)}
                    row["same to 0.002%"] = sum(abs(difference) < 100 * _ROUNDING for difference in group)
                    summary.append(
                        row | {"least %": min(group), "mean %": sum(group) / len(group), "most %": max(group)}
                    )
        study.records("instances", everything)
        study.table("base-stock", summary, PAGE, dict.fromkeys(("least %", "mean %", "most %"), ".3f"))
