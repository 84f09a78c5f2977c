"""Tries a solved grid for size, by following its own orders on it."""

from __future__ import annotations

import numpy as np

from lotsizing.methods.lookahead.grid import Grid, Indices, kernel
from lotsizing.methods.lookahead.periods import FIRST_EXPIRY, Periods
from lotsizing.methods.lookahead.settings import SETTINGS
from lotsizing.methods.lookahead.summary import LARGEST, UNIT
from lotsizing.methods.lookahead.value_function import ValueFunction
from lotsizing.model.demand import Floats


def cramping(grid: Grid, periods: Periods, values: ValueFunction, least_periods: int) -> float:
    """What a higher top would save in a period, on runs from an empty shelf."""
    uniforms = np.random.default_rng(0).random((SETTINGS.scenarios, max(len(periods.rates), least_periods), 2))
    return _mean_saving(grid, periods, values.cost, values.ordered, uniforms)


@kernel
def _mean_saving(grid: Grid, periods: Periods, cost: Floats, ordered: Indices, uniforms: Floats) -> float:
    """Where an order fills the grid, its cost is continued past the top as a parabola."""
    saving, step = 0.0, periods.step
    for run in uniforms:
        state = grid.landmarks[1]
        for turn in range(len(run)):
            period, opening = turn % len(cost), state
            rates, costs, state = periods.rates[period], cost[period], np.int64(ordered[period, opening])
            steps = grid.levels[state, -1] if state != opening else 0
            if steps and grid.room[state] * step < periods.case and steps * step + periods.case <= rates[LARGEST]:
                bend = max(costs[state - 2] - 2 * costs[state - 1] + costs[state], 1e-12) if steps > 1 else 1e-12
                fall = max(costs[state - 1] - costs[state] - rates[UNIT] * step - bend / 2, 0.0)
                further = min(fall / bend, float(steps))
                saving += further * (fall - further * bend / 2)
            for rule in range(2):
                uniform = run[turn, rule] if periods.unmet[period, rule, 0] else -1.0
                for chance in periods.demand[period, rule, 0]:
                    uniform -= chance
                    if uniform < 0:
                        break
                    state = np.int64(grid.taken[rule, state])
            state = np.int64(grid.tomorrow[int(rates[FIRST_EXPIRY] == 1), state])
    return saving / (uniforms.shape[0] * uniforms.shape[1])
