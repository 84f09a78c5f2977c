"""Plays a supplier's items through one cycle after another, with each delivery held to the terms on average."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.planning.inputs.supplier import Terms
from lotsizing.planning.ordering.joint import members as column
from lotsizing.planning.ordering.joint.cycles import COST, NO_ORDER, SHORTFALL, UNITS, WORTH, price_cycle
from lotsizing.planning.ordering.joint.fill_rates import missed_by_waiting
from lotsizing.planning.ordering.joint.members import Member, Singles, positions, sample_of
from lotsizing.planning.ordering.joint.mixing import cheapest_mix

_TOP_UPS = 2.0 ** np.arange(-1, 5)  # as multiples of an item's share of the value that is lacking
_CUTS = np.array([0.05, 0.12, 0.25, 0.45, 0.7, 1.0])  # as shares of an item's order


@dataclass(frozen=True)
class Delivery:
    """The `orders` (items x paths) placed on a node, and the `figures` of the cycle that they last.

    If they were topped up to the value `target`, then `rebate` is what one more unit of value would have saved.
    """

    node: int
    orders: Singles
    figures: Floats
    fee: float
    target: float = 0.0
    rebate: float = 0.0
    is_full: bool = False


@dataclass(frozen=True)
class Path:
    """Cycles from today up to the node `end`. `worth` is that of the stock left there."""

    end: int = 0
    cost: float = 0.0
    worth: float = 0.0
    penalty: float = 0.0  # for fill rates that are missed
    deliveries: tuple[Delivery, ...] = ()

    @property
    def net(self) -> float:
        return self.cost - self.worth + self.penalty


class Player:
    """Extends paths over the nodes `days`. The last of them only marks the end."""

    def __init__(self, members: Sequence[Member], terms: Terms, days: Sequence[int], seed: int) -> None:
        self._terms, self._sample = terms, sample_of(members, days[-1], seed)
        by_member = zip(*(positions(member, days) for member in members), strict=True)
        self._periods, self._allowed = (np.array(part).T.copy() for part in by_member)
        facts, demand = self._sample.facts, self._sample.mean.sum(axis=1)
        self._items, self._nobody = np.arange(len(members)), np.zeros(len(members), np.bool_)
        self._shape, self._case_sizes = (len(members), self._sample.demand.shape[3]), facts[:, column.CASE_SIZE]
        self._no_orders = self._periods[:0], np.zeros((0, *self._shape), np.float32)
        self._past: tuple[tuple[Delivery, ...], Ints, Singles] = (), *self._no_orders
        self._daily = demand.mean(axis=1) + 1e-3
        self._values, self._cases = facts[:, column.UNIT], np.array([1 / member.case for member in members])
        scale = facts[:, [column.WORTH, column.HOLDING, column.WASTE]].sum(axis=1) + 1e-6
        self._penalties = 1e3 * (scale + terms.fee + terms.min_value)  # a fill rate holds whatever a delivery costs
        # How much trade lies before each node, so that paths which end on different days can be compared.
        sold = np.pad(demand.cumsum(axis=1), ((0, 0), (1, 0)))
        before = np.take_along_axis(sold.T, self._periods + facts[:, column.LEAD].astype(int), axis=0)
        self.trade = (before + 1e-3 * np.array(days)[:, None]) @ scale

    def waits(self, cycle: float) -> list[Path]:
        """For each node, no order before it. These days end a delivery's usual `cycle`."""
        levels, periods = np.full((len(self._daily), 1), NO_ORDER), self._periods
        figures = np.array(
            [price_cycle(self._sample, *self._no_orders, periods[0], end, levels, self._nobody)[0] for end in periods]
        )[:, :, 0]
        figures[:, :, SHORTFALL] = missed_by_waiting(
            figures[:, :, SHORTFALL], periods - periods[0], self._sample.facts, self._daily, cycle
        )
        nothing = np.zeros(self._shape, np.float32)
        return [self._after(Path(), stop, Delivery(0, nothing, one, 0.0)) for stop, one in enumerate(figures)]

    def extend(self, path: Path, stop: int, with_order: bool) -> Path:
        """`path`, and then one cycle up to the node `stop`."""
        node, terms = path.end, self._terms
        start, end = self._periods[node], self._periods[stop]
        active = self._allowed[node] & (end > start) & with_order
        if self._past[0] is not path.deliveries:  # most paths are extended several times in a row
            past = np.array([one.orders for one in path.deliveries], np.float32).reshape(-1, *self._shape)
            self._past = path.deliveries, self._periods[[one.node for one in path.deliveries]], past
        cycle = (self._sample, *self._past[1:], start, end)
        levels = np.full((len(active), 1), NO_ORDER)
        figures, orders = price_cycle(*cycle, levels, active)
        units = figures[:, 0, UNITS]
        value = float(units @ self._values)
        wanted = Delivery(node, orders[:, 0], figures[:, 0], terms.fee_for(value))

        def moved(others: Floats, weights: Floats, target: float) -> Delivery | None:
            """The cheapest change of levels that makes the orders, times `weights`, add up to `target`."""
            more = price_cycle(*cycle, np.where(active[:, None], others, NO_ORDER), self._nobody)
            all_figures, all_orders = np.concatenate([figures, more[0]], 1), np.concatenate([orders, more[1]], 1)
            amounts, lumps = all_figures[:, :, UNITS] * weights[:, None], np.abs(weights) * self._case_sizes + 1e-9
            picks = np.empty((2, len(active)), np.int64)
            item, other, share, rebate = cheapest_mix(
                self._net(all_figures), amounts, lumps, target - 1e-6 * abs(target), picks
            )
            if item < 0:
                return None
            mixed, priced = all_orders[self._items, picks[0]], all_figures[self._items, picks[0]]
            mixed[item] += share * (all_orders[item, other] - mixed[item])
            priced[item] += share * (all_figures[item, other] - priced[item])
            return Delivery(node, mixed, priced, terms.fee_for(target), target, rebate)

        def topped_up(target: float) -> Delivery | None:
            share = self._daily * ((target - value) / max(self._daily @ (self._values * active), 1e-9))
            base = np.where(units > 0, levels[:, 0], self._daily * (end - start))
            return moved(base[:, None] + np.ceil(np.maximum(share, 1.0)[:, None] * _TOP_UPS), self._values, target)

        cases = float(units @ self._cases)
        if not cases:
            return self._after(path, stop, wanted)
        if cases > terms.max_cases:
            cuts = np.where(_CUTS < 1, levels - np.ceil((units + self._case_sizes)[:, None] * _CUTS), NO_ORDER)
            cut = moved(cuts, -self._cases, -terms.max_cases) or wanted
            fee = terms.fee_for(max(float(cut.figures[:, UNITS] @ self._values), terms.min_value))
            return self._after(path, stop, Delivery(node, cut.orders, cut.figures, fee, is_full=True))
        options = [wanted if value >= terms.min_value else topped_up(terms.min_value)]
        least = max(value, terms.min_value)
        if terms.fee_for(least) and terms.free_from < 2 * least + terms.fee:
            options.append(topped_up(terms.free_from))
        possible = [self._after(path, stop, option) for option in options if option]
        return min(possible, key=lambda longer: longer.net) if possible else self.extend(path, stop, False)

    def _after(self, path: Path, stop: int, delivery: Delivery) -> Path:
        totals = delivery.figures.sum(axis=0).tolist()
        is_placed = totals[UNITS] > 0
        return Path(
            stop,
            path.cost + totals[COST] + delivery.fee * is_placed,
            totals[WORTH],
            path.penalty + float(np.maximum(delivery.figures[:, SHORTFALL], 0) @ self._penalties),
            path.deliveries + (delivery,) * is_placed,
        )

    def _net(self, figures: Floats) -> Floats:
        missed = np.maximum(figures[:, :, SHORTFALL], 0) * self._penalties[:, None]
        return figures[:, :, COST] - figures[:, :, WORTH] + missed
