"""The data files that ship with the test beds."""

from __future__ import annotations

import csv
import json
from pathlib import Path
from typing import Any

from lotsizing.benchmarks.benchmark import Level

DATA = Path(__file__).parent / "data"


def read_json(name: str) -> Any:
    return json.loads((DATA / name).read_text(encoding="utf-8"))


def read_rows(name: str) -> list[dict[str, Any]]:
    """The rows of a CSV file, without their empty cells."""
    rows = csv.DictReader((DATA / name).read_text(encoding="utf-8").splitlines())
    return [{key: as_level(cell) for key, cell in row.items() if cell} for row in rows]


def as_level(value: str | float) -> Level:
    """A number where `value` is one, and without a decimal point where it is whole."""
    try:
        number = float(value)
    except ValueError:
        return value
    return int(number) if number.is_integer() else number


def optima_path(benchmark: str) -> Path:
    """The file of proved optima by instance, which `python -m validation optima` writes."""
    return DATA / "optima" / f"{benchmark}.json"
