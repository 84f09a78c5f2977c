"""Copies the headline figures into the README, from the saved results of the other studies."""

from __future__ import annotations

import csv

from validation.harness import RESULTS, ROOT, Study, study_parser


def _row(study: str, table: str, first_cell: str, **cells: str) -> dict[str, str]:
    with (RESULTS / study / f"{table}.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if next(iter(row.values())) == first_cell]
    return next(row for row in rows if cells.items() <= row.items())


def headlines() -> str:
    optimum, gaps = _row("gulecyuz2025", "gulecyuz-optima", "4"), _row("gulecyuz2025", "gulecyuz-gaps", "all")
    whole = _row("lookahead", "lookahead-gaps", "the whole model")
    peers = [
        _row("peers", "peers", f"De Moor, life 4, lead 1, {issuing}", **{"other solver": "mdpax"})
        for issuing in ("FIFO", "LIFO")
    ]
    scale = _row("scale", "scale", "10000")
    backtest = (RESULTS / "backtest" / "backtest-summary.md").read_text(encoding="utf-8").splitlines()[1]
    lines = [
        f"The optimum of a benchmark instance with shelf life 4 takes {float(optimum['`sdp` seconds']):.2f} s, where "
        f"[its paper](papers/gulecyuz2025/README.md) reports {optimum['published seconds']} s on another machine. The "
        f"solver ran {min(float(row['times faster']) for row in peers):,.0f} times as fast as mdpax, or more, on "
        "[De Moor's problem](docs/benchmarks.md).",
        f"`lookahead` works at any size. Its mean gap on that benchmark is {float(gaps['lookahead']):.3f}%, against a "
        f"published {gaps['published']}%. On [random problems over the whole model](docs/lookahead.md) it is "
        f"{float(whole['mean gap %']):.2f}%, and {float(whole['worst gap %']):.1f}% at worst.",
        f"[Planning 10,000 items](docs/plan.md#large-assortments) takes {float(scale['seconds']):.0f} s and "
        f"{float(scale['peak memory, GB']):.1f} GB on two cores.",
        "[A year of real sales](docs/backtest.md), replayed with assumed costs against a tuned rule: "
        + backtest.removeprefix("- ").replace("Cheaper", "cheaper"),
    ]
    return "\n".join(f"- {line}" for line in lines)


def main(arguments: list[str]) -> None:
    with Study("headlines", study_parser("headlines", __doc__).parse_args(arguments)) as study:
        study.text("headlines", headlines(), ROOT / "README.md")
