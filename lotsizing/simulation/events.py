"""A `Problem` as discrete events on dated lots. It shares no code with the exact solver or the evaluator.

Every order is a lot, with a time of arrival and a time of expiry. Events of the same instant go in the order review,
delivery, demand, expiry; the clock then moves on, and what is on the shelf is charged for the time that passes.
The lead time is fixed, and units that arrive with a shorter life join the lot that expires when they do.
So one calendar serves all runs, and the kernel plays each event for many runs at once.
Quantities are whole numbers held as floats, which vectorise better.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lotsizing.model.costs import COST_KINDS
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.runtime.compiled import compiled
from lotsizing.simulation.sampling import quantiles

REVIEW, DELIVERY, DEMAND, LIFO_DEMAND, EXPIRY, CLOCK, END = range(7)
FIXED, UNIT, HOLDING, SHORTAGE, WASTE = range(5)  # as in COST_KINDS
ON_SHELF, IN_TRANSIT, OWED = range(3)


class Schedule(NamedTuple):
    """All that the kernel knows of a problem. Time counts from 0, and lot k arrives at time k - ages."""

    calendar: Ints  # a row for each event: time, kind, lot
    rates: Floats  # by time and kind, with discounting or averaging folded in
    opening_lots: Floats
    opening_totals: Floats
    ages: int
    expires: bool
    freshest_first: bool
    backorders: bool
    case_size: float
    smallest: float
    largest: float
    salvage: float  # discounted
    final_shortage: float


def weights(problem: Problem, warm_up: int, length: int) -> Floats:
    """What each simulated period's cost counts for.

    A problem that repeats runs for `warm_up` and then `length` periods, each rounded up to whole cycles, and the
    second stretch stands for all time after the first.
    """
    if not problem.repeat:
        return problem.discount ** np.arange(problem.horizon, dtype=np.float64)
    warm_up, length = (-(-periods // problem.horizon) * problem.horizon for periods in (warm_up, length))
    if problem.discount == 1:
        return np.concatenate([np.zeros(warm_up), np.full(length, 1 / length)])
    shares = problem.discount ** np.arange(warm_up + length, dtype=np.float64)
    shares[warm_up:] /= -np.expm1(length * np.log(problem.discount))
    return shares


def schedule(problem: Problem, weight: Floats) -> Schedule:
    """The events of as many periods as there are weights."""
    ages, stock, rules, expires = problem.ages, problem.stock, problem.ordering, problem.shelf_life is not None
    events = []
    for time in range(len(weight)):
        events += [(time, REVIEW, time + ages + problem.lead_time), (time, CLOCK, 0)]
        events += [(time, DELIVERY, time + ages), (time, DEMAND, time + ages if expires else 0)]
    if (
        any(len(problem.streams(period)[1]) > 1 for period in range(1, problem.horizon + 1))
        and problem.issuing == "fifo"
    ):
        events += [(time, LIFO_DEMAND, time + ages if expires else 0) for time in range(len(weight))]
    events.append((len(weight) - 1, END, 0))
    if expires:
        events += [(lot, EXPIRY, lot) for lot in range(len(weight))]  # `ages` periods after it arrives
    by_period = np.array([getattr(problem.costs, kind) for kind in COST_KINDS]).T
    return Schedule(
        calendar=np.array(sorted(events), dtype=np.int64),
        rates=np.ascontiguousarray(by_period[np.arange(len(weight)) % problem.horizon] * weight[:, None]),
        opening_lots=np.array([*reversed(stock.on_hand), *stock.on_order], dtype=np.float64),
        opening_totals=np.array([sum(stock.on_hand), sum(stock.on_order), stock.backlog], dtype=np.float64),
        ages=ages,
        expires=expires,
        freshest_first=problem.issuing == "lifo",
        backorders=problem.unmet_demand == "backorder",
        case_size=float(rules.case_size),
        smallest=float(rules.smallest),
        largest=np.inf if rules.largest is None else float(rules.largest),
        salvage=problem.terminal.salvage * problem.discount ** len(weight),
        final_shortage=problem.terminal.shortage * problem.discount ** len(weight),
    )


def demands(problem: Problem, shares: Floats, second_stream: bool = False) -> Floats:
    """The demand, by time and run, that uniform `shares` stand for: at the DEMAND events, or the LIFO_DEMAND ones."""
    drawn, stream = np.empty(shares.shape), int(second_stream or problem.issuing == "lifo")
    for index in range(min(problem.horizon, len(shares))):
        times = slice(index, None, problem.horizon)
        drawn[times] = quantiles(problem.streams(index + 1)[stream], shares[times])
    return drawn


def opening(plan: Schedule, runs: int) -> tuple[Floats, Floats, Floats]:
    """The lots, the totals and the costs by kind of `runs` runs at time 0."""
    lots = np.zeros((len(plan.opening_lots) + len(plan.rates), runs))
    lots[: len(plan.opening_lots)] = plan.opening_lots[:, None]
    return lots, np.repeat(plan.opening_totals[:, None], runs, axis=1), np.zeros((len(COST_KINDS), runs))


@compiled(allocates=False)
def play(
    plan: Schedule, first: int, last: int, levels: Floats, demand: Floats, lots: Floats, totals: Floats, costs: Floats
) -> None:
    """Play the events from `first` up to `last`.

    A review orders by the (s, S) row of `levels` for its period. With no rows, the caller has filled the lot.
    `demand` is by time and run. A second stream's rows follow those of the first.
    """
    runs, case_size, smallest, largest = demand.shape[1], plan.case_size, plan.smallest, plan.largest
    calendar, rates = plan.calendar, plan.rates
    for event in range(first, last):
        time, kind, lot = calendar[event, 0], calendar[event, 1], calendar[event, 2]
        if kind == REVIEW:
            if len(levels):
                reorder_at, up_to = levels[time % len(levels), 0], levels[time % len(levels), 1]
                for run in range(runs):
                    position = totals[ON_SHELF, run] + totals[IN_TRANSIT, run] - totals[OWED, run]
                    order = min(max(np.ceil((up_to - position) / case_size) * case_size, smallest), largest)
                    lots[lot, run] = order if position <= reorder_at else 0.0
            fixed, unit = rates[time, FIXED], rates[time, UNIT]
            for run in range(runs):
                order = lots[lot, run]
                totals[IN_TRANSIT, run] += order
                costs[FIXED, run] += fixed * min(order, 1.0)
                costs[UNIT, run] += unit * order
        elif kind == DELIVERY:
            for run in range(runs):
                arriving = lots[lot, run]
                totals[IN_TRANSIT, run] -= arriving
                totals[ON_SHELF, run] += arriving
            if not plan.expires:  # age does not matter, so lot 0 holds the whole shelf
                for run in range(runs):
                    lots[0, run] = totals[ON_SHELF, run]
        elif kind in (DEMAND, LIFO_DEMAND):
            row, freshest_first = time + len(rates) * (kind == LIFO_DEMAND), plan.freshest_first or kind == LIFO_DEMAND
            for run in range(runs):
                wanted = totals[OWED, run] + demand[row, run]
                totals[OWED, run] = wanted
                totals[ON_SHELF, run] = max(totals[ON_SHELF, run] - wanted, 0.0)
            oldest = lot - plan.ages if plan.expires else lot
            for turn in range(lot - oldest + 1):
                source = lot - turn if freshest_first else oldest + turn
                for run in range(runs):
                    left = lots[source, run] - totals[OWED, run]
                    lots[source, run] = max(left, 0.0)
                    totals[OWED, run] = max(-left, 0.0)
        elif kind == EXPIRY:
            waste = rates[time, WASTE]
            for run in range(runs):
                expired = lots[lot, run]
                totals[ON_SHELF, run] -= expired
                costs[WASTE, run] += waste * expired
        elif kind == END:
            for run in range(runs):
                costs[UNIT, run] -= plan.salvage * (totals[ON_SHELF, run] + totals[IN_TRANSIT, run])
                costs[SHORTAGE, run] += plan.final_shortage * totals[OWED, run]
        else:
            shortage, stays_owed = rates[time, SHORTAGE], 1.0 if plan.backorders else 0.0
            for run in range(runs):
                unmet = totals[OWED, run]
                costs[SHORTAGE, run] += shortage * unmet
                totals[OWED, run] = stays_owed * unmet
            holding = rates[time, HOLDING]
            for run in range(runs):
                costs[HOLDING, run] += holding * totals[ON_SHELF, run]


@compiled(allocates=False)
def costs_of_levels(
    plan: Schedule, candidates: Floats, blocks: Floats, lots: Floats, totals: Floats, costs: Floats, means: Floats
) -> None:
    """Fill `means` with each candidate's mean cost over the same `blocks` of demand, each by time and run."""
    runs = blocks.shape[2]
    for candidate in range(len(candidates)):
        for run in range(runs):
            for kind in range(len(costs)):
                costs[kind, run] = 0.0
        for block in range(len(blocks)):
            for lot in range(len(plan.opening_lots)):
                for run in range(runs):
                    lots[lot, run] = plan.opening_lots[lot]
            for row in range(len(totals)):
                for run in range(runs):
                    totals[row, run] = plan.opening_totals[row]
            play(plan, 0, len(plan.calendar), candidates[candidate], blocks[block], lots, totals, costs)
        total = 0.0
        for kind in range(len(costs)):
            for run in range(runs):
                total += costs[kind, run]
        means[candidate] = total / (runs * len(blocks))
