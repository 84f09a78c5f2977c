"""The gap of `lookahead` to proved optima and published policies, its cost where there is no optimum, and its speed."""

from __future__ import annotations

import hashlib
import json
import time
from collections.abc import Callable
from functools import partial
from itertools import islice
from statistics import fmean, median
from typing import Any

import numpy as np

import lotsizing as ls
from lotsizing.benchmarks import Instance
from lotsizing.evaluation.avoidable import unavoidable_cost
from lotsizing.evaluation.evaluate import evaluated
from lotsizing.evaluation.sampled import paths
from lotsizing.files.output import write_text
from lotsizing.model.demand import Floats, Ints
from validation import random_problems, shop_items
from validation.harness import DOCS, RESULTS, Study, machine, mean_and_half_width, study_parser
from validation.shop_items import large_item

PAGE = DOCS / "lookahead.md"
OPTIMA = RESULTS / "lookahead" / "optima.json"  # by a digest of the problem, so that none is proved twice
SEED = 2030  # the method was tuned on other seeds
HIGH_EFFORT = 100
TIMED_EFFORT = 10  # on the published problems, where a solve should take no more than ten seconds
SDP_SECONDS = 10  # of estimated work
LEAST_AVOIDABLE = 0.02  # of the optimum. Below that, a gap in avoidable cost says little
_WARM_UP = 60  # periods
_DIGITS = {"mean gap %": ".3f", "worst gap %": ".2f", "in total cost, mean %": ".3f", "worst %": ".2f"}

FAMILIES: dict[str, tuple[Callable[[int, int], dict[str, Any]], int]] = {
    "shop items": (shop_items.shop_item, 30),
    "means of 10 to 50": (shop_items.busy_item, 20),
    "two streams and random lives": (shop_items.mixed_item, 24),
    "blood banks": (shop_items.blood_bank, 54),
    "large certain demand": (shop_items.certain_item, 60),
    "FIFO, backorders, no lead time": (random_problems.fifo_problem, 60),
    "the whole model": (random_problems.any_problem, 100),
    "awkward corners": (random_problems.awkward_problem, 64),
    "`repeat`": (random_problems.repeating_problem, 30),
}
UNPROVED: dict[str, Callable[[int, int], dict[str, Any]]] = {
    "long lives": shop_items.lasting_item,
    "a peak in demand": shop_items.peaked_item,
    "large, steady demand": shop_items.steady_item,
}

# Mean demand, shelf life, lead time, issuing, case size, order days a week, and the fixed cost in days of purchases.
LARGE: tuple[tuple[Any, ...], ...] = (
    (30, 5, 1, "fifo", 1, 7, 0.0),
    (30, 5, 2, "lifo", 6, 3, 0.2),
    (4, 14, 3, "fifo", 6, 7, 0.5),
    (100, 3, 3, "fifo", 12, 7, 0.0),
    (100, 7, 2, "lifo", 1, 7, 0.1),
    (20, 10, 0, "lifo", 1, 7, 0.0),
    (300, 10, 1, "fifo", 24, 3, 0.5),
    (1000, 21, 3, "fifo", 50, 7, 1.0),
)


def _exact_cost(problem: ls.Problem, effort: float = 1) -> float:
    return ls.evaluate(ls.solve(problem, "lookahead", effort=effort), exact=True).expected_cost


def _gap(task: tuple[ls.Problem, float | None], _seed: int) -> dict[str, Any]:
    """The optimum is worked out unless it is given. It is -1 where `sdp` cannot prove it."""
    problem, optimum = task
    try:
        if optimum is None:
            optimum = ls.solve(problem, "sdp", max_seconds=SDP_SECONDS, require_proof=True).details()["expected_cost"]
        if optimum == -1:
            return {"optimum": optimum}
    except (ls.TooLargeError, ls.NotConvergedError):
        return {"optimum": -1}
    cost, avoidable = _exact_cost(problem), optimum - unavoidable_cost(problem)
    gaps = {"total gap %": 100 * (cost - optimum) / max(optimum, 1e-6)}
    is_telling = avoidable > max(LEAST_AVOIDABLE * optimum, 1e-6)
    return {
        "optimum": optimum,
        "cost": cost,
        **gaps,
        "gap %": 100 * (cost - optimum) / avoidable if is_telling else None,
    }


def _digest(problem: ls.Problem) -> str:
    return hashlib.sha256(json.dumps(problem.to_dict(), sort_keys=True).encode()).hexdigest()[:16]


def _mean_and_worst(scores: list[dict[str, Any]]) -> dict[str, float]:
    gaps, totals = ([row[key] for row in scores if row[key] is not None] or [0.0] for key in ("gap %", "total gap %"))
    return dict(zip(_DIGITS, (fmean(gaps), max(gaps), fmean(totals), max(totals)), strict=True))


def _gap_tables(study: Study) -> None:
    optima, rows, records = json.loads(OPTIMA.read_text(encoding="utf-8")) if OPTIMA.is_file() else {}, [], []
    for name, (draw, count) in FAMILIES.items():
        problems = [ls.Problem.from_dict(draw(study.seed, number)) for number in range(1 if study.quick else count)]
        problems = [problem.window(1, 3, problem.stock) for problem in problems] if study.quick else problems
        if draw is shop_items.certain_item:
            optima |= {_digest(problem): shop_items.wagner_whitin(problem) for problem in problems}
        scores = study.run(_gap, [(problem, optima.get(_digest(problem))) for problem in problems], name)
        optima |= {_digest(problem): score["optimum"] for problem, score in zip(problems, scores, strict=True)}
        if study.flags.standard:
            write_text(OPTIMA, json.dumps(optima, indent=0) + "\n")
        proved = [
            {"problems": name, "number": number, **score} for number, score in enumerate(scores) if "cost" in score
        ]
        records += proved
        rows.append({"problems": name, "proved": f"{len(proved)} of {len(scores)}", **_mean_and_worst(proved)})
    study.records("instances", records)
    study.table("lookahead-gaps", rows, PAGE, _DIGITS)


def _at_both_efforts(instance: Instance, _seed: int) -> dict[str, Any]:
    problem, optimum = instance.problem, instance.optimum or 0.0
    row: dict[str, Any] = {"instance": instance.name}
    avoidable = optimum - unavoidable_cost(problem)
    for effort in (1, TIMED_EFFORT):
        started = time.process_time()
        policy = ls.solve(problem, "lookahead", effort=effort)
        row[f"seconds at {effort}"] = time.process_time() - started
        row[f"gap % at {effort}"] = 100 * (ls.evaluate(policy, exact=True).expected_cost - optimum) / avoidable
    published = instance.published
    simulated = 100 * (published["dcl_cost"] / optimum - 1) if published.get("dcl_cost") else None
    return row | {"DCL %": simulated if published.get("dcl_gap_pct") is None else published["dcl_gap_pct"]}


def _published_tables(study: Study) -> None:
    perishable, lost_sales = ls.benchmarks.load("dcl-perishable"), ls.benchmarks.load("zipkin-lost-sales")
    groups = {
        "perishables, optimum published": [each for each in perishable if each.published.get("optimum")],
        "perishables, the others": [each for each in perishable if not each.published.get("optimum")],
        "lost sales, lead times 2 to 4": list(lost_sales.select(lead=[2, 3, 4])),
    }
    ls.solve(perishable[0].problem, "lookahead").order()  # so that no timed solve compiles
    rows, records = [], []
    for name, instances in list(groups.items())[: 1 if study.quick else None]:
        scores = study.run(_at_both_efforts, instances[: 1 if study.quick else None], name)
        records += scores
        row: dict[str, Any] = {"problems": f"{len(scores)}: {name}"}
        for heading, key in (
            ("default", "gap % at 1"),
            (f"`effort={TIMED_EFFORT}`", f"gap % at {TIMED_EFFORT}"),
            ("DCL", "DCL %"),
        ):
            gaps = [
                max(score[key], 0.0) if heading != "DCL" else score[key] for score in scores if score[key] is not None
            ]
            row[f"{heading}, %"] = f"{fmean(gaps):.3f}, {max(gaps):.3f}" if gaps else ""
        slowest = (max(score[f"seconds at {effort}"] for score in scores) for effort in (1, TIMED_EFFORT))
        rows.append(row | {"slowest solve, s": "{:.2f}, {:.1f}".format(*slowest)})
    study.records("published", records)
    study.table("lookahead-published", rows, PAGE)


def _costs_on_arrival(problem: ls.Problem, states: Ints, orders: Ints) -> Floats:
    """With lost sales and no expiry, the expected cost of the period in which each order arrives. It is exact."""
    chances, deliveries = problem.demand.probabilities(1), np.column_stack([states[:, 2:], orders])
    units = np.arange((states.sum(axis=1) + orders).max() + 1)
    spare = units[:, None] - np.arange(len(chances))
    left = np.zeros((len(units), len(units)))  # by the stock before demand, and after
    np.add.at(left, (units[:, None], np.maximum(spare, 0)), chances)
    stock = 1.0 * (units == states[:, :1])
    for delivery in deliveries.T:
        opening = np.take_along_axis(stock, (units - delivery[:, None]) % len(units), axis=1)
        stock = opening @ left
    return opening @ (np.maximum(spare * problem.costs.holding[0], -spare * problem.costs.shortage[0]) @ chances)


def long_run_cost(policy: ls.Policy, runs: int, periods: int, seed: int) -> tuple[float, float]:
    """The mean and its half-width. Expected costs vary far less than those that occur, and have the same mean."""
    played = islice(paths(policy, _WARM_UP + periods, runs, seed), _WARM_UP, None)
    costs = [_costs_on_arrival(policy.problem, states, orders) for _, states, orders, _ in played]
    return mean_and_half_width(np.mean(costs, axis=0))


def _against_dcl(task: tuple[Instance, int], seed: int) -> dict[str, Any]:
    instance, runs = task
    row, published = {"instance": instance.name, "lead": instance.problem.lead_time}, instance.published["dcl_cost"]
    for effort in (1, TIMED_EFFORT):
        started = time.process_time()
        policy = ls.solve(instance.problem, "lookahead", effort=effort)
        row[f"seconds at {effort}"] = time.process_time() - started
        cost, half_width = long_run_cost(policy, runs, 5 * runs, seed)
        row |= {f"% at {effort}": 100 * (cost / published - 1), f"half-width at {effort}": 100 * half_width / published}
    return row


def _long_lead_table(study: Study) -> None:
    instances = [each for each in ls.benchmarks.load("zipkin-lost-sales") if each.problem.lead_time > 4]
    tasks = [(instances[0], 10)] if study.quick else [(each, 100) for each in instances]
    scores, rows = study.run(_against_dcl, tasks, "long lead times"), []
    for leads in (*([lead] for lead in sorted({score["lead"] for score in scores})), [6, 8, 10]):
        group = [score for score in scores if score["lead"] in leads]
        row = {"lead time": ", ".join(map(str, leads)), "problems": len(group)}
        for heading, effort in (("default", 1), (f"`effort={TIMED_EFFORT}`", TIMED_EFFORT)):
            half_width = np.linalg.norm([score[f"half-width at {effort}"] for score in group]) / len(group)
            row[f"{heading}, %"] = f"{fmean(score[f'% at {effort}'] for score in group):+.2f} ± {half_width:.2f}"
        rows.append(row | {"slowest solve, s": max(score[f"seconds at {TIMED_EFFORT}"] for score in group)})
    study.records("long-lead", scores)
    study.table("lookahead-long-lead", rows, PAGE, {"slowest solve, s": ".1f"})


def _contest(task: tuple[ls.Problem, int], seed: int) -> dict[str, Any]:
    """Every policy meets the same demands."""
    problem, runs = task

    def run_costs(method: str, **options: Any) -> Floats:
        costs = evaluated(ls.solve(problem, method, **options), False, runs, seed, None)[1]
        assert costs is not None
        return costs - unavoidable_cost(problem)

    rivals = {f"`effort={HIGH_EFFORT}`": run_costs("lookahead", effort=HIGH_EFFORT), "`ewa`": run_costs("ewa")}
    rivals["`ga`"], own = run_costs("ga", **({"generations": 2} if runs < 100 else {})), run_costs("lookahead")
    extras = {name: mean_and_half_width(100 * (costs - own) / own.mean()) for name, costs in rivals.items()}
    return {f"{name} %": f"{mean:+.1f} ± {half_width:.1f}" for name, (mean, half_width) in extras.items()}


def _large_table(study: Study) -> None:
    items, periods, runs = (LARGE[:1], 4, 10) if study.quick else (LARGE, 28, 4000)
    tasks = [(large_item(mean, life, lead, periods, *rules), runs) for mean, life, lead, *rules in items]
    columns = ("mean demand", "life", "lead", "issuing", "case", "order days a week")
    extras = study.run(_contest, tasks, "large")
    rows = [dict(zip(columns, item, strict=False)) | extra for item, extra in zip(items, extras, strict=True)]
    study.table("lookahead-large", rows, PAGE)


def _against_more_effort(task: tuple[ls.Problem, int], seed: int) -> dict[str, Any]:
    """Both policies meet the same demands."""
    problem, runs = task
    policies = (ls.solve(problem, "lookahead", effort=effort) for effort in (1, HIGH_EFFORT))
    own, finer = (ls.evaluate(policy, exact=False, runs=runs, seed=seed).expected_cost for policy in policies)
    avoidable = finer - unavoidable_cost(problem)
    gap = 100 * (own - finer) / avoidable if avoidable > LEAST_AVOIDABLE * finer else None
    return {"gap %": gap, "total gap %": 100 * (own - finer) / finer}


def _unproved_table(study: Study) -> None:
    rows = []
    for name, draw in UNPROVED.items():
        problems = [ls.Problem.from_dict(draw(study.seed, number)) for number in range(1 if study.quick else 24)]
        tasks = [(problem.window(1, 3, problem.stock), 10) if study.quick else (problem, 1000) for problem in problems]
        scores = study.run(_against_more_effort, tasks, name)
        rows.append({"problems": name, "drawn": len(scores), **_mean_and_worst(scores)})
    study.table("lookahead-unproved", rows, PAGE, _DIGITS)


def _seconds(work: Callable[[], Any]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def _first_order(problem: ls.Problem) -> int:
    return ls.solve(problem, "lookahead").order()


def _timed(mean: float, life: int, lead: int, periods: int, quick: bool) -> dict[str, Any]:
    """Each repeat has a slightly different demand, so that no distribution comes from a cache."""
    row: dict[str, Any] = {"mean demand": f"{mean:,}", "shelf life": life, "lead time": lead, "periods": periods}
    for issuing in ("fifo", "lifo"):
        means = mean + np.random.default_rng([life, lead, issuing == "lifo"]).random(1 if quick else 5)
        problems = [large_item(each, life, lead, periods, issuing) for each in means.tolist()]
        times = [_seconds(partial(_first_order, problem)) for problem in problems]
        row[f"{issuing.upper()} ms"] = 1000 * median(times)
    return row


def _speed_tables(study: Study) -> None:
    ls.evaluate(ls.solve(large_item(3, 2, 1, 4), "lookahead"), exact=False, runs=2)  # loads the compiled code
    sizes = [(3, 6, 1, 14), (30, 3, 1, 14), (30, 6, 1, 14), (3000, 6, 1, 14), (30, 12, 2, 28), (30, 6, 14, 56)]
    sizes += [(1000, 21, 3, 56), (30, 48, 1, 56), (30, 6, 1, 365)]
    rows = [_timed(*size, study.quick) for size in sizes[: 1 if study.quick else None]]
    study.table("lookahead-speed", rows, PAGE, {"FIFO ms": ".0f", "LIFO ms": ".0f"})
    year, runs = large_item(30, 5, 2, 7 if study.quick else 365, "lifo"), 1000
    seconds = _seconds(lambda: ls.evaluate(ls.solve(year, "lookahead"), exact=False, runs=runs))
    study.text(
        "lookahead-year",
        f"Solving a year of a LIFO item with a mean of 30, a life of 5 and a lead time of 2, and simulating {runs:,} "
        f"runs of it, takes {seconds:.1f} s. Measured on {machine()}.",
        PAGE,
    )


PARTS = {
    "gaps": _gap_tables,
    "published": _published_tables,
    "long-lead": _long_lead_table,
    "unproved": _unproved_table,
    "large": _large_table,
    "speed": _speed_tables,
}


def main(arguments: list[str]) -> None:
    parser = study_parser("lookahead", __doc__, SEED)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of {', '.join(PARTS)} (default: all)")
    flags = parser.parse_args(arguments)
    if unknown := set(flags.parts) - set(PARTS):
        parser.error(f"no part {min(unknown)!r}. The parts are: {', '.join(PARTS)}")
    # Each part writes its own tables, so a run of some parts is still the standard one.
    flags.standard = flags.seed == SEED and not flags.quick and flags.out is None
    with Study("lookahead", flags) as study:
        for part in flags.parts or PARTS:
            PARTS[part](study)
