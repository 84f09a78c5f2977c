"""Joins the tables: for each item and location, its demand and its lots, or the reason why it has none."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, TypeVar

import numpy as np

from lotsizing.files.cells import as_text, folded
from lotsizing.files.tables import Reading, Source, read_table
from lotsizing.forecasting.demand import HISTORY_DAYS, Forecast, Sales
from lotsizing.planning.inputs import layouts
from lotsizing.planning.inputs.dated import Place
from lotsizing.planning.inputs.forecasts import Forecasts
from lotsizing.planning.inputs.history import History
from lotsizing.planning.inputs.item import Item, Lot
from lotsizing.planning.inputs.items import Failed, check_item_count, read_items
from lotsizing.planning.inputs.measures import Measures
from lotsizing.planning.inputs.names import Names
from lotsizing.planning.inputs.options import new_reading, telling
from lotsizing.planning.inputs.stock import read_stock
from lotsizing.wording import counted, listed

__all__ = ["Assortment", "Job", "new_reading", "telling"]

Held = TypeVar("Held")

CURRENT_DAYS = 14  # files that are further than this from the calendar's date are taken to be about another time
_LONGEST_FORECAST = 120  # days; a longer one holds fitted values for the past too


@dataclass(frozen=True)
class Job:
    """All that is known of one item at one location."""

    item: Item
    demand: Sales | Forecast
    lots: tuple[Lot, ...] = ()
    warnings: tuple[str, ...] = ()


class Assortment:
    """The items table, to which the other tables are joined. `only` names the items to keep."""

    def __init__(self, source: Source, reading: Reading, only: str | Sequence[str] | None) -> None:
        self.reading = reading
        self.unmatched: dict[str, list[str]] = {}  # by table, the names that the items table lacks
        table = read_table(source, layouts.ITEMS, reading)
        self.items = read_items(table)
        self.names, self.measures = Names(item.name for item in self.items), Measures(self.items)
        if only:
            asked = [as_text(name) for name in (only if isinstance(only, list | tuple | set) else [only])]
            found = self.names.match(asked)
            if unknown := [name for name in asked if name not in found]:
                raise table.error(f"has no item {listed(unknown)}. Check the name given with --item")
            self.names.asked = list(dict.fromkeys(found.values()))
            self.items = [item for item in self.items if item.name in self.names.asked]

    def history(self, source: Source) -> History:
        history = History(
            read_table(source, layouts.HISTORY, self.reading, self.names.known), self.names, self.measures
        )
        self.unmatched["history"] = history.dated.strays
        return history

    def from_history(self, source: Source, today: int | None) -> tuple[int, list[Job | Failed]]:
        """The day to plan, and the jobs."""
        history, now = self.history(source), date.today().toordinal()
        last = history.last_day(today or now)
        if today is None:
            today = (
                now
                if last is None or now - last <= CURRENT_DAYS
                else self._assumed(history.next_day(now) or now, "history")
            )
        sales = history.sales(today, HISTORY_DAYS)
        if last is not None and today - last > self.reading.period_days:
            history.table.note(f"ends on {date.fromordinal(last)}: later days are taken as unknown")
        return today, self.joined(sales, "history")

    def from_forecast(
        self, source: Source, today: int | None, model: str | None, interval: float | None, dispersion: float | None
    ) -> tuple[int, list[Job | Failed]]:
        """The day to plan, and the jobs."""
        table = read_table(source, layouts.FORECAST, self.reading, self.names.known)
        forecasts = Forecasts(table, self.names, self.measures, model, interval)
        self.unmatched["forecast"] = forecasts.dated.strays
        first, last = int(np.nanmin(forecasts.dated.days)), int(np.nanmax(forecasts.dated.days))
        if today is None:
            today = date.today().toordinal()
            if not first - 7 < today <= last + CURRENT_DAYS:
                today = self._assumed(
                    first if last - first < _LONGEST_FORECAST or first > today else last - 13, "forecast"
                )
        if 0 <= last - today < _LONGEST_FORECAST:
            table.note(f"ends on {date.fromordinal(last)}, and is extended by weekday where a plan looks further")
        return today, self.joined(forecasts.forecasts(today, dispersion), "forecast")

    def _assumed(self, day: int, table: str) -> int:
        self.reading.notes.append(
            f"the {table} is not current, so the plan is for {date.fromordinal(day)}. Choose another day with --today"
        )
        return day

    def joined(self, demands: Mapping[Place, Sales | Forecast | str], table: str) -> list[Job | Failed]:
        """A job for each row of the items table. A row with no location stands for every location not listed."""
        by_item = _by_item(demands)
        listed_at = _by_item({(item.name, item.location): None for item in self.items})
        jobs: list[Job | Failed] = []
        for item in self.items:
            found, own = by_item.get(item.name, {}), listed_at[item.name]
            if item.location:
                where = {folded(item.location): item.location}
            else:
                where = {key: location for key, (location, _) in found.items() if key not in own or not key}
            for key, location in (where or {"": ""}).items():
                # A table with no locations can only be about an item that has one location.
                _, demand = found.get(key) or (found.get("") if len(own) == 1 else None) or ("", None)
                if isinstance(item, Failed):
                    jobs.append(replace(item, location=location))
                elif demand is None or isinstance(demand, str):
                    jobs.append(Failed(item.name, location, demand or _absence(table, location, found)))
                else:
                    jobs.append(self._with_findings(Job(replace(item, location=location), demand)))
        check_item_count(len(jobs), f"the {table}")
        self._note_other_locations(by_item, jobs, table)
        return jobs

    def with_stock(self, jobs: list[Job | Failed], source: Source) -> list[Job | Failed]:
        table = read_table(source, layouts.STOCK, self.reading, self.names.known)
        perishable = any(isinstance(job, Job) and job.item.shelf_life for job in jobs)
        stock, self.unmatched["stock"] = read_stock(table, self.names, self.measures, perishable)
        by_item: dict[str, dict[str, tuple[str, list[Any]]]] = {}
        for (name, location), lots in stock.items():
            by_item.setdefault(name, {}).setdefault(folded(location), (location, []))[1].append(lots)
        planned = _by_item(dict.fromkeys(map(_place, jobs)))

        stocked: list[Job | Failed] = []
        bare, pooled = [], []
        for job in jobs:
            name, location = _place(job)
            found, is_alone = by_item.get(name, {}), len(planned[name]) == 1
            if is_alone and not location:  # the fridge and the freezer of one shop
                parts = [part for _, parts in found.values() for part in parts]
                pooled += [name] * (len(found) > 1)
                by_item.pop(name, None)
            else:
                parts = [part for key in {folded(location), ""} for part in found.get(key, ("", []))[1]]
            faults = [part for part in parts if isinstance(part, str)]
            if location and not is_alone and "" in found:
                faults.append(f"{table.label}: has stock of it with no location, and it has several. Add the location")
            if isinstance(job, Failed) or faults:
                stocked.append(job if isinstance(job, Failed) else Failed(name, location, faults[0]))
                continue
            elsewhere = [spelt for key, (spelt, _) in found.items() if key not in planned[name]]
            warnings = (f"has stock only at {listed(elsewhere, 3)}, which was left out",) * bool(
                elsewhere and not parts
            )
            lots_held = tuple(lot for part in parts for lot in part)
            stocked.append(self._with_findings(replace(job, lots=lots_held, warnings=(*job.warnings, *warnings))))
            bare += [_label(name, location)] * (not parts)
        if bare:
            table.note(f"has no row for {listed(bare)}: taken as no stock")
        if pooled:
            table.note(f"added up the locations of {counted(len(pooled), 'item')}, since the other tables name none")
        self._note_other_locations(by_item, jobs, "stock")
        return stocked

    def _with_findings(self, job: Job) -> Job:
        """`job` with what the tables read so far showed: whether its item is weighed, and the warnings for its row."""
        warnings = dict.fromkeys((*job.warnings, *self.reading.warnings_for(job.item.name, job.item.location)))
        return replace(job, item=self.measures.settled(job.item), warnings=tuple(warnings))

    def _note_other_locations(
        self, by_item: Mapping[str, Mapping[str, tuple[str, Any]]], jobs: list[Job | Failed], table: str
    ) -> None:
        planned = _by_item(dict.fromkeys(map(_place, jobs)))
        others = [
            _label(name, location)
            for name in planned
            for key, (location, _) in by_item.get(name, {}).items()
            if key and key not in planned[name]
        ]
        if others:
            self.unmatched[table] = [*self.unmatched[table], *others]
            self.reading.notes.append(f"in the {table} but not in the items table, and left out: {listed(others)}")


def _by_item(places: Mapping[Place, Held]) -> dict[str, dict[str, tuple[str, Held]]]:
    """By item and by location however it is spelt: that spelling, and what is held for the place."""
    grouped: dict[str, dict[str, tuple[str, Held]]] = {}
    for (name, location), held in places.items():
        grouped.setdefault(name, {})[folded(location)] = (location, held)
    return grouped


def _place(job: Job | Failed) -> Place:
    item = job.item if isinstance(job, Job) else job
    return item.name, item.location


def _label(name: str, location: str) -> str:
    return f"{name} at {location}" if location else name


def _absence(table: str, location: str, found: Mapping[str, Any]) -> str:
    if "" in found:
        return f"the {table} has no location for it, and it has several. Add a location column"
    where = f" at {location}" if location and found else ""
    return f"it is not in the {table}{where}. Add it there, or check how its name is spelt"
