"""Every method on the 216 instances of Gulecyuz et al. (2025), beside the published gap."""

from __future__ import annotations

from statistics import fmean
from typing import Any

from validation.gaps import HEURISTICS, Record, gaps, median_milliseconds, scored
from validation.harness import Study, machine, study_parser
from validation.instances import PAPERS, gulecyuz_benchmark, gulecyuz_instances

PAGE = PAPERS / "gulecyuz2025" / "README.md"
# Each factor's name in the tables, and the start of its key among the published figures.
FACTORS = {
    "shelf_life": ("shelf life", "M="),
    "pattern": ("pattern", ""),
    "fixed": ("fixed cost", "a="),
    "unit": ("unit cost", "c="),
    "shortage": ("shortage cost", "p="),
}


def _groups(records: list[Record]) -> list[tuple[str, dict[str, float], list[Record]]]:
    """Each row's label, published figures and instances."""
    published = gulecyuz_benchmark()["published"]
    groups = [
        (f"{name} {level}", published[f"{key}{level}"], [record for record in records if record[factor] == level])
        for factor, (name, key) in FACTORS.items()
        for level in dict.fromkeys(record[factor] for record in records)
    ]
    return [*groups, ("all", published["all"], records)]


def _gap_table(records: list[Record]) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = [
        {"instances with": label, "published": theirs["gap_pct"]}
        | {name: fmean(gaps(group, name)) for name in HEURISTICS}
        for label, theirs, group in _groups(records)
    ]
    avoidable = {name: fmean(gaps(records, name, avoidable=True)) for name in HEURISTICS}
    rows.append({"instances with": "all, in avoidable cost"} | avoidable)
    rows.append({"instances with": "worst instance"} | {name: max(gaps(records, name)) for name in HEURISTICS})
    times = {name: f"{median_milliseconds(records, name):,.1f}" for name in HEURISTICS}
    return [*rows, {"instances with": "time, ms"} | times]


def _optimum_table(records: list[Record]) -> list[dict[str, Any]]:
    benchmark, rows = gulecyuz_benchmark(), []
    for life in sorted({record["shelf_life"] for record in records}):
        group = [record for record in records if record["shelf_life"] == life]
        rows.append(
            {
                "shelf life": life,
                "published optimum": benchmark["published"][f"M={life}"]["sdp_cost"],
                "`sdp`": fmean(record["sdp cost"] for record in group),
                "published seconds": f"{benchmark['published_sdp_seconds_per_instance'][str(life)]:,g}",
                "`sdp` seconds": median_milliseconds(group, "sdp") / 1000,
            }
        )
    return rows


def main(arguments: list[str]) -> None:
    with Study("gulecyuz2025", study_parser("gulecyuz2025", __doc__).parse_args(arguments)) as study:
        instances = gulecyuz_instances()
        if study.quick:
            instances = [(levels, problem.window(1, 4, problem.stock)) for levels, problem in instances[::85]]
        records = scored(study, instances, HEURISTICS)
        study.table("gulecyuz-gaps", _gap_table(records), PAGE, {"lookahead": ".4f"})
        study.table("gulecyuz-optima", _optimum_table(records), PAGE, {"`sdp` seconds": ".3f"})
        study.text("gulecyuz-machine", f"Measured with seed {study.seed} on: {machine()}.", PAGE)
