"""The options for reading a set of tables, and all that reading them has to tell."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from lotsizing.errors import LotSizingError
from lotsizing.files.cells import folded

IGNORE = "ignore"  # `--column ignore=HEADER` says that a column does not matter
_PERIOD_DAYS = {"day": 1, "week": 7}


@dataclass
class Reading:
    """What the user said about their files, and what reading them has to tell the user.

    `date_order`, `decimal` and `encoding` apply only where a file does not show its own, so that one set of
    options serves files from different systems. `sources` are all the tables, of which one may settle a doubt
    about another.
    """

    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    sheets: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    period: str = "day"
    sources: Sequence[Any] = ()
    notes: list[str] = field(default_factory=list)
    accounts: list[Callable[[], str]] = field(default_factory=list)  # for each table opened, how it was read
    headers_seen: set[str] = field(default_factory=set)
    dates_seen: tuple[str, float] | None = None  # the order that a table of sales showed, and its last day
    _warnings: dict[str, dict[str, dict[str, None]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise LotSizingError(f"--date-order must be dmy, mdy or ymd, not {self.date_order!r}")
        if self.decimal not in (None, ".", ","):
            raise LotSizingError(f"--decimal must be '.' or ',', not {self.decimal!r}")
        if self.period not in tuple(_PERIOD_DAYS):
            raise LotSizingError(f"--period must be day or week, not {self.period!r}")
        try:
            codecs.lookup(self.encoding or "utf-8")
            "".encode(self.encoding or "utf-8")
        except (LookupError, TypeError):
            raise LotSizingError(f"--encoding {self.encoding} is unknown. Use a name such as cp1252 or gbk") from None

    @property
    def period_days(self) -> int:
        return _PERIOD_DAYS[self.period]

    def warn(self, item: str, location: str, text: str) -> None:
        """Keep a warning for the row of an item. With no location it is for each of the item's rows."""
        self._warnings.setdefault(item, {}).setdefault(folded(location), {})[text] = None

    def warnings_for(self, item: str, location: str) -> tuple[str, ...]:
        """The warnings so far for an item's row. A row with no location gets those of every location."""
        found = self._warnings.get(item, {})
        places = dict.fromkeys(("", folded(location))) if location else found
        return tuple(dict.fromkeys(text for place in places for text in found.get(place, ())))
