"""`lotsizing order`."""

from __future__ import annotations

import typer

from lotsizing.cli import options
from lotsizing.cli.console import JsonFlag, SeedOption, print_json, print_table, say

app = typer.Typer()


@app.command()
def order(
    context: typer.Context,
    problem: options.ProblemArgument,
    method: options.MethodOption = "auto",
    as_json: JsonFlag = False,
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
    """Solve a problem file, and say what to order now and why."""
    from lotsizing.files.documents import naming
    from lotsizing.reports.explanation import explain, paragraphs

    policy = options.solved(context, problem, method, seed)
    with naming(problem):
        explanation = explain(policy, seed)
    if as_json:
        print_json(explanation)
        return
    for at, paragraph in enumerate(paragraphs(policy.problem, explanation)):
        if at:
            say()
        if isinstance(paragraph, str):
            say(paragraph)
        else:
            print_table(paragraph[0], paragraph[1:], left=())
