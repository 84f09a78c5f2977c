"""`lotsizing compare`."""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lotsizing.cli import options
from lotsizing.cli.console import JsonFlag, SeedOption, print_table, progress_bar, say, tell
from lotsizing.cli.report import ReportOption
from lotsizing.errors import LotSizingError

if TYPE_CHECKING:
    from lotsizing.benchmarks import Benchmark

app = typer.Typer()

_BENCHMARKS = "alcoba2016, gulecyuz2025, dcl-perishable, zipkin-lost-sales, de-moor or mirjalili"


@app.command()
def compare(
    context: typer.Context,
    problems: Annotated[
        list[Path] | None, typer.Argument(metavar="[PROBLEM]...", help="Problem files, TOML or JSON.")
    ] = None,
    benchmark: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"A published test bed, in place of files: {_BENCHMARKS}.")
    ] = None,
    select: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FACTOR=LEVELS", help="Only this part of the test bed, such as life=3,4. May be repeated."
        ),
    ] = None,
    methods: Annotated[
        str | None,
        typer.Option(
            help="The methods, separated by commas. By default those of sdp,lookahead,silver,silver-sim that apply, "
            "and for a test bed lookahead,base-stock."
        ),
    ] = None,
    reference: Annotated[
        str,
        typer.Option(help="Measure gaps to sdp, ga or the best method. auto takes sdp where it can, and else best."),
    ] = "auto",
    as_json: JsonFlag = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the result as CSV.")] = False,
    as_latex: Annotated[bool, typer.Option("--latex", help="Print the result as a LaTeX table.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Also write a .csv, .json or .tex file.")
    ] = None,
    report: ReportOption = None,
    runs: Annotated[int, typer.Option(min=2, help="How many runs to simulate, where a cost is not exact.")] = 4000,
    seed: SeedOption = 0,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    unit: options.UnitOption = None,
    max_seconds: options.MaxSecondsOption = None,
    max_memory_gb: options.MaxMemoryOption = None,
    max_sweeps: options.MaxSweepsOption = None,
    require_proof: options.RequireProofOption = None,
    effort: options.EffortOption = None,
    service_level: options.ServiceLevelOption = None,
    time_limit: options.TimeLimitOption = None,
) -> None:
    """Compare methods by their expected cost, and by their gap to the optimum."""
    from lotsizing.benchmarks.scoring import scored
    from lotsizing.evaluation.compare import DEFAULT_METHODS, Contest, named
    from lotsizing.evaluation.many_problems import Lineup, compare_files
    from lotsizing.files.documents import load
    from lotsizing.files.output import check_destination, csv_text, json_text, write_text
    from lotsizing.reports import gaps
    from lotsizing.reports.page import check_report_destination, compare_page, write_page

    problems = problems or []
    printed = [suffix for suffix, given in ((".json", as_json), (".csv", as_csv), (".tex", as_latex)) if given]
    if len(printed) > 1:
        raise LotSizingError("--json, --csv and --latex each print the result. Give one, and write another with -o")
    if bool(problems) == (benchmark is not None):
        raise LotSizingError("give either problem files or --benchmark NAME")
    if select and benchmark is None:
        raise LotSizingError("--select picks a part of a test bed. Add --benchmark NAME")
    if benchmark is not None and reference not in ("auto", "sdp"):
        raise LotSizingError("a test bed's gaps are to its stored optima. Leave out --reference")
    suffix = output and check_destination(output, (".csv", ".json", ".tex"), problems)
    if report is not None:
        check_report_destination(report, problems)
    names = None if methods is None else list(dict.fromkeys(filter(None, map(str.strip, methods.split(",")))))
    given, table = options.method_options(context), None
    with progress_bar("Comparing") as progress:
        if benchmark is None:
            lineup = Lineup(named(DEFAULT_METHODS if names is None else names), reference, names is None, bool(report))
            contest = partial(Contest, runs=runs, seed=seed, options=given)
            rows, notes, charts = compare_files(problems, load, contest, lineup, scheduler, progress)
        else:
            table, notes = scored(_part(benchmark, select or []), names, given, None, runs, seed, scheduler, progress)
            rows, charts = table.rows, {}
    errors = [row["error"] for row in rows if row["error"]]
    if len(errors) == len(rows):
        raise LotSizingError("\n".join(dict.fromkeys(errors)))

    def text(suffix: str) -> str:
        if suffix == ".json":
            return json_text(rows)
        if suffix == ".csv":
            return table.to_csv() if table else csv_text(gaps.flat(rows))
        return table.to_latex() if table else gaps.latex(rows)

    if output is not None and suffix:
        write_text(output, text(suffix))
    if printed:
        sys.stdout.write(text(printed[0]))
    elif table:
        say(str(table))
    else:
        for heading, cells, footing in gaps.tables(rows):
            say(heading)
            print_table(cells[0], cells[1:])
            say(footing + "\n")
    if report is not None:
        if table:  # an instance's name has no spaces, at which a line could break
            rows = [row | {"problem": row["problem"].replace(",", ", ")} for row in rows]
        write_page(compare_page(rows, charts, notes), report)
        tell(f"Wrote {report}")
    for line in (*notes, *(f"Error: {error}" for error in errors)):
        tell(line)
    if errors:
        raise typer.Exit(1)


def _part(name: str, choices: list[str]) -> Benchmark:
    from lotsizing.benchmarks import load
    from lotsizing.benchmarks.stored import as_level

    benchmark, levels = load(name), dict[str, list[int | float | str]]()
    for choice in choices:
        factor, equals, given = choice.partition("=")
        if not equals or "=" in given:
            raise LotSizingError(f"--select {choice!r} is not like life=3,4. Give --select once for each factor")
        levels.setdefault(factor.strip(), []).extend(as_level(level.strip()) for level in given.split(","))
    return benchmark.select(**levels)
