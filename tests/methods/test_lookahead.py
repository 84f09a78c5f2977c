import csv
import pickle
from dataclasses import replace

import numpy as np
import pytest
from problems import slides, small_problem

import lotsizing as ls
from lotsizing.model.states import as_stock
from validation import brute_force, random_problems
from validation import lookahead as study


def solved(problem, **options):
    return ls.solve(problem, "lookahead", **options)


def gap(problem):
    optimum = ls.solve(problem, "sdp").expected_cost
    return 100 * (ls.evaluate(solved(problem), exact=True).expected_cost - optimum) / max(optimum, 1e-6)


def item(**changes):
    costs = {"fixed": 20, "unit": 1, "holding": 0.2, "shortage": 10, "waste": 2}
    data = {"shelf_life": 4, "lead_time": 1, "costs": costs, "demand": {"distribution": "poisson", "mean": [10] * 10}}
    return ls.Problem.from_dict(data | changes)


def certain(*means):
    return {"distribution": "deterministic", "mean": list(means)}


def some_states(problem, count, most):
    states = np.random.default_rng(1).integers(0, most, (count, problem.ages + 1 + problem.lead_time))
    states[:, problem.ages] *= (problem.unmet_demand == "backorder") * (np.arange(count) % 4 == 0)
    return states


def test_the_slides_example_gets_the_optimal_order():
    policy = solved(slides())
    assert policy.order() == ls.solve(slides(), "sdp").order()
    assert (policy.method, policy.optimal, policy.seed) == ("lookahead", False, 0)


@pytest.mark.parametrize("seed", range(40))
def test_it_is_close_to_the_optimum_over_the_whole_model(seed):
    problem = small_problem(seed)
    optimum = ls.solve(problem, "sdp").expected_cost
    assert optimum - 1e-6 <= brute_force.cost_of(problem, solved(problem)) <= 1.01 * optimum + 1e-6


@pytest.mark.parametrize(
    ("draw", "number", "most"),
    [
        (random_problems.any_problem, 79, 1),  # lost sales with a lead time as long as the life
        (random_problems.any_problem, 421, 1),  # life 1, where the lead time's demand is irrelevant
        (random_problems.any_problem, 522, 1),  # LIFO, where no single change improves a wrong rhythm
        (random_problems.awkward_problem, 30, 1),  # certain demand in cases, under LIFO
        (random_problems.awkward_problem, 69, 1),  # lumpy demand: 19% without learning
        (random_problems.awkward_problem, 324, 1),  # lumpy demand and a minimum: 13% without learning
    ],
)
def test_problems_that_mislead_the_guide(draw, number, most):
    assert -1e-4 < gap(ls.Problem.from_dict(draw(1, number))) < most


def test_a_lifo_order_does_not_seem_to_save_old_stock_past_the_horizon():
    assert gap(ls.Problem.from_dict(random_problems.awkward_problem(2, 201))) < 1


def test_a_poor_guide_is_corrected_even_where_no_stock_is_common():
    assert gap(ls.Problem.from_dict(random_problems.any_problem(2026, 272))) < 3


@pytest.mark.parametrize("discount", [1.0, 0.95])
@pytest.mark.parametrize("issuing", ["fifo", "lifo"])
def test_repeat_is_close_to_the_optimum(discount, issuing):
    demand = {"distribution": "poisson", "mean": [2, 4, 1]}
    problem = item(shelf_life=3, demand=demand, repeat=True, discount=discount, issuing=issuing, unmet_demand="lost")
    assert -1e-3 < gap(problem) < 1


def test_a_steady_repeat_keeps_the_best_cycle():
    # Cycles of 2, 3 and 4 periods cost 55/2 + 5, 55/3 + 10 and 55/4 + 15 a period.
    costs = {"fixed": 55, "holding": 1, "shortage": 50}
    assert solved(item(shelf_life=None, lead_time=0, costs=costs, demand=certain(10), repeat=True)).order() == 30


@pytest.mark.parametrize("changes", [{}, {"unmet_demand": "lost", "lead_time": 2}, {"ordering": {"case_size": 7}}])
def test_it_is_exact_for_certain_demand_under_fifo(changes):
    assert gap(item(shelf_life=3, demand=certain(9, 0, 14, 3, 8, 20, 1, 6), **changes)) == pytest.approx(0, abs=1e-6)


def test_it_is_exact_for_an_item_that_never_expires():
    assert gap(item(shelf_life=None, lead_time=2, discount=0.97)) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_every_order_obeys_the_rules(seed):
    problem = ls.Problem.from_dict(random_problems.any_problem(5, seed))
    policy, states = solved(problem), some_states(problem, 12, 60)
    for period in range(1, problem.horizon + 1):
        assert all(problem.allows(period, order) for order in policy.orders(period, states).tolist())


def test_an_order_depends_on_the_period_and_the_stock_alone(monkeypatch):
    problem = study.shop(6, 3, 2, 10, "lifo", 2)
    states = some_states(problem, 300, 12)
    monkeypatch.setenv("LOTSIZING_THREADS", "3")
    policy = solved(problem)
    together = policy.orders(2, states)
    monkeypatch.setenv("LOTSIZING_THREADS", "1")
    assert (solved(problem).orders(2, states[::-1])[::-1] == together).all()
    copy = pickle.loads(pickle.dumps(policy))
    assert [copy.order(2, as_stock(problem, row)) for row in states[:20]] == together[:20].tolist()


def test_the_opening_stock_gets_the_same_order_in_a_batch():
    problem = item(stock={"on_hand": [3, 0, 1], "on_order": [9]})
    states = np.vstack([some_states(problem, 3, 9), [3, 0, 1, 0, 9]])
    assert solved(problem).orders(1, states)[-1] == solved(problem).order()


@pytest.mark.parametrize("factor", [1e-6, 0.37, 1e7])
def test_the_currency_does_not_matter(factor):
    problem = study.shop(8, 3, 2, 12, "lifo")
    costs = {kind: tuple(factor * rate for rate in rates) for kind, rates in vars(problem.costs).items()}
    scaled, states = replace(problem, costs=replace(problem.costs, **costs)), some_states(problem, 60, 14)
    assert (solved(scaled).orders(3, states) == solved(problem).orders(3, states)).all()


@pytest.mark.parametrize(
    ("changes", "order"),
    [
        ({"costs": {}}, 0),
        ({"costs": {"shortage": 3}, "demand": certain(4, 4, 4), "lead_time": 0}, 4),
        # Holding 3 units for a period costs as much as a second order.
        ({"costs": {"fixed": 0.3, "holding": 0.1, "shortage": 7}, "demand": certain(3, 3), "lead_time": 0}, 3),
    ],
)
def test_of_equally_good_orders_the_smallest_wins(changes, order):
    assert solved(item(**changes)).order() == order


def test_free_stock_does_not_make_the_order_run_away():
    demand = {"distribution": "gamma", "mean": [160] * 30, "cv": 3}
    problem = item(shelf_life=20, unmet_demand="lost", costs={"fixed": 5, "shortage": 1e4}, demand=demand)
    assert 20 * 160 < solved(problem).order() < 100_000


@pytest.mark.parametrize(
    ("changes", "least", "most"),
    [
        ({"stock": {"backlog": 10**6}}, 10**6 + 20, 10**6 + 60),
        ({"stock": {"backlog": 10**6}, "ordering": {"maximum": 30, "case_size": 4}}, 28, 28),
        ({"stock": {"on_hand": [10**9]}}, 0, 0),
        ({"stock": {"on_hand": [0, 0, 10**9]}}, 25, 45),  # all of it expires before the delivery
        ({"demand": {"distribution": "poisson", "mean": [0] * 5}}, 0, 0),
        ({"lead_time": 12}, 0, 0),
        ({"ordering": {"minimum": 10**8}}, 0, 0),
        ({"ordering": {"periods": []}}, 0, 0),
        ({"shelf_life": 3650, "repeat": True}, 50, 80),
        ({"demand": certain(123_457, 50_001, 99_999, 7)}, 173_458, 176_000),
    ],
)
def test_extreme_problems_get_sensible_orders(changes, least, most):
    assert least <= solved(item(**changes)).order() <= most


def test_order_costs_agree_with_the_choice_and_with_the_exact_ones():
    problem = item(shelf_life=3, unmet_demand="lost", stock={"on_hand": [4], "on_order": [8]})
    policy, orders = solved(problem), list(range(0, 45, 3))
    exact = np.array(ls.solve(problem, "sdp").order_costs([policy.order(), *orders]))
    assert policy.order_costs([policy.order()]).tolist() == [0]
    assert policy.order_costs(orders) == pytest.approx(exact[1:] - exact[0], rel=0.05, abs=0.6)


def test_order_costs_price_orders_that_the_rules_forbid():
    assert solved(item(ordering={"periods": [2]})).order_costs([25])[0] < 0
    assert solved(item(lead_time=12)).order_costs([0, 5]).tolist() == [0, 25]


@pytest.mark.parametrize(
    "changes",
    [
        {"shelf_life": 60_000, "repeat": True},
        {"demand": {"distribution": "poisson", "mean": list(range(10**6, 10**6 + 100))}},
    ],
)
def test_absurd_sizes_are_refused(changes):
    with pytest.raises(ls.TooLargeError, match="lookahead"):
        solved(item(**changes))


def test_it_beats_the_best_order_up_to_rule_on_a_large_item():
    problem = study.shop(100, 4, 2, 14, "lifo", 6)
    rules = [study.OrderUpTo(problem, cover, safety) for cover in (1, 2, 3) for safety in (0, 0.5, 1, 1.5)]
    best = min(ls.evaluate(rule, exact=False, runs=100).expected_cost for rule in rules)
    assert ls.evaluate(solved(problem), exact=False, runs=100).expected_cost < best


def test_the_quick_study_writes_its_tables(tmp_path):
    study.main(["--quick", "--out", str(tmp_path)])
    rows = list(csv.DictReader((tmp_path / "lookahead-gaps.csv").read_text().splitlines()))
    assert len(rows) == 6
    assert all(-1e-3 < float(row["worst gap %"]) < 3 for row in rows)
    assert (tmp_path / "lookahead-large.md").is_file()
    assert (tmp_path / "lookahead-speed.md").is_file()
