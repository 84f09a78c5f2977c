"""The page for `compare`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from lotsizing.evaluation.chart_data import Prospect
from lotsizing.evaluation.many_problems import Row
from lotsizing.reports import gaps
from lotsizing.reports.page import charts
from lotsizing.reports.page.content import Card, Chart, Column, Entry, Page, Summary, Tile, shown
from lotsizing.wording import counted

_WIDE_GAP = 5.0  # percent
_GUIDE = [
    "A gap is how far a method's expected cost lies above that of the reference, in percent. Only a gap to the exact "
    "optimum says how much could still be saved.",
    "A figure with ± is simulated, and has its 95% interval. For a problem that repeats for ever, cost is the "
    "discounted total, or with no discount the average for a period.",
    "The stock chart is an estimate by simulation, with later orders fixed at what would be ordered if demand kept "
    "to its mean.",
]


def compare_page(rows: list[Row], prospects: Mapping[str, Prospect | str], notes: Sequence[str] = ()) -> Page:
    """`prospects` holds, by problem, what to draw or else the reason for drawing nothing."""
    problems: dict[str, dict[str | None, Row]] = {}
    for row in rows:
        problems.setdefault(row["problem"], {})[row["method"]] = row
    solved = [row for row in rows if not row["error"]]
    methods = list(dict.fromkeys(row["method"] for row in solved))
    optimal = {row["problem"] for row in solved if row["optimal_reference"]}
    tables = list(gaps.tables(rows))
    return Page(
        title=f"{counted(len(methods), 'method')} compared on {counted(len(problems), 'problem')}",
        noun="problem",
        list_title="Gaps to the reference",
        tiles=[
            Tile(f"{len(optimal):,} of {len(problems):,}", "problems measured against the exact optimum"),
            Tile(f"{sum(row['exact'] for row in solved):,} of {len(solved):,}", "results evaluated exactly"),
        ],
        columns=[
            Column("Reference", is_text=True, is_minor=True),
            Column("Its cost", is_minor=True),
            *(Column(method) for method in methods),
        ],
        entries=[_entry(name, own, methods, prospects.get(name)) for name, own in problems.items()],
        guide=_GUIDE,
        summary=Summary(*tables[-1]) if len(tables) > 1 else None,
        notes=list(notes),
    )


def _entry(name: str, own: dict[str | None, Row], methods: list[str], prospect: Prospect | str | None) -> Entry:
    solved = [row for row in own.values() if not row["error"]]
    errors = [
        (f"{method} failed: " if method else "Not compared: ") + row["error"].removeprefix(f"{name}: ")
        for method, row in own.items()
        if row["error"]
    ]
    if not solved:
        return Entry(name, [""] * (2 + len(methods)), reasons=errors, failed=True)
    first = solved[0]
    return Entry(
        name,
        cells=[
            f"{first['reference']} ({'exact optimum' if first['optimal_reference'] else 'not proved optimal'})",
            shown(first["reference_cost"], ",.3f"),
            *(_gap(own.get(method)) for method in methods),
        ],
        card=partial(_card, solved, prospect),
        reasons=[*errors, *_reasons(solved)],
        stake=max(row["gap_percent"] or 0 for row in solved),
        failed=bool(errors),
    )


def _gap(row: Row | None) -> str:
    if row is None or row["gap_percent"] is None:
        return ""
    return f"{row['gap_percent']:z,.3f}%" + (f" ± {row['gap_half_width']:.3f}" if row["gap_half_width"] else "")


def _reasons(rows: list[Row]) -> Iterator[str]:
    reference = rows[0]["reference"]
    if not rows[0]["optimal_reference"]:
        yield f"Gaps are to {reference}, which is not known to be the optimum, so the true gaps may be wider."
    for row in rows:
        if row["gap_percent"] is None:
            yield f"{row['method']} costs {row['expected_cost']:,.3f} where {reference} costs nothing."
        elif row["gap_percent"] > _WIDE_GAP:
            yield f"{row['method']} costs {row['gap_percent']:,.1f}% more than {reference}."


def _card(rows: list[Row], prospect: Prospect | str | None) -> Card:
    _, table, footing = next(gaps.tables(rows))
    if not isinstance(prospect, Prospect):
        return Card(table=table, notes=[*footing.splitlines(), *([f"No charts: {prospect}."] if prospect else [])])
    return Card(
        headline=f"Order {f'{prospect.order:,}' if prospect.order else 'nothing'} now, by {prospect.method}",
        table=table,
        charts=_charts(prospect),
        notes=[*footing.splitlines(), f"The charts follow {prospect.method}, with seed {prospect.seed}."],
    )


def _charts(prospect: Prospect) -> list[Chart]:
    if prospect.expires:
        shades = charts.by_life_left(prospect.stock_by_age, "period")
    else:
        shades = [charts.series("bars", "never expires", "life3", prospect.stock_by_age.sum(axis=1))]
    if len(prospect.order_sizes):
        note = f"Simulated, to within ± {prospect.half_width:,.2f} (95%)." if prospect.half_width else ""
        costs = charts.cost_curve(prospect.order_sizes, prospect.extra_costs, prospect.order, prospect.optimal, note)
    else:
        costs = charts.blank(charts.COST_TITLE, prospect.unpriced)
    return [
        charts.forecast(prospect.mean, prospect.low, prospect.high),
        charts.stock(charts.PERIODS, shades, "period", prospect.waste),
        costs,
    ]
