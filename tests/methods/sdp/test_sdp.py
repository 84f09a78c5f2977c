import csv
import itertools
import json
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np
import pytest
from problems import slides, small_data, small_problem

import lotsizing as ls
from lotsizing.methods.sdp import state_space
from lotsizing.methods.sdp.state_space import Space
from validation import peers, speed
from validation.brute_force import optimum
from validation.hard_problems import hard_problem
from validation.instances import gulecyuz_benchmark, gulecyuz_instances

CASES = [
    case
    for name in ("small_optima", "peer_optima")
    for case in json.loads((Path(__file__).parents[2] / "reference" / f"{name}.json").read_text())
]


def poisson(means, **keys):
    return ls.Problem.from_dict({"demand": {"distribution": "poisson", "mean": means}} | keys)


def test_the_slides_example():
    policy = ls.solve(slides(), "sdp")
    assert (policy.order(), policy.optimal) == (7, True)
    assert policy.expected_cost == pytest.approx(26.965899, abs=5e-7)


@pytest.mark.parametrize("case", CASES, ids=[case.get("name", str(at)) for at, case in enumerate(CASES)])
def test_reference_optima(case):
    policy = ls.solve(ls.Problem.from_dict(case["problem"]), "sdp")
    wanted = pytest.approx(case["expected_cost"], rel=1e-6, abs=case.get("tolerance", 0))
    assert policy.expected_cost == wanted
    assert ls.evaluate(policy, exact=True).expected_cost == wanted
    assert case["order"] in (None, policy.order())
    for state in case.get("states", []):
        assert policy.order(state["period"], ls.Stock(state["on_hand"], 0, state.get("on_order", ()))) == state["order"]


def test_the_mean_optima_of_gulecyuz():
    instances = gulecyuz_instances()
    for life, wanted in gulecyuz_benchmark()["exact_mean_optimum"].items():
        costs = [ls.solve(problem, "sdp").expected_cost for _, problem in instances if problem.shelf_life == int(life)]
        assert fmean(costs) == pytest.approx(wanted, abs=1e-5)


KINDS = list(
    itertools.product(
        [(None, 0), (None, 1), (None, 2), (1, 0), (1, 2), (2, 0), (2, 1), (3, 0), (2, 2), (4, 0)],
        ["fifo", "lifo"],
        ["backorder", "lost"],
    )
)


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_brute_force_agrees_also_on_states_that_were_not_stored(seed, kind):
    (life, lead), issuing, unmet = kind
    problem = small_problem(seed, shelf_life=life, lead_time=lead, issuing=issuing, unmet_demand=unmet)
    problem = problem.window(1, min(problem.horizon, 4 if (life or 2) + lead < 4 else 3), problem.stock)
    policy, best = ls.solve(problem, "sdp"), optimum(problem, 3 * problem.horizon + 4)
    cost, order = best(1, problem.stock)
    assert (policy.expected_cost, policy.order()) == (pytest.approx(cost), order)
    assert policy.order_costs([order]).tolist() == [pytest.approx(cost)]
    random = np.random.default_rng(seed)
    for period in range(max(1, problem.horizon - 2), problem.horizon + 1):
        backlog = random.choice([0, 1, 7]) * (unmet == "backorder")
        stock = ls.Stock(random.choice([0, 1, 2, 40], problem.ages), backlog, random.choice([0, 5, 20], lead))
        assert policy.order(period, stock) == best(period, stock)[1]


@pytest.mark.parametrize(
    "changes",
    [
        {"shelf_life": 1, "stock": {}},
        {"shelf_life": 30},
        {"demand": {"distribution": "poisson", "mean": [0, 3, 0]}},
        {"demand": {"distribution": "poisson", "mean": [0, 0, 0]}},
        {"stock": {"backlog": 25}},
        {"stock": {"on_hand": [100_000, 5000]}},
        {"costs": {"fixed": 10, "shortage": 5, "waste": 2}},
        {"costs": {"fixed": 10, "unit": 2, "shortage": 0.01}},
        {"costs": {}},
        {"ordering": {"periods": []}},
        {"lead_time": 5},
    ],
    ids=str,
)
def test_edge_cases_simply_work(changes):
    problem = slides(**{"demand": {"distribution": "poisson", "mean": [2, 1]}} | changes)
    policy, (cost, order) = ls.solve(problem, "sdp"), optimum(problem, 14 * (problem.lead_time < 5))(1, problem.stock)
    assert (policy.expected_cost, policy.order()) == (pytest.approx(cost, abs=1e-9), order)


@pytest.mark.parametrize("seed", range(30))
def test_a_discounted_cycle_costs_what_a_long_horizon_does(seed):
    problem = replace(small_problem(seed, discount=0.6, lead_time=seed % 2), repeat=True)
    policy, long = ls.solve(problem, "sdp"), ls.solve(problem.window(1, 50, problem.stock), "sdp")
    assert policy.expected_cost == pytest.approx(long.expected_cost, rel=1e-7)
    assert ls.evaluate(policy, exact=True).expected_cost == pytest.approx(long.expected_cost, rel=1e-7)
    assert policy.order(2, problem.stock) == policy.order(2 + problem.horizon, problem.stock)


@pytest.mark.parametrize("seed", range(20))
def test_a_long_run_average_is_the_slope_of_a_long_horizon(seed):
    data = small_data(seed, discount=1.0, lead_time=seed % 2, repeat=True, ordering={"case_size": 1 + seed % 3})
    problem = ls.Problem.from_dict(data | {"costs": data["costs"] | {"holding": 0.5}})
    policy = ls.solve(problem, "sdp")
    short, long = (ls.solve(problem.window(1, length, problem.stock), "sdp").expected_cost for length in (60, 120))
    assert policy.expected_cost == pytest.approx((long - short) / 60, rel=2e-3)
    assert ls.evaluate(policy, exact=True).expected_cost == pytest.approx(policy.expected_cost, rel=1e-7)


@pytest.mark.parametrize(
    ("keys", "cost"),
    [
        ({"shelf_life": 5}, (30 + 12 + 8 + 4) / 4),  # an order every fourth period
        ({"stock": {"on_hand": [1]}, "ordering": {"case_size": 2}}, 14.5),  # one odd unit is carried for ever
    ],
)
def test_periodic_and_split_chains(keys, cost):
    demand, costs = {"distribution": "deterministic", "mean": [4]}, {"fixed": 30, "holding": 1, "shortage": 100}
    policy = ls.solve(ls.Problem.from_dict({"repeat": True, "demand": demand, "costs": costs} | keys), "sdp")
    assert policy.expected_cost == pytest.approx(cost)
    assert ls.evaluate(policy).expected_cost == pytest.approx(cost)


def test_never_ordering_for_ever_has_its_closed_form():
    problem = poisson([3], shelf_life=2, repeat=True, discount=0.9, costs={"unit": 5, "shortage": 0.1})
    assert ls.solve(problem, "sdp").expected_cost == pytest.approx(0.1 * 3 / (1 - 0.9) ** 2, rel=1e-6)


def test_a_vast_stock_that_never_expires_changes_neither_the_long_run_nor_the_order():
    problem = poisson([6], repeat=True, costs={"fixed": 5, "holding": 1, "shortage": 4}, stock={"on_hand": [10**7]})
    policy = ls.solve(problem, "sdp")
    assert (policy.order(), policy.expected_cost) == (0, pytest.approx(8.0341116))
    discounted = ls.solve(replace(problem, discount=0.9), "sdp")
    assert discounted.expected_cost == pytest.approx(10**7 / 0.1 - 6 / 0.1**2, rel=1e-9)


def test_repeating_problems_without_an_answer_say_why():
    costs = {"fixed": 5, "holding": 1, "shortage": 4}
    with pytest.raises(ls.NotConvergedError, match="residual is"):
        ls.solve(poisson([6], repeat=True, costs=costs), "sdp", max_sweeps=2)
    with pytest.raises(ls.UnsupportedProblemError, match="grows without end"):
        ls.solve(poisson([6], repeat=True, costs=costs, ordering={"maximum": 5}), "sdp")
    with pytest.raises(ls.UnsupportedProblemError, match="no optimum"):
        ls.solve(poisson([6], repeat=True, costs=costs | {"holding": 0}), "sdp")


def test_levels_are_reported_only_where_the_policy_has_that_form():
    scarf = poisson([20, 40, 60, 40], costs={"fixed": 100, "holding": 1, "shortage": 10})
    levels = ls.solve(scarf, "sdp").details()["levels"]
    assert [(row["reorder_point"], row["order_up_to"]) for row in levels] == [(15, 67), (28, 49), (55, 109), (28, 49)]
    in_cases = ls.Problem.from_dict(scarf.to_dict() | {"ordering": {"case_size": 12}})
    assert ls.solve(in_cases, "sdp").details()["levels"] is None


def test_a_coarser_unit_is_close_and_says_that_it_is_approximate():
    problem = poisson([60, 80, 50, 70], shelf_life=3, costs={"fixed": 90, "holding": 1, "shortage": 9, "waste": 2})
    coarse = ls.solve(problem, "sdp", unit=5)
    assert (coarse.optimal, coarse.order() % 5, coarse.details()["unit"]) == (False, 0, 5)
    assert 1 < ls.evaluate(coarse).expected_cost / ls.solve(problem, "sdp").expected_cost < 1.01


def test_work_past_a_limit_is_refused_and_the_limit_can_be_raised():
    costs = {"fixed": 100, "holding": 1, "shortage": 10}
    with pytest.raises(ls.TooLargeError, match=r"states a period.*'lookahead'"):
        ls.solve(poisson([5000] * 15, shelf_life=10, costs=costs), "sdp")
    with pytest.raises(ls.TooLargeError):
        ls.solve(poisson([10] * 10, shelf_life=4, costs=costs, ordering={"minimum": 10**8}), "sdp")
    modest = poisson([10] * 8, shelf_life=4, costs=costs)
    for limit in ("max_seconds", "max_memory_gb"):
        with pytest.raises(ls.TooLargeError):
            ls.solve(modest, "sdp", **{limit: 1e-4})
        assert ls.solve(modest, "sdp", **{limit: 1}).optimal


def test_auto_is_exact_where_that_is_cheap():
    assert ls.solve(slides()).method == "sdp"
    assert ls.solve(slides(), max_seconds=0).method == "lookahead"
    assert ls.solve(slides(shelf_life=10, demand={"distribution": "poisson", "mean": [300] * 14})).method == "lookahead"


def test_the_answer_does_not_depend_on_the_cores(monkeypatch):
    problem = poisson([12] * 8, shelf_life=4, costs={"fixed": 60, "holding": 1, "shortage": 10})
    costs, shares = [], []
    for threads in ("1", "3"):
        monkeypatch.setenv("LOTSIZING_THREADS", threads)
        costs.append(ls.solve(problem, "sdp", progress=shares.append).expected_cost)
    assert costs[0] == costs[1]
    assert shares[-1] == pytest.approx(1)


@pytest.mark.parametrize("number", range(40))
def test_no_value_depends_on_how_a_sweep_is_shared_out_or_on_what_its_memory_held(number, monkeypatch):
    def values():
        try:
            return ls.solve(hard_problem(5, number), "sdp", max_seconds=0.1)._main.values
        except ls.LotSizingError:
            return []

    monkeypatch.setenv("LOTSIZING_THREADS", "1")
    whole, blank = values(), Space.blank_values

    def spoilt(space):
        entries = blank(space)
        entries[space.origin : int(space.size)] = np.nan
        return entries

    monkeypatch.setenv("LOTSIZING_THREADS", "3")
    monkeypatch.setattr(state_space, "_WORTH_THREADS", 1e-9)
    monkeypatch.setattr(Space, "blank_values", spoilt)
    assert all(np.array_equal(one, other) for one, other in zip(whole, values(), strict=True))


def test_every_state_has_its_own_place():
    space = Space.of(caps=[3, 0, 6, 8], steps=[1, 1, 2, 4], totals=[11, 10, 9, 8], depth=2)
    lots = np.array(list(itertools.product(range(5), range(2), range(8), range(10))))
    places = space.places(lots, np.zeros(len(lots), np.int64))
    totals = lots[:, ::-1].cumsum(axis=1)[:, ::-1]
    inside = ((lots <= space.caps) & (lots % space.steps == 0) & (totals <= space.totals)).all(axis=1)
    assert sorted(places[inside]) == list(range(2, int(space.size)))
    assert (places[~inside] == -1).all()


def test_the_quick_speed_study_agrees_with_plain_numpy(tmp_path):
    for study in (speed, peers):
        study.main(["--quick", "--out", str(tmp_path)])
    rows = list(csv.DictReader((tmp_path / "peers.csv").read_text().splitlines()))
    assert [float(row["agreement"].split()[-1]) < 1e-7 for row in rows] == [True, True]
