"""Demand that is known in advance.

The cost then has a sharp dip wherever stock lasts for whole periods, and interpolation would blur the dips. So the grid
solves a nearby problem whose demands are whole steps, which needs none. Real stock is measured on a scale that takes
the real demand of any number of periods to the rounded one, so that the dips of the two problems meet.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from lotsizing.methods.lookahead.policy import LookaheadPolicy
from lotsizing.methods.lookahead.summary import LARGEST, MEAN, UNLIMITED, Summary, summarise
from lotsizing.model.demand import Demand, Floats, Ints
from lotsizing.model.ordering import Ordering
from lotsizing.model.problem import Problem


def _in_whole_steps(demand: Demand, scale: float, step: float) -> Demand:
    """The running total is rounded, so errors do not add up. No demand is rounded away."""
    units = np.array([len(demand.probabilities(period + 1)) - 1 for period in range(len(demand.mean))])
    steps = np.maximum(np.diff(np.rint(units.cumsum() * scale / step), prepend=0), units > 0)
    return Demand("deterministic", tuple((steps * step).tolist()), (0.0,) * len(units))


class CertainPolicy(LookaheadPolicy):
    """Its grid has no lead time, since the stock at a delivery can be foreseen."""

    def _for_grid(self, summary: Summary) -> tuple[Problem, Summary]:
        problem, rules, self._real = self.problem, self.problem.ordering, summary
        maxima = summary.rates[:, LARGEST].astype(np.int64)
        limits = [size for size in (rules.case_size, rules.smallest, *maxima) if 1 < size < UNLIMITED]
        step = int(self._layout.step)
        if step > 1:  # a common factor of all quantities makes a step that needs no rounding
            step = max(step, math.gcd(*map(int, summary.moments.flat), *limits))
        self._layout, case = self._layout._replace(step=float(step)), max(rules.case_size // step, 1) * step
        self._shrink = scale = min(case / rules.case_size, 1.0)  # of all quantities, so that a case is whole steps
        smallest = max(round(rules.smallest * scale / case), 1) * case
        largest = tuple(most and max(int(most * scale + 1e-6), smallest) for most in maxima.tolist())
        problem = replace(
            problem,
            demand=_in_whole_steps(problem.demand, scale, step),
            lifo_demand=problem.lifo_demand and _in_whole_steps(problem.lifo_demand, scale, step),
            costs=replace(problem.costs, fixed=tuple(scale * fixed for fixed in problem.costs.fixed)),
            ordering=Ordering(case, smallest, largest),
        )
        return problem, summarise(problem)

    def _scale(self, index: int) -> tuple[Floats, Floats]:
        """Units and the steps that they stand for, from a vast backlog to a vast stock."""
        start, vast = index + self._layout.skipped, 1e10
        real, rounded = (each.demand_ahead(start)[:, MEAN] for each in (self._real, self._summary))
        steps = np.array([-vast * self._shrink, *rounded, rounded[-1] + vast * self._shrink]) / self._layout.step
        return np.array([-vast, *real, real[-1] + vast]), steps

    def _totals(self, stock: Floats, units: Floats) -> Floats:
        """The running totals of the backlog and the lots, oldest first, without what will expire unsold."""
        totals = [-stock[self.problem.ages]]
        for left, lot in enumerate(stock[: self.problem.ages][::-1].tolist(), 1):
            totals.append(min(totals[-1] + lot, units[left + 1] if self.problem.shelf_life else np.inf))
        return np.array(totals)

    def _prices(self, index: int, stock: Floats, orders: Floats) -> Floats:
        (units, steps), step, ages = self._scale(index), self._layout.step, self.problem.ages
        totals, placed = self._totals(stock, units), np.zeros_like(stock)
        levels = np.floor(np.interp(totals, units, steps) + 1e-6)
        placed[:ages], placed[ages] = np.diff(np.maximum(levels, 0))[::-1] * step, max(-levels[-1], 0) * step
        useful, start = totals[-1], levels[-1]
        if self.problem.issuing == "lifo" and self.problem.shelf_life:  # only lots that outlive the order add to it
            expired = np.clip(units.searchsorted(orders) - 2, 0, ages)
            useful, start = useful - np.maximum(totals[expired], 0), start - np.maximum(levels[expired], 0)
        end = np.interp(useful + orders, units, steps)
        if self.problem.ordering.case_size >= step:  # cases stay whole, as long as they last for the right periods
            lasts = units.searchsorted(useful + orders, "right")
            end = np.clip(start + orders * self._shrink / step, steps[lasts - 1], steps[lasts] - 1)
        added = end - start
        below = np.floor(added + 1e-6)
        low, high = super()._prices(index, placed, np.append(below, below + 1) * step).reshape(2, -1)
        return low + (added - below) * (high - low)

    def _costs(self, index: int, stock: Floats, orders: Floats) -> Floats:
        return super()._costs(index, stock, orders) / self._shrink

    def _decide(self, index: int, stocks: Floats, orders: Ints) -> None:
        """Every order that ends in a dip or on the grid is priced."""
        rules, (units, steps) = self.problem.ordering, self._scale(index)
        grid_points = np.interp(np.arange(self._layout.shape.top + 1), steps, units)
        for row, stock in enumerate(stocks):
            totals = self._totals(stock, units)
            dips = units[1:][units[1:] <= grid_points[-1], None] - np.unique(totals[-1] - np.maximum(totals, 0))
            cases = np.append(dips, np.append(units[1 : len(dips) + 1], grid_points) - totals[-1]) / rules.case_size
            sizes = np.append(np.floor(cases), np.ceil(cases)) * rules.case_size
            sizes = np.append(sizes[sizes + totals[-1] <= grid_points[-1]], 0)
            sizes = np.unique(np.append(0, sizes.clip(rules.smallest, self._real.rates[index, LARGEST])))
            orders[row] = sizes[np.argmin(self._costs(index, stock, sizes) + self._doubt * sizes)]
