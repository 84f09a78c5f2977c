"""`lotsizing compare`."""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from lotsizing.cli import options
from lotsizing.cli.console import JsonFlag, SeedOption, print_json, print_table, progress_bar, say, tell
from lotsizing.cli.report import ReportOption

app = typer.Typer()


@app.command()
def compare(
    context: typer.Context,
    problems: Annotated[list[Path], typer.Argument(metavar="PROBLEM...", help="Problem files, TOML or JSON.")],
    methods: Annotated[
        str | None,
        typer.Option(help="Names with commas. By default those of sdp,lookahead,silver,silver-sim that apply."),
    ] = None,
    reference: Annotated[
        str, typer.Option(help="What gaps are measured to: sdp, ga, best, or auto (sdp where affordable, else best).")
    ] = "auto",
    as_json: JsonFlag = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the result as CSV.")] = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Also write a .csv or .json file.")] = None,
    report: ReportOption = None,
    runs: Annotated[int, typer.Option(min=2, help="Runs, where a cost has to be simulated.")] = 4000,
    seed: SeedOption = 0,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    unit: options.UnitOption = None,
    max_seconds: options.MaxSecondsOption = None,
    max_memory_gb: options.MaxMemoryOption = None,
    max_sweeps: options.MaxSweepsOption = None,
    service_level: options.ServiceLevelOption = None,
    time_limit: options.TimeLimitOption = None,
) -> None:
    """Expected cost and optimality gap of several methods."""
    from lotsizing.errors import LotSizingError
    from lotsizing.evaluation.compare import DEFAULT_METHODS, Contest, named
    from lotsizing.evaluation.many_problems import Lineup, compare_files
    from lotsizing.files.documents import load
    from lotsizing.files.output import check_destination, csv_text, json_text, write_text
    from lotsizing.reports import gaps
    from lotsizing.reports.page import check_report_destination, compare_page, write_page

    if as_json and as_csv:
        raise LotSizingError("--json and --csv both print the result. Give one, and write the other with --output")
    suffix = output and check_destination(output, (".csv", ".json"), problems)
    if report is not None:
        check_report_destination(report, problems)
    names = None if methods is None else list(dict.fromkeys(filter(None, map(str.strip, methods.split(",")))))
    lineup = Lineup(named(DEFAULT_METHODS if names is None else names), reference, names is None, report is not None)
    contest = partial(Contest, runs=runs, seed=seed, options=options.method_options(context))
    with progress_bar("Comparing") as progress:
        rows, notes, charts = compare_files(problems, load, contest, lineup, scheduler, progress)
    errors = [row["error"] for row in rows if row["error"]]
    if len(errors) == len(rows):
        raise LotSizingError("\n".join(dict.fromkeys(errors)))
    if output is not None:
        write_text(output, json_text(rows) if suffix == ".json" else csv_text(gaps.flat(rows)))
    if as_json:
        print_json(rows)
    elif as_csv:
        sys.stdout.write(csv_text(gaps.flat(rows)))
    else:
        for heading, table, footing in gaps.tables(rows):
            say(heading)
            print_table(table[0], table[1:])
            say(footing + "\n")
    if report is not None:
        write_page(compare_page(rows, charts, notes), report)
        tell(f"Wrote {report}")
    for line in (*notes, *(f"Error: {error}" for error in errors)):
        tell(line)
    if errors:
        raise typer.Exit(1)
