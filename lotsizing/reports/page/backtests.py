"""The page for `backtest`."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from datetime import date
from functools import partial
from itertools import groupby
from statistics import fmean

import numpy as np

from lotsizing.model.demand import Floats
from lotsizing.planning.results import Backtest, Replay, Trace
from lotsizing.reports.page import charts
from lotsizing.reports.page.content import (
    LOW_FILL_RATE,
    Card,
    Chart,
    Column,
    Entry,
    Page,
    Summary,
    Tile,
    full_day,
    label,
    range_alerts,
    sentence,
    shared_warnings,
    shown,
)
from lotsizing.wording import counted

Ways = Sequence[Replay]  # for one item: the method, and then each rule

_MOST_POINTS = 100  # on a chart, past which days are put together
_SPENT_ON = {
    "fixed": "placing orders",
    "unit": "goods",
    "holding": "holding",
    "shortage": "shortages",
    "waste": "disposal",
}
_COLUMNS = [
    Column("Cost", is_minor=True),
    Column("Best rule", is_text=True, is_minor=True),
    Column("Saving"),
    Column("Saving, %", is_minor=True),
    Column("Profit", is_minor=True),
    Column("Fill rate"),
    Column("Waste"),
]
_GUIDE = [
    "Each way of ordering met the same past sales, and chose every order from what it had sold on earlier days. "
    "These are the "
    "results of that one replay, not expected values.",
    "Cost counts orders placed, goods sold or thrown away, holding, disposal and shortages. "
    "Saving is against whichever rule did best on the item.",
    "days-of-cover keeps some days of average sales in stock, and order-up-to keeps the forecast plus a safety "
    "margin. projected-stock, if asked for, counts only the stock that should be left when its order arrives. "
    "Each rule's parameter was tuned on the days before the start.",
    "Waste at equal fill rate is the least that a rule could have wasted, with any parameter, while serving as much "
    "demand as the method. It is blank if no parameter serves as much.",
]


def backtest_page(backtest: Backtest) -> Page:
    items = [list(ways) for _, ways in groupby(backtest, key=lambda replay: (replay.item, replay.location))]
    shared = shared_warnings([ways[0].warnings for ways in items])
    done = [ways for ways in items if ways[0].error is None]
    by_way = list(zip(*done, strict=True))
    tiles = []
    if done:
        ours, wins = sum(map(_cost, by_way[0])), sum(_saving(ways) >= 0 for ways in done)
        tiles.append(
            Tile(f"{wins:,} of {len(done):,}", f"items match or beat {'both' if len(by_way) == 3 else 'all'} rules")
        )
        for rule in by_way[1:]:
            saved = sum(map(_cost, rule)) - ours
            tiles.append(Tile(shown(abs(saved)), f"{'saved' if saved >= 0 else 'lost'} against {rule[0].method}"))
    return Page(
        title=f"Replay of {full_day(backtest.start)} to {full_day(backtest.end)}",
        noun="item",
        list_title="Results",
        tiles=tiles,
        columns=_COLUMNS,
        entries=[_entry(ways, shared) for ways in items],
        guide=_GUIDE,
        summary=_summary(by_way, backtest.start) if done else None,
        alerts=range_alerts(shared, backtest.unmatched),
        notes=backtest.notes,
    )


def _cost(replay: Replay) -> float:
    return replay.cost or 0.0


def _saving(ways: Ways) -> float:
    return round(min(map(_cost, ways[1:])) - _cost(ways[0]), 2)


def _trace(replay: Replay) -> Trace:
    assert replay.details is not None
    return replay.details


def _name(replay: Replay, place: int) -> str:
    return str(replay.method) if place else f"lotsizing ({replay.method})"


def _summary(by_way: Sequence[Sequence[Replay]], start: date) -> Summary:
    table = [["way of ordering", "cost", "profit", "fill rate", "waste"]]
    for place, replays in enumerate(by_way):
        profits = [replay.profit for replay in replays if replay.profit is not None]
        wasted = [(replay.waste or 0) / replay.demand for replay in replays if replay.demand]
        table.append(
            [
                _name(replays[0], place),
                shown(sum(map(_cost, replays))),
                shown(sum(profits) if profits else None),
                shown(fmean(replay.fill_rate or 0 for replay in replays), ".1%"),
                shown(fmean(wasted) if wasted else None, ".1%"),
            ]
        )
    footing = "Fill rate, and waste as a share of demand, are averages over the items, since their units differ."
    if unpriced := sum(replay.profit is None for replay in by_way[0]):
        footing += f" Profit leaves out {counted(unpriced, 'item')} with no price."
    costs = [np.sum([_trace(replay).cost for replay in replays], axis=0) for replays in by_way]
    return Summary("Against the rules", table, footing, [_savings([row[0] for row in by_way], costs, start)])


def _entry(ways: Ways, shared: Container[str]) -> Entry:
    ours, name = ways[0], label(ways[0].item, ways[0].location)
    if ours.error is not None:
        return Entry(name, [""] * len(_COLUMNS), reasons=[f"Not replayed: {ours.error}"], failed=True)
    best, saving = min(ways[1:], key=_cost), _saving(ways)
    return Entry(
        name,
        cells=[
            shown(ours.cost),
            str(best.method),
            shown(saving),
            shown(saving / best.cost if best.cost else None, "z.1%"),
            shown(ours.profit),
            shown(ours.fill_rate, ".1%"),
            shown(ours.waste, ",.1f"),
        ],
        card=partial(_card, ways, shared),
        reasons=[*_reasons(ours, best, saving), *(sentence(text) for text in ours.warnings if text not in shared)],
        stake=-saving,
    )


def _reasons(ours: Replay, best: Replay, saving: float) -> Iterator[str]:
    if saving < 0:
        kind = max(ours.costs, key=lambda kind: ours.costs[kind] - best.costs[kind])
        more = ours.costs[kind] - best.costs[kind]
        yield f"The rule {best.method} cost {-saving:,.2f} less in all, and {more:,.2f} less on {_SPENT_ON[kind]}."
    if ours.profit is not None and ours.profit < 0:
        yield f"It made a loss of {-ours.profit:,.2f}."
    if ours.fill_rate is not None and ours.fill_rate < LOW_FILL_RATE:
        yield f"Only {ours.fill_rate:.1%} of demand was served."


def _card(ways: Ways, shared: Container[str]) -> Card:
    trace, saving = _trace(ways[0]), _saving(ways)
    table = [
        ["way of ordering", "cost", "profit", "fill rate", "waste", "waste at equal fill rate", "orders", "parameter"]
    ]
    table += [
        [
            _name(way, place),
            shown(way.cost),
            shown(way.profit),
            shown(way.fill_rate, ".1%"),
            shown(way.waste, ",.1f"),
            shown(way.waste_at_equal_fill_rate, ",.1f"),
            shown(way.orders, ","),
            shown(way.setting, "zg"),
        ]
        for place, way in enumerate(ways)
    ]
    step, noun = _step(trace), "day" if trace.period == 1 else "week"
    x = charts.days_from(trace.start, step * trace.period)
    note = f"By {noun}." if step == 1 else f"{'Daily' if trace.period == 1 else 'Weekly'} averages over {step} {noun}s."
    demand, ordered, short, wasted = (
        _averaged(values, step) for values in (trace.demand, trace.ordered, trace.short, trace.wasted)
    )
    flows = [charts.series("bars", "ordered", "life2", ordered), charts.series("line", "demand", "main", demand)]
    losses = [charts.series("bars", "thrown away", "waste", wasted), charts.series("bars", "short", "life0", short)]
    return Card(
        headline=f"{abs(saving):,.2f} {'cheaper' if saving >= 0 else 'dearer'} than the best rule",
        table=table,
        charts=[
            charts.chart("Demand and orders", note, x, flows),
            charts.chart("Waste and shortages", note, x, losses)
            if short.any() or wasted.any()
            else charts.blank("Waste and shortages", "There were none."),
            _savings(ways, [_trace(way).cost for way in ways], trace.start),
        ],
        notes=[sentence(text) for text in ways[0].warnings if text in shared],
    )


def _step(trace: Trace) -> int:
    """The periods in one point of a chart: one, or whole weeks so that no weekday weighs more."""
    periods, week = len(trace.cost), 7 // trace.period
    return 1 if periods <= _MOST_POINTS else week * -(-periods // (week * _MOST_POINTS))


def _sums(values: Floats, step: int) -> Floats:
    return np.add.reduceat(values, np.arange(0, len(values), step))


def _averaged(values: Floats, step: int) -> Floats:
    return _sums(values, step) / _sums(np.ones(len(values)), step)


def _savings(ways: Ways, costs: Sequence[Floats], start: date) -> Chart:
    step, period = _step(_trace(ways[0])), _trace(ways[0]).period
    lines = [
        charts.series("line", f"against {rule.method}", colour, np.cumsum(_sums(cost - costs[0], step)))
        for rule, cost, colour in zip(ways[1:], costs[1:], ("main", "pick", "plain"), strict=False)
    ]
    return charts.chart("Saved so far", "Below zero, the rule is ahead.", charts.days_from(start, step * period), lines)
