"""`lookahead`: a near-optimal order for large problems, from a coarse, interpolated value function.

From a `summary` of the problem and a guess at its `needs`, `layout` chooses a `grid` of stocks with few lots. The
`value_function` is solved on it, and a `trial` tells whether it was large enough. For a `decision`, the real stock is
put on the grid by `pooling` its oldest lots.
"""

from __future__ import annotations

import math
from numbers import Real

from lotsizing.errors import LotSizingError
from lotsizing.methods.lookahead.certain import CertainPolicy
from lotsizing.methods.lookahead.policy import LookaheadPolicy
from lotsizing.methods.lookahead.summary import summarise
from lotsizing.model.problem import Problem

__all__ = ["solve"]


def solve(problem: Problem, *, seed: int = 0, effort: float = 1.0) -> LookaheadPolicy:
    """A near-optimal policy for any problem.

    Parameters
    ----------
    problem : Problem
    seed : int
        Fixes the demand scenarios for the part of a long lead time that the grid leaves out. Nothing else is sampled.
    effort : float
        How much work a gain in cost is worth, as a multiple of the default. 100 takes up to some seconds.
    """
    if isinstance(effort, bool) or not isinstance(effort, Real) or not 0 < effort < math.inf:
        raise LotSizingError(f"effort must be a number above 0, such as 1 (the default) or 100, not {effort!r}")
    summary = summarise(problem)
    return (CertainPolicy if summary.is_certain else LookaheadPolicy)(problem, summary, seed, float(effort))
