"""`lotsizing policy`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from lotsizing.cli import options
from lotsizing.cli.console import SeedOption, tell

app = typer.Typer()


@app.command()
def policy(
    context: typer.Context,
    problem: options.ProblemArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="A table (.csv) or a heat map (.png, .svg).")],
    method: options.MethodOption = "auto",
    period: Annotated[
        int | None, typer.Option(help="Write only this period. A heat map shows it by age of stock.")
    ] = None,
    min_chance: Annotated[float, typer.Option(min=0, max=1, help="Leave out states less likely than this.")] = 1e-5,
    seed: SeedOption = 0,
    unit: options.UnitOption = None,
    max_seconds: options.MaxSecondsOption = None,
    max_memory_gb: options.MaxMemoryOption = None,
    max_sweeps: options.MaxSweepsOption = None,
    require_proof: options.RequireProofOption = None,
    effort: options.EffortOption = None,
    service_level: options.ServiceLevelOption = None,
    time_limit: options.TimeLimitOption = None,
) -> None:
    """Write the order for each likely state of the stock, as a table or a heat map."""
    from lotsizing.evaluation.likely_states import likely_states
    from lotsizing.files.documents import naming
    from lotsizing.files.output import check_destination, csv_text, write_text
    from lotsizing.model.whole_numbers import whole_number
    from lotsizing.reports import policies

    suffix = check_destination(output, (".csv", ".png", ".svg"), [problem])
    rule = options.solved(context, problem, method, seed)
    with naming(problem):
        if period is not None:
            whole_number(period, "--period", 1, rule.problem.horizon)
        tables, runs = likely_states(rule, min_chance, seed)
    if suffix == ".csv":
        tables = [table for table in tables if period in (None, table.period)]
        write_text(output, csv_text(policies.state_rows(rule.problem, tables)))
    else:
        policies.save_heat_maps(output, rule, tables, period)
    chances = "exact" if runs is None else f"simulated in {runs:,} runs with seed {seed}"
    covered = min(float(table.chances.sum()) for table in tables)
    covered = int(covered * 10_000 + 1e-6) / 10_000  # rounded down, since it is said to be a least value
    tell(
        f"Wrote {output}: the orders of {rule.method} in {sum(len(table.orders) for table in tables):,} states, "
        f"which hold at least {covered:.2%} of each period's probability ({chances})."
    )
