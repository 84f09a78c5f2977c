"""The gap of `lookahead` to `sdp`, its speed, and its cost against other rules where `sdp` is out of reach."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable
from statistics import fmean, median
from typing import Any

import numpy as np

import lotsizing as ls
from lotsizing.evaluation.evaluate import evaluated
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.policy import Policy
from lotsizing.model.states import positions
from validation import random_problems
from validation.harness import DOCS, Study, machine, mean_and_half_width, study_parser
from validation.instances import gulecyuz_instances

PAGE = DOCS / "lookahead.md"
SEED = 2026  # the method was developed on seeds below 10, and on this seed's first 400 of the whole model
PARTS = ("gaps", "speed", "large")
RUNS = 200
SDP_SECONDS = 20  # of estimated work
WEEK = (0.85, 0.8, 0.85, 0.95, 1.2, 1.35, 1.0)

FAMILIES: dict[str, tuple[Callable[[int, int], dict[str, Any]], range]] = {
    "FIFO, backorders, no lead time": (random_problems.fifo_problem, range(300)),
    "the whole model": (random_problems.any_problem, range(400, 700)),
    "shops": (random_problems.shop_problem, range(40)),
    "awkward corners": (random_problems.awkward_problem, range(96)),
    "`repeat`": (random_problems.repeating_problem, range(40)),
}

# Mean demand, shelf life, lead time, issuing, case size, order days a week, and the fixed cost in days of purchases.
LARGE = (
    (30, 5, 1, "fifo", 1, 7, 0.0),
    (30, 5, 2, "lifo", 6, 3, 0.2),
    (4, 14, 3, "fifo", 6, 7, 0.5),
    (100, 3, 3, "fifo", 12, 7, 0.0),
    (100, 7, 2, "lifo", 1, 7, 0.1),
    (300, 10, 1, "fifo", 24, 3, 0.5),
    (1000, 21, 3, "fifo", 50, 7, 1.0),
)


def shop(
    mean: float,
    life: int,
    lead: int,
    periods: int,
    issuing: str = "fifo",
    case: int = 1,
    days: int = 7,
    fixed: float = 0.2,
) -> ls.Problem:
    """A made-up item with lost sales and a weekly pattern of negative binomial demand."""
    means = mean * np.resize(WEEK, periods)
    sds = np.sqrt(1.5 * means + (0.2 * means) ** 2)
    order_days = [period + 1 for period in range(periods) if days == 7 or period % 7 in (0, 2, 4)]
    return ls.Problem.from_dict(
        {
            "shelf_life": life,
            "lead_time": lead,
            "issuing": issuing,
            "unmet_demand": "lost",
            "costs": {"fixed": fixed * mean, "unit": 1, "holding": 0.02, "shortage": 3, "waste": 0.2},
            "demand": {"distribution": "negative_binomial", "mean": means.tolist(), "sd": sds.tolist()},
            "stock": {"on_hand": [round(mean / 2)], "on_order": [round(mean)] * lead},
            "ordering": {"case_size": case, "periods": order_days},
        }
    )


def _gap(problem: ls.Problem, _seed: int) -> dict[str, float] | None:
    """None if the optimum is out of reach."""
    try:
        optimum = ls.solve(problem, "sdp", max_seconds=SDP_SECONDS).details()["expected_cost"]
    except ls.TooLargeError:
        return None
    cost = ls.evaluate(ls.solve(problem, "lookahead"), exact=True).expected_cost
    return {"optimum": optimum, "cost": cost, "gap %": 100 * (cost - optimum) / max(optimum, 1e-6)}


def _gap_tables(study: Study) -> None:
    benchmark = [problem for _, problem in gulecyuz_instances()]
    groups = {"Gulecyuz et al. (2025)": benchmark[:1] if study.quick else benchmark}
    for name, (draw, numbers) in FAMILIES.items():
        problems = [
            ls.Problem.from_dict(draw(study.seed, number)) for number in (numbers[:1] if study.quick else numbers)
        ]
        groups[name] = [problem.window(1, 4, problem.stock) for problem in problems] if study.quick else problems
    rows, records = [], []
    for name, problems in groups.items():
        scores = study.run(_gap, problems, name)
        records += [{"problems": name, "place": place, **score} for place, score in enumerate(scores) if score]
        gaps = [score["gap %"] for score in scores if score]
        rows.append(
            {
                "problems": name,
                "solved exactly": f"{len(gaps)} of {len(scores)}",
                "mean gap %": fmean(gaps),
                "95th percentile %": float(np.quantile(gaps, 0.95)),
                "worst gap %": max(gaps),
            }
        )
    study.records("instances", records)
    study.table("lookahead-gaps", rows, PAGE, {"mean gap %": ".3f", "95th percentile %": ".3f", "worst gap %": ".3f"})


def _milliseconds(problem: ls.Problem) -> float:
    started = time.process_time()
    ls.solve(problem, "lookahead").order()
    return 1000 * (time.process_time() - started)


def _timed(mean: float, life: int, lead: int, periods: int, repeats: int) -> dict[str, Any]:
    """Each repeat has a slightly different demand, so that no demand law comes from a cache."""
    row: dict[str, Any] = {"mean demand": f"{mean:,}", "shelf life": life, "lead time": lead, "periods": periods}
    for step, issuing in enumerate(("fifo", "lifo")):
        means = [mean * (1 + 1e-6 * (life + 50 * lead + 500 * (2 * turn + step))) for turn in range(repeats)]
        row[f"{issuing.upper()} ms"] = median(_milliseconds(shop(each, life, lead, periods, issuing)) for each in means)
    return row


def _speed_tables(study: Study) -> None:
    repeats = 1 if study.quick else 7
    _milliseconds(shop(3, 2, 1, 4, "lifo"))  # loads the compiled code
    sizes = [(30, 5, 1, 14), (1000, 21, 3, 56)]
    sizes += [(30, life, 1, 56) for life in (3, 6, 12, 24, 48)]
    sizes += [(30, 6, lead, 56) for lead in (0, 3, 7, 14)]
    sizes += [(mean, 6, 1, 56) for mean in (3, 300, 3000, 30_000)]
    rows = [_timed(*size, repeats) for size in (sizes[:1] if study.quick else sizes)]
    study.table("lookahead-speed", rows, PAGE, {"FIFO ms": ".0f", "LIFO ms": ".0f"})

    random, times = np.random.default_rng(study.seed), []
    for _ in range(3 if study.quick else 300):
        mean, life, lead = math.exp(random.uniform(0, math.log(300))), random.integers(2, 15), random.integers(4)
        case = random.choice([size for size in (1, 1, 6, 12) if size <= max(1, mean * life / 2)])
        rules = str(random.choice(["fifo", "fifo", "lifo"])), int(case), int(random.choice([7, 7, 3]))
        problem = shop(mean, int(life), int(lead), int(random.integers(14, 31)), *rules, random.choice([0, 0.2, 0.5]))
        times.append(_milliseconds(problem))
    study.text(
        "lookahead-range",
        f"Over {len(times)} such items (means of 1 to 300, lives of 2 to 14, lead times of 0 to 3, 14 to 30 periods) "
        f"the mean is {fmean(times):.1f} ms, the median {median(times):.1f} ms and the slowest {max(times):.0f} ms. "
        f"Measured on {machine()}.",
        PAGE,
    )


class OrderUpTo(Policy):
    """Orders up to the demand of the lead time and `cover` periods, when short for the next chance to order.

    Both levels add `safety` standard deviations, and the cover reaches to the next order day.
    """

    method = "order-up-to"

    def __init__(self, problem: ls.Problem, cover: int, safety: float) -> None:
        super().__init__(problem)
        self._cover, self._safety = cover, safety

    def _level(self, period: int, cover: int) -> float:
        problem = self.problem
        while period + cover <= problem.horizon and not problem.may_order(period + cover):
            cover += 1
        days = slice(period - 1, period - 1 + problem.lead_time + cover)
        return sum(problem.demand.mean[days]) + self._safety * math.hypot(*problem.demand.sd[days])

    def _orders(self, period: int, states: Ints) -> Ints:
        problem, position = self.problem, positions(self.problem, states)
        if not problem.may_order(period) or period + problem.lead_time > problem.horizon:
            return np.zeros(len(states), dtype=np.int64)
        case = problem.ordering.case_size
        cases = np.round((self._level(period, self._cover) - position) / case).astype(np.int64)
        return np.where(position < self._level(period, 1), case * cases, 0)


def _run_costs(policy: Policy, runs: int, seed: int) -> Floats:
    costs = evaluated(policy, False, runs, seed, None)[1]
    assert costs is not None
    return costs


def _contest(task: tuple[ls.Problem, int], seed: int) -> dict[str, Any]:
    """Every rule meets the same demands. The order-up-to rule is tuned on those very demands, which favours it."""
    problem, runs = task
    settings = itertools.product(range(1, min(problem.shelf_life or 1, 12) + 1), np.arange(-1, 3.1, 0.25))
    rivals = {
        "best order-up-to": min((_run_costs(OrderUpTo(problem, *each), runs, seed) for each in settings), key=np.mean),
        "`ga`": _run_costs(ls.solve(problem, "ga", **({} if runs == RUNS else {"generations": 2})), runs, seed),
        "`silver-sim`": _run_costs(ls.solve(problem, "silver-sim"), runs, seed),
    }
    own = _run_costs(ls.solve(problem, "lookahead"), runs, seed)
    extras = {name: mean_and_half_width(100 * (costs - own) / own.mean()) for name, costs in rivals.items()}
    return {f"{name} %": f"{mean:+.2f} ± {half_width:.2f}" for name, (mean, half_width) in extras.items()}


def _large_table(study: Study) -> None:
    items, periods, runs = (LARGE[:1], 7, 10) if study.quick else (LARGE, 28, RUNS)
    tasks = [(shop(mean, life, lead, periods, *rules), runs) for mean, life, lead, *rules in items]
    columns = ("mean demand", "life", "lead", "issuing", "case", "order days a week")
    rows = [
        dict(zip(columns, item, strict=False)) | extras
        for item, extras in zip(items, study.run(_contest, tasks, "large"), strict=True)
    ]
    study.table("lookahead-large", rows, PAGE)


def main(arguments: list[str]) -> None:
    parser = study_parser("lookahead", __doc__, SEED)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of {', '.join(PARTS)} (default: all)")
    flags = parser.parse_args(arguments)
    parts = flags.parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no part {min(unknown)!r}. The parts are: {', '.join(PARTS)}")
    # Each part writes its own tables, so a run of some parts is still the standard one.
    flags.standard = flags.seed == SEED and not flags.quick and flags.out is None
    with Study("lookahead", flags) as study:
        for part, write in zip(PARTS, (_gap_tables, _speed_tables, _large_table), strict=True):
            if part in parts:
                write(study)
