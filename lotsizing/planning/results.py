"""What `plan`, `forecast` and `backtest` return. Quantities are in each item's own unit."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from pathlib import Path
from typing import Any, Generic, TypeVar, overload

from lotsizing.errors import LotSizingError
from lotsizing.files.cells import folded
from lotsizing.files.results import as_json, write_rows
from lotsizing.model.demand import Floats
from lotsizing.planning.inputs.item import Item
from lotsizing.planning.supplier_orders import SupplierOrder

_FORECAST_COLUMNS = ("item", "location", "date", "mean", "sd", "reasons")
_RECORD = ("supplier", "location", "value", "fee", "cases", "saving", "next_order", "reason", "warnings")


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
    """Today's order for an item at a location, or the error that stopped it.

    Attributes
    ----------
    item, location, supplier, unit : str
        As the items table has them.
    order : float or None
        What to order now, in the item's unit.
    cases : int or None
        The same in cases.
    arrival, expiry : date or None
        When the order arrives, and the last day on which it may be sold. None if the order is 0.
    next_order : date or None
        When the next order is due if demand keeps to its mean.
    days_covered : int or None
        The days from the arrival until the next delivery, or until the expiry if that is sooner.
    fill_rate, stockout_chance : float or None
        For those days, the share of demand expected to be served, and the chance of turning anyone away.
    waste, stock_waste : float or None
        The units expected to expire: of this order, and of what is on hand or on order already.
    fill_rate_half_width, stockout_half_width, waste_half_width : float or None
        Half the widths of the 95% intervals of those simulated figures.
    on_hand, on_order, expired : float or None
        The stock table, added up. Expired lots are left out of the plan.
    shortage_cost : float or None
        The cost of a unit short that was used.
    method : str or None
        "sdp" if the order is the exact optimum of the item's model, and otherwise the method that ran.
    seed : int or None
        The seed of the simulated figures.
    reasons : list of str
        Why demand is unusual on the days covered.
    warnings, notes : list of str
        What needs a look, and what was assumed.
    error : str or None
        Why the item has no order.
    details : Details or None
        What a report draws, if it was asked for.
    """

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
    """How one way of ordering did on an item, or the error that stopped it.

    Attributes
    ----------
    item, location, supplier : str
        As the items table has them.
    method : str or None
        The method or the shop's rule.
    cost : float or None
        Goods sold or thrown away, plus the fixed, holding, waste and shortage costs and the delivery fees.
    costs : dict
        The same by kind.
    profit : float or None
        Sales at their price, less all of those but the shortage cost.
    demand, waste : float or None
        The units asked for, and the units that expired.
    fill_rate : float or None
        The share of demand that was served on its own day.
    waste_at_equal_fill_rate : float or None
        The least that a rule would waste if it were set, with hindsight, to reach the method's fill rate.
    orders : int or None
        How many orders were placed.
    setting : float or None
        A rule's tuned parameter, such as its days of cover.
    delivery_fees : float
        The item's share of its supplier's fees.
    warnings : list of str
        What needs a look.
    error : str or None
        Why the item was not replayed.
    details : Trace or None
        What a report draws, if it was asked for.
    """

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
    """The demand expected for an item at a location, or the error that stopped it.

    Attributes
    ----------
    item, location : str
        As the tables have them.
    dates : tuple of date
        The days forecast. A week goes by its first day.
    mean, sd : tuple of float
        The mean and standard deviation of demand on each date.
    reasons : tuple of str
        Why demand is unusual on each date, if it is.
    warnings, notes : list of str
        What needs a look, and what was assumed.
    error : str or None
        Why the item has no forecast.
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
        """The rows that have an `error`."""
        return [row for row in self._rows if row.error is not None]

    def to_dicts(self) -> list[dict[str, Any]]:
        """The rows as plain data.

        Returns
        -------
        list of dict
            Numbers are rounded to six decimals.
        """
        names = [column.name for column in fields(self._rows[0]) if column.name not in ("costs", "details")]
        return [{name: _tidy(getattr(row, name)) for name in names} for row in self._rows]

    def to_frame(self) -> Any:
        """The rows as a table.

        Returns
        -------
        pandas.DataFrame
            With the columns of `to_dicts`.
        """
        import pandas as pd

        return pd.DataFrame(self.to_dicts())

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the rows to a file, whole or not at all.

        Parameters
        ----------
        path : str or path
            Its ending chooses CSV, XLSX or JSON. A file that was one of the inputs is refused.
        """
        write_rows(path, self.to_dicts(), self.input_files)


def _tidy(value: Any) -> Any:
    return round(value, 6) + 0.0 if isinstance(value, float) else value


@dataclass(frozen=True)
class Plan(_Results[Order]):
    """A sequence with an `Order` for each item and location, in the order of the items table.

    Attributes
    ----------
    today : date
        The day that was planned.
    period : {"day", "week"}
        What the tables count in.
    suppliers : list of SupplierOrder
        What the orders add up to for each supplier and location, with the reason.
    notes : list of str
        How the tables were read.
    unmatched : dict
        By table, the names that the items table lacks.
    """

    today: date
    period: str = field(default="day", kw_only=True)
    suppliers: list[SupplierOrder] = field(default_factory=list, kw_only=True)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the rows to a file, whole or not at all.

        Parameters
        ----------
        path : str or path
            Its ending chooses CSV, XLSX or JSON. A file that was one of the inputs is refused. With a table of
            suppliers, each row in JSON also has the totals and the reason of its order, under ``supplier_order``.
        """
        is_json = Path(path).suffix.lower() == ".json"
        write_rows(path, json_rows(self) if is_json else self.to_dicts(), self.input_files)


def json_rows(plan: Plan) -> list[dict[str, Any]]:
    """The rows for JSON. Programs expect one list, so each row carries the record of its supplier's order."""
    rows = as_json(plan.to_dicts())
    if not plan.suppliers:
        return rows
    records = as_json([{name: _tidy(getattr(order, name)) for name in _RECORD} for order in plan.suppliers])
    places = {(order.supplier, folded(order.location)): at for at, order in enumerate(plan.suppliers)}
    found = (places.get((row.supplier, folded(row.location))) for row in plan)
    return [row | {"supplier_order": None if at is None else records[at]} for row, at in zip(rows, found, strict=True)]


@dataclass(frozen=True)
class Forecasts(_Results[ItemForecast]):
    """A sequence with an `ItemForecast` for each item and location. As a table it is a valid ``forecast`` for `plan`.

    Attributes
    ----------
    today : date
        The first day that was forecast.
    notes : list of str
        How the tables were read.
    unmatched : dict
        By table, the names that the items table lacks.
    """

    today: date

    def to_dicts(self) -> list[dict[str, Any]]:
        return [
            dict(zip(_FORECAST_COLUMNS, (row.item, row.location, day, _tidy(mean), _tidy(sd), why), strict=True))
            for row in self._rows
            for day, mean, sd, why in zip(row.dates, row.mean, row.sd, row.reasons, strict=True)
        ]

    def to_frame(self) -> Any:
        """The forecasts as a table with a row for each item, location and date.

        Returns
        -------
        pandas.DataFrame
            The columns item, location, date, mean, sd and reasons.
        """
        import pandas as pd

        return pd.DataFrame(self.to_dicts(), columns=_FORECAST_COLUMNS)


@dataclass(frozen=True)
class Backtest(_Results[Replay]):
    """A sequence with, for each item and location, a `Replay` of the method and then one of each rule.

    Attributes
    ----------
    start, end : date
        The first and the last day replayed.
    period : {"day", "week"}
        What the tables count in.
    notes : list of str
        How the tables were read.
    unmatched : dict
        By table, the names that the items table lacks.
    """

    start: date
    end: date
    period: str = field(default="day", kw_only=True)
