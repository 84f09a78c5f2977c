"""A weekday profile on a moving level, fitted in one pass over the days.

Each day is forecast before it is seen. The level is a blend of several exponential averages, weighted by how well
each has forecast lately, and the errors of the blend give the spread. So the spread is out of sample, and a
forecast uses nothing that was not known when it was made.
"""

from __future__ import annotations

import numpy as np

from lotsizing.model.demand import Floats
from lotsizing.runtime.compiled import compiled

SPREAD_POWER = 1.5  # variance grows as mean ** 1.5: between pure counting noise (1) and a noisy level (2)
FAR_DAYS = 7  # the spread is measured one day ahead and this far ahead

_LEVEL_RATES = (0.01, 0.03, 0.08, 0.2, 0.4)  # a day
_PROFILE_RATE = 0.05  # a week
_ERROR_RATE = 0.01  # a day
_BLEND_SHARPNESS = 0.25
_OUTLIER_SDS = 3.0
RARE_ZEROS = 0.15  # with more days of no sales than this an item is lumpy, and neither peaks nor zeros are freaks
UNLIKELY = 0.002
_SETTLING_DAYS = 7  # errors count only once every weekday has been seen


@compiled()
def _fill_profile(profile: Floats, totals: Floats, weights: Floats, noise: float) -> None:
    """Weekday means over the overall mean, drawn towards 1 as far as noise could explain their differences."""
    overall = totals.sum() / weights.sum()
    between, weekdays = 0.0, 0
    for day in range(7):
        if weights[day] > 0:
            between += (totals[day] / weights[day] - overall) ** 2 - noise / weights[day] / 2
            weekdays += 1
    pull = noise / 2 / max(between / weekdays, 0.005 * overall**2) + 1e-3
    for day in range(7):
        profile[day] = (totals[day] / overall + pull) / (weights[day] + pull)


@compiled()
def smooth(sales: Floats) -> tuple[Floats, float, float, int, int]:
    """Fit `sales`, which are NaN on days to pass over.

    Returns the mean by weekday (0 is that of the first day), variance / mean ** SPREAD_POWER one day and FAR_DAYS
    ahead, the number of errors behind those, and the number of zeros passed over as too unlikely to be demand.
    """
    rates = np.array(_LEVEL_RATES)
    totals, weights, profile = np.zeros(7), np.zeros(7), np.ones(7)
    sums, shares = np.zeros(len(rates)), np.zeros((len(rates), 7))
    levels, losses = np.zeros(len(rates)), np.zeros(len(rates))
    blended = np.zeros(len(sales) + 1)  # the level as known on the morning of each day
    near = far = error_weight = zeros = day_weight = 0.0
    seen = errors = passed_over = outliers = 0

    for day in range(len(sales)):
        blended[day + 1] = blended[day]
        sold, weekday = sales[day], day % 7
        if np.isnan(sold) or (sold == 0 and not seen):
            continue
        mean = blended[day] * profile[weekday]
        variance = near / error_weight * mean**SPREAD_POWER if errors else mean
        is_regular = errors >= 7 and zeros < RARE_ZEROS * day_weight
        zeros = zeros * (1 - 2 * _ERROR_RATE) + (sold == 0)
        day_weight = day_weight * (1 - 2 * _ERROR_RATE) + 1
        if sold == 0 and is_regular and mean > 0:
            excess = max(variance / mean - 1, 1e-6)
            if -mean / excess * np.log1p(excess) < np.log(UNLIKELY):  # a negative binomial's chance of 0
                passed_over += 1
                continue

        if seen >= _SETTLING_DAYS and mean > 0:
            variance = max(variance, (0.1 * mean) ** 2)
            reach = _OUTLIER_SDS * np.sqrt(variance)
            outliers = outliers + 1 if abs(sold - mean) > reach else 0
            if is_regular and outliers <= 2:  # a holiday must not move the level, but a lasting change must
                sold = min(max(sold, mean - reach), mean + reach)
            for k in range(len(rates)):
                miss = (sold - levels[k] * profile[weekday]) ** 2 / variance
                losses[k] = losses[k] * (1 - _ERROR_RATE) + miss
            # A sale after a long lull would count for far too much against a mean near 0.
            scale = max(mean, sold / 4 if is_regular else totals.sum() / weights.sum()) ** SPREAD_POWER
            earlier = blended[max(day + 1 - FAR_DAYS, 1)] * profile[weekday]
            near = near * (1 - _ERROR_RATE) + (sold - mean) ** 2 / scale
            far = far * (1 - _ERROR_RATE) + (sold - earlier) ** 2 / scale
            error_weight = error_weight * (1 - _ERROR_RATE) + 1
            errors += 1

        seen += 1
        totals[weekday] = totals[weekday] * (1 - _PROFILE_RATE) + sold
        weights[weekday] = weights[weekday] * (1 - _PROFILE_RATE) + 1
        overall = totals.sum() / weights.sum()
        _fill_profile(profile, totals, weights, near / error_weight * overall**SPREAD_POWER if errors else overall)
        level = trust = 0.0
        least = losses.min()
        for k in range(len(rates)):
            sums[k] = sums[k] * (1 - rates[k]) + sold
            expected = 0.0
            for other in range(7):
                shares[k, other] = shares[k, other] * (1 - rates[k]) + (other == weekday)
                expected += shares[k, other] * profile[other]
            levels[k] = sums[k] / expected
            weight = np.exp(-_BLEND_SHARPNESS * (losses[k] - least))
            level += weight * levels[k]
            trust += weight
        blended[day + 1] = level / trust

    error_weight = max(error_weight, 1.0)
    return blended[-1] * profile, near / error_weight, max(near, far) / error_weight, errors, passed_over
