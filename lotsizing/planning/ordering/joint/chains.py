"""A slow item as a small Markov chain: every stock that it can reach, its orders there, and where demand leads."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from lotsizing.model import forward
from lotsizing.model.costs import COST_KINDS
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.draws import Draws
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row
from lotsizing.planning.inputs.supplier import Terms
from lotsizing.planning.ordering.joint.members import Member, economic_lot

BARRED = 1e30  # the cost of an order that is not allowed
_MOST_UNITS = 150  # sold in the time that one order may last
_MOST_OUTCOMES = 200_000  # of all choices together
_LEAST_RISK = 1e-3


class Caps(NamedTuple):
    """The largest order that is tried, and the inventory position that only a first lot may pass."""

    order: int
    position: int


@dataclass(frozen=True)
class Chain:
    """A *choice* is a stock with an order. Those of the stock s are the choices from `starts[s]` up to the next start.

    Stock 0 is today's, and is never returned to. An *outcome* is the demand of a period.
    """

    orders: Ints
    starts: Ints
    picks: Ints  # by choice, the place of its order in `orders`
    targets: Ints  # choices x outcomes: the next stock
    chances: Floats  # periods x outcomes
    costs: Floats  # periods x choices
    usual: Ints  # by period, the outcome if demand keeps to its mean


def caps_of(members: Sequence[Member], terms: Terms, cycle: float) -> list[Caps] | None:
    """Generous limits for items whose deliveries usually last `cycle` periods. None if one is no slow item."""
    caps = []
    for member in members:
        if (found := _sellable(member, cycle)) is None:
            return None
        caps.append(found)
    # An order may be topped up with goods that will not sell, and any one item may then give all that is lacking.
    value = sum(member.unit_cost * cap.order for member, cap in zip(members, caps, strict=True))
    is_free_in_reach = terms.free_from < max(value, terms.min_value) + terms.fee
    lacking = max((terms.top_value if is_free_in_reach else terms.min_value) - value, 0)
    for at, (member, cap) in enumerate(zip(members, caps, strict=True)):
        rules, more = member.problem.ordering, math.ceil(lacking / (member.unit_cost or math.inf))
        order = max(math.ceil((cap.order + more) / rules.case_size) * rules.case_size, rules.smallest)
        van = terms.max_cases * member.case + rules.case_size  # and a case more, which shows that an order was cut
        room = min(van, math.inf if rules.largest is None else rules.largest)
        caps[at] = Caps(int(min(order, room)), cap.position + more * (member.problem.lead_time + 2))
    return caps


def _sellable(member: Member, cycle: float) -> Caps | None:
    """Past these, a unit has less than half the chance of being sold that would pay for it."""
    problem, rates = member.problem, member.problem.costs
    lasts = math.ceil(max(2 * cycle + 2, 1.5 * economic_lot(member)[0] / max(member.daily, 1e-9)))
    life = problem.shelf_life or math.inf
    lasts = int(min(lasts, life, member.reach))
    surplus = rates.holding[0] * lasts + (member.unit_cost + rates.waste[0]) * (lasts == life)
    risk = max(surplus / (surplus + max(rates.shortage[0] - member.unit_cost, 1e-9)) / 2, _LEAST_RISK)
    levels, demand = [], problem.total_demand
    for periods, tail in ((lasts, risk), (lasts + problem.lead_time, risk / 2)):
        totals = np.convolve(demand.mean, np.ones(periods), "valid")
        if totals.max() > _MOST_UNITS:
            return None
        busiest = (demand.probabilities(int(totals.argmax()) + 1 + ahead) for ahead in range(periods))
        levels.append(int(reduce(np.convolve, busiest).cumsum().searchsorted(1 - tail)))
    return Caps(*levels)


def _orders(problem: Problem, caps: Caps) -> Ints:
    return np.append(0, np.arange(problem.ordering.smallest, caps.order + 1, problem.ordering.case_size))


def least_choices(problem: Problem, caps: Caps) -> float:
    """About how many choices the chain has at least: those in which no lot has been opened."""
    if caps.position > 4 * _MOST_UNITS:
        return math.inf
    room = caps.position + problem.ordering.smallest
    lot, ways = np.bincount(_orders(problem, caps)).astype(np.float64), np.ones(1)
    for _ in range(problem.ages + problem.lead_time + 1):
        ways = np.convolve(ways, lot)[:room]
    return float(ways.sum())


def chain_of(member: Member, caps: Caps, periods: int, most_choices: float) -> Chain | None:
    """None if it is too large. In `periods` past its own horizon, the item costs nothing and is not ordered."""
    problem, orders = member.problem, _orders(member.problem, caps)
    opening, smallest = as_row(problem, problem.stock), problem.ordering.smallest
    most = max(int(opening.sum() + member.alongside + orders[-1]), caps.position + smallest)
    if (most + 1) ** len(opening) >= 2**63:
        return None
    digits = (most + 1) ** np.arange(len(opening))
    demands, chances, usual = _outcomes(problem, most)

    stocks, known, targets, measures = opening[None, :], [np.array([-1])], [], []
    picks: list[Ints] = []
    while len(stocks):
        fits = stocks.sum(axis=1)[:, None] + orders - smallest < caps.position
        stock, pick = np.nonzero(fits | (orders == 0) | (not picks))
        arriving = orders[pick] + member.alongside * (not picks)
        picks.append(pick)
        if sum(map(len, picks)) > min(most_choices, _MOST_OUTCOMES / demands.shape[1]):
            return None
        count = demands.shape[1]
        after = stocks[stock].repeat(count, axis=0)
        oldest, freshest = np.tile(demands, len(pick))
        draws = Draws(oldest, freshest, np.zeros((len(after), 1)))
        played = forward.play(problem, after, arriving.repeat(count), draws)
        measures.append(played.reshape(len(pick), count, -1))
        targets.append(after @ digits)
        known.append(np.setdiff1d(targets[-1], np.concatenate(known)))
        stocks = known[-1][:, None] // digits % (most + 1)

    codes, pick = np.concatenate(known), np.concatenate(picks)
    by_code = codes.argsort()
    costs = np.tile(np.where(pick > 0, BARRED, 0.0), (periods, 1))
    costs[: problem.horizon] = _costs(problem, orders[pick], np.concatenate(measures), chances)
    return Chain(
        orders,
        np.append(np.flatnonzero(pick == 0), len(pick)),
        pick,
        by_code[codes[by_code].searchsorted(np.concatenate(targets))].reshape(len(pick), -1),
        np.resize(chances, (periods, chances.shape[1])),
        costs,
        np.resize(usual, periods),
    )


def _outcomes(problem: Problem, most: int) -> tuple[Ints, Floats, Ints]:
    """The two streams' demands in each outcome, and `Chain.chances` and `Chain.usual`.

    All demands of `most` or more empty the shelf, so they are one outcome.
    """
    streams = [problem.streams(period + 1) for period in range(problem.horizon)]
    tables, usual = [], []
    for by_period in zip(*streams, strict=True):
        table = np.zeros((problem.horizon, min(max(map(len, by_period)), most + 1)))
        for row, chances in zip(table, by_period, strict=True):
            row[: len(chances)] = chances[: len(row)]
        table[:, -1] += 1 - table.sum(axis=1)
        tables.append(table)
        usual.append(np.diff((table @ np.arange(table.shape[1])).cumsum().round(), prepend=0).astype(np.int64))
    shape = [table.shape[1] for table in tables]
    chances = (tables[0][:, :, None] * tables[1][:, None, :]).reshape(problem.horizon, -1)
    return np.indices(shape).reshape(2, -1), chances, np.ravel_multi_index(usual, shape, mode="clip")


def _costs(problem: Problem, orders: Ints, measures: Floats, chances: Floats) -> Floats:
    """Periods x choices. Goods are charged as they are ordered, and a sale saves its shortage cost."""
    fixed, unit, holding, shortage, waste = (np.array(getattr(problem.costs, kind))[:, None] for kind in COST_KINDS)
    held, served, wasted = (
        np.einsum("po,co->pc", chances, measures[:, :, measure])
        for measure in (forward.HELD, forward.SERVED, forward.WASTED)
    )
    is_closed = np.array([[not problem.may_order(period + 1)] for period in range(problem.horizon)])
    ordering = (fixed + BARRED * is_closed) * (orders > 0) + unit * orders
    return np.asarray(ordering + holding * held + waste * wasted - shortage * served)
