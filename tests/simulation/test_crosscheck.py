import ast
from pathlib import Path

import numpy as np
import pytest
from problems import slides, small_problem

import lotsizing as ls
from lotsizing.model.dynamics import step
from lotsizing.simulation import crosscheck
from lotsizing.simulation.crosscheck import cross_check
from validation.brute_force import cost_of


class AgeAwareRule:
    """Tells every entry of the stock apart, so that a state shown wrongly changes the cost."""

    def __init__(self, problem):
        self.problem = problem

    def order(self, period, stock):
        entries = (*stock.on_hand, *stock.on_order)
        wish = 6 + stock.backlog - sum(units * (2 + place) // 3 for place, units in enumerate(entries))
        return max(order for order in range(max(wish, 0) + 1) if self.problem.allows(period, order))


@pytest.mark.parametrize("seed", range(40))
def test_with_known_demand_each_cost_equals_that_of_the_plain_dynamics(seed):
    data = small_problem(seed).to_dict()
    demand = np.random.default_rng(seed).integers(0, 6, len(data["demand"]["pmf"])).tolist()
    problem = ls.Problem.from_dict(data | {"demand": {"distribution": "deterministic", "mean": demand}})
    rule, stock, costs = AgeAwareRule(problem), problem.stock, []
    for period, units in enumerate(demand, 1):
        outcome = step(problem, period, stock, rule.order(period, stock), units)
        stock = outcome.stock
        costs.append(np.array(list(outcome.costs.values())) * problem.discount ** (period - 1))
    assert list(cross_check(rule, runs=2).costs.values()) == pytest.approx(np.sum(costs, axis=0))


def test_intervals_cover_the_exact_cost_over_the_whole_model():
    errors = []
    for seed in range(100):
        rule = AgeAwareRule(small_problem(seed))
        result = cross_check(rule, runs=3000, seed=seed)
        errors.append((result.expected_cost - cost_of(rule.problem, rule)) / (result.half_width + 1e-9))
    assert 0.89 <= np.mean(np.abs(errors) <= 1) < 1
    assert np.max(np.abs(errors)) < 2
    assert abs(np.mean(errors)) < 0.15  # three standard errors


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_the_exact_solver(seed):
    policy = ls.solve(small_problem(seed), "sdp")
    result = cross_check(policy, runs=10_000, seed=seed)
    assert result.expected_cost == pytest.approx(policy.expected_cost, abs=2 * result.half_width + 1e-9)


@pytest.mark.parametrize("discount", [1.0, 0.9, 0.999])
@pytest.mark.parametrize(("issuing", "unmet_demand", "lead_time"), [("fifo", "backorder", 0), ("lifo", "lost", 1)])
def test_it_agrees_with_the_exact_solver_on_problems_that_repeat(discount, issuing, unmet_demand, lead_time):
    problem = slides(repeat=True, discount=discount, issuing=issuing, unmet_demand=unmet_demand, lead_time=lead_time)
    policy = ls.solve(problem, "sdp")
    result = cross_check(policy, runs=400)
    assert result.expected_cost == pytest.approx(policy.expected_cost, abs=2 * result.half_width)
    assert result.half_width < 0.02 * policy.expected_cost


def test_runs_in_several_blocks_agree(monkeypatch):
    monkeypatch.setattr(crosscheck, "_BLOCK_CELLS", 4000)
    rule = AgeAwareRule(slides())
    result = cross_check(rule, runs=5000)
    assert result.expected_cost == pytest.approx(cost_of(rule.problem, rule), abs=2 * result.half_width)
    assert sum(result.costs.values()) == pytest.approx(result.expected_cost)


def test_bad_policies_and_too_much_work_are_refused():
    rule = AgeAwareRule(slides())
    with pytest.raises(ls.LotSizingError, match=r"orders 5 in period 1, which \[ordering\] does not allow"):
        cross_check(rule, slides(ordering={"case_size": 4}))
    with pytest.raises(ls.LotSizingError, match="needs a policy"):
        cross_check(slides())
    with pytest.raises(ls.TooLargeError, match="Lower runs"):
        cross_check(rule, slides(repeat=True, shelf_life=5000))


def test_the_engine_borrows_no_dynamics():
    folder = Path(crosscheck.__file__).parent
    trees = [ast.parse((folder / name).read_text()) for name in ("crosscheck.py", "events.py", "sampling.py")]
    imported = {node.module for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    borrowed = {name.removeprefix("lotsizing.model.") for name in imported if name.startswith("lotsizing.model")}
    assert borrowed == {"costs", "demand", "policy", "problem", "states", "whole_numbers"}
