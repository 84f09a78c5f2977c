"""One solve of the dynamic program: choose the bounds, solve, check that they did not bind, and widen them if so."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from lotsizing.errors import UnsupportedProblemError
from lotsizing.methods.sdp.bounds import Bounds, Openings, unsold
from lotsizing.methods.sdp.induction import Values, backward, iterate
from lotsizing.methods.sdp.limits import Estimate, Limits
from lotsizing.methods.sdp.stage import Stage
from lotsizing.methods.sdp.state_reduction import ReducedProblem
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.distinct_states import distinct
from lotsizing.model.problem import Problem
from lotsizing.model.state_distribution import StateDistribution, push
from lotsizing.runtime.progress import Progress

_CHEAP_SECONDS = 0.04  # up to here, proved bounds are used even where checked ones would be less work
_NEGLIGIBLE = 1e-10  # the check follows every step that is at least this likely
_STOCK_LEAK = 1e-6  # an order cut short costs a small part of one period's cost, so this moves the total far less
_BACKLOG_LEAK = 1e-8  # a backlog past the edge can cost as much as the total


_Visit = tuple[int, Ints, Floats, float]  # a period, the places reached in it, their chances, and its discount


@dataclass
class Leaks:
    """The chance that the policy meets each checked bound."""

    stock: float = 0.0
    backlog: float = 0.0

    @property
    def negligible(self) -> bool:
        return self.stock <= _STOCK_LEAK and self.backlog <= _BACKLOG_LEAK


@dataclass
class Solution:
    bounds: Bounds
    stages: list[Stage]
    values: Values
    stock_proved: bool
    backlog_proved: bool
    _sound: set[tuple[int, int]] = field(default_factory=set)  # (period, place) known to be clear of the bounds
    _unsorted: list[tuple[int, Ints]] = field(default_factory=list)  # more of them, entered only if someone asks

    @property
    def model(self) -> ReducedProblem:
        return self.bounds.model

    def stage(self, period: int) -> Stage:
        return self.stages[(period - 1) % len(self.stages)]

    def places(self, period: int, states: Ints) -> Ints:
        """Where each state is stored, or -1."""
        return self.stage(period).here.places(*self.model.reduce(self.stage(period).period, states))

    def orders_at(self, period: int, places: Ints) -> Ints:
        return self.values.tables[(period - 1) % len(self.stages)].at(places)

    def opening_costs(self, states: Ints) -> Floats:
        """The least expected cost from each state of period 1; per period, for a long-run average."""
        if self.values.average is not None:
            return self.values.average[self.places(1, states)]
        return self.values.first[self.places(1, states)] + self.model.outside_costs(1, states)

    @property
    def proved(self) -> bool:
        return self.stock_proved and self.backlog_proved

    def known_sound(self, period: int, place: int) -> bool:
        """Whether a proof or an earlier check shows that the bounds leave this state's order alone."""
        while self._unsorted:
            seen, places = self._unsorted.pop()
            self._sound.update((seen, other) for other in places.tolist())
        return self.proved or (period, place) in self._sound

    def check(self, period: int, states: Ints) -> Leaks:
        """Follow the policy from `states`, and add up the chance of meeting a bound that is not proved."""
        leaks, visits = Leaks(), list[_Visit]()
        if self.proved:
            return leaks
        model, problem = self.model, self.model.problem
        # Value iteration needed its sweeps for effects to die out, so they are a measure of how far to look.
        last = period + (self.values.sweeps + 1) * problem.horizon + model.count if problem.repeat else problem.horizon
        (lots, backlogs), chances = model.reduce(period, states), np.full(len(states), 1 / len(states))
        for now in range(period, last + 1):
            stage, weight = self.stage(now), problem.discount ** (now - period)
            places = stage.here.places(lots, backlogs)
            leaks.backlog += weight * float(chances[places < 0].sum())
            if leaks.backlog > _BACKLOG_LEAK:
                return leaks
            # States with the same place are alike from here on, so one stands for all.
            inside = np.flatnonzero(places >= 0)
            places, first, where = np.unique(places[inside], return_index=True, return_inverse=True)
            lots, backlogs = lots[inside[first]], backlogs[inside[first]]
            chances, orders = np.bincount(where, chances[inside]).astype(np.float64), self.orders_at(now, places)
            if not self.stock_proved:
                leaks.stock += weight * float(chances[self._cut_short(stage, lots, backlogs, orders)].sum())
            visits.append((stage.period, places, chances, weight))
            if now == last or _has_settled(visits, problem.horizon):
                break
            spread, _ = push(
                problem, now, StateDistribution(model.as_states(lots, backlogs), chances), orders, _NEGLIGIBLE, 2**62
            )
            assert spread is not None
            (lots, backlogs), chances = model.netted(spread.states), spread.chances
        if leaks.negligible:
            # From a state that was reached this often, the chance of a leak is at most one in a thousand.
            floor = 1e3 * max(leaks.stock + leaks.backlog, _NEGLIGIBLE)
            self._unsorted += [(seen, places[weight * chances >= floor]) for seen, places, chances, weight in visits]
        return leaks

    def _cut_short(self, stage: Stage, lots: Ints, backlogs: Ints, orders: Ints) -> Ints:
        """The rows whose order may have been held down by the bound on total stock."""
        model, rules, cap = self.model, self.model.problem.ordering, self.bounds.caps[stage.period - 1]
        room = stage.there.total - lots[:, 1 if model.lifo else 0 :].sum(axis=1)
        larger = np.maximum(orders + rules.case_size, rules.smallest)
        at_the_bound = (larger - backlogs > room) & (larger - backlogs <= cap) & (larger <= (rules.largest or larger))
        # Costs are not convex in the order, so an order short of the bound proves nothing if stock that is about
        # to expire leaves too little room for the order that an empty shelf would get.
        from_empty = self.orders_at(stage.period, np.array([stage.here.depth]))[0]
        doomed = unsold(model, stage.period, lots) - (lots[:, 0] if model.lifo else 0)
        return np.flatnonzero(at_the_bound | ((room < cap) & (doomed + from_empty > stage.there.total)))


def _has_settled(visits: list[_Visit], cycle: int) -> bool:
    """Whether the law of the state is what it was a cycle ago."""
    if len(visits) <= cycle:
        return False
    (_, places, chances, _), (_, earlier_places, earlier_chances, _) = visits[-1], visits[-1 - cycle]
    return np.array_equal(places, earlier_places) and float(np.abs(chances - earlier_chances).sum()) < 1e-7


def solve_from(
    problem: Problem, states: Ints, limits: Limits, progress: Progress | None = None, spare_seconds: float = 0.0
) -> Solution:
    """Solve `problem` for each of the opening `states`.

    `spare_seconds` of estimated work may go into proving the bounds and storing the neighbours of those states,
    for a caller who expects more questions.
    """
    model = ReducedProblem(problem, states)
    limits.enforce(Estimate.at_least(model), "at least")  # before any kernel is loaded, which takes half a second
    states = distinct(states)[0]
    _refuse_endless_backlog(model)
    bounds = Bounds(model, Openings.of(model, states))
    widening, deepening, stages = _first_bounds(bounds, limits, _CHEAP_SECONDS + spare_seconds)
    if spare_seconds:
        wider = Bounds(model, bounds.roomy_openings(max(stage.cap for stage in stages)))
        wider_stages = wider.stages(widening, deepening)
        estimate = Estimate.of(wider_stages)
        if limits.allow(estimate) and estimate.seconds <= 4 * (
            Estimate.of(stages).seconds + _CHEAP_SECONDS + spare_seconds
        ):
            bounds, stages = wider, wider_stages
    while True:
        estimate = Estimate.of(stages)
        limits.enforce(estimate)
        values = _solved(stages, estimate, limits, progress)
        solution = Solution(bounds, stages, values, widening is None, deepening is None)
        leaks = solution.check(1, states)
        if leaks.negligible:
            return solution
        del solution, values
        if leaks.backlog > _BACKLOG_LEAK and deepening is not None:
            deepening += 1
        elif widening is not None:
            widening += 1
        else:
            raise AssertionError("a state fell outside bounds that were proved")
        stages = bounds.stages(widening, deepening)


def _first_bounds(bounds: Bounds, limits: Limits, cheap: float) -> tuple[int | None, int | None, list[Stage]]:
    """Proved bounds (None) where they are cheap or cost little more than checked ones (0), and their stages."""
    repeating_backlog = bounds.problem.repeat and bounds.model.backorders
    deepening = 0 if repeating_backlog else None
    candidates: list[tuple[int | None, int | None, list[Stage]]] = []
    if bounds.provable:
        candidates.append((None, deepening, bounds.stages(None, deepening)))
        estimate = Estimate.of(candidates[0][2])
        if estimate.seconds <= cheap and limits.allow(estimate):
            return candidates[0]
    candidates.append((0, deepening, bounds.stages(0, deepening)))
    if bounds.model.backorders and not repeating_backlog:
        candidates.append((0, 0, bounds.stages(0, 0)))
    estimates = [Estimate.of(stages) for _, _, stages in candidates]
    # A check takes time too, so a proof is worth somewhat more work.
    affordable = 1.5 * estimates[-1].seconds
    for candidate, estimate in zip(candidates, estimates, strict=True):
        if estimate.seconds <= affordable and limits.allow(estimate):
            return candidate
    return candidates[-1]


def _solved(stages: list[Stage], estimate: Estimate, limits: Limits, progress: Progress | None) -> Values:
    repeat, spent = stages[0].model.problem.repeat, 0.0

    def done(seconds: float) -> None:
        nonlocal spent
        spent += seconds
        if progress is not None:
            share = spent / estimate.seconds
            progress(1 - 0.2**share if repeat else min(share, 1.0))  # no one knows how many sweeps it will take

    return iterate(stages, done, limits.sweeps) if repeat else backward(stages, done)


def _refuse_endless_backlog(model: ReducedProblem) -> None:
    problem, rules = model.problem, model.problem.ordering
    if not (problem.repeat and problem.discount == 1 and model.backorders):
        return
    chances = sum(problem.may_order(period) for period in range(1, problem.horizon + 1))
    if chances and rules.largest is None:
        return
    laws = [model.laws.of(period) for period in range(1, problem.horizon + 1)]
    demand, supply = sum(law.under(np.zeros(1, np.int64))[0] for law in laws), chances * (rules.largest or 0)
    if supply < demand - 1e-9 or (supply < demand + 1e-9 and any(law.low < law.high for law in laws)):
        raise UnsupportedProblemError(
            f"the ordering rules allow {supply:g} units a cycle against a mean demand of {demand:g}, so the backlog "
            "grows without end and no policy has a finite long-run cost. Raise ordering.maximum, add ordering.periods, "
            'or use unmet_demand = "lost"'
        )
