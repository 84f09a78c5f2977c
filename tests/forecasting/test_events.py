"""Which events apply where, and the public holidays."""

from datetime import date

import pytest
from shops import TODAY

from lotsizing import LotSizingError
from lotsizing.forecasting.events import Calendar, Event
from lotsizing.forecasting.public_holidays import checked_region, holidays_in, name_by_date


def test_an_event_applies_to_its_item_and_location_alone():
    calendar = Calendar(
        [
            Event("Closed", TODAY, TODAY, location="north"),
            Event("promo", TODAY + 1, TODAY + 2, item="milk"),
            Event("Fair", TODAY + 2, TODAY + 2, "milk", "south"),
        ]
    )
    assert calendar.of("milk", "north").labels(TODAY, 3) == ["closed", "promotion", "promotion"]
    assert calendar.of("milk", "south").labels(TODAY, 3) == ["", "promotion", "Fair, promotion"]
    assert calendar.of("eggs", "south").labels(TODAY, 3) == ["", "", ""]


def test_the_more_specific_factor_wins_and_different_events_multiply():
    events = [Event("fair", TODAY, TODAY, "milk", effect=3), Event("fair", TODAY, TODAY + 1, effect=2)]
    stated = Calendar([*events, Event("rain", TODAY, TODAY, effect=0.5)]).of("milk", "").stated(TODAY, 3)
    assert {name: factors.tolist() for name, factors in stated.items()} == {"fair": [3, 2, 1], "rain": [0.5, 1, 1]}


def test_more_names_than_can_be_learnt_are_refused():
    with pytest.raises(LotSizingError, match="the same name"):
        Calendar([Event(f"match {number}", TODAY, TODAY) for number in range(501)]).of("milk", "")


def test_holidays_go_by_region_and_are_named_in_english():
    epiphany = date(2025, 1, 6).toordinal()
    assert Calendar(holidays="de_by").of("", "").labels(epiphany, 2) == ["Epiphany", ""]
    assert Calendar(holidays="DE-HH").of("", "").labels(epiphany, 1) == [""]


def test_a_country_that_lists_every_sunday_keeps_only_its_holidays():
    assert len(holidays_in("SE", 2025)) < 20


@pytest.mark.parametrize(("code", "cure"), [("Germany", "ISO code"), ("", "ISO code"), (7, "ISO"), ("DE-XX", "BY")])
def test_an_unknown_region_is_refused(code, cure):
    with pytest.raises(LotSizingError, match=cure):
        checked_region(code)


def test_a_holiday_known_by_its_date_is_matched_across_years():
    days = (date(2024, 3, 29), date(2025, 4, 18), date(2025, 10, 3))
    assert [name_by_date(day.toordinal()) for day in days] == ["Good Friday"] * 2 + ["the holiday of 3 October"]
