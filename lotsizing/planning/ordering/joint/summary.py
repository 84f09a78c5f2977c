"""A group's rows and its supplier's order, in the planner's own units, dates and words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import combinations

from lotsizing.planning.inputs.job import Job
from lotsizing.planning.inputs.supplier import SLACK
from lotsizing.planning.inputs.suppliers import Group
from lotsizing.planning.ordering.decision import Solver
from lotsizing.planning.ordering.deliveries import DeliveryCalendar
from lotsizing.planning.ordering.joint import reasons
from lotsizing.planning.ordering.joint.group import Each, Joint, Line, decide_jointly, in_turn, on_one_order_day
from lotsizing.planning.ordering.joint.members import most_value
from lotsizing.planning.ordering.orders import orders_for
from lotsizing.planning.results import Order
from lotsizing.planning.supplier_orders import OrderLine, SupplierOrder
from lotsizing.wording import listed

_LONG_CYCLE = 45  # days
_WELL_STOCKED = 0.5  # a fill rate


def plan_group(
    group: Group, today: int, solver: Solver, details: bool, each: Each = in_turn
) -> tuple[list[Order], SupplierOrder]:
    """A row for each job of a group whose terms tie its items, and the supplier's order."""
    jobs, terms = [job for job in on_one_order_day(group).jobs if isinstance(job, Job)], group.supplier.terms
    joint = decide_jointly([Line(job) for job in jobs], terms, today, solver, details, each)
    sentences, notes = _changes(joint, group)
    planned = (_row(line, notes.get(at)) for at, line in enumerate(joint.lines))
    rows = [
        next(planned) if isinstance(job, Job) else orders_for([job], today, solver, details)[0] for job in group.jobs
    ]
    schedules, verdict = joint.schedules, joint.verdict
    if schedules is None:
        return rows, summary_of(group, rows, today)

    def first_of(days: Sequence[int]) -> date | None:
        return date.fromordinal(today + days[0] * jobs[0].period) if days else None

    following, reason = _next_order(rows) or first_of(schedules.best.days), None
    if verdict.basket is not None:
        needed = [line.job.item.name for line in joint.lines if line.curve and line.curve.is_needed]
        otherwise, day = first_of(schedules.waiting.days), date.fromordinal(today)
        reason = " ".join([reasons.decision_text(verdict, terms, day, otherwise, needed), *sentences])
    elif notes:
        reason = "No order today: none fits both the supplier's terms and the items' own limits."
    saving = verdict.saving if verdict.basket and verdict.saving < math.inf else None
    summary = summary_of(group, rows, today, reason, following)
    if schedules.best.cycle * jobs[0].period > _LONG_CYCLE and not any(job.item.holding_cost for job in jobs):
        summary.warnings.append("no item has a holding_cost, so ordering months of stock looks free: give one")
    if warning := _unshared_vans(jobs, today):
        summary.warnings.append(warning)
    most = most_value([line.member for line in joint.lines if line.member], terms.max_cases)
    if most < terms.min_value - SLACK:
        summary.warnings.append(
            f"no order can reach the min_value of {reasons.price(terms.min_value)}: the most that its max_cases and "
            f"the items' max_order allow is worth {reasons.price(most)}. Correct one of them"
        )
    return rows, replace(summary, saving=saving)


def _unshared_vans(jobs: Sequence[Job], today: int) -> str | None:
    """The terms hold for each order. A warning if, in the coming week, an order is not the same thing as a van."""
    calendars = {DeliveryCalendar.of(job) for job in jobs}
    trips = sorted({(placed, due) for one in calendars for due, placed in one.deliveries(today, 7).items()})
    for (placed, due), (other_placed, other_due) in combinations(trips, 2):
        if placed == other_placed or due == other_due:
            first, second = (due, other_due) if placed == other_placed else (placed, other_placed)
            one, other = (f"{date.fromordinal(day):%A %d %B}".replace(" 0", " ") for day in (first, second))
            case = (
                f"one order can arrive in two parts, on {one} and {other}"
                if placed == other_placed
                else f"the orders of {one} and {other} can arrive together"
            )
            return (
                f"its items' lead times or days differ, so {case}. The fee and the limits are counted for each order, "
                "not for each van. If they hold for each van, give all its items the same lead_time and days"
            )
    return None


def _row(line: Line, note: str | None) -> Order:
    item = line.job.item
    if line.row is None:
        return Order(item.name, item.location, error=line.error, supplier=item.supplier)
    warnings = line.row.warnings
    if line.curve and line.order < line.curve.best:  # not the item's own rules, then, but the supplier's
        why = (
            "the supplier's terms do not allow it" if line.curve.is_needed else "it holds over the whole delivery cycle"
        )
        missed = f"falls below its fill_rate of {item.fill_rate or 0:.1%} before the next delivery: {why}"
        warnings = [missed if text.startswith("the fill_rate of") else text for text in warnings]
    return replace(line.row, warnings=warnings, notes=[*line.row.notes, note] if note else line.row.notes)


def _changes(joint: Joint, group: Group) -> tuple[list[str], dict[int, str]]:
    """How the orders differ from what the items wanted: the supplier's sentences, and notes by the place of a line."""
    curves = {at: line.curve for at, line in enumerate(joint.lines) if line.curve}
    changed = {at: joint.lines[at] for at, curve in curves.items() if joint.lines[at].order != curve.best}
    if not joint.verdict.is_placed:
        return [], dict.fromkeys(changed, f"waits for the next order from {group.supplier.name}")
    changes = [(line.job.item, (line.order - curves[at].best) * (line.step or 1)) for at, line in changed.items()]
    wanted_cases = sum(curve.best * curve.unit_cases for curve in curves.values())
    sentences, notes = reasons.change_texts(changes, joint.verdict, group.supplier.terms, wanted_cases)
    return sentences, dict(zip(changed, notes, strict=True))


def _next_order(rows: Sequence[Order]) -> date | None:
    return min((row.next_order for row in rows if row.next_order), default=None)


def _why_none(group: Group, rows: Sequence[Order], today: int) -> str:
    def calendars(group: Group) -> list[DeliveryCalendar]:
        return [DeliveryCalendar.of(job) for job in group.jobs if isinstance(job, Job)]

    if any(calendar.may_order(today) for calendar in calendars(on_one_order_day(group))):
        is_short = any(row.fill_rate is not None and row.fill_rate < _WELL_STOCKED for row in rows)
        return "none would pay for itself" if is_short else "no item needs one"
    if any(date.fromordinal(today).weekday() in calendar.order_days for calendar in calendars(group)):
        return "a later one arrives just as soon"
    return "it is not an order day"


def summary_of(
    group: Group, rows: Sequence[Order], today: int, reason: str | None = None, following: date | None = None
) -> SupplierOrder:
    """The supplier's order that `rows` add up to. Without a `reason`, its items were each planned for itself."""
    lines = [
        OrderLine(
            item.name,
            row.order,
            item.unit,
            round(row.order / (item.case_size or 1), 6),
            item.case_size,
            item.unit_cost,
            row.arrival,
        )
        for job, row in zip(group.jobs, rows, strict=True)
        if isinstance(job, Job) and row.order and row.arrival
        for item in [job.item]
    ]
    missing, following = [row.item for row in rows if row.error], following or _next_order(rows)
    if len(missing) == len(rows):
        reason = "No order could be planned."
    elif reason is None and lines:
        reason = "Order today: with no fee or limit to share, each item is ordered as it is needed."
    elif reason is None:
        reason = f"No order today: {_why_none(group, rows, today)}."
    sentences = [reason]
    if missing:
        sentences.append(f"Missing, because {'it' if len(missing) == 1 else 'they'} failed: {listed(missing, 5)}.")
    if following:
        name = reasons.day_name(following, date.fromordinal(today))
        sentences.append(f"The next order is expected {'on ' * (name != 'tomorrow')}{name}.")
    elif not lines and len(missing) < len(rows):
        sentences.append("No later order is in sight.")
    value = sum(line.value for line in lines)
    fee = group.supplier.terms.fee_for(value) if lines else 0.0
    return SupplierOrder(
        group.supplier.name,
        group.location,
        lines,
        fee,
        None,
        following,
        " ".join(sentences),
        missing,
        list(group.supplier.warnings),
    )
