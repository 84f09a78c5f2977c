"""Proves the optima that ship with `lotsizing.benchmarks`, and sets them beside the published ones."""

from __future__ import annotations

from typing import Any

import lotsizing as ls
from lotsizing.benchmarks import Instance
from lotsizing.benchmarks.stored import optima_path
from lotsizing.files.output import json_text, write_text
from validation.harness import DOCS, Study, study_parser
from validation.instances import PAPERS

PAGE = PAPERS / "temizoz2025" / "README.md"
MAX_SECONDS = 120  # of estimated work for one instance. Past it, the instance has no stored optimum

Solved = list[tuple[Instance, float | None]]


def proved_optimum(problem: ls.Problem, seed: int = 0) -> float | None:
    try:
        policy = ls.solve(problem, "sdp", max_seconds=MAX_SECONDS, require_proof=True)
    except (ls.TooLargeError, ls.UnsupportedProblemError):
        return None
    return float(f"{policy.details()['expected_cost']:.11g}") if policy.optimal else None


def _summary(name: str, solved: Solved) -> dict[str, Any]:
    pairs = [(ours, each.published["optimum"]) for each, ours in solved if ours and "optimum" in each.published]
    return {
        "test bed": f"`{name}`",
        "instances": len(solved),
        "proved optima": sum(ours is not None for _, ours in solved),
        "with a published optimum": len(pairs),
        "largest difference": max((abs(ours - theirs) for ours, theirs in pairs), default=None),
    }


def _beside_dcl(instance: Instance, ours: float | None) -> dict[str, Any]:
    figures = instance.published
    cost, error = figures.get("dcl_cost"), figures.get("dcl_std_error")
    return {factor.replace("_", " "): str(level) for factor, level in instance.levels.items()} | {
        "our optimum": ours,
        "their optimum": f"{figures['optimum']:.10g}" if "optimum" in figures else None,
        "DCL": cost and f"{cost:g}" + (f" ± {1.96 * error:.3f}" if error else ""),
        "DCL gap %": 100 * (cost / ours - 1) if cost and ours else figures.get("dcl_gap_pct"),
    }


def _dcl_summary(solved: Solved) -> list[dict[str, Any]]:
    rows = []
    for label, is_known in (("with a published optimum", True), ("without one", False)):
        group = [(each.published, ours) for each, ours in solved if ours and ("optimum" in each.published) == is_known]
        if gaps := [100 * (figures["dcl_cost"] / ours - 1) for figures, ours in group]:
            row = {"problems": label, "count": len(gaps), "mean DCL gap %": sum(gaps) / len(gaps)}
            rows.append(row | {"least %": min(gaps), "worst %": max(gaps)})
    return rows


def main(arguments: list[str]) -> None:
    with Study("optima", study_parser("optima", __doc__).parse_args(arguments)) as study:
        solved: dict[str, Solved] = {}
        for name in ls.benchmarks.names():
            instances = ls.benchmarks.load(name)[: 1 if study.quick else None]
            optima = study.run(proved_optimum, [each.problem for each in instances], name)
            solved[name] = list(zip(instances, optima, strict=True))
            if study.flags.standard:
                write_text(optima_path(name), json_text({each.name: ours for each, ours in solved[name] if ours}))
        summary = [_summary(name, own) for name, own in solved.items()]
        study.table("optima", summary, DOCS / "researcher.md", {"largest difference": ".1g"})
        formats = {"our optimum": ".5f"} | dict.fromkeys(("DCL gap %", "mean DCL gap %", "least %", "worst %"), ".3f")
        study.table("dcl-summary", _dcl_summary(solved["dcl-perishable"]), PAGE, formats)
        study.table("dcl-optima", [_beside_dcl(*pair) for pair in solved["dcl-perishable"]], PAGE, formats)
        study.table("lost-sales-optima", [_beside_dcl(*pair) for pair in solved["zipkin-lost-sales"]], PAGE, formats)
