"""`lookahead`: a near-optimal order at any size. See docs/lookahead.md.

A one-lot `value_function` gives a quick `base_policy` for later orders, which `tuning` and `learning` correct on
the real model. Each order is chosen (`search`) by playing the real model forward under that rule (`rollout`), on
demand `paths` that all orders share.
"""

from lotsizing.methods.lookahead.policy import solve

__all__ = ["solve"]
