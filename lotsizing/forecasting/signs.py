"""What a planner should know of a forecast, and signs of things that the tables do not say."""

from __future__ import annotations

import calendar
from datetime import date

import numpy as np

from lotsizing.forecasting.demand import Sales
from lotsizing.forecasting.events import PROMOTION
from lotsizing.forecasting.features import PROMOTED
from lotsizing.forecasting.filtering import Run
from lotsizing.forecasting.peaks import Peaks
from lotsizing.model.demand import Floats, Ints
from lotsizing.wording import counted, figure, listed

_SHORT_HISTORY = 14  # periods, below which the spread is partly assumed
_RECENT = 28  # periods
_CAPPED_SHARE = 0.35  # of recent periods at the very same highest figure
_LEAST_CAP = 4  # units: below it, chance alone often repeats the highest figure
_SURGE = 1.7  # times the forecast
_LONGEST_SURGE = 14  # periods, after which it is the new level
_SOON = 14  # days ahead, within which an event with no past is worth a warning


def remarks(run: Run, past: Sales, today: int, peaks: Peaks, expected: float | None) -> tuple[list[str], list[str]]:
    """The warnings and the notes on the last periods of `run`, which are those of `peaks`."""
    unit = "day" if past.period == 1 else "week"
    known = len(past.quantity)
    on_sale = np.flatnonzero(run.periods["weight"][:known] > 0.5)
    warnings = [
        _short(len(on_sale), unit, expected),
        _capped(past, past.quantity[on_sale[-_RECENT:]], unit),
        _idle(run, past, unit),
        _surge(run, past, on_sale, unit),
        _single_peak(peaks, today),
        *_events(run, today, len(peaks.yearly)),
    ]

    notes = []
    shut = run.shut_odds > 1
    if shut.any():
        notes.append(f"no sales expected on {', '.join(calendar.day_name[day] for day in range(7) if shut[day])}")
    is_idle = (past.quantity == 0) & (run.periods["weight"][:known] < 0.5) & (run.periods["expected"][:known] > 0)
    if idle := np.count_nonzero(is_idle & ~shut[run.periods["weekday"][:known]]):
        notes.append(f"{counted(idle, unit)} with no sales taken as closed or sold out")
    if past.sold_out is not None and (sold_out := np.count_nonzero(past.sold_out[on_sale[-_RECENT:]])):
        recent = on_sale[-_RECENT:]
        told = f"sold out on {sold_out} of the last {counted(len(recent), unit)} on sale"
        notes.append(f"{told}, when demand is taken to have been above sales")
        if sold_out > 0.9 * len(recent) >= 6:
            warnings.append(f"{told}, so how far demand lies above sales is a guess until some is left over")
    return [warning for warning in warnings if warning], notes


def _short(periods: int, unit: str, expected: float | None) -> str:
    if not periods:
        return f"no sale yet, so the forecast is its expected_sales of {figure(expected or 0)}, with an assumed spread"
    if periods >= _SHORT_HISTORY:
        return ""
    leaning = "the forecast leans on expected_sales" if expected else "the spread is partly assumed"
    return f"only {counted(periods, unit)} of sales, so {leaning}"


def _capped(past: Sales, recent: Floats, unit: str) -> str:
    """Sales that keep stopping at one figure, or at one for each weekday, have probably met the end of the stock."""
    if past.sold_out is not None or len(recent) < 10:
        return ""
    hits = np.count_nonzero(recent == recent.max())
    cure = "if it sold out, demand is higher than forecast. Add a sold_out column to the history"
    if recent.max() >= _LEAST_CAP and hits >= max(_CAPPED_SHARE * len(recent), 6):
        return f"sales stop at {figure(recent.max())} on {hits} of the last {counted(len(recent), unit)}: {cure}"
    if past.period == 1 and len(past.quantity) >= 42:
        weeks = past.quantity[-min(len(past.quantity) // 7, 8) * 7 :].reshape(-1, 7)
        highest = np.fmax.reduce(weeks, axis=0)
        weeks = weeks[:, highest >= _LEAST_CAP]
        if weeks.shape[1] >= 4 and np.mean(weeks == highest[highest >= _LEAST_CAP]) >= 0.5:
            return f"sales stop at the same figure for each weekday on most days: {cure}"
    return ""


def _idle(run: Run, past: Sales, unit: str) -> str:
    """Periods without a sale, up to the last, in which the forecast had expected several."""
    sold_on = np.flatnonzero(past.quantity > 0)
    if not len(sold_on) or sold_on[-1] >= len(past.quantity) - 2:
        return ""
    since = slice(sold_on[-1] + 1, len(past.quantity))
    is_due = (run.periods["expected"][since] > 0) & ~(run.shut_odds > 1)[run.periods["weekday"][since]]
    is_due &= ~run.periods["sold_out"][since] | past.closed[since]
    is_zero = is_due & (past.quantity[since] == 0)
    length = since.stop - since.start
    usual_gap = np.diff(sold_on[-30:]).max(initial=0)
    if is_zero.sum() >= 2 and past.closed[since][is_zero].all():
        return (
            f"nothing at all was sold in the last {counted(length, unit)} of the history, and the forecast is for an "
            "open shop: if it is closed, add a 'closed' event"
        )
    if (is_zero.sum() >= 2 and run.paused > 0.5 and run.periods["selling"][since][is_zero][0] == 1) or (
        is_zero.sum() >= 7 and length > 2 * usual_gap
    ):
        return (
            f"no sale in the last {counted(length, unit)} of the history, so its forecast falls towards 0: check that "
            "it is still sold. If it was out of stock, say so in a sold_out column; if closed, add a 'closed' event"
        )
    return ""


def _surge(run: Run, past: Sales, on_sale: Ints, unit: str) -> str:
    """Several periods, up to the last, that each sold far more than the weeks before them give reason to expect."""
    recent = on_sale[-_LONGEST_SURGE - _RECENT :]
    if len(recent) < _SHORT_HISTORY:
        return ""
    factor = run.periods["factor"][recent] * np.exp(run.periods["season"][recent])
    levels = past.quantity[recent] / factor
    earlier = np.sort(levels[: max(len(levels) - _LONGEST_SURGE, _SHORT_HISTORY - 4)])
    usual = earlier[len(earlier) // 2]
    is_high = levels > max(_SURGE * usual, earlier[-2])
    length = int(np.argmin(is_high[::-1]))
    if usual <= 0 or not 3 <= length <= _LONGEST_SURGE:
        return ""
    return (
        f"the last {counted(length, unit)} sold {levels[-length:].mean() / usual:.1f} times the usual, and the "
        "forecast follows: if that was a promotion, mark it in a promotion column or an event"
    )


def _single_peak(peaks: Peaks, today: int) -> str:
    factors = peaks.once[:7] / peaks.yearly[:7]
    if (factor := factors.max()) < 1.5:
        return ""
    day = date.fromordinal(today + int(factors.argmax()))
    return (
        f"on {day.day} {day:%B} of an earlier year it sold {factor:.1f} times the usual, which the forecast takes for "
        "chance: if it recurs, add it as an event in both years"
    )


def _events(run: Run, today: int, periods: int) -> list[str]:
    """Coming events that stop all sales or have no past, and drivers that have no value for the next days."""
    features = run.features
    soon = run.periods[-periods:][: max(_SOON // features.period, 4)]
    first: dict[int, int] = {}  # by effect, the day on which it next bears
    columns = (soon[name].tolist() for name in ("first_entry", "stop_entry", "promoted", "stated"))
    effects = features.entries["effect"]
    for at, (start, stop, promoted, stated) in enumerate(zip(*columns, strict=True)):
        if stated:  # what falls on a closed day does not matter
            for effect in effects[start:stop].tolist() + [PROMOTED] * (promoted > 0):
                first.setdefault(effect, today + at * features.period)
    coming = sorted(first)
    unseen = [
        effect
        for effect in coming
        if run.unknown[effect] and not run.stops_sales[effect]
        if features.effects[effect].key.startswith((PROMOTION, "event ", "any public", "value"))
    ]
    found = []
    if stopping := [features.effects[effect].label for effect in coming if run.stops_sales[effect]]:
        found.append(
            f"it has never sold during {listed(stopping)}, so no demand is expected then: if there will be some, "
            "state it in the events' effect column"
        )
    if unseen:
        labels = [features.effects[effect].label for effect in unseen]
        day = date.fromordinal(min(first[effect] for effect in unseen))
        found.append(
            f"no past sales show the effect of {listed(labels)} (next on {day}), so none is assumed: state it in the "
            "events' effect column, or add a 'closed' event"
        )
    window = features.window(today, min(periods, 2))
    if lacking := [name for name, missing in features.unmeasured.items() if missing[window].any()]:
        found.append(f"the events have no value of {listed(lacking)} for the next days, so its recent mean is used")
    return found
