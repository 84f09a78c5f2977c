import csv
import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from problems import slides, wide_problem

import lotsizing as ls
from lotsizing.evaluation.avoidable import unavoidable_cost
from lotsizing.methods.lookahead import policy as policy_module
from lotsizing.model.states import as_stock
from validation import lookahead as study
from validation import random_problems
from validation.shop_items import blood_bank, certain_item, large_item, wagner_whitin


def solved(problem, **options):
    return ls.solve(problem, "lookahead", **options)


def gap(problem, optimum=None, **options):
    """In per cent of avoidable cost."""
    optimum = optimum or ls.solve(problem, "sdp").expected_cost
    cost = ls.evaluate(solved(problem, **options), exact=True).expected_cost
    return 100 * (cost - optimum) / (optimum - unavoidable_cost(problem))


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


@pytest.mark.parametrize("seed", range(30))
def test_small_problems_over_the_whole_model_are_solved_exactly_with_some_effort(seed):
    problem = wide_problem(seed)
    cost = ls.evaluate(solved(problem, effort=10), exact=True).expected_cost
    assert cost == pytest.approx(ls.solve(problem, "sdp").expected_cost, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(("life", "lead", "shortage"), [(3, 1, 1), (3, 1, 2), (2, 2, 2)])
def test_it_finds_the_rhythm_of_large_and_small_orders_under_lifo(life, lead, shortage):
    demand = {"distribution": "negative_binomial", "mean": 10, "sd": 20**0.5}
    rules = {"issuing": "lifo", "unmet_demand": "lost", "repeat": True, "costs": {"waste": 1, "shortage": shortage}}
    assert -1e-4 < gap(item(shelf_life=life, lead_time=lead, demand=demand, **rules)) < 0.5


@pytest.mark.parametrize("seed", [0, 1])
def test_a_blood_bank_with_very_costly_shortages(seed):
    means, sds = [1.12, 1.36, 0.32, 0.64, 0.64, 0.72, 0.8], [1.575, 1.735, 0.844, 1.192, 1.192, 1.264, 1.332]
    problem = item(
        unmet_demand="lost",
        repeat=True,
        costs={"fixed": 100, "holding": 1, "shortage": 10_000, "waste": 150},
        ordering={"periods": [1, 4, 5, 6, 7]},
        demand={"distribution": "negative_binomial", "mean": means, "sd": sds},
    )
    assert -1e-4 < gap(problem, 339.3705, seed=seed) < 0.1


@pytest.mark.parametrize(
    ("draw", "number", "optimum"),
    [
        (random_problems.awkward_problem, 1, 335.7),  # several orders under way, each far too large to sell
        (
            random_problems.any_problem,
            16,
            159.33,
        ),  # a life shorter than the lead time, so each order has its own margin
    ],
)
def test_the_grid_holds_all_the_orders_under_way(draw, number, optimum):
    assert abs(gap(ls.Problem.from_dict(draw(2027, number)), optimum)) < 1


def test_the_grid_holds_a_new_lot_beside_safety_stock_that_is_about_to_expire():
    assert -1e-4 < gap(ls.Problem.from_dict(blood_bank(2028, 17)), 404.921258) < 1


def test_free_holding_does_not_pass_for_rare_orders_with_few_lots():
    instance = ls.benchmarks.load("dcl-perishable")["life=4,lead=2,cvr=1,fifo_share=0.5"]
    assert gap(instance.problem, instance.optimum) < 1.5


def test_effort_buys_the_last_digits():
    problem = large_item(9, 3, 1, 8)
    low, high = (gap(problem, effort=effort) for effort in (0.01, 30))
    assert high < 0.01 < 0.1 < low < 10


@pytest.mark.parametrize("effort", [0, -1, float("inf"), float("nan"), "high", True, None])
def test_a_bad_effort_is_refused(effort):
    with pytest.raises(ls.LotSizingError, match="effort must be a number above 0"):
        solved(item(), effort=effort)


@pytest.mark.parametrize(
    ("changes", "shortened"),
    [
        ({"shelf_life": 6, "lead_time": 0, "issuing": "lifo"}, "lots"),
        ({"shelf_life": 5, "lead_time": 1}, "lots"),
        ({"shelf_life": None, "lead_time": 5}, "skipped_lead_time"),
    ],
)
def test_a_grid_that_pools_or_skips_stays_close_to_the_optimum(changes, shortened):
    costs, demand = (
        {"unit": 1, "holding": 0.05, "shortage": 3, "fixed": 1},
        {"distribution": "poisson", "mean": [2] * 10},
    )
    problem = item(unmet_demand="lost", costs=costs, demand=demand, **changes)
    assert 0 < solved(problem, effort=0.2).details()[shortened] < 6
    assert -1e-4 < gap(problem, effort=0.2) < 3


def test_a_long_life_shares_slots_and_still_sees_stock_about_to_expire():
    problem = large_item(20, 60, 1, 70, "lifo")
    policy = solved(problem)
    assert policy.details()["periods_per_age"] > 1
    assert policy.order(1, ls.Stock([200])) == 0
    assert policy.order(1, ls.Stock([0] * 58 + [200])) == pytest.approx(policy.order(1, ls.Stock()), rel=0.15)


def test_a_steady_repeat_keeps_the_best_cycle():
    # Cycles of 2, 3 and 4 periods cost 55/2 + 5, 55/3 + 10 and 55/4 + 15 a period.
    costs = {"fixed": 55, "holding": 1, "shortage": 50}
    assert solved(item(shelf_life=None, lead_time=0, costs=costs, demand=certain(10), repeat=True)).order() == 30


@pytest.mark.parametrize("changes", [{}, {"unmet_demand": "lost", "lead_time": 2}, {"ordering": {"case_size": 7}}])
def test_it_is_exact_for_small_certain_demand(changes):
    assert gap(item(shelf_life=3, demand=certain(9, 0, 14, 3, 8, 20, 1, 6), **changes)) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("number", [5, 12, 15, 43, 44])
def test_large_certain_demand_gets_the_cost_of_wagner_and_whitin(number):
    problem = ls.Problem.from_dict(certain_item(1, number))
    assert solved(problem).details()["planning_unit"] > 1
    assert abs(gap(problem, wagner_whitin(problem))) < 0.01


def test_large_certain_demand_uses_old_stock_only_while_it_keeps():
    costs = {"fixed": 900, "unit": 1, "holding": 0.01, "shortage": 9}
    data = {"shelf_life": 3, "lead_time": 0, "costs": costs, "demand": certain(4001, 5003, 3007)}
    stock = ls.Stock([701, 309])  # they keep two periods and one
    assert solved(item(**data)).order(1, stock) == 4001 + 5003 + 3007 - 701 - 309
    # Under LIFO the old stock is buried. It can serve the end of a short run, but not of one that outlasts it.
    assert solved(item(**data | {"demand": certain(4001, 5003)}, issuing="lifo")).order(1, stock) == 4001 + 5003 - 701
    assert (
        solved(item(**data | {"costs": costs | {"fixed": 2000}}, issuing="lifo")).order(1, stock) == 4001 + 5003 + 3007
    )
    assert solved(item(**data)).order(1, ls.Stock([], 555)) == 4001 + 5003 + 3007 + 555


def test_large_certain_demand_in_cases_costs_what_it_does_in_small_numbers():
    def scaled(factor):
        costs = {"fixed": 9 * factor, "unit": 1, "holding": 0.2, "shortage": 4}
        demand = certain(*(factor * units for units in (9, 0, 14, 3, 8, 20, 1, 6)))
        return item(costs=costs, demand=demand, unmet_demand="lost", ordering={"case_size": 7 * factor})

    assert abs(gap(scaled(1013), 1013 * ls.solve(scaled(1), "sdp").expected_cost)) < 1


def test_no_more_is_ordered_than_sells_within_the_life_when_orders_are_far_apart():
    costs, rules = {"unit": 1, "holding": 0.01, "shortage": 3}, {"periods": [1, 7, 8, 14, 15]}
    problem = item(
        shelf_life=6, lead_time=2, unmet_demand="lost", costs=costs, demand=certain(*[5] * 20), ordering=rules
    )
    assert solved(problem).order() == 30
    assert solved(problem).order_costs([25, 35, 40]) == pytest.approx([9.7, 5.25, 10.5], abs=0.5)


def test_stock_is_built_up_under_a_maximum():
    problem = item(shelf_life=None, lead_time=0, demand=certain(0, 0, 0, 0, 150), ordering={"maximum": 30})
    assert solved(problem).order() == 30


@pytest.mark.parametrize("seed", range(12))
def test_every_order_obeys_the_rules(seed):
    problem = wide_problem(seed) if seed % 2 else ls.Problem.from_dict(random_problems.any_problem(5, seed))
    policy, states = solved(problem), some_states(problem, 12, 60)
    for period in range(1, problem.horizon + 1):
        assert all(problem.allows(period, order) for order in policy.orders(period, states).tolist())


def test_an_order_depends_on_the_period_and_the_stock_alone(monkeypatch):
    problem = large_item(6, 3, 9, 20, "lifo", 2)
    states = some_states(problem, 5000, 9)
    monkeypatch.setenv("LOTSIZING_THREADS", "3")
    policy = solved(problem)
    together = policy.orders(2, states)
    assert policy.details()["paths"] > 1
    monkeypatch.setenv("LOTSIZING_THREADS", "1")
    assert (solved(problem).orders(2, states[::-1])[::-1] == together).all()
    copy = pickle.loads(pickle.dumps(policy))
    assert [copy.order(2, as_stock(problem, row)) for row in states[:20]] == together[:20].tolist()


@pytest.mark.parametrize("factor", [1e-6, 0.37, 1e7])
def test_the_currency_does_not_matter(factor):
    problem = large_item(8, 3, 2, 12, "lifo")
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


def test_without_a_holding_cost_a_near_tie_goes_to_the_smaller_order():
    # Safety stock for the lead time is all that is needed, and anything up to two weeks' demand costs the same.
    costs, demand = {"unit": 1, "shortage": 2}, {"distribution": "negative_binomial", "mean": [100] * 16, "cv": 0.45}
    data = {"costs": costs, "demand": demand, "stock": {"on_order": [100, 100]}}
    assert 200 < solved(item(shelf_life=21, lead_time=2, unmet_demand="lost", **data)).order() < 450


def test_all_that_is_allowed_is_bought_if_its_salvage_is_above_its_price():
    data = {"costs": {"unit": 1, "shortage": 5}, "terminal": {"salvage": 2}, "ordering": {"maximum": 40}}
    problem = item(demand=certain(1, 1, 1), lead_time=0, **data)
    assert ls.evaluate(solved(problem), exact=True).expected_cost == pytest.approx(120 - 2 * 117)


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
        ({"shelf_life": 90, "lead_time": 90, "repeat": True}, 900, 1050),
        ({"demand": certain(123_457, 50_001, 99_999, 7)}, 173_458, 173_458),
    ],
)
def test_extreme_problems_get_sensible_orders(changes, least, most):
    assert least <= solved(item(**changes)).order() <= most


@pytest.mark.parametrize(("period", "stock"), [(1, ls.Stock([4], 0, [8])), (4, ls.Stock([0, 9], 0, [20]))])
def test_order_costs_agree_with_the_choice_and_with_the_exact_ones(period, stock):
    problem, orders = item(shelf_life=3, unmet_demand="lost"), [*range(0, 45, 3), 60, 90]  # the last two pass the grid
    policy = solved(problem)
    chosen = policy.order(period, stock)
    exact = ls.solve(problem, "sdp").order_costs([chosen, *orders], period, stock)
    assert policy.order_costs([chosen], period, stock).tolist() == [0]
    assert policy.order_costs(orders, period, stock) == pytest.approx(exact[1:] - exact[0], rel=0.05, abs=1)


def test_order_costs_price_orders_that_the_rules_forbid():
    assert solved(item(ordering={"periods": [2]})).order_costs([25])[0] < 0
    assert solved(item(lead_time=12)).order_costs([0, 5]).tolist() == [0, 25]


def test_details_describe_the_grid():
    small, large = solved(wide_problem(1)).details(), solved(large_item(1000, 21, 3, 56)).details()
    released = {"periods_ahead": wide_problem(1).horizon, "paths": 1, "planning_unit": 1, "learned_orders": 0}
    assert json.loads(json.dumps(small)).items() >= released.items()
    assert large["planning_unit"] > 100
    assert large["states"] < 100_000


@pytest.mark.parametrize(
    "changes",
    [
        {"shelf_life": 10_000, "demand": {"distribution": "poisson", "mean": [1] * 10_000}},
        {"demand": {"distribution": "poisson", "mean": list(range(10**6, 10**6 + 100))}},
    ],
)
def test_absurd_sizes_are_refused(changes):
    with pytest.raises(ls.TooLargeError, match="lookahead"):
        solved(item(**changes))


def test_it_beats_a_tuned_rule_on_a_large_item():
    problem = large_item(100, 4, 2, 14, "lifo", 6)
    own, rule = (ls.evaluate(ls.solve(problem, method), exact=False, runs=200) for method in ("lookahead", "ewa"))
    assert own.expected_cost < rule.expected_cost


def lost_sales(lead_time):
    demand = {"distribution": "negative_binomial", "mean": 7, "sd": 3}
    costs = {"holding": 1, "shortage": 14}
    return ls.Problem.from_dict(
        {"repeat": True, "lead_time": lead_time, "unmet_demand": "lost", "costs": costs, "demand": demand}
    )


def test_the_studys_long_run_cost_agrees_with_exact_evaluation():
    policy = solved(lost_sales(2))
    cost, half_width = study.long_run_cost(policy, 40, 60, seed=1)
    assert half_width < 0.01 * cost
    assert cost == pytest.approx(ls.evaluate(policy, exact=True).expected_cost, abs=1.5 * half_width)


def test_charging_for_the_lead_time_left_out_lowers_the_cost(monkeypatch):
    charged = solved(lost_sales(11), effort=0.2)
    monkeypatch.setattr(policy_module, "SETTINGS", policy_module.SETTINGS._replace(skip_price=(0.0, 0.0)))
    uncharged = solved(lost_sales(11), effort=0.2)
    assert charged.details()["skipped_lead_time"] > 4
    assert study.long_run_cost(charged, 20, 60, seed=1)[0] < 0.995 * study.long_run_cost(uncharged, 20, 60, seed=1)[0]


def test_the_quick_study_writes_its_tables(tmp_path):
    study.main(["--quick", "--out", str(tmp_path)])
    rows = list(csv.DictReader((tmp_path / "lookahead-gaps.csv").read_text().splitlines()))
    assert len(rows) == len(study.FAMILIES)
    assert all(-1e-3 < float(row["worst gap %"]) < 3 for row in rows)
    assert all(
        (tmp_path / f"lookahead-{name}.md").is_file()
        for name in ("published", "long-lead", "unproved", "large", "speed")
    )
