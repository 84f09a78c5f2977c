"""The options and the wording that `store` and `chain` share."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from lotsizing.simulation.genetic import Convergence

PICTURES = (".png", ".svg", ".pdf")

Population = Annotated[int | None, typer.Option("--population", min=2, help="Candidates in a generation.")]
Generations = Annotated[int | None, typer.Option("--generations", min=1, help="Stop after this many generations.")]
Stall = Annotated[int | None, typer.Option("--stall", min=1, help="Stop after this many with no better candidate.")]
MaxSeconds = Annotated[
    float | None,
    typer.Option("--max-seconds", help="Stop the search after this long. The result then depends on the machine."),
]


def as_data(result: Any) -> dict[str, Any]:
    """A result as JSON can hold it, without the profit of every single run."""
    return asdict(result, dict_factory=lambda pairs: {key: value for key, value in pairs if key != "profits"})


def effort(course: Convergence, runs: int) -> str:
    reason = {"generations": "", "stall": ", and then it stalled", "max_seconds": ", and then its time was up"}
    return (
        f"The search scored {course.candidates_scored:,} candidates on {runs:,} runs each, "
        f"in {len(course.best):,} generations{reason[course.stopped_by]}."
    )
