"""Forecasts made elsewhere."""

import numpy as np
import pytest
from shops import TODAY

from lotsizing import LotSizingError, Problem
from lotsizing.forecasting.demand import Forecast
from lotsizing.forecasting.events import Calendar, Event
from lotsizing.forecasting.given import GivenForecast
from lotsizing.planning.ordering.item_problem import demand_table

WEEK = np.array([10, 10, 12, 14, 30, 45, 20.0])


def given(offsets, means, sd=1.0, dispersion=None, events=(), period=1):
    forecast = Forecast(TODAY + np.array(offsets), np.array(means, float), np.full(len(means), sd), dispersion, period)
    return GivenForecast(forecast, Calendar(events, period=period).of("milk", ""))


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


def test_only_closures_and_stated_factors_change_it():
    events = [
        Event("closed", TODAY, TODAY),
        Event("Fair", TODAY + 1, TODAY + 1, effect=1.5),
        Event("match", TODAY + 2, TODAY + 2),
    ]
    demand = given(range(14), [10] * 14, 2.0, events=events).demand(TODAY, 3)
    assert (demand.mean.tolist(), demand.sd.tolist()) == ([0, 15, 10], [0, 3, 2])
    assert (demand.closed.tolist(), demand.reasons) == ([True, False, False], ["closed", "Fair x 1.5", ""])
    assert "match" in demand.notes[0]


def test_a_gap_names_its_cure_and_a_closure_fills_it():
    days = [day for day in range(14) if day != 2]
    assert "'closed' event" in given(days, [9] * 13).demand(TODAY, 14).warnings[0]
    told = given(days, [9] * 13, events=[Event("closed", TODAY + 2, TODAY + 2)]).demand(TODAY, 14)
    assert (told.mean[2], told.warnings) == (0, [])


def test_the_zero_of_a_closed_day_is_not_copied_to_later_weeks():
    forecast = given(range(14), [9] * 13 + [0], events=[Event("closed", TODAY + 13, TODAY + 13)])
    assert forecast.demand(TODAY, 21).mean[[13, 20]].tolist() == [0, 9]


def test_a_week_loses_the_share_of_its_days_that_are_closed():
    forecast = given([0, 7, 14], [70] * 3, events=[Event("closed", TODAY + 5, TODAY + 13)], period=7)
    demand = forecast.demand(TODAY, 4)
    assert demand.mean == pytest.approx([50, 0, 70, 70])
    assert demand.closed.tolist() == [False, True, False, False]


@pytest.mark.parametrize("days", [[(4, 5), (0, 0)], [(50, 3)], [(0.3, 0.5), (2.5, 0.7), (40, 9), (12, 0.5), (7, 0)]])
def test_the_distribution_keeps_the_mean_and_spread_that_were_given(days):
    distribution = Problem.from_dict({"demand": demand_table(*np.array(days, float).T, is_count=True)}).demand
    for period, (mean, sd) in enumerate(days, 1):
        chances = distribution.probabilities(period)
        units = np.arange(len(chances))
        assert (units @ chances, np.sqrt((units - mean) ** 2 @ chances)) == pytest.approx((mean, sd), rel=0.01)
