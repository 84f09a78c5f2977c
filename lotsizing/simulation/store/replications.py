"""How many runs an estimate needs: n = (z CV / precision)^2, with the Anderson-Darling check that goes with it."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass

import numpy as np

from lotsizing.errors import LotSizingWarning
from lotsizing.model.demand import Floats

PILOT_RUNS = 500
FEWEST_RUNS, MOST_RUNS = 10, 1000  # the formula trusts a normal mean, and asks for no end of runs near break-even
_Z = 1.959963984540054  # for 95%


@dataclass(frozen=True)
class Replications:
    """What a pilot found. `needed` is the formula's answer (None for a mean of zero), and `runs` what is used.

    `normal` says whether the Anderson-Darling statistic is below its critical value at the 5% level. Both are None
    if the profit does not vary.
    """

    runs: int
    needed: int | None
    precision: float
    pilot_runs: int
    mean: float
    sd: float
    anderson_darling: float | None
    critical_value: float
    normal: bool | None


def runs_needed(mean: float, sd: float, precision: float) -> int | None:
    """The runs after which half the 95% interval is `precision` times the mean."""
    if sd == 0:
        return 1
    return math.ceil((_Z * sd / mean / precision) ** 2) if abs(mean) > 1e-12 * sd else None


def anderson_darling(sample: Floats) -> float:
    """The statistic for a normal distribution with the sample's own mean and variance.

    SciPy's `anderson` changes its arguments and its result between the versions that this package supports.
    """
    from scipy.special import log_ndtr

    scores = np.sort((sample - sample.mean()) / sample.std(ddof=1))
    odd = np.arange(1, 2 * len(scores), 2)
    return float(-len(scores) - np.mean(odd * (log_ndtr(scores) + log_ndtr(-scores[::-1]))))


def from_pilot(profits: Floats, precision: float) -> Replications:
    count, mean = len(profits), float(profits.mean())
    sd = float(profits.std(ddof=1)) if np.ptp(profits) > 0 else 0.0
    needed = runs_needed(mean, sd, precision)
    if needed is None or needed > MOST_RUNS:
        warnings.warn(
            f"the pilot's profit is {mean:,.2f} with sd {sd:,.2f}, so a precision of {100 * precision:g}% needs more "
            f"than the {MOST_RUNS:,} runs that are used. Set runs to use more",
            LotSizingWarning,
            stacklevel=4,
        )
    statistic = anderson_darling(profits) if sd > 0 else None
    critical = 0.752 / (1 + 0.75 / count + 2.25 / count**2)  # D'Agostino and Stephens (1986), as in SciPy
    runs = min(max(needed or MOST_RUNS, FEWEST_RUNS), MOST_RUNS)
    normal = None if statistic is None else statistic < critical
    return Replications(runs, needed, precision, count, mean, sd, statistic, critical, normal)
