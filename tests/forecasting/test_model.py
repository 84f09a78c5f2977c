"""Forecasts from made-up sales, against the demand that made them."""

import argparse
import pickle
from dataclasses import replace
from datetime import date

import holidays
import numpy as np
import pytest
from scipy import signal, stats
from shops import TODAY, sales

from lotsizing import LotSizingError
from lotsizing.forecasting.demand import Sales
from lotsizing.forecasting.events import Calendar, Event
from lotsizing.forecasting.model import Series, fit
from validation import forecasts, real_data

WEEK = np.array([10, 10, 12, 14, 30, 45, 20.0])


@pytest.fixture
def random():
    return np.random.default_rng(0)


def forecast(quantities, periods=7, events=(), region=None, expected=None, **flags):
    history = replace(sales(quantities), **{name: np.array(flag, dtype=bool) for name, flag in flags.items()})
    return fit([Series("milk", "", history, expected)], Calendar(events, region), TODAY)[0].demand(TODAY, periods)


def averaged(draw, runs=30, **options):
    random = np.random.default_rng(0)
    found = [forecast(draw(random), **options) for _ in range(runs)]
    return np.mean([each.mean for each in found], axis=0), np.sqrt(np.mean([each.sd**2 for each in found], axis=0))


def on(name, offsets, **columns):
    return [Event(name, TODAY + int(offset), TODAY + int(offset), **columns) for offset in offsets]


def test_the_weekday_profile_and_a_spread_above_poisson_are_found():
    mean, sd = averaged(lambda random: random.negative_binomial(np.tile(WEEK, 40) / 3, 1 / 4))
    assert mean == pytest.approx(WEEK, rel=0.1)
    assert np.mean(sd**2 / WEEK) == pytest.approx(4, rel=0.2)


@pytest.mark.parametrize("week", [[5, 5, 5, 5, 40, 5, 5], [100, 100, 100, 100, 100, 150, 500]])
def test_a_weekday_far_from_the_others_is_found_in_four_weeks(week):
    assert averaged(lambda random: random.poisson(np.tile(week, 4)))[0] == pytest.approx(week, rel=0.15)


@pytest.mark.parametrize(("first", "rest"), [(2000, 20), (1, 200)])
def test_an_odd_first_day_is_soon_forgotten(first, rest):
    assert averaged(lambda random: [first, *random.poisson(rest, 13)])[0].mean() == pytest.approx(rest, rel=0.15)


@pytest.mark.parametrize(("before", "after"), [(10, 50), (50, 10), (0.3, 70), (100, 150)])
def test_the_level_follows_a_lasting_change_and_the_spread_stays_sane(before, after):
    mean, sd = averaged(lambda random: random.poisson([before] * 100 + [after] * 14))
    assert mean == pytest.approx(after, rel=0.1)
    assert sd.max() < 1.7 * after**0.5


@pytest.mark.parametrize(
    ("draw", "mean", "sd"),
    [
        (lambda random: random.poisson(0.2, 300), 0.2, 0.2**0.5),
        (lambda random: random.negative_binomial(0.5, 0.2, 300), 2, 10**0.5),
        (lambda random: 50 * (random.random(300) < 0.2), 10, 20),
        (lambda random: random.gamma(10, 0.05, 200), 0.5, 0.025**0.5),
        (lambda random: random.gamma(10, 1e5, 200).round(), 1e6, 1e11**0.5),
    ],
)
def test_slow_lumpy_weighed_and_huge_items(draw, mean, sd):
    found = averaged(draw)
    assert (found[0].mean(), found[1].mean()) == pytest.approx((mean, sd), rel=0.12)


@pytest.mark.parametrize("odd_days", [[0], [0] * 14, [400], [np.nan] * 30])
def test_a_closure_or_a_freak_day_does_not_move_the_forecast(odd_days):
    mean, sd = averaged(lambda random: [*random.poisson(20, 100), *odd_days, 20])
    assert mean.mean() == pytest.approx(20, rel=0.05)
    assert sd.mean() == pytest.approx(20**0.5, rel=0.2)


@pytest.mark.parametrize("earlier", [[1] + [0] * 150, [14, 26, 22, 17, 21] * 12 + [0] * 300])
def test_an_item_that_comes_back_is_forecast_from_its_new_sales(earlier):
    mean, sd = averaged(lambda random: [*earlier, *random.poisson(20, 25)])
    assert (mean.mean(), sd.mean()) == pytest.approx((20, 20**0.5), rel=0.15)


def test_a_good_seller_is_not_dropped_for_one_zero_after_many_gaps(random):
    spells = [day for _ in range(15) for day in (*random.poisson(20, 15), *[0] * 12)]
    demand = forecast([*spells, *random.poisson(20, 25), 0])
    assert demand.mean == pytest.approx(20, rel=0.15)
    assert demand.sd.max() < 6


def test_an_ended_item_is_warned_of_and_falls_to_nothing(random):
    season = random.poisson(30, 36).tolist()
    found = [forecast(season + [0] * days) for days in (1, 2, 6, 20)]
    assert [bool(each.warnings) for each in found] == [False, True, True, True]
    assert found[0].mean[0] > 25 and found[2].mean[0] < 12 and not found[3].mean.any()


def test_a_shop_that_sold_nothing_lately_is_asked_if_it_is_closed():
    demand = forecast([200] * 30 + [0] * 10, closed=[False] * 30 + [True] * 10, sold_out=[False] * 40)
    assert demand.mean == pytest.approx(200, rel=0.02)
    assert "'closed' event" in demand.warnings[0]


@pytest.mark.parametrize("shut", [0, np.nan])
def test_a_weekday_that_never_sells_has_no_demand(shut):
    demand = forecast([8, 9, 7, 8, 9, 7, shut] * 4, 14)
    assert np.flatnonzero(demand.mean == 0).tolist() == [6, 13]
    assert demand.notes == ["no sales expected on Sunday"]
    assert not demand.closed.any()


def test_stray_zeros_do_not_close_their_weekday():
    assert forecast([20] * 70 + [0] + [20] * 6 + [0] + [20] * 6).mean[0] == pytest.approx(20, abs=0.5)
    assert forecast([20, 21, 0, 19, *[20] * 17]).mean == pytest.approx(20, abs=0.5)


def test_one_open_sunday_does_not_open_them_all():
    assert forecast([*[20] * 6, 0] * 8 + [20] * 7).mean[6] < 6


@pytest.mark.parametrize("stock", [17, 20, 24])
def test_sold_out_days_are_lower_bounds(stock, random):
    demands = random.negative_binomial(10, 1 / 3, (20, 300))  # mean 20, variance 60
    found = [forecast(np.minimum(demand, stock), sold_out=demand >= stock) for demand in demands]
    assert np.mean([each.mean for each in found]) == pytest.approx(20, rel=0.1)
    assert np.mean([each.sd for each in found]) == pytest.approx(60**0.5, rel=0.2)


@pytest.mark.parametrize("days", [56, 1000])
def test_an_item_that_always_sells_out_is_raised_but_not_without_end(days):
    demand = forecast([15] * days, sold_out=[True] * days)
    assert 22 < demand.mean.min() <= demand.mean.max() < 35 and demand.sd.max() < 15
    assert "a guess" in demand.warnings[0]


def test_a_day_with_no_stock_says_nothing():
    assert forecast([20] * 30 + [0] * 30, sold_out=[False] * 30 + [True] * 30).mean == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize(("rise", "most_lost"), [(1, 0.02), (1.5, 0.06)])
def test_a_shop_that_plans_from_its_own_sales_does_not_starve(rise, most_lost, random):
    margin, units, earned, best = 0.3, np.arange(150), 0.0, 0.0
    means = 25 * np.repeat([1, rise], 100)
    profits = {mean: np.append(0, np.cumsum(margin - stats.poisson.cdf(units, mean))) for mean in set(means)}
    for demand in random.poisson(means, (2, 200)):
        own = replace(sales(demand), sold_out=np.zeros(200, dtype=bool))
        forecaster = fit([Series("milk", "", own)], Calendar(), own.first + 50)[0]
        for at in range(50, 200):
            (mean,), (sd,) = (getattr(forecaster.demand(own.first + at, 1), name) for name in ("mean", "sd"))
            order = round(mean + sd * stats.norm.ppf(margin))
            own.quantity[at], own.sold_out[at] = min(demand[at], order), demand[at] >= order
            earned, best = earned + profits[means[at]][order], best + profits[means[at]].max()
    assert 1 - earned / best < most_lost


def test_capped_sales_are_warned_of_only_without_a_column(random):
    capped = np.minimum(random.poisson(20, 56), 17)
    assert "sold_out column" in forecast(capped).warnings[0]
    assert (
        "sold_out column" in forecast(np.minimum(random.poisson(np.tile(WEEK, 8) * 1.3), np.tile(WEEK, 8))).warnings[0]
    )
    assert not forecast(capped, sold_out=[False] * 56).warnings


@pytest.mark.parametrize("mean", [0.3, 2, 20, 300])
def test_steady_sales_get_no_warning(mean, random):
    assert sum(bool(forecast(random.negative_binomial(mean, 0.5, 120)).warnings) for _ in range(50)) <= 2


def test_a_promotion_is_learnt_and_leaves_the_level_alone(random):
    sold = random.poisson([20] * 56 + [80] * 7)
    demand = forecast(sold, events=on("promotion", [2]), promotion=[False] * 56 + [True] * 7)
    assert demand.mean[:3] == pytest.approx([20, 20, 80], rel=0.15)
    assert demand.reasons[2].startswith("promotion x ") and not demand.warnings
    assert "if that was a promotion" in forecast(sold).warnings[0]


def test_the_level_soon_returns_after_a_promotion_that_nobody_marked():
    mean, sd = averaged(lambda random: random.poisson([20] * 60 + [80] * 7 + [20] * 2))
    assert (mean.mean(), sd.mean()) == pytest.approx((20, 20**0.5), rel=0.25)


def test_a_promotion_and_a_driver_may_act_otherwise_at_weekends(random):
    days = np.arange(-700, 7)
    promoted, heat, is_sunday = days // 7 % 4 == 0, np.append(random.normal(15, 5, 700), [25] * 7), days % 7 == 6
    truth = 200 * np.where(is_sunday, np.exp(0.02 * (heat - 15)), 1 + 0.4 * promoted)
    events = [Event("heat", TODAY + day, TODAY + day, value=value) for day, value in zip(days, heat, strict=True)]
    demand = forecast(random.poisson(truth[:700]), events=events + on("promotion", days[promoted]))
    assert demand.mean[[2, 6]] == pytest.approx([280, 244], rel=0.08)
    assert "promotion x 1.4" in demand.reasons[2] and "promotion" not in demand.reasons[6]


@pytest.mark.parametrize("shared", [0, 0.1])
def test_an_item_follows_its_other_locations_as_far_as_it_did_before(shared, random):
    wave = signal.lfilter([shared], [1, -0.7], random.normal(size=200))
    wave[-1] = 0
    sold = random.poisson(10 * np.exp(wave), (30, 200))

    def at_the_first(sold):
        series = [Series("milk", f"{at:02}", sales(each)) for at, each in enumerate(sold)]
        return fit(series, Calendar(), TODAY)[0].demand(TODAY, 14).mean

    usual = at_the_first(sold)
    sold[1:, -1] += 5
    lift = at_the_first(sold) / usual
    assert lift[0] > 1.07 if shared else lift[0] < 1.04
    assert lift[-1] == pytest.approx(1, abs=0.02)


def test_an_event_with_no_past_changes_nothing_and_says_so(random):
    sold = random.poisson(20, 56)
    plain, told = forecast(sold), forecast(sold, events=on("Fair", [1]) + on("promotion", [4]))
    assert (told.mean, told.sd) == (pytest.approx(plain.mean), pytest.approx(plain.sd))
    assert "effect of promotion, Fair" in told.warnings[0].replace(" and ", ", ")


def test_a_stated_factor_holds_in_the_past_and_the_future():
    demand = forecast([20] * 50 + [60] * 6, events=on("fair", [*range(-6, 0), 1], effect=3) + on("closed", [2]))
    assert demand.mean[:4] == pytest.approx([20, 60, 0, 20], abs=0.5)
    assert (demand.reasons[:4], demand.sd[2]) == (["", "fair x 3", "closed", ""], 0)


def test_a_measured_driver(random):
    heat = np.append(random.normal(15, 5, 200), [25, 5])
    events = [Event("temperature", TODAY + at - 200, TODAY + at - 200, value=value) for at, value in enumerate(heat)]
    truth = 100 * np.exp(0.04 * (heat - 15))
    sold = random.poisson(truth[:200])
    assert forecast(sold, 2, events).mean == pytest.approx(truth[200:], rel=0.07)
    assert "no value of temperature" in forecast(sold, 2, events[:200]).warnings[0]


def test_many_events_are_learnt_beyond_those_held_jointly(random):
    days = np.arange(-700, 35)
    events = [event for day in days[::2] for event in on(f"event {day // 2 % 35}", [day])]
    truth = np.where((days % 2 == 0) & (days // 2 % 35 % 2 == 0), 200, 100)
    assert forecast(random.poisson(truth[:700]), 35, events).mean == pytest.approx(truth[700:], rel=0.15)


def test_holidays_with_their_eves_and_morrows(random):
    days = [date.fromordinal(day) for day in range(TODAY - 728, TODAY + 49)]
    known = holidays.country_holidays("DE", "BY", range(2023, 2026))
    is_holiday = np.array([day in known for day in days])
    factors = np.select([is_holiday, np.roll(is_holiday, -1), np.roll(is_holiday, 1)], [0.5, 1.4, 0.8], 1)
    truth = 10 * np.tile(WEEK, 111) * factors
    demand = forecast(random.poisson(truth[:728]), 49, region="DE-BY")
    may_day = days.index(date(2025, 5, 1)) - 728
    assert demand.mean[may_day - 2 : may_day + 3] == pytest.approx(truth[728:][may_day - 2 : may_day + 3], rel=0.1)
    assert "eve of a holiday x 1.4" in demand.reasons[may_day - 1]


def test_a_holiday_without_sales_in_earlier_years_is_expected_to_have_none(random):
    sold = random.poisson(50, 800)
    sold[[date(year, 5, 1).toordinal() - TODAY for year in (2023, 2024)]] = 0
    may_day = date(2025, 5, 1).toordinal() - TODAY
    for region in ("DE-BY", None):
        assert np.flatnonzero(forecast(sold, 49, region=region).mean < 40).tolist() == [may_day]


def test_a_day_that_stood_out_in_earlier_years_is_expected_to_again(random):
    days = [date.fromordinal(day) for day in range(TODAY - 770, TODAY + 70)]
    dates = np.array([(day.month, day.day) == (3, 20) for day in days])
    second_sundays = np.array([(day.month, day.weekday(), (day.day - 1) // 7) == (5, 6, 1) for day in days])
    truth = np.select([dates, second_sundays], [250, 150], 50)
    sold = random.poisson(truth[:770])
    demand = forecast(sold, 70)
    assert demand.mean == pytest.approx(truth[770:], rel=0.17)
    assert "as in earlier years x " in demand.reasons[dates[770:].argmax()]
    assert forecast(sold, events=on("fair", [3], effect=5)).mean[3] == pytest.approx(250, rel=0.17)

    sold[:400] = random.poisson(50, 400)  # one year may have been chance
    assert forecast(sold, 70).mean == pytest.approx(50, rel=0.17)
    assert "add it as an event" in forecast(sold[300:]).warnings[0]


def test_one_year_shows_a_peak_on_the_eve_of_a_holiday(random):
    sold = random.poisson(50, 400)
    sold[date(2024, 3, 28).toordinal() - TODAY] = 200  # Maundy Thursday, three weeks earlier than in 2025
    mean = forecast(sold, 49, region="DE").mean
    assert np.flatnonzero(mean > 75).tolist() == [date(2025, 4, 17).toordinal() - TODAY]
    assert mean.max() == pytest.approx(200, rel=0.15)


def test_an_event_that_has_never_had_a_sale_is_expected_to_have_none(random):
    days = np.arange(-120, 7)
    is_off = ((days >= -60) & (days < -46)) | (days > 3)
    sold, events = random.poisson(200 * ~is_off[:120]), on("school holiday", days[is_off])
    demand = forecast(sold, events=events)
    assert demand.mean == pytest.approx(200 * ~is_off[120:], rel=0.07)
    assert demand.reasons[4] == "no sales during school holiday" and "never sold during" in demand.warnings[0]
    sold[60] = 200
    assert forecast(sold, events=events).mean == pytest.approx(200, rel=0.15)


def weekly(quantities):
    return Sales(TODAY - 7 * len(quantities), np.array(quantities, float), np.zeros(len(quantities), bool), period=7)


def test_a_short_history_borrows_the_season(random):
    season = np.exp(0.6 * np.sin(2 * np.pi * np.arange(156 + 26) / 52))
    series = [Series(str(item), "", weekly(random.poisson(30 * season[:156]))) for item in range(8)]
    series.append(Series("new", "", weekly(random.poisson(200 * season[146:156]))))
    old, *_, new = (each.demand(TODAY, 26) for each in fit(series, Calendar(period=7), TODAY))
    assert old.mean == pytest.approx(30 * season[156:], rel=0.2)
    assert new.mean == pytest.approx(200 * season[156:], rel=0.2)
    assert new.reasons[13].startswith("time of year x 1.")


def test_an_item_keeps_a_season_of_its_own_and_noise_makes_none(random):
    wave = np.sin(2 * np.pi * np.arange(156 + 26) / 52)
    sizes = [0.5] * 6 + [-0.5, 0]
    series = [
        Series(str(at), "", weekly(random.poisson(300 * np.exp(size * wave[:156])))) for at, size in enumerate(sizes)
    ]
    *_, opposite, flat = (each.demand(TODAY, 26).mean for each in fit(series, Calendar(period=7), TODAY))
    assert opposite == pytest.approx(300 * np.exp(-0.5 * wave[156:]), rel=0.2)
    assert flat == pytest.approx(300, rel=0.15)
    assert np.ptp(forecast(random.poisson(20, 1092), 364).mean.reshape(52, 7).mean(axis=1)) < 1.5


def test_a_new_item_takes_its_expected_sales_and_the_shops_week_and_promotions(random):
    week, promoted = np.tile([10, 10, 10, 10, 20, 30, 0], 20), np.arange(140) // 7 % 5 == 0
    sold = random.poisson(3 * week * (1 + promoted), (6, 140))
    series = [Series(str(item), "", replace(sales(each), promotion=promoted)) for item, each in enumerate(sold)]
    series.append(Series("new", "", Sales.none(TODAY), expected=15))
    demand = fit(series, Calendar(on("promotion", [1])), TODAY)[-1].demand(TODAY, 7)
    assert demand.mean == pytest.approx([10, 20, 10, 10, 20, 30, 0], rel=0.12)
    assert len(demand.warnings) == 1 and "expected_sales of 15" in demand.warnings[0]


def test_sales_soon_outweigh_the_expected_sales(random):
    assert forecast(random.poisson(40, 14), expected=10).mean.mean() == pytest.approx(40, rel=0.12)


def test_what_a_planner_should_know_of_a_short_or_empty_history_is_said():
    assert "only 3 days" in forecast([0, 0, 5, 6, 7]).warnings[0]
    assert "no sale" in forecast([0] * 30).warnings[0]
    with pytest.raises(LotSizingError, match="expected_sales"):
        forecast([np.nan] * 3)


def test_a_forecast_depends_neither_on_later_sales_nor_on_the_order_of_the_series(random):
    sold = random.poisson(np.tile(WEEK, 70), (6, 490))
    series = [Series(str(at // 2), str(at % 2), sales(each)) for at, each in enumerate(sold)]
    sold[:, -20:] = 999
    changed = [replace(each, sales=sales(own)) for each, own in zip(series, sold, strict=True)]
    one, other = fit(series, Calendar(), TODAY - 20)[0], fit(changed[::-1], Calendar(), TODAY - 20)[-1]
    other = pickle.loads(pickle.dumps(other))
    assert one.demand(TODAY - 20, 30).mean.tolist() == other.demand(TODAY - 20, 30).mean.tolist()


@pytest.mark.parametrize("period", [1, 7])
def test_no_history_gives_an_absurd_forecast(period, random):
    series = []
    for number in range(300):
        parts = [
            random.choice([0, 0.01, 1, 30, 1e6, np.nan]) * random.gamma(random.choice([0.2, 50]), size=length) / 50
            for length in random.choice([1, 2, 9, 40, 200], random.integers(1, 6))
        ]
        sold = np.concatenate(parts).round(random.choice([0, 3]))
        closed, sold_out, promoted = random.random((3, len(sold))) < random.choice([0, 0.1, 1], (3, 1))
        first = TODAY - period * (len(sold) + int(random.choice([0, 3, 5000])))
        history = Sales(first, sold, closed & (sold == 0), sold_out, promoted, period)
        series.append(Series(str(number // 3), str(number % 3), history, 1.0))
    for each, forecaster in zip(series, fit(series, Calendar(holidays="US", period=period), TODAY), strict=True):
        demand = forecaster.demand(TODAY, 30)
        assert (demand.mean >= 0).all() and demand.mean.max() < 30 * np.nanmax(each.sales.quantity, initial=1)
        assert (demand.sd**2 <= 1.001 * (50 * demand.mean + 9 * demand.mean**2)).all()


def test_the_90_percent_quantile_covers_the_year_before_the_scored_one(real_data_jobs):
    for job, days in real_data_jobs:
        sold = job.demand.sales.before(days.start, 360).quantity
        demands = [job.demand.demand(day - 1, 2) for day in range(days.start - 360, days.start, 2)]
        tomorrow = (np.array([getattr(demand, name)[1] for demand in demands]) for name in ("mean", "sd"))
        assert 0.85 <= np.mean(sold[::2] <= forecasts.quantiles(*tomorrow)[:, -1]) <= 0.97, job.item.name


@pytest.fixture
def real_data_jobs(request):
    return real_data.jobs_and_days(argparse.Namespace(data=request.getfixturevalue("real_data"), quick=False))
