"""The days of a serial chain, played for many runs at once.

1. Deliveries arrive.
2. From the retailer up, each stage serves its backlog and then the day's demand. What it ships arrives at the start
   of the day that is the receiver's lead time ahead. The last stage's supplier never runs out.
3. On days R, 2R, ... a stage whose position is below S orders the difference, or the minimum order if that is
   more. The order is the next stage's demand on the same day.
4. Closing stock and backlog are counted.

A run opens with S on hand at every stage and nothing under way.
"""

from __future__ import annotations

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import compiled
from lotsizing.simulation.chain.description import Chain, column
from lotsizing.simulation.sampling import Stream, generator, quantiles

BLOCK = 128  # runs that are played together
HELD, OWED, DEMANDED, LATE, DAYS_SHORT, ORDERS = range(6)


def draw_block(chain: Chain, runs: int, seed: int, stream: Stream, block: int) -> Floats:
    """Customer demand by day and run, for one block of the `runs`."""
    shares = generator(seed, stream, block).random((min(BLOCK, runs - block * BLOCK), chain.warm_up + chain.days))
    return quantiles(chain.demand, shares).T.astype(np.float64, order="C")


def tallies(chain: Chain, levels: Ints, demand: Floats, *, service: bool = False) -> Floats:
    """Sums over the days after the warm-up, by kind, stage and run. The last four kinds need `service`."""
    stages, runs = len(chain.stages), demand.shape[1]
    lead_times = column(chain, "lead_time")
    rules = lead_times, column(chain, "review_period"), column(chain, "min_order").astype(np.float64)
    net = np.repeat(levels[:, None].astype(np.float64), runs, axis=1)
    under_way, sums = np.zeros((stages, lead_times.max(), runs)), np.zeros((6 if service else 2, stages, runs))
    _play(*rules, chain.warm_up, demand, net, np.zeros_like(net), under_way, np.zeros((2, runs)), sums)
    return sums


def run_costs(chain: Chain, sums: Floats) -> Floats:
    """The total cost of each run."""
    holding, backlog = column(chain, "holding_cost")[:, None], column(chain, "backlog_cost")[:, None]
    return (holding * sums[HELD] + backlog * sums[OWED]).sum(axis=0)


@compiled(allocates=False)
def _play(
    lead_times: Ints,
    review_periods: Ints,
    min_orders: Floats,
    warm_up: int,
    demand: Floats,
    net: Floats,  # on hand less backlog
    shortfall: Floats,  # S less the position
    under_way: Floats,  # by stage, day of arrival modulo the lead time, and run
    flow: Floats,  # what the stage in turn is asked for, and what it ships
    sums: Floats,
) -> None:
    stages, runs = net.shape
    for day in range(len(demand)):
        counted = day >= warm_up
        for run in range(runs):
            flow[0, run] = demand[day, run]
        slot_below = 0
        for stage in range(stages):
            slot = day % lead_times[stage]
            for run in range(runs):
                before, asked = net[stage, run], flow[0, run]
                after = before + under_way[stage, slot, run] - asked
                net[stage, run] = after
                flow[1, run] = asked + min(after, 0.0) - min(before, 0.0)
            if stage:  # into the slot that the stage below has just emptied
                for run in range(runs):
                    under_way[stage - 1, slot_below, run] = flow[1, run]
            slot_below = slot

            if counted:
                for run in range(runs):
                    closing = net[stage, run]
                    sums[HELD, stage, run] += max(closing, 0.0)
                    sums[OWED, stage, run] -= min(closing, 0.0)
            if counted and len(sums) > DEMANDED:
                for run in range(runs):
                    owed, asked = max(-net[stage, run], 0.0), flow[0, run]
                    sums[DEMANDED, stage, run] += asked
                    sums[LATE, stage, run] += min(owed, asked)
                    sums[DAYS_SHORT, stage, run] += min(owed, 1.0)

            threshold, minimum = 0.0 if (day + 1) % review_periods[stage] == 0 else np.inf, min_orders[stage]
            for run in range(runs):
                gap = shortfall[stage, run] + flow[0, run]
                order = max(gap, minimum) if gap > threshold else 0.0
                shortfall[stage, run] = gap - order
                flow[0, run] = order
            if counted and len(sums) > DEMANDED:
                for run in range(runs):
                    sums[ORDERS, stage, run] += min(flow[0, run], 1.0)
        for run in range(runs):
            under_way[stages - 1, slot_below, run] = flow[0, run]
