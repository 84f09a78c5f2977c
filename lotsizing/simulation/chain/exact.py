"""The exact long-run cost of a chain that reviews daily and has no minimum order.

Every stage then sees the customers' demand. With D_k the demand over stage k's lead time, and B the backlog of the
stage above as it was one lead time ago, stage k closes a day with S_k - D_k - B. The two are independent, so one
convolution a stage gives the cost.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lotsizing.errors import TooLargeError, UnsupportedProblemError
from lotsizing.model.demand import Floats
from lotsizing.simulation.chain.description import Chain, Stage, check_chain, checked_levels

MAX_SPAN = 2_000_000  # the most demand over all the lead times together


def exact_cost(chain: Chain, levels: Sequence[int] | None = None) -> float:
    """The exact long-run cost a day of a chain that reviews daily and has no minimum order.

    Parameters
    ----------
    chain : Chain
        The stages and the demand.
    levels : sequence of int, optional
        The order-up-to levels S, the retailer's first. By default the stages' own.

    Returns
    -------
    float
        The sum over stages of h E (S - D - B)+ + b E (D + B - S)+. D is the demand over the stage's lead time, and B
        is the backlog of the stage above.

    Raises
    ------
    UnsupportedProblemError
        If a stage has a longer review period or a minimum order.

    Examples
    --------
    >>> from lotsizing.simulation import chain
    >>> stage = {"lead_time": 1, "holding_cost": 1, "backlog_cost": 9}
    >>> tins = chain.Chain.from_dict({"demand": {"distribution": "poisson", "mean": 5}, "stages": [stage, stage]})
    >>> round(chain.exact_cost(tins, [10, 6]), 3)
    11.102
    """
    chosen = checked_levels(chain, levels).tolist()
    cost, owed_above = 0.0, np.ones(1)
    for stage, level, demand in reversed(list(zip(chain.stages, chosen, lead_time_demands(chain), strict=True))):
        own, owed_above = closing(stage, level, convolved(owed_above, demand))
        cost += own
    return cost


def exact_cost_if_any(chain: Chain, levels: Sequence[int]) -> float | None:
    try:
        return exact_cost(chain, levels)
    except (UnsupportedProblemError, TooLargeError):
        return None


def closing(stage: Stage, level: int, claims: Floats) -> tuple[float, Floats]:
    """A stage's expected cost and the distribution of its backlog, from the distribution of D + B."""
    owed = np.concatenate([[claims[: level + 1].sum()], claims[level + 1 :]])
    return float(claims @ charge(stage, level - np.arange(len(claims)))), owed


def charge(stage: Stage, net: np.ndarray) -> Floats:
    return np.maximum(stage.holding_cost * net, -stage.backlog_cost * net)


def convolved(first: Floats, second: Floats) -> Floats:
    if min(len(first), len(second)) < 200 or len(first) * len(second) < 1e6:
        return np.convolve(first, second)
    from scipy import fft

    length = len(first) + len(second) - 1
    padded = fft.next_fast_len(length, real=True)
    return fft.irfft(fft.rfft(first, padded) * fft.rfft(second, padded), padded)[:length]


def lead_time_demands(chain: Chain) -> list[Floats]:
    check_chain(chain)
    for stage in chain.stages:
        if stage.review_period > 1 or stage.min_order > 1:
            raise UnsupportedProblemError(
                f"exact costs need daily review and no minimum order, which stage '{stage.name}' does not have. "
                "Use simulate"
            )
    span = (len(chain.demand) - 1) * sum(stage.lead_time for stage in chain.stages)
    if span > MAX_SPAN:
        raise TooLargeError(
            f"demand over the lead times can reach {span:,} units; exact costs stop at {MAX_SPAN:,}. "
            "Count in a larger unit, or use simulate"
        )
    return [_summed(chain.demand, stage.lead_time) for stage in chain.stages]


def _summed(pmf: Floats, days: int) -> Floats:
    if days == 1:
        return pmf
    half = _summed(pmf, days // 2)
    return convolved(convolved(half, half), pmf) if days % 2 else convolved(half, half)
