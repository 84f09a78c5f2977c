"""The moments of demand above sales, against SciPy."""

import numpy as np
import pytest
from scipy import stats

from lotsizing.forecasting import tails


@pytest.fixture(autouse=True)
def uncompiled(monkeypatch):
    for name in ("chance_of_zero", "gamma_tail", "at_least"):
        kernel = getattr(tails, name)
        monkeypatch.setattr(tails, name, getattr(kernel, "py_func", kernel))


@pytest.mark.parametrize(
    ("sold", "mean", "variance", "error"), [(1, 0.3, 0.9, 1e-9), (25, 20, 60, 1e-9), (90, 100, 400, 0.03)]
)
def test_counts(sold, mean, variance, error):
    units = np.arange(sold, 2000)
    demand = stats.nbinom(mean**2 / (variance - mean), mean / variance)
    chances = demand.pmf(units) / demand.sf(sold - 1)
    above = units @ chances
    assert tails.at_least(sold, mean, variance, True) == pytest.approx((above, (units - above) ** 2 @ chances), error)
    assert tails.chance_of_zero(mean, variance) == pytest.approx(demand.pmf(0))


@pytest.mark.parametrize("sold", [1.5, 3.0, 5.0])
def test_weights(sold):
    demand = stats.gamma(9, scale=1 / 3)
    above = demand.expect(lb=sold, conditional=True)
    variance = demand.expect(lambda weight: (weight - above) ** 2, lb=sold, conditional=True)
    assert tails.at_least(sold, 3.0, 1.0, False) == pytest.approx((above, variance), rel=0.04)


def test_sales_far_beyond_the_forecast_are_taken_as_they_are():
    assert tails.at_least(500.0, 5.0, 6.0, True) == (500, 0)
