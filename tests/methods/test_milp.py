import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import SLIDES, slides, small_data, small_problem
from scipy import stats

import lotsizing as ls
from lotsizing.evaluation.sampled import paths
from lotsizing.methods.milp import solver
from lotsizing.methods.milp.bounds import ShortageBounds
from lotsizing.model.forward import SHORT
from validation.brute_force import cost_of

PEERS = json.loads((Path(__file__).parents[1] / "reference" / "peer_optima.json").read_text())
seeds = st.integers(0, 10**6)


def levels(policy):
    return {review["period"]: review["level"] for review in policy.details()["plan"]}


@pytest.mark.parametrize("case", [case for case in PEERS if "deterministic" in case["problem"]["demand"].values()])
def test_the_wagner_whitin_cases(case):
    policy = ls.solve(ls.Problem.from_dict(case["problem"]), "milp")
    details = json.loads(json.dumps(policy.details(), allow_nan=False))
    assert (details["status"], details["exact"], policy.order()) == ("optimal", True, case["order"])
    assert details["planned_cost"] == pytest.approx(case["expected_cost"])
    assert cost_of(policy.problem, policy) == pytest.approx(case["expected_cost"])


@settings(max_examples=40)
@given(seeds)
def test_with_certain_demand_it_matches_sdp(seed):
    rng, data = np.random.default_rng(seed), small_data(seed, issuing="fifo")
    means = rng.integers(0, 6, len(data["demand"]["pmf"])) * (rng.random(len(data["demand"]["pmf"])) < 0.8)
    problem = ls.Problem.from_dict(data | {"demand": {"distribution": "deterministic", "mean": means}})
    policy, best = ls.solve(problem, "milp"), ls.solve(problem, "sdp")
    assert cost_of(problem, policy) == pytest.approx(best.expected_cost, abs=1e-7)
    assert policy.order() == best.order()
    assert policy.details()["exact"]


@settings(max_examples=20)
@given(seeds)
def test_with_uncertain_demand_orders_obey_the_rules(seed):
    problem = small_problem(seed, issuing="fifo")
    policy = ls.solve(problem, "milp")
    assert not policy.details()["exact"]
    for period in range(1, problem.horizon + 1):
        assert all(problem.allows(period, policy.order(period, stock)) for stock in (ls.Stock(), problem.stock))
    assert ls.evaluate(policy).expected_cost >= ls.solve(problem, "sdp").expected_cost - 1e-9


@pytest.mark.parametrize(
    "changes", [{}, {"unmet_demand": "lost"}, {"lead_time": 1}, {"shelf_life": None}, {"shelf_life": 1}]
)
def test_the_plan_costs_what_was_planned_and_little_more_than_the_optimum(changes):
    demand = {"distribution": "poisson", "mean": [12, 20, 6, 15, 9]}
    costs = {"fixed": 30, "unit": 1, "holding": 1, "shortage": 10}  # free waste, which invites throwing stock away
    problem = ls.Problem.from_dict({"shelf_life": 2, "demand": demand, "costs": costs} | changes)
    policy = ls.solve(problem, "milp")
    cost = ls.evaluate(policy).expected_cost
    assert policy.details()["planned_cost"] == pytest.approx(cost, rel=0.02)
    assert cost < 1.05 * ls.solve(problem, "sdp").expected_cost


def test_a_level_makes_up_for_the_stock_that_will_expire():
    demand = {"distribution": "poisson", "mean": [10, 10]}
    plans = [
        levels(ls.solve(slides(demand=demand, stock={"on_hand": on_hand}, ordering={"periods": [1]}), "milp"))
        for on_hand in ([], [0, 30])
    ]
    assert plans[1][1] - plans[0][1] == pytest.approx(20, abs=1)


@pytest.mark.parametrize("target", [0.5, 0.9, 0.99])
def test_a_service_level_gives_the_quantiles_of_each_cycle(target):
    problem = slides(shelf_life=None, stock={}, costs={"holding": 1}, ordering={"periods": [1, 3]})
    expected = {1: stats.poisson(7).ppf(target), 3: stats.poisson(3).ppf(target)}
    assert levels(ls.solve(problem, "milp", service_level=target)) == expected


def test_levels_are_raised_where_uneven_waste_would_break_the_service_level():
    demand = {"distribution": "gamma", "mean": [29, 28, 25, 22, 9, 5, 2], "cv": 0.4}
    changes = {"shelf_life": 2, "lead_time": 1, "unmet_demand": "lost", "stock": {"on_order": [90]}}
    problem = slides(demand=demand, costs={"fixed": 25, "unit": 1, "holding": 1}, **changes)
    policy = ls.solve(problem, "milp", service_level=0.95)
    shares = [np.mean(measures[:, SHORT] == 0) for *_, measures in paths(policy, 7, 20_000, seed=5)]
    assert 0.94 < min(shares) < 0.96
    assert policy.details()["service_reached"] == pytest.approx(shares, abs=0.01)


def test_a_service_level_is_met_by_rounding_up_to_cases():
    problem = slides(stock={}, costs={"holding": 1, "waste": 1}, ordering={"case_size": 4})
    policy = ls.solve(problem, "milp", service_level=0.9)
    for period, level in levels(policy).items():
        assert policy.order(period, ls.Stock((level - 1,))) == 4


@pytest.mark.parametrize("changes", [{"ordering": {"maximum": 2}}, {"ordering": {"periods": [2]}}])
def test_an_infeasible_service_level_is_reported(changes):
    with pytest.raises(ls.LotSizingError, match="infeasible"):
        ls.solve(slides(**changes), "milp", service_level=0.95)


def test_a_service_level_that_fails_before_any_order_can_arrive_is_warned_of():
    with pytest.warns(ls.LotSizingWarning, match="period 1 .* No order can arrive"):
        assert ls.solve(slides(lead_time=1), "milp", service_level=0.95).order() > 0
    ls.solve(slides(lead_time=1, stock={"on_order": [9]}), "milp", service_level=0.95)


def test_an_unfinished_solve_is_reported(monkeypatch):
    with pytest.raises(ls.NotConvergedError, match="time limit"):
        ls.solve(slides(), "milp", time_limit=1e-9)
    # Stopping at the first solution is an early end that does not depend on the clock.
    monkeypatch.setitem(solver.PLAIN_BRANCHING, "objective_target", 1e9)
    problem = slides(demand={"distribution": "poisson", "mean": [4, 3, 3, 6] * 2})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        details = ls.solve(problem, "milp").details()
    assert details["status"] == "time_limit"
    assert details["solver_gap_percent"] > 0
    assert "cheaper may exist" in str(caught[0].message)


@pytest.mark.parametrize("mean", [2, 40, 3000])
def test_the_lines_lie_just_under_the_expected_shortage(mean):
    demand = slides(demand={"distribution": "poisson", "mean": [mean / 2] * 2}).demand
    shortage_bound, distribution = ShortageBounds(demand, None).between(0, 1), stats.poisson(mean)
    units = np.arange(2 * mean + 40)
    for net in np.linspace(-3, 4, 50) * distribution.std():
        true = np.maximum(units - mean - net, 0) @ distribution.pmf(units)
        assert -1e-9 <= true - shortage_bound.shortage(net) <= 0.015 * distribution.std()


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_currency_does_not_matter(scale):
    costs = {kind: rate * scale for kind, rate in SLIDES["costs"].items()}
    assert levels(ls.solve(slides(costs=costs), "milp")) == levels(ls.solve(slides(), "milp"))


@pytest.mark.parametrize(
    "changes",
    [
        {"demand": {"distribution": "poisson", "mean": [0, 0, 0]}},
        {"stock": {"on_hand": [10**7, 0]}, "shelf_life": 4},
        {"costs": {"unit": 3, "holding": 1, "shortage": 0.5}, "shelf_life": 1, "stock": {}},
        {"costs": {}},
        {"ordering": {"maximum": 0}},
        {"lead_time": 5},
    ],
)
def test_cases_in_which_nothing_should_be_ordered(changes):
    assert ls.solve(slides(**changes), "milp").order() == 0


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"repeat": True}, {}, "lookahead"),
        ({"issuing": "lifo"}, {}, "lookahead"),
        ({"shelf_life": 300, "demand": {"distribution": "poisson", "mean": [1] * 300}}, {}, "the limit is"),
        ({"stock": {"on_hand": [10**8]}}, {}, "larger unit"),
        ({}, {"service_level": 95}, "such as 0.95"),
        ({}, {"service_level": "high"}, "such as 0.95"),
        ({}, {"time_limit": float("nan")}, "time_limit should"),
    ],
)
def test_refusals(changes, options, words):
    with pytest.raises(ls.LotSizingError, match=words):
        ls.solve(slides(**changes), "milp", **options)
