"""Forecasts from history against laws that are known, and forecasts made elsewhere."""

import argparse

import numpy as np
import pytest
from shops import TODAY, sales

from lotsizing import LotSizingError, Problem
from lotsizing.forecasting.demand import Forecast
from lotsizing.planning.ordering.item_problem import demand_table
from validation import forecasts, real_data

WEEK = np.array([10, 10, 12, 14, 30, 45, 20.0])


def averaged(draw, runs=40):
    random = np.random.default_rng(0)
    found = [sales(draw(random)).demand(TODAY, 7) for _ in range(runs)]
    return np.mean([each.mean for each in found], axis=0), np.sqrt(np.mean([each.sd**2 for each in found], axis=0))


def test_the_weekday_profile_and_a_spread_above_poisson_are_found():
    mean, sd = averaged(lambda random: random.negative_binomial(np.tile(WEEK, 40) / 3, 1 / 4))
    assert mean == pytest.approx(WEEK, rel=0.1)
    assert np.mean(sd**2 / WEEK) == pytest.approx(4, rel=0.2)


@pytest.mark.parametrize(("before", "after"), [(10, 50), (50, 10)])
def test_the_level_follows_a_lasting_change(before, after):
    mean, _ = averaged(lambda random: random.poisson([before] * 100 + [after] * 14))
    assert mean.mean() == pytest.approx(after, rel=0.1)


@pytest.mark.parametrize(
    ("draw", "mean", "sd"),
    [
        (lambda random: random.poisson(0.2, 300), 0.2, 0.2**0.5),
        (lambda random: 50 * (random.random(300) < 0.2), 10, 20),
    ],
)
def test_the_zeros_of_a_slow_or_lumpy_item_count(draw, mean, sd):
    found = averaged(draw)
    assert (found[0].mean(), found[1].mean()) == pytest.approx((mean, sd), rel=0.12)


@pytest.mark.parametrize("odd_days", [[0], [0] * 14, [400], [np.nan] * 30])
def test_a_closure_or_a_freak_day_does_not_move_the_forecast(odd_days):
    mean, sd = averaged(lambda random: [*random.poisson(20, 100), *odd_days, 20])
    assert mean.mean() == pytest.approx(20, rel=0.05)
    assert sd.mean() == pytest.approx(20**0.5, rel=0.2)


def test_a_closed_day_early_in_a_short_history_is_passed_over():
    demand = sales([20, 21, 0, 19, *[20] * 17]).demand(TODAY, 7)
    assert demand.mean == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize("shut", [0, np.nan])
def test_a_closed_weekday_has_no_demand(shut):
    demand = sales([8, 9, 7, 8, 9, 7, shut] * 4).demand(TODAY, 14)
    assert np.flatnonzero(demand.mean == 0).tolist() == [6, 13]
    assert demand.notes == ["no sales expected on Sunday"]


def test_christmas_and_new_year_do_not_close_their_weekday():
    assert sales([20] * 70 + [0] + [20] * 6 + [0] + [20] * 6).demand(TODAY, 1).mean[0] == pytest.approx(20)


def test_what_a_planner_should_know_of_a_history_is_said():
    assert "only 3 days" in sales([0, 0, 5, 6, 7]).demand(TODAY, 7).warnings[0]
    assert "no sale" in sales([0] * 30).demand(TODAY, 7).warnings[0]
    ended = sales([20] * 100 + [0] * 40).demand(TODAY, 7)
    assert ended.mean.max() < 1
    assert "no sale in the last 40 days" in ended.warnings[0]


def test_the_90_percent_quantile_covers_the_real_data(real_data_jobs):
    for job, days in real_data_jobs:
        demands = [job.demand.demand(day, 2) for day in days[:-1]]
        tomorrow = (np.array([getattr(demand, name)[1] for demand in demands]) for name in ("mean", "sd"))
        covered = job.demand.quantity[-len(demands) :] <= forecasts.quantiles(*tomorrow)[:, -1]
        assert 0.85 <= covered.mean() <= 0.95, job.item.name


@pytest.fixture
def real_data_jobs(request):
    return real_data.jobs_and_days(argparse.Namespace(data=request.getfixturevalue("real_data"), quick=False))


def given(offsets, means, sd=1.0, dispersion=None):
    return Forecast(TODAY + np.array(offsets), np.array(means, float), np.full(len(means), sd), dispersion)


def test_a_short_forecast_is_extended_by_weekday_and_says_so():
    demand = given(range(7), WEEK).demand(TODAY, 21)
    assert demand.mean.tolist() == [*WEEK] * 3
    assert demand.warnings == ["the forecast ends on 2025-03-23: extended by weekday"]
    assert given([0, 1], [2, 4]).demand(TODAY, 4).mean.tolist() == [2, 4, 3, 3]
    assert given([d for d in range(14) if d % 7 != 6], [5] * 12).demand(TODAY, 7).mean.tolist() == [5] * 6 + [0]


def test_poisson_is_never_assumed_in_silence():
    assert "Poisson" in given(range(14), [9] * 14, np.nan).demand(TODAY, 14).warnings[0]
    told = given(range(14), [9] * 14, np.nan, dispersion=4).demand(TODAY, 14)
    assert (told.sd[0], told.warnings) == (6, [])


def test_a_weekly_forecast_is_not_taken_for_daily():
    with pytest.raises(LotSizingError, match="by week"):
        given([0, 7, 14], [70] * 3).demand(TODAY, 14)


@pytest.mark.parametrize("days", [[(4, 5), (0, 0)], [(50, 3)], [(0.3, 0.5), (2.5, 0.7), (40, 9), (12, 0.5), (7, 0)]])
def test_the_law_keeps_the_mean_and_spread_that_were_given(days):
    law = Problem.from_dict({"demand": demand_table(*np.array(days, float).T, is_count=True)}).demand
    for period, (mean, sd) in enumerate(days, 1):
        chances = law.probabilities(period)
        units = np.arange(len(chances))
        assert (units @ chances, np.sqrt((units - mean) ** 2 @ chances)) == pytest.approx((mean, sd), rel=0.01)
