"""The flags that choose a method and set its options."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lotsizing.cli.console import progress_bar

if TYPE_CHECKING:
    from lotsizing.model.policy import Policy

_METHOD_NAMES = "auto, sdp, lookahead, silver, silver-sim, silver-exact, milp, ga, base-stock, capped-base-stock or ewa"
_PANEL = "Options for particular methods"

ProblemArgument = Annotated[Path, typer.Argument(metavar="PROBLEM", help="A problem file, TOML or JSON.")]
MethodOption = Annotated[str, typer.Option("--method", "-m", help=f"{_METHOD_NAMES}.")]
UnitOption = Annotated[
    int | None,
    typer.Option(help="sdp: count stock in steps of this many units. Faster, but not exact.", rich_help_panel=_PANEL),
]
MaxSecondsOption = Annotated[
    float | None,
    typer.Option(
        help="sdp refuses a solve that it expects to take longer (default 600), "
        "and auto then uses lookahead (default 0.5).",
        rich_help_panel=_PANEL,
    ),
]
MaxMemoryOption = Annotated[
    float | None, typer.Option(help="sdp: the most memory to use (default 4).", rich_help_panel=_PANEL)
]
MaxSweepsOption = Annotated[
    int | None,
    typer.Option(help="sdp: the most iterations for a repeating problem (default 20000).", rich_help_panel=_PANEL),
]
RequireProofOption = Annotated[
    bool | None,
    typer.Option("--require-proof", help="sdp, auto: refuse unless the optimum is proved.", rich_help_panel=_PANEL),
]
EffortOption = Annotated[
    float | None,
    typer.Option(
        help="lookahead: a higher figure takes longer and comes nearer to the optimum (default 1).",
        rich_help_panel=_PANEL,
    ),
]
ServiceLevelOption = Annotated[
    float | None, typer.Option(help="milp: the least chance of no stock-out in each period.", rich_help_panel=_PANEL)
]
TimeLimitOption = Annotated[
    float | None, typer.Option(help="milp: the most seconds to search (default 60).", rich_help_panel=_PANEL)
]

_OPTION_NAMES = (
    "unit",
    "max_seconds",
    "max_memory_gb",
    "max_sweeps",
    "require_proof",
    "effort",
    "service_level",
    "time_limit",
)


def method_options(context: typer.Context) -> dict[str, Any]:
    """The options of single methods that were given on the command line."""
    return {name: context.params[name] for name in _OPTION_NAMES if context.params.get(name) is not None}


def solved(context: typer.Context, path: Path, method: str, seed: int) -> Policy:
    from lotsizing.files.documents import load, naming
    from lotsizing.methods.registry import check_method, solve

    check_method(method)
    problem = load(path)
    with naming(path), progress_bar("Solving") as progress:
        return solve(problem, method, seed=seed, progress=progress, **method_options(context))
