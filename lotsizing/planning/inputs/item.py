"""An item at a location, and its lots, in the planner's own units and dates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Place = tuple[str, str]  # item and location


@dataclass(frozen=True)
class Item:
    """A row of the items table. Costs are for one unit (of weight, if `is_weighed`).

    `shelf_life`, `lead_time`, `holding_cost` and `expected_sales` count in periods: days, or else weeks.
    """

    name: str
    shelf_life: int | None  # None: never expires
    unit_cost: float
    price: float | None
    location: str = ""
    lead_time: int = 0
    fixed_cost: float = 0.0
    holding_cost: float = 0.0
    waste_cost: float = 0.0
    shortage_cost: float | None = None
    fill_rate: float | None = None
    case_size: float | None = None
    min_order: float = 0.0
    max_order: float | None = None
    order_days: frozenset[int] = frozenset(range(7))  # Monday is 0
    issuing: Literal["fifo", "lifo"] = "fifo"
    unmet_demand: Literal["backorder", "lost"] = "lost"
    unit: str = ""
    is_weighed: bool = False
    supplier: str = ""
    delivery_days: frozenset[int] = frozenset(range(7))
    lead_in_working_days: bool = False
    has_lead_time: bool = True  # False where the table leaves it blank, so that the supplier's may apply
    expected_sales: float | None = None
    lifo_share: float | None = None
    life_on_arrival: tuple[float, ...] | None = None  # the chances of the whole shelf life, one period less, ...

    @property
    def cost_of_shortage(self) -> float:
        return self.shortage_cost if self.shortage_cost is not None else self.price or 0.0

    @property
    def freshest_share(self) -> float:
        """The share of demand that takes the freshest unit."""
        return float(self.issuing == "lifo") if self.lifo_share is None else self.lifo_share


@dataclass(frozen=True)
class Lot:
    """A row of the stock table. Dates are ordinals, and None where the row has none."""

    quantity: float
    expiry: int | None = None
    arrival: int | None = None
