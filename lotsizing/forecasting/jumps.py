"""A jump in the level, as a rival hypothesis to its slow drift.

Each size of jump has odds that every period multiplies by its likelihood ratio. Forecasts lean towards a jump as far as
its odds go. Once it is the more likely, the filter goes back to where it began and takes those periods again, so that
they are not mistaken for noise or for weekdays.
"""

from __future__ import annotations

import math

import numpy as np

from lotsizing.forecasting.observation import Belief
from lotsizing.forecasting.records import Period, Records, record_type
from lotsizing.forecasting.tails import gamma_tail
from lotsizing.runtime.compiled import inner

_HIDDEN_RISE = 0.001  # the chance of a rise by half in a sold-out period, where no drift of the level would find it
_MOST_EVIDENCE = 2.4  # that one period can add to the log odds, over the logarithm of the jump's size
_ACCEPTED_ODDS = 3.0
# A jump is often undone, as when it was a promotion that nobody marked. The last hypothesis is that return.
_RETURN, _RETURN_SHARE, _RETURN_KEPT = 4, 150.0, 0.93


class Jump:
    size: float
    log_size: float
    share: float  # of the chance of a jump
    odds: float
    evidence: float  # the log likelihood ratio from `since` on
    since: int  # the period in which it most likely began


NO_JUMPS = np.zeros(5, record_type(Jump))
NO_JUMPS["size"], NO_JUMPS["share"] = (1 / 3, 1 / 1.5, 1.5, 3.0, 1.0), (0.2, 1.0, 1.0, 0.2, 0.0)
NO_JUMPS["log_size"] = np.log(NO_JUMPS["size"])


@inner
def leaning(jumps: Records, belief: Belief) -> tuple[float, float]:
    """The mean and variance of `belief`, allowing for a jump that is not yet accepted."""
    odds = log_size = 0.0
    for jump in jumps:
        odds, log_size = odds + jump.odds, log_size + jump.odds * jump.log_size
    factor = math.exp(log_size / (1 + odds))
    doubt = math.log(1.5) ** 2 * odds / (1 + odds) ** 2
    return belief.mean * factor, belief.variance * factor + doubt * (belief.mean * factor) ** 2


@inner
def weigh(jumps: Records, belief: Belief, period: Period, at: int, is_count: bool, usual_chance: float) -> int:
    """Add the evidence of period `at`. If a jump is now accepted, clear the odds and return its place; otherwise -1."""
    mean, variance, lot, shape, _ = belief
    bound = period.quantity - 0.5 if is_count else period.quantity
    tail = gamma_tail(bound, mean, variance) if period.sold_out else 0.0
    odds, likeliest = 0.0, 0
    for place in range(len(jumps)):
        jump, chance = jumps[place], usual_chance
        if jump.share < 0.01:
            jump.odds = 0.0
            continue
        if tail > 1e-6:
            evidence = math.log(gamma_tail(bound, mean * jump.size, variance * jump.size) / tail + 1e-300)
            chance = _HIDDEN_RISE if jump.size == 1.5 else chance
        else:
            lots, due = period.quantity / lot, mean / lot
            evidence = lots * jump.log_size - (lots + shape) * math.log((jump.size * due + shape) / (due + shape))
        evidence = min(period.weight * evidence, _MOST_EVIDENCE * abs(jump.log_size))
        jump.odds = (jump.odds + period.weight * chance * jump.share) * math.exp(evidence)
        if jump.evidence <= 0:
            jump.evidence, jump.since = 0.0, at
        jump.evidence += evidence
        odds, likeliest = odds + jump.odds, place if jump.odds > jumps[likeliest].odds else likeliest
    jumps[_RETURN].share *= _RETURN_KEPT
    if odds < _ACCEPTED_ODDS:
        return -1
    for jump in jumps:
        jump.odds = jump.evidence = 0.0
    return likeliest


@inner
def expect_return(jumps: Records, log_size: float, accepted: int, period: Period) -> None:
    """Allow for the undoing of a jump, unless that was itself a return, or a sold-out `period` hides its size."""
    jump = jumps[_RETURN]
    jump.size, jump.log_size = math.exp(-log_size), -log_size
    jump.share = 0.0 if accepted == _RETURN or period.sold_out else _RETURN_SHARE


@inner
def locate(periods: Records, earliest: int, last: int, level: float, likeliest: float) -> tuple[int, float]:
    """The most likely period for a jump from `level`, and the level after it.

    Sold-out periods understate a rise, so there the size of the `likeliest` hypothesis counts too.
    """
    demand = due = 0.0
    best, found = -1.0, (last, level)
    for at in range(last, earliest - 1, -1):
        period = periods[at]
        if period.weight > 1e-3:
            least = likeliest * level * period.plain if period.sold_out and likeliest > 1 else 0.0
            demand += period.weight * max(period.demand, least)
            due += period.weight * level * period.plain
            size = max(demand / due, 0.1)
            evidence = demand * math.log(size) - (size - 1) * due
            if evidence > best:
                best, found = evidence, (at, size * level)
    return found
