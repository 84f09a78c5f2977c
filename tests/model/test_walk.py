from dataclasses import replace

import pytest
from problems import wide_problem

import lotsizing as ls
from lotsizing.evaluation.exact import exact_tally
from lotsizing.evaluation.result import KINDS
from lotsizing.evaluation.user_policy import as_policy
from lotsizing.model import walk


def rule_for(problem):
    def rule(period, states):
        wanted = (7 - states.sum(axis=1) + 2 * states[:, problem.ages]).tolist()
        return [max(order for order in range(max(most, 0) + 1) if problem.allows(period, order)) for most in wanted]

    return rule


@pytest.mark.parametrize("seed", range(7, 15))
def test_a_discounted_cycle_costs_what_a_long_horizon_does(seed):
    problem = wide_problem(seed, repeat=True, discount=0.5)
    unrolled = problem.window(1, 40, problem.stock)
    wanted = ls.evaluate(rule_for(unrolled), unrolled, exact=True).expected_cost
    assert ls.evaluate(rule_for(problem), problem, exact=True).expected_cost == pytest.approx(wanted, rel=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_it_makes_no_difference_how_many_transitions_are_stored(seed, monkeypatch):
    problem = replace(wide_problem(seed, repeat=True, shelf_life=3, unmet_demand="lost"), discount=1.0)
    policy, budget, started = as_policy(rule_for(problem), problem), walk.Budget(1e9, 1e9, 10**6), walk.Walk.__init__
    costs = []
    for room in (10**6, 20, 0):

        def start(self, *given, room=room):
            started(self, *given)
            self._room = room

        monkeypatch.setattr(walk.Walk, "__init__", start)
        costs.append(exact_tally(policy, budget)[:KINDS].sum())
    assert costs == pytest.approx([costs[0]] * 3, rel=1e-8)
