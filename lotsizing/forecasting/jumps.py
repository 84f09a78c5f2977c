"""A jump in the level, as a rival hypothesis to its slow drift.

Each size of jump has odds that every period multiplies by its likelihood ratio. Forecasts lean towards a jump as far as
its odds go. Once it is the more likely, the filter goes back to where it began and takes those periods again, so that
they are not mistaken for noise or for weekdays.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lotsizing.forecasting.features import (
    LEVEL,
    SWING,
)
from lotsizing.forecasting.observation import ASSUMED_ERRORS, Belief
from lotsizing.forecasting.records import Observed, Track, inner
from lotsizing.forecasting.state import (
    ERRORS,
    State,
    widen,
)
from lotsizing.forecasting.tails import gamma_tail
from lotsizing.model.demand import Floats
from lotsizing.runtime.compiled import compiled

_SIZES = (1 / 3, 1 / 1.5, 1.5, 3.0)
_SHARES = (0.2, 1.0, 1.0, 0.2)  # of the chance of a jump
_HIDDEN_RISE = 0.001  # the chance of a rise by half in a sold-out period, where no drift of the level would find it
_MOST_EVIDENCE = 2.5  # that one period can add to the log odds
_ACCEPTED_ODDS = 3.0
_LEAST_VARIANCE = 0.05  # that a jump adds to the log level's
_LONGEST_REWIND = 32  # periods


class Jumps(NamedTuple):
    odds: Floats  # by size
    evidence: Floats  # the log likelihood ratio from `since` on
    since: Floats  # the period in which it most likely began
    saved: Floats  # the state before each of the last periods, as a ring
    plain: Floats  # by period, the forecast over its level


@compiled(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def new_jumps(state: State, periods: int) -> Jumps:
    sizes, saved = len(_SIZES), np.zeros((_LONGEST_REWIND, len(state.whole)))
    return Jumps(np.zeros(sizes), np.zeros(sizes), np.zeros(sizes), saved, np.zeros(periods))


@inner
def save(jumps: Jumps, state: State, at: int) -> None:
    row = jumps.saved[at % _LONGEST_REWIND]
    for place in range(len(row)):
        row[place] = state.whole[place]


@inner
def leaning(jumps: Jumps, belief: Belief) -> tuple[float, float]:
    """The mean and variance of `belief`, allowing for a jump that is not yet accepted."""
    odds = log_size = 0.0
    for k, size in enumerate(_SIZES):
        odds, log_size = odds + jumps.odds[k], log_size + jumps.odds[k] * math.log(size)
    factor = math.exp(log_size / (1 + odds))
    doubt = math.log(1.5) ** 2 * odds / (1 + odds) ** 2
    return belief.mean * factor, belief.variance * factor + doubt * (belief.mean * factor) ** 2


@inner
def weigh(jumps: Jumps, belief: Belief, seen: Observed, at: int, weight: float, usual_chance: float) -> None:
    """Add the evidence of period `at` for each size of jump."""
    mean, variance, lot, shape, _ = belief
    sold = seen.quantity[at]
    bound = sold - 0.5 if seen.is_count else sold
    tail = gamma_tail(bound, mean, variance) if seen.sold_out[at] else 0.0
    for k, size in enumerate(_SIZES):
        chance = usual_chance
        if tail > 1e-6:
            evidence = math.log(gamma_tail(bound, mean * size, variance * size) / tail + 1e-300)
            chance = _HIDDEN_RISE if size == 1.5 else chance
        else:
            lots, due = sold / lot, mean / lot
            evidence = lots * math.log(size) - (lots + shape) * math.log((size * due + shape) / (due + shape))
        evidence = min(weight * evidence, _MOST_EVIDENCE)
        jumps.odds[k] = (jumps.odds[k] + weight * chance * _SHARES[k]) * math.exp(evidence)
        if jumps.evidence[k] <= 0:
            jumps.evidence[k], jumps.since[k] = 0.0, at
        jumps.evidence[k] += evidence


@inner
def _locate(
    seen: Observed, track: Track, plain: Floats, earliest: int, last: int, level: float, likeliest: float
) -> tuple[int, float]:
    """The most likely period for a jump from `level`, and the level after it.

    `plain` is each period's forecast over its level. Sold-out periods understate a rise, so there the size of the
    hypothesis counts too.
    """
    demand = due = 0.0
    best, found = -1.0, (last, level)
    for at in range(last, earliest - 1, -1):
        if track.weight[at] > 1e-3:
            least = likeliest * level * plain[at] if seen.sold_out[at] and likeliest > 1 else 0.0
            demand += track.weight[at] * max(track.demand[at], least)
            due += track.weight[at] * level * plain[at]
            size = max(demand / due, 0.1)
            evidence = demand * math.log(size) - (size - 1) * due
            if evidence > best:
                best, found = evidence, (at, size * level)
    return found


@inner
def rewind(jumps: Jumps, state: State, seen: Observed, track: Track, earliest: int, at: int) -> int:
    """If a jump is now accepted, restore the state to just after it, and return its period. Otherwise -1."""
    odds, best = 0.0, 0
    for k in range(len(_SIZES)):
        odds, best = odds + jumps.odds[k], k if jumps.odds[k] > jumps.odds[best] else best
    if odds < _ACCEPTED_ODDS:
        return -1
    earliest = max(int(jumps.since[best]), at + 1 - _LONGEST_REWIND, earliest)
    then = jumps.saved[earliest % _LONGEST_REWIND]
    jumped, level = _locate(seen, track, jumps.plain, earliest, at, math.exp(then[LEVEL] + then[SWING]), _SIZES[best])
    for place in range(len(state.whole)):
        state.whole[place] = jumps.saved[jumped % _LONGEST_REWIND, place]
    log_size = math.log(level) - state.mean[LEVEL] - state.mean[SWING]
    state.mean[LEVEL] += log_size
    widen(state, LEVEL, _LEAST_VARIANCE + log_size**2 / 4)
    # The further the jump, the less the old dispersion says.
    state.learnt[ERRORS] = min(state.learnt[ERRORS], ASSUMED_ERRORS + 5 / log_size**2)
    for k in range(len(_SIZES)):
        jumps.odds[k] = jumps.evidence[k] = 0.0
    return jumped
