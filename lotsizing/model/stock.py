"""The stock of an item: on hand by age, owed, and on order."""

from __future__ import annotations

from dataclasses import dataclass

from lotsizing.errors import LotSizingError
from lotsizing.model.whole_numbers import whole_number


@dataclass(frozen=True)
class Stock:
    """What there is before a period's order.

    `on_hand` is by age, freshest first; for an item that never expires it is one number in a tuple.
    The first entry of `on_order` arrives in this period. Short tuples count as padded with zeros.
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
