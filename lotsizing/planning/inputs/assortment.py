"""Joins the tables: for each item and location, its demand and its lots, or the reason why it has none."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from lotsizing.files.cells import as_text, folded
from lotsizing.files.tables import Reading, Source, Table, read_table
from lotsizing.forecasting.demand import HISTORY_DAYS, Sales
from lotsizing.forecasting.events import PROMOTION, Calendar, Event
from lotsizing.forecasting.given import GivenForecast
from lotsizing.forecasting.model import Forecaster, Series, fit
from lotsizing.forecasting.public_holidays import checked_region
from lotsizing.planning.inputs import layouts
from lotsizing.planning.inputs.days import days_off, promotions_from, silence_warning
from lotsizing.planning.inputs.events import read_events
from lotsizing.planning.inputs.forecasts import Forecasts
from lotsizing.planning.inputs.history import History, Record
from lotsizing.planning.inputs.item import Item, Place
from lotsizing.planning.inputs.items import Failed, check_item_count, read_items
from lotsizing.planning.inputs.job import Job
from lotsizing.planning.inputs.matching import Held, Match, failure, grouped, label, matched, place_of
from lotsizing.planning.inputs.measures import Measures
from lotsizing.planning.inputs.names import Names
from lotsizing.planning.inputs.sold_out import Marked, marked
from lotsizing.planning.inputs.stock import read_stock
from lotsizing.planning.inputs.stock_book import StockBook
from lotsizing.wording import counted, listed

CURRENT_DAYS = 14  # files that are further than this from the calendar's date are taken to be about another time
_LONGEST_FORECAST = 120  # days; a longer one holds fitted values for the past too
_DAYS_AHEAD = 1200  # of closures and holidays: the longest lead time, horizon and wait for a delivery
_NO_FIGURE = ": has no figure for it from"


class Assortment:
    """The items table, to which the other tables are joined. `only` names the items to keep.

    With `whole_suppliers` the items that share a supplier with one of those are kept too, since their orders hang
    together. With no items table, every name in the history is an item, which can be forecast but not planned.
    """

    def __init__(
        self,
        source: Source | None,
        reading: Reading,
        only: str | Sequence[str] | None,
        events: Source | None = None,
        holidays: str | None = None,
        whole_suppliers: bool = False,
    ) -> None:
        self.reading, self._events = reading, events
        self._region = None if holidays is None else checked_region(holidays)
        self.unmatched: dict[str, list[str]] = {}  # by table, the names that the items table lacks
        self._not_sales: set[str] = set()  # headers that may as well be the weather's as an item's
        self._books: dict[Place, StockBook] = {}
        self._days_off: dict[object, tuple[frozenset[int], frozenset[int]]] = {}
        self._asked = [
            as_text(name) for name in (only if isinstance(only, list | tuple | set) else [only] * bool(only))
        ]
        self.shown: list[str] = []  # the names asked for, as the items table spells them
        self.items: list[Item | Failed] = []
        self.names, self.measures = Names.any(), Measures()
        if source is None:
            self.names.asked = self._asked
        else:
            table = read_table(source, layouts.ITEMS, reading)
            self.items = read_items(table)
            self.names, self.measures = Names(item.name for item in self.items), Measures(self.items)
            self._choose(self.names, table)
            if whole_suppliers and self.shown:
                suppliers = {folded(item.supplier) for item in self.items if item.name in self.shown} - {""}
                sharing = [item.name for item in self.items if folded(item.supplier) in suppliers]
                self.names.asked = list(dict.fromkeys([*self.shown, *sharing]))

    def _choose(self, names: Names, table: Table) -> None:
        found = names.match(self._asked)
        if unknown := [name for name in self._asked if name not in found]:
            raise table.error(f"has no item {listed(unknown)}. Check the name given with --item")
        self.names.asked = self.shown = list(dict.fromkeys(found.values()))

    def history(self, source: Source) -> History:
        table = read_table(source, layouts.HISTORY, self.reading, self.names.known)
        history = History(table, self.names, self.measures)
        self.unmatched["history"] = history.dated.strays
        if history.dated.columns is not None and history.dated.days.shape[1] == 1:  # a column for each item
            self._not_sales = set(history.dated.strays)
        if self.names.is_open:
            self.items = [Item(name, None, 0.0, None, location) for name, location in history.dated.places]
            self._choose(Names(item.name for item in self.items), table)
            if history.remarks.keys() & {"delivered", "sold_out", "left"} == {"delivered"}:
                table.note("its deliveries show the sold-out days only with each item's shelf life: give --items")
        return history

    def from_history(self, source: Source, today: int | None) -> tuple[int, list[Job | Failed]]:
        """The day to plan, and the jobs."""
        history, now = self.history(source), date.today().toordinal()
        last = history.last_day(today or now)
        if today is None:
            is_current = last is None or now - last <= CURRENT_DAYS
            today = now if is_current else self._assumed(history.next_day(now) or now, "history")
        records = history.records(today, HISTORY_DAYS)
        if last is not None and today - last > self.reading.period_days:
            history.table.note(f"ends on {date.fromordinal(last)}: later days are taken as unknown")
        return today, self.fitted(records, today)

    def fitted(self, records: Mapping[Place, Record | str], today: int) -> list[Job | Failed]:
        """The jobs, with forecasters that have borrowed from the sales before `today`.

        Every series of the history takes part, so that no order depends on which items were asked for.
        """
        period, matches = self.reading.period_days, matched(self.items, records, "history")
        series: dict[Place, Series] = {}
        marks: dict[Place, Marked] = {}
        promotions: list[Event] = []
        taken = {match.place for match in matches} | {place for place in records if place[0] in self._not_sales}
        others = [Match(Failed(*place, ""), place, record) for place, record in records.items() if place not in taken]
        for match in (*matches, *others):
            place, item = place_of(match.item), match.item if isinstance(match.item, Item) else None
            if isinstance(match.held, Record):
                marks[place] = marked(match.held, None if self.names.is_open else item)
                promotions += [
                    Event(PROMOTION, day, day + period - 1, *place) for day in promotions_from(match.held, today)
                ]
            elif item and item.expected_sales is not None and (match.place is None or _NO_FIGURE in match.held):
                marks[place] = Marked(Sales.none(today, period))
            else:
                continue
            series[place] = Series(*place, marks[place].sales, item.expected_sales if item else None)

        calendar = self._calendar([*series, *(place_of(match.item) for match in matches)], promotions)
        forecasters = dict(zip(series, fit(list(series.values()), calendar, today), strict=True))
        self._books = {place: mark.book for place, mark in marks.items() if mark.book}
        jobs: list[Job | Failed] = []
        for match in self._kept(matches, records, "history"):
            if isinstance(match.item, Item) and (place := place_of(match.item)) in forecasters:
                sales = marks[place].sales
                span = range(min(sales.first, today), max(sales.stop, today) + _DAYS_AHEAD, period)
                jobs.append(
                    self._job(
                        match.item,
                        forecasters[place],
                        span,
                        (*marks[place].warnings, *silence_warning(forecasters[place], today)),
                    )
                )
            else:
                jobs.append(failure(match))
        return jobs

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
                today = self._assumed(first if first > today else forecasts.first_future_day(), "forecast")
        if 0 <= last - today < _LONGEST_FORECAST:
            how = "by weekday" if self.reading.period_days == 1 else "with its last week"
            table.note(f"ends on {date.fromordinal(last)}, and is extended {how} where a plan looks further")
        given = forecasts.forecasts(today, dispersion)
        matches = matched(self.items, given, "forecast")
        calendar = self._calendar([*given, *(place_of(match.item) for match in matches)], [])
        span = range(today, today + _DAYS_AHEAD, calendar.period)
        return today, [
            failure(match)
            if isinstance(match.item, Failed) or isinstance(match.held, str)
            else self._job(match.item, GivenForecast(match.held, calendar.of(*place_of(match.item))), span)
            for match in self._kept(matches, given, "forecast")
        ]

    def _assumed(self, day: int, table: str) -> int:
        self.reading.notes.append(
            f"the {table} is not current, so the plan is for {date.fromordinal(day)}. Choose another day with --today"
        )
        return day

    def _calendar(self, places: Sequence[Place], promotions: Sequence[Event]) -> Calendar:
        events: list[Event] = []
        if self._events is not None:
            table = read_table(self._events, layouts.EVENTS, self.reading, self.names.known)
            events, self.unmatched["events"] = read_events(table, places)
        return Calendar([*events, *promotions], self._region, self.reading.period_days)

    def _job(self, item: Item, demand: Forecaster | GivenForecast, span: range, warnings: tuple[str, ...] = ()) -> Job:
        key = (demand.schedule.diary, span)  # most items share one
        if key not in self._days_off:
            self._days_off[key] = days_off(demand.schedule, span)
        return self._with_findings(Job(item, demand, (), warnings, *self._days_off[key]))

    def _kept(self, matches: list[Match[Held]], held: Mapping[Place, Any], table: str) -> list[Match[Held]]:
        """The matches of the items that were asked for."""
        asked = set(self.names.asked)
        kept = [match for match in matches if not asked or match.item.name in asked]
        check_item_count(len(kept), f"the {table}")
        self._note_other_locations(grouped(held), [match.item for match in kept], table)
        return kept

    def with_stock(self, jobs: list[Job | Failed], source: Source, today: int) -> list[Job | Failed]:
        table = read_table(source, layouts.STOCK, self.reading, self.names.known)
        perishable = not self._books and any(isinstance(job, Job) and job.item.shelf_life for job in jobs)
        stock, self.unmatched["stock"] = read_stock(table, self.names, self.measures, perishable)
        by_item: dict[str, dict[str, tuple[str, list[Any]]]] = {}
        for (name, location), lots in stock.items():
            by_item.setdefault(name, {}).setdefault(folded(location), (location, []))[1].append(lots)
        planned = grouped(dict.fromkeys(map(place_of, jobs)))

        stocked: list[Job | Failed] = []
        bare, pooled = [], []
        for job in jobs:
            name, location = place_of(job)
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
                stocked.append(job if isinstance(job, Failed) else Failed(name, location, faults[0], job.item.supplier))
                continue
            elsewhere = [spelt for key, (spelt, _) in found.items() if key not in planned[name]]
            warnings = (f"has stock only at {listed(elsewhere, 3)}, which was left out",) * bool(
                elsewhere and not parts
            )
            lots_held = tuple(lot for part in parts for lot in part)
            if job.item.shelf_life and (book := self._books.get((name, location))):
                lots_held = tuple(book.dated(lots_held, job.item.shelf_life, today))
            stocked.append(self._with_findings(replace(job, lots=lots_held, warnings=(*job.warnings, *warnings))))
            bare += [label(name, location)] * (not parts)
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
        self, by_item: Mapping[str, Mapping[str, tuple[str, Any]]], jobs: Sequence[Job | Item | Failed], table: str
    ) -> None:
        planned = grouped(dict.fromkeys(map(place_of, jobs)))
        others = [
            label(name, location)
            for name in planned
            for key, (location, _) in by_item.get(name, {}).items()
            if key and key not in planned[name]
        ]
        if others:
            self.unmatched[table] = [*self.unmatched[table], *others]
            self.reading.notes.append(f"in the {table} but not in the items table, and left out: {listed(others)}")
