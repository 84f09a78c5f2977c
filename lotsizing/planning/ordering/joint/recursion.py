"""The order for a few slow items, by dynamic programming on their joint stock.

One sale more or less decides when such items next need a delivery, and whether it will reach a minimum value. Days
that are chosen in advance serve them worst, and their stocks are few enough to be listed. With x the stocks,

    value[t, x] = min over the orders q that the terms allow of fee(q) + E[the items' costs + value[t + 1, next x]]

Demands are independent, so the expectation is one pass for each item.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.planning.inputs.supplier import SLACK, Terms
from lotsizing.planning.ordering.joint.basket import Basket, Curve
from lotsizing.planning.ordering.joint.chains import BARRED, Chain, caps_of, chain_of, least_choices
from lotsizing.planning.ordering.joint.members import Member, Singles
from lotsizing.planning.ordering.joint.schedule import Schedule, Schedules, usual_cycle
from lotsizing.planning.ordering.joint.verdict import Verdict
from lotsizing.runtime.compiled import compiled

_MOST_WORK = 30_000_000  # joint choices in all periods: a few hundredths of a second
_APART = 2  # periods by which some items may look further than others, to fit whole shelf lives
_BLOCK = 2048  # numbers that stay in the processor's nearest cache


@dataclass(frozen=True)
class Solved:
    """Each curve holds the other items at what they want. The schedules' days are those of mean demand."""

    curves: list[Curve]
    schedules: Schedules
    verdict: Verdict


def solve_together(members: Sequence[Member], terms: Terms) -> Solved | None:
    """None if the joint stocks are too many, or the items have something that the chains leave out."""
    pairs = {pair for member in members for pair in member.periods.items()}
    days = {period - 1: day for day, period in pairs}
    is_in_step = len(days) == len(pairs) == len(set(days.values())) and np.ptp([one.reach for one in members]) <= _APART
    is_alone = len(members) == 1 and not terms.top_value  # its own method is then told all that there is to know
    if is_alone or not is_in_step or not all(map(_is_plain, members)):
        return None
    cycle, periods = usual_cycle(members, terms), max(member.problem.horizon for member in members)
    if 2 ** min(len(members), 64) * periods > _MOST_WORK or (caps := caps_of(members, terms, cycle)) is None:
        return None
    sizes, chains = [least_choices(one.problem, cap) for one, cap in zip(members, caps, strict=True)], []
    for at, (member, cap) in enumerate(zip(members, caps, strict=True)):
        spare = _MOST_WORK / periods / math.prod(sizes)
        if spare < 1 or (chain := chain_of(member, cap, periods, spare * sizes[at])) is None:
            return None
        chains.append(chain)
        sizes[at] = len(chain.picks)
    return _Recursion(members, chains, terms, cycle).solved(days)


def _is_plain(member: Member) -> bool:
    problem = member.problem
    return problem.unmet_demand == "lost" and len(problem.life_chances) == 1 and member.fill_rate is None


@compiled(allocates=False, fastmath=True)
def _expect(
    targets: Ints, chances: Floats, costs: Floats, picks: Ints, fees: Singles, values: Singles, sums: Singles,
    rows: Ints, least: Singles,
) -> None:  # fmt: skip
    """For each choice of one item: its cost, its row of `fees`, and the mean of the rows of `values` that it leads to.

    The columns stand for the other items. Of the choices that share one of `rows`, `least` keeps the cheapest.
    """
    outcomes = targets.shape[1]
    for first in range(0, values.shape[1], len(sums)):
        width = min(len(sums), values.shape[1] - first)
        for choice in range(len(targets)):
            cost, chance, paid = np.float32(costs[choice]), 0.0, fees[picks[choice], first:]
            for column in range(width):
                sums[column] = cost + paid[column]
            for outcome in range(outcomes if cost < BARRED / 2 else 0):
                target, chance = targets[choice, outcome], chance + chances[outcome]
                if outcome + 1 == outcomes or targets[choice, outcome + 1] != target:
                    weight, later, chance = np.float32(chance), values[target, first:], 0.0
                    for column in range(width):
                        sums[column] += weight * later[column]
            kept, is_new = least[rows[choice], first:], choice == 0 or rows[choice] != rows[choice - 1]
            for column in range(width):
                kept[column] = sums[column] if is_new else min(kept[column], sums[column])


class _Recursion:
    """Arrays have an axis for each item. The items are taken by their number of orders, which keeps the arrays small:
    the choices of the last are never stored."""

    def __init__(self, members: Sequence[Member], chains: Sequence[Chain], terms: Terms, cycle: float) -> None:
        self._members, self._terms, self._cycle = members, terms, cycle
        self._turns = sorted(range(len(chains)), key=lambda at: len(chains[at].orders))
        self._chains = chains = [chains[at] for at in self._turns]
        self._sums = np.empty(_BLOCK, np.float32)
        rates = [(members[at].unit_cost, 1 / members[at].case) for at in self._turns]
        self._value, self._cases = (
            reduce(np.add.outer, [chain.orders * rate for chain, rate in zip(chains, by_item, strict=True)])
            for by_item in zip(*rates, strict=True)
        )
        periods, part, fees = len(chains[0].costs), None, np.zeros((0, 0), np.float32)
        self._values = {periods: np.zeros([len(chain.starts) - 1 for chain in chains], np.float32)}
        for period in range(periods - 1, 0, -1):
            if part != self._part(period):
                part, by_order = self._part(period), np.moveaxis(self._fees(period), -1, 0).astype(np.float32)
                for axis, chain in enumerate(chains[:-1], 1):
                    by_order = by_order.take(chain.picks, axis)
                fees = by_order.reshape(len(by_order), -1)
            self._values[period] = self._sweep(period, fees)

    def _part(self, period: int) -> float:
        """An order that the horizon cuts short is held to the terms for the days that it lasts."""
        reach = min(member.reach for member in self._members)
        return min(max(reach - period, 1) / self._cycle, 1.0) if period else 1.0

    def _fees(self, period: int) -> Floats:
        terms, part = self._terms, self._part(period)
        fees = np.where(self._value >= part * terms.free_from - SLACK, 0.0, part * terms.fee)
        fees[(self._value < part * terms.min_value - SLACK) | (self._cases > terms.max_cases + SLACK)] = BARRED
        fees.flat[0] = 0.0
        return fees

    def _pass(self, chain: Chain, period: int, choices: slice, values: Singles, fees: Singles | None = None) -> Singles:
        """The first axis, of next stocks, becomes the last: of `choices`, or with `fees` of this period's stocks."""
        picks, columns = chain.picks[choices], values.reshape(len(values), -1)
        rows = np.arange(len(picks)) if fees is None else (picks == 0).cumsum() - 1
        if fees is None:
            picks, fees = 0 * picks, np.zeros((1, columns.shape[1]), np.float32)
        least = np.empty((rows[-1] + 1, columns.shape[1]), np.float32)
        moves = chain.targets[choices], chain.chances[period], chain.costs[period, choices]
        _expect(*moves, picks, fees, columns, self._sums, rows, least)
        return np.ascontiguousarray(least.T).reshape(*values.shape[1:], -1)

    def _sweep(self, period: int, fees: Singles) -> Singles:
        values = self._values[period + 1]
        for chain in self._chains:
            values = self._pass(chain, period, slice(None), values, fees if chain is self._chains[-1] else None)
        for axis, chain in enumerate(self._chains[:-1]):
            values = np.minimum.reduceat(values, chain.starts[:-1], axis)
        return np.ascontiguousarray(values - values.flat[0])

    def _costs(self, period: int, stocks: Sequence[int]) -> Floats:
        """Of all joint orders at these stocks, without the fee."""
        values = self._values[period + 1]
        for chain, stock in zip(self._chains, stocks, strict=True):
            values = self._pass(chain, period, slice(*chain.starts[stock : stock + 2]), values)
        return values.astype(np.float64)

    def _schedule(self, picks: Sequence[int], cost: float, days: dict[int, int]) -> Schedule:
        """The later order days after today's orders `picks`, if demand keeps to its mean."""
        stocks, found = [0] * len(picks), []
        for period in range(1, max(days, default=0) + 1):
            stocks = [
                chain.targets[chain.starts[stock] + pick, chain.usual[period - 1]]
                for chain, stock, pick in zip(self._chains, stocks, picks, strict=True)
            ]
            costs = self._costs(period, stocks)
            picks = _cheapest(costs + self._fees(period)[tuple(map(slice, costs.shape))])
            found += [days[period]] if any(picks) else []
        return Schedule(tuple(found), cost=cost, cycle=self._cycle)

    def solved(self, days: dict[int, int]) -> Solved:
        """`days` has the order day of each period that has one."""
        nothing, fees = (0,) * len(self._chains), self._fees(0)
        costs = self._costs(0, nothing)
        costs -= costs[nothing]
        wanted, totals = _cheapest(costs), costs + fees
        totals[nothing] = BARRED
        best, curves, orders = _cheapest(totals), [], []
        for member, axis in zip(self._members, np.argsort(self._turns).tolist(), strict=True):
            sizes, line = self._chains[axis].orders, np.moveaxis(costs, axis, -1)[wanted[:axis] + wanted[axis + 1 :]]
            case = member.problem.ordering.case_size
            curves.append(
                Curve(sizes, line - line[0], int(sizes[wanted[axis]]), case, member.unit_cost, 1 / member.case)
            )
            orders.append(int(sizes[best[axis]]))
        waiting = self._schedule(nothing, 0.0, days)
        if not any(wanted) or totals[best] > BARRED / 2:
            return Solved(curves, Schedules(None, waiting), Verdict(None, False, 0.0))
        basket = Basket(tuple(orders), *(float(table[best]) for table in (self._value, self._cases, fees, totals)))
        ordering = self._schedule(best, basket.cost, days) if basket.cost < 0 else None
        return Solved(curves, Schedules(ordering, waiting), Verdict(basket, basket.cost < 0, -float(costs[best])))


def _cheapest(costs: Floats) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(np.argmin(costs), costs.shape)))
