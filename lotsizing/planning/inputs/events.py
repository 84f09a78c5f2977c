"""Reads the events table: closures, promotions, the user's own events, and measured drivers."""

from __future__ import annotations

import math
import re
from collections.abc import Collection

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.files.cells import folded
from lotsizing.files.tables import Table
from lotsizing.forecasting.events import CLOSED, PROMOTION, Event
from lotsizing.model.demand import Floats
from lotsizing.planning.inputs.item import Place
from lotsizing.planning.inputs.names import Names, overlong_rows
from lotsizing.wording import counted, listed

_MOST_EFFECT = 1000
_DATE = "a date, such as 2025-03-31"
_EFFECT = f"a factor from 0 to {_MOST_EFFECT}, such as 1.3, or a change with its sign, such as +30% or -20%"
_TIMES = ("x", "\N{MULTIPLICATION SIGN}")
_LIKE_CLOSED = re.compile(r"\b(?:clos(?:e|ed|ure|ing)|shut|geschlossen|ruhetag|ferm[eé]|cerrado|gesloten|chiuso)\b")


def read_events(table: Table, places: Collection[Place]) -> tuple[list[Event], list[str]]:
    """The events of `places`, spelt as they are, and the names of the items and locations that are not among them.

    A fault in any row is raised: one closure that is lost can spoil every order.
    """
    name_at, date_at = table.require("event"), table.require("date")
    item_at, location_at, end_at, effect_at, value_at = map(table.find, ("item", "location", "end", "effect", "value"))
    table.name_columns.update(at for at in (name_at, date_at, item_at, location_at, end_at) if at is not None)
    for fault in overlong_rows(table).values():
        raise LotSizingError(fault)

    def refuse(faulty: np.ndarray, column: int | None, wanted: str) -> None:
        if column is not None and faulty.any():
            raise LotSizingError(table.fault(int(faulty.argmax()), column, wanted))

    spelt, name_index = table.texts(name_at)
    spelt = [name.strip(" .!*") for name in spelt]
    names = np.array([folded(name) for name in spelt], dtype=object)[name_index]
    refuse(names == "", name_at, f"a name, such as {CLOSED} or {PROMOTION}")
    dates = [at for at in (date_at, end_at) if at is not None]
    firsts = table.days(date_at, dates)
    refuse(~np.isfinite(firsts), date_at, _DATE)
    lasts = firsts if end_at is None else table.days(end_at, dates)
    refuse(np.isinf(lasts), end_at, f"{_DATE}, or blank for one day")
    refuse(lasts < firsts, end_at, f"the last day of the event, which is not before its {table.header[date_at]}")
    lasts = np.fmax(lasts, firsts)

    blank = np.full(len(table), np.nan)
    effects = blank if effect_at is None else _effects(table, effect_at)
    values = blank if value_at is None else table.measured(value_at, "value").values
    refuse((effects < 0) | (effects > _MOST_EFFECT), effect_at, _EFFECT)
    refuse(np.isinf(values), value_at, "a number, or blank")
    refuse(
        (names == CLOSED) & (effects > 0), effect_at, "blank. For a day with less trade, give the event another name"
    )
    refuse((names == CLOSED) & ~np.isnan(values), value_at, "blank. List only the days that are closed")
    refuse(~np.isnan(effects) & ~np.isnan(values), value_at, "blank, since the row states its effect")
    effects = np.where(names == CLOSED, np.nan, effects)

    drivers = set(names[~np.isnan(values)])
    unmeasured = np.array([name in drivers for name in names], dtype=bool) & np.isnan(values) & np.isnan(effects)
    if unmeasured.any():
        table.note(f"left out {counted(unmeasured.sum(), 'row')} of {listed(set(names[unmeasured]))} with no value")
    for name in dict.fromkeys(names[np.isnan(effects)]):
        if name != CLOSED and _LIKE_CLOSED.search(name):
            table.note(f"'{name}' is learnt from its past dates. If it means no demand or deliveries, call it {CLOSED}")

    items, item_index = table.texts(item_at)
    locations, location_index = table.texts(location_at)
    item_names = Names(name for name, _ in places)
    matched = item_names.match([name for name in items if name]) | {"": ""}
    spellings: dict[str, set[str]] = {"": {""}}
    for _, location in places:
        spellings.setdefault(folded(location), set()).add(location)
    strays = [name for name in items if name not in matched]
    strays += [location for location in locations if folded(location) not in spellings]
    if strays:
        table.note(f"no other table has {listed(strays)}, so those events were left out. Check the spelling")

    where = [sorted(spellings.get(folded(location), ())) for location in locations]
    columns = (name_index, firsts, lasts, item_index, location_index, effects, values)
    events = [
        Event(spelt[name], int(first), int(last), matched[items[item]], location, _given(effect), _given(value))
        for name, first, last, item, at, effect, value in zip(*(c[~unmeasured].tolist() for c in columns), strict=True)
        if items[item] in matched
        for location in where[at]
    ]
    return events, strays


def _effects(table: Table, column: int) -> Floats:
    """The factors. A bare 30% may mean 0.3 or 1.3, and is left unread."""
    measured = table.measured(column, "effect")
    is_percent = np.array([unit.kind == "percent" for unit in measured.units], dtype=bool)[measured.unit_at]
    is_plain = np.array([not unit or unit.text.lower() in _TIMES for unit in measured.units], dtype=bool)[
        measured.unit_at
    ]
    is_signed = table.matching(column, lambda text: text.startswith(("+", "-", "\N{MINUS SIGN}")))
    factors = np.where(is_percent, 1 + measured.values / 100, measured.values)
    return np.where(np.where(is_signed, is_percent, is_plain) | np.isnan(factors), factors, np.inf)


def _given(number: float) -> float | None:
    return None if math.isnan(number) else number
