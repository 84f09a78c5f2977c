import itertools

import numpy as np
import pytest
from problems import slides, wide_problem
from scipy import stats

import lotsizing as ls
from lotsizing.methods.baselines import tuning
from lotsizing.methods.baselines.rule import Parameters, orders_for, rule_of
from lotsizing.methods.baselines.scoring import ExactCost, SampledCost

STEADY = {"repeat": True, "unmet_demand": "lost", "demand": {"distribution": "poisson", "mean": 3}, "stock": {}}


def cost(policy, problem=None):
    return ls.evaluate(policy, problem, exact=True).expected_cost


def plain(level, cap=99, waste=lambda states: 0):
    return lambda period, states: np.clip(level - states.sum(axis=1) + waste(states), 0, cap)


def test_each_baseline_finds_the_parameters_that_trying_all_finds():
    problem = slides(**STEADY, shelf_life=2, lead_time=1, costs={"holding": 0.2, "shortage": 6, "waste": 3})
    for method, caps, waste in (
        ("base-stock", [99], lambda states: 0),
        ("capped-base-stock", range(2, 6), lambda states: 0),
        ("ewa", [99], lambda states: np.maximum(states[:, 0] - 3, 0)),
    ):
        grid = itertools.product(range(5, 11), caps)
        least, level, cap = min((cost(plain(level, cap, waste), problem), level, cap) for level, cap in grid)
        policy = ls.solve(problem, method)
        details = policy.details()
        assert (cost(policy), details["level"], details.get("cap", 99)) == (pytest.approx(least), level, cap)
        assert (details["tuned_on"], details["search_finished"]) == ("exact costs", True)


def test_base_stock_has_the_published_costs():
    for instance in ls.benchmarks.load("dcl-perishable").select(life=3, lead=1, cvr=1.5):
        published = instance.published["base_stock_cost"]
        assert cost(ls.solve(instance.problem, "base-stock")) == pytest.approx(published, rel=1e-5)


def test_with_backorders_the_level_is_the_newsvendors_over_the_lead_time():
    problem = slides(
        **STEADY | {"unmet_demand": "backorder"}, shelf_life=None, lead_time=2, costs={"holding": 1, "shortage": 9}
    )
    assert ls.solve(problem, "base-stock").details()["level"] == stats.poisson(9).ppf(0.9)


def test_levels_follow_demand_that_changes():
    demand = {"distribution": "deterministic", "mean": [40, 0, 7, 300]}
    problem = slides(stock={}, demand=demand, costs={"holding": 1, "shortage": 5})
    assert ls.solve(problem, "base-stock").details()["level_by_period"] == [40, 0, 7, 300]
    assert isinstance(ls.solve(problem, "base-stock", by_period=False).details()["level"], int)


@pytest.mark.parametrize(
    ("changes", "state", "order"),
    [
        ({}, [6, 5, 0, 2, 0], 7 + 2 + 3),  # 2 of the oldest 5 expire today, and 3 of the 6 tomorrow
        ({"issuing": "lifo"}, [6, 5, 0, 2, 0], 7 + 5 + 2),
        ({"unmet_demand": "backorder"}, [6, 5, 4, 2, 0], 11 + 0 + 1),
        ({"life_on_arrival": [0.5, 0, 0.5]}, [0, 0, 0, 10, 0], 10 + 2),
        ({"ordering": {"case_size": 5}}, [6, 5, 0, 2, 0], 10),
        ({"ordering": {"minimum": 20}}, [6, 5, 0, 2, 0], 20),
        ({"ordering": {"minimum": 25}}, [6, 5, 0, 2, 0], 0),
        ({"ordering": {"maximum": 9}}, [6, 5, 0, 2, 0], 9),
    ],
)
def test_ewa_by_hand(changes, state, order):
    rule = rule_of(slides(**STEADY | changes, lead_time=2), adds_waste=True)
    assert orders_for(rule, Parameters((20,)), 1, np.array([state])).tolist() == [order]


@pytest.mark.parametrize("seed", range(12))
def test_both_scores_agree_with_evaluate_over_the_whole_model(seed):
    problem = wide_problem(seed)
    rule, parameters = rule_of(problem, adds_waste=True), Parameters(tuple(range(5, 5 + problem.horizon)), 6)
    result = ls.evaluate(lambda period, states: orders_for(rule, parameters, period, states), problem)
    assert ExactCost(problem, rule, 1e9)(parameters) == pytest.approx(result.expected_cost)
    sampled = SampledCost(problem, rule, 10**6, 20_000, seed)(parameters)
    assert sampled == pytest.approx(result.expected_cost, rel=0.02, abs=0.1)


def test_a_search_that_is_simulated_or_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(tuning, "_EXACT_STEPS", 1)
    monkeypatch.setattr(tuning, "_WORK", 1)
    details = ls.solve(slides(), "ewa").details()
    assert (details["tuned_on"], details["search_finished"]) == ("simulated costs", False)
