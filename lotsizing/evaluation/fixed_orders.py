"""Simulates orders that are fixed in advance, and keeps track of whose units are wasted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotsizing.model.demand import Floats, Ints
from lotsizing.model.draws import Draws, draw
from lotsizing.model.problem import Problem
from lotsizing.model.transition import Dynamics, drawn_units, dynamics_of, life_hazards
from lotsizing.runtime.compiled import compiled

_SERVED, _DEMANDED, _OWN_WASTE, _EARLIER_WASTE = range(4)


class Followed(NamedTuple):
    # Four rows by run: the units served and demanded in the periods covered, the waste of the first order, and that
    # of the stock that was on hand or on order before it.
    by_run: Floats
    stock_by_age: Floats  # the mean at the end of each period
    waste: Floats  # the mean of each period


class _Shelves(NamedTuple):
    """The stock of all runs. The runs lie along the last axis, so that every loop compiles to vector instructions."""

    lots: Ints  # by the period of expiry; stock that never expires moves down a row each period
    filled: NDArray[np.bool_]  # the rows of `lots` that may hold any
    shares: Floats  # of each lot, that of the first order and that of the earlier stock; with full lives, of one run
    owed: Ints


def follow_orders(problem: Problem, orders: list[int], covered: range, runs: int, seed: int) -> Followed:
    """Play `orders`, one a period. Where units of several deliveries expire together, they are sold in proportion."""
    dynamics, hazards, ages, stock = dynamics_of(problem), life_hazards(problem), problem.ages, problem.stock
    opening = np.array(stock.on_hand[::-1] + (0,) * (len(orders) + 1))
    shares = np.zeros((len(opening), 2, runs if len(hazards) > 1 else 1))
    shares[:ages, 1] = 1.0
    lots = np.empty((len(opening), runs), np.int64)
    lots[:] = opening[:, None]
    shelves = _Shelves(lots, opening > 0, shares, np.full(runs, stock.backlog))
    followed = Followed(np.zeros((4, runs)), np.zeros((len(orders), ages)), np.zeros(len(orders)))
    for index, delivery in enumerate([*stock.on_order, *orders][: len(orders)]):
        draws = draw(problem, index + 1, runs, seed)
        _follow(dynamics, hazards, shelves, index, delivery, draws, index + 1 in covered, followed)
    return Followed(followed.by_run, followed.stock_by_age / runs, followed.waste / runs)


@compiled(allocates=False)
def _total(lot: Ints) -> int:
    total = 0
    for run in range(len(lot)):  # unlike `sum`, this is vectorised
        total += lot[run]
    return total


@compiled(allocates=False)
def _follow(
    dynamics: Dynamics,
    hazards: Floats,
    shelves: _Shelves,
    index: int,
    delivery: int,
    draws: Draws,
    is_covered: bool,
    followed: Followed,
) -> None:
    lots, filled, shares, unmet = shelves
    runs, freshest, by_run = len(unmet), index + dynamics.ages, followed.by_run
    sources = 1.0 * (index == dynamics.lead_time), 1.0 * (index < dynamics.lead_time)
    if len(hazards) == 1:
        for run in range(runs):
            lots[freshest, run] = delivery
        shares[freshest, 0, 0], shares[freshest, 1, 0] = sources
    for run in range(runs if len(hazards) > 1 else 0):
        left = delivery
        for age in range(len(hazards)):
            arriving, lot = (
                drawn_units(dynamics.life_by_unit, left, hazards[age], draws.lives[run, age]),
                freshest - age,
            )
            lots[lot, run], left = lots[lot, run] + arriving, left - arriving
            for source in range(2 if arriving else 0):
                shares[lot, source, run] += arriving / lots[lot, run] * (sources[source] - shares[lot, source, run])
    for age in range(len(hazards)):
        filled[freshest - age] |= delivery > 0

    # What one stream leaves unmet joins the other, which changes nothing: the shelf is empty by then.
    for turn in range(int(dynamics.lifo), 2):
        demand, asked = draws.freshest_first if turn else draws.oldest_first, 0
        for run in range(runs):
            unmet[run] += demand[run]
            asked += unmet[run]
        for place in range(dynamics.ages + 1 if asked else 0):
            row = freshest - place if turn else index + place
            lot = lots[row]
            for run in range(runs if filled[row] else 0):
                taken = min(lot[run], unmet[run])
                lot[run], unmet[run] = lot[run] - taken, unmet[run] - taken
    for run in range(runs if is_covered else 0):
        demanded = draws.oldest_first[run] + draws.freshest_first[run]
        by_run[_SERVED, run] += max(demanded - unmet[run], 0)
        by_run[_DEMANDED, run] += demanded
    for run in range(runs if dynamics.lost else 0):
        unmet[run] = 0

    if not dynamics.expires:
        filled[freshest] = True
        for run in range(runs):
            lots[freshest, run] += lots[index, run]
    elif filled[index]:
        for run in range(runs):
            column = min(run, shares.shape[2] - 1)
            by_run[_OWN_WASTE, run] += lots[index, run] * shares[index, 0, column]
            by_run[_EARLIER_WASTE, run] += lots[index, run] * shares[index, 1, column]
        followed.waste[index] = _total(lots[index])
    for age in range(dynamics.ages):
        if filled[freshest - age]:
            followed.stock_by_age[index, age] = _total(lots[freshest - age])
            filled[freshest - age] = followed.stock_by_age[index, age] > 0
