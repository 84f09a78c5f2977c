"""What each series may assume of an effect, from what the other series have shown of it (empirical Bayes)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lotsizing.model.demand import Floats, Ints

_ASSUMED_SHARE = 0.5  # of an effect's prior variance, that lies between series
_ASSUMED_SERIES = 2.0  # what that assumption is worth
_LEAST_SHARE = 0.03
_GROUP_SERIES = 2.0  # at the overall mean, that a group's own series are weighed against
_FURTHEST_SDS = 4.0  # one odd series counts as if it lay no further out than this
_STANDING_OUT_SDS = 3.0
_WIDEST_WEEKDAY = 0.4  # variance, or one freak day in a short history would be taken for its weekday
_SCALES = np.array([0.0025, 0.025, 0.1, 0.25, 0.7, 2.0])  # on the variance of a series' weekdays
_SCALE_CHANCES = np.array([0.5, 1.0, 1.0, 1.0, 0.5, 0.05])


def borrowed(effect: Ints, groupings: Sequence[Ints], prior: Floats, found: Floats) -> Floats:
    """A new prior for each entry, which is one `effect` in one series, from the entries of the other series.

    `prior` and `found` hold the mean and variance before and after the series' own sales. A grouping gives each entry
    the number of its series' group: its item, say.
    """
    measured, precision = _measured(prior, found)

    def others(keys: Ints, values: Floats) -> Floats:
        return np.bincount(keys, values)[keys] - values

    cells = [np.unique(effect * (groups.max() + 1) + groups, return_inverse=True)[1] for groups in groupings]
    between = prior[1] * _ASSUMED_SHARE  # the variance between series, first as assumed and then as found
    for _ in range(3):
        weight = precision / (1 + precision * between)
        doubt = 1 / (others(effect, weight) + 1 / prior[1])
        mean = others(effect, weight * measured) * doubt
        for cell in cells:
            mean = mean + others(cell, weight * (measured - mean)) / (others(cell, weight) + _GROUP_SERIES / between)
        say = (weight * between) ** 2
        excess = (measured - mean) ** 2 - 1 / np.maximum(precision, 1e-12) - doubt
        between = (np.bincount(effect, say * excess)[effect] + _ASSUMED_SERIES * _ASSUMED_SHARE * prior[1]) / (
            np.bincount(effect, say)[effect] + _ASSUMED_SERIES
        )
        between = np.maximum(between, _LEAST_SHARE * prior[1])
    is_alone = others(effect, (precision > 0).astype(float)) < 0.5
    return np.where(is_alone, prior, [prior[0] + mean, np.minimum(between + doubt, 4 * prior[1])])


def rescaled(prior: Floats, found: Floats, taken: Floats) -> Floats:
    """The variances in `taken`, scaled for each series to how far its own weekdays lie from the means there.

    A series with a flat week then has no profile read into its noise. Each array is 2 by series by weekdays.
    """
    measured, precision = _measured(prior, found)
    ratios = 1 + _SCALES[:, None, None] * taken[1] * precision
    log_chances = -0.5 * (np.log(ratios) + (measured - taken[0]) ** 2 * precision / ratios).sum(axis=2)
    chances = np.exp(log_chances - log_chances.max(axis=0)) * _SCALE_CHANCES[:, None]
    variances = taken[1] * (_SCALES @ chances / chances.sum(axis=0))[:, None]
    # One day may stand far out of an otherwise flat week, as fish does on a Friday.
    excess = (measured - taken[0]) ** 2 - _STANDING_OUT_SDS**2 / np.maximum(precision, 1e-12)
    return np.minimum(np.maximum(variances, excess), _WIDEST_WEEKDAY)


def _measured(prior: Floats, found: Floats) -> tuple[Floats, Floats]:
    """What a series itself has measured of an effect, less its prior mean, and how precisely."""
    precision = np.maximum(1 / found[1] - 1 / prior[1], 0)
    precision[precision * prior[1] < 0.02] = 0
    measured = (found[0] - prior[0]) / found[1] / np.where(precision > 0, precision, np.inf)
    furthest = _FURTHEST_SDS * np.sqrt(prior[1] + 1 / np.maximum(precision, 1 / prior[1]))
    return np.clip(measured, -furthest, furthest), precision
