"""The joint order's simulated profit on 10 to 200 items, against the best of all 127 fixed weekly calendars."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, pairwise

import numpy as np

import lotsizing as ls
from lotsizing.model import forward
from lotsizing.model.draws import draw
from lotsizing.model.dynamics import step
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row
from lotsizing.model.stock import Stock
from lotsizing.planning.inputs.supplier import Terms
from validation.harness import DOCS, Study, mean_and_half_width, study_parser
from validation.suppliers_gaps import WEEK, joint_order

CALENDARS = [days for size in range(1, 8) for days in combinations(range(1, 8), size)]
DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
KINDS = 10  # of item. A larger assortment has several of each, with independent demands
# The items, the fee as a share of a day's margin on mean demand, and the weeks simulated.
_SMALLER = [(10, 0.1, 40), (10, 0.4, 40), (50, 0.1, 10), (50, 0.4, 10)]
_CASES = {"flat": [*_SMALLER, (200, 0.4, 5)], "busy weekends": [*_SMALLER, (200, 0.1, 5)]}
_PROFILES = {"flat": np.ones(7), "busy weekends": WEEK}
_RUNS = 500  # of the two days after an order, for their expected cost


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


def _alike(profile: str, days: tuple[int, ...]) -> tuple[int, ...]:
    """Under flat demand, a calendar costs what it would if all its days were moved on together."""
    shifts = range(7 if profile == "flat" else 1)
    return min(tuple(sorted((day - 1 + shift) % 7 + 1 for day in days)) for shift in shifts)


def calendar_costs(task: tuple[str, tuple[int, ...]], _: int, seed: int) -> float:
    """A day's cost of one item of each kind on a calendar, on demands that all calendars share."""
    profile, days = task
    policies = (_on(problem, days) for problem in kinds_of_item(profile, seed))
    return sum(ls.evaluate(policy, exact=False, runs=100, seed=seed).expected_cost for policy in policies)


def _expected_loss(problem: Problem, period: int, stock: Stock, order: int, seed: int) -> float:
    """The expected lost margin, waste and holding cost of the day on which `order` arrives.

    No later order bears on that day, so the mean of this over a run is the mean of the losses that really occur.
    """
    states = np.tile(as_row(problem, stock), (_RUNS, 1))
    for ahead, placed in enumerate((order, 0)):
        draws = draw(problem, problem.index(period + ahead) + 1, _RUNS, seed)
        measures = forward.play(problem, states, np.full(_RUNS, placed), draws)
    short, wasted, held = measures.mean(axis=0)[[forward.SHORT, forward.WASTED, forward.HELD]]
    costs = problem.costs
    return (costs.shortage[0] - costs.unit[0]) * short + costs.unit[0] * wasted + costs.holding[0] * held


def weekly_losses(
    problems: Sequence[Problem], fee: float, weeks: int, seed: int, decide: Callable
) -> tuple[np.ndarray, float]:
    """By week, how far a day's profit falls short of the margin on all demand; and the deliveries in a week.

    A delivery's fee and losses are spread evenly over the days until the next. A week would otherwise look good or
    bad for holding a fee more or less. The first week starts from empty shelves, and is left out.
    """
    random, stocks = np.random.default_rng(seed), [problem.stock for problem in problems]
    losses, order_days, end = [], [], 7 + 7 * weeks
    for day in range(end + 28):
        period = day % 7 + 1
        orders = decide(period, stocks)
        order_days += [day] * any(orders)
        if day >= end and any(orders):
            break
        losses.append(fee * any(orders))
        for at, problem in enumerate(problems):
            losses[-1] += _expected_loss(problem, period, stocks[at], orders[at], int(random.integers(2**32)))
            chances = problem.demand.probabilities(period)
            stocks[at] = step(problem, period, stocks[at], orders[at], random.choice(len(chances), p=chances)).stock
    spread = np.array(losses)
    for first, stop in pairwise(order_days):
        spread[first:stop] = spread[first:stop].mean()
    return spread[7:end].reshape(weeks, 7).mean(axis=1), sum(7 <= day < end for day in order_days) / weeks


def contest(task: tuple[str, int, float, int, list[float]], task_seed: int, seed: int) -> dict:
    profile, items, fee_share, weeks, costs = task
    kinds = kinds_of_item(profile, seed)
    problems = [kinds[at % KINDS] for at in range(items)]
    margin = sum((one.costs.shortage[0] - one.costs.unit[0]) * np.mean(one.demand.mean) for one in problems)
    fee = float(round(fee_share * margin))
    _, days = min(
        (cost * items / KINDS + fee * len(days) / 7, days) for cost, days in zip(costs, CALENDARS, strict=False)
    )
    policies = [_on(kind, days) for kind in kinds]

    def on_calendar(period: int, stocks: list[Stock]) -> list[int]:
        return [policies[at % KINDS].order(period, stock) for at, stock in enumerate(stocks)]

    fixed, _ = weekly_losses(problems, fee, weeks, task_seed, on_calendar)
    joint, weekly = weekly_losses(problems, fee, weeks, task_seed, partial(joint_order, problems, Terms(fee)))
    gain, half_width = mean_and_half_width((fixed - joint) / (margin - fixed.mean()) * 100)
    return {
        "demand": profile,
        "items": items,
        "weeks": weeks,
        "fee": round(fee),
        "best calendar": " ".join(DAY_NAMES[day - 1] for day in days) if len(days) < 7 else "every day",
        "its profit a day": margin - fixed.mean(),
        "joint order": margin - joint.mean(),
        "deliveries a week": weekly,
        "gain %": f"{gain:+.2f} ± {half_width:.2f}",
    }


def main(arguments: list[str]) -> None:
    with Study("suppliers_calendars", study_parser("suppliers_calendars", __doc__, 2).parse_args(arguments)) as study:
        calendars, tasks = CALENDARS[:1] if study.quick else CALENDARS, []
        for profile in list(_PROFILES)[: 1 if study.quick else None]:
            distinct = sorted({_alike(profile, days) for days in calendars})
            found = study.run(partial(calendar_costs, seed=study.seed), [(profile, days) for days in distinct])
            costs = [found[distinct.index(_alike(profile, days))] for days in calendars]
            tasks += [(profile, *case, costs) for case in ([(2, 0.4, 2)] if study.quick else _CASES[profile])]
        rows = study.run(partial(contest, seed=study.seed), tasks)
        formats = dict.fromkeys(("its profit a day", "joint order", "deliveries a week"), ",.1f")
        study.table("suppliers-calendars", rows, page=DOCS / "joint-order.md", formats=formats)
