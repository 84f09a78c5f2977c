"""The states with a backlog, where each unit of a delivery draws its own life.

The backlog takes the oldest units of a delivery (the freshest under lifo), so the lives that are left depend on its
size, and it cannot be netted off the stock on order. These states have no stock on hand. They form a full array by each
delivery to come and the backlog, in which a state that no order within the caps leads to is FORBIDDEN.

Where the depth is clipped, the optimistic value of the deepest backlog is the cheaper of owing that much for another
period and jumping, at no cost, to the best state of all.
"""

from __future__ import annotations

import itertools
import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lotsizing.methods.sdp.backlog import beyond_the_depth
from lotsizing.methods.sdp.choosing import TIE
from lotsizing.methods.sdp.stage import Stage
from lotsizing.methods.sdp.state_space import FORBIDDEN, IMPOSSIBLE, Space
from lotsizing.model.demand import Floats, Ints


def sweep(stage: Stage, later: Floats, drawn: Floats, optimistic: bool, values: Floats) -> Ints:
    """Fill `values`, and return the orders. `drawn` is the cost of each pair once the lives are known."""
    here, rules = stage.here, stage.model.problem.ordering
    if not here.depth:
        return np.zeros(0, np.int64)
    sizes = np.arange(min(stage.largest, stage.cap + here.depth) + 1)
    arriving, *to_come = (*(most + 1 for most in here.on_order), len(sizes))
    # Each array below has a row for every combination of the deliveries to come, the order being the last of them.
    waiting, arrived = _still_owed(stage, later, to_come, optimistic), _served(stage, drawn, to_come)
    backlogs = np.arange(here.depth, 0, -1)
    net = np.arange(arriving)[:, None] - backlogs
    served = arrived[:, np.clip(net, 0, arrived.shape[1] - 1), backlogs - 1]
    costs = np.where(net >= 0, served, waiting[:, np.maximum(-net, 1) - 1])
    costs = np.moveaxis(costs, 1, 0).reshape(-1, len(sizes), here.depth)
    allowed = (sizes == 0) | ((sizes >= rules.smallest) & (sizes % rules.case_size == 0))
    costs = (
        costs + np.where(allowed, stage.rate("fixed") * (sizes > 0) + stage.rate("unit") * sizes, FORBIDDEN)[:, None]
    )
    least = costs.min(axis=1, keepdims=True)
    values[:] = np.where(least > IMPOSSIBLE, FORBIDDEN, least).ravel()
    if stage.clipped and optimistic:
        deepest = np.zeros(int(stage.there.size), bool)
        deepest[: stage.there.origin : here.depth] = True
        staying = stage.rate("shortage") * here.depth + stage.model.problem.discount * later[0]
        values[:: here.depth] = min(staying, stage.model.problem.discount * later[: len(deepest)][~deepest].min())
    return np.argmax(costs <= least + TIE * np.abs(least), axis=1).ravel()


def _still_owed(stage: Stage, later: Floats, to_come: list[int], optimistic: bool) -> Floats:
    """The expected cost by the units still owed after the delivery, from one up."""
    model, there, depth, demand = stage.model, stage.there, stage.here.depth, stage.model.demand.of(stage.period)
    stored = later[: there.origin].reshape(*(most + 1 for most in there.on_order), there.depth)
    stored = stored[tuple(map(slice, to_come))].reshape(-1, there.depth)
    is_flat = optimistic or not stage.clipped
    beyond = np.repeat(stored[:, :1], demand.high, axis=1) if is_flat else beyond_the_depth(stage, stored)
    reached = np.hstack([beyond, stored])[:, ::-1][:, demand.low : depth + demand.high]
    expected = np.einsum("ijk,k->ij", sliding_window_view(reached, len(demand.mass), axis=1), demand.mass)
    return stage.rate("shortage") * (np.arange(1, depth + 1) + demand.mean) + model.problem.discount * expected


def _served(stage: Stage, drawn: Floats, to_come: list[int]) -> Floats:
    """The expected cost by the units that the backlog leaves of the delivery, and by that backlog from one up."""
    model, pairs, ages, depth = stage.model, stage.pairs, stage.model.problem.ages, stage.here.depth
    most = pairs.caps[ages]
    splits, chances = _lives_left(tuple(model.life_chances), model.lifo, most, depth)
    costs = np.full((*to_come, most + 2, depth), FORBIDDEN)  # one size too many stands for all that are too large
    lots, totals = np.zeros((len(splits), len(pairs.caps)), np.int64), splits.sum(axis=1)
    lots[:, ages + 1 - splits.shape[1] : ages + 1] = splits[:, ::-1]
    firsts = np.searchsorted(totals, np.arange(most + 1))
    for deliveries in itertools.product(
        *(range(min(size, cap + 1)) for size, cap in zip(to_come, pairs.caps[ages + 1 :], strict=True))
    ):
        lots[:, ages + 1 :] = deliveries
        places = pairs.places(lots, np.zeros(len(lots), np.int64))
        known = np.where(places < 0, FORBIDDEN, drawn[places])
        costs[deliveries][:-1] = np.add.reduceat(chances * known, firsts, axis=1).T
    return costs.reshape(math.prod(to_come), most + 2, depth)


@lru_cache(maxsize=2)
def _lives_left(chances: tuple[float, ...], lifo: bool, most: int, depth: int) -> tuple[Ints, Floats]:
    """Each split by life of up to `most` units, and by backlog its chance among the splits of that many.

    A backlog of one unit more comes to the same as adding a unit of random life and then serving one.
    """
    from scipy import special

    splits = np.zeros((1, 0), np.int64)
    for chance in chances:
        room = (most - splits.sum(axis=1)) * (chance > 0) + 1
        units = np.arange(room.sum()) - np.repeat(np.cumsum(room) - room, room)
        splits = np.column_stack([np.repeat(splits, room, axis=0), units])
    splits = splits[np.argsort(splits.sum(axis=1), kind="stable")]
    count, rows, none = len(chances), np.arange(len(splits)), np.zeros(len(splits), np.int64)
    space = Space.of([most] * count, [1] * count, [most] * count)
    row_at = np.zeros(int(space.size), np.int64)
    row_at[space.places(splits, none)] = rows
    moves = []
    for life in np.flatnonzero(chances):
        moved = splits.copy()
        moved[:, life] += 1
        moved[rows, np.argmax(moved > 0, axis=1) if lifo else count - 1 - np.argmax(moved[:, ::-1] > 0, axis=1)] -= 1
        moves.append((chances[life], row_at[space.places(moved, none)]))
    logs = special.xlogy(splits, chances) - special.gammaln(splits + 1)
    weights = [np.exp(special.gammaln(splits.sum(axis=1) + 1) + logs.sum(axis=1))]
    for _ in range(depth):
        weights.append(sum(np.bincount(targets, chance * weights[-1], len(rows)) for chance, targets in moves))
    return splits, np.array(weights[1:])
