"""Benchmark problems that several studies share."""

from __future__ import annotations

import itertools
import json
from pathlib import Path
from typing import Any

import lotsizing as ls

PAPERS = Path(__file__).parent.parent / "papers"


def gulecyuz_benchmark() -> dict[str, Any]:
    """The design and the published figures of Gulecyuz, O'Sullivan and Tarim (2025)."""
    return json.loads((PAPERS / "gulecyuz2025" / "benchmark.json").read_text(encoding="utf-8"))


def gulecyuz_instances() -> list[tuple[dict[str, Any], ls.Problem]]:
    """All 216 instances, each with its levels: pattern, shelf_life, fixed, unit and shortage."""
    benchmark = gulecyuz_benchmark()
    factors = {"pattern": list(benchmark["patterns"]), **benchmark["levels"]}
    instances = []
    for values in itertools.product(*factors.values()):
        levels = dict(zip(factors, values, strict=True))
        data = {
            "shelf_life": levels["shelf_life"],
            "costs": {"holding": 1} | {kind: levels[kind] for kind in ("fixed", "unit", "shortage")},
            "demand": {"distribution": "poisson", "mean": benchmark["patterns"][levels["pattern"]]},
        }
        instances.append((levels, ls.Problem.from_dict(data)))
    return instances
