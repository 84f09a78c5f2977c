"""Runs the steps of a joint order for one group of items."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from lotsizing.errors import LotSizingError, TooLargeError, UnsupportedProblemError
from lotsizing.methods.registry import check_support
from lotsizing.model.demand import Floats
from lotsizing.model.problem import Problem
from lotsizing.planning.inputs.job import Job
from lotsizing.planning.inputs.supplier import SLACK, WEEK, Terms
from lotsizing.planning.inputs.suppliers import Group
from lotsizing.planning.ordering.decision import Decision, Solver, decide_order
from lotsizing.planning.ordering.deliveries import DeliveryCalendar
from lotsizing.planning.ordering.item_problem import Modelled, model
from lotsizing.planning.ordering.joint.basket import Curve
from lotsizing.planning.ordering.joint.members import Member, most_value
from lotsizing.planning.ordering.joint.recursion import solve_together
from lotsizing.planning.ordering.joint.schedule import MIN_DAYS, Schedule, Schedules, choose_schedules, days_needed
from lotsizing.planning.ordering.joint.verdict import Verdict, curve_of, on_schedule, settle, shares_of
from lotsizing.planning.ordering.orders import order_row
from lotsizing.planning.results import Order, reason_for

FEW = 200  # items, which are always planned in one process
_RECURSIVE = ("auto", "sdp")  # the methods under which a few slow items are solved on their joint stock
Each = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]  # a map, in this process or over many


def in_turn(work: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
    return [work(task) for task in tasks]


@dataclass(frozen=True)
class Line:
    """An item on its way through the steps. `order` is in the model's steps, and is the one that `row` shows."""

    job: Job
    step: float | None = None
    modelled: Modelled | None = None
    member: Member | None = None
    decision: Decision | None = None
    curve: Curve | None = None
    order: int = 0
    row: Order | None = None
    error: str | None = None


@dataclass(frozen=True)
class Joint:
    """The lines, with their final orders. `schedules` is None if no item could be modelled."""

    lines: list[Line]
    schedules: Schedules | None
    verdict: Verdict


def modelled_line(line: Line, today: int, days: int | None = None) -> Line:
    job, modelled = line.job, model(line.job, today, days, line.step)
    periods = {(placed - today) // job.period: period for period, (placed, _) in modelled.deliveries.items()}
    case = (job.item.case_size or 1.0) / modelled.step
    member = Member(modelled.problem, periods, case, modelled.alongside, job.item.fill_rate)
    return replace(line, step=modelled.step, modelled=modelled, member=member)


@dataclass(frozen=True)
class _Steps:
    """The work on one item. `details` is None where no rows are wanted.

    A few items are `held`: their solved policies wait in memory for the supplier's verdict. Of many, each gets the row
    that is expected at once, and is solved again only if the verdict differs.
    """

    today: int
    terms: Terms
    solver: Solver
    details: bool | None
    held: bool

    def price(self, line: Line, is_expected: bool) -> Line:
        """`line` with its curve, and the order that it gets if the supplier's goes out as `is_expected`, unchanged."""
        assert line.modelled and line.member
        decision = decide_order(line.job.item, line.modelled, self.solver)
        curve = curve_of(line.member, decision, self.terms, is_expected, self.solver)
        line = replace(line, curve=curve, order=decision.order * is_expected, decision=decision, row=None)
        if self.details is None:
            return replace(line, decision=None)
        return line if self.held else self.finish(line)

    def finish(self, line: Line) -> Line:
        """`line` with the row for its order."""
        assert line.modelled
        decision = line.decision or decide_order(line.job.item, line.modelled, self.solver)
        placed = decision if line.order == decision.order else decision.placing(line.order)
        row = order_row(line.job, self.today, line.modelled, placed, self.solver, bool(self.details))
        return replace(line, decision=None, row=row)


def _guarded(work: Callable[[Line], Line], line: Line) -> Line:
    try:
        return work(line)
    except Exception as error:  # whatever one item runs into, the others still need their orders
        return Line(line.job, error=reason_for(error))


def decide_jointly(
    given: Sequence[Line], terms: Terms, today: int, solver: Solver, details: bool | None = None, each: Each = in_turn
) -> Joint:
    """Today's order for each line. An item that fails keeps its error, and the others are planned without it."""
    steps, lines = _Steps(today, terms, solver, details, len(given) <= FEW), list(given)

    def apply(work: Callable[[Line], Line], places: Sequence[int]) -> bool:
        """Whether all went well."""
        for place, line in zip(places, each(partial(_guarded, work), [lines[at] for at in places]), strict=True):
            lines[place] = line
        return all(lines[place].error is None for place in places)

    def sound() -> dict[int, Member]:
        return {place: line.member for place, line in enumerate(lines) if line.member}

    def attempt(members: dict[int, Member]) -> Joint | None:
        """None if an item failed on the way."""
        together = list(members.values())
        solved, shares = None, np.zeros(len(together))  # with no share, an item cannot move a delivery
        if most_value(together, terms.max_cases) < terms.min_value - SLACK:
            schedules = Schedules(None, Schedule(()))
        elif solver.method in _RECURSIVE and (solved := solve_together(together, terms)):
            schedules = solved.schedules  # the items then need their own policies only for their rows
        else:
            schedules = choose_schedules(together, terms, solver.seed)
            shares = shares_of(together, schedules.best.cycle)
        for place, problem in zip(members, _problems_on(schedules.best, together, shares, terms, solver), strict=True):
            if modelled := lines[place].modelled:
                lines[place] = replace(lines[place], modelled=replace(modelled, problem=problem))
        if solved:
            verdict = solved.verdict
            for place, own in zip(members, solved.curves, strict=True):
                lines[place] = replace(lines[place], curve=own, decision=None, row=None)
        elif apply(partial(steps.price, is_expected=schedules.orders_today), list(members)):
            verdict = settle([curve for place in members if (curve := lines[place].curve)], schedules, terms)
        else:
            return None
        orders = verdict.basket.orders if verdict.basket and verdict.is_placed else [0] * len(members)
        for place, order in zip(members, orders, strict=True):
            if order != lines[place].order:
                lines[place] = replace(lines[place], order=order, row=None)
        is_done = details is None or apply(steps.finish, [place for place in members if lines[place].row is None])
        return Joint(lines, schedules, verdict) if is_done else None

    apply(partial(modelled_line, today=today), range(len(lines)))
    if members := sound():
        days = days_needed(list(members.values()), terms)
        apply(partial(modelled_line, today=today, days=days), [at for at, one in members.items() if one.reach < days])
        steps = replace(steps, solver=solver_for(solver, len(members), days))
    while members := sound():
        try:
            if joint := attempt(members):
                return joint
        except Exception as error:  # whatever one supplier runs into, the others still need their orders
            if each is not in_turn and isinstance(error, LotSizingError) and not isinstance(error, TooLargeError):
                raise  # the workers or the cluster are lost
            lines = [Line(line.job, error=line.error or reason_for(error)) for line in lines]
    return Joint(lines, None, Verdict(None, False, 0.0))


def solver_for(solver: Solver, items: int, days: int) -> Solver:
    """Over long cycles, `auto` would spend most of its time on finding that an exact solve is too slow."""
    return replace(solver, method="lookahead") if solver.method == "auto" and items > 1 and days > MIN_DAYS else solver


def _problems_on(
    schedule: Schedule, members: Sequence[Member], shares: Floats, terms: Terms, solver: Solver
) -> Iterator[Problem]:
    for index, (member, share) in enumerate(zip(members, shares, strict=True)):
        problem = on_schedule(member, schedule, terms, index, share)
        try:
            check_support(solver.method, problem)
        except UnsupportedProblemError:  # not every method can be told of a full van on a later day
            problem = on_schedule(member, replace(schedule, limits={}), terms, index, share)
        yield problem


def on_one_order_day(group: Group) -> Group:
    """Items with different lead times that come in one van are ordered together, on the day that the slowest needs."""
    jobs = [job for job in group.jobs if isinstance(job, Job)]
    supplier, leads = group.supplier, {(job.item.lead_time, job.item.lead_in_working_days) for job in jobs}
    if not group.is_tied or supplier.delivery_days == WEEK or len(leads) < 2 or jobs[0].period > 1:
        return group
    slowest = DeliveryCalendar.of(max(jobs, key=lambda job: job.item.lead_time))
    usual = DeliveryCalendar(slowest.lead_time, supplier.order_days, supplier.delivery_days, slowest.working_days)
    days = frozenset(date.fromordinal(day).weekday() for day in usual.deliveries(1, 7).values())

    def narrowed(job: Job) -> Job:
        return replace(job, item=replace(job.item, order_days=job.item.order_days & days or job.item.order_days))

    return replace(group, jobs=[narrowed(job) if isinstance(job, Job) else job for job in group.jobs])
