"""The default method: exact where that is cheap, else `lookahead`."""

from __future__ import annotations

from lotsizing.errors import NotConvergedError, TooLargeError
from lotsizing.methods import sdp
from lotsizing.methods.sdp.limits import Limits
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.runtime.progress import Progress

_MAX_SECONDS = 0.5
_MAX_MEMORY_GB = 1.0
_MAX_SWEEPS = 2000


def solve(
    problem: Problem,
    *,
    max_seconds: float | None = None,
    require_proof: bool = False,
    seed: int = 0,
    progress: Progress | None = None,
) -> Policy:
    """`sdp` if it can prove the optimum within `max_seconds`, else `lookahead`. The policy's `method` says which ran.

    The estimate counts states and orders and never reads the clock, so the choice is the same on every machine.
    With `require_proof` there is no second choice, so `sdp` gets its own, higher limits.
    """
    if require_proof is not False:
        seconds = Limits.seconds if max_seconds is None else max_seconds
        return sdp.solve(problem, max_seconds=seconds, require_proof=require_proof, progress=progress)
    try:
        return sdp.solve(
            problem,
            max_seconds=_MAX_SECONDS if max_seconds is None else max_seconds,
            max_memory_gb=_MAX_MEMORY_GB,
            max_sweeps=_MAX_SWEEPS,
            require_proof=True,
            progress=progress,
        )
    except (TooLargeError, NotConvergedError):
        from lotsizing.methods import lookahead

        return lookahead.solve(problem, seed=seed)
