"""Searches for a baseline's best parameters.

A small sample of demands is enough to scan every level and cap, and to find the region of the best. From there a
descent moves one parameter at a time until no move pays: on exact costs where those are affordable, and otherwise on
a large sample. Work is counted and never timed, so every machine finds the same parameters.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from lotsizing.errors import NotConvergedError, TooLargeError
from lotsizing.methods.baselines.rule import NO_CAP, Parameters, Rule
from lotsizing.methods.baselines.scoring import ExactCost, SampledCost
from lotsizing.model.demand import Floats
from lotsizing.model.demand_ahead import ample_stock, demand_ahead, longest_cover
from lotsizing.model.problem import Problem
from lotsizing.model.whole_numbers import MAX_UNITS
from lotsizing.runtime.progress import Progress

_SMALL_SAMPLE = (16_000, 256)  # simulated periods, and the most runs
_LARGE_SAMPLE = (1_000_000, 20_000)
_EXACT_STEPS = 4e6  # for one exact evaluation
_WORK = 8e7  # periods simulated or steps taken, at which a descent stops: a few seconds
_GRID = 16  # points in one pass of a scan
_FINALISTS = 4
_FEWEST_DRAWS = 100  # of a period's demand, for its own level to be scanned. On fewer, the level would fit noise
_TIE = 1e-9

Move = Callable[[Parameters, int], Parameters]  # by a step, which has a sign


class Tuning(NamedTuple):
    parameters: Parameters
    exact: bool  # whether the last descent was on exact costs
    finished: bool  # whether it ended because no move paid, and not at the limit of work


def needs_levels_by_period(problem: Problem) -> bool:
    """Where periods differ; or where a fixed cost makes it pay to skip some periods of a finite horizon."""
    if not problem.repeat and any(problem.costs.fixed):
        return True
    demand, maximum = problem.total_demand, problem.ordering.maximum
    lists = [demand.mean, demand.sd, *vars(problem.costs).values(), maximum if isinstance(maximum, tuple) else ()]
    calendar = [problem.may_order(period) for period in range(1, problem.horizon + 1)]
    return any(len(set(values)) > 1 for values in (*lists, calendar))


class _Search:
    """Prices parameters once each, and keeps the best. Of equal costs, the first stays."""

    def __init__(self, problem: Problem, cost: SampledCost | ExactCost) -> None:
        self._cost, self.seen = cost, dict[Parameters, float]()
        self.best = Parameters((0,) * problem.horizon)

    @property
    def exhausted(self) -> bool:
        return self._cost.work > _WORK

    def price(self, parameters: Parameters) -> float:
        if parameters not in self.seen:
            best = self.seen.get(self.best)
            self.seen[parameters] = cost = self._cost(parameters)
            if best is None or cost < best - _TIE * abs(best):
                self.best = parameters
        return self.seen[parameters]

    def descend(self, moves: list[Move], step: int) -> bool:
        """Repeat each move while it pays, at `step` and then at ever smaller steps. False if the work ran out."""
        while step:
            before = self.best
            for move, signed in itertools.product(moves, (-step, step)):
                start = None
                while self.best != start:
                    if self.exhausted:
                        return False
                    self.price(move(start := self.best, signed))
            step = step // 2 if self.best == before else step
        return True


def _scan(cost: Callable[[int], float], low: int, high: int) -> tuple[float, int]:
    """The least cost and its place, on ever finer grids. The range grows while the best lies at its top."""
    may_grow = True
    while True:
        points = list(dict.fromkeys(np.linspace(low, high, _GRID).round().astype(int).tolist()))
        costs = np.array([cost(point) for point in points])
        at = int(np.argmax(costs <= costs.min() + _TIE * abs(costs.min())))
        if may_grow and points[at] == high < MAX_UNITS // 2:
            high = 2 * high + 1
        elif len(points) > high - low:
            return float(costs[at]), points[at]
        else:
            may_grow, low, high = False, points[max(at - 1, 0)], points[min(at + 1, len(points) - 1)]


def _profiles(problem: Problem, by_period: bool) -> Iterator[Callable[[int], tuple[int, ...]]]:
    """Families of levels by period, each set by its highest level."""
    yield lambda level: (level,) * problem.horizon
    if not by_period:
        return
    is_open = np.array([problem.may_order(period) for period in range(1, problem.horizon + 1)])
    for interval in np.unique(np.geomspace(1, longest_cover(problem), 8).round().astype(int)).tolist():
        # Levels that follow demand, for an order every `interval` periods. In between they are 0.
        shape, next_order = demand_ahead(problem, problem.lead_time + interval)[0], 0
        for index in range(problem.horizon):
            if is_open[index] and index >= next_order:
                next_order = index + interval
            else:
                shape[index] = 0
        if shape.any():
            yield partial(_scaled, shape / shape.max())


def _scaled(shape: Floats, highest: int) -> tuple[int, ...]:
    return tuple(np.rint(highest * shape).astype(int).tolist())


def tuned(
    problem: Problem, rule: Rule, capped: bool, by_period: bool, seed: int, progress: Progress | None = None
) -> Tuning:
    case, highest = rule.case_size, max(ample_stock(problem) + rule.smallest, 1)
    places = [index for index in range(problem.horizon) if by_period and rule.largest[index]]
    fewest_cases = _least_cap(problem, rule) // case
    uncapped = [tuned(problem, rule, False, by_period, seed).parameters] if capped else []  # a cap must beat this
    sample = SampledCost(problem, rule, *_SMALL_SAMPLE, seed)
    rough = _Search(problem, sample)

    def scan_levels(profile: Callable[[int], tuple[int, ...]], cap: int) -> float:
        return _scan(lambda level: rough.price(Parameters(profile(level), cap)), 0, highest)[0]

    profiles = list(_profiles(problem, by_period))
    costs = [scan_levels(profile, NO_CAP) for profile in profiles]
    if capped:
        for profile in dict.fromkeys([profiles[0], profiles[int(np.argmin(costs))]]):
            most_cases = max(min(max(rough.best.levels), rule.largest.max()) // case, fewest_cases) + 1
            _scan(lambda cases: scan_levels(profile, cases * case), fewest_cases, most_cases)  # noqa: B023
    starts = sorted(rough.seen, key=rough.price)[: 1 if by_period else _FINALISTS]
    if by_period:
        starts.append(min((each for each in rough.seen if len(set(each.levels)) == 1), key=rough.price))
    if by_period and sample.draws_per_period >= _FEWEST_DRAWS:
        before = None
        while rough.best != before and not rough.exhausted:  # a level can also jump, to or from ordering nothing
            before = rough.best
            for index in places:
                if not rough.exhausted:
                    _scan(lambda level: rough.price(_with_level(rough.best, index, level)), 0, highest)  # noqa: B023
    if progress is not None:
        progress(0.5)

    def polished(cost: SampledCost | ExactCost) -> Tuning:
        search = _Search(problem, cost)
        for start in (*uncapped, rough.best, *starts):
            search.price(start)
        finished = search.descend(
            _moves(places, case, fewest_cases if capped else None), 1 + max(rough.best.levels) // 100
        )
        return Tuning(search.best, isinstance(cost, ExactCost), finished)

    try:
        return polished(ExactCost(problem, rule, _EXACT_STEPS))
    except (TooLargeError, NotConvergedError):
        return polished(SampledCost(problem, rule, *_LARGE_SAMPLE, seed))


def _moves(places: list[int], case: int, fewest_cases: int | None) -> list[Move]:
    """All levels together, the level of each of `places` alone, and with `fewest_cases` the cap too."""

    def shift(start: Parameters, step: int) -> Parameters:
        return start._replace(
            levels=tuple(max(level + step, 0) if level or not places else 0 for level in start.levels)
        )

    def shift_one(index: int, start: Parameters, step: int) -> Parameters:
        return _with_level(start, index, max(start.levels[index] + step, 0))

    def recap(sign: int, start: Parameters, step: int) -> Parameters:
        cases = min(start.cap, max(start.levels) + case) // case + int(math.copysign(-(-abs(step) // case), step))
        return shift(start, sign * step)._replace(cap=max(cases, fewest_cases or 0) * case)

    cap_moves = [partial(recap, sign) for sign in (0, -1, 1) if fewest_cases is not None]
    return [shift, *cap_moves, *(partial(shift_one, index) for index in places)]


def _least_cap(problem: Problem, rule: Rule) -> int:
    """The smallest order; or where a backlog could grow for ever, the smallest that keeps pace with demand."""
    if not problem.repeat or problem.unmet_demand == "lost" or problem.discount < 1:
        return rule.smallest
    per_order = rule.mean_demand.sum() / max(np.count_nonzero(rule.largest), 1)
    return max(rule.smallest, (int(per_order + 1e-6) // rule.case_size + 1) * rule.case_size)


def _with_level(start: Parameters, index: int, level: int) -> Parameters:
    return start._replace(levels=(*start.levels[:index], level, *start.levels[index + 1 :]))
