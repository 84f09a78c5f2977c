"""One period of the dynamic program: its tables, the sweep that solves it, and the orders that it keeps."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lotsizing.methods.sdp import kernels
from lotsizing.methods.sdp.state_reduction import ReducedProblem
from lotsizing.methods.sdp.state_space import Space
from lotsizing.methods.sdp.vector_instructions import LANES
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.whole_numbers import MAX_UNITS
from lotsizing.runtime.threads import map_in_threads, thread_count

# Rough costs on one core of the machine in docs/benchmarks.md. They are constants, so that what is refused, and what
# `auto` chooses, is the same everywhere.
_SECONDS_PER_PAIR = 0.25e-9
SECONDS_PER_STATE = 22e-9
_SECONDS_PER_PRODUCT = 0.22e-9
_SECONDS_PER_SWEEP = 20e-6
_WORTH_THREADS = 2e-3  # seconds of work
_LONGEST_TASK = 0.2  # seconds, so that Ctrl-C and the progress bar respond


@dataclass(frozen=True)
class OrderTable:
    """The best order by place in a Space: `line` for the first places, then `choices` in steps of `step`."""

    line: Ints
    choices: NDArray[np.unsignedinteger[Any]]
    step: int

    def at(self, places: Ints) -> Ints:
        if not len(self.choices):
            return self.line[places]
        orders = self.choices[places].astype(np.int64) * self.step
        on_line = places < len(self.line)
        orders[on_line] = self.line[places[on_line]]
        return orders

    def compacted(self, width: int) -> OrderTable:
        return OrderTable(self.line, self.choices.astype(np.uint8), self.step) if width <= 256 else self


@dataclass(frozen=True)
class Stage:
    """`period` leads from `here` to `there`. Its order, net of any backlog, is at most `cap`."""

    model: ReducedProblem
    period: int
    here: Space
    there: Space
    cap: int

    @property
    def _step(self) -> int:
        return self.there.steps[-1] if self.there.steps else 1

    @property
    def width(self) -> int:
        """The length of a row of orders."""
        return 1 if self.model.on_a_line else self.cap // self._step + 1

    @property
    def _line_top(self) -> int:
        """The highest level that an order can lead to from a backlog, or from anywhere if stock is one number."""
        return self.there.caps[0] if self.model.life is None else self.cap

    @cached_property
    def pairs(self) -> float:
        """The number of (state, order) pairs."""
        here = self.here
        if self.model.on_a_line:
            return here.size
        if not self.model.lifo:
            return Space((*here.caps, self.cap), (*here.steps, self._step), self.there.total).size
        return min(here.size * self.width, self.there.size * (here.caps[0] + 1))

    @property
    def stored_bytes(self) -> float:
        """The memory that the stage keeps: its orders and its tables."""
        here = self.here
        if self.model.on_a_line:
            return 16 * here.size
        tables = 24 * (len(here.caps) + 1) * (here.most_stock + self.cap)
        return here.size * (1 if self.width <= 256 else 2) + 16 * here.depth + tables

    @cached_property
    def seconds(self) -> float:
        """An estimate of one sweep on one core."""
        model, demand = self.model, self.model.laws.of(self.period)
        products = (self.here.depth + self._line_top) * (len(demand.mass) + 100.0) if model.order_exposed else 0.0
        if model.life is not None and not model.lifo:  # the walk also passes over lots that are not whole cases
            products += 15 * self.here.size * (max(self.here.steps[:2], default=1) - 1)
        if model.lifo:
            products += (self.there.size + 30 * self.there.size / self.width) * demand.high
        elif model.life is None and not model.on_a_line:
            products += (self.pairs + 30 * self.here.size) * demand.high
        pairs = 0.0 if model.lifo and not model.order_exposed else self.pairs
        work = pairs * _SECONDS_PER_PAIR + self.here.size * SECONDS_PER_STATE + products * _SECONDS_PER_PRODUCT
        return work + _SECONDS_PER_SWEEP

    def _rate(self, kind: str, ahead: int = 0) -> float:
        return self.model.rate(kind, self.period + ahead, self.period)

    def _level_cost(self, lot: int, levels: Ints) -> Floats:
        """The expected cost that depends on the stock in lots 0..`lot` alone. The order is lot `model.count`."""
        model, demand = self.model, self.model.laws.of(self.period)
        holding, waste, ahead = self._rate("holding"), self._rate("waste"), lot - (model.life or 1) + 1
        if model.life is None and model.on_a_line:
            *_, demand = model.laws.sums(self.period, model.within_horizon(self.period + model.lead))
            left, short = self._rate("holding", model.lead), self._rate("shortage", model.lead)
        else:
            short = self._rate("shortage", ahead) if ahead == 0 or (ahead > 0 and model.backorders) else 0.0
            left = (waste if model.lifo else holding) * (ahead == 0)
            if lot == 0 and model.life is not None and not model.lifo:
                left += waste - holding
        return left * demand.over(levels) + short * demand.under(levels) if left or short else np.zeros(len(levels))

    def _fresh_cost(self, levels: Ints) -> Floats:
        """Under lifo all that is left on the shelf is charged as waste. This corrects that for the units that keep."""
        return (self._rate("holding") - self._rate("waste")) * self.model.laws.of(self.period).over(levels)

    @cached_property
    def _tables(self) -> kernels.Period:
        model, rules, demand = self.model, self.model.problem.ordering, self.model.laws.of(self.period)
        levels, discount = np.arange(self.here.grid.total + self.cap + LANES), model.problem.discount
        mass = np.concatenate([np.zeros(demand.low), discount * demand.mass, [0.0]])
        orders = np.arange(0, self.cap + 1, self._step)
        allowed = (orders >= rules.smallest) & (orders % rules.case_size == 0)
        prices = np.where(allowed, self._rate("fixed") + self._rate("unit") * orders, kernels.FORBIDDEN)
        prices[0] = 0.0
        return kernels.Period(
            mass=mass,
            above=discount * demand.above(np.arange(len(mass))),
            discount=float(discount),
            prices=prices,
            level_costs=np.array([self._level_cost(lot, levels) for lot in range(model.count + 1)]),
            fresh_costs=self._fresh_cost(levels),
            shelf=model.life or 1,
            exposed=model.order_exposed,
            bound=self.there.total,
        )

    @cached_property
    def _line_costs(self) -> Floats:
        model, empty = self.model, np.zeros(1, np.int64)
        levels = np.arange(-self.here.depth, self._line_top + 1)
        costs = self._level_cost(model.count, levels)
        if model.lifo and model.lead == 0:
            costs += self._fresh_cost(levels)
        return costs + sum(self._level_cost(lot, empty) for lot in range(0 if model.on_a_line else model.count))

    def sweep(self, later: Floats, done: Callable[[float], None]) -> tuple[Floats, OrderTable]:
        """The values and best orders of this period, from the next one's values. `done` gets estimated seconds."""
        model, size = self.model, int(self.here.size)
        values, choices = self.here.new_values(), np.zeros(0 if model.on_a_line else size, np.uint16)
        if model.on_a_line:
            done(self.seconds)
        else:
            self._sweep_lots(later, values, choices, done)
        line = np.empty(size if model.on_a_line else self.here.depth, np.int64)
        if len(line):
            self._sweep_line(later, values[: len(line)], line)
        return values, OrderTable(line, choices, self._step)

    def _sweep_lots(self, later: Floats, values: Floats, choices: Any, done: Callable[[float], None]) -> None:
        model = self.model
        if model.lifo:
            kernel = kernels.sweep_lifo_with_lead if model.lead else kernels.sweep_lifo_at_once
        else:
            kernel = kernels.sweep_durable if model.life is None else kernels.sweep_fifo
        threads = thread_count() if self.seconds > _WORTH_THREADS else 1
        parts = threads * math.ceil(self.seconds / threads / _LONGEST_TASK)
        arguments = (self._tables, self.here.grid, self.there.grid, later, values, choices)

        rows = len(self._tables.mass) if model.lifo and model.lead and model.backorders else model.count

        def sweep_part(part: int) -> None:
            kernel(*arguments, kernels.share_of(self._tables, model.count, rows, part, parts))
            done(self.seconds / parts)

        map_in_threads(sweep_part, range(parts))

    def _sweep_line(self, later: Floats, values: Floats, orders: Ints) -> None:
        """The states whose lots are all empty, or are one number: here an order only moves a level along a line."""
        problem, demand = self.model.problem, self.model.laws.of(self.period)
        # Past the deepest backlog the value stays flat. That is exact for lost sales, and otherwise errs low,
        # so that a depth too small draws the policy to the edge, where the check on the bounds finds it.
        reached = np.arange(-self.here.depth - demand.high, self._line_top - demand.low + 1) + self.there.depth
        future = np.convolve(later.take(reached, mode="clip"), demand.mass, "valid")
        rules = problem.ordering
        largest = (rules.largest or MAX_UNITS**2) if problem.may_order(self.period) else 0
        fixed, unit, level_values = (
            self._rate("fixed"),
            self._rate("unit"),
            self._line_costs + problem.discount * future,
        )
        kernels.choose_on_line(level_values, fixed, unit, rules.case_size, rules.smallest, largest, values, orders)
