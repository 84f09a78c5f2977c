"""The test beds with a finite horizon, a fixed cost and demand that changes by period."""

from __future__ import annotations

import itertools
import math
import tomllib
from statistics import fmean
from typing import Annotated, Any, Literal

from pydantic import Field

from lotsizing.benchmarks.benchmark import Benchmark, Group, Instance, Layout
from lotsizing.benchmarks.stored import DATA, as_level, read_json
from lotsizing.errors import TooLargeError
from lotsizing.model.checking import Amount, Count, Section, checked

ALCOBA_DESIGN = DATA / "alcoba2016_design.toml"
MAX_INSTANCES = 100_000
_ALCOBA_FACTORS = ("periods_of_demand", "ordering_level", "shortage", "waste", "pattern")
# How the key of each factor starts among the figures of Gulecyuz et al.
_GULECYUZ_PREFIXES = {"pattern": "", "shelf_life": "M=", "fixed": "a=", "unit": "c=", "shortage": "p="}

_Levels = Annotated[list[Amount], Field(min_length=1)]


class _AlcobaDesign(Section):
    ordering_levels: _Levels
    shortage: _Levels
    waste: _Levels
    periods_of_demand: _Levels
    shelf_life: Count
    holding: Amount = 1.0
    unit: Amount = 0.0
    distribution: Literal["poisson", "negative_binomial", "normal", "gamma"] = "poisson"
    cv: Amount | None = None
    scale: Amount = 1.0
    patterns: Annotated[dict[str, _Levels], Field(min_length=1)] | None = None


def alcoba_instances(data: Any) -> list[Instance]:
    """Every combination of the design that `data` describes, with the keys of ALCOBA_DESIGN."""
    design = checked(_AlcobaDesign, data)
    patterns = design.patterns or read_json("demand_patterns.json")["fifteen_periods"]
    lists: list[Any] = [
        design.periods_of_demand,
        design.ordering_levels,
        design.shortage,
        design.waste,
        sorted(patterns),
    ]
    if math.prod(map(len, lists)) > MAX_INSTANCES:
        raise TooLargeError(f"the design has more than {MAX_INSTANCES:,} instances. Shorten its lists")
    overall = read_json("alcoba2016.json")["rows"][-1]
    published = {"mean_silver_gap_pct": overall["silver"][0], "mean_silver_sim_gap_pct": overall["silver-sim"][0]}
    instances = []
    for *numbers, pattern in itertools.product(*(dict.fromkeys(levels) for levels in lists)):
        periods, level, shortage, waste = numbers
        means = [design.scale * mean for mean in patterns[pattern]]
        costs = {"unit": design.unit, "holding": design.holding, "shortage": shortage, "waste": waste}
        problem = {
            "shelf_life": design.shelf_life,
            "costs": {"fixed": level * periods * fmean(means), **costs},
            "demand": {"distribution": design.distribution, "mean": means, "cv": design.cv},
        }
        levels = dict(zip(_ALCOBA_FACTORS, [*map(as_level, numbers), pattern], strict=True))
        instances.append(Instance._of(levels, problem, published))
    return instances


def alcoba() -> Benchmark:
    slides = read_json("alcoba2016.json")
    gaps: dict[Group, dict[str, float]] = {}
    for row in slides["rows"]:
        group = () if row["factor"] == "all" else ((row["factor"], as_level(row["level"])),)
        gaps[group] = {"published silver": row["silver"][0], "published silver-sim": row["silver-sim"][0]}
    return Benchmark(
        "alcoba2016",
        f"{slides['source']}.",
        "Fifteen periods, shelf life 3, Poisson demand, FIFO and backorders. The slides give the levels but not their "
        "54 instances, so this is a declared design: every combination of the levels, under two readings of the "
        "ordering level. The published gaps are on their instances, and not on these.",
        tuple(alcoba_instances(tomllib.loads(ALCOBA_DESIGN.read_text(encoding="utf-8")))),
        Layout(tuple((factor,) for factor in _ALCOBA_FACTORS), group_gaps=gaps),
    )


def gulecyuz() -> Benchmark:
    paper = read_json("gulecyuz2025.json")
    factors = {"pattern": list(paper["patterns"]), **paper["levels"]}
    published = {f"mean_{key}": figure for key, figure in paper["published"]["all"].items()}
    instances = []
    for values in itertools.product(*factors.values()):
        levels = dict(zip(factors, values, strict=True))
        problem = {
            "shelf_life": levels["shelf_life"],
            "costs": {"holding": 1} | {kind: levels[kind] for kind in ("fixed", "unit", "shortage")},
            "demand": {"distribution": "poisson", "mean": paper["patterns"][levels["pattern"]]},
        }
        instances.append(Instance._of(levels, problem, published))
    keys: dict[Group, str] = {
        ((factor, level),): f"{prefix}{level}"
        for factor, prefix in _GULECYUZ_PREFIXES.items()
        for level in factors[factor]
    }
    gaps = {group: {"published": paper["published"][key]["gap_pct"]} for group, key in (keys | {(): "all"}).items()}
    layout = Layout(tuple((factor,) for factor in factors), group_gaps=gaps)
    return Benchmark("gulecyuz2025", paper["source"], f"{paper['model']}.", tuple(instances), layout)
