"""The joint order's simulated profit on 10 to 200 items, against the best of all 127 fixed weekly calendars."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

import lotsizing as ls
from lotsizing.model.dynamics import step
from lotsizing.model.problem import Problem
from lotsizing.model.stock import Stock
from lotsizing.planning.inputs.supplier import Terms
from validation.harness import DOCS, Study, mean_and_half_width, study_parser
from validation.suppliers_gaps import WEEK, joint_order

CALENDARS = [days for count in range(1, 8) for days in combinations(range(1, 8), count)]
DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
KINDS = 10  # of item. A larger assortment has several of each, with independent demands
# The items, the fee as a share of a day's margin on mean demand, and the weeks simulated.
_SMALLER = [(10, 0.1, 26), (10, 0.4, 26), (50, 0.1, 6), (50, 0.4, 6)]
_CASES = {"flat": [*_SMALLER, (200, 0.4, 5)], "busy weekends": _SMALLER}
_PROFILES = {"flat": np.ones(7), "busy weekends": WEEK}


def kinds_of_item(profile: str, seed: int) -> list[Problem]:
    random, problems = np.random.default_rng(seed), []
    for _ in range(KINDS):
        mean, unit = np.exp(random.uniform(np.log(1.5), np.log(12))) * _PROFILES[profile], random.uniform(0.8, 4)
        keys = {
            "shelf_life": int(random.integers(2, 8)),
            "lead_time": 1,
            "unmet_demand": "lost",
            "issuing": "lifo" if random.random() < 0.3 else "fifo",
            "repeat": True,
            "demand": {"distribution": "negative_binomial", "mean": list(mean), "sd": list(np.sqrt(1.5 * mean))},
            "costs": {"unit": unit, "holding": unit / 100, "shortage": unit * random.uniform(1.4, 2.5)},
            "ordering": {"case_size": int(random.choice([1, 1, 2, 4]))},
        }
        problems.append(Problem.from_dict(keys))
    return problems


def _on(problem: Problem, days: tuple[int, ...]) -> ls.Policy:
    return ls.solve(replace(problem, ordering=replace(problem.ordering, periods=days)), "lookahead")


def calendar_costs(task: tuple[str, tuple[int, ...]], _: int, seed: int) -> float:
    """A day's cost of one item of each kind on a calendar, on demands that all calendars share."""
    profile, days = task
    policies = (_on(problem, days) for problem in kinds_of_item(profile, seed))
    return sum(ls.evaluate(policy, exact=False, runs=100, seed=seed).expected_cost for policy in policies)


def _profits(
    problems: Sequence[Problem], fee: float, demands: np.ndarray, decide: Callable
) -> tuple[np.ndarray, float]:
    """By day, with goods paid for as they are sold or thrown away; and the deliveries in a week."""
    stocks, profits, deliveries = [problem.stock for problem in problems], np.zeros(len(demands)), 0
    for day, demand in enumerate(demands.tolist()):
        orders = decide(day % 7 + 1, stocks)
        deliveries += any(orders)
        profits[day] = -fee * any(orders)
        for at, problem in enumerate(problems):
            outcome, unit = step(problem, day % 7 + 1, stocks[at], orders[at], demand[at]), problem.costs.unit[0]
            stocks[at] = outcome.stock
            margin = problem.costs.shortage[0] - unit
            profits[day] += margin * outcome.served - unit * outcome.wasted - outcome.costs["holding"]
    return profits, deliveries / len(demands) * 7


def contest(task: tuple[str, int, float, int, list[float]], task_seed: int, seed: int) -> dict:
    profile, count, fee_share, weeks, costs = task
    kinds = kinds_of_item(profile, seed)
    problems = [kinds[at % KINDS] for at in range(count)]
    margin = sum((one.costs.shortage[0] - one.costs.unit[0]) * np.mean(one.demand.mean) for one in problems)
    fee = float(round(fee_share * margin))
    _, days = min(
        (cost * count / KINDS + fee * len(days) / 7, days) for cost, days in zip(costs, CALENDARS, strict=False)
    )
    policies, random = [_on(kind, days) for kind in kinds], np.random.default_rng(task_seed)
    demands = np.array(
        [
            [random.choice(len(chances := one.demand.probabilities(day + 1)), p=chances) for one in problems]
            for day in range(7 + 7 * weeks)
        ]
    )

    def on_calendar(period: int, stocks: list[Stock]) -> list[int]:
        return [policies[at % KINDS].order(period, stock) for at, stock in enumerate(stocks)]

    fixed, _ = _profits(problems, fee, demands, on_calendar)
    joint, weekly = _profits(problems, fee, demands, partial(joint_order, problems, Terms(fee)))
    # The first week starts from empty shelves.
    gain, half_width = mean_and_half_width((joint - fixed)[7:].reshape(-1, 7).mean(axis=1) / fixed[7:].mean() * 100)
    return {
        "demand": profile,
        "items": count,
        "weeks": weeks,
        "fee": round(fee),
        "best calendar": " ".join(DAY_NAMES[day - 1] for day in days) if len(days) < 7 else "every day",
        "its profit a day": fixed[7:].mean(),
        "joint order": joint[7:].mean(),
        "deliveries a week": weekly,
        "gain %": f"{gain:+.2f} ± {half_width:.2f}",
    }


def main(arguments: list[str]) -> None:
    with Study("suppliers_calendars", study_parser("suppliers_calendars", __doc__, 2).parse_args(arguments)) as study:
        calendars, tasks = CALENDARS[:1] if study.quick else CALENDARS, []
        for profile in list(_PROFILES)[: 1 if study.quick else None]:
            costs = study.run(partial(calendar_costs, seed=study.seed), [(profile, days) for days in calendars])
            tasks += [(profile, *case, costs) for case in ([(2, 0.4, 2)] if study.quick else _CASES[profile])]
        rows = study.run(partial(contest, seed=study.seed), tasks)
        formats = dict.fromkeys(("its profit a day", "joint order", "deliveries a week"), ",.1f")
        study.table("suppliers-calendars", rows, page=DOCS / "joint-order.md", formats=formats)
