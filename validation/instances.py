"""What several studies share of the papers and their test beds."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import lotsizing as ls
from lotsizing.benchmarks.stored import read_json

PAPERS = Path(__file__).parent.parent / "papers"


def gulecyuz_benchmark() -> dict[str, Any]:
    """The design and the published figures of Gulecyuz, O'Sullivan and Tarim (2025)."""
    return read_json("gulecyuz2025.json")


def gulecyuz_instances() -> list[tuple[dict[str, Any], ls.Problem]]:
    """All 216 instances, each with its levels: pattern, shelf_life, fixed, unit and shortage."""
    return [(instance.levels, instance.problem) for instance in ls.benchmarks.load("gulecyuz2025")]
