"""`lotsizing store simulate` and `lotsizing store tune`."""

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
    from lotsizing.simulation.store import Store, StoreResult, StoreTuning
    from lotsizing.simulation.store.replications import Replications

app = typer.Typer(no_args_is_help=True, help="Simulate or tune a store whose products share one capacity.")

StoreFile = Annotated[Path, typer.Argument(metavar="FILE", help="The store, as TOML or JSON.", show_default=False)]
TraceFile = Annotated[Path | None, typer.Option("--trace", help="Write every event of the first run to this CSV file.")]


@app.command()
def simulate(
    file: StoreFile,
    rule: Annotated[
        list[str] | None,
        typer.Option("--rule", metavar="NAME=Q,R", help="Try another rule for a product. May be repeated."),
    ] = None,
    runs: Annotated[int | None, typer.Option(min=2, help="Runs to simulate (default: the file's, or 1000).")] = None,
    trace: TraceFile = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the first run's stock and money (PNG, SVG or PDF).")] = None,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Simulate the (Q, r) rules in the file, and give the net profit, its risk and each product's service."""
    from lotsizing.files.documents import naming
    from lotsizing.simulation import store as stores

    rules, store = _rules(rule or []), _load(file, trace, plot)
    with naming(file), progress_bar("Simulating") as progress:
        result = stores.simulate(store, rules, runs=runs, seed=seed, progress=progress)
    _write_files(store, result, None, trace, plot)
    if as_json:
        print_json(as_data(result))
        return
    _print_result(store, result)
    say()
    _print_risk({"these rules": result})


@app.command()
def tune(
    file: StoreFile,
    runs: Annotated[
        int | None, typer.Option(min=2, help="Runs for each candidate (default: the file's, or found by a trial).")
    ] = None,
    solutions: Annotated[int, typer.Option(min=1, max=20, help="How many of the best to report.")] = 5,
    population: Population = None,
    generations: Generations = None,
    stall: Stall = None,
    max_seconds: MaxSeconds = None,
    trace: TraceFile = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw convergence, risk, and the winner's stock and money (PNG, SVG or PDF).")
    ] = None,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Search for the order quantities and reorder points with the most net profit."""
    from lotsizing.files.documents import naming
    from lotsizing.simulation import store as stores

    store = _load(file, trace, plot)
    limits: dict[str, Any] = {
        "population": population,
        "generations": generations,
        "stall": stall,
        "max_seconds": max_seconds,
    }
    with naming(file), progress_bar("Tuning") as progress:
        tuning = stores.tune(store, runs=runs, solutions=solutions, seed=seed, progress=progress, **limits)
    _write_files(store, tuning.best, tuning, trace, plot)
    if as_json:
        print_json(as_data(tuning))
        return
    _print_result(store, tuning.best)
    ranked = {str(rank): result for rank, result in enumerate(tuning.solutions, 1)}
    ranked |= {"current": tuning.current} if tuning.current else {}
    say()
    _print_risk(ranked)
    say()
    pairs = [[f"{q}, {r}" for q, r in result.rules.values()] for result in ranked.values()]
    print_table(["Q, r of", *ranked], zip(tuning.best.rules, *pairs, strict=True))
    say()
    if tuning.replications:
        say(_pilot(tuning.replications))
    say(effort(tuning.convergence, tuning.runs))
    say("The figures above come from fresh random numbers, which played no part in the ranking.")


def _rules(texts: list[str]) -> dict[str, tuple[int, int]]:
    rules = {}
    for text in texts:
        parts = re.fullmatch(r"(.+?)\s*=\s*([0-9]{1,18})\s*,\s*([0-9]{1,18})\s*", text)
        if parts is None:
            raise LotSizingError(
                f"--rule {text}: give the name, the order quantity and the reorder point, as milk=60,25"
            )
        rules[parts[1]] = int(parts[2]), int(parts[3])
    return rules


def _load(file: Path, trace: Path | None, plot: Path | None) -> Store:
    from lotsizing.files.documents import naming
    from lotsizing.files.output import check_destination
    from lotsizing.files.simulations import load_store
    from lotsizing.simulation.store.running import check_trace

    store = load_store(file)
    for path, suffixes in ((trace, (".csv",)), (plot, PICTURES)):
        if path is not None:
            check_destination(path, suffixes, [file])
            with naming(file):
                check_trace(store)
    return store


def _write_files(
    store: Store, result: StoreResult, tuning: StoreTuning | None, trace: Path | None, plot: Path | None
) -> None:
    from lotsizing.files.output import csv_text, write_text
    from lotsizing.simulation import store as stores

    events = stores.trace(store, result.rules, seed=result.seed) if trace or plot else []
    if trace:
        write_text(trace, csv_text(events))
    if plot:
        from lotsizing.reports import simulations as plots

        search = [partial(plots.plot_convergence, tuning), partial(plots.plot_risk, tuning)] if tuning else []
        one_run = [partial(plots.plot_stock, events, store.capacity), partial(plots.plot_money, events)]
        plots.save_panels(plot, *search, *one_run)


def _print_result(store: Store, result: StoreResult) -> None:
    say(
        f"Net profit in {store.days:g} days: {result.net_profit:,.2f} +/- {result.half_width:,.2f} "
        f"(95%, {result.runs:,} runs, seed {result.seed})"
    )
    say(
        f"Revenue {result.revenue:,.2f}, less "
        + ", ".join(f"{kind} {cost:,.2f}" for kind, cost in result.costs.items())
    )
    say()
    rows = []
    for each in result.products:
        flows = (each.orders, each.sold, each.lost, each.expired, each.sent_back, each.on_hand)
        rule = [each.name, str(each.order_quantity), str(each.reorder_point)]
        rows.append([*rule, f"{each.net_profit:,.2f}", f"{each.fill_rate:.1%}", *(f"{flow:,.1f}" for flow in flows)])
    flow_names = ["orders", "sold", "lost", "expired", "sent back", "on hand"]
    print_table(["product", "Q", "r", "net profit", "fill rate", *flow_names], rows)


def _print_risk(results: dict[str, StoreResult]) -> None:
    rows = []
    for name, result in results.items():
        spread = (result.net_profit, result.half_width, result.sd, *(result.quantiles[p] for p in ("p5", "p50", "p95")))
        rows.append([name, *(f"{value:,.2f}" for value in spread), f"{result.chance_of_loss:.1%}"])
    print_table(["net profit of", "mean", "+/-", "sd", "5%", "median", "95%", "chance of a loss"], rows)


def _pilot(pilot: Replications) -> str:
    needed = "no number of" if pilot.needed is None else f"{pilot.needed:,}"
    text = (
        f"A pilot of {pilot.pilot_runs} runs (mean {pilot.mean:,.2f}, sd {pilot.sd:,.2f}) asks for {needed} runs "
        f"for a precision of {100 * pilot.precision:g}%; {pilot.runs:,} were used."
    )
    if pilot.anderson_darling is None:
        return text
    verdict = "look normal" if pilot.normal else "do not look normal, so that number is only rough"
    check = f"Anderson-Darling {pilot.anderson_darling:.3f}, limit {pilot.critical_value:.3f}"
    return f"{text}\nIts profits {verdict} ({check})."
