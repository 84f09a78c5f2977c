"""What `optimal` promises, on the whole model."""

import json
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from problems import slides, wide_problem

import lotsizing as ls
from lotsizing.methods.sdp import order_caps, proof, relaxation, sweep, warm_start
from lotsizing.methods.sdp.bounds import Bounds, Extent
from lotsizing.methods.sdp.state_reduction import ReducedProblem
from lotsizing.model.states import as_stock
from validation import proofs
from validation.brute_force import enumerated, optimum

FAULTS = Path(__file__).parents[2] / "reference" / "faults"
COSTS = {"fixed": 20, "unit": 1, "holding": 1, "shortage": 10, "waste": 5}


def poisson(means, **keys):
    return ls.Problem.from_dict({"demand": {"distribution": "poisson", "mean": means}, "costs": COSTS} | keys)


@pytest.mark.parametrize(
    ("name", "cost", "order"),
    [
        ("build-up-under-a-maximum", 450, 30),
        ("build-up-poisson", 1120.0803, 100),
        ("one-cheap-shortage", 278.8, 80),
        ("free-shortage-with-backlog", 2, 0),
        ("blood-bank", 339.3705, None),
    ],
)
def test_optima_that_lie_beyond_a_likely_bound(name, cost, order):
    policy = ls.solve(ls.load(FAULTS / f"{name}.json"), "sdp")
    assert policy.optimal
    assert policy.expected_cost == pytest.approx(cost, abs=5e-4)
    assert ls.evaluate(policy, exact=True).expected_cost == pytest.approx(policy.expected_cost)
    assert order in (None, policy.order())


@pytest.mark.parametrize("first", range(0, 200, 40))
def test_a_sample_of_the_attack_finds_no_mismatch(first, monkeypatch):
    monkeypatch.setattr(proofs, "METHODS", ("sdp", "lookahead"))  # the others have tests of their own
    monkeypatch.setattr(proofs, "_SECONDS", 0.1)
    found = proofs.attack((3, range(first, first + 40)))
    assert found["failures"] == []
    assert found["counts"]["proved"] >= 35
    assert found["counts"]["brute force over all states and orders"] >= 20


def test_the_attack_notices_a_false_cap_and_a_false_relaxation(monkeypatch):
    monkeypatch.setattr(proofs, "METHODS", ())
    with monkeypatch.context() as patch:
        patch.setattr(order_caps.OrderCaps, "_first_lasting", lambda *_: 2)
        assert any("brute force" in name for name, _ in proofs.attack((3, range(20)))["failures"])
    monkeypatch.setattr(relaxation, "open_the_bound", lambda *_: None)
    assert any("too tight" in name for name, _ in proofs.attack((3, range(40)))["failures"])


@pytest.mark.parametrize("seed", range(40))
def test_values_and_orders_in_any_state_agree_with_the_plain_dynamics(seed):
    problem = wide_problem(seed, lead_time=seed % 2, shelf_life=[None, 1, 2, 3, 2][seed % 5])
    problem = problem.starting_at(problem.horizon - 1, problem.stock)
    policy, random = ls.solve(problem, "sdp"), np.random.default_rng(seed)
    assert enumerated(problem, 4) == pytest.approx(optimum(problem, 4)(1, problem.stock))
    for period in (1, 2):
        states = random.choice([0, 0, 1, 3, 9], (2, problem.ages + 1 + problem.lead_time))
        states[:, problem.ages] *= problem.unmet_demand == "backorder"
        costs, orders = zip(
            *(enumerated(problem.starting_at(period, as_stock(problem, state)), 14) for state in states), strict=True
        )
        assert policy.orders(period, states).tolist() == list(orders)
        assert policy.values(states, period) == pytest.approx(costs)
        assert policy.order_values(states, orders, period) == pytest.approx(costs)


def test_relative_values_give_each_orders_regret():
    policy = ls.solve(poisson([3, 2], shelf_life=3, repeat=True, unmet_demand="lost", lifo_share=0.3), "sdp")
    for period, stock in [(1, ls.Stock()), (2, ls.Stock((4, 1))), (1, ls.Stock((0, 30)))]:
        regrets = policy.order_values(stock, range(12), period) - policy.values(stock, period)
        assert (regrets.argmin(), regrets.min()) == (policy.order(period, stock), pytest.approx(0, abs=1e-5))
    with pytest.raises(ls.LotSizingError, match="one for each of the 2 states"):
        policy.order_values([ls.Stock(), ls.Stock()], [1, 2, 3])


def test_a_bracket_proves_what_the_caps_prove_also_in_states_where_it_is_open(monkeypatch):
    problem = poisson([3, 4, 2, 3, 4, 3], shelf_life=5)
    within_caps = ls.solve(problem, "sdp")
    with monkeypatch.context() as patch:
        patch.setattr(proof, "_CHEAP_SECONDS", 0)
        patch.setattr(proof, "_RISK", 0)
        bracketed = ls.solve(problem, "sdp")
    assert (within_caps._main.extent.most_stock, bracketed.optimal) == (None, True)
    assert bracketed.lower_bound == pytest.approx(within_caps.expected_cost)
    assert not bracketed._main.tight[4].all()
    states = np.hstack([np.random.default_rng(0).choice([0, 0, 1, 5, 12], (300, 4)), np.zeros((300, 1), int)])
    assert (bracketed.orders(5, states) == within_caps.orders(5, states)).all()
    assert bracketed.values(states, 5) == pytest.approx(within_caps.values(states, 5))


def test_a_rising_bound_keeps_the_states_that_an_earlier_jump_leads_to():
    problem, empty = poisson([1, 1, 9, 9], shelf_life=4), np.zeros((1, 4), np.int64)
    stages = Bounds(ReducedProblem(problem, empty), empty).stages(Extent((3, 3, 3, 15, 15), None))
    assert stages[3].here.places(np.array([[0, 12, 0]]), np.zeros(1, np.int64)) >= 0


def test_with_no_proof_in_reach_it_says_so_or_refuses(run, tmp_path):
    problem = poisson([4] * 8, shelf_life=5, lead_time=1, unmet_demand="lost", costs=COSTS | {"shortage": 5000})
    proved, policy = ls.solve(problem, "sdp"), ls.solve(problem, "sdp", max_memory_gb=0.1)
    assert (proved.optimal, policy.optimal, policy.details()["bounds"]) == (True, False, "unproved")
    assert policy.expected_cost >= proved.expected_cost * (1 - 1e-9)
    for method, limit in (("sdp", {"max_memory_gb": 0.1}), ("auto", {"max_seconds": 0.01})):
        with pytest.raises(ls.TooLargeError, match="a proof needs about"):
            ls.solve(problem, method, require_proof=True, **limit)
    path = tmp_path / "large.json"
    path.write_text(json.dumps(problem.to_dict()))
    said = " ".join(run("order", path, "-m", "sdp", "--max-memory-gb", 0.1).out.split())
    assert "not proved optimal" in said
    assert "exact optimum" not in said
    assert run("order", path, "-m", "sdp", "--max-memory-gb", 0.1, "--require-proof").code == 2


def test_an_open_bracket_gives_a_lower_bound():
    problem = poisson([4] * 8, shelf_life=6, costs={"fixed": 20, "holding": 1, "shortage": 10})
    policy = ls.solve(problem, "sdp", max_seconds=0.05)
    assert not policy.optimal
    assert policy.lower_bound < policy.expected_cost == pytest.approx(ls.evaluate(policy).expected_cost)
    assert ls.solve(problem, max_seconds=0.05).method == "lookahead"


def test_a_long_plateau_of_value_iteration_is_not_taken_for_the_optimum():
    keys = {"shelf_life": 3, "lead_time": 1, "repeat": True, "unmet_demand": "lost", "stock": {"on_hand": [0, 1]}}
    keys |= {"demand": {"distribution": "deterministic", "mean": [1, 2, 10]}}
    problem = ls.Problem.from_dict(
        keys | {"costs": {"fixed": 12, "unit": 2, "holding": 0.02, "shortage": 6, "waste": 1}}
    )
    for unmet in ("lost", "backorder"):
        policy = ls.solve(replace(problem, unmet_demand=unmet), "sdp")
        # One order a cycle, which arrives for the peak and then carries 3 and 2 units overnight.
        assert (policy.optimal, policy.expected_cost) == (True, pytest.approx((12 + 2 * 13 + 0.02 * 5) / 3))


def test_a_backlog_that_a_maximum_lets_grow_is_proved_too():
    problem = poisson([4], repeat=True, ordering={"maximum": 5})
    policy = ls.solve(problem, "sdp")
    short, long = (ls.solve(problem.window(1, length, problem.stock), "sdp").expected_cost for length in (200, 300))
    assert (policy.optimal, policy.expected_cost) == (True, pytest.approx((long - short) / 100, rel=1e-3))


@pytest.mark.parametrize(
    "keys", [{"shelf_life": 3, "lifo_share": 0.5}, {"shelf_life": 3, "unmet_demand": "backorder"}, {}]
)
def test_a_start_from_smaller_caps_changes_nothing(keys, monkeypatch):
    problem = poisson([2, 1], **{"repeat": True, "lead_time": 2, "unmet_demand": "lost"} | keys)
    problem = replace(problem, discount=0.9, stock=ls.Stock(on_order=(9, 1)))
    monkeypatch.setattr(warm_start, "WORTH_A_TRIAL", 1e9)
    cold = ls.solve(problem, "sdp")
    monkeypatch.setattr(warm_start, "WORTH_A_TRIAL", 1e-5)
    warm = ls.solve(problem, "sdp")
    assert (warm.expected_cost, warm.order()) == (pytest.approx(cold.expected_cost, rel=1e-7), cold.order())
    assert warm.details()["sweeps"] < cold.details()["sweeps"]


@pytest.mark.parametrize("life", [2, 3])
def test_orders_tried_in_turns_give_the_same_policy(life, monkeypatch):
    problem = poisson([30, 20, 25], shelf_life=life)
    whole = ls.solve(problem, "sdp")
    monkeypatch.setattr(sweep, "_SCRATCH_ENTRIES", 1500)
    in_turns = ls.solve(problem, "sdp")
    assert in_turns.expected_cost == pytest.approx(whole.expected_cost, rel=1e-12)
    assert (in_turns._main.tables[1].choices == whole._main.tables[1].choices).all()


def test_a_coarser_unit_takes_the_wider_model():
    problem = poisson([20, 30, 20], shelf_life=3, lifo_share=0.4, life_on_arrival=[0.6, 0.4], terminal={"salvage": 1})
    problem = replace(problem, ordering=replace(problem.ordering, maximum=(60, 0, 30)))
    assert (
        1 <= ls.evaluate(ls.solve(problem, "sdp", unit=3)).expected_cost / ls.solve(problem, "sdp").expected_cost < 1.02
    )
    with pytest.raises(ls.UnsupportedProblemError, match="drawn by unit"):
        ls.solve(replace(problem, life_drawn="unit"), "sdp", unit=3)


def test_platelet_orders_are_those_of_mdpax():
    """From the policy that mdpax stores for its own tests (tests/test_solvers/data/mirjalili_m3_exp1_visojax.csv)."""
    policy = ls.solve(ls.benchmarks.load("mirjalili").select(life=3)[0].problem, "sdp")
    by_old_units = {
        (1, 0): [13, 12, 12, 11, 7, 6, 5, 0],
        (1, 2): [11, 10, 9, 9, 5, 0, 0, 0],
        (2, 0): [13, 12, 11, 9, 8, 6, 5, 4],
        (2, 3): [10, 9, 8, 7, 5, 0, 0, 0],
        (3, 0): [13, 13, 12, 11, 10, 7, 5, 4],
        (3, 1): [12, 11, 11, 10, 9, 8, 4, 0],
    }
    for (day, fresh), orders in by_old_units.items():
        assert policy.orders(day, [[fresh, old, 0] for old in range(8)]).tolist() == orders


def test_a_policy_can_go_to_a_worker():
    policy = pickle.loads(pickle.dumps(ls.solve(slides(), "sdp")))
    assert (policy.order(), policy.order(2, ls.Stock((50, 0)))) == (7, 0)


def test_the_kernels_run_as_plain_python():
    problems = [
        poisson([0.3, 0.2], shelf_life=3, costs=COSTS | {"fixed": 1}, lifo_share=0.5, life_on_arrival=[0.5, 0.5]),
        poisson([0.3, 0.2, 0.3], lead_time=1, unmet_demand="lost", costs=COSTS | {"fixed": 1}),
    ]
    code = "import pickle, sys, lotsizing as ls\nfor problem in pickle.load(sys.stdin.buffer): "
    code += "print(ls.solve(problem, 'sdp').expected_cost)"
    ended = subprocess.run(
        [sys.executable, "-c", code],
        input=pickle.dumps(problems),
        capture_output=True,
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        check=True,
    )
    assert list(map(float, ended.stdout.split())) == pytest.approx([ls.solve(p, "sdp").expected_cost for p in problems])
    assert ended.stderr == b""
