from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import slides, small_problem
from scipy import stats

import lotsizing as ls
from lotsizing.evaluation import evaluate as evaluation
from lotsizing.evaluation.likely_states import likely_states
from lotsizing.evaluation.outlook import alternatives, neighbours, outlook
from lotsizing.model.walk import Budget
from validation.brute_force import cost_of

seeds = st.integers(0, 10**6)


class UpTo:
    """A user's rule: the allowed order that comes nearest to a level."""

    def __init__(self, problem, level):
        self.rules, self.level = problem, level
        self.order = cache(self._order)

    def _order(self, period, stock):
        wanted = self.level - sum(stock.on_hand + stock.on_order) + stock.backlog
        allowed = [order for order in range(max(wanted, 0) + 7) if self.rules.allows(period, order)]
        return min(allowed, key=lambda order: abs(order - wanted))


@pytest.fixture
def nothing_is_affordable(monkeypatch):
    monkeypatch.setattr(evaluation, "AFFORDABLE", Budget(decisions=1, steps=1e9, cells=10**6))


@given(seeds, st.integers(0, 9))
@settings(max_examples=60)
def test_exact_evaluation_matches_recursion_and_no_rule_beats_the_optimum(seed, level):
    problem = small_problem(seed)
    result = ls.evaluate(UpTo(problem, level), problem)
    assert (result.exact, result.half_width, result.seed) == (True, 0.0, None)
    assert result.expected_cost == pytest.approx(cost_of(problem, UpTo(problem, level)))
    assert sum(result.costs.values()) == pytest.approx(result.expected_cost)
    assert result.expected_cost >= ls.solve(problem, "sdp").expected_cost - 1e-9


@given(seeds, st.booleans())
@settings(max_examples=30)
def test_exact_and_simulated_figures_agree(seed, repeat):
    problem = replace(
        small_problem(seed, shelf_life=2, unmet_demand="lost") if repeat else small_problem(seed), repeat=repeat
    )
    policy = ls.solve(problem, "sdp")
    exact, sampled = ls.evaluate(policy), ls.evaluate(policy, exact=False, runs=2000, seed=seed)
    assert (sampled.exact, sampled.runs, sampled.seed) == (False, 2000, seed)
    assert sampled.expected_cost == pytest.approx(exact.expected_cost, abs=2.2 * sampled.half_width + 1e-5)
    assert (sampled.fill_rate, sampled.waste) == (
        pytest.approx(exact.fill_rate, abs=0.03),
        pytest.approx(exact.waste, abs=0.2),
    )


def test_the_interval_covers_the_truth_nineteen_times_in_twenty():
    policy = ls.solve(slides(), "sdp")
    results = [ls.evaluate(policy, exact=False, runs=300, seed=seed) for seed in range(400)]
    assert 0.91 < np.mean([abs(r.expected_cost - policy.expected_cost) <= r.half_width for r in results]) < 0.98


def test_one_period_has_the_newsvendors_figures():
    problem = slides(shelf_life=1, stock={}, demand={"distribution": "poisson", "mean": [4]})
    left = stats.poisson(4).expect(lambda demand: np.maximum(5 - demand, 0))
    result = ls.evaluate(UpTo(problem, 5), problem)
    assert (result.waste, result.fill_rate) == pytest.approx((left, (5 - left) / 4))
    assert result.costs == pytest.approx(
        {"fixed": 10, "unit": 0, "holding": 0, "shortage": 5 * (left - 1), "waste": 2 * left}
    )


def test_a_policy_can_be_scored_on_other_demand():
    policy, busier = ls.solve(slides(), "sdp"), slides(demand={"distribution": "poisson", "mean": [5, 4, 4]})
    assert ls.evaluate(policy, busier).expected_cost == pytest.approx(cost_of(busier, policy))


@pytest.mark.parametrize(
    ("order", "message"),
    [(3, "ordering rules forbid"), (2.5, "whole number"), (-2, "whole number"), (None, "whole number")],
)
def test_a_rule_that_gives_a_bad_order_is_told_where(order, message):
    class Fixed:
        def order(self, t, x):
            return order

    with pytest.raises(ls.LotSizingError, match=f"period 1.*{message}"):
        ls.evaluate(Fixed(), slides(ordering={"case_size": 2}))


def test_a_rule_needs_its_problem():
    with pytest.raises(ls.LotSizingError, match="needs the Problem"):
        ls.evaluate(UpTo(slides(), 3))


def test_a_backlog_that_grows_for_ever_is_not_given_a_cost():
    problem = slides(repeat=True, ordering={"maximum": 2})
    with pytest.raises(ls.NotConvergedError, match="keep pace"):
        ls.evaluate(UpTo(problem, 5), problem, exact=False, runs=20)


def test_compare_measures_gaps_to_the_optimum_even_if_it_is_not_listed():
    rows = ls.compare(slides(), ["silver", UpTo(slides(), 6)])
    assert [(row.method, row.reference, row.optimal_reference) for row in rows] == [
        ("silver", "sdp", True),
        ("UpTo", "sdp", True),
    ]
    for row in rows:
        assert row.gap_percent == pytest.approx(100 * (row.expected_cost / 26.96589856 - 1))
        assert row.seconds > 0


def test_compare_names_a_reference_that_is_not_the_optimum():
    large = slides(shelf_life=8, demand={"distribution": "poisson", "mean": [80] * 9})
    rows = ls.compare(large, ["silver", "lookahead"], runs=50)
    assert min(row.gap_percent for row in rows) == 0
    assert {(row.reference, row.optimal_reference) for row in rows} == {
        (min(rows, key=lambda row: row.expected_cost).method, False)
    }


def test_a_simulated_gap_is_paired_and_holds_the_exact_one(request):
    exact = ls.compare(slides(), ["silver"])[0]
    request.getfixturevalue("nothing_is_affordable")
    paired, alone = ls.compare(slides(), ["silver"])[0], ls.evaluate(ls.solve(slides(), "silver"))
    assert (paired.exact, alone.exact) == (False, False)
    assert paired.gap_percent == pytest.approx(exact.gap_percent, abs=1.5 * paired.gap_half_width)
    assert 0 < paired.half_width < alone.half_width


def test_compare_skips_only_methods_that_were_not_asked_for():
    assert [row.method for row in ls.compare(slides(lead_time=1))] == ["sdp", "lookahead", "silver-sim"]
    with pytest.raises(ls.UnsupportedProblemError, match="lead time"):
        ls.compare(slides(lead_time=1), ["sdp", "silver"])


def test_the_outlook_of_a_single_order_has_closed_forms():
    problem = slides(stock={}, unmet_demand="lost", ordering={"periods": [1]})
    ahead = outlook(ls.solve(problem, "sdp"), runs=20_000)
    total = stats.poisson(10)
    left = total.expect(lambda demand: np.maximum(ahead.order - demand, 0))
    assert (ahead.covers, ahead.next_order_period) == ((1, 3), None)
    assert ahead.stockout_chance == pytest.approx(total.sf(ahead.order), abs=2 * ahead.stockout_half_width)
    assert ahead.waste == pytest.approx(left, abs=2 * ahead.waste_half_width)
    assert ahead.fill_rate == pytest.approx((ahead.order - left) / 10, abs=2 * ahead.fill_rate_half_width)


@pytest.mark.parametrize("method", ["sdp", "silver"])
def test_the_cost_of_a_case_more_or_less(method):
    problem = slides(ordering={"case_size": 2})
    policy = ls.solve(problem, method)
    others = alternatives(policy, neighbours(problem, policy.order()))
    assert [other.order - policy.order() for other in others] == [-2, 2]
    for other in others:

        class Forced:
            def order(self, period, stock, first=other.order):
                return first if period == 1 else policy.order(period, stock)

        extra = cost_of(problem, Forced()) - cost_of(problem, policy)
        assert other.extra_cost == pytest.approx(extra, abs=2 * other.half_width + 1e-9)


def test_likely_states_carry_the_policys_orders_and_nearly_all_the_chance():
    policy = ls.solve(slides(), "sdp")
    tables, runs = likely_states(policy, 1e-6)
    assert (runs, [table.period for table in tables]) == (None, [1, 2, 3])
    for table in tables:
        assert table.chances.sum() == pytest.approx(1, abs=1e-4)
        assert table.orders.tolist() == [policy.order(table.period, ls.Stock(row[:2], row[2])) for row in table.states]
