import numpy as np
import pytest
from matplotlib.figure import Figure
from problems import slides, wide_problem

import lotsizing as ls
from lotsizing.reports.losses import plot_losses


def rule_for(problem):
    def rule(period, stock):
        wanted = max(6 - sum(stock.on_hand + stock.on_order) + stock.backlog, 0)
        return max(order for order in range(wanted + 1) if problem.allows(period, order))

    return rule


@pytest.mark.parametrize("seed", range(18))
def test_the_losses_add_up_to_the_gap(seed):
    for_ever = {"repeat": True, "unmet_demand": "lost", "shelf_life": 2, "discount": (0.8, 1.0)[seed % 2]}
    problem = wide_problem(seed, **(for_ever if seed % 3 == 0 else {}))
    optimum = ls.solve(problem, "sdp")
    result = ls.evaluate(rule_for(problem), problem, losses=optimum)
    losses, frame = result.losses, result.losses.to_frame()
    assert losses.total == pytest.approx(result.expected_cost - optimum.expected_cost, rel=1e-5, abs=1e-5)
    assert (sum(losses.by_period), frame["loss"].sum()) == pytest.approx((losses.total, losses.total))
    assert frame["loss"].is_monotonic_decreasing


def test_one_planted_mistake_is_found():
    problem = slides()
    optimum = ls.solve(problem, "sdp")

    def rule(period, stock):
        return 9 if (period, stock.on_hand) == (2, (4, 0)) else optimum.order(period, stock)

    result = ls.evaluate(rule, problem, losses=True)
    (row,) = result.losses.to_frame().to_dict("records")
    assert (row["period"], row["on_hand_1"], row["order"], row["optimal_order"], row["share"]) == (2, 4, 9, 0, 1)
    assert row["weight"] == pytest.approx(problem.demand.probabilities(1)[5])  # 9 in stock, and 5 sold
    assert "100%" in str(result.losses)
    assert "losses" not in result.to_dict()
    ax = plot_losses(result.losses, "period", ax=Figure().subplots())
    assert [[bar.get_height() for bar in bars] for bars in ax.containers] == [[0, 0, 0], [0, 1, 0]]


def test_the_optimum_loses_nothing():
    losses = ls.evaluate(ls.solve(slides(), "sdp"), losses=True).losses
    assert (losses.total, "optimal in every state" in str(losses)) == (0, True)
    assert not plot_losses(losses, ax=Figure().subplots()).containers


@pytest.mark.parametrize("changes", [{}, {"repeat": True, "unmet_demand": "lost"}])
def test_a_random_rule_is_split_by_simulation(changes):
    problem = slides(**changes)
    result = ls.evaluate(lambda period, states, rng: rng.integers(2, 5, len(states)), problem, runs=1000, losses=True)
    gap = result.expected_cost - ls.solve(problem, "sdp").expected_cost
    assert not result.losses.exact
    assert result.losses.total == pytest.approx(gap, abs=2.5 * result.half_width)
    assert "Pooled by stock position" in str(result.losses)
    assert np.isclose(result.losses.to_frame()["share"].sum(), 1)


@pytest.mark.parametrize("given", ["yes", ls.Policy(slides(lead_time=1))])
def test_losses_need_the_optimum_of_the_same_problem(given):
    with pytest.raises(ls.LotSizingError, match="losses must be"):
        ls.evaluate(rule_for(slides()), slides(), losses=given)
