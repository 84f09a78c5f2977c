"""The stock of an item: on hand by age, owed, and on order."""

from __future__ import annotations

from dataclasses import dataclass

from lotsizing.errors import LotSizingError
from lotsizing.model.whole_numbers import whole_number


@dataclass(frozen=True)
class Stock:
    """The state of an item just before a period's order: what is on hand, owed and on order.

    A stock is frozen and hashable. Short tuples count as padded with zeros.

    Parameters
    ----------
    on_hand : sequence of int
        The units by age, freshest first, in up to ``shelf_life - 1`` entries. An item that never expires has one.
    backlog : int
        The units that are owed to customers. It must be 0 where unmet demand is lost.
    on_order : sequence of int
        The deliveries under way, in up to ``lead_time`` entries. The first arrives in this period.

    Examples
    --------
    Five units are one period old, two are two periods old, and six arrive in this period.

    >>> import lotsizing as ls
    >>> ls.Stock(on_hand=[5, 2], on_order=[6])
    Stock(on_hand=(5, 2), backlog=0, on_order=(6,))
    """

    on_hand: tuple[int, ...] = ()
    backlog: int = 0
    on_order: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "backlog", whole_number(self.backlog, "stock.backlog"))
        for name in ("on_hand", "on_order"):
            given = getattr(self, name)
            try:
                lots = tuple(whole_number(lot, f"each entry of stock.{name}") for lot in given)
            except TypeError:
                raise LotSizingError(f"stock.{name} must be a list of whole numbers, not {given!r}") from None
            object.__setattr__(self, name, lots)
