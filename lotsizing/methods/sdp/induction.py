"""Solves a list of stages: by backward induction, or by value iteration where the periods repeat for ever."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lotsizing.errors import NotConvergedError
from lotsizing.methods.sdp.stage import OrderTable, Stage
from lotsizing.model.demand import Floats

EXPECTED_SWEEPS = 60  # of the whole cycle, for estimates
_TOLERANCE = 1e-9  # relative, on the cost
_ROUNDING = 1e-14  # of the largest value: a change this small is noise
_DAMPING = 0.25  # the share of the old values that is kept, once plain iteration proves slow


@dataclass(frozen=True)
class Values:
    """The orders of every stage, and the values of the first two.

    With `repeat` and no discount the values are relative, and `average` is each state's long-run cost per period.
    """

    tables: list[OrderTable]
    first: Floats
    second: Floats
    sweeps: int = 1
    average: Floats | None = None


def backward(stages: list[Stage], done: Callable[[float], None], last: Floats | None = None) -> Values:
    values = later = stages[-1].there.new_values() if last is None else last
    tables = []
    for stage in reversed(stages):
        later = values
        values, table = stage.sweep(later, done)
        tables.append(table.compacted(stage.width) if len(stages) > 1 else table)
    return Values(tables[::-1], values, later)


def iterate(stages: list[Stage], done: Callable[[float], None], max_sweeps: int) -> Values:
    """Relative value iteration over the whole cycle.

    Whatever the values are, the least and the greatest change in one sweep bracket the true cost (MacQueen's and
    Odoni's bounds). The cost returned is the middle of that bracket, once it has closed.
    """
    problem = stages[0].model.problem
    discount = problem.discount ** len(stages)
    values, origin = stages[0].here.new_values(), stages[0].here.depth
    spans: list[float] = []
    earlier_change, damped = values, False
    while True:
        swept = backward(stages, done, values)
        change = swept.first - values
        low, high = float(change.min()), float(change.max())
        spans.append(high - low)
        scale = max(abs(low), abs(high))
        noise = _ROUNDING * float(np.abs(swept.first).max()) if len(spans) > 20 else 0.0
        closed = spans[-1] <= _TOLERANCE * scale + noise
        if closed and discount < 1:
            level = (low + high) / 2 / (1 - discount)  # what the values lack, the same for every state
            second = swept.second + level * problem.discount ** (len(stages) - 1)
            return Values(swept.tables, swept.first + level * discount, second, len(spans))
        # Where states cannot reach each other (whole cases against even demand, say), each class has its own
        # long-run cost, so the bracket stays open although every state's change has settled.
        stuck = discount == 1 and len(spans) > 50 and spans[-1] > (1 - 1e-9) * spans[-40]
        if closed or (stuck and np.abs(change - earlier_change).max() <= 1e-3 * _TOLERANCE * scale + noise):
            return Values(swept.tables, swept.first, swept.second, len(spans), change / len(stages))
        if len(spans) >= max_sweeps:
            raise NotConvergedError(
                f"value iteration did not converge in {max_sweeps:,} sweeps: the residual is {spans[-1]:.3g} on a cost "
                f"of about {scale:.6g} a cycle. Raise max_sweeps, or use method 'lookahead'"
            )
        # A periodic chain makes plain iteration swing for ever. Damping stops that, and keeps the fixed point.
        damped |= len(spans) > 4 and spans[-1] > 0.35 * spans[-3]
        values = swept.first
        if damped:
            values -= _DAMPING * change
        values -= values[origin]
        earlier_change = change
