"""The gap table of Alcoba et al. (2016), for every method, on a declared design or on your own."""

from __future__ import annotations

import itertools
import json
import math
from pathlib import Path
from statistics import fmean
from typing import Annotated, Any, Literal

from pydantic import Field

import lotsizing as ls
from lotsizing.files.documents import load_document
from lotsizing.model.checking import Amount, Count, Section, checked
from validation.gaps import HEURISTICS, Record, gaps, median_milliseconds, scored
from validation.harness import Study, machine, mean_and_half_width, study_parser
from validation.instances import PAPERS

FOLDER = PAPERS / "alcoba2016"
FACTORS = {"ordering_level": "ordering level", "shortage": "shortage cost", "waste": "waste cost", "pattern": "pattern"}
MAX_INSTANCES = 100_000

Levels = Annotated[list[Amount], Field(min_length=1)]


class Design(Section):
    ordering_levels: Levels
    shortage: Levels
    waste: Levels
    periods_of_demand: Levels
    shelf_life: Count
    holding: Amount = 1.0
    unit: Amount = 0.0
    distribution: Literal["poisson", "negative_binomial", "normal", "gamma"] = "poisson"
    cv: Amount | None = None
    scale: Amount = 1.0
    patterns: Annotated[dict[str, Levels], Field(min_length=1)] | None = None


def instances_of(data: Any) -> list[tuple[Record, ls.Problem]]:
    """Every combination of the design that `data` describes."""
    design = checked(Design, data)
    patterns = design.patterns or _read("demand_patterns.json")["fifteen_periods"]
    lists = design.periods_of_demand, design.ordering_levels, design.shortage, design.waste, sorted(patterns)
    if math.prod(map(len, lists)) > MAX_INSTANCES:
        raise ls.TooLargeError(f"the design has more than {MAX_INSTANCES:,} instances. Shorten its lists")
    instances = []
    for periods, level, shortage, waste, pattern in itertools.product(*map(dict.fromkeys, lists)):
        means = [design.scale * mean for mean in patterns[pattern]]
        costs = {"unit": design.unit, "holding": design.holding, "shortage": shortage, "waste": waste}
        problem = {
            "shelf_life": design.shelf_life,
            "costs": {"fixed": level * periods * fmean(means), **costs},
            "demand": {"distribution": design.distribution, "mean": means, "cv": design.cv},
        }
        labels = [*(f"{value:g}" for value in (periods, level, shortage, waste)), pattern]
        instances.append(
            (dict(zip(["periods_of_demand", *FACTORS], labels, strict=True)), ls.Problem.from_dict(problem))
        )
    return instances


def _read(name: str) -> Any:
    return json.loads((FOLDER / name).read_text(encoding="utf-8"))


def _gap_table(records: list[Record], published: dict[str, Any] | None) -> list[dict[str, Any]]:
    """The slides' layout, with their figure to the left of ours."""
    theirs = {(row["factor"], row["level"]): row for row in published["rows"]} if published else {}
    groups = [(factor, level) for factor in FACTORS for level in dict.fromkeys(record[factor] for record in records)]
    rows = []
    for factor, level in [*groups, ("all", "all")]:
        group = [record for record in records if record.get(factor, "all") == level]
        row: dict[str, Any] = {"instances with": f"{FACTORS[factor]} {level}" if factor in FACTORS else "all"}
        for method in HEURISTICS:
            if method in theirs.get((factor, level), {}):
                row[f"published {method}"] = "{:g} ± {:g}".format(*theirs[factor, level][method])
            row[method] = "{:z.2f} ± {:.2f}".format(*mean_and_half_width(gaps(group, method)))
        rows.append(row | {"count": len(group)})
    times = {method: f"{median_milliseconds(records, method):,.1f}" for method in HEURISTICS}
    if published:
        times |= {f"published {method}": f"{1000 * seconds:,}" for method, seconds in published["seconds"].items()}
    return [*rows, {"instances with": "time, ms"} | times]


def _summary(readings: dict[str, list[Record]]) -> list[dict[str, Any]]:
    rows = []
    for (periods, records), method in itertools.product(readings.items(), HEURISTICS):
        row: dict[str, Any] = {"periods of demand": periods, "method": f"`{method}`"}
        for reference in ("sdp", "ga"):
            mean, half_width = mean_and_half_width(gaps(records, method, reference))
            row |= {f"gap to {reference} %": mean, f"± ({reference})": half_width}
        rows.append(row | {"worst gap to sdp %": max(gaps(records, method))})
    return rows


def main(arguments: list[str]) -> None:
    parser = study_parser("alcoba2016", __doc__)
    parser.add_argument("--design", type=Path, metavar="FILE", help="a file like papers/alcoba2016/design.toml")
    flags = parser.parse_args(arguments)
    instances = load_document(flags.design or FOLDER / "design.toml", instances_of)
    page, published = (None, None) if flags.design else (FOLDER / "README.md", _read("published.json"))
    with Study("alcoba2016", flags) as study:
        if study.quick:
            instances = [
                (levels, problem.window(1, min(4, problem.horizon), problem.stock)) for levels, problem in instances
            ]
            instances = instances[:: max(len(instances) // 3 - 1, 1)]
        readings: dict[str, list[Record]] = {}
        for record in scored(study, instances, HEURISTICS):
            readings.setdefault(record["periods_of_demand"], []).append(record)
        for periods, records in readings.items():
            study.table(f"alcoba-{periods}-periods", _gap_table(records, published), page)
        study.table("alcoba-summary", _summary(readings), page)
        study.text("alcoba-machine", f"Measured with seed {study.seed} on: {machine()}.", page)
