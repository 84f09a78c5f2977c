"""Solves one stage: builds its tables, and runs the passes that its kind of problem needs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property, partial
from threading import get_ident

import numpy as np

from lotsizing.methods.sdp import backlog, freshest_first, no_expiry, oldest_first, random_life, relaxation, unit_lives
from lotsizing.methods.sdp.choosing import TIE, Choices, Orders, OrderTable
from lotsizing.methods.sdp.loss_functions import DiscreteDistribution
from lotsizing.methods.sdp.stage import Stage
from lotsizing.methods.sdp.state_reduction import UNBOUNDED
from lotsizing.methods.sdp.state_space import Space, shares_for
from lotsizing.methods.sdp.vector_instructions import LANES, scratch_zeros
from lotsizing.model.demand import Floats
from lotsizing.runtime.threads import for_each_thread, map_in_threads, thread_count

_NO_LANES = np.zeros(LANES)
_NO_CHOICES = np.zeros(0, np.uint16)
_NO_ORDER = Orders.of(np.zeros(1, np.int64), np.zeros(1))
_SMALL_SWEEP = 0.01  # seconds; a smaller one that is repeated keeps its working memory
_SCRATCH_ENTRIES = 8_000_000  # for each thread; more orders than fit are tried in turns


class Sweep:
    """Calling it gives the values of a stage from the next one's. `done` is told the estimated seconds of each part."""

    def __init__(self, stage: Stage, done: Callable[[float], None]) -> None:
        self.stage, self._model, self._done = stage, stage.model, done
        self._scratch: Callable[[], oldest_first.Scratch] | None = None
        self._line = backlog.Line(stage) if stage.model.netted else None

    def __call__(self, later: Floats, optimistic: bool, choose: bool) -> tuple[Floats, OrderTable]:
        """With `optimistic`, what lies beyond a bound is valued too low, and otherwise too high or not at all."""
        stage, model, here = self.stage, self._model, self.stage.here
        values, line, delivered = here.blank_values(), np.zeros(0, np.int64), None
        choices = np.zeros(int(here.size), np.uint16) if choose and not model.on_a_line else _NO_CHOICES
        if model.life is None and not model.on_a_line:
            self._without_expiry(later, values, choices)
        elif not model.on_a_line:
            expected, freshest = later, self._streams[1]
            if freshest is not None:
                shelf, seconds = model.problem.ages, stage.seconds["freshest"]
                expected = freshest_first.after_demand(stage.there, shelf, freshest, later, seconds)
            if not model.random_life:
                self._in_turns(expected, values, choices)
            else:
                drawn = stage.pairs.new_values()
                self._oldest_first(_NO_ORDER, expected, drawn, _NO_CHOICES)
                if not model.netted:
                    line = unit_lives.sweep(stage, later, drawn, optimistic, values[: here.origin])
                delivered = self._before_draw(drawn, values, choices)
        if self._line is not None and (model.on_a_line or here.depth):
            line = self._line.sweep(
                later, delivered, optimistic, values[: int(here.size) if model.on_a_line else here.depth]
            )
        if optimistic and stage.most_stock[1] < UNBOUNDED:
            relaxation.open_the_bound(stage, later, values)
        self._done(self._other_seconds)
        return values, OrderTable(line, choices, stage.orders.sizes)

    @cached_property
    def _other_seconds(self) -> float:
        return sum(seconds for name, seconds in self.stage.seconds.items() if name != "oldest")

    @cached_property
    def _streams(self) -> tuple[DiscreteDistribution, DiscreteDistribution | None]:
        return self._model.streams(self.stage.period)

    @cached_property
    def _spaces(self) -> tuple[Space, Space, int]:
        """The spaces as `oldest_first` needs them, with empty lots added where it would lack one; and its shelf."""
        stage, shelf = self.stage, self._model.problem.ages
        if self._model.random_life:
            return stage.pairs, stage.there.with_empty_lot(self._model.count), shelf
        if shelf == 0 or self._model.count == 1:
            return stage.here.with_empty_lot(1), stage.there.with_empty_lot(0), shelf + 1
        return stage.here, stage.there, shelf

    @cached_property
    def _period(self) -> oldest_first.Period:
        stage, model, (oldest, freshest), (here, there, shelf) = self.stage, self._model, self._streams, self._spaces
        demand, waste = model.demand.of(stage.period), stage.rate("waste")
        levels = np.arange(here.most_stock + stage.top + 2 * LANES)
        above = oldest.above(np.arange(max(oldest.high, demand.high, here.caps[0]) + 2 * LANES))
        waits = [stage.rate("shortage", ahead) * model.netted for ahead in range(1, model.lead + 1)]
        waiting_costs = np.array([0.0] * (shelf + 1) + waits + [0.0]).cumsum()
        return oldest_first.Period(
            shelf=shelf,
            most_stock=stage.most_stock[1],
            discount=float(model.problem.discount),
            # All that is left is charged as waste, and `kept_costs` corrects that for the units that keep.
            level_costs=waste * demand.over(levels) + stage.rate("shortage") * demand.under(levels),
            kept_costs=(stage.rate("holding") - waste)
            * (levels.astype(float) if freshest is None else freshest.over(levels)),
            excess_cost=model.end_cost(stage.period + 1, stage.period + 1),
            above=above,
            at_most=np.concatenate([_NO_LANES, 1 - above]),
            reach=oldest.high,
            mass=np.concatenate([demand.from_zero, _NO_LANES]) if model.backorders else np.zeros(0),
            waiting_costs=waiting_costs,
            depth=there.depth,
            backlog_strides=np.array([*stage.there.backlog_strides[0].tolist(), 0]),
        )

    def _in_turns(self, later: Floats, values: Floats, choices: Choices) -> None:
        orders, (here, _, _) = self.stage.orders, self._spaces
        at_a_time = 1 + _SCRATCH_ENTRIES // (oldest_first.window_of(self._period) * len(here.caps) + here.caps[1] + 1)
        if len(orders.sizes) <= at_a_time:
            self._oldest_first(orders, later, values, choices)
            return
        lots = slice(here.origin, int(here.size))
        for first in range(0, len(orders.sizes), at_a_time):
            turn = Orders.of(orders.sizes[first : first + at_a_time], orders.prices[first : first + at_a_time])
            rivals, chosen = (here.new_values(), np.zeros_like(choices)) if first else (values, choices)
            self._oldest_first(turn, later, rivals, chosen, len(turn.sizes) / len(orders.sizes))
            if first and len(choices):
                better = values[lots] > rivals[lots] + TIE * np.abs(rivals[lots])
                choices[lots][better] = chosen[lots][better] + first
            np.minimum(values[lots], rivals[lots], out=values[lots])

    def _oldest_first(self, orders: Orders, later: Floats, values: Floats, choices: Choices, part: float = 1.0) -> None:
        period, (here, there, _), seconds = self._period, self._spaces, part * self.stage.seconds["oldest"]
        arguments = (period, orders, here.index, there.index, later, values, choices)

        scratch = self._scratch or for_each_thread(
            partial(oldest_first.scratch_for, period, here.index, len(orders.sizes))
        )
        if part == 1 and self._model.problem.repeat and seconds < _SMALL_SWEEP:
            self._scratch = scratch

        resumes = defaultdict[int, bool](bool)

        def work(first: int, end: int, strip: int = 0, strips: int = 1) -> None:
            thread = get_ident()  # each takes its tasks in rising order
            resumes[thread] = oldest_first.sweep(*arguments, scratch(), strip, strips, resumes[thread], first, end)
            self._done(seconds * (end - first) / (here.size - here.origin) / strips)

        if len(here.caps) > 2:
            here.in_shares(work, seconds)
        else:  # a single block
            strips = shares_for(seconds)
            strips = 1 if strips == 1 else max(thread_count(), strips // 16)
            map_in_threads(lambda strip: work(here.origin, int(here.size), strip, strips), range(strips))

    def _before_draw(self, drawn: Floats, values: Floats, choices: Choices) -> Floats:
        """Choose each state's order by the expectation of `drawn` over the lives. Returns that expectation."""
        stage, model, here, pairs = self.stage, self._model, self.stage.here, self.stage.pairs
        lives = (model.problem.ages, model.life_chances, model.life_by_unit)
        expected = random_life.before_draw(pairs, here, *lives, drawn, stage.seconds["life"])

        def work(first: int, end: int) -> None:
            lots, starts = scratch_zeros(len(pairs.caps), dtype=np.int64), scratch_zeros(stage.width, dtype=np.int64)
            scratch = (lots, starts, scratch_zeros(stage.width, LANES))
            random_life.choose(stage.orders, here.index, pairs.index, expected, values, choices, *scratch, first, end)

        here.in_shares(work, stage.seconds["choice"])
        return expected

    @cached_property
    def _shelf_tables(self) -> tuple[Floats, Floats, float]:
        stage, demand = self.stage, self._model.demand.of(self.stage.period)
        levels = np.arange(stage.here.caps[0] + LANES)
        costs = stage.rate("holding") * demand.over(levels) + stage.rate("shortage") * demand.under(levels)
        return (
            costs,
            np.pad(demand.above(np.arange(demand.high)), (LANES, 2 * LANES)),
            float(self._model.problem.discount),
        )

    def _without_expiry(self, later: Floats, values: Floats, choices: Choices) -> None:
        stage, here, seconds = self.stage, self.stage.here, self.stage.seconds["oldest"]
        arguments = (*self._shelf_tables, stage.orders, here.index, stage.there.index, later, values, choices)

        def work(first: int, end: int) -> None:
            lots, costs = scratch_zeros(2, len(here.caps), dtype=np.int64), scratch_zeros(stage.width, LANES)
            no_expiry.sweep(*arguments, lots, costs, first, end)
            self._done(seconds * (end - first) / here.size)

        here.in_shares(work, seconds)
