"""What a page holds, whichever command it is for: a summary, then a row and a card for each item or problem."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from lotsizing.wording import counted, figure, listed

Chart = dict[str, Any]  # see charts.py
Cell = str | tuple[str, float]  # a text, with the number to sort by unless the text starts with it
Table = list[list[str]]  # with its headers first

LOW_FILL_RATE = 0.9
_LEAST_SHARED = 5  # items with one warning, before it counts as being about the whole range


class Column(NamedTuple):
    title: str
    is_text: bool = False
    is_minor: bool = False  # left out on a narrow screen


class Tile(NamedTuple):
    value: str
    label: str


class Heading(NamedTuple):
    """What stands above a group of entries in the list."""

    title: str
    totals: str = ""
    text: str = ""


@dataclass
class Card:
    headline: str = ""
    facts: list[str] = field(default_factory=list)
    table: Table = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass
class Entry:
    """An entry needs attention if it has `reasons`. Failures come first, and then the highest `stake`."""

    name: str
    cells: list[Cell]
    card: Callable[[], Card] = Card  # made when it is written, so that a large assortment never has them all in memory
    reasons: list[str] = field(default_factory=list)
    stake: float = 0.0
    failed: bool = False
    group: int = 0  # its place in the page's `groups`, if there are any


@dataclass
class Summary:
    title: str
    table: Table
    footing: str
    charts: list[Chart] = field(default_factory=list)


@dataclass
class Page:
    title: str
    noun: str  # what an entry is
    list_title: str
    tiles: list[Tile]
    columns: list[Column]
    entries: list[Entry]
    guide: list[str]  # how to read the figures
    summary: Summary | None = None
    groups: list[Heading] = field(default_factory=list)
    alerts: list[str] = field(default_factory=list)  # about the whole range
    notes: list[str] = field(default_factory=list)


def label(item: str, location: str) -> str:
    return f"{item} at {location}" if location else item


@lru_cache(maxsize=512)
def day(when: date) -> str:
    return f"{when:%a} {when.day} {when:%b}"


def full_day(when: date) -> str:
    return f"{when.day} {when:%B %Y}"


def shown(value: float | None, spec: str = "z,.2f") -> str:
    return "" if value is None else format(value, spec)


def about(value: float) -> str:
    """An expected quantity, with no more digits than it deserves."""
    return figure(round(value, 2 if value < 1 else 1 if value < 100 else 0))


def sentence(text: str) -> str:
    """A message as a sentence. One that starts with a name such as max_order keeps its spelling."""
    first = text.partition(" ")[0]
    return (text[0].upper() + text[1:] if first.isalpha() else text).removesuffix(".") + "."


def shared_warnings(warnings_by_item: Sequence[Iterable[str]]) -> dict[str, int]:
    """The warnings that most items have, with their counts. Said for each, they would bury the ones that differ."""
    counts = Counter(text for warnings in warnings_by_item for text in dict.fromkeys(warnings))
    return {text: count for text, count in counts.items() if count >= max(_LEAST_SHARED, len(warnings_by_item) / 2)}


def range_alerts(shared: dict[str, int], unmatched: dict[str, list[str]]) -> list[str]:
    return [f"For {counted(count, 'item')}: {text}." for text, count in shared.items()] + [
        f"In the {table} table but not in the items table, so left out: {listed(names)}."
        for table, names in unmatched.items()
        if names
    ]
