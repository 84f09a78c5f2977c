"""The problem: one item at one place, reviewed once a period."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from lotsizing.errors import LotSizingError
from lotsizing.model.costs import COST_KINDS, Costs
from lotsizing.model.demand import Demand
from lotsizing.model.ordering import Ordering
from lotsizing.model.stock import Stock


@dataclass(frozen=True)
class Problem:
    """Everything that a method needs. Make one with `Problem.from_dict` or `lotsizing.load`, which check it."""

    demand: Demand
    costs: Costs
    shelf_life: int | None = None
    lead_time: int = 0
    issuing: Literal["fifo", "lifo"] = "fifo"
    unmet_demand: Literal["backorder", "lost"] = "backorder"
    discount: float = 1.0
    repeat: bool = False
    stock: Stock = field(default_factory=Stock)
    ordering: Ordering = field(default_factory=Ordering)

    def __post_init__(self) -> None:
        object.__setattr__(self, "stock", self.padded(self.stock))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Problem:
        """Check and read the keys of a problem file."""
        from lotsizing.model.schema import read_fields  # Pydantic is slow to import

        return cls(**read_fields(data))

    def to_dict(self) -> dict[str, Any]:
        """The problem as plain data that `from_dict` reads back."""
        from lotsizing.model.schema import write_fields

        return write_fields(asdict(self))

    @property
    def horizon(self) -> int:
        """The number of periods given; with `repeat`, the length of the cycle."""
        return len(self.demand.mean)

    @property
    def ages(self) -> int:
        """How many entries `Stock.on_hand` has."""
        return 1 if self.shelf_life is None else self.shelf_life - 1

    def index(self, period: int) -> int:
        """Where `period` stands in the lists by period. They wrap round, for `repeat`."""
        return (period - 1) % self.horizon

    def may_order(self, period: int) -> bool:
        """Whether the rules allow any order above zero in `period`."""
        rules = self.ordering
        on_calendar = rules.periods is None or self.index(period) + 1 in rules.periods
        return on_calendar and (rules.largest is None or rules.largest >= rules.smallest)

    def allows(self, period: int, order: int) -> bool:
        """Whether `order` obeys the ordering rules in `period`."""
        rules = self.ordering
        in_range = order >= rules.smallest and (rules.maximum is None or order <= rules.maximum)
        return order == 0 or (in_range and order % rules.case_size == 0 and self.may_order(period))

    def padded(self, stock: Stock) -> Stock:
        """`stock` with its tuples at full length, or an error if it cannot occur in this problem."""
        if not isinstance(stock, Stock):
            raise LotSizingError(f"stock must be a lotsizing.Stock, not {type(stock).__name__}")
        if len(stock.on_hand) > self.ages:
            reason = (
                "an item that never expires has one number. Add the entries up, or give shelf_life"
                if self.shelf_life is None
                else f"shelf_life {self.shelf_life} allows at most {self.ages}. Leave out expired stock"
            )
            raise LotSizingError(f"stock.on_hand has {len(stock.on_hand)} entries, but {reason}")
        if len(stock.on_order) > self.lead_time:
            raise LotSizingError(
                f"stock.on_order has {len(stock.on_order)} entries, but lead_time {self.lead_time} allows at most "
                f"{self.lead_time}. Shorten the list or raise lead_time"
            )
        if stock.backlog and self.unmet_demand == "lost":
            raise LotSizingError('stock.backlog must be 0 when unmet_demand is "lost". Remove it, or use "backorder"')
        if len(stock.on_hand) == self.ages and len(stock.on_order) == self.lead_time:
            return stock
        on_hand = stock.on_hand + (0,) * (self.ages - len(stock.on_hand))
        return Stock(on_hand, stock.backlog, stock.on_order + (0,) * (self.lead_time - len(stock.on_order)))

    def window(self, period: int, length: int, stock: Stock) -> Problem:
        """The finite problem of the `length` periods from `period` on, opening with `stock`."""
        kept = [self.index(period + step) for step in range(length)]

        def pick(values: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(values[index] for index in kept)

        demand, calendar = self.demand, self.ordering.periods
        if calendar is not None:
            calendar = tuple(step for step, index in enumerate(kept, 1) if index + 1 in calendar)
        return replace(
            self,
            demand=Demand(demand.distribution, pick(demand.mean), pick(demand.sd), demand.pmf and pick(demand.pmf)),
            costs=Costs(*(pick(getattr(self.costs, kind)) for kind in COST_KINDS)),
            ordering=replace(self.ordering, periods=calendar),
            stock=stock,
            repeat=False,
        )

    def starting_at(self, period: int, stock: Stock) -> Problem:
        """What is left of the problem in `period`, renumbered from 1 and opening with `stock`."""
        length = self.horizon if self.repeat else self.horizon - period + 1
        return replace(self.window(period, length, stock), repeat=self.repeat)
