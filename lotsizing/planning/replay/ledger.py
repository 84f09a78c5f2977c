"""The accounts of one item in a replay: its stock under a way of ordering, what that sold, and what it cost."""

from __future__ import annotations

import zlib
from dataclasses import replace
from datetime import date

import numpy as np

from lotsizing.forecasting.model import Forecaster
from lotsizing.model import forward
from lotsizing.model.costs import COST_KINDS
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.draws import given_demand
from lotsizing.model.problem import Problem
from lotsizing.model.states import positions
from lotsizing.planning.inputs.item import Lot
from lotsizing.planning.inputs.job import Job
from lotsizing.planning.ordering.deliveries import DeliveryCalendar
from lotsizing.planning.ordering.item_problem import order_sizes
from lotsizing.planning.results import Replay, Trace

_NEVER = 365_000  # periods


class Books:
    """What every way of ordering an item shares over the ordinals `days`. Quantities are whole numbers of `step`."""

    def __init__(self, job: Job, days: range, step: float, seed: int) -> None:
        assert isinstance(job.demand, Forecaster)
        self.job, self.item, self.step, self.forecaster = job, job.item, step, job.demand
        self.sales, self.calendar = job.demand.sales, DeliveryCalendar.of(job)
        deliveries = self.calendar.deliveries(days.start, len(days))
        self.leads = {placed: (due - placed) // days.step for due, placed in deliveries.items()}  # by order day
        # Rounding the running total loses nothing of an item sold by weight.
        self.units = np.diff(np.round(np.nancumsum(self.sales.quantity) / step), prepend=0).astype(np.int64)
        # Stock is kept by age, unless nothing bought can expire before the end.
        item, chances = job.item, job.item.life_on_arrival
        expires = item.shelf_life is not None and item.shelf_life + 1 - len(chances or [1]) <= len(days)
        rates = (item.fixed_cost, item.unit_cost, item.holding_cost, item.cost_of_shortage, item.waste_cost)
        self.rates = np.array(rates) * [1, step, step, step, step]  # as in COST_KINDS
        self.problem = Problem.from_dict(
            {
                "shelf_life": item.shelf_life if expires else None,
                "life_on_arrival": list(chances) if chances and expires else None,
                "lead_time": max(self.leads.values(), default=0) + 1,  # an order is entered at its own place
                "issuing": "lifo" if item.freshest_share == 1 else "fifo",
                "lifo_share": item.freshest_share,
                "unmet_demand": item.unmet_demand,
                "demand": {"distribution": "poisson", "mean": [1]},
                "ordering": order_sizes(item, step),
            }
        )
        is_drawn = 0 < item.freshest_share < 1 or len(self.problem.life_chances) > 1
        self.seed = zlib.crc32(f"{seed} {item.name} {item.location}".encode()) if is_drawn else None

    def index(self, day: int) -> int:
        """Where the ordinal `day` stands in the sales."""
        return (day - self.sales.first) // self.sales.period

    def empty(self) -> Ints:
        return np.zeros(self.problem.ages + 1 + self.problem.lead_time, dtype=np.int64)


class Ledger:
    """One or more ways of ordering, played side by side over the ordinals `days` from the stock `opening`.

    Each has its own record of sales, as a shop that ordered so would have: it never learns of the demand that it
    turned away, only that the shelf was empty.
    """

    def __init__(self, books: Books, days: range, opening: Ints, ways: int = 1) -> None:
        self.books, self.days = books, days
        self.states = np.tile(opening, (ways, 1))
        self.daily = np.zeros((len(days), ways, forward.MEASURES))
        self._used_up = np.zeros((len(days), ways))  # the fall in inventory position
        sales = books.sales
        self.sold = np.tile(sales.quantity, (ways, 1))
        self._sold_out = np.zeros(self.sold.shape, dtype=bool) | (False if sales.sold_out is None else sales.sold_out)

    def forecaster(self, way: int = 0) -> Forecaster:
        """The item's forecaster, on the record of one way."""
        books = self.books
        return books.forecaster.with_sales(replace(books.sales, quantity=self.sold[way], sold_out=self._sold_out[way]))

    def job_on(self, day: int) -> Job:
        """What `plan` would be given on the morning of `day`."""
        books, state, period = self.books, self.states[0].tolist(), self.days.step
        ages, life, step = books.problem.ages, books.problem.shelf_life, books.step
        ends = [day + (life - 1 - age if life else _NEVER) * period - 1 for age in range(ages)]
        lots = [Lot(units * step, end) for units, end in zip(state, ends, strict=False) if units]
        lots += [Lot(units * step, None, day + wait * period) for wait, units in enumerate(state[ages + 1 :]) if units]
        lots += [Lot(-state[ages] * step)] * (state[ages] > 0)
        return replace(books.job, demand=self.forecaster(), lots=tuple(lots))

    def play(self, day: int, orders: int | Ints) -> None:
        """Place `orders`, in steps, and meet the demand of `day`. They must be 0 if it is no order day."""
        books, problem, at, index = self.books, self.books.problem, self.days.index(day), self.books.index(day)
        ways, before = len(self.states), positions(problem, self.states)
        if np.any(orders):
            self.states[:, problem.ages + 1 + books.leads[day]] += orders
        draws = given_demand(problem, day, np.full(ways, books.units[index]), books.seed)
        measures = self.daily[at] = forward.play(problem, self.states, np.zeros(ways, dtype=np.int64), draws)
        self.daily[at, :, forward.ORDERS], self.daily[at, :, forward.BOUGHT] = np.greater(orders, 0), orders
        self._used_up[at] = before - positions(problem, self.states)
        if problem.unmet_demand == "lost" and not np.isnan(books.sales.quantity[index]):  # what is owed is on record
            is_short = measures[:, forward.SHORT] > 0
            self.sold[is_short, index] = measures[is_short, forward.SERVED] * books.step
            self._sold_out[:, index] |= measures[:, forward.HELD] + measures[:, forward.WASTED] == 0

    def costs(self) -> Floats:
        """Days x ways x kinds. Goods are paid for as they are sold or thrown away."""
        amounts = self.daily[:, :, : len(COST_KINDS)].copy()
        amounts[:, :, forward.BOUGHT] += self._used_up
        return amounts * self.books.rates

    def fill_rates(self) -> Floats:
        served, demanded = (self.daily[:, :, measure].sum(axis=0) for measure in (forward.SERVED, forward.DEMANDED))
        return np.divide(served, demanded, out=np.ones(len(served)), where=demanded > 0)

    def waste_at(self, fill_rate: float) -> float | None:
        """The least waste with which any way, or a mix of two neighbours, reaches `fill_rate`. None if none does."""
        fills, wastes = self.fill_rates(), self.daily[:, :, forward.WASTED].sum(axis=0) * self.books.step
        found = list(wastes[fills >= fill_rate - 1e-12])
        for at in np.flatnonzero((fills[:-1] < fill_rate) & (fills[1:] > fill_rate)):
            found.append(np.interp(fill_rate, fills[at : at + 2], wastes[at : at + 2]))
        return float(min(found)) if found else None

    def result(self, method: str, details: bool = False, way: int = 0) -> Replay:
        item, step, costs = self.books.item, self.books.step, self.costs()[:, way]
        totals, by_kind = self.daily[:, way].sum(axis=0), dict(zip(COST_KINDS, costs.sum(axis=0).tolist(), strict=True))
        sold = totals[forward.SERVED if item.unmet_demand == "lost" else forward.DEMANDED] * step
        demand, ordered, short, wasted = (
            self.daily[:, way, measure] * step
            for measure in (forward.DEMANDED, forward.BOUGHT, forward.SHORT, forward.WASTED)
        )
        trace = Trace(date.fromordinal(self.days[0]), costs.sum(axis=1), demand, ordered, short, wasted, self.days.step)
        return Replay(
            item=item.name,
            location=item.location,
            method=method,
            cost=float(costs.sum()),
            profit=None if item.price is None else float(item.price * sold - costs.sum() + by_kind["shortage"]),
            fill_rate=float(self.fill_rates()[way]),
            waste=float(totals[forward.WASTED] * step),
            demand=float(totals[forward.DEMANDED] * step),
            orders=int(totals[forward.ORDERS]),
            costs=by_kind,
            details=trace if details else None,
        )
