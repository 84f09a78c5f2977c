"""Plans items, and puts each order in the planner's own units and dates."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from itertools import groupby

import numpy as np

from lotsizing.evaluation.chart_data import chart_data
from lotsizing.evaluation.outlook import Outlook
from lotsizing.forecasting.demand import Bools
from lotsizing.forecasting.events import PROMOTION
from lotsizing.forecasting.model import Forecaster
from lotsizing.model.demand import Floats
from lotsizing.planning.inputs.items import Failed
from lotsizing.planning.inputs.job import Job
from lotsizing.planning.ordering.decision import Decision, Solver, decide_order
from lotsizing.planning.ordering.deliveries import DeliveryCalendar
from lotsizing.planning.ordering.item_problem import Modelled, demand_table, model
from lotsizing.planning.results import Details, Order, reason_for
from lotsizing.wording import figure

_SHOWN_DAYS = 14
_SHOWN_HISTORY = 56
_FELT_FILL_RATE = 0.75  # above it, an order for several days leaves the shelf empty on few of them


def orders_for(jobs: Sequence[Job | Failed], today: int, solver: Solver, details: bool) -> list[Order]:
    """An Order for each job on the ordinal `today`. A job that fails gets one with its reason."""
    orders = []
    for job in jobs:
        if isinstance(job, Failed):
            orders.append(Order(job.name, job.location, error=job.reason, supplier=job.supplier))
            continue
        try:
            modelled = model(job, today)
            orders.append(order_row(job, today, modelled, decide_order(job.item, modelled, solver), solver, details))
        except Exception as error:  # whatever one item runs into, the others still need their orders
            orders.append(Order(job.item.name, job.item.location, error=reason_for(error), supplier=job.item.supplier))
    return orders


def order_row(job: Job, today: int, modelled: Modelled, decision: Decision, solver: Solver, details: bool) -> Order:
    """The row for `decision`, in the item's own unit and in dates."""
    item, calendar = job.item, modelled.calendar
    step, shelf, shown = modelled.step, modelled.shelf, modelled.problem.lead_time + _SHOWN_DAYS
    view = decision.outlook_over(shown) if details else decision.outlook  # they agree on today's order
    quantity = round(decision.order * step, 9)
    arrival = today + modelled.problem.lead_time * calendar.period
    # The next order may come after this one expires, or after a closure.
    reach = max(min((period for period in modelled.deliveries if period > 1), default=1) + 6, shown)
    following = view.next_order_period or decision.outlook_over(reach).next_order_period
    own_waste = view.waste * step * decision.order / max(view.order, 1)  # it shares its slot with other deliveries
    stock_waste = max((view.waste + view.stock_waste) * step - own_waste - shelf.outlasting, 0.0)

    warnings, notes = list(modelled.warnings), list(modelled.notes)
    if not calendar.may_order(today):
        notes.append(_why_not_today(calendar, today))
    next_order = modelled.deliveries[following][0] if following else None
    closes_first = calendar.period == 1 and today not in calendar.closed and next_order in calendar.closed
    if next_order and closes_first and not quantity:
        warnings.append(
            f"its next order is due on {date.fromordinal(next_order)}, a closed day: if nobody can place it then, "
            "leave that day out of order_days and plan again"
        )
    if item.fill_rate is not None and view.fill_rate < item.fill_rate:
        warnings.append(f"the fill_rate of {item.fill_rate:.1%} cannot be reached under its ordering rules")
    if quantity and decision.order == decision.problem.ordering.largest:
        warnings.append(f"the order is at its max_order of {figure(item.max_order or 0)}")
    is_idle = not quantity and not modelled.alongside and following is None and bool(modelled.deliveries)
    if is_idle and view.fill_rate < 0.5 and not warnings:
        warnings.append("no order is planned though demand is expected: at these costs and case sizes none pays")
    if quantity and _sells_out_unseen(job, view):
        warnings.append(
            "this order will more often than not sell out, and sales that are cut short pull later orders down: "
            "add a sold_out column to the history"
        )
    return Order(
        item=item.name,
        location=item.location,
        order=_plain(quantity),
        cases=round(quantity / item.case_size) if item.case_size else None if quantity % 1 else int(quantity),
        unit=item.unit,
        arrival=date.fromordinal(arrival) if quantity else None,
        expiry=date.fromordinal(arrival + item.shelf_life * calendar.period - 1)
        if quantity and item.shelf_life
        else None,
        next_order=date.fromordinal(next_order) if next_order else None,
        days_covered=(view.covers[1] - view.covers[0] + 1) * calendar.period if view.covers else 0,
        fill_rate=view.fill_rate,
        fill_rate_half_width=view.fill_rate_half_width,
        waste=own_waste + stock_waste,
        waste_half_width=view.all_waste_half_width * step,
        stock_waste=stock_waste,
        stockout_chance=view.stockout_chance,
        stockout_half_width=view.stockout_half_width,
        on_hand=_plain(shelf.on_hand),
        on_order=_plain(shelf.on_order),
        expired=_plain(shelf.expired),
        shortage_cost=decision.problem.costs.shortage[0] / step,
        method=decision.method,
        seed=solver.seed,
        warnings=warnings,
        notes=notes,
        supplier=item.supplier,
        reasons=_reasons(modelled, today, view.covers),
        details=_details(job, today, modelled, decision, view) if details else None,
    )


def _why_not_today(calendar: DeliveryCalendar, today: int) -> str:
    if (found := calendar.next_order(today)) is None:
        return "closed for over a year, so nothing can be delivered"
    placed, due = map(date.fromordinal, found)
    if date.fromordinal(today).weekday() not in calendar.order_days:
        return f"not an order day: the next is {placed}"
    return f"nothing can be delivered before {due:%A} {due}, and the order for that day can wait until {placed}"


def _plain(quantity: float) -> float:
    return round(quantity) if abs(quantity - round(quantity)) < 1e-9 else quantity


def _reasons(modelled: Modelled, today: int, covers: tuple[int, int] | None) -> list[str]:
    """Why demand is unusual on the days that the order covers. Days in a row with one reason are put together."""
    period, found = modelled.calendar.period, []
    covered = range(covers[0] - 1, covers[1]) if covers else range(0)
    for reason, run in groupby(covered, key=modelled.demand.reasons.__getitem__):
        places = list(run)
        days = (date.fromordinal(today + offset) for offset in (places[0] * period, (places[-1] + 1) * period - 1))
        found += [f"{' to '.join(dict.fromkeys(f'{day.day} {day:%b}' for day in days))}: {reason}"] * bool(reason)
    return found


def _sells_out_unseen(job: Job, view: Outlook) -> bool:
    """Whether the order is meant to sell out, though the history cannot show it. Each forecast then lowers the next."""
    if not isinstance(job.demand, Forecaster) or job.demand.sales.sold_out is not None or view.covers is None:
        return False
    is_felt = view.covers[0] == view.covers[1] or view.fill_rate < _FELT_FILL_RATE
    return job.item.unmet_demand == "lost" and view.stockout_chance > 0.5 and is_felt


def _details(job: Job, today: int, modelled: Modelled, decision: Decision, view: Outlook) -> Details:
    step, problem, period = modelled.step, decision.problem, job.period
    days = problem.lead_time + _SHOWN_DAYS
    mean, sd = modelled.demand.mean[:days], modelled.demand.sd[:days]
    # Later deliveries may have been taken from the problem's own demand.
    shown = problem.total_demand
    if problem.lifo_demand or modelled.shelf.served_later.any() or problem.horizon < days:
        shown = problem.from_dict({"demand": demand_table(mean / step, sd / step, modelled.is_count)}).demand
    demand = [shown.probabilities(day + 1) for day in range(days)]
    data = chart_data(problem, decision.order, demand, view, decision.costs, reach=2, step=step, cap=decision.cap)
    history, sold_out, promoted = _recent_sales(job, today)
    events = job.demand.schedule.labels(today - len(history) * period, len(history) + days)
    for at in np.flatnonzero(promoted).tolist():
        events[at] = ", ".join(dict.fromkeys(filter(None, [*events[at].split(", "), PROMOTION])))
    return Details(
        item=job.item,
        history=history,
        sold_out=tuple(sold_out.tolist()),
        events=tuple(events),
        lead_time=problem.lead_time,
        period=period,
        **vars(data) | {"mean": mean},
    )


def _recent_sales(job: Job, today: int) -> tuple[Floats, Bools, Bools]:
    """The last periods before `today`, and which were sold out and promoted. The history may end sooner."""
    if not isinstance(job.demand, Forecaster):
        return np.zeros(0), np.zeros(0, dtype=bool), np.zeros(0, dtype=bool)
    past = job.demand.sales.before(today, _SHOWN_HISTORY * job.period)
    unknown = (0, min((today - past.stop) // job.period, _SHOWN_HISTORY))
    sold_out, promoted = (
        np.pad(~past.closed & (False if flags is None else flags), unknown)[-_SHOWN_HISTORY:]
        for flags in (past.sold_out, past.promotion)
    )
    return np.pad(past.quantity, unknown, constant_values=np.nan)[-_SHOWN_HISTORY:], sold_out, promoted
