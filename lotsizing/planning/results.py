"""What `plan`, `forecast` and `backtest` return. Quantities are in each item's own unit."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from pathlib import Path
from typing import Any, Generic, TypeVar, overload

from lotsizing.errors import LotSizingError
from lotsizing.files.results import write_rows
from lotsizing.model.demand import Floats
from lotsizing.planning.inputs.item import Item
from lotsizing.planning.supplier_orders import SupplierOrder

_FORECAST_COLUMNS = ("item", "location", "date", "mean", "sd", "reasons")


@dataclass(frozen=True)
class Details:
    """What stands behind an order, for a report. Arrays by day start today, but `history`, which ends before it."""

    item: Item
    history: Floats  # NaN where unknown
    mean: Floats
    low: Floats  # the 10% quantile of demand
    high: Floats  # the 90% quantile
    stock_by_age: Floats  # days x days since delivery: the stock expected at the end of each day
    waste: Floats  # expected on each day
    order_sizes: Floats
    extra_costs: Floats  # the expected cost of each of `order_sizes` over the cheapest; empty if the method has none
    sold_out: tuple[bool, ...] = ()  # beside `history`
    events: tuple[str, ...] = ()  # their names, on the days of `history` and then on those of `mean`
    lead_time: int | None = None  # of today's order, which the calendar can make longer than the item's
    period: int = 1  # the days that an entry of an array stands for


@dataclass(frozen=True)
class Order:
    """Today's order for an item at a location, or the `error` that stopped it. docs/planner.md explains each field."""

    item: str
    location: str
    order: float | None = None
    cases: int | None = None
    unit: str = ""
    arrival: date | None = None
    expiry: date | None = None
    next_order: date | None = None
    days_covered: int | None = None
    fill_rate: float | None = None
    fill_rate_half_width: float | None = None
    waste: float | None = None
    waste_half_width: float | None = None
    stock_waste: float | None = None
    stockout_chance: float | None = None
    stockout_half_width: float | None = None
    on_hand: float | None = None
    on_order: float | None = None
    expired: float | None = None
    shortage_cost: float | None = None
    method: str | None = None
    seed: int | None = None
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    error: str | None = None
    details: Details | None = field(default=None, repr=False, compare=False)
    supplier: str = ""
    reasons: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Trace:
    """A replay by day, for a report."""

    start: date
    cost: Floats
    demand: Floats
    ordered: Floats
    short: Floats
    wasted: Floats
    period: int = 1  # the days that an entry stands for


@dataclass(frozen=True)
class Replay:
    """How one way of ordering did on an item, or the `error` that stopped it. docs/backtest.md explains each field."""

    item: str
    location: str
    method: str | None = None
    cost: float | None = None
    profit: float | None = None
    fill_rate: float | None = None
    waste: float | None = None
    waste_at_equal_fill_rate: float | None = None
    demand: float | None = None
    orders: int | None = None
    setting: float | None = None
    costs: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    details: Trace | None = field(default=None, repr=False, compare=False)
    supplier: str = ""
    delivery_fees: float = 0.0


@dataclass(frozen=True)
class ItemForecast:
    """The demand expected for an item at a location, or the `error` that stopped it.

    `mean`, `sd` and `reasons` have an entry for each of the `dates`. A week goes by its first day.
    """

    item: str
    location: str
    dates: tuple[date, ...] = ()
    mean: tuple[float, ...] = ()
    sd: tuple[float, ...] = ()
    reasons: tuple[str, ...] = ()
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    error: str | None = None


def reason_for(error: Exception) -> str:
    """What the row of a failed item says."""
    if isinstance(error, LotSizingError):
        return str(error)
    return (
        f"lotsizing itself failed on this item ({type(error).__name__}: {error}). Try another --method, and report it"
    )


Row = TypeVar("Row", Order, Replay, ItemForecast)


@dataclass(frozen=True)
class _Results(Sequence[Row], Generic[Row]):
    """`notes` say how the tables were read, and `unmatched` holds, by table, the names that the items table lacks.

    `input_files` are the files that the tables came from, which no output may replace.
    """

    _rows: list[Row]
    notes: list[str]
    unmatched: dict[str, list[str]]
    input_files: tuple[Path, ...] = field(default=(), kw_only=True, repr=False, compare=False)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        return self._rows[index]

    def __iter__(self) -> Iterator[Row]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def failed(self) -> list[Row]:
        return [row for row in self._rows if row.error is not None]

    def to_dicts(self) -> list[dict[str, Any]]:
        names = [column.name for column in fields(self._rows[0]) if column.name not in ("costs", "details")]
        return [{name: _tidy(getattr(row, name)) for name in names} for row in self._rows]

    def to_frame(self) -> Any:
        """The rows as a pandas data frame."""
        import pandas as pd

        return pd.DataFrame(self.to_dicts())

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the rows as CSV, XLSX or JSON, by the end of the name. A file that was an input is refused."""
        write_rows(path, self.to_dicts(), self.input_files)


def _tidy(value: Any) -> Any:
    return round(value, 6) + 0.0 if isinstance(value, float) else value


@dataclass(frozen=True)
class Plan(_Results[Order]):
    """An Order for each item and location, in the order of the items table, and in `suppliers` what they add up to."""

    today: date
    period: str = field(default="day", kw_only=True)
    suppliers: list[SupplierOrder] = field(default_factory=list, kw_only=True)


@dataclass(frozen=True)
class Forecasts(_Results[ItemForecast]):
    """An ItemForecast for each item and location. As a table it has a row for each date, and is a valid `forecast`."""

    today: date

    def to_dicts(self) -> list[dict[str, Any]]:
        return [
            dict(zip(_FORECAST_COLUMNS, (row.item, row.location, day, _tidy(mean), _tidy(sd), why), strict=True))
            for row in self._rows
            for day, mean, sd, why in zip(row.dates, row.mean, row.sd, row.reasons, strict=True)
        ]

    def to_frame(self) -> Any:
        """The columns item, location, date, mean, sd and reasons, as a pandas data frame."""
        import pandas as pd

        return pd.DataFrame(self.to_dicts(), columns=_FORECAST_COLUMNS)


@dataclass(frozen=True)
class Backtest(_Results[Replay]):
    """For each item and location, a Replay of the method and then one of each rule. `end` is the last day replayed."""

    start: date
    end: date
    period: str = field(default="day", kw_only=True)
