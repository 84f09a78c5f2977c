"""Yearly profiles, from the whole assortment down to the single series.

Each series is divided by its level over the surrounding year. What is left is summed over a group, and split into a
smooth part and single weeks. A week's profile comes from the same week of the *other* years, and counts only as far
as the years have agreed with each other. Each smaller group then explains what the larger ones have left.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lotsizing.model.demand import Ints

Weekly = NDArray[np.float32]  # single precision, since there is a row for every series

YEAR = 52  # weeks
_LEAST_WEEKS = YEAR + 4
_SMOOTHING = 2.0  # weeks, the standard deviation of the kernel
_CAUTION = 0.5  # standard errors, taken off the agreement between years
_OWN_VARIANCE = 0.03  # of a series' season around its group's, over its mean squared
_CHUNK = 4096  # groups at a time, to bound the memory


def yearly_profiles(demand: Weekly, exposure: Weekly, noise: Weekly, groupings: Sequence[Ints]) -> Weekly:
    """The logarithm of each series' profile, over the weeks given and the year after them.

    `demand` and `exposure` are series by weeks: what was demanded, and the sum of the factors already explained.
    `noise` is each series' variance over its mean. A grouping gives each series the number of its group.
    """
    series, weeks = demand.shape
    profiles = np.zeros((series, weeks + YEAR), dtype=np.float32)
    if weeks < _LEAST_WEEKS:
        return profiles
    distance = np.abs(np.arange(weeks)[:, None] - np.arange(weeks))
    # Near either end the window stays a whole year, or a season would be taken for the level.
    centres = np.clip(np.arange(weeks), YEAR // 2, weeks - 1 - YEAR // 2)
    around = np.clip(YEAR / 2 + 0.5 - distance[centres], 0, 1).T.astype(np.float32)
    nearby = np.exp(-0.5 * (distance / _SMOOTHING) ** 2).astype(np.float32)
    nearby[nearby < 1e-4] = 0

    for groups in groupings:
        explained = exposure * np.exp(profiles[:, :weeks])
        level = (demand @ around) / np.maximum(explained @ around, 1e-9)
        # A large series must not speak for its group alone, since its season is partly its own.
        weight = 1 / (noise[:, None] + _OWN_VARIANCE * level * exposure.max(axis=1, keepdims=True) + 1e-12)
        seen, due = (_sums(groups, each * weight) for each in (demand, level * explained))
        found = [_profile(seen[at : at + _CHUNK], due[at : at + _CHUNK], nearby) for at in range(0, len(seen), _CHUNK)]
        profiles += np.concatenate(found)[groups]
    return profiles


def _sums(groups: Ints, rows: Weekly) -> Weekly:
    order = np.argsort(groups, kind="stable")
    return np.add.reduceat(rows[order], np.flatnonzero(np.diff(groups[order], prepend=-1)), axis=0)


def _profile(seen: Weekly, due: Weekly, nearby: Weekly) -> Weekly:
    """Groups by weeks, where `seen` is about Poisson with mean `due` times the profile."""
    smooth_due = due @ nearby
    smooth = (seen @ nearby + 1) / (smooth_due + 1)
    sharp = (seen + 1) / (due * smooth + 1)
    is_known = due > 0
    width = float(nearby[len(nearby) // 2].sum())
    return _repeating(np.log(smooth), smooth_due / (smooth_due + 3) * is_known, width, True) + _repeating(
        np.log(sharp), due / (due + 3), 1.0, False
    )


def _repeating(logs: Weekly, weights: Weekly, width: float, is_smooth: bool) -> Weekly:
    """What the other years predict of each week. `width` weeks in a row make one independent observation."""
    groups, weeks = logs.shape
    years = -(-weeks // YEAR) + 1
    padded = np.zeros((2, groups, years * YEAR), dtype=np.float32)
    padded[0, :, :weeks], padded[1, :, :weeks] = logs * weights, weights
    by_year = padded.reshape(2, groups, years, YEAR)
    other_logs, other_weights = (by_year.sum(axis=2, keepdims=True) - by_year).reshape(2, groups, -1)[
        :, :, : weeks + YEAR
    ]
    other_weights = np.maximum(other_weights, 0)

    # The correlation between years, less some of its error, so that chance agreement makes no season.
    pairs = (weights * other_weights[:, :weeks]).sum(axis=1)
    together = (logs * weights * other_logs[:, :weeks]).sum(axis=1)
    alone = (logs**2 * weights * other_weights[:, :weeks]).sum(axis=1)
    agreement = np.clip(together / (alone + 1e-9), 0, 0.98)
    error = _CAUTION / np.sqrt(np.maximum(pairs / 2 / width, 1e-9))
    agreement = np.tanh(np.maximum(np.arctanh(agreement) - error, 0))[:, None]
    profile = agreement * other_logs / (agreement * other_weights + 1 - agreement)
    if is_smooth:  # a week that no other year covers lies between its neighbours, so that the profile has no step
        for group in np.flatnonzero((agreement[:, 0] > 0) & (other_weights < 1e-3).any(axis=1)):
            known = np.flatnonzero(other_weights[group] >= 1e-3)
            profile[group] = np.interp(np.arange(weeks + YEAR), known, profile[group, known])
    return profile
