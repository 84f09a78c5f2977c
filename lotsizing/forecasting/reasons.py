"""Says why a period's forecast is unusual."""

from __future__ import annotations

import math

import numpy as np

from lotsizing.forecasting.events import CLOSED, HOLIDAY, PROMOTION, Schedule
from lotsizing.forecasting.features import (
    LIKE_SATURDAY,
    LIKE_SUNDAY,
    MONDAY,
    PROMOTED,
    PROMOTED_SATURDAY,
    SATURDAY,
    SEASON,
    SUNDAY,
)
from lotsizing.forecasting.filtering import Run
from lotsizing.model.demand import Floats

_UNUSUAL = math.log(1.1)


def _worded(label: str, factor: float) -> str:
    return f"{label} x {factor:.1f}" if factor > 0.25 else f"{label} x {factor:.2f}" if factor else label


def stated_reasons(schedule: Schedule, today: int, periods: int) -> list[str]:
    """For each period, its closure or the factors that the planner stated."""
    if not (stated := schedule.stated(today, periods)):
        return [""] * periods
    found: list[dict[str, float]] = [{} for _ in range(periods)]
    for label, factors in stated.items():
        for at in np.flatnonzero(factors != 1):
            found[at]["partly closed" if label == CLOSED else label] = factors[at]
    return [
        CLOSED if factors.get("partly closed") == 0 else ", ".join(f"{name} x {by:.3g}" for name, by in factors.items())
        for factors in found
    ]


def reasons(run: Run, schedule: Schedule, today: int, peaks: Floats) -> list[str]:
    """For each of the last periods, which have these `peaks`, the factors that move it by more than a tenth."""
    periods, stops_sales = len(peaks), run.stops_sales.nonzero()[0].tolist()
    ahead, effects, is_shut = run.periods[-periods:], run.features.effects, (run.shut_odds > 1).tolist()
    state = np.where(run.unknown, 0.0, run.effects[0]).tolist()
    open_days = [math.exp(state[MONDAY + day]) for day in range(7) if not is_shut[day]]
    average_day = math.log(sum(open_days) / len(open_days)) if open_days else 0.0
    starts = [*ahead["first_entry"].tolist(), int(ahead["stop_entry"][-1])]
    entries = run.features.entries[starts[0] : starts[-1]].tolist()
    weekdays, promoted, season, selling, stated = (
        ahead[name].tolist() for name in ("weekday", "promoted", "season", "selling", "stated")
    )

    found = stated_reasons(schedule, today, periods)
    for at, weekday in enumerate(weekdays):
        if stated[at] == 0:
            continue
        terms = entries[starts[at] - starts[0] : starts[at + 1] - starts[0]]
        if stops_sales and (stopping := [effects[effect].label for effect, _ in terms if effect in stops_sales]):
            found[at] = f"no sales during {stopping[0]}"
            continue
        logs: dict[str, float] = {}
        for effect, value in terms:
            if effect in (LIKE_SUNDAY, LIKE_SATURDAY):
                value = state[SUNDAY if effect == LIKE_SUNDAY else SATURDAY] - state[MONDAY + weekday]
            label = effects[effect].label
            logs[label] = logs.get(label, 0.0) + value * state[effect] - average_day * (MONDAY <= effect <= SUNDAY)
        if promoted[at]:
            at_weekend = state[PROMOTED_SATURDAY + weekday - 5] if weekday >= 5 else 0.0
            logs[PROMOTION] = logs.get(PROMOTION, 0.0) + promoted[at] * (state[PROMOTED] + at_weekend)
        logs[effects[SEASON].label] = season[at] * (1 + state[SEASON])
        logs["as in earlier years"] = math.log(peaks[at])
        factors = [_worded(label, math.exp(log)) for label, log in logs.items() if abs(log) > _UNUSUAL]
        if selling[at] == 0 and weekday >= 0 and is_shut[weekday]:
            found[at] = f"no sales on {effects[MONDAY + weekday].label}s"
            continue
        if selling[at] < 1:
            cause = "days without sales"
            if run.paused > 0.5:
                cause = "no sale lately"
            elif HOLIDAY in logs:
                cause = "no sales on earlier holidays"
            factors = [*(factors if selling[at] else []), _worded(cause, selling[at])]
        found[at] = ", ".join([*factors, found[at]] if found[at] else factors)
    return found
