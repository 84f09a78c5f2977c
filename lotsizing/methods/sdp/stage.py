"""One period of the dynamic program: its spaces, the orders that it tries, and what it takes to solve."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lotsizing.methods.sdp.choosing import Orders
from lotsizing.methods.sdp.state_reduction import UNBOUNDED, ReducedProblem
from lotsizing.methods.sdp.state_space import Space
from lotsizing.methods.sdp.vector_instructions import LANES

# Rough costs on one core of the machine in docs/benchmarks.md. They are constants, so that what is refused, and what
# `auto` chooses, is the same everywhere.
SECONDS_PER_STATE = 3e-9
_SECONDS_PER_VECTOR = 1e-9
_SECONDS_PER_ROW = 12e-9
_SECONDS_PER_PRODUCT = 0.22e-9
_SECONDS_PER_SWEEP = 30e-6


@dataclass(frozen=True)
class Stage:
    """`period` leads from `here` to `there`. Its order, net of any backlog, is at most `cap`.

    `most_stock` bounds the stock of `here` and of `there` where no proof does. `clipped` says the same of the backlog.
    """

    model: ReducedProblem
    period: int
    here: Space
    there: Space
    cap: int
    most_stock: tuple[int, int] = (UNBOUNDED, UNBOUNDED)
    clipped: bool = False

    def rate(self, kind: str, ahead: int = 0) -> float:
        return self.model.rate(kind, self.period + ahead, self.period)

    @property
    def largest(self) -> int:
        """The largest order that the rules allow and that might pay, backlog included."""
        return self.cap and (self.model.problem.largest_order(self.period) or UNBOUNDED)

    @cached_property
    def top(self) -> int:
        """The largest order from a state with no backlog. If stock is one number, the highest level after one."""
        if self.model.on_a_line:
            return self.there.caps[0] if self.there.caps else self.cap
        return min(self.cap, self.there.caps[-1])

    @cached_property
    def width(self) -> int:
        rules = self.model.problem.ordering
        return 1 if self.model.on_a_line else 1 + len(range(rules.smallest, self.top + 1, rules.case_size))

    @cached_property
    def orders(self) -> Orders:
        rules = self.model.problem.ordering
        sizes = rules.smallest + rules.case_size * np.arange(-1, self.width - 1)
        prices = self.rate("fixed") + self.rate("unit") * sizes
        sizes[0] = prices[0] = 0
        return Orders.of(sizes, prices)

    @cached_property
    def pairs(self) -> Space:
        most_stock = self.there.most_stock if self.model.life is None else self.most_stock[1]
        return pairs_of(self.model, self.here, self.top, most_stock)

    @property
    def stored_bytes(self) -> float:
        """The memory that the stage keeps: its orders and its tables."""
        here = self.here
        if self.model.on_a_line:
            return 16 * (here.size + self.top)
        tables = 8 * (len(here.caps) + 4) * (here.most_stock + self.top)
        return here.size * (1 if self.width <= 256 else 2) + 16 * here.origin + tables

    @property
    def working_bytes(self) -> float:
        """The memory that one sweep takes while it runs."""
        model, here, there = self.model, self.here, self.there
        if model.on_a_line:
            return 80 * (there.size + self.top)
        work = 10 * here.size + 8 * there.size * (1 + model.takes_freshest) + 80 * here.depth
        if model.random_life:
            work += 16 * self.pairs.size + 24 * self.pairs.caps[model.problem.ages] ** 2
        return work + (0 if model.netted else 50 * self._owed_pairs + 30 * self._owed_splits)

    @property
    def _owed_pairs(self) -> float:
        """Where a backlog is not netted off: the pairs of a state that has one and an order."""
        return self.here.origin * (min(self.largest, self.cap + self.here.depth) + 1.0)

    @property
    def _owed_splits(self) -> float:
        """There too: the ways in which what is left of a delivery can split by life, for each backlog."""
        splits, delivery = float(self.here.depth), self.pairs.caps[self.model.problem.ages]
        for life in range(1, len(self.model.life_chances) + 1):
            splits *= (delivery + life) / life
        return splits

    @cached_property
    def seconds(self) -> dict[str, float]:
        """An estimate of each pass of one sweep, on one core."""
        model, here, there, demand = self.model, self.here, self.there, self.model.demand.of(self.period)
        line = (here.depth + self.top) * (len(demand.mass) + 100.0) * (model.on_a_line or model.backorders)
        seconds = {"line": _SECONDS_PER_SWEEP + line * _SECONDS_PER_PRODUCT}
        if model.on_a_line:
            return seconds
        pairs = self.pairs
        vectors = (pairs.size - pairs.origin) / LANES + there.size  # each row ends in a vector that is part full
        if model.life is None:
            terms = min(demand.high, here.caps[0] / (len(here.caps) + 1) + LANES)
            vectors /= there.steps[-1] if len(here.caps) > 1 else model.problem.ordering.case_size
            return seconds | {"oldest": vectors * (terms * _SECONDS_PER_VECTOR + _SECONDS_PER_ROW)}
        share = 1 if model.random_life else self.width / (self.top // there.steps[-1] + 1)
        rows = there.size / (there.caps[0] / len(there.caps) + 1)
        oldest = share * (1.3 * vectors * _SECONDS_PER_VECTOR + rows * _SECONDS_PER_ROW) + here.size * SECONDS_PER_STATE
        if model.backorders:
            on_order = math.prod(cap + 1.0 for cap in there.caps[model.life - 1 :])
            oldest += min(on_order, there.size) * demand.high * (demand.high / 2 / LANES + 5) * _SECONDS_PER_VECTOR
        seconds["oldest"] = oldest
        if model.takes_freshest:
            terms = min(demand.high, min(sum(there.caps[: model.life - 1]), there.most_stock) / 2 + LANES)
            seconds["freshest"] = (there.size / LANES + 3 * rows) * terms * _SECONDS_PER_VECTOR
        if model.random_life:
            terms = 2 + model.life_by_unit * pairs.caps[model.life - 1] / 3
            passes = int(np.count_nonzero(model.life_chances[1:]))
            seconds["oldest"] += pairs.size * SECONDS_PER_STATE
            seconds["life"] = passes * (pairs.size * SECONDS_PER_STATE + terms * vectors * _SECONDS_PER_VECTOR) / 2
            seconds["choice"] = 3 * vectors * _SECONDS_PER_VECTOR
        if not model.netted:
            slices = math.prod(cap + 1.0 for cap in pairs.caps[model.life :])
            seconds["line"] += 3e-8 * self._owed_pairs + (1e-8 + 4e-9 * slices) * self._owed_splits + 1e-4 * slices
        return seconds


def pairs_of(model: ReducedProblem, here: Space, cap: int, most_stock: int) -> Space:
    """The states of `here` with an order as one more lot, and the delivery spread over the lives it can have."""
    caps, totals = [*here.caps, cap], [total + cap for total in (*here.totals, 0)]
    steps = [*here.steps, 1 if model.order_exposed else model.problem.ordering.case_size]
    if model.life is None:
        return Space.of(caps, steps, [min(total, most_stock) for total in totals])
    arriving = model.life - 1
    for lost, chance in enumerate(model.life_chances.tolist()):
        caps[arriving - lost] += caps[arriving] * (lost > 0 and chance > 0)
    if model.random_life:
        steps[arriving] = 1
    bounds = [most_stock + sum(here.caps[:1]), *[most_stock] * len(here.caps)]
    return Space.of(caps, steps, list(map(min, totals, bounds)))
