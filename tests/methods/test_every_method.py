"""Properties that hold for every method, over the whole model."""

import contextlib
import copy
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import small_data, wide_problem

import lotsizing as ls
from lotsizing.methods import registry

# The three baselines share one code path, and have tests of their own.
METHODS = [method for method in registry.METHODS if "base-stock" not in method]
QUICK = {"ga": {"generations": 4, "population": 12, "runs": 128}}
NARROW = {"lead_time": 0, "issuing": "fifo", "unmet_demand": "backorder"}  # what every method handles


def solved(data, method):
    """The policy, or None if the method refuses the problem and names one that can handle it."""
    try:
        return ls.solve(ls.Problem.from_dict(data), method, **QUICK.get(method, {}))
    except ls.UnsupportedProblemError as error:
        assert any(f"'{other}'" in str(error) for other in registry.METHODS if other != method)
        return None


def problems_for(method, count):
    """Problems from all over the model that `method` accepts, with their policies."""
    found = 0
    for seed in range(40 * count):
        data = small_data(seed, **(NARROW if seed % 3 == 0 else {}))
        if seed % 5 == 4:
            data |= {"repeat": True, "discount": 0.8}
        if policy := solved(data, method):
            yield data, policy
            found += 1
            if found == count:
                return
    pytest.fail(f"{method} accepted only {found} problems")


def some_states(problem):
    random = np.random.default_rng(0)
    yield 1, problem.stock
    for period in range(1, problem.horizon + 1):
        on_hand = random.choice([0, 0, 1, 4], problem.ages)
        backlog = random.choice([0, 5]) * (problem.unmet_demand == "backorder")
        yield period, ls.Stock(on_hand, backlog, random.choice([0, 3], problem.lead_time))


@pytest.mark.parametrize("method", METHODS)
def test_orders_obey_the_rules_and_never_beat_the_optimum(method):
    for _, policy in problems_for(method, 20):
        problem = policy.problem
        for period, stock in some_states(problem):
            order = policy.order(period, stock)
            assert type(order) is int
            assert problem.allows(period, order)
        result = ls.evaluate(policy)
        assert result.expected_cost + 2 * result.half_width >= ls.solve(problem, "sdp").expected_cost * (1 - 1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_scaling_all_costs_leaves_the_orders_alone(method):
    for (data, policy), factor in zip(problems_for(method, 12), [1000, 0.003, 7] * 4, strict=True):
        scaled = solved(
            data | {"costs": {kind: np.multiply(rate, factor) for kind, rate in data["costs"].items()}}, method
        )
        for period, stock in some_states(policy.problem):
            assert scaled.order(period, stock) == policy.order(period, stock)


BASE = {
    "shelf_life": 3,
    "costs": {"fixed": 12, "unit": 1, "holding": 1, "shortage": 9, "waste": 2},
    "demand": {"distribution": "negative_binomial", "mean": [6, 4, 7, 5], "sd": [3.5, 3, 4, 3]},
    "stock": {"on_hand": [1, 1]},
}
CHANGES = {
    "shelf_life": {"shelf_life": 1, "stock": {}},
    "lead_time": {"lead_time": 1},
    "issuing": {"issuing": "lifo", "costs": {"fixed": 1, "waste": 30}},
    "unmet_demand": {"unmet_demand": "lost", "costs": {"shortage": 3}},
    "discount": {"discount": 0.3},
    "repeat": {"repeat": True},
    "costs.fixed": {"costs": {"fixed": 0}},
    "costs.unit": {"costs": {"unit": 12}},
    "costs.holding": {"costs": {"holding": 9}},
    "costs.shortage": {"costs": {"shortage": 200}},
    "costs.waste": {"costs": {"waste": 200}},
    "demand.distribution": {"demand": {"distribution": "normal", "sd": [12, 12, 12, 12]}},
    "demand.mean": {"demand": {"mean": [12, 8, 1, 1]}},
    "demand.sd": {"demand": {"sd": [9, 9, 9, 9]}},
    "stock.on_hand": {"stock": {"on_hand": [12, 4]}},
    "stock.backlog": {"stock": {"backlog": 6}},
    "stock.on_order": {"stock": {"on_order": [15]}, "lead_time": 1},
    "ordering.case_size": {"ordering": {"case_size": 17}},
    "ordering.minimum": {"ordering": {"minimum": 25}},
    "ordering.maximum": {"ordering": {"maximum": 4}},
    "ordering.periods": {"ordering": {"periods": [2, 4]}},
    "lifo_share": {"lifo_share": 0.9, "costs": {"fixed": 1, "waste": 30}},
    "lifo_demand": {"lifo_demand": {"distribution": "poisson", "mean": [3, 3, 3, 3]}},
    "life_on_arrival": {"life_on_arrival": [0.2, 0.2, 0.6]},
    "terminal": {"terminal": {"shortage": 200}},
}


def merged(base, changes):
    return base | {
        key: base.get(key, {}) | value if value and isinstance(value, dict) else value for key, value in changes.items()
    }


@pytest.mark.parametrize("method", [method for method in METHODS if method != "ewa"])
def test_changing_any_field_changes_some_order_or_is_refused(method):
    stocks = [ls.Stock(), ls.Stock((2,)), ls.Stock((0, 3)), ls.Stock((3, 3)), ls.Stock((0, 6)), ls.Stock((5, 1))]

    def orders(data):
        policy = solved(data, method)
        possible = [stock for stock in stocks if policy and len(stock.on_hand) <= policy.problem.ages]
        return policy and [policy.order(), *(policy.order(t, stock) for stock in possible for t in range(1, 5))]

    for field, changes in CHANGES.items():
        after = merged(BASE, changes)
        before = copy.deepcopy(after)  # the other changes stay, and set the scene in which the field matters
        *table, key = field.split(".")
        was, place = (BASE.get(table[0], {}), before[table[0]]) if table else (BASE, before)
        place.pop(key) if key not in was else place.update({key: was[key]})
        changed = orders(after)
        assert changed is None or any(a != b for a, b in zip(changed, orders(before), strict=False)), field


ODD_VALUES = [None, True, -1, 0, 0.5, 10**6, 10**30, 1e308, 1e-320, math.nan, math.inf]
ODD_VALUES += ["", "3", [], [[]], [0], [-1], [10**9], {}, {"a": 1}]


def places(data, path=()):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ():
        yield (*path, key)
        yield from places(value, (*path, key))


@given(st.integers(0, 10**6), st.booleans(), st.data())
@settings(max_examples=400)
def test_a_damaged_problem_is_solved_or_gets_a_clear_error(seed, named_distribution, draws):
    data = wide_problem(seed).to_dict()
    if named_distribution:
        data["demand"] = {"distribution": "gamma", "mean": [2] * len(data["costs"]["unit"]), "cv": 0.5}
    *path, key = draws.draw(st.sampled_from(list(places(data))))
    place = data
    for step in path:
        place = place[step]
    place[key] = draws.draw(st.sampled_from(ODD_VALUES))
    with contextlib.suppress(ls.LotSizingError):
        problem = ls.Problem.from_dict(data)
        assert problem.allows(1, ls.solve(problem, max_seconds=0.1).order())
