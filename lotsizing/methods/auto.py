"""The default method: exact where that is cheap, else `lookahead`."""

from __future__ import annotations

from lotsizing.errors import NotConvergedError, TooLargeError
from lotsizing.methods import sdp
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.runtime.progress import Progress

_MAX_MEMORY_GB = 1.0
_MAX_SWEEPS = 2000


def solve(problem: Problem, *, max_seconds: float = 0.5, seed: int = 0, progress: Progress | None = None) -> Policy:
    """`sdp` if its estimated work is within `max_seconds`, else `lookahead`. The policy's `method` says which ran.

    The estimate counts states and orders and never reads the clock, so the choice is the same on every machine.
    """
    try:
        return sdp.solve(
            problem, max_seconds=max_seconds, max_memory_gb=_MAX_MEMORY_GB, max_sweeps=_MAX_SWEEPS, progress=progress
        )
    except (TooLargeError, NotConvergedError):
        from lotsizing.methods import lookahead

        return lookahead.solve(problem, seed=seed)
