"""What chance decides in one period, for many runs."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.runtime.compiled import compiled

_KEPT_RUNS = 4096  # up to this many uniform numbers are kept, since a plan asks for the same ones for every item


class Draws(NamedTuple):
    """An entry for each run."""

    oldest_first: Ints  # the demand that takes the oldest unit
    freshest_first: Ints
    lives: Floats  # a row of uniform numbers, one for each life that a delivery can have


def draw(problem: Problem, period: int, runs: int, seed: int) -> Draws:
    """Run r of a period gets the same uniform numbers, whatever the policy and the number of runs."""
    streams = problem.streams(period)
    first_key = int(problem.issuing == "lifo")  # a single stream gets the same demands under either issuing rule
    oldest, freshest = (
        _quantiles(mass, runs, (seed, period, stream ^ first_key)) for stream, mass in enumerate(streams)
    )
    count = len(problem.life_chances)
    lives = _uniforms(runs * count, (seed, period, 2)) if count > 1 else np.zeros(runs)
    return Draws(oldest, freshest, lives.reshape(runs, count))


def stratified(problem: Problem, period: int, runs: int, seed: int) -> Draws:
    """A few draws that spread evenly. Each is the mean of one slice of its distribution, rounded so as to add up."""
    edges, turns, lives = _strata(runs, len(problem.life_chances), seed, period)
    demands = np.zeros((2, runs), np.int64)
    for stream, mass in enumerate(problem.streams(period)):
        if len(mass) > 1:
            sums = np.rint(runs * np.interp(edges, mass.cumsum(), (mass * np.arange(len(mass))).cumsum()))
            demands[stream] = (sums[1:] - sums[:-1])[turns[stream]]
    return Draws(demands[0], demands[1], lives)


@lru_cache(maxsize=256)
def _strata(runs: int, lives: int, seed: int, period: int) -> tuple[Floats, Ints, Floats]:
    """The edges of the slices, the slice of each stream in each run, and the uniform numbers for the lives."""
    turns = np.random.default_rng([seed, period, 4]).random((2 + lives, runs)).argsort()
    return np.arange(runs + 1) / runs, turns[:2], np.ascontiguousarray((turns[2:].T + 0.5) / runs)


def given_demand(problem: Problem, period: int, demands: Ints, seed: int | None = None) -> Draws:
    """Draws with these total demands, shared between the streams in proportion to their means.

    With a `seed`, each customer's stream and each life are drawn, alike for all runs. With none, shares are rounded and
    lives are the median ones.
    """
    share, count = problem.freshest_share(period), len(problem.life_chances)
    demands = np.asarray(demands, np.int64)
    if seed is None:
        freshest, lives = np.rint(demands * share).astype(np.int64), np.full(count, 0.5)
    else:
        sizes, where = np.unique(demands, return_inverse=True)
        generator = np.random.default_rng([seed, period, 3])
        lives = generator.random(count)
        freshest = generator.binomial(sizes, share)[where]
    return Draws(demands - freshest, freshest, lives[None, :].repeat(len(demands), axis=0))


def mean_path(problem: Problem, periods: int) -> Iterator[Draws]:
    """For each period from the first, one run whose demand keeps to its mean. The running total is what is rounded."""
    means, expected, drawn = problem.total_demand.mean, 0.0, 0
    for index in range(periods):
        expected += means[index % len(means)]
        units, drawn = round(expected) - drawn, round(expected)
        yield given_demand(problem, index + 1, np.array([units]))


def _quantiles(mass: Floats, runs: int, key: tuple[int, ...]) -> Ints:
    if len(mass) == 1:
        return np.zeros(runs, np.int64)
    if runs > _KEPT_RUNS:
        return mass[:-1].cumsum().searchsorted(_uniforms(runs, key), side="right")
    demands = np.empty(runs, np.int64)
    _merge(mass, *_sorted_uniforms(runs, key), demands)
    return demands


@compiled(allocates=False)
def _merge(mass: Floats, ascending: Floats, runs: Ints, demands: Ints) -> None:
    """For sorted numbers, one pass finds all the quantiles."""
    units, below = 0, mass[0]
    for rank in range(len(runs)):
        while below <= ascending[rank] and units < len(mass) - 1:
            units += 1
            below += mass[units]
        demands[runs[rank]] = units


def _uniforms(count: int, key: tuple[int, ...]) -> Floats:
    return np.random.default_rng(key if key[-1] else key[:-1]).random(count)


@lru_cache(maxsize=256)
def _sorted_uniforms(count: int, key: tuple[int, ...]) -> tuple[Floats, Ints]:
    uniforms = _uniforms(count, key)
    return np.sort(uniforms), uniforms.argsort()
