"""The rows of `compare`, laid out for reading, for CSV and for LaTeX."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from statistics import fmean
from typing import Any

from lotsizing.files.latex import latex_text
from lotsizing.model.costs import COST_KINDS

Row = dict[str, Any]
Table = list[list[str]]  # with its headers first


def flat(rows: list[Row]) -> list[Row]:
    """The rows with a column for each kind of cost."""
    return [
        {key: value for key, value in row.items() if key != "costs"}
        | {f"{kind}_cost": (row["costs"] or {}).get(kind) for kind in COST_KINDS}
        for row in rows
    ]


def tables(rows: list[Row]) -> Iterator[tuple[str, Table, str]]:
    """A heading, a table and a footing for each problem, and a summary if there are several."""
    solved = [row for row in rows if not row["error"]]
    problems = [(name, list(own)) for name, own in groupby(solved, key=lambda row: row["problem"])]
    for name, own in problems:
        headers = ["method", "order", "expected cost", "gap %", "avoidable gap %", *COST_KINDS]
        headers += ["fill rate", "units wasted", "seconds"]
        yield name, [headers, *map(_cells, own)], _footing(own)
    if len(problems) > 1:
        summary = [["method", "problems", "mean gap %", "worst gap %", "avoidable: mean %", "worst %", "seconds"]]
        for method in dict.fromkeys(row["method"] for row in solved):
            own = [row for row in solved if row["method"] == method and row["gap_percent"] is not None]
            if own:
                gaps = [*_mean_and_worst(own, "gap_percent"), *_mean_and_worst(own, "avoidable_gap_percent")]
                summary.append([method, str(len(own)), *gaps, f"{sum(row['seconds'] for row in own):.2f}"])
        yield "All problems", summary, "Each gap is to its own problem's reference."


def latex(rows: list[Row]) -> str:
    """Each of `tables`, with its heading and footing as comments."""
    return "\n".join(
        "".join(f"% {line}\n" for line in f"{heading}\n{footing}".splitlines()) + latex_text(table)
        for heading, table, footing in tables(rows)
    )


def _mean_and_worst(rows: list[Row], key: str) -> list[str]:
    gaps = [row[key] for row in rows]
    return ["-", "-"] if None in gaps else [f"{fmean(gaps):z.3f}", f"{max(gaps):z.3f}"]


def _with_interval(value: float | None, half_width: float | None) -> str:
    return "-" if value is None else f"{value:z,.3f}" + (f" ± {half_width:.3f}" if half_width else "")


def _cells(row: Row) -> list[str]:
    return [
        row["method"] if row["ran"] == row["method"] else f"{row['method']} ({row['ran']})",
        str(row["order"]),
        _with_interval(row["expected_cost"], row["half_width"]),
        _with_interval(row["gap_percent"], row["gap_half_width"]),
        _with_interval(row["avoidable_gap_percent"], row["avoidable_gap_half_width"]),
        *(f"{row['costs'][kind]:,.2f}" for kind in COST_KINDS),
        f"{row['fill_rate']:.2%}",
        f"{row['waste']:,.2f}",
        f"{row['seconds']:.3f}",
    ]


def _footing(rows: list[Row]) -> str:
    first, sampled = rows[0], [row for row in rows if not row["exact"]]
    standing = "the exact optimum" if first["optimal_reference"] else "not known to be the optimum"
    gaps = f"Gaps are to {first['reference']} ({first['reference_cost']:,.3f}), which is {standing}."
    lines = [gaps if sampled else f"{gaps} All figures are exact."]
    if first["avoidable_cost"] is not None and (goods := first["expected_cost"] - first["avoidable_cost"]):
        lines.append(f"Avoidable cost leaves out {goods:,.3f}, the price of the goods that mean demand needs.")
    if sampled:
        lines.append(
            f"Simulated on the same {sampled[0]['runs']:,} runs, seed {sampled[0]['seed']}, with 95% intervals: "
            f"{', '.join(row['method'] + ' (draws at random)' * row['random_policy'] for row in sampled)}."
        )
    return "\n".join(lines)
