"""`lotsizing chain simulate` and `lotsizing chain tune`."""

from __future__ import annotations

import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lotsizing.cli.console import JsonFlag, SeedOption, print_json, print_table, progress_bar, say
from lotsizing.cli.searching import PICTURES, Generations, MaxSeconds, Population, Stall, as_data, effort
from lotsizing.errors import LotSizingError

if TYPE_CHECKING:
    from lotsizing.simulation.chain import ChainResult

app = typer.Typer(
    no_args_is_help=True, help="Simulate or tune a supply chain, in which each stage orders from the one above."
)

ChainFile = Annotated[Path, typer.Argument(metavar="FILE", help="The chain, as TOML or JSON.", show_default=False)]
Runs = Annotated[int | None, typer.Option("--runs", min=2, help="Runs to simulate (default: the file's, or 100).")]
ReviewPeriod = Annotated[
    int | None, typer.Option("--review-period", min=1, help="Days between reviews, at every stage.")
]
MinOrder = Annotated[int | None, typer.Option("--min-order", min=0, help="The smallest order, at every stage.")]


@app.command()
def simulate(
    file: ChainFile,
    levels: Annotated[
        str | None, typer.Option(metavar="S1,S2,...", help="Try other levels than the file's, the retailer's first.")
    ] = None,
    review_period: ReviewPeriod = None,
    min_order: MinOrder = None,
    runs: Runs = None,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Simulate the order-up-to levels in the file, and give the cost and each stage's service."""
    from lotsizing.files.documents import naming
    from lotsizing.files.simulations import load_chain
    from lotsizing.simulation import chain as chains

    if levels is not None and not re.fullmatch(r" *[0-9]{1,18} *(, *[0-9]{1,18} *)*", levels):
        raise LotSizingError(f"--levels {levels}: give whole numbers with commas between them, as 50,120,250")
    chosen = None if levels is None else [int(level) for level in levels.split(",")]
    chain = load_chain(file).with_rules(review_period=review_period, min_order=min_order)
    with naming(file), progress_bar("Simulating") as progress:
        result = chains.simulate(chain, chosen, runs=runs, seed=seed, progress=progress)
    if as_json:
        print_json(as_data(result))
    else:
        _print_result(result)


@app.command()
def tune(
    file: ChainFile,
    review_period: ReviewPeriod = None,
    min_order: MinOrder = None,
    runs: Runs = None,
    population: Population = None,
    generations: Generations = None,
    stall: Stall = None,
    max_seconds: MaxSeconds = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the convergence (PNG, SVG or PDF).")] = None,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Search for the levels with the least cost, and compare them with the exact optimum where there is one."""
    from lotsizing.files.documents import naming
    from lotsizing.files.output import check_destination
    from lotsizing.files.simulations import load_chain
    from lotsizing.simulation import chain as chains

    chain = load_chain(file).with_rules(review_period=review_period, min_order=min_order)
    if plot:
        check_destination(plot, PICTURES, [file])
    limits: dict[str, Any] = {
        "population": population,
        "generations": generations,
        "stall": stall,
        "max_seconds": max_seconds,
    }
    with naming(file), progress_bar("Tuning") as progress:
        tuning = chains.tune(chain, runs=runs, seed=seed, progress=progress, **limits)
    if plot:
        from lotsizing.reports.simulations import plot_convergence, save_panels

        save_panels(plot, partial(plot_convergence, tuning))
    if as_json:
        print_json(as_data(tuning))
        return
    _print_result(tuning.best)
    say()
    if tuning.optimal_levels is not None:
        gap = "" if tuning.gap_percent is None else f" The levels above cost {tuning.gap_percent:.3f}% more."
        levels, cost = list(tuning.optimal_levels), tuning.optimal_cost_per_day
        say(f"The exact long-run optimum is {levels}, at {cost:,.4f} a day.{gap}")
    say(effort(tuning.convergence, tuning.best.runs))
    say("The figures above come from fresh random numbers, which played no part in the choice.")


def _print_result(result: ChainResult) -> None:
    say(
        f"Cost of {result.days:,} days: {result.total_cost:,.2f} +/- {result.half_width:,.2f} "
        f"(95%, {result.runs:,} runs, seed {result.seed}), or {result.cost_per_day:,.4f} a day"
    )
    if result.exact_cost_per_day is not None:
        say(f"Exact long-run cost: {result.exact_cost_per_day:,.4f} a day")
    say()
    rows = []
    for stage in result.stages:
        means = (stage.on_hand, stage.backlog, stage.orders, stage.holding_cost, stage.backlog_cost)
        service = f"{stage.fill_rate:.1%}", f"{stage.ready_rate:.1%}"
        rows.append([stage.name, str(stage.level), *service, *(f"{mean:,.2f}" for mean in means)])
    names = ["on hand", "backlog", "orders", "holding cost", "backlog cost"]
    print_table(["stage", "level", "fill rate", "ready rate", *names], rows)
