"""The page for `compare`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from lotsizing.evaluation.chart_data import PolicyCharts
from lotsizing.evaluation.many_problems import Row
from lotsizing.reports import gaps
from lotsizing.reports.page import charts
from lotsizing.reports.page.content import Card, Chart, Column, Entry, Page, Summary, Tile, shown
from lotsizing.wording import counted

_WIDE_GAP = 5.0  # percent
_GUIDE = [
    "A gap is how far a method's expected cost lies above that of the reference, in percent. Only a gap to the exact "
    "optimum says how much could still be saved.",
    "The avoidable gap is the same excess as a share of the cost that ordering can change: all but the price of the "
    "goods that mean demand needs.",
    "A figure with ± is simulated, and has its 95% interval. For a problem that repeats for ever, cost is the "
    "discounted total, or with no discount the average for a period.",
    "The stock chart is an estimate by simulation, with later orders fixed at what would be ordered if demand kept "
    "to its mean.",
]


def compare_page(
    rows: list[Row], drawn_by_problem: Mapping[str, PolicyCharts | str], notes: Sequence[str] = ()
) -> Page:
    """`drawn_by_problem` holds, by problem, what to draw or else the reason for drawing nothing."""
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
        entries=[_entry(name, own, methods, drawn_by_problem.get(name)) for name, own in problems.items()],
        guide=_GUIDE,
        summary=Summary(*tables[-1]) if len(tables) > 1 else None,
        notes=list(notes),
    )


def _entry(name: str, own: dict[str | None, Row], methods: list[str], drawn: PolicyCharts | str | None) -> Entry:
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
        card=partial(_card, solved, drawn),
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
        elif row["exact"] and row["gap_percent"] < -1e-4:
            yield f"{row['method']} costs {-row['gap_percent']:,.3f}% less than {reference}."


def _card(rows: list[Row], drawn: PolicyCharts | str | None) -> Card:
    _, table, footing = next(gaps.tables(rows))
    if not isinstance(drawn, PolicyCharts):
        return Card(table=table, notes=[*footing.splitlines(), *([f"No charts: {drawn}."] if drawn else [])])
    return Card(
        headline=f"Order {f'{drawn.order:,}' if drawn.order else 'nothing'} now, by {drawn.method}",
        table=table,
        charts=_charts(drawn),
        notes=[*footing.splitlines(), f"The charts follow {drawn.method}, with seed {drawn.seed}."],
    )


def _charts(drawn: PolicyCharts) -> list[Chart]:
    if drawn.expires:
        shades = charts.by_life_left(drawn.stock_by_age, "period")
    else:
        shades = [charts.series("bars", "never expires", "life3", drawn.stock_by_age.sum(axis=1))]
    if len(drawn.order_sizes):
        note = f"Simulated, to within ± {drawn.half_width:,.2f} (95%)." if drawn.half_width else ""
        costs = charts.cost_curve(drawn.order_sizes, drawn.extra_costs, drawn.order, drawn.optimal, note)
    else:
        costs = charts.blank(charts.COST_TITLE, drawn.unpriced)
    return [
        charts.forecast(drawn.mean, drawn.low, drawn.high),
        charts.stock(charts.PERIODS, shades, "period", drawn.waste),
        costs,
    ]
