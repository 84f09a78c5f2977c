"""`lookahead`: a near-optimal order at any size. See docs/lookahead.md.

A one-lot dynamic programme (`guide`) gives a rule for later orders, `tuning` corrects it on the real model, and each
order is chosen (`search`) by playing the real model forward under that rule (`rollout`) on shared demand (`paths`).
"""

from lotsizing.methods.lookahead.policy import solve

__all__ = ["solve"]
