import json

import numpy as np
import pytest
from problems import SLIDES, slides, small_problem

import lotsizing as ls
from lotsizing.model.dynamics import step
from lotsizing.simulation import events
from validation.brute_force import cost_of

QUICK = {"runs": 256, "population": 30, "generations": 20}


def test_it_finds_the_optimum_of_the_slides():
    policy = ls.solve(slides(), "ga", seed=3)
    assert (policy.method, policy.seed, policy.optimal, policy.order()) == ("ga", 3, False, 7)
    assert cost_of(policy.problem, policy) == pytest.approx(26.965899, rel=1e-3)
    first = json.loads(json.dumps(policy.details()))["levels"][0]
    assert first["order_up_to"] - policy.details()["position"] == 7


def test_it_is_near_the_optimum_where_levels_are_optimal():
    problem = ls.Problem.from_dict(
        {
            "costs": {"fixed": 100, "holding": 1, "shortage": 10},
            "demand": {"distribution": "normal", "mean": [20, 40, 60, 40], "cv": 0.25},
        }
    )
    assert ls.evaluate(ls.solve(problem, "ga")).expected_cost < 1.002 * ls.solve(problem, "sdp").expected_cost


@pytest.mark.parametrize("discount", [1.0, 0.95])
def test_it_tunes_a_problem_that_repeats(discount):
    problem = slides(repeat=True, discount=discount, lead_time=1, shelf_life=None, stock={})  # levels are optimal
    policy = ls.solve(problem, "ga")
    assert ls.evaluate(policy).expected_cost < 1.01 * ls.solve(problem, "sdp").expected_cost


@pytest.mark.parametrize("seed", range(30))
def test_the_policy_obeys_the_rules_and_is_the_one_that_the_search_scored(seed):
    problem = small_problem(seed)
    policy = ls.solve(problem, "ga", **QUICK)
    demand = np.random.default_rng(seed).integers(0, 5, (problem.horizon, 8))
    total = 0.0
    for path in demand.T.tolist():
        stock = problem.stock
        for period, units in enumerate(path, 1):
            order = policy.order(period, stock)
            assert problem.allows(period, order)
            outcome = step(problem, period, stock, order, units)
            stock, total = outcome.stock, total + outcome.cost * problem.discount ** (period - 1)
    plan, mean = events.schedule(problem, events.weights(problem, 0, 0)), np.empty(1)
    events.costs_of_levels(plan, policy.levels[None], demand[None].astype(float), *events.opening(plan, 8), mean)
    assert mean[0] == pytest.approx(total / 8)


def test_it_never_orders_where_that_is_best_or_not_allowed():
    cheap_shortage = slides(costs={"fixed": 50, "unit": 2, "shortage": 0.1})
    assert ls.solve(cheap_shortage, "ga", **QUICK).order() == 0
    assert ls.solve(slides(ordering={"periods": []}), "ga").details()["levels"] == []


def test_a_backlog_that_would_grow_for_ever_is_never_chosen():
    problem = slides(repeat=True, costs={"fixed": 5, "unit": 3, "shortage": 0.001}, ordering={"maximum": 6})
    assert len(ls.solve(problem, "ga", **QUICK).details()["levels"]) >= 2


def test_neither_the_cores_nor_the_currency_change_the_levels(monkeypatch):
    def levels(threads, scale):
        monkeypatch.setenv("LOTSIZING_THREADS", threads)
        problem = slides(costs={kind: scale * rate for kind, rate in SLIDES["costs"].items()})
        return ls.solve(problem, "ga", runs=20_000, generations=4).levels.tolist()

    assert levels("1", 1) == levels("3", 1) == levels("1", 0.37)


def test_too_much_work_is_refused_with_another_method():
    long = {"distribution": "poisson", "mean": [3] * 5000}
    with pytest.raises(ls.TooLargeError, match="lookahead"):
        ls.solve(slides(demand=long, shelf_life=5000), "ga")
