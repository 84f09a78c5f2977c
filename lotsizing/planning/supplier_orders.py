"""What `plan` returns for each supplier and location."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date


@dataclass(frozen=True)
class OrderLine:
    """An item in a supplier's order. `case_size` is None if it has none: each unit then counts as a case."""

    item: str
    quantity: float
    unit: str
    cases: float
    case_size: float | None
    unit_cost: float
    arrival: date

    @property
    def value(self) -> float:
        return self.quantity * self.unit_cost


@dataclass(frozen=True)
class SupplierOrder:
    """Today's order from one supplier for one location.

    Attributes
    ----------
    supplier, location : str
        As the tables have them.
    lines : list of OrderLine
        The items that are ordered. It is empty if no order goes out today.
    fee : float
        The delivery fee that this order is charged.
    saving : float or None
        What an order today saves over waiting, before the fee. None where nothing was weighed.
    next_order : date or None
        The day on which the next order is expected.
    reason : str
        Why, in a sentence or a few.
    missing : list of str
        The supplier's items that failed, and that the order therefore leaves out.
    warnings : list of str
        What needs a look.
    """

    supplier: str
    location: str
    lines: list[OrderLine] = field(default_factory=list)
    fee: float = 0.0
    saving: float | None = None
    next_order: date | None = None
    reason: str = ""
    missing: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def title(self) -> str:
        """The supplier, with the location if there is one."""
        return f"{self.supplier} for {self.location}" if self.location else self.supplier

    @property
    def value(self) -> float:
        """The price of the goods, without the fee."""
        return sum(line.value for line in self.lines)

    @property
    def cases(self) -> float:
        """The cases of all lines together."""
        return sum(line.cases for line in self.lines)
