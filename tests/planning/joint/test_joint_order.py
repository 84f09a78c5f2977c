"""The parts of the joint order, each against an independent route."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import lotsizing as ls
from lotsizing.model.dynamics import step
from lotsizing.planning.inputs.supplier import Terms
from lotsizing.planning.ordering.joint import basket
from lotsizing.planning.ordering.joint.basket import Curve, basket_of, best_basket
from lotsizing.planning.ordering.joint.members import Member
from lotsizing.planning.ordering.joint.paths import Path, Player
from lotsizing.planning.ordering.joint.recursion import solve_together
from validation.suppliers_gaps import joint_order, members_of
from validation.suppliers_referee import JointOptimum


def random_curve(random):
    case, best = int(random.integers(1, 4)), int(random.integers(0, 4))
    cases = np.array([0, 1, 2, 3, 6])
    costs = random.uniform(0.3, 2) * ((cases - best) ** 2 - best**2) + 0.2 * (cases > 0)
    return Curve(cases * case, costs, best * case, case, round(random.uniform(0.5, 3), 2), 1 / case)


@pytest.mark.parametrize("seed", range(12))
def test_the_basket_is_the_cheapest_of_all(seed):
    random = np.random.default_rng(seed)
    curves = [random_curve(random) for _ in range(3)]
    terms = Terms(4.0, random.uniform(20, 50), random.uniform(0, 35), int(random.integers(3, 12)))
    every = (
        basket_of(curves, orders, terms)
        for orders in itertools.product(*(range(0, c.orders[-1] + 1, c.case_size) for c in curves))
    )
    allowed = [one.cost for one in every if one.value >= terms.min_value and 0 < one.cases <= terms.max_cases + 1e-9]
    allowed *= any(curve.best for curve in curves)  # an order that no item wants is never looked for
    found = best_basket(curves, terms)
    assert (found.cost if found else math.inf) == pytest.approx(min(allowed, default=math.inf), abs=0.02)


@pytest.mark.parametrize("terms", [Terms(min_value=900), Terms(max_cases=70), Terms(min_value=600, max_cases=130)])
def test_a_large_basket_loses_next_to_nothing_by_its_core(terms, monkeypatch):
    random = np.random.default_rng(0)
    curves = [random_curve(random) for _ in range(80)]
    found = best_basket(curves, terms)
    assert found.value >= terms.min_value - 1e-6 and found.cases <= terms.max_cases + 1e-6
    monkeypatch.setattr(basket, "_CORES", (80,))
    free = sum(curve.costs.min() for curve in curves)
    assert found.cost - free == pytest.approx(best_basket(curves, terms).cost - free, rel=0.01)


@pytest.mark.parametrize(
    "keys",
    [
        {"shelf_life": 3, "unmet_demand": "lost", "stock": {"on_hand": [2, 5]}},
        {"shelf_life": 4, "unmet_demand": "lost", "issuing": "lifo", "lead_time": 2, "stock": {"on_order": [3, 9]}},
        {"shelf_life": 3, "unmet_demand": "lost", "lifo_share": 0.4, "ordering": {"case_size": 4}},
        {"shelf_life": 2, "unmet_demand": "backorder", "lead_time": 1, "stock": {"backlog": 2}},
        {"unmet_demand": "lost", "stock": {"on_hand": [4]}},
    ],
)
def test_the_kernel_plays_its_paths_as_the_model_does(keys):
    costs = {"fixed": 1, "unit": 1, "holding": 0.1, "shortage": 4, "waste": 0.5}
    problem = ls.Problem.from_dict({"demand": {"distribution": "poisson", "mean": [3, 5] * 6}, "costs": costs, **keys})
    player = Player([Member(problem, {day: day + 1 for day in range(8)})] * 64, Terms(), range(9), 0)
    path = player.extend(player.extend(Path(), 3, True), 5, True)
    orders = {delivery.node: delivery.orders.astype(int) for delivery in path.deliveries}
    assert list(orders) == [0, 3]
    demand, total, lead = player._sample.demand.astype(int), 0.0, problem.lead_time
    for run in range(demand.shape[3]):
        stock = problem.stock
        for period in range(5 + lead):
            order, (oldest, freshest) = orders[period][0, run] if period in orders else 0, demand[0, :, period, run]
            outcome = step(problem, period + 1, stock, order, oldest, freshest)
            stock = outcome.stock
            total += outcome.cost - oldest - freshest if period >= lead else outcome.costs["fixed"] + order
    assert sum(one.figures[0, 0] for one in path.deliveries) == pytest.approx(total / demand.shape[3], rel=1e-4)


def daily(mean, life, case=1, **keys):
    return ls.Problem.from_dict(
        {
            "shelf_life": life,
            "lead_time": 1,
            "unmet_demand": "lost",
            "demand": {"distribution": "negative_binomial", "mean": [mean] * 15, "sd": [math.sqrt(1.5 * mean)] * 15},
            "costs": {"unit": 2, "holding": 0.02, "shortage": 4},
            "ordering": {"case_size": case},
            **keys,
        }
    )


def delivered_daily(problem, days):
    player, path = Player([Member(problem, {day: day + 1 for day in range(14)})] * 8, Terms(), range(15), 0), Path()
    for stop in range(1, days + 1):
        path = player.extend(path, stop, True)
    return path


@pytest.mark.parametrize(("on_hand", "case"), [(16, 1), (18, 4)])
def test_the_search_for_a_level_is_not_stopped_where_levels_order_the_same(on_hand, case):
    problem = daily(10, 6, case, stock={"on_hand": [on_hand, 0, 0, 0, 0], "on_order": [10]})
    (delivery,) = delivered_daily(problem, 1).deliveries
    assert delivery.orders.mean() == pytest.approx(ls.solve(problem, "lookahead").order(), abs=max(case, 3))


def test_daily_deliveries_under_lifo_cost_about_what_the_solver_makes_of_them():
    problem = daily(3, 5, issuing="lifo")
    repeating = replace(problem.window(1, 2, problem.stock), repeat=True)
    solved = ls.evaluate(ls.solve(repeating, "lookahead"), exact=False, runs=300, seed=0).expected_cost - 2 * 3
    assert (delivered_daily(problem, 14).net - delivered_daily(problem, 4).net) / 80 == pytest.approx(solved, rel=0.15)


def small(mean, fixed=0.0):
    return ls.Problem.from_dict(
        {
            "shelf_life": 3,
            "unmet_demand": "lost",
            "repeat": True,
            "demand": {"distribution": "poisson", "mean": [mean]},
            "costs": {"fixed": fixed, "unit": 1, "holding": 0.05, "shortage": 3},
            "ordering": {"maximum": 6},
        }
    )


def test_the_referee_agrees_with_the_exact_method_where_items_are_apart():
    def optimum(problem):
        return ls.evaluate(ls.solve(problem, "sdp")).expected_cost

    assert JointOptimum([small(1.5)], Terms(2.0)).cost == pytest.approx(optimum(small(1.5, 2.0)), rel=1e-4)
    pair = [small(1.0, 1.0), small(1.5)]
    assert JointOptimum(pair, Terms()).cost == pytest.approx(sum(map(optimum, pair)), rel=1e-4)


def test_searched_orders_are_close_to_the_optimal_ones():
    pair, terms = [small(1.2), small(1.6)], Terms(2.5)
    optimum = JointOptimum(pair, terms)
    states = [[ls.Stock((fresh, 0)), ls.Stock((0, old))] for fresh in (0, 1, 3) for old in (0, 2)]
    regrets = [optimum.regret(0, stocks, joint_order(pair, terms, 1, stocks, True)) for stocks in states]
    assert np.mean(regrets) < 0.02 * (optimum.cost - 2.8) < optimum.regret(0, states[0], (0, 0))


@pytest.mark.parametrize(
    "terms", [Terms(2.5), Terms(2.5, free_from=8), Terms(min_value=6), Terms(1.0, min_value=3, max_cases=4)]
)
def test_the_recursion_on_the_joint_stock_finds_the_optimal_orders(terms):
    pair = [small(1.2), small(1.6, fixed=0.5)]
    optimum = JointOptimum(pair, terms)
    for fresh, old in itertools.product((0, 1, 3), (0, 2)):
        stocks = [ls.Stock((fresh, 0)), ls.Stock((1, old))]
        verdict = solve_together(members_of(pair, terms, 1, stocks), terms).verdict
        assert optimum.regret(0, stocks, verdict.basket.orders if verdict.is_placed else (0, 0)) < 0.01


def test_the_recursion_takes_items_that_look_a_little_further_than_others():
    pair, terms, stocks = [small(1.2), small(1.6)], Terms(2.5), [ls.Stock((0, 0)), ls.Stock((1, 0))]
    members = members_of(pair, terms, 1, stocks)
    longer = Member(pair[1].window(1, 16, stocks[1]), {day: day + 1 for day in range(16)})
    found, usual = (solve_together([members[0], one], terms).verdict for one in (longer, members[1]))
    assert found.saving == pytest.approx(usual.saving, rel=1e-3)


def test_the_recursion_leaves_fast_or_many_items_to_the_search():
    for problems in ([small(80)] * 2, [small(1.5)] * 8):
        assert solve_together(members_of(problems, Terms(5.0), 1, [one.stock for one in problems]), Terms(5.0)) is None
