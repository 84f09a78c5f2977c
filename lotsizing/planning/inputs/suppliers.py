"""Reads the suppliers table, and sorts the items into one group for each supplier and location."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from lotsizing.errors import LotSizingError
from lotsizing.files.cells import folded
from lotsizing.files.tables import Source, Table, read_table
from lotsizing.model.whole_numbers import MAX_UNITS
from lotsizing.planning.inputs import fields, layouts
from lotsizing.planning.inputs.assortment import Assortment
from lotsizing.planning.inputs.items import Failed
from lotsizing.planning.inputs.job import Job
from lotsizing.planning.inputs.names import Names, drop_other_rows, overlong_rows
from lotsizing.planning.inputs.supplier import WEEK, Supplier, Terms
from lotsizing.wording import figure, listed

NOBODY = Supplier("")  # of the items that name none


@dataclass(frozen=True)
class Group:
    """The items that share an order, and their `places` among all the jobs."""

    supplier: Supplier
    location: str = ""
    jobs: list[Job | Failed] = field(default_factory=list)
    places: list[int] = field(default_factory=list)

    @property
    def is_tied(self) -> bool:
        """Whether its items must be planned together."""
        return self.supplier.terms.tie_items

    def parts(self, size: int) -> list[Group]:
        """The group whole if it is tied, and else in parts of `size` items.

        Items with the same shelf life and lead time go together, since a solver can then use its tables again.
        """
        if self.is_tied:
            return [self]
        kinds = [
            (0, 0) if isinstance(job, Failed) else (job.item.shelf_life or 0, job.item.lead_time) for job in self.jobs
        ]
        order = sorted(range(len(kinds)), key=kinds.__getitem__, reverse=True)
        jobs, places = [self.jobs[at] for at in order], [self.places[at] for at in order]
        return [
            replace(self, jobs=jobs[at : at + size], places=places[at : at + size]) for at in range(0, len(jobs), size)
        ]


def read_suppliers(table: Table, known: Sequence[str]) -> dict[str, dict[str, Supplier | str]]:
    """By name and by folded location, the supplier or what is wrong with its row. `known` are names that items use."""
    name_at, location_at = table.require("supplier"), table.find("location")
    table.name_columns.update(table.candidates("supplier"), table.candidates("location"))
    drop_other_rows(table, name_at, None, known)
    if not len(table):
        raise table.error("has no suppliers below its header. Add a row for each, or leave out --suppliers")
    fee, free_from, min_value = (fields.money(table, name) for name in ("delivery_fee", "free_from", "min_value"))
    max_cases, lead_time = fields.number(table, "max_cases", 1, MAX_UNITS), fields.lead_time(table)
    order_days, delivery_days = (fields.weekdays(table, name) for name in ("order_days", "delivery_days"))
    # A misspelt header would otherwise make a fee or a minimum vanish with only a note.
    unread = [f"'{table.header[at]}'" for at in table.unused() if table.holds_numbers(at)]
    has_terms = any(cells.column is not None for cells in (fee, min_value, max_cases))

    def read(row: int, name: str) -> Supplier:
        free, lead = free_from[row], lead_time[row]
        terms = Terms(
            fee[row] or 0.0, math.inf if free is None else free, min_value[row] or 0.0, max_cases[row] or math.inf
        )
        warnings = [lead.warning if lead else ""]
        if terms.fee and free == 0:
            warnings.append("free_from is 0, so the delivery_fee is never charged. Leave it blank if it always is")
        if free and not terms.fee:
            warnings.append("it has a free_from but no delivery_fee, so every delivery is taken as free")
        if unread and not has_terms:
            warnings.append(f"{listed(unread, 3)} not used. If one is a fee, give --column delivery_fee=HEADER")
        return Supplier(
            name,
            terms,
            order_days[row] or WEEK,
            delivery_days[row] or WEEK,
            lead.periods if lead else None,
            bool(lead and lead.in_working_days),
            tuple(filter(None, warnings)),
        )

    found: dict[str, dict[str, Supplier | str]] = {}
    spellings: dict[str, str] = {}
    slipped = overlong_rows(table)
    for row in range(len(table)):
        name = spellings.setdefault(folded(table.cell(row, name_at)), table.cell(row, name_at))
        location = "" if location_at is None else folded(table.cell(row, location_at))
        supplier: Supplier | str
        try:
            supplier = slipped.get(row) or read(row, name)
        except LotSizingError as error:
            supplier = str(error)
        if found.setdefault(name, {}).setdefault(location, supplier) != supplier:
            found[name][location] = f"{table.place(row)}: {name} is listed again, with other values. Keep one row"
    return found


def grouped(shop: Assortment, jobs: Sequence[Job | Failed], source: Source | None) -> list[Group]:
    """The jobs by supplier and location, on the supplier's calendar. The last group holds those with no supplier."""
    if source is None:
        return [Group(NOBODY, "", list(jobs), list(range(len(jobs))))]
    named = {(item.name, folded(item.location)): item.supplier for item in shop.items}
    spelt = list(dict.fromkeys(filter(None, named.values())))
    table = read_table(source, layouts.SUPPLIERS, shop.reading, spelt)
    if not spelt and not shop.names.asked:
        raise table.error(
            "no item has a supplier. Add the column supplier to the items table, or leave out --suppliers"
        )
    suppliers = read_suppliers(table, spelt)
    matched = Names(suppliers).match(spelt)
    if not shop.names.asked and (idle := [name for name in suppliers if name not in set(matched.values())]):
        table.note(f"no item has the supplier {listed(idle)}")

    groups: dict[tuple[str, str], Group] = {}
    alone, spellings = Group(NOBODY), dict[str, str]()
    for place, job in enumerate(jobs):
        item = job.item if isinstance(job, Job) else job
        where = folded(item.location)
        given = named.get((item.name, where), named.get((item.name, ""), ""))
        name, group = matched.get(given) or spellings.setdefault(folded(given), given), alone
        rows = suppliers.get(name, {})
        row = rows.get(where) or rows.get("") or (next(iter(rows.values())) if len(rows) == 1 and not where else None)
        if isinstance(job, Failed):
            job = replace(job, supplier=name)
        elif isinstance(row, str):
            job = Failed(item.name, item.location, row, supplier=name)
        elif row is not None:
            job = _supplied(job, row)
        elif name:
            at = f" for {item.location or 'an item with no location'}" if rows else ""
            lacking = f"its supplier {name} is not in {table.label}{at}, so it is planned alone, with no delivery fee"
            job = replace(job, item=replace(job.item, supplier=name), warnings=(*job.warnings, lacking))
        if name:
            supplier = row if isinstance(row, Supplier) else Supplier(name)
            group = groups.setdefault((name, where), Group(supplier, item.location))
        group.jobs.append(job)
        group.places.append(place)
    return [*groups.values(), alone]


def _supplied(job: Job, supplier: Supplier) -> Job | Failed:
    """An item keeps its own lead time if it has one, and only those of its own days that the supplier has too."""
    item, warnings = replace(job.item, supplier=supplier.name), job.warnings
    for name in ("order_days", "delivery_days"):
        if job.period == 1 and not getattr(item, name) & getattr(supplier, name):
            reason = (
                f"its {name} and those of {supplier.name} have no day in common. Correct one, or leave its own blank"
            )
            return Failed(item.name, item.location, reason, supplier=supplier.name)
    order_days, delivery_days = item.order_days & supplier.order_days, item.delivery_days & supplier.delivery_days
    item = replace(item, order_days=order_days or WEEK, delivery_days=delivery_days or WEEK)
    if supplier.lead_time is not None and not item.has_lead_time:
        item = replace(item, lead_time=supplier.lead_time, lead_in_working_days=supplier.lead_in_working_days)
    if item.fixed_cost and item.fixed_cost == supplier.terms.fee:
        warnings += (
            f"its fixed_cost of {figure(item.fixed_cost)} is charged on top of the same delivery_fee of "
            f"{supplier.name}. If they are one fee, clear the fixed_cost",
        )
    return replace(job, item=item, warnings=warnings)
