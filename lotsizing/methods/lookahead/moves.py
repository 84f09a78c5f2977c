"""Tables for the moves that lead between grid points: pooling two lots, and drawing a delivery's life."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lotsizing.methods.lookahead.grid import OUTSIDE, Grid, Indices, Shape, build_grid, index_of, kernel
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.transition import binomial_range


class Mixtures(NamedTuple):
    """Sparse matrices: row r of matrix m has the entries from starts[m, r] up to starts[m, r + 1]."""

    starts: Indices
    states: Indices
    weights: Floats


class Openings(NamedTuple):
    """The states in which a period can open."""

    free: Indices  # those that have room for another lot
    crowded: Indices  # those that get it by pooling two lots on the shelf, of which one may be the order itself
    pairs: Indices  # for each crowded state: the slot and level of those two lots, a row of `pools`, and the next row
    # that differs in more than the newer lot's level
    pools: Indices  # by the other lots, the pool's slot and its level: the state


@kernel
def _pair_up(grid: Grid, full: Indices, rows: Ints, levels: Ints, openings: Openings) -> tuple[int, int]:
    shape, count, used = grid.shape, 0, 0
    for state in full:
        found = 0
        for slot in range(len(levels)):
            levels[slot] = grid.levels[state, slot]
            if found < 4 and slot < shape.shelf and (levels[slot] > 0 or slot == len(levels) - 1):
                openings.pairs[count, found], openings.pairs[count, found + 1] = slot, levels[slot]
                levels[slot], found = 0, found + 2
        if found < 4:
            continue
        others = index_of(shape, grid.counts, levels)
        if rows[others] == OUTSIDE:
            rows[others], used = used, used + 1
            for slot in range(shape.shelf):
                for level in range(0 if levels[slot] else shape.top + 1):
                    levels[slot] = level
                    openings.pools[rows[others], slot, level] = index_of(shape, grid.counts, levels)
                    levels[slot] = 0
        openings.crowded[count], openings.pairs[count, 4] = state, rows[others]
        count += 1
    for row in range(count - 1, -1, -1):
        is_alike = row + 1 < count
        for column in (0, 1, 2, 4):
            is_alike = is_alike and openings.pairs[row, column] == openings.pairs[row + 1, column]
        openings.pairs[row, 5] = openings.pairs[row + 1, 5] if is_alike else row + 1
    return count, used


def grid_with_openings(shape: Shape, stride: int) -> tuple[Grid, Openings]:
    """Small grids are kept, since the items of an assortment ask for the same ones again and again."""
    slots, levels = shape.shelf + shape.lead, shape.top + shape.owed
    is_small = max(math.comb(slots, lots) * math.comb(levels, lots) for lots in range(shape.lots + 1)) < 20_000
    return (_kept_grid if is_small else _kept_grid.__wrapped__)(shape, min(stride, 2))


@lru_cache(maxsize=192)
def _kept_grid(shape: Shape, stride: int) -> tuple[Grid, Openings]:
    grid = build_grid(shape)
    is_opening = np.zeros(len(grid.room), np.bool_)
    is_opening[grid.tomorrow[stride] if stride < 2 else grid.tomorrow] = True
    is_full = grid.room == OUTSIDE
    free = np.flatnonzero(~is_full & (is_opening | (shape.lots == 1))).astype(np.uint32)
    full = np.flatnonzero(is_full & is_opening).astype(np.uint32)
    most = np.diff(grid.counts[0, max(shape.lots - 2, 0), shape.top : shape.top + 2])[0] if len(full) else 0
    pools = np.zeros((most, shape.shelf, shape.top + 1), np.uint32)
    openings = Openings(free, np.empty_like(full), np.empty((len(full), 6), np.uint32), pools)
    levels = np.empty(grid.levels.shape[1], np.int64)
    count, used = _pair_up(grid, full, np.full(len(grid.room), OUTSIDE), levels, openings)
    return grid, openings._replace(crowded=openings.crowded[:count], pools=pools[:used])


@kernel
def _share_binomials(step: float, chance: float, shares: Floats) -> None:
    for level in range(len(shares)):
        units = int(level * step)
        first, last, mass = binomial_range(units, chance)
        for count in range(first, last + 1):
            below = int(count / step)
            shares[level, below] += mass * (below + 1 - count / step)
            shares[level, min(below + 1, level)] += mass * (count / step - below)
            mass *= (units - count) / (count + 1) * chance / (1 - chance)


@kernel
def _shorten(grid: Grid, shorter: int, shares: Floats, levels: Ints, into: Mixtures, draw: int) -> None:
    """Of a delivery of n steps, m keep `shorter` periods less with the chance shares[n, m]."""
    shape, fresh, entry = grid.shape, grid.shape.shelf - 1, np.int64(into.starts[draw, 0])
    for state in range(len(grid.room)):
        delivery = max(grid.levels[state, fresh], 0)
        for moved in range(delivery + 1):
            if shares[delivery, moved] == 0:
                continue
            for slot in range(len(levels)):
                levels[slot] = grid.levels[state, slot]
            levels[fresh] -= moved
            levels[fresh - shorter] += moved
            index = index_of(shape, grid.counts, levels)
            if index == OUTSIDE:  # a lot too many: join the two oldest
                pooled, weighted, slot = 0, 0, 0
                for _ in range(2):
                    while levels[slot] == 0:
                        slot += 1
                    pooled, weighted, levels[slot] = pooled + levels[slot], weighted + slot * levels[slot], 0
                levels[int(weighted / pooled + 0.5)] = pooled
                index = index_of(shape, grid.counts, levels)
            into.states[entry], into.weights[entry] = index, shares[delivery, moved]
            entry += 1
        into.starts[draw, state + 1] = entry


def life_draws(grid: Grid, step: float, chances: Floats, by_unit: bool) -> Mixtures:
    """For each life but the longest, the move by which the part of a delivery that has no shorter one may get it."""
    top, ends, tables = grid.shape.top, [0], {}
    for shorter in (chances[1:].nonzero()[0] + 1).tolist():
        chance, shares = chances[shorter] / chances[: shorter + 1].sum(), np.zeros((top + 1, top + 1))
        if by_unit and chance < 1:
            _share_binomials(step, chance, shares)
            shares[shares < 1e-7] = 0.0
            shares /= shares.sum(axis=1, keepdims=True)
        else:
            shares += chance * np.eye(top + 1)
            shares[:, 0] += 1 - chance
        tables[shorter], deliveries = shares, np.maximum(grid.levels[:, grid.shape.shelf - 1], 0)
        ends.append(ends[-1] + np.count_nonzero(shares, axis=1)[deliveries].sum())
    starts = np.zeros((len(tables), len(grid.room) + 1), np.uint32)
    draws, starts[:, 0] = Mixtures(starts, np.empty(ends[-1], np.uint32), np.empty(ends[-1])), ends[:-1]
    for draw, (shorter, shares) in enumerate(tables.items()):
        _shorten(grid, shorter, shares, np.empty(grid.levels.shape[1], np.int64), draws, draw)
    return draws
