"""Replays one item's history day by day, under a method and under the rules that shops use.

Every order is chosen from the days before it alone. All start from the same stock, and each is charged for the
stock that it uses up, so that none gains by ending with an empty shelf.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.forecasting.demand import DailyDemand
from lotsizing.forecasting.model import Forecaster
from lotsizing.model.demand import Ints
from lotsizing.planning.inputs.items import Failed
from lotsizing.planning.inputs.job import Job
from lotsizing.planning.ordering.decision import Solver, decide_order
from lotsizing.planning.ordering.item_problem import model
from lotsizing.planning.replay.ledger import Books, Ledger
from lotsizing.planning.replay.shop_rules import AVERAGE_DAYS, ORDER_UP_TO, RULES, Morning, ShopRule
from lotsizing.planning.results import Replay, reason_for
from lotsizing.wording import counted

TUNING_DAYS = 365
_LEAST_PERIODS = 14  # of sales before tuning starts, and of tuning itself


class Contest:
    """One item over the ordinals from `start` up to `stop`, with `rules` tuned on the `earlier` days.

    `ways` has the index of each rule's tuned setting, and `opening` is the stock that all start from.
    """

    def __init__(self, job: Job, start: int, stop: int, seed: int, rules: Sequence[ShopRule] = RULES) -> None:
        assert isinstance(job.demand, Forecaster)
        sales, period = job.demand.sales, job.period
        if not len(sales.quantity):
            raise LotSizingError("it is not in the history, so there is nothing to replay")
        self.days, self.rules = range(start, stop, period), rules
        sold_on = sales.first + period * np.flatnonzero(sales.quantity > 0)
        first = max(int(sold_on.min(initial=start)) + _LEAST_PERIODS * period, start - TUNING_DAYS // period * period)
        self.earlier = range(min(first, start), start, period)
        modelled = model(job, start)
        self.books = Books(job, range(self.earlier.start, stop, period), modelled.step, seed)
        self._warnings = [*modelled.warnings, *self._caveats()]

        self._recorded: dict[int, DailyDemand] = {}
        self.opening, self.ways = self.books.empty(), []
        for rule in rules:
            ledger = self._play_rule(rule, self.earlier, self.books.empty(), None)
            self.ways.append(self._tuned(rule, ledger))
            if rule.name == ORDER_UP_TO.name:
                self.opening = ledger.states[self.ways[-1]]

    def ledger(self) -> Ledger:
        """A ledger for a method, with the stock that all open with."""
        return Ledger(self.books, self.days, self.opening)

    def results(self, played: Ledger, method: str, details: bool, by_rule: Sequence[Ledger] = ()) -> list[Replay]:
        """The result of the method that kept `played`, and then each rule's, which is played here if not `by_rule`."""
        ours = played.result(method, details)
        results = [replace(ours, waste_at_equal_fill_rate=ours.waste, warnings=self._warnings)]
        for at, (rule, way) in enumerate(zip(self.rules, self.ways, strict=True)):
            ledger = by_rule[at] if by_rule else self._play_rule(rule, self.days, self.opening, way)
            results.append(
                replace(
                    ledger.result(rule.name, details, way),
                    setting=float(rule.settings[way]),
                    waste_at_equal_fill_rate=ledger.waste_at(ours.fill_rate or 0.0),
                    warnings=self._warnings,
                )
            )
        return results

    def _caveats(self) -> list[str]:
        books, caveats = self.books, []
        sales, life, noun = books.sales, books.item.shelf_life, "day" if self.days.step == 1 else "week"
        replayed = slice(books.index(self.days[0]), books.index(self.days[-1]) + 1)
        if len(self.earlier) < _LEAST_PERIODS:
            caveats.append(f"too few {noun}s before the start to tune the rules: they keep their usual settings")
        if life is not None and life <= books.item.lead_time:
            caveats.append(
                "days-of-cover and order-up-to count stock that expires before their order arrives, and do badly for "
                "it: projected-stock does not"
            )
        if unknown := np.count_nonzero(np.isnan(sales.quantity[replayed])):
            caveats.append(f"{counted(unknown, noun)} with no figure replayed as having no demand")
        is_open = np.array([day not in books.calendar.closed for day in self.days])
        if sales.sold_out is not None and (capped := np.count_nonzero(sales.sold_out[replayed] & is_open)):
            caveats.append(
                f"it was sold out on {counted(capped, noun)}, whose sales stand in for a demand that was higher: "
                "that favours small orders"
            )
        if traded := np.count_nonzero((sales.quantity[replayed] > 0) & ~is_open):
            caveats.append(f"it has sales on {counted(traded, noun)} that the events call closed: check their dates")
        return caveats

    def _play_rule(self, rule: ShopRule, days: range, opening: Ints, way: int | None) -> Ledger:
        """All the rule's settings, on the forecast from what the setting `way` sold, or else from the history."""
        ledger = Ledger(self.books, days, opening, len(rule.settings))
        for day in days:
            is_due = day in self.books.leads
            morning = self.morning(rule, ledger, day, way) if is_due else None
            ledger.play(day, rule.orders(self.books.problem, morning, ledger.states) if morning else 0)
        return ledger

    def morning(self, rule: ShopRule, ledger: Ledger, day: int, way: int | None) -> Morning:
        """What `rule` knows on an order day."""
        books, period = self.books, self.days.step
        lead, following = books.leads[day], books.calendar.next_order(day + period)
        covers = min((following[1] - day) // period - lead if following else 1, books.item.shelf_life or TUNING_DAYS)
        if not rule.needs_forecast:
            mean = sd = np.zeros(0)
        else:
            if way is None and day not in self._recorded:
                self._recorded[day] = books.forecaster.demand(day, lead + covers)
            demand = self._recorded[day] if way is None else ledger.forecaster(way).demand(day, lead + covers)
            mean, sd = demand.mean / books.step, demand.sd / books.step

        closed, now = books.calendar.closed, books.index(day)
        recent = range(max(now - AVERAGE_DAYS // period, 0), now)
        sold = ledger.sold[:, [at for at in recent if day + (at - now) * period not in closed]]
        known = np.count_nonzero(~np.isnan(sold[0]))
        average = np.nansum(sold, axis=1) / known if known else np.full(len(sold), books.item.expected_sales or 0.0)
        trading = sum(day + ahead * period not in closed for ahead in range(lead + covers))
        return Morning(mean, sd, average / books.step, lead, trading)

    def _tuned(self, rule: ShopRule, ledger: Ledger) -> int:
        """The index of the cheapest setting; with a target, of the cheapest that comes closest to reaching it."""
        distances = np.abs(rule.settings - rule.usual)
        if len(ledger.days) < _LEAST_PERIODS:
            return int(np.argmin(distances))
        costs = ledger.costs().sum(axis=(0, 2)).round(6)
        short = np.maximum((self.books.item.fill_rate or 0) - ledger.fill_rates(), 0)
        return int(np.lexsort((distances, costs, short))[0])


def replay(
    job: Job | Failed, start: int, stop: int, solver: Solver, details: bool = False, rules: Sequence[ShopRule] = RULES
) -> list[Replay]:
    """The method's result and then each rule's, over the ordinals from `start` up to `stop`."""
    if isinstance(job, Failed):
        return [Replay(job.name, job.location, error=job.reason)]
    try:
        contest = Contest(job, start, stop, solver.seed, rules)
        ledger = contest.ledger()
        for day in contest.days:
            ledger.play(day, method_order(ledger, day, solver))
        return contest.results(ledger, solver.method, details)
    except Exception as error:  # whatever one item runs into, the others are still replayed
        return [Replay(job.item.name, job.item.location, error=reason_for(error))]


def method_order(ledger: Ledger, day: int, solver: Solver) -> int:
    """The order that `plan` gives on the morning of `day`, in the ledger's steps."""
    if day not in ledger.books.leads:
        return 0
    job = ledger.job_on(day)
    return decide_order(job.item, model(job, day, step=ledger.books.step), solver).order
