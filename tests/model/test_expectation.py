import gc
import itertools
import weakref

import numpy as np
import pytest

import lotsizing as ls
from lotsizing.model.dynamics import step
from lotsizing.model.expectation import expected_costs
from lotsizing.model.states import as_row


@pytest.mark.parametrize("unmet_demand", ["lost", "backorder"])
def test_two_streams_of_goods_that_keep_cost_what_each_pair_of_demands_does(unmet_demand):
    problem = ls.Problem.from_dict(
        {
            "unmet_demand": unmet_demand,
            "demand": {"distribution": "pmf", "pmf": [[0.2, 0.5, 0.3]]},
            "lifo_demand": {"distribution": "pmf", "pmf": [[0.1, 0.0, 0.6, 0.3]]},
            "costs": {"unit": 1, "holding": 0.3, "shortage": 4},
            "stock": {"on_hand": [1]},
        }
    )
    expected = 0.0
    for (oldest, first), (freshest, second) in itertools.product(*map(enumerate, problem.streams(1))):
        outcome = step(problem, 1, problem.stock, 2, oldest, freshest)
        expected += first * second * (outcome.cost + as_row(problem, outcome.stock).sum() ** 2)
    state = as_row(problem, problem.stock)[None, :]
    found = expected_costs(problem, 1, state, np.array([2]), lambda states: states.sum(axis=1) ** 2.0)
    assert found == pytest.approx([expected])


def test_a_policy_that_has_priced_orders_is_freed_without_the_garbage_collector():
    demand = {"distribution": "poisson", "mean": [4, 3, 3]}
    problem = ls.Problem.from_dict({"shelf_life": 3, "costs": {"holding": 1, "shortage": 5}, "demand": demand})
    ls.solve(problem, "sdp").order_values(None, [4, 5])  # compiling leaves garbage of its own
    gc.disable()
    try:
        policy = ls.solve(problem, "sdp")
        policy.order_values(None, [4, 5])
        held = weakref.ref(policy)
        del policy
        assert held() is None
    finally:
        gc.enable()
