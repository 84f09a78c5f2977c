"""The days that the history and the events single out: promotions, closures, holidays, and days with no record."""

from __future__ import annotations

from datetime import date

import numpy as np

from lotsizing.forecasting.events import Schedule
from lotsizing.forecasting.model import Forecaster
from lotsizing.planning.inputs.history import Record

_LEAST_SILENCE = {1: 3, 7: 2}  # periods, by their length: an export may well lag by less


def promotions_from(record: Record, today: int) -> list[int]:
    """The promotions that the history marks from `today` on. A shop plans those, and so knows of them ahead."""
    marks = [] if record.promotion is None else (record.first + record.period * record.promotion.nonzero()[0]).tolist()
    return [day for day in (*marks, *record.promotions_ahead) if day >= today]


def silence_warning(forecaster: Forecaster, today: int) -> list[str]:
    """A warning if the history stops short of `today` by several periods in which the item would have sold."""
    sales, period = forecaster.sales, forecaster.sales.period
    if (gap := (today - sales.stop) // period) < _LEAST_SILENCE[period]:
        return []
    recent = sales.before(today, 4 * 7)
    weekdays = (recent.first + period * np.flatnonzero(recent.quantity > 0)) % 7
    is_due = np.isin((sales.stop + period * np.arange(gap)) % 7, weekdays) & ~forecaster.schedule.closed(
        sales.stop, gap
    )
    return [
        f"the history has nothing after {date.fromordinal(sales.stop - 1)}, and trade is taken to have gone on as "
        "usual: bring it up to date, or if the place is closed add a 'closed' event with --events"
    ] * bool(is_due.sum() >= _LEAST_SILENCE[period])


def days_off(schedule: Schedule, span: range) -> tuple[frozenset[int], frozenset[int]]:
    """The closed periods and the public holidays among the ordinals `span`."""
    closed = span.start + span.step * np.flatnonzero(schedule.closed(span.start, len(span)))
    holidays = schedule.diary.holidays(span.start, span.stop - span.start)
    return frozenset(closed.tolist()), frozenset(span.start + day for day in holidays)
