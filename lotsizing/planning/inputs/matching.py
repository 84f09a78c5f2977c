"""Finds each row of the items table in a table that is kept by item and location."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from lotsizing.files.cells import folded
from lotsizing.planning.inputs.item import Item, Place
from lotsizing.planning.inputs.items import Failed
from lotsizing.planning.inputs.job import Job

Held = TypeVar("Held")


@dataclass(frozen=True)
class Match(Generic[Held]):
    """An item at one location, with the place at which a table has it and what that holds, or else why it has none."""

    item: Item | Failed
    place: Place | None
    held: Held | str


def matched(items: Sequence[Item | Failed], held: Mapping[Place, Held | str], table: str) -> list[Match[Held]]:
    """A match for each row of the items table. A row with no location stands for every location not listed."""
    by_item = grouped(held)
    listed_at = grouped({(item.name, item.location): None for item in items})
    everywhere = {folded(location): location for name, location in held if name in listed_at and location}
    matches: list[Match[Held]] = []
    for item in items:
        found, own = by_item.get(item.name, {}), listed_at[item.name]
        if item.location:
            where = {folded(item.location): item.location}
        elif not found and table == "history" and isinstance(item, Item) and item.expected_sales is not None:
            where = {key: location for key, location in everywhere.items() if key not in own}
        else:
            where = {key: location for key, (location, _) in found.items() if key not in own or not key}
        for key, location in (where or {"": ""}).items():
            placed = item if location == item.location else replace(item, location=location)
            # A table with no locations can only be about an item that has one location.
            if entry := found.get(key) or (found.get("") if len(own) == 1 else None):
                matches.append(Match(placed, (item.name, entry[0]), entry[1]))
            elif "" in found:
                reason = f"the {table} has no location for it, and it has several. Add a location column"
                matches.append(Match(placed, (item.name, ""), reason))
            else:
                matches.append(Match(placed, None, _absence(table, location, found)))
    return matches


def grouped(places: Mapping[Place, Held]) -> dict[str, dict[str, tuple[str, Held]]]:
    """By item and by location however it is spelt: that spelling, and what is held for the place."""
    by_item: dict[str, dict[str, tuple[str, Held]]] = {}
    for (name, location), held in places.items():
        by_item.setdefault(name, {})[folded(location)] = (location, held)
    return by_item


def place_of(job: Job | Item | Failed) -> Place:
    item = job.item if isinstance(job, Job) else job
    return item.name, item.location


def label(name: str, location: str) -> str:
    return f"{name} at {location}" if location else name


def _absence(table: str, location: str, found: Mapping[str, Any]) -> str:
    where = f" at {location}" if location and found else ""
    if_new = ". If it is new, give its expected_sales in the items table" * (table == "history")
    return f"it is not in the {table}{where}. Add it there, or check how its name is spelt{if_new}"


def failure(match: Match[Any]) -> Failed:
    return (
        match.item if isinstance(match.item, Failed) else Failed(*place_of(match.item), match.held, match.item.supplier)
    )
