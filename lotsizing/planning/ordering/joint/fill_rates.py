"""When a wait for the next delivery misses the items' fill rates.

A fill rate is an average over whole cycles. Each order is sized to reach it, and its shortages fall in the last days.
Of many items one has always sold more than was expected, and a delivery for each such item would come nearly every day.
So a wait misses the targets only if a whole pool of items does on average.
"""

from __future__ import annotations

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.planning.ordering.joint.members import FILL_RATE, LARGEST, LIFE

_SHORTER = 0.7  # a cycle under uncertain demand, against one under steady demand
# The last day of a cycle is meant to use up its allowance on average, and a day later misses several times as much.
_LEEWAY = 1.5
# The share of a day's demand that a wait may miss. Past shortages are not known, so an empty shelf could else wait on.
_MOST_MISSED = 0.5


def missed_by_waiting(shortfalls: Floats, waited: Ints, facts: Floats, daily: Floats, cycle: float) -> Floats:
    """The units that count as missed, from the `shortfalls` on the `waited` periods alone. All are waits x items."""
    has_target = facts[:, FILL_RATE] > 0
    if not has_target.any():
        return shortfalls
    lasts = np.where(has_target, np.minimum(facts[:, LIFE], facts[:, LARGEST] / daily), np.inf)
    days, share = max(min(cycle * _SHORTER, lasts.min()), 1), 1 - facts[:, FILL_RATE]
    allowed = daily * np.minimum(_LEEWAY * share * days, _MOST_MISSED) + 1e-9
    excess = shortfalls + share * daily * waited - allowed
    # Items with stock for another cycle would hide the others. So would all of them those that only just last one.
    is_due = has_target & (excess[min(waited.max(axis=1).searchsorted(days + 1), len(waited) - 1)] > 0)
    counts = np.tile(has_target & ~is_due, (len(waited), 1))
    for pool in (is_due, is_due & (lasts < min(cycle, lasts.min()) + 1)):
        counts |= pool & ((excess / allowed) @ pool > 0)[:, None]
    return np.asarray(excess * counts)
