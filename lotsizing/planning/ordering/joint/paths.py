"""Plays a supplier's items through one cycle after another, with each delivery held to the terms on average."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lotsizing.model.demand import Floats
from lotsizing.planning.inputs.supplier import Terms
from lotsizing.planning.ordering.joint import members as column
from lotsizing.planning.ordering.joint.cycles import COST, NO_ORDER, SHORTFALL, WORTH, price_cycle
from lotsizing.planning.ordering.joint.members import Member, Singles, positions, sample_of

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
        self._daily = demand.mean(axis=1) + 1e-3
        self._values, self._cases = facts[:, column.UNIT], np.array([1 / member.case for member in members])
        scale = facts[:, [column.WORTH, column.HOLDING, column.WASTE]].sum(axis=1) + 1e-6
        self._penalties = 1e3 * (scale + terms.fee + terms.min_value)  # a fill rate holds whatever a delivery costs
        # How much trade lies before each node, so that paths which end on different days can be compared.
        sold = np.pad(demand.cumsum(axis=1), ((0, 0), (1, 0)))
        before = np.take_along_axis(sold.T, self._periods + facts[:, column.LEAD].astype(int), axis=0)
        self.trade = (before + 1e-3 * np.array(days)[:, None]) @ scale

    def wait(self, stop: int, cycle: float) -> Path:
        """No order before the node `stop`. These days end a `cycle`, and a fill rate is that of the whole of it."""
        empty = np.zeros((0, len(self._daily), self._sample.demand.shape[3]), np.float32)
        levels, periods = np.full((len(self._daily), 1), NO_ORDER), self._periods
        figures, orders = price_cycle(
            self._sample, periods[:0], empty, periods[0], periods[stop], levels, levels[:, 0] > 0
        )
        earlier = np.maximum(cycle - periods[stop] + periods[0], 0) * self._daily
        spare = (1 - self._sample.facts[:, column.FILL_RATE]) * earlier
        figures[:, 0, SHORTFALL] = np.maximum(figures[:, 0, SHORTFALL] - spare, 0)
        return self._after(Path(), stop, Delivery(0, orders[:, 0], figures[:, 0], 0.0))

    def extend(self, path: Path, stop: int, with_order: bool) -> Path:
        """`path`, and then one cycle up to the node `stop`."""
        node, terms = path.end, self._terms
        active = self._allowed[node] & (self._periods[stop] > self._periods[node]) & with_order
        past = np.array([one.orders for one in path.deliveries], np.float32)
        past = past.reshape(-1, len(active), self._sample.demand.shape[3])
        past_periods = self._periods[[one.node for one in path.deliveries]]
        cycle = (self._sample, past_periods, past, self._periods[node], self._periods[stop])
        levels = np.full((len(active), 1), NO_ORDER)
        figures, orders = price_cycle(*cycle, levels, active)
        units = orders[:, 0].mean(axis=1, dtype=np.float64)
        value = float(units @ self._values)
        wanted = Delivery(node, orders[:, 0], figures[:, 0], terms.fee_for(value))

        def moved(other_levels: Floats, weights: Floats, target: float) -> Delivery | None:
            """The cheapest change of levels that makes the orders, times `weights`, add up to `target`."""
            more = price_cycle(*cycle, np.where(active[:, None], other_levels, NO_ORDER), np.zeros_like(active))
            all_figures, all_orders = np.concatenate([figures, more[0]], 1), np.concatenate([orders, more[1]], 1)
            amounts = all_orders.mean(axis=2, dtype=np.float64) * weights[:, None]
            lumps = np.abs(weights) * self._sample.facts[:, column.CASE_SIZE]
            found = _cheapest_mix(self._net(all_figures), amounts, lumps, target)
            if found is None:
                return None
            mix, rebate = found[0][:, :, None], found[1]
            mixed = (mix * all_orders).sum(axis=1, dtype=np.float32)
            return Delivery(node, mixed, (mix * all_figures).sum(axis=1), terms.fee_for(target), target, rebate)

        def topped_up(target: float) -> Delivery | None:
            share = (target - value) * self._daily / max(self._daily @ (self._values * active), 1e-9)
            base = np.where(units > 0, levels[:, 0], self._daily * (self._periods[stop] - self._periods[node]))
            return moved(base[:, None] + np.ceil(np.maximum(share, 1.0)[:, None] * _TOP_UPS), self._values, target)

        if not units.any():
            return self._after(path, stop, replace(wanted, fee=0.0))
        if units @ self._cases > terms.max_cases:
            room = units + self._sample.facts[:, column.CASE_SIZE]
            cuts = np.where(_CUTS < 1, levels - np.ceil(room[:, None] * _CUTS), NO_ORDER)
            cut = moved(cuts, -self._cases, -terms.max_cases) or wanted
            fee = terms.fee_for(max(float(cut.orders.mean(axis=1) @ self._values), terms.min_value))
            return self._after(path, stop, Delivery(node, cut.orders, cut.figures, fee, is_full=True))
        options = [wanted if value >= terms.min_value else topped_up(terms.min_value)]
        least = max(value, terms.min_value)
        if terms.fee_for(least) and terms.free_from < 2 * least + terms.fee:
            options.append(topped_up(terms.free_from))
        possible = [option for option in options if option]
        if not possible:
            return self.extend(path, stop, False)
        return self._after(path, stop, min(possible, key=lambda option: self._net(option.figures).sum() + option.fee))

    def _after(self, path: Path, stop: int, delivery: Delivery) -> Path:
        figures, is_placed = delivery.figures, bool(delivery.orders.any())
        return Path(
            stop,
            path.cost + float(figures[:, COST].sum()) + delivery.fee * is_placed,
            float(figures[:, WORTH].sum()),
            path.penalty + float(figures[:, SHORTFALL] @ self._penalties),
            path.deliveries + (delivery,) * is_placed,
        )

    def _net(self, figures: Floats) -> Floats:
        return figures[..., COST] - figures[..., WORTH] + (figures[..., SHORTFALL].T * self._penalties).T


def _cheapest_mix(costs: Floats, amounts: Floats, lumps: Floats, target: float) -> tuple[Floats, float] | None:
    """Weights for each item's options (items x options) that reach `target` in all, and what the last of it costs a
    unit. None if none do.

    Steps along the items' lower convex hulls are taken, the cheapest first, while they fall short. The rest comes from
    the one item that gives it most cheaply, in whole `lumps`.
    """
    rows = np.arange(len(costs))
    places, prices = [np.zeros(len(costs), np.int64)], []
    for _ in range(costs.shape[1] - 1):
        more = amounts - amounts[rows, places[-1], None]
        slopes = np.where(more > 1e-9, (costs - costs[rows, places[-1], None]) / np.maximum(more, 1e-9), math.inf)
        prices.append(slopes.min(axis=1))
        places.append(np.where(prices[-1] < math.inf, slopes.argmin(axis=1), places[-1]))
    order = np.argsort(np.maximum.accumulate(prices), axis=None, kind="stable")
    reached = amounts[:, 0].sum() + np.diff(amounts[rows, places], axis=0).flat[order].cumsum()
    target -= 1e-6 * abs(target)
    if reached[-1] < target:
        return None
    taken = int(reached.searchsorted(target))
    at = np.array(places)[np.bincount(order[:taken] % len(rows), minlength=len(rows)), rows]
    lacking, more = target - amounts[rows, at].sum(), np.maximum(amounts - amounts[rows, at, None], 1e-30)
    lumps = np.maximum(lumps, 1e-9)
    shares = np.minimum((np.ceil(lacking / lumps) * lumps)[:, None] / more, 1.0)
    extra = np.where(more >= lacking - 1e-9, shares * (costs - costs[rows, at, None]), math.inf)
    item, option = np.unravel_index(np.argmin(extra), extra.shape)
    mix = np.zeros(costs.shape)
    mix[rows, at] = 1
    mix[item, at[item]] -= shares[item, option]
    mix[item, option] += shares[item, option]
    return mix, max(float(np.ravel(prices)[order[taken]]), 0.0)
