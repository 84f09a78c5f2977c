"""Chooses whether a supplier delivers on today's order, and on which later days.

The days on which an order can be placed are the nodes of a graph. An arc is a *cycle*: an order on one day that has
to last until another, or no order at all. `cycles` prices each arc from the stock that the cheapest way there leaves.
For each possible first cycle the cheapest path on is then played again in full, and the cheapest of those wins.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from lotsizing.model.demand import Floats
from lotsizing.planning.inputs.supplier import Terms
from lotsizing.planning.ordering.joint.cycles import UNITS
from lotsizing.planning.ordering.joint.members import Member
from lotsizing.planning.ordering.joint.paths import Path, Player

MIN_DAYS = 14
MAX_DAYS = 180
_CYCLES = 2.5  # searched, so that the end of the search cannot bend its start
_NODES_IN_A_CYCLE = 7  # at least, where long cycles make it wasteful to try every day
_DEARER = 1.15  # a cycle this much dearer for each unit sold than a shorter one is not made longer still
_REPLAYED = 3  # first cycles played again, for an order today and for none
_MOST_REBATE = 0.8  # goods must never look free
_FAR = 1e30  # the cost of a delivery that cannot be made


@dataclass(frozen=True)
class Schedule:
    """Later order `days`, counted from today, and their expected cost with today's, up to a constant.

    A later delivery costs `charge` on average, less the share `rebate` of its value, and lasts `cycle` days.
    `detours` has, by day, what it would add to plan a delivery then. `limits` has each item's share of a full van.
    """

    days: tuple[int, ...]
    beyond: tuple[int, ...] = ()  # past the days searched, at the same pace, for the items that look further
    cost: float = 0.0
    penalty: float = 0.0  # for fill rates that are missed
    charge: float = 0.0
    rebate: float = 0.0
    cycle: float = 1.0
    detours: Floats = field(default_factory=lambda: np.zeros(0))
    limits: dict[int, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Schedules:
    """The best schedule with an order today (None if there can be none that is of use), and the best without."""

    ordering: Schedule | None
    waiting: Schedule

    @property
    def orders_today(self) -> bool:
        ordering, waiting = self.ordering, self.waiting
        return ordering is not None and ordering.cost + ordering.penalty < waiting.cost + waiting.penalty

    @property
    def best(self) -> Schedule:
        return self.ordering if self.ordering and self.orders_today else self.waiting


def usual_cycle(members: Sequence[Member], terms: Terms) -> float:
    """Roughly how many days lie between two deliveries, if demand were steady."""
    days = np.arange(1.0, MAX_DAYS + 1)
    daily, unit, holding, margin, life = np.array(
        [
            (member.daily, member.unit_cost, costs.holding[0], costs.shortage[0] - member.unit_cost, life or MAX_DAYS)
            for member in members
            for costs, life in [(member.problem.costs, member.problem.shelf_life)]
        ]
    ).T[:, :, None]
    lasts = np.minimum(days, life)
    cost = (daily * (holding * lasts * (lasts - 1) / 2 + np.maximum(margin, unit / 10) * (days - lasts))).sum(axis=0)
    value = (daily * unit * lasts).sum(axis=0)
    cost += np.maximum(terms.min_value - value, 0) + np.minimum(terms.fee, np.maximum(terms.free_from - value, 0))
    useful = days <= life.max()
    return float(days[np.argmin((cost / days)[useful])])


def days_needed(members: Sequence[Member], terms: Terms) -> int:
    """How many days past its lead time each member's problem should reach."""
    return int(np.clip(math.ceil(_CYCLES * usual_cycle(members, terms)), MIN_DAYS, MAX_DAYS))


def choose_schedules(members: Sequence[Member], terms: Terms, seed: int) -> Schedules:
    if not any(day < _reach(members) for member in members for day in member.periods):
        later = tuple(sorted({day for member in members for day in member.periods}))
        return Schedules(None, Schedule((), later, charge=terms.fee))
    return _Search(members, terms, seed).run()


def _reach(members: Sequence[Member]) -> int:
    return min(MAX_DAYS, *(member.reach for member in members))


class _Search:
    def __init__(self, members: Sequence[Member], terms: Terms, seed: int) -> None:
        self.terms, self.cycle = terms, usual_cycle(members, terms)
        self.open_days = sorted({day for member in members for day in member.periods})
        span = _reach(members)
        self.days = [*_thinned([day for day in self.open_days if day < span], self.cycle), span]
        player = Player(members, terms, self.days, seed)
        self._extend, self._waits, self.trade = player.extend, player.waits, player.trade

    def run(self) -> Schedules:
        count = len(self.days)
        arcs = np.full((count, count, 2), math.inf)  # from, to, whether it starts with an order
        # Going without is priced on the opening stock alone: any other stock might not be there.
        waits = [Path(), *self._waits(self.cycle)[1:]]
        arcs[range(count - 1), range(1, count), 0] = np.diff([path.net for path in waits])
        reached, firsts = list(waits), []
        for node in range(count - 1):
            start = reached[node]
            for path in self._cycles_from(start):
                arcs[node, path.end, 1] = path.net - start.net
                if path.net < reached[path.end].net:
                    reached[path.end] = path
                if self.days[node] == 0:
                    firsts.append(path)
        onward, steps = self._cheapest_onward(arcs)

        def best(starts: list[Path]) -> Schedule:
            played = []
            for path in sorted(starts, key=lambda path: path.net + onward[path.end])[:_REPLAYED]:
                while (step := steps[path.end]) is not None:
                    path = self._extend(path, *step)
                played.append(path)
            path = min(played, key=lambda path: path.net + onward[path.end])
            return self._schedule(path, arcs, onward)

        # Each wait ends where the next order is due, or else all would lead to the same path.
        ends = [node for node, step in enumerate(steps) if self.days[node] and (step is None or step[1])]
        waiting = best([waits[node] for node in ends])
        return Schedules(best(firsts) if firsts else None, waiting)

    def _cycles_from(self, start: Path) -> Iterator[Path]:
        """`start` with one more order, for each length that is worth a try."""
        node, least = start.end, math.inf
        for stop in range(node + 1, len(self.days)):
            gap = self.days[stop] - self.days[node]
            if gap < self.cycle / 2 - 2 and node and stop < len(self.days) - 1:
                continue
            path = self._extend(start, stop, True)
            if len(path.deliveries) > len(start.deliveries):
                yield path
                rate = (path.net - start.net) / (self.trade[stop] - self.trade[node])
                if gap > self.cycle / 2 and rate > least + abs(least) * (_DEARER - 1):
                    return
                least = min(least, rate)
            if gap > 2 * self.cycle + 7:
                return

    def _cheapest_onward(self, arcs: Floats) -> tuple[Floats, list[tuple[int, bool] | None]]:
        """From each node, the least cost to the end and the first step there: (next node, whether to order).

        A path may end on any of the last days, and pays for the rest at its own usual rate. Otherwise a whole number
        of cycles would have to fit the days searched.
        """
        count = len(self.days)
        may_end = np.array(self.days) >= self.days[-1] - np.clip(self.cycle, 2, max(self.days[-1] / 2, 2))
        may_end[0] = False
        rate = None
        for _ in range(3):
            onward = np.zeros(count)
            steps: list[tuple[int, bool] | None] = [None] * count
            for node in range(count - 2, -1, -1):
                totals = arcs[node] + onward[:, None]
                stop, orders = divmod(int(np.argmin(totals)), 2)
                onward[node], steps[node] = totals[stop, orders], (stop, bool(orders))
                if rate is not None and may_end[node]:
                    rest = rate * (self.trade[-1] - self.trade[node])
                    if rest < onward[node]:
                        onward[node], steps[node] = rest, None
            visited, ordered = [0], []
            while (step := steps[visited[-1]]) is not None:
                ordered += [visited[-1]] * step[1]
                visited.append(step[0])
            # The first order meets the opening stock, so it says little of the usual rate.
            first, last = ordered[1] if len(ordered) > 1 else 0, visited[-1]
            rate = (onward[first] - onward[last]) / (self.trade[last] - self.trade[first])
        return onward, steps

    def _schedule(self, path: Path, arcs: Floats, onward: Floats) -> Schedule:
        nodes = [delivery.node for delivery in path.deliveries]
        days = [self.days[node] for node in nodes]
        later = [delivery for delivery in path.deliveries if self.days[delivery.node]] or path.deliveries
        limits = {self.days[one.node]: one.figures[:, UNITS] for one in later if one.is_full and self.days[one.node]}
        # A top-up is priced as a charge for the delivery, and a rebate on each unit of value in it.
        rebates = np.array([min(one.rebate, _MOST_REBATE) for one in later])
        charges = [one.fee + rebate * one.target for one, rebate in zip(later, rebates, strict=True)]
        arcs, before = arcs.copy(), np.zeros(len(arcs))
        if self.days[0] == 0:  # today's choice is made
            arcs[0, :, int(days[:1] != [0])] = math.inf
        for node in range(1, len(arcs)):
            before[node] = (before[:node] + arcs[:node, node].min(axis=1)).min()
        through = before + (arcs[:, :, 1] + onward).min(axis=1)
        detours = np.minimum(through - (before + onward)[1:].min(initial=_FAR), _FAR).clip(0)
        detours[nodes] = 0.0
        end = self.days[path.end]
        gap = round(np.mean([later - day for day, later in pairwise([*days, end])]) if days else self.cycle)
        beyond: list[int] = []
        for day in self.open_days:
            if day >= (beyond[-1] + gap if beyond else end):
                beyond.append(day)
        return Schedule(
            days=tuple(day for day in days if day),
            beyond=tuple(beyond),
            cost=float(path.cost - path.worth + onward[path.end]),
            penalty=path.penalty,
            charge=float(np.mean(charges)) if later else self.terms.fee,
            rebate=float(rebates.mean()) if later else 0.0,
            cycle=max(gap, 1),
            detours=np.interp(range(self.days[-1]), self.days, detours),
            limits=limits,
        )


def _thinned(days: list[int], cycle: float) -> list[int]:
    """The first two of `days`, and then enough of them for cycles of about this length."""
    kept = days[:2]
    for day in days[2:]:
        if day - kept[-1] >= cycle // _NODES_IN_A_CYCLE:
            kept.append(day)
    return kept
