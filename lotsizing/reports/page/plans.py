"""The page for `plan`."""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import partial

import numpy as np

from lotsizing.planning.inputs.item import Item
from lotsizing.planning.results import Details, Order, Plan
from lotsizing.reports.page import charts
from lotsizing.reports.page.content import (
    LOW_FILL_RATE,
    Card,
    Cell,
    Chart,
    Column,
    Entry,
    Heading,
    Page,
    Tile,
    about,
    day,
    full_day,
    label,
    range_alerts,
    sentence,
    shared_warnings,
    shown,
)
from lotsizing.reports.suppliers import NO_SUPPLIER, group_numbers, totals
from lotsizing.wording import counted, figure

_SHORT_SHARE = 0.2  # of the demand before a delivery can arrive
_STOCK_WASTE_SHARE = 0.1
_ORDER_WASTE_SHARE = 0.2
_PAST_DAYS = 28

_COLUMNS = [
    Column("Order"),
    Column("Cases", is_minor=True),
    Column("Value", is_minor=True),
    Column("Arrives", is_minor=True),
    Column("Expires", is_minor=True),
    Column("Next order", is_minor=True),
    Column("In stock", is_minor=True),
    Column("Fill rate"),
    Column("Waste"),
]
_GUIDE = [
    "Fill rate is the share of demand served at once, from the day an order placed today would arrive until the "
    "next delivery. Waste is what is expected to expire unsold, of this order and of the stock on hand or on order.",
    "Value is at unit cost. Items that need attention are in order of the money at stake.",
    "Fill rate, waste and the stock chart are estimates by simulation, with later orders fixed at what would be "
    "ordered if demand kept to its forecast.",
]


def plan_page(plan: Plan) -> Page:
    shared = shared_warnings([order.warnings for order in plan])
    planned = [(order, order.details.item) for order in plan if order.details is not None]
    fees = [Tile(shown(sum(order.fee for order in plan.suppliers)), "delivery fees")] * bool(plan.suppliers)
    headings = [Heading(order.title, totals(order), order.reason) for order in plan.suppliers]
    doubts = dict.fromkeys(f"{order.supplier}: {text}." for order in plan.suppliers for text in order.warnings)
    return Page(
        title=f"Orders for {'the week from ' * (plan.period == 'week')}{plan.today:%A} {full_day(plan.today)}",
        noun="item",
        list_title="Orders",
        tiles=[
            Tile(f"{sum(bool(order.order) for order in plan):,} of {len(plan):,}", "items to order"),
            Tile(shown(sum((order.order or 0) * item.unit_cost for order, item in planned)), "value of the orders"),
            *fees,
            Tile(shown(sum((order.waste or 0) * item.unit_cost for order, item in planned)), "value of expected waste"),
        ],
        columns=_COLUMNS,
        entries=[
            replace(_entry(order, plan.today, shared), group=group)
            for order, group in zip(plan, group_numbers(plan), strict=True)
        ],
        groups=[*headings, Heading(NO_SUPPLIER)] if headings else [],
        guide=_GUIDE,
        alerts=[*range_alerts(shared, plan.unmatched), *doubts],
        notes=plan.notes,
    )


def _entry(order: Order, today: date, shared: Container[str]) -> Entry:
    name, details = label(order.item, order.location), order.details
    if details is None:
        return Entry(name, [""] * len(_COLUMNS), reasons=[f"Not planned: {order.error}"], failed=True)
    item, risks = details.item, list(_risks(order, details, today))
    dates: list[Cell] = [
        (day(when), (when - today).days) if when else "" for when in (order.arrival, order.expiry, order.next_order)
    ]
    return Entry(
        name,
        cells=[
            _amount(figure(order.order or 0), item),
            shown(order.cases or None, ","),
            shown((order.order or 0) * item.unit_cost or None),
            *dates,
            figure(order.on_hand or 0),
            shown(order.fill_rate, ".1%"),
            shown(order.waste, ",.1f"),
        ],
        card=partial(_card, order, details, today, shared),
        reasons=[text for text, _ in risks] + [sentence(text) for text in order.warnings if text not in shared],
        stake=sum(stake for _, stake in risks) + (order.expired or 0) * item.unit_cost,
    )


def _amount(number: str, item: Item) -> str:
    return f"{number} {item.unit}".strip()


def _chance(share: float) -> str:
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"


def _noun(details: Details) -> str:
    return "day" if details.period == 1 else "week"


def _lead(details: Details) -> int:
    return details.item.lead_time if details.lead_time is None else details.lead_time


def _days_covered(order: Order, details: Details, today: date) -> str:
    first = today + timedelta(_lead(details) * details.period)
    last = first + timedelta((order.days_covered or 1) - 1)
    return f"on {day(first)}" if first == last else f"from {day(first)} to {day(last)}"


def _risks(order: Order, details: Details, today: date) -> Iterator[tuple[str, float]]:
    """What a buyer may want to act on, each with the money at stake."""
    item, held = details.item, (order.on_hand or 0) + (order.on_order or 0)
    lead, per_short, per_wasted = _lead(details), order.shortage_cost or 0, item.unit_cost + item.waste_cost
    least = 0 if item.is_weighed else 0.5  # a share of a slow seller's units can be next to nothing

    old = order.stock_waste or 0
    meanwhile, sellable = float(details.mean[:lead].sum()), max(held - old, 0)
    if meanwhile - sellable > max(_SHORT_SHARE * meanwhile, least):
        yield (
            f"Short by about {_amount(about(meanwhile - sellable), item)} before an order can arrive, "
            f"of a demand of {about(meanwhile)}.",
            (meanwhile - sellable) * per_short,
        )
    if order.fill_rate is not None and order.fill_rate < (item.fill_rate or LOW_FILL_RATE):
        days = (order.days_covered or details.period) // details.period
        yield (
            f"Only {order.fill_rate:.1%} of demand is expected to be served {_days_covered(order, details, today)}.",
            (1 - order.fill_rate) * float(details.mean[lead : lead + days].sum()) * per_short,
        )
    for waste, whole, share, what in (
        (old, held, _STOCK_WASTE_SHARE, "in stock or on order"),
        ((order.waste or 0) - old, order.order or 0, _ORDER_WASTE_SHARE, "to order"),
    ):
        if whole and waste > max(share * whole, least):
            yield (
                f"About {about(waste)} of the {_amount(figure(whole), item)} {what} is expected to expire unsold.",
                waste * per_wasted,
            )


def _card(order: Order, details: Details, today: date, shared: Container[str]) -> Card:
    item, headline = details.item, "Order nothing today"
    if order.order and order.arrival:
        cases = f" ({counted(order.cases, 'case')})" if order.cases not in (None, order.order) else ""
        headline = f"Order {_amount(figure(order.order), item)}{cases}, arriving {day(order.arrival)}"
    facts = [
        f"{_amount(figure(order.on_hand or 0), item)} in stock",
        f"{_amount(figure(order.on_order), item)} on order" if order.on_order else "",
        f"keeps {counted(item.shelf_life, _noun(details))}" if item.shelf_life else "never expires",
        f"this order expires {day(order.expiry)}" if order.expiry else "",
        f"{_chance(order.stockout_chance)} chance of running out {_days_covered(order, details, today)}"
        if order.stockout_chance is not None
        else "",
    ]
    hidden = max(len(details.history) - _PAST_DAYS, 0)
    past, sold_out, events = details.history[hidden:], details.sold_out[hidden:], details.events[hidden:]
    return Card(
        headline=headline,
        facts=list(filter(None, facts)),
        charts=[
            charts.forecast(
                details.mean,
                details.low,
                details.high,
                today,
                past,
                step=details.period,
                sold_out=sold_out,
                events=events,
            ),
            _stock_chart(details, today),
            _cost_chart(order, details),
        ],
        notes=[
            *(f"Demand on {reason}." for reason in order.reasons),
            *(sentence(text) for text in order.warnings if text in shared),
            *map(sentence, order.notes),
            f"Method: {order.method}, seed {order.seed}.",
        ],
    )


def _stock_chart(details: Details, today: date) -> Chart:
    stock, life = details.stock_by_age, details.item.shelf_life
    days, ages = stock.shape
    if life == ages + 1:
        shades = charts.by_life_left(stock, _noun(details))
    else:
        # The item outlives the days planned, so its model tells apart only the lots that expire within them.
        # Those are placed before yesterday's delivery.
        is_short_dated = np.arange(ages) > np.arange(days)[:, None] + 1
        shades = [charts.series("bars", "keeps past these days", "life3", (stock * ~is_short_dated).sum(axis=1))]
        if ages > 1:
            shades.insert(0, charts.series("bars", "short-dated", "life0", (stock * is_short_dated).sum(axis=1)))
    return charts.stock(charts.days_from(today, details.period), shades, _noun(details), details.waste)


def _cost_chart(order: Order, details: Details) -> Chart:
    item = details.item
    if len(details.order_sizes):
        target = f"To reach its fill rate of {item.fill_rate or 0:.1%}, a unit short costs {order.shortage_cost:,.2f}."
        return charts.cost_curve(
            details.order_sizes,
            details.extra_costs,
            order.order or 0,
            order.method == "sdp",
            target if item.fill_rate else "",
        )
    if order.method in ("sdp", "lookahead"):
        return charts.blank(charts.COST_TITLE, "The ordering rules leave no choice today.")
    return charts.blank(
        charts.COST_TITLE, f"The method {order.method} does not price other sizes. sdp and lookahead do."
    )
