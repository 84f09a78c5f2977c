"""One solve of the dynamic program within given bounds, with the optimistic solve beside it that can prove it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lotsizing.methods.sdp.bounds import Bounds, Extent
from lotsizing.methods.sdp.choosing import OrderTable
from lotsizing.methods.sdp.induction import TOLERANCE, Settled, backward, iterate
from lotsizing.methods.sdp.limits import Estimate, Limits
from lotsizing.methods.sdp.relaxation import terminal_values
from lotsizing.methods.sdp.stage import Stage
from lotsizing.methods.sdp.state_reduction import ReducedProblem
from lotsizing.methods.sdp.state_space import IMPOSSIBLE, in_stretches
from lotsizing.methods.sdp.sweep import Sweep
from lotsizing.methods.sdp.warm_start import starting_values
from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import compiled
from lotsizing.runtime.progress import Progress

ACCURACY = 1e-6  # a cost counts as proved optimal if it is within this share of a lower bound
_KEPT_VALUES = 12e6  # the values of all periods are kept if they are no more than this, else those of the first two
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Solution:
    """The lists are by period. `tight` says where the optimistic value agrees; it is empty if no bound needs one."""

    bounds: Bounds
    extent: Extent
    stages: list[Stage]
    tables: list[OrderTable]
    values: list[Floats]
    tight: list[Flags]
    costs: Floats  # from each opening state; per period, for a long-run average
    lower_bounds: Floats | None
    proved: bool
    sweeps: int

    @property
    def model(self) -> ReducedProblem:
        return self.bounds.model

    @property
    def gap(self) -> float:
        return math.inf if self.lower_bounds is None else float((self.costs - self.lower_bounds).max())

    @property
    def bytes(self) -> float:
        return sum(stage.stored_bytes for stage in self.stages) + sum(part.nbytes for part in self.values + self.tight)

    def places(self, period: int, states: Ints, proved_only: bool) -> Ints:
        """Where each state is stored, or -1. With `proved_only`, also -1 where a proof would take wider bounds."""
        stage = self.stages[period - 1]
        places = stage.here.places(*self.model.reduce(period, states))
        on_line = np.flatnonzero((places >= 0) & (places < stage.here.origin))
        places[on_line[self.tables[period - 1].line[places[on_line]] < 0]] = -1  # a forbidden state
        if proved_only and self.proved and self.tight:
            places[~self.tight[period - 1][places]] = -1
        return places


def solve_within(
    bounds: Bounds,
    extent: Extent,
    stages: list[Stage],
    states: Ints,
    estimate: Estimate,
    limits: Limits,
    progress: Progress | None,
) -> Solution:
    model, problem, done = bounds.model, bounds.model.problem, _reporter(progress, estimate, stages)
    sweeps = [Sweep(stage, done) for stage in stages]
    brackets = bounds.brackets(extent)
    if problem.repeat:
        upper = lower = iterate(sweeps, starting_values(bounds, extent, stages, limits, done), False, limits, TOLERANCE)
        if brackets:
            lower = iterate(sweeps, _with_floor(upper.values, stages[0]), True, limits, TOLERANCE)
    else:
        upper = lower = Settled(terminal_values(stages[-1]), 1, 0.0)

    keeps_all = sum(stage.here.size for stage in stages) <= _KEPT_VALUES
    least_cost = _least_cost(model) + (0.0 if upper.average is None else float(np.max(upper.average)))
    relaxed = backward(sweeps, lower.values, True, False) if brackets else itertools.repeat((None, None))
    tables, kept, tight = [], [], []
    for stage, (values, table), (floors, _) in zip(
        stages[::-1], backward(sweeps, upper.values, False, True), relaxed, strict=False
    ):
        if not model.netted:
            table.line[values[: len(table.line)] > IMPOSSIBLE] = -1
        tables.append(table.compacted() if len(stages) > 1 else table)
        kept += [values] * (keeps_all or stage.period <= 2)
        if floors is not None:
            tight.append(_agree(stage, values, floors, upper.average is not None, least_cost))

    places = stages[0].here.places(*model.reduce(1, states))
    costs = _opening_costs(model, upper, values, states, places)
    lower_bounds = None
    if bounds.has_lower_bound(extent):
        lower_bounds = _opening_costs(model, lower, values if floors is None else floors, states, places) - lower.error
    proved = (
        lower_bounds is not None
        and bounds.can_prove(extent)
        and bool((costs + upper.error - lower_bounds <= ACCURACY * (np.abs(costs) + _least_cost(model))).all())
        and (not tight or bool(tight[-1][places].all()))
    )
    return Solution(
        bounds, extent, stages, tables[::-1], kept[::-1], tight[::-1], costs, lower_bounds, proved, upper.sweeps
    )


def _least_cost(model: ReducedProblem) -> float:
    """A cost that is as good as nothing beside the problem's rates. It stands in for an optimum of zero."""
    costs = model.problem.costs
    rates = costs.fixed + costs.unit + costs.holding + costs.shortage + costs.waste
    return 1e-2 * min((rate for rate in rates if rate), default=1.0)


def _opening_costs(model: ReducedProblem, settled: Settled, values: Floats, states: Ints, places: Ints) -> Floats:
    if settled.average is None:
        return values[places] + model.outside_costs(1, states)
    return settled.average[places] if isinstance(settled.average, np.ndarray) else np.full(len(places), settled.average)


def _with_floor(values: Floats, stage: Stage) -> Floats:
    """A copy to start the optimistic iteration from, with a guess at the value of the stock above the bound."""
    values, size = values.copy(), int(stage.here.size)
    values[size] = values[size - 1] + stage.model.credits[0] * stage.here.most_stock
    return values


def _agree(stage: Stage, values: Floats, floors: Floats, are_relative: bool, least_cost: float) -> Flags:
    count, shift = int(stage.here.size), 0.0
    tight = np.empty(count, bool)
    if are_relative:  # the two are aligned at the best state, which is far from the bounds
        best = stage.here.origin + int(np.argmin(values[stage.here.origin : count]))
        shift = float(values[best] - floors[best])
    in_stretches(
        lambda first, end: _compare(values, floors, shift, least_cost, tight, first, end), 0, count, 1e-9 * count
    )
    return tight


@compiled(allocates=False)
def _compare(
    values: Floats, floors: Floats, shift: float, least_cost: float, tight: Flags, first: int, end: int
) -> None:
    for signed in range(first, end):
        place = np.uint64(signed)
        tight[place] = values[place] - floors[place] - shift <= ACCURACY * (abs(values[place]) + least_cost)


def _reporter(progress: Progress | None, estimate: Estimate, stages: list[Stage]) -> Callable[[float], None]:
    repeat, spent = stages[0].model.problem.repeat, 0.0

    def done(seconds: float) -> None:
        nonlocal spent
        if progress is not None:
            spent += seconds
            share = spent / estimate.seconds
            progress(1 - 0.2**share if repeat else min(share, 1.0))  # no one knows how many sweeps it will take

    return done
