"""Replays one item's history day by day, under a method and under the rules that shops use.

Every order is chosen from the days before it alone. All start from the same stock, and each is charged for the
stock that it uses up, so that none gains by ending with an empty shelf.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from lotsizing.forecasting.demand import Sales
from lotsizing.model import forward
from lotsizing.model.costs import COST_KINDS
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.draws import given_demand
from lotsizing.model.states import as_row, positions
from lotsizing.model.stock import Stock
from lotsizing.planning.inputs.assortment import Job
from lotsizing.planning.inputs.item import Lot
from lotsizing.planning.inputs.items import Failed
from lotsizing.planning.ordering.decision import Solver, decide_order
from lotsizing.planning.ordering.item_problem import model
from lotsizing.planning.replay.shop_rules import AVERAGE_DAYS, ORDER_UP_TO, RULES, Morning, ShopRule
from lotsizing.planning.results import Replay, Trace, reason_for
from lotsizing.wording import counted

TUNING_DAYS = 365
_LEAST_DAYS = 14  # of sales before tuning starts, and of tuning itself


@dataclass
class _Run:
    """Several ways of ordering, played side by side."""

    daily: Floats  # days x ways x forward.MEASURES
    used_up: Floats  # days x ways: the fall in inventory position
    closing: Ints


class _Replayer:
    def __init__(self, job: Job, sales: Sales, start: int, stop: int) -> None:
        self.job, self.item, self.sales = job, job.item, sales
        first = model(job, start)
        self.step, life = first.step, job.item.shelf_life
        self.warnings = [*first.warnings]
        # The books keep every age, unless nothing bought can expire before the end.
        life = None if life is None or life > stop - start + TUNING_DAYS else life
        self.books = replace(first.problem, shelf_life=life, stock=Stock())
        self.rates = forward.cost_weights(self.books, 1).diagonal()
        # Rounding the running total loses nothing of an item sold by weight.
        self.units = np.diff(np.round(np.nancumsum(sales.quantity) / self.step), prepend=0).astype(np.int64)
        self._mornings: dict[int, Morning] = {}

    def morning(self, day: int) -> Morning:
        if day not in self._mornings:
            item = self.item
            covers = min(item.days_to_next_order(day), item.shelf_life or 7)
            demand = self.sales.demand(day, item.lead_time + covers)
            recent = self.sales.before(day, AVERAGE_DAYS).quantity
            average = np.nansum(recent) / max(int(np.count_nonzero(~np.isnan(recent))), 1)
            self._mornings[day] = Morning(demand.mean / self.step, demand.sd / self.step, average / self.step, covers)
        return self._mornings[day]

    def play(self, days: range, opening: Ints, ways: int, decide: Callable[[int, Ints], Ints]) -> _Run:
        states = np.tile(opening, (ways, 1))
        daily, used_up = np.zeros((len(days), ways, forward.MEASURES)), np.zeros((len(days), ways))
        for at, day in enumerate(days):
            orders = decide(day, states) if self.item.may_order(day) else np.zeros(ways, dtype=np.int64)
            before = positions(self.books, states)
            daily[at] = forward.play(
                self.books,
                states,
                orders,
                given_demand(self.books, 1, np.full(ways, self.units[day - self.sales.first])),
            )
            used_up[at] = before - positions(self.books, states)
        return _Run(daily, used_up, states)

    def play_rule(self, rule: ShopRule, days: range, opening: Ints) -> _Run:
        def decide(day: int, states: Ints) -> Ints:
            return rule.orders(self.books, self.morning(day), states, rule.settings)

        return self.play(days, opening, len(rule.settings), decide)

    def play_method(self, solver: Solver, days: range, opening: Ints) -> _Run:
        ages, life, step = self.books.ages, self.books.shelf_life, self.step

        def decide(day: int, states: Ints) -> Ints:
            state = states[0].tolist()
            ends = [day + (life - 2 - age if life else TUNING_DAYS * 1000) for age in range(ages)]
            lots = [Lot(units * step, end) for units, end in zip(state, ends, strict=False) if units]
            lots += [Lot(units * step, None, day + wait) for wait, units in enumerate(state[ages + 1 :]) if units]
            lots += [Lot(-state[ages] * step)] * (state[ages] > 0)
            modelled = model(replace(self.job, lots=tuple(lots)), day, step=step)
            return np.array([decide_order(self.item, modelled, solver).order])

        return self.play(days, opening, 1, decide)

    def costs(self, run: _Run) -> Floats:
        """Days x ways x kinds. Goods are paid for as they are sold or thrown away."""
        amounts = run.daily[:, :, : len(COST_KINDS)].copy()
        amounts[:, :, forward.BOUGHT] += run.used_up
        return amounts * self.rates

    def tuned(self, rule: ShopRule, run: _Run) -> int:
        """The index of the cheapest setting; with a target, of the cheapest that comes closest to reaching it."""
        costs = self.costs(run).sum(axis=(0, 2)).round(6)
        short = np.maximum((self.item.fill_rate or 0) - _fill_rates(run), 0)
        return int(np.lexsort((np.abs(rule.settings - rule.usual), costs, short))[0])

    def result(self, method: str, run: _Run, way: int, days: range, details: bool) -> Replay:
        item, step, costs = self.item, self.step, self.costs(run)[:, way]
        totals, by_kind = run.daily[:, way].sum(axis=0), dict(zip(COST_KINDS, costs.sum(axis=0).tolist(), strict=True))
        sold = totals[forward.SERVED if item.unmet_demand == "lost" else forward.DEMANDED] * step
        by_day = (
            run.daily[:, way, measure] * step
            for measure in (forward.DEMANDED, forward.BOUGHT, forward.SHORT, forward.WASTED)
        )
        return Replay(
            item=item.name,
            location=item.location,
            method=method,
            cost=float(costs.sum()),
            profit=None if item.price is None else float(item.price * sold - costs.sum() + by_kind["shortage"]),
            fill_rate=float(_fill_rates(run)[way]),
            waste=float(totals[forward.WASTED] * step),
            demand=float(totals[forward.DEMANDED] * step),
            orders=int(totals[forward.ORDERS]),
            costs=by_kind,
            warnings=self.warnings,
            details=Trace(date.fromordinal(days[0]), costs.sum(axis=1), *by_day) if details else None,
        )


def _fill_rates(run: _Run) -> Floats:
    served, demanded = (run.daily[:, :, measure].sum(axis=0) for measure in (forward.SERVED, forward.DEMANDED))
    return np.divide(served, demanded, out=np.ones(len(served)), where=demanded > 0)


def _waste_at(run: _Run, fill_rate: float) -> float | None:
    """The least waste with which any setting, or a mix of two neighbours, reaches `fill_rate`. None if none does."""
    fills, wastes = _fill_rates(run), run.daily[:, :, forward.WASTED].sum(axis=0)
    found = list(wastes[fills >= fill_rate - 1e-12])
    for at in np.flatnonzero((fills[:-1] < fill_rate) & (fills[1:] > fill_rate)):
        found.append(np.interp(fill_rate, fills[at : at + 2], wastes[at : at + 2]))
    return float(min(found)) if found else None


def replay(
    job: Job | Failed, start: int, stop: int, solver: Solver, details: bool = False, rules: Sequence[ShopRule] = RULES
) -> list[Replay]:
    """The method's result and then each rule's, over the ordinals from `start` up to `stop`."""
    if isinstance(job, Failed):
        return [Replay(job.name, job.location, error=job.reason)]
    assert isinstance(job.demand, Sales)
    try:
        return _replay(_Replayer(job, job.demand, start, stop), range(start, stop), solver, details, rules)
    except Exception as error:  # whatever one item runs into, the others are still replayed
        return [Replay(job.item.name, job.item.location, error=reason_for(error))]


def _replay(replayer: _Replayer, days: range, solver: Solver, details: bool, rules: Sequence[ShopRule]) -> list[Replay]:
    sales, books = replayer.sales, replayer.books
    sold_on = sales.first + np.flatnonzero(sales.before(days[0], len(sales.quantity)).quantity > 0)
    earlier = range(max(int(sold_on.min(initial=days[0])) + _LEAST_DAYS, days[0] - TUNING_DAYS), days[0])
    if len(earlier) < _LEAST_DAYS:
        replayer.warnings.append("too few days before the start to tune the rules: they keep their usual settings")
    if books.shelf_life is not None and books.shelf_life <= books.lead_time:
        replayer.warnings.append("both rules count stock that expires before their order arrives, and do badly for it")
    if unknown := np.count_nonzero(np.isnan(sales.quantity[days[0] - sales.first : days.stop - sales.first])):
        replayer.warnings.append(f"{counted(unknown, 'day')} with no figure replayed as having no demand")

    opening, empty, ways = as_row(books, Stock()), as_row(books, Stock()), []
    for rule in rules:
        run = replayer.play_rule(rule, earlier, empty)
        usual = int(np.argmin(np.abs(rule.settings - rule.usual)))
        ways.append(replayer.tuned(rule, run) if len(earlier) >= _LEAST_DAYS else usual)
        if rule.name == ORDER_UP_TO.name:
            opening = run.closing[ways[-1]]

    ours = replayer.result(solver.method, replayer.play_method(solver, days, opening), 0, days, details)
    results = [replace(ours, waste_at_equal_fill_rate=ours.waste)]
    for rule, way in zip(rules, ways, strict=True):
        run = replayer.play_rule(rule, days, opening)
        waste = _waste_at(run, ours.fill_rate or 0.0)
        results.append(
            replace(
                replayer.result(rule.name, run, way, days, details),
                setting=float(rule.settings[way]),
                waste_at_equal_fill_rate=None if waste is None else waste * replayer.step,
            )
        )
    return results
