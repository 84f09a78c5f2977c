"""A plain vectorised NumPy SDP for repeating, discounted lost-sales problems: the baseline for speed, and a check."""

from __future__ import annotations

import numpy as np

import lotsizing as ls


def plain_value_iteration(problem: ls.Problem) -> float:
    """The optimum from empty shelves, for one repeating period with a lead time and a maximum order."""
    life, sizes, discount = problem.shelf_life, problem.ordering.maximum + 1, problem.discount
    rates = {kind: rate[0] for kind, rate in vars(problem.costs).items()}
    mass = problem.demand.probabilities(1)
    shape = (sizes,) * (life + problem.lead_time - 1)
    lots = np.repeat(np.indices(shape).reshape(len(shape), -1, 1), len(mass), axis=2)  # [lot, state, demand]
    unmet = np.tile(np.arange(len(mass)), (lots.shape[1], 1))
    for lot in range(life) if problem.issuing == "fifo" else reversed(range(life)):
        taken = np.minimum(lots[lot], unmet)
        lots[lot] -= taken
        unmet -= taken
    costs = (rates["waste"] * lots[0] + rates["holding"] * lots[1:life].sum(axis=0) + rates["shortage"] * unmet) @ mass
    prices = rates["unit"] * np.arange(sizes) + rates["fixed"] * (np.arange(sizes) > 0)
    rows = np.ravel_multi_index(tuple(lots[1:]), shape[1:])

    values = np.zeros(len(costs))
    while True:
        future = np.einsum("sdq,d->sq", values.reshape(-1, sizes)[rows], mass)
        change = costs + (prices + discount * future).min(axis=1) - values
        values += change
        if np.ptp(change) < 1e-9 * abs(change[0]):
            return float(values[0] + change[0] * discount / (1 - discount))
        values -= values[0]
