"""A restaurant's last year under one assumed delivery fee: the joint order, the best calendar, and the split fee."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np

from lotsizing.forecasting.demand import DailyDemand
from lotsizing.planning.inputs.job import Job
from lotsizing.planning.inputs.supplier import WEEK, Terms
from lotsizing.planning.ordering.decision import Solver
from lotsizing.planning.ordering.item_problem import model
from lotsizing.planning.replay.backtest import Contest, method_order
from lotsizing.planning.replay.ledger import Books, Ledger
from lotsizing.planning.replay.shop_rules import PROJECTED_STOCK, ShopRule
from lotsizing.planning.replay.suppliers import joint_orders
from validation.harness import DOCS, Study, mean_and_half_width, study_parser
from validation.real_data import add_data_flag, jobs_and_days
from validation.suppliers_calendars import CALENDARS, DAY_NAMES

FEE = 120.0
_ITEMS = 7  # the restaurant's come first
_SHORTLIST = 4
_LONGEST = 16  # days that a rule may ask a forecast for
_FORECASTS: dict[tuple[str, int], DailyDemand] = {}  # every calendar meets the same ones


def _with(job: Job, weekdays: tuple[int, ...] | None = None, fixed_cost: float = 0.0) -> Job:
    days = frozenset(day - 1 for day in weekdays) if weekdays else WEEK
    return replace(job, item=replace(job.item, order_days=days, fixed_cost=fixed_cost))


class _Screened(Contest):
    """Keeps the least cost of the rule over the year on which it is tuned."""

    def _play_rule(self, rule: ShopRule, days: range, opening: np.ndarray, way: int | None) -> Ledger:
        forecaster, name = self.books.forecaster, self.books.item.name

        def demand(day: int, periods: int) -> DailyDemand:
            if (name, day) not in _FORECASTS:
                _FORECASTS[name, day] = forecaster.demand(day, _LONGEST)
            whole = _FORECASTS[name, day]
            return replace(whole, mean=whole.mean[:periods], sd=whole.sd[:periods])

        self.books.forecaster = SimpleNamespace(demand=demand)
        return super()._play_rule(rule, days, opening, way)

    def _tuned(self, rule: ShopRule, ledger: Ledger) -> int:
        self.daily_cost = float(ledger.costs().sum(axis=2).mean(axis=0).min())
        return 0


def screen(weekdays: tuple[int, ...], seed: int, jobs: list[Job], days: range) -> float:
    """A day's cost of a calendar in the year before `days`, under the best shop rule, which is quick to replay."""
    contests = (_Screened(_with(job, weekdays), days.start, days.start + 1, 0, [PROJECTED_STOCK]) for job in jobs)
    return sum(contest.daily_cost for contest in contests) + FEE * len(weekdays) / 7


def play(task: tuple[str, tuple[int, ...] | None, range], _: int, jobs: list[Job]) -> dict:
    """Profit by day. The fee is paid once on each day with an order, whatever the items were told of it."""
    way, weekdays, days = task
    solver, told = Solver("auto", 0), FEE / len(jobs) * (way == "split")
    books = [Books(_with(job, weekdays, told), days, model(job, days.start).step, 0) for job in jobs]
    ledgers, is_ordered = [Ledger(one, days, one.empty()) for one in books], []
    for day in days:
        if way == "joint":
            orders = joint_orders(ledgers, Terms(FEE), day, solver)
        else:
            orders = [method_order(ledger, day, solver) for ledger in ledgers]
        is_ordered.append(any(orders))
        for ledger, order in zip(ledgers, orders, strict=True):
            ledger.play(day, order)
    profits, rows = -FEE * np.array(is_ordered), [ledger.result(way, details=True) for ledger in ledgers]
    for job, row in zip(jobs, rows, strict=True):
        profits += job.item.price * row.details.demand - row.details.cost + told * (row.details.ordered > 0)
    demand = sum(row.demand for row in rows)
    return {
        "profits": profits,
        "deliveries a week": 7 * np.mean(is_ordered),
        "fill rate": sum(row.fill_rate * row.demand for row in rows) / demand,
        "waste": sum(row.waste for row in rows) / demand,
    }


def main(arguments: list[str]) -> None:
    parser = study_parser("suppliers_restaurant", __doc__)
    add_data_flag(parser)
    with Study("suppliers_restaurant", flags := parser.parse_args(arguments)) as study:
        found = jobs_and_days(flags)[:_ITEMS]
        jobs, days = [job for job, _ in found], found[0][1]
        before, calendars = range(days.start - len(days), days.start), CALENDARS[: 1 if study.quick else None]
        costs = study.run(partial(screen, jobs=jobs, days=days), calendars, "screening")
        shortlist = [calendars[at] for at in np.argsort(costs)[:_SHORTLIST]]
        tried = study.run(partial(play, jobs=jobs), [("calendar", weekdays, before) for weekdays in shortlist])
        best = shortlist[int(np.argmax([sum(result["profits"]) for result in tried]))]
        named = " ".join(DAY_NAMES[day - 1] for day in best)
        ways = {
            "The joint order": ("joint", None, days),
            f"The best calendar of the year before: {named}": (
                "calendar",
                best,
                days,
            ),
            "The fee split evenly over the items": ("split", None, days),
            "The fee ignored": ("ignored", None, days),
        }
        results, rows = study.run(partial(play, jobs=jobs), ways.values()), []
        for name, result in zip(ways, results, strict=True):
            behind = np.subtract(results[0]["profits"], result["profits"])
            mean, half_width = mean_and_half_width(map(np.mean, np.array_split(behind, max(len(days) // 14, 2))))
            gain = f"{mean:+.1f} ± {half_width:.1f}" if rows else ""
            figures = {key: value for key, value in result.items() if key != "profits"}
            rows.append(
                {"ordering": name, "profit a day": np.mean(result["profits"]), "joint order's gain": gain, **figures}
            )
        formats = {"profit a day": ".1f", "deliveries a week": ".1f", "fill rate": ".1%", "waste": ".1%"}
        study.table("suppliers-restaurant", rows, page=DOCS / "joint-order.md", formats=formats)
