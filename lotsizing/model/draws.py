"""What chance decides in one period, for many runs."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem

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
    return Draws(demands - freshest, freshest, np.tile(lives, (len(demands), 1)))


def _quantiles(mass: Floats, runs: int, key: tuple[int, ...]) -> Ints:
    if len(mass) == 1:
        return np.zeros(runs, np.int64)
    below = mass[:-1].cumsum()
    if runs > _KEPT_RUNS:
        return below.searchsorted(_uniforms(runs, key), side="right")
    ascending, ranks = _ranked_uniforms(runs, key)  # a search for sorted numbers is several times as fast
    return below.searchsorted(ascending, side="right").take(ranks)


def _uniforms(count: int, key: tuple[int, ...]) -> Floats:
    return np.random.default_rng(key if key[-1] else key[:-1]).random(count)


@lru_cache(maxsize=256)
def _ranked_uniforms(count: int, key: tuple[int, ...]) -> tuple[Floats, Ints]:
    uniforms = _uniforms(count, key)
    return np.sort(uniforms), uniforms.argsort().argsort()
