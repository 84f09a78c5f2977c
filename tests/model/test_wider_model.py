"""Two streams of demand, random lives, terminal costs and a maximum by period."""

import pickle

import numpy as np
import pytest
from problems import SLIDES, slides, wide_problem
from scipy import stats

import lotsizing as ls
from lotsizing.evaluation.fixed_orders import follow_orders
from lotsizing.model.dynamics import step
from lotsizing.model.transition import drawn_units
from lotsizing.simulation.crosscheck import cross_check
from validation.brute_force import cost_of, outcomes


class TopUp:
    """Orders by the ages too, so that a unit in the wrong slot changes the cost."""

    def __init__(self, problem):
        self.problem = problem

    def order(self, period, stock):
        wanted = 7 + stock.backlog - sum(stock.on_hand[:1]) - sum(stock.on_hand) // 2 - sum(stock.on_order)
        return next(order for order in range(max(wanted, 0), -1, -1) if self.problem.allows(period, order))


def test_a_period_by_hand():
    problem = slides(lifo_share=0.5, life_on_arrival=[0.5, 0.3, 0.2], life_drawn="unit")
    outcome = step(problem, 1, ls.Stock((2, 1), backlog=1), order=6, demand=1, lifo_demand=4, lives=(3, 1, 2))
    assert (outcome.stock, outcome.wasted, outcome.served) == (ls.Stock((0, 2)), 1, 5)


@pytest.mark.parametrize("seed", range(60))
def test_evaluation_agrees_with_brute_force_and_with_both_simulations(seed):
    problem = wide_problem(seed)
    exact = ls.evaluate(TopUp(problem), exact=True)
    assert exact.expected_cost == pytest.approx(cost_of(problem, TopUp(problem)), abs=1e-9)
    assert sum(exact.costs.values()) == pytest.approx(exact.expected_cost)
    sampled = ls.evaluate(TopUp(problem), exact=False, runs=20_000)
    assert sampled.fill_rate == pytest.approx(exact.fill_rate, abs=0.015)
    for other in (sampled, cross_check(TopUp(problem), runs=20_000)):
        assert other.expected_cost == pytest.approx(exact.expected_cost, abs=2.2 * other.half_width + 1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_a_problem_survives_its_dict_and_a_pickle(seed):
    problem = wide_problem(seed)
    problem.streams(1)
    assert ls.Problem.from_dict(problem.to_dict()) == problem == pickle.loads(pickle.dumps(problem))
    assert problem.starting_at(2, problem.stock).terminal == problem.terminal
    assert problem.starting_at(2, problem.stock).largest_order(1) == problem.largest_order(2)


@pytest.mark.parametrize(
    ("demand", "total"),
    [
        ({"distribution": "poisson"}, stats.poisson(4)),
        ({"distribution": "geometric"}, stats.nbinom(1, 0.2)),
        ({"distribution": "negative_binomial", "sd": 8**0.5}, stats.nbinom(4, 0.5)),
    ],
)
def test_the_shares_of_demand_add_up_to_it(demand, total):
    problem = ls.Problem.from_dict({"shelf_life": 3, "repeat": True, "lifo_share": 0.3, "demand": demand | {"mean": 4}})
    oldest, freshest = problem.streams(1)
    assert freshest @ np.arange(len(freshest)) == pytest.approx(1.2)
    for mass in (np.convolve(oldest, freshest), problem.demand.probabilities(1)):
        assert mass[:20] == pytest.approx(total.pmf(range(20)), abs=1e-12)


@pytest.mark.parametrize(("units", "chance"), [(0, 0.3), (7, 0.3), (400, 0.999999), (100_000, 0.02), (5, 0.0)])
def test_lives_by_unit_are_binomial(units, chance):
    for uniform in (0.001, 0.4, 0.97):
        assert drawn_units(True, units, chance, uniform) == stats.binom.ppf(uniform, units, chance)


def test_waste_is_put_down_to_the_order_that_it_came_from():
    problem = slides(life_on_arrival=[0.2, 0.3, 0.5], life_drawn="unit", stock={})
    own, earlier = follow_orders(problem, [9], range(0), 20_000, 0).by_run[2:].mean(axis=1)
    wasted = sum(chance * outcome.wasted for chance, outcome in outcomes(problem, 1, problem.stock, 9))
    assert (own, earlier) == (pytest.approx(wasted, rel=0.03), 0)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lifo_share": 1.5}, "lifo_share should be less"),
        ({"lifo_share": 0.5, "issuing": "lifo"}, "Remove it, or remove lifo_share"),
        ({"lifo_share": 0.5, "lifo_demand": SLIDES["demand"]}, "Remove one of them"),
        ({"lifo_share": 0.5, "demand": {"distribution": "gamma", "mean": [3], "cv": 1}}, r"as \[lifo_demand\]"),
        ({"lifo_demand": {"distribution": "poisson", "mean": [1]}}, "lifo_demand has 1 periods"),
        ({"lifo_demand": {"distribution": "normal", "mean": [1, 1, 1]}}, r"lifo_demand\.sd"),
        ({"life_on_arrival": [0.5, 0.4]}, "sums to 0.9"),
        ({"life_on_arrival": [0.25] * 4}, "at most 3"),
        ({"life_on_arrival": [1], "shelf_life": None, "stock": {}}, "needs a shelf_life"),
        ({"terminal": {"salvage": 0.1}, "repeat": True}, "no last period"),
        ({"terminal": {"salvage": 1.01}}, "pay without end: a unit ordered in period 3"),
        ({"terminal": {"salvage": 0.01}, "lead_time": 1}, "pay without end"),
        ({"ordering": {"maximum": [3, 3]}}, "ordering.maximum has 2 entries"),
        ({"demand": {"distribution": "poisson", "mean": 4}}, "only with repeat"),
    ],
)
def test_what_cannot_be_meant_is_refused(changes, words):
    with pytest.raises(ls.LotSizingError, match=words):
        slides(**changes)


def test_a_salvage_value_that_cannot_pay_without_end_is_taken():
    assert slides(terminal={"salvage": 1}).terminal.salvage == 1  # just what holding costs
    assert slides(terminal={"salvage": 50}, ordering={"maximum": 9}).terminal.salvage == 50
    assert slides(terminal={"salvage": 4}, life_on_arrival=[0.3, 0, 0.7]).terminal.salvage == 4


def test_words_may_be_in_capitals():
    assert slides(issuing="FIFO", unmet_demand="Lost") == slides(unmet_demand="lost")
