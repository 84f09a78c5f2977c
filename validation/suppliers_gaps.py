"""The joint order's gap to the exact joint optimum, on random problems of two or three small items."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from lotsizing.model.dynamics import step
from lotsizing.model.problem import Problem
from lotsizing.model.stock import Stock
from lotsizing.planning.inputs.supplier import Terms
from lotsizing.planning.ordering.decision import Decision, Solver
from lotsizing.planning.ordering.joint.group import solver_for
from lotsizing.planning.ordering.joint.members import Member
from lotsizing.planning.ordering.joint.recursion import solve_together
from lotsizing.planning.ordering.joint.schedule import MIN_DAYS, choose_schedules, days_needed
from lotsizing.planning.ordering.joint.verdict import Verdict, curve_of, on_schedule, settle, shares_of
from validation.harness import DOCS, Study, mean_and_half_width, study_parser
from validation.suppliers_referee import JointOptimum, size

KINDS = ("a fee", "a fee", "a fee, free from a value", "a minimum value", "a fee and a small van")
WEEK = np.array([0.8, 0.7, 0.8, 0.9, 1.3, 1.6, 0.9])
_LARGEST = 2_000_000  # pairs of a joint state and a joint order
_SEARCHED = 15  # problems that are also played by the search alone, which takes several times as long
_SOLVER = Solver("auto", 0)


def members_of(problems: Sequence[Problem], terms: Terms, period: int, stocks: Sequence[Stock]) -> list[Member]:
    """Repeating `problems`, on the window of days that `plan` would take."""

    def members_over(days: int) -> list[Member]:
        windows = [p.window(period, p.lead_time + days, stock) for p, stock in zip(problems, stocks, strict=True)]
        return [
            Member(w, {t - 1: t for t in range(1, w.horizon + 1) if w.may_order(t)}, w.ordering.case_size)
            for w in windows
        ]

    members = members_over(MIN_DAYS)
    return members_over(days) if (days := days_needed(members, terms)) > MIN_DAYS else members


def searched(members: Sequence[Member], terms: Terms) -> Verdict:
    """The steps that `plan` takes for items whose joint stocks are too many to list."""
    schedules = choose_schedules(members, terms, _SOLVER.seed)
    curves, solver = [], solver_for(_SOLVER, len(members), members[0].reach)
    for at, (member, share) in enumerate(zip(members, shares_of(members, schedules.best.cycle), strict=True)):
        decision = Decision(on_schedule(member, schedules.best, terms, at, share), 0, solver)
        curves.append(curve_of(member, decision, terms, schedules.orders_today, solver))
    return settle(curves, schedules, terms)


def joint_order(
    problems: Sequence[Problem], terms: Terms, period: int, stocks: Sequence[Stock], search_only: bool = False
) -> tuple[int, ...]:
    """What `plan` orders, or what it would if it never solved items on their joint stock."""
    members = members_of(problems, terms, period, stocks)
    solved = None if search_only else solve_together(members, terms)
    verdict = solved.verdict if solved else searched(members, terms)
    return verdict.basket.orders if verdict.basket and verdict.is_placed else (0,) * len(problems)


def draw(kind: str, count: int, seed: int) -> tuple[list[Problem], Terms]:
    random = np.random.default_rng(seed)
    profile = WEEK if random.random() < 0.5 else np.ones(1)
    while True:
        lead = int(random.random() < 0.35)
        problems = [_item(random, profile, lead) for _ in range(count)]
        if _LARGEST / 100 < size(problems) <= _LARGEST:
            break
    daily = np.array([np.mean(problem.demand.mean) for problem in problems])
    value = float(daily @ [problem.costs.unit[0] for problem in problems])
    margin = float(daily @ [problem.costs.shortage[0] for problem in problems]) - value
    fee = round(margin * random.uniform(0.15, 0.8), 1)
    cases = float(daily @ [1 / problem.ordering.case_size for problem in problems])
    return problems, {
        "a fee": Terms(fee),
        "a fee, free from a value": Terms(fee, free_from=round(value * random.uniform(1.8, 2.8))),
        "a minimum value": Terms(min_value=round(value * random.uniform(1.3, 2.3))),
        "a fee and a small van": Terms(fee, max_cases=math.ceil(cases * random.uniform(1.3, 2.0))),
    }[kind]


def _item(random: np.random.Generator, profile: np.ndarray, lead: int) -> Problem:
    life, level, unit = int(random.integers(2, 5)), random.uniform(0.6, 3), round(random.uniform(1, 3), 1)
    mean, case = level * profile, int(random.choice([1, 1, 2, 3]))
    dispersion = random.choice([1.0, 1.5])
    return Problem.from_dict(
        {
            "shelf_life": life,
            "lead_time": lead,
            "unmet_demand": "lost",
            "issuing": "lifo" if random.random() < 0.25 else "fifo",
            "repeat": True,
            "demand": {"distribution": "negative_binomial", "mean": list(mean), "sd": list(np.sqrt(dispersion * mean))},
            "costs": {
                "fixed": unit * (random.random() < 0.2),
                "unit": unit,
                "holding": round(unit * random.uniform(0.01, 0.08), 2),
                "shortage": round(unit * random.uniform(1.6, 3.5), 1),
                "waste": round(unit * random.choice([0, 0.2]), 2),
            },
            "ordering": {
                "case_size": case,
                "maximum": math.ceil((level * life + math.sqrt(level * life)) / case) * case,
            },
        }
    )


def gaps(task: tuple[str, int, bool], seed: int, days: int) -> dict:
    """The gap of `plan`'s orders, and if the task asks for it, that of the search alone over half as many days."""
    problems, terms = draw(*task[:2], seed)
    optimum = JointOptimum(problems, terms)
    avoidable = optimum.cost - sum(problem.costs.unit[0] * np.mean(problem.demand.mean) for problem in problems)
    row = {"terms": task[0], "items": task[1], "seed": seed, "avoidable": avoidable}
    row |= dict.fromkeys(("plan gap %", "plan ±", "search gap %", "search ±"))
    for name, length in [("plan", days), ("search", days // 2)][: 1 + task[2]]:
        order = partial(joint_order, problems, terms, search_only=name == "search")
        # The first week starts from empty shelves. The others are taken in fortnights, which are nearly independent.
        fortnights = np.reshape(_regrets(problems, optimum, order, length + 7, seed)[7:], (-1, 14)).mean(axis=1)
        row[f"{name} gap %"], row[f"{name} ±"] = mean_and_half_width(fortnights / avoidable * 100)
    return row


def _regrets(problems: Sequence[Problem], optimum: JointOptimum, order: Callable, days: int, seed: int) -> list[float]:
    """What each day's order loses against the optimal one, along one path."""

    @cache
    def decide(period: int, stocks: tuple[Stock, ...]) -> tuple[tuple[int, ...], float]:
        orders = order(period + 1, stocks)
        return orders, optimum.regret(period, stocks, orders)

    random, stocks, regrets = np.random.default_rng(seed), tuple(problem.stock for problem in problems), []
    for day in range(days):
        period = day % optimum.periods
        orders, regret = decide(period, stocks)
        regrets.append(regret)
        demands = [random.choice(len(p := problem.demand.probabilities(period + 1)), p=p) for problem in problems]
        stocks = tuple(
            step(*item).stock for item in zip(problems, [period + 1] * 3, stocks, orders, demands, strict=False)
        )
    return regrets


def _summary(label: str, rows: Sequence[dict], name: str) -> dict:
    worst = max(rows, key=lambda row: row[f"{name} gap %"])
    return {
        "terms": label,
        "problems": len(rows),
        "mean gap %": float(np.mean([row[f"{name} gap %"] for row in rows])),
        "worst gap %": f"{worst[f'{name} gap %']:.2f} ± {worst[f'{name} ±']:.2f}",
    }


def main(arguments: list[str]) -> None:
    parser = study_parser("suppliers_gaps", __doc__, seed=2)
    parser.add_argument("--problems", type=int, default=60)
    parser.add_argument("--days", type=int, default=140, help="simulated on each problem, a multiple of 28")
    with Study("suppliers_gaps", flags := parser.parse_args(arguments)) as study:
        count, days = (2, 28) if study.quick else (flags.problems, flags.days)
        tasks = [(KINDS[at % 5], 2 + at % 2, at < _SEARCHED) for at in range(count)]
        rows = study.run(partial(gaps, days=days), tasks)
        study.records("instances", rows)
        groups = {kind: [row for row in rows if row["terms"] == kind] for kind in KINDS} | {"all": rows}
        table = [_summary(kind, group, "plan") for kind, group in groups.items() if group]
        table.append(_summary("the three steps alone", rows[:_SEARCHED], "search"))
        study.table("suppliers-gaps", table, page=DOCS / "joint-order.md")
