"""The gap table of Alcoba et al. (2016), for every method, on a declared design or on your own."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import Any

from lotsizing.benchmarks.finite import ALCOBA_DESIGN, alcoba_instances
from lotsizing.benchmarks.stored import read_json
from lotsizing.files.documents import load_document
from validation.gaps import HEURISTICS, Record, gaps, median_milliseconds, scored
from validation.harness import Study, machine, mean_and_half_width, study_parser
from validation.instances import PAPERS

PAGE = PAPERS / "alcoba2016" / "README.md"
FACTORS = {"ordering_level": "ordering level", "shortage": "shortage cost", "waste": "waste cost", "pattern": "pattern"}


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
    parser.add_argument("--design", type=Path, metavar="FILE", help=f"a file like {ALCOBA_DESIGN.name}")
    flags = parser.parse_args(arguments)
    instances = [
        ({factor: str(level) for factor, level in instance.levels.items()}, instance.problem)
        for instance in load_document(flags.design or ALCOBA_DESIGN, alcoba_instances)
    ]
    page, published = (None, None) if flags.design else (PAGE, read_json("alcoba2016.json"))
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
