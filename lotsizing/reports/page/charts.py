"""Charts as plain data, which templates/charts.js draws.

A chart has a `title`, a `note`, an axis `x` and `series`. Each series has a `kind` (line, dots, band, bars, which
stack, pin, arrows, or shade, which has `labels`), a `name`, a `colour` from page.css, and values
`y` that start at the place `first` on the axis.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np

from lotsizing.forecasting.events import CLOSED
from lotsizing.model.demand import Floats
from lotsizing.reports.page.content import Chart
from lotsizing.wording import listed

Axis = dict[str, Any]
Series = dict[str, Any]

PERIODS: Axis = {"label": "period"}
STOCK_TITLE = "Stock by age"
COST_TITLE = "Cost against order size"
_LIFE_LEFT = (1, 2, 3, 5, 8)  # where each shade of stock starts


def days_from(start: date, step: int = 1) -> Axis:
    return {"start": start.isoformat(), "step": step}


def _short(values: Floats) -> list[float | None]:
    """Rounded to a hundredth of the largest or finer, which is finer than the eye and keeps the page small."""
    numbers = np.asarray(values, dtype=np.float64).tolist()
    largest = max(map(abs, filter(math.isfinite, numbers)), default=0.0)
    digits = min(max(2 - math.floor(math.log10(largest)), 0), 6) if largest else 0
    scale = 10**digits  # `round` with digits goes through a decimal string, and takes several times as long
    scaled = [round(value * scale) if math.isfinite(value) else None for value in numbers]
    return [None if value is None else value / scale if value % scale else value // scale for value in scaled]


def series(kind: str, name: str, colour: str, values: Floats, first: int = 0) -> Series:
    return {"kind": kind, "name": name, "colour": colour, "first": first, "y": _short(values)}


def chart(title: str, note: str, x: Axis, drawn: list[Series]) -> Chart:
    return {"title": title, "note": note, "x": x, "series": drawn}


def blank(title: str, reason: str) -> Chart:
    return chart(title, reason, {}, [])


def forecast(
    mean: Floats,
    low: Floats,
    high: Floats,
    today: date | None = None,
    past: Floats | None = None,
    *,
    step: int = 1,
    sold_out: Sequence[bool] = (),
    events: Sequence[str] = (),
) -> Chart:
    """By `step` days from `today`, after the sales in `past`; without `today`, by period.

    `sold_out` goes with `past`, and `events` with all the days.
    """
    first = 0 if past is None else len(past)
    drawn = [
        series("band", "80% band", "band", high, first) | {"low": _short(low)},
        series("line", "forecast", "main", mean, first),
    ]
    if past is not None and first:
        drawn.insert(0, series("line", "sold", "plain", past))
        if any(sold_out):
            drawn.append(series("arrows", "sold out", "waste", np.where(sold_out, past, np.nan)))
    x = PERIODS if today is None else days_from(today - timedelta(first * step), step)
    note = f"Demand should be in the band 8 {'periods' if not today else 'days' if step == 1 else 'weeks'} in 10."
    return chart("Forecast", note, x, _event_shades(events) + drawn)


def _event_shades(events: Sequence[str]) -> list[Series]:
    if not any(events):
        return []
    shut = [names if CLOSED in names.split(", ") else "" for names in events]
    others = ["" if is_shut else names for names, is_shut in zip(events, shut, strict=True)]
    named = list(dict.fromkeys(name for names in others if names for name in names.split(", ")))
    return [
        series("shade", name, colour, np.array([0 if label else np.nan for label in labels])) | {"labels": labels}
        for name, colour, labels in ((listed(named, 3), "event", others), (CLOSED, "shut", shut))
        if any(labels)
    ]


def by_life_left(stock_by_age: Floats, period: str) -> list[Series]:
    """Closing stock (periods x ages, freshest first) in a few shades, the oldest at the bottom."""
    by_life = stock_by_age[:, ::-1]
    ages = by_life.shape[1]
    starts = [start for start in _LIFE_LEFT if start <= ages]
    drawn, totals = [], np.add.reduceat(by_life, [start - 1 for start in starts], axis=1) if ages else by_life
    for shade, (start, stop) in enumerate(zip(starts, [*starts[1:], ages + 1], strict=False)):
        span = str(start) if stop == start + 1 else f"{start}\N{EN DASH}{stop - 1}"
        name = span if shade else f"1 {period} left"
        drawn.append(series("bars", name, f"life{shade}", totals[:, shade]))
    return drawn


def stock(x: Axis, shades: list[Series], period: str, waste: Floats | None = None) -> Chart:
    thrown = [series("bars", "thrown away", "waste", waste)] if waste is not None and waste.any() else []
    if not any(any(shade["y"]) for shade in thrown + shades):
        return blank(STOCK_TITLE, f"No stock is expected to be carried from one {period} to the next.")
    return chart(STOCK_TITLE, f"Expected at each {period}'s end, later orders included.", x, thrown + shades)


def cost_curve(sizes: Floats, extra_costs: Floats, order: float, is_exact: bool, note: str) -> Chart:
    chosen = int(np.argmin(np.abs(sizes - order)))
    curve = series("dots", "extra cost", "main", extra_costs)
    pin = series("pin", "this order", "pick", extra_costs[:0], chosen) | {"y": curve["y"][chosen : chosen + 1]}
    x = {"values": [round(size, 6) for size in sizes.tolist()], "label": "order"}
    meaning = f"{'Expected' if is_exact else 'Estimated'} cost over the cheapest size shown."
    return chart(COST_TITLE, f"{meaning} {note}".strip(), x, [curve, pin])
