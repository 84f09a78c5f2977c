"""Replays a supplier's items together: under the joint order, and under shop rules on fixed weekdays.

All pay the supplier's fees and keep to its terms. Each day's fee is shared over the items by the value ordered.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import combinations

import numpy as np

from lotsizing.model import forward
from lotsizing.model.demand import Floats, Ints
from lotsizing.planning.inputs.items import Failed
from lotsizing.planning.inputs.job import Job
from lotsizing.planning.inputs.supplier import SLACK, WEEK, Terms
from lotsizing.planning.inputs.suppliers import Group
from lotsizing.planning.ordering.decision import Solver
from lotsizing.planning.ordering.joint.group import Line, decide_jointly, modelled_line, on_one_order_day
from lotsizing.planning.ordering.joint.paths import Path, Player
from lotsizing.planning.replay.backtest import Contest, replay
from lotsizing.planning.replay.ledger import Books, Ledger
from lotsizing.planning.replay.shop_rules import ShopRule
from lotsizing.planning.results import Replay, reason_for

_DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class _ItemFailed(Exception):
    """The arguments are the item's place in its group, and the reason."""


class _Entrant:
    """An item whose rules order on `weekdays` only, and are played in step with those of the supplier's other items."""

    def __init__(self, job: Job, weekdays: frozenset[int], start: int, stop: int, seed: int, rules: Sequence[ShopRule]):
        own = replace(job.item, order_days=job.item.order_days & weekdays or job.item.order_days)
        self.contest = contest = Contest(replace(job, item=own), start, stop, seed, rules)
        self.books = contest.books
        books = Books(job, range(contest.earlier.start, stop, job.period), self.books.step, seed)
        opening = np.zeros_like(books.empty())
        opening[: len(contest.opening)] = contest.opening[: len(opening)]
        self.ours = Ledger(books, contest.days, opening)
        self.played = {one.name: Ledger(self.books, contest.days, contest.opening, len(one.settings)) for one in rules}
        self.ways = dict(zip(self.played, contest.ways, strict=True))

    def wanted(self, rule: ShopRule, day: int) -> tuple[Ints, float] | None:
        """What each of the rule's settings would order, and the item's usual sales. None if it is no order day."""
        if day not in self.books.leads:
            return None
        ledger, way = self.played[rule.name], self.ways[rule.name]
        morning = self.contest.morning(rule, ledger, day, way)
        return rule.orders(self.books.problem, morning, ledger.states), float(morning.average[way])

    def results(self, method: str, details: bool) -> list[Replay]:
        return self.contest.results(self.ours, method, details, list(self.played.values()))


def replay_group(
    group: Group, start: int, stop: int, solver: Solver, details: bool, rules: Sequence[ShopRule]
) -> tuple[list[list[Replay]], str]:
    """For each job its Replays, and a note on the days that the rules kept to, if they kept to any."""
    if not group.is_tied:
        return [_named(replay(job, start, stop, solver, details, rules), group, job) for job in group.jobs], ""
    group = on_one_order_day(group)
    jobs = {at: job for at, job in enumerate(group.jobs) if isinstance(job, Job)}
    rows = {at: replay(job, start, stop, solver) for at, job in enumerate(group.jobs) if at not in jobs}
    note = ""
    while jobs:
        try:
            weekdays = _best_weekdays(jobs, group.supplier.terms, start, solver.seed)
            rows |= _replay(jobs, weekdays, group.supplier.terms, range(start, stop), solver, details, rules)
        except _ItemFailed as failure:  # the others are replayed again without it
            item = jobs.pop(failure.args[0]).item
            rows[failure.args[0]] = [Replay(item.name, item.location, error=failure.args[1])]
            continue
        if weekdays != WEEK:
            where = f" for {group.location}" * bool(group.location)
            days = " ".join(_DAY_NAMES[day] for day in sorted(weekdays))
            note = f"the rules order from {group.supplier.name}{where} on {days}"
        break
    return [_named(rows[at], group, job) for at, job in enumerate(group.jobs)], note


def _named(rows: list[Replay], group: Group, job: Job | Failed) -> list[Replay]:
    supplier = job.item.supplier if isinstance(job, Job) else job.supplier
    doubts = [f"{supplier}: {text}" for text in group.supplier.warnings]
    return [replace(row, supplier=supplier, warnings=[*row.warnings, *doubts]) for row in rows]


def _best_weekdays(jobs: dict[int, Job], terms: Terms, start: int, seed: int) -> frozenset[int]:
    """Of all fixed order days, those that cost least in the second week of the forecast made on the first day."""
    if next(iter(jobs.values())).period > 1:
        return WEEK
    members = []
    for at, job in jobs.items():
        try:
            members.append(
                modelled_line(Line(replace(job, closed=frozenset(), holidays=frozenset())), start, 21).member
            )
        except Exception as error:
            raise _ItemFailed(at, reason_for(error)) from None
    sound = [member for member in members if member]
    player = Player(sound, terms, range(22), seed)
    open_days = sorted({day for member in sound for day in member.periods if 7 <= day < 14})
    costs: dict[tuple[int, int], float] = {}
    for day in open_days:
        before = player.extend(Path(), day, True)
        costs |= {(day, stop): player.extend(before, stop, True).net - before.net for stop in range(day + 1, day + 8)}
    calendars = [days for count in range(1, 8) for days in combinations(open_days, count)]
    best = min(
        calendars, key=lambda days: sum(costs[pair] for pair in zip(days, (*days[1:], days[0] + 7), strict=True))
    )
    return frozenset(date.fromordinal(start + day).weekday() for day in best)


def _replay(
    jobs: dict[int, Job],
    weekdays: frozenset[int],
    terms: Terms,
    span: range,
    solver: Solver,
    details: bool,
    rules: Sequence[ShopRule],
) -> dict[int, list[Replay]]:
    entrants = []
    for at, job in jobs.items():
        try:
            entrants.append(_Entrant(job, weekdays, span.start, span.stop, solver.seed, rules))
        except Exception as error:
            raise _ItemFailed(at, reason_for(error)) from None
    for day in entrants[0].contest.days:
        orders = joint_orders([entrant.ours for entrant in entrants], terms, day, solver)
        for at, entrant, order in zip(jobs, entrants, orders, strict=True):
            if isinstance(order, str):
                raise _ItemFailed(at, order)
            entrant.ours.play(day, order)
        for rule in rules:
            _play_rule(entrants, rule, terms, day)

    fees = [shared_fees([entrant.ours for entrant in entrants], [0] * len(entrants), terms)]
    for rule in rules:
        ledgers, ways = [one.played[rule.name] for one in entrants], [one.ways[rule.name] for one in entrants]
        fees.append(shared_fees(ledgers, ways, terms))
    return {
        at: [_charged(row, paid[index]) for row, paid in zip(one.results(solver.method, details), fees, strict=True)]
        for index, (at, one) in enumerate(zip(jobs, entrants, strict=True))
    }


def joint_orders(ledgers: Sequence[Ledger], terms: Terms, day: int, solver: Solver) -> list[int | str]:
    """What `plan` orders on the morning of `day`, in each ledger's steps, or why an item failed."""
    if not any(day in ledger.books.leads for ledger in ledgers):
        return [0] * len(ledgers)
    lines = [Line(ledger.job_on(day), ledger.books.step) for ledger in ledgers]
    return [line.error or line.order for line in decide_jointly(lines, terms, day, solver).lines]


def _play_rule(entrants: Sequence[_Entrant], rule: ShopRule, terms: Terms, day: int) -> None:
    wanted = {entrant: found for entrant in entrants if (found := entrant.wanted(rule, day))}
    own = np.array([orders[entrant.ways[rule.name]] for entrant, (orders, _) in wanted.items()], np.int64)
    kept = held_to_terms(
        own, [entrant.books for entrant in wanted], np.array([usual for _, usual in wanted.values()]), terms
    )
    for (entrant, (orders, _)), order in zip(wanted.items(), kept, strict=True):
        orders[entrant.ways[rule.name]] = order
    for entrant in entrants:
        entrant.played[rule.name].play(day, wanted[entrant][0] if entrant in wanted else 0)


def held_to_terms(orders: Ints, books: Sequence[Books], usual: Floats, terms: Terms) -> Ints:
    """What a buyer would make of `orders` by hand, a case at a time and evenly in days of `usual` sales.

    They are cut to fit the van. They are topped up to the minimum if they are halfway there, and are else not placed.
    They are topped up to free delivery if that takes goods worth less than the fee.
    """
    if not orders.any():
        return orders
    rules = [one.problem.ordering for one in books]
    case, smallest = np.array([(rule.case_size, rule.smallest) for rule in rules]).T
    largest = np.array([np.inf if rule.largest is None else rule.largest for rule in rules])
    values, cases = np.array([(one.item.unit_cost * one.step, one.step / (one.item.case_size or 1)) for one in books]).T
    now, usual = orders.copy(), usual + 1e-9
    while now @ cases > terms.max_cases + SLACK:
        less = np.where(now > smallest, now - case, 0)
        at = np.argmin(np.where(now > 0, (orders - less) / usual, np.inf))
        now[at] = less[at]
    if 2 * (now @ values) < terms.min_value:
        return 0 * now
    is_near = terms.free_from - max(now @ values, terms.min_value) < terms.fee
    while now @ values < max(terms.min_value, terms.free_from if is_near else 0) - SLACK:
        more = np.maximum(now + case, smallest)
        fits = (more <= largest) & (values > 0) & (now @ cases + (more - now) * cases <= terms.max_cases + SLACK)
        if not fits.any():
            return now * (now @ values >= terms.min_value - SLACK)
        at = np.argmin(np.where(fits, (more - orders) / usual, np.inf))
        now[at] = more[at]
    return now


def shared_fees(ledgers: Sequence[Ledger], ways: Sequence[int], terms: Terms) -> Floats:
    """Items x days: each one's part of the day's fee."""
    bought = np.array([ledger.daily[:, way, forward.BOUGHT] for ledger, way in zip(ledgers, ways, strict=True)])
    values = bought * np.array([[ledger.books.item.unit_cost * ledger.books.step] for ledger in ledgers])
    weights = np.where(values.any(axis=0), values, bought > 0)
    fees = np.array([terms.fee_for(value) for value in values.sum(axis=0)])
    return np.asarray(fees * weights / np.maximum(weights.sum(axis=0), 1e-300))


def _charged(row: Replay, fees: Floats) -> Replay:
    paid = float(fees.sum())
    return replace(
        row,
        cost=(row.cost or 0.0) + paid,
        profit=None if row.profit is None else row.profit - paid,
        costs=row.costs | {"fixed": row.costs["fixed"] + paid},
        details=row.details and replace(row.details, cost=row.details.cost + fees),
        delivery_fees=paid,
    )
