"""Chains the sweeps of a list of stages: by backward induction, or by value iteration where they repeat for ever."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lotsizing.errors import NotConvergedError
from lotsizing.methods.sdp.choosing import OrderTable
from lotsizing.methods.sdp.limits import Limits
from lotsizing.methods.sdp.state_reduction import UNBOUNDED
from lotsizing.methods.sdp.state_space import FORBIDDEN, IMPOSSIBLE, in_stretches
from lotsizing.methods.sdp.sweep import Sweep
from lotsizing.model.demand import Floats
from lotsizing.runtime.compiled import compiled

TOLERANCE = 1e-8  # relative, on the cost
_ROUNDING = 1e-14  # of the largest value: a change this small is noise
_DAMPING = 0.25  # the share of the old values that is kept, once plain iteration proves slow
_LEAP = 1e5  # in costs of a cycle; much further, and rounding would hide the changes
_SECONDS_PER_VALUE = 1e-9


@dataclass(frozen=True)
class Settled:
    """The first period's values once they no longer change. Without a discount they are relative.

    `average` is then the long-run cost per period, by state if the states differ. The true cost is within `error`.
    """

    values: Floats
    sweeps: int
    error: float
    average: Floats | float | None = None


def backward(
    sweeps: list[Sweep], values: Floats, optimistic: bool, choose: bool
) -> Iterator[tuple[Floats, OrderTable]]:
    """The values and orders of each stage, from the last to the first."""
    for sweep in reversed(sweeps):
        values, table = sweep(values, optimistic, choose)
        yield values, table


def first_values(sweeps: list[Sweep], values: Floats, optimistic: bool) -> Floats:
    for sweep in reversed(sweeps):
        values = sweep(values, optimistic, False)[0]
    return values


def iterate(sweeps: list[Sweep], values: Floats, optimistic: bool, limits: Limits, tolerance: float) -> Settled:
    """Relative value iteration over the whole cycle, from `values`.

    Whatever the values are, the least and the greatest change in one sweep bracket the true cost (MacQueen's and
    Odoni's bounds). The cost returned is the middle of that bracket, once it has closed.
    """
    stage = sweeps[0].stage
    discount, origin = stage.model.problem.discount ** len(sweeps), stage.here.origin
    count = int(stage.here.size) + (optimistic and stage.most_stock[1] < UNBOUNDED)
    most = limits.most_sweeps([sweep.stage for sweep in sweeps])
    spans, damping = list[float](), 0.0
    earlier_change = before_leap = np.full(1, math.inf)
    while True:
        swept = first_values(sweeps, values, optimistic)
        low, high, largest = _changes(values, swept, count)
        spans.append(high - low)
        scale = max(abs(low), abs(high))
        noise = _ROUNDING * largest if len(spans) > 20 and spans[-1] > 0.9 * spans[-11] else 0.0
        # An open bracket still gives a lower bound, which is all that an optimistic solve is for.
        gives_up = optimistic and (len(spans) >= most or (len(spans) > 500 and spans[-1] > 0.9 * spans[-400]))
        if high < IMPOSSIBLE and (gives_up or spans[-1] <= tolerance * scale + noise):
            if discount == 1:
                return Settled(values, len(spans), spans[-1] / 2 / len(sweeps), (low + high) / 2 / len(sweeps))
            _blend(values, values, count, 0.0, -(low + high) / 2 / (1 - discount))
            return Settled(values, len(spans), spans[-1] / 2 / (1 - discount))
        # Where states cannot reach each other (whole cases against even demand, say), each class has its own
        # long-run cost, so the bracket stays open although every state's change has settled.
        if discount == 1 and len(spans) > 50 and spans[-1] > (1 - 1e-6) * spans[-40]:
            change = np.where(swept[:count] < IMPOSSIBLE, swept[:count] - values[:count], low)
            is_settled = np.abs(change - earlier_change).max() <= 1e-3 * tolerance * scale + noise
            if is_settled and (moved := float(np.abs(change - before_leap).max())) <= 10 * tolerance * scale:
                return Settled(values, len(spans), moved, change / len(sweeps))
            earlier_change = change
            if is_settled:
                # A cheaper class may be within reach at a price that it has not yet repaid. So leap very far ahead:
                # if the changes are the same there, no order leads to one.
                before_leap = change
                values[:count] += (change - low) * (_LEAP * scale / spans[-1])
                continue
        if len(spans) >= most:
            raise NotConvergedError(
                f"value iteration did not converge in {most:,} sweeps: the residual is {spans[-1]:.3g} on a cost of "
                f"about {scale:.6g} a cycle. Raise {'max_sweeps' if most == limits.sweeps else 'max_seconds'}, "
                "or use method 'lookahead'"
            )
        # A periodic chain makes plain iteration swing for ever. Damping stops that, and keeps the fixed point.
        if len(spans) > 8 and spans[-1] > 0.5 * spans[-3]:
            damping = _DAMPING
        _blend(values, swept, count, damping, swept[origin] + damping * (values[origin] - swept[origin]))
        values = swept


def _changes(old: Floats, new: Floats, count: int) -> tuple[float, float, float]:
    """The least and the greatest change, and the largest value."""
    parts = in_stretches(lambda first, end: _extremes(old, new, first, end), 0, count, count * _SECONDS_PER_VALUE)
    lows, highs, largest = zip(*parts, strict=True)
    return min(lows), max(highs), max(largest)


def _blend(old: Floats, new: Floats, count: int, damping: float, shift: float) -> None:
    in_stretches(lambda first, end: _mix(old, new, damping, shift, first, end), 0, count, count * _SECONDS_PER_VALUE)


@compiled(allocates=False)
def _extremes(old: Floats, new: Floats, first: int, end: int) -> tuple[float, float, float]:
    low, high, largest = FORBIDDEN, -FORBIDDEN, 0.0
    for place in range(first, end):
        before, after = old[np.uint64(place)], new[np.uint64(place)]
        if after < IMPOSSIBLE and before < IMPOSSIBLE:
            low, high, largest = min(low, after - before), max(high, after - before), max(largest, abs(after))
        elif after < IMPOSSIBLE or before < IMPOSSIBLE:  # it is not yet known which states are forbidden
            high = FORBIDDEN
    return low, high, largest


@compiled(allocates=False)
def _mix(old: Floats, new: Floats, damping: float, shift: float, first: int, end: int) -> None:
    for place in range(first, end):
        before, after = old[np.uint64(place)], new[np.uint64(place)]
        kept = damping * (before - after) if before < IMPOSSIBLE else 0.0
        new[np.uint64(place)] = after + kept - shift if after < IMPOSSIBLE else FORBIDDEN
