import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lotsizing as ls
from lotsizing import analytic
from lotsizing.model.dynamics import step

STOCK, FIFTY = [25, 50, 50], stats.poisson(50)
ONE_PERIOD = {
    "stock": analytic.expected_stock,
    "shortage": analytic.expected_shortage,
    "waste": analytic.expected_waste,
    "stock_variance": analytic.stock_variance,
    "shortage_variance": analytic.shortage_variance,
    "waste_variance": analytic.waste_variance,
}
NAMED = {
    "poisson": (stats.poisson(6.5), {"mu": 6.5}),
    "negative_binomial": (stats.nbinom(2.5, 0.3), {"r": 2.5, "p": 0.3}),
    "normal": (stats.norm(6, 4), {"mu": 6, "sigma": 4}),
    "gamma": (stats.gamma(1.7, scale=3.5), {"k": 1.7, "theta": 3.5}),
}


def listed(weights):
    return stats.rv_discrete(values=(range(len(weights)), np.array(weights) / sum(weights)))


def by_summing(stock, backlog, values, chances):
    """Every one-period quantity, by issuing the lots one at a time to each value of demand."""
    unmet, left = np.maximum(values, 0) + backlog, []
    for lot in reversed(stock):
        left.insert(0, np.maximum(lot - unmet, 0))
        unmet = np.maximum(unmet - lot, 0)
    found = {}
    for name, units in {"stock": np.array(left), "shortage": unmet, "waste": left[-1]}.items():
        found[name] = units @ chances
        found[f"{name}_variance"] = units**2 @ chances - found[name] ** 2
    return found


def test_the_slides_example():
    assert analytic.expected_stock(STOCK, FIFTY) == pytest.approx([25, 47.184, 2.816], abs=5e-4)
    expected = {
        analytic.indefinite_ageing: ([0, 21.042, 3.986, 0], True),
        analytic.wastage_induction: ([0, 19.477, 2.771], False),
        analytic.exact_convolution: ([0, 20.219, 1.993], True),
    }
    for route, (stock, exact) in expected.items():
        first, second = route(STOCK, [FIFTY] * 2)
        assert first.stock == pytest.approx([25, 47.184, 2.816], abs=5e-4)
        assert second.stock == pytest.approx(stock, abs=5e-4)
        assert (first.exact, second.exact) == (True, exact)


DISCRETE = [stats.poisson(6.5), stats.nbinom(2.5, 0.3), stats.nbinom(400, 0.98), stats.poisson(3, loc=2)]
DISCRETE += [stats.binom(20, 0.4), stats.geom(0.15), stats.skellam(7, 2), stats.poisson(0), listed([1, 0, 0, 3])]
CONTINUOUS = [stats.norm(6, 4), stats.gamma(1.7, scale=3.5), stats.expon(scale=5), stats.gamma(2, loc=3)]
CONTINUOUS += [stats.lognorm(0.4, scale=7), stats.uniform(2, 9), stats.weibull_min(2, scale=8)]


@pytest.mark.parametrize("distribution", DISCRETE + CONTINUOUS)
@pytest.mark.parametrize(("stock", "backlog"), [([4, 0, 3.5, 2], 0), ([1, 9], 3), ([2], 5)])
def test_the_lemmas_agree_with_direct_sums(distribution, stock, backlog):
    if distribution in DISCRETE:
        values = np.arange(-40, 400)
        chances = distribution.pmf(values)
    else:
        values = np.arange(-40, 200, 0.002)
        chances = np.diff(distribution.cdf(np.append(values, 200) - 0.001))
    (found,) = analytic.wastage_induction(stock, [distribution], backlog)  # all six at once: quadrature is slow
    for name, value in by_summing(stock, backlog, values, chances).items():
        assert getattr(found, name) == pytest.approx(value, abs=1e-9 if distribution in DISCRETE else 2e-6), name


def test_only_the_freshest_lot_carries_the_shortage():
    net, distribution = analytic.expected_net_stock([1, 2, 3], stats.poisson(9)), stats.poisson(9)
    assert net.sum() == pytest.approx(6 - 9)
    assert net[1:] == pytest.approx(analytic.expected_stock([1, 2, 3], distribution)[1:])


@pytest.mark.parametrize("distribution", NAMED)
def test_the_numbers_agree_with_the_sympy_forms(distribution):
    frozen, parameters = NAMED[distribution]
    for name, function in ONE_PERIOD.items():
        level = {"stock": 9, "shortage": 11, "waste": 4}[name.partition("_")[0]]
        value = analytic.formula(distribution, name).subs(parameters | {"y": level, "z": 4}).evalf()
        number = function([2, 5, 4], frozen)
        assert float(value) == pytest.approx(number[1] if name.startswith("stock") else number, rel=1e-10), name
    assert "y" in analytic.formula_latex(distribution, "shortage")


@settings(max_examples=40)
@given(
    stock=st.lists(st.integers(0, 6), min_size=1, max_size=4),
    backlog=st.integers(0, 3),
    weights=st.lists(st.lists(st.integers(0, 3), min_size=1, max_size=4).filter(any), min_size=1, max_size=4),
)
def test_convolution_and_ageing_agree_with_every_path_of_the_dynamics(stock, backlog, weights):
    distributions = [listed(weight) for weight in weights]
    for route, life in ((analytic.exact_convolution, len(stock)), (analytic.indefinite_ageing, 9)):
        demand = {"distribution": "poisson", "mean": [1] * len(distributions)}
        problem = ls.Problem.from_dict({"shelf_life": life, "demand": demand})
        chances, ends = [], []
        for path in itertools.product(*(range(len(weight)) for weight in weights)):
            chances.append(
                np.prod([distribution.pk[units] for distribution, units in zip(distributions, path, strict=True)])
            )
            now = ls.Stock(tuple(stock[1:]), backlog)
            for period, units in enumerate(path, 1):
                outcome = step(problem, period, now, stock[0] if period == 1 else 0, units)
                now = outcome.stock
            ends.append([*now.on_hand, outcome.wasted, now.backlog])
        mean = np.array(chances) @ np.array(ends)
        variance = np.array(chances) @ (np.array(ends) - mean) ** 2
        found = route(stock, distributions, backlog)[-1]
        ages = len(found.stock)
        assert [*found.stock, found.waste, found.shortage] == pytest.approx([*mean[:ages], *mean[-2:]], abs=1e-9)
        spreads = [*found.stock_variance, found.waste_variance, found.shortage_variance]
        assert spreads == pytest.approx([*variance[:ages], *variance[-2:]], abs=1e-9)


@settings(max_examples=30)
@given(
    stock=st.lists(st.integers(0, 40), min_size=1, max_size=4),
    distribution=st.sampled_from([*DISCRETE[:5], *CONTINUOUS[1:3], stats.norm(20, 2)]),
    route=st.sampled_from([analytic.wastage_induction, analytic.exact_convolution, analytic.indefinite_ageing]),
)
def test_units_are_conserved(stock, distribution, route):
    periods = route(stock, [distribution] * 5)
    slack = (
        0.01 if route is analytic.wastage_induction else 1e-4
    )  # a fitted normal distribution has some mass below zero
    for count, last in enumerate(periods, 1):
        wasted = sum(period.waste for period in periods[: count - 1])
        assert last.stock.sum() + wasted - last.shortage == pytest.approx(
            sum(stock) - count * distribution.mean(), abs=slack
        )


@pytest.mark.parametrize("distribution", [stats.gamma(4, scale=2.5), stats.lognorm(0.5, scale=9), stats.norm(10, 6)])
def test_convolution_of_continuous_demand_agrees_with_simulation(distribution):
    demand = np.maximum(distribution.rvs((3, 400_000), random_state=1), 0)
    gone = np.maximum(np.maximum(demand[0], 9.3) + demand[1], 21.3) + demand[2]
    last = analytic.exact_convolution([14.5, 12, 9.3], [distribution] * 3)[-1]
    assert not last.exact
    for found, sample in ((last.waste, np.maximum(35.8 - gone, 0)), (last.shortage, np.maximum(gone - 35.8, 0))):
        assert found == pytest.approx(sample.mean(), abs=4 * sample.std() / len(sample) ** 0.5)


@pytest.mark.parametrize(
    "distribution", [stats.nbinom(5, 0.3), stats.gamma(4, scale=3), stats.binom(24, 0.5), stats.norm(12, 2)]
)
def test_the_induction_keeps_two_moments(distribution):
    # With just the oldest lot, the second period's shortage is all that has gone, less that lot.
    fitted, true = (
        route([0, 0, 12], [distribution] * 2)[1] for route in (analytic.wastage_induction, analytic.exact_convolution)
    )
    assert (fitted.shortage, fitted.shortage_variance) == pytest.approx(
        (true.shortage, true.shortage_variance), rel=0.02
    )


def test_ageing_adds_up_unlike_distributions():
    mixed = analytic.indefinite_ageing([9, 8], [stats.poisson(4), stats.nbinom(3, 0.4)])[1]
    chances = np.convolve(stats.poisson(4).pmf(range(99)), stats.nbinom(3, 0.4).pmf(range(99)))
    assert mixed.stock[1:] == pytest.approx(by_summing([9, 8], 0, np.arange(len(chances)), chances)["stock"])
    triangle = analytic.indefinite_ageing([2], [stats.uniform(0, 2)] * 2)[1]
    assert triangle.shortage == pytest.approx(1 / 3, abs=1e-6)


@pytest.mark.parametrize(
    "distribution", [stats.poisson(4), stats.poisson(1e7), stats.nbinom(1e6, 0.2), stats.gamma(1e12, scale=1e-6)]
)
def test_large_numbers_keep_their_digits(distribution):
    assert analytic.stock_variance([0, 1e9], distribution) == pytest.approx([0, distribution.var()], rel=1e-9)
    if distribution.mean() > 100:  # all but normal
        assert analytic.expected_shortage([distribution.mean()], distribution) == pytest.approx(
            distribution.std() / (2 * np.pi) ** 0.5, rel=1e-5
        )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: analytic.expected_stock([], FIFTY), "stock should be"),
        (lambda: analytic.expected_stock(5, FIFTY), "stock should be"),
        (lambda: analytic.expected_stock([1, -2], FIFTY), "stock should be"),
        (lambda: analytic.expected_stock([np.nan], FIFTY), "stock should be"),
        (lambda: analytic.expected_stock([1], FIFTY, -1), "backlog should be"),
        (lambda: analytic.expected_stock([1], 50), "frozen scipy.stats distribution"),
        (lambda: analytic.expected_stock([1], stats.poisson), "frozen scipy.stats distribution"),
        (lambda: analytic.expected_stock([1], stats.poisson([1, 2])), "frozen scipy.stats distribution"),
        (lambda: analytic.expected_stock([1], stats.poisson(-1)), "finite mean"),
        (lambda: analytic.expected_stock([1], stats.pareto(1.5)), "finite variance"),
        (lambda: analytic.expected_stock([1], stats.geom(1e-8)), "larger unit"),
        (lambda: analytic.wastage_induction([1], FIFTY), "demands should be a list"),
        (lambda: analytic.exact_convolution([1.5], [FIFTY]), "whole units"),
        (lambda: analytic.exact_convolution([1], [stats.lognorm(2)] * 2), "lighter tail"),
        (lambda: analytic.formula("weibull", "stock"), "Choose from: poisson"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(ls.LotSizingError, match=words):
        call()
