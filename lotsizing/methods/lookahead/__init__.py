"""`lookahead`: a near-optimal order for large problems, from a coarse, interpolated value function.

From a `summary` of the problem and a guess at its `needs`, `layout` chooses a `grid` of stocks with few lots. The
`value_function` is solved on it. For a `decision`, the real stock is put on the grid by `pooling` its oldest lots.
"""

from lotsizing.methods.lookahead.policy import solve

__all__ = ["solve"]
