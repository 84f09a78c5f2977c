"""What a header says: which field it names, and in what unit."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, Literal

from lotsizing.files.cells import CURRENCY, as_text, folded
from lotsizing.files.units import GOODS, NO_UNIT, Kind, Unit, read_unit

Holds = Literal["amount", "money", "duration", "share", "date", "yes or no"]

_KINDS: dict[Holds | None, frozenset[Kind]] = {
    "amount": GOODS | {"none"},
    "money": GOODS | {"none", "money", "percent", "time"},  # `Price (kg)` is a price per kg
    "duration": frozenset({"time", "working days"}),
    "share": frozenset({"percent"}),
}
_BRACKET = re.compile(r"(.*?)\s*[(\[]([^)\]]*)[)\]]\s*")
_OTHER_SCALE = re.compile(r"hour|hrs|\bh\b|week|wk|month|year|000|cent")


@dataclass(frozen=True)
class Layout:
    """A kind of table: what it and its sheet are called, and the usual headers of each field, best first.

    `holds` says what the cells of a field are, so that a column of something else is not taken for it.
    """

    names: tuple[str, ...]
    columns: Mapping[str, Sequence[str]]
    holds: Mapping[str, Holds] = field(default_factory=dict)
    may_be_json: bool = False

    @cached_property
    def keys(self) -> frozenset[str]:
        return frozenset(header_key(header) for usual in self.columns.values() for header in usual)


@dataclass(frozen=True)
class Meaning:
    """One way to read a header. It is `loose` if words were taken for a unit that no brackets mark as one."""

    key: str
    unit: Unit = NO_UNIT
    loose: bool = False


def header_key(header: Any) -> str:
    """`Shelf Life`, `shelf_life` and `SHELF-LIFE` are one header."""
    return re.sub(r"[\W_]+", "", folded(as_text(header)))


def header_words(header: str) -> list[str]:
    """The words and signs of a header, also of one such as `SoldUnits`."""
    return re.findall(r"[^\W_]+|[%/$€£¥₹₽₩₺]", folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header)))


@lru_cache(maxsize=4096)
def meanings(header: str) -> tuple[Meaning, ...]:
    """The header as it stands, and then without each run of words that may be its unit."""
    found = [Meaning(header_key(header))]
    if len(header) > 200:
        return tuple(found)
    if bracket := _BRACKET.fullmatch(header):
        unit = read_unit(bracket[2])
        if unit.kind != "unknown" or not _OTHER_SCALE.search(folded(bracket[2])):
            found.append(Meaning(header_key(bracket[1]), unit))
            found += [Meaning(header_key(rest), inner, True) for rest, inner in _splits(bracket[1]) if rest]
    return (*found, *(Meaning(header_key(rest), unit, True) for rest, unit in _splits(header) if rest))


def plain_keys(header: str) -> set[str]:
    """The keys of a header with and without its brackets."""
    return {meaning.key for meaning in meanings(header) if not meaning.loose}


def _splits(header: str) -> list[tuple[str, Unit]]:
    """Each known unit at the end or the start of a header, the longest first, with the rest of the header."""
    words = header_words(header)[:12]
    cuts = [(words[:at], words[at:]) for at in range(len(words))]
    cuts += [(words[at:], words[:at]) for at in range(len(words) - 1, 0, -1)]
    cuts += [(words[1:at], words[at:] + words[:1]) for at in range(2, len(words))]  # Annual holding cost %
    found = [(rest, unit) for rest, named in cuts if (unit := read_unit(" ".join(named))) and unit.kind != "unknown"]
    found.sort(key=lambda pair: (pair[1] == read_unit("unit"), len(pair[0])))  # the unit of `Kg qty` is kg
    return [(" ".join(rest), unit) for rest, unit in found]


def header_unit(header: str, holds: Holds | None) -> Unit:
    """The unit that a header gives to cells that hold `holds`."""
    if holds not in _KINDS:
        return NO_UNIT
    bracket = _BRACKET.fullmatch(header)
    marked = read_unit(bracket[2]) if bracket else NO_UNIT
    if holds == "amount" and marked.kind == "time":  # Sales (week)
        return Unit(per=(marked,), text=marked.text)
    for _, unit in _splits(header):
        if suits(unit, holds) and (not marked or (marked.kind == unit.kind and unit.per and not marked.per)):
            return unit
    if marked and bracket and not marked.per:  # Cost per case (EUR), Annual holding cost (%)
        outside = header_unit(bracket[1], holds)
        per = outside.per or ((outside,) if holds == "money" and outside.kind in GOODS - {"unit"} else ())
        if per and marked.kind != "unknown":
            return Unit(marked.kind, marked.size, marked.word, per, text=f"{marked.text}, {outside.text}")
    return marked


def without_unit(header: str) -> tuple[str, str]:
    """`Salmon (kg)` as its name and its unit, which is blank unless brackets hold a unit of goods."""
    bracket = _BRACKET.fullmatch(header[:200])
    is_unit = bracket and bracket[2][:1].isalpha() and read_unit(bracket[2]).kind in GOODS
    return (bracket[1], bracket[2]) if bracket and is_unit else (header, "")


def suits(unit: Unit, holds: Holds | None) -> bool:
    return unit.kind in _KINDS.get(holds, ())


def names_money(header: str) -> bool:
    return bool(CURRENCY.search(" ".join(header_words(header)))) or header_unit(header, "money").kind == "money"
