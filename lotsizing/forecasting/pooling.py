"""What each series may assume of an effect, from what the other series have shown of it (empirical Bayes)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lotsizing.model.demand import Floats, Ints

P = {"prior": 2.0, "floor": 0.03, "share": 0.5, "group": 1.0}


def borrowed(effect: Ints, groupings: Sequence[Ints], prior: Floats, found: Floats) -> Floats:
    """A new prior for each entry, which is one `effect` in one series, from the entries of the other series.

    `prior` and `found` hold the mean and variance before and after the series' own sales. A grouping gives each entry
    the number of its series' group: its item, say.
    """
    # Take the prior out again, which leaves what the series itself has measured, and how precisely.
    precision = np.maximum(1 / found[1] - 1 / prior[1], 0)
    precision[precision * prior[1] < 0.02] = 0
    measured = (found[0] - prior[0]) / found[1] / np.where(precision > 0, precision, np.inf)

    def others(keys: Ints, values: Floats) -> Floats:
        return np.bincount(keys, values)[keys] - values

    cells = [np.unique(effect * (groups.max() + 1) + groups, return_inverse=True)[1] for groups in groupings]
    between = prior[1] * P["share"]  # the variance between series, first as assumed and then as found
    for _ in range(3):
        weight = precision / (1 + precision * between)
        doubt = 1 / (others(effect, weight) + 1 / prior[1])
        mean = others(effect, weight * measured) * doubt
        for cell in cells:
            mean = mean + others(cell, weight * (measured - mean)) / (others(cell, weight) + P["group"] / between)
        say = (weight * between) ** 2
        excess = (measured - mean) ** 2 - 1 / np.maximum(precision, 1e-12) - doubt
        between = (np.bincount(effect, say * excess)[effect] + P["prior"] * P["share"] * prior[1]) / (
            np.bincount(effect, say)[effect] + P["prior"]
        )
        between = np.maximum(between, P["floor"] * prior[1])
    is_alone = others(effect, (precision > 0).astype(float)) < 0.5
    return np.where(is_alone, prior, [prior[0] + mean, np.minimum(between + doubt, 4 * prior[1])])
