"""The outlook moves stock with a kernel of its own, so it is checked here against the model's, run for run."""

import numpy as np
import pytest

import lotsizing as ls
from lotsizing.evaluation.fixed_orders import follow_orders
from lotsizing.model.draws import draw
from lotsizing.model.forward import DEMANDED, SERVED, WASTED, play
from lotsizing.model.states import as_row
from validation.random_problems import any_problem

TWO_STREAMS = {"issuing": "fifo", "demand": {"distribution": "poisson", "mean": [4, 2, 6, 3, 5, 4]}, "lifo_share": 0.4}


def wider(number):
    lives = {"life_on_arrival": [0.5, 0.3, 0.2], "life_drawn": ("unit", "delivery")[number % 2]}
    rules = {"lead_time": number % 3, "unmet_demand": ("lost", "backorder")[number // 2 % 2]}
    return {"shelf_life": 4, "stock": {"on_hand": [3, 0, 2]}, **TWO_STREAMS, **lives, **rules}


@pytest.mark.parametrize("keys", [*(any_problem(0, number) for number in range(24)), *map(wider, range(6))])
def test_fixed_orders_move_stock_as_the_model_does(keys):
    problem, runs = ls.Problem.from_dict(keys), 50
    orders = np.random.default_rng(0).integers(0, 12, problem.horizon).tolist()
    followed = follow_orders(problem, orders, range(1, problem.horizon + 1), runs, 3)
    states, totals = np.tile(as_row(problem, problem.stock), (runs, 1)), 0
    for index, order in enumerate(orders):
        measures = play(problem, states, np.full(runs, order), draw(problem, index + 1, runs, 3))
        totals += measures
        assert followed.waste[index] == pytest.approx(measures[:, WASTED].mean())
        assert followed.stock_by_age[index] == pytest.approx(states[:, : problem.ages].mean(axis=0))
    assert followed.by_run[:2].tolist() == totals[:, [SERVED, DEMANDED]].T.tolist()
