"""Copies the headline figures into the README, from the saved results of the other studies.

Each headline gives the strongest comparison that was made and the worst case that is known. Those are picked from the
results, so that they stay so when a study is run again.
"""

from __future__ import annotations

import csv
import re
from statistics import fmean

from validation.harness import RESULTS, ROOT, Study, study_parser

_VN2_WINNER_AFTERWARDS = 3582.2  # as the winner reported it; the fairer rival for a replay


def _rows(study: str, table: str) -> list[dict[str, str]]:
    with (RESULTS / study / f"{table}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _row(study: str, table: str, first_cell: str) -> dict[str, str]:
    return next(row for row in _rows(study, table) if next(iter(row.values())) == first_cell)


def _figure(cell: str) -> float:
    """The first number of a cell such as '+1.2 ± 0.4, which CSV output guards with an apostrophe."""
    return float(cell.lstrip("'").split()[0].rstrip(","))


def _optimum() -> str:
    beds = _rows("optima", "optima")
    proved, instances = (sum(int(row[key]) for row in beds) for key in ("proved optima", "instances"))
    peers = [row for row in _rows("peers", "peers") if row["other solver"] != "NumPy"]
    solvers = sorted({row["other solver"].partition(",")[0] for row in peers})
    closest, plain = (
        min(rows, key=lambda row: float(row["times faster"]))
        for rows in (peers, [row for row in _rows("peers", "peers") if row not in peers])
    )
    return (
        f"**The optimum.** The exact solver proves it for {proved} of the {instances} instances of "
        f"[{len(beds)} test beds](docs/researcher.md), and the others are too large. In [side-by-side runs]"
        f"(docs/benchmarks.md) it was at least {float(closest['times faster']):,.0f} times as fast as "
        f"{' and '.join(solvers)}, and {float(plain['times faster']):,.0f} "
        "times as fast as value iteration in NumPy."
    )


def _lookahead() -> str:
    families = _rows("lookahead", "lookahead-gaps")
    means = [float(row["mean gap %"]) for row in families]
    worst = max(families, key=lambda row: float(row["worst gap %"]))
    unproved = max(float(row["worst gap %"]) for row in _rows("lookahead", "lookahead-unproved"))
    beds = [row for row in _rows("lookahead", "lookahead-published") if "perishables" in row["problems"]]
    counts = [int(row["problems"].partition(":")[0]) for row in beds]

    def on_the_test_bed(column: str) -> str:
        """Each cell has the mean and the worst gap of a part of it."""
        mean = fmean([_figure(row[column]) for row in beds], counts)
        return f"{mean:.2f}% on average and {max(float(row[column].split()[1]) for row in beds):.1f}% at worst"

    return (
        f"**Larger problems.** On {len(families)} families of made-up problems, [`lookahead`](docs/lookahead.md) lies "
        f"{min(means):.2f}% to {max(means):.2f}% above the optimum on average, in the cost that ordering can change. "
        f"Their worst case is {float(worst['worst gap %']):.1f}% ({worst['problems']}). On {sum(counts)} published "
        f"problems its gap is {on_the_test_bed('default, %')}, where a neural policy trained for hours has "
        f"{on_the_test_bed('DCL, %')}. Where no optimum is known, its default has cost up to {unproved:.2f}% more than "
        "a run with more effort, and [single problems are worse](docs/lookahead.md#limits)."
    )


def _backtest() -> str:
    summary = (RESULTS / "backtest" / "backtest-summary.md").read_text(encoding="utf-8")
    rules = re.findall(r"`(.+?)` on (\d+ of \d+) items; profit (\S+)%", summary)
    rule, wins, profit = min(rules, key=lambda found: float(found[2]))
    worst = min(_figure(row[f"saving on {rule}, %"]) for row in _rows("backtest", "backtest-costs"))
    return (
        f"**Real sales.** In [a year's replay](docs/backtest.md) with assumed costs, profit was {profit}% against the "
        f"strongest of {len(rules)} tuned shop rules. The plan cost less on {wins} items, and {abs(worst):.1f}% "
        f"{'more' if worst < 0 else 'less'} on the worst."
    )


def _forecast() -> str:
    ours, theirs = (float(row["mean"]) for row in _rows("bakeries", "bakeries"))
    cost, winner = (float(_row("vn2", "vn2", name)["cost of weeks 3 to 8"]) for name in ("lotsizing", "the winner"))
    shops = [_figure(row[key]) for row in _rows("sold_out", "sold-out") for key in ("steady", "rising")]
    return (
        f"**The forecast.** [Replayed](docs/forecasting.md) on a bakery chain's sales, it saves {ours:.1%} of a simple "
        f"rule's cost, where the best published model saves {theirs:.1%}. A replay of the VN2 inventory challenge "
        f"costs {cost:,.0f}, where the winner scored {winner:,.0f}, and {_VN2_WINNER_AFTERWARDS:,.0f} after the "
        "contest. Simulated shops that "
        f"[sell out](docs/sold-out.md) lose {sum(shops) / len(shops):.1f}% of profit on average against knowing their "
        f"true demand, and {max(shops):.1f}% at worst."
    )


def _suppliers() -> str:
    gaps = _row("suppliers_gaps", "suppliers-gaps", "all")
    search = _row("suppliers_gaps", "suppliers-gaps", "the three steps alone")
    gains = [row["gain %"].lstrip("'") for row in _rows("suppliers_calendars", "suppliers-calendars")]
    return (
        f"**Suppliers.** [The joint order](docs/joint-order.md) lies {float(gaps['mean gap %']):.2f}% above the "
        f"optimum of small problems on average, and {_figure(gaps['worst gap %']):.1f}% at worst. The search that "
        f"larger orders take loses {float(search['mean gap %']):.1f}% and {_figure(search['worst gap %']):.1f}% on "
        "such problems. Against the best "
        f"fixed order days, its simulated gain in profit ranges from {min(gains, key=_figure)}% to "
        f"{max(gains, key=_figure)}%."
    )


def _scale() -> str:
    scale = _row("scale", "scale", "10000")
    return (
        f"**Speed.** [Planning 10,000 items](docs/plan.md#large-assortments) from a forecast, without suppliers, takes "
        f"{float(scale['seconds']):.0f} s and {float(scale['peak memory, GB']):.1f} GB on two cores."
    )


def headlines() -> str:
    lines = (headline() for headline in (_backtest, _forecast, _suppliers, _scale, _optimum, _lookahead))
    return "\n".join(f"- {line}" for line in lines)


def main(arguments: list[str]) -> None:
    with Study("headlines", study_parser("headlines", __doc__).parse_args(arguments)) as study:
        study.text("headlines", headlines(), ROOT / "README.md")
