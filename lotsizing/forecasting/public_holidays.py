"""Public holidays by name, from the `holidays` package or from their dates."""

from __future__ import annotations

import calendar
from datetime import date
from functools import lru_cache

from lotsizing.errors import LotSizingError
from lotsizing.wording import listed

_DAYS_FROM_EASTER = {
    -3: "Maundy Thursday",
    -2: "Good Friday",
    0: "Easter Sunday",
    1: "Easter Monday",
    39: "Ascension Day",
    49: "Whit Sunday",
    50: "Whit Monday",
    60: "Corpus Christi",
}


def checked_region(code: object) -> str:
    """`code` as the package spells it: a country, or a country and a region of it, as in DE-BY."""
    import holidays  # here, since it is slow to import and most plans name no region

    country, _, region = str(code).strip().replace("_", "-").partition("-")
    countries = holidays.list_supported_countries()
    if not isinstance(code, str) or country.upper() not in countries:
        raise LotSizingError(
            f"--holidays {code}: no such country is known. Give its ISO code, and a region if any: GB, US-CA or DE-BY"
        )
    country = country.upper()
    if not region:
        return country
    regions = {name.casefold(): name for name in countries[country]}
    if region.casefold() not in regions:
        cure = f"Give one of {listed(list(regions.values()), 60)}, or" if regions else "Give"
        raise LotSizingError(f"--holidays {code}: {country} has no region '{region}'. {cure} {country} alone")
    return f"{country}-{regions[region.casefold()]}"


@lru_cache(maxsize=256)
def holidays_in(code: str, year: int) -> dict[int, str]:
    """The names of a year's holidays by ordinal, for a `code` from `checked_region`."""
    import holidays

    country, _, region = code.partition("-")
    # Without a language the names follow the user's locale.
    languages = holidays.country_holidays(country).supported_languages
    language = next((name for name in ("en_US", *languages) if name in languages and name.startswith("en")), None)
    found = holidays.country_holidays(country, subdiv=region or None, years=year, language=language)
    # Some countries list every Sunday, which is a weekday's effect and not a holiday's.
    names = {day.toordinal(): [part for part in name.split("; ") if part != "Sunday"] for day, name in found.items()}
    return {day: parts[0] for day, parts in names.items() if parts}


@lru_cache(maxsize=256)
def _easter(year: int) -> int:
    import pandas as pd

    return int((pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).toordinal())


def name_by_date(ordinal: int) -> str:
    """A name that a holiday known only by its date shares with the same holiday in other years."""
    day = date.fromordinal(ordinal)
    movable = _DAYS_FROM_EASTER.get(ordinal - _easter(day.year))
    return movable or f"the holiday of {day.day} {calendar.month_name[day.month]}"
