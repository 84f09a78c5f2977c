"""Optimistic values for stock above an unproved bound on the total.

Solving with no order past the bound gives a real policy, so its cost is an upper bound on the optimum. This module
gives a lower bound, by letting any state order past the bound at a cost that is too low. Where the two agree, the bound
has cost nothing, which proves the optimum. It holds where an order arrives at once, or stock is one number.

Let `credit` be the least that a unit in stock can have cost, with the holding since. Buying or keeping a unit then
never costs less than its credit rises. Forget the ages of a stock of s units after ordering. Its expected cost is at
least G(s): the period's cost if, once demand is known, any number of the units left may be thrown away at the waste
cost, plus the lowest value of any next state with as many units as are kept. By induction from the last period, every
stock of y units above the bound has a value of at least

    floor - credit * y,    where floor is the least of G(s) + credit * s over all s above the bound.

That one number is the last entry of a period's values. Once s is beyond all demand, G(s) + credit * s can only rise,
so the least is found in a finite table. An order past the bound costs at least its price and G.

The relaxation gains by freshening old stock and by skipping fixed costs, and pays for holding more than the bound. So
the bracket closes early where life is long beside the order cycle, which is where the proved caps give too many states.
"""

from __future__ import annotations

import numpy as np

from lotsizing.methods.sdp.backlog import level_costs
from lotsizing.methods.sdp.stage import Stage
from lotsizing.methods.sdp.state_reduction import UNBOUNDED, ReducedProblem
from lotsizing.methods.sdp.state_space import FORBIDDEN, Space, StateIndex, next_lots, row_start, seek, units_from
from lotsizing.methods.sdp.vector_instructions import scratch_zeros
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import compiled

_SECONDS_PER_STATE = 3e-9


def holds_for(model: ReducedProblem) -> bool:
    problem = model.problem
    pays = not problem.repeat and model.credits[-1] < (1 - 1e-11) * problem.terminal.salvage
    return (model.lead == 0 or model.on_a_line) and (model.netted or not problem.repeat) and not pays


def terminal_values(stage: Stage) -> Floats:
    """The values after the last period, optimistic or not."""
    there, salvage = stage.there, stage.model.problem.terminal.salvage
    values = there.new_values()
    if salvage and there.caps:
        refunds = np.arange(there.most_stock + 1.0) * -salvage
        _lower_to(there, refunds, refunds, values)
    if salvage and there.depth:
        *on_order, places = np.indices((*(most + 1 for most in there.on_order), there.depth), sparse=True)
        values[: there.origin] = salvage * (there.depth - places - sum(on_order)).ravel()
    if stage.most_stock[1] < UNBOUNDED:
        values[int(there.size)] = (stage.model.credits[-1] - salvage) * (stage.most_stock[1] + 1)
    return values


def open_the_bound(stage: Stage, later: Floats, values: Floats) -> None:
    """Lower each of `values` to the optimistic cost of an order past the bound, and set the last to the floor."""
    model, here, (earlier_bound, bound) = stage.model, stage.here, stage.most_stock
    credit = model.credits[stage.period - 1]
    levels = np.arange(earlier_bound + 1, bound + model.most_demand(stage.period, model.lead + 1) + 2)
    floors = np.minimum.accumulate((_pooled_costs(stage, later, levels) + credit * levels)[::-1])[::-1]
    values[int(here.size)] = floors[0]

    # The least order that passes the bound, by the stock that outlives the period. It may be a backlog.
    kept = np.arange(-here.depth, here.most_stock + 1)
    least = np.maximum(bound + 1 - kept, 1)
    margin = stage.rate("unit") - credit
    costs = stage.rate("fixed") + margin * (least if margin >= 0 else min(stage.largest, 1e30)) - credit * kept
    costs[(least > stage.largest) | (bound + 1 - np.maximum(kept, 0) > stage.cap)] = FORBIDDEN
    oldest = np.arange(1 if model.on_a_line else here.caps[0] + 1)
    by_oldest = floors.take(bound - earlier_bound + oldest, mode="clip") - credit * oldest
    line = values[: len(kept) if model.on_a_line else here.depth]
    np.minimum(line, costs[: len(line)] + by_oldest[0], out=line)
    if not model.on_a_line:
        _lower_to(here, costs[here.depth :], by_oldest, values)


def _pooled_costs(stage: Stage, later: Floats, levels: Ints) -> Floats:
    """G at these levels, which are consecutive."""
    model, there, bound, demand = stage.model, stage.there, stage.most_stock[1], stage.model.demand.of(stage.period)
    kept, discount = np.arange(levels[-1] + 1), model.problem.discount
    lowest = later[int(there.size)] - model.credits[stage.period] * kept
    lowest[: bound + 1] = FORBIDDEN
    lowest[: there.most_stock + 1] = _lowest_by_total(there, later)
    if model.life is None:
        costs, futures = level_costs(stage, levels), discount * lowest
    else:
        # A state whose oldest lot is above its cap is stored without the excess.
        excess, waste = model.end_cost(stage.period + 1, stage.period + 1) * kept[: bound + 1], stage.rate("waste")
        lowest[: bound + 1] = np.minimum.accumulate(lowest[: bound + 1] - excess) + excess
        costs = waste * demand.over(levels) + stage.rate("shortage") * demand.under(levels)
        futures = np.minimum.accumulate((stage.rate("holding") - waste) * kept + discount * lowest)
    line = np.append(discount * later[: there.depth], futures)
    reached = line.take(there.depth + np.arange(levels[0] - demand.high, levels[-1] - demand.low + 1), mode="clip")
    return costs + np.convolve(reached, demand.mass, "valid")


def _lowest_by_total(space: Space, values: Floats) -> Floats:
    def work(first: int, end: int) -> Floats:
        lowest = scratch_zeros(space.most_stock + 1)
        lowest[:] = FORBIDDEN
        _gather_lowest(space.index, values, lowest, scratch_zeros(len(space.caps), dtype=np.int64), first, end)
        return lowest

    if len(space.caps) == 1:
        return values[space.origin : int(space.size)]
    return np.min(space.in_shares(work, space.size * _SECONDS_PER_STATE), axis=0)


def _lower_to(space: Space, by_kept: Floats, by_oldest: Floats, values: Floats) -> None:
    def work(first: int, end: int) -> None:
        _lower_rows(space.index, by_kept, by_oldest, values, scratch_zeros(len(space.caps), dtype=np.int64), first, end)

    space.in_shares(work, space.size * _SECONDS_PER_STATE)


@compiled(allocates=False)
def _gather_lowest(index: StateIndex, values: Floats, lowest: Floats, lots: Ints, first: int, end: int) -> None:
    more = seek(index, lots, 1, first)
    start = row_start(index, lots)
    while more and start < end:
        kept = units_from(lots, 1, len(lots))
        for total in range(kept, min(kept + index.caps[0], index.totals[0]) + 1):
            lowest[total] = min(lowest[total], values[start])
            start += 1
        more = next_lots(index, lots, 1) >= 0


@compiled(allocates=False)
def _lower_rows(
    index: StateIndex, by_kept: Floats, by_oldest: Floats, values: Floats, lots: Ints, first: int, end: int
) -> None:
    more = seek(index, lots, 1, first)
    start = row_start(index, lots)
    while more and start < end:
        kept = units_from(lots, 1, len(lots))
        for oldest in range(min(index.caps[0], index.totals[0] - kept) + 1):
            values[start] = min(values[start], by_kept[kept] + by_oldest[oldest])
            start += 1
        more = next_lots(index, lots, 1) >= 0
